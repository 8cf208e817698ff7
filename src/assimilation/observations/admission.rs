//! What can be said of a report by itself; sections 3.3.1 to 3.3.6.

use std::ops::RangeInclusive;

use super::siting::Platform;
use super::{Datum, Flaw, Level, Lists, Observation, Reason, Shape, Terrain, rs92};
use crate::calendar::Date;
use crate::config::observations::{HUMIDITY, ObservationSettings, PRESSURE, TEMPERATURE, WIND};
use crate::field::{Real, wide};
use crate::formats::Projection;
use crate::formats::observations::{Kind, Reading, Report, standard_pressure};
use crate::physics::radiation::Sun;
use crate::thermo::exact::ZERO_CELSIUS;
use crate::thermo::{saturation_pressure, saturation_pressure_ice, vapour_pressure};

const SHIPS: [u16; 7] = [21, 22, 23, 24, 33, 36, 40];
const DROPSONDE: u16 = 135;
const RADAR_WIND: u16 = 137;
const GPS_CODES: u16 = 800;
const BAD_NAMES: [&str; 4] = ["***", "XXX", "???", "///"];
/// The pressures (Pa) up to which a sonde's significant levels count, and its standard levels.
const TOPS: [[f64; 4]; 2] = [[20_000.0, 0.0, 10_000.0, 30_000.0], [1000.0, 0.0, 1000.0, 30_000.0]];
/// A pressure from above the model's ground counts as this much nearer to it.
const PRESSURE_FROM_ABOVE: f64 = 0.25;
/// A sonde's pressure is carried over less than so many metres.
const REACH: f64 = 1000.0;

pub struct Admission<'a> {
    pub settings: &'a ObservationSettings,
    pub terrain: &'a Terrain,
    pub lists: &'a Lists,
    pub start: Date,
    /// Of the reports that can matter (s).
    pub period: RangeInclusive<f64>,
    pub has_cloud_ice: bool,
}

impl Observation {
    /// How far (m) a pressure that holds at `z` is carried to the model's height `target`.
    pub fn pressure_distance(&self, z: f64, target: f64) -> f64 {
        let scaled = |from: f64, to: f64| (to - from).max(PRESSURE_FROM_ABOVE * (from - to));
        let (reduction, rest) = (scaled(self.elevation, z), scaled(z, target));
        match (z - self.elevation) * (z - target) {
            _ if self.kind == Kind::Temp || self.elevation.is_nan() => rest,
            ..0.0 => reduction + rest,
            _ => reduction.max(rest),
        }
    }
}

impl Admission<'_> {
    /// The report's observation, and for a sonde also that of its surface.
    pub fn admit(&self, report: Report) -> Vec<Observation> {
        let shape = match report.kind {
            Kind::Synop | Kind::Buoy | Kind::Scatterometer => Shape::Surface,
            Kind::Aircraft | Kind::SatelliteWind => Shape::Single,
            Kind::Temp | Kind::Pilot => Shape::Profile,
            Kind::Gps => Shape::Column,
        };
        let mut main = self.observation(&report, shape, None);
        if shape != Shape::Profile || !(main.is_compared() || main.reason == Some(Reason::Empty)) {
            return vec![main];
        }
        let surface = Observation { is_derived: true, ..self.observation(&report, Shape::Surface, main.base) };
        if main.reason == Some(Reason::Empty) && surface.reason.is_none() {
            main.reason = Some(Reason::SurfaceOnly);
        }
        [main].into_iter().chain(surface.is_compared().then_some(surface)).collect()
    }

    fn observation(&self, report: &Report, shape: Shape, base: Option<[f64; 2]>) -> Observation {
        let date = Date::new(report.date.parts(), self.start.calendar());
        let is_of_sonde = shape == Shape::Surface && matches!(report.kind, Kind::Temp | Kind::Pilot);
        let mut one = Observation {
            station: report.station.clone(),
            kind: report.kind,
            code: report.code,
            shape,
            seconds: date.map_or(f64::INFINITY, |date| date.seconds_since(self.start) as f64),
            site: report.site,
            elevation: report.elevation,
            point: [0; 2],
            ground: f64::NAN,
            reason: None,
            is_derived: false,
            part_of: None,
            levels: Vec::new(),
            correction: report.correction,
            tendency: if report.tendency.abs() <= 4000.0 { report.tendency } else { f64::NAN },
            rain: report.rain.clone(),
            extras: if is_of_sonde { Vec::new() } else { report.extras.clone() },
            delay_error: report.delay[1],
            base,
            narrowing: [[1.0; 2]; 4],
            earlier: None,
            later: None,
            is_checked: false,
            is_recorded: false,
        };
        one.reason =
            self.place(&mut one).and_then(|()| self.fill(&mut one, report)).and_then(|()| self.choose(&one)).err();
        one.reason = one.reason.or(report.is_passive.then_some(Reason::PassiveFile));
        one
    }

    fn place(&self, one: &mut Observation) -> Result<(), Reason> {
        let is_at_sea = matches!(one.kind, Kind::Buoy | Kind::Scatterometer) || SHIPS.contains(&one.code);
        let platform = match one.shape {
            _ if !self.period.contains(&one.seconds) => return Err(Reason::Time),
            _ if !self.settings.selection.area.contains(one.site) => return Err(Reason::Outside),
            Shape::Single => Platform::Aloft,
            Shape::Profile if is_at_sea => Platform::SeaSonde,
            _ if is_at_sea => Platform::Sea,
            _ if one.code == DROPSONDE => Platform::Aloft,
            _ => Platform::Land(one.elevation),
        };
        one.point = self.terrain.assign(one.site, platform)?;
        one.ground = wide(self.terrain.ground[[one.point[1], one.point[0]]]);
        if is_at_sea && one.elevation.is_nan() {
            one.elevation = one.ground;
        }
        let is_nameless = one.station.is_empty() || BAD_NAMES.iter().any(|name| one.station.starts_with(name));
        match one.shape {
            Shape::Surface | Shape::Column if one.elevation.is_nan() => Err(Reason::NoElevation),
            _ if one.kind == Kind::Aircraft && is_nameless => Err(Reason::Identity),
            _ => Ok(()),
        }
    }

    fn choose(&self, one: &Observation) -> Result<(), Reason> {
        let selection = &self.settings.selection;
        let has_unused_centre = one.code >= GPS_CODES && !selection.gps_centres.contains(&i32::from(one.code % 100));
        let is_off = selection.unused_kinds.contains(&one.kind) || selection.unused_codes.contains(&one.code);
        if (is_off || has_unused_centre) && selection.exclusion.contains(one.site) {
            Err(Reason::SwitchedOff)
        } else if !self.lists.admits(&one.station, one.kind, one.code) {
            Err(Reason::NotListed)
        } else {
            Ok(())
        }
    }

    fn fill(&self, one: &mut Observation, report: &Report) -> Result<(), Reason> {
        let lowest = wide(self.terrain.lowest[[one.point[1], one.point[0]]]);
        one.levels = match one.shape {
            Shape::Surface => vec![self.at_surface(one, &report.surface.unwrap_or(Reading::NONE), lowest)],
            Shape::Column => {
                let value = [report.water_vapour, report.delay[0]];
                let datum = value.iter().any(|x| !x.is_nan()).then(|| Datum::new(value, None));
                vec![Level {
                    p: standard_pressure(one.elevation),
                    height: Some(one.elevation),
                    data: [None, None, None, datum],
                }]
            }
            _ => report.levels.iter().filter_map(|reading| self.aloft(one, reading)).collect(),
        };
        one.levels.retain(|level| level.data.iter().any(Option::is_some));
        one.levels.sort_by(|a, b| b.p.total_cmp(&a.p));
        if one.shape == Shape::Profile && report.sonde_type.is_some_and(|kind| rs92::TYPES.contains(&kind)) {
            self.correct_humidity(one);
        }
        let is_banned = self.lists.bans(&one.station, one.kind);
        if one.shape == Shape::Profile && one.kind == Kind::Temp {
            one.base =
                pressure_near(report, lowest).filter(|&[p, z]| (z - lowest).abs() < REACH && !is_banned(PRESSURE, p));
        }
        for Level { p, data, .. } in &mut one.levels {
            let banned = data.iter_mut().enumerate().filter(|(variable, _)| is_banned(*variable, *p));
            // A station that only lies too high would still serve the surface analyses.
            for datum in
                banned.flat_map(|(_, datum)| datum).filter(|datum| datum.flaw.is_none_or(|flaw| flaw == Flaw::Mismatch))
            {
                datum.flaw = Some(Flaw::Blacklisted);
            }
        }
        let tells_more = !one.rain.is_empty() || (one.shape == Shape::Surface && !one.extras.is_empty());
        if one.levels.is_empty() && !tells_more { Err(Reason::Empty) } else { Ok(()) }
    }

    /// That of an RS92 sonde, unless it has been taken for saturation.
    fn correct_humidity(&self, one: &mut Observation) {
        let Some(correction) = self.settings.selection.rs92_correction else { return };
        let sun = Sun::at(self.start, one.seconds).height(one.site.0, one.site.1);
        let measured = one.levels.iter_mut().rev().filter_map(|Level { p, data, .. }| {
            let (t, datum) = (
                wide(data[TEMPERATURE]?.value[0]),
                data[HUMIDITY].as_mut().filter(|datum| datum.flaw != Some(Flaw::Gross))?,
            );
            Some((rs92::Sample { p: *p, t, humidity: wide(datum.value[0]) / self.raising(t) }, &mut datum.value[0]))
        });
        let (profile, humidities): (Vec<_>, Vec<_>) = measured.unzip();
        for (humidity, factor) in humidities.into_iter().zip(rs92::factors(&profile, sun, correction)) {
            *humidity = if *humidity < 1.0 { saturated_if_near(wide(*humidity) * factor) as f32 } else { 1.0 };
        }
    }

    /// The factor on a relative humidity. Without cloud ice the model saturates over water where nature does over ice;
    /// eq. 3.16.
    fn raising(&self, t: f64) -> f64 {
        let is_raised = !self.has_cloud_ice && t < ZERO_CELSIUS;
        if is_raised { wide(saturation_pressure(t as Real)) / wide(saturation_pressure_ice(t as Real)) } else { 1.0 }
    }

    fn at_surface(&self, one: &Observation, reading: &Reading, lowest: f64) -> Level {
        let is_own = (reading.z - one.elevation).abs() < 50.0 && reading.p > 0.0;
        let p = if is_own { reading.p } else { standard_pressure(one.elevation) };
        let mut level = Level { p, height: Some(one.elevation), data: self.data(one, reading, p) };
        let [pressure, z] = one.base.unwrap_or([reading.p, reading.z]);
        let flaw = flaw_of(reading.doubts[PRESSURE], !(1e4..=106_000.0).contains(&pressure));
        level.data[PRESSURE] = (pressure + z).is_finite().then(|| Datum::new([pressure, z], flaw));
        let (selection, is_on_land) =
            (&self.settings.selection, self.terrain.land[[one.point[1], one.point[0]]] >= 0.5);
        for variable in 0..4 {
            let mismatch = if variable == PRESSURE {
                one.pressure_distance(z, lowest)
            } else {
                (one.elevation - one.ground).abs()
            };
            let highest = selection.highest_station[variable];
            let is_too_high = if highest == 0.0 { is_on_land } else { one.elevation > highest };
            if mismatch > selection.greatest_mismatch[variable] || is_too_high {
                level.fault(variable, Flaw::Mismatch);
            }
        }
        level
    }

    fn aloft(&self, one: &Observation, reading: &Reading) -> Option<Level> {
        let height = reading.p.is_nan().then_some(reading.z);
        let p = Some(height.map_or(reading.p, standard_pressure)).filter(|&p| p > 0.0)?;
        let mut level = Level { p, height, data: self.data(one, reading, p) };
        let tops = TOPS[usize::from(level.is_standard())];
        for (variable, top) in tops.into_iter().enumerate() {
            if reading.doubts[PRESSURE] || p > 106_000.0 {
                level.fault(variable, if reading.doubts[PRESSURE] { Flaw::Provider } else { Flaw::Gross });
            } else if reading.z < one.elevation {
                level.fault(variable, Flaw::Underground);
            } else if p < top && (variable == HUMIDITY || (one.shape == Shape::Profile && !one.is_profiler())) {
                level.fault(variable, Flaw::TooHigh);
            }
        }
        Some(level)
    }

    /// Wind, temperature and humidity at about the pressure `p`.
    fn data(&self, one: &Observation, reading: &Reading, p: f64) -> [Option<Datum>; 4] {
        let &Reading { direction, speed, t, doubts, .. } = reading;
        let is_too_calm = match one.kind {
            Kind::Buoy | Kind::Scatterometer => speed == 0.0,
            _ => one.code == RADAR_WIND && speed < 3.0,
        };
        let is_gross = !(0.0..=if p > 70_000.0 { 90.0 } else { 150.0 }).contains(&speed) || direction.abs() > 360.0;
        let turn = Projection::Sphere(Some(self.terrain.spec.pole)).turn(one.site);
        let (sine, cosine) = (if speed == 0.0 { 0.0 } else { direction.to_radians() } + turn).sin_cos();
        let wind = Datum::new([-speed * sine, -speed * cosine], flaw_of(doubts[WIND], is_gross || is_too_calm));

        let warmest = [(40_000.0, -5.0), (50_000.0, 5.0), (70_000.0, 20.0)]
            .iter()
            .find(|limit| p < limit.0)
            .map_or(60.0, |limit| limit.1);
        let temperature =
            Datum::new([t, 0.0], flaw_of(doubts[TEMPERATURE], !(-90.0..=warmest).contains(&(t - ZERO_CELSIUS))));
        let humidity = self.humidity(reading, p, one.shape == Shape::Surface);
        let humidity = Datum { flaw: humidity.flaw.or(temperature.flaw.filter(|_| !t.is_nan())), ..humidity };
        [Some(wind), None, Some(temperature), Some(humidity)]
            .map(|datum| datum.filter(|datum| !datum.value[0].is_nan()))
    }

    fn humidity(&self, reading: &Reading, p: f64, is_at_surface: bool) -> Datum {
        let &Reading { t, dew_point, relative_humidity: given, mixing_ratio, .. } = reading;
        let over_water = |t: f64| if t > 0.0 { wide(saturation_pressure(t as Real)) } else { f64::NAN };
        let by_ratio = wide(vapour_pressure((mixing_ratio / (1.0 + mixing_ratio)) as Real, p as Real));
        let derived = if dew_point.is_nan() { by_ratio } else { over_water(dew_point) } / over_water(t);
        let humidity = if given.is_nan() { derived } else { given };
        let driest = if is_at_surface { -90.0 } else { -150.0 };
        let is_gross =
            !(0.0..=1.2).contains(&humidity) || dew_point < ZERO_CELSIUS + driest || dew_point > ZERO_CELSIUS + 40.0;
        let flaw = flaw_of(reading.doubts[HUMIDITY], is_gross)
            .or(((given - derived).abs() > 0.04).then_some(Flaw::Inconsistent));
        Datum::new([saturated_if_near(humidity * self.raising(t)), 0.0], flaw)
    }
}

fn flaw_of(is_doubted: bool, is_gross: bool) -> Option<Flaw> {
    is_doubted.then_some(Flaw::Provider).or(is_gross.then_some(Flaw::Gross))
}

/// A sonde's pressure at `height` if it has levels on both sides, and else that of its nearest level; section 3.5.1.
fn pressure_near(report: &Report, height: f64) -> Option<[f64; 2]> {
    let is_known = |reading: &&Reading| reading.p > 0.0 && reading.z.is_finite() && !reading.doubts[PRESSURE];
    let floor = report.surface.map_or(report.elevation, |surface| surface.z).max(-1000.0);
    let known = report.surface.iter().chain(report.levels.iter().filter(|level| level.z >= floor)).filter(is_known);
    let nearest = |side: f64| {
        known
            .clone()
            .filter(|reading| side * (reading.z - height) >= 0.0)
            .min_by(|a, b| (side * a.z).total_cmp(&(side * b.z)))
    };
    match (nearest(-1.0), nearest(1.0)) {
        // Over a deeper layer, the bend of the logarithm of pressure would show.
        (Some(below), Some(above)) if (1.0..REACH).contains(&(above.z - below.z)) => {
            Some([below.p * (above.p / below.p).powf((height - below.z) / (above.z - below.z)), height])
        }
        (below, above) => below.or(above).map(|reading| [reading.p, reading.z]),
    }
}

/// Sondes are too dry near saturation.
fn saturated_if_near(humidity: f64) -> f64 {
    if humidity > 0.96 { 1.0 } else { humidity }
}
