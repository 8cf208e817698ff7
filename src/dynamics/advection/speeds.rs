//! The advecting wind around the points of each variable.

use multiversion::multiversion;

use super::operator::{Line, Operator};

use crate::field::{Field, Real, Span, Stencil};
use crate::grid::Grid;
use crate::math::{max, min};
use crate::state::Flow;

/// Where in a cell a variable lives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Centre,
    EastFace,
    NorthFace,
    TopFace,
}

impl Place {
    /// The levels on which such a variable is predicted; w is given at the lid and at the ground.
    pub fn levels(self, grid: &Grid) -> std::ops::Range<usize> {
        if self == Self::TopFace { 1..grid.nk } else { 0..grid.nk }
    }

    /// The shift `[di, dj, dk]` to the cell that shares the face. A speed there is the mean over the two cells.
    fn other_cell(self) -> [isize; 3] {
        match self {
            Self::Centre => [0, 0, 0],
            Self::EastFace => [1, 0, 0],
            Self::NorthFace => [0, 1, 0],
            Self::TopFace => [0, 0, -1],
        }
    }
}

/// Half the speeds, in grid points a second, half a point to each side of the points of one row.
#[derive(Clone, Copy)]
pub struct Speeds<'a> {
    pub wind: Wind<'a>,
    pub vertical: &'a VerticalSpeeds,
}

/// The horizontal ones. They cost less to find where they are used than to store.
#[derive(Clone, Copy)]
pub struct Wind<'a> {
    pub grid: &'a Grid,
    pub flow: &'a Flow,
    pub j: usize,
    pub place: Place,
}

/// The same at the points of a span.
pub struct Sides<'a> {
    /// Each in the two cells that share the point.
    u: [Stencil<'a>; 2],
    v: [Stencil<'a>; 2],
    scales: [Real; 2],
}

impl<'a> Wind<'a> {
    #[inline(always)]
    pub fn on(self, span: Span) -> Sides<'a> {
        let (metric, [di, dj, dk]) = (self.grid.rows[self.j], self.place.other_cell());
        let (u, v) = (span.read(&self.flow.u, self.j), span.read(&self.flow.v, self.j));
        Sides {
            u: [u, u.shifted(di, dj, dk)],
            v: [v, v.shifted(di, dj, dk)],
            scales: [0.25 * if self.place == Place::NorthFace { metric.rdx_v } else { metric.rdx }, 0.25 * metric.rdy],
        }
    }

    #[inline(always)]
    pub fn advect(self, operator: Operator, span: Span, field: Stencil<'a>) -> Horizontal<'a> {
        Horizontal { operator, sides: self.on(span), lines: operator.lines(field) }
    }
}

impl Sides<'_> {
    /// West, east, south and north of point `n`.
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

/// Upward, at the top and the bottom.
pub struct VerticalSpeeds {
    pub upper: Vec<Real>,
    pub lower: Vec<Real>,
}

impl VerticalSpeeds {
    pub fn new(grid: &Grid) -> Self {
        Self { upper: grid.scratch_slab(), lower: grid.scratch_slab() }
    }

    /// Interpolates `crossing`, the speed through the half levels, to the points of `wind`.
    pub fn interpolate(&mut self, wind: Wind, crossing: &Field) {
        vertical(&mut self.upper, &mut self.lower, wind.grid, crossing, wind.j, wind.place);
        if wind.place != Place::TopFace {
            bound_ascent_from_ground(&mut self.upper, wind);
        }
    }
}

/// The horizontal advection of one field at the points of a span.
pub struct Horizontal<'a> {
    operator: Operator,
    sides: Sides<'a>,
    lines: [Line<'a>; 2],
}

impl Horizontal<'_> {
    #[inline(always)]
    pub fn at(&self, n: usize) -> Real {
        let ([west, east, south, north], [along_x, along_y]) = (self.sides.at(n), &self.lines);
        self.operator.apply(east, west, along_x, n) + self.operator.apply(north, south, along_y, n)
    }

    /// The same for the second order, with less work.
    #[inline(always)]
    pub fn centred(&self, n: usize) -> Real {
        let ([west, east, south, north], [along_x, along_y]) = (self.sides.at(n), &self.lines);
        along_x.centred(east, west, n) + along_y.centred(north, south, n)
    }
}

/// Lets the lowest layer feel no more ascent than the air that converges in it.
///
/// The centred difference looks downwind there and makes an extreme grow, which only that inflow makes up for.
/// Over rough ground more can rise, where the layers thin out.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn bound_ascent_from_ground(upper: &mut [Real], wind: Wind) {
    let span = wind.grid.level(wind.grid.nk - 1);
    let (sides, upper) = (wind.on(span), span.write(upper));
    for n in span.points() {
        let [west, east, south, north] = sides.at(n);
        upper[n] = min(upper[n], max((west - east) + (south - north), 0.0));
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn vertical(upper: &mut [Real], lower: &mut [Real], grid: &Grid, crossing: &Field, j: usize, place: Place) {
    let span = grid.levels(place.levels(grid));
    let (upper, lower) = (span.write(upper), span.write(lower));
    let (top, rdz) = (span.read(crossing, j), span.read(&grid.rdz, grid.terrain_row(j)));
    let bottom = top.shifted(0, 0, 1);
    if place == Place::TopFace {
        for n in span.points() {
            (upper[n], lower[n]) =
                (0.25 * (top.z(n, -1) + top.at(n)) * rdz.z(n, -1), 0.25 * (top.at(n) + bottom.at(n)) * rdz.at(n));
        }
        return;
    }
    let [di, dj, _] = place.other_cell();
    let (top2, bottom2, rdz2) = (top.shifted(di, dj, 0), bottom.shifted(di, dj, 0), rdz.shifted(di, dj, 0));
    for n in span.points() {
        (upper[n], lower[n]) = (
            0.25 * (top.at(n) * rdz.at(n) + top2.at(n) * rdz2.at(n)),
            0.25 * (bottom.at(n) * rdz.at(n) + bottom2.at(n) * rdz2.at(n)),
        );
    }
}
