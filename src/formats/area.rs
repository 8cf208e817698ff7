//! The horizontal grid of a record: a regular latitude-longitude grid, rotated or geographical.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::catalogue::Place;
use crate::grid::{GridSpec, LatLon, RotatedPole, wrap_longitude};

/// The tolerance (degrees) for angles, because GRIB1 codes them in thousandths of a degree.
pub(super) const ANGLE_TOLERANCE: f64 = 0.001_01;

/// A regular grid whose rows run from west to east and follow each other from south to north.
/// Angles are in degrees, and pairs are ordered `[x, y]`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Area {
    /// `None` for geographical coordinates.
    pub pole: Option<RotatedPole>,
    pub size: [usize; 2],
    /// The south-western and the north-eastern point.
    pub first: [f64; 2],
    pub last: [f64; 2],
}

impl Area {
    pub fn new(spec: &GridSpec, place: Place) -> Self {
        Self::window(spec, place, &[0..spec.ni, 0..spec.nj])
    }

    /// These columns and rows of a domain.
    pub fn window(spec: &GridSpec, place: Place, [columns, rows]: &[Range<usize>; 2]) -> Self {
        let [x, y] = [Place::EastFace, Place::NorthFace].map(|face| if place == face { 0.5 } else { 0.0 });
        let point = |i: usize, j: usize| [spec.lon(i as f64 + x), spec.lat(j as f64 + y)];
        let (first, last) = (point(columns.start, rows.start), point(columns.end - 1, rows.end - 1));
        Self { pole: Some(spec.pole), size: [columns.len(), rows.len()], first, last }
    }

    /// The pole, which is the earth's own for geographical coordinates.
    pub fn north_pole(&self) -> RotatedPole {
        self.pole.unwrap_or(RotatedPole { lat: 90.0, lon: -180.0, angle_of_rotation: 0.0 })
    }

    /// The grid increment (degrees) along an axis; zero if it has one point.
    pub fn spacing(&self, axis: usize) -> f64 {
        (self.last[axis] - self.first[axis]).rem_euclid(360.0) / (self.size[axis] - 1).max(1) as f64
    }

    /// The rising coordinates of the points along an axis.
    pub fn coordinates(&self, axis: usize) -> Vec<f64> {
        let first = within_half_turn(self.first[axis]);
        (0..self.size[axis]).map(|n| first + n as f64 * self.spacing(axis)).collect()
    }

    /// The geographical latitude and longitude at a column and a row, which need not be whole.
    pub fn site(&self, [i, j]: [f64; 2]) -> LatLon {
        self.north_pole().to_geographic(self.first[1] + j * self.spacing(1), self.first[0] + i * self.spacing(0))
    }

    /// The fractional column and row of a geographical latitude and longitude: the inverse of [`Self::site`].
    pub fn position(&self, LatLon { lat, lon }: LatLon) -> [f64; 2] {
        let LatLon { lat, lon } = self.pole.map_or(LatLon { lat, lon }, |pole| pole.to_rotated(lat, lon));
        let half = 0.5 * self.spacing(0) * (self.size[0] - 1) as f64;
        [(wrap_longitude(lon - self.first[0] - half) + half) / self.spacing(0), (lat - self.first[1]) / self.spacing(1)]
    }

    /// By how many cells it lies east and north of `other`; `None` if they differ by more than a staggering.
    pub fn offset_from(&self, other: &Self) -> Option<[f64; 2]> {
        let (pole, own) = (other.north_pole(), self.north_pole());
        let pole_differences = [pole.lat - own.lat, pole.lon - own.lon, pole.angle_of_rotation - own.angle_of_rotation];
        let [first, last] = [[self.first, other.first], [self.last, other.last]].map(|[a, b]| {
            [0, 1].map(|axis| wrap_longitude(a[axis] - b[axis]) / self.spacing(axis).max(0.01 * ANGLE_TOLERANCE))
        });
        let is_near = |axis: usize| first[axis].abs().max(last[axis].abs()) < 0.8;
        (self.size == other.size
            && pole_differences.iter().all(|&difference| wrap_longitude(difference).abs() < ANGLE_TOLERANCE)
            && is_near(0)
            && is_near(1))
        .then(|| [0, 1].map(|axis| 0.5 * (first[axis] + last[axis])))
    }

    /// The same points, moved by these numbers of cells.
    pub fn shifted(&self, cells: [f64; 2]) -> Self {
        let shift = |point: [f64; 2]| [0, 1].map(|axis| point[axis] + cells[axis] * self.spacing(axis));
        Self { first: shift(self.first), last: shift(self.last), ..*self }
    }

    /// These columns and rows of it.
    pub fn part(&self, window: &[Range<usize>; 2]) -> Self {
        let at = |axis: usize, index: usize| self.first[axis] + index as f64 * self.spacing(axis);
        let [first, last] = [[0, 1].map(|n| at(n, window[n].start)), [0, 1].map(|n| at(n, window[n].end - 1))];
        Self { pole: self.pole, size: [window[0].len(), window[1].len()], first, last }
    }

    /// `[[west, east], [south, north]]` of its points, in geographical degrees. The longitudes may pass 180.
    pub fn bounds(&self) -> [[f64; 2]; 2] {
        let [ni, nj] = self.size;
        let middle = self.site([0.5 * (ni - 1) as f64, 0.5 * (nj - 1) as f64]).lon;
        let boundary = (0..ni).flat_map(|i| [[i, 0], [i, nj - 1]]).chain((0..nj).flat_map(|j| [[0, j], [ni - 1, j]]));
        let mut bounds = [[f64::MAX, f64::MIN]; 2];
        for LatLon { lat, lon } in boundary.map(|point| self.site(point.map(|index| index as f64))) {
            for (range, value) in bounds.iter_mut().zip([middle + wrap_longitude(lon - middle), lat]) {
                *range = [range[0].min(value), range[1].max(value)];
            }
        }
        for (side, lat) in [-90.0, 90.0].into_iter().enumerate() {
            let point = self.position(LatLon { lat, lon: middle });
            if (0..2).all(|axis| (0.0..=(self.size[axis] - 1) as f64).contains(&point[axis])) {
                (bounds[0], bounds[1][side]) = ([-180.0, 180.0], lat);
            }
        }
        bounds
    }
}

/// Unlike [`wrap_longitude`], it leaves both 180 and -180 as they are.
pub(super) fn within_half_turn(lon: f64) -> f64 {
    if lon.abs() > 180.0 { wrap_longitude(lon) } else { lon }
}
