//! Observation increments (observation minus model) and their quality weights at the observation's location: of surface
//! pressure, screen-level data, single-level and multi-level reports with their vertical scale adjustment, and
//! integrated water vapour (IWV); section 3.5.

use super::surfaces::SpreadingCoordinate;
use crate::assimilation::model_column::ModelColumn;
use crate::assimilation::observation_operator::{Departure, departure_of, model_value};
use crate::assimilation::observations::{Observation, ObservedLevel, ReportClass};
use crate::config::observations::{
    Humidity, NudgingSettings, ObservationSettings, Pressure, SurfaceKind, Temperature, Variable,
};
use crate::field::{Real, wide};
use crate::formats::observations::ObsType;
use crate::state::Species;
use crate::thermo::{exner, saturation_humidity, saturation_pressure, vapour_pressure};

/// T_c (K) in the quality weight `exp(-(ΔT / T_c)²)` of 2 m humidity, where ΔT is the departure of the 2 m temperature.
/// The value is our choice.
const TEMPERATURE_DEPARTURE_SCALE: f64 = 5.0;
/// IWV gives humidity increments up to this pressure (Pa).
const IWV_TOP: f64 = 30_000.0;

/// An observation increment at one height.
#[derive(Clone, Copy, Debug)]
pub struct ObservationIncrement {
    /// The height (m), or the potential temperature (K) for spreading along isentropes.
    pub coordinate: f64,
    /// The unit of vertical distances here; see [`SpreadingCoordinate::unit`].
    pub unit: f64,
    /// The pressure (Pa).
    pub p: f64,
    /// Observation minus model, for u and v. A scalar has only the first component.
    pub increment: [f64; 2],
    pub quality_weight: f64,
    /// The effective interpolation distance, in multiples of `unit`; eq. 3.38.
    pub interpolation_distance: f64,
}

/// The effective interpolation distance `1 / (1/a + 1/b)`, from the distances to the data above and below; eq. 3.38.
pub fn effective_distance(a: f64, b: f64) -> f64 {
    if a + b > 0.0 { a * b / (a + b) } else { 0.0 }
}

impl ObservationIncrement {
    fn new(vertical: &SpreadingCoordinate, model_level: f64, increment: [f64; 2]) -> Self {
        let (column, unit) = (vertical.column, vertical.unit(model_level));
        let (coordinate, k) = (
            column.interpolate(model_level, |k| vertical.of_model_level(k)),
            (model_level as usize).min(column.lowest() - 1),
        );
        let [above, below] = [k, k + 1].map(|k| (vertical.of_model_level(k) - coordinate).abs() / unit);
        Self {
            coordinate,
            unit,
            p: column.pressure_at(model_level),
            increment,
            quality_weight: 1.0,
            interpolation_distance: effective_distance(above, below),
        }
    }
}

/// The increments of one variable of an observation, from the top down; none if it has no active datum of that
/// variable. For spreading along isentropes, those of temperature are converted to potential temperature.
pub fn observation_increments(
    obs: &Observation,
    variable: Variable,
    vertical: &SpreadingCoordinate,
    settings: &ObservationSettings,
) -> Vec<ObservationIncrement> {
    let active = obs.levels.iter().rev().filter(|level| level.data[variable].is_some_and(|datum| datum.is_active()));
    let mut departures = active.filter_map(|level| Some((level, departure_of(obs, level, variable, vertical.column)?)));
    let mut obs_increments = match obs.class {
        ReportClass::MultiLevel => {
            // Levels given by height and by pressure can be sorted only once both are located in the model's column.
            let mut departures: Vec<_> = departures.collect();
            departures.sort_by(|(_, a), (_, b)| a.model_level.total_cmp(&b.model_level));
            multi_level_increments(obs, variable, &departures, vertical, &settings.nudging)
        }
        ReportClass::SingleLevel => departures
            .map(|(_, departure)| {
                ObservationIncrement::new(vertical, departure.model_level, departure.increment(variable))
            })
            .collect(),
        ReportClass::Surface => {
            departures.map(|(_, departure)| surface_increment(obs, variable, departure, vertical, settings)).collect()
        }
        ReportClass::Iwv => departures
            .next()
            .map_or_else(Vec::new, |(_, departure)| iwv_increments(obs, departure.observed[0], vertical)),
    };
    if variable == Temperature && vertical.surfaces.kind == SurfaceKind::Isentropes {
        obs_increments
            .iter_mut()
            .for_each(|obs_increment| obs_increment.increment[0] /= wide(exner(obs_increment.p as Real)));
    }
    obs_increments
}

/// The increment of a surface-level report, on the lowest model level; sections 3.5.1 and 3.5.2.
fn surface_increment(
    obs: &Observation,
    variable: Variable,
    departure: Departure,
    vertical: &SpreadingCoordinate,
    settings: &ObservationSettings,
) -> ObservationIncrement {
    let (column, level, nudging) = (vertical.column, &obs.levels[0], &settings.nudging);
    let (mut obs_increment, lowest) =
        (ObservationIncrement::new(vertical, departure.model_level, departure.increment(variable)), column.lowest());
    if let (Pressure, Some([_, z])) = (variable, level.screened_value(Pressure)) {
        // The increment is scaled to the lowest level's pressure (eq. 3.34). Its quality weight falls with the
        // extrapolation distance, and rises for tendencies from 3 to 25 hPa in 3 h (eq. 3.36).
        let distance = obs.extrapolation_distance(z, column.z(lowest))
            / settings.selection.max_height_difference.pressure.max(1.0);
        let tendency = ((obs.tendency.abs().max(0.0) - 300.0) / 2200.0).clamp(0.0, 1.0);
        obs_increment.increment[0] *= obs_increment.p / departure.model[0];
        obs_increment.quality_weight =
            (-distance * distance).exp() * (1.0 + (nudging.tendency_weight - 1.0) * tendency);
    } else if variable == Humidity {
        let Some(t) = level.screened_value(Temperature).and(departure_of(obs, level, Temperature, column)) else {
            return obs_increment;
        };
        if nudging.weights_humidity_by_temperature {
            obs_increment.quality_weight = (-(t.magnitude(Temperature) / TEMPERATURE_DEPARTURE_SCALE).powi(2)).exp();
        }
        if nudging.compares_specific_humidity {
            let vapour =
                |humidity: f64, t: f64| humidity * wide(saturation_humidity(t as Real, obs_increment.p as Real));
            obs_increment.increment[0] = (vapour(departure.observed[0], t.observed[0])
                - vapour(departure.model[0], t.model[0]))
                / column.q_sat(lowest);
        }
    }
    obs_increment
}

/// Whether a profile, from the top down, has too few significant levels for its values to be interpolated. Its
/// increments are then interpolated instead; section 3.5.3.
fn is_sparse(departures: &[(&ObservedLevel, Departure)]) -> bool {
    let significant: Vec<_> =
        departures.iter().filter(|(level, _)| !level.is_standard()).map(|(level, _)| level.p).collect();
    let pressures: Vec<_> = departures.iter().map(|(level, _)| level.p).collect();
    pressures.windows(2).any(|p| p[1] - p[0] > if p[1] < 22_000.0 { 8000.0 } else { 20_000.0 })
        || significant.windows(2).any(|two| two[1] - two[0] > if two[0] > 65_000.0 { 15_000.0 } else { 30_000.0 })
        || significant.is_empty()
}

/// The increments of a multi-level report, on model levels and on observation levels; section 3.5.3.
fn multi_level_increments(
    obs: &Observation,
    variable: Variable,
    departures: &[(&ObservedLevel, Departure)],
    vertical: &SpreadingCoordinate,
    settings: &NudgingSettings,
) -> Vec<ObservationIncrement> {
    let (column, spreads_along_levels) = (vertical.column, vertical.surfaces.kind == SurfaceKind::ModelLevels);
    let on_observation_levels: Vec<_> = departures
        .iter()
        .map(|(_, departure)| ObservationIncrement::new(vertical, departure.model_level, departure.increment(variable)))
        .collect();
    let [(_, top), .., (_, bottom)] = departures else { return on_observation_levels };
    let is_sparse = obs.kind == ObsType::Aircraft || is_sparse(departures);
    let value = |n: usize| if is_sparse { on_observation_levels[n].increment } else { departures[n].1.observed };
    let profile = LinearProfile {
        points: (0..departures.len())
            .map(|n| ProfilePoint { ln_p: on_observation_levels[n].p.ln(), value: value(n) })
            .collect(),
    };

    let layers = (top.model_level.ceil() as usize..=column.lowest()).take_while(|&k| k as f64 <= bottom.model_level);
    let on_model_levels =
        layers.filter(|&k| spreads_along_levels || column.p(k) <= settings.base_of_model_levels[variable]).map(|k| {
            let (ln_p, half_thickness) = (
                column.p(k).ln(),
                0.5 * (column.half_level_height(k) - column.half_level_height(k + 1)) / column.scale_height(k),
            );
            let mean = settings.averages_over_layers[variable]
                .then(|| profile.mean(ln_p - half_thickness, ln_p + half_thickness))
                .flatten();
            let (value, model) =
                (mean.unwrap_or_else(|| profile.at(ln_p)), [0, 1].map(|part| model_value(column, variable, part, k)));
            let increment = if is_sparse {
                value
            } else {
                Departure { model_level: k as f64, observed: value, model }.increment(variable)
            };
            let (obs_increment, n) = (ObservationIncrement::new(vertical, k as f64, increment), profile.segment(ln_p));
            let [above, below] = [n, n + 1].map(|n| {
                (on_observation_levels[n].coordinate - obs_increment.coordinate).abs() / obs_increment.unit
                    + if is_sparse { on_observation_levels[n].interpolation_distance } else { 0.0 }
            });
            ObservationIncrement { interpolation_distance: effective_distance(above, below), ..obs_increment }
        });
    let is_used = |n: &usize| {
        [0, departures.len() - 1].contains(n)
            || (!spreads_along_levels && on_observation_levels[*n].p >= settings.top_of_observation_levels[variable])
    };
    let mut obs_increments: Vec<_> =
        on_model_levels.chain((0..departures.len()).filter(is_used).map(|n| on_observation_levels[n])).collect();
    obs_increments.sort_by(|a, b| b.coordinate.total_cmp(&a.coordinate));
    obs_increments
}

/// A profile that is piecewise linear in ln p. It has two or more points, from the top down.
struct LinearProfile {
    points: Vec<ProfilePoint>,
}

#[derive(Clone, Copy)]
struct ProfilePoint {
    ln_p: f64,
    value: [f64; 2],
}

impl LinearProfile {
    /// The index of the upper end of the segment that holds `ln_p`, or of the nearest segment.
    fn segment(&self, ln_p: f64) -> usize {
        self.points.partition_point(|point| point.ln_p <= ln_p).clamp(1, self.points.len() - 1) - 1
    }

    fn at(&self, ln_p: f64) -> [f64; 2] {
        let [upper, lower] = [0, 1].map(|step| self.points[self.segment(ln_p) + step]);
        let fraction = if lower.ln_p > upper.ln_p {
            ((ln_p - upper.ln_p) / (lower.ln_p - upper.ln_p)).clamp(0.0, 1.0)
        } else {
            0.0
        };
        [0, 1].map(|n| upper.value[n] + fraction * (lower.value[n] - upper.value[n]))
    }

    /// The vertical scale adjustment: the mean over a range of ln p, by the trapezoidal rule; eq. 3.37. `None` unless
    /// the profile covers the range.
    fn mean(&self, from: f64, to: f64) -> Option<[f64; 2]> {
        let inner = &self.points[self.segment(from) + 1..=self.segment(to).max(self.segment(from))];
        let point_at = |ln_p| ProfilePoint { ln_p, value: self.at(ln_p) };
        let (mut last, mut sum) = (point_at(from), [0.0; 2]);
        for &point in inner.iter().chain([&point_at(to)]) {
            (0..2).for_each(|n| {
                sum[n] += 0.5 * (last.value[n] + point.value[n]) * (point.ln_p - last.ln_p) / (to - from)
            });
            last = point;
        }
        (self.points[0].ln_p <= from && to <= self.points[self.points.len() - 1].ln_p).then_some(sum)
    }
}

/// The model's profile of specific humidity (kg/kg), scaled iteratively by `q -> min(q IWV_obs / IWV, q_sat)` until its
/// IWV above the height `base` (m) is `iwv` (kg/m²); eq. 3.42.
pub fn scaled_vapour(column: ModelColumn, base: f64, iwv: f64) -> Vec<f64> {
    let layers = 0..column.grid.nk;
    let bounds: Vec<_> = layers.clone().map(|k| [column.mass_above(base, k), column.q_sat(k)]).collect();
    let mut vapour: Vec<_> = layers.map(|k| column.mass_fraction(Species::Vapour, k)).collect();
    for _ in 0..20 {
        let factor = iwv / vapour.iter().zip(&bounds).map(|(q, [mass, _])| q * mass).sum::<f64>().max(1e-9);
        if (factor - 1.0).abs() < 1e-3 {
            break;
        }
        vapour.iter_mut().zip(&bounds).for_each(|(q, &[_, q_sat])| *q = (*q * factor).min(q_sat));
    }
    vapour
}

/// The increments of relative humidity from an observed IWV (kg/m²). A layer's quality weight is `Δz q_sat` over the
/// greatest such product in the column; eq. 3.43.
fn iwv_increments(obs: &Observation, iwv: f64, vertical: &SpreadingCoordinate) -> Vec<ObservationIncrement> {
    let (column, vapour) = (vertical.column, scaled_vapour(vertical.column, obs.elevation, iwv));
    let layers = (0..column.grid.nk).filter(|&k| column.p(k) >= IWV_TOP && column.half_level_height(k) > obs.elevation);
    let capacity = |k: usize| (column.half_level_height(k) - column.half_level_height(k + 1)) * column.q_sat(k);
    let greatest = layers.clone().map(capacity).fold(0.0, f64::max);
    let obs_increment = |k: usize| {
        let humidity =
            |q: f64| wide(vapour_pressure(q as Real, column.p(k) as Real) / saturation_pressure(column.t(k) as Real));
        let increment = humidity(vapour[k]) - humidity(column.mass_fraction(Species::Vapour, k));
        ObservationIncrement {
            quality_weight: capacity(k) / greatest,
            ..ObservationIncrement::new(vertical, k as f64, [increment, 0.0])
        }
    };
    layers.map(obs_increment).collect()
}
