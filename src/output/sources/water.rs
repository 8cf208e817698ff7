//! The water in a column, its precipitation, and the convection.

use super::{Table, Values, computed, derived, stored};
use crate::diagnostics::column::Air;
use crate::field::wide;
use crate::grid::Grid;
use crate::state::{Species, State};

#[rustfmt::skip]
pub const SOURCES: Table = &[
    ("TQV",        |grid, state| column(grid, state, Species::Vapour)),
    ("TQC",        |grid, state| column(grid, state, Species::Cloud)),
    ("TQI",        |grid, state| column(grid, state, Species::Ice)),
    ("TQR",        |grid, state| column(grid, state, Species::Rain)),
    ("TQS",        |grid, state| column(grid, state, Species::Snow)),
    ("TQG",        |grid, state| column(grid, state, Species::Graupel)),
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
    ("PREC_GSP",   |_, state| computed(|point| state.precipitation.gauges()[..3].iter().map(|x| x.sum[point]).sum())),
    ("PREC_CON",   |_, state| computed(|point| state.precipitation.gauges()[3..].iter().map(|x| x.sum[point]).sum())),
    ("PR_GSP",     |_, state| computed(|point| state.precipitation.gauges()[..3].iter().map(|x| wide(x.rate[point])).sum())),
    ("TOT_PR",     |_, state| computed(|point| state.precipitation.gauges().iter().map(|x| wide(x.rate[point])).sum())),
    ("TDIV_HUM",   |_, state| stored(state.tallies.water_divergence.as_ref()?)),

    ("CLC_CON",    |_, state| stored(&state.convection.as_ref()?.cover)),
    ("CLW_CON",    |_, state| stored(&state.convection.as_ref()?.condensate)),
    ("DT_CON",     |_, state| stored(&state.convection.as_ref()?.t)),
    ("DQV_CON",    |_, state| stored(&state.convection.as_ref()?.vapour)),
    ("DU_CON",     |_, state| stored(&state.convection.as_ref()?.u)),
    ("DV_CON",     |_, state| stored(&state.convection.as_ref()?.v)),
    ("MFLX_CON",   |_, state| stored(&state.convection.as_ref()?.mass_flux)),
    ("CAPE_CON",   |_, state| stored(&state.convection.as_ref()?.cape)),
    ("BAS_CON",    |_, state| stored(&state.convection.as_ref()?.extent.levels[0])),
    ("TOP_CON",    |_, state| stored(&state.convection.as_ref()?.extent.levels[1])),
    ("HBAS_CON",   |_, state| stored(&state.convection.as_ref()?.extent.heights[0])),
    ("HTOP_CON",   |_, state| stored(&state.convection.as_ref()?.extent.heights[1])),
    ("HBAS_SC",    |_, state| stored(&state.convection.as_ref().filter(|found| found.is_shallow)?.extent.heights[0])),
    ("HTOP_SC",    |_, state| stored(&state.convection.as_ref().filter(|found| found.is_shallow)?.extent.heights[1])),
];

fn column<'a>(grid: &'a Grid, state: &'a State, species: Species) -> Option<Values<'a>> {
    let field = state.air.tracers.get(species)?;
    derived(grid, state, |air, ground| air.column_mass(ground, |point| field[point]))
}

fn total_water(air: Air, ground: [usize; 3]) -> f64 {
    air.column_mass(ground, |point| air.air.tracers.water().map(|(_, field)| field[point]).sum())
}
