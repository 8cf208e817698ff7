//! What the model has where a datum was measured; section 3.5.

use super::column::Column;
use super::observations::{Level, Observation, Shape};
use crate::config::observations::{HUMIDITY, PRESSURE, TEMPERATURE, WIND};
use crate::field::{Real, wide};
use crate::formats::observations::Kind;
use crate::state::Species;
use crate::thermo::exact::{R_VAPOUR, ZERO_CELSIUS};
use crate::thermo::{saturation_pressure, saturation_pressure_ice};

/// An aircraft counts from so many Pa above the ground.
const CLEARANCE: f64 = 300.0;
/// The lapse rate for a station's height is that between these depths (Pa) above the ground.
const LAPSE_LAYER: [f64; 2] = [15_000.0, 30_000.0];

/// A datum beside the model's value of it. Only the wind has two parts.
#[derive(Clone, Copy, Debug)]
pub struct Pair {
    pub place: f64,
    pub observed: [f64; 2],
    pub model: [f64; 2],
}

impl Pair {
    /// Of a variable. No humidity counts as more than saturated.
    pub fn increment(&self, variable: usize) -> [f64; 2] {
        let most = if variable == HUMIDITY { 1.0 } else { f64::INFINITY };
        [0, 1].map(|n| self.observed[n].min(most) - self.model[n].min(most))
    }

    /// The size of the increment.
    pub fn misfit(&self, variable: usize) -> f64 {
        let [x, y] = self.increment(variable);
        (x * x + y * y).sqrt()
    }
}

/// The model's wind, temperature or humidity in layer `k`.
pub fn in_layer(column: Column, variable: usize, part: usize, k: usize) -> f64 {
    match (variable, part) {
        (WIND, _) => column.wind(part, k),
        (TEMPERATURE, 0) => column.t(k),
        (HUMIDITY, 0) => column.humidity(k),
        _ => 0.0,
    }
}

/// `None` without such a datum, and for one that lies outside the model's air.
pub fn compare(one: &Observation, level: &Level, variable: usize, column: Column) -> Option<Pair> {
    let (value, lowest) = (level.data[variable]?.values(), column.lowest());
    let at_ground =
        |observed, model| Some(Pair { place: lowest as f64, observed: [observed, 0.0], model: [model, 0.0] });
    let or_lowest = |value: Option<f64>, part| value.unwrap_or_else(|| in_layer(column, variable, part, lowest));
    match (one.shape, variable) {
        (Shape::Column, _) => {
            let vapour = column.integral(one.elevation, |k| column.water(Species::Vapour, k));
            at_ground(observed_vapour(one, value, column, vapour), vapour)
        }
        (Shape::Surface, PRESSURE) => at_ground(value[0], column.air_at(value[1])[0]),
        (Shape::Surface, WIND) => {
            let model =
                [or_lowest(column.screen(|screen| &screen.u), 0), or_lowest(column.screen(|screen| &screen.v), 1)];
            Some(Pair { place: lowest as f64, observed: value, model })
        }
        (Shape::Surface, TEMPERATURE) => {
            let [low, high] = LAPSE_LAYER.map(|depth| column.place_of_pressure(column.p(lowest) - depth));
            let [dt, dz] =
                [Column::t, Column::z].map(|of| column.at(high, |k| of(column, k)) - column.at(low, |k| of(column, k)));
            at_ground(
                value[0],
                or_lowest(column.screen(|screen| &screen.t), 0) + dt / dz * (one.elevation - column.ground()),
            )
        }
        (Shape::Surface, _) => at_ground(value[0], or_lowest(column.screen(|screen| &screen.relative_humidity), 0)),
        _ => aloft(one, level, variable, value, column),
    }
}

fn aloft(one: &Observation, level: &Level, variable: usize, mut observed: [f64; 2], column: Column) -> Option<Pair> {
    let place = level.height.map_or_else(|| column.place_of_pressure(level.p), |z| column.place_of_height(z));
    let (z, clearance) = (column.at(place, |k| column.z(k)), if one.kind == Kind::Aircraft { CLEARANCE } else { 0.0 });
    let floor = column.ground() + clearance * column.scale_height(column.lowest()) / level.p;
    if !(floor..=column.top(0)).contains(&z) {
        return None;
    }
    let model = [0, 1].map(|part| column.at(place, |k| in_layer(column, variable, part, k)));
    if variable == TEMPERATURE && one.is_profiler() {
        observed[0] *= model[0] / column.at(place, |k| column.virtual_t(k));
    } else if variable == HUMIDITY && observed[0] >= 1.0 {
        // A cloud in both is no reason to dry the layer.
        observed[0] = model[0].max(1.0);
    }
    Some(Pair { place, observed, model })
}

/// In kg/m2: from the delay if there is one, and as a model without cloud ice would hold it; eq. 3.40.
fn observed_vapour(one: &Observation, [given, delay]: [f64; 2], column: Column, modelled: f64) -> f64 {
    let vapour = if delay.is_nan() {
        given
    } else {
        vapour_of_delay(delay, column.air_at(one.elevation), one.site.0, one.elevation)
    };
    if column.state.air.tracers.get(Species::Ice).is_some() || modelled <= 0.0 {
        return vapour;
    }
    let over_ice = |k: usize| {
        let t = column.t(k).min(ZERO_CELSIUS) as Real;
        column.water(Species::Vapour, k) * wide(saturation_pressure_ice(t) / saturation_pressure(t))
    };
    vapour * modelled / column.integral(one.elevation, over_ice)
}

/// In kg/m2, of a zenith total delay (m) at a station; Bevis et al. (1994), eq. 3.39, with the gravity of Davis et al.
/// (1985).
pub fn vapour_of_delay(delay: f64, [p, t]: [f64; 2], latitude: f64, z: f64) -> f64 {
    let gravity = 1.0 - 2.66e-3 * (2.0 * latitude).to_radians().cos() - 2.8e-7 * z;
    (1e3 * delay - 2.2765e-2 * p / gravity) / (R_VAPOUR * (2.21e-4 + 3.739 / (70.2 + 0.72 * t)))
}
