//! The horizontal pressure gradient of Mahrer (1984): the pressure of both columns is interpolated to the height of the
//! face between them.
//!
//! It needs no metric term, and so stays accurate where the heights of neighbours differ by many layers. Where the face
//! lies below the lowest layer of the higher column, the conventional gradient is used.

use super::horizontal::MomentumUpdate;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::parallel::Axis;

pub struct MahrerGradient {
    /// The height of each face as a fractional layer index, or NaN; by axis, then for the columns behind and ahead of
    /// it.
    positions: [[Field; 2]; 2],
}

impl MahrerGradient {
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

    /// A slab that is NaN on the faces along `axis` where the conventional gradient is used.
    pub fn fallback_mask(&self, axis: Axis, j: usize) -> &[Real] {
        self.positions[axis as usize][0].slab(j)
    }

    /// The pressure ahead of the face `at` less that behind it.
    #[inline(always)]
    pub fn difference(&self, grid: &Grid, update: MomentumUpdate, at @ [j, _, i]: [usize; 3]) -> Option<Real> {
        let ([behind, ahead], (j_next, i_next)) = match update.axis {
            Axis::X => (&self.positions[0], (j, i + 1)),
            Axis::Y => (&self.positions[1], (j + 1, i)),
        };
        let difference =
            || interpolate(grid, update, j_next, i_next, ahead[at]) - interpolate(grid, update, j, i, behind[at]);
        (!ahead[at].is_nan()).then(difference)
    }
}

/// Cubic Hermite interpolation of the pressure between the two layers around `position`.
#[inline(always)]
fn interpolate(grid: &Grid, update: MomentumUpdate, j: usize, i: usize, position: Real) -> Real {
    let k = (position as usize).min(grid.nk - 2);
    let (fraction, upper, lower) = (position - k as Real, [j, k, i], [j, k + 1, i]);
    let (dz, change) =
        (0.5 * (grid.hhl[[j, k + 2, i]] - grid.hhl[upper]), update.pressure[lower] - update.pressure[upper]);
    let [bend_above, bend_below] = [upper, lower].map(|at| dz * update.pressure_gradient[at] - change);
    update.pressure[upper]
        + fraction * (change + (1.0 - fraction) * ((1.0 - fraction) * bend_above - fraction * bend_below))
}
