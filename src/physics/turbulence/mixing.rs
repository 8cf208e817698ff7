//! Implicit vertical diffusion of wind, heat, water and tracers, with the surface fluxes as lower boundary condition.
//!
//! On entry each tendency holds the horizontal diffusion; the vertical diffusion is added.

use multiversion::multiversion;

use super::diffusion::{DiffusionCells, VerticalDiffusion, smooth_vertically};
use super::profiles::{MeanProfiles, inner_half_levels};
use super::scheme::TurbulenceRow;
use super::surface::columns;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{add_scaled, max, min};
use crate::state::Transfer;
use crate::thermo::{CONDENSATION_WARMING, CP_DRY, L_VAPORISATION};

/// The over-implicit weight: fluxes are evaluated this many steps ahead. With diffusivities that lag by a step, a
/// weight of 1 lets long steps oscillate (fibrillation); Kalnay and Kanamitsu (1988).
pub const OVER_IMPLICIT: Real = 1.5;

/// The coefficients of the vertical diffusion at the mass points, as defined in [`DiffusionCells`].
pub struct DiffusionCoefficients {
    pub inverse_mass: Field,
    /// The conductance for momentum includes the surface drag. That for scalars is zero at the surface.
    pub momentum: Field,
    pub scalars: Field,
}

impl DiffusionCoefficients {
    pub fn new(grid: &Grid) -> Self {
        Self { inverse_mass: grid.layer_field(), momentum: grid.half_level_field(), scalars: grid.half_level_field() }
    }

    /// In the order that [`fill_coefficients`] takes.
    pub fn fields_mut(&mut self) -> [&mut Field; 3] {
        [&mut self.inverse_mass, &mut self.momentum, &mut self.scalars]
    }
}

/// Fills row `j` of the [`DiffusionCoefficients`] from the eddy diffusivities.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn fill_coefficients(
    coefficients: &mut [&mut [Real]; 3],
    grid: &Grid,
    air: &MeanProfiles,
    turb: &TurbulenceRow,
    transfer: &Transfer,
    j: usize,
) {
    let [inverse_mass, momentum, scalars] = coefficients;
    inverse_mass.iter_mut().zip(grid.rdz.slab(j)).zip(&air.density).for_each(|((x, rdz), rho)| *x = rdz / rho);
    let drag = transfer.momentum.slab(j).iter().zip(transfer.rho_speed.slab(j));
    momentum[grid.nk * grid.ni..].iter_mut().zip(drag).for_each(|(x, (coefficient, flow))| *x = coefficient * flow);
    let span = inner_half_levels(grid);
    let (rho, rdz) = (span.read_slab(&air.density), span.slice(&air.rdz));
    for (conductance, diffusivity) in [momentum, scalars].into_iter().zip([&*turb.k_momentum, turb.k_heat]) {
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

/// The inputs and outputs of the diffusion of heat and water in one row.
pub struct ScalarRow<'a> {
    pub air: &'a MeanProfiles,
    pub vapour: &'a [Real],
    pub cloud: &'a [Real],
    pub inverse_mass: &'a [Real],
    pub conductance: &'a [Real],
    /// The tendencies.
    pub t_rate: &'a mut [Real],
    pub water_rates: Option<WaterRates<'a>>,
    /// The sensible and latent heat fluxes at the surface (W/m2). The implicit solve corrects them.
    pub sensible: &'a mut [Real],
    pub latent: &'a mut [Real],
}

pub struct WaterRates<'a> {
    pub vapour: &'a mut [Real],
    pub cloud: &'a mut [Real],
}

/// One thread's solver and scratch memory.
pub struct DiffusionSolver {
    diffusion: VerticalDiffusion,
    conductance: Vec<Real>,
    inverse_mass: Vec<Real>,
    correction: Vec<Real>,
}

impl DiffusionSolver {
    pub fn new(grid: &Grid, dt: Real) -> Self {
        let slab = || grid.scratch_slab();
        Self {
            diffusion: VerticalDiffusion::new(grid, OVER_IMPLICIT * dt),
            conductance: slab(),
            inverse_mass: slab(),
            correction: slab(),
        }
    }

    /// Sets the tendency of the wind component on the faces towards the neighbour `to`, and its surface `stress`.
    pub fn mix_wind(
        &mut self,
        [rate, stress]: [&mut [Real]; 2],
        grid: &Grid,
        wind: &Field,
        coefficients: &DiffusionCoefficients,
        to: [usize; 2],
        j: usize,
    ) {
        let ([di, dj], ground) = (to, grid.nk * grid.ni);
        for (mean, field) in
            [(&mut self.conductance, &coefficients.momentum), (&mut self.inverse_mass, &coefficients.inverse_mass)]
        {
            average(mean, field.slab(j), &field.slab(j + dj)[di..]);
        }
        self.diffusion.set_layer_flux(&self.conductance, wind.slab(j));
        let drag = self.conductance[ground..].iter().zip(wind.row(j, grid.nk - 1));
        self.diffusion.flux[ground..].iter_mut().zip(drag).for_each(|(flux, (drag, wind))| *flux = drag * wind);
        self.diffusion.solve(&layers(grid, &self.inverse_mass, &self.conductance), rate);
        for i in grid.part.x.interior() {
            let change = self.diffusion.implicit_time * rate[ground - grid.ni + i];
            stress[i] = self.diffusion.flux[ground + i] + self.conductance[ground + i] * change;
        }
    }

    /// Sets the tendency of a tracer without a surface flux.
    pub fn mix_tracer(
        &mut self,
        rate: &mut [Real],
        grid: &Grid,
        tracer: &Field,
        coefficients: &DiffusionCoefficients,
        j: usize,
    ) {
        self.diffusion.set_layer_flux(coefficients.scalars.slab(j), tracer.slab(j));
        self.diffusion.solve(&layers(grid, coefficients.inverse_mass.slab(j), coefficients.scalars.slab(j)), rate);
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
        let ScalarRow { air, vapour, cloud, inverse_mass, conductance, t_rate, water_rates, sensible, latent } = row;
        let smoothing = options.condensation.filter(|_| water_rates.is_some());
        if let Some(smoothing) = smoothing {
            self.diffusion.set_layer_flux(conductance, cloud);
            gradient_flux(&mut self.correction, grid, conductance, &air.cloud_gradient, &air.rdz);
            add_scaled(&mut self.correction, -1.0, &self.diffusion.flux);
            smooth_vertically(&mut self.correction, &mut self.conductance, grid.ni, 0..grid.nk + 1, smoothing);
        }
        let correct = |solver: &mut Self, factor| {
            if smoothing.is_some() {
                add_scaled(&mut solver.diffusion.flux, factor, &solver.correction);
            }
        };
        self.conductance.copy_from_slice(conductance);
        let lower_boundary = LowerBoundary { options, rho_speed: transfer.rho_speed.slab(j), inverse_mass };

        gradient_flux(&mut self.diffusion.flux, grid, conductance, &air.t_gradient, &air.rdz);
        correct(self, CONDENSATION_WARMING);
        self.solve_with_surface_flux(&lower_boundary, grid, t_rate, transfer.heat.slab(j), sensible, CP_DRY);

        let Some(WaterRates { vapour: vapour_rate, cloud: cloud_rate }) = water_rates else { return };
        self.diffusion.set_layer_flux(conductance, vapour);
        correct(self, -1.0);
        self.solve_with_surface_flux(
            &lower_boundary,
            grid,
            vapour_rate,
            transfer.vapour.slab(j),
            latent,
            L_VAPORISATION,
        );

        self.diffusion.set_layer_flux(conductance, cloud);
        correct(self, 1.0);
        self.diffusion.solve(&layers(grid, inverse_mass, conductance), cloud_rate);
        if smoothing.is_some() {
            fill_negative_water([t_rate, vapour_rate, cloud_rate], vapour, cloud, options.dt);
        }
    }

    /// Solves for a scalar whose surface flux is `energy_flux / energy`, and adds the implicit part to that flux.
    fn solve_with_surface_flux(
        &mut self,
        lower_boundary: &LowerBoundary,
        grid: &Grid,
        rate: &mut [Real],
        coefficient: &[Real],
        energy_flux: &mut [Real],
        energy: Real,
    ) {
        let (lowest, bottom, implicit_time) =
            ((grid.nk - 1) * grid.ni, grid.nk * grid.ni, self.diffusion.implicit_time);
        // With a flux condition, the surface flux is explicit unless it could take the lowest layer past the surface
        // value.
        let explicit = if lower_boundary.options.flux_condition { 1.0 / implicit_time } else { 0.0 };
        for i in grid.part.x.interior() {
            let conductance = coefficient[i] * lower_boundary.rho_speed[i];
            self.conductance[bottom + i] = max(conductance - explicit / lower_boundary.inverse_mass[lowest + i], 0.0);
            self.diffusion.flux[bottom + i] = energy_flux[i] * (1.0 / energy);
        }
        self.diffusion.solve(&layers(grid, lower_boundary.inverse_mass, &self.conductance), rate);
        for i in grid.part.x.interior() {
            energy_flux[i] += energy * implicit_time * self.conductance[bottom + i] * rate[lowest + i];
        }
    }
}

/// What the lower boundaries of heat and of vapour share.
struct LowerBoundary<'a> {
    options: ScalarOptions,
    rho_speed: &'a [Real],
    inverse_mass: &'a [Real],
}

fn layers<'a>(grid: &Grid, inverse_mass: &'a [Real], conductance: &'a [Real]) -> DiffusionCells<'a> {
    DiffusionCells { levels: 0..grid.nk, columns: grid.part.x.interior(), inverse_mass, conductance }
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

/// The subgrid condensation correction can remove more cloud water or vapour than a layer holds. The deficit is taken
/// from the other phase.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn fill_negative_water(rates: [&mut [Real]; 3], vapour: &[Real], cloud: &[Real], dt: Real) {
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
