//! The edges of the domain: the boundary lines, the relaxation zone inside them, and the sponge under the lid.

mod lines;
mod relaxation;
mod smoothing;

pub use lines::BoundaryLines;
pub use relaxation::{Driving, Relaxation};
pub use smoothing::SmoothingSponge;

use crate::config::dynamics::{DynamicsSettings, Sponge};
use crate::field::{Real, wide};
use crate::grid::Grid;
use crate::parallel::Extent;

/// How far a point lies inside the nearest lateral boundary. Infinite in a doubly periodic domain.
pub struct Distance {
    pub points: Real,
    pub metres: Real,
}

/// For the local `position = [i, j]`; a face has a half-integer index.
///
/// The boundary lies a quarter of a grid length outside the outermost computed mass points; guide section 3.3.
pub fn distance_to_boundary(grid: &Grid, position: [f64; 2]) -> Distance {
    let along = |extent: &Extent, index: f64| {
        let global = extent.offset as f64 + index;
        let from_edge = global.min((extent.total - 1) as f64 - global);
        if extent.periodic { f64::INFINITY } else { from_edge - (extent.halo as f64 - 0.25) }
    };
    let (x, y) = (along(&grid.part.x, position[0]), along(&grid.part.y, position[1]));
    let metric = grid.rows[position[1] as usize];
    Distance { points: x.min(y) as Real, metres: (x / wide(metric.rdx)).min(y / wide(metric.rdy)) as Real }
}

/// The sponge's damping in one time step at `level`: a half level, or a layer if it is a half-integer.
pub fn sponge_profile(grid: &Grid, sponge: &Sponge, level: Real) -> Real {
    let height = |k: Real| grid.vertical.sea_level_height(k as usize, &grid.reference) as Real;
    let (z, top) = (0.5 * (height(level.floor()) + height(level.ceil())), height(0.0));
    if z <= sponge.base {
        return 0.0;
    }
    let phase = std::f64::consts::PI as Real * (z - sponge.base) / (top - sponge.base);
    0.5 * (1.0 - phase.cos()) / sponge.steps
}

/// The part of a difference that a step removes in the sponge, from the top down: on the layers and the half levels.
fn sponge_weights(grid: &Grid, settings: &DynamicsSettings, sponge: Option<Sponge>) -> [Vec<Real>; 2] {
    [0.5, 0.0].map(|offset| {
        let damping = (0..grid.nk).map_while(|k| Some(sponge_profile(grid, &sponge?, k as Real + offset)));
        let weight = |damping: Real| -(-damping * settings.scheme.steps_spanned()).exp_m1();
        damping.take_while(|&damping| damping > 0.0).map(weight).collect()
    })
}
