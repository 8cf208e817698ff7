//! Station reports from a table. `docs/guide/verify.md` has its form.

use std::collections::BTreeMap;
use std::path::Path;

use crate::calendar::Date;
use crate::formats::Site;
use crate::formats::plain_text::{blame_quotes, read_text_with_names};
use crate::formats::table::{number, parse_time};
use crate::post::Station;
use crate::post::headed::{Headed, column, row_fault};
use crate::thermo::exact::ZERO_CELSIUS;

/// The units that a column may have, each with the factor and the offset to ours. The first is meant if none is given.
type Units = &'static [(&'static str, f64, f64)];
const TEMPERATURE: Units =
    &[("K", 1.0, 0.0), ("degC", 1.0, ZERO_CELSIUS), ("°C", 1.0, ZERO_CELSIUS), ("C", 1.0, ZERO_CELSIUS)];

/// With the values that they can have.
const FIELDS: [(&str, Units, [f64; 2]); 6] = [
    ("T_2M", TEMPERATURE, [170.0, 340.0]),
    ("TD_2M", TEMPERATURE, [150.0, 320.0]),
    ("RELHUM_2M", &[("%", 1.0, 0.0)], [0.0, 110.0]),
    ("PMSL", &[("Pa", 1.0, 0.0), ("hPa", 100.0, 0.0)], [85_000.0, 110_000.0]),
    ("SP_10M", &[("m/s", 1.0, 0.0), ("km/h", 1.0 / 3.6, 0.0), ("kn", 1852.0 / 3600.0, 0.0)], [0.0, 120.0]),
    ("TOT_PREC", &[("kg/m2", 1.0, 0.0), ("mm", 1.0, 0.0)], [-0.1, 3000.0]),
];

pub struct Report {
    pub site: Site,
    /// In m; NaN if it is not known.
    pub elevation: f64,
    pub date: Date,
    /// Without those that are missing.
    pub values: BTreeMap<&'static str, f64>,
}

/// Of each station, the reports that are nearest to `date`, if they are within so many `seconds` of it.
pub fn nearest_to(reports: &[Report], date: Date, seconds: i64) -> impl Iterator<Item = &Report> {
    let (gap, mut least) = (move |report: &Report| report.date.seconds_since(date).abs(), BTreeMap::new());
    let station = |report: &Report| [report.site.0, report.site.1].map(f64::to_bits);
    let near = reports.iter().filter(move |report| gap(report) <= seconds);
    for report in near.clone() {
        let least = least.entry(station(report)).or_insert(seconds);
        *least = gap(report).min(*least);
    }
    near.filter(move |report| least[&station(report)] == gap(report))
}

pub fn read(path: &Path) -> Result<Vec<Report>, String> {
    parse(&read_text_with_names(path)?).map_err(|error| format!("{}: {error}", path.display()))
}

fn parse(text: &str) -> Result<Vec<Report>, String> {
    let table = Headed::find(text).ok_or("it has no line with the headings latitude and longitude")?;
    let time = column(&table.headings, &["time", "validtime", "datetime", "date"]).ok_or("it has no column time")?;
    let (elevation, mut fields) = (column(&table.headings, &["elevation", "altitude", "height"]), Vec::new());
    for (n, heading) in table.headings.iter().enumerate() {
        let (name, unit) = heading
            .split_once(['[', '('])
            .map_or((&**heading, None), |(name, unit)| (name, Some(unit.trim_end_matches([']', ')']).trim())));
        let Some(&(name, units, bounds)) = FIELDS.iter().find(|field| field.0.eq_ignore_ascii_case(name.trim())) else {
            continue;
        };
        let known = || units.iter().map(|unit| unit.0).collect::<Vec<_>>().join(", ");
        let unit = units.iter().find(|known| unit.is_none_or(|unit| unit.eq_ignore_ascii_case(known.0)));
        fields.push((n, name, unit.ok_or_else(|| format!("the unit in '{heading}' is none of {}", known()))?, bounds));
    }
    if fields.is_empty() {
        let fault = format!("it has none of the columns {}", FIELDS.map(|field| field.0).join(", "));
        return Err(blame_quotes(fault, &table.headings.concat()));
    }
    let report = |cells: &[String]| {
        if cells.iter().skip(table.headings.len()).any(|cell| !cell.is_empty()) {
            return Err(format!("it has {} cells under {} headings", cells.len(), table.headings.len()));
        }
        let cell = |n: usize| cells.get(n).map_or("", String::as_str);
        let value = |n: usize| number(cell(n), table.separator).ok_or_else(|| format!("'{}' is not a number", cell(n)));
        let mut values = BTreeMap::new();
        for &(n, name, (unit, factor, offset), [low, high]) in &fields {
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
        let site = Station::new("", cell(table.place[0]), cell(table.place[1]))?.place.into();
        Ok(Report { site, elevation: elevation.map_or(Ok(f64::NAN), value)?, date: parse_time(cell(time))?, values })
    };
    let rows = table.rows.iter().filter(|(_, cells)| !cells[0].starts_with('#'));
    rows.map(|row| report(&row.1).map_err(|fault| row_fault(&fault, row, table.headings.len(), table.separator)))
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
            ((46.95, 7.45), &BTreeMap::from([("T_2M", ZERO_CELSIUS - 1.5)]))
        );
        assert!(parse(&text.replace(" [°C]", "")).err().unwrap().starts_with("line 2: T_2M cannot be -1,5 K"));
    }
}
