//! Explicit box-tracking sedimentation: each layer's content moves down as a box, at its own fall speed; Bolt and
//! Omanovic, eqs. 18 to 20.
//!
//! It is less diffusive than the semi-implicit scheme, but water can pass through a thin cloud without meeting it.

use multiversion::multiversion;

use crate::field::{Block, Lanes, Real};
use crate::grid::Grid;

/// Lets the slab `tracer` fall for `dt` with the `speed` (m/s) of each cell, and adds to `rate` (kg/m2/s) at the ground.
/// `passed` is scratch for one column of half levels.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn sediment(
    tracer: &mut [Real],
    rate: &mut [Real],
    passed: &mut [Lanes],
    [density, speed]: [&[Real]; 2],
    grid: &Grid,
    j: usize,
    dt: Real,
) {
    let heights = grid.hhl.slab(j);
    for block in Block::covering(grid.ni, grid.part.x.interior()) {
        passed.fill(Lanes::ZERO);
        for k in 0..grid.nk {
            let (top, bottom) = (block.load(heights, k), block.load(heights, k + 1));
            let (rho, old, speed) = (block.load(density, k), block.load(tracer, k), block.load(speed, k));
            for (face, passed) in passed.iter_mut().enumerate().skip(k + 1) {
                let through = (dt * speed - (bottom - block.load(heights, face))).max(0.0).min(top - bottom);
                if !(through * old).exceeds(0.0).any() {
                    break;
                }
                *passed += rho * old * through;
            }
            block.store(tracer, k, &(old + (passed[k] - passed[k + 1]) / (rho * (top - bottom))).max(0.0));
        }
        block.store(rate, 0, &(block.load(rate, 0) + passed[grid.nk] / dt));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{even_levels, periodic_grid};

    #[test]
    fn a_box_lands_where_its_speed_takes_it() {
        let grid = periodic_grid([1, 1], 1e3, &even_levels(6, 100.0), |_, _| 0.0);
        let slab = |value: Real| vec![value; 6 * grid.ni];
        let (mut tracer, mut rate) = (slab(0.0), slab(0.0));
        (tracer[3], tracer[3 * grid.ni + 3]) = (1.0, 2.0);
        sediment(&mut tracer, &mut rate, &mut [Lanes::ZERO; 7], [&slab(1.0), &slab(22.5)], &grid, 3, 10.0);
        assert_eq!([0, 1, 2, 3, 4, 5].map(|k| tracer[k * grid.ni + 3]), [0.0, 0.0, 0.75, 0.25, 0.0, 1.5]);
        assert_eq!(rate[3], 5.0);
    }
}
