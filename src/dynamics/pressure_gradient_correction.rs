//! A third-order correction of the horizontal pressure gradient error in terrain-following coordinates.
//!
//! The fast waves reduce two neighbours to a common height by the trapezoidal rule, whose truncation error is
//! `(dz^3 / 12) d3p'/dz3`. The error depends on the direction, so it has a curl, and spins up eight eddies around any
//! round mountain (Mellor et al. 1998). The third derivative comes from the hydrostatic equation and the local lapse
//! rate: differences of p' itself would be noisy, and would feed back on the waves.

use multiversion::multiversion;

use super::fast_waves::AcousticCoefficients;
use crate::field::{Field, Real, Span};
use crate::grid::Grid;
use crate::math::{clamp, select};
use crate::parallel::Axis;
use crate::thermo::{GRAVITY, R_DRY};

/// The limit (K/m) on the temperature gradient. A stronger one does not hold over the height difference between two
/// columns.
const STEEPEST_GRADIENT: Real = 0.01;

/// `(1/rho) d2rho/dz2` (1/m2) in hydrostatic air of temperature `t` with the constant `gradient` dT/dz.
#[inline(always)]
fn density_curvature(t: Real, gradient: Real) -> Real {
    (GRAVITY / R_DRY + gradient) * (GRAVITY / R_DRY + 2.0 * gradient) / (t * t)
}

/// Sets the sloping layers of `third` to `(1/rho) d3p'/dz3`, in all columns of row `j`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn third_derivative(third: &mut [Real], grid: &Grid, acoustic: &AcousticCoefficients, j: usize) {
    for k in grid.flat_half_levels - 1..grid.nk {
        let (span, [up, down]) = (Span::level(grid.ni, k, 0..grid.ni), grid.vertical_neighbours(k));
        let (t, volume, z) =
            (span.read(&acoustic.temperature, j), span.read(&acoustic.volume, j), span.read(&grid.hhl, j));
        let (t0, rho0, gradient0) = (span.read(&grid.t0, j), span.read(&grid.rho0, j), span.read(&grid.t0_gradient, j));
        let (bottom, third) = (z.shifted(0, 0, 1), span.write(third));
        for n in span.points() {
            let rdz = 2.0 / ((z.z(n, up) + bottom.z(n, up)) - (z.z(n, down) + bottom.z(n, down)));
            let gradient = clamp((t.z(n, up) - t.z(n, down)) * rdz, -STEEPEST_GRADIENT, STEEPEST_GRADIENT);
            let t0_curvature = (gradient0.z(n, up) - gradient0.z(n, down)) * rdz / t0.at(n);
            let reference = rho0.at(n) * volume.at(n) * (density_curvature(t0.at(n), gradient0.at(n)) - t0_curvature);
            third[n] = -GRAVITY * (density_curvature(t.at(n), gradient) - reference);
        }
    }
}

/// Adds the correction to the tendency `rate` of the wind along `axis`. With Mahrer's gradient it acts only where
/// `fallback_mask` is NaN.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn add_force(
    rate: &mut [Real],
    [third, height]: [&Field; 2],
    fallback_mask: Option<&[Real]>,
    grid: &Grid,
    axis: Axis,
    j: usize,
) {
    let span = grid.levels(grid.flat_half_levels - 1..grid.nk);
    let (di, dj, inverse_spacing) = if axis == Axis::X { (1, 0, grid.rows[j].rdx) } else { (0, 1, grid.rows[j].rdy) };
    let (is_everywhere, fallback_mask) = (fallback_mask.is_none(), span.slice(fallback_mask.unwrap_or(third.slab(j))));
    let (third, z, rate) = (span.read(third, j), span.read(height, j), span.write(rate));
    let (third_next, z_next, factor) = (third.shifted(di, dj, 0), z.shifted(di, dj, 0), inverse_spacing / 24.0);
    for n in span.points() {
        let dz = z_next.at(n) - z.at(n);
        let force = factor * dz * dz * dz * (third.at(n) + third_next.at(n));
        rate[n] -= select(is_everywhere | fallback_mask[n].is_nan(), force, 0.0);
    }
}
