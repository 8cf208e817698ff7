//! Decodes the BUFR elements of a subset into reports, whichever template they follow: SYNOP, METAR, ship, buoy, TEMP,
//! PILOT, profiler, aircraft, satellite wind, scatterometer and GPS.

use super::elements::*;
use super::extras::{self, Scope};
use super::platform::Platform;
use super::quality::{is_delay_poor, provider_flags};
use super::subset::{Elements, Subset, first_of};
use super::{ObsType, PerVariable, PrecipitationSum, Reading, Report, standard_pressure};
use crate::calendar::Date;
use crate::formats::table;
use crate::grid::LatLon;
use crate::thermo::exact::ZERO_CELSIUS;

/// The gravity (m/s²) by which the WMO defines the geopotential metre.
const STANDARD_GRAVITY: f64 = 9.806_65;
/// In m/s.
pub const KNOT: f64 = 1852.0 / 3600.0;
/// A thermometer below this height (m) measures the grass temperature, and not that of the screen.
const LOWEST_SCREEN: f64 = 1.0;

/// Adds the reports of a subset, or says why it cannot be used. A report without any value that we use is left out.
pub fn add_reports(subset: &Subset, platform: Platform, reports: &mut Vec<Report>) -> Result<(), String> {
    let station = platform.station(subset);
    let made = make_reports(subset, platform, &station);
    let made = made.map_err(|cause| if station.is_empty() { cause } else { format!("station {station}: {cause}") })?;
    reports.extend(made.into_iter().filter(|report| !is_empty(report)));
    Ok(())
}

fn make_reports(subset: &Subset, platform: Platform, station: &str) -> Result<Vec<Report>, String> {
    let all = subset.all();
    let (kind, code) = platform.types(subset)?;
    let mut report = Report::new(station, kind, code, date(all)?, site(all)?);
    report.correction = subset.header.update;
    report.sonde_type = all.code(SONDE_TYPE).map(|code| code as u16);
    report.elevation = first_of([all.any(GROUND_HEIGHT), all.number(BAROMETER_HEIGHT)]);
    let mut sorted = subset.values.clone();
    sorted.sort_by_key(|value| value.row);
    let (fixed, replicated) = sorted.split_at(sorted.partition_point(|value| value.row == 0));
    let (fixed, rows) = (Elements(fixed), replicated.chunk_by(|a, b| a.row == b.row).map(Elements));
    match kind {
        ObsType::Synop | ObsType::Buoy => add_surface(&mut report, platform, all),
        ObsType::Temp | ObsType::Pilot => add_profile(&mut report, platform, fixed, rows)?,
        ObsType::Aircraft => return flight(report, platform, fixed, rows),
        ObsType::SatelliteWind => report.levels.push(Reading { p: all.number(LEVEL_PRESSURE), ..wind(platform, all) }),
        ObsType::Scatterometer => (report.elevation, report.surface) = (0.0, selected_wind_solution(all)),
        ObsType::Gps => add_delay(&mut report, all),
    }
    if matches!(kind, ObsType::Synop | ObsType::Buoy | ObsType::Temp) {
        report.extras.append(&mut extras::at_station(all));
    }
    Ok(vec![report])
}

fn date(all: Elements) -> Result<Date, String> {
    // A buoy may first tell when its position was last known: time significance 26.
    let own = all.qualified(&[YEAR], &[TIME_SIGNIFICANCE]).find(|&(_, meaning)| all.number_at(meaning) != 26.0);
    let start = own.map(|(at, _)| at).or_else(|| all.positions(YEAR).next());
    let start = start.ok_or("it has no time")?;
    // A `cdfin_*` file need not keep the order of a template.
    let from_year = Elements(&all.0[start..]);
    let part = |n: u32| if from_year.has(&[YEAR + n]) { from_year.code(YEAR + n) } else { all.code(YEAR + n) };
    let [Some(year), Some(month), Some(day), Some(hour), Some(minute), second] = [0, 1, 2, 3, 4, 5].map(part) else {
        return Err("its time is missing".into());
    };
    table::date([year, month, day, hour, minute, second.unwrap_or(0).min(59)])
}

fn site(part: Elements) -> Result<LatLon, String> {
    checked_site(part.any(LATITUDE), part.any(LONGITUDE))
}

/// With a longitude from -180 to 180.
pub fn checked_site(lat: f64, lon: f64) -> Result<LatLon, String> {
    if lat.is_nan() || lon.is_nan() {
        Err("its position is missing".into())
    } else if lat.abs() > 90.0 || !(-180.0..=360.0).contains(&lon) {
        Err(format!("latitude {lat} and longitude {lon} are not on the globe"))
    } else {
        Ok(LatLon { lat, lon: if lon > 180.0 { lon - 360.0 } else { lon } })
    }
}

fn wind(platform: Platform, part: Elements) -> Reading {
    let (u, v) = (part.number(EASTWARD_WIND), part.number(NORTHWARD_WIND));
    let direction = first_of([part.any(DIRECTION), (-u).atan2(-v).to_degrees().rem_euclid(360.0)]);
    let speed = first_of([part.any(SPEED), part.number(SPEED_KNOTS) * KNOT, part.number(SPEED_KM_H) / 3.6, u.hypot(v)]);
    Reading { direction, speed, provider_flags: provider_flags(platform, part), ..Reading::NONE }
}

/// The wind, temperature and humidity of a level.
fn air(platform: Platform, part: Elements) -> Reading {
    let or_celsius = |kelvin, celsius| first_of([part.any(kelvin), part.number(celsius) + ZERO_CELSIUS]);
    let t = match platform {
        Platform::Rass => part.number(VIRTUAL_TEMPERATURE),
        _ => or_celsius(TEMPERATURE, TEMPERATURE_CELSIUS),
    };
    Reading {
        t,
        dew_point: or_celsius(DEW_POINT, DEW_POINT_CELSIUS),
        relative_humidity: part.any(HUMIDITY) / 100.0,
        // Aircraft without a sensor send 0.
        mixing_ratio: Some(part.number(MIXING_RATIO)).filter(|&ratio| ratio > 0.0).unwrap_or(f64::NAN),
        ..wind(platform, part)
    }
}

fn height(part: Elements) -> f64 {
    first_of([part.any(LEVEL_HEIGHT), part.any(GEOPOTENTIAL) / STANDARD_GRAVITY])
}

fn has_air(reading: &Reading) -> bool {
    let Reading { speed, t, dew_point, relative_humidity, mixing_ratio, .. } = *reading;
    !first_of([speed, t, dew_point, relative_humidity, mixing_ratio]).is_nan()
}

fn is_measured(reading: &Reading) -> bool {
    has_air(reading) || !(reading.p + reading.z).is_nan()
}

pub fn is_empty(report: &Report) -> bool {
    !report.surface.iter().chain(&report.levels).any(is_measured)
        && report.rain.is_empty()
        && (report.extras.is_empty() || !matches!(report.kind, ObsType::Synop | ObsType::Buoy))
        && first_of([report.tendency, report.zenith_delay, report.water_vapour]).is_nan()
}

fn add_surface(report: &mut Report, platform: Platform, all: Elements) {
    let (is_on_land, of_air) =
        (matches!(platform, Platform::Land | Platform::Metar), [TEMPERATURE, DEW_POINT].concat());
    let is_low = |sensor| is_on_land && all.number_at(sensor) < LOWEST_SCREEN;
    let at_grass: Vec<_> =
        all.qualified(&of_air, &[SENSOR_HEIGHT]).filter_map(|(at, sensor)| is_low(sensor).then_some(at)).collect();
    let screen: Vec<_> =
        (0..all.0.len()).filter(|at| at_grass.binary_search(at).is_err()).map(|at| all.0[at]).collect();
    let mut reading = air(platform, Elements(&screen));
    // North is 360 degrees; 0 with a speed is WMO's mark of a variable wind.
    if platform != Platform::Buoy && reading.direction == 0.0 && reading.speed > 0.0 {
        reading.direction = f64::NAN;
    }
    let (station, barometer) = (all.number(STATION_PRESSURE), all.number(BAROMETER_HEIGHT));
    // A ship's barometer may be 30 m above the sea.
    let ground = if platform == Platform::Ship { f64::NAN } else { report.elevation };
    let choices = [
        (station, first_of([barometer, ground])),
        (all.number(SEA_LEVEL_PRESSURE), 0.0),
        (all.number(LEVEL_PRESSURE), height(all)),
        (station_pressure_of_qnh(all.number(ALTIMETER_SETTING), ground), ground),
        (station, if platform == Platform::Buoy { 0.0 } else { report.elevation }),
    ];
    (reading.p, reading.z) = choices.into_iter().find(|(p, z)| !(p + z).is_nan()).unwrap_or((f64::NAN, f64::NAN));
    if !is_on_land {
        report.elevation = first_of([all.any(GROUND_HEIGHT), 0.0]);
    }
    (report.surface, report.tendency, report.rain) = (Some(reading), all.number(TENDENCY), rain(all));
}

/// The station pressure (Pa) at the height `z` (m) of an airport, from its QNH, which is that pressure reduced to sea
/// level through the ICAO standard atmosphere.
fn station_pressure_of_qnh(qnh: f64, z: f64) -> f64 {
    let standard_height = 44_330.77 * (1.0 - (qnh / standard_pressure(0.0)).powf(0.190_263));
    standard_pressure(standard_height + z)
}

fn rain(all: Elements) -> Vec<PrecipitationSum> {
    let with_period = |(at, period): (usize, Option<usize>)| {
        let period = all.0[period?];
        let seconds = period.number.abs() * if period.element == PERIOD_HOURS { 3600.0 } else { 60.0 };
        Some(PrecipitationSum { period: seconds, amount: all.0[at].number })
    };
    let fixed =
        RAIN_SUMS.map(|(element, hours)| PrecipitationSum { period: 3600.0 * hours, amount: all.number(element) });
    let mut sums: Vec<PrecipitationSum> = Vec::new();
    for PrecipitationSum { period, amount } in all.qualified(&[RAIN], PERIOD).filter_map(with_period).chain(fixed) {
        if period > 0.0 && !amount.is_nan() && sums.iter().all(|sum| sum.period != period) {
            // A trace is coded as -0.1.
            sums.push(PrecipitationSum { period, amount: amount.max(0.0) });
        }
    }
    sums
}

fn add_profile<'a>(
    report: &mut Report,
    platform: Platform,
    fixed: Elements,
    rows: impl Iterator<Item = Elements<'a>>,
) -> Result<(), String> {
    let (shared_flags, mut has_lost_level) = (provider_flags(platform, fixed), false);
    for row in rows {
        let z = first_of([height(row), report.elevation + row.number(HEIGHT_ABOVE_STATION)]);
        let mut reading = Reading { p: row.number(LEVEL_PRESSURE), z, ..air(platform, row) };
        reading.provider_flags =
            PerVariable::from_fn(|variable| reading.provider_flags[variable] || shared_flags[variable]);
        if z.is_finite() {
            report.extras.extend(extras::aloft(row, Scope::Height(z)));
        }
        if row.has_flag(SIGNIFICANCE, 18, &[1]) || row.has_flag(OLD_SIGNIFICANCE, 7, &[1]) {
            reading.z = first_of([z, report.elevation]);
            report.surface = Some(report.surface.map_or(reading, |first| merged_surface_level(first, reading)));
        } else if first_of([reading.p, z]).is_nan() {
            has_lost_level |= has_air(&reading);
        } else if is_measured(&reading) && row.has(&[WIND_SPEED, EASTWARD_WIND, VIRTUAL_TEMPERATURE, AIR_TEMPERATURE]) {
            report.levels.push(reading);
        }
    }
    if has_lost_level && report.levels.is_empty() { Err("no level has a pressure or a height".into()) } else { Ok(()) }
}

/// A sonde may give its surface level twice: with the winds, and with the temperatures.
fn merged_surface_level(a: Reading, b: Reading) -> Reading {
    let wind = if a.speed.is_nan() { b } else { a };
    let air = if a.t.is_nan() { b } else { a };
    Reading {
        p: first_of([a.p, b.p]),
        z: a.z,
        direction: wind.direction,
        speed: wind.speed,
        provider_flags: PerVariable::from_fn(|variable| a.provider_flags[variable] || b.provider_flags[variable]),
        ..air
    }
}

/// An aircraft's message becomes one single-level report for each level.
fn flight<'a>(
    report: Report,
    platform: Platform,
    fixed: Elements<'a>,
    rows: impl Iterator<Item = Elements<'a>>,
) -> Result<Vec<Report>, String> {
    let has_level = |part: &Elements| part.has(FLIGHT_LEVEL) || part.has(&[LEVEL_PRESSURE]);
    let levels = if has_level(&fixed) { vec![fixed] } else { rows.filter(has_level).collect() };
    let at_level = |level: Elements| {
        let p = level.find(FLIGHT_LEVEL).map_or(level.number(LEVEL_PRESSURE), |z| standard_pressure(z.number));
        let site = if level.has(LATITUDE) { site(level).ok()? } else { report.site };
        let levels = vec![Reading { p, ..air(platform, level) }];
        let extras = extras::aloft(level, Scope::Pressure(p)).collect();
        (!p.is_nan()).then(|| Report { site, levels, extras, elevation: f64::NAN, ..report.clone() })
    };
    let reports: Vec<_> = levels.into_iter().filter_map(at_level).collect();
    if reports.is_empty() { Err("its flight level is missing".into()) } else { Ok(reports) }
}

/// Of a scatterometer's ambiguous wind solutions, the one that the provider has selected.
fn selected_wind_solution(all: Elements) -> Option<Reading> {
    let chosen = (all.code(SELECTED_WIND_SOLUTION)? as usize).checked_sub(1)?;
    let of = |element| all.positions(element).nth(chosen).map(|at| all.0[at].number);
    let provider_flags = provider_flags(Platform::Scatterometer, all);
    Some(Reading { direction: of(DIRECTION_AT_10_M)?, speed: of(SPEED_AT_10_M)?, provider_flags, ..Reading::NONE })
}

fn add_delay(report: &mut Report, all: Elements) {
    let reading = Reading { p: all.number(STATION_PRESSURE), z: report.elevation, ..air(Platform::Gps, all) };
    report.surface = Some(reading).filter(is_measured);
    if is_delay_poor(all) {
        return;
    }
    let is_slant = |angle| all.number_at(angle) < 89.9;
    if let Some((zenith, _)) = all.qualified(&[DELAY], &[ELEVATION_ANGLE]).find(|&(_, angle)| !is_slant(angle)) {
        [report.zenith_delay, report.delay_error] =
            [DELAY, DELAY_ERROR].map(|element| Elements(&all.0[zenith..]).number(element));
    }
    report.water_vapour = all.number(WATER_VAPOUR);
}
