//! Derived fields of the atmosphere: thermodynamics, vorticity, surface pressure, characteristic heights and GNSS
//! zenith delays.

use super::{SourceTable, computed, derived, tendency};
use crate::diagnostics::column::GriddedAir;
use crate::diagnostics::{delay, heights, sea_level, vorticity};
use crate::field::wide;
use crate::state::Species;
use crate::thermo::exact::GRAVITY;

/// The freezing level or the snowfall limit of a column that is too cold to have one.
const BELOW_GROUND: f64 = -999.0;

#[rustfmt::skip]
pub const SOURCES: SourceTable = &[
    ("T",          |grid, state| derived(grid, state, GriddedAir::temperature)),
    ("P",          |grid, state| derived(grid, state, GriddedAir::pressure)),
    ("PP",         |grid, state| computed(|point| wide(state.air.flow.p[point]) - grid.file_pressure_offset(point))),
    ("RELHUM",     |grid, state| derived(grid, state, GriddedAir::relative_humidity)),
    ("FI",         |grid, _| computed(|point| GRAVITY * grid.layer_height(point))),
    ("OMEGA",      |grid, state| derived(grid, state, GriddedAir::omega)),
    ("TD",         |grid, state| derived(grid, state, GriddedAir::dew_point)),
    ("PT",         |grid, state| derived(grid, state, GriddedAir::potential_temperature)),
    ("DEN",        |grid, state| derived(grid, state, GriddedAir::density)),
    ("SP",         |grid, state| derived(grid, state, GriddedAir::speed)),
    ("Q_SEDIM",    |grid, state| derived(grid, state, |air, point| air.total_mass_fraction(Species::precipitates, point))),
    ("DQVDT",      |_, state| tendency(state, "DQVDT")),
    ("BRN",        |grid, state| derived(grid, state, heights::bulk_richardson)),
    ("VORTIC_U",   |grid, state| derived(grid, state, vorticity::along_x)),
    ("VORTIC_V",   |grid, state| derived(grid, state, vorticity::along_y)),
    ("VORTIC_W",   |grid, state| derived(grid, state, vorticity::vertical)),
    ("RELV",       |grid, state| derived(grid, state, vorticity::vertical)),
    ("ABSV",       |grid, state| derived(grid, state, vorticity::absolute)),
    ("POT_VORTIC", |grid, state| derived(grid, state, vorticity::potential)),

    ("PS",         |grid, state| derived(grid, state, GriddedAir::surface_pressure)),
    ("PMSL",       |grid, state| derived(grid, state, sea_level::pressure)),
    ("DPSDT",      |_, state| tendency(state, "DPSDT")),
    ("HZEROCL",    |grid, state| derived(grid, state, |air, point| heights::freezing_level(air, point).unwrap_or(BELOW_GROUND))),
    ("SNOWLMT",    |grid, state| derived(grid, state, |air, point| heights::snow_line(air, point).unwrap_or(BELOW_GROUND))),
    ("HPBL",       |grid, state| derived(grid, state, heights::boundary_layer_height)),
    ("HTOP_DC",    |grid, state| derived(grid, state, heights::dry_convection_top)),
    ("ZHD",        |grid, state| derived(grid, state, delay::hydrostatic)),
    ("ZWD",        |grid, state| derived(grid, state, delay::wet)),
    ("ZTD",        |grid, state| derived(grid, state, |air, point| delay::hydrostatic(air, point) + delay::wet(air, point))),
];
