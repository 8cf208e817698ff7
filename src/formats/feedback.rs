//! The feedback file `fof_*.nc`: observations with their status and their model equivalents, as a header for each
//! report and a body for each datum.
//!
//! Its names and codes are those of DWD's feedback files, from memory: they are not checked against their definition.

use std::error::Error;
use std::path::Path;

use netcdf::types::{NcTypeDescriptor, NcVariableType};

pub use super::observations::Quantity;
use super::observations::{ObsType, Scope};
use super::{AtomicFile, cf};
use crate::calendar::{Calendar, Date};
use crate::grid::LatLon;

const NAME_LENGTH: usize = 10;
const FILL_VALUE: f32 = 9.969_21e36;
/// The kinds of `level_typ`.
const BY_PRESSURE: f64 = 251.0;
const BY_HEIGHT: f64 = 153.0;
const BY_PERIOD: f64 = 79.0;
const BY_NUMBER: f64 = 0.0;
/// A variable of the file.
#[derive(Clone, Copy)]
struct FeedbackVariable {
    name: &'static str,
    is_integer: bool,
    meaning: &'static str,
}

const fn integer(name: &'static str, meaning: &'static str) -> FeedbackVariable {
    FeedbackVariable { name, is_integer: true, meaning }
}

const fn real(name: &'static str, meaning: &'static str) -> FeedbackVariable {
    FeedbackVariable { name, is_integer: false, meaning }
}

const HEADER_VARIABLES: [FeedbackVariable; 12] = [
    integer("i_body", "index of the first datum, from 1"),
    integer("l_body", "number of data"),
    integer("obstype", "observation type"),
    integer("codetype", "code type"),
    integer("time", "minutes after the reference time"),
    real("lat", "latitude (degrees north)"),
    real("lon", "longitude (degrees east)"),
    real("z_station", "height of the station (m)"),
    real("z_modsurf", "height of the model's ground (m)"),
    integer("index_x", "column of the grid point, from 1"),
    integer("index_y", "row of the grid point, from 1"),
    integer("r_state", "1 active, 5 passive, 7 rejected"),
];
const BODY_VARIABLES: [FeedbackVariable; 7] = [
    integer("varno", "quantity, as the attributes flag_values and flag_meanings name it"),
    integer("level_typ", "251 pressure (Pa), 153 height (m), 79 period before the report (h), 0 cloud layer or 0"),
    real("level", "level of the datum"),
    real("plevel", "its pressure (Pa), which for a height may be the standard atmosphere's"),
    real("obs", "observed value, in SI units"),
    integer("state", "1 active, 5 passive, 7 rejected"),
    real("veri_data", "the model's value"),
];

type FeedbackResult<T> = Result<T, Box<dyn Error>>;

pub struct Feedback {
    pub start: Date,
    pub run_type: i32,
    pub reports: Vec<ReportHeader>,
}

/// A report: its header, and the bodies of its data.
pub struct ReportHeader {
    pub station: String,
    pub kind: ObsType,
    pub code: u16,
    /// After the start of the run.
    pub minutes: f64,
    pub site: LatLon,
    /// The station's height (m).
    pub elevation: f64,
    /// The model's orography (m) at the grid point.
    pub ground: f64,
    /// `[i, j]`, from 0.
    pub point: [usize; 2],
    pub state: State,
    pub data: Vec<Body>,
}

/// One datum: the observed value and its model equivalent, in SI units.
pub struct Body {
    pub quantity: Quantity,
    pub p: f64,
    pub scope: Scope,
    pub observed: f64,
    pub model: f64,
    pub state: State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Active = 1,
    Passive = 5,
    Rejected = 7,
}

#[derive(Clone, Copy)]
#[repr(transparent)]
struct NetcdfChar(u8);

// SAFETY: it is one byte, as NetCDF's `char` is.
unsafe impl NcTypeDescriptor for NetcdfChar {
    fn type_descriptor() -> NcVariableType {
        NcVariableType::Char
    }
}

impl Feedback {
    /// Whether a file is named as one.
    pub fn is_named(path: &Path) -> bool {
        path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"fof_"))
    }

    pub fn write(&self, path: &Path) -> Result<(), String> {
        self.try_writing(path).map_err(|error| format!("{} cannot be written: {error}", path.display()))
    }

    pub fn read(path: &Path) -> Result<Self, String> {
        Self::try_reading(path)
            .map_err(|error| format!("{} cannot be read as a feedback file: {error}", path.display()))
    }

    fn try_writing(&self, path: &Path) -> FeedbackResult<()> {
        let (mut headers, mut bodies, mut names) = (Vec::new(), Vec::new(), Vec::new());
        for ReportHeader {
            station,
            kind,
            code,
            minutes,
            site: LatLon { lat, lon },
            elevation: z,
            ground,
            point,
            state,
            data,
        } in &self.reports
        {
            let [first, count, kind, i, j, state] =
                [bodies.len() + 1, data.len(), *kind as usize, point[0] + 1, point[1] + 1, *state as usize]
                    .map(|n| n as f64);
            headers.push([first, count, kind, f64::from(*code), *minutes, *lat, *lon, *z, *ground, i, j, state]);
            bodies.extend(data.iter().map(|&Body { quantity, p, scope, observed, model, state }| {
                let (kind, level) = match scope {
                    Scope::Pressure(p) => (BY_PRESSURE, p),
                    Scope::Height(z) => (BY_HEIGHT, z),
                    Scope::Hours(hours) => (BY_PERIOD, hours),
                    Scope::Layer(number) => (BY_NUMBER, number.into()),
                };
                [f64::from(quantity as u16), kind, level, p, observed, f64::from(state as u8), model]
            }));
            names.extend(station.bytes().chain([b' '; NAME_LENGTH]).take(NAME_LENGTH).map(NetcdfChar));
        }
        let temporary = AtomicFile::create(path)?;
        let mut file =
            netcdf::create_with(std::path::absolute(temporary.temporary_path())?, netcdf::Options::_64BIT_OFFSET)?;
        let digits = self.start.digits();
        file.add_attribute("title", "Observations and their model equivalents, from foehn")?;
        let numbers =
            [("n_hdr", headers.len() as i32), ("n_body", bodies.len() as i32), ("veri_run_type", self.run_type)];
        for (name, value) in numbers
            .into_iter()
            .chain([("verification_ref_date", digits[..8].parse()?), ("verification_ref_time", digits[8..12].parse()?)])
        {
            file.add_attribute(name, value)?;
        }
        // A length of 0 would mean an unlimited dimension.
        for (name, len) in [("d_hdr", headers.len()), ("d_body", bodies.len()), ("d_veri", 1), ("char10", NAME_LENGTH)]
        {
            file.add_dimension(name, len.max(1))?;
        }
        file.add_variable::<NetcdfChar>("statid", &["d_hdr", "char10"])?;
        for (FeedbackVariable { name, is_integer, meaning }, axis) in
            HEADER_VARIABLES.map(|row| (row, "d_hdr")).into_iter().chain(BODY_VARIABLES.map(|row| (row, "d_body")))
        {
            let axes = &["d_veri", axis][usize::from(name != "veri_data")..];
            let mut variable =
                if is_integer { file.add_variable::<i32>(name, axes)? } else { file.add_variable::<f32>(name, axes)? };
            variable.put_attribute("long_name", meaning)?;
            if name == "varno" {
                let (numbers, names): (Vec<_>, Vec<_>) =
                    Quantity::ALL.iter().map(|&one| (one as i32, one.display().name)).unzip();
                variable.put_attribute("flag_values", numbers)?;
                variable.put_attribute("flag_meanings", names.join(" "))?;
            }
            if !is_integer {
                variable.put_attribute("_FillValue", FILL_VALUE)?;
            }
        }
        file.enddef()?;
        let columns = (0..HEADER_VARIABLES.len())
            .map(|n| (HEADER_VARIABLES[n].name, headers.iter().map(|row| row[n]).collect::<Vec<_>>()));
        for (name, mut values) in columns.chain(
            (0..BODY_VARIABLES.len()).map(|n| (BODY_VARIABLES[n].name, bodies.iter().map(|row| row[n]).collect())),
        ) {
            values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = FILL_VALUE.into());
            if !values.is_empty() {
                file.variable_mut(name).expect("it has been added").put_values(&values, ..)?;
            }
        }
        if !names.is_empty() {
            file.variable_mut("statid").expect("it has been added").put_values(&names, ..)?;
        }
        file.close()?;
        Ok(temporary.commit()?)
    }

    /// Reports and data of kinds that we do not write are passed over.
    fn try_reading(path: &Path) -> FeedbackResult<Self> {
        let file = cf::open(path).map_err(|error| format!("it {error}"))?;
        let number = |name: &str| -> FeedbackResult<i32> {
            Ok(file.attribute(name).ok_or(format!("it lacks {name}"))?.value()?.try_into()?)
        };
        let variable = |name: &str| file.variable(name).ok_or(format!("it lacks {name}"));
        let table = |variables: &[FeedbackVariable], len: i32| -> FeedbackResult<Vec<Vec<f64>>> {
            let columns = variables
                .iter()
                .map(|row| Ok(variable(row.name)?.get_values::<f64, _>(..)?))
                .collect::<FeedbackResult<Vec<_>>>()?;
            let cell = |value: &f64| if value.abs() < 1e30 { *value } else { f64::NAN };
            let row = |n: usize| columns.iter().map(|column| column.get(n).map(cell)).collect::<Option<Vec<_>>>();
            Ok((0..len.max(0) as usize).map(row).collect::<Option<_>>().ok_or("it has fewer entries than it says")?)
        };
        let (headers, bodies) =
            (table(&HEADER_VARIABLES, number("n_hdr")?)?, table(&BODY_VARIABLES, number("n_body")?)?);
        let names: Vec<u8> =
            variable("statid")?.get_values::<NetcdfChar, _>(..)?.into_iter().map(|letter| letter.0).collect();
        let state = |code: f64| {
            [State::Active, State::Passive, State::Rejected][usize::from(code > 3.0) + usize::from(code > 5.0)]
        };
        let body = |row: &Vec<f64>| {
            let &[varno, level_type, level, p, observed, code, model] = row.as_slice() else { return None };
            let quantity = *Quantity::ALL.iter().find(|&&known| f64::from(known as u16) == varno)?;
            let scope = match level_type {
                BY_HEIGHT => Scope::Height(level),
                BY_PERIOD => Scope::Hours(level),
                BY_NUMBER => Scope::Layer(level as u8),
                _ => Scope::Pressure(level),
            };
            Some(Body { quantity, scope, p, observed, state: state(code), model })
        };
        let header = |(row, name): (&Vec<f64>, &[u8])| {
            let &[first, count, obstype, codetype, minutes, lat, lon, elevation, ground, i, j, code] = row.as_slice()
            else {
                return None;
            };
            Some(ReportHeader {
                station: String::from_utf8_lossy(name).trim_end().into(),
                data: bodies.iter().skip((first - 1.0) as usize).take(count as usize).filter_map(body).collect(),
                kind: ObsType::ALL.into_iter().find(|&kind| f64::from(kind as u8) == obstype)?,
                code: codetype as u16,
                minutes,
                site: LatLon { lat, lon },
                elevation,
                ground,
                point: [i, j].map(|n| (n - 1.0) as usize),
                state: state(code),
            })
        };
        let start = format!("{:08}{:04}00", number("verification_ref_date")?, number("verification_ref_time")?);
        let reports = headers.iter().zip(names.chunks(NAME_LENGTH)).filter_map(header).collect();
        Ok(Self {
            start: Date::parse(&start, Calendar::Gregorian)?,
            run_type: number("veri_run_type").unwrap_or(-1),
            reports,
        })
    }
}
