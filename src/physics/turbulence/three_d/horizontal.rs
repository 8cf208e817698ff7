//! The explicit, horizontal part of isotropic diffusion, with the diffusivities of the last step.
//!
//! The stress is `rho K D_ij`. Of its vertical part, the diffusion of `w` is solved here, and `rho K du/dz` is left
//! to the columns.

use multiversion::multiversion;

use super::lattice::{Cells, Spreading};
use super::{Tools, strain};
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::{max, min, square};
use crate::parallel::{PerThread, for_each_slab, for_each_slab_with};
use crate::physics::TimeSteps;
use crate::physics::turbulence::CALM;
use crate::physics::turbulence::diffusion::{self, VerticalDiffusion, down_gradient};
use crate::physics::turbulence::mixing::{OVER_IMPLICIT, average};
use crate::state::{Atmosphere, ClosureFields, Flow};
use crate::thermo::{DRY_LAPSE_RATE, density};

/// The largest factor on a diffusivity: that of the normal stresses.
const LARGEST_FACTOR: Real = 2.0;

pub struct HorizontalMixing {
    time_steps: TimeSteps,
    /// The diffusivity of TKE over that of momentum, if the TKE is prognostic.
    tke_ratio: Option<Real>,
    /// The largest diffusivity (m2/s) of each layer that is stable.
    limit: Field,
    /// `[inverse mass, weight for momentum, weight for heat]` of the layers, as in [`Cells`].
    layers: [Field; 3],
    /// The first two of those for the half levels, and for the points of `u` or `v`.
    half_levels: [Field; 2],
    faces: [Field; 2],
    /// A variable that the state does not hold.
    derived: Field,
    solvers: PerThread<(VerticalDiffusion, Vec<Real>)>,
}

impl HorizontalMixing {
    pub fn new(grid: &Grid, is_sloping: bool, tke_ratio: Option<Real>, time_steps: TimeSteps) -> Self {
        let [nj, _, ni] = grid.part.shape(1);
        let limit = Field::from_fn(grid.part.shape(grid.nk), |j, k, i| {
            let climb = |others: [[usize; 2]; 2]| {
                let rises = others.map(|[y, x]| (grid.layer_height([y, k, x]) - grid.layer_height([j, k, i])).abs());
                if is_sloping { (rises[0].max(rises[1]) * wide(grid.rdz[[j, k, i]])) as Real } else { 0.0 }
            };
            let x = square(grid.rows[j].rdx) * (1.0 + square(climb([[j, i.max(1) - 1], [j, (i + 1).min(ni - 1)]])));
            let y = square(grid.rows[j].rdy) * (1.0 + square(climb([[j.max(1) - 1, i], [(j + 1).min(nj - 1), i]])));
            1.0 / (4.0 * LARGEST_FACTOR * time_steps.span * (x + y))
        });
        let (layers, half_levels) = (|_| grid.layer_field(), |_| grid.half_level_field());
        Self {
            time_steps,
            tke_ratio: tke_ratio.map(|ratio| min(ratio, LARGEST_FACTOR)),
            limit,
            layers: std::array::from_fn(layers),
            half_levels: std::array::from_fn(half_levels),
            faces: std::array::from_fn(layers),
            derived: grid.half_level_field(),
            solvers: PerThread::new(|| (VerticalDiffusion::new(grid, time_steps.span), grid.scratch_slab())),
        }
    }

    /// Adds to the `tendencies` and diffuses q. It uses up the wind's gradients; the halos of `eddies` must be valid.
    pub(super) fn apply(
        &mut self,
        tools: &mut Tools,
        grid: &Grid,
        air: &Atmosphere,
        eddies: &mut ClosureFields,
        tendencies: &mut Atmosphere,
    ) {
        let fields = (self.layers.each_mut(), self.half_levels.each_mut());
        for_each_slab(grid.part.y.widened(2), fields, |j, (mut layers, half_levels)| {
            air.tracers.virtual_increment(j, layers[0]);
            weigh_layers(&mut layers, grid, &air.flow, eddies, self.limit.slab(j), j);
            for (mean, layers) in half_levels.into_iter().zip(layers) {
                average(&mut mean[grid.ni..], layers, &layers[grid.ni..]);
            }
        });
        self.mix_wind(tools, grid, &air.flow, &mut tendencies.flow);
        self.solve_for_w(grid, &air.flow.w, &eddies.momentum_diffusivity, &mut tendencies.flow.w);
        self.mix_scalars(tools, grid, air, tendencies);
        if let Some(ratio) = self.tke_ratio {
            self.mix_energy(tools, grid, &mut eddies.q, ratio);
        }
    }

    fn mix_wind(&mut self, tools: &mut Tools, grid: &Grid, flow: &Flow, rates: &mut Flow) {
        let (Tools { lattices, wind, scratch, .. }, rows) = (tools, grid.part.y.interior());
        for_each_slab_with(rows.clone(), [&mut rates.u, &mut rates.v], scratch, |j, rates, [flux, inverse_mass]| {
            for ((rate, gradient), [di, dj]) in rates.into_iter().zip(&wind.w).zip([[1, 0], [0, 1]]) {
                strain::tilting_flux(flux, grid, gradient, &self.half_levels[1], [di as isize, dj as isize], j);
                average(inverse_mass, self.layers[0].slab(j), &self.layers[0].slab(j + dj)[di..]);
                add_convergence(rate, grid, flux, inverse_mass);
            }
        });
        let ([_, uy], [vx, _], [wx, wy]) = (&mut wind.u, &mut wind.v, &mut wind.w);
        for_each_slab(grid.part.y.widened(1), [uy, vx, wx, wy], |j, slabs| strain::symmetrise(slabs, grid, flow, j));
        for (rate, lattice, gradients, [di, dj]) in
            [(&mut rates.u, &lattices.u, &wind.u, [1, 0]), (&mut rates.v, &lattices.v, &wind.v, [0, 1])]
        {
            for_each_slab(grid.part.y.widened(1), self.faces.each_mut(), |j, faces| {
                for (mean, layers) in faces.into_iter().zip(&self.layers) {
                    average(mean, layers.slab(j), &layers.slab(j + dj)[di..]);
                }
            });
            let (cells, factors) = (cells(&self.faces), [di, dj].map(|along| 1.0 + along as Real));
            for_each_slab_with(rows.clone(), rate, scratch, |j, rate, spare| {
                lattice.spread(rate, grid, Spreading { cells, gradients, factors, supply: None }, spare, j);
            });
        }
        let spreading =
            Spreading { cells: cells(&self.half_levels), gradients: &wind.w, factors: [1.0; 2], supply: None };
        for_each_slab_with(rows, &mut rates.w, scratch, |j, rate, spare| {
            lattices.w.spread(rate, grid, spreading, spare, j)
        });
    }

    /// Adds the normal stress `2 rho K dw/dz`, implicitly.
    fn solve_for_w(&mut self, grid: &Grid, w: &Field, diffusivity: &Field, rate: &mut Field) {
        let ni = grid.ni;
        for_each_slab_with(grid.part.y.interior(), rate, &mut self.solvers, |j, rate, (solver, conductance)| {
            normal_conductance(&mut conductance[ni..], grid, diffusivity, &self.layers[0], j);
            down_gradient(&mut solver.flux[ni..], &conductance[ni..], w.slab(j), &w.slab(j)[ni..]);
            let (inverse_mass, columns) = (self.half_levels[0].slab(j), grid.part.x.interior());
            solver.solve(&diffusion::Cells { levels: 1..grid.nk, columns, inverse_mass, conductance }, rate);
        });
    }

    fn mix_scalars(&mut self, tools: &mut Tools, grid: &Grid, air: &Atmosphere, tendencies: &mut Atmosphere) {
        let Tools { lattices, scalar: gradients, vertical, scratch, .. } = tools;
        // The dry static energy over c_p, whose flux is that of heat.
        let static_energy = &mut self.faces[0];
        for_each_slab(grid.part.y.widened(2), &mut *static_energy, |j, slab| {
            find_static_energy(slab, grid, &air.flow, j)
        });
        // Each of the six faces may take its share of a tracer in the time that the columns look ahead.
        let share = 1.0 / (6.0 * OVER_IMPLICIT * self.time_steps.span);
        let tracers =
            tendencies.tracers.iter_mut().filter_map(|(species, rate)| Some((rate, air.tracers.get(species)?, true)));
        let cells = Cells { inverse_mass: &self.layers[0], weight: &self.layers[2] };
        for (rate, field, is_positive) in tracers.chain([(&mut tendencies.flow.t, &*static_energy, false)]) {
            lattices.mass.find_gradients(gradients, grid, field, vertical);
            let spreading =
                Spreading { cells, gradients, factors: [1.0; 2], supply: is_positive.then_some((field, share)) };
            for_each_slab_with(grid.part.y.interior(), rate, scratch, |j, rate, spare| {
                lattices.mass.spread(rate, grid, spreading, spare, j);
            });
        }
    }

    fn mix_energy(&mut self, tools: &mut Tools, grid: &Grid, q: &mut Field, ratio: Real) {
        let Tools { lattices, scalar: gradients, vertical, scratch, .. } = tools;
        for_each_slab(grid.part.y.widened(2), &mut self.derived, |j, squared| {
            squared.iter_mut().zip(q.slab(j)).for_each(|(squared, q)| *squared = q * q);
        });
        lattices.w.find_gradients(gradients, grid, &self.derived, vertical);
        let spreading = Spreading {
            cells: cells(&self.half_levels),
            gradients,
            factors: [ratio * self.time_steps.dt; 2],
            supply: None,
        };
        for_each_slab_with(grid.part.y.interior(), [&mut self.derived, q], scratch, |j, [squared, q], spare| {
            lattices.w.spread(squared, grid, spreading, spare, j);
            take_root(q, squared, grid);
        });
    }
}

fn cells([inverse_mass, weight]: &[Field; 2]) -> Cells<'_> {
    Cells { inverse_mass, weight }
}

/// Fills the slabs of [`HorizontalMixing::layers`]; the first comes in as the moisture.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn weigh_layers(
    layers: &mut [&mut [Real]; 3],
    grid: &Grid,
    flow: &Flow,
    eddies: &ClosureFields,
    limit: &[Real],
    j: usize,
) {
    let span = grid.whole_slab();
    let [t0, p0, t1, p1, rdz] = [&grid.t0, &grid.p0, &flow.t, &flow.p, &grid.rdz].map(|field| span.read(field, j));
    let [inverse_mass, momentum, heat] = layers.each_mut().map(|slab| span.write(slab));
    for n in span.points() {
        inverse_mass[n] = rdz.at(n) / density(p0.at(n) + p1.at(n), t0.at(n) + t1.at(n), inverse_mass[n]);
    }
    for (weight, diffusivity) in [(momentum, &eddies.momentum_diffusivity), (heat, &eddies.heat_diffusivity)] {
        let (weight, diffusivity, limit) = (span.write(weight), span.read(diffusivity, j), span.slice(limit));
        for n in span.points() {
            weight[n] = min(0.5 * (diffusivity.at(n) + diffusivity.z(n, 1)), limit[n]) / inverse_mass[n];
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn add_convergence(rate: &mut [Real], grid: &Grid, downward: &[Real], inverse_mass: &[Real]) {
    let span = grid.levels(0..grid.nk);
    let (rate, flux, inverse_mass) = (span.write(rate), span.read_slab(downward), span.slice(inverse_mass));
    for n in span.points() {
        rate[n] += inverse_mass[n] * (flux.at(n) - flux.z(n, 1));
    }
}

/// `2 rho K / thickness` of the layers.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn normal_conductance(conductance: &mut [Real], grid: &Grid, diffusivity: &Field, inverse_mass: &Field, j: usize) {
    let span = grid.whole_slab();
    let [k, inverse_mass, rdz] = [diffusivity, inverse_mass, &grid.rdz].map(|field| span.read(field, j));
    let conductance = span.write(conductance);
    for n in span.points() {
        conductance[n] = (k.at(n) + k.z(n, 1)) * square(rdz.at(n)) / inverse_mass.at(n);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_static_energy(energy: &mut [Real], grid: &Grid, flow: &Flow, j: usize) {
    let span = grid.whole_slab();
    let (energy, [t0, t1, z]) = (span.write(energy), [&grid.t0, &flow.t, &grid.hhl].map(|field| span.read(field, j)));
    for n in span.points() {
        energy[n] = t0.at(n) + t1.at(n) + 0.5 * DRY_LAPSE_RATE * (z.at(n) + z.z(n, 1));
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn take_root(q: &mut [Real], squared: &[Real], grid: &Grid) {
    for span in (1..grid.nk).map(|k| grid.level(k)) {
        span.write(q)
            .iter_mut()
            .zip(span.slice(squared))
            .for_each(|(q, squared)| *q = max(*squared, CALM * CALM).sqrt());
    }
}
