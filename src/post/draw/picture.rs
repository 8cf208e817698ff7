//! A filled-contour plot of a 2-D field between plain axes, with contour lines and wind arrows on top.

use std::path::Path;

use super::axes::Axes;
use super::canvas::{Canvas, Pen, Rect};
use super::colours::{Colour, ColourScale, INK, Palette};
use super::field_section::FieldSection;
use super::lettering::TextStyle;
use super::raster::Raster;

pub const GROUND: Colour = [120, 110, 100];
/// In pixels.
const ARROW_SPACING: f64 = 28.0;

pub struct Picture<'a> {
    pub title: &'a str,
    pub axis_names: [&'a str; 2],
    /// In pixels.
    pub size: (u32, u32),
    pub shaded: &'a FieldSection,
    /// The rising values at which the colour changes.
    pub bounds: &'a [f64],
    pub palette: Palette,
    pub contours: &'a [Contours<'a>],
    /// The two components, and the speed at which an arrow is as long as their spacing.
    pub arrows: Option<([&'a FieldSection; 2], f64)>,
}

pub struct Contours<'a> {
    pub field: &'a FieldSection,
    pub levels: Vec<f64>,
    pub colour: Colour,
}

impl Picture<'_> {
    pub fn save(&self, path: &Path) -> Result<(), String> {
        let [width, height] = [self.size.0, self.size.1].map(f64::from);
        let (mut canvas, rect) =
            (Canvas::new([width, height]), Rect::new([68.0, 38.0], [width - 158.0, height - 88.0]));
        let (axes, scale) =
            (Axes { rect, ranges: self.shaded.extent() }, ColourScale::new(self.bounds.into(), self.palette));
        self.shaded.raster(&axes).shade(&mut canvas, &scale, |_, colour| colour.unwrap_or(GROUND));
        for Contours { field, levels, colour } in self.contours {
            field.raster(&axes).contours(&mut canvas, levels, Pen::new(*colour, 1.0));
        }
        for (pixel, (wind, speed)) in rect.lattice(ARROW_SPACING).zip(self.arrows.into_iter().cycle()) {
            let [x, y] = axes.value(pixel);
            let [right, up] = wind.map(|component| component.at(x, y).unwrap_or(0.0) * ARROW_SPACING / speed);
            let arrow = [(-0.5, 0.0), (0.5, 0.0), (0.25, 0.13), (0.5, 0.0), (0.25, -0.13)].map(|(along, across)| {
                [pixel[0] + along * right - across * up, pixel[1] - along * up - across * right]
            });
            canvas.stroke(&arrow, Pen::new(INK, 1.0));
        }
        axes.draw(&mut canvas, self.axis_names);
        canvas.text(self.title, [0.5 * width, 18.0], 0.5, TextStyle::new(20.0).fitted(self.title, width - 20.0));
        scale.draw(
            &mut canvas,
            Rect { left: rect.right + 14.0, right: rect.right + 32.0, ..rect },
            "",
            TextStyle::new(15.0),
        );
        canvas.save(path)
    }
}

impl FieldSection {
    pub fn raster(&self, axes: &Axes) -> Raster {
        Raster::new(axes, |[x, y]| self.at(x, y).unwrap_or(f64::NAN))
    }
}
