//! The layouts of forcing files (foehn's own, FLake, LakeEnsemblR, FLUXNET, bigleaf, Noah): how each is recognised, and
//! which columns hold its times and quantities.

use super::RecordTiming;
use super::quantity::ForcingQuantity::{self, *};
use super::quantity::Unit;
use crate::calendar::{Date, SECONDS_PER_DAY};
use crate::formats::plain_text::{DECIMAL_COMMA, blame_quotes};
use crate::formats::table::{cells, date, lines, number, parse_time, separator};

/// The headings, with any title above them, must lie within this many lines.
const TOP_LINES: usize = 20;

/// A column heading in another program's files.
struct Heading {
    name: &'static str,
    quantity: ForcingQuantity,
    unit: &'static str,
}

const fn heading(name: &'static str, quantity: ForcingQuantity, unit: &'static str) -> Heading {
    Heading { name, quantity, unit }
}

/// A column in a file without headings; `index` counts from 0.
struct FixedColumn {
    index: usize,
    quantity: ForcingQuantity,
    unit: &'static str,
}

const fn column_at(index: usize, quantity: ForcingQuantity, unit: &'static str) -> FixedColumn {
    FixedColumn { index, quantity, unit }
}

/// LakeEnsemblR's snowfall is a depth of snow, and so is left out.
const HEADINGS: [Heading; 23] = [
    heading("Air_Temperature_celsius", Temperature, "degC"),
    heading("Relative_Humidity_percent", RelativeHumidity, "%"),
    heading("Dewpoint_Temperature_celsius", DewPoint, "degC"),
    heading("Surface_Level_Barometric_Pressure_pascal", Pressure, "Pa"),
    heading("Ten_Meter_Elevation_Wind_Speed_meterPerSecond", Wind, "m/s"),
    heading("Shortwave_Radiation_Downwelling_wattPerMeterSquared", Shortwave, "W/m2"),
    heading("Longwave_Radiation_Downwelling_wattPerMeterSquared", Longwave, "W/m2"),
    heading("Cloud_Cover_decimalFraction", CloudCover, "1"),
    heading("Precipitation_millimeterPerDay", Precipitation, "mm/day"),
    heading("Precipitation_millimeterPerHour", Precipitation, "mm/h"),
    heading("TA_F", Temperature, "degC"),
    heading("VPD_F", VapourPressureDeficit, "hPa"),
    heading("PA_F", Pressure, "kPa"),
    heading("WS_F", Wind, "m/s"),
    heading("SW_IN_F", Shortwave, "W/m2"),
    heading("LW_IN_F", Longwave, "W/m2"),
    heading("P_F", Precipitation, "mm"),
    heading("Tair", Temperature, "degC"),
    heading("VPD", VapourPressureDeficit, "kPa"),
    heading("Rg", Shortwave, "W/m2"),
    heading("PPFD", PhotonFlux, "umol/m2/s"),
    heading("LW_down", Longwave, "W/m2"),
    heading("precip", Precipitation, "mm"),
];
/// These two headings are also foehn's own. They imply a unit only in bigleaf's layout.
const BIGLEAF: [Heading; 2] = [heading("pressure", Pressure, "kPa"), heading("wind", Wind, "m/s")];
/// The layouts without headings.
const FLAKE: [FixedColumn; 5] = [
    column_at(1, Shortwave, "W/m2"),
    column_at(2, Temperature, "degC"),
    column_at(3, VapourPressure, "hPa"),
    column_at(4, Wind, "m/s"),
    column_at(5, CloudCover, "1"),
];
const NOAH: [FixedColumn; 7] = [
    column_at(5, Wind, "m/s"),
    column_at(7, Temperature, "K"),
    column_at(8, RelativeHumidity, "%"),
    column_at(9, Pressure, "hPa"),
    column_at(10, Shortwave, "W/m2"),
    column_at(11, Longwave, "W/m2"),
    column_at(12, Precipitation, "kg/m2/s"),
];

/// A file's numbers as they stand in it.
pub struct RawTable<'a> {
    pub file: &'a str,
    /// The last line before the numbers.
    pub headings: &'a str,
    pub rows: Vec<RowStamp>,
    pub columns: Vec<DataColumn>,
    pub warnings: Vec<String>,
}

/// The line number and the time of a row.
#[derive(Clone, Copy)]
pub struct RowStamp {
    pub line: usize,
    pub time: Date,
}

pub struct DataColumn {
    pub quantity: ForcingQuantity,
    pub unit: Unit,
    /// A missing value is NaN.
    pub values: Vec<f64>,
    index: usize,
}

#[derive(Clone, Copy)]
enum TimeColumns {
    Iso(usize),
    /// `yyyymmddhhmm`.
    Digits(usize),
    /// The indices of the year, the day of the year and the decimal hour.
    DayOfYear {
        year: usize,
        day: usize,
        hour: usize,
    },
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
    time_columns: TimeColumns,
    columns: Vec<DataColumn>,
    warnings: Vec<String>,
}

pub fn read<'a>(file: &'a str, text: &'a str, timing: RecordTiming) -> Result<RawTable<'a>, String> {
    let Layout { header, separator, width, time_columns, mut columns, warnings } = recognise(file, text, timing)?;
    if timing.start.is_some() && !matches!(time_columns, TimeColumns::Numbered(..)) {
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
        rows.push(RowStamp { line, time: time_columns.read(&cells, separator).map_err(at)? });
        for DataColumn { quantity, values, index, .. } in &mut columns {
            let cell = cells[*index];
            let wrong = || at(format!("{} = '{cell}' is not a number{}", quantity.name(), advise(cell.contains(','))));
            values.push(number(cell, separator).ok_or_else(wrong)?);
        }
    }
    let headings = text.lines().take(header).last().unwrap_or_default();
    Ok(RawTable { file, headings, rows, columns, warnings })
}

fn column(index: usize, quantity: ForcingQuantity, unit: &str) -> Result<DataColumn, String> {
    Ok(DataColumn { quantity, unit: quantity.unit(unit)?, values: Vec::new(), index })
}

fn recognise(file: &str, text: &str, timing: RecordTiming) -> Result<Layout, String> {
    let fixed = |header, width, time_columns, indices: &[FixedColumn]| {
        let columns = indices.iter().map(|&FixedColumn { index, quantity, unit }| column(index, quantity, unit));
        let columns = columns.collect::<Result<_, _>>()?;
        Ok(Layout { header, separator: None, width, time_columns, columns, warnings: Vec::new() })
    };
    let is_tag = |line: &str| line.trim_start().get(..9).is_some_and(|word| word.eq_ignore_ascii_case("<forcing>"));
    if let Some((line, _)) = lines(text).find(|(_, line)| is_tag(line)) {
        return fixed(line, 13, TimeColumns::Parts, &NOAH);
    }
    let first = lines(text).next().map_or(Vec::new(), |(_, line)| cells(line, None));
    if first.len() == 6 && first.iter().all(|cell| number(cell, None).is_some()) {
        let start = timing.start.map_or_else(|| date([2001, 1, 1, 0, 0, 0]), Ok)?;
        return fixed(0, 6, TimeColumns::Numbered(start, timing.spacing.unwrap_or(SECONDS_PER_DAY as f64)), &FLAKE);
    }
    let layout = lines(text).take(TOP_LINES).find_map(|(line, text)| {
        Some(layout_from_headings(line, text)?.map_err(|fault| format!("{file}:{line}: {fault}")))
    });
    layout.unwrap_or_else(|| {
        let fault = format!(
            "{file} is not a series of weather: it has no heading 'time', and is not in the layout of FLake, \
             LakeEnsemblR, FLUXNET, bigleaf or Noah"
        );
        Err(blame_quotes(fault, &lines(text).take(TOP_LINES).map(|(_, line)| line).collect::<String>()))
    })
}

/// `None` if the line names no column of times.
fn layout_from_headings(header: usize, line: &str) -> Option<Result<Layout, String>> {
    let separator = Some(separator(line));
    let mut headings: Vec<_> = cells(line, separator).into_iter().map(name_and_unit).collect();
    headings.truncate(1 + headings.iter().rposition(|(name, _)| !name.is_empty())?);
    let index = |wanted: &str| headings.iter().position(|(name, _)| name.eq_ignore_ascii_case(wanted));
    let time_columns = (index("time").or(index("datetime")).map(TimeColumns::Iso))
        .or(index("TIMESTAMP_START").map(TimeColumns::Digits))
        .or_else(|| Some(TimeColumns::DayOfYear { year: index("year")?, day: index("doy")?, hour: index("hour")? }))
        .filter(|_| headings.len() > 1)?;
    let shared = if matches!(time_columns, TimeColumns::DayOfYear { .. }) { &BIGLEAF[..] } else { &[] };
    let (mut columns, mut unread) = (Vec::<DataColumn>::new(), Vec::new());
    for (index, &(name, unit)) in headings.iter().enumerate() {
        let foreign =
            HEADINGS.iter().chain(shared).find(|known| known.name.eq_ignore_ascii_case(name) && unit.is_empty());
        let own = ForcingQuantity::named(&name.replace(' ', "_")).map(|quantity| (quantity, unit));
        let Some((quantity, unit)) = foreign.map(|known| (known.quantity, known.unit)).or(own) else {
            unread.extend((!unit.is_empty() && !name.eq_ignore_ascii_case("time")).then_some(name));
            continue;
        };
        if columns.iter().any(|other| other.quantity == quantity) {
            return Some(Err(format!("{} is given twice", quantity.name())));
        }
        match column(index, quantity, unit) {
            Ok(column) => columns.push(column),
            Err(fault) => return Some(Err(fault)),
        }
    }
    let warnings = unread.iter().map(|name| format!("the column '{name}' is not known, and has no effect")).collect();
    Some(Ok(Layout { header, separator, width: headings.len(), time_columns, columns, warnings }))
}

/// Splits `wind [m/s]` or `wind (m/s)`.
fn name_and_unit(heading: &str) -> (&str, &str) {
    let (name, unit) = heading.split_once(['[', '(']).unwrap_or((heading, ""));
    (name.trim(), unit.trim_end_matches([']', ')']))
}

impl TimeColumns {
    fn read(self, cells: &[&str], separator: Option<char>) -> Result<Date, String> {
        let part = |index: usize| {
            let value = number(cells[index], separator).filter(|value| (0.0..1e9).contains(value));
            value.ok_or_else(|| format!("'{}' is not part of a time", cells[index]))
        };
        match self {
            Self::Iso(index) => parse_time(cells[index]),
            Self::Digits(index) => Date::parse(&format!("{}00", cells[index]), Default::default())
                .map_err(|_| format!("'{}' is not a time of the form yyyymmddhhmm", cells[index])),
            Self::DayOfYear { year, day, hour } => {
                let hours = 24.0 * (part(day)?.floor() - 1.0) + part(hour)?;
                Ok(date([part(year)? as u32, 1, 1, 0, 0, 0])?.plus_seconds(60 * (60.0 * hours).round() as i64))
            }
            Self::Parts => date([part(0)?, part(1)?, part(2)?, part(3)?, part(4)?, 0.0].map(|part| part as u32)),
            Self::Numbered(start, spacing) => Ok(start.plus_seconds(((part(0)? - 1.0) * spacing).round() as i64)),
        }
    }
}
