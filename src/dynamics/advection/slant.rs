//! What the advection of a layered field needs over slopes.
//!
//! The horizontal and the vertical advection of a field that depends on height alone should add up to w times its
//! gradient. They are large, opposite and differently discretised, and what is left of them feeds zigzags in the wind
//! (Klemp et al. 2003). That remainder is found from the advection of the height itself, and taken away.

use multiversion::multiversion;

use super::operator::Operator;
use super::speeds::Speeds;
use crate::dynamics::slopes::Slopes;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{clamp, max, min};

/// Sets the slab `missing` to the upward speed (m/s) that the advection at the centres of sloping layers leaves out.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn missing_ascent(
    missing: &mut [Real],
    grid: &Grid,
    slopes: &Slopes,
    speeds: Speeds,
    w: &Field,
    operator: Operator,
    j: usize,
) {
    // The air at the ground climbs with the lowest layer, whatever w has been given there.
    for (layers, bottom_share) in [(first_layer(grid)..grid.nk - 1, 0.5), (grid.nk - 1..grid.nk, 0.0)] {
        let span = grid.levels(layers);
        let height = span.read(&slopes.layer_height, j);
        let (climb, w, missing) = (speeds.wind.advect(operator, span, height), span.read(w, j), span.write(missing));
        let (upper, lower) = (span.read_slab(&speeds.vertical.upper), span.read_slab(&speeds.vertical.lower));
        let below = height.shifted(0, 0, isize::from(bottom_share > 0.0));
        for n in span.points() {
            let climb = climb.at(n);
            let crossing = upper.at(n) * (height.z(n, -1) - height.at(n)) + lower.at(n) * (height.at(n) - below.at(n));
            missing[n] = 0.5 * (w.at(n) - climb) + bottom_share * (w.z(n, 1) - climb) - crossing;
        }
    }
}

/// Subtracts the advection of `field` by that speed. The gradient is limited so that it vanishes at extremes: the
/// speed does not conserve mass, and in strong shear it would otherwise make them grow.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn subtract_missing(rate: &mut [Real], missing: &[Real], grid: &Grid, slopes: &Slopes, field: &Field, j: usize) {
    // The lowest layer has the half level at its top, and the one above that.
    for (layers, other, weight) in [(first_layer(grid)..grid.nk - 1, 1, 0.5), (grid.nk - 1..grid.nk, -1, 0.0)] {
        let span = grid.levels(layers);
        let (field, rdz) = (span.read(field, j), span.read(&slopes.rdz_half, j));
        let (other_field, other_rdz) = (field.shifted(0, 0, other), rdz.shifted(0, 0, other));
        let (missing, rate) = (span.slice(missing), span.write(rate));
        for n in span.points() {
            let top = (field.z(n, -1) - field.at(n)) * rdz.at(n);
            let other = (other_field.z(n, -1) - other_field.at(n)) * other_rdz.at(n);
            let (low, high) = (min(2.0 * max(top, other), 0.0), max(2.0 * min(top, other), 0.0));
            rate[n] -= missing[n] * clamp(top + weight * (other - top), low, high);
        }
    }
}

/// The highest sloping layer that has one above it.
fn first_layer(grid: &Grid) -> usize {
    (grid.flat_half_levels - 1).max(1)
}
