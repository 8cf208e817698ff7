//! The time step of a block of soil columns.
//!
//! Each stage is a kernel of its own: inlined into one, they take the compiler minutes.

use multiversion::multiversion;

use super::column::{Column, Land, Outcome, Sky};
use super::evaporation::{Paths, Ways};
use crate::field::Lanes;

pub fn advance(column: &mut Column, land: &Land, sky: &Sky) {
    column.outcome = Outcome::default();
    let cover = find_temperatures(column, land);
    let paths = find_vapour_paths(column, land, sky, cover);
    let evaporation = conduct_heat(column, land, sky, cover, &paths);
    let arrives = pass_leaves_and_snow(column, land, sky, cover, &evaporation);
    move_water(column, land, arrives, &evaporation);
    freeze_and_thaw(column, land);
}

/// Returns the snow's cover.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn find_temperatures(column: &mut Column, land: &Land) -> Lanes {
    column.find_temperatures(&land.texture);
    column.snow_cover()
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_vapour_paths(column: &mut Column, land: &Land, sky: &Sky, cover: Lanes) -> Paths {
    column.find_vapour_paths(land, sky, cover)
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn conduct_heat(column: &mut Column, land: &Land, sky: &Sky, cover: Lanes, paths: &Paths) -> Ways {
    column.conduct_heat(&land.texture, sky, cover, paths)
}

/// Returns the water (kg/m2) that reaches the soil.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn pass_leaves_and_snow(column: &mut Column, land: &Land, sky: &Sky, cover: Lanes, evaporation: &Ways) -> Lanes {
    let (throughfall, rime) = column.wet_leaves(land, (1.0 - cover) * sky.rain, evaporation.leaves);
    throughfall + column.advance_snow(sky, cover, rime, evaporation.snow)
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn move_water(column: &mut Column, land: &Land, arrives: Lanes, evaporation: &Ways) {
    column.move_water(land, arrives, evaporation);
}

/// Also finds the temperatures at the end of the step.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn freeze_and_thaw(column: &mut Column, land: &Land) {
    column.freeze_and_thaw(&land.texture);
    column.find_temperatures(&land.texture);
    column.settle_skin();
}
