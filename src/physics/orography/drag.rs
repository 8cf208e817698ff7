//! The accelerations `[u, v]` of one row. They hold for a `period` (s), within which they cannot reverse the wind.

use multiversion::multiversion;

use super::LEAST_WIND;
use super::incident::{Incident, level, shape_factors};
use super::waves::Waves;
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{clamp, max, square};
use crate::physics::turbulence::Profiles;

/// The share of the wind that breaking waves may take in one period.
const MOST_BRAKING: Real = 0.25;

/// Sets the acceleration to the convergence of the waves' stress.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn by_waves(
    acceleration: &mut [&mut [Real]; 2],
    (grid, j): (&Grid, usize),
    air: &Profiles,
    waves: &Waves,
    period: Real,
) {
    let (ni, [along_x, along_y]) = (grid.ni, waves.direction.each_ref().map(|row| &row[..grid.ni]));
    for k in 0..grid.nk {
        let [u, v, rho, rdz, above] =
            [&air.u, &air.v, &air.density, grid.rdz.slab(j), &waves.stress].map(|x| level(x, grid, k));
        let (below, [du, dv]) =
            (level(&waves.stress, grid, k + 1), acceleration.each_mut().map(|x| &mut x[k * ni..][..ni]));
        for n in 0..ni {
            let most = MOST_BRAKING / period * max(u[n] * along_x[n] + v[n] * along_y[n], 0.0);
            let braking = clamp((below[n] - above[n]) * rdz[n] / rho[n], 0.0, most);
            (du[n], dv[n]) = (-braking * along_x[n], -braking * along_y[n]);
        }
    }
}

/// Adds the form drag on the air that goes round the hills, implicitly, with the drag `coefficient` C_d.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn by_blocking(
    acceleration: &mut [&mut [Real]; 2],
    grid: &Grid,
    air: &Profiles,
    incident: &Incident,
    [coefficient, period]: [Real; 2],
) {
    let (ni, Incident { height, deviation, isotropy, slope, axis, blocked, .. }) = (grid.ni, incident);
    let [deviation, isotropy, slope, cos, sin, blocked] =
        [deviation, isotropy, slope, &axis[0], &axis[1], blocked].map(|row| &row[..ni]);
    for k in (0..grid.nk).rev() {
        let ([u, v, top], bottom) = ([&air.u, &air.v, height].map(|x| level(x, grid, k)), level(height, grid, k + 1));
        if bottom.iter().zip(blocked).all(|(bottom, blocked)| bottom >= blocked) {
            return;
        }
        let [du, dv] = acceleration.each_mut().map(|x| &mut x[k * ni..][..ni]);
        for n in 0..ni {
            let speed = max((square(u[n]) + square(v[n])).sqrt(), LEAST_WIND);
            let across = square((u[n] * cos[n] + v[n] * sin[n]) / speed);
            let (along, [b, c]) = (max(1.0 - across, 0.0), shape_factors(isotropy[n]));
            // The length of the obstacle over its width, as the flow sees it.
            let slimness = (isotropy[n] * across + along) / max(across + isotropy[n] * along, Real::EPSILON);
            let z = 0.5 * (top[n] + bottom[n]);
            let width = (max(blocked[n] - z, 0.0) / (z + deviation[n])).sqrt() * 0.5 * slope[n] / deviation[n];
            let rate = coefficient * max(2.0 - slimness, 0.0) * width * (b * across + c * along) * 0.5 * speed;
            let damping = rate / (1.0 + rate * period);
            du[n] -= damping * (u[n] + period * du[n]);
            dv[n] -= damping * (v[n] + period * dv[n]);
        }
    }
}

/// Sets the slab of the `dissipation`, and the rows of the column `totals`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn sum_up(
    totals: [&mut [Real]; 3],
    dissipation: &mut [Real],
    acceleration: &[&mut [Real]; 2],
    (grid, j): (&Grid, usize),
    air: &Profiles,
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
