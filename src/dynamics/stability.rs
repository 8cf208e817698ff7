//! Stability (CFL) limits of the large time step for advection, and of the small time step for sound.

use super::cores;
use super::metric_terms::MetricTerms;
use crate::config::dynamics::{DynamicsSettings, FastWaveSettings};
use crate::config::time_scheme::VerticalAdvection;
use crate::field::wide;
use crate::grid::Grid;
use crate::parallel::{Ranks, Wavefront};
use crate::state::Flow;

/// The speed of sound (m/s) at 320 K: faster than in any air that the model meets.
const MAX_SOUND_SPEED: f64 = 358.6;
/// The part of the forward-backward scheme's limit that the small steps use. Advection takes some of the rest.
const ACOUSTIC_COURANT_NUMBER: f64 = 0.88;

/// 1 / spacing along x and y, or zero along an axis that is one point wide and so has no waves.
fn inverse_spacings(grid: &Grid) -> [f64; 2] {
    let extents = [grid.part.x, grid.part.y];
    [0, 1].map(|axis| if extents[axis].total > 2 * extents[axis].halo + 1 { 1.0 / grid.spacing[axis] } else { 0.0 })
}

/// The longest small step (acoustic time step, s) in which horizontal sound waves and their damping are stable.
pub fn longest_small_step(grid: &Grid, settings: &FastWaveSettings) -> f64 {
    let [rdx, rdy] = inverse_spacings(grid);
    let wavenumber = rdx.hypot(rdy).max(1.0 / grid.spacing[0].max(grid.spacing[1]));
    ACOUSTIC_COURANT_NUMBER / (MAX_SOUND_SPEED * wavenumber * (1.0 + 2.0 * wide(settings.divergence_damping)).sqrt())
}

/// Time steps (s) for the advection by a given wind; infinite for air at rest.
#[derive(Clone, Copy, Debug)]
pub struct TimeStepLimits {
    /// Beyond it the horizontal advection cannot be stable.
    pub longest: f64,
    /// Below it the vertical advection and the time filter are stable too.
    pub safe: f64,
}

impl TimeStepLimits {
    pub fn of(grid: &Grid, ranks: &Ranks, settings: &DynamicsSettings, flow: &Flow) -> Self {
        let (scheme, advection, mut w_contravariant) =
            (cores::select(settings.scheme), settings.advection, grid.half_level_field());
        let critical = scheme.critical_courant_number(advection.order);
        // An explicit vertical advection takes its share of the limit.
        let vertical_weight = match advection.vertical {
            VerticalAdvection::Explicit { order } => critical / scheme.critical_courant_number(order),
            _ => 0.0,
        };
        MetricTerms::new(grid, &settings.fast_waves).contravariant_velocity(
            grid,
            flow,
            &mut w_contravariant,
            Wavefront::WHOLE,
        );
        let [has_x, has_y] = inverse_spacings(grid).map(|inverse| if inverse > 0.0 { 1.0 } else { 0.0 });
        let mut rates = [0.0; 2];
        for j in grid.part.y.interior().filter(|_| settings.euler_dynamics) {
            let metric = grid.rows[j];
            for at in (0..grid.nk).flat_map(|k| grid.part.x.interior().map(move |i| [j, k, i])) {
                let along = wide(has_x * metric.rdx * flow.u[at].abs() + has_y * metric.rdy * flow.v[at].abs());
                let across = vertical_weight * wide(w_contravariant[at].abs() * grid.rdz[at]);
                rates = [along.max(rates[0]), (along + across).max(rates[1])];
            }
        }
        ranks.all_reduce_max(&mut rates);
        let [horizontal_rate, total_rate] = rates;
        let safe = scheme.safe_courant_number(advection);
        Self {
            longest: critical / horizontal_rate,
            safe: if total_rate > 0.0 { safe / total_rate } else { f64::INFINITY },
        }
    }
}
