//! Advection of potential temperature, or of its perturbation, in place of T'.
//!
//! T' is a function of theta, p' and z, so the chain rule gives the advection of T' from the advection of those three.

use multiversion::multiversion;

use super::velocities::AdvectingVelocities;
use crate::config::time_scheme::HeatVariable;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{clamp, max, min};
use crate::state::Flow;
use crate::thermo::{CP_DRY, DRY_LAPSE_RATE, GRAVITY, R_DRY, exner};

/// The advected variable is `theta - reference_weight theta0`.
fn reference_weight(variable: HeatVariable) -> Real {
    if variable == HeatVariable::ThetaPerturbation { 1.0 } else { 0.0 }
}

/// Sets all of the slab `theta` to the `variable`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn fill(theta: &mut [Real], grid: &Grid, flow: &Flow, variable: HeatVariable, j: usize) {
    let (span, reference_weight) = (grid.whole_slab(), reference_weight(variable));
    let [t0, p0, t, p] = [&grid.t0, &grid.p0, &flow.t, &flow.p].map(|field| field.slab(j));
    let (t0, p0, t, p, theta) = (span.slice(t0), span.slice(p0), span.slice(t), span.slice(p), span.write(theta));
    for n in span.points() {
        theta[n] = (t0[n] + t[n]) / exner(p0[n] + p[n]) - reference_weight * t0[n] / exner(p0[n]);
    }
}

/// On entry, `rate` is the `forcing` of T' minus the advection of theta. On return it is the slow tendency of T'.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn to_temperature(
    rate: &mut [Real],
    forcing: &[Real],
    pressure_rate: &[Real],
    grid: &Grid,
    flow: &Flow,
    variable: HeatVariable,
    j: usize,
) {
    let (span, reference_weight) = (grid.levels(0..grid.nk), reference_weight(variable));
    let (t0, p0, rho0) = (span.read(&grid.t0, j), span.read(&grid.p0, j), span.read(&grid.rho0, j));
    let (t, p, w, gradient) =
        (span.read(&flow.t, j), span.read(&flow.p, j), span.read(&flow.w, j), span.read(&grid.t0_gradient, j));
    let (forcing, pressure_rate, rate) = (span.slice(forcing), span.slice(pressure_rate), span.write(rate));
    for n in span.points() {
        let pressure = p0.at(n) + p.at(n);
        let (dt_dtheta, dt_dp) = (exner(pressure), R_DRY / CP_DRY * (t0.at(n) + t.at(n)) / pressure);
        let dtheta0_dz = (gradient.at(n) + DRY_LAPSE_RATE) / exner(p0.at(n));
        let dt_dz = reference_weight * dt_dtheta * dtheta0_dz - dt_dp * GRAVITY * rho0.at(n) - gradient.at(n);
        rate[n] = forcing[n] + dt_dtheta * (rate[n] - forcing[n]) + dt_dp * pressure_rate[n]
            - dt_dz * 0.5 * (w.at(n) + w.z(n, 1));
    }
}

/// Limits the advection in `rate` so that it takes no point beyond the extremes of its six neighbours.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn limit(
    rate: &mut [Real],
    forcing: &Field,
    grid: &Grid,
    theta: &Field,
    velocities: AdvectingVelocities,
    dt: Real,
    j: usize,
) {
    for k in 0..grid.nk {
        let (span, [up, down]) = (grid.level(k), grid.vertical_neighbours(k));
        let (theta, forcing, rate) = (span.read(theta, j), span.read(forcing, j), span.write(rate));
        let faces = velocities.wind.on(span);
        let (upper, lower) = (span.slice(&velocities.vertical.upper), span.slice(&velocities.vertical.lower));
        for n in span.points() {
            let around =
                [theta.x(n, -1), theta.x(n, 1), theta.y(n, -1), theta.y(n, 1), theta.z(n, up), theta.z(n, down)];
            let (low, high) = (around.into_iter().fold(theta.at(n), min), around.into_iter().fold(theta.at(n), max));
            // At a Courant number above 1, the change in a step may exceed the difference to the neighbours.
            let [west, east, south, north] = faces.at(n);
            let velocities = [east, west, north, south, upper[n], lower[n]];
            let inverse_time = max(velocities.into_iter().fold(0.0, |sum, speed: Real| sum + speed.abs()), 1.0 / dt);
            let (lower_bound, upper_bound) = (inverse_time * (low - theta.at(n)), inverse_time * (high - theta.at(n)));
            rate[n] = forcing.at(n) + clamp(rate[n] - forcing.at(n), lower_bound, upper_bound);
        }
    }
}
