//! A page of pixels: anti-aliased lines, wind barbs, and its PNG file.

use std::path::Path;

use super::colours::{Colour, WHITE, mix};
use crate::formats::AtomicFile;

/// Pixels from the left and from the top.
pub type PixelPosition = [f64; 2];

#[derive(Clone, Copy)]
pub struct Rect {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Rect {
    pub fn new([left, top]: PixelPosition, [width, height]: [f64; 2]) -> Self {
        Self { left, top, right: left + width, bottom: top + height }
    }

    pub fn size(self) -> [f64; 2] {
        [self.right - self.left, self.bottom - self.top]
    }

    pub fn holds(self, [x, y]: PixelPosition) -> bool {
        (self.left..self.right).contains(&x) && (self.top..self.bottom).contains(&y)
    }

    /// The centres of squares that tile it, with sides of about `side` pixels.
    pub fn lattice(self, side: f64) -> impl Iterator<Item = PixelPosition> {
        let [xs, ys] = [(self.left, self.size()[0]), (self.top, self.size()[1])].map(|(start, length)| {
            let count = (length / side).floor().max(1.0);
            (0..count as usize).map(move |n| start + (n as f64 + 0.5) * length / count)
        });
        ys.flat_map(move |y| xs.clone().map(move |x| [x, y]))
    }
}

#[derive(Clone, Copy)]
pub struct Pen {
    pub colour: Colour,
    pub width: f64,
    pub opacity: f64,
}

impl Pen {
    pub const fn new(colour: Colour, width: f64) -> Self {
        Self { colour, width, opacity: 1.0 }
    }

    /// The coverage, from 0 to 1, of a pixel at this distance from the middle of the line.
    pub(super) fn cover(self, distance: f64) -> f64 {
        self.opacity * (0.5 * self.width + 0.5 - distance).clamp(0.0, self.width.min(1.0))
    }
}

pub struct Canvas {
    pub size: [usize; 2],
    /// Row by row from the top.
    pub(super) pixels: Vec<Colour>,
    clip: Rect,
}

impl Canvas {
    pub fn new(size: [f64; 2]) -> Self {
        let [width, height] = size.map(|pixels| pixels as usize);
        Self {
            size: [width, height],
            pixels: vec![WHITE; width * height],
            clip: Rect::new([0.0; 2], size.map(f64::floor)),
        }
    }

    /// Calls `draw` with clipping to `rect`, which must lie on the page.
    pub fn within(&mut self, rect: Rect, draw: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.clip, rect);
        draw(self);
        self.clip = outer;
    }

    pub fn blend(&mut self, [x, y]: PixelPosition, colour: Colour, opacity: f64) {
        if opacity > 0.0 && self.clip.holds([x, y]) {
            let pixel = &mut self.pixels[y as usize * self.size[0] + x as usize];
            *pixel = mix(*pixel, colour, opacity.min(1.0));
        }
    }

    /// The middles of the pixels within `margin` of the box around `points`.
    fn around(&self, points: &[PixelPosition], margin: f64) -> impl Iterator<Item = PixelPosition> + use<> {
        let [xs, ys] =
            [(0, self.clip.left, self.clip.right), (1, self.clip.top, self.clip.bottom)].map(|(axis, from, to)| {
                let [low, high] =
                    [f64::min, f64::max].map(|extreme| points.iter().map(|point| point[axis]).fold(f64::NAN, extreme));
                (low - margin).max(from) as usize..(high + margin).ceil().min(to) as usize
            });
        ys.flat_map(move |y| xs.clone().map(move |x| [x as f64 + 0.5, y as f64 + 0.5]))
    }

    pub fn fill(&mut self, rect: Rect, colour: Colour) {
        let corners = [[rect.left, rect.top], [rect.right, rect.bottom]].map(|corner| corner.map(f64::round));
        self.around(&corners, 0.0).for_each(|pixel| self.blend(pixel, colour, 1.0));
    }

    /// A line of one pixel just outside of `rect`.
    pub fn frame(&mut self, Rect { left, top, right, bottom }: Rect, colour: Colour) {
        let [left, top, right, bottom] = [left - 0.5, top - 0.5, right + 0.5, bottom + 0.5];
        self.stroke(&[[left, top], [right, top], [right, bottom], [left, bottom], [left, top]], Pen::new(colour, 1.0));
    }

    /// Draws a polyline. A point that is not finite breaks it.
    pub fn stroke(&mut self, line: &[PixelPosition], pen: Pen) {
        let mut covered = Vec::new();
        for pair in line.windows(2).filter(|pair| pair.as_flattened().iter().all(|value| value.is_finite())) {
            let ([x, y], [dx, dy]) = (pair[0], [0, 1].map(|axis| pair[1][axis] - pair[0][axis]));
            for pixel in self.around(pair, 0.5 * pen.width + 0.5) {
                let (right, down) = (pixel[0] - x, pixel[1] - y);
                let along = ((right * dx + down * dy) / (dx * dx + dy * dy).max(1e-12)).clamp(0.0, 1.0);
                let cover = pen.cover(((right - along * dx).powi(2) + (down - along * dy).powi(2)).sqrt());
                if cover > 0.0 {
                    covered.push((pixel.map(|place| place as u32), cover));
                }
            }
        }
        // Where pieces meet, a pixel is painted once.
        covered.sort_unstable_by(|(a, a_cover), (b, b_cover)| a.cmp(b).then(b_cover.total_cmp(a_cover)));
        covered.dedup_by_key(|&mut (pixel, _)| pixel);
        covered.into_iter().for_each(|(pixel, cover)| self.blend(pixel.map(f64::from), pen.colour, cover));
    }

    fn triangle(&mut self, corners: [PixelPosition; 3], colour: Colour) {
        for [x, y] in self.around(&corners, 1.0) {
            let distances = [0, 1, 2].map(|n| {
                let (from, [dx, dy]) = (corners[n], [0, 1].map(|axis| corners[(n + 1) % 3][axis] - corners[n][axis]));
                ((x - from[0]) * dy - (y - from[1]) * dx) / dx.hypot(dy)
            });
            let inside =
                [1.0, -1.0].map(|sign| distances.iter().fold(f64::MAX, |least, distance| least.min(sign * distance)));
            self.blend([x, y], colour, inside[0].max(inside[1]) + 0.7);
        }
    }

    /// A wind barb for `[right, up]` in knots, pointing at `tip`: a pennant for 50, a feather for 10 and a half feather
    /// for 5. South of the equator the feathers are on the other side.
    pub fn barb(&mut self, tip: PixelPosition, [right, up]: [f64; 2], length: f64, is_southern: bool, colour: Colour) {
        let (speed, pen) = (right.hypot(up), Pen::new(colour, 1.1));
        if speed.is_nan() {
            return;
        } else if speed < 2.5 {
            let circle = (0..=12).map(|n| (f64::from(n) * 30f64.to_radians()).sin_cos());
            return self
                .stroke(&circle.map(|(sin, cos)| [tip[0] + 2.5 * sin, tip[1] + 2.5 * cos]).collect::<Vec<_>>(), pen);
        }
        let ([x, y], side) = ([-right / speed, up / speed], if is_southern { -length } else { length });
        let at = |along: f64, across: f64| {
            [tip[0] + length * along * x - side * across * y, tip[1] + length * along * y + side * across * x]
        };
        let (fives, mut along) = ((speed / 5.0).round().min(60.0) as u32, 1.0);
        self.stroke(&[tip, at(1.0, 0.0)], pen);
        for _ in 0..fives / 10 {
            self.triangle([at(along, 0.0), at(along, 0.4), at(along - 0.2, 0.0)], colour);
            along -= 0.24;
        }
        along -= if fives == 1 { 0.15 } else { 0.0 };
        for size in std::iter::repeat_n(1.0, fives as usize % 10 / 2).chain((fives % 2 == 1).then_some(0.5)) {
            self.stroke(&[at(along, 0.0), at(along + 0.14 * size, 0.4 * size)], pen);
            along -= 0.14;
        }
    }

    /// Puts another page on this one, where there must be room for it.
    pub fn paste(&mut self, other: &Self, [left, top]: [usize; 2]) {
        for (y, row) in other.pixels.chunks(other.size[0]).enumerate() {
            self.pixels[(top + y) * self.size[0] + left..][..row.len()].copy_from_slice(row);
        }
    }

    /// The file appears whole or not at all.
    pub fn save(&self, path: &Path) -> Result<(), String> {
        let write = || {
            let mut bytes = Vec::new();
            let mut encoder = png::Encoder::new(&mut bytes, self.size[0] as u32, self.size[1] as u32);
            encoder.set_color(png::ColorType::Rgb);
            encoder.set_compression(png::Compression::Default);
            encoder.write_header()?.write_image_data(self.pixels.as_flattened())?;
            AtomicFile::write_whole(path, &bytes)
        };
        write().map_err(|error| format!("{} cannot be written: {error}", path.display()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_west_wind_has_its_shaft_to_the_west_and_its_feathers_towards_the_pole() {
        for is_southern in [false, true] {
            let mut canvas = Canvas::new([60.0; 2]);
            canvas.barb([30.0; 2], [65.0, 0.0], 25.0, is_southern, [0; 3]);
            let has_ink = |is_there: fn(usize, usize) -> bool| {
                (0..3600).any(|n| canvas.pixels[n] != WHITE && is_there(n % 60, n / 60))
            };
            assert!(has_ink(|x, _| x < 8) && !has_ink(|x, _| x > 31));
            assert_eq!([has_ink(|_, y| y < 27), has_ink(|_, y| y > 32)], [!is_southern, is_southern]);
        }
    }
}
