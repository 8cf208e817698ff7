//! The processing of each aircraft's reports together: the flight track check, the construction of piecewise vertical
//! profiles, thinning, and the reduction of the vertical correlation scale; section 3.4.

use super::flight_track::{TrackPoint, is_stuck, off_track};
use super::{Observation, ProfileLevel, ReportClass, ReportFlag, Screening, distance, groups};
use crate::config::observations::{PerVariable, SurfaceKind, Variable};
use crate::formats::observations::{ObsType, standard_pressure};

/// A profile's reports lie within this many seconds of its lowest.
const PROFILE_TIME: f64 = 900.0;
/// The widest gap (Pa) between a profile's levels.
const PROFILE_GAP: f64 = 5500.0;
/// The least number of levels in a profile.
const PROFILE_LEVELS: usize = 4;
/// A report is thinned if an active one precedes it within this time (s) and this pressure difference (Pa).
const THINNING_TIME: f64 = 240.0;
const THINNING_PRESSURE: f64 = 500.0;
/// s_r of eq. 3.29: the distance (m) at which the horizontal weight is 1/2.
const HALF_WEIGHT_DISTANCE: f64 = 135e3;
/// The vertical correlation scales in ln p that are assumed when the namelist gives them in θ.
const DEFAULT_VERTICAL_SCALES: PerVariable<f64> =
    PerVariable { wind: 0.577, pressure: 0.577, temperature: 0.2, humidity: 0.2 };
/// Many aircraft share this identifier, so it has no flight track.
const SHARED_NAME: &str = "BBX";

pub fn process(observations: &mut Vec<Observation>, screening: &Screening) {
    let selection = &screening.settings.selection;
    let is_flying =
        |obs: &Observation| obs.kind == ObsType::Aircraft && obs.report_flag.is_none() && !obs.levels.is_empty();
    for mut flight in groups(observations, is_flying, |obs| &obs.station) {
        order_simultaneous(&mut flight, observations);
        if !observations[flight[0]].station.starts_with(SHARED_NAME) {
            check_track(&flight, observations);
        }
        flight.retain(|&n| observations[n].report_flag.is_none());
        let first_profile = observations.len();
        make_profiles(&flight, observations, selection.profile_radius);
        thin(&flight, observations);
        flight.retain(|&n| observations[n].report_flag.is_none());
        flight.extend(first_profile..observations.len());
        if selection.reduces_vertical_scales {
            reduce_vertical_scales(&mut flight, observations, screening);
        }
    }
}

fn pressure(obs: &Observation) -> f64 {
    obs.levels[0].p
}

/// Sorts reports of the same time by pressure, in the direction from the report before them to the report after them.
fn order_simultaneous(flight: &mut [usize], observations: &[Observation]) {
    let (given, mut start) = (flight.to_vec(), 0);
    for same in flight.chunk_by_mut(|&a, &b| observations[a].seconds == observations[b].seconds) {
        let end = start + same.len();
        let [before, after] = [start.saturating_sub(1), end.min(given.len() - 1)]
            .map(|position| pressure(&observations[given[position]]));
        same.sort_by(|&a, &b| {
            ((after - before) * pressure(&observations[a])).total_cmp(&((after - before) * pressure(&observations[b])))
        });
        start = end;
    }
}

fn check_track(flight: &[usize], observations: &mut [Observation]) {
    // All times are made positive, so that a negative time marks a track that is read backward.
    let origin = observations[flight[0]].seconds - 60.0;
    let point = |&n: &usize| TrackPoint {
        minutes: (observations[n].seconds - origin) / 60.0,
        site: observations[n].site,
        hpa: pressure(&observations[n]) / 100.0,
    };
    let track: Vec<_> = flight.iter().map(point).collect();
    if is_stuck(&track) {
        flight.iter().for_each(|&n| observations[n].report_flag = Some(ReportFlag::StuckPosition));
    } else {
        off_track(&track)
            .into_iter()
            .for_each(|position| observations[flight[position]].report_flag = Some(ReportFlag::FlightTrack));
    }
}

/// Joins single-level reports within `radius` (m) of the lowest into multi-level reports; section 3.4.2.
fn make_profiles(flight: &[usize], observations: &mut Vec<Observation>, radius: f64) {
    let mut upward = flight.to_vec();
    upward.sort_by(|&a, &b| pressure(&observations[b]).total_cmp(&pressure(&observations[a])));
    for (position, &base) in upward.iter().enumerate().filter(|_| radius > 0.0) {
        let (mut members, mut top) = (vec![base], pressure(&observations[base]));
        for &n in upward[position + 1..].iter().take_while(|_| observations[base].report_flag.is_none()) {
            let (obs, rise) = (&observations[n], top - pressure(&observations[n]));
            let is_near = || {
                (obs.seconds - observations[base].seconds).abs() <= PROFILE_TIME
                    && distance(obs.site, observations[base].site) <= radius
            };
            if rise > PROFILE_GAP {
                break;
            } else if rise > 0.0 && obs.report_flag.is_none() && is_near() {
                members.push(n);
                top = pressure(obs);
            }
        }
        if members.len() >= PROFILE_LEVELS {
            let levels = members.iter().map(|&n| observations[n].levels[0]).collect();
            let extras = members.iter().flat_map(|&n| observations[n].extras.iter().copied()).collect();
            observations.push(Observation {
                class: ReportClass::MultiLevel,
                is_derived: true,
                levels,
                extras,
                ..observations[base].clone()
            });
            for (level, n) in members.into_iter().enumerate() {
                (observations[n].report_flag, observations[n].part_of) =
                    (Some(ReportFlag::InProfile), Some(ProfileLevel { profile: observations.len() - 1, level }));
            }
        }
    }
}

/// Sets reports passive that follow another closely at nearly the same pressure; section 3.4.3.
fn thin(flight: &[usize], observations: &mut [Observation]) {
    for (position, &n) in flight.iter().enumerate() {
        let recent = flight[..position]
            .iter()
            .rev()
            .map(|&before| &observations[before])
            .take_while(|before| observations[n].seconds - before.seconds <= THINNING_TIME);
        let mut active = recent.filter(|before| before.report_flag.is_none());
        if active.any(|before| (pressure(before) - pressure(&observations[n])).abs() < THINNING_PRESSURE) {
            observations[n].report_flag.get_or_insert(ReportFlag::Thinned);
        }
    }
}

/// Reduces the vertical correlation scales s_p between reports that lie above each other; eqs. 3.29 and 3.30:
///
/// `w_c = 1 - (1 - min(s_red / s_p, 1)) exp(-(Δt / s_t)² - (Δr / s_r)²)`, with `s_red = Δp / (2 p √(ln 2))`.
fn reduce_vertical_scales(flight: &mut [usize], observations: &mut [Observation], screening: &Screening) {
    let (half_time, upper_air) =
        (0.5 * screening.settings.windows.aircraft.after, &screening.settings.nudging.upper_air);
    let vertical_scales =
        if upper_air.surfaces == SurfaceKind::Isentropes { DEFAULT_VERTICAL_SCALES } else { upper_air.vertical_scale };
    let half_levels: Vec<_> = screening.orography.half_levels.iter().map(|&z| standard_pressure(z)).collect();
    let thickness = |p: f64| {
        let below = half_levels.partition_point(|&level| level < p).clamp(1, half_levels.len() - 1);
        half_levels[below] - half_levels[below - 1]
    };
    flight.sort_by(|&a, &b| observations[a].seconds.total_cmp(&observations[b].seconds));
    for (position, &first) in flight.iter().enumerate() {
        for &second in &flight[position + 1..] {
            let dt_over_scale = (observations[second].seconds - observations[first].seconds) / half_time.max(1.0);
            if dt_over_scale > 3.0 {
                break;
            }
            let [lower, upper] = if pressure(&observations[first]) > pressure(&observations[second]) {
                [first, second]
            } else {
                [second, first]
            };
            let (top, bottom) =
                (observations[lower].levels.last().expect("it has levels").p, pressure(&observations[upper]));
            let overlap = (-dt_over_scale * dt_over_scale
                - (distance(observations[first].site, observations[second].site) / HALF_WEIGHT_DISTANCE).powi(2))
            .exp();
            let middle = 0.5 * (top + bottom);
            let reduced_scale = (top - bottom).max(thickness(middle)) / (2.0 * middle * std::f64::consts::LN_2.sqrt());
            for variable in Variable::ALL.into_iter().filter(|_| top > bottom) {
                let factor = (1.0 - (1.0 - (reduced_scale / vertical_scales[variable]).min(1.0)) * overlap) as f32;
                let downward = &mut observations[upper].scale_factors[variable].downward;
                *downward = downward.min(factor);
                let upward = &mut observations[lower].scale_factors[variable].upward;
                *upward = upward.min(factor);
            }
        }
    }
}
