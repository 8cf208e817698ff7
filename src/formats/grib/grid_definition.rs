//! The grid definitions of driving models in both GRIB editions, and the scanning mode of their values: regular,
//! rotated, Gaussian and reduced Gaussian latitude-longitude grids, Lambert conformal and polar stereographic.
//!
//! Gaussian latitudes are taken as evenly spaced, which displaces none by more than 2 % of their spacing.

use ndarray::{Array2, Axis};

use super::MAX_POINTS;
use super::octets::{ibm, ieee, signed, unsigned};
use crate::formats::{Area, Mesh, Projection};
use crate::grid::{LatLon, RotatedPole, wrap_longitude};
use crate::thermo::exact::EARTH_RADIUS;

/// Flags of the scanning mode.
const WESTWARD: u8 = 0x80;
const NORTHWARD: u8 = 0x40;
const BY_COLUMNS: u8 = 0x20;
const ALTERNATING_ROWS: u8 = 0x10;
/// Of the resolution and component flags: winds are relative to the grid.
const GRID_WINDS: u8 = 0x08;
/// Of the projection centre flag.
const SOUTH_POLE: u8 = 0x80;
/// The radius (m) of GRIB1's earth.
const GRIB1_EARTH_RADIUS: f64 = 6_367_470.0;

#[derive(Clone, Debug)]
pub struct GridDefinition {
    pub mesh: Mesh,
    /// Winds are along its axes, and not to the east and the north.
    pub has_grid_winds: bool,
    /// The scanning mode.
    scanning: u8,
    /// The points in each row of a reduced grid, whose mesh has those of the longest.
    row_lengths: Vec<usize>,
}

/// What the two editions code in different octets. Points are `[longitude, latitude]`.
struct CommonKeys {
    size: [usize; 2],
    first: [f64; 2],
    flags: u8,
    scanning: u8,
}

impl GridDefinition {
    /// From GRIB1's grid description section; `None` for a grid that is not known.
    pub fn from_edition1(grid: &[u8]) -> Option<Self> {
        let octets = |first: usize, count: usize| grid.get(first - 1..first - 1 + count);
        let (number, angle) = (|n, count| octets(n, count).map(unsigned), |n| Some(signed(octets(n, 3)?) as f64 / 1e3));
        let [count, start, kind, flags, centre, scanning] = [4, 5, 6, 17, 27, 28].map(|n| grid.get(n - 1).copied());
        let (size, first) = ([number(7, 2)?, number(9, 2)?], [angle(14)?, angle(11)?]);
        let keys = CommonKeys { size, first, flags: flags?, scanning: scanning? };
        let steps = || Some([number(21, 3)? as f64, number(24, 3)? as f64]);
        let parallel = if centre? & SOUTH_POLE == 0 { 60.0 } else { -60.0 };
        let pole = match kind? {
            0 | 4 => None,
            10 | 14 => Some(north_pole([angle(36)?, angle(33)?], ibm(octets(39, 4)?))),
            3 => {
                return keys.projected(
                    Projection::lambert(GRIB1_EARTH_RADIUS, [angle(29)?, angle(32)?], angle(18)?),
                    steps()?,
                );
            }
            5 => return keys.projected(Projection::stereographic(GRIB1_EARTH_RADIUS, parallel, angle(18)?), steps()?),
            _ => return None,
        };
        let row_lengths = match size[0] {
            0xffff => octets(usize::from(start?.max(1)) + 4 * usize::from(count?), 2 * size[1])?,
            _ => &[],
        };
        keys.lat_lon(pole, [angle(21)?, angle(18)?], row_lengths.chunks(2).map(unsigned).collect())
    }

    /// From GRIB2's grid definition section (section 3).
    pub fn from_edition2(grid: &[u8]) -> Option<Self> {
        let (word, octet) = (|n: usize| grid.get(n - 1..n + 3), |n: usize| grid.get(n - 1).copied());
        let (number, template) = (|n| word(n).map(unsigned), unsigned(&grid[12..14]));
        let unit = match (template, number(39)?) {
            (20 | 30, _) | (_, 0 | 0xffff_ffff) => 1e-6,
            (_, basic) => basic as f64 / number(43)? as f64,
        };
        let (angle, size) = (|n| Some(signed(word(n)?) as f64 * unit), [number(31)?, number(35)?]);
        if let 20 | 30 = template {
            let keys = CommonKeys { size, first: [angle(43)?, angle(39)?], flags: octet(47)?, scanning: octet(65)? };
            let radius = match octet(15)? {
                0 => GRIB1_EARTH_RADIUS,
                1 => number(17)? as f64 / 10f64.powi(octet(16)?.into()),
                _ => EARTH_RADIUS,
            };
            let sign = if octet(64)? & SOUTH_POLE == 0 { 1.0 } else { -1.0 };
            let projection = match template {
                20 => Projection::stereographic(radius, angle(48)?.copysign(sign), angle(52)?),
                _ => Projection::lambert(radius, [angle(66)?, angle(70)?], angle(52)?),
            };
            return keys.projected(projection, [number(56)? as f64 / 1e3, number(60)? as f64 / 1e3]);
        }
        let (pole, end) = match template {
            0 | 40 => (None, 72),
            1 | 41 => (Some(north_pole([angle(77)?, angle(73)?], ieee(word(81)?))), 84),
            _ => return None,
        };
        let row_lengths = match usize::from(octet(11)?) {
            0 => Vec::new(),
            width => grid.get(end..end + width * size[1])?.chunks(width).map(unsigned).collect(),
        };
        let keys = CommonKeys { size, first: [angle(51)?, angle(47)?], flags: octet(55)?, scanning: octet(72)? };
        keys.lat_lon(pole, [angle(60)?, angle(56)?], row_lengths)
    }

    /// The number of values in a record.
    pub fn count(&self) -> usize {
        if self.row_lengths.is_empty() {
            self.mesh.size[0].saturating_mul(self.mesh.size[1])
        } else {
            self.row_lengths.iter().sum()
        }
    }

    /// The `values` of a record on the mesh, indexed `[j, i]`.
    pub fn arrange(&self, values: Vec<f64>) -> Array2<f64> {
        let ([ni, nj], has) = (self.mesh.size, |flag| self.scanning & flag != 0);
        let values = if self.row_lengths.is_empty() { values } else { self.fill_rows(&values) };
        let shape = if has(BY_COLUMNS) { [ni, nj] } else { [nj, ni] };
        let mut map = Array2::from_shape_vec(shape, values).expect("there is a value for each point");
        for mut line in map.rows_mut().into_iter().skip(1).step_by(2).filter(|_| has(ALTERNATING_ROWS)) {
            line.as_slice_mut().expect("it is a row").reverse();
        }
        if has(BY_COLUMNS) {
            map.swap_axes(0, 1);
        }
        [!has(NORTHWARD), has(WESTWARD)]
            .iter()
            .enumerate()
            .filter(|&(_, &is_reversed)| is_reversed)
            .for_each(|(n, _)| map.invert_axis(Axis(n)));
        map
    }

    /// Interpolates each row of a reduced grid linearly to the length of the longest.
    fn fill_rows(&self, mut values: &[f64]) -> Vec<f64> {
        let (ni, mut full) = (self.mesh.size[0], Vec::new());
        for &count in &self.row_lengths {
            let row = values.split_off(..count).expect("they have been counted");
            full.extend((0..ni).map(|i| match (i * count / ni, (i * count % ni) as f64 / ni as f64) {
                (left, 0.0) => row[left],
                (left, weight) => row[left] + weight * (row[(left + 1) % count] - row[left]),
            }));
        }
        full
    }
}

/// GRIB gives the south pole of a rotated grid.
pub fn north_pole([lon, lat]: [f64; 2], angle_of_rotation: f64) -> RotatedPole {
    RotatedPole { lat: -lat, lon: wrap_longitude(lon - 180.0), angle_of_rotation }
}

impl CommonKeys {
    fn is_reversed(&self) -> [bool; 2] {
        [self.scanning & WESTWARD != 0, self.scanning & NORTHWARD == 0]
    }

    fn lat_lon(self, pole: Option<RotatedPole>, last: [f64; 2], row_lengths: Vec<usize>) -> Option<GridDefinition> {
        let corner =
            |near: [f64; 2], far: [f64; 2]| [0, 1].map(|n| if self.is_reversed()[n] { far[n] } else { near[n] });
        let size = [row_lengths.iter().copied().max().unwrap_or(self.size[0]), self.size[1]];
        let area = Area { pole, size, first: corner(self.first, last), last: corner(last, self.first) };
        let mesh = size.iter().all(|&points| points > 1).then(|| Mesh::from(area))?;
        let is_whole = row_lengths.is_empty() || (mesh.period() == Some(size[0]) && !row_lengths.contains(&0));
        self.on(mesh, row_lengths).filter(|_| is_whole && area.first[1] < area.last[1])
    }

    fn projected(self, projection: Projection, spacing: [f64; 2]) -> Option<GridDefinition> {
        let corner = projection.coordinates(LatLon { lat: self.first[1], lon: self.first[0] });
        let back = |n: usize| if self.is_reversed()[n] { (self.size[n] as f64 - 1.0) * spacing[n] } else { 0.0 };
        self.on(Mesh { projection, size: self.size, first: [0, 1].map(|n| corner[n] - back(n)), spacing }, Vec::new())
    }

    fn on(&self, mesh: Mesh, row_lengths: Vec<usize>) -> Option<GridDefinition> {
        let is_valid = (0..2).all(|n| mesh.size[n] > 1 && mesh.spacing[n] > 0.0 && mesh.first[n].is_finite());
        // A reduced grid takes the memory of its longest row for each.
        let fits = mesh.size[0].saturating_mul(mesh.size[1]) <= MAX_POINTS;
        (is_valid && fits).then_some(GridDefinition {
            mesh,
            has_grid_winds: self.flags & GRID_WINDS != 0,
            scanning: self.scanning,
            row_lengths,
        })
    }
}
