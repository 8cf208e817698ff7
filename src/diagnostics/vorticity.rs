//! Relative, absolute and potential vorticity at the mass points, by centred differences with the metric terms of
//! sloping levels.
//!
//! They reach one point to each side, and are one-sided at the edges of the total domain.

use super::column::GriddedAir;
use crate::field::wide;

/// The vertical derivative of `value`.
fn d_dz(air: GriddedAir, [j, k, i]: [usize; 3], value: impl Fn([usize; 3]) -> f64) -> f64 {
    let (above, below) = ([j, k.max(1) - 1, i], [j, (k + 1).min(air.grid.nk - 1), i]);
    if above == below {
        return 0.0;
    }
    (value(above) - value(below)) / (air.grid.layer_height(above) - air.grid.layer_height(below))
}

/// The derivative of `value` at constant height, along x for `axis` 0 and along y for 1.
fn horizontal_derivative(
    air: GriddedAir,
    point @ [j, _, _]: [usize; 3],
    axis: usize,
    value: impl Fn([usize; 3]) -> f64,
) -> f64 {
    let (part, metric) = (&air.grid.part, air.grid.rows[j]);
    let (place, len, inverse_spacing) = [(2, part.x.len, metric.rdx), (0, part.y.len, metric.rdy)][axis];
    let (mut before, mut after) = (point, point);
    (before[place], after[place]) = (point[place].max(1) - 1, (point[place] + 1).min(len - 1));
    let dz = air.grid.layer_height(after) - air.grid.layer_height(before);
    let metric_term = if dz == 0.0 { 0.0 } else { dz * d_dz(air, point, &value) };
    (value(after) - value(before) - metric_term) * wide(inverse_spacing) / (after[place] - before[place]) as f64
}

/// Its component (1/s) along the rotated x axis.
pub fn along_x(air: GriddedAir, point: [usize; 3]) -> f64 {
    horizontal_derivative(air, point, 1, |point| air.w(point)) - d_dz(air, point, |point| air.wind(point)[1])
}

pub fn along_y(air: GriddedAir, point: [usize; 3]) -> f64 {
    d_dz(air, point, |point| air.wind(point)[0]) - horizontal_derivative(air, point, 0, |point| air.w(point))
}

pub fn vertical(air: GriddedAir, point @ [j, _, _]: [usize; 3]) -> f64 {
    let [u, v] = [0, 1].map(|axis| move |point| air.wind(point)[axis]);
    horizontal_derivative(air, point, 0, v) - horizontal_derivative(air, point, 1, u)
        + wide(air.grid.rows[j].curvature) * u(point)
}

/// With the vertical part of the Earth's rotation.
pub fn absolute(air: GriddedAir, point @ [j, _, i]: [usize; 3]) -> f64 {
    vertical(air, point) + wide(air.grid.coriolis[[j, 0, i]])
}

/// Ertel's potential vorticity (K m2/kg/s).
pub fn potential(air: GriddedAir, point: [usize; 3]) -> f64 {
    let theta = |point| air.potential_temperature(point);
    let tilted = along_x(air, point) * horizontal_derivative(air, point, 0, theta)
        + along_y(air, point) * horizontal_derivative(air, point, 1, theta);
    (tilted + absolute(air, point) * d_dz(air, point, theta)) / air.density(point)
}
