//! Net and mean radiative fluxes, cloud diagnostics and sunshine.

use super::{SourceTable, Values, computed, derived, stored};
use crate::diagnostics::clouds;
use crate::diagnostics::column::GriddedAir;
use crate::field::{Field, wide};
use crate::grid::Grid;
use crate::state::{Radiation, RadiativeFluxes, State};

#[rustfmt::skip]
pub const SOURCES: SourceTable = &[
    ("SOHR_RAD",   |_, state| solar_heating(state.radiation.as_ref()?)),
    ("SOBS_RAD",   |_, state| radiative(state, RadiativeFluxes::solar_net)),
    ("THBS_RAD",   |_, state| radiative(state, RadiativeFluxes::thermal_net)),
    ("ASOB_S",     |_, state| radiative_mean(state, RadiativeFluxes::solar_net)),
    ("ATHB_S",     |_, state| radiative_mean(state, RadiativeFluxes::thermal_net)),
    ("APAB_S",     |_, state| radiative_mean(state, |sums, point| sums.visible[point])),
    ("ASOB_T",     |_, state| radiative_mean(state, |sums, point| sums.solar_top[point])),
    ("ATHB_T",     |_, state| radiative_mean(state, |sums, point| sums.thermal_top[point])),
    ("ASOD_T",     |_, state| radiative_mean(state, |sums, point| sums.incoming[point])),
    ("ASWDIR_S",   |_, state| radiative_mean(state, |sums, point| sums.direct[point])),
    ("ASWDIFD_S",  |_, state| radiative_mean(state, |sums, point| sums.diffuse[point])),
    ("ASWDIFU_S",  |_, state| radiative_mean(state, |sums, point| sums.reflected[point])),
    ("ALWD_S",     |_, state| radiative_mean(state, |sums, point| sums.thermal_down[point])),
    ("ATHD_S",     |_, state| radiative_mean(state, |sums, point| sums.thermal_down[point])),
    ("ALWU_S",     |_, state| radiative_mean(state, |sums, point| sums.thermal_up[point])),
    ("ATHU_S",     |_, state| radiative_mean(state, |sums, point| sums.thermal_up[point])),
    ("ASOD_S",     |_, state| radiative_mean(state, |sums, point| sums.direct[point] + sums.diffuse[point])),

    ("CEILING",    |grid, state| of_cover(grid, state, clouds::ceiling)),
    ("CLDEPTH",    |grid, state| of_cover(grid, state, clouds::modified_depth)),
    ("CLCT_MOD",   |grid, state| of_cover(grid, state, clouds::modified_cover)),
    ("DURSUN_R",   |_, state| state.accumulated.sunshine.as_ref().and_then(|x| Some(ratio(stored(&x.actual)?, stored(&x.possible)?)))),
];

/// `part / whole`, and zero where `whole` is zero.
pub fn ratio<'a>(part: Values<'a>, whole: Values<'a>) -> Values<'a> {
    Box::new(move |point| if whole(point) > 0.0 { part(point) / whole(point) } else { 0.0 })
}

fn of_cover<'a>(
    grid: &'a Grid,
    state: &'a State,
    value: fn(GriddedAir, &Field, [usize; 3]) -> f64,
) -> Option<Values<'a>> {
    let cover = &state.radiation.as_ref()?.clouds.cover;
    derived(grid, state, move |air, column| value(air, cover, column))
}

fn solar_heating(radiation: &Radiation) -> Option<Values<'_>> {
    computed(|[j, k, i]| wide(radiation.last_call.solar_heating[[j, k, i]] * radiation.fluxes.incoming[[j, 0, i]]))
}

fn radiative(state: &State, flux: fn(&RadiativeFluxes, [usize; 3]) -> f64) -> Option<Values<'_>> {
    let radiation = state.radiation.as_ref()?;
    computed(move |point| flux(&radiation.fluxes, point))
}

/// The mean since the start; at the start, the flux itself.
fn radiative_mean(state: &State, sum: fn(&RadiativeFluxes<f64>, [usize; 3]) -> f64) -> Option<Values<'_>> {
    let (sums, seconds) = state.radiation.as_ref()?.sums_for_means();
    computed(move |point| sum(&sums, point) / seconds)
}
