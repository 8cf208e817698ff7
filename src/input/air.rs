//! The wind, temperature, pressure and tracers of a file.

use super::Fault;
use super::file::{InputFile, point_text};
use crate::field::{Field, Real, wide};
use crate::formats::catalogue::{self, FieldInfo};
use crate::grid::Grid;
use crate::parallel::Subdomain;
use crate::state::{Atmosphere, Species};

/// No weather lies so far (Pa) from a reference atmosphere.
const WILDEST_DEPARTURE: Real = 6e4;

/// The fields of the air that `file` must have.
pub fn air_fields(file: &InputFile, with_w: bool, species: &[Species]) -> Vec<&'static FieldInfo> {
    let wind = ["U", "V", "W", "T"].into_iter().filter(|&name| with_w || name != "W").map(catalogue::named);
    wind.chain([pressure_field(file)]).chain(species.iter().map(|&species| catalogue::tracer(species))).collect()
}

/// `PP` means nothing without the list that gives its reference atmosphere.
fn pressure_field(file: &InputFile) -> &'static FieldInfo {
    let [whole, departure] = ["P", "PP"].map(catalogue::named);
    let has_list = |field| file.record(field, 0).is_some_and(|record| !record.vertical.is_empty());
    let is_departure = has_list(departure) || (has_list(catalogue::named("T")) && !file.has(whole, 0));
    if is_departure { departure } else { whole }
}

/// What it takes of the grid to turn a file's air into the model's. Unlike the grid, another thread can own it.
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

    /// Reads the flow and those of the tracers of `air` that are among `species`. What a frame leaves out is NaN.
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
        let positive = |_, q: f64| if q <= 0.0 { 0.0 } else { q };
        let mut tracers = air.tracers.iter_mut().filter(|(tracer, _)| species.contains(tracer));
        tracers.try_for_each(|(tracer, field)| file.read(catalogue::tracer(tracer), part, field, positive))
    }

    /// The bounds of `P` are those of all heights, and so let hectopascals pass.
    fn check_pressure(&self, departure: &Field) -> Result<(), Fault> {
        let mut points = ndarray::indices(departure.shape()).into_iter().map(<[usize; 3]>::from);
        let Some(at @ [j, k, i]) = points.find(|&at| departure[at].abs() > WILDEST_DEPARTURE) else { return Ok(()) };
        let (usual, point) = (self.p0[at], point_text([self.part.y.global(j), k, self.part.x.global(i)]));
        let found = usual + departure[at];
        Err(Fault::Absurd(format!("P = {found:.0} at {point}, where the reference atmosphere has {usual:.0} Pa")))
    }
}
