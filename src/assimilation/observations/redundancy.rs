//! Reports that say the same thing, and the parts of one ascent; sections 3.3.7 and 3.3.8.

use super::{Level, Observation, Reason, Shape, groups};
use crate::config::observations::PRESSURE;
use crate::formats::observations::{Kind, extras};

/// Levels within so many Pa are one.
const SAME_LEVEL: f64 = 100.0;

/// Of each set of twins one stays, and takes from the others what it lacks.
pub fn remove(all: &mut [Observation], gps_centres: &[i32]) {
    all.iter_mut().filter(|one| one.shape == Shape::Profile).for_each(join_levels);
    fn identity(one: &Observation) -> impl Ord {
        let family = if one.is_profiler() {
            one.code
        } else {
            1000 + (one.kind as u16).min(if one.kind == Kind::Pilot { 5 } else { 99 })
        };
        (one.point, one.shape, family, if one.kind == Kind::Gps { "" } else { &*one.station })
    }
    for group in groups(all, Observation::is_compared, identity) {
        for (place, &new) in group.iter().enumerate() {
            let since = all[new].seconds - if all[new].kind == Kind::Aircraft { 900.0 } else { 540.0 };
            let recent = group[..place].iter().rev().take_while(|&&old| all[old].seconds >= since);
            let twins = recent.filter(|&&old| all[old].is_compared() && is_level_with(&all[old], &all[new]));
            let Some(&old) = twins.min_by_key(|&&old| all[old].reason.is_some() != all[new].reason.is_some()) else {
                continue;
            };
            let rank = |n: usize| (rank(&all[n], gps_centres), n);
            let [kept, lost] =
                all.get_disjoint_mut(if rank(old) < rank(new) { [old, new] } else { [new, old] }).expect("they differ");
            if kept.reason.is_some() == lost.reason.is_some() && kept.kind != Kind::Gps {
                complete(kept, lost);
            }
            (lost.reason, lost.levels) = (Some(Reason::Redundant), Vec::new());
        }
    }
}

fn is_level_with(a: &Observation, b: &Observation) -> bool {
    match a.shape {
        Shape::Single => a.levels.iter().zip(&b.levels).all(|(a, b)| (a.p - b.p).abs() < 500.0),
        _ => (a.elevation - b.elevation).abs().max(0.0) <= 10.0,
    }
}

/// The least stays.
fn rank(one: &Observation, gps_centres: &[i32]) -> [i64; 7] {
    let lacks_delay = one.kind == Kind::Gps && one.data().all(|(.., datum)| datum.value[1].is_nan());
    let centre = gps_centres.iter().position(|&centre| one.kind == Kind::Gps && centre == i32::from(one.code % 100));
    [
        one.reason.is_some().into(),
        (one.kind == Kind::Pilot).into(),
        lacks_delay.into(),
        centre.unwrap_or(gps_centres.len()) as i64,
        -i64::from(one.correction),
        -(one.levels.len() as i64),
        (1e6 * one.delay_error.min(1.0)) as i64,
    ]
}

fn complete(kept: &mut Observation, lost: &mut Observation) {
    if kept.shape == Shape::Profile || kept.levels.is_empty() {
        kept.levels.append(&mut lost.levels);
        join_levels(kept);
    } else if let Some(mut other) = lost.levels.pop() {
        other.data[PRESSURE].take_if(|_| lost.kind == Kind::Temp && kept.levels[0].sound(PRESSURE).is_some());
        fill(&mut kept.levels[0], &other);
    }
    kept.base = kept.base.or(lost.base);
    kept.tendency = if kept.tendency.is_nan() { lost.tendency } else { kept.tendency };
    kept.rain.append(&mut lost.rain);
    extras::merge(&mut kept.extras, lost.extras.drain(..));
}

fn fill(level: &mut Level, other: &Level) {
    for variable in 0..4 {
        if level.data[variable].is_none() || (level.sound(variable).is_none() && other.sound(variable).is_some()) {
            level.data[variable] = other.data[variable];
        }
    }
}

/// Sorts the levels and makes one of those that nearly coincide. A standard level keeps its pressure and its data.
fn join_levels(one: &mut Observation) {
    one.levels.sort_by(|a, b| b.p.total_cmp(&a.p));
    one.levels.dedup_by(|upper, lower| {
        let is_same = lower.p - upper.p <= SAME_LEVEL && lower.height.is_some() == upper.height.is_some();
        if is_same {
            if upper.is_standard() && !lower.is_standard() {
                std::mem::swap(upper, lower);
            }
            fill(lower, upper);
        }
        is_same
    });
}
