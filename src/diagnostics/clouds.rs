//! The cloud ceiling, and the modified cloud depth and cover for display in the media.

use super::column::GriddedAir;
use crate::field::{Field, wide};
use crate::thermo::exact::GRAVITY;

/// More cover than this makes a ceiling.
const BROKEN: f64 = 0.5;
/// The cloud depth (Pa) at which the modified depth reaches 1.
const FULL_DEPTH: f64 = 7e4;
/// The weight of the modified cover falls from 1 to 0 as the cloud base rises between these pressures (Pa).
const FULL_WEIGHT_PRESSURE: f64 = 6e4;
const ZERO_WEIGHT_PRESSURE: f64 = 2e4;

/// The lowest layer of a column that is more than half covered.
fn lowest_broken(air: GriddedAir, cover: &Field, column: [usize; 3]) -> Option<[usize; 3]> {
    air.layers(column).rfind(|&point| wide(cover[point]) > BROKEN)
}

/// The height (m above the sea) of that layer's base, or else of the model's top.
pub fn ceiling(air: GriddedAir, cover: &Field, column @ [j, _, i]: [usize; 3]) -> f64 {
    wide(air.grid.hhl[[j, lowest_broken(air, cover, column).map_or(0, |[_, k, _]| k + 1), i]])
}

/// The depth of all cloud in the pressure of the reference atmosphere, on a scale from 0 to 1.
pub fn modified_depth(air: GriddedAir, cover: &Field, column: [usize; 3]) -> f64 {
    let depth = |point| wide(cover[point]) * GRAVITY * wide(air.grid.rho0[point]) * air.thickness(point);
    (air.layers(column).map(depth).sum::<f64>() / FULL_DEPTH).min(1.0)
}

/// The greatest cover of any layer, if there is a ceiling; less if that is high.
pub fn modified_cover(air: GriddedAir, cover: &Field, column: [usize; 3]) -> f64 {
    lowest_broken(air, cover, column).map_or(0.0, |base| {
        let weight = ((air.pressure(base) - ZERO_WEIGHT_PRESSURE) / (FULL_WEIGHT_PRESSURE - ZERO_WEIGHT_PRESSURE))
            .clamp(0.0, 1.0);
        weight * air.layers(column).map(|point| wide(cover[point])).fold(0.0, f64::max)
    })
}
