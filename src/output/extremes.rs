//! The extremes of a period, followed from step to step.

use super::sources::Values;
use super::sources::instantaneous::{Extreme, extreme_of};
use crate::field::Field;
use crate::grid::Grid;
use crate::parallel::for_each_slab;
use crate::state::{NamedFields, State};

/// Those of the `names` that the run has, each at its present value.
pub fn begin(names: impl Iterator<Item = &'static str>, grid: &Grid, state: &State) -> NamedFields {
    let possible = names.filter(|name| {
        let (_, source) = extreme_of(name);
        source(grid, state).is_some()
    });
    let mut extremes = NamedFields(possible.map(|name| (name, grid.surface_field())).collect());
    follow(&mut extremes, true, grid, state);
    extremes
}

pub fn follow(extremes: &mut NamedFields, begin_anew: bool, grid: &Grid, state: &State) {
    for (name, field) in &mut extremes.0 {
        let (extreme, source) = extreme_of(name);
        let present = source(grid, state).expect("a run keeps the fields that it starts with");
        combine(field, &present, grid, |kept, present| match extreme {
            _ if begin_anew => present,
            Extreme::Lowest => kept.min(present),
            Extreme::Highest => kept.max(present),
            Extreme::Largest if present.abs() > kept.abs() => present,
            Extreme::Largest => kept,
        });
    }
}

/// Sets the points of `field` that this rank owns from their own value and the `present` one.
pub fn combine(field: &mut Field<f64>, present: &Values, grid: &Grid, new: impl Fn(f64, f64) -> f64 + Sync) {
    for_each_slab(grid.part.y.owned(), field, |j, slab| {
        for (k, row) in slab.chunks_exact_mut(grid.ni).enumerate() {
            grid.part.x.owned().for_each(|i| row[i] = new(row[i], present([j, k, i])));
        }
    });
}
