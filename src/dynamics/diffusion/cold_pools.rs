//! Targeted diffusion for runaway cold pools: single points in narrow valleys that advection keeps cooling.

use crate::field::{Real, Stencil};
use crate::grid::Grid;
use crate::math::{max, select};
use crate::parallel::{Wavefront, for_each_slab};
use crate::state::Flow;

/// The layers above the ground that are watched.
pub const LAYERS: usize = 2;
/// The part of the excess that one step removes.
const RELAXATION_FRACTION: Real = 0.25;

/// Adds the diffusion to `changes`, one row behind `front`. It warms points whose T' is more than `threshold` (K) below
/// the mean of their four neighbours. With `smooths_wind` it also diffuses the wind on their faces.
pub fn add_changes(
    changes: &mut Flow,
    grid: &Grid,
    flow: &Flow,
    threshold: Real,
    smooths_wind: bool,
    front: Wavefront,
) {
    let rows = front.behind(1).of(grid.part.y.interior());
    for_each_slab(rows, [&mut changes.t, &mut changes.u, &mut changes.v], |j, [t_change, u_change, v_change]| {
        for span in (grid.nk - LAYERS..grid.nk).map(|k| grid.level(k)) {
            let (t, t_change) = (span.read(&flow.t, j), span.write(t_change));
            let excess = |t: Stencil, n| max(deficit(t, n) - threshold, 0.0);
            span.points().for_each(|n| t_change[n] += RELAXATION_FRACTION * excess(t, n));
            let winds = [(&flow.u, &mut *u_change, t.shifted(1, 0, 0)), (&flow.v, &mut *v_change, t.shifted(0, 1, 0))];
            for (wind, change, t_next) in winds.into_iter().filter(|_| smooths_wind) {
                let (wind, change) = (span.read(wind, j), span.write(change));
                for n in span.points() {
                    change[n] +=
                        select(excess(t, n) + excess(t_next, n) > 0.0, RELAXATION_FRACTION * deficit(wind, n), 0.0);
                }
            }
        }
    });
}

/// How far a point lies below the mean of its four neighbours.
#[inline(always)]
fn deficit(field: Stencil, n: usize) -> Real {
    0.25 * ((field.x(n, -1) + field.x(n, 1)) + (field.y(n, -1) + field.y(n, 1))) - field.at(n)
}
