//! Verification against observations from a feedback file, which holds the model equivalents already.

use std::collections::BTreeMap;

use super::ScoreRow;
use super::scores::{ContinuousScores, MatchedPair};
use crate::formats::feedback::{Feedback, State};
use crate::formats::observations::QuantityDisplay;

/// Upper-air data are scored in the layers between these pressures (hPa).
const LAYERS: [u16; 5] = [1100, 850, 600, 400, 0];

/// The scores by observation type, quantity, layer and hour. Rejected data are left out.
pub fn rows(feedback: &Feedback) -> Vec<ScoreRow> {
    let mut groups: BTreeMap<_, Vec<MatchedPair>> = BTreeMap::new();
    for report in &feedback.reports {
        for datum in report.data.iter().filter(|datum| datum.state != State::Rejected) {
            let layer = datum
                .quantity
                .is_aloft()
                .then(|| LAYERS[1..4].partition_point(|&top| datum.p < 100.0 * f64::from(top)));
            let (key, factor) = (
                (report.kind, datum.quantity, layer, (report.minutes / 60.0).round() as i64),
                datum.quantity.display().factor,
            );
            groups.entry(key).or_default().push(MatchedPair {
                forecast: factor * datum.model,
                persistence: f64::NAN,
                observed: factor * datum.observed,
            });
        }
    }
    let rows = groups.into_iter().map(|((kind, quantity, layer, hours), matched)| {
        let QuantityDisplay { name, unit, .. } = quantity.display();
        let field = layer.map_or_else(|| name.to_owned(), |n| format!("{name}@{}-{}hPa", LAYERS[n], LAYERS[n + 1]));
        ScoreRow {
            field,
            unit,
            against: kind.name(),
            hours: hours as f64,
            continuous: ContinuousScores::of(&matched),
            categorical: Vec::new(),
        }
    });
    rows.filter(|row| row.continuous.count > 0).collect()
}
