//! Vertical interpolation from model levels to pressure or height levels, linear or by a tension spline, for a row of
//! columns at a time.
//!
//! The spline is one under tension (Schweikert 1966), with natural ends and the same tension in every interval
//! relative to its width. Its values are kept between those of the two levels around them.

use multiversion::multiversion;
use ndarray::{Array2, Axis};

use super::extrapolation::Extrapolation;
use crate::config::output::InterpolationMethod;
use crate::field::{Real, wide};
use crate::formats::Level;
use crate::math::ln;
use crate::thermo::exact::GRAVITY;

/// Near 0 the spline would be cubic, and at large values a polygon.
const TENSION: f64 = 2.0;
/// Logarithms are taken of the pressure over this (Pa), where they are most exact.
const PRESSURE_SCALE: f64 = 5e4;

/// The coordinate of a pressure or a height level.
pub fn surface_coordinate(level: Level) -> f64 {
    if let Level::Pressure(p) = level { -(p / PRESSURE_SCALE).ln() } else { level.coordinate() }
}

/// Turns the pressures (Pa) of a slab into its coordinates.
pub fn to_pressure_coordinates(slab: &mut [f64]) {
    slab.iter_mut().for_each(|p| *p = -wide(ln((*p / PRESSURE_SCALE) as Real)));
}

/// Those of the half levels, from those of the `layers` and the half levels' `heights`: the logarithm of pressure is
/// close to linear in height.
pub fn half_level_coordinates(layers: &[f64], heights: &[f64], width: usize) -> Vec<f64> {
    let centre = |n: usize| 0.5 * (heights[n] + heights[n + width]);
    let coordinate = |n: usize| {
        let below = (n / width).clamp(1, layers.len() / width - 1) * width + n % width;
        let above = below - width;
        layers[above] + (layers[below] - layers[above]) * (heights[n] - centre(above)) / (centre(below) - centre(above))
    };
    (0..heights.len()).map(coordinate).collect()
}

/// Moves a level `[j, i]` from its faces along `axis` to the mass points. The first has no face before it, and keeps
/// its value.
pub fn to_mass_points(level: &mut Array2<f64>, axis: Axis) {
    let faces = level.clone();
    let before = faces.slice_axis(axis, (..-1).into());
    level.slice_axis_mut(axis, (1..).into()).zip_mut_with(&before, |value, before| *value = 0.5 * (before + *value));
}

/// The change of the field of this name by extrapolation beyond the levels. Other fields are held constant.
pub fn extrapolated_change(name: &str) -> Option<fn(Extrapolation) -> f64> {
    match name {
        "T" => Some(|air| air.delta_t),
        "P" => Some(|air| air.log_pressure_ratio),
        "FI" => Some(|air| GRAVITY * air.dz),
        _ => None,
    }
}

/// The interpolation weights from a row of columns to some target levels. Slabs are indexed `k * width + i`, with
/// `k = 0` at the top.
pub struct VerticalInterpolator {
    width: usize,
    /// The steps of the coordinate from each level to the next.
    steps: Vec<f64>,
    /// For a spline, the inverse pivots of its tridiagonal system.
    pivots: Option<Vec<f64>>,
    /// By surface and column.
    weights: Vec<InterpolationWeights>,
}

#[derive(Clone, Copy)]
struct InterpolationWeights {
    /// In a slab, the point above it.
    above: usize,
    /// From 0 there to 1 at the next level.
    fraction: f64,
    /// The weights of the second derivatives at the two.
    curvature_weights: [f64; 2],
    /// How far its coordinate lies above the top level, or if negative below the lowest; else 0.
    beyond: f64,
}

#[derive(Debug, PartialEq)]
struct OutsidePoint {
    /// In the result.
    index: usize,
    /// In a slab, the top or the lowest point of its column.
    outermost: usize,
    /// How far its coordinate lies above that point's.
    beyond: f64,
}

/// What the second derivatives at a level and at its neighbour add to the slope there, for a step of 1.
fn spline_coefficients() -> [f64; 2] {
    [1.0 / (TENSION * TENSION.tanh()) - TENSION.powi(-2), TENSION.powi(-2) - 1.0 / (TENSION * TENSION.sinh())]
}

impl VerticalInterpolator {
    /// `coordinates` has two levels or more, and falls from each to the next: a height, or minus the log of pressure.
    pub fn new(coordinates: &[f64], width: usize, surfaces: &[f64], method: InterpolationMethod) -> Self {
        let steps: Vec<_> = coordinates[width..].iter().zip(coordinates).map(|(below, above)| below - above).collect();
        let intervals = steps.len() / width;
        let mut weights = Vec::with_capacity(surfaces.len() * width);
        let (growth, scale) = (TENSION.exp(), TENSION.sinh());
        for &surface in surfaces {
            // The search starts from the last column's interval, which is nearly the same.
            let mut k = 0;
            for i in 0..width {
                while k > 0 && coordinates[k * width + i] < surface {
                    k -= 1;
                }
                while k + 1 < intervals && coordinates[(k + 1) * width + i] >= surface {
                    k += 1;
                }
                let (above, step) = (k * width + i, steps[k * width + i]);
                let unbounded = (surface - coordinates[above]) / step;
                let fraction = unbounded.clamp(0.0, 1.0);
                let curvature_term = |exponential: f64, fraction: f64| {
                    (0.5 * (exponential - 1.0 / exponential) / scale - fraction) * (step / TENSION).powi(2)
                };
                let curvature_weights = match method {
                    InterpolationMethod::Spline => {
                        let exponential = (TENSION * fraction).exp();
                        [curvature_term(growth / exponential, 1.0 - fraction), curvature_term(exponential, fraction)]
                    }
                    InterpolationMethod::Linear => [0.0; 2],
                };
                weights.push(InterpolationWeights {
                    above,
                    fraction,
                    curvature_weights,
                    beyond: (unbounded - fraction) * step,
                });
            }
        }
        let pivots = (method == InterpolationMethod::Spline).then(|| {
            let ([own, other], mut pivots) = (spline_coefficients(), vec![0.0; coordinates.len()]);
            for n in width..steps.len() {
                let coupling = other * steps[n - width];
                pivots[n] = 1.0 / (own * (steps[n - width] + steps[n]) - coupling * coupling * pivots[n - width]);
            }
            pivots
        });
        Self { width, steps, pivots, weights }
    }

    /// The values of a slab on each surface in turn. Beyond the levels they are those of the outermost.
    fn interpolate(&self, values: &[f64]) -> Vec<f64> {
        let curvatures = self.pivots.as_ref().map(|pivots| second_derivatives(values, &self.steps, pivots, self.width));
        let value = |weight: &InterpolationWeights| {
            let (above, below) = (values[weight.above], values[weight.above + self.width]);
            let curvature_term = curvatures.as_ref().map_or(0.0, |curvatures| {
                weight.curvature_weights[0] * curvatures[weight.above]
                    + weight.curvature_weights[1] * curvatures[weight.above + self.width]
            });
            let value = above + weight.fraction * (below - above) + curvature_term;
            if value.is_nan() { value } else { value.max(above.min(below)).min(above.max(below)) }
        };
        self.weights.iter().map(value).collect()
    }

    /// The same for the field of this `name`, with its extrapolation. `temperature(point)` is asked for the outermost
    /// points of a slab.
    pub fn interpolate_field(
        &self,
        name: &str,
        mut slab: Vec<f64>,
        is_pressure: bool,
        temperature: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        let is_logarithmic = name == "P";
        if is_logarithmic {
            slab.iter_mut().for_each(|value| *value = value.ln());
        }
        let mut result = self.interpolate(&slab);
        if let Some(change) = extrapolated_change(name) {
            for OutsidePoint { index: n, outermost: point, beyond } in self.outside() {
                result[n] += change(match is_pressure {
                    true => Extrapolation::at_pressure(temperature(point), -beyond),
                    false => Extrapolation::at_height(temperature(point), beyond),
                });
            }
        }
        if is_logarithmic {
            result.iter_mut().for_each(|value| *value = value.exp());
        }
        result
    }

    /// The target points that lie beyond the model's levels.
    fn outside(&self) -> impl Iterator<Item = OutsidePoint> {
        let weights = self.weights.iter().enumerate().filter(|(_, weight)| weight.beyond != 0.0);
        weights.map(|(index, weight)| OutsidePoint {
            index,
            outermost: if weight.beyond > 0.0 { weight.above } else { weight.above + self.width },
            beyond: weight.beyond,
        })
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn second_derivatives(values: &[f64], steps: &[f64], pivots: &[f64], width: usize) -> Vec<f64> {
    let ([_, other], mut result) = (spline_coefficients(), vec![0.0; values.len()]);
    let slopes: Vec<_> =
        values[width..].iter().zip(values).zip(steps).map(|((below, above), step)| (below - above) / step).collect();
    for start in (width..steps.len()).step_by(width) {
        let (done, row) = result[start - width..start + width].split_at_mut(width);
        let [before, after] = [&slopes[start - width..start], &slopes[start..start + width]];
        let [steps, pivots] = [&steps[start - width..start], &pivots[start..start + width]];
        for i in 0..width {
            row[i] = (after[i] - before[i] - other * steps[i] * done[i]) * pivots[i];
        }
    }
    for start in (width..steps.len()).step_by(width).rev() {
        let (row, done) = result[start..start + 2 * width].split_at_mut(width);
        let [steps, pivots] = [&steps[start..start + width], &pivots[start..start + width]];
        for i in 0..width {
            row[i] -= other * steps[i] * pivots[i] * done[i];
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The greatest error for a sine on uneven levels, in the second of two columns.
    fn error(method: InterpolationMethod) -> f64 {
        let heights: Vec<_> =
            (0..=20).rev().flat_map(|k| [0.0, 0.05].map(|up| up + (f64::from(k) / 11.0).powi(2))).collect();
        let surfaces: Vec<_> = (2..12).chain(19..26).map(|n| 0.1 * f64::from(n)).collect();
        let values: Vec<_> = heights.iter().map(|z| z.sin()).collect();
        let found = VerticalInterpolator::new(&heights, 2, &surfaces, method).interpolate(&values);
        surfaces.iter().zip(found.chunks(2)).map(|(z, pair)| (z.sin() - pair[1]).abs()).max_by(f64::total_cmp).unwrap()
    }

    #[test]
    fn the_spline_follows_a_curve_far_better_than_the_polygon() {
        // A polygon misses by at most an eighth of the squared step, which is 0.29 at most here.
        assert!(error(InterpolationMethod::Linear) < 0.29 * 0.29 / 8.0);
        assert!(
            error(InterpolationMethod::Spline) < 0.1 * error(InterpolationMethod::Linear),
            "{}",
            error(InterpolationMethod::Spline)
        );
    }

    #[test]
    fn a_step_gets_no_overshoot_and_the_ends_are_held() {
        let columns = VerticalInterpolator::new(
            &[4.0, 3.0, 2.0, 1.0],
            1,
            &[5.0, 3.5, 2.5, 1.5, -1.0],
            InterpolationMethod::Spline,
        );
        let found = columns.interpolate(&[0.0, 0.0, 1.0, 1.0]);
        assert!(found.iter().zip([0.0, 0.0, 0.5, 1.0, 1.0]).all(|(a, b)| (a - b).abs() < 1e-12), "{found:?}");
        let expected = [
            OutsidePoint { index: 0, outermost: 0, beyond: 1.0 },
            OutsidePoint { index: 4, outermost: 3, beyond: -2.0 },
        ];
        assert_eq!(columns.outside().collect::<Vec<_>>(), expected);
    }
}
