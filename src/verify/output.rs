//! The verification scores as a text table, as CSV and as charts over lead time.

use std::path::Path;

use super::ScoreRow;
use crate::formats::AtomicFile;
use crate::post::{Chart, Line, save_charts};

const HEADINGS: [&str; 13] = [
    "field",
    "unit",
    "against",
    "hours",
    "points",
    "bias",
    "rms",
    "persistence_rms",
    "threshold",
    "frequency_bias",
    "threat_score",
    "ets",
    "persistence_ets",
];
/// A single lead time is drawn as a dash that reaches this many hours to each side.
const DASH: f64 = 0.25;
/// The index of `threshold` in [`HEADINGS`].
const THRESHOLD_COLUMN: usize = 8;
const MAX_CHARTS: usize = 48;

/// A line for the errors, and one for each threshold. What is not known is an empty cell.
fn lines(row: &ScoreRow, decimals: usize) -> Vec<Vec<String>> {
    let text = |value: f64| if value.is_finite() { format!("{value:.decimals$}") } else { String::new() };
    let head = [
        row.field.clone(),
        row.unit.into(),
        row.against.into(),
        row.hours.to_string(),
        row.continuous.count.to_string(),
    ];
    let continuous = [row.continuous.bias, row.continuous.rmse, row.continuous.persistence_rmse].map(text);
    let categorical = row.categorical.iter().map(|event| {
        let scores = [event.frequency_bias, event.threat_score, event.ets, event.persistence_ets].map(text);
        [&head[..], &[""; 3].map(String::from), &[event.threshold.to_string()], &scores].concat()
    });
    [[&head[..], &continuous, &[""; 5].map(String::from)].concat()].into_iter().chain(categorical).collect()
}

/// The errors, and under them the threat scores.
pub fn table(rows: &[ScoreRow]) -> String {
    let all: Vec<_> = rows.iter().flat_map(|row| lines(row, 2)).collect();
    let part = |columns: &[usize], is_threat: bool| {
        let chosen = all.iter().filter(|line| line[THRESHOLD_COLUMN].is_empty() != is_threat);
        let heading = columns.iter().map(|&n| HEADINGS[n]).collect();
        let cells: Vec<Vec<&str>> =
            [heading].into_iter().chain(chosen.map(|line| columns.iter().map(|&n| &*line[n]).collect())).collect();
        let widths: Vec<_> =
            (0..columns.len()).map(|n| cells.iter().map(|line| line[n].len()).max().unwrap_or(0)).collect();
        let cell = |(n, (text, &width)): (usize, (&&str, &usize))| {
            if n < 3 { format!("{text:<width$}") } else { format!("{text:>width$}") }
        };
        let lines = cells.iter().map(|line| {
            line.iter().zip(&widths).enumerate().map(cell).collect::<Vec<_>>().join("  ").trim_end().to_owned()
        });
        (cells.len() > 1).then(|| lines.collect::<Vec<_>>().join("\n"))
    };
    let parts = [part(&[0, 1, 2, 3, 4, 5, 6, 7], false), part(&[0, 1, 2, 3, 8, 9, 10, 11, 12], true)];
    parts.into_iter().flatten().collect::<Vec<_>>().join("\n\n")
}

pub fn write_csv(rows: &[ScoreRow], path: &Path) -> Result<(), String> {
    let text = rows
        .iter()
        .flat_map(|row| lines(row, 4))
        .fold(HEADINGS.join(",") + "\n", |text, line| text + &line.join(",") + "\n");
    AtomicFile::write_whole(path, text.as_bytes())
        .map_err(|error| format!("{} cannot be written: {error}", path.display()))
}

/// `rows` of the same field follow each other. The components of the wind are left to the table.
pub fn draw(rows: &[ScoreRow], title: &str, path: &Path) -> Result<(), String> {
    let mut charts = Vec::new();
    for series in rows
        .chunk_by(|a, b| (&a.field, a.against) == (&b.field, b.against))
        .filter(|rows| !rows[0].field.starts_with(['U', 'V']))
    {
        let line = |label: String, value: &dyn Fn(&ScoreRow) -> f64| {
            let points = match series {
                [row] => [-DASH, DASH].map(|offset| (row.hours + offset, value(row))).to_vec(),
                _ => series.iter().map(|row| (row.hours, value(row))).collect(),
            };
            Line { label, points }
        };
        let ScoreRow { field, unit, against, categorical, .. } = &series[0];
        let label = |text: &str| if charts.is_empty() { text.to_owned() } else { String::new() };
        let lines = vec![
            line(label("rms"), &|row| row.continuous.rmse),
            line(label("rms of persistence"), &|row| row.continuous.persistence_rmse),
            line(label("bias"), &|row| row.continuous.bias),
        ];
        let hours: &str = format!("hours, against {against}").leak();
        charts.push(Chart { axis_names: [hours, format!("{field} ({unit})").leak()], lines });
        let threat = |n: usize| line(format!("{} mm", categorical[n].threshold), &|row| row.categorical[n].ets);
        let lines: Vec<_> = (0..categorical.len()).map(threat).collect();
        charts.extend((!lines.is_empty()).then_some(Chart { axis_names: [hours, "equitable threat score"], lines }));
    }
    charts.truncate(MAX_CHARTS);
    save_charts(title, &charts, charts.len().clamp(2, 4), (380, 260), path)
}
