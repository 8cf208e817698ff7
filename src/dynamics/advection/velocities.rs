//! The advecting velocities on the faces of each variable's control volume on the Arakawa C grid.

use multiversion::multiversion;

use super::operator::{AdvectionOperator, StencilLine};
use crate::dynamics::variables::{U, V, W};
use crate::field::{Field, Real, Span, Stencil};
use crate::grid::Grid;
use crate::math::{max, min};
use crate::state::Flow;

/// The points of a variable on the Arakawa C / Lorenz grid: the centre of a cell, or its east, north or top face.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Staggering {
    Mass,
    U,
    V,
    W,
}

impl Staggering {
    /// For an index into [`Flow::fields`].
    pub fn of(variable: usize) -> Self {
        match variable {
            U => Self::U,
            V => Self::V,
            W => Self::W,
            _ => Self::Mass,
        }
    }

    /// The levels on which such a variable is predicted; w is given at the lid and at the ground.
    pub fn levels(self, grid: &Grid) -> std::ops::Range<usize> {
        if self == Self::W { 1..grid.nk } else { 0..grid.nk }
    }

    /// The shift `[di, dj, dk]` to the cell that shares the face. A speed there is the mean over the two cells.
    fn other_cell(self) -> [isize; 3] {
        match self {
            Self::Mass => [0, 0, 0],
            Self::U => [1, 0, 0],
            Self::V => [0, 1, 0],
            Self::W => [0, 0, -1],
        }
    }
}

/// The velocities on the six faces of the control volumes of one row, as `u / (2 dx)` and so on (1/s).
#[derive(Clone, Copy)]
pub struct AdvectingVelocities<'a> {
    pub wind: HorizontalVelocities<'a>,
    pub vertical: &'a VerticalVelocities,
}

/// The horizontal velocities of row `j`. Computing them where they are used is cheaper than storing them.
#[derive(Clone, Copy)]
pub struct HorizontalVelocities<'a> {
    pub grid: &'a Grid,
    pub flow: &'a Flow,
    pub j: usize,
    pub staggering: Staggering,
}

/// [`HorizontalVelocities`] for the points of a span.
pub struct FaceVelocities<'a> {
    /// The wind in the two cells that share the point.
    u: [Stencil<'a>; 2],
    v: [Stencil<'a>; 2],
    scales: [Real; 2],
}

impl<'a> HorizontalVelocities<'a> {
    #[inline(always)]
    pub fn on(self, span: Span) -> FaceVelocities<'a> {
        let (metric, [di, dj, dk]) = (self.grid.rows[self.j], self.staggering.other_cell());
        let (u, v) = (span.read(&self.flow.u, self.j), span.read(&self.flow.v, self.j));
        FaceVelocities {
            u: [u, u.shifted(di, dj, dk)],
            v: [v, v.shifted(di, dj, dk)],
            scales: [
                0.25 * if self.staggering == Staggering::V { metric.rdx_v } else { metric.rdx },
                0.25 * metric.rdy,
            ],
        }
    }

    #[inline(always)]
    pub fn advect(self, operator: AdvectionOperator, span: Span, field: Stencil<'a>) -> HorizontalAdvection<'a> {
        HorizontalAdvection { operator, faces: self.on(span), lines: operator.lines(field) }
    }
}

impl FaceVelocities<'_> {
    /// The velocities on the west, east, south and north faces of point `n`.
    #[inline(always)]
    pub fn at(&self, n: usize) -> [Real; 4] {
        let Self { u: [u, u_other], v: [v, v_other], scales: [x_scale, y_scale] } = self;
        [
            x_scale * (u.x(n, -1) + u_other.x(n, -1)),
            x_scale * (u.at(n) + u_other.at(n)),
            y_scale * (v.y(n, -1) + v_other.y(n, -1)),
            y_scale * (v.at(n) + v_other.at(n)),
        ]
    }
}

/// The contravariant vertical velocity over `2 dz` (1/s, positive upward) on the top and bottom faces.
pub struct VerticalVelocities {
    pub upper: Vec<Real>,
    pub lower: Vec<Real>,
}

impl VerticalVelocities {
    pub fn new(grid: &Grid) -> Self {
        Self { upper: grid.scratch_slab(), lower: grid.scratch_slab() }
    }

    /// Interpolates `w_contravariant` from the half levels to the faces of the variable that `wind` belongs to.
    pub fn interpolate(&mut self, wind: HorizontalVelocities, w_contravariant: &Field) {
        interpolate_to_faces(&mut self.upper, &mut self.lower, wind.grid, w_contravariant, wind.j, wind.staggering);
        if wind.staggering != Staggering::W {
            limit_lowest_layer_ascent(&mut self.upper, wind);
        }
    }
}

/// The horizontal advection of one field at the points of a span.
pub struct HorizontalAdvection<'a> {
    operator: AdvectionOperator,
    faces: FaceVelocities<'a>,
    lines: [StencilLine<'a>; 2],
}

impl HorizontalAdvection<'_> {
    #[inline(always)]
    pub fn at(&self, n: usize) -> Real {
        let ([west, east, south, north], [along_x, along_y]) = (self.faces.at(n), &self.lines);
        self.operator.apply(east, west, along_x, n) + self.operator.apply(north, south, along_y, n)
    }

    /// [`Self::at`] for the second order, with fewer operations.
    #[inline(always)]
    pub fn centred(&self, n: usize) -> Real {
        let ([west, east, south, north], [along_x, along_y]) = (self.faces.at(n), &self.lines);
        along_x.centred(east, west, n) + along_y.centred(north, south, n)
    }
}

/// Limits the ascent at the top of the lowest layer to the horizontal convergence within that layer.
///
/// There the centred difference is a downwind difference and amplifies extrema, which only the convergent inflow
/// compensates. Over rough terrain, where the layers thin out, the ascent can exceed the convergence.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn limit_lowest_layer_ascent(upper: &mut [Real], wind: HorizontalVelocities) {
    let span = wind.grid.level(wind.grid.nk - 1);
    let (faces, upper) = (wind.on(span), span.write(upper));
    for n in span.points() {
        let [west, east, south, north] = faces.at(n);
        upper[n] = min(upper[n], max((west - east) + (south - north), 0.0));
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn interpolate_to_faces(
    upper: &mut [Real],
    lower: &mut [Real],
    grid: &Grid,
    w_contravariant: &Field,
    j: usize,
    staggering: Staggering,
) {
    let span = grid.levels(staggering.levels(grid));
    let (upper, lower) = (span.write(upper), span.write(lower));
    let (top, rdz) = (span.read(w_contravariant, j), span.read(&grid.rdz, grid.terrain_row(j)));
    let bottom = top.shifted(0, 0, 1);
    if staggering == Staggering::W {
        for n in span.points() {
            (upper[n], lower[n]) =
                (0.25 * (top.z(n, -1) + top.at(n)) * rdz.z(n, -1), 0.25 * (top.at(n) + bottom.at(n)) * rdz.at(n));
        }
        return;
    }
    let [di, dj, _] = staggering.other_cell();
    let (top2, bottom2, rdz2) = (top.shifted(di, dj, 0), bottom.shifted(di, dj, 0), rdz.shifted(di, dj, 0));
    for n in span.points() {
        (upper[n], lower[n]) = (
            0.25 * (top.at(n) * rdz.at(n) + top2.at(n) * rdz2.at(n)),
            0.25 * (bottom.at(n) * rdz.at(n) + bottom2.at(n) * rdz2.at(n)),
        );
    }
}
