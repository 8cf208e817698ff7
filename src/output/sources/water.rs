//! Vertically integrated water, precipitation rates and amounts, and the extent of shallow convection.

use super::{SourceTable, Values, computed, derived, stored};
use crate::diagnostics::column::GriddedAir;
use crate::field::wide;
use crate::grid::Grid;
use crate::state::{Species, State};

#[rustfmt::skip]
pub const SOURCES: SourceTable = &[
    ("TWATER",     |grid, state| derived(grid, state, total_water)),
    ("PRR_GSP",    |_, state| stored(&state.precipitation.rain.rate)),
    ("PRS_GSP",    |_, state| stored(&state.precipitation.snow.rate)),
    ("PRG_GSP",    |_, state| state.air.tracers.get(Species::Graupel).and(stored(&state.precipitation.graupel.rate))),
    ("PRR_CON",    |_, state| stored(&state.precipitation.convective_rain.rate)),
    ("PRS_CON",    |_, state| stored(&state.precipitation.convective_snow.rate)),
    ("RAIN_GSP",   |_, state| stored(&state.precipitation.rain.sum)),
    ("SNOW_GSP",   |_, state| stored(&state.precipitation.snow.sum)),
    ("GRAU_GSP",   |_, state| state.air.tracers.get(Species::Graupel).and(stored(&state.precipitation.graupel.sum))),
    ("RAIN_CON",   |_, state| stored(&state.precipitation.convective_rain.sum)),
    ("SNOW_CON",   |_, state| stored(&state.precipitation.convective_snow.sum)),
    ("TOT_PREC",   |_, state| computed(|point| state.precipitation.total(point))),
    ("PREC_GSP",   |_, state| computed(|point| state.precipitation.grid_scale().iter().map(|x| x.sum[point]).sum())),
    ("PREC_CON",   |_, state| computed(|point| state.precipitation.convective().iter().map(|x| x.sum[point]).sum())),
    ("PR_GSP",     |_, state| computed(|point| state.precipitation.grid_scale().iter().map(|x| wide(x.rate[point])).sum())),
    ("TOT_PR",     |_, state| computed(|point| state.precipitation.fields().iter().map(|x| wide(x.rate[point])).sum())),

    ("HBAS_SC",    |_, state| stored(&state.convection.as_ref().filter(|found| found.is_shallow)?.extent.base_height)),
    ("HTOP_SC",    |_, state| stored(&state.convection.as_ref().filter(|found| found.is_shallow)?.extent.top_height)),
];

/// The vertical integral (kg/m2) of a tracer.
pub fn column_mass<'a>(grid: &'a Grid, state: &'a State, species: Species) -> Option<Values<'a>> {
    let field = state.air.tracers.get(species)?;
    derived(grid, state, |air, ground| air.column_mass(ground, |point| field[point]))
}

fn total_water(air: GriddedAir, ground: [usize; 3]) -> f64 {
    air.column_mass(ground, |point| air.air.tracers.water().map(|(_, field)| field[point]).sum())
}
