//! The tendencies that given diffusivities and transfer coefficients cause.
//!
//! Each tendency comes in as that of the horizontal diffusion, and leaves as the whole.

use multiversion::multiversion;

use super::diffusion::{Cells, VerticalDiffusion, smooth_vertically};
use super::profiles::{Profiles, inner_half_levels};
use super::surface::columns;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{add_scaled, max, min};
use crate::state::Transfer;
use crate::thermo::{CONDENSATION_WARMING, CP_DRY, L_VAPORISATION};

/// Fluxes are taken this many steps ahead. With diffusivities that lag by a step, 1 lets long steps oscillate;
/// Kalnay and Kanamitsu (1988).
pub const OVER_IMPLICIT: Real = 1.5;

/// How the layers are coupled, at the mass points; the terms are those of [`Cells`].
pub struct Coupling {
    pub inverse_mass: Field,
    /// The conductance for momentum includes the drag of the ground; that for scalars is closed there.
    pub momentum: Field,
    pub scalars: Field,
}

impl Coupling {
    pub fn new(grid: &Grid) -> Self {
        Self { inverse_mass: grid.layer_field(), momentum: grid.half_level_field(), scalars: grid.half_level_field() }
    }

    /// In the order that [`couple`] takes.
    pub fn fields_mut(&mut self) -> [&mut Field; 3] {
        [&mut self.inverse_mass, &mut self.momentum, &mut self.scalars]
    }
}

/// Fills row `j` of a [`Coupling`] from the diffusivities `[momentum, heat]`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn couple(
    coupling: &mut [&mut [Real]; 3],
    grid: &Grid,
    air: &Profiles,
    diffusivity: [&[Real]; 2],
    transfer: &Transfer,
    j: usize,
) {
    let [inverse_mass, momentum, scalars] = coupling;
    inverse_mass.iter_mut().zip(grid.rdz.slab(j)).zip(&air.density).for_each(|((x, rdz), rho)| *x = rdz / rho);
    let drag = transfer.momentum.slab(j).iter().zip(transfer.rho_speed.slab(j));
    momentum[grid.nk * grid.ni..].iter_mut().zip(drag).for_each(|(x, (coefficient, flow))| *x = coefficient * flow);
    let span = inner_half_levels(grid);
    let (rho, rdz) = (span.read_slab(&air.density), span.slice(&air.rdz));
    for (conductance, diffusivity) in [momentum, scalars].into_iter().zip(diffusivity) {
        let (conductance, diffusivity) = (span.write(conductance), span.slice(diffusivity));
        for n in span.points() {
            conductance[n] = 0.5 * (rho.z(n, -1) + rho.at(n)) * diffusivity[n] * rdz[n];
        }
    }
}

/// The choices for the diffusion of heat and water.
#[derive(Clone, Copy)]
pub struct ScalarOptions {
    pub dt: Real,
    /// The surface fluxes are those of the start of the step.
    pub flux_condition: bool,
    /// With the correction for subgrid condensation, the weight of its vertical smoothing.
    pub condensation: Option<Real>,
}

/// One row of heat and water: what goes in, and what comes out.
pub struct ScalarRow<'a> {
    pub air: &'a Profiles,
    pub vapour: &'a [Real],
    pub cloud: &'a [Real],
    pub inverse_mass: &'a [Real],
    pub conductance: &'a [Real],
    /// The tendencies.
    pub t_rate: &'a mut [Real],
    pub water_rates: Option<[&'a mut [Real]; 2]>,
    /// The sensible and the latent heat flux at the surface (W/m2); they become those that the step applies.
    pub surface_fluxes: [&'a mut [Real]; 2],
}

/// One thread's solver and scratch memory.
pub struct Mixer {
    diffusion: VerticalDiffusion,
    conductance: Vec<Real>,
    inverse_mass: Vec<Real>,
    correction: Vec<Real>,
}

impl Mixer {
    pub fn new(grid: &Grid, dt: Real) -> Self {
        let slab = || grid.scratch_slab();
        Self {
            diffusion: VerticalDiffusion::new(grid, OVER_IMPLICIT * dt),
            conductance: slab(),
            inverse_mass: slab(),
            correction: slab(),
        }
    }

    /// Sets the tendency of a wind component on the faces between row `j` and its neighbour `[di, dj]`, and the
    /// `stress` that it leaves in the ground there.
    pub fn mix_wind(
        &mut self,
        [rate, stress]: [&mut [Real]; 2],
        grid: &Grid,
        wind: &Field,
        coupling: &Coupling,
        to: [usize; 2],
        j: usize,
    ) {
        let ([di, dj], ground) = (to, grid.nk * grid.ni);
        for (mean, field) in
            [(&mut self.conductance, &coupling.momentum), (&mut self.inverse_mass, &coupling.inverse_mass)]
        {
            average(mean, field.slab(j), &field.slab(j + dj)[di..]);
        }
        self.diffusion.set_layer_flux(&self.conductance, wind.slab(j));
        let drag = self.conductance[ground..].iter().zip(wind.row(j, grid.nk - 1));
        self.diffusion.flux[ground..].iter_mut().zip(drag).for_each(|(flux, (drag, wind))| *flux = drag * wind);
        self.diffusion.solve(&layers(grid, &self.inverse_mass, &self.conductance), rate);
        for i in grid.part.x.interior() {
            let change = self.diffusion.lead * rate[ground - grid.ni + i];
            stress[i] = self.diffusion.flux[ground + i] + self.conductance[ground + i] * change;
        }
    }

    /// Sets the tendency of a tracer that does not pass the ground.
    pub fn mix_tracer(&mut self, rate: &mut [Real], grid: &Grid, tracer: &Field, coupling: &Coupling, j: usize) {
        self.diffusion.set_layer_flux(coupling.scalars.slab(j), tracer.slab(j));
        self.diffusion.solve(&layers(grid, coupling.inverse_mass.slab(j), coupling.scalars.slab(j)), rate);
    }

    /// Sets the tendencies of temperature, vapour and cloud water in row `j`.
    pub fn mix_heat_and_water(
        &mut self,
        row: ScalarRow,
        options: ScalarOptions,
        grid: &Grid,
        transfer: &Transfer,
        j: usize,
    ) {
        let ScalarRow { air, vapour, cloud, inverse_mass, conductance, t_rate, water_rates, surface_fluxes } = row;
        let [sensible, latent] = surface_fluxes;
        let smoothing = options.condensation.filter(|_| water_rates.is_some());
        if let Some(smoothing) = smoothing {
            self.diffusion.set_layer_flux(conductance, cloud);
            gradient_flux(&mut self.correction, grid, conductance, &air.cloud_gradient, &air.rdz);
            add_scaled(&mut self.correction, -1.0, &self.diffusion.flux);
            smooth_vertically(&mut self.correction, &mut self.conductance, grid.ni, 0..grid.nk + 1, smoothing);
        }
        let correct = |mixer: &mut Self, factor| {
            if smoothing.is_some() {
                add_scaled(&mut mixer.diffusion.flux, factor, &mixer.correction);
            }
        };
        self.conductance.copy_from_slice(conductance);
        let ground = Ground { options, rho_speed: transfer.rho_speed.slab(j), inverse_mass };

        gradient_flux(&mut self.diffusion.flux, grid, conductance, &air.t_gradient, &air.rdz);
        correct(self, CONDENSATION_WARMING);
        self.solve_over(&ground, grid, t_rate, transfer.heat.slab(j), sensible, CP_DRY);

        let Some([vapour_rate, cloud_rate]) = water_rates else { return };
        self.diffusion.set_layer_flux(conductance, vapour);
        correct(self, -1.0);
        self.solve_over(&ground, grid, vapour_rate, transfer.vapour.slab(j), latent, L_VAPORISATION);

        self.diffusion.set_layer_flux(conductance, cloud);
        correct(self, 1.0);
        self.diffusion.solve(&layers(grid, inverse_mass, conductance), cloud_rate);
        if smoothing.is_some() {
            cover_shortfall([t_rate, vapour_rate, cloud_rate], vapour, cloud, options.dt);
        }
    }

    /// Solves for a scalar whose surface flux is `energy_flux / energy`, and adds the implicit part to that flux.
    fn solve_over(
        &mut self,
        ground: &Ground,
        grid: &Grid,
        rate: &mut [Real],
        coefficient: &[Real],
        energy_flux: &mut [Real],
        energy: Real,
    ) {
        let (lowest, bottom, lead) = ((grid.nk - 1) * grid.ni, grid.nk * grid.ni, self.diffusion.lead);
        // A given flux stays explicit as far as it cannot take the lowest layer past the surface's value.
        let explicit = if ground.options.flux_condition { 1.0 / lead } else { 0.0 };
        for i in grid.part.x.interior() {
            let conductance = coefficient[i] * ground.rho_speed[i];
            self.conductance[bottom + i] = max(conductance - explicit / ground.inverse_mass[lowest + i], 0.0);
            self.diffusion.flux[bottom + i] = energy_flux[i] * (1.0 / energy);
        }
        self.diffusion.solve(&layers(grid, ground.inverse_mass, &self.conductance), rate);
        for i in grid.part.x.interior() {
            energy_flux[i] += energy * lead * self.conductance[bottom + i] * rate[lowest + i];
        }
    }
}

/// What the lower boundaries of heat and of vapour share.
struct Ground<'a> {
    options: ScalarOptions,
    rho_speed: &'a [Real],
    inverse_mass: &'a [Real],
}

fn layers<'a>(grid: &Grid, inverse_mass: &'a [Real], conductance: &'a [Real]) -> Cells<'a> {
    Cells { levels: 0..grid.nk, columns: grid.part.x.interior(), inverse_mass, conductance }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn average(mean: &mut [Real], a: &[Real], b: &[Real]) {
    mean.iter_mut().zip(a).zip(b).for_each(|((mean, a), b)| *mean = 0.5 * (a + b));
}

/// The downward flux for a `gradient` between the layers; none through the lid.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn gradient_flux(flux: &mut [Real], grid: &Grid, conductance: &[Real], gradient: &[Real], rdz: &[Real]) {
    flux[..grid.ni].fill(0.0);
    let span = inner_half_levels(grid);
    let (flux, conductance, gradient, rdz) =
        (span.write(flux), span.slice(conductance), span.slice(gradient), span.slice(rdz));
    for n in span.points() {
        flux[n] = conductance[n] * gradient[n] / rdz[n];
    }
}

/// Subgrid clouds can export more cloud water or vapour than a layer holds; the other phase then makes up for it.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn cover_shortfall(rates: [&mut [Real]; 3], vapour: &[Real], cloud: &[Real], dt: Real) {
    let (span, rdt) = (columns(rates[0].len()), 1.0 / dt);
    let ([t_rate, vapour_rate, cloud_rate], vapour, cloud) =
        (rates.map(|rate| span.write(rate)), span.slice(vapour), span.slice(cloud));
    for n in span.points() {
        let condensation = max(-cloud[n] * rdt - cloud_rate[n], min(vapour[n] * rdt + vapour_rate[n], 0.0));
        t_rate[n] += CONDENSATION_WARMING * condensation;
        vapour_rate[n] -= condensation;
        cloud_rate[n] = max(cloud_rate[n] + condensation, -cloud[n] * rdt);
    }
}
