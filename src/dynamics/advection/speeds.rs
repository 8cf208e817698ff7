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

/// Half the speeds, in grid points a second, half a point to each side. One slab of each.
pub struct Speeds {
    /// A point's western speed is the eastern one of its neighbour.
    pub east: Vec<Real>,
    pub north: Vec<Real>,
    pub south: Vec<Real>,
    pub vertical: VerticalSpeeds,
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
}

/// The horizontal advection of one field at the points of a span.
pub struct Horizontal<'a> {
    operator: Operator,
    speeds: [Stencil<'a>; 3],
    lines: [Line<'a>; 2],
}

impl Horizontal<'_> {
    #[inline(always)]
    pub fn at(&self, n: usize) -> Real {
        let ([east, north, south], [along_x, along_y]) = (&self.speeds, &self.lines);
        self.operator.apply(east.at(n), east.x(n, -1), along_x, n)
            + self.operator.apply(north.at(n), south.at(n), along_y, n)
    }

    /// The same for the second order, with less work.
    #[inline(always)]
    pub fn centred(&self, n: usize) -> Real {
        let ([east, north, south], [along_x, along_y]) = (&self.speeds, &self.lines);
        along_x.centred(east.at(n), east.x(n, -1), n) + along_y.centred(north.at(n), south.at(n), n)
    }
}

impl Speeds {
    pub fn new(grid: &Grid) -> Self {
        let slab = || grid.scratch_slab();
        Self { east: slab(), north: slab(), south: slab(), vertical: VerticalSpeeds::new(grid) }
    }

    #[inline(always)]
    pub fn advect<'a>(&'a self, operator: Operator, span: Span, field: Stencil<'a>) -> Horizontal<'a> {
        Horizontal {
            operator,
            speeds: [span.read_slab(&self.east), span.read_slab(&self.north), span.read_slab(&self.south)],
            lines: operator.lines(field),
        }
    }

    /// Interpolates the wind of row `j` to `place`. `crossing` is the speed through the half levels.
    pub fn interpolate(&mut self, grid: &Grid, flow: &Flow, crossing: &Field, j: usize, place: Place) {
        horizontal(&mut self.east, &mut self.north, &mut self.south, grid, flow, j, place);
        vertical(&mut self.vertical.upper, &mut self.vertical.lower, grid, crossing, j, place);
        if place != Place::TopFace {
            self.bound_ascent_from_ground(grid);
        }
    }

    /// Lets the lowest layer feel no more ascent than the air that converges in it.
    ///
    /// The centred difference looks downwind there and makes an extreme grow, which only that inflow makes up for.
    /// Over rough ground more can rise, where the layers thin out.
    fn bound_ascent_from_ground(&mut self, grid: &Grid) {
        let span = grid.level(grid.nk - 1);
        let (east, north, south) = (span.read_slab(&self.east), span.slice(&self.north), span.slice(&self.south));
        let upper = span.write(&mut self.vertical.upper);
        for n in span.points() {
            upper[n] = min(upper[n], max((east.x(n, -1) - east.at(n)) + (south[n] - north[n]), 0.0));
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn horizontal(
    east: &mut [Real],
    north: &mut [Real],
    south: &mut [Real],
    grid: &Grid,
    flow: &Flow,
    j: usize,
    place: Place,
) {
    let columns = grid.part.x.interior();
    let span = Span::new(grid.ni, place.levels(grid), columns.start - 1..columns.end);
    let (east, north, south) = (span.write(east), span.write(north), span.write(south));
    let (metric, [di, dj, dk]) = (grid.rows[j], place.other_cell());
    let (u, v) = (span.read(&flow.u, j), span.read(&flow.v, j));
    let (u_other, v_other) = (u.shifted(di, dj, dk), v.shifted(di, dj, dk));
    let (x_scale, y_scale) =
        (0.25 * if place == Place::NorthFace { metric.rdx_v } else { metric.rdx }, 0.25 * metric.rdy);
    for n in span.points() {
        east[n] = x_scale * (u.at(n) + u_other.at(n));
        north[n] = y_scale * (v.at(n) + v_other.at(n));
        south[n] = y_scale * (v.y(n, -1) + v_other.y(n, -1));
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
