//! The mean state and its vertical gradients in one row of columns: shear, stratification, and Blackadar's mixing
//! length.

use multiversion::multiversion;

use super::KARMAN;
use super::clouds::SubgridClouds;
use crate::field::{Real, Span};
use crate::grid::Grid;
use crate::math::{max, square};
use crate::state::{Atmosphere, Flow};
use crate::thermo::{CP_DRY, R_DRY, density};

/// Keeps products of the squared shear (1/s2) clear of subnormal numbers, which are slow.
pub const MIN_SHEAR_SQUARED: Real = 1e-14;

/// Slabs of scratch memory. Those on half levels are valid between the layers.
pub struct MeanProfiles {
    /// Temperature (K), pressure (Pa) and density (kg/m3) of the layers.
    pub(super) t: Vec<Real>,
    pub(super) pressure: Vec<Real>,
    pub density: Vec<Real>,
    /// The wind (m/s) at the mass points.
    pub u: Vec<Real>,
    pub v: Vec<Real>,
    /// On the half levels: 1 / distance between the layers (1/m), and the mean temperature (K).
    pub rdz: Vec<Real>,
    pub t_half: Vec<Real>,
    /// The gradient of potential temperature times the Exner function (K/m).
    pub t_gradient: Vec<Real>,
    /// The effective gradient of cloud water (1/m), with subgrid condensation.
    pub cloud_gradient: Vec<Real>,
    pub(super) clouds: SubgridClouds,
    /// The squared shear `|dv/dz|^2` and the squared Brunt-Vaisala frequency (1/s2).
    pub shear: Vec<Real>,
    pub n_squared: Vec<Real>,
    /// The mixing length l, and the dissipation length `q^3 / dissipation` (m).
    pub length: Vec<Real>,
    pub dissipation_length: Vec<Real>,
    /// The production of TKE (m2/s3) by all but the resolved shear and buoyancy.
    pub source: Vec<Real>,
}

/// The half levels between the layers, in all columns.
#[inline(always)]
pub fn inner_half_levels(grid: &Grid) -> Span {
    Span::new(grid.ni, 1..grid.nk, 0..grid.ni)
}

/// Sets `u` and `v` to the wind at the mass points of row `j`, from level `first` down to where they end.
#[inline(always)]
pub fn wind_at_mass_points([u, v]: [&mut [Real]; 2], flow: &Flow, j: usize, first: usize) {
    let ni = flow.u.shape()[2];
    let [faces, south, north] = [flow.u.slab(j), flow.v.slab(j.max(1) - 1), flow.v.slab(j)].map(|x| &x[first * ni..]);
    u[1..].iter_mut().zip(faces).zip(&faces[1..]).for_each(|((u, west), east)| *u = 0.5 * (west + east));
    // The first column has no west face, as the first row has no south face.
    u.iter_mut().zip(faces).step_by(ni).for_each(|(u, east)| *u = *east);
    v.iter_mut().zip(south).zip(north).for_each(|((v, south), north)| *v = 0.5 * (south + north));
}

impl MeanProfiles {
    pub fn new(grid: &Grid) -> Self {
        let slab = || grid.scratch_slab();
        Self {
            t: slab(),
            pressure: slab(),
            density: slab(),
            u: slab(),
            v: slab(),
            rdz: slab(),
            t_half: slab(),
            t_gradient: slab(),
            cloud_gradient: slab(),
            clouds: SubgridClouds::new(grid),
            shear: slab(),
            n_squared: slab(),
            length: slab(),
            dissipation_length: slab(),
            source: slab(),
        }
    }

    /// Finds all that does not depend on clouds. `roughness` and `asymptote` (m) shape the mixing length.
    pub fn fill(&mut self, grid: &Grid, air: &Atmosphere, roughness: &[Real], asymptote: Real, j: usize) {
        self.fill_air(grid, air, j);
        fill_length(&mut self.length, grid, roughness, asymptote, j);
    }

    /// Finds the layers' values and their gradients.
    pub fn fill_air(&mut self, grid: &Grid, air: &Atmosphere, j: usize) {
        air.tracers.virtual_increment(j, &mut self.density);
        fill_layers(self, grid, &air.flow, j);
        fill_half_levels(self, grid, j);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn fill_layers(profiles: &mut MeanProfiles, grid: &Grid, flow: &Flow, j: usize) {
    let span = grid.whole_slab();
    let [t0, p0, t1, p1] = [&grid.t0, &grid.p0, &flow.t, &flow.p].map(|field| span.read(field, j));
    let (t, p, rho) =
        (span.write(&mut profiles.t), span.write(&mut profiles.pressure), span.write(&mut profiles.density));
    for n in span.points() {
        let (temperature, pressure) = (t0.at(n) + t1.at(n), p0.at(n) + p1.at(n));
        (t[n], p[n], rho[n]) = (temperature, pressure, density(pressure, temperature, rho[n]));
    }
    wind_at_mass_points([&mut profiles.u, &mut profiles.v], flow, j, 0);
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn fill_half_levels(profiles: &mut MeanProfiles, grid: &Grid, j: usize) {
    let (span, MeanProfiles { t, pressure, u, v, rdz, t_half, t_gradient, shear, .. }) =
        (inner_half_levels(grid), profiles);
    let (hhl, u, v) = (span.read(&grid.hhl, j), span.read_slab(u), span.read_slab(v));
    let (rdz, shear) = (span.write(rdz), span.write(shear));
    for n in span.points() {
        let inverse = 2.0 / (hhl.z(n, -1) - hhl.z(n, 1));
        let change = square(u.z(n, -1) - u.at(n)) + square(v.z(n, -1) - v.at(n));
        (rdz[n], shear[n]) = (inverse, max(change * square(inverse), MIN_SHEAR_SQUARED));
    }
    let (t, p) = (span.read_slab(t), span.read_slab(pressure));
    let (t_half, t_gradient) = (span.write(t_half), span.write(t_gradient));
    for n in span.points() {
        let mean = 0.5 * (t.z(n, -1) + t.at(n));
        let adiabatic = 2.0 * R_DRY / CP_DRY * mean * (p.z(n, -1) - p.at(n)) / (p.z(n, -1) + p.at(n));
        (t_half[n], t_gradient[n]) = (mean, (t.z(n, -1) - t.at(n) - adiabatic) * rdz[n]);
    }
}

/// Mixing length (m) at `distance` (m) from the origin of the logarithmic profile; Blackadar (1962).
#[inline(always)]
pub fn mixing_length(distance: Real, asymptote: Real) -> Real {
    KARMAN * distance * asymptote / (distance + asymptote)
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn fill_length(length: &mut [Real], grid: &Grid, roughness: &[Real], asymptote: Real, j: usize) {
    for (k, row) in length.chunks_exact_mut(grid.ni).enumerate() {
        let heights = grid.hhl.row(j, k).iter().zip(grid.hhl.row(j, grid.nk)).zip(roughness);
        row.iter_mut().zip(heights).for_each(|(distance, ((z, ground), z0))| *distance = z - ground + z0);
    }
    length.iter_mut().for_each(|length| *length = mixing_length(*length, asymptote));
}
