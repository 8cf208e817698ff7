//! The slow forcing that is computed once a time step: Coriolis force, spherical curvature terms, and the slow part of
//! the buoyancy.

use multiversion::multiversion;

use super::metric_terms::MetricTerms;
use crate::config::dynamics::DynamicsSettings;
use crate::field::Real;
use crate::grid::Grid;
use crate::math::lerp;
use crate::state::Flow;
use crate::thermo::{GRAVITY, R_DRY, exact::EARTH_RADIUS};

/// Adds `(f + u tan(lat) / a) v` to `u_rate` and `-(f + u tan(lat) / a) u` to `v_rate`; guide eq. 3.6.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn add_coriolis_and_curvature(u_rate: &mut [Real], v_rate: &mut [Real], grid: &Grid, flow: &Flow, j: usize) {
    let (f, metric) = (grid.level(0).read(&grid.coriolis, j), grid.rows[j]);
    for k in 0..grid.nk {
        let span = grid.level(k);
        let (u, v, u_rate, v_rate) =
            (span.read(&flow.u, j), span.read(&flow.v, j), span.write(u_rate), span.write(v_rate));
        let (v_east, u_north) = (v.shifted(1, 0, 0), u.shifted(0, 1, 0));
        for n in span.points() {
            let v_mean = 0.25 * ((v.y(n, -1) + v.at(n)) + (v_east.y(n, -1) + v_east.at(n)));
            let u_mean = 0.25 * ((u.x(n, -1) + u.at(n)) + (u_north.x(n, -1) + u_north.at(n)));
            let f_effective_u = 0.5 * (f.at(n) + f.x(n, 1)) + metric.curvature * u.at(n);
            let f_effective_v = 0.5 * (f.at(n) + f.y(n, 1)) + metric.curvature_v * u_mean;
            u_rate[n] += f_effective_u * v_mean;
            v_rate[n] -= f_effective_v * u_mean;
        }
    }
}

/// Adds the deep-atmosphere Coriolis and curvature terms: a rotation about the horizontal vector
/// `2 Omega + (-v, u) / a`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn add_deep_atmosphere_terms(
    rates: [&mut [Real]; 3],
    grid: &Grid,
    flow: &Flow,
    settings: &DynamicsSettings,
    j: usize,
) {
    let [u_rate, v_rate, w_rate] = rates;
    let coriolis_switch = Real::from(u8::from(settings.deep_coriolis));
    let curvature =
        if settings.deep_curvature && settings.geometry.spherical { 1.0 / EARTH_RADIUS as Real } else { 0.0 };
    let [f_x, f_y] = [0, 1].map(|axis| grid.level(0).read(&grid.horizontal_coriolis[axis], j));
    for k in 0..grid.nk {
        let span = grid.level(k);
        let (u, v, w) = (span.read(&flow.u, j), span.read(&flow.v, j), span.read(&flow.w, j));
        let (u_rate, v_rate, w_east, w_north) =
            (span.write(u_rate), span.write(v_rate), w.shifted(1, 0, 0), w.shifted(0, 1, 0));
        for n in span.points() {
            let here = w.at(n) + w.z(n, 1);
            let about_y = coriolis_switch * 0.5 * (f_y.at(n) + f_y.x(n, 1)) + curvature * u.at(n);
            let about_x = coriolis_switch * 0.5 * (f_x.at(n) + f_x.y(n, 1)) - curvature * v.at(n);
            u_rate[n] -= about_y * 0.25 * (here + (w_east.at(n) + w_east.z(n, 1)));
            v_rate[n] += about_x * 0.25 * (here + (w_north.at(n) + w_north.z(n, 1)));
        }
        if k > 0 {
            let (w_rate, u_above, v_above) = (span.write(w_rate), u.shifted(0, 0, -1), v.shifted(0, 0, -1));
            for n in span.points() {
                let u = 0.25 * ((u.x(n, -1) + u.at(n)) + (u_above.x(n, -1) + u_above.at(n)));
                let v = 0.25 * ((v.y(n, -1) + v.at(n)) + (v_above.y(n, -1) + v_above.at(n)));
                w_rate[n] += (coriolis_switch * f_y.at(n) + curvature * u) * u
                    - (coriolis_switch * f_x.at(n) - curvature * v) * v;
            }
        }
    }
}

/// Adds the buoyancy (guide eq. 3.8) minus its fast part `g (T'/T - p'/p)`, which the small steps compute. `moisture`
/// is overwritten.
///
/// The fast part is the complete linear response of the vertical force, including that of the density in the pressure
/// gradient term. Holding any of it fixed through the step would make gravity waves grow.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn add_buoyancy(
    w_rate: &mut [Real],
    moisture: &mut [Real],
    grid: &Grid,
    metrics: &MetricTerms,
    [p, t]: [&[Real]; 2],
    flow: &Flow,
    j: usize,
) {
    let span = grid.levels(0..grid.nk);
    let (p, t, rho0) = (span.read_slab(p), span.read_slab(t), span.read(&grid.rho0, grid.terrain_row(j)));
    let (t_prime, buoyancy) = (span.read(&flow.t, j), span.write(moisture));
    for n in span.points() {
        let density_ratio = R_DRY * rho0.at(n) * t.at(n) / p.at(n);
        buoyancy[n] = GRAVITY * (density_ratio * buoyancy[n] + (density_ratio - 1.0) * t_prime.at(n) / t.at(n));
    }
    let span = grid.levels(1..grid.nk);
    let (buoyancy, weight, w_rate) =
        (span.read_slab(moisture), span.read(&metrics.lower_weight, grid.terrain_row(j)), span.write(w_rate));
    for n in span.points() {
        w_rate[n] += lerp(buoyancy.z(n, -1), buoyancy.at(n), weight.at(n));
    }
}
