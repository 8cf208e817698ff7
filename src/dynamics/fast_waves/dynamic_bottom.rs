//! The dynamic bottom boundary condition for the pressure (`ldyn_bbc`); after Gassmann (2004).
//!
//! The vertical pressure gradient of the lowest layer is extrapolated from above, which implies a value of dw/dt at the
//! surface. The kinematic boundary condition gives another. The gradient is corrected by their difference.

use crate::field::Real;
use crate::grid::Grid;

/// Keeps w on the lowest three half levels.
pub fn save_lowest_w(old: &mut [Real], w: &[Real], grid: &Grid) {
    old[..3 * grid.ni].copy_from_slice(&w[(grid.nk - 2) * grid.ni..]);
}

/// Corrects the slab `gradient` by the accelerations of a small step of `dt`, from the `old` w to the new.
pub fn correct_pressure_gradient(
    gradient: &mut [Real],
    old: &[Real],
    w: &[Real],
    volume: &[Real],
    grid: &Grid,
    dt: Real,
    j: usize,
) {
    let (ni, lowest, rdz) = (grid.ni, (grid.nk - 1) * grid.ni, grid.rdz.slab(j));
    for i in grid.part.x.interior() {
        let [above, top, surface] = [0, 1, 2].map(|level| (w[lowest - ni + level * ni + i] - old[level * ni + i]) / dt);
        let extrapolated = top + (top - above) * rdz[lowest - ni + i] / rdz[lowest + i];
        gradient[lowest + i] += 0.5 * (extrapolated - surface) / volume[lowest + i];
    }
}
