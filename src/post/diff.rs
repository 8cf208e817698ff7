//! `foehn diff`: the maximum and RMS differences between two series, record by record and whatever their formats,
//! against tolerances.

use std::collections::BTreeMap;
use std::str::FromStr;

use ndarray::Array2;
use rayon::prelude::*;

use super::processing::{GridCache, Processing, matches_pattern};
use super::series::{LazyRecord, Series, Snapshot, is_same_grid};
use crate::formats::Level;
use crate::formats::catalogue::Statistic;

/// A tolerance for all fields, or for those whose name matches a pattern.
#[derive(Clone, Debug)]
pub struct Tolerance {
    pattern: Option<String>,
    value: f64,
}

impl FromStr for Tolerance {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (pattern, number) =
            text.split_once('=').map_or((None, text), |(name, number)| (Some(name.trim().into()), number));
        let value = number.trim().parse().ok().filter(|value| *value >= 0.0);
        Ok(Self { pattern, value: value.ok_or("it must be a number that is not negative, or FIELD=number")? })
    }
}

/// Two values agree if they differ by no more than the sum of the absolute, relative and packing tolerances.
pub struct Tolerances {
    /// In the field's unit.
    pub absolute: Vec<Tolerance>,
    /// As a fraction of the greatest absolute value in the two records.
    pub relative: Vec<Tolerance>,
    /// Whether the rounding errors of the two records' packing are tolerated.
    pub packing: bool,
    /// Whether records that only one side has are ignored.
    pub common: bool,
}

/// The last tolerance that names the field, or else the last for all.
fn tolerance(tolerances: &[Tolerance], name: &str) -> f64 {
    let own = tolerances
        .iter()
        .rfind(|tolerance| tolerance.pattern.as_ref().is_some_and(|pattern| matches_pattern(pattern, name)));
    own.or(tolerances.iter().rfind(|tolerance| tolerance.pattern.is_none())).map_or(0.0, |tolerance| tolerance.value)
}

/// The statistics of one field's differences, over its records.
#[derive(Default)]
struct Differences {
    unit: String,
    records: usize,
    /// The numbers of records that only the first, and only the second series has.
    unmatched: [usize; 2],
    points: usize,
    /// The number of values that differ by more than the tolerance.
    exceeding: usize,
    sum_of_squares: f64,
    max_difference: f64,
    /// Where the greatest difference lies.
    location: String,
    /// Why some records differ in more than their values.
    mismatch: Option<String>,
}

impl Differences {
    fn add(&mut self, other: Self) {
        if other.max_difference > self.max_difference {
            (self.max_difference, self.location) = (other.max_difference, other.location);
        }
        self.unit = other.unit;
        self.records += other.records;
        self.unmatched = [0, 1].map(|side| self.unmatched[side] + other.unmatched[side]);
        self.points += other.points;
        self.exceeding += other.exceeding;
        self.sum_of_squares += other.sum_of_squares;
        self.mismatch = self.mismatch.take().or(other.mismatch);
    }

    fn remarks(&self) -> Vec<String> {
        let exceeding = (self.exceeding > 0)
            .then(|| format!("{} of {} values differ, most at {}", self.exceeding, self.points, self.location));
        exceeding.into_iter().chain(self.mismatch.clone()).collect()
    }
}

pub struct DiffReport {
    pub text: String,
    /// The number of fields that do not agree.
    pub differing: usize,
}

/// `processing` only selects fields, levels and times.
pub fn compare(sides: [&Series; 2], processing: &Processing, tolerances: &Tolerances) -> Result<DiffReport, String> {
    sides.into_iter().try_for_each(Series::check_memory)?;
    let chosen = |series: &Series| -> Result<Vec<Snapshot>, String> {
        let is_chosen = |&n: &usize| {
            processing.times.is_empty()
                || processing.times.iter().any(|time| time.takes(&series.snapshots[n], &series.snapshots))
        };
        (0..series.snapshots.len())
            .filter(is_chosen)
            .map(|n| processing.process(series, n, &mut GridCache::default()))
            .collect()
    };
    processing.chosen_snapshots(sides[0]).or_else(|_| processing.chosen_snapshots(sides[1]))?;
    let snapshots = [chosen(sides[0])?, chosen(sides[1])?];
    let records = || snapshots.iter().flatten().flat_map(|snapshot| &snapshot.records);
    processing.check(records())?;
    let mut patterns =
        tolerances.absolute.iter().chain(&tolerances.relative).filter_map(|tolerance| tolerance.pattern.as_ref());
    if let Some(pattern) = patterns.find(|pattern| !records().any(|record| matches_pattern(pattern, &record.name()))) {
        return Err(format!("a tolerance is given for {pattern}, which is not among the fields"));
    }

    let differences = |pair: &[Option<&LazyRecord>; 2]| {
        let (one, unmatched) =
            (pair[0].or(pair[1]).expect("one is there"), [1, 0].map(|side| usize::from(pair[side].is_none())));
        let differences = if let [Some(a), Some(b)] = *pair {
            tolerances.compare(a, b)?
        } else {
            // NetCDF fills the times that a field does not have.
            let is_all_missing = !tolerances.common && one.values()?.iter().all(|value| value.is_nan());
            Differences { unmatched: if is_all_missing { [0; 2] } else { unmatched }, ..Default::default() }
        };
        Ok((one.name(), Differences { unit: one.unit().into(), ..differences }))
    };
    let mut fields: Vec<(String, Differences)> = Vec::new();
    for (name, differences) in pair_up(&snapshots).par_iter().map(differences).collect::<Result<Vec<_>, String>>()? {
        match fields.iter_mut().rfind(|(other, _)| *other == name) {
            Some((_, total)) => total.add(differences),
            None => fields.push((name, differences)),
        }
    }
    if fields.iter().all(|(_, differences)| differences.records == 0) && tolerances.common {
        return Err("the two have no field in common at the same level and time".into());
    }
    Ok(report(&fields, tolerances.common))
}

/// Each record with its counterpart at the same valid time, if it has one.
fn pair_up(snapshots: &[Vec<Snapshot>; 2]) -> Vec<[Option<&LazyRecord>; 2]> {
    let mut times = BTreeMap::<_, [Vec<&LazyRecord>; 2]>::new();
    for (side, snapshots) in snapshots.iter().enumerate() {
        snapshots
            .iter()
            .for_each(|snapshot| times.entry(snapshot.valid.parts()).or_default()[side].extend(&snapshot.records));
    }
    // NetCDF keeps the top of `T_SO` as `T_S`, and GRIB has one code for some pairs of names.
    let is_soil_top = |record: &LazyRecord| record.is("T_SO") && record.level == Level::Depth(0.0);
    let is_alias =
        |a: &LazyRecord, b: &LazyRecord| b.field().is_some_and(|field| a.level.is(b.level) && a.holds(field));
    let tests: [fn(&LazyRecord, &LazyRecord) -> bool; 3] = [
        |a, b| a.is_same_field_and_level(b) && is_same_grid(a.area, b.area),
        |a, b| a.is_same_field_and_level(b) || (a.field().is_none() && a.label() == b.label()),
        is_alias,
    ];
    let mut pairs = Vec::new();
    for [first, second] in times.into_values() {
        let (mut found, mut left): (Vec<_>, _) =
            (first.iter().map(|&record| [Some(record), None]).collect(), second.clone());
        for test in tests {
            for pair in found.iter_mut().filter(|pair| pair[1].is_none()) {
                pair[1] =
                    left.iter().position(|other| pair[0].is_some_and(|own| test(own, other))).map(|n| left.remove(n));
            }
        }
        found.extend(left.into_iter().map(|record| [None, Some(record)]));
        for pair in &mut found {
            for (side, others) in [(0, &second), (1, &first)] {
                if pair[1 - side].is_none() && pair[side].is_some_and(is_soil_top) {
                    pair[1 - side] = others.iter().copied().find(|other| other.is("T_S"));
                }
            }
        }
        let has_top = found
            .iter()
            .any(|pair| pair.iter().all(Option::is_some) && pair.iter().flatten().any(|record| is_soil_top(record)));
        pairs.extend(
            found
                .into_iter()
                .filter(|pair| !(has_top && pair.iter().flatten().map(|record| record.is("T_S")).eq([true]))),
        );
    }
    pairs
}

impl Tolerances {
    fn compare(&self, a: &LazyRecord, b: &LazyRecord) -> Result<Differences, String> {
        let (mut differences, at) =
            (Differences { records: 1, ..Default::default() }, format!("{}, {}", a.label(), a.time.valid()));
        let is_near = |offset: [f64; 2]| offset.iter().all(|cells| cells.abs() < 0.25);
        if a.area != b.area && !a.area.zip(b.area).and_then(|(a, b)| a.offset_from(&b)).is_some_and(is_near) {
            return Ok(Differences {
                mismatch: Some(format!("the grids or their staggering differ at {at}")),
                ..differences
            });
        }
        let periods = [a, b].map(|record| record.time.range.length());
        if periods[0] != periods[1] && a.time.statistic != Statistic::Instant {
            differences.mismatch = Some(format!("the periods are {} s and {} s at {at}", periods[0], periods[1]));
        }
        let (first, second, name) = (a.values()?, b.values()?, a.name());
        if first.dim() != second.dim() {
            return Ok(Differences { mismatch: Some(format!("the numbers of points differ at {at}")), ..differences });
        }
        let ranges = [&first, &second].map(range);
        let magnitude = ranges.as_flattened().iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        let mut allowed = tolerance(&self.absolute, &name) + tolerance(&self.relative, &name) * magnitude;
        if self.packing {
            // GRIB's quantisation step is up to 2 (max - min) / (2^bits - 1), and a value is off by up to half a step.
            let error = |[low, high]: [f64; 2], bits: u8| (high - low) / (2f64.powi(bits.max(1).into()) - 1.0);
            allowed += error(ranges[0], a.bits) + error(ranges[1], b.bits) + f64::from(f32::EPSILON) * magnitude;
        }
        let (mut worst, mut missing_on_one_side) = (0, 0);
        for (n, (a, b)) in first.iter().zip(&second).enumerate() {
            let difference = if a == b { 0.0 } else { (a - b).abs() };
            if difference.is_nan() {
                missing_on_one_side += usize::from(a.is_nan() != b.is_nan());
                continue;
            }
            differences.points += 1;
            differences.sum_of_squares += difference * difference;
            differences.exceeding += usize::from(difference > allowed || difference.is_infinite());
            if difference > differences.max_difference {
                (differences.max_difference, worst) = (difference, n);
            }
        }
        if missing_on_one_side > 0 {
            differences.mismatch = Some(format!("{missing_on_one_side} values are missing on one side only at {at}"));
        }
        differences.location = format!("{at}, i = {}, j = {}", worst % first.ncols() + 1, worst / first.ncols() + 1);
        Ok(differences)
    }
}

/// The least and the greatest finite value, or zeros.
pub fn range(values: &Array2<f64>) -> [f64; 2] {
    let finite = values.iter().filter(|value| value.is_finite());
    finite
        .map(|&value| [value; 2])
        .reduce(|[low, high], [value, _]| [low.min(value), high.max(value)])
        .unwrap_or_default()
}

fn report(fields: &[(String, Differences)], only_common: bool) -> DiffReport {
    let mut lines =
        vec![format!("{:<14} {:<9} {:>7} {:>10} {:>10}  verdict", "field", "unit", "records", "max", "rms")];
    let mut differing = 0;
    for (name, differences) in fields.iter().filter(|(_, differences)| differences.records > 0 || !only_common) {
        let mut remarks = differences.remarks();
        for (count, side) in
            differences.unmatched.into_iter().zip(["first", "second"]).filter(|&(count, _)| count > 0 && !only_common)
        {
            remarks.push(format!("{count} record(s) only in the {side}"));
        }
        differing += usize::from(!remarks.is_empty());
        let verdict = match remarks.is_empty() {
            true => if differences.max_difference == 0.0 { "same" } else { "within tolerance" }.into(),
            false => format!("DIFFERENT: {}", remarks.join("; ")),
        };
        let number = |value: f64| match value {
            _ if differences.points == 0 => "-".into(),
            0.0 => "0".into(),
            _ => format!("{value:.3e}"),
        };
        let (max_difference, rms) = (
            number(differences.max_difference),
            number((differences.sum_of_squares / differences.points as f64).sqrt()),
        );
        lines.push(format!(
            "{name:<14} {:<9} {:>7} {max_difference:>10} {rms:>10}  {verdict}",
            differences.unit, differences.records
        ));
    }
    DiffReport { text: lines.join("\n"), differing }
}
