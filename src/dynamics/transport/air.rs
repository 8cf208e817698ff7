//! The air that the cells hold and that crosses their faces, in kg for each square metre of a cell on the equator.
//!
//! What crosses a face is fixed at the start of the step (Skamarock 2006). After a sweep in each direction the cells
//! then hold what the equation of continuity gives them, and so a wind without divergence keeps a tracer's mass.

use multiversion::multiversion;

use super::Carrier;
use crate::field::{Field, Real, Span};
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
fn through_sides(
    crossing: &mut [Real],
    Air { grid, carrier, thickness }: Air,
    direction: Direction,
    dt: Real,
    j: usize,
) {
    let (span, [di, dj, _]) = (grid.whole_slab(), direction.step());
    let scale = dt * if direction == Direction::East { grid.rows[j].rdx } else { grid.rows[j].rdy };
    let [near, far] = [j, j + dj as usize].map(|j| scale * grid.rows[j].area);
    let (thickness, volume) = (span.read(thickness, grid.terrain_row(j)), span.read(carrier.specific_volume, j));
    let (far_thickness, far_volume) = (thickness.shifted(di, dj, 0), volume.shifted(di, dj, 0));
    let (wind, crossing) = (span.read(carrier.wind[direction as usize], j), span.write(crossing));
    for n in span.points() {
        crossing[n] =
            wind.at(n) * (near * thickness.at(n) + far * far_thickness.at(n)) / (volume.at(n) + far_volume.at(n));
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

/// Replaces the `mass` of each cell by the parts into which the step must be divided for it. A sweep along each direction
/// takes at most its share in `shares` of the step, and may find the cell emptied by all the sweeps before it.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn parts_needed(mass: &mut [Real], crossings: [Crossings; 3], shares: [Real; 3], inside: &[Real]) {
    let (len, [[east, west], [north, south], [top, bottom]]) = (mass.len(), crossings);
    let (east, west, north, south) = (&east[..len], &west[..len], &north[..len], &south[..len]);
    let (top, bottom, inside) = (&top[..len], &bottom[..len], &inside[..len]);
    for n in 0..len {
        let [x, y, z] = [demand(east[n], west[n]), demand(north[n], south[n]), demand(top[n], bottom[n])];
        let most = max(max(shares[0] * x[1], shares[1] * y[1]), shares[2] * z[1]);
        mass[n] = select(inside[n] > 0.0, (x[0] + y[0] + z[0] + most) / mass[n], 0.0);
    }
}

/// What a cell loses along one direction, and what it must hold beyond that.
#[inline(always)]
fn demand(ahead: Real, behind: Real) -> [Real; 2] {
    let loss = max(ahead - behind, 0.0);
    [loss, (1.0 / COURANT_LIMIT) * (max(ahead, 0.0) + max(-behind, 0.0)) - loss]
}
