//! The Robert-Asselin time filter (Asselin 1972), and its modification by Williams (2009), the RAW filter.

use multiversion::multiversion;

use crate::config::time_scheme::AsselinFilter;
use crate::field::{Real, wide};

/// The multiples of `x(n-1) - 2 x(n) + x(n+1)` that are added to time levels n and n + 1.
#[derive(Clone, Copy)]
pub struct Weights {
    middle: Real,
    end: Real,
}

impl Weights {
    /// With `x(n-1) = x(n)`, this halves the increment `x(n+1) - x(n)`.
    pub const HALVE_FIRST_STEP: Self = Self { middle: 0.0, end: -0.5 };

    /// Williams' `alpha` is 1 for the Robert-Asselin filter.
    pub fn new(strength: Real, alpha: Real) -> Self {
        Self { middle: alpha * strength, end: (alpha - 1.0) * strength }
    }
}

/// `start`, `middle` and `end` are time levels n - 1, n and n + 1.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn apply(middle: &mut [Real], end: &mut [Real], start: &[Real], weights: Weights) {
    for ((middle, end), start) in middle.iter_mut().zip(end).zip(start) {
        let curvature = (start - *middle) + (*end - *middle);
        *middle += weights.middle * curvature;
        *end += weights.end * curvature;
    }
}

/// The largest `omega dt` of an oscillation that the filtered leapfrog scheme does not amplify; Williams (2009).
pub fn stability_limit(filter: AsselinFilter) -> f64 {
    let (strength, alpha) = (wide(filter.strength), wide(filter.williams_alpha));
    ((2.0 * alpha - 1.0) * (1.0 - strength) / (1.0 - strength + 2.0 * alpha * strength)).sqrt() / alpha
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The amplitude of an oscillation of `frequency`, in radians a step, after 2000 filtered steps.
    fn amplitude(frequency: Real, AsselinFilter { strength, williams_alpha }: AsselinFilter) -> Real {
        let (mut start, mut middle) = ([1.0, 0.0], [frequency.cos(), frequency.sin()]);
        for _ in 0..2000 {
            let mut end = [start[0] - 2.0 * frequency * middle[1], start[1] + 2.0 * frequency * middle[0]];
            apply(&mut middle, &mut end, &start, Weights::new(strength, williams_alpha));
            (start, middle) = (middle, end);
        }
        // An overflow ends in NaN, which this passes over.
        middle[0].hypot(middle[1]).min(Real::MAX)
    }

    #[test]
    fn the_filter_has_the_limit_and_the_damping_of_williams_2009() {
        for (strength, williams_alpha) in [(0.15, 1.0), (0.1, 0.53), (0.2, 0.7)] {
            let filter = AsselinFilter { strength, williams_alpha };
            let limit = stability_limit(filter) as Real;
            assert!(amplitude(0.95 * limit, filter) < 1.0 && amplitude(1.05 * limit, filter) > 1.0, "{filter:?}");
            let theory = -2000.0 * strength * (2.0 * williams_alpha - 1.0) / (2.0 * (1.0 - strength)) * 0.05 * 0.05;
            assert!((amplitude(0.05, filter).ln() - theory).abs() < 0.01, "{filter:?}");
        }
    }
}
