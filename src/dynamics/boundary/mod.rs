//! Lateral and upper boundary conditions: the boundary lines, Davies relaxation, and the Rayleigh damping layer
//! (sponge).

mod filtered_sponge;
mod lines;
mod relaxation;

pub use filtered_sponge::FilteredSponge;
pub use lines::BoundaryLines;
pub use relaxation::{Driving, Relaxation};

use crate::config::dynamics::{DynamicsSettings, RayleighDamping};
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::parallel::Extent;

/// How far a point lies inside the nearest lateral boundary. Infinite in a doubly periodic domain.
pub struct BoundaryDistance {
    pub points: Real,
    pub metres: Real,
}

/// For the local `position = [i, j]`; a face has a half-integer index.
///
/// The boundary lies a quarter of a grid length outside the outermost computed mass points; guide section 3.3.
pub fn distance_to_boundary(grid: &Grid, position: [f64; 2]) -> BoundaryDistance {
    let along = |extent: &Extent, index: f64| {
        let global = extent.offset as f64 + index;
        let from_edge = global.min((extent.total - 1) as f64 - global);
        if extent.periodic { f64::INFINITY } else { from_edge - (extent.halo as f64 - 0.25) }
    };
    let (x, y) = (along(&grid.part.x, position[0]), along(&grid.part.y, position[1]));
    let metric = grid.rows[position[1] as usize];
    BoundaryDistance { points: x.min(y) as Real, metres: (x / wide(metric.rdx)).min(y / wide(metric.rdy)) as Real }
}

/// The Rayleigh damping coefficient times the time step: `(1 - cos(pi (z - z_base) / (z_top - z_base))) / (2 nrdtau)`.
/// A whole `level` is a half level, and a half-integer one is a layer.
pub fn rayleigh_damping_profile(grid: &Grid, sponge: &RayleighDamping, level: Real) -> Real {
    let height = |k: Real| grid.vertical.sea_level_height(k as usize, &grid.reference) as Real;
    let (z, top) = (0.5 * (height(level.floor()) + height(level.ceil())), height(0.0));
    if z <= sponge.base {
        return 0.0;
    }
    let phase = std::f64::consts::PI as Real * (z - sponge.base) / (top - sponge.base);
    0.5 * (1.0 - phase.cos()) / sponge.steps
}

/// The fraction of the departure from the target that Rayleigh damping removes in one step, from the model top down.
struct SpongeWeights {
    layers: Vec<Real>,
    half_levels: Vec<Real>,
}

impl SpongeWeights {
    /// The weights for the levels of `field`.
    fn of(&self, grid: &Grid, field: &Field) -> &[Real] {
        if field.levels() > grid.nk { &self.half_levels } else { &self.layers }
    }
}

fn sponge_weights(grid: &Grid, settings: &DynamicsSettings, sponge: Option<RayleighDamping>) -> SpongeWeights {
    let weights = |offset: Real| {
        let damping = (0..grid.nk).map_while(|k| Some(rayleigh_damping_profile(grid, &sponge?, k as Real + offset)));
        let weight = |damping: Real| -(-damping * settings.scheme.steps_spanned()).exp_m1();
        damping.take_while(|&damping| damping > 0.0).map(weight).collect()
    };
    SpongeWeights { layers: weights(0.5), half_levels: weights(0.0) }
}
