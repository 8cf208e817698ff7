//! The equation of the turbulent kinetic energy e = q^2 / 2 in a column.

use multiversion::multiversion;

use super::CALM;
use super::diffusion::{Cells, VerticalDiffusion, down_gradient, smooth_vertically};
use super::eddies::EddyRow;
use super::profiles::{Profiles, inner_half_levels};
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{clamp, lerp, max, min, square};
use crate::thermo::{GRAVITY, R_DRY};

#[derive(Clone, Copy)]
pub struct BudgetOptions {
    pub dt: Real,
    /// Whether energy diffuses from the eddies at the ground.
    pub drags: bool,
    /// The diffusivity of e over `l q`.
    pub diffusion: Real,
    /// If that diffusion is explicit, the share of its stability limit that it may use.
    pub explicit_safety: Option<Real>,
    /// The largest share of the production that the work against buoyancy may take.
    pub most_lifting: Option<Real>,
    /// The size (m) of the thermal patterns of land.
    pub pattern_length: Real,
    /// The weight of the old q in the new, and that of the neighbours in an explicit flux.
    pub time_smoothing: Real,
    pub vertical_smoothing: Real,
}

/// Slabs of scratch memory. The cells are the half levels between the layers, so interface `k` is layer `k - 1`.
pub struct Budget {
    diffusion: VerticalDiffusion,
    energy: Vec<Real>,
    rate: Vec<Real>,
    inverse_mass: Vec<Real>,
    conductance: Vec<Real>,
    circulation: Vec<Real>,
    spare: Vec<Real>,
}

impl Budget {
    pub fn new(grid: &Grid, dt: Real) -> Self {
        let slab = || grid.scratch_slab();
        Self {
            diffusion: VerticalDiffusion::new(grid, dt),
            energy: slab(),
            rate: slab(),
            inverse_mass: slab(),
            conductance: slab(),
            circulation: slab(),
            spare: slab(),
        }
    }

    /// Advances q by one step. `land` is the land fraction of row `j`.
    pub fn advance(
        &mut self,
        options: BudgetOptions,
        (grid, j): (&Grid, usize),
        (air, land): (&Profiles, &[Real]),
        eddies: &mut EddyRow,
    ) {
        let (ni, nk) = (grid.ni, grid.nk);
        find_circulation(&mut self.circulation, grid, air, eddies.diffusivity[1], land, options.pattern_length);
        smooth_vertically(&mut self.circulation, &mut self.spare, ni, 0..nk + 1, options.vertical_smoothing);
        find_conductance(self, options, grid, air, eddies.q, j);
        down_gradient(&mut self.diffusion.flux[ni..], &self.conductance[ni..], &self.energy, &self.energy[ni..]);
        if options.explicit_safety.is_some() {
            smooth_vertically(&mut self.diffusion.flux, &mut self.spare, ni, 1..nk + 1, options.vertical_smoothing);
            self.conductance.fill(0.0);
        }
        find_sources(self, options, grid, air, eddies);
        let cells =
            Cells { levels: 1..nk, columns: 0..ni, inverse_mass: &self.inverse_mass, conductance: &self.conductance };
        self.diffusion.solve(&cells, &mut self.rate);
        take_step(eddies.q, self, options, grid);
    }
}

/// The upward flux of energy (kg/s3) by the circulations that thermal patterns of the land drive in stable air.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_circulation(flux: &mut [Real], grid: &Grid, air: &Profiles, k_heat: &[Real], land: &[Real], pattern: Real) {
    let (span, ni, nk) = (inner_half_levels(grid), grid.ni, grid.nk);
    flux.chunks_exact_mut(ni).for_each(|row| row.copy_from_slice(land));
    let [rho, t, n2, k_heat] = [&air.density, &air.t_half, &air.stratification, k_heat].map(|x| span.read_slab(x));
    let inner = span.write(flux);
    for n in span.points() {
        let stable = max(n2.at(n), 0.0);
        let coherence = pattern * stable * t.at(n) * (R_DRY / (GRAVITY * GRAVITY));
        inner[n] *= 0.5 * (rho.z(n, -1) + rho.at(n)) * coherence * k_heat.at(n) * stable;
    }
    flux.copy_within(ni..2 * ni, 0);
    flux.copy_within((nk - 1) * ni..nk * ni, nk * ni);
}

/// Sets the energy, and the conductance for its diffusivity `diffusion l q`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_conductance(budget: &mut Budget, options: BudgetOptions, grid: &Grid, air: &Profiles, q: &[Real], j: usize) {
    let (ni, span) = (grid.ni, grid.whole_slab());
    budget.energy.iter_mut().zip(q).for_each(|(energy, q)| *energy = 0.5 * q * q);
    let (rho, rdz) = (span.read_slab(&air.density), span.read(&grid.rdz, j));
    let (q, length, conductance) = (span.read_slab(q), span.read_slab(&air.length), &mut budget.conductance[ni..]);
    let (conductance, factor) = (span.write(conductance), 0.5 * options.diffusion);
    for n in span.points() {
        conductance[n] = factor * (length.at(n) * q.at(n) + length.z(n, 1) * q.z(n, 1)) * rho.at(n) * rdz.at(n);
    }
    if let Some(safety) = options.explicit_safety {
        // A half level owns half of each layer beside it, and can give no more than that in one step.
        let share = 0.5 * safety / options.dt;
        for n in span.points() {
            conductance[n] = min(conductance[n], share * rho.at(n) / rdz.at(n));
        }
    }
    conductance[..ni].fill(0.0);
    if !options.drags {
        conductance[(grid.nk - 1) * ni..].fill(0.0);
    }
}

/// Sets the local tendency. Dissipation is implicit, which damps that tendency and the diffusion alike.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_sources(budget: &mut Budget, options: BudgetOptions, grid: &Grid, air: &Profiles, eddies: &EddyRow) {
    let (span, dt) = (inner_half_levels(grid), options.dt);
    let [share, unlimited] = options.most_lifting.map_or([0.0, Real::INFINITY], |share| [share, 0.0]);
    let (rho, rdz, circulation) =
        (span.read_slab(&air.density), span.slice(&air.rdz), span.read_slab(&budget.circulation));
    let (rate, inverse_mass) = (span.write(&mut budget.rate), span.write(&mut budget.inverse_mass));
    for n in span.points() {
        inverse_mass[n] = 2.0 * rdz[n] / (rho.z(n, -1) + rho.at(n));
        rate[n] = 0.5 * inverse_mass[n] * (circulation.z(n, 1) - circulation.z(n, -1));
    }
    let (shear, n2, extra) = (span.slice(&air.shear), span.slice(&air.stratification), span.slice(&air.source));
    let (k_momentum, k_heat) = (span.slice(eddies.diffusivity[0]), span.slice(eddies.diffusivity[1]));
    for n in span.points() {
        let (driving, lifting) = (k_momentum[n] * shear[n] + extra[n], k_heat[n] * n2[n]);
        let production = driving - min(lifting, share * driving + unlimited);
        // The circulations live on the work against buoyancy, and cannot carry off more than is produced.
        rate[n] = production + clamp(rate[n], min(-production, 0.0), max(lifting, 0.0));
    }
    let (q, length) = (span.slice(eddies.q), span.slice(&air.dissipation_length));
    for n in span.points() {
        let damping = 1.0 / (length[n] + 2.0 * dt * q[n]);
        rate[n] = damping * (length[n] * rate[n] - square(q[n]) * q[n]);
        inverse_mass[n] *= damping * length[n];
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn take_step(q: &mut [Real], budget: &Budget, options: BudgetOptions, grid: &Grid) {
    let (span, dt, smoothing) = (inner_half_levels(grid), options.dt, options.time_smoothing);
    let (q, energy, rate) = (span.write(q), span.slice(&budget.energy), span.slice(&budget.rate));
    for n in span.points() {
        q[n] = lerp(max(2.0 * (energy[n] + dt * rate[n]), CALM * CALM).sqrt(), q[n], smoothing);
    }
}
