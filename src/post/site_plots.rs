//! The pictures of a surface's run under observed weather.

use std::path::Path;

use super::draw::{Chart, Line, Palette, Picture, Sheet, round_step, save_charts};
use crate::formats::{History, Variable};
use crate::thermo::exact::ZERO_CELSIUS;

const DAY: f64 = 86_400.0;
const TIME: &str = "Days since the start";
const LINES_IN_A_CHART: usize = 4;
/// A unit of the file, the axis that shows it, and the factor and the offset that lead there.
const AXES: [(&str, &str, f64, f64); 7] = [
    ("K", "°C", 1.0, -ZERO_CELSIUS),
    ("W/m2", "W/m²", 1.0, 0.0),
    ("J/m2", "MJ/m²", 1e-6, 0.0),
    ("kg/m2/s", "mm/day", DAY, 0.0),
    ("kg/m2", "mm", 1.0, 0.0),
    ("kg/m3", "kg/m³", 1.0, 0.0),
    ("m", "m", 1.0, 0.0),
];

/// The axis of a variable, and its values on that axis.
fn shown(variable: &Variable) -> (&'static str, Vec<f64>) {
    let (_, axis, factor, offset) = AXES.into_iter().find(|row| row.0 == variable.unit).unwrap_or(("", "", 1.0, 0.0));
    (axis, variable.values.iter().map(|value| factor * value + offset).collect())
}

/// Draws the series, with those of one unit together, and each profile in time and depth.
pub fn plot_site(history: &History, folder: &Path) -> Result<(), String> {
    let days: Vec<_> = history.times.iter().map(|time| time / DAY).collect();
    let mut charts: Vec<(&str, Chart)> = Vec::new();
    for variable in history.variables.iter().filter(|variable| !variable.is_profile) {
        let ((axis, values), unit) = (shown(variable), variable.unit.as_str());
        let line = Line { label: variable.name.clone(), points: days.iter().copied().zip(values).collect() };
        match charts.iter_mut().find(|(other, chart)| *other == unit && chart.lines.len() < LINES_IN_A_CHART) {
            Some((_, chart)) => chart.lines.push(line),
            None => charts.push((unit, Chart { axis_names: [TIME, axis], lines: vec![line] })),
        }
    }
    let charts: Vec<_> = charts.into_iter().map(|(_, chart)| chart).collect();
    save_charts(&history.title, &charts, 2, (750, 260), &folder.join("series.png"))?;

    let heights = &history.heights;
    history.variables.iter().filter(|variable| variable.is_profile).try_for_each(|variable| {
        let (axis, values) = shown(variable);
        let picture = Picture {
            title: &format!(
                "{}: {} ({})",
                history.title,
                variable.meaning,
                if axis.is_empty() { &variable.unit } else { axis }
            ),
            axis_names: [TIME, "Height (m)"],
            size: (1100, 420),
            shaded: &Sheet::new(days.clone(), heights.len(), |k, n| (heights[k], values[n * heights.len() + k])),
            bounds: &round_bounds(&values),
            palette: if variable.unit == "K" { Palette::Signed } else { Palette::Amount },
            contours: &[],
            arrows: None,
        };
        picture.save(&folder.join(format!("{}.png", variable.name)))
    })
}

/// Up to a dozen round numbers within the range of `values`.
fn round_bounds(values: &[f64]) -> Vec<f64> {
    let [low, high] = [f64::min, f64::max].map(|extreme| values.iter().copied().reduce(extreme).unwrap_or(0.0));
    let step = round_step(((high - low) / 12.0).max(1e-4));
    let first = (low / step).floor() as i64 + 1;
    (first..=first.max((high / step) as i64)).map(|n| (n as f64 * step * 1e6).round() / 1e6).collect()
}
