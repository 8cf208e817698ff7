//! Vertical advection of the dynamical variables, explicit or implicit.
//!
//! The implicit form is linearly implicit in the manner of a Rosenbrock W-method. With `L` the whole slow
//! tendency of a stage's state and `A` the centred vertical operator, the stage's tendency `f` solves
//!
//! ```text
//! f = L + theta dt A (f - f_previous)
//! ```
//!
//! where `f_previous` is that of the stage before, or zero. The extra term vanishes in a steady state, so it does
//! not disturb the balance with the fast terms, and it leaves the step second order.

use std::ops::Range;

use multiversion::multiversion;

use super::operator::{AdvectionOperator, REACH, StencilLine};
use super::velocities::VerticalVelocities;
use crate::field::{Field, Real, Tridiagonal, TridiagonalRow};
use crate::grid::Grid;

/// The implicit operator is `centred` times the centred advection plus `dissipative` times the first-order upwind
/// dissipation.
#[derive(Clone, Copy, Debug)]
pub struct ImplicitWeights {
    pub centred: Real,
    pub dissipative: Real,
}

impl ImplicitWeights {
    /// The weights times a time step.
    pub fn over(self, seconds: Real) -> Self {
        Self { centred: self.centred * seconds, dissipative: self.dissipative * seconds }
    }
}

/// One variable in row `j`, and the levels on which it is predicted.
#[derive(Clone)]
pub struct AdvectedField<'a> {
    pub field: &'a Field,
    pub j: usize,
    pub levels: Range<usize>,
}

/// Subtracts the advection of the given order from `rate`. Next to the lid and the ground the order falls.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn subtract_explicit(
    rate: &mut [Real],
    grid: &Grid,
    row: &AdvectedField,
    velocities: &VerticalVelocities,
    order: usize,
) {
    let (Range { start, end }, last) = (row.levels.clone(), row.field.levels() - 1);
    let mut k = start;
    while k < end {
        let reach = k.min(last - k).min(REACH);
        let next = if reach == REACH { last + 1 - REACH } else { k + 1 };
        let span = grid.levels(k..next);
        let line = StencilLine::upward(span.read(row.field, row.j), k, last + 1 - next);
        let (upper, lower) = (span.read_slab(&velocities.upper), span.read_slab(&velocities.lower));
        let local_order = if order <= 2 * reach {
            order
        } else if reach == 2 {
            order - 2
        } else {
            2
        };
        let (operator, rate) = (AdvectionOperator::of_order(local_order), span.write(rate));
        if local_order != 2 {
            for n in span.points() {
                rate[n] -= operator.apply(upper.at(n), lower.at(n), &line, n);
            }
        } else {
            for n in span.points() {
                rate[n] -= line.centred(upper.at(n), lower.at(n), n);
            }
        }
        k = next;
    }
}

/// Adds `factor` times the first-order upwind advection to `rate`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn add_upwind(rate: &mut [Real], factor: Real, grid: &Grid, row: &AdvectedField, velocities: &VerticalVelocities) {
    for k in row.levels.clone() {
        let span = grid.level(k);
        let line = StencilLine::upward(span.read(row.field, row.j), k, row.field.levels() - 1 - k);
        let (upper, lower, rate) = (span.slice(&velocities.upper), span.slice(&velocities.lower), span.write(rate));
        for n in span.points() {
            rate[n] += factor * line.upwind(upper[n], lower[n], n);
        }
    }
}

/// Solves the tridiagonal system. `tendency` is `f_previous` on entry and `f` on return; `rate` is `L`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn solve_implicit(
    tendency: &mut [Real],
    solver: &mut Tridiagonal,
    rate: &[Real],
    grid: &Grid,
    levels: Range<usize>,
    velocities: &VerticalVelocities,
    weights: ImplicitWeights,
) {
    let ImplicitWeights { centred, dissipative } = weights;
    for k in levels.clone() {
        let span = grid.level(k);
        let (upper, lower) = (span.read_slab(&velocities.upper), span.read_slab(&velocities.lower));
        let (rate, previous) = (span.read_slab(rate), span.read_slab(tendency));
        solver.eliminate(k, &levels, grid.part.x.interior(), |n| {
            let above = centred * upper.at(n) - dissipative * upper.at(n).abs();
            let below = -centred * lower.at(n) - dissipative * lower.at(n).abs();
            TridiagonalRow { above, diagonal: 1.0 - above - below, below, right: rate.at(n) - previous.at(n) }
        });
    }
    let span = grid.levels(levels.clone());
    let (change, tendency) = (span.read_slab(solver.solve(levels, grid.part.x.interior())), span.write(tendency));
    for n in span.points() {
        tendency[n] += change.at(n);
    }
}
