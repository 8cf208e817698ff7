//! Station time series as CSV: a row for each station and time, and a column for each field and level.

use std::collections::HashMap;
use std::fmt::Write;

use super::processing::{InterpolationTarget, Processing};
use super::series::{Series, Snapshot};
use super::stations::{Station, covered};
use crate::calendar::Date;
use crate::formats::Level;
use crate::grid::LatLon;

/// A spreadsheet takes a cell that starts with one of these for a formula. East Asian ones do so for the full-width
/// forms too.
const FORMULA_STARTS: [char; 10] = ['=', '+', '-', '@', '\t', '\r', '＝', '＋', '－', '＠'];

/// A text that no spreadsheet takes for a formula, quoted where it must be.
fn text_cell(text: &str) -> String {
    let guard = if text.starts_with(FORMULA_STARTS) { "'" } else { "" };
    let needs_quotes = text.contains([',', ';', '"', '\t', '\r', '\n']);
    if needs_quotes { format!("\"{guard}{}\"", text.replace('"', "\"\"")) } else { format!("{guard}{text}") }
}

fn number_cell(value: f64) -> String {
    if value.is_nan() { String::new() } else { format!("{:?}", value as f32) }
}

fn time_cell(date: Date) -> String {
    date.to_string().replace(" UTC", "Z").replace(' ', "T")
}

/// Unless `processing` chooses fields or levels, the table has those fields that have a single level.
pub fn station_table(series: &Series, processing: &Processing, stations: &[Station]) -> Result<String, String> {
    covered(series, stations)?;
    let target = Some(InterpolationTarget::Points(stations.iter().map(|station| station.place).collect()));
    let mut snapshots = Processing { target: target.clone(), ..processing.clone() }.apply(series)?;
    if processing.fields.is_empty() && processing.levels.is_empty() {
        snapshots
            .iter_mut()
            .for_each(|snapshot| snapshot.records.retain(|record| matches!(record.level, Level::Single(_))));
        snapshots.retain(|snapshot| !snapshot.records.is_empty());
        if snapshots.is_empty() {
            return Err("the input has no field with a single level; choose with --fields or --levels".into());
        }
    }
    let ground = Processing { fields: vec!["HSURF".into()], target, nearest: processing.nearest, ..Default::default() };
    let ground = ground
        .process(series, 0, &mut Default::default())?
        .records
        .first()
        .map(|record| record.values())
        .transpose()?;

    let (mut headings, mut columns, mut times) = (Vec::new(), HashMap::new(), Vec::new());
    let has_members = snapshots.iter().any(|snapshot| snapshot.member.is_some());
    for Snapshot { reference, valid, member, records, .. } in snapshots {
        let mut values = Vec::new();
        for record in records {
            let heading = format!("{} [{}]", record.label(), record.unit()).trim_end_matches(" []").to_owned();
            // Fields without a name can share their codes and differ in their level or statistic.
            let headings_in_turn = (1..).map(|n| if n == 1 { heading.clone() } else { format!("{heading} {n}") });
            let mut indices = headings_in_turn.map(|heading| {
                *columns.entry(heading.clone()).or_insert_with(|| {
                    headings.push(text_cell(&heading));
                    headings.len() - 1
                })
            });
            let column = indices.find(|&n| values.get(n).is_none_or(Option::is_none)).expect("they never end");
            values.resize(values.len().max(column + 1), None);
            values[column] = Some(record.values()?);
        }
        let member = if has_members {
            format!(",{}", member.map_or(String::new(), |number| number.to_string()))
        } else {
            String::new()
        };
        times.push((format!("{},{}{member}", time_cell(reference), time_cell(valid)), values));
    }

    let member = if has_members { ",member" } else { "" };
    let mut table =
        format!("station,latitude,longitude,model_height,reference_time,time{member},{}\n", headings.join(","));
    for (n, Station { name, place: LatLon { lat, lon } }) in stations.iter().enumerate() {
        let cell =
            |values: Option<&ndarray::Array2<f64>>| values.map_or(String::new(), |values| number_cell(values[[0, n]]));
        for (time, values) in &times {
            let cells: Vec<_> =
                (0..headings.len()).map(|column| cell(values.get(column).and_then(Option::as_ref))).collect();
            let (lat, lon, height) = (number_cell(*lat), number_cell(*lon), cell(ground.as_ref()));
            writeln!(table, "{},{lat},{lon},{height},{time},{}", text_cell(name), cells.join(","))
                .expect("a text has room");
        }
    }
    Ok(table)
}
