//! The plots of an offline run of the land surface, lake or snow scheme under observed atmospheric forcing.

use std::path::Path;

use super::draw::{Chart, FieldSection, Line, Palette, Picture, round_step, save_charts};
use crate::formats::{History, HistoryVariable};
use crate::thermo::exact::ZERO_CELSIUS;

const DAY: f64 = 86_400.0;
const TIME: &str = "Days since the start";
const LINES_IN_A_CHART: usize = 4;
/// How values of one unit are shown: `shown = factor * value + offset`.
struct UnitConversion {
    file_unit: &'static str,
    axis_unit: &'static str,
    factor: f64,
    offset: f64,
}

const CONVERSIONS: [UnitConversion; 7] = [
    UnitConversion { file_unit: "K", axis_unit: "°C", factor: 1.0, offset: -ZERO_CELSIUS },
    UnitConversion { file_unit: "W/m2", axis_unit: "W/m²", factor: 1.0, offset: 0.0 },
    UnitConversion { file_unit: "J/m2", axis_unit: "MJ/m²", factor: 1e-6, offset: 0.0 },
    UnitConversion { file_unit: "kg/m2/s", axis_unit: "mm/day", factor: DAY, offset: 0.0 },
    UnitConversion { file_unit: "kg/m2", axis_unit: "mm", factor: 1.0, offset: 0.0 },
    UnitConversion { file_unit: "kg/m3", axis_unit: "kg/m³", factor: 1.0, offset: 0.0 },
    UnitConversion { file_unit: "m", axis_unit: "m", factor: 1.0, offset: 0.0 },
];
const UNCONVERTED: UnitConversion = UnitConversion { file_unit: "", axis_unit: "", factor: 1.0, offset: 0.0 };

/// The axis of a variable, and its values on that axis.
fn shown(variable: &HistoryVariable) -> (&'static str, Vec<f64>) {
    let UnitConversion { axis_unit, factor, offset, .. } =
        CONVERSIONS.into_iter().find(|conversion| conversion.file_unit == variable.unit).unwrap_or(UNCONVERTED);
    (axis_unit, variable.values.iter().map(|value| factor * value + offset).collect())
}

/// Draws the time series, with those of one unit together, and a time-depth section of each profile.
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
            shaded: &FieldSection::new(days.clone(), heights.len(), |k, n| (heights[k], values[n * heights.len() + k])),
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
