//! A vertical cross-section along a straight line of the grid: one field as filled contours, with isentropes, cloud
//! edges and wind barbs.

use ndarray::{Array2, Axis};

use super::heading::{HEADING_HEIGHT, Heading};
use super::map::optional;
use super::style::{FieldStyle, KNOTS, percentile_range, subject};
use crate::formats::{Area, Level};
use crate::grid::LatLon;
use crate::post::draw::{Axes, Canvas, FieldSection, GROUND, INK, Pen, Rect, TextStyle, round_step, round_values};
use crate::post::processing::{InterpolationTarget, Processing, extent};
use crate::post::series::{LazyRecord, Series, Snapshot, Values, on_model_levels};
use crate::post::stations::place_text;
use crate::thermo::exact::EARTH_RADIUS;

/// The heights, and the fields that are overlaid.
const OVERLAYS: [&str; 6] = ["HHL", "PT", "QC", "QI", "U", "V"];
/// The cloud water and ice (g/kg) at the edge of a cloud.
const CLOUD_EDGE: f64 = 0.01;
const SIZE: [f64; 2] = [1040.0, 540.0];
/// In km.
pub const DEFAULT_TOP: f64 = 12.0;

pub struct CrossSection {
    places: Vec<LatLon>,
    /// Of each place from the first (km).
    distances: Vec<f64>,
    top: f64,
}

/// The distance (km) between two places, by the haversine formula.
fn distance(a: LatLon, b: LatLon) -> f64 {
    let [along, across] =
        [a.lat - b.lat, a.lon - b.lon].map(|difference| (0.5 * difference.to_radians()).sin().powi(2));
    2e-3 * EARTH_RADIUS * (along + a.lat.to_radians().cos() * b.lat.to_radians().cos() * across).sqrt().asin()
}

impl CrossSection {
    /// Between two `ends`, up to `top` (km).
    pub fn new(area: &Area, ends: [LatLon; 2], top: f64) -> Result<Self, String> {
        let is_outside =
            |end: &&LatLon| (0..2).any(|n| !(-1e-3..=area.size[n] as f64 - 0.999).contains(&area.position(**end)[n]));
        if let Some(end) = ends.iter().find(is_outside) {
            return Err(format!("the section's end at {} is outside of {}", place_text(*end), extent(area)));
        }
        let [from, to] = ends.map(|end| area.position(end));
        let steps = (to[0] - from[0]).abs().max((to[1] - from[1]).abs()).round();
        if steps < 1.0 {
            return Err("the ends of the section are less than a cell apart".into());
        }
        let places: Vec<_> = (0..=steps as usize)
            .map(|n| area.site([0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * n as f64 / steps)))
            .collect();
        Ok(Self { distances: places.iter().map(|&place| distance(places[0], place)).collect(), places, top })
    }

    /// Snapshot `index` along the line, with the fields of `processing` and what [`CrossSection::draw`] needs besides.
    pub fn cut(&self, series: &Series, index: usize, processing: &Processing) -> Result<Snapshot, String> {
        let target = Some(InterpolationTarget::Points(self.places.clone()));
        Processing { target, region: None, ..processing.with(&OVERLAYS) }.process(
            series,
            index,
            &mut Default::default(),
        )
    }

    /// `bounds` are the user's, if there are any.
    pub fn draw(&self, snapshot: &Snapshot, name: &str, bounds: &[f64]) -> Result<Canvas, String> {
        let (field, heights) = (on_model_levels(&snapshot.records, name), on_model_levels(&snapshot.records, "HHL"));
        let first = field.first().ok_or_else(|| format!("a section needs {name} on the model's levels"))?;
        if heights.len() < 2 || heights[heights.len() - 1].level != Level::HalfLevel(heights.len() - 1) {
            return Err("a section needs HHL; name the file of constants with --constants".into());
        }
        let heights = stack(&heights, LazyRecord::values)? * 1e-3;
        let layers = heights.nrows() - 1;
        // From the ground up. Layers have their values at their centres, and the lowest goes on down to the ground.
        let section = |values: &Array2<f64>| match values.nrows() > layers {
            true => FieldSection::new(self.distances.clone(), layers + 1, |row, n| {
                (heights[[layers - row, n]], values[[layers - row, n]])
            }),
            false => FieldSection::new(self.distances.clone(), layers + 1, |row, n| {
                let k = layers - row.max(1);
                (0.5 * (heights[[layers - row, n]] + heights[[k + 1, n]]), values[[k, n]])
            }),
        };
        let has_all_levels = |levels: &[LazyRecord]| {
            levels
                .first()
                .is_some_and(|first| levels.len() == layers + usize::from(matches!(first.level, Level::HalfLevel(_))))
        };
        if !has_all_levels(&field) {
            return Err(format!("a section needs {name} on all model levels, and the input has {}", field.len()));
        }
        let overlay = |name| {
            Some(on_model_levels(&snapshot.records, name))
                .filter(|levels| has_all_levels(levels))
                .and_then(|levels| optional(stack(&levels, LazyRecord::values)))
        };

        let lowest = heights.row(layers).fold(0.0, |least: f64, &height| least.min(height));
        let top = self.top.min(heights[[0, 0]]);
        let rect = Rect::new([68.0, HEADING_HEIGHT], SIZE);
        let axes = Axes { rect, ranges: [[0.0, self.distances[self.distances.len() - 1]], [lowest, top]] };
        let in_view = |values: &Array2<f64>| {
            percentile_range([&Array2::from_shape_fn(values.dim(), |(k, n)| {
                if heights[[(k + 1).min(layers), n]] < top { values[[k, n]] } else { f64::NAN }
            })])
        };
        let (style, mut remarks, small) = (FieldStyle::of(first), Vec::new(), TextStyle::new(14.0));
        let shaded = stack(&field, |record| style.shown(record))?;
        let (scale, mut canvas) =
            (style.scale(in_view(&shaded), bounds), Canvas::new([rect.right + 84.0, rect.bottom + 52.0]));
        section(&shaded).raster(&axes).shade(&mut canvas, &scale, |_, colour| colour.unwrap_or(GROUND));

        canvas.within(rect, |canvas| {
            let labels = overlay("PT").map(|theta| {
                let [low, high] = in_view(&theta);
                let step = round_step(((high - low) / 45.0).max(0.1));
                remarks.push(format!("Isentropes every {step} K"));
                // In neutral air an isentrope would only trace the rounding.
                let near = |level: f64| theta.iter().filter(|&value| (value - level).abs() < 0.02 * step).count();
                let mut levels = round_values([low - step, high + step], step);
                levels.retain(|&level| near(level) < theta.len() / 5);
                section(&theta).raster(&axes).contours(canvas, &levels, Pen::new([70; 3], 0.9))
            });
            let cloud =
                ["QC", "QI"].into_iter().filter_map(overlay).reduce(|water, ice| water + ice).map(|cloud| cloud * 1e3);
            if let Some(cloud) = cloud.filter(|cloud| cloud.iter().any(|&value| value > CLOUD_EDGE)) {
                remarks.push("Edge of the cloud in green".into());
                // The square root falls more evenly towards clear air, and so has a smoother contour.
                let root = section(&cloud.mapv(|value| value.max(0.0).sqrt()));
                root.raster(&axes).contours(canvas, &[CLOUD_EDGE.sqrt()], Pen::new([0, 140, 70], 2.0));
            }
            if let [Some(u), Some(v)] = ["U", "V"].map(|name| overlay(name).as_ref().map(section)) {
                remarks.push("Horizontal wind (kt), north up".into());
                for pixel in rect.lattice(66.0) {
                    let [x, y] = axes.value(pixel);
                    let wind = [&u, &v].map(|component| KNOTS * component.at(x, y).unwrap_or(f64::NAN));
                    canvas.barb(pixel, wind, 22.0, self.places[0].lat < 0.0, INK);
                }
            }
            let ground = self.distances.iter().zip(heights.row(layers)).map(|(&x, &y)| axes.pixel([x, y]));
            canvas.stroke(&ground.collect::<Vec<_>>(), Pen::new([70, 62, 55], 2.0));
            canvas.contour_labels(&labels.unwrap_or_default(), TextStyle { colour: [70; 3], ..TextStyle::new(13.0) });
        });
        axes.draw(&mut canvas, ["Distance (km)", "Height above sea level (km)"]);
        for (place, x, anchor) in
            [(self.places[0], rect.left, 0.0), (self.places[self.places.len() - 1], rect.right, 1.0)]
        {
            canvas.text(
                &place_text(place),
                [x, rect.bottom + 35.0],
                anchor,
                TextStyle { is_bold: true, ..TextStyle::new(15.0) },
            );
        }
        let bar = Rect { left: rect.right + 14.0, right: rect.right + 32.0, top: rect.top + 22.0, ..rect };
        scale.draw(&mut canvas, bar, &style.unit, small);
        Heading::new(subject(first), &remarks, snapshot).draw(&mut canvas, [rect.left, rect.right + 68.0]);
        Ok(canvas)
    }
}

/// Levels of one row each, as `[level, place]`.
fn stack(levels: &[LazyRecord], values: impl Fn(&LazyRecord) -> Values) -> Values {
    let rows = levels.iter().map(values).collect::<Result<Vec<_>, _>>()?;
    ndarray::concatenate(Axis(0), &rows.iter().map(|row| row.view()).collect::<Vec<_>>())
        .map_err(|error| error.to_string())
}
