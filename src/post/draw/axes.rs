//! Linear plot axes around a part of a page, and round numbers for their ticks.

use super::canvas::{Canvas, Pen, PixelPosition, Rect};
use super::colours::INK;
use super::lettering::TextStyle;

pub const GRID_LINE: Pen = Pen { colour: INK, width: 1.0, opacity: 0.12 };

/// The least of 1, 2 and 5 times a power of ten that is not below `least`.
pub fn round_step(least: f64) -> f64 {
    let decade = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|x| x * decade).find(|&step| step >= least * (1.0 - 1e-9)).unwrap_or(10.0 * decade)
}

/// The multiples of `step` within a range.
pub fn round_values([low, high]: [f64; 2], step: f64) -> Vec<f64> {
    ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
        .take(1000)
        .map(|n| n as f64 * step)
        .collect()
}

/// A number with no more significant digits than it needs, and seven at most.
pub fn number_text(value: f64) -> String {
    let value: f64 = format!("{:.6e}", value + 0.0).parse().unwrap_or(value);
    if value == 0.0 || (1e-3..1e6).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

#[derive(Clone, Copy)]
pub struct Axes {
    pub rect: Rect,
    /// The values at the left and the right, and at the bottom and the top.
    pub ranges: [[f64; 2]; 2],
}

impl Axes {
    pub fn pixel(&self, [x, y]: [f64; 2]) -> PixelPosition {
        let ([[left, right], [bottom, top]], [width, height]) = (self.ranges, self.rect.size());
        [
            self.rect.left + width * (x - left) / (right - left),
            self.rect.bottom - height * (y - bottom) / (top - bottom),
        ]
    }

    pub fn value(&self, [x, y]: PixelPosition) -> [f64; 2] {
        let ([[left, right], [bottom, top]], [width, height]) = (self.ranges, self.rect.size());
        [
            left + (right - left) * (x - self.rect.left) / width,
            bottom + (top - bottom) * (self.rect.bottom - y) / height,
        ]
    }

    /// Round values along an axis, at least `pixels` apart.
    pub fn ticks(&self, axis: usize, pixels: f64) -> Vec<f64> {
        let [low, high] = self.ranges[axis];
        round_values([low, high], round_step((high - low) * pixels / self.rect.size()[axis]))
    }

    /// A tick mark outside the frame, with its label.
    pub fn tick(&self, canvas: &mut Canvas, axis: usize, value: f64, text: &str, style: TextStyle) {
        let ([x, y], Rect { left, bottom, .. }) = (self.pixel([value; 2]).map(|place| place.floor() + 0.5), self.rect);
        if axis == 0 {
            canvas.stroke(&[[x, bottom], [x, bottom + 4.0]], Pen::new(INK, 1.0));
            canvas.text(text, [x, bottom + 6.0 + 0.5 * style.size], 0.5, style);
        } else {
            canvas.stroke(&[[left - 4.0, y], [left, y]], Pen::new(INK, 1.0));
            canvas.text(text, [left - 7.0, y], 1.0, style);
        }
    }

    /// A faint grid line across the frame.
    pub fn grid_line(&self, canvas: &mut Canvas, axis: usize, value: f64) {
        let ([x, y], Rect { left, top, right, bottom }) =
            (self.pixel([value; 2]).map(|place| place.floor() + 0.5), self.rect);
        canvas.stroke(&if axis == 0 { [[x, top], [x, bottom]] } else { [[left, y], [right, y]] }, GRID_LINE);
    }

    /// The frame, with numbers and a name on both axes.
    pub fn draw(&self, canvas: &mut Canvas, names: [&str; 2]) {
        let (style, rect) = (TextStyle::new(15.0), self.rect);
        canvas.frame(rect, INK);
        for (axis, pixels) in [(0, 60.0), (1, 36.0)] {
            self.ticks(axis, pixels)
                .into_iter()
                .for_each(|value| self.tick(canvas, axis, value, &number_text(value), style));
        }
        canvas.text(names[0], [0.5 * (rect.left + rect.right), rect.bottom + 35.0], 0.5, style);
        canvas.text(names[1], [14.0, 0.5 * (rect.top + rect.bottom)], 0.5, TextStyle { is_upright: true, ..style });
    }
}
