//! The Dolph-Chebyshev filter; Lynch (1997).

use std::f64::consts::TAU;

/// The `2 half + 1` weights of the filter whose stop band holds the periods of `period` steps and shorter. They sum to
/// 1.
pub fn dolph_weights(half: usize, period: f64) -> Vec<f64> {
    let (count, order, x0) = (2 * half + 1, 2.0 * half as f64, 1.0 / (0.5 * TAU / period).cos());
    // The response T_2M(x) / T_2M(x0), with M = `half` and x0 = 1 / cos(π / period), written so that neither overflows.
    let response = |x: f64| {
        let (top, growth) = (order * x0.acosh(), order * x.max(1.0).acosh());
        let value = if x > 1.0 {
            (growth - top).exp() + (-growth - top).exp()
        } else {
            2.0 * (order * x.acos()).cos() * (-top).exp()
        };
        value / (1.0 + (-2.0 * top).exp())
    };
    let angle = |n: usize| TAU * n as f64 / count as f64;
    let responses: Vec<f64> = (1..=half).map(|wave| response(x0 * (0.5 * angle(wave)).cos())).collect();
    let weight = |n: usize| {
        let waves = (1..).zip(&responses).map(|(wave, response)| response * angle(wave * n.abs_diff(half)).cos());
        (1.0 + 2.0 * waves.sum::<f64>()) / count as f64
    };
    (0..count).map(weight).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_the_mean_and_leaves_only_the_chebyshev_ripple_of_short_waves() {
        for (half, period) in [(3, 6.0), (20, 40.0), (72, 100.0), (900, 3.0)] {
            let weights = dolph_weights(half, period);
            let gain = |phase: f64| -> f64 {
                weights.iter().enumerate().map(|(n, weight)| weight * (phase * (n as f64 - half as f64)).cos()).sum()
            };
            let ripple = 1.0 / (2.0 * half as f64 * (1.0 / (0.5 * TAU / period).cos()).acosh()).cosh();
            assert!((gain(0.0) - 1.0).abs() < 1e-9 && (gain(TAU / period) - ripple).abs() < 1e-9);
            assert!(
                (0..=500)
                    .all(|n| gain(TAU / period + f64::from(n) / 500.0 * (0.5 - 1.0 / period) * TAU).abs()
                        < ripple + 1e-9)
            );
        }
    }
}
