//! The circulation term: the upward transport of TKE by subgrid circulations, which patterns of surface temperature
//! and broken cloud drive in stable air. The equations are those of ICON 2024.10, `turbdiff` and `solve_turb_budgets`.

use multiversion::multiversion;

use super::profiles::{MeanProfiles, inner_half_levels};
use crate::field::{Real, Span};
use crate::grid::Grid;
use crate::math::{max, min, square};
use crate::thermo::{GRAVITY, R_DRY};

/// The coherence length is at most this times `dz^2 / l`. The limit is ours. It hardly acts on a forecast's levels. On
/// thinner layers, the term would otherwise break very stable air into bursts of turbulence at any time step.
const THIN_LAYER_LIMIT: Real = 6.0;

/// The horizontal scales (m) of the circulations.
#[derive(Clone, Copy)]
pub struct CirculationScales {
    /// Of the subgrid part of the thermal surface patterns over land.
    pattern: Real,
    grid_length: Real,
}

impl CirculationScales {
    /// `pattern_length` is `pat_len`.
    pub fn new(pattern_length: Real, grid_length: Real) -> Self {
        Self { pattern: pattern_length * grid_length / (pattern_length + grid_length), grid_length }
    }
}

/// Sets the upward TKE `flux` (kg/s3) on the half levels. `land` is the row of the land fraction.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn find_flux(
    flux: &mut [Real],
    grid: &Grid,
    air: &MeanProfiles,
    k_heat: &[Real],
    land: &[Real],
    scales: CirculationScales,
) {
    let (span, ni, nk) = (inner_half_levels(grid), grid.ni, grid.nk);
    flux[ni..nk * ni].chunks_exact_mut(ni).for_each(|row| row.copy_from_slice(land));
    let [rho, cover, length, t, n2, k_heat] =
        [&air.density, &air.clouds.cover, &air.length, &air.t_half, &air.n_squared, k_heat].map(|x| span.read_slab(x));
    let (inner, rdz) = (span.write(flux), span.slice(&air.rdz));
    for n in span.points() {
        let broken_cloud = 1.0 - (cover.z(n, -1) + cover.at(n) - 1.0).abs();
        let size = max(inner[n] * scales.pattern, (broken_cloud * length.at(n) * scales.grid_length).sqrt());
        let stratification = max(n2.at(n), 0.0);
        let coherence_length = size * min(stratification * t.at(n) * (R_DRY / (GRAVITY * GRAVITY)), 1.0);
        let coherence_length = min(coherence_length, THIN_LAYER_LIMIT / (length.at(n) * square(rdz[n])));
        inner[n] = 0.5 * (rho.z(n, -1) + rho.at(n)) * coherence_length * k_heat.at(n) * stratification;
    }
}

/// Takes the upward `flux` of the half levels from the `downward` flux of the layers. The mean of two half levels is
/// weighted by their mixing lengths, and nothing passes the top layer.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn add_to_layers(downward: &mut [Real], flux: &[Real], grid: &Grid, length: &[Real]) {
    let span = Span::new(grid.ni, 1..grid.nk, 0..grid.ni);
    let (downward, flux, length) = (span.write(downward), span.read_slab(flux), span.read_slab(length));
    for n in span.points() {
        let (above, below) = (length.at(n), length.z(n, 1));
        downward[n] -= (above * flux.at(n) + below * flux.z(n, 1)) / (above + below);
    }
}
