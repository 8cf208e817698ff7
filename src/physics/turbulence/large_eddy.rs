//! Subgrid-scale closures for large-eddy simulation (LES): Smagorinsky-Lilly, and Deardorff's TKE closure. `D` is the
//! filter width.
//!
//! With e = q^2 / 2: `K_M = 0.1 l sqrt(e)`, `K_H = (1 + 2 l / D) K_M`, and the dissipation is
//! `(0.19 + 0.74 l / D) e^1.5 / l`; Deardorff (1980), Moeng (1984). Their equilibrium with `l = D` is the closure of
//! Smagorinsky (1963) and Lilly (1962).

use multiversion::multiversion;

use super::MIN_VELOCITY;
use super::profiles::{MeanProfiles, inner_half_levels};
use super::scheme::TurbulenceRow;
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{max, min, pow, square};

const ROOT_2: Real = std::f64::consts::SQRT_2 as Real;
/// S_M in `K_M = l q S_M`.
pub const MOMENTUM_STABILITY: Real = 0.1 / ROOT_2;
/// The dissipation is `(C_EPS1 + C_EPS2 l / D) q^3 / l`.
const C_EPS1: Real = 0.19 / (2.0 * ROOT_2);
const C_EPS2: Real = 0.74 / (2.0 * ROOT_2);
/// `q^3 / (dissipation l)` for `l = D`.
pub const NEUTRAL_DISSIPATION_LENGTH: Real = 1.0 / (C_EPS1 + C_EPS2);
/// In stable air `l` is at most this times `q / N`.
const STABLE_LENGTH: Real = 0.76 / ROOT_2;
/// The variance of a scalar is this times `S_H l^2` and its squared gradient; Schmidt and Schumann (1989).
pub const VARIANCE_FACTOR: Real = 2.0 * ROOT_2 / 2.02;

/// Replaces the mixing length `kappa z` by the filter width `D` of row `j`, with the wall damping of Mason and Thomson
/// (1992), which gives the logarithmic wind profile: `1 / (c_s D)^2 = 1 / (c_s D0)^2 + 1 / (kappa z)^2`, where
/// `D0 = (dx dy dz)^(1/3)`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn set_filter_width(air: &mut MeanProfiles, grid: &Grid, j: usize) {
    let (span, inverse_area) = (inner_half_levels(grid), grid.rows[j].rdx * grid.rows[j].rdy);
    let smagorinsky_squared = (MOMENTUM_STABILITY.powi(3) / (C_EPS1 + C_EPS2)).sqrt();
    let (length, rdz) = (span.write(&mut air.length), span.slice(&air.rdz));
    for n in span.points() {
        length[n] = 1.0 / (pow(inverse_area * rdz[n], 2.0 / 3.0) + smagorinsky_squared / square(length[n])).sqrt();
    }
}

/// Sets q and the stability functions of Smagorinsky and Lilly.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn equilibrate(turb: &mut TurbulenceRow, grid: &Grid, air: &MeanProfiles) {
    let span = inner_half_levels(grid);
    let [length, shear, n2] = [&air.length, &air.shear, &air.n_squared].map(|slab| span.slice(slab));
    let (q, factor) = (span.write(turb.q), MOMENTUM_STABILITY / (C_EPS1 + C_EPS2));
    for n in span.points() {
        q[n] = max(factor * square(length[n]) * (shear[n] - 3.0 * n2[n]), MIN_VELOCITY * MIN_VELOCITY).sqrt();
    }
    span.write(turb.s_momentum).fill(MOMENTUM_STABILITY);
    span.write(turb.s_heat).fill(3.0 * MOMENTUM_STABILITY);
}

/// Shortens the mixing length in stable air, and sets the dissipation length and S_H that go with it.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn limit_length_by_stability(air: &mut MeanProfiles, turb: &mut TurbulenceRow, grid: &Grid) {
    let span = inner_half_levels(grid);
    let (q, n2, heat) = (span.slice(turb.q), span.slice(&air.n_squared), span.write(turb.s_heat));
    let (length, dissipation_length) = (span.write(&mut air.length), span.write(&mut air.dissipation_length));
    for n in span.points() {
        let l_over_d = min(STABLE_LENGTH * q[n] / (length[n] * max(n2[n], 1e-12).sqrt()), 1.0);
        length[n] *= l_over_d;
        dissipation_length[n] = length[n] / (C_EPS1 + C_EPS2 * l_over_d);
        heat[n] = (1.0 + 2.0 * l_over_d) * MOMENTUM_STABILITY;
    }
}
