//! The reports of each aircraft together: their track, profiles, thinning and vertical scales; section 3.4.

use super::track::{Fix, is_stuck, strays};
use super::{Admission, Observation, Reason, Shape, distance, groups};
use crate::config::observations::Surfaces;
use crate::formats::observations::{Kind, standard_pressure};

/// A profile spans at most so many seconds from its base, has no wider gap (Pa), and has at least so many levels.
const PROFILE_TIME: f64 = 900.0;
const PROFILE_GAP: f64 = 5500.0;
const PROFILE_LEVELS: usize = 4;
/// A report this near (s, Pa) to the one before is thinned.
const THINNING: [f64; 2] = [240.0, 500.0];
/// Where the horizontal weight is a half (m).
const HALF_DISTANCE: f64 = 135e3;
/// The vertical scales in the logarithm of pressure, which stand in for those along isentropes.
const USUAL_DEPTHS: [f64; 4] = [0.577, 0.577, 0.2, 0.2];
/// Many aircraft share this name.
const SHARED_NAME: &str = "BBX";

pub fn process(all: &mut Vec<Observation>, admission: &Admission) {
    let selection = &admission.settings.selection;
    let is_flying = |one: &Observation| one.kind == Kind::Aircraft && one.reason.is_none() && !one.levels.is_empty();
    for mut flight in groups(all, is_flying, |one| &one.station) {
        order_simultaneous(&mut flight, all);
        if !all[flight[0]].station.starts_with(SHARED_NAME) {
            check_track(&flight, all);
        }
        flight.retain(|&n| all[n].reason.is_none());
        let first_profile = all.len();
        make_profiles(&flight, all, selection.profile_radius);
        thin(&flight, all);
        flight.retain(|&n| all[n].reason.is_none());
        flight.extend(first_profile..all.len());
        if selection.narrows_aircraft {
            narrow(&mut flight, all, admission);
        }
    }
}

fn pressure(one: &Observation) -> f64 {
    one.levels[0].p
}

/// Reports of the same minute go from the pressure before them to that after them.
fn order_simultaneous(flight: &mut [usize], all: &[Observation]) {
    let (given, mut start) = (flight.to_vec(), 0);
    for same in flight.chunk_by_mut(|&a, &b| all[a].seconds == all[b].seconds) {
        let end = start + same.len();
        let [before, after] =
            [start.saturating_sub(1), end.min(given.len() - 1)].map(|place| pressure(&all[given[place]]));
        same.sort_by(|&a, &b| {
            ((after - before) * pressure(&all[a])).total_cmp(&((after - before) * pressure(&all[b])))
        });
        start = end;
    }
}

fn check_track(flight: &[usize], all: &mut [Observation]) {
    // The minutes are positive, so that their sign tells which way the track is being read.
    let origin = all[flight[0]].seconds - 60.0;
    let fix = |&n: &usize| Fix {
        minutes: (all[n].seconds - origin) / 60.0,
        site: all[n].site,
        hpa: pressure(&all[n]) / 100.0,
    };
    let track: Vec<_> = flight.iter().map(fix).collect();
    if is_stuck(&track) {
        flight.iter().for_each(|&n| all[n].reason = Some(Reason::Stuck));
    } else {
        strays(&track).into_iter().for_each(|place| all[flight[place]].reason = Some(Reason::Track));
    }
}

fn make_profiles(flight: &[usize], all: &mut Vec<Observation>, radius: f64) {
    let mut upward = flight.to_vec();
    upward.sort_by(|&a, &b| pressure(&all[b]).total_cmp(&pressure(&all[a])));
    for (place, &base) in upward.iter().enumerate().filter(|_| radius > 0.0) {
        let (mut members, mut top) = (vec![base], pressure(&all[base]));
        for &n in upward[place + 1..].iter().take_while(|_| all[base].reason.is_none()) {
            let (one, rise) = (&all[n], top - pressure(&all[n]));
            let is_near = || {
                (one.seconds - all[base].seconds).abs() <= PROFILE_TIME && distance(one.site, all[base].site) <= radius
            };
            if rise > PROFILE_GAP {
                break;
            } else if rise > 0.0 && one.reason.is_none() && is_near() {
                members.push(n);
                top = pressure(one);
            }
        }
        if members.len() >= PROFILE_LEVELS {
            let levels = members.iter().map(|&n| all[n].levels[0]).collect();
            let extras = members.iter().flat_map(|&n| all[n].extras.iter().copied()).collect();
            all.push(Observation { shape: Shape::Profile, is_derived: true, levels, extras, ..all[base].clone() });
            for (level, n) in members.into_iter().enumerate() {
                (all[n].reason, all[n].part_of) = (Some(Reason::InProfile), Some([all.len() - 1, level]));
            }
        }
    }
}

fn thin(flight: &[usize], all: &mut [Observation]) {
    for (place, &n) in flight.iter().enumerate() {
        let recent = flight[..place]
            .iter()
            .rev()
            .map(|&before| &all[before])
            .take_while(|before| all[n].seconds - before.seconds <= THINNING[0]);
        let mut acting = recent.filter(|before| before.reason.is_none());
        if acting.any(|before| (pressure(before) - pressure(&all[n])).abs() < THINNING[1]) {
            all[n].reason.get_or_insert(Reason::Thinned);
        }
    }
}

/// Shrinks the vertical scales of reports that lie above each other; eqs. 3.29 and 3.30.
fn narrow(flight: &mut [usize], all: &mut [Observation], admission: &Admission) {
    let (half_time, aloft) = (0.5 * admission.settings.windows.aircraft[1], &admission.settings.nudging.aloft);
    let depths = if aloft.surfaces == Surfaces::Isentropes { USUAL_DEPTHS } else { aloft.depth };
    let half_levels: Vec<_> = admission.terrain.half_levels.iter().map(|&z| standard_pressure(z)).collect();
    let thickness = |p: f64| {
        let below = half_levels.partition_point(|&level| level < p).clamp(1, half_levels.len() - 1);
        half_levels[below] - half_levels[below - 1]
    };
    flight.sort_by(|&a, &b| all[a].seconds.total_cmp(&all[b].seconds));
    for (place, &first) in flight.iter().enumerate() {
        for &second in &flight[place + 1..] {
            let apart = (all[second].seconds - all[first].seconds) / half_time.max(1.0);
            if apart > 3.0 {
                break;
            }
            let [lower, upper] =
                if pressure(&all[first]) > pressure(&all[second]) { [first, second] } else { [second, first] };
            let (top, bottom) = (all[lower].levels.last().expect("it has levels").p, pressure(&all[upper]));
            let overlap =
                (-apart * apart - (distance(all[first].site, all[second].site) / HALF_DISTANCE).powi(2)).exp();
            let middle = 0.5 * (top + bottom);
            let reduced = (top - bottom).max(thickness(middle)) / (2.0 * middle * std::f64::consts::LN_2.sqrt());
            for (variable, depth) in depths.iter().enumerate().filter(|_| top > bottom) {
                let factor = (1.0 - (1.0 - (reduced / depth).min(1.0)) * overlap) as f32;
                for (n, side) in [(upper, 0), (lower, 1)] {
                    all[n].narrowing[variable][side] = all[n].narrowing[variable][side].min(factor);
                }
            }
        }
    }
}
