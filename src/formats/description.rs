//! The metadata of a record, whatever its format: parameter, level, reference time and time range, grid, originating
//! centre and ensemble member.

use serde::{Deserialize, Serialize};

use super::catalogue::{FieldInfo, Statistic};
use super::{Area, Level};
use crate::calendar::Date;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Description {
    pub parameter: Parameter,
    pub level: Level,
    pub time: Time,
    /// `None` for any grid but a latitude-longitude one that starts in the south-west.
    pub area: Option<Area>,
    /// The vertical coordinate parameters, laid out as in [`super::vertical_list`]. It may be empty.
    pub vertical: Vec<f64>,
    /// With GRIB2's generalised vertical coordinate, this takes the place of those parameters.
    pub grid_id: Option<VerticalGridId>,
    /// For `HHL` in GRIB2, the height (m) of the half level over the sea.
    pub sea_level_height: Option<f64>,
    /// Vector components point east and north, although the grid is rotated.
    pub is_earth_relative: bool,
    pub origin: Origin,
    /// The bits per value of GRIB packing.
    pub bits: u8,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Parameter {
    /// Its values are in the catalogue's unit, whichever the file has.
    Known(&'static FieldInfo),
    Grib1(Grib1Code),
    Grib2(Grib2Code),
    /// A NetCDF variable.
    Named {
        name: String,
        meaning: String,
        unit: String,
    },
}

/// A parameter in GRIB1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Grib1Code {
    /// The version number of the parameter table.
    pub table: u8,
    /// The indicator of parameter.
    pub number: u8,
}

/// A parameter in GRIB2; code tables 0.0, 4.1 and 4.2.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Grib2Code {
    pub discipline: u8,
    pub category: u8,
    pub number: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Time {
    /// GRIB has no calendar: a date that is read from it is Gregorian wherever it can be.
    pub reference: Date,
    pub range: TimeRange,
    pub statistic: Statistic,
    /// The length (s) of GRIB's unit of time range. GRIB1 rounds times down to it.
    pub unit: i64,
    /// It comes from the assimilation cycle, as opposed to a forecast or a separate analysis.
    pub is_assimilated: bool,
}

/// The period of an accumulation or other statistic, in seconds after the reference time. Its ends are the same for an
/// instantaneous field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TimeRange {
    pub start: i64,
    pub end: i64,
}

/// The originating centre and the generating process of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Origin {
    pub centre: u16,
    pub sub_centre: u16,
    pub process: Option<u8>,
    /// DWD's version number.
    pub experiment: u16,
    /// The number of the local section of GRIB2.
    pub local_section: Option<u8>,
    pub member: Option<Member>,
}

/// A member of an ensemble.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Member {
    pub number: u16,
    pub total: u16,
    /// The centre's code for the kind of ensemble.
    pub kind: u16,
}

/// The identification of the levels in GRIB2's generalised vertical coordinate; guide section 5.2.2.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct VerticalGridId {
    pub half_levels: usize,
    /// `ivctype`.
    pub kind: u8,
    pub uuid: [u8; 16],
}

impl Description {
    /// A record without vertical coordinate parameters.
    pub fn new(parameter: Parameter, level: Level, time: Time, area: Option<Area>) -> Self {
        // DWD, because the catalogue's local codes are its own.
        let origin =
            Origin { centre: 78, sub_centre: 255, process: None, experiment: 0, local_section: None, member: None };
        Self {
            parameter,
            level,
            time,
            area,
            vertical: vec![],
            grid_id: None,
            sea_level_height: None,
            is_earth_relative: false,
            origin,
            bits: 16,
        }
    }

    pub fn field(&self) -> Option<&'static FieldInfo> {
        if let Parameter::Known(field) = self.parameter { Some(field) } else { None }
    }

    /// Whether it is a record of `field`, perhaps under another name for the same thing.
    /// At the start of a forecast, GRIB1 does not tell a mean from an instant.
    pub fn holds(&self, field: &FieldInfo) -> bool {
        self.field().is_some_and(|own| {
            let is_same_time = own.statistic == field.statistic || self.time.range == TimeRange::ZERO;
            own.name == field.name || (own.grib1 == field.grib1 && own.levels == field.levels && is_same_time)
        })
    }

    /// COSMO's name, or else one that is made of the codes.
    pub fn name(&self) -> String {
        match &self.parameter {
            Parameter::Known(field) => field.name.into(),
            Parameter::Grib1(Grib1Code { table, number }) => format!("param_{table}_{number}"),
            Parameter::Grib2(Grib2Code { discipline, category, number }) => {
                format!("param_{discipline}_{category}_{number}")
            }
            Parameter::Named { name, .. } => name.clone(),
        }
    }
}

impl TimeRange {
    /// The reference time itself.
    pub const ZERO: Self = Self::instant(0);

    pub const fn instant(seconds: i64) -> Self {
        Self { start: seconds, end: seconds }
    }

    pub fn length(self) -> i64 {
        self.end - self.start
    }

    /// Both ends, later by `seconds`.
    pub fn shifted(self, seconds: i64) -> Self {
        Self { start: self.start + seconds, end: self.end + seconds }
    }
}

impl Time {
    /// The start of the time range.
    pub fn start(&self) -> Date {
        self.reference.plus_seconds(self.range.start)
    }

    /// The time range, counted from another reference time.
    pub fn range_since(&self, reference: Date) -> TimeRange {
        self.range.shifted(self.reference.seconds_since(reference))
    }

    /// The instant `seconds` after `reference`, counted in hours where that is exact.
    pub fn instant(reference: Date, seconds: i64) -> Self {
        let unit = [3600, 60].into_iter().find(|unit| seconds % unit == 0).unwrap_or(1);
        Self {
            reference,
            range: TimeRange::instant(seconds),
            statistic: Statistic::Instant,
            unit,
            is_assimilated: false,
        }
    }

    /// The valid time: the instant, or the end of the time range.
    pub fn valid(&self) -> Date {
        self.reference.plus_seconds(self.range.end)
    }
}
