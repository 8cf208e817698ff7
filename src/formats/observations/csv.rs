//! A table of observations with one reading in each row.

use std::collections::HashMap;

use super::meaning::{KNOT, checked_site, is_empty};
use super::subset::first_of;
use super::{Batch, Kind, Reading, Report, standard_pressure};
use crate::calendar::Date;
use crate::formats::table::{cells, lines, number, parse_time, separator};
use crate::namelist::slips::{DECIMAL_POINT, has_decimal_comma, typography};
use crate::thermo::exact::ZERO_CELSIUS;

/// Its spellings, and the factor and the offset that lead to SI.
type Unit = (&'static str, f64, f64);

/// The first unit of each list is the default.
const DEGREES: &[Unit] = &[("degrees degree deg ° degrees_north degrees_east", 1.0, 0.0)];
const HEIGHT: &[Unit] = &[("m gpm", 1.0, 0.0), ("km", 1e3, 0.0), ("ft", 0.3048, 0.0)];
const PRESSURE: &[Unit] = &[("hPa mbar mb", 100.0, 0.0), ("Pa", 1.0, 0.0), ("kPa", 1e3, 0.0)];
const SPEED: &[Unit] =
    &[("m/s ms-1", 1.0, 0.0), ("km/h", 1.0 / 3.6, 0.0), ("kt kn knots", KNOT, 0.0), ("mph", 0.44704, 0.0)];
const TEMPERATURE: &[Unit] =
    &[("K", 1.0, 0.0), ("degC C °C", 1.0, ZERO_CELSIUS), ("degF F °F", 1.0 / 1.8, ZERO_CELSIUS - 32.0 / 1.8)];
const WATER: &[Unit] = &[("mm kg/m2 kgm-2", 1.0, 0.0), ("cm", 10.0, 0.0), ("in", 25.4, 0.0)];

/// Heading, units, and the range in SI beyond which the unit or the number must be wrong.
const QUANTITIES: [(&str, &[Unit], [f64; 2]); 14] = [
    ("latitude", DEGREES, [-90.0, 90.0]),
    ("longitude", DEGREES, [-180.0, 360.0]),
    ("elevation", HEIGHT, [-500.0, 9000.0]),
    ("pressure", PRESSURE, [1.0, 1.2e5]),
    ("height", HEIGHT, [-1000.0, 6e4]),
    ("direction", DEGREES, [0.0, 360.0]),
    ("speed", SPEED, [0.0, 500.0]),
    ("temperature", TEMPERATURE, [100.0, 400.0]),
    ("dew_point", TEMPERATURE, [100.0, 400.0]),
    ("humidity", &[("% percent", 0.01, 0.0), ("1", 1.0, 0.0)], [0.0, 2.0]),
    ("rain", WATER, [0.0, 5000.0]),
    ("rain_hours", &[("h", 3600.0, 0.0), ("min", 60.0, 0.0)], [1.0, 4e6]),
    ("delay", &[("mm", 1e-3, 0.0), ("m", 1.0, 0.0)], [0.5, 4.0]),
    ("water_vapour", WATER, [0.0, 200.0]),
];
const TEXTS: [&str; 3] = ["station", "type", "time"];
const NEEDED: [&str; 4] = ["station", "time", "latitude", "longitude"];

/// With their code types. The first is the default.
const TYPES: [(&str, Kind, u16); 8] = [
    ("synop", Kind::Synop, 11),
    ("ship", Kind::Synop, 21),
    ("buoy", Kind::Buoy, 165),
    ("temp", Kind::Temp, 35),
    ("pilot", Kind::Pilot, 32),
    ("aircraft", Kind::Aircraft, 144),
    ("scatterometer", Kind::Scatterometer, 123),
    ("gps", Kind::Gps, 800),
];

struct Columns {
    separator: char,
    /// The name and the unit, which may be blank.
    headings: Vec<(String, String)>,
    /// The column and the unit of each of `QUANTITIES`.
    quantities: [Option<(usize, Unit)>; QUANTITIES.len()],
}

pub fn read(text: &str, batch: &mut Batch) -> Result<(), String> {
    let mut lines = lines(text);
    // A title may stand above the headings.
    let Some((_, header)) = lines.find(|(_, line)| headings(line).iter().filter(|x| is_known(&x.0)).count() > 1) else {
        let advice = typography(text).unwrap_or("");
        batch.damaged.push(format!("the whole file: no line has the headings {}{advice}", NEEDED.join(", ")));
        return Ok(());
    };
    let advice = typography(header).unwrap_or("");
    let is_measured = |name: &str| QUANTITIES[3..].iter().any(|row| row.0 == name && name != "height");
    if !headings(header).iter().any(|heading| is_measured(&heading.0)) {
        batch.damaged.push(format!("the whole file: no heading names something that is measured{advice}"));
        return Ok(());
    }
    let columns = Columns::new(header).map_err(|cause| cause + advice)?;
    let unknown = columns.headings.iter().filter(|(name, _)| !name.is_empty() && !is_known(name));
    batch.damaged.extend(unknown.map(|(name, _)| format!("the column '{name}': its heading is not known{advice}")));
    let mut soundings = HashMap::new();
    for (number, line) in lines.filter(|&(_, line)| line != header) {
        match columns.report(line) {
            Ok(report) => add(report, &mut soundings, &mut batch.reports),
            Err(cause) => batch.damaged.push(format!("line {number}: {cause}{}", columns.advice(line))),
        }
    }
    batch.reports.retain(|report| !is_empty(report));
    Ok(())
}

/// The rows of a sounding make one report, with the site of the first.
fn add(row: Report, soundings: &mut HashMap<(String, u16, [u32; 6]), usize>, reports: &mut Vec<Report>) {
    if !matches!(row.kind, Kind::Temp | Kind::Pilot) {
        return reports.push(row);
    }
    let at = *soundings.entry((row.station.clone(), row.code, row.date.parts())).or_insert_with(|| {
        reports.push(Report { levels: Vec::new(), ..row.clone() });
        reports.len() - 1
    });
    let sounding = &mut reports[at];
    sounding.elevation = first_of([sounding.elevation, row.elevation]);
    for level in row.levels {
        if (level.z - sounding.elevation).abs() < 0.01 && sounding.surface.is_none() {
            sounding.surface = Some(level);
        } else {
            sounding.levels.push(level);
        }
    }
}

/// Reads `Dew point [degC]` as `dew_point` and `degC`.
fn headings(line: &str) -> Vec<(String, String)> {
    let heading = |cell: &str| {
        let (name, unit) = cell.split_once(['[', '(']).unwrap_or((cell, ""));
        let name = name.split_whitespace().collect::<Vec<_>>().join("_").to_lowercase().replace('-', "_");
        (name, unit.replace([']', ')', ' '], ""))
    };
    cells(line, Some(separator(line))).into_iter().map(heading).collect()
}

fn is_known(name: &str) -> bool {
    TEXTS.contains(&name) || QUANTITIES.iter().any(|row| row.0 == name)
}

fn first_spelling(unit: &Unit) -> &'static str {
    unit.0.split(' ').next().unwrap_or_default()
}

impl Columns {
    fn new(header: &str) -> Result<Self, String> {
        let mut columns =
            Self { separator: separator(header), headings: headings(header), quantities: [None; QUANTITIES.len()] };
        if let Some(name) = NEEDED.iter().find(|name| columns.find(name).is_none()) {
            return Err(format!("has no column '{name}'"));
        }
        for (column, (name, unit)) in columns.headings.iter().enumerate().filter(|(_, x)| is_known(&x.0)) {
            if columns.find(name) != Some(column) {
                return Err(format!("has two columns '{name}'"));
            }
            if name == "time" && !["", "UTC"].contains(&&unit.to_uppercase()[..]) {
                return Err(format!(
                    "gives times in '{unit}'; use UTC, or write the offset as in 2014-06-01T12:30+02:00"
                ));
            }
            let Some(quantity) = QUANTITIES.iter().position(|row| row.0 == name) else { continue };
            let units = QUANTITIES[quantity].1;
            let fits = |known: &&Unit| unit.is_empty() || known.0.split(' ').any(|x| x.eq_ignore_ascii_case(unit));
            let choices = || units.iter().map(first_spelling).collect::<Vec<_>>().join(", ");
            let unit = units.iter().find(fits).ok_or_else(|| format!("gives {name} in '{unit}'; use {}", choices()))?;
            columns.quantities[quantity] = Some((column, *unit));
        }
        Ok(columns)
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.headings.iter().position(|heading| heading.0 == name)
    }

    /// Those of `QUANTITIES`, in SI.
    fn numbers(&self, cells: &[&str]) -> Result<[f64; QUANTITIES.len()], String> {
        let mut numbers = [f64::NAN; QUANTITIES.len()];
        for ((si, (name, _, [least, most])), column) in numbers.iter_mut().zip(QUANTITIES).zip(self.quantities) {
            let Some((column, unit @ (_, factor, offset))) = column else { continue };
            let cell = cells.get(column).copied().unwrap_or_default();
            let given = number(cell, Some(self.separator)).ok_or_else(|| format!("{name} '{cell}' is not a number"))?;
            *si = factor * given + offset;
            if *si < least || *si > most {
                let unit = first_spelling(&unit);
                return Err(format!(
                    "{name} cannot be {cell} {unit}; another unit goes in the heading, as '{name} [unit]'"
                ));
            }
        }
        Ok(numbers)
    }

    /// For a row that is refused. Between commas, a decimal comma makes a cell too many unless it is in quotes.
    fn advice(&self, line: &str) -> &'static str {
        let cells = cells(line, Some(self.separator));
        let is_split = cells.len() > self.headings.len() && has_decimal_comma(line);
        let has_comma = self.separator == ',' && (is_split || cells.iter().any(|cell| has_decimal_comma(cell)));
        typography(line).unwrap_or(if has_comma { DECIMAL_POINT } else { "" })
    }

    fn report(&self, line: &str) -> Result<Report, String> {
        let cells = cells(line, Some(self.separator));
        if cells.iter().skip(self.headings.len()).any(|cell| !cell.is_empty()) {
            return Err(format!("it has {} cells under {} headings", cells.len(), self.headings.len()));
        }
        let [station, kind, time] = TEXTS.map(|name| self.find(name).and_then(|at| cells.get(at)).map_or("", |x| x));
        let known = TYPES.iter().find(|row| kind.is_empty() || row.0.eq_ignore_ascii_case(kind));
        let known = known.ok_or_else(|| format!("type '{kind}' is none of {}", TYPES.map(|row| row.0).join(", ")))?;
        row_report(station, *known, parse_time(time)?, self.numbers(&cells)?)
    }
}

fn row_report(
    station: &str,
    (name, kind, code): (&str, Kind, u16),
    date: Date,
    numbers: [f64; QUANTITIES.len()],
) -> Result<Report, String> {
    let [lat, lon, elevation, p, z, direction, speed, t, dew_point, relative_humidity, rain, period, delay, vapour] =
        numbers;
    let mut report = Report::new(station, kind, code, date, checked_site(lat, lon)?);
    let reading = Reading { p, z, direction, speed, t, dew_point, relative_humidity, ..Reading::NONE };
    let is_at_sea = matches!(name, "ship" | "buoy" | "scatterometer");
    report.elevation = first_of([elevation, if is_at_sea { 0.0 } else { f64::NAN }]);
    (report.delay[0], report.water_vapour) = (delay, vapour);
    match kind {
        Kind::Temp | Kind::Pilot | Kind::Aircraft if p.is_nan() && z.is_nan() => {
            return Err("it has neither a pressure nor a height".into());
        }
        Kind::Temp | Kind::Pilot if station.is_empty() => return Err("a sounding's row needs a station".into()),
        Kind::Temp | Kind::Pilot => report.levels.push(reading),
        Kind::Aircraft => {
            let p = if p.is_nan() { standard_pressure(z) } else { p };
            (report.elevation, report.levels) = (f64::NAN, vec![Reading { p, z: f64::NAN, ..reading }]);
        }
        _ if !p.is_nan() && first_of([z, report.elevation]).is_nan() => {
            return Err("its pressure has neither a height nor an elevation".into());
        }
        _ => report.surface = Some(Reading { z: first_of([z, report.elevation]), ..reading }),
    }
    if !rain.is_nan() {
        if period.is_nan() {
            return Err("its rain has no rain_hours".into());
        }
        report.rain.push([period, rain]);
    }
    Ok(report)
}
