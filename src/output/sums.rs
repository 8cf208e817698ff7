//! Accumulations and time means that are reset at each output, as in climate mode. They are differences of the model's
//! own accumulations, which run from the start.

use super::sources::{self, Values};
use crate::field::Field;
use crate::formats::catalogue::{self, FieldInfo, Statistic};
use crate::grid::Grid;
use crate::state::State;

/// `DURSUN_R` = `DURSUN` / `DURSUN_M`.
const SUNSHINE: [&str; 2] = ["DURSUN", "DURSUN_M"];

/// For each sum and mean of a stream, its integral over time up to the stream's last output.
#[derive(Default)]
pub struct SumsAtLastOutput(pub Vec<(&'static FieldInfo, Field<f64>)>);

impl SumsAtLastOutput {
    pub fn new(fields: &[&'static FieldInfo], grid: &Grid) -> Self {
        let mut fields = fields.to_vec();
        if fields.iter().any(|field| field.name == "DURSUN_R") {
            fields.retain(|field| !SUNSHINE.contains(&field.name));
            fields.extend(SUNSHINE.map(catalogue::named));
        }
        let summed = fields.iter().filter(|field| matches!(field.statistic, Statistic::Sum | Statistic::Mean));
        Self(
            summed
                .map(|&field| (field, Field::zeros(grid.part.shape(field.levels.count(grid.nk, &grid.ground)))))
                .collect(),
        )
    }

    /// The values of any field; for a sum or a mean, from the last output, at `start`, to `now` (s).
    pub fn since<'a>(
        &'a self,
        field: &FieldInfo,
        [start, now]: [f64; 2],
        grid: &'a Grid,
        state: &'a State,
    ) -> Values<'a> {
        if field.name == "DURSUN_R" {
            let [part, whole] = SUNSHINE.map(|name| self.since(catalogue::named(name), [start, now], grid, state));
            return sources::ratio(part, whole);
        }
        let values = sources::available(field, grid, state);
        match self.0.iter().find(|(other, _)| other.name == field.name).filter(|_| start > 0.0) {
            None => values,
            Some((_, earlier)) if field.statistic == Statistic::Sum => {
                Box::new(move |point| values(point) - earlier[point])
            }
            Some((_, earlier)) => Box::new(move |point| (now * values(point) - earlier[point]) / (now - start)),
        }
    }

    /// Stores the integrals at an output at `now` (s).
    pub fn advance(&mut self, now: f64, grid: &Grid, state: &State) {
        for (field, earlier) in &mut self.0 {
            let (values, weight) =
                (sources::available(field, grid, state), if field.statistic == Statistic::Sum { 1.0 } else { now });
            *earlier = Field::from_fn(earlier.shape(), |j, k, i| weight * values([j, k, i]));
        }
    }
}
