//! The screening of each report by itself: time and area, grid point assignment, switches, whitelist and blacklist,
//! station height limits, the rotation of winds, the conversion and bias correction of humidity, and the gross error
//! checks; sections 3.3.1 to 3.3.6.

use std::ops::RangeInclusive;

use super::assignment::Siting;
use super::{
    Datum, DatumFlag, Observation, ObservedLevel, ObservedValue, Orography, PressureHeight, ReportClass, ReportFlag,
    ScaleFactors, StationLists, rs92,
};
use crate::calendar::Date;
use crate::config::observations::{Humidity, ObservationSettings, PerVariable, Pressure, Variable};
use crate::field::{Real, wide};
use crate::formats::Projection;
use crate::formats::observations::{ObsType, Reading, Report, standard_pressure};
use crate::physics::radiation::Sun;
use crate::thermo::exact::ZERO_CELSIUS;
use crate::thermo::{saturation_pressure, saturation_pressure_ice, vapour_pressure};

/// Code types: of reports from ships, dropsondes and radar (VAD) winds, and the first of those for GPS.
const SHIPS: [u16; 7] = [21, 22, 23, 24, 33, 36, 40];
const DROPSONDE: u16 = 135;
const RADAR_WIND: u16 = 137;
const GPS_CODES: u16 = 800;
/// An aircraft whose identifier starts with one of these is rejected.
const BAD_NAMES: [&str; 4] = ["***", "XXX", "???", "///"];
/// The least pressure (Pa) at which a radiosonde's significant levels are used.
const SIGNIFICANT_LEVEL_TOPS: PerVariable<f64> =
    PerVariable { wind: 20_000.0, pressure: 0.0, temperature: 10_000.0, humidity: 30_000.0 };
/// The same for its standard levels.
const STANDARD_LEVEL_TOPS: PerVariable<f64> =
    PerVariable { wind: 1000.0, pressure: 0.0, temperature: 1000.0, humidity: 30_000.0 };
/// The factor on the distance over which a pressure is extrapolated downward; section 3.3.3.
const DOWNWARD_FACTOR: f64 = 0.25;
/// A radiosonde's pressure is interpolated or extrapolated over less than this height (m).
const MAX_PRESSURE_DISTANCE: f64 = 1000.0;

/// What the screening needs to know of the run.
pub struct Screening<'a> {
    pub settings: &'a ObservationSettings,
    pub orography: &'a Orography,
    pub lists: &'a StationLists,
    pub start: Date,
    /// The observation times (s after the start) that can matter to the run.
    pub period: RangeInclusive<f64>,
    pub has_cloud_ice: bool,
}

impl Observation {
    /// The scaled distance (m) over which a pressure is extrapolated: from the station to the height `z` for which it
    /// is reported, and from there to the model's height `target`.
    pub fn extrapolation_distance(&self, z: f64, target: f64) -> f64 {
        let scaled = |from: f64, to: f64| (to - from).max(DOWNWARD_FACTOR * (from - to));
        let (reduction, rest) = (scaled(self.elevation, z), scaled(z, target));
        match (z - self.elevation) * (z - target) {
            _ if self.kind == ObsType::Temp || self.elevation.is_nan() => rest,
            ..0.0 => reduction + rest,
            _ => reduction.max(rest),
        }
    }
}

impl Screening<'_> {
    /// Screens a report. For a radiosonde or pilot balloon, its surface level becomes a second observation.
    pub fn screen(&self, report: Report) -> Vec<Observation> {
        let class = match report.kind {
            ObsType::Synop | ObsType::Buoy | ObsType::Scatterometer => ReportClass::Surface,
            ObsType::Aircraft | ObsType::SatelliteWind => ReportClass::SingleLevel,
            ObsType::Temp | ObsType::Pilot => ReportClass::MultiLevel,
            ObsType::Gps => ReportClass::Iwv,
        };
        let mut main = self.observation(&report, class, None);
        if class != ReportClass::MultiLevel || !(main.is_compared() || main.report_flag == Some(ReportFlag::Empty)) {
            return vec![main];
        }
        let surface = Observation {
            is_derived: true,
            ..self.observation(&report, ReportClass::Surface, main.near_surface_pressure)
        };
        if main.report_flag == Some(ReportFlag::Empty) && surface.report_flag.is_none() {
            main.report_flag = Some(ReportFlag::SurfaceOnly);
        }
        [main].into_iter().chain(surface.is_compared().then_some(surface)).collect()
    }

    fn observation(
        &self,
        report: &Report,
        class: ReportClass,
        near_surface_pressure: Option<PressureHeight>,
    ) -> Observation {
        let date = Date::new(report.date.parts(), self.start.calendar());
        let is_of_sonde = class == ReportClass::Surface && matches!(report.kind, ObsType::Temp | ObsType::Pilot);
        let mut obs = Observation {
            station: report.station.clone(),
            kind: report.kind,
            code: report.code,
            class,
            seconds: date.map_or(f64::INFINITY, |date| date.seconds_since(self.start) as f64),
            site: report.site,
            elevation: report.elevation,
            point: [0; 2],
            ground: f64::NAN,
            report_flag: None,
            is_derived: false,
            part_of: None,
            levels: Vec::new(),
            correction: report.correction,
            tendency: if report.tendency.abs() <= 4000.0 { report.tendency } else { f64::NAN },
            rain: report.rain.clone(),
            extras: if is_of_sonde { Vec::new() } else { report.extras.clone() },
            delay_error: report.delay_error,
            near_surface_pressure,
            scale_factors: PerVariable::uniform(ScaleFactors { downward: 1.0, upward: 1.0 }),
            earlier: None,
            later: None,
            is_checked: false,
            is_final: false,
        };
        obs.report_flag = self
            .assign_to_grid(&mut obs)
            .and_then(|()| self.convert_levels(&mut obs, report))
            .and_then(|()| self.apply_switches(&obs))
            .err();
        obs.report_flag = obs.report_flag.or(report.is_passive.then_some(ReportFlag::PassiveFile));
        obs
    }

    /// Checks the time, the area and the header, and assigns the report to a grid point.
    fn assign_to_grid(&self, obs: &mut Observation) -> Result<(), ReportFlag> {
        let is_at_sea = matches!(obs.kind, ObsType::Buoy | ObsType::Scatterometer) || SHIPS.contains(&obs.code);
        let siting = match obs.class {
            _ if !self.period.contains(&obs.seconds) => return Err(ReportFlag::Time),
            _ if !self.settings.selection.area.contains(obs.site) => return Err(ReportFlag::Outside),
            ReportClass::SingleLevel => Siting::Aloft,
            ReportClass::MultiLevel if is_at_sea => Siting::SeaSonde,
            _ if is_at_sea => Siting::Sea,
            _ if obs.code == DROPSONDE => Siting::Aloft,
            _ => Siting::Land(obs.elevation),
        };
        obs.point = self.orography.assign(obs.site, siting)?;
        obs.ground = wide(self.orography.ground[[obs.point[1], obs.point[0]]]);
        if is_at_sea && obs.elevation.is_nan() {
            obs.elevation = obs.ground;
        }
        let is_nameless = obs.station.is_empty() || BAD_NAMES.iter().any(|name| obs.station.starts_with(name));
        match obs.class {
            ReportClass::Surface | ReportClass::Iwv if obs.elevation.is_nan() => Err(ReportFlag::NoElevation),
            _ if obs.kind == ObsType::Aircraft && is_nameless => Err(ReportFlag::Identity),
            _ => Ok(()),
        }
    }

    /// Applies the switches of observation types, code types and GPS processing centres, and the whitelists.
    fn apply_switches(&self, obs: &Observation) -> Result<(), ReportFlag> {
        let selection = &self.settings.selection;
        let has_unused_centre = obs.code >= GPS_CODES && !selection.gps_centres.contains(&i32::from(obs.code % 100));
        let is_off = selection.unused_kinds.contains(&obs.kind) || selection.unused_codes.contains(&obs.code);
        if (is_off || has_unused_centre) && selection.exclusion.contains(obs.site) {
            Err(ReportFlag::SwitchedOff)
        } else if !self.lists.is_whitelisted(&obs.station, obs.kind, obs.code) {
            Err(ReportFlag::NotWhitelisted)
        } else {
            Ok(())
        }
    }

    /// Converts the report's levels, corrects their humidity, and applies the blacklist.
    fn convert_levels(&self, obs: &mut Observation, report: &Report) -> Result<(), ReportFlag> {
        let lowest = wide(self.orography.lowest[[obs.point[1], obs.point[0]]]);
        obs.levels = match obs.class {
            ReportClass::Surface => vec![self.surface_level(obs, &report.surface.unwrap_or(Reading::NONE), lowest)],
            ReportClass::Iwv => {
                let (iwv, zenith_delay) = (report.water_vapour as f32, report.zenith_delay as f32);
                let datum = (!iwv.is_nan() || !zenith_delay.is_nan())
                    .then(|| Datum::new(ObservedValue::Gps { iwv, zenith_delay }, None));
                vec![ObservedLevel {
                    p: standard_pressure(obs.elevation),
                    height: Some(obs.elevation),
                    data: PerVariable { humidity: datum, ..PerVariable::uniform(None) },
                }]
            }
            _ => report.levels.iter().filter_map(|reading| self.upper_air_level(obs, reading)).collect(),
        };
        obs.levels.retain(|level| Variable::ALL.into_iter().any(|variable| level.data[variable].is_some()));
        obs.levels.sort_by(|a, b| b.p.total_cmp(&a.p));
        if obs.class == ReportClass::MultiLevel && report.sonde_type.is_some_and(|kind| rs92::TYPES.contains(&kind)) {
            self.correct_humidity(obs);
        }
        let is_blacklisted = self.lists.blacklisted_ranges(&obs.station, obs.kind);
        if obs.class == ReportClass::MultiLevel && obs.kind == ObsType::Temp {
            obs.near_surface_pressure = pressure_near(report, lowest).filter(|&PressureHeight { p, z }| {
                (z - lowest).abs() < MAX_PRESSURE_DISTANCE && !is_blacklisted(Pressure, p)
            });
        }
        for ObservedLevel { p, data, .. } in &mut obs.levels {
            let blacklisted =
                Variable::ALL.into_iter().zip(data.values_mut()).filter(|(variable, _)| is_blacklisted(*variable, *p));
            // The blacklist overrides the flag for station height, because the surface analyses use data with that
            // flag.
            for datum in blacklisted
                .flat_map(|(_, datum)| datum)
                .filter(|datum| datum.screening_flag.is_none_or(|flag| flag == DatumFlag::StationHeight))
            {
                datum.screening_flag = Some(DatumFlag::Blacklisted);
            }
        }
        let has_other_data = !obs.rain.is_empty() || (obs.class == ReportClass::Surface && !obs.extras.is_empty());
        if obs.levels.is_empty() && !has_other_data { Err(ReportFlag::Empty) } else { Ok(()) }
    }

    /// The bias correction of an RS92 radiosonde's humidity. Values that were set to saturation stay.
    fn correct_humidity(&self, obs: &mut Observation) {
        let Some(correction) = self.settings.selection.rs92_correction else { return };
        let sun = Sun::at(self.start, obs.seconds).elevation(obs.site.lat, obs.site.lon);
        let measured = obs.levels.iter_mut().rev().filter_map(|ObservedLevel { p, data, .. }| {
            let (t, datum) = (
                wide(data.temperature?.value.first_component()),
                data.humidity.as_mut().filter(|datum| datum.screening_flag != Some(DatumFlag::Gross))?,
            );
            let ObservedValue::RelativeHumidity(humidity) = &mut datum.value else { return None };
            Some((rs92::SoundingLevel { p: *p, t, humidity: wide(*humidity) / self.ice_to_water_factor(t) }, humidity))
        });
        let (profile, humidities): (Vec<_>, Vec<_>) = measured.unzip();
        for (humidity, factor) in humidities.into_iter().zip(rs92::factors(&profile, sun, correction)) {
            *humidity = if *humidity < 1.0 { saturated_if_near(wide(*humidity) * factor) as f32 } else { 1.0 };
        }
    }

    /// The factor `e_water / e_ice` on a relative humidity below 0 °C, for a model without cloud ice, which saturates
    /// over water where nature does over ice; eq. 3.16. Otherwise 1.
    fn ice_to_water_factor(&self, t: f64) -> f64 {
        let is_raised = !self.has_cloud_ice && t < ZERO_CELSIUS;
        if is_raised { wide(saturation_pressure(t as Real)) / wide(saturation_pressure_ice(t as Real)) } else { 1.0 }
    }

    /// The level of a surface report, with the limits on the station's height. `lowest` is the height (m) of the lowest
    /// model level.
    fn surface_level(&self, obs: &Observation, reading: &Reading, lowest: f64) -> ObservedLevel {
        let is_station_pressure = (reading.z - obs.elevation).abs() < 50.0 && reading.p > 0.0;
        let p = if is_station_pressure { reading.p } else { standard_pressure(obs.elevation) };
        let mut level = ObservedLevel { p, height: Some(obs.elevation), data: self.data(obs, reading, p) };
        let PressureHeight { p: pressure, z } =
            obs.near_surface_pressure.unwrap_or(PressureHeight { p: reading.p, z: reading.z });
        let screening_flag =
            provider_or_gross_flag(reading.provider_flags.pressure, !(1e4..=106_000.0).contains(&pressure));
        level.data.pressure = (pressure + z)
            .is_finite()
            .then(|| Datum::new(ObservedValue::Pressure { p: pressure as f32, z: z as f32 }, screening_flag));
        let (selection, is_on_land) =
            (&self.settings.selection, self.orography.land[[obs.point[1], obs.point[0]]] >= 0.5);
        for variable in Variable::ALL {
            let height_difference = if variable == Pressure {
                obs.extrapolation_distance(z, lowest)
            } else {
                (obs.elevation - obs.ground).abs()
            };
            let highest = selection.max_station_height[variable];
            let is_too_high = if highest == 0.0 { is_on_land } else { obs.elevation > highest };
            if height_difference > selection.max_height_difference[variable] || is_too_high {
                level.flag_datum(variable, DatumFlag::StationHeight);
            }
        }
        level
    }

    /// An upper-air level; `None` if it has neither a pressure nor a height.
    fn upper_air_level(&self, obs: &Observation, reading: &Reading) -> Option<ObservedLevel> {
        let height = reading.p.is_nan().then_some(reading.z);
        let p = Some(height.map_or(reading.p, standard_pressure)).filter(|&p| p > 0.0)?;
        let mut level = ObservedLevel { p, height, data: self.data(obs, reading, p) };
        let tops = if level.is_standard() { STANDARD_LEVEL_TOPS } else { SIGNIFICANT_LEVEL_TOPS };
        for variable in Variable::ALL {
            if reading.provider_flags.pressure || p > 106_000.0 {
                level.flag_datum(
                    variable,
                    if reading.provider_flags.pressure { DatumFlag::Provider } else { DatumFlag::Gross },
                );
            } else if reading.z < obs.elevation {
                level.flag_datum(variable, DatumFlag::BelowGround);
            } else if p < tops[variable]
                && (variable == Humidity || (obs.class == ReportClass::MultiLevel && !obs.is_profiler()))
            {
                level.flag_datum(variable, DatumFlag::TooHigh);
            }
        }
        Some(level)
    }

    /// The wind, rotated to the grid's axes, the temperature and the humidity, after the gross error checks of section
    /// 3.3.6. Their limits depend on the pressure `p` (Pa).
    fn data(&self, obs: &Observation, reading: &Reading, p: f64) -> PerVariable<Option<Datum>> {
        let &Reading { direction, speed, t, provider_flags, .. } = reading;
        let is_too_calm = match obs.kind {
            ObsType::Buoy | ObsType::Scatterometer => speed == 0.0,
            _ => obs.code == RADAR_WIND && speed < 3.0,
        };
        let is_gross = !(0.0..=if p > 70_000.0 { 90.0 } else { 150.0 }).contains(&speed) || direction.abs() > 360.0;
        let rotation = Projection::LatLon(Some(self.orography.spec.pole)).rotation_angle(obs.site);
        let (sine, cosine) = (if speed == 0.0 { 0.0 } else { direction.to_radians() } + rotation).sin_cos();
        let wind = Datum::new(
            ObservedValue::Wind { u: (-speed * sine) as f32, v: (-speed * cosine) as f32 },
            provider_or_gross_flag(provider_flags.wind, is_gross || is_too_calm),
        );

        let max_celsius = match p {
            ..40_000.0 => -5.0,
            ..50_000.0 => 5.0,
            ..70_000.0 => 20.0,
            _ => 60.0,
        };
        let temperature = Datum::new(
            ObservedValue::Temperature(t as f32),
            provider_or_gross_flag(provider_flags.temperature, !(-90.0..=max_celsius).contains(&(t - ZERO_CELSIUS))),
        );
        let humidity = self.humidity_datum(reading, p, obs.class == ReportClass::Surface);
        let humidity = Datum {
            screening_flag: humidity.screening_flag.or(temperature.screening_flag.filter(|_| !t.is_nan())),
            ..humidity
        };
        PerVariable { wind: Some(wind), pressure: None, temperature: Some(temperature), humidity: Some(humidity) }
            .map(|datum| datum.filter(|datum| !datum.value.first_component().is_nan()))
    }

    /// The relative humidity as reported, or else from the dew point or the mixing ratio. If both exist, they must
    /// agree within 4 %.
    fn humidity_datum(&self, reading: &Reading, p: f64, is_at_surface: bool) -> Datum {
        let &Reading { t, dew_point, relative_humidity: given, mixing_ratio, .. } = reading;
        let over_water = |t: f64| if t > 0.0 { wide(saturation_pressure(t as Real)) } else { f64::NAN };
        let by_ratio = wide(vapour_pressure((mixing_ratio / (1.0 + mixing_ratio)) as Real, p as Real));
        let derived = if dew_point.is_nan() { by_ratio } else { over_water(dew_point) } / over_water(t);
        let humidity = if given.is_nan() { derived } else { given };
        let min_dew_point = if is_at_surface { -90.0 } else { -150.0 };
        let is_gross = !(0.0..=1.2).contains(&humidity)
            || dew_point < ZERO_CELSIUS + min_dew_point
            || dew_point > ZERO_CELSIUS + 40.0;
        let screening_flag = provider_or_gross_flag(reading.provider_flags.humidity, is_gross)
            .or(((given - derived).abs() > 0.04).then_some(DatumFlag::Inconsistent));
        Datum::new(
            ObservedValue::RelativeHumidity(saturated_if_near(humidity * self.ice_to_water_factor(t)) as f32),
            screening_flag,
        )
    }
}

fn provider_or_gross_flag(is_flagged_by_provider: bool, is_gross: bool) -> Option<DatumFlag> {
    is_flagged_by_provider.then_some(DatumFlag::Provider).or(is_gross.then_some(DatumFlag::Gross))
}

/// A radiosonde's pressure at `height` (m), linear in ln p, if it has levels on both sides; otherwise that of its
/// nearest level; section 3.5.1.
fn pressure_near(report: &Report, height: f64) -> Option<PressureHeight> {
    let is_known = |reading: &&Reading| reading.p > 0.0 && reading.z.is_finite() && !reading.provider_flags.pressure;
    let floor = report.surface.map_or(report.elevation, |surface| surface.z).max(-1000.0);
    let known = report.surface.iter().chain(report.levels.iter().filter(|level| level.z >= floor)).filter(is_known);
    let nearest = |side: f64| {
        known
            .clone()
            .filter(|reading| side * (reading.z - height) >= 0.0)
            .min_by(|a, b| (side * a.z).total_cmp(&(side * b.z)))
    };
    match (nearest(-1.0), nearest(1.0)) {
        // Over a deeper layer, ln p is not linear enough in height.
        (Some(below), Some(above)) if (1.0..MAX_PRESSURE_DISTANCE).contains(&(above.z - below.z)) => {
            Some(PressureHeight {
                p: below.p * (above.p / below.p).powf((height - below.z) / (above.z - below.z)),
                z: height,
            })
        }
        (below, above) => below.or(above).map(|reading| PressureHeight { p: reading.p, z: reading.z }),
    }
}

/// The bias correction near saturation, where radiosondes are too dry: over 96 % becomes 100 %; section 3.3.5.
fn saturated_if_near(humidity: f64) -> f64 {
    if humidity > 0.96 { 1.0 } else { humidity }
}
