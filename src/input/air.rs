//! Reads the prognostic variables of the atmosphere (wind, temperature, pressure, tracers) from an initial or boundary
//! file.

use super::Fault;
use super::file::{InputFile, point_text};
use crate::field::{Field, Real, wide};
use crate::formats::catalogue::{self, FieldInfo};
use crate::grid::Grid;
use crate::parallel::Subdomain;
use crate::state::{Atmosphere, Species};

/// The largest plausible |p - p0| (Pa).
const MAX_PRESSURE_PERTURBATION: Real = 6e4;

/// The atmospheric fields that `file` must have.
pub fn air_fields(file: &InputFile, with_w: bool, species: &[Species]) -> Vec<&'static FieldInfo> {
    let wind = ["U", "V", "W", "T"].into_iter().filter(|&name| with_w || name != "W").map(catalogue::named);
    wind.chain([pressure_field(file)]).chain(species.iter().map(|&species| catalogue::tracer(species))).collect()
}

/// Chooses between the full pressure `P` and the perturbation `PP`. `PP` can be used only if the file has the list of
/// vertical coordinate parameters, which defines its reference atmosphere.
fn pressure_field(file: &InputFile) -> &'static FieldInfo {
    let [full, perturbation] = ["P", "PP"].map(catalogue::named);
    let has_list = |field| file.record(field, 0).is_some_and(|record| !record.vertical.is_empty());
    let is_perturbation = has_list(perturbation) || (has_list(catalogue::named("T")) && !file.has(full, 0));
    if is_perturbation { perturbation } else { full }
}

/// Converts a file's T and p to perturbations from the reference atmosphere. It copies what it needs of the grid, so
/// that the thread that reads ahead can own it.
pub struct AirReader {
    part: Subdomain,
    t0: Field,
    p0: Field,
    pressure_offset: Field,
}

impl AirReader {
    pub fn new(grid: &Grid) -> Self {
        let pressure_offset = Field::from_fn(grid.p0.shape(), |j, k, i| grid.file_pressure_offset([j, k, i]) as Real);
        Self { part: grid.part, t0: grid.t0.clone(), p0: grid.p0.clone(), pressure_offset }
    }

    /// Reads the flow, and those tracers of `air` that are among `species`. Points inside a boundary frame are NaN.
    pub fn read(
        &self,
        file: &mut InputFile,
        with_w: bool,
        species: &[Species],
        air: &mut Atmosphere,
    ) -> Result<(), Fault> {
        let (part, flow) = (&self.part, &mut air.flow);
        file.read(catalogue::named("U"), part, &mut flow.u, |_, u| u)?;
        file.read(catalogue::named("V"), part, &mut flow.v, |_, v| v)?;
        if with_w {
            file.read(catalogue::named("W"), part, &mut flow.w, |_, w| w)?;
        }
        file.read(catalogue::named("T"), part, &mut flow.t, |point, t| t - wide(self.t0[point]))?;
        match pressure_field(file) {
            field if field.name == "P" => {
                file.read(field, part, &mut flow.p, |point, p| p - wide(self.p0[point]))?;
                self.check_pressure(&flow.p)?;
            }
            field => file.read(field, part, &mut flow.p, |point, p| p + wide(self.pressure_offset[point]))?,
        }
        // Packing and interpolation can leave a tracer slightly negative.
        let non_negative = |_, q: f64| if q <= 0.0 { 0.0 } else { q };
        let mut tracers = air.tracers.iter_mut().filter(|(tracer, _)| species.contains(tracer));
        tracers.try_for_each(|(tracer, field)| file.read(catalogue::tracer(tracer), part, field, non_negative))
    }

    /// Catches a pressure in hPa, which passes the catalogue's bounds because these span all heights.
    fn check_pressure(&self, perturbation: &Field) -> Result<(), Fault> {
        let mut points = ndarray::indices(perturbation.shape()).into_iter().map(<[usize; 3]>::from);
        let Some(at @ [j, k, i]) = points.find(|&at| perturbation[at].abs() > MAX_PRESSURE_PERTURBATION) else {
            return Ok(());
        };
        let (reference, point) = (self.p0[at], point_text([self.part.y.global(j), k, self.part.x.global(i)]));
        let found = reference + perturbation[at];
        Err(Fault::Implausible(format!(
            "P = {found:.0} at {point}, where the reference atmosphere has {reference:.0} Pa"
        )))
    }
}
