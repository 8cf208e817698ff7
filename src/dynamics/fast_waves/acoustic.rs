//! The coefficients of the linearised acoustic and gravity wave terms: p, T and 1 / rho, frozen at the start of the
//! time step.

use multiversion::multiversion;

use crate::field::{Field, Real, Span, Stencil};
use crate::grid::Grid;
use crate::state::Flow;
use crate::thermo::{CP_DRY, CV_DRY, DRY_LAPSE_RATE, GRAVITY, R_DRY};

/// `cp / cv`.
pub const GAMMA: Real = CP_DRY / CV_DRY;

/// Valid in the halo too.
pub struct AcousticCoefficients {
    /// Pa.
    pub pressure: Field,
    /// K.
    pub temperature: Field,
    /// 1 / density (m3/kg).
    pub volume: Field,
}

impl AcousticCoefficients {
    pub fn new(grid: &Grid) -> Self {
        Self { pressure: grid.layer_field(), temperature: grid.layer_field(), volume: grid.layer_field() }
    }

    pub fn fields_mut(&mut self) -> [&mut Field; 3] {
        [&mut self.pressure, &mut self.temperature, &mut self.volume]
    }

    /// Fills the slabs of [`Self::fields_mut`] for row `j`.
    pub fn fill(
        [pressure, temperature, volume]: [&mut [Real]; 3],
        grid: &Grid,
        flow: &Flow,
        moisture: &[Real],
        j: usize,
    ) {
        fill(pressure, temperature, volume, grid, flow, moisture, j);
    }

    /// `rho N` (kg/m3/s) under the lid, where N is the Brunt-Vaisala frequency.
    pub(super) fn impedance(&self, grid: &Grid, j: usize, i: usize) -> Real {
        /// The least N^2 (1/s2). A neutral layer carries no waves, and the response of the lid would be unbounded.
        const MIN_N_SQUARED: Real = 1e-5;
        let [upper, lower] = [0, 1].map(|k| self.temperature[[j, k, i]]);
        let gradient = (upper - lower) / (grid.layer_height([j, 0, i]) - grid.layer_height([j, 1, i])) as Real;
        (GRAVITY / upper * (gradient + DRY_LAPSE_RATE)).max(MIN_N_SQUARED).sqrt() / self.volume[[j, 0, i]]
    }

    #[inline(always)]
    pub(super) fn layers<'a>(&'a self, grid: &'a Grid, span: Span, j: usize) -> AcousticStencil<'a> {
        AcousticStencil {
            pressure: span.read(&self.pressure, j),
            temperature: span.read(&self.temperature, j),
            rho0: span.read(&grid.rho0, grid.terrain_row(j)),
            t0_gradient: span.read(&grid.t0_gradient, grid.terrain_row(j)),
            rdz: span.read(&grid.rdz, grid.terrain_row(j)),
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn fill(
    pressure: &mut [Real],
    temperature: &mut [Real],
    volume: &mut [Real],
    grid: &Grid,
    flow: &Flow,
    moisture: &[Real],
    j: usize,
) {
    let span = grid.whole_slab();
    let (pressure, temperature, volume) = (span.write(pressure), span.write(temperature), span.write(volume));
    let (p0, t0, moisture) =
        (span.read(&grid.p0, grid.terrain_row(j)), span.read(&grid.t0, grid.terrain_row(j)), span.read_slab(moisture));
    let (p_prime, t_prime) = (span.read(&flow.p, j), span.read(&flow.t, j));
    for n in span.points() {
        let (p, t) = (p0.at(n) + p_prime.at(n), t0.at(n) + t_prime.at(n));
        (pressure[n], temperature[n], volume[n]) = (p, t, R_DRY * t * (1.0 + moisture.at(n)) / p);
    }
}

#[derive(Clone, Copy)]
pub(super) struct AcousticStencil<'a> {
    pressure: Stencil<'a>,
    temperature: Stencil<'a>,
    rho0: Stencil<'a>,
    t0_gradient: Stencil<'a>,
    rdz: Stencil<'a>,
}

impl AcousticStencil<'_> {
    /// The layer `dk` levels below point `n`.
    #[inline(always)]
    pub fn at(&self, n: usize, dk: isize) -> AcousticCell {
        AcousticCell {
            pressure: self.pressure.z(n, dk),
            temperature: self.temperature.z(n, dk),
            rho0: self.rho0.z(n, dk),
            t0_gradient: self.t0_gradient.z(n, dk),
            rdz: self.rdz.z(n, dk),
        }
    }
}

/// One cell, and the fast terms of its equations.
#[derive(Clone, Copy)]
pub(super) struct AcousticCell {
    pressure: Real,
    temperature: Real,
    rho0: Real,
    t0_gradient: Real,
    pub rdz: Real,
}

/// Changes of p' (Pa) and T' (K).
#[derive(Clone, Copy)]
pub(super) struct Increments {
    pub p: Real,
    pub t: Real,
}

impl AcousticCell {
    /// The adiabatic changes of p' and T' for a relative `expansion` (divergence times time) and a vertical
    /// `displacement` (m).
    #[inline(always)]
    pub fn response(self, expansion: Real, displacement: Real) -> Increments {
        Increments {
            p: GRAVITY * self.rho0 * displacement - GAMMA * self.pressure * expansion,
            t: -(self.t0_gradient * displacement + (GAMMA - 1.0) * self.temperature * expansion),
        }
    }

    /// The fast part of the buoyancy (m/s2), `g (T'/T - p'/p)`, for the perturbations `p` and `t`.
    #[inline(always)]
    pub fn buoyancy(self, p: Real, t: Real) -> Real {
        GRAVITY * (t * self.pressure - p * self.temperature) * (1.0 / (self.temperature * self.pressure))
    }
}
