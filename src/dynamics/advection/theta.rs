//! Potential temperature as the advected variable.
//!
//! T' is a function of it, of p' and of the height, so the chain rule gives the advection of T' from theirs.

use multiversion::multiversion;

use super::speeds::Speeds;
use crate::config::time_scheme::HeatVariable;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{clamp, max, min};
use crate::state::Flow;
use crate::thermo::{CP_DRY, DRY_LAPSE_RATE, GRAVITY, R_DRY, exner};

/// The share of the reference atmosphere's potential temperature that the variable leaves out.
fn left_out(variable: HeatVariable) -> Real {
    if variable == HeatVariable::ThetaPerturbation { 1.0 } else { 0.0 }
}

/// Sets all of the slab `theta` to the `variable`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn fill(theta: &mut [Real], grid: &Grid, flow: &Flow, variable: HeatVariable, j: usize) {
    let (span, left_out) = (grid.whole_slab(), left_out(variable));
    let [t0, p0, t, p] = [&grid.t0, &grid.p0, &flow.t, &flow.p].map(|field| field.slab(j));
    let (t0, p0, t, p, theta) = (span.slice(t0), span.slice(p0), span.slice(t), span.slice(p), span.write(theta));
    for n in span.points() {
        theta[n] = (t0[n] + t[n]) / exner(p0[n] + p[n]) - left_out * t0[n] / exner(p0[n]);
    }
}

/// Turns `rate`, the `forcing` of T' less the advection of the variable, into the slow tendency of T'.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn to_temperature(
    rate: &mut [Real],
    [forcing, pressure_rate]: [&[Real]; 2],
    grid: &Grid,
    flow: &Flow,
    variable: HeatVariable,
    j: usize,
) {
    let (span, left_out) = (grid.levels(0..grid.nk), left_out(variable));
    let (t0, p0, rho0) = (span.read(&grid.t0, j), span.read(&grid.p0, j), span.read(&grid.rho0, j));
    let (t, p, w, gradient) =
        (span.read(&flow.t, j), span.read(&flow.p, j), span.read(&flow.w, j), span.read(&grid.t0_gradient, j));
    let (forcing, pressure_rate, rate) = (span.slice(forcing), span.slice(pressure_rate), span.write(rate));
    for n in span.points() {
        let pressure = p0.at(n) + p.at(n);
        let (per_theta, per_pressure) = (exner(pressure), R_DRY / CP_DRY * (t0.at(n) + t.at(n)) / pressure);
        let stratification = (gradient.at(n) + DRY_LAPSE_RATE) / exner(p0.at(n));
        let per_height = left_out * per_theta * stratification - per_pressure * GRAVITY * rho0.at(n) - gradient.at(n);
        rate[n] = forcing[n] + per_theta * (rate[n] - forcing[n]) + per_pressure * pressure_rate[n]
            - per_height * 0.5 * (w.at(n) + w.z(n, 1));
    }
}

/// Limits the advection in `rate` so that it takes no point beyond the extremes of its six neighbours.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn limit(rate: &mut [Real], forcing: &Field, grid: &Grid, theta: &Field, speeds: Speeds, dt: Real, j: usize) {
    for k in 0..grid.nk {
        let (span, [up, down]) = (grid.level(k), grid.vertical_neighbours(k));
        let (theta, forcing, rate) = (span.read(theta, j), span.read(forcing, j), span.write(rate));
        let sides = speeds.wind.on(span);
        let (upper, lower) = (span.slice(&speeds.vertical.upper), span.slice(&speeds.vertical.lower));
        for n in span.points() {
            let around =
                [theta.x(n, -1), theta.x(n, 1), theta.y(n, -1), theta.y(n, 1), theta.z(n, up), theta.z(n, down)];
            let (low, high) = (around.into_iter().fold(theta.at(n), min), around.into_iter().fold(theta.at(n), max));
            // Air that crosses more than a cell in a step may bring more than the difference to the next.
            let [west, east, south, north] = sides.at(n);
            let speeds = [east, west, north, south, upper[n], lower[n]];
            let pace = max(speeds.into_iter().fold(0.0, |sum, speed: Real| sum + speed.abs()), 1.0 / dt);
            let bounds = (pace * (low - theta.at(n)), pace * (high - theta.at(n)));
            rate[n] = forcing.at(n) + clamp(rate[n] - forcing.at(n), bounds.0, bounds.1);
        }
    }
}
