//! Implicit vertical diffusion in flux form, for all columns of a slab at once.
//!
//! Interface `k` lies above cell `k`. The downward flux through it is evaluated a time `t = implicit_time` ahead, as
//! `flux[k] + conductance[k] t (rate[k - 1] - rate[k])`, where rates beyond the cells count as zero. The scheme is
//! conservative: the column integral changes only by the fluxes through the ends.

use std::ops::Range;

use multiversion::multiversion;

use crate::field::{Real, Span, Tridiagonal, TridiagonalRow};
use crate::grid::Grid;

/// The cells of a slab, and how they are coupled.
#[derive(Clone)]
pub struct DiffusionCells<'a> {
    pub levels: Range<usize>,
    pub columns: Range<usize>,
    /// 1 / (density x thickness) of the cells (m2/kg).
    pub inverse_mass: &'a [Real],
    /// Density x diffusivity / distance at the interfaces (kg/m2/s).
    pub conductance: &'a [Real],
}

pub struct VerticalDiffusion {
    /// The downward flux through the interfaces at the start of the step.
    pub flux: Vec<Real>,
    solver: Tridiagonal,
    ni: usize,
    /// The time (s) ahead at which the fluxes are taken: the step, for Euler's backward method.
    pub implicit_time: Real,
}

impl VerticalDiffusion {
    pub fn new(grid: &Grid, implicit_time: Real) -> Self {
        Self { flux: grid.scratch_slab(), solver: Tridiagonal::new(grid.ni, grid.nk), ni: grid.ni, implicit_time }
    }

    /// Sets the flux down the gradient of `value` between the layers, and none through the lid and the ground.
    pub fn set_layer_flux(&mut self, conductance: &[Real], value: &[Real]) {
        let (ni, ground) = (self.ni, self.flux.len() - self.ni);
        self.flux[..ni].fill(0.0);
        self.flux[ground..].fill(0.0);
        down_gradient(&mut self.flux[ni..ground], &conductance[ni..], value, &value[ni..]);
    }

    /// Turns `rate`, which holds any other sources, into the whole tendency of the cells.
    pub fn solve(&mut self, cells: &DiffusionCells, rate: &mut [Real]) {
        solve(&mut self.solver, cells, &self.flux, rate, self.ni, self.implicit_time);
    }
}

/// `flux = conductance (upper - lower)`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn down_gradient(flux: &mut [Real], conductance: &[Real], upper: &[Real], lower: &[Real]) {
    for (((flux, conductance), upper), lower) in flux.iter_mut().zip(conductance).zip(upper).zip(lower) {
        *flux = conductance * (upper - lower);
    }
}

/// Smooths `levels` of `slab` with the weights `weight / 2, 1 - weight, weight / 2`; the first and the last stay.
pub fn smooth_vertically(slab: &mut [Real], spare: &mut [Real], ni: usize, levels: Range<usize>, weight: Real) {
    if weight == 0.0 || levels.len() < 3 {
        return;
    }
    spare.copy_from_slice(slab);
    let span = Span::new(ni, levels.start + 1..levels.end - 1, 0..ni);
    let (rough, smooth) = (span.read_slab(spare), span.write(slab));
    for n in span.points() {
        smooth[n] += weight * (0.5 * (rough.z(n, -1) + rough.z(n, 1)) - rough.at(n));
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn solve(
    solver: &mut Tridiagonal,
    cells: &DiffusionCells,
    flux: &[Real],
    rate: &mut [Real],
    ni: usize,
    implicit_time: Real,
) {
    let DiffusionCells { levels, columns, .. } = cells;
    for k in levels.clone() {
        let span = Span::level(ni, k, columns.clone());
        let (inverse_mass, source) = (span.read_slab(cells.inverse_mass), span.read_slab(rate));
        let (conductance, flux) = (span.read_slab(cells.conductance), span.read_slab(flux));
        solver.eliminate(
            k,
            levels,
            columns.clone(),
            #[inline(always)]
            |n| {
                let time_over_mass = implicit_time * inverse_mass.at(n);
                let (above, below) = (time_over_mass * conductance.at(n), time_over_mass * conductance.z(n, 1));
                TridiagonalRow {
                    above: -above,
                    diagonal: 1.0 + above + below,
                    below: -below,
                    right: source.at(n) + inverse_mass.at(n) * (flux.at(n) - flux.z(n, 1)),
                }
            },
        );
    }
    let (solution, span) =
        (solver.solve(levels.clone(), columns.clone()), Span::new(ni, levels.clone(), columns.clone()));
    span.write(rate).copy_from_slice(span.slice(solution));
}
