//! The part of the driving model's grid that the domain needs. On a global grid it continues across the periodic
//! boundary in longitude and across the poles.

use ndarray::Array2;

use super::inventory::{SourceField, SourceRecord, SourceSnapshot};
use crate::formats::{Level, Mesh, Projection};
use crate::grid::{GridSpec, LatLon};
use crate::math::interpolation::{InterpolationStencil, fill_from_neighbours};
use crate::prep::{map_of, site_of};

/// The number of the driving model's points that are kept around the domain.
pub const MARGIN: isize = 8;

pub struct SourceWindow {
    pub mesh: Mesh,
    /// The source's column and row of its first point.
    origin: [isize; 2],
    /// For each of its points, the index `[j, i]` in the source's grid and the geographical position.
    cells: Array2<[usize; 2]>,
    pub sites: Array2<LatLon>,
    /// The position `[x, y]` in it of each of the domain's mass points.
    pub mass_positions: Array2<[f64; 2]>,
    /// The same for the u and the v points.
    pub wind_positions: [Array2<[f64; 2]>; 2],
    domain: Projection,
}

impl SourceWindow {
    pub fn new(mesh: Mesh, spec: &GridSpec) -> Result<Self, String> {
        let locate = |[x, y]: [f64; 2]| {
            map_of((spec.nj, spec.ni), |(j, i)| mesh.position(site_of(spec, [i as f64 + x, j as f64 + y])))
        };
        let mut positions = [[0.0, 0.0], [0.5, 0.0], [0.0, 0.5]].map(locate);
        let ([ni, nj], period) = (mesh.size.map(|points| points as isize), mesh.period().map(|count| count as isize));
        if let Some(period) = period {
            let seam = seam_column(&positions[0], period as usize);
            positions.iter_mut().flatten().for_each(|at| at[0] = seam + (at[0] - seam).rem_euclid(period as f64));
        }
        // For each pole that the grid reaches, 2 j_pole. The mirror image of row j across it is 2 j_pole - j.
        let poles = [-90.0, 90.0].map(|pole: f64| {
            let row = (pole - mesh.first[1]) / mesh.spacing[1];
            (period.is_some() && (-1.0..nj as f64).contains(&row)).then(|| {
                let edge = if pole < 0.0 { 0 } else { nj - 1 };
                2 * edge + if (row - edge as f64).abs() < 0.25 { 0 } else { pole.signum() as isize }
            })
        });
        let (mut origin, mut shape, mut faults) = ([0; 2], [0; 2], Vec::new());
        for (axis, len, ends) in [(0, ni, [period; 2]), (1, nj, poles)] {
            let along = || positions[0].iter().map(|at| at[axis]);
            let (low, high) = (along().fold(f64::INFINITY, f64::min), along().fold(f64::NEG_INFINITY, f64::max));
            for (end, excess) in [-low, high - (len - 1) as f64].into_iter().enumerate() {
                if ends[end].is_none() && excess > 0.05 {
                    let side = [["western", "eastern"], ["southern", "northern"]][axis][end];
                    let km = excess * mesh.resolution() * mesh.spacing[axis] / mesh.spacing[1] / 1000.0;
                    faults.push(format!("{excess:.1} points (up to {km:.0} km) beyond its {side} edge"));
                }
            }
            let (first, last) = ((low.floor() - MARGIN as f64) as isize, (high.ceil() + MARGIN as f64) as isize);
            origin[axis] = if ends[0].is_some() { first } else { first.max(0) };
            shape[axis] = (if ends[1].is_some() { last } else { last.min(len - 1) }).saturating_sub(origin[axis]) + 1;
        }
        if !faults.is_empty() {
            return Err(format!("the source does not cover the domain, which reaches {}", faults.join(" and ")));
        }
        let cells = Array2::from_shape_fn([shape[1] as usize, shape[0] as usize], |(j, i)| {
            let (row, column) = (origin[1] + j as isize, origin[0] + i as isize);
            let (mirror, period) =
                (poles[usize::from(row > 0)].filter(|_| !(0..nj).contains(&row)), period.unwrap_or(ni));
            let (row, column) = mirror.map_or((row, column), |twice| (twice - row, column + period / 2));
            [row.clamp(0, nj - 1) as usize, column.rem_euclid(period) as usize]
        });
        positions.iter_mut().flatten().for_each(|at| *at = [0, 1].map(|axis| at[axis] - origin[axis] as f64));
        let sites = cells.map(|&[j, i]| mesh.site([i as f64, j as f64]));
        let [mass_positions, u_positions, v_positions] = positions;
        Ok(Self {
            mesh,
            origin,
            cells,
            sites,
            mass_positions,
            wind_positions: [u_positions, v_positions],
            domain: Projection::LatLon(Some(spec.pole)),
        })
    }

    pub fn shape(&self) -> (usize, usize) {
        self.cells.dim()
    }

    /// The latitude and longitude of a position `[x, y]` in the window, which may lie between its points.
    pub fn site(&self, position: [f64; 2]) -> LatLon {
        self.mesh.site([0, 1].map(|axis| position[axis] + self.origin[axis] as f64))
    }

    /// A point's longitude and latitude in the domain's rotated system.
    pub fn rotated(&self, point: [usize; 2]) -> [f64; 2] {
        self.domain.coordinates(self.sites[point])
    }

    /// The offset `[x, y]` of another grid, in grid points, if it is the same but for staggering.
    pub fn stagger(&self, other: &Mesh) -> Option<[f64; 2]> {
        let ends = [[0.0; 2], other.size.map(|points| (points - 1) as f64)];
        let [first, last] = ends.map(|end| {
            let found = self.mesh.position(other.site(end));
            [0, 1].map(|axis| (2.0 * (found[axis] - end[axis])).round() / 2.0)
        });
        let is_shifted = other.size == self.mesh.size && first == last && first.iter().all(|shift| shift.abs() < 1.0);
        (*other == self.mesh).then_some([0.0; 2]).or(is_shifted.then_some(first))
    }

    /// The window's part of a field. A field on another grid gives its nearest values, and NaN beyond its edge.
    pub fn cut(&self, SourceField { mesh, values, .. }: &SourceField) -> Array2<f64> {
        if self.stagger(mesh).is_some() {
            return self.cells.map(|&cell| values[cell]);
        }
        self.sites.map(|&site| {
            let [x, y] = mesh.position(site).map(f64::round);
            let x = mesh.period().map_or(x, |period| x.rem_euclid(period as f64));
            values.get([y as usize, x as usize]).filter(|_| x >= 0.0 && y >= 0.0).copied().unwrap_or(f64::NAN)
        })
    }

    pub fn read(&self, entry: &SourceRecord) -> Result<Array2<f64>, String> {
        entry.read().map(|map| self.cut(&map))
    }

    pub fn read_if_there(
        &self,
        snapshot: &SourceSnapshot,
        name: &str,
        level: Option<Level>,
    ) -> Result<Option<Array2<f64>>, String> {
        snapshot.find(name, level).map(|entry| self.read(entry)).transpose()
    }

    /// The cosine and sine of the angle from the x axis of a wind's components to that of the domain.
    pub fn rotations(&self, has_grid_winds: bool) -> Array2<[f64; 2]> {
        self.sites.map(|&site| {
            let own = if has_grid_winds { self.mesh.projection.rotation_angle(site) } else { 0.0 };
            let (sine, cosine) = (self.domain.rotation_angle(site) - own).sin_cos();
            [cosine, sine]
        })
    }

    /// Interpolates a field of the window bilinearly to the domain's mass points.
    pub fn onto_domain(&self, map: &Array2<f64>) -> Array2<f64> {
        self.mass_positions.map(|&position| InterpolationStencil::linear(position, map.dim()).apply_skipping_nan(map))
    }

    /// Whether the domain takes values from any of the `marked` points of the window.
    pub fn uses_any(&self, marked: &Array2<bool>) -> bool {
        let is_marked = |&([j, i], _): &([usize; 2], f64)| marked[[j, i]];
        self.mass_positions
            .iter()
            .any(|&position| InterpolationStencil::linear(position, marked.dim()).terms().iter().any(is_marked))
    }

    /// Refuses a field that has missing values under the domain, as a bit map leaves them.
    pub fn check_gaps(&self, mut map: Array2<f64>) -> Result<(), String> {
        let uncovered = |map: &Array2<f64>| {
            let is_gap = |&&position: &&[f64; 2]| {
                InterpolationStencil::linear(position, map.dim()).apply(|point| map[point]).is_nan()
            };
            self.mass_positions.iter().filter(is_gap).count()
        };
        let (count, total) = (uncovered(&map), self.mass_positions.len());
        let depth = (0..).take_while(|_| uncovered(&map) > 0 && fill_from_neighbours(&mut map)).count();
        let km = depth as f64 * self.mesh.resolution() / 1000.0;
        match count {
            0 => Ok(()),
            _ if depth == 0 => Err("the source has no values under the domain".into()),
            _ => Err(format!(
                "the source has no values under {count} of the domain's {total} points, which reach about {km:.0} km beyond its data"
            )),
        }
    }
}

/// The middle of the longest stretch of a periodic row that no position falls into.
fn seam_column(positions: &Array2<[f64; 2]>, period: usize) -> f64 {
    let mut is_used = vec![false; period];
    positions.iter().for_each(|at| is_used[at[0].rem_euclid(period as f64) as usize % period] = true);
    let used: Vec<_> = (0..period).filter(|&i| is_used[i]).collect();
    let gaps =
        used.iter().zip(used.iter().cycle().skip(1)).map(|(&from, &to)| ((to + period - from - 1) % period, from));
    gaps.max().map_or(0.0, |(width, from)| (from + 1) as f64 + 0.5 * width as f64)
}
