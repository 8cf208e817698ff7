//! The observation operators: the model equivalent of each datum, and its departure (observation minus model); section
//! 3.5. They cover upper-air data, surface pressure, screen-level data, RASS virtual temperature, and integrated water
//! vapour (IWV) from GPS zenith total delay (ZTD).

use super::model_column::{ModelColumn, PressureTemperature};
use super::observations::{Observation, ObservedLevel, ReportClass};
use crate::config::observations::{Humidity, Pressure, Temperature, Variable, Wind};
use crate::field::{Real, wide};
use crate::formats::observations::ObsType;
use crate::state::Species;
use crate::thermo::exact::{R_VAPOUR, ZERO_CELSIUS};
use crate::thermo::{saturation_pressure, saturation_pressure_ice};

/// An aircraft's report is used only if it lies at least this far (Pa) above the ground.
const AIRCRAFT_CLEARANCE: f64 = 300.0;
/// The model's lapse rate between these two depths (Pa) above the ground corrects the 2 m temperature to the station's
/// height.
const LAPSE_RATE_LAYER: [f64; 2] = [15_000.0, 30_000.0];

/// A datum and its model equivalent, for u and v. A scalar has only the first component.
#[derive(Clone, Copy, Debug)]
pub struct Departure {
    /// The fractional model level of the datum.
    pub model_level: f64,
    pub observed: [f64; 2],
    pub model: [f64; 2],
}

impl Departure {
    /// The observation increment: observation minus model. Relative humidities are limited to 1 first.
    pub fn increment(&self, variable: Variable) -> [f64; 2] {
        let limit = if variable == Humidity { 1.0 } else { f64::INFINITY };
        [0, 1].map(|n| self.observed[n].min(limit) - self.model[n].min(limit))
    }

    /// The absolute value of the increment; for wind, the length of the vector.
    pub fn magnitude(&self, variable: Variable) -> f64 {
        let [x, y] = self.increment(variable);
        (x * x + y * y).sqrt()
    }
}

/// The model's wind, temperature or relative humidity on level `k`.
pub fn model_value(column: ModelColumn, variable: Variable, component: usize, k: usize) -> f64 {
    match (variable, component) {
        (Wind, _) => column.wind(component, k),
        (Temperature, 0) => column.t(k),
        (Humidity, 0) => column.relative_humidity(k),
        _ => 0.0,
    }
}

/// Applies the observation operator. `None` if the level has no datum of the variable, or lies outside the model's
/// column.
pub fn departure_of(
    obs: &Observation,
    level: &ObservedLevel,
    variable: Variable,
    column: ModelColumn,
) -> Option<Departure> {
    let (value, lowest) = (level.data[variable]?.values(), column.lowest());
    let on_lowest_level = |observed, model| {
        Some(Departure { model_level: lowest as f64, observed: [observed, 0.0], model: [model, 0.0] })
    };
    let or_lowest =
        |value: Option<f64>, component| value.unwrap_or_else(|| model_value(column, variable, component, lowest));
    match (obs.class, variable) {
        (ReportClass::Iwv, _) => {
            let iwv = column.mass_integral(obs.elevation, |k| column.mass_fraction(Species::Vapour, k));
            on_lowest_level(observed_iwv(obs, value, column, iwv), iwv)
        }
        (ReportClass::Surface, Pressure) => {
            let [p, z] = value;
            on_lowest_level(p, column.pressure_temperature_at(z).p)
        }
        (ReportClass::Surface, Wind) => {
            let model =
                [or_lowest(column.screen(|screen| &screen.u), 0), or_lowest(column.screen(|screen| &screen.v), 1)];
            Some(Departure { model_level: lowest as f64, observed: value, model })
        }
        (ReportClass::Surface, Temperature) => {
            let [low, high] = LAPSE_RATE_LAYER.map(|depth| column.level_of_pressure(column.p(lowest) - depth));
            let [dt, dz] = [ModelColumn::t, ModelColumn::z]
                .map(|of| column.interpolate(high, |k| of(column, k)) - column.interpolate(low, |k| of(column, k)));
            on_lowest_level(
                value[0],
                or_lowest(column.screen(|screen| &screen.t), 0) + dt / dz * (obs.elevation - column.ground()),
            )
        }
        (ReportClass::Surface, _) => {
            on_lowest_level(value[0], or_lowest(column.screen(|screen| &screen.relative_humidity), 0))
        }
        _ => upper_air_departure(obs, level, variable, value, column),
    }
}

/// Vertical interpolation to an upper-air level. A RASS virtual temperature is converted to temperature with the
/// model's humidity.
fn upper_air_departure(
    obs: &Observation,
    level: &ObservedLevel,
    variable: Variable,
    mut observed: [f64; 2],
    column: ModelColumn,
) -> Option<Departure> {
    let model_level = level.height.map_or_else(|| column.level_of_pressure(level.p), |z| column.level_of_height(z));
    let (z, clearance) = (
        column.interpolate(model_level, |k| column.z(k)),
        if obs.kind == ObsType::Aircraft { AIRCRAFT_CLEARANCE } else { 0.0 },
    );
    let floor = column.ground() + clearance * column.scale_height(column.lowest()) / level.p;
    if !(floor..=column.half_level_height(0)).contains(&z) {
        return None;
    }
    let model =
        [0, 1].map(|component| column.interpolate(model_level, |k| model_value(column, variable, component, k)));
    if variable == Temperature && obs.is_profiler() {
        observed[0] *= model[0] / column.interpolate(model_level, |k| column.virtual_t(k));
    } else if variable == Humidity && observed[0] >= 1.0 {
        // Where the observation is saturated, the model's cloud water must not cause a drying increment.
        observed[0] = model[0].max(1.0);
    }
    Some(Departure { model_level, observed, model })
}

/// The observed IWV (kg/m²), from the ZTD if there is one. For a model without cloud ice it is raised by the ratio of
/// saturation over water to that over ice; eq. 3.40.
fn observed_iwv(obs: &Observation, [reported, delay]: [f64; 2], column: ModelColumn, modelled: f64) -> f64 {
    let iwv = if delay.is_nan() {
        reported
    } else {
        iwv_of_delay(delay, column.pressure_temperature_at(obs.elevation), obs.site.lat, obs.elevation)
    };
    if column.state.air.tracers.get(Species::Ice).is_some() || modelled <= 0.0 {
        return iwv;
    }
    let over_ice = |k: usize| {
        let t = column.t(k).min(ZERO_CELSIUS) as Real;
        column.mass_fraction(Species::Vapour, k) * wide(saturation_pressure_ice(t) / saturation_pressure(t))
    };
    iwv * modelled / column.mass_integral(obs.elevation, over_ice)
}

/// The IWV (kg/m²) from a ZTD (m), at a station at the height `z` (m). The wet delay `ZWD = ZTD - ZHD`, with the zenith
/// hydrostatic delay ZHD, is converted with the mean temperature `T_m = 70.2 + 0.72 T`; Bevis et al. (1994), eq. 3.39.
/// The variation of gravity is that of Davis et al. (1985).
pub fn iwv_of_delay(delay: f64, PressureTemperature { p, t }: PressureTemperature, latitude: f64, z: f64) -> f64 {
    let gravity = 1.0 - 2.66e-3 * (2.0 * latitude).to_radians().cos() - 2.8e-7 * z;
    (1e3 * delay - 2.2765e-2 * p / gravity) / (R_VAPOUR * (2.21e-4 + 3.739 / (70.2 + 0.72 * t)))
}
