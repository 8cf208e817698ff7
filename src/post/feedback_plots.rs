//! Pictures of a feedback file: where its reports are, and how far the model is from them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::destination;
use super::draw::{Chart, Line, save_charts};
use crate::error::RunError;
use crate::formats::feedback::{Feedback, Head, Quantity, State};
use crate::grid::wrap_longitude;

/// The depth (Pa) of the layers in which departures are gathered.
const LAYER: f64 = 1e4;

/// Returns the paths of the pictures.
pub fn plot_feedback(path: &Path, folder: &Path) -> Result<Vec<PathBuf>, RunError> {
    let feedback = Feedback::read(path)?;
    if feedback.reports.is_empty() {
        return Err(format!("{} has no reports", path.display()).into());
    }
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let mut written = Vec::new();
    for (name, title, charts) in
        [("reports", "Reports", maps(&feedback)), ("departures", "The model minus the reports", departures(&feedback))]
    {
        let picture = folder.join(format!("{stem}-{name}.png"));
        if !charts.is_empty() {
            destination::prepare(&picture, &[path.into()])?;
            let title = format!("{title}, from {}", feedback.start);
            save_charts(&title, &charts, charts.len().min(3), (480, 380), &picture).map_err(RunError::Failed)?;
            written.push(picture);
        }
    }
    Ok(written)
}

/// One for each kind of report.
fn maps(feedback: &Feedback) -> Vec<Chart> {
    let origin = feedback.reports[0].site.1;
    let place = |report: &Head| (origin + wrap_longitude(report.site.1 - origin), report.site.0);
    let chart = |kind| {
        let line = |(state, label): (State, &str)| {
            let chosen = feedback.reports.iter().filter(|report| report.kind == kind && report.state == state);
            let mark = |place| [place, (f64::NAN, f64::NAN)];
            Line {
                label: format!("{} {label}", chosen.clone().count()),
                points: chosen.map(place).flat_map(mark).collect(),
            }
        };
        let lines =
            [(State::Active, "used"), (State::Rejected, "rejected"), (State::Passive, "passive")].map(line).into();
        Chart { axis_names: [format!("{}: longitude", kind.name()).leak(), "latitude"], lines }
    };
    feedback.reports.iter().map(|report| report.kind).collect::<BTreeSet<_>>().into_iter().map(chart).collect()
}

/// Aloft by pressure, and at the surface by time.
fn departures(feedback: &Feedback) -> Vec<Chart> {
    let mut sums: BTreeMap<Quantity, BTreeMap<i64, [f64; 3]>> = BTreeMap::new();
    for report in &feedback.reports {
        for datum in report.data.iter().filter(|datum| datum.state != State::Rejected && !datum.model.is_nan()) {
            let class = if datum.quantity.is_aloft() { datum.p / LAYER } else { report.minutes / 60.0 }.round() as i64;
            let (sum, error) = (
                sums.entry(datum.quantity).or_default().entry(class).or_default(),
                datum.quantity.shown().2 * (datum.model - datum.observed),
            );
            *sum = [sum[0] + 1.0, sum[1] + error, sum[2] + error * error];
        }
    }
    let chart = |(quantity, classes): (Quantity, BTreeMap<i64, [f64; 3]>)| {
        let line = |label: &str, measure: fn([f64; 3]) -> f64| {
            // Each class is a step, so that a single one shows too.
            let steps =
                classes.iter().flat_map(|(&class, &sums)| [-0.5, 0.5].map(|side| (class as f64 + side, measure(sums))));
            Line {
                label: label.into(),
                points: steps.map(|(x, y)| (if quantity.is_aloft() { x * LAYER / 100.0 } else { x }, y)).collect(),
            }
        };
        let (name, unit, _) = quantity.shown();
        let lines = vec![
            line("rms", |[count, _, squares]| (squares / count).sqrt()),
            line("bias", |[count, sum, _]| sum / count),
        ];
        Chart {
            axis_names: [if quantity.is_aloft() { "hPa" } else { "hours" }, format!("{name} ({unit})").leak()],
            lines,
        }
    };
    sums.into_iter().map(chart).collect()
}
