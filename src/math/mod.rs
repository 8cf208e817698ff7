//! Numerical tools: elementary functions that vectorise, filters, interpolation, an elliptic solver and random numbers.

mod dolph;
mod elementary;
mod elliptic;
mod filter;
pub mod interpolation;
mod precision;
pub mod random;
mod slices;

pub use dolph::dolph_weights;
pub use elementary::{exp, ln, ln_gamma, pow};
pub use elliptic::Elliptic;
pub use filter::{raymond_filter, smooth_1_2_1};
pub use precision::{Real, wide};
pub use slices::{add_scaled, is_zero, largest_magnitude, occupied};

/// The larger value, as one instruction: `Real::max` spends two more on NaN.
#[inline(always)]
pub fn max(a: Real, b: Real) -> Real {
    if a > b { a } else { b }
}

/// The smaller value, as one instruction.
#[inline(always)]
pub fn min(a: Real, b: Real) -> Real {
    if a < b { a } else { b }
}

#[inline(always)]
pub fn clamp(value: Real, low: Real, high: Real) -> Real {
    min(max(value, low), high)
}

/// `a` where `condition` holds, else `b`. Both are evaluated, which keeps a loop free of branches.
#[inline(always)]
pub fn select(condition: bool, a: Real, b: Real) -> Real {
    if condition { a } else { b }
}

#[inline(always)]
pub fn square(x: Real) -> Real {
    x * x
}

/// The value a fraction `weight` of the way from `a` to `b`.
#[inline(always)]
pub fn lerp(a: Real, b: Real, weight: Real) -> Real {
    a + weight * (b - a)
}
