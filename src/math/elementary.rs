//! `exp`, `ln` and `pow` without calls or branches. In double precision they are the standard library's.

use super::Real;

#[cfg(not(feature = "double"))]
mod single {
    use std::f32::consts::{FRAC_1_SQRT_2, LOG2_E};

    use crate::math::clamp;

    /// ln 2 in two parts; the first has so few bits that its product with an exponent is exact.
    const LN_2_HIGH: f32 = 355.0 / 512.0;
    const LN_2_LOW: f32 = (std::f64::consts::LN_2 - 355.0 / 512.0) as f32;
    const MANTISSA_BITS: u32 = 23;
    /// 1.5 · 2²³. Adding it rounds a small number to an integer, which is then in the lowest bits of the mantissa.
    const ROUNDER: f32 = (3 << 22) as f32;

    /// e^x = 2^n e^r with |r| <= ln 2 / 2, and the Taylor series of e^r.
    #[inline(always)]
    pub fn exp(x: f32) -> f32 {
        let x = clamp(x, -87.0, 88.0);
        let rounded = x * LOG2_E + ROUNDER;
        let n = rounded - ROUNDER;
        let r = x - n * LN_2_HIGH - n * LN_2_LOW;
        let r2 = r * r;
        let tail = (0.5 + r * (1.0 / 6.0)) + r2 * ((1.0 / 24.0 + r * (1.0 / 120.0)) + r2 * (1.0 / 720.0));
        (1.0 + (r + r2 * tail)) * f32::from_bits(rounded.to_bits().wrapping_add(127) << MANTISSA_BITS)
    }

    /// ln x = n ln 2 + 2 artanh((m - 1) / (m + 1)), for x = 2^n m with m near 1.
    #[inline(always)]
    pub fn ln(x: f32) -> f32 {
        let n = x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i32 >> MANTISSA_BITS;
        let m = f32::from_bits(x.to_bits().wrapping_sub((n << MANTISSA_BITS) as u32));
        let s = (m - 1.0) / (m + 1.0);
        let s2 = s * s;
        let series = s * (2.0 + s2 * (2.0 / 3.0 + s2 * (2.0 / 5.0 + s2 * (2.0 / 7.0))));
        n as f32 * LN_2_HIGH + (series + n as f32 * LN_2_LOW)
    }
}

/// e^x to a few units in the last place. In single precision `x` is limited to -87..88.
#[inline(always)]
pub fn exp(x: Real) -> Real {
    #[cfg(not(feature = "double"))]
    return single::exp(x);
    #[cfg(feature = "double")]
    return x.exp();
}

/// The natural logarithm of a positive `x`. Zero gives a large negative number, not an infinity.
#[inline(always)]
pub fn ln(x: Real) -> Real {
    #[cfg(not(feature = "double"))]
    return single::ln(x);
    #[cfg(feature = "double")]
    return super::max(x, Real::MIN_POSITIVE).ln();
}

/// `base` to the power `exponent`, for `base >= 0`. A zero base gives a tiny number, not zero.
#[inline(always)]
pub fn pow(base: Real, exponent: Real) -> Real {
    exp(exponent * ln(base))
}

/// The logarithm of the gamma function of a positive `x`, by Stirling's series. For set-up.
pub fn ln_gamma(x: f64) -> f64 {
    if x < 12.0 {
        return ln_gamma(x + 1.0) - x.ln();
    }
    (x - 0.5) * x.ln() - x + 0.5 * std::f64::consts::TAU.ln() + (1.0 - 1.0 / (30.0 * x * x)) / (12.0 * x)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::wide;

    #[test]
    fn gamma_gives_the_factorials_and_the_root_of_pi() {
        assert!((ln_gamma(7.0).exp() / 720.0 - 1.0).abs() < 1e-8);
        assert!((ln_gamma(0.5).exp().powi(2) - std::f64::consts::PI).abs() < 1e-7);
    }

    #[test]
    fn exp_and_ln_match_the_standard_library() {
        let tolerance = 4.0 * wide(Real::EPSILON);
        for step in -8000..8000 {
            let x = step as Real * 0.010_03;
            assert!((wide(exp(x)) / wide(x).exp() - 1.0).abs() < tolerance, "exp({x})");
            let y = x.exp();
            let exact = wide(y).ln();
            assert!((wide(ln(y)) - exact).abs() <= tolerance * exact.abs(), "ln({y})");
        }
    }

    #[test]
    fn a_power_of_zero_is_negligible() {
        assert!((0.0..1e-30).contains(&pow(0.0, 0.875)));
    }
}
