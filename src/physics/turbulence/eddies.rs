//! The eddies of one row of columns: from the profiles of the air to q and the diffusivities `K = l q S`.

use multiversion::multiversion;

use super::budget::{Budget, BudgetOptions};
use super::mellor_yamada::{Forcing, MellorYamada};
use super::profiles::{Profiles, inner_half_levels, stratify};
use super::{CALM, large_eddy};
use crate::config::turbulence::{Diffusivity, EddyModel, TurbulenceSettings};
use crate::field::{Real, Span};
use crate::grid::Grid;
use crate::math::{add_scaled, max, min, square};
use crate::state::{Atmosphere, Species, Surface};

/// The diagnostic closure keeps `K = RESIDUAL l^2 |dv/dz|` beyond the critical Richardson number.
const RESIDUAL: Diffusivity = Diffusivity { momentum: 0.010, heat: 0.007 };
/// An asymptote (m) that leaves the mixing length at `kappa z`.
const UNBOUNDED: Real = 1e9;

/// The slabs of one row of the eddies; pairs are `[momentum, heat]`.
pub struct EddyRow<'a> {
    pub q: &'a mut [Real],
    pub stability: [&'a mut [Real]; 2],
    pub diffusivity: [&'a mut [Real]; 2],
}

impl<'a> From<[&'a mut [Real]; 5]> for EddyRow<'a> {
    fn from([q, s_momentum, s_heat, k_momentum, k_heat]: [&'a mut [Real]; 5]) -> Self {
        Self { q, stability: [s_momentum, s_heat], diffusivity: [k_momentum, k_heat] }
    }
}

/// What stays the same during a run.
pub struct Scheme {
    pub settings: TurbulenceSettings,
    pub closure: MellorYamada,
    /// Of Blackadar's mixing length (m).
    pub asymptote: Real,
    pub budget: BudgetOptions,
    /// A slab of zeros, for water that the run does not carry.
    dry: Vec<Real>,
}

impl Scheme {
    /// `drags` tells whether the ground takes momentum, and so makes eddies.
    pub fn new(grid: &Grid, settings: &TurbulenceSettings, drags: bool, dt: Real) -> Self {
        let closure = MellorYamada::new(&settings.closure);
        let mellor_yamada = BudgetOptions {
            dt,
            drags,
            diffusion: settings.closure.tke_diffusion,
            explicit_safety: (!settings.implicit_tke_diffusion).then_some(settings.explicit_safety),
            most_lifting: Some(closure.critical_flux_richardson),
            pattern_length: settings.pattern_length,
            time_smoothing: settings.tke_smoothing,
            vertical_smoothing: settings.vertical_smoothing,
        };
        let large_eddy = BudgetOptions {
            diffusion: 2.0 * large_eddy::MOMENTUM_STABILITY,
            most_lifting: None,
            pattern_length: 0.0,
            time_smoothing: 0.0,
            ..mellor_yamada
        };
        Self {
            settings: settings.clone(),
            closure,
            // Eddies larger than a cell are the business of the dynamics.
            asymptote: min(settings.asymptotic_length, (grid.spacing[0] * grid.spacing[1]).sqrt() as Real),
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
        self.budget.diffusion / if is_large_eddy { large_eddy::MOMENTUM_STABILITY } else { self.closure.neutral()[0] }
    }

    /// Fills `profiles` for row `j`.
    pub fn read_row(
        &self,
        profiles: &mut Profiles,
        eddies: &EddyRow,
        (grid, j): (&Grid, usize),
        air: &Atmosphere,
        surface: &Surface,
    ) {
        let variance_factor = if self.settings.model.is_large_eddy() {
            profiles.fill(grid, air, surface.roughness.slab(j), UNBOUNDED, j);
            large_eddy::fit_length_to_cells(profiles, grid, j);
            large_eddy::VARIANCE_FACTOR
        } else {
            profiles.fill(grid, air, surface.roughness.slab(j), self.asymptote, j);
            self.closure.b2
        };
        stratify(profiles, grid, self.water(air, j), eddies.stability[1], self.settings.clouds, variance_factor);
        if self.settings.model == EddyModel::Tke && self.settings.stable_shortening > 0.0 {
            shorten_length(profiles, grid, eddies.q, self.settings.stable_shortening);
        }
    }

    /// Sets the eddies that are in local equilibrium with `air`.
    pub fn equilibrate(&self, eddies: &mut EddyRow, grid: &Grid, air: &Profiles) {
        if self.settings.model.is_large_eddy() {
            large_eddy::equilibrate(eddies, grid, air);
        } else {
            equilibrate(eddies.q, self.closure, grid, air);
            find_stability(eddies, self.closure, grid, air);
        }
        self.find_diffusivity(eddies, grid, air);
    }

    /// Takes the eddies through the step `number`. `land` is the land fraction of row `j`.
    pub fn advance(
        &self,
        eddies: &mut EddyRow,
        (grid, j): (&Grid, usize),
        (air, land): (&mut Profiles, &[Real]),
        budget: &mut Budget,
        number: usize,
    ) {
        let is_due = (number as u64).is_multiple_of(self.settings.update_steps);
        match self.settings.model {
            EddyModel::Diagnostic | EddyModel::Smagorinsky if is_due => return self.equilibrate(eddies, grid, air),
            EddyModel::Diagnostic | EddyModel::Smagorinsky => return,
            EddyModel::Deardorff => large_eddy::shorten_length(air, eddies, grid),
            EddyModel::Tke => {
                air.dissipation_length.fill(0.0);
                add_scaled(&mut air.dissipation_length, self.closure.b1, &air.length);
                if is_due {
                    find_stability(eddies, self.closure, grid, air);
                }
            }
        }
        // The sources take the last step's diffusivities, which made the present gradients; new ones would oscillate.
        budget.advance(self.budget, (grid, j), (air, land), eddies);
        self.find_diffusivity(eddies, grid, air);
    }

    fn find_diffusivity(&self, eddies: &mut EddyRow, grid: &Grid, air: &Profiles) {
        let is_large_eddy = self.settings.model.is_large_eddy();
        let Diffusivity { momentum, heat } = self.settings.least_diffusivity;
        find_diffusivity(eddies, if is_large_eddy { [0.0; 2] } else { [momentum, heat] }, grid, air);
        if self.settings.model == EddyModel::Diagnostic {
            keep_residual(eddies, grid, air);
        }
        eddies.q.copy_within(grid.ni..2 * grid.ni, 0);
    }
}

/// Shortens the mixing length in stable air: `1 / l` grows by `shortening N / q`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn shorten_length(air: &mut Profiles, grid: &Grid, q: &[Real], shortening: Real) {
    let span = inner_half_levels(grid);
    let (length, n2, q) = (span.write(&mut air.length), span.slice(&air.stratification), span.slice(q));
    for n in span.points() {
        length[n] *= q[n] / (q[n] + shortening * length[n] * max(n2[n], 0.0).sqrt());
    }
}

#[inline(always)]
fn forcing(span: Span, air: &Profiles) -> impl Fn(usize) -> Forcing {
    let [length, shear, n2] = [&air.length, &air.shear, &air.stratification].map(|slab| span.read_slab(slab));
    #[inline(always)]
    move |n| Forcing { shear: square(length.at(n)) * shear.at(n), buoyancy: -square(length.at(n)) * n2.at(n) }
}

/// Sets q to its value in local equilibrium.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn equilibrate(q: &mut [Real], closure: MellorYamada, grid: &Grid, air: &Profiles) {
    let span = inner_half_levels(grid);
    let forcing = forcing(span, air);
    let q = span.write(q);
    for n in span.points() {
        q[n] = max(closure.equilibrium(forcing(n)), CALM * CALM).sqrt();
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_stability(eddies: &mut EddyRow, closure: MellorYamada, grid: &Grid, air: &Profiles) {
    let (span, [momentum, heat]) = (inner_half_levels(grid), &mut eddies.stability);
    let (forcing, q, momentum, heat) =
        (forcing(span, air), span.slice(eddies.q), span.write(momentum), span.write(heat));
    for n in span.points() {
        [momentum[n], heat[n]] = closure.stability(q[n], forcing(n));
    }
}

/// `K = l q S`, and no less than `least`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_diffusivity(eddies: &mut EddyRow, least: [Real; 2], grid: &Grid, air: &Profiles) {
    let span = inner_half_levels(grid);
    let (q, length) = (span.slice(eddies.q), span.slice(&air.length));
    for (kind, least) in least.into_iter().enumerate() {
        let (diffusivity, stability) = (span.write(eddies.diffusivity[kind]), span.slice(eddies.stability[kind]));
        for n in span.points() {
            diffusivity[n] = max(length[n] * q[n] * stability[n], least);
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn keep_residual(eddies: &mut EddyRow, grid: &Grid, air: &Profiles) {
    let (span, [momentum, heat]) = (inner_half_levels(grid), &mut eddies.diffusivity);
    let (momentum, heat) = (span.write(momentum), span.write(heat));
    let (length, shear) = (span.slice(&air.length), span.slice(&air.shear));
    for n in span.points() {
        let neutral = square(length[n]) * shear[n].sqrt();
        (momentum[n], heat[n]) = (max(momentum[n], RESIDUAL.momentum * neutral), max(heat[n], RESIDUAL.heat * neutral));
    }
}
