//! The prognostic equation of the turbulent kinetic energy (TKE) `e = q^2 / 2` in a column.
//!
//! ```text
//! de/dt = K_M |dv/dz|^2 - K_H N^2 - q^3 / (B1 l) + vertical diffusion + circulation term + extra sources
//! ```

use multiversion::multiversion;

use super::MIN_VELOCITY;
use super::circulation::{self, CirculationScales};
use super::diffusion::{DiffusionCells, VerticalDiffusion, down_gradient, smooth_vertically};
use super::profiles::{MeanProfiles, inner_half_levels};
use super::scheme::TurbulenceRow;
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{lerp, max, min, select, square};

#[derive(Clone, Copy)]
pub struct TkeOptions {
    pub dt: Real,
    /// Whether the surface exerts a stress. TKE then diffuses from the surface level.
    pub has_surface_drag: bool,
    /// The diffusivity of TKE is `diffusion l q`.
    pub diffusion: Real,
    /// If that diffusion is explicit, the fraction of its stability limit that it may use; `securi`.
    pub explicit_safety: Option<Real>,
    /// The upper limit on buoyant destruction over shear production.
    pub max_flux_richardson: Option<Real>,
    /// `q^3` is at least this times l times the production; `tkesecu` in ICON 2024.10.
    pub realisability_factor: Real,
    pub circulation: Option<CirculationScales>,
    /// The weight of the old q in the new one (`tkesmot`), and of the vertical neighbours in an explicit flux
    /// (`wichfakt`).
    pub time_smoothing: Real,
    pub vertical_smoothing: Real,
}

/// Slabs of scratch memory. The cells are the half levels between the layers, so interface `k` is layer `k - 1`.
pub struct TkeSolver {
    diffusion: VerticalDiffusion,
    energy: Vec<Real>,
    rate: Vec<Real>,
    inverse_mass: Vec<Real>,
    conductance: Vec<Real>,
    circulation: Vec<Real>,
    /// The lower limit on `q^3` (m3/s3).
    least_cube: Vec<Real>,
    spare: Vec<Real>,
}

impl TkeSolver {
    pub fn new(grid: &Grid, dt: Real) -> Self {
        let slab = || grid.scratch_slab();
        Self {
            diffusion: VerticalDiffusion::new(grid, dt),
            energy: slab(),
            rate: slab(),
            inverse_mass: slab(),
            conductance: slab(),
            circulation: slab(),
            least_cube: slab(),
            spare: slab(),
        }
    }

    /// Advances q by one step. `land` is the land fraction of row `j`.
    pub fn advance(
        &mut self,
        options: TkeOptions,
        grid: &Grid,
        j: usize,
        air: &MeanProfiles,
        land: &[Real],
        turb: &mut TurbulenceRow,
    ) {
        let (ni, nk) = (grid.ni, grid.nk);
        find_conductance(self, options, grid, air, turb.q, j);
        down_gradient(&mut self.diffusion.flux[ni..], &self.conductance[ni..], &self.energy, &self.energy[ni..]);
        if options.explicit_safety.is_some() {
            smooth_vertically(&mut self.diffusion.flux, &mut self.spare, ni, 1..nk + 1, options.vertical_smoothing);
            self.conductance.fill(0.0);
        }
        if let Some(scales) = options.circulation {
            circulation::find_flux(&mut self.circulation, grid, air, turb.k_heat, land, scales);
            smooth_vertically(&mut self.circulation, &mut self.spare, ni, 0..nk + 1, options.vertical_smoothing);
            circulation::add_to_layers(&mut self.diffusion.flux[ni..], &self.circulation, grid, &air.length);
        }
        find_sources(self, options, grid, air, turb);
        let cells = DiffusionCells {
            levels: 1..nk,
            columns: 0..ni,
            inverse_mass: &self.inverse_mass,
            conductance: &self.conductance,
        };
        self.diffusion.solve(&cells, &mut self.rate);
        update_q(turb.q, self, options, grid);
    }
}

/// Sets the energy, and the conductance for its diffusivity `diffusion l q`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_conductance(
    budget: &mut TkeSolver,
    options: TkeOptions,
    grid: &Grid,
    air: &MeanProfiles,
    q: &[Real],
    j: usize,
) {
    let (ni, span) = (grid.ni, grid.whole_slab());
    budget.energy.iter_mut().zip(q).for_each(|(energy, q)| *energy = 0.5 * q * q);
    let (rho, rdz) = (span.read_slab(&air.density), span.read(&grid.rdz, j));
    let (q, length, conductance) = (span.read_slab(q), span.read_slab(&air.length), &mut budget.conductance[ni..]);
    let (conductance, factor) = (span.write(conductance), 0.5 * options.diffusion);
    for n in span.points() {
        conductance[n] = factor * (length.at(n) * q.at(n) + length.z(n, 1) * q.z(n, 1)) * rho.at(n) * rdz.at(n);
    }
    if let Some(safety) = options.explicit_safety {
        // The stability limit of explicit diffusion. A half level's cell takes half of each adjacent layer, and cannot
        // lose more than that in one step.
        let share = 0.5 * safety / options.dt;
        for n in span.points() {
            conductance[n] = min(conductance[n], share * rho.at(n) / rdz.at(n));
        }
    }
    conductance[..ni].fill(0.0);
    if !options.has_surface_drag {
        conductance[(grid.nk - 1) * ni..].fill(0.0);
    }
}

/// Sets the local TKE tendency. The dissipation is implicit, which reduces this tendency and the diffusion by one
/// factor.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_sources(budget: &mut TkeSolver, options: TkeOptions, grid: &Grid, air: &MeanProfiles, turb: &TurbulenceRow) {
    let (span, dt) = (inner_half_levels(grid), options.dt);
    let [max_rf, unlimited] = options.max_flux_richardson.map_or([0.0, Real::INFINITY], |max_rf| [max_rf, 0.0]);
    let (shear, n2, extra) = (span.slice(&air.shear), span.slice(&air.n_squared), span.slice(&air.source));
    let (k_momentum, k_heat, length) = (span.slice(turb.k_momentum), span.slice(turb.k_heat), span.slice(&air.length));
    let (rate, least_cube) = (span.write(&mut budget.rate), span.write(&mut budget.least_cube));
    for n in span.points() {
        let (shear_production, buoyancy_loss) = (k_momentum[n] * shear[n] + extra[n], k_heat[n] * n2[n]);
        let production = shear_production - min(buoyancy_loss, max_rf * shear_production + unlimited);
        (rate[n], least_cube[n]) = (production, options.realisability_factor * length[n] * production);
    }
    let (rho, rdz, inverse_mass) =
        (span.read_slab(&air.density), span.slice(&air.rdz), span.write(&mut budget.inverse_mass));
    let (q, length) = (span.slice(turb.q), span.slice(&air.dissipation_length));
    for n in span.points() {
        let (rho, implicit_length) = (0.5 * (rho.z(n, -1) + rho.at(n)), length[n] + 2.0 * dt * q[n]);
        let damping = 1.0 / (rho * implicit_length);
        rate[n] = rho * damping * (length[n] * rate[n] - square(q[n]) * q[n]);
        inverse_mass[n] = damping * length[n] * rdz[n];
    }
}

/// One step of Halley's method from `guess` to the cube root of `cube`. It never passes the root.
#[inline(always)]
fn towards_cube_root(cube: Real, guess: Real) -> Real {
    let guess_cubed = square(guess) * guess;
    guess * (guess_cubed + 2.0 * cube) / (2.0 * guess_cubed + cube)
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn update_q(q: &mut [Real], budget: &TkeSolver, options: TkeOptions, grid: &Grid) {
    let (span, dt, smoothing) = (inner_half_levels(grid), options.dt, options.time_smoothing);
    let [energy, rate, least_cube] = [&budget.energy, &budget.rate, &budget.least_cube].map(|slab| span.slice(slab));
    let q = span.write(q);
    for n in span.points() {
        let new = lerp(max(2.0 * (energy[n] + dt * rate[n]), MIN_VELOCITY * MIN_VELOCITY).sqrt(), q[n], smoothing);
        let least = select(square(new) * new < least_cube[n], towards_cube_root(least_cube[n], q[n]), 0.0);
        q[n] = max(new, least);
    }
}
