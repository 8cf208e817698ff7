//! The multi-level check: a variable is rejected in a whole profile, or in a part of it, if many of its data there have
//! failed the checks of individual data; section 3.6.4.

use std::ops::RangeInclusive;

use super::Background;
use crate::assimilation::observations::{DatumFlag, IndexedDatum, Observation, STANDARD_LEVELS, Status};
use crate::config::observations::{Humidity, Temperature, Wind};
use crate::formats::observations::ObsType;

/// The result of the earlier checks for one datum.
#[derive(Clone, Copy)]
struct LevelResult {
    hpa: f64,
    is_standard: bool,
    has_failed: bool,
    is_suspect: bool,
}

/// `suspects` are the levels whose humidity exceeds the lower threshold of eq. 3.45 (flag 1).
pub fn check(obs: &mut Observation, suspects: &[usize], background: Background) {
    for variable in [Wind, Temperature, Humidity] {
        let results = obs.data().filter(|entry| entry.variable == variable).filter_map(
            |IndexedDatum { level: n, datum, .. }| {
                let (flag, level) = (datum.screening_flag.or(datum.qc_flag), &obs.levels[n]);
                let counts =
                    flag.is_none_or(|flag| flag != DatumFlag::BelowGround && flag.status() == Status::Rejected);
                let (has_failed, is_suspect) =
                    (flag.is_some(), flag.is_some() || (variable == Humidity && suspects.contains(&n)));
                counts.then_some(LevelResult {
                    hpa: level.p / 100.0,
                    is_standard: level.is_standard(),
                    has_failed,
                    is_suspect,
                })
            },
        );
        let results: Vec<_> = results.collect();
        let mut ranges = Vec::from_iter((results.len() >= 3 && is_half_bad(&results)).then_some(0.0..=f64::INFINITY));
        if obs.kind != ObsType::Aircraft && !obs.is_profiler() {
            ranges.extend(by_standard_levels(&results));
            ranges.extend(
                by_layers(&results).into_iter().filter(|_| background.settings.thresholds.factor.humidity > 0.0),
            );
        }
        for level in obs.levels.iter_mut().filter(|level| ranges.iter().any(|range| range.contains(&(level.p / 100.0))))
        {
            level.data[variable]
                .iter_mut()
                .for_each(|datum| _ = datum.qc_flag.get_or_insert(DatumFlag::MultiLevelCheck));
        }
    }
}

fn is_half_bad(results: &[LevelResult]) -> bool {
    2 * results.iter().filter(|result| result.has_failed).count() >= results.len()
}

/// The pressure ranges (hPa) to reject: all, if four consecutive standard levels have failed, or all of two or three;
/// otherwise each span of three standard levels in which at least half of the data have failed.
fn by_standard_levels(results: &[LevelResult]) -> Vec<RangeInclusive<f64>> {
    let standard: Vec<_> = (0..results.len()).filter(|&n| results[n].is_standard).collect();
    if standard.windows(standard.len().clamp(2, 4)).any(|run| run.iter().all(|&n| results[n].has_failed)) {
        return vec![0.0..=f64::INFINITY];
    }
    let bad = standard.windows(3).filter(|run| is_half_bad(&results[run[0]..=run[2]]));
    bad.map(|run| results[run[2]].hpa..=results[run[0]].hpa).collect()
}

/// The pressure ranges (hPa) to reject where four consecutive standard layers, or all, have a suspect datum: their
/// sublayers that hold one. Sublayers are 25 hPa thick below the 800 hPa level and 50 hPa up to 700 hPa.
fn by_layers(results: &[LevelResult]) -> Vec<RangeInclusive<f64>> {
    let standard = |result: &LevelResult| STANDARD_LEVELS.partition_point(|&level| level >= result.hpa);
    let sublayer = |result: &LevelResult| {
        (standard(result), if result.hpa > 800.0 { result.hpa / 25.0 } else { result.hpa.max(700.0) / 50.0 }.ceil())
    };
    let is_suspect = |layer: &&[LevelResult]| layer.iter().any(|result| result.is_suspect);
    let layers: Vec<_> = results.chunk_by(|a, b| standard(a) == standard(b)).collect();
    let runs = layers.split(|layer| !is_suspect(layer)).filter(|run| run.len() >= layers.len().min(4));
    let parts = runs.flatten().flat_map(|layer| layer.chunk_by(|a, b| sublayer(a) == sublayer(b))).filter(is_suspect);
    parts.map(|part| part[part.len() - 1].hpa..=part[0].hpa).collect()
}
