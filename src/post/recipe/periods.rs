//! De-accumulation: sums and means over other periods than those of the files.

use crate::formats::catalogue::Statistic;
use crate::post::series::{Frame, Slice};

/// Accumulations that cannot decrease, although packing errors may make them seem to.
const PRECIPITATION: [&str; 8] =
    ["TOT_PREC", "PREC_GSP", "PREC_CON", "RAIN_GSP", "RAIN_CON", "SNOW_GSP", "SNOW_CON", "GRAU_GSP"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Period {
    SincePrevious,
    Seconds(i64),
}

pub fn is_precipitation(slice: &Slice) -> bool {
    PRECIPITATION.iter().any(|name| slice.is(name))
}

/// `slice` over `period`, with the help of the `earlier` frames, the latest first. `None` if the period would begin
/// before the run. Instants and extremes stay as they are.
pub fn over<'a>(period: Period, slice: &Slice, earlier: impl Iterator<Item = &'a Frame> + Clone) -> Option<Slice> {
    if !matches!(slice.time.statistic, Statistic::Sum | Statistic::Mean) {
        return Some(slice.clone());
    }
    let end = slice.time.valid();
    let earlier_records = earlier.filter_map(|frame| frame.slices.iter().find(|other| other.is_like(slice)));
    let earlier_records = earlier_records.filter(|other| {
        other.time.valid() < end && (slice.time.is_assimilated || other.time.reference == slice.time.reference)
    });
    let from = match period {
        Period::Seconds(seconds) => end.plus_seconds(-seconds),
        Period::SincePrevious => earlier_records
            .clone()
            .next()
            .map_or(slice.time.start(), |record| record.time.valid().max(slice.time.start())),
    };
    if from == slice.time.start() {
        return Some(slice.clone());
    } else if from < slice.time.reference && !slice.time.is_assimilated {
        return None;
    }
    let (seconds, is_mean) = (end.seconds_since(from), slice.time.statistic == Statistic::Mean);
    let weight = |part: &Slice| if is_mean { part.time.range.length() as f64 / seconds as f64 } else { 1.0 };
    let own = weight(slice);
    let (mut total, mut reached) = (slice.map(move |values| values * own), slice.time.start());
    // Where the accumulation was reset, its pieces are added. If the last starts too early, its excess is subtracted.
    while reached != from {
        let (time, sign) = if reached > from { (reached, 1.0) } else { (from, -1.0) };
        let fits = |record: &&Slice| {
            record.time.valid() == time
                && if sign > 0.0 { record.time.start() < time } else { record.time.start() == reached }
        };
        let Some(part) = earlier_records.clone().find(fits) else {
            return Some(slice.failing(&format!("its period needs the same field at {time}, which the input lacks")));
        };
        let factor = sign * weight(part);
        total = total.combine(part, move |total, part| total + factor * part);
        reached = if sign > 0.0 { part.time.start() } else { from };
    }
    if is_precipitation(slice) {
        total = total.map(|values| values.mapv_into(|value| if value < 0.0 { 0.0 } else { value }));
    }
    Some(total.described(|description| description.time.range.start = description.time.range.end - seconds))
}
