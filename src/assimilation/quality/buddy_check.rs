//! The spatial consistency check (buddy check) of surface pressure and integrated water vapour (IWV), and the check of
//! surface pressure against the lateral boundary fields; sections 3.6.2 and 3.6.3.
//!
//! The departures of the neighbouring stations, the *buddies*, estimate the model's bias at a report. The report is
//! rejected if its own departure differs from that bias by more than a threshold.

use super::{Background, thresholds};
use crate::assimilation::model_column::{ModelColumn, fractional_index};
use crate::assimilation::observation_operator::departure_of;
use crate::assimilation::observations::{DatumFlag, Observation, ReportClass, distance};
use crate::config::observations::{Humidity, Pressure};
use crate::field::{Real, wide};
use crate::formats::observations::ObsType;
use crate::grid::Grid;
use crate::math::lerp;
use crate::parallel::Ranks;

/// The temporal weight of a buddy falls linearly to zero over this many seconds; for GPS over half as many.
const TIME_WINDOW: f64 = 7200.0;
/// The horizontal correlation scale (m) of surface pressure.
const PRESSURE_SCALE: f64 = 85e3;
/// That of a radiosonde's IWV (m).
const IWV_SCALE: f64 = 66e3;
/// The search radius for buddies, in correlation scales.
const CUT_OFF: f64 = 3.5;
/// A departure under this multiple of its threshold is accepted without a check.
const ACCEPTANCE_FACTOR: f64 = 0.7;
/// A report whose departure is over this multiple of its threshold is not used as a buddy.
const MAX_BUDDY_FACTOR: f64 = 1.5;
/// The factor on the constant part of the thresholds in the check against the lateral boundary fields.
const BOUNDARY_CHECK_FACTOR: f64 = 1.4;
/// An observed IWV below this (kg/m²) is rejected.
const MIN_IWV: f64 = 2.0;

/// A report in the buddy check, which is both checked and used to check others.
#[derive(Clone, Copy)]
struct Buddy<'a> {
    index: usize,
    obs: &'a Observation,
    /// Observation minus model, in Pa or kg/m².
    departure: f64,
    threshold: f64,
    /// The saturation IWV, by whose ratio departures are scaled between stations (eq. 3.51); 1 for pressure.
    saturation_iwv: f64,
    /// The horizontal correlation scale (m).
    scale: f64,
}

/// A report that has failed the check.
struct Failure {
    index: usize,
    has_buddies: bool,
}

/// The horizontal weight `(1 + r/s) exp(-r/s)`; eq. 3.62.
fn correlation(a: &Observation, b: &Observation, scale: f64) -> f64 {
    let r_over_s = distance(a.site, b.site) / scale;
    if r_over_s <= CUT_OFF { (1.0 + r_over_s) * (-r_over_s).exp() } else { 0.0 }
}

/// The items that may lie within the search radius of `obs`. They must be `sorted` by their points, from west to east.
fn near<'a, T>(
    sorted: &'a [T],
    point: impl Fn(&T) -> [usize; 2] + Copy,
    obs: &Observation,
    grid: &Grid,
) -> impl Iterator<Item = &'a T> {
    let ([i, j], [columns, rows]) =
        (obs.point, grid.spacing.map(|step| (CUT_OFF * PRESSURE_SCALE / step) as usize + 4));
    let rest = &sorted[sorted.partition_point(|item| point(item)[0] + columns < i)..];
    rest.iter()
        .take_while(move |item| point(item)[0] <= i + columns)
        .filter(move |item| point(item)[1].abs_diff(j) <= rows)
}

/// The density of pressure stations around `obs`: the sum `Σ w²` of the horizontal weights of the other `active`
/// stations.
pub fn station_density(obs: &Observation, observations: &[Observation], active: &[usize], grid: &Grid) -> f64 {
    let others = near(active, |&n| observations[n].point, obs, grid).map(|&n| &observations[n]);
    let others = others.filter(|other| other.station != obs.station && has_pressure(other));
    others.map(|other| correlation(obs, other, PRESSURE_SCALE).powi(2)).sum()
}

fn has_pressure(obs: &Observation) -> bool {
    obs.levels.first().is_some_and(|level| level.screened_value(Pressure).is_some())
}

fn has_iwv(obs: &Observation) -> bool {
    let is_sonde = obs.class == ReportClass::MultiLevel && obs.kind == ObsType::Temp;
    (is_sonde || obs.class == ReportClass::Iwv)
        && obs.levels.iter().any(|level| level.screened_value(Humidity).is_some())
}

/// The departures (Pa) on the lowest model level: `[from the model, from the lateral boundary fields]`. The second is
/// NaN if the boundary data are only a frame.
fn pressure_departures(obs: &Observation, column: ModelColumn, background: Background) -> Option<[f64; 2]> {
    let (at_station, at) =
        (departure_of(obs, &obs.levels[0], Pressure, column)?, [column.j, column.lowest(), column.i]);
    let departure = (at_station.observed[0] / at_station.model[0] - 1.0) * column.p(column.lowest());
    let boundary_p =
        background.driving.map(|driving| lerp(driving.earlier.flow.p[at], driving.later.flow.p[at], driving.progress));
    Some([
        departure,
        boundary_p.map_or(f64::NAN, |boundary_p| departure + wide(column.state.air.flow.p[at] - boundary_p)),
    ])
}

/// `[departure of IWV, saturation IWV]` in kg/m², of a GPS report or a radiosonde's humidity profile. The departure is
/// infinite for an observed IWV below [`MIN_IWV`].
fn iwv_departure(obs: &Observation, column: ModelColumn) -> Option<[f64; 2]> {
    if obs.class == ReportClass::Iwv {
        let iwv = departure_of(obs, &obs.levels[0], Humidity, column)?;
        let departure = if iwv.observed[0] < MIN_IWV { f64::INFINITY } else { iwv.observed[0] - iwv.model[0] };
        return Some([departure, column.mass_integral(obs.elevation, |k| column.q_sat(k))]);
    }
    let active = obs.levels.iter().filter(|level| level.data.humidity.is_some_and(|datum| datum.is_active()));
    let departures: Vec<_> = active.filter_map(|level| departure_of(obs, level, Humidity, column)).collect();
    let increment = |k: usize| {
        let (position, last) =
            (fractional_index(departures.len(), |n| departures[n].model_level, k as f64), departures.len() - 1);
        let [lower, upper] =
            [position.floor(), position.ceil()].map(|n| departures[(n as usize).min(last)].increment(Humidity)[0]);
        if (0.0..=last as f64).contains(&position) { lower + position.fract() * (upper - lower) } else { 0.0 }
    };
    let iwv_of = |rh: &dyn Fn(usize) -> f64| column.mass_integral(column.ground(), |k| rh(k) * column.q_sat(k));
    (departures.len() >= 2).then(|| [iwv_of(&increment), iwv_of(&|_| 1.0)])
}

/// The `due` reports among the `buddies` that fail; eqs. 3.48 to 3.54. With the weights w and the departures d of the
/// others, the bias is `b = Σ w² d / max(Σ w², 1)`, and a report fails if
/// `|d_own - b| > (1 - 0.2 min(tightening Σ w², 1)) threshold + 0.5 |b|`.
fn failures(buddies: &[Buddy], due: &[usize], grid: &Grid, tightening: f64) -> Vec<Failure> {
    let check_one = |own: &Buddy| {
        let (mut weights, mut sum) = (0.0, 0.0);
        for other in near(buddies, |other| other.obs.point, own.obs, grid) {
            if other.obs.station != own.obs.station
                && other.obs.report_flag.is_none()
                && other.departure.abs() <= MAX_BUDDY_FACTOR * other.threshold
            {
                let span = if other.obs.kind == ObsType::Gps { 0.5 * TIME_WINDOW } else { TIME_WINDOW };
                let temporal_weight = (1.0 - (other.obs.seconds - own.obs.seconds).abs() / span).max(0.0);
                let weight = (temporal_weight * correlation(own.obs, other.obs, other.scale)).powi(2);
                (weights, sum) =
                    (weights + weight, sum + weight * other.departure * own.saturation_iwv / other.saturation_iwv);
            }
        }
        let bias = sum / f64::max(weights, 1.0);
        let threshold = (1.0 - 0.2 * f64::min(tightening * weights, 1.0)) * own.threshold + 0.5 * bias.abs();
        ((own.departure - bias).abs() > threshold).then_some(Failure { index: own.index, has_buddies: weights > 0.0 })
    };
    let suspects = buddies
        .iter()
        .filter(|own| own.departure.abs() > ACCEPTANCE_FACTOR * own.threshold && due.binary_search(&own.index).is_ok());
    suspects.filter_map(check_one).collect()
}

/// Flags the surface pressures and the IWV of the `due` reports that fail. Collective.
pub fn check(observations: &mut [Observation], due: &[usize], background: Background, ranks: &Ranks) {
    let limits = &background.settings.thresholds;
    let collect_departures =
        |has: fn(&Observation) -> bool, find: &(dyn Fn(&Observation, ModelColumn) -> Option<[f64; 2]> + Sync)| {
            let is_recent = |n: usize| {
                (observations[n].seconds - background.time).abs() <= TIME_WINDOW || due.binary_search(&n).is_ok()
            };
            let count = if due.iter().any(|&n| has(&observations[n])) { observations.len() } else { 0 };
            let chosen: Vec<_> = (0..count)
                .filter(|&n| is_recent(n) && observations[n].is_compared() && has(&observations[n]))
                .collect();
            let message = background.collect(observations, &chosen, ranks, |n, column, message| {
                message.extend(
                    find(&observations[n], column).iter().flat_map(|&[a, b]| [n as Real, a as Real, b as Real]),
                );
            });
            let mut found: Vec<_> =
                message.as_chunks().0.iter().map(|&[n, a, b]| (n as usize, [a, b].map(wide))).collect();
            found.sort_by_key(|&(n, _)| n);
            found
        };
    let (pressures, iwvs) = (
        collect_departures(has_pressure, &|obs, column| pressure_departures(obs, column, background)),
        collect_departures(has_iwv, &iwv_departure),
    );

    let mut rejections = Vec::new();
    for (against_boundary, threshold_factor) in [(false, 1.0), (true, BOUNDARY_CHECK_FACTOR)] {
        let buddy = |&(index, [from_model, from_boundary]): &(usize, [f64; 2])| {
            let (obs, departure) = (&observations[index], if against_boundary { from_boundary } else { from_model });
            Buddy {
                index,
                obs,
                departure,
                threshold: thresholds::pressure_threshold(obs, background, threshold_factor),
                saturation_iwv: 1.0,
                scale: PRESSURE_SCALE,
            }
        };
        let flag = |has_buddies| match (against_boundary, has_buddies) {
            (true, _) => DatumFlag::BoundaryCheck,
            (false, true) => DatumFlag::BuddyCheck,
            (false, false) => DatumFlag::Threshold,
        };
        let failed = failures(&pressures.iter().map(buddy).collect::<Vec<_>>(), due, background.grid, 0.5);
        rejections
            .extend(failed.into_iter().map(|Failure { index, has_buddies }| (index, Pressure, flag(has_buddies))));
    }
    let buddy = |&(index, [departure, saturation_iwv]): &(usize, [f64; 2])| {
        let obs = &observations[index];
        let threshold = (limits.iwv_constant + limits.iwv_fraction * saturation_iwv)
            * thresholds::time_factor(limits, Humidity, background.hours_from(obs));
        let scale = IWV_SCALE
            * if obs.kind == ObsType::Gps { background.settings.nudging.gps_scale_factor.min(1.0) } else { 1.0 };
        Buddy { index, obs, departure, threshold, saturation_iwv, scale }
    };
    let failed = failures(&iwvs.iter().map(buddy).collect::<Vec<_>>(), due, background.grid, 0.2);
    rejections.extend(failed.into_iter().map(|Failure { index, .. }| (index, Humidity, DatumFlag::IwvCheck)));
    for (n, variable, flag) in rejections {
        let data = observations[n].levels.iter_mut().flat_map(|level| &mut level.data[variable]);
        data.for_each(|datum| _ = datum.qc_flag.get_or_insert(flag));
    }
}
