//! The redundancy check, which removes duplicate reports, and the merging of the parts A to D of a TEMP or PILOT;
//! sections 3.3.7 and 3.3.8.

use std::cmp::Reverse;

use super::{Observation, ObservedLevel, ObservedValue, ReportClass, ReportFlag, groups};
use crate::config::observations::{Pressure, Variable};
use crate::formats::observations::{ObsType, extras};

/// Levels within this pressure difference (Pa) are merged.
const SAME_LEVEL: f64 = 100.0;

/// Of two redundant reports, the preferred one stays and takes from the other the data that it lacks. They are
/// redundant if they share station and grid point, and lie within 9 minutes (aircraft: 15) and at the same height.
pub fn remove(observations: &mut [Observation], gps_centres: &[i32]) {
    observations.iter_mut().filter(|obs| obs.class == ReportClass::MultiLevel).for_each(merge_levels);
    fn identity(obs: &Observation) -> impl Ord {
        let family = if obs.is_profiler() {
            obs.code
        } else {
            1000 + (obs.kind as u16).min(if obs.kind == ObsType::Pilot { 5 } else { 99 })
        };
        (obs.point, obs.class, family, if obs.kind == ObsType::Gps { "" } else { &*obs.station })
    }
    for group in groups(observations, Observation::is_compared, identity) {
        for (position, &new) in group.iter().enumerate() {
            let since =
                observations[new].seconds - if observations[new].kind == ObsType::Aircraft { 900.0 } else { 540.0 };
            let recent = group[..position].iter().rev().take_while(|&&old| observations[old].seconds >= since);
            let duplicates = recent.filter(|&&old| {
                observations[old].is_compared() && is_at_same_height(&observations[old], &observations[new])
            });
            let Some(&old) = duplicates
                .min_by_key(|&&old| observations[old].report_flag.is_some() != observations[new].report_flag.is_some())
            else {
                continue;
            };
            let rank = |n: usize| (rank(&observations[n], gps_centres), n);
            let [kept, redundant] = observations
                .get_disjoint_mut(if rank(old) < rank(new) { [old, new] } else { [new, old] })
                .expect("they differ");
            if kept.report_flag.is_some() == redundant.report_flag.is_some() && kept.kind != ObsType::Gps {
                supplement(kept, redundant);
            }
            (redundant.report_flag, redundant.levels) = (Some(ReportFlag::Redundant), Vec::new());
        }
    }
}

/// Within 5 hPa for single-level reports, and else within 10 m of station height.
fn is_at_same_height(a: &Observation, b: &Observation) -> bool {
    match a.class {
        ReportClass::SingleLevel => a.levels.iter().zip(&b.levels).all(|(a, b)| (a.p - b.p).abs() < 500.0),
        _ => (a.elevation - b.elevation).abs().max(0.0) <= 10.0,
    }
}

/// The criteria for choosing between redundant reports, the most important first. The lesser rank is preferred.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    is_passive: bool,
    is_pilot: bool,
    lacks_delay: bool,
    /// The position of a GPS processing centre in the order of preference.
    centre: usize,
    correction: Reverse<u8>,
    level_count: Reverse<usize>,
    /// In µm.
    delay_error: i64,
}

fn rank(obs: &Observation, gps_centres: &[i32]) -> Rank {
    let is_delay = |value| matches!(value, ObservedValue::Gps { zenith_delay, .. } if !zenith_delay.is_nan());
    let lacks_delay = obs.kind == ObsType::Gps && !obs.data().any(|entry| is_delay(entry.datum.value));
    let centre = gps_centres.iter().position(|&centre| obs.kind == ObsType::Gps && centre == i32::from(obs.code % 100));
    Rank {
        is_passive: obs.report_flag.is_some(),
        is_pilot: obs.kind == ObsType::Pilot,
        lacks_delay,
        centre: centre.unwrap_or(gps_centres.len()),
        correction: Reverse(obs.correction),
        level_count: Reverse(obs.levels.len()),
        delay_error: (1e6 * obs.delay_error.min(1.0)) as i64,
    }
}

/// Supplements the report that is `kept` with data of the redundant one.
fn supplement(kept: &mut Observation, redundant: &mut Observation) {
    if kept.class == ReportClass::MultiLevel || kept.levels.is_empty() {
        kept.levels.append(&mut redundant.levels);
        merge_levels(kept);
    } else if let Some(mut other) = redundant.levels.pop() {
        other
            .data
            .pressure
            .take_if(|_| redundant.kind == ObsType::Temp && kept.levels[0].screened_value(Pressure).is_some());
        supplement_level(&mut kept.levels[0], &other);
    }
    kept.near_surface_pressure = kept.near_surface_pressure.or(redundant.near_surface_pressure);
    kept.tendency = if kept.tendency.is_nan() { redundant.tendency } else { kept.tendency };
    kept.rain.append(&mut redundant.rain);
    extras::merge(&mut kept.extras, redundant.extras.drain(..));
}

/// Takes from the `other` level the data that are missing, or flagged here and not there.
fn supplement_level(level: &mut ObservedLevel, other: &ObservedLevel) {
    for variable in Variable::ALL {
        if level.data[variable].is_none()
            || (level.screened_value(variable).is_none() && other.screened_value(variable).is_some())
        {
            level.data[variable] = other.data[variable];
        }
    }
}

/// Sorts the levels and merges those that nearly coincide. A standard level keeps its pressure and its data.
fn merge_levels(obs: &mut Observation) {
    obs.levels.sort_by(|a, b| b.p.total_cmp(&a.p));
    obs.levels.dedup_by(|upper, lower| {
        let is_same = lower.p - upper.p <= SAME_LEVEL && lower.height.is_some() == upper.height.is_some();
        if is_same {
            if upper.is_standard() && !lower.is_standard() {
                std::mem::swap(upper, lower);
            }
            supplement_level(lower, upper);
        }
        is_same
    });
}
