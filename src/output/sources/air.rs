//! The air, its motion, and the heights and delays of its columns.

use super::{Table, computed, derived, stored, tendency};
use crate::diagnostics::column::Air;
use crate::diagnostics::{delay, heights, sea_level, vorticity};
use crate::field::wide;
use crate::state::Species;
use crate::thermo::exact::GRAVITY;

/// The height of a level that a column is too cold to have.
const FROZEN: f64 = -999.0;

#[rustfmt::skip]
pub const SOURCES: Table = &[
    ("U",          |_, state| stored(&state.air.flow.u)),
    ("V",          |_, state| stored(&state.air.flow.v)),
    ("W",          |_, state| stored(&state.air.flow.w)),
    ("T",          |grid, state| derived(grid, state, Air::temperature)),
    ("P",          |grid, state| derived(grid, state, Air::pressure)),
    ("PP",         |grid, state| computed(|point| wide(state.air.flow.p[point]) - grid.file_pressure_offset(point))),
    ("QV",         |_, state| stored(state.air.tracers.get(Species::Vapour)?)),
    ("QC",         |_, state| stored(state.air.tracers.get(Species::Cloud)?)),
    ("QI",         |_, state| stored(state.air.tracers.get(Species::Ice)?)),
    ("QR",         |_, state| stored(state.air.tracers.get(Species::Rain)?)),
    ("QS",         |_, state| stored(state.air.tracers.get(Species::Snow)?)),
    ("QG",         |_, state| stored(state.air.tracers.get(Species::Graupel)?)),
    ("TRACER1",    |_, state| stored(state.air.tracers.get(Species::Passive(1))?)),
    ("TRACER2",    |_, state| stored(state.air.tracers.get(Species::Passive(2))?)),
    ("TRACER3",    |_, state| stored(state.air.tracers.get(Species::Passive(3))?)),
    ("TRACER4",    |_, state| stored(state.air.tracers.get(Species::Passive(4))?)),
    ("TRACER5",    |_, state| stored(state.air.tracers.get(Species::Passive(5))?)),
    ("TRACER6",    |_, state| stored(state.air.tracers.get(Species::Passive(6))?)),
    ("TRACER7",    |_, state| stored(state.air.tracers.get(Species::Passive(7))?)),
    ("TRACER8",    |_, state| stored(state.air.tracers.get(Species::Passive(8))?)),
    ("RELHUM",     |grid, state| derived(grid, state, Air::relative_humidity)),
    ("FI",         |grid, _| computed(|point| GRAVITY * grid.layer_height(point))),
    ("OMEGA",      |grid, state| derived(grid, state, Air::omega)),
    ("TD",         |grid, state| derived(grid, state, Air::dew_point)),
    ("PT",         |grid, state| derived(grid, state, Air::potential_temperature)),
    ("DEN",        |grid, state| derived(grid, state, Air::density)),
    ("SP",         |grid, state| derived(grid, state, Air::speed)),
    ("Q_SEDIM",    |grid, state| derived(grid, state, |air, point| air.shares(Species::precipitates, point))),
    ("DQVDT",      |_, state| tendency(state, "DQVDT")),
    ("BRN",        |grid, state| derived(grid, state, heights::bulk_richardson)),
    ("VORTIC_U",   |grid, state| derived(grid, state, vorticity::along_x)),
    ("VORTIC_V",   |grid, state| derived(grid, state, vorticity::along_y)),
    ("VORTIC_W",   |grid, state| derived(grid, state, vorticity::vertical)),
    ("RELV",       |grid, state| derived(grid, state, vorticity::vertical)),
    ("ABSV",       |grid, state| derived(grid, state, vorticity::absolute)),
    ("POT_VORTIC", |grid, state| derived(grid, state, vorticity::potential)),

    ("PS",         |grid, state| derived(grid, state, Air::surface_pressure)),
    ("PMSL",       |grid, state| derived(grid, state, sea_level::pressure)),
    ("DPSDT",      |_, state| tendency(state, "DPSDT")),
    ("HZEROCL",    |grid, state| derived(grid, state, |air, point| heights::freezing_level(air, point).unwrap_or(FROZEN))),
    ("SNOWLMT",    |grid, state| derived(grid, state, |air, point| heights::snow_line(air, point).unwrap_or(FROZEN))),
    ("HPBL",       |grid, state| derived(grid, state, heights::boundary_layer_height)),
    ("HTOP_DC",    |grid, state| derived(grid, state, heights::dry_convection_top)),
    ("ZHD",        |grid, state| derived(grid, state, delay::hydrostatic)),
    ("ZWD",        |grid, state| derived(grid, state, delay::wet)),
    ("ZTD",        |grid, state| derived(grid, state, |air, point| delay::hydrostatic(air, point) + delay::wet(air, point))),
];
