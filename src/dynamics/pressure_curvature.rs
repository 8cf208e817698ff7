//! The third-order part of the pressure gradient over slopes.
//!
//! The fast waves bring two neighbours to one height by the trapezoidal rule, which misses `rise^3 / 12` times the
//! third derivative of p' with height. That error depends on the direction, so it has a curl, and spins up eight
//! eddies around any round mountain (Mellor et al. 1998). The derivative is taken from the hydrostatic equation and
//! the local lapse rate: differences of p' itself would be noisy, and would feed back on the waves.

use multiversion::multiversion;

use super::fast_waves::Medium;
use crate::field::{Field, Real, Span};
use crate::grid::Grid;
use crate::math::{clamp, select};
use crate::parallel::Axis;
use crate::thermo::{GRAVITY, R_DRY};

/// A stronger gradient (K/m) does not hold over the rise from one column to the next.
const STEEPEST_GRADIENT: Real = 0.01;

/// The second derivative of the density, over the density (1/m2), where the temperature is linear in height.
#[inline(always)]
fn density_curvature(t: Real, gradient: Real) -> Real {
    (GRAVITY / R_DRY + gradient) * (GRAVITY / R_DRY + 2.0 * gradient) / (t * t)
}

/// Sets the sloping layers of `third` to the third derivative of p' over the density, in all columns of row `j`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn third_derivative(third: &mut [Real], grid: &Grid, medium: &Medium, j: usize) {
    for k in grid.flat_half_levels - 1..grid.nk {
        let (span, [up, down]) = (Span::level(grid.ni, k, 0..grid.ni), grid.vertical_neighbours(k));
        let (t, volume, z) = (span.read(&medium.temperature, j), span.read(&medium.volume, j), span.read(&grid.hhl, j));
        let (t0, rho0, gradient0) = (span.read(&grid.t0, j), span.read(&grid.rho0, j), span.read(&grid.t0_gradient, j));
        let (bottom, third) = (z.shifted(0, 0, 1), span.write(third));
        for n in span.points() {
            let rdz = 2.0 / ((z.z(n, up) + bottom.z(n, up)) - (z.z(n, down) + bottom.z(n, down)));
            let gradient = clamp((t.z(n, up) - t.z(n, down)) * rdz, -STEEPEST_GRADIENT, STEEPEST_GRADIENT);
            let bend = (gradient0.z(n, up) - gradient0.z(n, down)) * rdz / t0.at(n);
            let reference = rho0.at(n) * volume.at(n) * (density_curvature(t0.at(n), gradient0.at(n)) - bend);
            third[n] = -GRAVITY * (density_curvature(t.at(n), gradient) - reference);
        }
    }
}

/// Adds the missing force to the `rate` of the wind along `axis`; if there are `gaps`, only where they are NaN.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn add_force(
    rate: &mut [Real],
    [third, height]: [&Field; 2],
    gaps: Option<&[Real]>,
    grid: &Grid,
    axis: Axis,
    j: usize,
) {
    let span = grid.levels(grid.flat_half_levels - 1..grid.nk);
    let (di, dj, inverse_spacing) = if axis == Axis::X { (1, 0, grid.rows[j].rdx) } else { (0, 1, grid.rows[j].rdy) };
    let (is_everywhere, gaps) = (gaps.is_none(), span.slice(gaps.unwrap_or(third.slab(j))));
    let (third, z, rate) = (span.read(third, j), span.read(height, j), span.write(rate));
    let (third_next, z_next, factor) = (third.shifted(di, dj, 0), z.shifted(di, dj, 0), inverse_spacing / 24.0);
    for n in span.points() {
        let rise = z_next.at(n) - z.at(n);
        let force = factor * rise * rise * rise * (third.at(n) + third_next.at(n));
        rate[n] -= select(is_everywhere | gaps[n].is_nan(), force, 0.0);
    }
}
