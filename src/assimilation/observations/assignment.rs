//! The assignment of a report to a model grid point, by land or sea and by the best match of station height and
//! orography; section 3.3.3.

use ndarray::Array2;

use super::ReportFlag;
use crate::field::{Real, wide};
use crate::grid::{Grid, GridSpec, LatLon};
use crate::parallel::Ranks;
use crate::state::Surface;

/// The nearest land point is taken if it lies within half a grid length, and within this height (m) of the station.
const CLOSE_HEIGHT: f64 = 40.0;
/// The factor on the height difference where the station lies above the model's orography.
const STATION_ABOVE_FACTOR: f64 = 0.5;

/// The orography and the land fraction of the total domain. Maps are indexed `[j, i]`.
pub struct Orography {
    pub spec: GridSpec,
    /// The height (m) of the ground.
    pub ground: Array2<Real>,
    /// The height (m) of the lowest main level.
    pub lowest: Array2<Real>,
    /// The land fraction.
    pub land: Array2<Real>,
    /// The heights (m) of the half levels over the sea, from the top down.
    pub half_levels: Vec<f64>,
    /// The number of rows along the lateral boundary in which reports are rejected.
    pub edge: usize,
}

/// Where a report was made, which decides the kind of grid point that it gets.
#[derive(Clone, Copy, PartialEq)]
pub enum Siting {
    Aloft,
    /// With the station's height (m).
    Land(f64),
    Sea,
    /// A radiosonde from a ship, which is accepted near a coast even without a sea point.
    SeaSonde,
}

impl Orography {
    /// Collective.
    pub fn new(grid: &Grid, surface: &Surface, edge: usize, ranks: &Ranks) -> Self {
        let (part, nk) = (&grid.part, grid.nk);
        Self {
            spec: grid.spec,
            ground: ranks.all_gather_level(part, |j, i| grid.hhl[[j, nk, i]]),
            lowest: ranks.all_gather_level(part, |j, i| grid.layer_height([j, nk - 1, i]) as Real),
            land: ranks.all_gather_level(part, |j, i| surface.land_fraction[[j, 0, i]]),
            half_levels: (0..=nk).map(|k| grid.vertical.sea_level_height(k, &grid.reference)).collect(),
            edge: edge.max(part.x.halo),
        }
    }

    /// Δx / Δy in row `j`.
    pub fn aspect(&self, j: f64) -> f64 {
        self.spec.dlon / self.spec.dlat * self.spec.lat(j).to_radians().cos()
    }

    /// The grid point `[i, j]` for a report. A land station gets the land point within √2 Δy whose height fits best.
    pub fn assign(&self, site: LatLon, siting: Siting) -> Result<[usize; 2], ReportFlag> {
        let ([x, y], size) = (self.spec.position(site), [self.spec.ni, self.spec.nj]);
        let lies_within = |point: [f64; 2], rows: usize| {
            (0..2).all(|axis| (rows as f64..size[axis] as f64 - rows as f64).contains(&point[axis].round()))
        };
        if !lies_within([x, y], 0) {
            return Err(ReportFlag::Outside);
        } else if !lies_within([x, y], self.edge) {
            return Err(ReportFlag::Edge);
        }
        let (nearest, aspect) = ([x, y].map(|at| at.round() as usize), self.aspect(y));
        let distance_to = |[i, j]: [usize; 2]| ((i as f64 - x) * aspect).hypot(j as f64 - y);
        let closest = |points: &mut dyn Iterator<Item = [usize; 2]>| {
            points.min_by(|&a, &b| distance_to(a).total_cmp(&distance_to(b)))
        };
        let is_inner = |point: &[usize; 2]| lies_within(point.map(|n| n as f64), self.edge);
        let is_land = |&[i, j]: &[usize; 2]| self.land[[j, i]] >= 0.5;
        let around = [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[di, dj]| [x as usize + di, y as usize + dj]);
        let at_sea = closest(&mut around.into_iter().filter(|point| is_inner(point) && !is_land(point)));
        let elevation = match siting {
            Siting::Aloft => return Ok(nearest),
            Siting::SeaSonde if around.iter().any(|&[i, j]| self.land[[j, i]] < 0.99) => {
                return Ok(at_sea.unwrap_or(nearest));
            }
            Siting::Sea | Siting::SeaSonde => return at_sea.ok_or(ReportFlag::NoSea),
            Siting::Land(_) if !around.iter().any(is_land) => return Ok(at_sea.unwrap_or(nearest)),
            Siting::Land(elevation) => elevation,
        };
        let span = |centre: usize, reach: usize| centre.saturating_sub(reach)..=centre + reach;
        let columns = span(nearest[0], (2.0 / aspect).ceil().min(20.0) as usize);
        let near = span(nearest[1], 2).flat_map(|j| columns.clone().map(move |i| [i, j]));
        let candidates = near.filter(|&point| is_inner(&point) && is_land(&point) && distance_to(point) <= 2f64.sqrt());
        let height_difference = |[i, j]: [usize; 2]| wide(self.ground[[j, i]]) - elevation;
        let is_close = |&point: &[usize; 2]| {
            elevation.is_nan() || (distance_to(point) < 0.5 && height_difference(point).abs() < CLOSE_HEIGHT)
        };
        let scaled_difference = |point| height_difference(point).max(-STATION_ABOVE_FACTOR * height_difference(point));
        let best = || {
            candidates.clone().min_by(|&a, &b| {
                scaled_difference(a).total_cmp(&scaled_difference(b)).then(distance_to(a).total_cmp(&distance_to(b)))
            })
        };
        Ok(closest(&mut candidates.clone()).filter(is_close).or_else(best).unwrap_or(nearest))
    }
}
