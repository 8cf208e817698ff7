//! The freezing level, the snowfall limit, the boundary layer height by the bulk Richardson number, and the top of dry
//! convection.

use super::column::GriddedAir;
use crate::field::{Real, wide};
use crate::state::Species;
use crate::thermo::exact::{GRAVITY, ZERO_CELSIUS};
use crate::thermo::{CONDENSATION_WARMING, T_MELT, saturation_humidity, saturation_humidity_slope};

/// Snow turns into rain at this wet-bulb temperature (K).
const SNOW_LIMIT: f64 = ZERO_CELSIUS + 1.3;
/// The bulk Richardson numbers at the top of a stable (Wetzel 1982) and of a convective boundary layer (Vogelezang and
/// Holtslag 1996).
const CRITICAL_RI_STABLE: f64 = 0.33;
const CRITICAL_RI_CONVECTIVE: f64 = 0.22;
/// The layers whose stratification tells the two apart.
const SURFACE_LAYERS: usize = 4;
/// Keeps the Richardson number of calm air finite (m/s).
const LEAST_SPEED: f64 = 0.1;
/// A dry thermal goes on until it is this much (K) colder than the air around it.
const THERMAL_EXCESS: f64 = 0.25;

/// The greatest height (m) at which the temperature falls through the melting point, if it does anywhere.
pub fn freezing_level(air: GriddedAir, column: [usize; 3]) -> Option<f64> {
    highest_crossing(air, column, |point| air.temperature(point) - wide(T_MELT))
}

/// The same for the wet-bulb temperature and the limit of snowfall.
pub fn snow_line(air: GriddedAir, column: [usize; 3]) -> Option<f64> {
    highest_crossing(air, column, |point| {
        let [t, p, vapour] = [air.temperature(point), air.pressure(point), air.mass_fraction(Species::Vapour, point)];
        wet_bulb(t as Real, p as Real, vapour as Real) - SNOW_LIMIT
    })
}

/// The isobaric wet-bulb temperature (K), by Newton's method.
pub fn wet_bulb(t: Real, p: Real, vapour: Real) -> f64 {
    wide((0..4).fold(t, |wet, _| {
        let saturated = saturation_humidity(wet, p);
        let imbalance = t - wet - CONDENSATION_WARMING * (saturated - vapour);
        wet + imbalance / (1.0 + CONDENSATION_WARMING * saturation_humidity_slope(wet, saturated))
    }))
}

fn highest_crossing(
    air: GriddedAir,
    column: [usize; 3],
    temperature_excess: impl Fn([usize; 3]) -> f64,
) -> Option<f64> {
    let mut levels = air.layers(column).map(|point| (air.grid.layer_height(point), temperature_excess(point)));
    let mut above = levels.next()?;
    levels.find_map(|below| {
        let ((z_above, excess_above), (z, excess)) = (std::mem::replace(&mut above, below), below);
        (excess >= 0.0 && excess_above < 0.0).then(|| z + (z_above - z) * excess / (excess - excess_above))
    })
}

/// The bulk Richardson number of the air between the lowest layer and a point.
pub fn bulk_richardson(air: GriddedAir, point @ [j, _, i]: [usize; 3]) -> f64 {
    let [theta, lowest] = [point, [j, air.grid.nk - 1, i]].map(|point| air.virtual_potential_temperature(point));
    let height = air.grid.layer_height(point) - air.surface_height(point);
    GRAVITY * (theta - lowest) * height / (lowest * air.speed(point).max(LEAST_SPEED).powi(2))
}

/// The height (m) above the ground at which that number first reaches its critical value.
pub fn boundary_layer_height(air: GriddedAir, column @ [j, _, i]: [usize; 3]) -> f64 {
    let theta = |depth: usize| air.virtual_potential_temperature([j, air.grid.nk.saturating_sub(depth), i]);
    let critical = if theta(SURFACE_LAYERS) <= theta(1) { CRITICAL_RI_CONVECTIVE } else { CRITICAL_RI_STABLE };
    let (mut height_below, mut ri_below) = (0.0, 0.0);
    for point in air.layers(column).rev() {
        let (height, ri) = (air.grid.layer_height(point) - air.surface_height(point), bulk_richardson(air, point));
        if ri >= critical {
            return height_below + (height - height_below) * (critical - ri_below) / (ri - ri_below);
        }
        (height_below, ri_below) = (height, ri);
    }
    height_below
}

/// The half level (m above the sea) that thermals from the coldest layer below them reach; 0 if none leaves the ground.
pub fn dry_convection_top(air: GriddedAir, column @ [j, _, i]: [usize; 3]) -> f64 {
    let mut coldest = f64::INFINITY;
    let reached = air.layers(column).rev().take_while(|&point| {
        let theta = air.potential_temperature(point);
        coldest = coldest.min(theta);
        theta <= coldest + THERMAL_EXCESS
    });
    // They stop within the last layer that they enter, and so fill those below it.
    match reached.count() {
        0 | 1 => 0.0,
        entered => wide(air.grid.hhl[[j, air.grid.nk + 1 - entered, i]]),
    }
}
