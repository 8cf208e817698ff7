//! Consistency correction for the metric terms of advection in terrain-following coordinates, at mass points.
//!
//! For a field that depends on height alone, advection along and across the coordinate surfaces must add up to
//! `w dq/dz`. The two terms are large, opposite and differently discretised, and their residual excites grid-scale
//! waves in the wind (Klemp et al. 2003). The residual is diagnosed by advecting the height z itself, and removed.

use multiversion::multiversion;

use super::operator::AdvectionOperator;
use super::velocities::AdvectingVelocities;
use crate::dynamics::metric_terms::MetricTerms;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{clamp, max, min};

/// Sets the slab `residual_w` (m/s) to w minus the discrete advection of z, in the sloping layers.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn residual_w(
    residual_w: &mut [Real],
    grid: &Grid,
    metrics: &MetricTerms,
    velocities: AdvectingVelocities,
    w: &Field,
    operator: AdvectionOperator,
    j: usize,
) {
    // At the surface, the terrain-following w of the lowest layer replaces that of the lower boundary condition.
    for (layers, bottom_weight) in [(first_layer(grid)..grid.nk - 1, 0.5), (grid.nk - 1..grid.nk, 0.0)] {
        let span = grid.levels(layers);
        let height = span.read(&metrics.layer_height, j);
        let (along_levels, w, residual_w) =
            (velocities.wind.advect(operator, span, height), span.read(w, j), span.write(residual_w));
        let (upper, lower) = (span.read_slab(&velocities.vertical.upper), span.read_slab(&velocities.vertical.lower));
        let below = height.shifted(0, 0, isize::from(bottom_weight > 0.0));
        for n in span.points() {
            let along_levels = along_levels.at(n);
            let across_levels =
                upper.at(n) * (height.z(n, -1) - height.at(n)) + lower.at(n) * (height.at(n) - below.at(n));
            residual_w[n] = 0.5 * (w.at(n) - along_levels) + bottom_weight * (w.z(n, 1) - along_levels) - across_levels;
        }
    }
}

/// Subtracts `residual_w dq/dz` from `rate`. The gradient is limited so that it vanishes at extrema: `residual_w` does
/// not conserve mass, and in strong shear it would otherwise amplify them.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn subtract_residual(
    rate: &mut [Real],
    residual_w: &[Real],
    grid: &Grid,
    metrics: &MetricTerms,
    field: &Field,
    j: usize,
) {
    // The gradients are those on a layer's two half levels. The lowest layer uses its top and the next half level
    // above.
    for (layers, other, weight) in [(first_layer(grid)..grid.nk - 1, 1, 0.5), (grid.nk - 1..grid.nk, -1, 0.0)] {
        let span = grid.levels(layers);
        let (field, rdz) = (span.read(field, j), span.read(&metrics.rdz_half, j));
        let (other_field, other_rdz) = (field.shifted(0, 0, other), rdz.shifted(0, 0, other));
        let (residual_w, rate) = (span.slice(residual_w), span.write(rate));
        for n in span.points() {
            let top = (field.z(n, -1) - field.at(n)) * rdz.at(n);
            let other = (other_field.z(n, -1) - other_field.at(n)) * other_rdz.at(n);
            let (low, high) = (min(2.0 * max(top, other), 0.0), max(2.0 * min(top, other), 0.0));
            rate[n] -= residual_w[n] * clamp(top + weight * (other - top), low, high);
        }
    }
}

/// The highest sloping layer that has one above it.
fn first_layer(grid: &Grid) -> usize {
    (grid.flat_half_levels - 1).max(1)
}
