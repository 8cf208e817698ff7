//! The threshold quality control (first guess check): a datum is rejected if its departure from the model exceeds a
//! threshold, which depends on the variable, the platform, the height and the time from the observation; section 3.6.1.

use super::Background;
use crate::assimilation::model_column::{ModelColumn, PressureTemperature, interpolate_in_ln_p};
use crate::assimilation::observation_operator::{Departure, departure_of};
use crate::assimilation::observations::{DatumFlag, Observation, ReportClass};
use crate::config::observations::{Humidity, PerVariable, Pressure, Temperature, Thresholds, Variable, Wind};
use crate::formats::observations::ObsType;
use crate::thermo::exact::STANDARD_LAPSE_RATE;

/// The pressures (hPa) of the tables below, which hold the height-dependent parts of the thresholds in m/s and K; guide
/// section 7.9. For aircraft wind they are four fifths of the guide's, as in table 3.3 and the guide's printouts.
const TABLE_PRESSURES: [f64; 12] = [1000.0, 850.0, 700.0, 500.0, 400.0, 300.0, 250.0, 200.0, 150.0, 100.0, 70.0, 50.0];
const SONDE_WIND: [f64; 12] = [2.3, 2.3, 2.5, 3.0, 3.5, 3.7, 3.5, 3.5, 3.4, 3.3, 3.2, 3.2];
const AIRCRAFT_WIND: [f64; 5] = [2.0, 2.0, 2.4, 2.8, 3.2];
const SONDE_T: [f64; 12] = [1.2, 1.0, 0.7, 0.4, 0.4, 0.5, 0.5, 0.6, 0.7, 0.8, 0.8, 0.9];
const AIRCRAFT_T: [f64; 10] = [1.2, 1.0, 0.7, 0.5, 0.5, 0.6, 0.6, 0.7, 0.8, 0.9];
/// The threshold (m/s) for an aircraft that reports zero wind.
const CALM_THRESHOLD: f64 = 5.0;
/// c_flag of eq. 3.45: the multiple of the combined error of relative humidity from which a datum is rejected.
const HUMIDITY_REJECTED: f64 = 3.1;
/// The multiple from which it is suspect, for the multi-level check.
const HUMIDITY_SUSPECT: f64 = 1.8;

/// The factor `1 + f |t - t_obs|` on a threshold, at `hours` from the observation time.
pub fn time_factor(thresholds: &Thresholds, variable: Variable, hours: f64) -> f64 {
    const GROWTH_PER_HOUR: PerVariable<f64> =
        PerVariable { wind: 0.1, pressure: 0.2, temperature: 0.1, humidity: 0.034 };
    1.0 + hours * if thresholds.factor.humidity > 0.0 { GROWTH_PER_HOUR[variable] } else { 0.2 }
}

/// The threshold (Pa) for surface pressure; eq. 3.47 for a SYNOP with a pressure tendency. `constant_factor` is a
/// factor on the constant part.
pub fn pressure_threshold(obs: &Observation, background: Background, constant_factor: f64) -> f64 {
    let thresholds = &background.settings.thresholds;
    let constant = constant_factor
        * if obs.kind == ObsType::Temp { thresholds.constant } else { thresholds.surface_level }.pressure;
    match obs.kind {
        ObsType::Synop if !obs.tendency.is_nan() => 0.8 * constant + 0.6 * obs.tendency.abs(),
        kind => {
            constant
                * if kind == ObsType::Buoy { 0.9 } else { 1.0 }
                * time_factor(thresholds, Pressure, background.hours_from(obs))
        }
    }
}

/// The threshold for wind, temperature or humidity at level `n`, at the observation time.
fn threshold(obs: &Observation, n: usize, variable: Variable, thresholds: &Thresholds) -> f64 {
    let table = |values: &[f64]| interpolate_in_ln_p(&TABLE_PRESSURES, values, obs.levels[n].p);
    let varying = match (obs.kind, variable) {
        (ObsType::Buoy, Wind) => return 0.5 * thresholds.surface_level.wind,
        _ if obs.class == ReportClass::Surface => return thresholds.surface_level[variable],
        (_, Humidity) if thresholds.factor.humidity == 0.0 => 0.0,
        (_, Humidity) => (HUMIDITY_REJECTED * humidity_error(obs, n)).min(0.7),
        (ObsType::Aircraft, Wind) => table(&AIRCRAFT_WIND),
        (ObsType::Aircraft, _) => table(&AIRCRAFT_T),
        (ObsType::Pilot, Wind) => 0.9 * table(&SONDE_WIND),
        (_, Wind) => table(&SONDE_WIND),
        _ => table(&SONDE_T),
    };
    thresholds.constant[variable] + thresholds.factor[variable] * varying
}

/// `min(√(σ_o² + σ_b²), 2 σ_b)` of relative humidity, from the observation error σ_o and the background error σ_b. The
/// latter is larger next to stable layers and inversions; eqs. 3.45 and 3.46.
fn humidity_error(obs: &Observation, n: usize) -> f64 {
    let air = |n: usize| {
        obs.levels[n]
            .data
            .humidity
            .and(obs.levels[n].screened_value(Temperature))
            .map(|[t, _]| PressureTemperature { p: obs.levels[n].p, t })
    };
    let stability = |lower: Option<PressureTemperature>, upper: Option<PressureTemperature>| {
        let (lower, upper) = (lower?, upper?);
        let (dt, dz) = (upper.t - lower.t, 29.3 * lower.t * (lower.p / upper.p).ln());
        let (gradient, excess) = (dt / dz, dt + STANDARD_LAPSE_RATE * dz);
        let f_stable = 0.25 * (1.0 + gradient.min(0.0) / STANDARD_LAPSE_RATE) * (1.0 + excess / (1.0 + excess));
        (excess > 0.0).then(|| f_stable + 0.2 * dt.max(0.0) * (1.0 + (gradient / 0.05).min(2.0)))
    };
    let layers =
        [stability((0..n).rev().find_map(air), air(n)), stability(air(n), (n + 1..obs.levels.len()).find_map(air))];
    let background_error =
        if obs.site.lat < 30.0 { 0.15 } else { 0.1 } * (1.0 + layers.into_iter().flatten().fold(0.0, f64::max));
    let observation_error: f64 = match obs.levels[n].screened_value(Humidity) {
        Some([..0.2, _]) => 0.2,
        _ if air(n).is_some_and(|air| air.t < 233.0) => 0.15,
        _ => 0.1,
    };
    observation_error.hypot(background_error).min(2.0 * background_error)
}

/// Sets the quality flags and the model equivalents, and returns the levels whose humidity is suspect. Surface pressure
/// and IWV are left to the buddy check.
pub fn check(obs: &mut Observation, column: ModelColumn, background: Background) -> Vec<usize> {
    let (thresholds, mut suspects) = (&background.settings.thresholds, Vec::new());
    for (n, variable) in (0..obs.levels.len()).flat_map(|n| Variable::ALL.map(move |variable| (n, variable))) {
        let departure = departure_of(obs, &obs.levels[n], variable, column);
        let mut exceeds_threshold = |departure: Departure| {
            let limit =
                threshold(obs, n, variable, thresholds) * time_factor(thresholds, variable, background.hours_from(obs));
            let (magnitude, is_calm) =
                (departure.magnitude(variable), obs.kind == ObsType::Aircraft && departure.observed == [0.0; 2]);
            suspects.extend(
                (variable == Humidity && magnitude * HUMIDITY_REJECTED > limit * HUMIDITY_SUSPECT).then_some(n),
            );
            magnitude > limit || (is_calm && magnitude > CALM_THRESHOLD)
        };
        let qc_flag = match departure {
            None => Some(DatumFlag::BelowGround),
            Some(departure) => (variable != Pressure && obs.class != ReportClass::Iwv && exceeds_threshold(departure))
                .then_some(DatumFlag::Threshold),
        };
        let model = departure.map_or([f64::NAN; 2], |Departure { model, observed, .. }| match (obs.class, variable) {
            (ReportClass::Iwv, _) => [model[0], observed[0]],
            // For a RASS virtual temperature, the model equivalent is converted back to a virtual one.
            (_, Temperature) => {
                [model[0] * obs.levels[n].data[variable].map_or(1.0, |datum| datum.values()[0] / observed[0]), 0.0]
            }
            (_, Humidity) => [model[0].min(1.0), 0.0],
            _ => model,
        });
        if let Some(datum) = &mut obs.levels[n].data[variable] {
            (datum.qc_flag, datum.model) = (qc_flag, model.map(|value| value as f32));
        }
    }
    suspects
}

/// A rejected temperature also rejects the humidity. An aircraft's rejected wind or temperature rejects all data of its
/// level.
pub fn reject_dependent_data(obs: &mut Observation) {
    for level in &mut obs.levels {
        let has_failed = |variable: Variable| {
            level.data[variable].is_some_and(|datum| datum.screening_flag.is_none() && datum.qc_flag.is_some())
        };
        let dependent: &[Variable] = match (has_failed(Temperature), has_failed(Wind)) {
            (true, _) | (_, true) if obs.kind == ObsType::Aircraft => &Variable::ALL,
            (true, _) => &[Humidity],
            _ => &[],
        };
        for &variable in dependent {
            level.data[variable].iter_mut().for_each(|datum| _ = datum.qc_flag.get_or_insert(DatumFlag::Dependent));
        }
    }
}
