//! Station observations from a CSV table. `docs/guide/verify.md` has its form.

use std::collections::BTreeMap;
use std::path::Path;

use crate::calendar::Date;
use crate::formats::plain_text::{blame_quotes, read_text_with_names};
use crate::formats::table::{number, parse_time};
use crate::grid::LatLon;
use crate::post::Station;
use crate::post::station_csv::{StationCsv, column, row_fault};
use crate::thermo::exact::ZERO_CELSIUS;

/// A unit that a column may have: `ours = factor * value + offset`.
struct Unit {
    name: &'static str,
    factor: f64,
    offset: f64,
}

const fn scaled(name: &'static str, factor: f64) -> Unit {
    Unit { name, factor, offset: 0.0 }
}

const fn celsius(name: &'static str) -> Unit {
    Unit { name, factor: 1.0, offset: ZERO_CELSIUS }
}

struct ObservedField {
    name: &'static str,
    /// The first is meant if the heading gives none.
    units: &'static [Unit],
    /// The least and the greatest plausible value, in the first unit.
    bounds: [f64; 2],
}

const TEMPERATURE: &[Unit] = &[scaled("K", 1.0), celsius("degC"), celsius("°C"), celsius("C")];
const FIELDS: [ObservedField; 6] = [
    ObservedField { name: "T_2M", units: TEMPERATURE, bounds: [170.0, 340.0] },
    ObservedField { name: "TD_2M", units: TEMPERATURE, bounds: [150.0, 320.0] },
    ObservedField { name: "RELHUM_2M", units: &[scaled("%", 1.0)], bounds: [0.0, 110.0] },
    ObservedField { name: "PMSL", units: &[scaled("Pa", 1.0), scaled("hPa", 100.0)], bounds: [85_000.0, 110_000.0] },
    ObservedField {
        name: "SP_10M",
        units: &[scaled("m/s", 1.0), scaled("km/h", 1.0 / 3.6), scaled("kn", 1852.0 / 3600.0)],
        bounds: [0.0, 120.0],
    },
    ObservedField { name: "TOT_PREC", units: &[scaled("kg/m2", 1.0), scaled("mm", 1.0)], bounds: [-0.1, 3000.0] },
];

/// A column of the table that holds an [`ObservedField`].
struct FieldColumn {
    index: usize,
    name: &'static str,
    unit: &'static Unit,
    bounds: [f64; 2],
}

pub struct StationReport {
    pub site: LatLon,
    /// In m; NaN if it is not known.
    pub elevation: f64,
    pub date: Date,
    /// Without those that are missing.
    pub values: BTreeMap<&'static str, f64>,
}

/// Of each station, the reports that are nearest in time to `date`, if they are within `seconds` of it.
pub fn nearest_to(reports: &[StationReport], date: Date, seconds: i64) -> impl Iterator<Item = &StationReport> {
    let (gap, mut least) = (move |report: &StationReport| report.date.seconds_since(date).abs(), BTreeMap::new());
    let station = |report: &StationReport| [report.site.lat, report.site.lon].map(f64::to_bits);
    let near = reports.iter().filter(move |report| gap(report) <= seconds);
    for report in near.clone() {
        let least = least.entry(station(report)).or_insert(seconds);
        *least = gap(report).min(*least);
    }
    near.filter(move |report| least[&station(report)] == gap(report))
}

pub fn read(path: &Path) -> Result<Vec<StationReport>, String> {
    parse(&read_text_with_names(path)?).map_err(|error| format!("{}: {error}", path.display()))
}

fn parse(text: &str) -> Result<Vec<StationReport>, String> {
    let table = StationCsv::find(text).ok_or("it has no line with the headings latitude and longitude")?;
    let time = column(&table.headings, &["time", "validtime", "datetime", "date"]).ok_or("it has no column time")?;
    let (elevation, mut fields) = (column(&table.headings, &["elevation", "altitude", "height"]), Vec::new());
    for (n, heading) in table.headings.iter().enumerate() {
        let (name, unit) = heading
            .split_once(['[', '('])
            .map_or((&**heading, None), |(name, unit)| (name, Some(unit.trim_end_matches([']', ')']).trim())));
        let Some(&ObservedField { name, units, bounds }) =
            FIELDS.iter().find(|field| field.name.eq_ignore_ascii_case(name.trim()))
        else {
            continue;
        };
        let known = || units.iter().map(|unit| unit.name).collect::<Vec<_>>().join(", ");
        let unit = units.iter().find(|known| unit.is_none_or(|unit| unit.eq_ignore_ascii_case(known.name)));
        let unit = unit.ok_or_else(|| format!("the unit in '{heading}' is none of {}", known()))?;
        fields.push(FieldColumn { index: n, name, unit, bounds });
    }
    if fields.is_empty() {
        let fault = format!("it has none of the columns {}", FIELDS.map(|field| field.name).join(", "));
        return Err(blame_quotes(fault, &table.headings.concat()));
    }
    let report = |cells: &[String]| {
        if cells.iter().skip(table.headings.len()).any(|cell| !cell.is_empty()) {
            return Err(format!("it has {} cells under {} headings", cells.len(), table.headings.len()));
        }
        let cell = |n: usize| cells.get(n).map_or("", String::as_str);
        let value = |n: usize| number(cell(n), table.separator).ok_or_else(|| format!("'{}' is not a number", cell(n)));
        let mut values = BTreeMap::new();
        for &FieldColumn { index: n, name, unit: Unit { name: unit, factor, offset }, bounds: [low, high] } in &fields {
            match factor * value(n)? + offset {
                value if value.is_nan() => {}
                value if (low..=high).contains(&value) => _ = values.insert(name, value),
                _ => {
                    return Err(format!(
                        "{name} cannot be {} {unit}; a heading gives its unit as in T_2M [degC]",
                        cell(n)
                    ));
                }
            }
        }
        let site = Station::new("", cell(table.place.lat), cell(table.place.lon))?.place;
        Ok(StationReport {
            site,
            elevation: elevation.map_or(Ok(f64::NAN), value)?,
            date: parse_time(cell(time))?,
            values,
        })
    };
    let rows = table.rows.iter().filter(|row| !row.cells[0].starts_with('#'));
    rows.map(|row| report(&row.cells).map_err(|fault| row_fault(&fault, row, table.headings.len(), table.separator)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_and_gaps_are_read_and_a_forgotten_unit_is_named() {
        let text = "Name;Lat;Lon;Time;t_2m [°C];PMSL (hPa)\nBern;46,95;7,45;2024-01-15 12:00;-1,5;NA\n";
        let reports = parse(text).unwrap();
        assert_eq!(
            (reports[0].site, &reports[0].values),
            (LatLon { lat: 46.95, lon: 7.45 }, &BTreeMap::from([("T_2M", ZERO_CELSIUS - 1.5)]))
        );
        assert!(parse(&text.replace(" [°C]", "")).err().unwrap().starts_with("line 2: T_2M cannot be -1,5 K"));
    }
}
