//! Air masses and mass fluxes for mass-consistent tracer transport, in kg per square metre of a cell on the equator.
//!
//! The mass fluxes are fixed at the start of the step (Skamarock 2006). After one sweep in each direction the cell
//! masses satisfy the continuity equation, so a non-divergent wind conserves tracer mass.

use multiversion::multiversion;

use super::TransportFlow;
use crate::field::{Field, Real, Span, Stencil};
use crate::grid::Grid;
use crate::math::{max, select};

/// The largest fraction of a cell's mass that may leave it in one sweep. A longer step is divided into substeps.
const COURANT_LIMIT: Real = 0.95;
/// The least fraction of a cell's mass that a sweep leaves, in a wind too strong for any number of substeps.
const MIN_MASS_FRACTION: Real = 0.01;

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
pub struct AirMass<'a> {
    pub grid: &'a Grid,
    pub transport_flow: TransportFlow<'a>,
    pub thickness: &'a Field,
}

/// The mass fluxes (times dt) through the east, north or top faces of one row, after one level of padding.
pub struct FaceMassFluxes(Vec<Real>);

/// The mass fluxes (times dt) through the two faces of each cell, both positive in the direction of the sweep.
#[derive(Clone, Copy)]
pub struct CellMassFluxes<'a> {
    pub ahead: &'a [Real],
    pub behind: &'a [Real],
}

impl FaceMassFluxes {
    pub fn new(grid: &Grid) -> Self {
        Self(vec![0.0; (grid.nk + 2) * grid.ni])
    }

    /// Computes the fluxes of row `j` over `dt` seconds, and returns their slab.
    pub fn find(&mut self, air: AirMass, direction: Direction, dt: Real, j: usize) -> &mut [Real] {
        let slab = &mut self.0[air.grid.ni..];
        if direction == Direction::Up {
            vertical_fluxes(slab, air, dt, j)
        } else {
            horizontal_fluxes(slab, air, direction, dt, j)
        }
        slab
    }

    /// In a northward sweep, `behind` holds the fluxes of row j - 1. Otherwise it is `self`.
    pub fn of_cells<'a>(&'a self, behind: &'a Self, direction: Direction, ni: usize) -> CellMassFluxes<'a> {
        let [di, _, dk] = direction.step();
        CellMassFluxes { ahead: &self.0[ni..], behind: &behind.0[ni.wrapping_add_signed(-di - dk * ni as isize)..] }
    }
}

/// The mass flux through the east or the north faces of the cells of a span.
struct LateralFlux<'a> {
    wind: Stencil<'a>,
    /// Of the cells behind and ahead; each of the `widths` turns a thickness into that cell's share of the face.
    thickness: [Stencil<'a>; 2],
    volume: [Stencil<'a>; 2],
    widths: [Real; 2],
}

impl<'a> AirMass<'a> {
    /// The faces ahead of the cells that lie `west` columns from those of `span` in row `j`.
    #[inline(always)]
    fn side(self, span: Span, direction: Direction, dt: Real, [west, j]: [usize; 2]) -> LateralFlux<'a> {
        let (Self { grid, transport_flow, thickness }, [di, dj, _], west) = (self, direction.step(), -(west as isize));
        let scale = dt * if direction == Direction::East { grid.rows[j].rdx } else { grid.rows[j].rdy };
        let thickness = span.read(thickness, grid.terrain_row(j)).shifted(west, 0, 0);
        let volume = span.read(transport_flow.specific_volume, j).shifted(west, 0, 0);
        LateralFlux {
            wind: span.read(transport_flow.wind[direction as usize], j).shifted(west, 0, 0),
            thickness: [thickness, thickness.shifted(di, dj, 0)],
            volume: [volume, volume.shifted(di, dj, 0)],
            widths: [scale * grid.rows[j].area, scale * grid.rows[j + dj as usize].area],
        }
    }
}

impl LateralFlux<'_> {
    #[inline(always)]
    fn at(&self, n: usize) -> Real {
        let Self { wind, thickness, volume, widths } = self;
        wind.at(n) * (widths[0] * thickness[0].at(n) + widths[1] * thickness[1].at(n))
            / (volume[0].at(n) + volume[1].at(n))
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn cell_masses(mass: &mut [Real], AirMass { grid, transport_flow, thickness }: AirMass, j: usize) {
    let (span, area) = (grid.whole_slab(), grid.rows[j].area);
    let (thickness, volume) = (span.read(thickness, grid.terrain_row(j)), span.read(transport_flow.specific_volume, j));
    let mass = span.write(mass);
    for n in span.points() {
        mass[n] = area * thickness.at(n) / volume.at(n);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn horizontal_fluxes(mass_flux: &mut [Real], air: AirMass, direction: Direction, dt: Real, j: usize) {
    let span = air.grid.whole_slab();
    let (side, mass_flux) = (air.side(span, direction, dt, [0, j]), span.write(mass_flux));
    for n in span.points() {
        mass_flux[n] = side.at(n);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn vertical_fluxes(mass_flux: &mut [Real], AirMass { grid, transport_flow, .. }: AirMass, dt: Real, j: usize) {
    mass_flux[..grid.ni].fill(0.0);
    let (span, scale) = (Span::new(grid.ni, 1..grid.nk, 0..grid.ni), 2.0 * dt * grid.rows[j].area);
    let (wind, volume) = (span.read(transport_flow.wind[2], j), span.read(transport_flow.specific_volume, j));
    let mass_flux = span.write(mass_flux);
    for n in span.points() {
        mass_flux[n] = scale * wind.at(n) / (volume.z(n, -1) + volume.at(n));
    }
}

/// The continuity equation for one sweep. Columns that are not `inside` keep their mass.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn advance_air_mass(
    new: &mut [Real],
    mass: &[Real],
    CellMassFluxes { ahead, behind }: CellMassFluxes,
    inside: &[Real],
) {
    let len = mass.len();
    let (new, ahead, behind, inside) = (&mut new[..len], &ahead[..len], &behind[..len], &inside[..len]);
    for n in 0..len {
        new[n] = max(mass[n] + select(inside[n] > 0.0, behind[n] - ahead[n], 0.0), MIN_MASS_FRACTION * mass[n]);
    }
}

/// The number of substeps of `dt` that the cells of row `j` which are `inside` need. The sweep along each direction
/// covers at most its fraction of the step, and may find a cell depleted by all the previous sweeps.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn substeps_needed(
    air: AirMass,
    levels: &mut FaceMassFluxes,
    dt: Real,
    step_fractions: [Real; 3],
    inside: &[Real],
    j: usize,
) -> Real {
    let (AirMass { grid, transport_flow, thickness }, span) = (air, air.grid.levels(0..air.grid.nk));
    let (east, west) = (air.side(span, Direction::East, dt, [0, j]), air.side(span, Direction::East, dt, [1, j]));
    let (north, south) =
        (air.side(span, Direction::North, dt, [0, j]), air.side(span, Direction::North, dt, [0, j - 1]));
    let (top, inside) = (span.read_slab(levels.find(air, Direction::Up, dt, j)), span.slice(inside));
    let (thickness, volume) = (span.read(thickness, grid.terrain_row(j)), span.read(transport_flow.specific_volume, j));
    let mut largest = 0;
    for n in span.points() {
        let [x, y, z] =
            [demand(east.at(n), west.at(n)), demand(north.at(n), south.at(n)), demand(top.at(n), top.z(n, 1))];
        let most =
            max(max(step_fractions[0] * x.reserve, step_fractions[1] * y.reserve), step_fractions[2] * z.reserve);
        let substeps = (x.loss + y.loss + z.loss + most) * volume.at(n) / thickness.at(n);
        // Magnitudes order as their bits do, and a maximum of integers vectorises.
        largest = select(inside[n] > 0.0, substeps, 0.0).abs().to_bits().max(largest);
    }
    Real::from_bits(largest.min(Real::INFINITY.to_bits())) / grid.rows[j].area
}

/// The mass that the sweep along one direction requires of a cell.
struct MassDemand {
    /// The net outflow.
    loss: Real,
    /// What the cell must hold beyond that, to stay under [`COURANT_LIMIT`].
    reserve: Real,
}
#[inline(always)]
fn demand(ahead: Real, behind: Real) -> MassDemand {
    let loss = max(ahead - behind, 0.0);
    MassDemand { loss, reserve: (1.0 / COURANT_LIMIT) * (max(ahead, 0.0) + max(-behind, 0.0)) - loss }
}
