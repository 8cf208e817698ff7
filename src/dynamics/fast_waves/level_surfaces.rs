//! The pressure difference between two columns, each interpolated to the height of the face; Mahrer (1984).
//!
//! It needs no correction for the slope, and so stays accurate where neighbours differ by many layers. Where that
//! height lies under the lowest layer of the higher column, the usual difference along the level serves.

use super::horizontal::Push;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::parallel::Axis;

pub struct LevelSurfaces {
    /// For each axis, and for the column behind and that ahead of a face: its height, as a fractional layer, or NaN.
    positions: [[Field; 2]; 2],
}

impl LevelSurfaces {
    pub fn new(grid: &Grid) -> Self {
        let (first, last, [nj, _, ni]) = (grid.flat_half_levels - 1, grid.nk - 1, grid.part.shape(1));
        let positions = |[di, dj]: [usize; 2], side: usize| {
            Field::from_fn(grid.part.shape(grid.nk), |j, k, i| {
                let pair = [(j, i), ((j + dj).min(nj - 1), (i + di).min(ni - 1))];
                let heights = |k: usize| pair.map(|(j, i)| grid.layer_height([j, k.min(last), i]));
                let ([a, b], top, bottom) = (heights(k), heights(first), heights(last));
                let z = (0.5 * (a + b)).min(top[0].min(top[1]));
                if z < bottom[0].max(bottom[1]) {
                    return Real::NAN;
                }
                let above = (first..last).find(|&k| heights(k + 1)[side] <= z).unwrap_or(last - 1);
                let [upper, lower] = [above, above + 1].map(|k| heights(k)[side]);
                (above as f64 + ((upper - z) / (upper - lower)).clamp(0.0, 1.0)) as Real
            })
        };
        Self { positions: [[1, 0], [0, 1]].map(|step| [0, 1].map(|side| positions(step, side))) }
    }

    /// A slab that is NaN on the faces along `axis` where the usual difference serves.
    pub fn gaps(&self, axis: Axis, j: usize) -> &[Real] {
        self.positions[axis as usize][0].slab(j)
    }

    /// The pressure ahead of the face `at` less that behind it.
    #[inline(always)]
    pub fn difference(&self, grid: &Grid, push: Push, at @ [j, _, i]: [usize; 3]) -> Option<Real> {
        let ([behind, ahead], (j_next, i_next)) = match push.axis {
            Axis::X => (&self.positions[0], (j, i + 1)),
            Axis::Y => (&self.positions[1], (j + 1, i)),
        };
        let difference =
            || interpolate(grid, push, j_next, i_next, ahead[at]) - interpolate(grid, push, j, i, behind[at]);
        (!ahead[at].is_nan()).then(difference)
    }
}

/// The cubic that has the pressure and its gradient of the two layers around `position`.
#[inline(always)]
fn interpolate(grid: &Grid, push: Push, j: usize, i: usize, position: Real) -> Real {
    let k = (position as usize).min(grid.nk - 2);
    let (share, upper, lower) = (position - k as Real, [j, k, i], [j, k + 1, i]);
    let (rise, change) =
        (0.5 * (grid.hhl[[j, k + 2, i]] - grid.hhl[upper]), push.pressure[lower] - push.pressure[upper]);
    let [bend_above, bend_below] = [upper, lower].map(|at| rise * push.pressure_gradient[at] - change);
    push.pressure[upper] + share * (change + (1.0 - share) * ((1.0 - share) * bend_above - share * bend_below))
}
