//! Three-dimensional turbulence: the explicit horizontal diffusion, with the eddy diffusivities of the last step.
//!
//! The stress is `rho K D_ij`. Of its vertical part, the diffusion of `w` is solved here, and `rho K du/dz` is left
//! to the columns.

use multiversion::multiversion;

use super::staggered::{CellWeights, DiffusionTerms, PositivityLimit};
use super::{Workspace, strain};
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::{max, min, square};
use crate::parallel::{PerThread, for_each_slab, for_each_slab_with};
use crate::physics::TimeSteps;
use crate::physics::turbulence::MIN_VELOCITY;
use crate::physics::turbulence::diffusion::{DiffusionCells, VerticalDiffusion, down_gradient};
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
    /// The [`CellWeights`] of the layers, for momentum and for heat.
    inverse_mass: Field,
    momentum_weight: Field,
    heat_weight: Field,
    /// Those for momentum on the half levels, and at the points of `u` or `v`.
    half_levels: WeightFields,
    faces: WeightFields,
    /// Scratch for q^2.
    q_squared: Field,
    solvers: PerThread<(VerticalDiffusion, Vec<Real>)>,
}

/// The memory behind [`CellWeights`].
struct WeightFields {
    inverse_mass: Field,
    weight: Field,
}

impl WeightFields {
    fn fields_mut(&mut self) -> [&mut Field; 2] {
        [&mut self.inverse_mass, &mut self.weight]
    }

    fn cells(&self) -> CellWeights<'_> {
        CellWeights { inverse_mass: &self.inverse_mass, weight: &self.weight }
    }
}

impl HorizontalMixing {
    pub fn new(grid: &Grid, is_sloping: bool, tke_ratio: Option<Real>, time_steps: TimeSteps) -> Self {
        let [nj, _, ni] = grid.part.shape(1);
        let limit = Field::from_fn(grid.part.shape(grid.nk), |j, k, i| {
            let steepness = |others: [[usize; 2]; 2]| {
                let rises = others.map(|[y, x]| (grid.layer_height([y, k, x]) - grid.layer_height([j, k, i])).abs());
                if is_sloping { (rises[0].max(rises[1]) * wide(grid.rdz[[j, k, i]])) as Real } else { 0.0 }
            };
            let x = square(grid.rows[j].rdx) * (1.0 + square(steepness([[j, i.max(1) - 1], [j, (i + 1).min(ni - 1)]])));
            let y = square(grid.rows[j].rdy) * (1.0 + square(steepness([[j.max(1) - 1, i], [(j + 1).min(nj - 1), i]])));
            1.0 / (4.0 * LARGEST_FACTOR * time_steps.span * (x + y))
        });

        Self {
            time_steps,
            tke_ratio: tke_ratio.map(|ratio| min(ratio, LARGEST_FACTOR)),
            limit,
            inverse_mass: grid.layer_field(),
            momentum_weight: grid.layer_field(),
            heat_weight: grid.layer_field(),
            half_levels: WeightFields { inverse_mass: grid.half_level_field(), weight: grid.half_level_field() },
            faces: WeightFields { inverse_mass: grid.layer_field(), weight: grid.layer_field() },
            q_squared: grid.half_level_field(),
            solvers: PerThread::new(|| (VerticalDiffusion::new(grid, time_steps.span), grid.scratch_slab())),
        }
    }

    /// Adds to the `tendencies` and diffuses q. It overwrites the wind gradients in `work`. The halos of `turb` must
    /// be valid.
    pub(super) fn apply(
        &mut self,
        work: &mut Workspace,
        grid: &Grid,
        air: &Atmosphere,
        turb: &mut ClosureFields,
        tendencies: &mut Atmosphere,
    ) {
        let fields =
            ([&mut self.inverse_mass, &mut self.momentum_weight, &mut self.heat_weight], self.half_levels.fields_mut());
        for_each_slab(grid.part.y.widened(2), fields, |j, (mut layers, half_levels)| {
            air.tracers.virtual_increment(j, layers[0]);
            fill_layer_weights(&mut layers, grid, &air.flow, turb, self.limit.slab(j), j);
            for (mean, layers) in half_levels.into_iter().zip(layers) {
                average(&mut mean[grid.ni..], layers, &layers[grid.ni..]);
            }
        });
        self.mix_wind(work, grid, &air.flow, &mut tendencies.flow);
        self.solve_for_w(grid, &air.flow.w, &turb.momentum_diffusivity, &mut tendencies.flow.w);
        self.mix_scalars(work, grid, air, tendencies);
        if let Some(ratio) = self.tke_ratio {
            self.mix_energy(work, grid, &mut turb.q, ratio);
        }
    }

    fn mix_wind(&mut self, work: &mut Workspace, grid: &Grid, flow: &Flow, rates: &mut Flow) {
        let (Workspace { points, wind, scratch, .. }, rows) = (work, grid.part.y.interior());
        for_each_slab_with(rows.clone(), [&mut rates.u, &mut rates.v], scratch, |j, rates, [flux, inverse_mass]| {
            for ((rate, gradient), [di, dj]) in rates.into_iter().zip(&wind.w).zip([[1, 0], [0, 1]]) {
                strain::dw_dx_stress(flux, grid, gradient, &self.half_levels.weight, [di as isize, dj as isize], j);
                average(inverse_mass, self.inverse_mass.slab(j), &self.inverse_mass.slab(j + dj)[di..]);
                add_convergence(rate, grid, flux, inverse_mass);
            }
        });
        let ([_, uy], [vx, _], [wx, wy]) = (&mut wind.u, &mut wind.v, &mut wind.w);
        for_each_slab(grid.part.y.widened(1), [uy, vx, wx, wy], |j, slabs| strain::symmetrise(slabs, grid, flow, j));
        for (rate, staggered, gradients, [di, dj]) in
            [(&mut rates.u, &points.u, &wind.u, [1, 0]), (&mut rates.v, &points.v, &wind.v, [0, 1])]
        {
            for_each_slab(grid.part.y.widened(1), self.faces.fields_mut(), |j, faces| {
                for (mean, layers) in faces.into_iter().zip([&self.inverse_mass, &self.momentum_weight]) {
                    average(mean, layers.slab(j), &layers.slab(j + dj)[di..]);
                }
            });
            let (cells, factors) = (self.faces.cells(), [di, dj].map(|along| 1.0 + along as Real));
            for_each_slab_with(rows.clone(), rate, scratch, |j, rate, spare| {
                staggered.add_diffusion(
                    rate,
                    grid,
                    DiffusionTerms { cells, gradients, factors, positivity: None },
                    spare,
                    j,
                );
            });
        }
        let terms =
            DiffusionTerms { cells: self.half_levels.cells(), gradients: &wind.w, factors: [1.0; 2], positivity: None };
        for_each_slab_with(rows, &mut rates.w, scratch, |j, rate, spare| {
            points.w.add_diffusion(rate, grid, terms, spare, j)
        });
    }

    /// Adds the normal stress `2 rho K dw/dz`, implicitly.
    fn solve_for_w(&mut self, grid: &Grid, w: &Field, diffusivity: &Field, rate: &mut Field) {
        let ni = grid.ni;
        for_each_slab_with(grid.part.y.interior(), rate, &mut self.solvers, |j, rate, (solver, conductance)| {
            normal_conductance(&mut conductance[ni..], grid, diffusivity, &self.inverse_mass, j);
            down_gradient(&mut solver.flux[ni..], &conductance[ni..], w.slab(j), &w.slab(j)[ni..]);
            let (inverse_mass, columns) = (self.half_levels.inverse_mass.slab(j), grid.part.x.interior());
            solver.solve(&DiffusionCells { levels: 1..grid.nk, columns, inverse_mass, conductance }, rate);
        });
    }

    fn mix_scalars(&mut self, work: &mut Workspace, grid: &Grid, air: &Atmosphere, tendencies: &mut Atmosphere) {
        let Workspace { points, scalar: gradients, vertical, scratch, .. } = work;
        // The dry static energy over c_p, whose flux is that of heat. It borrows a field that the wind no longer needs.
        let static_energy = &mut self.faces.inverse_mass;
        for_each_slab(grid.part.y.widened(2), &mut *static_energy, |j, slab| {
            find_static_energy(slab, grid, &air.flow, j)
        });
        // For positivity, each of the six faces may remove a sixth of a tracer within the over-implicit time.
        let share = 1.0 / (6.0 * OVER_IMPLICIT * self.time_steps.span);
        let tracers =
            tendencies.tracers.iter_mut().filter_map(|(species, rate)| Some((rate, air.tracers.get(species)?, true)));
        let cells = CellWeights { inverse_mass: &self.inverse_mass, weight: &self.heat_weight };
        for (rate, field, is_positive) in tracers.chain([(&mut tendencies.flow.t, &*static_energy, false)]) {
            points.mass.find_gradients(gradients, grid, field, vertical);
            let terms = DiffusionTerms {
                cells,
                gradients,
                factors: [1.0; 2],
                positivity: is_positive.then_some(PositivityLimit { values: field, max_rate: share }),
            };
            for_each_slab_with(grid.part.y.interior(), rate, scratch, |j, rate, spare| {
                points.mass.add_diffusion(rate, grid, terms, spare, j);
            });
        }
    }

    fn mix_energy(&mut self, work: &mut Workspace, grid: &Grid, q: &mut Field, ratio: Real) {
        let Workspace { points, scalar: gradients, vertical, scratch, .. } = work;
        for_each_slab(grid.part.y.widened(2), &mut self.q_squared, |j, squared| {
            squared.iter_mut().zip(q.slab(j)).for_each(|(squared, q)| *squared = q * q);
        });
        points.w.find_gradients(gradients, grid, &self.q_squared, vertical);
        let terms = DiffusionTerms {
            cells: self.half_levels.cells(),
            gradients,
            factors: [ratio * self.time_steps.dt; 2],
            positivity: None,
        };
        for_each_slab_with(grid.part.y.interior(), [&mut self.q_squared, q], scratch, |j, [squared, q], spare| {
            points.w.add_diffusion(squared, grid, terms, spare, j);
            take_root(q, squared, grid);
        });
    }
}

/// Fills the slabs of the inverse mass and of the weights for momentum and heat. On entry the first holds the moisture
/// term of the density.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn fill_layer_weights(
    layers: &mut [&mut [Real]; 3],
    grid: &Grid,
    flow: &Flow,
    turb: &ClosureFields,
    limit: &[Real],
    j: usize,
) {
    let span = grid.whole_slab();
    let [t0, p0, t1, p1, rdz] = [&grid.t0, &grid.p0, &flow.t, &flow.p, &grid.rdz].map(|field| span.read(field, j));
    let [inverse_mass, momentum, heat] = layers.each_mut().map(|slab| span.write(slab));
    for n in span.points() {
        inverse_mass[n] = rdz.at(n) / density(p0.at(n) + p1.at(n), t0.at(n) + t1.at(n), inverse_mass[n]);
    }
    for (weight, diffusivity) in [(momentum, &turb.momentum_diffusivity), (heat, &turb.heat_diffusivity)] {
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
            .for_each(|(q, squared)| *q = max(*squared, MIN_VELOCITY * MIN_VELOCITY).sqrt());
    }
}
