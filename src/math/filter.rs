//! Horizontal low-pass filters: the 1-2-1 (Shapiro) filter and Raymond's tangent filter.

use ndarray::{Array2, Axis};

/// One pass of the 1-2-1 filter in both directions; values beyond the edge repeat the edge.
pub fn smooth_1_2_1(field: &Array2<f64>) -> Array2<f64> {
    let (nj, ni) = field.dim();
    let around = |index: usize, len: usize| [(index.max(1) - 1, 0.25), (index, 0.5), ((index + 1).min(len - 1), 0.25)];
    Array2::from_shape_fn((nj, ni), |(j, i)| {
        around(j, nj).iter().flat_map(|&(j, a)| around(i, ni).map(|(i, b)| a * b * field[[j, i]])).sum()
    })
}

/// The filter of Raymond (1988) in both directions, with the response `1 / (1 + epsilon tan(k Δx / 2)^(2 order))` at
/// the wavenumber k. The field is mirrored at its edges.
pub fn raymond_filter(field: &Array2<f64>, epsilon: f64, order: i32) -> Array2<f64> {
    const HALF_WIDTH: isize = 24;
    const QUADRATURE_POINTS: usize = 256;
    let angles = (0..QUADRATURE_POINTS).map(|n| std::f64::consts::PI * (n as f64 + 0.5) / QUADRATURE_POINTS as f64);
    let response = |angle: f64| 1.0 / (1.0 + epsilon * (0.5 * angle).tan().powi(2 * order));
    let weight = |offset: isize| angles.clone().map(|a| response(a) * (a * offset as f64).cos()).sum::<f64>();
    let weights: Vec<_> = (-HALF_WIDTH..=HALF_WIDTH).map(weight).collect();
    let total: f64 = weights.iter().sum();
    let mut field = field.clone();
    for axis in [Axis(0), Axis(1)] {
        for mut line in field.lanes_mut(axis) {
            let len = line.len() as isize;
            let mirrored = |n: isize| n.rem_euclid(2 * len).min((-1 - n).rem_euclid(2 * len)) as usize;
            let padded: Vec<_> = (-HALF_WIDTH..len + HALF_WIDTH).map(|n| line[mirrored(n)]).collect();
            for (value, around) in line.iter_mut().zip(padded.windows(weights.len())) {
                *value = around.iter().zip(&weights).map(|(value, weight)| value * weight).sum::<f64>() / total;
            }
        }
    }
    field
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_low_pass_has_raymonds_response() {
        for (wavelength, kept) in [(2.0, 0.0), (4.0, 1.0 / 1.1), (3.0, 1.0 / 25.3), (20.0, 1.0)] {
            let wave = Array2::from_shape_fn((3, 120), |(_, i)| (std::f64::consts::TAU * i as f64 / wavelength).cos());
            assert!((raymond_filter(&wave, 0.1, 5)[[1, 60]] - kept).abs() < 2e-3, "{wavelength}");
        }
    }
}
