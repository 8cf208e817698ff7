//! Targeted diffusion for runaway cold pools: single points in narrow valleys that advection keeps cooling.

use crate::field::{Field, Real, Span, Stencil};
use crate::grid::Grid;
use crate::math::{add_scaled, max, select};
use crate::parallel::for_each_slab;
use crate::state::Flow;

/// The layers above the ground that are watched.
const LAYERS: usize = 2;
/// The part of the excess that one step removes.
const SHARE: Real = 0.25;

/// Warms the points whose T' is more than `threshold` (K) below the mean of their four neighbours. If it
/// `smooths_wind`, it also draws the wind on their faces to that of its neighbours.
pub fn apply(flow: &mut Flow, scratch: &mut Flow, grid: &Grid, threshold: Real, smooths_wind: bool) {
    let (layers, Flow { t: excess, u, v, .. }) = (grid.nk - LAYERS..grid.nk, scratch);
    for_each_slab(grid.part.y.widened(1), &mut *excess, |j, excess| {
        for span in layers.clone().map(|k| Span::level(grid.ni, k, grid.part.x.widened(1))) {
            let (t, excess) = (span.read(&flow.t, j), span.write(excess));
            for n in span.points() {
                excess[n] = max(shortfall(t, n) - threshold, 0.0);
            }
        }
    });
    let add = |field: &mut Field, change: &Field| {
        for_each_slab(grid.part.y.interior(), field, |j, slab| {
            for span in layers.clone().map(|k| grid.level(k)) {
                add_scaled(span.write(slab), SHARE, span.slice(change.slab(j)));
            }
        });
    };
    add(&mut flow.t, excess);
    for (wind, change, [di, dj]) in
        [(&mut flow.u, u, [1, 0]), (&mut flow.v, v, [0, 1])].into_iter().filter(|_| smooths_wind)
    {
        for_each_slab(grid.part.y.interior(), &mut *change, |j, change| {
            for span in layers.clone().map(|k| grid.level(k)) {
                let (wind, excess, change) = (span.read(wind, j), span.read(excess, j), span.write(change));
                for n in span.points() {
                    change[n] = select(excess.at(n) + excess.shifted(di, dj, 0).at(n) > 0.0, shortfall(wind, n), 0.0);
                }
            }
        });
        add(wind, change);
    }
}

/// How far a point lies below the mean of its four neighbours.
#[inline(always)]
fn shortfall(field: Stencil, n: usize) -> Real {
    0.25 * ((field.x(n, -1) + field.x(n, 1)) + (field.y(n, -1) + field.y(n, 1))) - field.at(n)
}
