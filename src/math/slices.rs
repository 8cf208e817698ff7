//! Whole-slice operations.

use std::ops::Range;

use multiversion::multiversion;

use super::Real;

/// The number of values that are tested at once.
const CHUNK: usize = 256;

#[inline(always)]
fn has_any(values: &[Real]) -> bool {
    values.iter().fold(0, |bits, value| bits | value.abs().to_bits()) != 0
}

/// `sum += factor * term`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn add_scaled(sum: &mut [Real], factor: Real, term: &[Real]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

/// Whether all `values` are zero. It stops soon after the first that is not.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn is_zero(values: &[Real]) -> bool {
    !values.chunks(CHUNK).any(has_any)
}

/// A range outside which all `values` are zero. It may be somewhat longer than need be.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn occupied(values: &[Real]) -> Range<usize> {
    let Some(first) = values.chunks(CHUNK).position(has_any) else { return 0..0 };
    let last = values.chunks(CHUNK).rposition(has_any).unwrap_or(first);
    first * CHUNK..values.len().min((last + 1) * CHUNK)
}

/// The largest absolute value; infinite if there is a NaN.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn largest_magnitude(values: &[Real]) -> Real {
    // Magnitudes order as their bits do, NaN last, and a maximum of integers vectorises.
    let bits = values.iter().fold(0, |largest, value| value.abs().to_bits().max(largest));
    Real::from_bits(bits.min(Real::INFINITY.to_bits()))
}
