//! Upwind advection next to an open (radiative) lateral boundary, for the leapfrog core; Klemp and Wilhelmson (1978).
//!
//! The boundary lines have zero gradient. At an inflow, a centred difference there is a downwind difference, which
//! reflects and amplifies short waves. The term added here turns it into an upwind difference, which is zero at an
//! inflow. It is evaluated at time level n - 1, because leapfrog is unstable for a damping term.

use std::ops::Range;

use super::velocities::HorizontalVelocities;
use super::vertical::AdvectedField;
use crate::field::{Real, Span};
use crate::grid::Grid;

/// The outermost computed points along one lateral boundary.
struct Edge {
    is_in_row: bool,
    columns: Range<usize>,
    /// The shift `[di, dj]` into the domain.
    inward: [isize; 2],
    /// The index of the face on that side, in the order west, east, south, north.
    inner_face: usize,
}

/// Adds the upwind dissipation to the tendency `rate` of the field `start`.
pub fn make_upwind(rate: &mut [Real], grid: &Grid, start: &AdvectedField, wind: HorizontalVelocities) {
    let (x, y, j) = (grid.part.x.interior(), grid.part.y.interior(), start.j);
    let ([west, east], [south, north]) = (grid.part.x.boundaries(), grid.part.y.boundaries());
    let boundaries = [
        Edge { is_in_row: west, columns: x.start..x.start + 1, inward: [1, 0], inner_face: 1 },
        Edge { is_in_row: east, columns: x.end - 1..x.end, inward: [-1, 0], inner_face: 0 },
        Edge { is_in_row: south && j == y.start, columns: x.clone(), inward: [0, 1], inner_face: 3 },
        Edge { is_in_row: north && j + 1 == y.end, columns: x.clone(), inward: [0, -1], inner_face: 2 },
    ];
    for Edge { columns, inward: [di, dj], inner_face, .. } in boundaries.into_iter().filter(|edge| edge.is_in_row) {
        for span in start.levels.clone().map(|k| Span::level(grid.ni, k, columns.clone())) {
            let (edge, faces, rate) = (span.read(start.field, j), wind.on(span), span.write(rate));
            for n in span.points() {
                rate[n] += faces.at(n)[inner_face].abs() * (edge.shifted(di, dj, 0).at(n) - edge.at(n));
            }
        }
    }
}
