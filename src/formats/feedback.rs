//! The feedback file `fof_*.nc`: observations beside the model's values of them.
//!
//! Its names and codes are those of DWD's feedback files, from memory: they are not checked against their definition.

use std::error::Error;
use std::path::Path;

use netcdf::types::{NcTypeDescriptor, NcVariableType};

pub use super::observations::Quantity;
use super::observations::{Kind, Scope};
use super::{AtomicFile, Site, cf};
use crate::calendar::{Calendar, Date};

const NAME_LENGTH: usize = 10;
const FILL: f32 = 9.969_21e36;
/// The kinds of `level_typ`.
const BY_PRESSURE: f64 = 251.0;
const BY_HEIGHT: f64 = 153.0;
const BY_PERIOD: f64 = 79.0;
const BY_NUMBER: f64 = 0.0;
/// A name, whether it is whole, and its meaning.
type Variable = (&'static str, bool, &'static str);
const HEADS: [Variable; 12] = [
    ("i_body", true, "index of the first datum, from 1"),
    ("l_body", true, "number of data"),
    ("obstype", true, "observation type"),
    ("codetype", true, "code type"),
    ("time", true, "minutes after the reference time"),
    ("lat", false, "latitude (degrees north)"),
    ("lon", false, "longitude (degrees east)"),
    ("z_station", false, "height of the station (m)"),
    ("z_modsurf", false, "height of the model's ground (m)"),
    ("index_x", true, "column of the grid point, from 1"),
    ("index_y", true, "row of the grid point, from 1"),
    ("r_state", true, "1 active, 5 passive, 7 rejected"),
];
const BODIES: [Variable; 7] = [
    ("varno", true, "quantity, as the attributes flag_values and flag_meanings name it"),
    ("level_typ", true, "251 pressure (Pa), 153 height (m), 79 period before the report (h), 0 cloud layer or 0"),
    ("level", false, "level of the datum"),
    ("plevel", false, "its pressure (Pa), which for a height may be the standard atmosphere's"),
    ("obs", false, "observed value, in SI units"),
    ("state", true, "1 active, 5 passive, 7 rejected"),
    ("veri_data", false, "the model's value"),
];

type Outcome<T> = Result<T, Box<dyn Error>>;

pub struct Feedback {
    pub start: Date,
    pub run_type: i32,
    pub reports: Vec<Head>,
}

pub struct Head {
    pub station: String,
    pub kind: Kind,
    pub code: u16,
    pub minutes: f64,
    pub site: Site,
    /// Of the station and of the model's ground (m).
    pub heights: [f64; 2],
    /// `[i, j]`, from 0.
    pub point: [usize; 2],
    pub state: State,
    pub data: Vec<Body>,
}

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
struct Letter(u8);

// SAFETY: it is one byte, as NetCDF's `char` is.
unsafe impl NcTypeDescriptor for Letter {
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

    fn try_writing(&self, path: &Path) -> Outcome<()> {
        let (mut heads, mut bodies, mut names) = (Vec::new(), Vec::new(), Vec::new());
        for Head { station, kind, code, minutes, site: (lat, lon), heights: [z, ground], point, state, data } in
            &self.reports
        {
            let [first, count, kind, i, j, state] =
                [bodies.len() + 1, data.len(), *kind as usize, point[0] + 1, point[1] + 1, *state as usize]
                    .map(|n| n as f64);
            heads.push([first, count, kind, f64::from(*code), *minutes, *lat, *lon, *z, *ground, i, j, state]);
            bodies.extend(data.iter().map(|&Body { quantity, p, scope, observed, model, state }| {
                let (kind, level) = match scope {
                    Scope::Pressure(p) => (BY_PRESSURE, p),
                    Scope::Height(z) => (BY_HEIGHT, z),
                    Scope::Hours(hours) => (BY_PERIOD, hours),
                    Scope::Layer(number) => (BY_NUMBER, number.into()),
                };
                [f64::from(quantity as u16), kind, level, p, observed, f64::from(state as u8), model]
            }));
            names.extend(station.bytes().chain([b' '; NAME_LENGTH]).take(NAME_LENGTH).map(Letter));
        }
        let aside = AtomicFile::create(path)?;
        let mut file = netcdf::create_with(std::path::absolute(aside.aside())?, netcdf::Options::_64BIT_OFFSET)?;
        let digits = self.start.digits();
        file.add_attribute("title", "Observations and their model equivalents, from foehn")?;
        let numbers =
            [("n_hdr", heads.len() as i32), ("n_body", bodies.len() as i32), ("veri_run_type", self.run_type)];
        for (name, value) in numbers
            .into_iter()
            .chain([("verification_ref_date", digits[..8].parse()?), ("verification_ref_time", digits[8..12].parse()?)])
        {
            file.add_attribute(name, value)?;
        }
        // A length of 0 would mean an unlimited dimension.
        for (name, len) in [("d_hdr", heads.len()), ("d_body", bodies.len()), ("d_veri", 1), ("char10", NAME_LENGTH)] {
            file.add_dimension(name, len.max(1))?;
        }
        file.add_variable::<Letter>("statid", &["d_hdr", "char10"])?;
        for ((name, is_whole, meaning), axis) in
            HEADS.map(|row| (row, "d_hdr")).into_iter().chain(BODIES.map(|row| (row, "d_body")))
        {
            let axes = &["d_veri", axis][usize::from(name != "veri_data")..];
            let mut variable =
                if is_whole { file.add_variable::<i32>(name, axes)? } else { file.add_variable::<f32>(name, axes)? };
            variable.put_attribute("long_name", meaning)?;
            if name == "varno" {
                let (numbers, names): (Vec<_>, Vec<_>) =
                    Quantity::ALL.iter().map(|&one| (one as i32, one.shown().0)).unzip();
                variable.put_attribute("flag_values", numbers)?;
                variable.put_attribute("flag_meanings", names.join(" "))?;
            }
            if !is_whole {
                variable.put_attribute("_FillValue", FILL)?;
            }
        }
        file.enddef()?;
        let columns = (0..HEADS.len()).map(|n| (HEADS[n].0, heads.iter().map(|row| row[n]).collect::<Vec<_>>()));
        for (name, mut values) in
            columns.chain((0..BODIES.len()).map(|n| (BODIES[n].0, bodies.iter().map(|row| row[n]).collect())))
        {
            values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = FILL.into());
            if !values.is_empty() {
                file.variable_mut(name).expect("it has been added").put_values(&values, ..)?;
            }
        }
        if !names.is_empty() {
            file.variable_mut("statid").expect("it has been added").put_values(&names, ..)?;
        }
        file.close()?;
        Ok(aside.commit()?)
    }

    /// Reports and data of kinds that we do not write are passed over.
    fn try_reading(path: &Path) -> Outcome<Self> {
        let file = cf::open(path).map_err(|error| format!("it {error}"))?;
        let number = |name: &str| -> Outcome<i32> {
            Ok(file.attribute(name).ok_or(format!("it lacks {name}"))?.value()?.try_into()?)
        };
        let variable = |name: &str| file.variable(name).ok_or(format!("it lacks {name}"));
        let table = |variables: &[Variable], len: i32| -> Outcome<Vec<Vec<f64>>> {
            let columns = variables
                .iter()
                .map(|row| Ok(variable(row.0)?.get_values::<f64, _>(..)?))
                .collect::<Outcome<Vec<_>>>()?;
            let cell = |value: &f64| if value.abs() < 1e30 { *value } else { f64::NAN };
            let row = |n: usize| columns.iter().map(|column| column.get(n).map(cell)).collect::<Option<Vec<_>>>();
            Ok((0..len.max(0) as usize).map(row).collect::<Option<_>>().ok_or("it has fewer entries than it says")?)
        };
        let (heads, bodies) = (table(&HEADS, number("n_hdr")?)?, table(&BODIES, number("n_body")?)?);
        let names: Vec<u8> =
            variable("statid")?.get_values::<Letter, _>(..)?.into_iter().map(|letter| letter.0).collect();
        let state = |code: f64| {
            [State::Active, State::Passive, State::Rejected][usize::from(code > 3.0) + usize::from(code > 5.0)]
        };
        let body = |row: &Vec<f64>| {
            let quantity = *Quantity::ALL.iter().find(|&&known| f64::from(known as u16) == row[0])?;
            Some(Body {
                quantity,
                scope: match row[1] {
                    BY_HEIGHT => Scope::Height(row[2]),
                    BY_PERIOD => Scope::Hours(row[2]),
                    BY_NUMBER => Scope::Layer(row[2] as u8),
                    _ => Scope::Pressure(row[2]),
                },
                p: row[3],
                observed: row[4],
                state: state(row[5]),
                model: row[6],
            })
        };
        let head = |(row, name): (&Vec<f64>, &[u8])| {
            Some(Head {
                station: String::from_utf8_lossy(name).trim_end().into(),
                data: bodies.iter().skip((row[0] - 1.0) as usize).take(row[1] as usize).filter_map(body).collect(),
                kind: Kind::ALL.into_iter().find(|&kind| f64::from(kind as u8) == row[2])?,
                code: row[3] as u16,
                minutes: row[4],
                site: (row[5], row[6]),
                heights: [row[7], row[8]],
                point: [row[9], row[10]].map(|n| (n - 1.0) as usize),
                state: state(row[11]),
            })
        };
        let start = format!("{:08}{:04}00", number("verification_ref_date")?, number("verification_ref_time")?);
        let reports = heads.iter().zip(names.chunks(NAME_LENGTH)).filter_map(head).collect();
        Ok(Self {
            start: Date::parse(&start, Calendar::Gregorian)?,
            run_type: number("veri_run_type").unwrap_or(-1),
            reports,
        })
    }
}
