//! The 1-2-1 filter, which removes waves of two points.

use multiversion::multiversion;

use crate::field::{Field, Real};
use crate::parallel::for_each_slab;
use crate::state::Step;

/// Filters the interior along x and y. The boundary lines of `field` and of `spare` must be zero.
pub fn smooth_horizontally(Step { grid, halo, .. }: Step, field: &mut Field, spare: &mut Field, passes: usize) {
    let columns = grid.part.x.widened(1);
    for _ in 0..passes {
        halo.exchange(&mut [&mut *field], 1);
        for_each_slab(grid.part.y.interior(), &mut *spare, |j, slab| {
            for (k, row) in slab.chunks_exact_mut(grid.ni).enumerate() {
                let around = [j - 1, j, j + 1].map(|j| &field.row(j, k)[columns.clone()]);
                smooth_row(&mut row[grid.part.x.interior()], around);
            }
        });
        std::mem::swap(field, spare);
    }
}

/// The rows around are longer by a point at either end.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn smooth_row(smooth: &mut [Real], [south, middle, north]: [&[Real]; 3]) {
    let along = |points: &[Real]| filter(points[0], points[1], points[2]);
    for (value, ((south, middle), north)) in
        smooth.iter_mut().zip(south.windows(3).zip(middle.windows(3)).zip(north.windows(3)))
    {
        *value = filter(along(south), along(middle), along(north));
    }
}

/// Filters a column, whose ends are repeated so that it keeps its sum.
pub fn smooth_vertically(column: &mut [Real]) {
    let mut above = column[0];
    for k in 0..column.len() {
        let smooth = filter(above, column[k], column[(k + 1).min(column.len() - 1)]);
        above = std::mem::replace(&mut column[k], smooth);
    }
}

#[inline(always)]
fn filter(before: Real, middle: Real, after: Real) -> Real {
    0.5 * middle + 0.25 * (before + after)
}
