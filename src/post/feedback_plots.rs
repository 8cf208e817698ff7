//! The plots of a feedback file: the data coverage, and the bias and RMS of the model's departures from the
//! observations.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::destination;
use super::draw::{Chart, Line, save_charts};
use crate::error::RunError;
use crate::formats::feedback::{Feedback, Quantity, ReportHeader, State};
use crate::formats::observations::QuantityDisplay;
use crate::grid::wrap_longitude;

/// The depth (Pa) of the layers in which departures are binned.
const LAYER_DEPTH: f64 = 1e4;

/// The sums of the departures in one bin.
#[derive(Clone, Copy, Default)]
struct DepartureSums {
    count: f64,
    sum: f64,
    squares: f64,
}

/// Returns the paths of the pictures.
pub fn plot_feedback(path: &Path, folder: &Path) -> Result<Vec<PathBuf>, RunError> {
    let feedback = Feedback::read(path)?;
    if feedback.reports.is_empty() {
        return Err(format!("{} has no reports", path.display()).into());
    }
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let mut written = Vec::new();
    for (name, title, charts) in [
        ("reports", "Reports", coverage_maps(&feedback)),
        ("departures", "The model minus the reports", departures(&feedback)),
    ] {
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

/// A coverage map for each observation type.
fn coverage_maps(feedback: &Feedback) -> Vec<Chart> {
    let origin = feedback.reports[0].site.lon;
    let place = |report: &ReportHeader| (origin + wrap_longitude(report.site.lon - origin), report.site.lat);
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

/// Upper-air data are binned by pressure, and surface data by the hour.
fn departures(feedback: &Feedback) -> Vec<Chart> {
    let mut by_quantity: BTreeMap<Quantity, BTreeMap<i64, DepartureSums>> = BTreeMap::new();
    for report in &feedback.reports {
        for datum in report.data.iter().filter(|datum| datum.state != State::Rejected && !datum.model.is_nan()) {
            let bin =
                if datum.quantity.is_aloft() { datum.p / LAYER_DEPTH } else { report.minutes / 60.0 }.round() as i64;
            let (sums, error) = (
                by_quantity.entry(datum.quantity).or_default().entry(bin).or_default(),
                datum.quantity.display().factor * (datum.model - datum.observed),
            );
            sums.count += 1.0;
            sums.sum += error;
            sums.squares += error * error;
        }
    }
    let chart = |(quantity, bins): (Quantity, BTreeMap<i64, DepartureSums>)| {
        let line = |label: &str, measure: fn(DepartureSums) -> f64| {
            // Each bin is drawn as a step, so that a single one is visible too.
            let steps =
                bins.iter().flat_map(|(&bin, &sums)| [-0.5, 0.5].map(|side| (bin as f64 + side, measure(sums))));
            Line {
                label: label.into(),
                points: steps
                    .map(|(x, y)| (if quantity.is_aloft() { x * LAYER_DEPTH / 100.0 } else { x }, y))
                    .collect(),
            }
        };
        let QuantityDisplay { name, unit, .. } = quantity.display();
        let lines = vec![
            line("rms", |DepartureSums { count, squares, .. }| (squares / count).sqrt()),
            line("bias", |DepartureSums { count, sum, .. }| sum / count),
        ];
        Chart {
            axis_names: [if quantity.is_aloft() { "hPa" } else { "hours" }, format!("{name} ({unit})").leak()],
            lines,
        }
    };
    by_quantity.into_iter().map(chart).collect()
}
