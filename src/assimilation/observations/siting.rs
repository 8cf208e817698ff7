//! The grid point that stands for a report; section 3.3.3.

use ndarray::Array2;

use super::Reason;
use crate::field::{Real, wide};
use crate::formats::Site;
use crate::grid::{Grid, GridSpec};
use crate::parallel::Ranks;
use crate::state::Surface;

/// The nearest land point serves if it lies within half a row and so many metres in height.
const CLOSE_HEIGHT: f64 = 40.0;
/// A station above a point counts as this much nearer to it.
const FROM_ABOVE: f64 = 0.5;

/// The total domain's ground. Maps are indexed `[j, i]`.
pub struct Terrain {
    pub spec: GridSpec,
    pub ground: Array2<Real>,
    /// The height of the lowest layer's centre, and the share of land.
    pub lowest: Array2<Real>,
    pub land: Array2<Real>,
    /// The half levels over the sea, from the top down.
    pub half_levels: Vec<f64>,
    /// The rows along the edge that take no reports.
    pub edge: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Platform {
    Aloft,
    /// With the station's height.
    Land(f64),
    Sea,
    /// Its sonde may rise over a coast.
    SeaSonde,
}

impl Terrain {
    /// Collective.
    pub fn new(grid: &Grid, surface: &Surface, edge: usize, ranks: &Ranks) -> Self {
        let (part, nk) = (&grid.part, grid.nk);
        Self {
            spec: grid.spec,
            ground: ranks.whole(part, |j, i| grid.hhl[[j, nk, i]]),
            lowest: ranks.whole(part, |j, i| grid.layer_height([j, nk - 1, i]) as Real),
            land: ranks.whole(part, |j, i| surface.land_fraction[[j, 0, i]]),
            half_levels: (0..=nk).map(|k| grid.vertical.sea_level_height(k, &grid.reference)).collect(),
            edge: edge.max(part.x.halo),
        }
    }

    /// The distance between columns in row `j`, over that between rows.
    pub fn aspect(&self, j: f64) -> f64 {
        self.spec.dlon / self.spec.dlat * self.spec.lat(j).to_radians().cos()
    }

    pub fn assign(&self, site: Site, platform: Platform) -> Result<[usize; 2], Reason> {
        let ([x, y], size) = (self.spec.position(site), [self.spec.ni, self.spec.nj]);
        let lies_within = |point: [f64; 2], rows: usize| {
            (0..2).all(|axis| (rows as f64..size[axis] as f64 - rows as f64).contains(&point[axis].round()))
        };
        if !lies_within([x, y], 0) {
            return Err(Reason::Outside);
        } else if !lies_within([x, y], self.edge) {
            return Err(Reason::Edge);
        }
        let (nearest, aspect) = ([x, y].map(|at| at.round() as usize), self.aspect(y));
        let rows_to = |[i, j]: [usize; 2]| ((i as f64 - x) * aspect).hypot(j as f64 - y);
        let closest =
            |points: &mut dyn Iterator<Item = [usize; 2]>| points.min_by(|&a, &b| rows_to(a).total_cmp(&rows_to(b)));
        let is_inner = |point: &[usize; 2]| lies_within(point.map(|n| n as f64), self.edge);
        let is_land = |&[i, j]: &[usize; 2]| self.land[[j, i]] >= 0.5;
        let around = [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[di, dj]| [x as usize + di, y as usize + dj]);
        let at_sea = closest(&mut around.into_iter().filter(|point| is_inner(point) && !is_land(point)));
        let elevation = match platform {
            Platform::Aloft => return Ok(nearest),
            Platform::SeaSonde if around.iter().any(|&[i, j]| self.land[[j, i]] < 0.99) => {
                return Ok(at_sea.unwrap_or(nearest));
            }
            Platform::Sea | Platform::SeaSonde => return at_sea.ok_or(Reason::NoSea),
            Platform::Land(_) if !around.iter().any(is_land) => return Ok(at_sea.unwrap_or(nearest)),
            Platform::Land(elevation) => elevation,
        };
        let span = |centre: usize, reach: usize| centre.saturating_sub(reach)..=centre + reach;
        let columns = span(nearest[0], (2.0 / aspect).ceil().min(20.0) as usize);
        let near = span(nearest[1], 2).flat_map(|j| columns.clone().map(move |i| [i, j]));
        let candidates = near.filter(|&point| is_inner(&point) && is_land(&point) && rows_to(point) <= 2f64.sqrt());
        let rise = |[i, j]: [usize; 2]| wide(self.ground[[j, i]]) - elevation;
        let is_close =
            |&point: &[usize; 2]| elevation.is_nan() || (rows_to(point) < 0.5 && rise(point).abs() < CLOSE_HEIGHT);
        let misfit = |point| rise(point).max(-FROM_ABOVE * rise(point));
        let best = || {
            candidates.clone().min_by(|&a, &b| misfit(a).total_cmp(&misfit(b)).then(rows_to(a).total_cmp(&rows_to(b))))
        };
        Ok(closest(&mut candidates.clone()).filter(is_close).or_else(best).unwrap_or(nearest))
    }
}
