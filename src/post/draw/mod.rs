//! Drawing, which knows nothing of fields or files.

mod axes;
mod canvas;
mod chart;
mod colours;
mod field_section;
mod lettering;
mod picture;
mod raster;

pub use axes::{Axes, number_text, round_step, round_values};
pub use canvas::{Canvas, Pen, PixelPosition, Rect};
pub use chart::{Chart, Line, save_charts};
pub use colours::{Colour, ColourScale, INK, Palette, WHITE, mix};
pub use field_section::FieldSection;
pub use lettering::TextStyle;
#[cfg(test)]
pub use picture::Contours;
pub use picture::{GROUND, Picture};
pub use raster::Raster;
