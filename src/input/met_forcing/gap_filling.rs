//! Turns a file's table into a complete forcing series: regular times, SI units, gap filling, and the derived humidity,
//! downward longwave radiation and snowfall.

use std::collections::BTreeMap;

use super::layouts::{DataColumn, RawTable, RowStamp};
use super::quantity::ForcingQuantity::{self, *};
use super::{ForcingSeries, MetForcing};
use crate::field::{Real, wide};
use crate::formats::plain_text::blame_quotes;
use crate::thermo::exact::{GRAVITY, R_DRY, SEA_LEVEL_PRESSURE, STANDARD_LAPSE_RATE, STEFAN_BOLTZMANN, ZERO_CELSIUS};
use crate::thermo::{saturation_pressure, specific_humidity};

/// A gap is filled if it is within either of these limits.
const MAX_GAP_SECONDS: i64 = 3 * 3600;
const MAX_GAP_RECORDS: usize = 2;
/// Photosynthetic photons (400 to 700 nm) per joule of shortwave radiation (µmol/J): half of the energy, at 4.6 µmol/J.
const PHOTONS_PER_JOULE: f64 = 2.3;
/// Precipitation turns from snow to rain between these temperatures (K).
const RAIN_SNOW_TRANSITION: [f64; 2] = [ZERO_CELSIUS, ZERO_CELSIUS + 2.0];
/// Of each list, the first that a file has is used.
const HUMIDITIES: [ForcingQuantity; 5] =
    [SpecificHumidity, VapourPressure, DewPoint, RelativeHumidity, VapourPressureDeficit];
const REQUIRED: [&[ForcingQuantity]; 5] =
    [&[Temperature], &HUMIDITIES, &[Wind], &[Shortwave, PhotonFlux], &[Longwave, CloudCover]];
const OPTIONAL: [&[ForcingQuantity]; 3] = [&[Pressure], &[Precipitation], &[Snowfall]];

/// Maps the rows of a table to records at regular times.
struct TimeAxis<'a> {
    table: &'a RawTable<'a>,
    spacing: i64,
    /// For each row, the index of its record.
    records: Vec<usize>,
}

pub fn series(table: RawTable) -> Result<ForcingSeries, String> {
    let (file, mut warnings) = (table.file, table.warnings.clone());
    let first_of = |choice: &&[ForcingQuantity]| {
        choice.iter().find_map(|&requested| table.columns.iter().find(|column| column.quantity == requested))
    };
    let names = |choice: &&[ForcingQuantity]| choice.iter().map(|x| x.name()).collect::<Vec<_>>().join(" or ");
    let missing_names: Vec<_> = REQUIRED.iter().filter(|choice| first_of(choice).is_none()).map(names).collect();
    if !missing_names.is_empty() {
        return Err(blame_quotes(
            format!("{file} has no column of {}", missing_names.join(", and none of ")),
            table.headings,
        ));
    }
    let (time_axis, mut columns) = (TimeAxis::new(&table)?, Vec::new());
    for column in REQUIRED.iter().chain(&OPTIONAL).filter_map(first_of) {
        let mut values = time_axis.values(column)?;
        warnings.extend(time_axis.fill(column.quantity, &mut values)?);
        columns.push((column.quantity, values));
    }
    let find = |requested| columns.iter().find(|(quantity, _)| *quantity == requested).map(|(_, values)| values);
    if find(Pressure).is_none() {
        warnings.push("there is no pressure, so that of sea level is taken".into());
    }
    if find(Snowfall).is_some() && find(Precipitation).is_none() {
        return Err(format!("{file} has snowfall, but not the precipitation that it is part of"));
    }
    Ok(ForcingSeries {
        name: file.into(),
        start: table.rows[0].time,
        spacing: time_axis.spacing as f64,
        records: (0..time_axis.len()).map(|n| derive_forcing(|quantity| Some(find(quantity)?[n]))).collect(),
        has_precipitation: find(Precipitation).is_some(),
        warnings: warnings.into_iter().map(|warning| format!("{file}: {warning}")).collect(),
    })
}

impl<'a> TimeAxis<'a> {
    /// The spacing is the most common one.
    fn new(table: &'a RawTable) -> Result<Self, String> {
        let (file, mut counts) = (table.file, BTreeMap::new());
        let steps = || table.rows.windows(2).map(|pair| (pair[1], pair[1].time.seconds_since(pair[0].time)));
        for (RowStamp { line, time }, step) in steps() {
            if step <= 0 {
                return Err(format!("{file}:{line}: {time} is not later than the time before it"));
            }
            *counts.entry(step).or_insert(0) += 1;
        }
        let commonest = counts.into_iter().rev().max_by_key(|&(_, count)| count);
        let (spacing, _) = commonest.ok_or_else(|| format!("{file} needs two records at least"))?;
        let mut time_axis = Self { table, spacing, records: vec![0] };
        for (RowStamp { line, time }, step) in steps() {
            let count = (step / spacing) as usize;
            if step % spacing != 0 || !time_axis.can_fill(count - 1) {
                return Err(format!(
                    "{file}:{line}: {time} is {step} s after the time before it, but the records are {spacing} s apart"
                ));
            }
            time_axis.records.push(time_axis.records[time_axis.records.len() - 1] + count);
        }
        Ok(time_axis)
    }

    /// The number of records, gaps included.
    fn len(&self) -> usize {
        self.records[self.records.len() - 1] + 1
    }

    fn can_fill(&self, missing: usize) -> bool {
        missing <= MAX_GAP_RECORDS || missing as i64 * self.spacing <= MAX_GAP_SECONDS
    }

    /// In SI units, for each record.
    fn values(&self, DataColumn { quantity, unit, values, .. }: &DataColumn) -> Result<Vec<f64>, String> {
        let factor = unit.factor / if unit.is_amount { self.spacing as f64 } else { 1.0 };
        let (bounds, mut all) = (quantity.bounds(), vec![f64::NAN; self.len()]);
        for ((&record, RowStamp { line, .. }), value) in self.records.iter().zip(&self.table.rows).zip(values) {
            all[record] = factor * value + unit.offset;
            if !value.is_nan() && !bounds.contains(&all[record]) {
                let [low, high] = [bounds.start(), bounds.end()].map(|si| ((si - unit.offset) / factor) as f32);
                let (file, name, unit) = (self.table.file, quantity.name(), unit.name);
                return Err(format!("{file}:{line}: {name} = {value} {unit}; it must lie between {low} and {high}"));
            }
        }
        Ok(all)
    }

    /// Fills short gaps by linear interpolation, or precipitation with zero. Returns a warning if it filled any.
    fn fill(&self, quantity: ForcingQuantity, values: &mut [f64]) -> Result<Option<String>, String> {
        let line = |record| self.table.rows[self.records.partition_point(|&other| other < record)].line;
        let (name, mut filled, mut first, mut end) = (quantity.name(), 0, None, 0);
        while let Some(start) = (end..values.len()).find(|&n| values[n].is_nan()) {
            end = (start..values.len()).find(|&n| !values[n].is_nan()).unwrap_or(values.len());
            let (before, after) = (start.checked_sub(1).map(|n| values[n]), values.get(end).copied());
            let ends = before.or(after).zip(after.or(before)).filter(|_| self.can_fill(end - start));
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
fn derive_forcing(given: impl Fn(ForcingQuantity) -> Option<f64>) -> MetForcing {
    let needed = |quantity| given(quantity).expect("one of each list is there");
    let saturation = |t: f64| wide(saturation_pressure(t as Real));
    let (t, pressure) = (needed(Temperature), given(Pressure).unwrap_or(SEA_LEVEL_PRESSURE));
    let vapour_pressure = (given(VapourPressure).or(given(DewPoint).map(saturation)))
        .or(given(SpecificHumidity).map(|q| wide(crate::thermo::vapour_pressure(q as Real, pressure as Real))))
        .or(given(RelativeHumidity).map(|fraction| fraction * saturation(t)))
        .unwrap_or_else(|| saturation(t) - needed(VapourPressureDeficit))
        .clamp(0.0, saturation(t));
    let precipitation = given(Precipitation).unwrap_or(0.0);
    let [all_snow, all_rain] = RAIN_SNOW_TRANSITION;
    let snow_fraction = ((all_rain - t) / (all_rain - all_snow)).clamp(0.0, 1.0);
    let snow = given(Snowfall).map_or(snow_fraction * precipitation, |snow| snow.min(precipitation));
    MetForcing {
        t,
        vapour: wide(specific_humidity(vapour_pressure as Real, pressure as Real)),
        pressure,
        wind: needed(Wind),
        shortwave_down: given(Shortwave).unwrap_or_else(|| needed(PhotonFlux) / PHOTONS_PER_JOULE).max(0.0),
        longwave_down: given(Longwave).unwrap_or_else(|| longwave_from_sky(t, vapour_pressure, needed(CloudCover))),
        rain: precipitation - snow,
        snow,
    }
}

impl MetForcing {
    /// The elevation adjustment of Cosgrove et al. (2003), to a site `descent` metres lower. It takes the standard
    /// lapse rate, and keeps the relative humidity and the cloud cover.
    pub fn downscaled(self, descent: f64) -> Self {
        let t = self.t + STANDARD_LAPSE_RATE * descent;
        let pressure = self.pressure * (t / self.t).powf(GRAVITY / (R_DRY * STANDARD_LAPSE_RATE));
        let [above, below] = [self.t, t].map(|t| wide(saturation_pressure(t as Real)));
        let vapour = self.vapour * (below / above) * (self.pressure / pressure);
        let longwave_down =
            self.longwave_down * longwave_from_sky(t, below, 0.0) / longwave_from_sky(self.t, above, 0.0);
        Self { t, pressure, vapour, longwave_down, ..self }
    }
}

/// The downward longwave radiation (W/m²): L = min(1, ε (1 + 0.22 C²)) σ T⁴, with the cloud factor of Bolz (1949) and
/// the clear-sky emissivity ε = 1.24 (e / T)^(1/7) of Brutsaert (1975), for e in hPa.
fn longwave_from_sky(t: f64, vapour_pressure: f64, cloud_cover: f64) -> f64 {
    let clear = 1.24 * (0.01 * vapour_pressure / t).powf(1.0 / 7.0);
    (clear * (1.0 + 0.22 * cloud_cover.powi(2))).min(1.0) * STEFAN_BOLTZMANN * t.powi(4)
}
