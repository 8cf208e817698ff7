//! Hydrostatic balancing of the analysis increments: the temperature correction for surface pressure increments
//! (section 3.8.1), and the upper-air pressure correction for all increments of mass (section 3.8.4).

use multiversion::multiversion;

use crate::config::observations::{Balance, TemperatureCorrection};
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{exp, max, min, select};
use crate::state::Atmosphere;
use crate::thermo::{GRAVITY, R_DRY};

/// The least depth (Pa) of the temperature correction, which matters on the highest mountains.
const MIN_DEPTH: Real = 5000.0;

/// The vertical correlation C of pressure increments aloft with that on the lowest level: `Δp = C Δp_s`.
#[derive(Clone, Copy)]
pub struct VerticalCorrelation {
    correction: TemperatureCorrection,
    /// p_top (Pa), the top of the temperature correction.
    top: Real,
}

impl VerticalCorrelation {
    pub fn new(balance: &Balance) -> Self {
        Self { correction: balance.correction, top: balance.top }
    }

    /// C at the pressure `p` over a lowest level at the pressure `surface_p`, with `η = (p - p_top) / (p_s - p_top)`:
    /// - as a correlation of pressure, `C = η² exp((1 - η³) / 8)` (eq. 3.87);
    /// - as a correlation of geopotential, `C = η (1 + η) / 2 · p / p_s`;
    /// - without a temperature correction, `C = p / p_s`.
    #[inline(always)]
    pub fn at(self, p: Real, surface_p: Real) -> Real {
        let top = min(self.top, surface_p - MIN_DEPTH);
        let eta = max(p - top, 0.0) / (surface_p - top);
        let of_geopotential =
            select(self.correction == TemperatureCorrection::None, 1.0, 0.5 * eta * (1.0 + eta)) * p / surface_p;
        select(
            self.correction == TemperatureCorrection::OfPressure,
            eta * eta * exp(0.125 * (1.0 - eta * eta * eta)),
            of_geopotential,
        )
    }

    /// The orographic correction w_oro of an increment that is spread from the surface pressure `from` to the surface
    /// pressure `to`: C upward, and 1 / C, at most 10, downward; eq. 3.84.
    #[inline(always)]
    pub fn orographic_correction(self, from: Real, to: Real) -> Real {
        let correlation = self.at(min(from, to), max(from, to));
        select(to <= from, correlation, 1.0 / max(correlation, 0.1))
    }
}

/// Scratch for the hydrostatic corrections in one slab, indexed `k * ni + i`.
pub struct HydrostaticSlab {
    ni: usize,
    /// The full pressure (Pa) and temperature (K).
    pub p: Vec<Real>,
    pub t: Vec<Real>,
    /// T_v / T - 1.
    pub moisture: Vec<Real>,
    /// The specific volume 1 / ρ (m³/kg).
    specific_volume: Vec<Real>,
    /// ΔT_v / T_v.
    pub relative_dtv: Vec<Real>,
    /// The pressure increment Δp (Pa).
    pub dp: Vec<Real>,
    /// Δp without the temperature correction.
    uncorrected_dp: Vec<Real>,
}

impl HydrostaticSlab {
    pub fn new(grid: &Grid) -> Self {
        let [p, t, moisture, specific_volume, relative_dtv, dp, uncorrected_dp] =
            [0; 7].map(|_| vec![0.0; grid.nk * grid.ni]);
        Self { ni: grid.ni, p, t, moisture, specific_volume, relative_dtv, dp, uncorrected_dp }
    }

    /// Takes the state of slab `j`.
    pub fn load(&mut self, grid: &Grid, air: &Atmosphere, j: usize) {
        air.tracers.virtual_increment(j, &mut self.moisture);
        self.set_thermodynamics(grid, [air.flow.p.slab(j), air.flow.t.slab(j)], j);
    }

    /// Sets the pressure, temperature and specific volume from the perturbations p' and T'. `moisture` must be set
    /// first.
    pub fn set_thermodynamics(&mut self, grid: &Grid, [p, t]: [&[Real]; 2], j: usize) {
        let Self { p: full_p, t: full_t, specific_volume, moisture, .. } = self;
        set_thermodynamics(full_p, full_t, specific_volume, [grid.p0.slab(j), p, grid.t0.slab(j), t, moisture]);
    }

    /// The index at which the lowest level starts.
    pub fn lowest(&self) -> usize {
        self.p.len() - self.ni
    }

    /// The upper-air pressure correction. Integrates `dp` upward from its value on the lowest level, given
    /// `relative_dtv`, so that the increments cause no vertical acceleration. `p` is the pressure perturbation p'.
    pub fn integrate(&mut self, grid: &Grid, p: &[Real], j: usize) {
        integrate(self, grid, p, j);
    }

    /// The temperature correction. Finds `relative_dtv` and `dp` for an increment of 1 Pa on the lowest level; eqs.
    /// 3.90 to 3.93.
    pub fn temperature_correction(&mut self, correlation: VerticalCorrelation, grid: &Grid, p: &[Real], j: usize) {
        let (ni, lowest) = (self.ni, self.lowest());
        self.relative_dtv.fill(0.0);
        self.dp[lowest..].fill(1.0);
        self.integrate(grid, p, j);
        if correlation.correction == TemperatureCorrection::None {
            return;
        }
        self.uncorrected_dp.copy_from_slice(&self.dp);
        guess_relative_dtv(self, correlation, grid, j);
        self.dp[lowest..].fill(0.0);
        self.integrate(grid, p, j);
        // The first guess of ΔT_v is scaled so that Δp = 0 on the top level. The factors take that level's place.
        for i in 0..ni {
            self.uncorrected_dp[i] /= -min(self.dp[i], -1e-10);
        }
        let (scales, uncorrected) = self.uncorrected_dp.split_at(ni);
        let below_top =
            self.dp[ni..].chunks_mut(ni).zip(self.relative_dtv[ni..].chunks_mut(ni)).zip(uncorrected.chunks(ni));
        for ((dp, relative_dtv), uncorrected) in below_top {
            for i in 0..ni {
                (dp[i], relative_dtv[i]) = (uncorrected[i] + scales[i] * dp[i], scales[i] * relative_dtv[i]);
            }
        }
        self.dp[..ni].fill(0.0);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn set_thermodynamics(
    p: &mut [Real],
    t: &mut [Real],
    specific_volume: &mut [Real],
    [p0, p_prime, t0, t_prime, moisture]: [&[Real]; 5],
) {
    let len = p.len();
    let (p0, p_prime, t0, t_prime, moisture) =
        (&p0[..len], &p_prime[..len], &t0[..len], &t_prime[..len], &moisture[..len]);
    for (n, ((p, t), specific_volume)) in p.iter_mut().zip(t).zip(specific_volume).enumerate() {
        (*p, *t) = (p0[n] + p_prime[n], t0[n] + t_prime[n]);
        *specific_volume = R_DRY * *t * (1.0 + moisture[n]) / *p;
    }
}

/// The first guess `ΔT_v / T_v = C / p - ∂C/∂p`, for an increment of 1 Pa on the lowest level.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn guess_relative_dtv(hydrostatic: &mut HydrostaticSlab, correlation: VerticalCorrelation, grid: &Grid, j: usize) {
    let (ni, surface_p) = (hydrostatic.ni, &hydrostatic.p[hydrostatic.lowest()..][..hydrostatic.ni]);
    for k in 0..grid.nk {
        let [p, specific_volume, rdz] =
            [&hydrostatic.p[..], &hydrostatic.specific_volume, grid.rdz.slab(j)].map(|slab| &slab[k * ni..][..ni]);
        let relative_dtv = &mut hydrostatic.relative_dtv[k * ni..][..ni];
        for i in 0..ni {
            let half_thickness = 0.5 * GRAVITY / (specific_volume[i] * rdz[i]);
            let slope = (correlation.at(p[i] + half_thickness, surface_p[i])
                - correlation.at(p[i] - half_thickness, surface_p[i]))
                / (2.0 * half_thickness);
            relative_dtv[i] = correlation.at(p[i], surface_p[i]) / p[i] - slope;
        }
    }
}

/// Solves the discrete hydrostatic equation of [`crate::dynamics::make_hydrostatic`], linearised for the increments, on
/// each half level from the ground up. Index 0 of a pair is the level above, and 1 the level below.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn integrate(hydrostatic: &mut HydrostaticSlab, grid: &Grid, perturbation: &[Real], j: usize) {
    let ni = hydrostatic.ni;
    for k in (1..grid.nk).rev() {
        let slabs = [
            &hydrostatic.p[..],
            &hydrostatic.specific_volume,
            &hydrostatic.relative_dtv,
            perturbation,
            grid.rdz.slab(j),
            grid.rho0.slab(j),
        ];
        let [p, specific_volume, relative_dtv, p_prime, rdz, rho0] =
            slabs.map(|slab| [&slab[(k - 1) * ni..][..ni], &slab[k * ni..][..ni]]);
        let (above, below) = hydrostatic.dp[(k - 1) * ni..][..2 * ni].split_at_mut(ni);
        for i in 0..ni {
            let rdz_half = 2.0 * rdz[0][i] * rdz[1][i] / (rdz[0][i] + rdz[1][i]);
            let (gradient, weights) = (
                (p_prime[1][i] - p_prime[0][i]) * rdz_half,
                [rdz[0][i] * specific_volume[0][i], rdz[1][i] * specific_volume[1][i]],
            );
            let buoyancy_factors =
                [weights[0] * (gradient + GRAVITY * rho0[0][i]), weights[1] * (gradient + GRAVITY * rho0[1][i])];
            let gradient_factor = (weights[0] + weights[1]) * rdz_half;
            let buoyancy = buoyancy_factors[0] * relative_dtv[0][i]
                + buoyancy_factors[1] * (relative_dtv[1][i] - below[i] / p[1][i]);
            above[i] = (buoyancy + gradient_factor * below[i]) / (gradient_factor + buoyancy_factors[0] / p[0][i]);
        }
    }
}
