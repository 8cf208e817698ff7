//! Observations in a CSV table, with one level of one report in each row.

use std::collections::HashMap;

use super::decoding::{KNOT, checked_site, is_empty};
use super::subset::first_of;
use super::{Batch, ObsType, PrecipitationSum, Reading, Report, standard_pressure};
use crate::calendar::Date;
use crate::formats::table::{cells, lines, number, parse_time, separator};
use crate::namelist::slips::{DECIMAL_POINT, has_decimal_comma, typography};
use crate::thermo::exact::ZERO_CELSIUS;

/// `SI = factor * value + offset`.
#[derive(Clone, Copy)]
struct Unit {
    /// Separated by blanks.
    spellings: &'static str,
    factor: f64,
    offset: f64,
}

const fn scaled(spellings: &'static str, factor: f64) -> Unit {
    Unit { spellings, factor, offset: 0.0 }
}

/// The first unit of each list is the default.
const DEGREES: &[Unit] = &[scaled("degrees degree deg ° degrees_north degrees_east", 1.0)];
const HEIGHT: &[Unit] = &[scaled("m gpm", 1.0), scaled("km", 1e3), scaled("ft", 0.3048)];
const PRESSURE: &[Unit] = &[scaled("hPa mbar mb", 100.0), scaled("Pa", 1.0), scaled("kPa", 1e3)];
const SPEED: &[Unit] =
    &[scaled("m/s ms-1", 1.0), scaled("km/h", 1.0 / 3.6), scaled("kt kn knots", KNOT), scaled("mph", 0.44704)];
const TEMPERATURE: &[Unit] = &[
    scaled("K", 1.0),
    Unit { spellings: "degC C °C", factor: 1.0, offset: ZERO_CELSIUS },
    Unit { spellings: "degF F °F", factor: 1.0 / 1.8, offset: ZERO_CELSIUS - 32.0 / 1.8 },
];
const WATER: &[Unit] = &[scaled("mm kg/m2 kgm-2", 1.0), scaled("cm", 10.0), scaled("in", 25.4)];

/// A column of numbers.
struct CsvQuantity {
    name: &'static str,
    units: &'static [Unit],
    /// The range in SI units beyond which the unit or the number must be wrong.
    bounds: [f64; 2],
}

const QUANTITIES: [CsvQuantity; 14] = [
    CsvQuantity { name: "latitude", units: DEGREES, bounds: [-90.0, 90.0] },
    CsvQuantity { name: "longitude", units: DEGREES, bounds: [-180.0, 360.0] },
    CsvQuantity { name: "elevation", units: HEIGHT, bounds: [-500.0, 9000.0] },
    CsvQuantity { name: "pressure", units: PRESSURE, bounds: [1.0, 1.2e5] },
    CsvQuantity { name: "height", units: HEIGHT, bounds: [-1000.0, 6e4] },
    CsvQuantity { name: "direction", units: DEGREES, bounds: [0.0, 360.0] },
    CsvQuantity { name: "speed", units: SPEED, bounds: [0.0, 500.0] },
    CsvQuantity { name: "temperature", units: TEMPERATURE, bounds: [100.0, 400.0] },
    CsvQuantity { name: "dew_point", units: TEMPERATURE, bounds: [100.0, 400.0] },
    CsvQuantity { name: "humidity", units: &[scaled("% percent", 0.01), scaled("1", 1.0)], bounds: [0.0, 2.0] },
    CsvQuantity { name: "rain", units: WATER, bounds: [0.0, 5000.0] },
    CsvQuantity { name: "rain_hours", units: &[scaled("h", 3600.0), scaled("min", 60.0)], bounds: [1.0, 4e6] },
    CsvQuantity { name: "delay", units: &[scaled("mm", 1e-3), scaled("m", 1.0)], bounds: [0.5, 4.0] },
    CsvQuantity { name: "water_vapour", units: WATER, bounds: [0.0, 200.0] },
];
const TEXTS: [&str; 3] = ["station", "type", "time"];
const NEEDED: [&str; 4] = ["station", "time", "latitude", "longitude"];

/// A word of the column `type`, with its observation type and code type.
#[derive(Clone, Copy)]
struct ReportType {
    name: &'static str,
    kind: ObsType,
    code: u16,
}

/// The first is the default.
const TYPES: [ReportType; 8] = [
    ReportType { name: "synop", kind: ObsType::Synop, code: 11 },
    ReportType { name: "ship", kind: ObsType::Synop, code: 21 },
    ReportType { name: "buoy", kind: ObsType::Buoy, code: 165 },
    ReportType { name: "temp", kind: ObsType::Temp, code: 35 },
    ReportType { name: "pilot", kind: ObsType::Pilot, code: 32 },
    ReportType { name: "aircraft", kind: ObsType::Aircraft, code: 144 },
    ReportType { name: "scatterometer", kind: ObsType::Scatterometer, code: 123 },
    ReportType { name: "gps", kind: ObsType::Gps, code: 800 },
];

struct Heading {
    name: String,
    /// It may be blank.
    unit: String,
}

struct CsvColumns {
    separator: char,
    headings: Vec<Heading>,
    /// The column and the unit of each of `QUANTITIES`.
    quantities: [Option<(usize, Unit)>; QUANTITIES.len()],
}

pub fn read(text: &str, batch: &mut Batch) -> Result<(), String> {
    let mut lines = lines(text);
    // A title may stand above the headings.
    let Some((_, header)) =
        lines.find(|(_, line)| headings(line).iter().filter(|heading| is_known(&heading.name)).count() > 1)
    else {
        let advice = typography(text).unwrap_or("");
        batch.damaged.push(format!("the whole file: no line has the headings {}{advice}", NEEDED.join(", ")));
        return Ok(());
    };
    let advice = typography(header).unwrap_or("");
    let is_measured = |name: &str| QUANTITIES[3..].iter().any(|row| row.name == name && name != "height");
    if !headings(header).iter().any(|heading| is_measured(&heading.name)) {
        batch.damaged.push(format!("the whole file: no heading names something that is measured{advice}"));
        return Ok(());
    }
    let columns = CsvColumns::new(header).map_err(|cause| cause + advice)?;
    let unknown = columns.headings.iter().filter(|Heading { name, .. }| !name.is_empty() && !is_known(name));
    batch
        .damaged
        .extend(unknown.map(|Heading { name, .. }| format!("the column '{name}': its heading is not known{advice}")));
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
    if !matches!(row.kind, ObsType::Temp | ObsType::Pilot) {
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
fn headings(line: &str) -> Vec<Heading> {
    let heading = |cell: &str| {
        let (name, unit) = cell.split_once(['[', '(']).unwrap_or((cell, ""));
        let name = name.split_whitespace().collect::<Vec<_>>().join("_").to_lowercase().replace('-', "_");
        Heading { name, unit: unit.replace([']', ')', ' '], "") }
    };
    cells(line, Some(separator(line))).into_iter().map(heading).collect()
}

fn is_known(name: &str) -> bool {
    TEXTS.contains(&name) || QUANTITIES.iter().any(|row| row.name == name)
}

fn first_spelling(unit: &Unit) -> &'static str {
    unit.spellings.split(' ').next().unwrap_or_default()
}

impl CsvColumns {
    fn new(header: &str) -> Result<Self, String> {
        let mut columns =
            Self { separator: separator(header), headings: headings(header), quantities: [None; QUANTITIES.len()] };
        if let Some(name) = NEEDED.iter().find(|name| columns.find(name).is_none()) {
            return Err(format!("has no column '{name}'"));
        }
        for (column, Heading { name, unit }) in
            columns.headings.iter().enumerate().filter(|(_, heading)| is_known(&heading.name))
        {
            if columns.find(name) != Some(column) {
                return Err(format!("has two columns '{name}'"));
            }
            if name == "time" && !["", "UTC"].contains(&&unit.to_uppercase()[..]) {
                return Err(format!(
                    "gives times in '{unit}'; use UTC, or write the offset as in 2014-06-01T12:30+02:00"
                ));
            }
            let Some(quantity) = QUANTITIES.iter().position(|row| row.name == name) else { continue };
            let units = QUANTITIES[quantity].units;
            let fits =
                |known: &&Unit| unit.is_empty() || known.spellings.split(' ').any(|x| x.eq_ignore_ascii_case(unit));
            let choices = || units.iter().map(first_spelling).collect::<Vec<_>>().join(", ");
            let unit = units.iter().find(fits).ok_or_else(|| format!("gives {name} in '{unit}'; use {}", choices()))?;
            columns.quantities[quantity] = Some((column, *unit));
        }
        Ok(columns)
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.headings.iter().position(|heading| heading.name == name)
    }

    /// Those of `QUANTITIES`, in SI.
    fn numbers(&self, cells: &[&str]) -> Result<[f64; QUANTITIES.len()], String> {
        let mut numbers = [f64::NAN; QUANTITIES.len()];
        for ((si, CsvQuantity { name, bounds: [least, most], .. }), column) in
            numbers.iter_mut().zip(QUANTITIES).zip(self.quantities)
        {
            let Some((column, unit @ Unit { factor, offset, .. })) = column else { continue };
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

    /// A hint for a row that is refused. With commas as separators, an unquoted decimal comma makes one cell too many.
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
        let known = TYPES.iter().find(|row| kind.is_empty() || row.name.eq_ignore_ascii_case(kind));
        let known =
            known.ok_or_else(|| format!("type '{kind}' is none of {}", TYPES.map(|row| row.name).join(", ")))?;
        row_report(station, *known, parse_time(time)?, self.numbers(&cells)?)
    }
}

fn row_report(
    station: &str,
    ReportType { name, kind, code }: ReportType,
    date: Date,
    numbers: [f64; QUANTITIES.len()],
) -> Result<Report, String> {
    let [lat, lon, elevation, p, z, direction, speed, t, dew_point, relative_humidity, rain, period, delay, vapour] =
        numbers;
    let mut report = Report::new(station, kind, code, date, checked_site(lat, lon)?);
    let reading = Reading { p, z, direction, speed, t, dew_point, relative_humidity, ..Reading::NONE };
    let is_at_sea = matches!(name, "ship" | "buoy" | "scatterometer");
    report.elevation = first_of([elevation, if is_at_sea { 0.0 } else { f64::NAN }]);
    (report.zenith_delay, report.water_vapour) = (delay, vapour);
    match kind {
        ObsType::Temp | ObsType::Pilot | ObsType::Aircraft if p.is_nan() && z.is_nan() => {
            return Err("it has neither a pressure nor a height".into());
        }
        ObsType::Temp | ObsType::Pilot if station.is_empty() => return Err("a sounding's row needs a station".into()),
        ObsType::Temp | ObsType::Pilot => report.levels.push(reading),
        ObsType::Aircraft => {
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
        report.rain.push(PrecipitationSum { period, amount: rain });
    }
    Ok(report)
}
