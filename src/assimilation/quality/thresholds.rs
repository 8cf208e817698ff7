//! Each datum by itself against the model; section 3.6.1.

use super::Moment;
use crate::assimilation::column::{Column, by_pressure};
use crate::assimilation::equivalents::{Pair, compare};
use crate::assimilation::observations::{Flaw, Observation, Shape};
use crate::config::observations::{HUMIDITY, PRESSURE, TEMPERATURE, Thresholds, WIND};
use crate::formats::observations::Kind;
use crate::thermo::exact::STANDARD_LAPSE_RATE;

/// The parts that vary with height; guide section 7.9. An aircraft's wind has four fifths of the guide's, as table 3.3
/// and the guide's printouts have it.
const LEVELS: [f64; 12] = [1000.0, 850.0, 700.0, 500.0, 400.0, 300.0, 250.0, 200.0, 150.0, 100.0, 70.0, 50.0];
const SONDE_WIND: [f64; 12] = [2.3, 2.3, 2.5, 3.0, 3.5, 3.7, 3.5, 3.5, 3.4, 3.3, 3.2, 3.2];
const AIRCRAFT_WIND: [f64; 5] = [2.0, 2.0, 2.4, 2.8, 3.2];
const SONDE_T: [f64; 12] = [1.2, 1.0, 0.7, 0.4, 0.4, 0.5, 0.5, 0.6, 0.7, 0.8, 0.8, 0.9];
const AIRCRAFT_T: [f64; 10] = [1.2, 1.0, 0.7, 0.5, 0.5, 0.6, 0.6, 0.7, 0.8, 0.9];
/// An aircraft's calm may be this far off (m/s).
const CALM: f64 = 5.0;
/// The errors of humidity from which a datum is rejected, and from which it is suspect; eq. 3.45.
const HUMIDITY_FLAGS: [f64; 2] = [3.1, 1.8];

/// The factor on a threshold at so many hours from a report's time.
pub fn growth(thresholds: &Thresholds, variable: usize, hours: f64) -> f64 {
    1.0 + hours * if thresholds.factor[HUMIDITY] > 0.0 { [0.1, 0.2, 0.1, 0.034][variable] } else { 0.2 }
}

/// In Pa. `leniency` is a factor on the constant part.
pub fn of_pressure(one: &Observation, now: Moment, leniency: f64) -> f64 {
    let thresholds = &now.settings.thresholds;
    let constant =
        leniency * if one.kind == Kind::Temp { thresholds.constant } else { thresholds.at_surface }[PRESSURE];
    match one.kind {
        Kind::Synop if !one.tendency.is_nan() => 0.8 * constant + 0.6 * one.tendency.abs(),
        kind => {
            constant * if kind == Kind::Buoy { 0.9 } else { 1.0 } * growth(thresholds, PRESSURE, now.hours_from(one))
        }
    }
}

/// Of wind, temperature or humidity at level `n`, at the report's time.
fn threshold(one: &Observation, n: usize, variable: usize, thresholds: &Thresholds) -> f64 {
    let table = |values: &[f64]| by_pressure(&LEVELS, values, one.levels[n].p);
    let varying = match (one.kind, variable) {
        (Kind::Buoy, WIND) => return 0.5 * thresholds.at_surface[WIND],
        _ if one.shape == Shape::Surface => return thresholds.at_surface[variable],
        (_, HUMIDITY) if thresholds.factor[HUMIDITY] == 0.0 => 0.0,
        (_, HUMIDITY) => (HUMIDITY_FLAGS[0] * humidity_error(one, n)).min(0.7),
        (Kind::Aircraft, WIND) => table(&AIRCRAFT_WIND),
        (Kind::Aircraft, _) => table(&AIRCRAFT_T),
        (Kind::Pilot, WIND) => 0.9 * table(&SONDE_WIND),
        (_, WIND) => table(&SONDE_WIND),
        _ => table(&SONDE_T),
    };
    thresholds.constant[variable] + thresholds.factor[variable] * varying
}

/// That of observation and model together. The model's grows next to stable layers; eqs. 3.45 and 3.46.
fn humidity_error(one: &Observation, n: usize) -> f64 {
    let air = |n: usize| {
        one.levels[n].data[HUMIDITY].and(one.levels[n].sound(TEMPERATURE)).map(|[t, _]| [one.levels[n].p, t])
    };
    let stability = |lower: Option<[f64; 2]>, upper: Option<[f64; 2]>| {
        let ([p_lower, t_lower], [p_upper, t_upper]) = (lower?, upper?);
        let (rise, dz) = (t_upper - t_lower, 29.3 * t_lower * (p_lower / p_upper).ln());
        let (gradient, excess) = (rise / dz, rise + STANDARD_LAPSE_RATE * dz);
        let stable = 0.25 * (1.0 + gradient.min(0.0) / STANDARD_LAPSE_RATE) * (1.0 + excess / (1.0 + excess));
        (excess > 0.0).then(|| stable + 0.2 * rise.max(0.0) * (1.0 + (gradient / 0.05).min(2.0)))
    };
    let layers =
        [stability((0..n).rev().find_map(air), air(n)), stability(air(n), (n + 1..one.levels.len()).find_map(air))];
    let model = if one.site.0 < 30.0 { 0.15 } else { 0.1 } * (1.0 + layers.into_iter().flatten().fold(0.0, f64::max));
    let own: f64 = match one.levels[n].sound(HUMIDITY) {
        Some([..0.2, _]) => 0.2,
        _ if air(n).is_some_and(|[_, t]| t < 233.0) => 0.15,
        _ => 0.1,
    };
    own.hypot(model).min(2.0 * model)
}

/// Sets the verdicts and the model's values, and returns the levels whose humidity is suspect. Pressures and columns
/// are left to their neighbours.
pub fn check(one: &mut Observation, column: Column, now: Moment) -> Vec<usize> {
    let (thresholds, mut suspects) = (&now.settings.thresholds, Vec::new());
    for (n, variable) in (0..one.levels.len()).flat_map(|n| (0..4).map(move |variable| (n, variable))) {
        let pair = compare(one, &one.levels[n], variable, column);
        let mut is_off = |pair: Pair| {
            let limit = threshold(one, n, variable, thresholds) * growth(thresholds, variable, now.hours_from(one));
            let (misfit, is_calm) = (pair.misfit(variable), one.kind == Kind::Aircraft && pair.observed == [0.0; 2]);
            suspects
                .extend((variable == HUMIDITY && misfit * HUMIDITY_FLAGS[0] > limit * HUMIDITY_FLAGS[1]).then_some(n));
            misfit > limit || (is_calm && misfit > CALM)
        };
        let verdict = match pair {
            None => Some(Flaw::Underground),
            Some(pair) => {
                (variable != PRESSURE && one.shape != Shape::Column && is_off(pair)).then_some(Flaw::Threshold)
            }
        };
        let model = pair.map_or([f64::NAN; 2], |Pair { model, observed, .. }| match (one.shape, variable) {
            (Shape::Column, _) => [model[0], observed[0]],
            // A virtual temperature is compared as such.
            (_, TEMPERATURE) => {
                [model[0] * one.levels[n].data[variable].map_or(1.0, |datum| datum.values()[0] / observed[0]), 0.0]
            }
            (_, HUMIDITY) => [model[0].min(1.0), 0.0],
            _ => model,
        });
        if let Some(datum) = &mut one.levels[n].data[variable] {
            (datum.verdict, datum.model) = (verdict, model.map(|value| value as f32));
        }
    }
    suspects
}

/// A rejected temperature takes the humidity with it, and an aircraft's wind or temperature all of its level.
pub fn link(one: &mut Observation) {
    for level in &mut one.levels {
        let has_failed =
            |variable: usize| level.data[variable].is_some_and(|datum| datum.flaw.is_none() && datum.verdict.is_some());
        let linked = match (has_failed(TEMPERATURE), has_failed(WIND)) {
            (true, _) | (_, true) if one.kind == Kind::Aircraft => 0..4,
            (true, _) => HUMIDITY..4,
            _ => 0..0,
        };
        level.data[linked].iter_mut().flatten().for_each(|datum| _ = datum.verdict.get_or_insert(Flaw::Linked));
    }
}
