//! The dynamical lower boundary condition for the pressure; after Gassmann (2004).
//!
//! The vertical pressure gradient of the lowest layer is extrapolated from above, and so implies an upward
//! acceleration. The air at the ground has its own, since it follows the slope. The gradient is given the difference.

use crate::field::Real;
use crate::grid::Grid;

/// Keeps w on the lowest three half levels.
pub fn remember(old: &mut [Real], w: &[Real], grid: &Grid) {
    old[..3 * grid.ni].copy_from_slice(&w[(grid.nk - 2) * grid.ni..]);
}

/// Corrects the slab `gradient` by the accelerations of a small step of `dt`, from the `old` w to the new.
pub fn correct(gradient: &mut [Real], [old, w]: [&[Real]; 2], volume: &[Real], grid: &Grid, dt: Real, j: usize) {
    let (ni, lowest, rdz) = (grid.ni, (grid.nk - 1) * grid.ni, grid.rdz.slab(j));
    for i in grid.part.x.interior() {
        let [above, top, ground] = [0, 1, 2].map(|level| (w[lowest - ni + level * ni + i] - old[level * ni + i]) / dt);
        let extrapolated = top + (top - above) * rdz[lowest - ni + i] / rdz[lowest + i];
        gradient[lowest + i] += 0.5 * (extrapolated - ground) / volume[lowest + i];
    }
}
