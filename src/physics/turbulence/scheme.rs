//! The turbulence closure in one row of columns: from the mean profiles to `q = sqrt(2 TKE)`, the stability functions
//! `S`, and the eddy diffusivities `K = l q S`.

use multiversion::multiversion;

use super::circulation::CirculationScales;
use super::clouds::find_n_squared;
use super::mellor_yamada::{MellorYamada, StabilityFunctions, TkeForcing};
use super::profiles::{MeanProfiles, inner_half_levels};
use super::tke_equation::{TkeOptions, TkeSolver};
use super::{MIN_VELOCITY, large_eddy};
use crate::config::turbulence::{ClosureKind, Diffusivity, TurbulenceSettings};
use crate::field::{Real, Span};
use crate::grid::Grid;
use crate::math::{add_scaled, max, min, square};
use crate::state::{Atmosphere, Species, Surface};

/// The diagnostic closure keeps `K = RESIDUAL l^2 |dv/dz|` beyond the critical Richardson number.
const RESIDUAL: Diffusivity = Diffusivity { momentum: 0.010, heat: 0.007 };
/// An asymptote (m) that leaves the mixing length at `kappa z`.
const UNBOUNDED: Real = 1e9;

/// The slabs of one row of the turbulence, on the half levels.
pub struct TurbulenceRow<'a> {
    /// `sqrt(2 TKE)` (m/s).
    pub q: &'a mut [Real],
    /// The stability functions S_M and S_H.
    pub s_momentum: &'a mut [Real],
    pub s_heat: &'a mut [Real],
    /// The eddy diffusivities K_M and K_H (m2/s).
    pub k_momentum: &'a mut [Real],
    pub k_heat: &'a mut [Real],
}

impl<'a> From<[&'a mut [Real]; 5]> for TurbulenceRow<'a> {
    fn from([q, s_momentum, s_heat, k_momentum, k_heat]: [&'a mut [Real]; 5]) -> Self {
        Self { q, s_momentum, s_heat, k_momentum, k_heat }
    }
}

/// The settings and constants of the closure.
pub struct TurbulenceScheme {
    pub settings: TurbulenceSettings,
    pub closure: MellorYamada,
    /// Of Blackadar's mixing length (m).
    pub asymptote: Real,
    pub budget: TkeOptions,
    /// A slab of zeros, for water that the run does not carry.
    dry: Vec<Real>,
}

impl TurbulenceScheme {
    /// `has_surface_drag` tells whether the surface exerts a stress, and so produces TKE.
    pub fn new(grid: &Grid, settings: &TurbulenceSettings, has_surface_drag: bool, dt: Real) -> Self {
        let closure = MellorYamada::new(&settings.closure);
        let grid_length = (grid.spacing[0] * grid.spacing[1]).sqrt() as Real;
        let mellor_yamada = TkeOptions {
            dt,
            has_surface_drag,
            diffusion: settings.closure.tke_diffusion,
            explicit_safety: (!settings.implicit_tke_diffusion).then_some(settings.explicit_safety),
            max_flux_richardson: Some(closure.critical_flux_richardson),
            realisability_factor: closure.realisability_factor,
            circulation: (settings.pattern_length > 0.0)
                .then(|| CirculationScales::new(settings.pattern_length, grid_length)),
            time_smoothing: settings.tke_smoothing,
            vertical_smoothing: settings.vertical_smoothing,
        };
        let large_eddy = TkeOptions {
            diffusion: 2.0 * large_eddy::MOMENTUM_STABILITY,
            max_flux_richardson: None,
            realisability_factor: 0.0,
            circulation: None,
            time_smoothing: 0.0,
            ..mellor_yamada
        };
        Self {
            settings: settings.clone(),
            closure,
            // Eddies larger than a grid cell are resolved by the dynamics. ICON takes half of it, but the decay of
            // COSMO's TKE at Eriswil shows the whole.
            asymptote: min(settings.asymptotic_length, grid_length),
            budget: if settings.model.is_large_eddy() { large_eddy } else { mellor_yamada },
            dry: grid.scratch_slab(),
        }
    }

    /// The slabs of vapour and of cloud water in row `j`.
    pub fn water<'a>(&'a self, air: &'a Atmosphere, j: usize) -> [&'a [Real]; 2] {
        [Species::Vapour, Species::Cloud].map(|species| air.tracers.get(species).map_or(&*self.dry, |x| x.slab(j)))
    }

    /// The diffusivity of TKE over that of momentum in neutral air.
    pub fn tke_diffusion_ratio(&self) -> Real {
        let is_large_eddy = self.settings.model.is_large_eddy();
        self.budget.diffusion
            / if is_large_eddy { large_eddy::MOMENTUM_STABILITY } else { self.closure.neutral().momentum }
    }

    /// Fills `profiles` for row `j`.
    pub fn read_row(
        &self,
        profiles: &mut MeanProfiles,
        turb: &TurbulenceRow,
        grid: &Grid,
        j: usize,
        air: &Atmosphere,
        surface: &Surface,
    ) {
        let variance_factor = if self.settings.model.is_large_eddy() {
            profiles.fill(grid, air, surface.roughness.slab(j), UNBOUNDED, j);
            large_eddy::set_filter_width(profiles, grid, j);
            large_eddy::VARIANCE_FACTOR
        } else {
            profiles.fill(grid, air, surface.roughness.slab(j), self.asymptote, j);
            self.closure.b2
        };
        find_n_squared(profiles, (grid, j), self.water(air, j), turb.s_heat, self.settings.clouds, variance_factor);
        if self.settings.model == ClosureKind::Tke && self.settings.stability_correction > 0.0 {
            limit_length_by_stability(profiles, grid, turb.q, self.settings.stability_correction);
        }
    }

    /// Sets the turbulence to local equilibrium with `air`: production equals dissipation (level 2).
    pub fn equilibrate(&self, turb: &mut TurbulenceRow, grid: &Grid, air: &MeanProfiles) {
        if self.settings.model.is_large_eddy() {
            large_eddy::equilibrate(turb, grid, air);
        } else {
            equilibrate(turb.q, self.closure, grid, air);
            find_stability(turb, self.closure, grid, air);
        }
        self.find_diffusivity(turb, grid, air);
    }

    /// Advances the turbulence by the time step `number`. `land` is the land fraction of row `j`.
    pub fn advance(
        &self,
        turb: &mut TurbulenceRow,
        (grid, j): (&Grid, usize),
        air: &mut MeanProfiles,
        land: &[Real],
        budget: &mut TkeSolver,
        number: usize,
    ) {
        let is_due = (number as u64).is_multiple_of(self.settings.update_steps);
        match self.settings.model {
            ClosureKind::Diagnostic | ClosureKind::Smagorinsky if is_due => return self.equilibrate(turb, grid, air),
            ClosureKind::Diagnostic | ClosureKind::Smagorinsky => return,
            ClosureKind::Deardorff => large_eddy::limit_length_by_stability(air, turb, grid),
            ClosureKind::Tke => {
                air.dissipation_length.fill(0.0);
                add_scaled(&mut air.dissipation_length, self.closure.b1, &air.length);
                if is_due {
                    find_stability(turb, self.closure, grid, air);
                }
            }
        }
        // The production terms use the diffusivities of the last step, which are consistent with the present gradients.
        // New ones would make TKE oscillate.
        budget.advance(self.budget, grid, j, air, land, turb);
        self.find_diffusivity(turb, grid, air);
    }

    fn find_diffusivity(&self, turb: &mut TurbulenceRow, grid: &Grid, air: &MeanProfiles) {
        let is_large_eddy = self.settings.model.is_large_eddy();
        let least =
            if is_large_eddy { Diffusivity { momentum: 0.0, heat: 0.0 } } else { self.settings.min_diffusivity };
        find_diffusivity(turb, least, grid, air);
        if self.settings.model == ClosureKind::Diagnostic {
            keep_residual(turb, grid, air);
        }
        turb.q.copy_within(grid.ni..2 * grid.ni, 0);
    }
}

/// Shortens the mixing length in stable air: `1 / l` grows by `shortening N / q`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn limit_length_by_stability(air: &mut MeanProfiles, grid: &Grid, q: &[Real], shortening: Real) {
    let span = inner_half_levels(grid);
    let (length, n2, q) = (span.write(&mut air.length), span.slice(&air.n_squared), span.slice(q));
    for n in span.points() {
        length[n] *= q[n] / (q[n] + shortening * length[n] * max(n2[n], 0.0).sqrt());
    }
}

#[inline(always)]
fn forcing(span: Span, air: &MeanProfiles) -> impl Fn(usize) -> TkeForcing {
    let [length, shear, n2] = [&air.length, &air.shear, &air.n_squared].map(|slab| span.read_slab(slab));
    #[inline(always)]
    move |n| TkeForcing { shear: square(length.at(n)) * shear.at(n), buoyancy: -square(length.at(n)) * n2.at(n) }
}

/// Sets q to its value in local equilibrium.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn equilibrate(q: &mut [Real], closure: MellorYamada, grid: &Grid, air: &MeanProfiles) {
    let span = inner_half_levels(grid);
    let forcing = forcing(span, air);
    let q = span.write(q);
    for n in span.points() {
        q[n] = max(closure.equilibrium(forcing(n)), MIN_VELOCITY * MIN_VELOCITY).sqrt();
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_stability(turb: &mut TurbulenceRow, closure: MellorYamada, grid: &Grid, air: &MeanProfiles) {
    let (span, TurbulenceRow { q, s_momentum: momentum, s_heat: heat, .. }) = (inner_half_levels(grid), turb);
    let (forcing, q, momentum, heat) = (forcing(span, air), span.slice(q), span.write(momentum), span.write(heat));
    for n in span.points() {
        StabilityFunctions { momentum: momentum[n], heat: heat[n] } = closure.stability(q[n], forcing(n));
    }
}

/// `K = l q S`, and no less than `least`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_diffusivity(turb: &mut TurbulenceRow, least: Diffusivity, grid: &Grid, air: &MeanProfiles) {
    let span = inner_half_levels(grid);
    let (q, length) = (span.slice(turb.q), span.slice(&air.length));
    for (diffusivity, stability, least) in
        [(&mut *turb.k_momentum, &*turb.s_momentum, least.momentum), (turb.k_heat, turb.s_heat, least.heat)]
    {
        let (diffusivity, stability) = (span.write(diffusivity), span.slice(stability));
        for n in span.points() {
            diffusivity[n] = max(length[n] * q[n] * stability[n], least);
        }
    }
}

/// The background diffusion of the diagnostic closure; see [`RESIDUAL`].
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn keep_residual(turb: &mut TurbulenceRow, grid: &Grid, air: &MeanProfiles) {
    let span = inner_half_levels(grid);
    let (momentum, heat) = (span.write(turb.k_momentum), span.write(turb.k_heat));
    let (length, shear) = (span.slice(&air.length), span.slice(&air.shear));
    for n in span.points() {
        let neutral = square(length[n]) * shear[n].sqrt();
        (momentum[n], heat[n]) = (max(momentum[n], RESIDUAL.momentum * neutral), max(heat[n], RESIDUAL.heat * neutral));
    }
}
