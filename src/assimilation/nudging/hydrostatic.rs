//! The temperature that goes with a change of the surface pressure, and the pressure aloft that goes with both;
//! sections 3.8.1 and 3.8.4.

use multiversion::multiversion;

use crate::config::observations::{Balance, Correction};
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{exp, max, min, select};
use crate::state::Atmosphere;
use crate::thermo::{GRAVITY, R_DRY};

/// The correction is at least so deep (Pa), on the highest mountains too.
const LEAST_DEPTH: Real = 5000.0;

/// How a change of the surface pressure fades with height.
#[derive(Clone, Copy)]
pub struct Fading {
    correction: Correction,
    top: Real,
}

impl Fading {
    pub fn new(balance: &Balance) -> Self {
        Self { correction: balance.correction, top: balance.top }
    }

    /// The share that is left at the pressure `p` over one of `base`; eq. 3.87.
    #[inline(always)]
    pub fn share(self, p: Real, base: Real) -> Real {
        let top = min(self.top, base - LEAST_DEPTH);
        let eta = max(p - top, 0.0) / (base - top);
        let of_geopotential = select(self.correction == Correction::None, 1.0, 0.5 * eta * (1.0 + eta)) * p / base;
        select(
            self.correction == Correction::OfPressure,
            eta * eta * exp(0.125 * (1.0 - eta * eta * eta)),
            of_geopotential,
        )
    }

    /// The factor on an increment that is carried from ground at one pressure to ground at another; eq. 3.84.
    #[inline(always)]
    pub fn carried(self, from: Real, to: Real) -> Real {
        let share = self.share(min(from, to), max(from, to));
        select(to <= from, share, 1.0 / max(share, 0.1))
    }
}

/// The slabs of one row of air, and of small changes to it.
pub struct Layers {
    ni: usize,
    pub p: Vec<Real>,
    pub t: Vec<Real>,
    /// T_v / T - 1, and the specific volume.
    pub moisture: Vec<Real>,
    volume: Vec<Real>,
    /// The relative change of the virtual temperature, and the change of pressure.
    pub swelling: Vec<Real>,
    pub dp: Vec<Real>,
    spare: Vec<Real>,
}

impl Layers {
    pub fn new(grid: &Grid) -> Self {
        let [p, t, moisture, volume, swelling, dp, spare] = [0; 7].map(|_| vec![0.0; grid.nk * grid.ni]);
        Self { ni: grid.ni, p, t, moisture, volume, swelling, dp, spare }
    }

    /// Takes the air of row `j`.
    pub fn load(&mut self, grid: &Grid, air: &Atmosphere, j: usize) {
        air.tracers.moisture(j, &mut self.moisture);
        self.complete(grid, [air.flow.p.slab(j), air.flow.t.slab(j)], j);
    }

    /// The same from the perturbations of pressure and temperature, once the moisture is there.
    pub fn complete(&mut self, grid: &Grid, [p, t]: [&[Real]; 2], j: usize) {
        let Self { p: whole_p, t: whole_t, volume, moisture, .. } = self;
        complete(whole_p, whole_t, volume, [grid.p0.slab(j), p, grid.t0.slab(j), t, moisture]);
    }

    /// The start of the lowest layer.
    pub fn lowest(&self) -> usize {
        self.p.len() - self.ni
    }

    /// Finds `dp` from that of the lowest layer and the `swelling`, so that the equation for w feels neither.
    /// `p` is the pressure perturbation.
    pub fn integrate(&mut self, grid: &Grid, p: &[Real], j: usize) {
        integrate(self, grid, p, j);
    }

    /// Finds the `swelling` and the `dp` of a rise of the lowest layer's pressure by 1 Pa; eqs. 3.90 to 3.93.
    pub fn correct(&mut self, fading: Fading, grid: &Grid, p: &[Real], j: usize) {
        let (ni, lowest) = (self.ni, self.lowest());
        self.swelling.fill(0.0);
        self.dp[lowest..].fill(1.0);
        self.integrate(grid, p, j);
        if fading.correction == Correction::None {
            return;
        }
        self.spare.copy_from_slice(&self.dp);
        guess_swelling(self, fading, grid, j);
        self.dp[lowest..].fill(0.0);
        self.integrate(grid, p, j);
        // The guess is scaled so that nothing is left at the top.
        for i in 0..ni {
            self.spare[i] /= -min(self.dp[i], -1e-10);
        }
        let (scales, plain) = self.spare.split_at(ni);
        let below_top = self.dp[ni..].chunks_mut(ni).zip(self.swelling[ni..].chunks_mut(ni)).zip(plain.chunks(ni));
        for ((dp, swelling), plain) in below_top {
            for i in 0..ni {
                (dp[i], swelling[i]) = (plain[i] + scales[i] * dp[i], scales[i] * swelling[i]);
            }
        }
        self.dp[..ni].fill(0.0);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn complete(p: &mut [Real], t: &mut [Real], volume: &mut [Real], [p0, rest_p, t0, rest_t, moisture]: [&[Real]; 5]) {
    let len = p.len();
    let (p0, rest_p, t0, rest_t, moisture) = (&p0[..len], &rest_p[..len], &t0[..len], &rest_t[..len], &moisture[..len]);
    for (n, ((p, t), volume)) in p.iter_mut().zip(t).zip(volume).enumerate() {
        (*p, *t) = (p0[n] + rest_p[n], t0[n] + rest_t[n]);
        *volume = R_DRY * *t * (1.0 + moisture[n]) / *p;
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn guess_swelling(layers: &mut Layers, fading: Fading, grid: &Grid, j: usize) {
    let (ni, base) = (layers.ni, &layers.p[layers.lowest()..][..layers.ni]);
    for k in 0..grid.nk {
        let [p, volume, rdz] = [&layers.p[..], &layers.volume, grid.rdz.slab(j)].map(|slab| &slab[k * ni..][..ni]);
        let swelling = &mut layers.swelling[k * ni..][..ni];
        for i in 0..ni {
            let half = 0.5 * GRAVITY / (volume[i] * rdz[i]);
            let slope = (fading.share(p[i] + half, base[i]) - fading.share(p[i] - half, base[i])) / (2.0 * half);
            swelling[i] = fading.share(p[i], base[i]) / p[i] - slope;
        }
    }
}

/// The change of the balance of [`crate::dynamics::make_hydrostatic`] is zero on each half level.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn integrate(layers: &mut Layers, grid: &Grid, perturbation: &[Real], j: usize) {
    let ni = layers.ni;
    for k in (1..grid.nk).rev() {
        let slabs =
            [&layers.p[..], &layers.volume, &layers.swelling, perturbation, grid.rdz.slab(j), grid.rho0.slab(j)];
        let [p, volume, swelling, rest, rdz, rho0] =
            slabs.map(|slab| [&slab[(k - 1) * ni..][..ni], &slab[k * ni..][..ni]]);
        let (above, below) = layers.dp[(k - 1) * ni..][..2 * ni].split_at_mut(ni);
        for i in 0..ni {
            let rdz_half = 2.0 * rdz[0][i] * rdz[1][i] / (rdz[0][i] + rdz[1][i]);
            let (gradient, weights) =
                ((rest[1][i] - rest[0][i]) * rdz_half, [rdz[0][i] * volume[0][i], rdz[1][i] * volume[1][i]]);
            let lifts =
                [weights[0] * (gradient + GRAVITY * rho0[0][i]), weights[1] * (gradient + GRAVITY * rho0[1][i])];
            let stiffness = (weights[0] + weights[1]) * rdz_half;
            let buoyancy = lifts[0] * swelling[0][i] + lifts[1] * (swelling[1][i] - below[i] / p[1][i]);
            above[i] = (buoyancy + stiffness * below[i]) / (stiffness + lifts[0] / p[0][i]);
        }
    }
}
