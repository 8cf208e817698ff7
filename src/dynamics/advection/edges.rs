//! The leapfrog core's advection next to an open boundary; Klemp and Wilhelmson (1978).
//!
//! The boundary lines repeat the edge, so a centred difference there looks downwind where the air comes in, and sends
//! short waves back stronger than they came. The term here makes it upwind, and nothing at an inflow. It is taken at the
//! start of the step, since a leap over a damping term grows.

use super::speeds::Wind;
use super::vertical::Column;
use crate::field::{Real, Span};
use crate::grid::Grid;

pub fn make_upwind(rate: &mut [Real], grid: &Grid, start: &Column, wind: Wind) {
    let (x, y, j) = (grid.part.x.interior(), grid.part.y.interior(), start.j);
    let ([west, east], [south, north]) = (grid.part.x.boundaries(), grid.part.y.boundaries());
    // Each edge, the step inward from it, and which of the four sides is its inner face.
    let edges = [
        (west, x.start..x.start + 1, [1, 0], 1),
        (east, x.end - 1..x.end, [-1, 0], 0),
        (south && j == y.start, x.clone(), [0, 1], 3),
        (north && j + 1 == y.end, x.clone(), [0, -1], 2),
    ];
    for (_, columns, [di, dj], side) in edges.into_iter().filter(|edge| edge.0) {
        for span in start.levels.clone().map(|k| Span::level(grid.ni, k, columns.clone())) {
            let (edge, sides, rate) = (span.read(start.field, j), wind.on(span), span.write(rate));
            for n in span.points() {
                rate[n] += sides.at(n)[side].abs() * (edge.shifted(di, dj, 0).at(n) - edge.at(n));
            }
        }
    }
}
