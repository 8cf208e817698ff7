//! Subgrid-scale condensation: the statistical cloud scheme of Sommeria and Deardorff (1977), and the moist
//! Brunt-Vaisala frequency that it gives.
//!
//! The cover is found in the layers, where the humidity is known. The mean humidity of two layers would lose the top
//! of a cloud under dry air.

use multiversion::multiversion;

use super::profiles::{MeanProfiles, inner_half_levels};
use crate::config::turbulence::TurbulentClouds;
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{clamp, lerp, max, min, select};
use crate::thermo::{
    CONDENSATION_WARMING, GRAVITY, RV_OVER_RD_MINUS_1, saturation_humidity, saturation_humidity_slope,
};

/// Keeps the normalised supersaturation finite in air without fluctuations (kg/kg).
const MIN_SIGMA: Real = 1e-10;
/// The upper limit on the standard deviation of the saturation excess, as a fraction of the saturation humidity;
/// ICON 2024.10, `turb_cloud`. Without it a drop in humidity makes cloud in dry air, then instability, then more cloud.
pub const MAX_RELATIVE_SIGMA: Real = 0.05;

/// Slabs of scratch memory.
pub struct SubgridClouds {
    /// In the layers: the saturation humidity at the liquid-water temperature (kg/kg), and its slope (1/K).
    saturation: Vec<Real>,
    slope: Vec<Real>,
    /// On the half levels: the standard deviation of the saturation excess (kg/kg).
    sigma: Vec<Real>,
    /// The cloud cover of the layers.
    pub cover: Vec<Real>,
}

impl SubgridClouds {
    pub fn new(grid: &Grid) -> Self {
        let slab = || grid.scratch_slab();
        Self { saturation: slab(), slope: slab(), sigma: slab(), cover: slab() }
    }
}

/// The vertical gradients of the variables that condensation conserves.
#[derive(Clone, Copy)]
pub struct ConservedGradients {
    /// Of the liquid-water potential temperature, times the Exner function (K/m).
    pub t_liquid: Real,
    /// Of total water (1/m).
    pub water: Real,
}

impl ConservedGradients {
    /// The gradient of the saturation excess (1/m), where the saturation humidity has the `slope` (1/K).
    #[inline(always)]
    pub fn saturation_excess(self, slope: Real) -> Real {
        self.water - slope * self.t_liquid
    }

    /// The moist N^2 (1/s2), in air of temperature `t` (K).
    #[inline(always)]
    pub fn n_squared(self, t: Real, cloud_gradient: Real) -> Real {
        let warming = (self.t_liquid + CONDENSATION_WARMING * cloud_gradient) / t;
        GRAVITY * (warming + RV_OVER_RD_MINUS_1 * (self.water - cloud_gradient) - cloud_gradient)
    }
}

/// The effective gradient of cloud water (1/m) in the buoyancy flux: that of saturated air, times the cloud `cover`.
#[inline(always)]
pub fn cloud_gradient(cover: Real, saturation_excess_gradient: Real, slope: Real) -> Real {
    cover * saturation_excess_gradient / (1.0 + CONDENSATION_WARMING * slope)
}

/// The cloud cover at the normalised saturation `excess`: a linear approximation of the error function, zero at -1.
#[inline(always)]
pub fn statistical_cover(excess: Real, at_saturation: Real) -> Real {
    clamp(at_saturation * (1.0 + excess), 0.0, 1.0)
}

/// Finds the cloud cover, the effective gradient of cloud water, and N^2, from the slabs `[vapour, cloud]`. The
/// variance of a conserved variable is `B2 S_H l^2` times its squared gradient.
pub fn find_n_squared(
    air: &mut MeanProfiles,
    (grid, j): (&Grid, usize),
    water: [&[Real]; 2],
    heat_stability: &[Real],
    clouds: TurbulentClouds,
    b2: Real,
) {
    match clouds {
        TurbulentClouds::None => air.cloud_gradient.fill(0.0),
        TurbulentClouds::Inert => find_resolved_gradient(air, grid, water[1]),
        TurbulentClouds::GridScale => {
            find_saturation_excess_gradient(air, grid, water);
            air.clouds
                .cover
                .iter_mut()
                .zip(water[1])
                .for_each(|(cover, &cloud)| *cover = select(cloud > 0.0, 1.0, 0.0));
            find_cloud_gradient(air, grid, j);
        }
        TurbulentClouds::Statistical { cover_at_saturation, critical_deficit } => {
            find_saturation_excess_gradient(air, grid, water);
            find_sigma(air, grid, heat_stability, b2);
            find_statistical_cover(&mut air.clouds, grid, water, cover_at_saturation, critical_deficit);
            find_cloud_gradient(air, grid, j);
        }
    }
    find_frequency(air, grid, water);
}

/// The conserved gradients at each of the inner half levels.
#[inline(always)]
fn conserved_gradients<'a>(
    grid: &Grid,
    [vapour, cloud]: [&'a [Real]; 2],
    t_gradient: &'a [Real],
    rdz: &'a [Real],
) -> impl Fn(usize) -> ConservedGradients {
    let span = inner_half_levels(grid);
    let [vapour, cloud, t_gradient, rdz] = [vapour, cloud, t_gradient, rdz].map(|slab| span.read_slab(slab));
    #[inline(always)]
    move |n| {
        let liquid = (cloud.z(n, -1) - cloud.at(n)) * rdz.at(n);
        ConservedGradients {
            t_liquid: t_gradient.at(n) - CONDENSATION_WARMING * liquid,
            water: (vapour.z(n, -1) - vapour.at(n)) * rdz.at(n) + liquid,
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_resolved_gradient(air: &mut MeanProfiles, grid: &Grid, cloud: &[Real]) {
    let span = inner_half_levels(grid);
    let (gradient, cloud, rdz) = (span.write(&mut air.cloud_gradient), span.read_slab(cloud), span.slice(&air.rdz));
    for n in span.points() {
        gradient[n] = (cloud.z(n, -1) - cloud.at(n)) * rdz[n];
    }
}

/// Finds the saturation of the layers, and leaves the gradient of the saturation excess in `cloud_gradient`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_saturation_excess_gradient(air: &mut MeanProfiles, grid: &Grid, water: [&[Real]; 2]) {
    let span = grid.whole_slab();
    let [t, p, cloud] = [&air.t, &air.pressure, water[1]].map(|slab| span.slice(slab));
    let (saturation, slope) = (span.write(&mut air.clouds.saturation), span.write(&mut air.clouds.slope));
    for n in span.points() {
        let t_liquid = t[n] - CONDENSATION_WARMING * cloud[n];
        let saturated = saturation_humidity(t_liquid, p[n]);
        (saturation[n], slope[n]) = (saturated, saturation_humidity_slope(t_liquid, saturated));
    }
    let (span, gradients) = (inner_half_levels(grid), conserved_gradients(grid, water, &air.t_gradient, &air.rdz));
    let (excess_gradient, slope) = (span.write(&mut air.cloud_gradient), span.read_slab(&air.clouds.slope));
    for n in span.points() {
        excess_gradient[n] = gradients(n).saturation_excess(0.5 * (slope.z(n, -1) + slope.at(n)));
    }
}

/// `sigma = l sqrt(B2 S_H) |ds/dz|`. The lid and the ground take the values next to them.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_sigma(air: &mut MeanProfiles, grid: &Grid, heat_stability: &[Real], b2: Real) {
    let (span, ni, nk) = (inner_half_levels(grid), grid.ni, grid.nk);
    let [length, stability, excess_gradient] =
        [&air.length, heat_stability, &air.cloud_gradient].map(|slab| span.slice(slab));
    let sigma = span.write(&mut air.clouds.sigma);
    for n in span.points() {
        sigma[n] = length[n] * (b2 * stability[n]).sqrt() * excess_gradient[n].abs();
    }
    air.clouds.sigma.copy_within(ni..2 * ni, 0);
    air.clouds.sigma.copy_within((nk - 1) * ni..nk * ni, nk * ni);
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_statistical_cover(
    clouds: &mut SubgridClouds,
    grid: &Grid,
    [vapour, cloud]: [&[Real]; 2],
    at_saturation: Real,
    critical_deficit: Real,
) {
    let span = grid.whole_slab();
    let [vapour, cloud, saturation] = [vapour, cloud, &clouds.saturation].map(|slab| span.slice(slab));
    let (cover, half_levels) = (span.write(&mut clouds.cover), span.read_slab(&clouds.sigma));
    for n in span.points() {
        let sigma = min(0.5 * (half_levels.at(n) + half_levels.z(n, 1)), MAX_RELATIVE_SIGMA * saturation[n]);
        let excess = (vapour[n] + cloud[n] - saturation[n]) / (critical_deficit * max(sigma, MIN_SIGMA));
        cover[n] = statistical_cover(excess, at_saturation);
    }
}

/// Turns the gradient of the saturation excess into that of cloud water.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_cloud_gradient(air: &mut MeanProfiles, grid: &Grid, j: usize) {
    let span = inner_half_levels(grid);
    let [cover, slope] = [&air.clouds.cover, &air.clouds.slope].map(|slab| span.read_slab(slab));
    let (gradient, hhl, rdz) = (span.write(&mut air.cloud_gradient), span.read(&grid.hhl, j), span.slice(&air.rdz));
    for n in span.points() {
        let cover = lerp(cover.z(n, -1), cover.at(n), 0.5 * (hhl.z(n, -1) - hhl.at(n)) * rdz[n]);
        let slope = 0.5 * (slope.z(n, -1) + slope.at(n));
        gradient[n] = cloud_gradient(cover, gradient[n], slope);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_frequency(air: &mut MeanProfiles, grid: &Grid, water: [&[Real]; 2]) {
    let (span, gradients) = (inner_half_levels(grid), conserved_gradients(grid, water, &air.t_gradient, &air.rdz));
    let (n_squared, t, cloud) =
        (span.write(&mut air.n_squared), span.slice(&air.t_half), span.slice(&air.cloud_gradient));
    for n in span.points() {
        n_squared[n] = gradients(n).n_squared(t[n], cloud[n]);
    }
}
