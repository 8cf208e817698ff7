//! The limits on the time steps.

use super::slopes::Slopes;
use crate::config::dynamics::{DynamicsSettings, FastWaveSettings};
use crate::config::time_scheme::RungeKuttaKind::{Euler, Midpoint, TotalVariationDiminishing, WickerSkamarock};
use crate::config::time_scheme::{AdvectionSettings, TimeFilter, TimeScheme, VerticalAdvection};
use crate::field::wide;
use crate::grid::Grid;
use crate::parallel::{Front, Ranks};
use crate::state::Flow;

/// The speed of sound (m/s) at 320 K: faster than in any air that the model meets.
const FASTEST_SOUND: f64 = 358.6;
/// The part of the forward-backward scheme's limit that the small steps use. Advection takes some of the rest.
const SOUND_MARGIN: f64 = 0.88;

/// The largest stable sum of the Courant numbers; Baldauf (2008), table 3.
///
/// Where fewer stages let some waves grow at any step, it is that beyond which they grow fast.
pub fn critical_courant_number(scheme: TimeScheme, order: usize) -> f64 {
    match scheme {
        TimeScheme::Leapfrog { filter, .. } => leapfrog_limit(TimeFilter { middle_share: 1.0, ..filter }),
        TimeScheme::RungeKutta(Midpoint) if order == 3 => 0.87358,
        TimeScheme::RungeKutta(Euler | Midpoint) => 1.0,
        TimeScheme::RungeKutta(_) => [1.25637, 1.73205, 1.62589, 1.26222, 1.43498, 1.09210][order - 1],
    }
}

/// The highest frequency, times the step, that the filtered leapfrog does not amplify; Williams (2009).
pub fn leapfrog_limit(filter: TimeFilter) -> f64 {
    let (strength, share) = (wide(filter.strength), wide(filter.middle_share));
    ((2.0 * share - 1.0) * (1.0 - strength) / (1.0 - strength + 2.0 * share * strength)).sqrt() / share
}

/// What is left of the critical number where the air also rises or sinks.
pub fn courant_number_in_ascent(
    scheme: TimeScheme,
    AdvectionSettings { order, vertical, .. }: AdvectionSettings,
) -> f64 {
    let critical = critical_courant_number(scheme, order);
    let (TimeScheme::RungeKutta(kind), VerticalAdvection::Implicit { order: vertical }) = (scheme, vertical) else {
        return critical;
    };
    critical.min(match (kind, vertical) {
        (WickerSkamarock, 2) if order > 1 => 1.2,
        (WickerSkamarock, 2) => 1.0,
        (WickerSkamarock | Euler, _) => 0.9,
        (Midpoint, _) => 0.7,
        (TotalVariationDiminishing, _) => 0.4,
    })
}

/// 1 / spacing along x and y, or zero along an axis that is one point wide and so has no waves.
fn inverse_spacings(grid: &Grid) -> [f64; 2] {
    let extents = [grid.part.x, grid.part.y];
    [0, 1].map(|axis| if extents[axis].total > 2 * extents[axis].halo + 1 { 1.0 / grid.spacing[axis] } else { 0.0 })
}

/// The longest small step (s) in which horizontal sound waves and their damping are stable.
pub fn longest_small_step(grid: &Grid, settings: &FastWaveSettings) -> f64 {
    let [rdx, rdy] = inverse_spacings(grid);
    let wavenumber = rdx.hypot(rdy).max(1.0 / grid.spacing[0].max(grid.spacing[1]));
    SOUND_MARGIN / (FASTEST_SOUND * wavenumber * (1.0 + 2.0 * wide(settings.divergence_damping)).sqrt())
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
        let (scheme, advection, mut crossing) = (settings.scheme, settings.advection, grid.half_level_field());
        let critical = critical_courant_number(scheme, advection.order);
        // An explicit vertical advection takes its share of the limit.
        let vertical_weight = match advection.vertical {
            VerticalAdvection::Explicit { order } => critical / critical_courant_number(scheme, order),
            _ => 0.0,
        };
        Slopes::new(grid, &settings.fast_waves).crossing_speed(grid, flow, &mut crossing, Front::WHOLE);
        let [has_x, has_y] = inverse_spacings(grid).map(|inverse| if inverse > 0.0 { 1.0 } else { 0.0 });
        let mut rates = [0.0; 2];
        for j in grid.part.y.interior().filter(|_| settings.is_moving) {
            let metric = grid.rows[j];
            for at in (0..grid.nk).flat_map(|k| grid.part.x.interior().map(move |i| [j, k, i])) {
                let along = wide(has_x * metric.rdx * flow.u[at].abs() + has_y * metric.rdy * flow.v[at].abs());
                let across = vertical_weight * wide(crossing[at].abs() * grid.rdz[at]);
                rates = [along.max(rates[0]), (along + across).max(rates[1])];
            }
        }
        ranks.maximum(&mut rates);
        let safe = match scheme {
            TimeScheme::Leapfrog { filter, .. } => leapfrog_limit(filter).min(critical),
            TimeScheme::RungeKutta(_) => courant_number_in_ascent(scheme, advection),
        };
        Self { longest: critical / rates[0], safe: if rates[1] > 0.0 { safe / rates[1] } else { f64::INFINITY } }
    }
}
