//! From a file's numbers to whole records: even times, SI units, no gaps, and what must be derived.

use std::collections::BTreeMap;

use super::layouts::{Column, Table};
use super::quantity::Quantity::{self, *};
use super::{Series, Weather};
use crate::field::{Real, wide};
use crate::formats::plain_text::blame_quotes;
use crate::thermo::exact::{GRAVITY, R_DRY, SEA_LEVEL_PRESSURE, STANDARD_LAPSE_RATE, STEFAN_BOLTZMANN, ZERO_CELSIUS};
use crate::thermo::{saturation_pressure, specific_humidity};

/// A gap is filled if it lasts this long (s) at most, or has this many records at most.
const LONGEST_GAP: i64 = 3 * 3600;
const FEW_RECORDS: usize = 2;
/// Photons of 400 to 700 nm (umol) in a joule of sunlight: half of it lies there, at 4.6 umol/J.
const PHOTONS_PER_JOULE: f64 = 2.3;
/// Precipitation turns from snow to rain between these temperatures (K).
const SLEET: [f64; 2] = [ZERO_CELSIUS, ZERO_CELSIUS + 2.0];
/// Of each list, the first that a file has is used.
const HUMIDITIES: [Quantity; 5] = [SpecificHumidity, VapourPressure, DewPoint, RelativeHumidity, VapourDeficit];
const NEEDED: [&[Quantity]; 5] = [&[Temperature], &HUMIDITIES, &[Wind], &[Solar, Photons], &[Thermal, Clouds]];
const OPTIONAL: [&[Quantity]; 3] = [&[Pressure], &[Precipitation], &[Snowfall]];

/// The rows of a table on even times.
struct Timeline<'a> {
    table: &'a Table<'a>,
    spacing: i64,
    /// The record that each row gives.
    records: Vec<usize>,
}

pub fn series(table: Table) -> Result<Series, String> {
    let (file, mut warnings) = (table.file, table.warnings.clone());
    let first_of = |choice: &&[Quantity]| {
        choice.iter().find_map(|&wanted| table.columns.iter().find(|column| column.quantity == wanted))
    };
    let names = |choice: &&[Quantity]| choice.iter().map(|x| x.name()).collect::<Vec<_>>().join(" or ");
    let lacking: Vec<_> = NEEDED.iter().filter(|choice| first_of(choice).is_none()).map(names).collect();
    if !lacking.is_empty() {
        return Err(blame_quotes(
            format!("{file} has no column of {}", lacking.join(", and none of ")),
            table.headings,
        ));
    }
    let (timeline, mut columns) = (Timeline::new(&table)?, Vec::new());
    for column in NEEDED.iter().chain(&OPTIONAL).filter_map(first_of) {
        let mut values = timeline.values(column)?;
        warnings.extend(timeline.fill(column.quantity, &mut values)?);
        columns.push((column.quantity, values));
    }
    let find = |wanted| columns.iter().find(|(quantity, _)| *quantity == wanted).map(|(_, values)| values);
    if find(Pressure).is_none() {
        warnings.push("there is no pressure, so that of sea level is taken".into());
    }
    if find(Snowfall).is_some() && find(Precipitation).is_none() {
        return Err(format!("{file} has snowfall, but not the precipitation that it is part of"));
    }
    Ok(Series {
        name: file.into(),
        start: table.rows[0].1,
        spacing: timeline.spacing as f64,
        records: (0..columns[0].1.len()).map(|n| weather(|quantity| Some(find(quantity)?[n]))).collect(),
        has_precipitation: find(Precipitation).is_some(),
        warnings: warnings.into_iter().map(|warning| format!("{file}: {warning}")).collect(),
    })
}

impl<'a> Timeline<'a> {
    /// The spacing is the most common one.
    fn new(table: &'a Table) -> Result<Self, String> {
        let (file, mut counts) = (table.file, BTreeMap::new());
        let steps = || table.rows.windows(2).map(|pair| (pair[1], pair[1].1.seconds_since(pair[0].1)));
        for ((line, time), step) in steps() {
            if step <= 0 {
                return Err(format!("{file}:{line}: {time} is not later than the time before it"));
            }
            *counts.entry(step).or_insert(0) += 1;
        }
        let most = counts.into_iter().rev().max_by_key(|&(_, count)| count);
        let (spacing, _) = most.ok_or_else(|| format!("{file} needs two records at least"))?;
        let mut timeline = Self { table, spacing, records: vec![0] };
        for ((line, time), step) in steps() {
            let count = (step / spacing) as usize;
            if step % spacing != 0 || !timeline.bridges(count - 1) {
                return Err(format!(
                    "{file}:{line}: {time} is {step} s after the time before it, but the records are {spacing} s apart"
                ));
            }
            timeline.records.push(timeline.records[timeline.records.len() - 1] + count);
        }
        Ok(timeline)
    }

    fn bridges(&self, missing: usize) -> bool {
        missing <= FEW_RECORDS || missing as i64 * self.spacing <= LONGEST_GAP
    }

    /// In SI units, for each record.
    fn values(&self, Column { quantity, unit, values, .. }: &Column) -> Result<Vec<f64>, String> {
        let factor = unit.factor / if unit.is_amount { self.spacing as f64 } else { 1.0 };
        let (bounds, mut all) = (quantity.bounds(), vec![f64::NAN; self.records[self.records.len() - 1] + 1]);
        for ((&record, (line, _)), value) in self.records.iter().zip(&self.table.rows).zip(values) {
            all[record] = factor * value + unit.offset;
            if !value.is_nan() && !bounds.contains(&all[record]) {
                let [low, high] = [bounds.start(), bounds.end()].map(|si| ((si - unit.offset) / factor) as f32);
                let (file, name, unit) = (self.table.file, quantity.name(), unit.name);
                return Err(format!("{file}:{line}: {name} = {value} {unit}; it must lie between {low} and {high}"));
            }
        }
        Ok(all)
    }

    /// Fills short gaps with a straight line, or with no precipitation, and says so.
    fn fill(&self, quantity: Quantity, values: &mut [f64]) -> Result<Option<String>, String> {
        let line = |record| self.table.rows[self.records.partition_point(|&other| other < record)].0;
        let (name, mut filled, mut first, mut end) = (quantity.name(), 0, None, 0);
        while let Some(start) = (end..values.len()).find(|&n| values[n].is_nan()) {
            end = (start..values.len()).find(|&n| !values[n].is_nan()).unwrap_or(values.len());
            let (before, after) = (start.checked_sub(1).map(|n| values[n]), values.get(end).copied());
            let ends = before.or(after).zip(after.or(before)).filter(|_| self.bridges(end - start));
            let (before, after) = ends.ok_or_else(|| {
                let (file, line, count) = (self.table.file, line(start), end - start);
                format!("{file}:{line}: {name} is missing in {count} records in a row, which is too many to fill")
            })?;
            for (n, value) in values[start..end].iter_mut().enumerate() {
                let between = before + (after - before) * (n + 1) as f64 / (end - start + 1) as f64;
                *value = if matches!(quantity, Precipitation | Snowfall) { 0.0 } else { between };
            }
            (filled, first) = (filled + end - start, first.or(Some(start)));
        }
        Ok(first
            .map(|n| format!("filled in {name} in {filled} of {} records, first at line {}", values.len(), line(n))))
    }
}

/// One record, from the quantities that are `given`.
fn weather(given: impl Fn(Quantity) -> Option<f64>) -> Weather {
    let needed = |quantity| given(quantity).expect("one of each list is there");
    let saturation = |t: f64| wide(saturation_pressure(t as Real));
    let (t, pressure) = (needed(Temperature), given(Pressure).unwrap_or(SEA_LEVEL_PRESSURE));
    let vapour_pressure = (given(VapourPressure).or(given(DewPoint).map(saturation)))
        .or(given(SpecificHumidity).map(|q| wide(crate::thermo::vapour_pressure(q as Real, pressure as Real))))
        .or(given(RelativeHumidity).map(|share| share * saturation(t)))
        .unwrap_or_else(|| saturation(t) - needed(VapourDeficit))
        .clamp(0.0, saturation(t));
    let precipitation = given(Precipitation).unwrap_or(0.0);
    let frozen = ((SLEET[1] - t) / (SLEET[1] - SLEET[0])).clamp(0.0, 1.0);
    let snow = given(Snowfall).map_or(frozen * precipitation, |snow| snow.min(precipitation));
    Weather {
        t,
        vapour: wide(specific_humidity(vapour_pressure as Real, pressure as Real)),
        pressure,
        wind: needed(Wind),
        solar_down: given(Solar).unwrap_or_else(|| needed(Photons) / PHOTONS_PER_JOULE).max(0.0),
        thermal_down: given(Thermal).unwrap_or_else(|| sky_radiation(t, vapour_pressure, needed(Clouds))),
        rain: precipitation - snow,
        snow,
    }
}

impl Weather {
    /// The same weather `drop` metres lower, with the same relative humidity and clouds; Cosgrove et al. (2003).
    pub fn lowered(self, drop: f64) -> Self {
        let t = self.t + STANDARD_LAPSE_RATE * drop;
        let pressure = self.pressure * (t / self.t).powf(GRAVITY / (R_DRY * STANDARD_LAPSE_RATE));
        let [above, below] = [self.t, t].map(|t| wide(saturation_pressure(t as Real)));
        let vapour = self.vapour * (below / above) * (self.pressure / pressure);
        let thermal_down = self.thermal_down * sky_radiation(t, below, 0.0) / sky_radiation(self.t, above, 0.0);
        Self { t, pressure, vapour, thermal_down, ..self }
    }
}

/// W/m2, from the clear sky of Brutsaert (1975) and the cloud factor of Bolz (1949).
fn sky_radiation(t: f64, vapour_pressure: f64, cloud_cover: f64) -> f64 {
    let clear = 1.24 * (0.01 * vapour_pressure / t).powf(1.0 / 7.0);
    (clear * (1.0 + 0.22 * cloud_cover.powi(2))).min(1.0) * STEFAN_BOLTZMANN * t.powi(4)
}
