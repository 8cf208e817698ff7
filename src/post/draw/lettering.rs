//! Text on a page, in the built-in font.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, ScaleFont, point};

use super::canvas::{Canvas, PixelPosition};
use super::colours::{Colour, INK, WHITE};

/// See `data/README.md`.
pub(super) const FONT: &[u8] = include_bytes!("../../../data/font/DejaVuSans-Latin.ttf");
static FACE: LazyLock<FontRef> = LazyLock::new(|| FontRef::try_from_slice(FONT).expect("the built-in font is sound"));
/// The cap height, as a fraction of the line height.
const CAPITALS: f64 = 0.63;

#[derive(Clone, Copy)]
pub struct TextStyle {
    /// The height of a line, in pixels.
    pub size: f64,
    pub colour: Colour,
    pub is_bold: bool,
    /// A white halo keeps it legible over a picture.
    pub has_halo: bool,
    /// It is rotated to run upwards.
    pub is_upright: bool,
}

impl TextStyle {
    pub const fn new(size: f64) -> Self {
        Self { size, colour: INK, is_bold: false, has_halo: false, is_upright: false }
    }

    pub fn width(self, text: &str) -> f64 {
        let face = FACE.as_scaled(self.size as f32);
        text.chars().map(|letter| f64::from(face.h_advance(face.glyph_id(letter)))).sum()
    }

    /// The same style, scaled down if `text` would be wider than `room` (pixels).
    pub fn fitted(self, text: &str, room: f64) -> Self {
        Self { size: self.size * (room / self.width(text)).min(1.0), ..self }
    }
}

impl Canvas {
    /// Draws `text` centred vertically on `place`. `anchor` is 0 to start there, 0.5 to centre it and 1 to end there.
    pub fn text(&mut self, text: &str, place: PixelPosition, anchor: f64, style: TextStyle) {
        let (face, mut covered) = (FACE.as_scaled(style.size as f32), Vec::new());
        let (mut along, [x, y]) = ((-anchor * style.width(text)).round() as f32, place.map(f64::round));
        for letter in text.chars() {
            let id = face.glyph_id(letter);
            for shift in if style.is_bold { &[-0.35, 0.35][..] } else { &[0.0] } {
                let glyph = id.with_scale_and_position(
                    face.scale(),
                    point(along + shift, (0.5 * CAPITALS * style.size).round() as f32),
                );
                let Some(outline) = face.outline_glyph(glyph) else { continue };
                let corner = outline.px_bounds().min;
                outline.draw(|right, down, cover| {
                    let (right, down) = (f64::from(corner.x) + f64::from(right), f64::from(corner.y) + f64::from(down));
                    covered.push((
                        if style.is_upright { [x + down, y - right] } else { [x + right, y + down] },
                        f64::from(cover),
                    ));
                });
            }
            along += face.h_advance(id);
        }
        for ([x, y], cover) in covered.iter().filter(|_| style.has_halo) {
            for (right, down) in
                (-2..=2).flat_map(|right| (-2..=2).map(move |down| (f64::from(right), f64::from(down))))
            {
                self.blend([x + right, y + down], WHITE, cover * (2.6 - right.hypot(down)).min(1.0));
            }
        }
        covered.into_iter().for_each(|(pixel, cover)| self.blend(pixel, style.colour, cover));
    }
}
