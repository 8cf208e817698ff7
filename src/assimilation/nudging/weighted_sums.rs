//! The weighted sums of observation increments on the spreading surfaces, from which the net increment and the net
//! weight follow; eqs. 3.11 and 3.12.
//!
//! The sums are smooth, so on a fine grid they are computed only on a coarser lattice, whose points are the *nodes*,
//! and interpolated linearly to the model's cells.

use std::ops::Range;

use multiversion::multiversion;
use rayon::prelude::*;

use super::horizontal_weights::{LateralCorrection, LateralSpreading, ProfileView, SumBlock, TangentCone};
use super::increment_profiles::IncrementProfile;
use crate::field::{LANES, Lanes, Real, lanes};
use crate::grid::{Grid, GridSpec};
use crate::math::{lerp, max};
use crate::thermo::exact::EARTH_RADIUS;

/// Rows of nodes are summed in bands of this many, so that an increment profile is fetched from memory less often.
const BAND: usize = 8;

/// The sums over the observations k in eqs. 3.11 and 3.12, with their weights w and observation increments Δψ.
/// `T` is a number, a block of lanes or a row.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct WeightedSums<T = Real> {
    /// `Σ w`.
    pub weight: T,
    /// `Σ w (w + c_w)`.
    pub square_weight: T,
    /// `Σ w (w + c_w) Δψ`, for u and v. A scalar has only the first component.
    pub increment: [T; 2],
}

impl WeightedSums {
    pub const ZERO: Self = Self { weight: 0.0, square_weight: 0.0, increment: [0.0; 2] };
}

impl WeightedSums<Lanes> {
    #[inline(always)]
    fn lane(&self, lane: usize) -> WeightedSums {
        let Self { weight, square_weight, increment: [x, y] } = self;
        WeightedSums { weight: weight[lane], square_weight: square_weight[lane], increment: [x[lane], y[lane]] }
    }
}

/// The weighted sums of one variable at the nodes of a lattice, on each spreading surface.
pub struct SumLattice {
    spec: GridSpec,
    /// The distance between nodes, in grid points.
    pub stride: usize,
    /// The nodes along x and y, counted in the total domain.
    pub nodes: [Range<usize>; 2],
    /// The spreading surfaces that have sums.
    surfaces: Range<usize>,
    /// For each row of nodes: block by block, and within a block surface by surface.
    rows: Vec<Vec<SumBlock>>,
}

/// An increment profile with its position and its radius of influence, packed for the loop over the rows.
struct LocatedProfile<'a> {
    point: [usize; 2],
    first: usize,
    increments: ProfileView<'a>,
    /// The sine and cosine of the observation's rotated latitude.
    sin_lat: Real,
    cos_lat: Real,
    /// The radius of influence (m).
    influence_radius: Real,
    /// The lattice's rows within that radius.
    rows: Range<usize>,
}

impl SumLattice {
    /// It covers the `points` of the total domain along x and y.
    pub fn new(spec: &GridSpec, stride: usize, points: [Range<usize>; 2]) -> Self {
        let nodes = points.map(|points| points.start / stride..(points.end - 1) / stride + 2);
        Self { spec: *spec, stride, surfaces: 0..0, rows: vec![Vec::new(); nodes[1].len()], nodes }
    }

    pub fn is_empty(&self) -> bool {
        self.surfaces.is_empty()
    }

    /// Replaces the sums by those of `profiles`. If there is a lateral correction,
    /// `fill_correction_variable(j, surface, row)` gives its variable at the nodes in row `j` of the total domain.
    pub fn sum_profiles(
        &mut self,
        profiles: &[&IncrementProfile],
        lateral: LateralSpreading,
        fill_correction_variable: impl Fn(usize, usize, &mut [Real]) + Sync,
    ) {
        let first = profiles.iter().map(|profile| profile.first).min().unwrap_or(0);
        self.surfaces = first..profiles.iter().map(|profile| profile.first + profile.levels.len()).max().unwrap_or(0);
        let located: Vec<_> =
            profiles.iter().map(|profile| self.locate(profile)).filter(|profile| !profile.rows.is_empty()).collect();
        let (mut rows, surface_count, blocks) =
            (std::mem::take(&mut self.rows), self.surfaces.len(), self.nodes[0].len().div_ceil(LANES));
        rows.par_chunks_mut(BAND).enumerate().for_each(|(band, rows)| {
            let band_rows = band * BAND..band * BAND + rows.len();
            let profiles: Vec<_> = located
                .iter()
                .filter(|profile| profile.rows.start < band_rows.end && band_rows.start < profile.rows.end)
                .collect();
            for sums in rows.iter_mut() {
                sums.clear();
                sums.resize(blocks * surface_count, SumBlock::default());
            }
            let is_corrected = !matches!(lateral.correction, LateralCorrection::None) && !profiles.is_empty();
            let (mut correction_variables, mut line) = (
                vec![Lanes::ZERO; if is_corrected { rows.len() * blocks * surface_count } else { 0 }],
                vec![1.0; blocks * LANES],
            );
            for (row, surface) in (0..rows.len())
                .filter(|_| is_corrected)
                .flat_map(|row| (0..surface_count).map(move |surface| (row, surface)))
            {
                fill_correction_variable(
                    (self.nodes[1].start + band_rows.start + row) * self.stride,
                    first + surface,
                    &mut line,
                );
                (0..blocks).for_each(|block| {
                    correction_variables[(row * blocks + block) * surface_count + surface] =
                        lanes(|lane| line[block * LANES + lane])
                });
            }
            sum_band(self, rows, band_rows.start, &correction_variables, &profiles, lateral);
        });
        self.rows = rows;
    }

    fn locate<'a>(&self, profile: &'a IncrementProfile) -> LocatedProfile<'a> {
        let (&IncrementProfile { first, relative_coefficient, cut_off, .. }, point) = (profile, profile.obs.point);
        let (sin_lat, cos_lat) = (self.spec.lat(point[1] as f64).to_radians() as Real).sin_cos();
        let influence_radius = cut_off * profile.levels.iter().fold(0.0, |most, level| max(most, level.scale));
        let rows = self.within(1, point[1], influence_radius / (EARTH_RADIUS * self.spec.dlat.to_radians()) as Real);
        LocatedProfile {
            point,
            first,
            increments: ProfileView { levels: &profile.levels, relative_coefficient, cut_off },
            sin_lat,
            cos_lat,
            influence_radius,
            rows,
        }
    }

    /// The lattice's own indices of the nodes along an axis that may lie within `points` grid points of `point`.
    #[inline(always)]
    fn within(&self, axis: usize, point: usize, points: Real) -> Range<usize> {
        let (nodes, influence_radius) = (&self.nodes[axis], (points as i32).min(1 << 30) as usize + 1);
        let ends = [
            point.saturating_sub(influence_radius).div_ceil(self.stride),
            (point + influence_radius) / self.stride + 1,
        ];
        let [start, end] = ends.map(|node| node.clamp(nodes.start, nodes.end) - nodes.start);
        start..end
    }

    /// The sums at the lattice's own node `[i, j]`.
    pub fn sums(&self, [i, j]: [usize; 2], surface: usize) -> WeightedSums {
        match self.surfaces.contains(&surface) {
            true => self.rows[j][i / LANES * self.surfaces.len() + surface - self.surfaces.start].0.lane(i % LANES),
            false => WeightedSums::ZERO,
        }
    }

    /// Interpolates the sums to the `cells` of this rank's row `j`, and adds them there. `cell_positions` has each
    /// cell's fractional surface; without it, the surfaces are the model levels.
    pub fn add_to(
        &self,
        cells: &mut [WeightedSums],
        grid: &Grid,
        j: usize,
        cell_positions: Option<&[Real]>,
        line: &mut InterpolatedRow,
    ) {
        let (stride, first) = (self.stride, grid.part.x.offset);
        line.columns.clear();
        line.columns.extend((first..first + grid.ni).map(|i| BetweenNodes {
            west: i / stride - self.nodes[0].start,
            east_weight: (i % stride) as Real / stride as Real,
        }));
        interpolate_along_y(self, line, grid.part.y.offset + j);
        add_to_cells(cells, line, cell_positions, self.surfaces.clone(), stride > 1);
    }
}

/// Scratch: the sums interpolated along y to one row of grid points, at the lattice's columns.
#[derive(Default)]
pub struct InterpolatedRow {
    /// Surface by surface, with a surface of zeros above and below.
    sums: Vec<WeightedSums>,
    /// One for each grid point of the row.
    columns: Vec<BetweenNodes>,
}

/// The position of a grid point between two columns of nodes.
#[derive(Clone, Copy)]
struct BetweenNodes {
    /// The index of the node to its west.
    west: usize,
    /// The interpolation weight of the node to its east.
    east_weight: Real,
}

/// Interpolates the sums along y to row `j` of the total domain.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn interpolate_along_y(lattice: &SumLattice, line: &mut InterpolatedRow, j: usize) {
    let (stride, surface_count, width) =
        (lattice.stride, lattice.surfaces.len(), lattice.nodes[0].len().next_multiple_of(LANES));
    let (row, north_weight) = (j / stride - lattice.nodes[1].start, (j % stride) as Real / stride as Real);
    line.sums.resize((surface_count + 2) * width, WeightedSums::ZERO);
    [0, surface_count + 1]
        .into_iter()
        .for_each(|surface| line.sums[surface * width..][..width].fill(WeightedSums::ZERO));
    let blocks = lattice.rows[row].chunks_exact(surface_count).zip(lattice.rows[row + 1].chunks_exact(surface_count));
    for (block, (south, north)) in blocks.enumerate() {
        for (surface, (SumBlock(south), SumBlock(north))) in south.iter().zip(north).enumerate() {
            let mut sums = *south;
            if north_weight > 0.0 {
                sums.weight += north_weight * (north.weight - south.weight);
                sums.square_weight += north_weight * (north.square_weight - south.square_weight);
                sums.increment[0] += north_weight * (north.increment[0] - south.increment[0]);
                sums.increment[1] += north_weight * (north.increment[1] - south.increment[1]);
            }
            for (lane, node) in line.sums[(surface + 1) * width + block * LANES..][..LANES].iter_mut().enumerate() {
                *node = sums.lane(lane);
            }
        }
    }
}

/// Interpolates the sums along x, and between the surfaces, and adds them to the `cells`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn add_to_cells(
    cells: &mut [WeightedSums],
    line: &InterpolatedRow,
    cell_positions: Option<&[Real]>,
    surfaces: Range<usize>,
    is_coarse: bool,
) {
    let (ni, width) = (line.columns.len(), line.sums.len() / (surfaces.len() + 2));
    let Some(cell_positions) = cell_positions else {
        for (cells, nodes) in cells[surfaces.start * ni..]
            .chunks_exact_mut(ni)
            .zip(line.sums.chunks_exact(width).skip(1).take(surfaces.len()))
        {
            for (cell, &BetweenNodes { west, east_weight }) in cells.iter_mut().zip(&line.columns) {
                add(cell, interpolate_along_x(nodes, west, east_weight, is_coarse));
            }
        }
        return;
    };
    for (cells, cell_positions) in cells.chunks_exact_mut(ni).zip(cell_positions.chunks_exact(ni)) {
        for ((cell, &position), &BetweenNodes { west, east_weight }) in
            cells.iter_mut().zip(cell_positions).zip(&line.columns)
        {
            let whole = position as i32;
            let surface = (whole as usize + 1).wrapping_sub(surfaces.start);
            if surface <= surfaces.len() {
                let upper = interpolate_along_x(&line.sums, surface * width + west, east_weight, is_coarse);
                let lower = interpolate_along_x(&line.sums, (surface + 1) * width + west, east_weight, is_coarse);
                add(cell, interpolate(upper, lower, position - whole as Real));
            }
        }
    }
}

#[inline(always)]
fn interpolate_along_x(nodes: &[WeightedSums], west: usize, east_weight: Real, is_coarse: bool) -> WeightedSums {
    if is_coarse { interpolate(nodes[west], nodes[west + 1], east_weight) } else { nodes[west] }
}

#[inline(always)]
fn add(cell: &mut WeightedSums, sums: WeightedSums) {
    *cell = WeightedSums {
        weight: cell.weight + sums.weight,
        square_weight: cell.square_weight + sums.square_weight,
        increment: [cell.increment[0] + sums.increment[0], cell.increment[1] + sums.increment[1]],
    };
}

#[inline(always)]
fn interpolate(a: WeightedSums, b: WeightedSums, fraction: Real) -> WeightedSums {
    WeightedSums {
        weight: lerp(a.weight, b.weight, fraction),
        square_weight: lerp(a.square_weight, b.square_weight, fraction),
        increment: [lerp(a.increment[0], b.increment[0], fraction), lerp(a.increment[1], b.increment[1], fraction)],
    }
}

/// Adds the `profiles` to the sums of a band of `rows`, which starts at the lattice's own row `start`. The
/// `correction_variables` are laid out as the sums are.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn sum_band(
    lattice: &SumLattice,
    rows: &mut [Vec<SumBlock>],
    start: usize,
    correction_variables: &[Lanes],
    profiles: &[&LocatedProfile],
    lateral: LateralSpreading,
) {
    let (radius, [dlon, dlat]) =
        (EARTH_RADIUS as Real, [lattice.spec.dlon, lattice.spec.dlat].map(|step| step.to_radians() as Real));
    let (steps, surface_count) = (lanes(|lane| (lane * lattice.stride) as Real), lattice.surfaces.len());
    let points_between = |node: usize, point: usize| ((node * lattice.stride) as i32 - point as i32) as Real;
    for &profile in profiles {
        let &LocatedProfile { point: [i, j], sin_lat, cos_lat, influence_radius, .. } = profile;
        for row in profile.rows.start.max(start)..profile.rows.end.min(start + rows.len()) {
            let (y, sums) = (radius * dlat * points_between(lattice.nodes[1].start + row, j), &mut rows[row - start]);
            let half_width = (max(influence_radius * influence_radius - y * y, 0.0)
                / max(0.98 - y * sin_lat / (radius * cos_lat), 0.01))
            .sqrt();
            let columns = lattice.within(0, i, half_width / (radius * cos_lat * dlon));
            for block in columns.start / LANES..if columns.is_empty() { 0 } else { columns.end.div_ceil(LANES) } {
                let cone = TangentCone::new(
                    dlon * (steps + points_between(lattice.nodes[0].start + block * LANES, i)),
                    y,
                    sin_lat,
                    cos_lat,
                );
                let first = block * surface_count + profile.first - lattice.surfaces.start;
                let correction_variables =
                    correction_variables.get((row - start) * sums.len() + first..).unwrap_or_default();
                lateral.add_profile(&mut sums[first..], correction_variables, profile.increments, &cone);
            }
        }
    }
}
