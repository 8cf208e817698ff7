//! A weather map: one field as filled contours, overlaid with isobars or geopotential contours and with wind barbs.

use ndarray::Array2;

use super::base_map::{BaseMap, interpolate_clamped};
use super::heading::{HEADING_HEIGHT, Heading};
use super::style::{FieldStyle, KNOTS, title};
use crate::diagnostics::sea_level::smooth;
use crate::formats::Level;
use crate::post::diff::range;
use crate::post::draw::{
    Axes, Canvas, ColourScale, INK, Pen, Raster, Rect, TextStyle, WHITE, round_step, round_values,
};
use crate::post::processing::{grid_bearing, is_precipitation};
use crate::post::series::{LazyRecord, Snapshot, on_level};

/// The fields that a map may overlay on its own.
pub const OVERLAYS: [&str; 6] = ["PMSL", "FI", "U", "V", "U_10M", "V_10M"];
/// The greatest width and height (pixels) of a map on its own page.
pub const FULL_SIZE: [f64; 2] = [1040.0, 800.0];
/// The margins around a map, in pixels.
const LEFT_MARGIN: f64 = 68.0;
const RIGHT_MARGIN: f64 = 84.0;
const BOTTOM_MARGIN: f64 = 32.0;
const MAX_CONTOURS: f64 = 16.0;

pub struct Map {
    pub heading: Heading,
    pub shaded: Array2<f64>,
    pub unit: String,
    pub scale: ColourScale,
    /// The field of the contour lines, and their levels.
    contours: Option<(Array2<f64>, Vec<f64>)>,
    /// To the east and to the north (m/s).
    wind: Option<[Array2<f64>; 2]>,
}

/// The values of an overlay, or a warning: a map can do without them.
pub fn optional(values: Result<Array2<f64>, String>) -> Option<Array2<f64>> {
    values.inspect_err(|message| log::warn!("{message}")).ok()
}

impl Map {
    /// `shaded` are the values of `record` in the plotted unit. Its `snapshot` has the [`OVERLAYS`], with winds to the
    /// east and north.
    pub fn new(record: &LazyRecord, shaded: Array2<f64>, scale: ColourScale, snapshot: &Snapshot) -> Self {
        let (name, mut remarks) = (record.name(), Vec::new());
        let is_weather = is_precipitation(record)
            || ["CLC", "PMSL", "PR", "TQ", "CAPE", "DBZ"].iter().any(|start| name.starts_with(start));
        let (lines, what) = match record.level {
            Level::Pressure(_) => (on_level(&snapshot.records, "FI", record.level), "Geopotential"),
            _ => (snapshot.find("PMSL").filter(|_| is_weather), "Sea-level pressure"),
        };
        let contours = lines.and_then(|lines| {
            let style = FieldStyle::of(lines);
            let mut values = optional(style.shown(lines))?;
            // Ripples of a few pixels would only blur the lines.
            if values.iter().all(|value| value.is_finite()) {
                (0..1 + values.len() / 30_000).take(40).for_each(|_| smooth(&mut values));
            }
            let [low, high] = range(&values);
            let least = (high - low) / MAX_CONTOURS;
            let usual: &[f64] = if lines.is("FI") { &[0.5, 1.0, 2.0, 4.0, 8.0] } else { &[0.5, 1.0, 2.0, 5.0] };
            let step = usual.iter().copied().find(|&step| step >= least).unwrap_or_else(|| round_step(least));
            let levels = round_values([low, high], step);
            remarks.extend((!levels.is_empty()).then(|| format!("{what} every {step} {}", style.unit)));
            Some((values, levels))
        });
        let (pair, where_) = match record.level {
            Level::Single(single) if single.grib1.height_above_ground().is_some() || name == "PMSL" => {
                (snapshot.find("U_10M").zip(snapshot.find("V_10M")), " at 10 m")
            }
            level => (on_level(&snapshot.records, "U", level).zip(on_level(&snapshot.records, "V", level)), ""),
        };
        let wind = pair.and_then(|(u, v)| Some([optional(u.values())?, optional(v.values())?]));
        remarks.extend(wind.is_some().then(|| format!("Wind{where_} (kt)")));
        Self {
            heading: Heading::new(title(record), &remarks, snapshot),
            shaded,
            unit: FieldStyle::of(record).unit,
            scale,
            contours,
            wind,
        }
    }

    /// The map, without its margins, is no larger than `room` (pixels).
    pub fn draw(&self, base: &BaseMap, room: [f64; 2]) -> Canvas {
        // A 2-D idealised case is drawn out of proportion.
        let aspect = if base.aspect() > 0.0 { base.aspect().clamp(0.4, 4.0) } else { 1.0 };
        let size = [room[0].min(room[1] * aspect), room[1].min(room[0] / aspect)].map(f64::round);
        let (rect, width) = (Rect::new([LEFT_MARGIN, HEADING_HEIGHT], size), size[0].max(0.6 * room[0]));
        let mut canvas = Canvas::new([LEFT_MARGIN + width + RIGHT_MARGIN, rect.bottom + BOTTOM_MARGIN]);
        let axes = Axes { rect, ranges: base.area.size.map(|points| [0.0, (points.max(2) - 1) as f64]) };
        let (raster, small) =
            (|level| Raster::new(&axes, |point| interpolate_clamped(level, point)), TextStyle::new(14.0));

        // In a scale that does not start with white, the sea's tint would be taken for a value.
        let is_signed = self.scale.colours[0] != WHITE;
        raster(&self.shaded).shade(&mut canvas, &self.scale, |pixel, colour| {
            colour.filter(|_| is_signed).unwrap_or_else(|| base.with_background(&axes, pixel, colour))
        });
        base.draw_graticule(&mut canvas, &axes, small);
        canvas.within(rect, |canvas| {
            base.draw_outlines(canvas, &axes);
            let labels = self
                .contours
                .as_ref()
                .map(|(values, levels)| raster(values).contours(canvas, levels, Pen::new([12; 3], 1.6)));
            let spacing = 30.0 + 0.018 * room[0];
            for (pixel, wind) in rect.lattice(spacing).zip(self.wind.iter().cycle()) {
                let point = axes.value(pixel);
                let [east, north] = wind.each_ref().map(|component| KNOTS * interpolate_clamped(component, point));
                let ([sin, cos], is_southern) = (grid_bearing(&base.area, point), base.area.site(point).lat < 0.0);
                canvas.barb(
                    pixel,
                    [cos * east - sin * north, cos * north + sin * east],
                    0.46 * spacing,
                    is_southern,
                    INK,
                );
            }
            canvas.contour_labels(&labels.unwrap_or_default(), TextStyle { is_bold: true, ..small });
        });
        canvas.frame(rect, INK);
        let bar = Rect { left: rect.right + 14.0, right: rect.right + 32.0, top: rect.top + 22.0, ..rect };
        self.scale.draw(&mut canvas, bar, &self.unit, small);
        self.heading.draw(&mut canvas, [rect.left, rect.left + width + RIGHT_MARGIN - 16.0]);
        canvas
    }
}
