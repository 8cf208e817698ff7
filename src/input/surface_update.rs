//! The surface fields that boundary files update: the sea surface temperature (`lbdsst`), and in climate mode
//! (`lbdclim`) the seasonal external parameters.

use super::Fault;
use super::file::InputFile;
use crate::config::input::SurfaceUpdate;
use crate::field::Field;
use crate::formats::catalogue;
use crate::grid::GridSpec;
use crate::parallel::Subdomain;
use crate::state::{Member, Surface};

/// The surface fields of one boundary file.
#[derive(Default)]
pub struct SurfaceBoundaryData {
    /// In K.
    pub sea_temperature: Option<Field>,
    /// The fields that `Surface` declares as seasonal and that the file holds, by their names.
    seasonal: Vec<(&'static str, Field)>,
}

/// The names of the required seasonal fields, or of the `optional` ones, which are read if the file has them.
fn seasonal_names(update: SurfaceUpdate, optional: bool) -> Vec<&'static str> {
    let has_seasonal_fields = update == SurfaceUpdate::ClimateMode;
    Surface::declared_names(|path| has_seasonal_fields && path.declaration.is_seasonal && path.is_optional == optional)
}

impl SurfaceBoundaryData {
    pub fn seasonal(&self, name: &str) -> Option<&Field> {
        self.seasonal.iter().find_map(|(other, field)| (*other == name).then_some(field))
    }

    pub fn has_seasonal_fields(&self) -> bool {
        !self.seasonal.is_empty()
    }

    /// Checks that `file` has the fields that `update` needs, on the grid `spec`.
    pub(super) fn check(file: &InputFile, update: SurfaceUpdate, spec: &GridSpec) -> Result<(), Fault> {
        let key = match update {
            SurfaceUpdate::Never => return Ok(()),
            SurfaceUpdate::SeaSurfaceTemperature => "lbdsst",
            SurfaceUpdate::ClimateMode => "lbdclim",
        };
        let names = seasonal_names(update, false).into_iter().chain([sst_field_name(file)]);
        let missing_names: Vec<_> = names.clone().filter(|&name| !file.has(catalogue::named(name), 0)).collect();
        if !missing_names.is_empty() {
            return Err(Fault::Missing(format!("{}, which {key} needs", missing_names.join(", "))));
        }
        let names = names.chain(seasonal_names(update, true));
        names.map(catalogue::named).try_for_each(|field| file.check_areas(field, 1, spec))
    }

    pub(super) fn read(file: &mut InputFile, update: SurfaceUpdate, part: &Subdomain) -> Result<Self, Fault> {
        let sea = sst_field_name(file);
        let mut read = |name| {
            let (field, mut values) = (catalogue::named(name), Field::zeros(part.shape(1)));
            let is_there = file.has(field, 0);
            is_there
                .then(|| file.read(field, part, &mut values, |_, value| value.max(0.0)).map(|()| values))
                .transpose()
        };
        let mut fields = Self::default();
        if update != SurfaceUpdate::Never {
            fields.sea_temperature = read(sea)?;
        }
        for name in [seasonal_names(update, false), seasonal_names(update, true)].concat() {
            fields.seasonal.extend(read(name)?.map(|field| (name, field)));
        }
        Ok(fields)
    }
}

fn sst_field_name(file: &InputFile) -> &'static str {
    if file.has(catalogue::named("T_SO"), 0) && !file.has(catalogue::named("T_S"), 0) { "T_SO" } else { "T_S" }
}
