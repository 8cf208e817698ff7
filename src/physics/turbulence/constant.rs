//! Diffusion with fixed coefficients, for idealised runs: along the levels explicitly, across them implicitly.
//!
//! It acts on the wind, the potential temperature and the non-precipitating tracers. The surface fluxes are zero.

use std::ops::Range;

use multiversion::multiversion;

use super::diffusion::{DiffusionCells, VerticalDiffusion, down_gradient};
use crate::config::turbulence::{ConstantDiffusion, Diffusivity};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::{PerThread, for_each_slab, for_each_slab_with};
use crate::state::Atmosphere;
use crate::thermo::exner;

pub struct ConstantClosure {
    settings: ConstantDiffusion,
    theta: Field,
    scratch: PerThread<ConstantScratch>,
}

struct ConstantScratch {
    diffusion: VerticalDiffusion,
    /// On the half levels; zero at the lid and the ground.
    inverse_distance: Vec<Real>,
    conductance: Vec<Real>,
}

#[derive(Clone, Copy)]
struct ConstantDiffusivity {
    horizontal: Real,
    vertical: Real,
}

impl ConstantClosure {
    pub fn new(grid: &Grid, settings: ConstantDiffusion, dt: Real) -> Self {
        let scratch = || ConstantScratch {
            diffusion: VerticalDiffusion::new(grid, dt),
            inverse_distance: grid.scratch_slab(),
            conductance: grid.scratch_slab(),
        };
        Self { settings, theta: grid.layer_field(), scratch: PerThread::new(scratch) }
    }

    /// Sets the tendencies of all that it mixes.
    pub fn set_tendencies(&mut self, grid: &Grid, air: &Atmosphere, tendencies: &mut Atmosphere) {
        let mixing = |of: fn(Diffusivity) -> Real| ConstantDiffusivity {
            horizontal: self.settings.horizontal.map_or(0.0, of),
            vertical: of(self.settings.vertical),
        };
        let (momentum, heat, flow) = (mixing(|k| k.momentum), mixing(|k| k.heat), &air.flow);
        for_each_slab(grid.part.y.widened(1), &mut self.theta, |j, theta| {
            for (n, theta) in theta.iter_mut().enumerate() {
                *theta = (grid.t0.slab(j)[n] + flow.t.slab(j)[n]) / exner(grid.p0.slab(j)[n] + flow.p.slab(j)[n]);
            }
        });
        let rates = &mut tendencies.flow;
        let winds =
            [(&mut rates.u, &flow.u, momentum), (&mut rates.v, &flow.v, momentum), (&mut rates.w, &flow.w, momentum)];
        let tracers =
            tendencies.tracers.iter_mut().filter_map(|(species, rate)| Some((rate, air.tracers.get(species)?, heat)));
        for (rate, field, mixing) in winds.into_iter().chain([(&mut rates.t, &self.theta, heat)]).chain(tracers) {
            for_each_slab_with(grid.part.y.interior(), rate, &mut self.scratch, |j, rate, scratch| {
                scratch.diffuse(rate, grid, field, mixing, j);
            });
        }
        for_each_slab(grid.part.y.interior(), &mut rates.t, |j, rate| {
            let (t0, t, theta) = (grid.t0.slab(j), flow.t.slab(j), self.theta.slab(j));
            rate.iter_mut().enumerate().for_each(|(n, rate)| *rate *= (t0[n] + t[n]) / theta[n]);
        });
    }
}

/// Sets `rate` to the diffusion along `levels`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn diffuse_horizontally(rate: &mut [Real], grid: &Grid, field: &Field, levels: Range<usize>, k: Real, j: usize) {
    let (span, metric) = (grid.levels(levels), grid.rows[j]);
    let (value, rate) = (span.read(field, j), span.write(rate));
    for n in span.points() {
        let centre = value.at(n);
        let along_x = metric.rdx * metric.rdx * ((value.x(n, -1) - centre) + (value.x(n, 1) - centre));
        let along_y = metric.rdy * (metric.south * (value.y(n, -1) - centre) + metric.north * (value.y(n, 1) - centre));
        rate[n] = k * (along_x + along_y);
    }
}

impl ConstantScratch {
    /// Sets the tendency of row `j` of a field on the layers or on the half levels. Density counts as uniform.
    fn diffuse(&mut self, rate: &mut [Real], grid: &Grid, field: &Field, mixing: ConstantDiffusivity, j: usize) {
        let Self { diffusion, inverse_distance, conductance } = self;
        let (ni, on_half_levels, rdz) = (grid.ni, field.levels() > grid.nk, grid.rdz.slab(j));
        let levels = usize::from(on_half_levels)..grid.nk;
        diffuse_horizontally(rate, grid, field, levels.clone(), mixing.horizontal, j);
        find_inverse_distance(&mut inverse_distance[ni..], rdz, &rdz[ni..]);
        conductance.fill(0.0);
        let inverse_mass = if on_half_levels {
            add_scaled(&mut conductance[ni..], mixing.vertical, rdz);
            down_gradient(&mut diffusion.flux[ni..], &conductance[ni..], field.slab(j), &field.slab(j)[ni..]);
            inverse_distance
        } else {
            add_scaled(conductance, mixing.vertical, inverse_distance);
            diffusion.set_layer_flux(conductance, field.slab(j));
            rdz
        };
        diffusion.solve(&DiffusionCells { levels, columns: grid.part.x.interior(), inverse_mass, conductance }, rate);
    }
}

/// 1 / distance between the centres of layers, from 1 / thickness of the `upper` and the `lower`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_inverse_distance(inverse: &mut [Real], upper: &[Real], lower: &[Real]) {
    inverse.iter_mut().zip(upper).zip(lower).for_each(|((inverse, a), b)| *inverse = 2.0 * a * b / (a + b));
}
