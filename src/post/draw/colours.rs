//! Colour palettes, colour scales with their contour intervals, and the colour bar.

use super::axes::number_text;
use super::canvas::{Canvas, Rect};
use super::lettering::TextStyle;

/// Red, green and blue.
pub type Colour = [u8; 3];

pub const WHITE: Colour = [255; 3];
pub const INK: Colour = [30, 32, 38];

pub fn mix(from: Colour, to: Colour, fraction: f64) -> Colour {
    [0, 1, 2].map(|n| (f64::from(from[n]) + fraction * (f64::from(to[n]) - f64::from(from[n])) + 0.5) as u8)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Palette {
    /// From white through blue to purple, for amounts.
    Amount,
    /// From blue through white to red, for values of either sign.
    Signed,
    /// From blue through yellow to red, for values whose zero has no special meaning.
    Spectrum,
    /// For temperatures from -50 °C to 0 °C.
    Frost,
    /// For temperatures from 0 °C to 45 °C.
    Warmth,
    Rain,
    Wind,
    Cloud,
    Moisture,
    Terrain,
}

impl Palette {
    fn anchors(self) -> &'static [u32] {
        match self {
            Self::Amount => &[0xffffff, 0xbee4be, 0x46aac8, 0x234ba5, 0x781478],
            Self::Signed => &[0x3668b8, 0x92c0e4, 0xffffff, 0xf6b08c, 0xc43434],
            Self::Spectrum => &[0x5e62b0, 0x4a9ccb, 0x7fcdb0, 0xd5eda0, 0xfff3b0, 0xfdc675, 0xf4814f, 0xcf4152],
            Self::Frost => &[0xf0d8f0, 0xd49ad8, 0xa070c8, 0x6c68c8, 0x4c8cdc, 0x78bcf0, 0xdcf0fc],
            Self::Warmth => {
                &[0x6cbc94, 0xa4d47c, 0xdce880, 0xfce470, 0xfcb850, 0xf48438, 0xdc4830, 0xb42448, 0xd470a8, 0xf4c8e0]
            }
            Self::Rain => &[
                0xffffff, 0xc8e2f8, 0x9bc8f0, 0x64a4e4, 0x3878d0, 0x34aa78, 0x8ccd46, 0xfae646, 0xfaa532, 0xe6462d,
                0xaf1946, 0xb950c8, 0xebcdf5,
            ],
            Self::Wind => &[
                0xffffff, 0xd8eef4, 0xa4dcd0, 0x84cc84, 0xc8e064, 0xfce458, 0xfcac44, 0xec6838, 0xcc3450, 0xb050b8,
                0xdcb0e8,
            ],
            Self::Cloud => &[0xffffff, 0xeff0f3, 0xdcdfe5, 0xc6cbd4, 0xb0b6c2, 0x99a1af],
            Self::Moisture => &[0xc89858, 0xe8d0a0, 0xf8f4e4, 0xc8e8c4, 0x78c8a4, 0x3494b4],
            Self::Terrain => &[0x78b078, 0xb4d08c, 0xece4a4, 0xd4ac74, 0xa87c58, 0xb8a8a0, 0xf8f8f8],
        }
    }

    /// The colour at a position from 0 to 1.
    pub fn colour(self, fraction: f64) -> Colour {
        let anchors = self.anchors();
        let position = (anchors.len() - 1) as f64 * fraction.clamp(0.0, 1.0);
        let low = (position as usize).min(anchors.len() - 2);
        let [from, to] = [low, low + 1].map(|n| [16, 8, 0].map(|shift| (anchors[n] >> shift) as u8));
        mix(from, to, position - low as f64)
    }
}

#[derive(Clone)]
pub struct ColourScale {
    /// The rising values at which the colour changes.
    pub bounds: Vec<f64>,
    /// One for each interval: one more than there are bounds.
    pub colours: Vec<Colour>,
}

impl ColourScale {
    pub fn new(bounds: Vec<f64>, palette: Palette) -> Self {
        let colours = (0..=bounds.len()).map(|band| palette.colour(band as f64 / bounds.len().max(1) as f64)).collect();
        Self { bounds, colours }
    }

    pub fn colour(&self, value: f64) -> Colour {
        self.colours[self.bounds.partition_point(|&bound| bound <= value)]
    }

    /// Draws the colour bar upright in `bar`, with the numbers to its right and `unit` above.
    pub fn draw(&self, canvas: &mut Canvas, bar: Rect, unit: &str, style: TextStyle) {
        let band = bar.size()[1] / self.colours.len() as f64;
        let edge = |n: usize| bar.bottom - n as f64 * band;
        for (n, &colour) in self.colours.iter().enumerate() {
            canvas.fill(Rect { top: edge(n + 1), bottom: edge(n), ..bar }, colour);
        }
        canvas.frame(bar, INK);
        let (stride, room) = ((1.2 * style.size / band).ceil() as usize, canvas.size[0] as f64 - bar.right - 7.0);
        let zero = self.bounds.iter().position(|&bound| bound == 0.0).unwrap_or(0);
        for (n, &bound) in self.bounds.iter().enumerate().skip(zero % stride).step_by(stride) {
            let text = number_text(bound);
            canvas.text(&text, [bar.right + 6.0, edge(n + 1)], 0.0, style.fitted(&text, room));
        }
        canvas.text(unit, [bar.left - 1.0, bar.top - 0.8 * style.size], 0.0, style.fitted(unit, room + bar.size()[0]));
    }
}
