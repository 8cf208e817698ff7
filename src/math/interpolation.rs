//! Horizontal interpolation: bilinear, bicubic and nearest-neighbour, and the filling of missing values.

use ndarray::Array2;

/// In grid lengths. Headers give coordinates to a thousandth of a degree, so a position this near to a point is moved
/// onto it.
const SNAP_DISTANCE: f64 = 0.01;

/// The points `[j, i]` around a position, with their weights. The edge values are repeated beyond the edge.
#[derive(Clone, Copy)]
pub struct InterpolationStencil {
    terms: [([usize; 2], f64); 16],
    len: usize,
}

impl InterpolationStencil {
    /// `position` is `[x, y]`, and `shape` that of the map.
    pub fn linear(position: [f64; 2], shape: (usize, usize)) -> Self {
        Self::new(position, shape, |x| [0.0, 1.0 - x, x, 0.0])
    }

    /// Catmull and Rom's spline, whose slope is continuous.
    pub fn cubic(position: [f64; 2], shape: (usize, usize)) -> Self {
        let (near, far) = (|x: f64| 1.0 + x * x * (1.5 * x - 2.5), |x: f64| -0.5 * x * (1.0 - x) * (1.0 - x));
        Self::new(position, shape, |x| [far(x), near(x), near(1.0 - x), far(1.0 - x)])
    }

    pub fn nearest(position: [f64; 2], shape: (usize, usize)) -> Self {
        Self::linear(position.map(f64::round), shape)
    }

    fn new(position: [f64; 2], (nj, ni): (usize, usize), weights: impl Fn(f64) -> [f64; 4]) -> Self {
        let [columns, rows] = [(position[0], ni), (position[1], nj)].map(|(at, len)| {
            let at =
                (if (at - at.round()).abs() < SNAP_DISTANCE { at.round() } else { at }).clamp(0.0, (len - 1) as f64);
            let (cell, weights) = (at as usize, weights(at.fract()));
            [0, 1, 2, 3].map(|n| ((cell + n).saturating_sub(1).min(len - 1), weights[n]))
        });
        let mut stencil = Self { terms: [([0; 2], 0.0); 16], len: 0 };
        for (j, along_y) in rows {
            for (i, along_x) in columns.into_iter().filter(|(_, along_x)| along_x * along_y != 0.0) {
                stencil.terms[stencil.len] = ([j, i], along_x * along_y);
                stencil.len += 1;
            }
        }
        stencil
    }

    pub fn terms(&self) -> &[([usize; 2], f64)] {
        &self.terms[..self.len]
    }

    pub fn apply(&self, value: impl Fn([usize; 2]) -> f64) -> f64 {
        self.terms().iter().map(|&(point, weight)| weight * value(point)).sum()
    }

    /// Interpolates from the points that are not NaN, with renormalised weights; NaN if all are.
    pub fn apply_skipping_nan(&self, map: &Array2<f64>) -> f64 {
        let present = self.terms().iter().filter(|(point, _)| !map[*point].is_nan());
        let (sum, total) =
            present.fold((0.0, 0.0), |(sum, total), &(point, weight)| (sum + weight * map[point], total + weight));
        sum / total
    }
}

/// Gives each NaN next to a value the mean of its valid neighbours, and returns whether it filled any.
pub fn fill_from_neighbours(map: &mut Array2<f64>) -> bool {
    let (before, (nj, ni), mut has_filled) = (map.clone(), map.dim(), false);
    for ((j, i), value) in map.indexed_iter_mut().filter(|(_, value)| value.is_nan()) {
        let around = before.slice(ndarray::s![j.max(1) - 1..(j + 2).min(nj), i.max(1) - 1..(i + 2).min(ni)]);
        let (sum, count) =
            around.iter().filter(|x| !x.is_nan()).fold((0.0, 0.0), |(sum, count), x| (sum + x, count + 1.0));
        (*value, has_filled) = (sum / count, has_filled || count > 0.0);
    }
    has_filled
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cubic_gives_back_a_parabola_and_the_linear_a_plane() {
        let parabola = |[j, i]: [usize; 2]| (i * i + 3 * i * j) as f64;
        assert!(
            (InterpolationStencil::cubic([2.3, 1.6], (5, 6)).apply(parabola) - (2.3 * 2.3 + 3.0 * 2.3 * 1.6)).abs()
                < 1e-12
        );
        assert!(
            (InterpolationStencil::linear([2.3, 9.0], (5, 6)).apply(|[j, i]| (i + 2 * j) as f64) - 10.3).abs() < 1e-12
        );
        assert_eq!(InterpolationStencil::cubic([2.004, 0.999], (5, 6)).terms(), [([1, 2], 1.0)]);
    }
}
