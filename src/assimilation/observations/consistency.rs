//! The internal consistency checks of a multi-level report: for superadiabatic lapse rates, and for wind speed shear
//! and directional shear; section 3.3.6.

use super::{DatumFlag, Observation};
use crate::config::observations::{Humidity, Temperature, Wind};
use crate::field::{Real, wide};
use crate::thermo::exner;

/// The allowed decrease of potential temperature across a layer whose base lies below a pressure level.
struct SuperadiabaticLimit {
    hpa: f64,
    kelvin: f64,
}

/// Table 3.1.
const SUPERADIABATIC: [SuperadiabaticLimit; 6] = [
    SuperadiabaticLimit { hpa: 1000.0, kelvin: 4.5 },
    SuperadiabaticLimit { hpa: 850.0, kelvin: 3.5 },
    SuperadiabaticLimit { hpa: 700.0, kelvin: 2.5 },
    SuperadiabaticLimit { hpa: 500.0, kelvin: 1.5 },
    SuperadiabaticLimit { hpa: 400.0, kelvin: 1.0 },
    SuperadiabaticLimit { hpa: 0.0, kelvin: 0.5 },
];
/// The greatest sum of the speeds (m/s) at two standard levels whose directions differ by over 30, 40, ... 90 degrees,
/// from 700 to 200 hPa; table 3.2.
const MAX_SPEED_SUMS_MID_LEVELS: [f64; 7] = [110.0, 84.0, 77.0, 70.0, 63.0, 52.0, 50.0];
/// The same at other pressures.
const MAX_SPEED_SUMS_ELSEWHERE: [f64; 7] = [72.0, 61.0, 57.0, 53.0, 49.0, 46.0, 41.0];

/// A level with a temperature.
struct ThetaLevel {
    index: usize,
    p: f64,
    theta: f64,
}

pub fn check(profile: &mut Observation) {
    check_lapse_rate(profile);
    if !profile.is_profiler() {
        check_shear(profile);
    }
}

/// Of a superadiabatic layer's two levels, the one that also disagrees with the next level beyond is flagged; if that
/// does not decide, both are.
fn check_lapse_rate(profile: &mut Observation) {
    let theta = |(n, level): (usize, &super::ObservedLevel)| {
        Some(ThetaLevel {
            index: n,
            p: level.p,
            theta: level.screened_value(Temperature)?[0] / wide(exner(level.p as Real)),
        })
    };
    let known: Vec<_> = profile.levels.iter().enumerate().filter_map(theta).collect();
    let is_superadiabatic = |lower: usize, upper: usize| {
        let (below, above) = (known.get(lower)?, known.get(upper)?);
        Some(above.theta < below.theta - SUPERADIABATIC.iter().find(|limit| below.p > 100.0 * limit.hpa)?.kelvin)
    };
    for n in (0..known.len()).filter(|&n| is_superadiabatic(n, n + 1) == Some(true)) {
        let wrong = match (is_superadiabatic(n.wrapping_sub(1), n + 1), is_superadiabatic(n, n + 2)) {
            (Some(true), Some(false)) => n + 1..n + 2,
            (Some(false), Some(true)) => n..n + 1,
            _ => n..n + 2,
        };
        for &ThetaLevel { index: level, .. } in &known[wrong] {
            [Temperature, Humidity]
                .into_iter()
                .for_each(|variable| profile.levels[level].flag_datum(variable, DatumFlag::LapseRate));
        }
    }
}

/// Flags the winds from one standard level to the next if `|V_1 - V_2| > 20.6 + 0.275 (V_1 + V_2)` in m/s, or if the
/// direction turns too much for their speeds.
fn check_shear(profile: &mut Observation) {
    let standard = profile.levels.iter().enumerate().filter(|(_, level)| level.is_standard());
    let winds: Vec<_> = standard.map(|(n, level)| (n, level.p, level.screened_value(Wind))).collect();
    for pair in winds.windows(2) {
        let [(lower, p, Some([u, v])), (upper, _, Some([x, y]))] = *pair else { continue };
        let ([speed_below, speed_above], direction_change) =
            ([u.hypot(v), x.hypot(y)], (u * y - v * x).atan2(u * x + v * y).abs().to_degrees());
        let (sum, limits) = (
            speed_below + speed_above,
            if (20_000.0..=70_000.0).contains(&p) { MAX_SPEED_SUMS_MID_LEVELS } else { MAX_SPEED_SUMS_ELSEWHERE },
        );
        let turns_too_much =
            limits.iter().zip(3..).any(|(&limit, tens)| direction_change > 10.0 * f64::from(tens) && sum > limit);
        if (speed_below - speed_above).abs() > 20.6 + 0.275 * sum || turns_too_much {
            profile.levels[lower..=upper].iter_mut().for_each(|level| level.flag_datum(Wind, DatumFlag::Shear));
        }
    }
}
