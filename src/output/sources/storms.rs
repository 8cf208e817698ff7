//! Convective indices (CAPE, CIN, lifted and Showalter index), supercell and lightning indices, and radar reflectivity.

use super::{SourceTable, Values, computed, derived, extreme};
use crate::diagnostics::column::GriddedAir;
use crate::diagnostics::sounding::{ParcelAscent, Sounding};
use crate::diagnostics::storms;
use crate::field::{Real, wide};
use crate::grid::Grid;
use crate::state::{Species, State};

/// The value where a level or an index does not exist.
const UNDEFINED: f64 = -999.9;
/// The top (m) of the parcel ascent for `CAPE_3KM` and `CIN_3KM`.
const SHALLOW_CAPE_TOP: f64 = 3000.0;
/// The reflectivity (mm6/m3) of clear air, which is -150 dBZ.
const NO_ECHO: f64 = 1e-15;

#[rustfmt::skip]
pub const SOURCES: SourceTable = &[
    ("CAPE_MU",    |grid, state| most_unstable(grid, state, |ascent| Some(ascent.cape))),
    ("CIN_MU",     |grid, state| most_unstable(grid, state, |ascent| ascent.cin)),
    ("CAPE_ML",    |grid, state| mixed_layer(grid, state, f64::INFINITY, |ascent| Some(ascent.cape))),
    ("CIN_ML",     |grid, state| mixed_layer(grid, state, f64::INFINITY, |ascent| ascent.cin)),
    ("LCL_ML",     |grid, state| mixed_layer(grid, state, f64::INFINITY, |ascent| ascent.lcl_height)),
    ("LFC_ML",     |grid, state| mixed_layer(grid, state, f64::INFINITY, |ascent| ascent.lfc_height)),
    ("CAPE_3KM",   |grid, state| mixed_layer(grid, state, SHALLOW_CAPE_TOP, |ascent| Some(ascent.cape))),
    ("CIN_3KM",    |grid, state| mixed_layer(grid, state, SHALLOW_CAPE_TOP, |ascent| ascent.cin)),
    ("SI",         |grid, state| of_sounding(grid, state, |sounding, _| sounding.showalter_index())),
    ("SLI",        |grid, state| of_sounding(grid, state, |sounding, _| sounding.surface_lifted_index())),
    ("SWISS00",    |grid, state| of_sounding(grid, state, Sounding::swiss_night_index)),
    ("SWISS12",    |grid, state| of_sounding(grid, state, Sounding::swiss_day_index)),

    ("SDI_1",      |grid, state| derived(grid, state, |air, column| storms::supercell_indices(air, column).sdi_1)),
    ("SDI_2",      |grid, state| derived(grid, state, |air, column| storms::supercell_indices(air, column).sdi_2)),
    ("LPI",        |grid, state| lightning_potential_index(grid, state)),
    ("LPI_MAX",    |_, state| extreme(state, "LPI_MAX")),
    ("UH_MAX",     |_, state| extreme(state, "UH_MAX")),
    ("UH_MAX_LOW", |_, state| extreme(state, "UH_MAX_LOW")),
    ("UH_MAX_MED", |_, state| extreme(state, "UH_MAX_MED")),
    ("VORW_CTMAX", |_, state| extreme(state, "VORW_CTMAX")),
    ("W_CTMAX",    |_, state| extreme(state, "W_CTMAX")),
    ("TCOND_MAX",  |_, state| extreme(state, "TCOND_MAX")),

    ("DBZ",        |_, state| reflectivity_dbz(state, None)),
    ("DBZ_850",    |grid, state| reflectivity_dbz(state, Some(layer_near_850_hpa(grid)))),
    ("DBZ_CMAX",   |grid, state| column_max_reflectivity(grid, state)),
    ("DBZ_CTMAX",  |_, state| extreme(state, "DBZ_CTMAX")),
];

/// `value` also gets the height of the ground.
fn of_sounding<'a>(
    grid: &'a Grid,
    state: &'a State,
    value: impl Fn(&Sounding, f64) -> Option<f64> + Sync + 'a,
) -> Option<Values<'a>> {
    derived(grid, state, move |air, column| {
        value(&Sounding::of(air, column), air.surface_height(column)).unwrap_or(UNDEFINED)
    })
}

fn most_unstable<'a>(grid: &'a Grid, state: &'a State, pick: fn(ParcelAscent) -> Option<f64>) -> Option<Values<'a>> {
    of_sounding(grid, state, move |sounding, _| {
        pick(sounding.lift_parcel(sounding.most_unstable_parcel(), f64::INFINITY))
    })
}

fn mixed_layer<'a>(
    grid: &'a Grid,
    state: &'a State,
    limit: f64,
    pick: fn(ParcelAscent) -> Option<f64>,
) -> Option<Values<'a>> {
    of_sounding(grid, state, move |sounding, _| pick(sounding.lift_parcel(sounding.mixed_parcel(), limit)))
}

/// `None` in a run without graupel.
pub fn lightning_potential_index<'a>(grid: &'a Grid, state: &'a State) -> Option<Values<'a>> {
    state.air.tracers.get(Species::Graupel).and(derived(grid, state, storms::lightning_potential))
}

fn decibels(reflectivity: Real) -> f64 {
    10.0 * wide(reflectivity).max(NO_ECHO).log10()
}

/// The reflectivity (dBZ) of one `layer`, or of all layers.
fn reflectivity_dbz(state: &State, layer: Option<usize>) -> Option<Values<'_>> {
    let reflectivity = state.accumulated.reflectivity.as_ref()?;
    computed(move |[j, k, i]| decibels(reflectivity[[j, layer.unwrap_or(k), i]]))
}

pub fn column_max_reflectivity<'a>(grid: &'a Grid, state: &'a State) -> Option<Values<'a>> {
    let reflectivity = state.accumulated.reflectivity.as_ref()?;
    derived(grid, state, |air: GriddedAir, column| {
        decibels(air.layers(column).map(|at| reflectivity[at]).fold(0.0, Real::max))
    })
}

/// In the reference atmosphere over the sea.
fn layer_near_850_hpa(grid: &Grid) -> usize {
    let base = |k: usize| grid.pressure_over_sea(k + 1);
    (0..grid.nk).find(|&k| base(k) >= 8.5e4).unwrap_or(grid.nk - 1)
}
