//! A field sampled at the pixel corners of a rectangle, drawn as filled contours or as contour lines with labels.

use rayon::prelude::*;

use super::axes::{Axes, number_text};
use super::canvas::{Canvas, Pen, PixelPosition, Rect};
use super::colours::{Colour, ColourScale, mix};
use super::lettering::TextStyle;

/// The least distance (pixels) between any two contour labels.
const LABEL_GAP: f64 = 55.0;
/// The same between two labels of one value.
const SAME_VALUE_LABEL_GAP: f64 = 420.0;

/// The field at a pixel's centre, and its change over one pixel to the right and one down.
struct PixelSample {
    point: PixelPosition,
    value: f64,
    right: f64,
    down: f64,
}

pub struct Raster {
    rect: Rect,
    columns: usize,
    values: Vec<f64>,
}

impl Raster {
    /// `field` takes the coordinates of the axes, and gives NaN where there is no value.
    pub fn new(axes: &Axes, field: impl Fn([f64; 2]) -> f64 + Sync) -> Self {
        let (rect, [columns, rows]) = (axes.rect, axes.rect.size().map(|pixels| pixels as usize + 1));
        let value = |n: usize| field(axes.value([rect.left + (n % columns) as f64, rect.top + (n / columns) as f64]));
        Self { rect, columns, values: (0..columns * rows).into_par_iter().map(value).collect() }
    }

    fn pixels(&self) -> impl Iterator<Item = PixelSample> {
        let rows = self.values.chunks(self.columns);
        rows.clone().zip(rows.skip(1)).enumerate().flat_map(move |(y, (upper, lower))| {
            (0..self.columns - 1).map(move |x| {
                let [a, b, c, d] = [upper[x], upper[x + 1], lower[x], lower[x + 1]];
                let point = [self.rect.left + x as f64 + 0.5, self.rect.top + y as f64 + 0.5];
                PixelSample {
                    point,
                    value: 0.25 * (a + b + c + d),
                    right: 0.5 * (b - a + d - c),
                    down: 0.5 * (c - a + d - b),
                }
            })
        })
    }

    /// Draws filled contours. `finish` gives a pixel's final colour from that of its interval, which is `None` where
    /// the value is missing.
    pub fn shade(
        &self,
        canvas: &mut Canvas,
        scale: &ColourScale,
        finish: impl Fn(PixelPosition, Option<Colour>) -> Colour,
    ) {
        for PixelSample { point, value, right, down } in self.pixels() {
            let reach = 0.3 * (right.abs() + down.abs());
            let [low, middle, high] =
                [-reach, 0.0, reach].map(|change| (!value.is_nan()).then(|| scale.colour(value + change)));
            let colour = match low == high {
                true => finish(point, middle),
                false => mix(mix(finish(point, low), finish(point, high), 0.5), finish(point, middle), 1.0 / 3.0),
            };
            canvas.blend(point, colour, 1.0);
        }
    }

    /// Draws contour lines at the rising `levels`, and returns the positions and values of their labels.
    pub fn contours(&self, canvas: &mut Canvas, levels: &[f64], pen: Pen) -> Vec<(PixelPosition, f64)> {
        let mut labels = Vec::new();
        for PixelSample { point, value, right, down } in self.pixels() {
            let next = levels.partition_point(|&level| level < value);
            let near = levels[next.saturating_sub(1)..levels.len().min(next + 1)].iter();
            let Some(&level) = near.min_by(|a, b| (*a - value).abs().total_cmp(&(*b - value).abs())) else { continue };
            let distance = (value - level).abs() / (right * right + down * down).sqrt();
            if distance < pen.width + 1.0 {
                canvas.blend(point, pen.colour, pen.cover(distance));
                labels.extend((distance < 0.5).then_some((point, level)));
            }
        }
        let Rect { left, top, right, bottom } = self.rect;
        let inner = Rect { left: left + 25.0, top: top + 12.0, right: right - 25.0, bottom: bottom - 12.0 };
        // Labels are placed first about a third of the way across, and then outward from there.
        let remoteness = |[x, _]: PixelPosition| (x - left - 0.3 * (right - left)).abs();
        labels.retain(|&(point, _)| inner.holds(point));
        labels.sort_by(|&(a, _), &(b, _)| remoteness(a).total_cmp(&remoteness(b)));
        let mut chosen: Vec<(PixelPosition, f64)> = Vec::new();
        for ([x, y], level) in labels {
            let is_clear = |&([u, v], other): &(PixelPosition, f64)| {
                (x - u).hypot(1.6 * (y - v)) > if level == other { SAME_VALUE_LABEL_GAP } else { LABEL_GAP }
            };
            if chosen.iter().all(is_clear) {
                chosen.push(([x, y], level));
            }
        }
        chosen
    }
}

impl Canvas {
    /// Draws the labels of contour lines.
    pub fn contour_labels(&mut self, labels: &[(PixelPosition, f64)], style: TextStyle) {
        labels.iter().for_each(|&(point, level)| {
            self.text(&number_text(level), point, 0.5, TextStyle { has_halo: true, ..style })
        });
    }
}
