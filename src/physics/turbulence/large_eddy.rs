//! The closures for large-eddy simulations, whose unresolved eddies are as large as a cell.
//!
//! With e = q^2 / 2: `K_M = 0.1 l sqrt(e)`, `K_H = (1 + 2 l / D) K_M`, and the dissipation is
//! `(0.19 + 0.74 l / D) e^1.5 / l`; Deardorff (1980), Moeng (1984). Their equilibrium with `l = D` is the closure of
//! Smagorinsky (1963) and Lilly (1962).

use multiversion::multiversion;

use super::CALM;
use super::eddies::EddyRow;
use super::profiles::{Profiles, inner_half_levels};
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{max, min, pow, square};

const ROOT_2: Real = std::f64::consts::SQRT_2 as Real;
/// S_M in `K_M = l q S_M`.
pub const MOMENTUM_STABILITY: Real = 0.1 / ROOT_2;
/// The dissipation is `q^3 / l` times the first, plus `l / D` times the second.
const DISSIPATION: [Real; 2] = [0.19 / (2.0 * ROOT_2), 0.74 / (2.0 * ROOT_2)];
/// q^3 over the dissipation and `l`, where `l = D`.
pub const NEUTRAL_DISSIPATION_LENGTH: Real = 1.0 / (DISSIPATION[0] + DISSIPATION[1]);
/// In stable air `l` is at most this times `q / N`.
const STABLE_LENGTH: Real = 0.76 / ROOT_2;
/// The variance of a scalar is this times `S_H l^2` and its squared gradient; Schmidt and Schumann (1989).
pub const VARIANCE_FACTOR: Real = 2.0 * ROOT_2 / 2.02;

/// Turns the mixing length from `kappa z` into the size `D` of the cells of row `j`. Near the ground `D` shrinks, so
/// that the closure has the logarithmic wind: `1 / (c_s D)^2` grows by `1 / (kappa z)^2`; Mason and Thomson (1992).
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn fit_length_to_cells(air: &mut Profiles, grid: &Grid, j: usize) {
    let (span, density) = (inner_half_levels(grid), grid.rows[j].rdx * grid.rows[j].rdy);
    let smagorinsky_squared = (MOMENTUM_STABILITY.powi(3) / (DISSIPATION[0] + DISSIPATION[1])).sqrt();
    let (length, rdz) = (span.write(&mut air.length), span.slice(&air.rdz));
    for n in span.points() {
        length[n] = 1.0 / (pow(density * rdz[n], 2.0 / 3.0) + smagorinsky_squared / square(length[n])).sqrt();
    }
}

/// Sets q and the stability functions of Smagorinsky and Lilly.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn equilibrate(eddies: &mut EddyRow, grid: &Grid, air: &Profiles) {
    let span = inner_half_levels(grid);
    let [length, shear, n2] = [&air.length, &air.shear, &air.stratification].map(|slab| span.slice(slab));
    let (q, factor) = (span.write(eddies.q), MOMENTUM_STABILITY / (DISSIPATION[0] + DISSIPATION[1]));
    for n in span.points() {
        q[n] = max(factor * square(length[n]) * (shear[n] - 3.0 * n2[n]), CALM * CALM).sqrt();
    }
    span.write(eddies.stability[0]).fill(MOMENTUM_STABILITY);
    span.write(eddies.stability[1]).fill(3.0 * MOMENTUM_STABILITY);
}

/// Shortens the mixing length in stable air, and sets the dissipation length and S_H that go with it.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn shorten_length(air: &mut Profiles, eddies: &mut EddyRow, grid: &Grid) {
    let span = inner_half_levels(grid);
    let (q, n2, heat) = (span.slice(eddies.q), span.slice(&air.stratification), span.write(eddies.stability[1]));
    let (length, dissipation_length) = (span.write(&mut air.length), span.write(&mut air.dissipation_length));
    for n in span.points() {
        let share = min(STABLE_LENGTH * q[n] / (length[n] * max(n2[n], 1e-12).sqrt()), 1.0);
        length[n] *= share;
        dissipation_length[n] = length[n] / (DISSIPATION[0] + DISSIPATION[1] * share);
        heat[n] = (1.0 + 2.0 * share) * MOMENTUM_STABILITY;
    }
}
