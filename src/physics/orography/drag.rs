//! The wind tendencies `[u, v]` of one row by gravity wave drag and by blocking. They are held for a `period` (s),
//! within which they cannot reverse the wind.

use multiversion::multiversion;

use super::LEAST_WIND;
use super::incident::{IncidentFlow, level, shape_factors};
use super::waves::WaveStress;
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{clamp, max, min, square};
use crate::physics::turbulence::MeanProfiles;

/// The largest fraction of the wind that gravity wave drag may remove in one period.
const MAX_WIND_REDUCTION: Real = 0.25;

/// Sets the acceleration to the convergence of the waves' stress. What a layer cannot take goes to the layer below, so
/// the stress is changed to that which is applied.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn gravity_wave_drag(
    acceleration: &mut [&mut [Real]; 2],
    grid: &Grid,
    j: usize,
    air: &MeanProfiles,
    waves: &mut WaveStress,
    period: Real,
) {
    let (ni, [along_x, along_y]) = (grid.ni, waves.direction.each_ref().map(|row| &row[..grid.ni]));
    for k in 0..grid.nk {
        let [u, v, rho, rdz] = [&air.u, &air.v, &air.density, grid.rdz.slab(j)].map(|x| level(x, grid, k));
        let (above, below) = waves.stress[k * ni..][..2 * ni].split_at_mut(ni);
        let (below, [du, dv]) = (&mut below[..ni], acceleration.each_mut().map(|x| &mut x[k * ni..][..ni]));
        for n in 0..ni {
            let most = MAX_WIND_REDUCTION / period * max(u[n] * along_x[n] + v[n] * along_y[n], 0.0);
            let mass = rho[n] / rdz[n];
            let braking = clamp((below[n] - above[n]) / mass, 0.0, most);
            below[n] = min(below[n], above[n] + most * mass);
            (du[n], dv[n]) = (-braking * along_x[n], -braking * along_y[n]);
        }
    }
}

/// Adds the form drag on the blocked flow, implicitly, with the drag `coefficient` C_d.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn blocked_flow_drag(
    acceleration: &mut [&mut [Real]; 2],
    grid: &Grid,
    air: &MeanProfiles,
    incident: &IncidentFlow,
    coefficient: Real,
    period: Real,
) {
    let (ni, IncidentFlow { height, std_height, anisotropy, slope, axis, blocking_height, .. }) = (grid.ni, incident);
    let [std_height, anisotropy, slope, cos, sin, blocking_height] =
        [std_height, anisotropy, slope, &axis[0], &axis[1], blocking_height].map(|row| &row[..ni]);
    for k in (0..grid.nk).rev() {
        let ([u, v, top], bottom) = ([&air.u, &air.v, height].map(|x| level(x, grid, k)), level(height, grid, k + 1));
        if bottom.iter().zip(blocking_height).all(|(bottom, blocking_height)| bottom >= blocking_height) {
            return;
        }
        let [du, dv] = acceleration.each_mut().map(|x| &mut x[k * ni..][..ni]);
        for n in 0..ni {
            let speed = max((square(u[n]) + square(v[n])).sqrt(), LEAST_WIND);
            let across = square((u[n] * cos[n] + v[n] * sin[n]) / speed);
            let (along, [b, c]) = (max(1.0 - across, 0.0), shape_factors(anisotropy[n]));
            // The length of the obstacle over its width, as the flow sees it.
            let aspect_ratio = (anisotropy[n] * across + along) / max(across + anisotropy[n] * along, Real::EPSILON);
            let z = 0.5 * (top[n] + bottom[n]);
            let width =
                (max(blocking_height[n] - z, 0.0) / (z + std_height[n])).sqrt() * 0.5 * slope[n] / std_height[n];
            let rate = coefficient * max(2.0 - aspect_ratio, 0.0) * width * (b * across + c * along) * 0.5 * speed;
            let damping = rate / (1.0 + rate * period);
            du[n] -= damping * (u[n] + period * du[n]);
            dv[n] -= damping * (v[n] + period * dv[n]);
        }
    }
}

/// Sets the slab of the `dissipation`, and the rows of the column `totals`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn integrate_columns(
    totals: [&mut [Real]; 3],
    dissipation: &mut [Real],
    acceleration: &[&mut [Real]; 2],
    grid: &Grid,
    j: usize,
    air: &MeanProfiles,
    period: Real,
) {
    let (ni, mut totals) = (grid.ni, totals.map(|row| &mut row[..grid.ni]));
    totals.iter_mut().for_each(|row| row.fill(0.0));
    let [force_x, force_y, heat] = totals;
    for k in 0..grid.nk {
        let [u, v, rho, rdz, du, dv] =
            [&air.u, &air.v, &air.density, grid.rdz.slab(j), acceleration[0], acceleration[1]]
                .map(|x| level(x, grid, k));
        let lost = &mut dissipation[k * ni..][..ni];
        for n in 0..ni {
            let mass = rho[n] / rdz[n];
            lost[n] = -du[n] * (u[n] + 0.5 * period * du[n]) - dv[n] * (v[n] + 0.5 * period * dv[n]);
            (force_x[n], force_y[n], heat[n]) =
                (force_x[n] - mass * du[n], force_y[n] - mass * dv[n], heat[n] + mass * lost[n]);
        }
    }
}
