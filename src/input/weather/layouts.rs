//! The layouts of weather files: how each is recognised, and where it has its times and its quantities.

use super::Numbering;
use super::quantity::Quantity::{self, *};
use super::quantity::Unit;
use crate::calendar::{Date, SECONDS_PER_DAY};
use crate::formats::plain_text::{DECIMAL_COMMA, blame_quotes};
use crate::formats::table::{cells, date, lines, number, parse_time, separator};

/// The headings, with any title above them, lie within so many lines.
const TOP_LINES: usize = 20;

/// The headings of other programs' files. LakeEnsemblR's snowfall is a depth of snow, and so is left out.
const HEADINGS: [(&str, Quantity, &str); 23] = [
    ("Air_Temperature_celsius", Temperature, "degC"),
    ("Relative_Humidity_percent", RelativeHumidity, "%"),
    ("Dewpoint_Temperature_celsius", DewPoint, "degC"),
    ("Surface_Level_Barometric_Pressure_pascal", Pressure, "Pa"),
    ("Ten_Meter_Elevation_Wind_Speed_meterPerSecond", Wind, "m/s"),
    ("Shortwave_Radiation_Downwelling_wattPerMeterSquared", Solar, "W/m2"),
    ("Longwave_Radiation_Downwelling_wattPerMeterSquared", Thermal, "W/m2"),
    ("Cloud_Cover_decimalFraction", Clouds, "1"),
    ("Precipitation_millimeterPerDay", Precipitation, "mm/day"),
    ("Precipitation_millimeterPerHour", Precipitation, "mm/h"),
    ("TA_F", Temperature, "degC"),
    ("VPD_F", VapourDeficit, "hPa"),
    ("PA_F", Pressure, "kPa"),
    ("WS_F", Wind, "m/s"),
    ("SW_IN_F", Solar, "W/m2"),
    ("LW_IN_F", Thermal, "W/m2"),
    ("P_F", Precipitation, "mm"),
    ("Tair", Temperature, "degC"),
    ("VPD", VapourDeficit, "kPa"),
    ("Rg", Solar, "W/m2"),
    ("PPFD", Photons, "umol/m2/s"),
    ("LW_down", Thermal, "W/m2"),
    ("precip", Precipitation, "mm"),
];
/// Two of bigleaf's headings are also ours, which need a unit.
const BIGLEAF: [(&str, Quantity, &str); 2] = [("pressure", Pressure, "kPa"), ("wind", Wind, "m/s")];
/// The places of the columns in files without headings.
const FLAKE: [(usize, Quantity, &str); 5] =
    [(1, Solar, "W/m2"), (2, Temperature, "degC"), (3, VapourPressure, "hPa"), (4, Wind, "m/s"), (5, Clouds, "1")];
const NOAH: [(usize, Quantity, &str); 7] = [
    (5, Wind, "m/s"),
    (7, Temperature, "K"),
    (8, RelativeHumidity, "%"),
    (9, Pressure, "hPa"),
    (10, Solar, "W/m2"),
    (11, Thermal, "W/m2"),
    (12, Precipitation, "kg/m2/s"),
];

/// A file's numbers as they stand in it.
pub struct Table<'a> {
    pub file: &'a str,
    /// The last line before the numbers.
    pub headings: &'a str,
    /// The line and the time of each row.
    pub rows: Vec<(usize, Date)>,
    pub columns: Vec<Column>,
    pub warnings: Vec<String>,
}

pub struct Column {
    pub quantity: Quantity,
    pub unit: Unit,
    /// A missing value is NaN.
    pub values: Vec<f64>,
    place: usize,
}

#[derive(Clone, Copy)]
enum Clock {
    Iso(usize),
    /// `yyyymmddhhmm`.
    Digits(usize),
    /// The places of the year, its day and the decimal hour.
    DayOfYear([usize; 3]),
    /// Year, month, day, hour and minute come first.
    Parts,
    /// The first cell counts the records from 1.
    Numbered(Date, f64),
}

struct Layout {
    /// The last line before the data.
    header: usize,
    separator: Option<char>,
    width: usize,
    clock: Clock,
    columns: Vec<Column>,
    warnings: Vec<String>,
}

pub fn read<'a>(file: &'a str, text: &'a str, numbering: Numbering) -> Result<Table<'a>, String> {
    let Layout { header, separator, width, clock, mut columns, warnings } = recognise(file, text, numbering)?;
    if numbering.start.is_some() && !matches!(clock, Clock::Numbered(..)) {
        return Err(format!("{file} has its own times; leave out --start"));
    }
    let advice = if separator == Some(',') { format!("; {DECIMAL_COMMA}") } else { String::new() };
    let (mut rows, advise) = (Vec::new(), |may_be_comma: bool| if may_be_comma { advice.as_str() } else { "" });
    for (line, text) in lines(text).filter(|(line, _)| *line > header) {
        let (cells, at) =
            (cells(text, separator), |fault: String| blame_quotes(format!("{file}:{line}: {fault}"), text));
        if cells.len() < width || cells[width..].iter().any(|cell| !cell.is_empty()) {
            return Err(at(format!("the line has {} cells, not {width}{}", cells.len(), advise(cells.len() > width))));
        }
        rows.push((line, clock.read(&cells, separator).map_err(at)?));
        for Column { quantity, values, place, .. } in &mut columns {
            let cell = cells[*place];
            let wrong = || at(format!("{} = '{cell}' is not a number{}", quantity.name(), advise(cell.contains(','))));
            values.push(number(cell, separator).ok_or_else(wrong)?);
        }
    }
    let headings = text.lines().take(header).last().unwrap_or_default();
    Ok(Table { file, headings, rows, columns, warnings })
}

fn column(place: usize, quantity: Quantity, unit: &str) -> Result<Column, String> {
    Ok(Column { quantity, unit: quantity.unit(unit)?, values: Vec::new(), place })
}

fn recognise(file: &str, text: &str, numbering: Numbering) -> Result<Layout, String> {
    let fixed = |header, width, clock, places: &[(usize, Quantity, &str)]| {
        let columns = places.iter().map(|&(place, quantity, unit)| column(place, quantity, unit));
        let columns = columns.collect::<Result<_, _>>()?;
        Ok(Layout { header, separator: None, width, clock, columns, warnings: Vec::new() })
    };
    let is_tag = |line: &str| line.trim_start().get(..9).is_some_and(|word| word.eq_ignore_ascii_case("<forcing>"));
    if let Some((line, _)) = lines(text).find(|(_, line)| is_tag(line)) {
        return fixed(line, 13, Clock::Parts, &NOAH);
    }
    let first = lines(text).next().map_or(Vec::new(), |(_, line)| cells(line, None));
    if first.len() == 6 && first.iter().all(|cell| number(cell, None).is_some()) {
        let start = numbering.start.map_or_else(|| date([2001, 1, 1, 0, 0, 0]), Ok)?;
        return fixed(0, 6, Clock::Numbered(start, numbering.spacing.unwrap_or(SECONDS_PER_DAY as f64)), &FLAKE);
    }
    let layout = lines(text)
        .take(TOP_LINES)
        .find_map(|(line, text)| Some(headed(line, text)?.map_err(|fault| format!("{file}:{line}: {fault}"))));
    layout.unwrap_or_else(|| {
        let fault = format!(
            "{file} is not a series of weather: it has no heading 'time', and is not in the layout of FLake, \
             LakeEnsemblR, FLUXNET, bigleaf or Noah"
        );
        Err(blame_quotes(fault, &lines(text).take(TOP_LINES).map(|(_, line)| line).collect::<String>()))
    })
}

/// `None` if the line names no column of times.
fn headed(header: usize, line: &str) -> Option<Result<Layout, String>> {
    let separator = Some(separator(line));
    let mut headings: Vec<_> = cells(line, separator).into_iter().map(name_and_unit).collect();
    headings.truncate(1 + headings.iter().rposition(|(name, _)| !name.is_empty())?);
    let place = |wanted: &str| headings.iter().position(|(name, _)| name.eq_ignore_ascii_case(wanted));
    let clock = (place("time").or(place("datetime")).map(Clock::Iso))
        .or(place("TIMESTAMP_START").map(Clock::Digits))
        .or_else(|| Some(Clock::DayOfYear([place("year")?, place("doy")?, place("hour")?])))
        .filter(|_| headings.len() > 1)?;
    let shared = if matches!(clock, Clock::DayOfYear(_)) { &BIGLEAF[..] } else { &[] };
    let (mut columns, mut unread) = (Vec::<Column>::new(), Vec::new());
    for (place, &(name, unit)) in headings.iter().enumerate() {
        let foreign = HEADINGS.iter().chain(shared).find(|row| row.0.eq_ignore_ascii_case(name) && unit.is_empty());
        let own = Quantity::named(&name.replace(' ', "_")).map(|quantity| (quantity, unit));
        let Some((quantity, unit)) = foreign.map(|row| (row.1, row.2)).or(own) else {
            unread.extend((!unit.is_empty() && !name.eq_ignore_ascii_case("time")).then_some(name));
            continue;
        };
        if columns.iter().any(|other| other.quantity == quantity) {
            return Some(Err(format!("{} is given twice", quantity.name())));
        }
        match column(place, quantity, unit) {
            Ok(column) => columns.push(column),
            Err(fault) => return Some(Err(fault)),
        }
    }
    let warnings = unread.iter().map(|name| format!("the column '{name}' is not known, and has no effect")).collect();
    Some(Ok(Layout { header, separator, width: headings.len(), clock, columns, warnings }))
}

/// Splits `wind [m/s]` or `wind (m/s)`.
fn name_and_unit(heading: &str) -> (&str, &str) {
    let (name, unit) = heading.split_once(['[', '(']).unwrap_or((heading, ""));
    (name.trim(), unit.trim_end_matches([']', ')']))
}

impl Clock {
    fn read(self, cells: &[&str], separator: Option<char>) -> Result<Date, String> {
        let part = |place: usize| {
            let value = number(cells[place], separator).filter(|value| (0.0..1e9).contains(value));
            value.ok_or_else(|| format!("'{}' is not part of a time", cells[place]))
        };
        match self {
            Self::Iso(place) => parse_time(cells[place]),
            Self::Digits(place) => Date::parse(&format!("{}00", cells[place]), Default::default())
                .map_err(|_| format!("'{}' is not a time of the form yyyymmddhhmm", cells[place])),
            Self::DayOfYear([year, day, hour]) => {
                let hours = 24.0 * (part(day)?.floor() - 1.0) + part(hour)?;
                Ok(date([part(year)? as u32, 1, 1, 0, 0, 0])?.plus_seconds(60 * (60.0 * hours).round() as i64))
            }
            Self::Parts => date([part(0)?, part(1)?, part(2)?, part(3)?, part(4)?, 0.0].map(|part| part as u32)),
            Self::Numbered(start, spacing) => Ok(start.plus_seconds(((part(0)? - 1.0) * spacing).round() as i64)),
        }
    }
}
