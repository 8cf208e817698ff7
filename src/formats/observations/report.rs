//! A report of observations, whichever file it came from. Units are SI, and a missing value is NaN.

use super::{PerVariable, VerificationDatum};
use crate::calendar::Date;
use crate::grid::LatLon;
use crate::thermo::exact::{GRAVITY, R_DRY, SEA_LEVEL_PRESSURE, STANDARD_LAPSE_RATE};

/// COSMO's observation types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ObsType {
    /// Land stations and ships.
    Synop = 1,
    Aircraft = 2,
    SatelliteWind = 3,
    Buoy = 4,
    Temp = 5,
    /// Pilot balloons, profilers, RASS and radar winds.
    Pilot = 6,
    Scatterometer = 9,
    Gps = 12,
}

impl ObsType {
    pub const ALL: [Self; 8] = [
        Self::Synop,
        Self::Aircraft,
        Self::SatelliteWind,
        Self::Buoy,
        Self::Temp,
        Self::Pilot,
        Self::Scatterometer,
        Self::Gps,
    ];

    pub fn name(self) -> &'static str {
        let names = ["SYNOP", "AIREP", "SATOB", "DRIBU", "TEMP", "PILOT", "SCATT", "GPS"];
        names[Self::ALL.partition_point(|&kind| kind < self)]
    }
}

#[derive(Clone, Debug)]
pub struct Report {
    /// Blank if it has none.
    pub station: String,
    pub kind: ObsType,
    /// COSMO's code type; guide section 7.9. That of GPS is 800 plus its processing centre.
    pub code: u16,
    pub date: Date,
    pub site: LatLon,
    /// Of the station's ground, or of a GPS antenna (m above sea level).
    pub elevation: f64,
    /// The update sequence number: above 0 for a correction.
    pub correction: u8,
    /// That of a radiosonde, in WMO's common code table C-2.
    pub sonde_type: Option<u16>,
    /// The wind at 10 m and the air at 2 m. `p` holds at the height `z`: the barometer's, or where it was reduced to.
    pub surface: Option<Reading>,
    /// In any order.
    pub levels: Vec<Reading>,
    /// The pressure tendency (Pa in 3 h).
    pub tendency: f64,
    pub rain: Vec<PrecipitationSum>,
    /// The zenith total delay (m), and its error.
    pub zenith_delay: f64,
    pub delay_error: f64,
    /// The integrated water vapour (kg/m²).
    pub water_vapour: f64,
    /// Its data for verification only.
    pub extras: Vec<VerificationDatum>,
    /// It comes from a file that is never assimilated.
    pub is_passive: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PrecipitationSum {
    /// The accumulation period (s), which ends at the report's time.
    pub period: f64,
    /// In kg/m².
    pub amount: f64,
}

/// What was measured at one height.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// An aircraft's is that of its flight level.
    pub p: f64,
    /// Above sea level. An aircraft has none.
    pub z: f64,
    /// Where the wind comes from, in degrees from north.
    pub direction: f64,
    pub speed: f64,
    /// That of RASS is virtual.
    pub t: f64,
    pub dew_point: f64,
    /// Over water, from 0 to 1.
    pub relative_humidity: f64,
    pub mixing_ratio: f64,
    /// Whether the provider flags a variable as bad.
    pub provider_flags: PerVariable<bool>,
}

impl Report {
    /// A report without data.
    pub fn new(station: &str, kind: ObsType, code: u16, date: Date, site: LatLon) -> Self {
        Self {
            station: station.into(),
            kind,
            code,
            date,
            site,
            elevation: f64::NAN,
            sonde_type: None,
            correction: 0,
            surface: None,
            levels: Vec::new(),
            tendency: f64::NAN,
            rain: Vec::new(),
            zenith_delay: f64::NAN,
            delay_error: f64::NAN,
            water_vapour: f64::NAN,
            extras: Vec::new(),
            is_passive: false,
        }
    }
}

impl Reading {
    pub const NONE: Self = Self {
        p: f64::NAN,
        z: f64::NAN,
        direction: f64::NAN,
        speed: f64::NAN,
        t: f64::NAN,
        dew_point: f64::NAN,
        relative_humidity: f64::NAN,
        mixing_ratio: f64::NAN,
        provider_flags: PerVariable::uniform(false),
    };
}

/// The pressure (Pa) of the ICAO's standard atmosphere at a height (m), up to 20 km.
pub fn standard_pressure(z: f64) -> f64 {
    // In K and m.
    const SEA_LEVEL_TEMPERATURE: f64 = 288.15;
    const TROPOPAUSE: f64 = 11_000.0;
    let t = SEA_LEVEL_TEMPERATURE - STANDARD_LAPSE_RATE * z.min(TROPOPAUSE);
    SEA_LEVEL_PRESSURE
        * (t / SEA_LEVEL_TEMPERATURE).powf(GRAVITY / (R_DRY * STANDARD_LAPSE_RATE))
        * (-GRAVITY * (z - z.min(TROPOPAUSE)) / (R_DRY * t)).exp()
}
