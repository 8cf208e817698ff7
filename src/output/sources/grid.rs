//! The heights and the coordinates of the grid.

use super::{SourceTable, computed, stored};
use crate::field::wide;
use crate::thermo::exact::GRAVITY;

#[rustfmt::skip]
pub const SOURCES: SourceTable = &[
    ("HHL",        |grid, _| stored(&grid.hhl)),
    ("HSURF",      |grid, _| computed(|[j, _, i]| wide(grid.hhl[[j, grid.nk, i]]))),
    ("FIS",        |grid, _| computed(|[j, _, i]| GRAVITY * wide(grid.hhl[[j, grid.nk, i]]))),
    ("FC",         |grid, _| stored(&grid.coriolis)),
    ("RLAT",       |grid, _| stored(&grid.latitude)),
    ("RLON",       |grid, _| stored(&grid.longitude)),
];
