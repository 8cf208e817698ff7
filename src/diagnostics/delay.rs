//! The GNSS zenith delay (m): hydrostatic and wet.

use super::column::GriddedAir;

/// The hydrostatic delay (m) is `DELAY_PER_PRESSURE p_s / (1 - LATITUDE_TERM cos(2 lat) - HEIGHT_TERM h)`, in SI units;
/// Saastamoinen (1972) as in Davis et al. (1985).
const DELAY_PER_PRESSURE: f64 = 2.2768e-5;
const LATITUDE_TERM: f64 = 2.66e-3;
const HEIGHT_TERM: f64 = 2.8e-7;
/// The refractivity of vapour is `k2' e / T + k3 e / T^2`, in K/Pa and K2/Pa; Bevis et al. (1994).
const K2: f64 = 0.221e-6;
const K3: f64 = 3739e-6;

pub fn hydrostatic(air: GriddedAir, column @ [j, _, i]: [usize; 3]) -> f64 {
    let latitude = air.grid.latitude[[j, 0, i]].to_radians();
    let gravity = 1.0 - LATITUDE_TERM * (2.0 * latitude).cos() - HEIGHT_TERM * air.surface_height(column);
    DELAY_PER_PRESSURE * air.surface_pressure(column) / gravity
}

pub fn wet(air: GriddedAir, column: [usize; 3]) -> f64 {
    let delay = |point| {
        let t = air.temperature(point);
        air.vapour_pressure(point) / t * (K2 + K3 / t) * air.thickness(point)
    };
    air.layers(column).map(delay).sum()
}
