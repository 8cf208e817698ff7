//! De-accumulation: sums and means over other periods than those of the files.

use crate::formats::catalogue::Statistic;
use crate::post::series::{LazyRecord, Snapshot};

/// Accumulations that cannot decrease, although packing errors may make them seem to.
const PRECIPITATION: [&str; 8] =
    ["TOT_PREC", "PREC_GSP", "PREC_CON", "RAIN_GSP", "RAIN_CON", "SNOW_GSP", "SNOW_CON", "GRAU_GSP"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AccumulationPeriod {
    SincePrevious,
    Seconds(i64),
}

pub fn is_precipitation(record: &LazyRecord) -> bool {
    PRECIPITATION.iter().any(|name| record.is(name))
}

/// `record` over `period`, with the help of the `earlier` snapshots, the latest first. `None` if the period would begin
/// before the run. Instants and extremes stay as they are.
pub fn for_period<'a>(
    period: AccumulationPeriod,
    record: &LazyRecord,
    earlier: impl Iterator<Item = &'a Snapshot> + Clone,
) -> Option<LazyRecord> {
    if !matches!(record.time.statistic, Statistic::Sum | Statistic::Mean) {
        return Some(record.clone());
    }
    let end = record.time.valid();
    let earlier_records =
        earlier.filter_map(|snapshot| snapshot.records.iter().find(|other| other.is_same_field_and_level(record)));
    let earlier_records = earlier_records.filter(|other| {
        other.time.valid() < end && (record.time.is_assimilated || other.time.reference == record.time.reference)
    });
    let from = match period {
        AccumulationPeriod::Seconds(seconds) => end.plus_seconds(-seconds),
        AccumulationPeriod::SincePrevious => earlier_records
            .clone()
            .next()
            .map_or(record.time.start(), |other| other.time.valid().max(record.time.start())),
    };
    if from == record.time.start() {
        return Some(record.clone());
    } else if from < record.time.reference && !record.time.is_assimilated {
        return None;
    }
    let (seconds, is_mean) = (end.seconds_since(from), record.time.statistic == Statistic::Mean);
    let weight = |part: &LazyRecord| if is_mean { part.time.range.length() as f64 / seconds as f64 } else { 1.0 };
    let own = weight(record);
    let (mut total, mut reached) = (record.map(move |values| values * own), record.time.start());
    // Where the accumulation was reset, its pieces are added. If the last starts too early, its excess is subtracted.
    while reached != from {
        let (time, sign) = if reached > from { (reached, 1.0) } else { (from, -1.0) };
        let fits = |other: &&LazyRecord| {
            other.time.valid() == time
                && if sign > 0.0 { other.time.start() < time } else { other.time.start() == reached }
        };
        let Some(part) = earlier_records.clone().find(fits) else {
            return Some(record.failing(&format!("its period needs the same field at {time}, which the input lacks")));
        };
        let factor = sign * weight(part);
        total = total.combine(part, move |total, part| total + factor * part);
        reached = if sign > 0.0 { part.time.start() } else { from };
    }
    if is_precipitation(record) {
        total = total.map(|values| values.mapv_into(|value| if value < 0.0 { 0.0 } else { value }));
    }
    Some(total.with_description(|description| description.time.range.start = description.time.range.end - seconds))
}
