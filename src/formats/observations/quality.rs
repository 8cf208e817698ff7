//! The data provider's quality flags; COSMO's documentation, part III, section 3.3.4. That gives no limits, so those
//! here are ours.

use super::PerVariable;
use super::elements::*;
use super::platform::Platform;
use super::subset::Elements;

/// The coarsest precision (K) of a temperature that is used. Aircraft that are in daily use declare 1 K.
const COARSEST_TEMPERATURE: f64 = 1.0;
/// The least signal-to-noise ratio (dB) of a profiler.
const WEAKEST_SIGNAL: f64 = -25.0;
/// The greatest standard deviation (m/s) of a radar's radial winds about its VAD fit.
const WIDEST_SCATTER: f64 = 2.0;

/// Whether the provider flags wind, pressure, temperature and humidity as suspect. The numbers are entries of WMO's
/// code and flag tables.
pub fn provider_flags(platform: Platform, part: Elements) -> PerVariable<bool> {
    let is_suspect = |lists: &[&[Element]]| lists.iter().any(|list| part.find(list).is_some_and(|x| x.is_suspect));
    let everything = part.code(QUALITY) == Some(1)
        || part.code(BUOY_LOCATION_QUALITY) == Some(2)
        || part.has_flag(PROFILER_FLAGS, 4, &[1, 2])
        || part.number(SIGNAL_TO_NOISE) < WEAKEST_SIGNAL;
    let is_unsteady = matches!(part.code(FLIGHT_PHASE), Some(0..=2 | 8 | 10 | 12 | 14));
    let wind = is_suspect(&[DIRECTION, SPEED, &[EASTWARD_WIND]])
        || part.code(ROLL_ANGLE_QUALITY) == Some(1)
        || is_unsteady
        || platform == Platform::Radar && part.number(SPEED_DEVIATION) > WIDEST_SCATTER
        // Too little signal, failed checks, land, ice or rain.
        || part.has_flag(WIND_CELL_FLAGS, 24, &[1, 5, 6, 7, 8, 9, 10, 14]);
    let pressure = is_suspect(&[&[STATION_PRESSURE, SEA_LEVEL_PRESSURE, LEVEL_PRESSURE]])
        || matches!(part.code(ELEVATION_QUALITY), Some(4 | 8));
    let temperature =
        is_suspect(&[TEMPERATURE, &[VIRTUAL_TEMPERATURE]]) || part.number(TEMPERATURE_PRECISION) > COARSEST_TEMPERATURE;
    let humidity =
        is_suspect(&[DEW_POINT, HUMIDITY, &[MIXING_RATIO]]) || matches!(part.code(MOISTURE_QUALITY), Some(1..=62));
    PerVariable { wind, pressure, temperature, humidity }.map(|own| own || everything)
}

pub fn is_delay_poor(part: Elements) -> bool {
    part.has_flag(GNSS_FLAGS, 10, &[1])
}
