//! The air that the cells hold and that crosses their faces, in kg for each square metre of a cell on the equator.
//!
//! What crosses a face is fixed at the start of the step (Skamarock 2006). After a sweep in each direction the cells
//! then hold what the equation of continuity gives them, and so a wind without divergence keeps a tracer's mass.

use multiversion::multiversion;

use super::Carrier;
use crate::field::{Field, Real, Span, Stencil};
use crate::grid::Grid;
use crate::math::{max, select};

/// The largest part of a cell that may leave it in one sweep; a longer step is divided.
const COURANT_LIMIT: Real = 0.95;
/// What a sweep leaves of a cell at least, in a wind that no division of the step can follow.
const LEAST_LEFT: Real = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    East,
    North,
    Up,
}

impl Direction {
    /// The shift `[di, dj, dk]` to the next cell ahead.
    pub fn step(self) -> [isize; 3] {
        match self {
            Self::East => [1, 0, 0],
            Self::North => [0, 1, 0],
            Self::Up => [0, 0, -1],
        }
    }
}

#[derive(Clone, Copy)]
pub struct Air<'a> {
    pub grid: &'a Grid,
    pub carrier: Carrier<'a>,
    pub thickness: &'a Field,
}

/// What crosses the east, north or top faces of one row, after a level of room.
pub struct Faces(Vec<Real>);

/// For each cell, what crosses its face ahead and that behind, both counted forward.
pub type Crossings<'a> = [&'a [Real]; 2];

impl Faces {
    pub fn new(grid: &Grid) -> Self {
        Self(vec![0.0; (grid.nk + 2) * grid.ni])
    }

    /// Those of row `j` in `dt` seconds. It returns their slab.
    pub fn find(&mut self, air: Air, direction: Direction, dt: Real, j: usize) -> &mut [Real] {
        let slab = &mut self.0[air.grid.ni..];
        if direction == Direction::Up {
            through_levels(slab, air, dt, j)
        } else {
            through_sides(slab, air, direction, dt, j)
        }
        slab
    }

    /// To the north, the faces `behind` are those of the row before; otherwise they are these.
    pub fn of_cells<'a>(&'a self, behind: &'a Self, direction: Direction, ni: usize) -> Crossings<'a> {
        let [di, _, dk] = direction.step();
        [&self.0[ni..], &behind.0[ni.wrapping_add_signed(-di - dk * ni as isize)..]]
    }
}

/// The air that crosses one kind of side of the cells of a span.
struct Side<'a> {
    wind: Stencil<'a>,
    /// Of the cells behind and ahead; each of the `widths` turns a thickness into that cell's share of the face.
    thickness: [Stencil<'a>; 2],
    volume: [Stencil<'a>; 2],
    widths: [Real; 2],
}

impl<'a> Air<'a> {
    /// The faces ahead of the cells that lie `west` columns from those of `span` in row `j`.
    #[inline(always)]
    fn side(self, span: Span, direction: Direction, dt: Real, [west, j]: [usize; 2]) -> Side<'a> {
        let (Self { grid, carrier, thickness }, [di, dj, _], west) = (self, direction.step(), -(west as isize));
        let scale = dt * if direction == Direction::East { grid.rows[j].rdx } else { grid.rows[j].rdy };
        let thickness = span.read(thickness, grid.terrain_row(j)).shifted(west, 0, 0);
        let volume = span.read(carrier.specific_volume, j).shifted(west, 0, 0);
        Side {
            wind: span.read(carrier.wind[direction as usize], j).shifted(west, 0, 0),
            thickness: [thickness, thickness.shifted(di, dj, 0)],
            volume: [volume, volume.shifted(di, dj, 0)],
            widths: [scale * grid.rows[j].area, scale * grid.rows[j + dj as usize].area],
        }
    }
}

impl Side<'_> {
    #[inline(always)]
    fn at(&self, n: usize) -> Real {
        let Self { wind, thickness, volume, widths } = self;
        wind.at(n) * (widths[0] * thickness[0].at(n) + widths[1] * thickness[1].at(n))
            / (volume[0].at(n) + volume[1].at(n))
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn weigh(mass: &mut [Real], Air { grid, carrier, thickness }: Air, j: usize) {
    let (span, area) = (grid.whole_slab(), grid.rows[j].area);
    let (thickness, volume) = (span.read(thickness, grid.terrain_row(j)), span.read(carrier.specific_volume, j));
    let mass = span.write(mass);
    for n in span.points() {
        mass[n] = area * thickness.at(n) / volume.at(n);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn through_sides(crossing: &mut [Real], air: Air, direction: Direction, dt: Real, j: usize) {
    let span = air.grid.whole_slab();
    let (side, crossing) = (air.side(span, direction, dt, [0, j]), span.write(crossing));
    for n in span.points() {
        crossing[n] = side.at(n);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn through_levels(crossing: &mut [Real], Air { grid, carrier, .. }: Air, dt: Real, j: usize) {
    crossing[..grid.ni].fill(0.0);
    let (span, scale) = (Span::new(grid.ni, 1..grid.nk, 0..grid.ni), 2.0 * dt * grid.rows[j].area);
    let (wind, volume) = (span.read(carrier.wind[2], j), span.read(carrier.specific_volume, j));
    let crossing = span.write(crossing);
    for n in span.points() {
        crossing[n] = scale * wind.at(n) / (volume.z(n, -1) + volume.at(n));
    }
}

/// Sets the `new` mass of the columns that are `inside`; the others keep the old.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn move_mass(new: &mut [Real], mass: &[Real], [ahead, behind]: Crossings, inside: &[Real]) {
    let len = mass.len();
    let (new, ahead, behind, inside) = (&mut new[..len], &ahead[..len], &behind[..len], &inside[..len]);
    for n in 0..len {
        new[n] = max(mass[n] + select(inside[n] > 0.0, behind[n] - ahead[n], 0.0), LEAST_LEFT * mass[n]);
    }
}

/// The parts into which a step of `dt` must be divided for the cells of row `j` that are `inside`. A sweep along each
/// direction takes at most its share in `shares` of the step, and may find a cell emptied by all the sweeps before it.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn parts_needed(air: Air, levels: &mut Faces, dt: Real, shares: [Real; 3], inside: &[Real], j: usize) -> Real {
    let (Air { grid, carrier, thickness }, span) = (air, air.grid.levels(0..air.grid.nk));
    let (east, west) = (air.side(span, Direction::East, dt, [0, j]), air.side(span, Direction::East, dt, [1, j]));
    let (north, south) =
        (air.side(span, Direction::North, dt, [0, j]), air.side(span, Direction::North, dt, [0, j - 1]));
    let (top, inside) = (span.read_slab(levels.find(air, Direction::Up, dt, j)), span.slice(inside));
    let (thickness, volume) = (span.read(thickness, grid.terrain_row(j)), span.read(carrier.specific_volume, j));
    let mut largest = 0;
    for n in span.points() {
        let [x, y, z] =
            [demand(east.at(n), west.at(n)), demand(north.at(n), south.at(n)), demand(top.at(n), top.z(n, 1))];
        let most = max(max(shares[0] * x[1], shares[1] * y[1]), shares[2] * z[1]);
        let parts = (x[0] + y[0] + z[0] + most) * volume.at(n) / thickness.at(n);
        // Magnitudes order as their bits do, and a maximum of integers vectorises.
        largest = select(inside[n] > 0.0, parts, 0.0).abs().to_bits().max(largest);
    }
    Real::from_bits(largest.min(Real::INFINITY.to_bits())) / grid.rows[j].area
}

/// What a cell loses along one direction, and what it must hold beyond that.
#[inline(always)]
fn demand(ahead: Real, behind: Real) -> [Real; 2] {
    let loss = max(ahead - behind, 0.0);
    [loss, (1.0 / COURANT_LIMIT) * (max(ahead, 0.0) + max(-behind, 0.0)) - loss]
}
