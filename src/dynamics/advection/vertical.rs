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

use super::operator::{Line, Operator, REACH};
use super::speeds::VerticalSpeeds;
use crate::config::time_scheme::{RungeKuttaKind, TimeScheme, VerticalAdvection};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{Tridiagonal, TridiagonalRow};

/// The implicit operator: these multiples of the centred advection, and of the dissipation that makes it upwind.
#[derive(Clone, Copy, Debug)]
pub struct Implicitness {
    pub centred: Real,
    pub dissipative: Real,
}

impl Implicitness {
    /// For the W-method they are those that leave the horizontal advection most of its range at any vertical Courant
    /// number. With the third order the dissipation stands in for the wider stencil, which a W-method allows.
    pub fn of(scheme: TimeScheme, vertical: VerticalAdvection) -> Self {
        use RungeKuttaKind::{Euler, Midpoint, TotalVariationDiminishing, WickerSkamarock};
        let [centred, dissipative] = match (scheme, vertical) {
            (TimeScheme::Leapfrog { .. }, _) => [0.5, 0.0],
            (TimeScheme::RungeKutta(kind), VerticalAdvection::Implicit { order }) => match (kind, order) {
                (Euler, 2) => [1.0, 0.0],
                (Euler, _) => [1.0, 1.0],
                (Midpoint, 2) => [0.5, 0.0],
                (Midpoint, _) => [0.8, 0.4],
                (WickerSkamarock, 2) => [0.25, 0.0],
                (WickerSkamarock, _) => [0.3, 0.15],
                (TotalVariationDiminishing, 2) => [0.35, 0.0],
                (TotalVariationDiminishing, _) => [0.55, 0.275],
            },
            _ => [1.0, 1.0],
        };
        Self { centred, dissipative }
    }

    pub fn over(self, seconds: Real) -> Self {
        Self { centred: self.centred * seconds, dissipative: self.dissipative * seconds }
    }
}

/// One variable in row `j`, and the levels on which it is predicted.
#[derive(Clone)]
pub struct Column<'a> {
    pub field: &'a Field,
    pub j: usize,
    pub levels: Range<usize>,
}

/// Subtracts the advection of the given order from `rate`. Next to the lid and the ground the order falls.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn subtract_explicit(rate: &mut [Real], grid: &Grid, column: &Column, speeds: &VerticalSpeeds, order: usize) {
    let (Range { start, end }, last) = (column.levels.clone(), column.field.levels() - 1);
    let mut k = start;
    while k < end {
        let reach = k.min(last - k).min(REACH);
        let next = if reach == REACH { last + 1 - REACH } else { k + 1 };
        let span = grid.levels(k..next);
        let line = Line::upward(span.read(column.field, column.j), k, last + 1 - next);
        let (upper, lower) = (span.read_slab(&speeds.upper), span.read_slab(&speeds.lower));
        let local_order = if order <= 2 * reach {
            order
        } else if reach == 2 {
            order - 2
        } else {
            2
        };
        let (operator, rate) = (Operator::of_order(local_order), span.write(rate));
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
pub fn add_upwind(rate: &mut [Real], factor: Real, grid: &Grid, column: &Column, speeds: &VerticalSpeeds) {
    for k in column.levels.clone() {
        let span = grid.level(k);
        let line = Line::upward(span.read(column.field, column.j), k, column.field.levels() - 1 - k);
        let (upper, lower, rate) = (span.slice(&speeds.upper), span.slice(&speeds.lower), span.write(rate));
        for n in span.points() {
            rate[n] += factor * line.upwind(upper[n], lower[n], n);
        }
    }
}

/// Turns the previous stage's `tendency` into this stage's, given `rate`, the slow tendency of the stage's state.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn solve_implicit(
    tendency: &mut [Real],
    solver: &mut Tridiagonal,
    rate: &[Real],
    grid: &Grid,
    levels: Range<usize>,
    speeds: &VerticalSpeeds,
    weights: Implicitness,
) {
    let Implicitness { centred, dissipative } = weights;
    for k in levels.clone() {
        let span = grid.level(k);
        let (upper, lower) = (span.read_slab(&speeds.upper), span.read_slab(&speeds.lower));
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
