//! Running minima and maxima over a period, such as `TMAX_2M`, `VMAX_10M` and `UH_MAX`.

use super::sources::Values;
use super::sources::instantaneous::{Extreme, ExtremeField, extreme_of};
use crate::field::Field;
use crate::grid::Grid;
use crate::parallel::for_each_slab;
use crate::state::{NamedFields, State};

/// Starts those of the extremes `names` that the run has, each at its current value.
pub fn begin(names: impl Iterator<Item = &'static str>, grid: &Grid, state: &State) -> NamedFields {
    let possible = names.filter(|name| (extreme_of(name).source)(grid, state).is_some());
    let mut extremes = NamedFields(possible.map(|name| (name, grid.surface_field())).collect());
    update(&mut extremes, true, grid, state);
    extremes
}

pub fn update(extremes: &mut NamedFields, is_reset: bool, grid: &Grid, state: &State) {
    for (name, field) in &mut extremes.0 {
        let ExtremeField { kind, source, .. } = extreme_of(name);
        let current = source(grid, state).expect("a run keeps the fields that it starts with");
        combine(field, &current, grid, |running, current| match kind {
            _ if is_reset => current,
            Extreme::Minimum => running.min(current),
            Extreme::Maximum => running.max(current),
            Extreme::MaxMagnitude if current.abs() > running.abs() => current,
            Extreme::MaxMagnitude => running,
        });
    }
}

/// Sets the points of `field` that this rank owns from their own value and the `current` one.
pub fn combine(field: &mut Field<f64>, current: &Values, grid: &Grid, new: impl Fn(f64, f64) -> f64 + Sync) {
    for_each_slab(grid.part.y.owned(), field, |j, slab| {
        for (k, row) in slab.chunks_exact_mut(grid.ni).enumerate() {
            grid.part.x.owned().for_each(|i| row[i] = new(row[i], current([j, k, i])));
        }
    });
}
