//! Two series, compared record by record whatever their formats.

use std::collections::BTreeMap;
use std::str::FromStr;

use ndarray::Array2;
use rayon::prelude::*;

use super::recipe::{Grids, Recipe, fits};
use super::series::{Frame, Series, Slice, is_same_grid};
use crate::formats::Level;
use crate::formats::catalogue::Statistic;

/// A limit for all fields, or for those that fit a pattern.
#[derive(Clone, Debug)]
pub struct Limit {
    pattern: Option<String>,
    value: f64,
}

impl FromStr for Limit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (pattern, number) =
            text.split_once('=').map_or((None, text), |(name, number)| (Some(name.trim().into()), number));
        let value = number.trim().parse().ok().filter(|value| *value >= 0.0);
        Ok(Self { pattern, value: value.ok_or("it must be a number that is not negative, or FIELD=number")? })
    }
}

/// Two values agree if they differ by no more than the sum of what these allow.
pub struct Tolerances {
    /// In the field's unit.
    pub absolute: Vec<Limit>,
    /// As a share of the greatest magnitude in the two records.
    pub relative: Vec<Limit>,
    /// What the bits of the two records cannot tell apart.
    pub packing: bool,
    /// What only one side has is no difference.
    pub common: bool,
}

/// The last limit that names the field, or else the last for all.
fn limit(limits: &[Limit], name: &str) -> f64 {
    let own = limits.iter().rfind(|limit| limit.pattern.as_ref().is_some_and(|pattern| fits(pattern, name)));
    own.or(limits.iter().rfind(|limit| limit.pattern.is_none())).map_or(0.0, |limit| limit.value)
}

/// What is known of one field.
#[derive(Default)]
struct Tally {
    unit: String,
    records: usize,
    /// Those that only the first, and only the second series has.
    unmatched: [usize; 2],
    points: usize,
    beyond: usize,
    squares: f64,
    greatest: f64,
    place: String,
    /// Why some records differ in more than their values.
    mismatch: Option<String>,
}

impl Tally {
    fn add(&mut self, other: Self) {
        if other.greatest > self.greatest {
            (self.greatest, self.place) = (other.greatest, other.place);
        }
        self.unit = other.unit;
        self.records += other.records;
        self.unmatched = [0, 1].map(|side| self.unmatched[side] + other.unmatched[side]);
        self.points += other.points;
        self.beyond += other.beyond;
        self.squares += other.squares;
        self.mismatch = self.mismatch.take().or(other.mismatch);
    }

    fn remarks(&self) -> Vec<String> {
        let beyond = (self.beyond > 0)
            .then(|| format!("{} of {} values differ, most at {}", self.beyond, self.points, self.place));
        beyond.into_iter().chain(self.mismatch.clone()).collect()
    }
}

pub struct Report {
    pub text: String,
    /// The number of fields that do not agree.
    pub differing: usize,
}

/// The recipe only chooses.
pub fn compare(sides: [&Series; 2], recipe: &Recipe, tolerances: &Tolerances) -> Result<Report, String> {
    sides.into_iter().try_for_each(Series::check_memory)?;
    let chosen = |series: &Series| -> Result<Vec<Frame>, String> {
        let is_chosen = |&n: &usize| {
            recipe.times.is_empty() || recipe.times.iter().any(|time| time.takes(&series.frames[n], &series.frames))
        };
        (0..series.frames.len()).filter(is_chosen).map(|n| recipe.frame(series, n, &mut Grids::default())).collect()
    };
    recipe.chosen_frames(sides[0]).or_else(|_| recipe.chosen_frames(sides[1]))?;
    let frames = [chosen(sides[0])?, chosen(sides[1])?];
    let slices = || frames.iter().flatten().flat_map(|frame| &frame.slices);
    recipe.check(slices())?;
    let mut patterns =
        tolerances.absolute.iter().chain(&tolerances.relative).filter_map(|limit| limit.pattern.as_ref());
    if let Some(pattern) = patterns.find(|pattern| !slices().any(|slice| fits(pattern, &slice.name()))) {
        return Err(format!("a tolerance is given for {pattern}, which is not among the fields"));
    }

    let tally = |pair: &[Option<&Slice>; 2]| {
        let (one, unmatched) =
            (pair[0].or(pair[1]).expect("one is there"), [1, 0].map(|side| usize::from(pair[side].is_none())));
        let tally = if let [Some(a), Some(b)] = *pair {
            tolerances.compare(a, b)?
        } else {
            // NetCDF fills the times that a field does not have.
            let is_void = !tolerances.common && one.values()?.iter().all(|value| value.is_nan());
            Tally { unmatched: if is_void { [0; 2] } else { unmatched }, ..Default::default() }
        };
        Ok((one.name(), Tally { unit: one.unit().into(), ..tally }))
    };
    let mut fields: Vec<(String, Tally)> = Vec::new();
    for (name, tally) in pair_up(&frames).par_iter().map(tally).collect::<Result<Vec<_>, String>>()? {
        match fields.iter_mut().rfind(|field| field.0 == name) {
            Some(field) => field.1.add(tally),
            None => fields.push((name, tally)),
        }
    }
    if fields.iter().all(|field| field.1.records == 0) && tolerances.common {
        return Err("the two have no field in common at the same level and time".into());
    }
    Ok(report(&fields, tolerances.common))
}

/// Each slice with its counterpart at the same valid time, if it has one.
fn pair_up(frames: &[Vec<Frame>; 2]) -> Vec<[Option<&Slice>; 2]> {
    let mut times = BTreeMap::<_, [Vec<&Slice>; 2]>::new();
    for (side, frames) in frames.iter().enumerate() {
        frames.iter().for_each(|frame| times.entry(frame.valid.parts()).or_default()[side].extend(&frame.slices));
    }
    // NetCDF keeps the top of `T_SO` as `T_S`, and GRIB has one code for some pairs of names.
    let is_soil_top = |slice: &Slice| slice.is("T_SO") && slice.level == Level::Depth(0.0);
    let is_alias = |a: &Slice, b: &Slice| b.field().is_some_and(|field| a.level.is(b.level) && a.holds(field));
    let tests: [fn(&Slice, &Slice) -> bool; 3] = [
        |a, b| a.is_like(b) && is_same_grid(a.area, b.area),
        |a, b| a.is_like(b) || (a.field().is_none() && a.label() == b.label()),
        is_alias,
    ];
    let mut pairs = Vec::new();
    for [first, second] in times.into_values() {
        let (mut found, mut left): (Vec<_>, _) =
            (first.iter().map(|&slice| [Some(slice), None]).collect(), second.clone());
        for test in tests {
            for pair in found.iter_mut().filter(|pair| pair[1].is_none()) {
                pair[1] =
                    left.iter().position(|other| pair[0].is_some_and(|own| test(own, other))).map(|n| left.remove(n));
            }
        }
        found.extend(left.into_iter().map(|slice| [None, Some(slice)]));
        for pair in &mut found {
            for (side, others) in [(0, &second), (1, &first)] {
                if pair[1 - side].is_none() && pair[side].is_some_and(is_soil_top) {
                    pair[1 - side] = others.iter().copied().find(|other| other.is("T_S"));
                }
            }
        }
        let has_top = found
            .iter()
            .any(|pair| pair.iter().all(Option::is_some) && pair.iter().flatten().any(|slice| is_soil_top(slice)));
        pairs.extend(
            found
                .into_iter()
                .filter(|pair| !(has_top && pair.iter().flatten().map(|slice| slice.is("T_S")).eq([true]))),
        );
    }
    pairs
}

impl Tolerances {
    fn compare(&self, a: &Slice, b: &Slice) -> Result<Tally, String> {
        let (mut tally, at) =
            (Tally { records: 1, ..Default::default() }, format!("{}, {}", a.label(), a.time.valid()));
        let is_near = |offset: [f64; 2]| offset.iter().all(|cells| cells.abs() < 0.25);
        if a.area != b.area && !a.area.zip(b.area).and_then(|(a, b)| a.offset_from(&b)).is_some_and(is_near) {
            return Ok(Tally { mismatch: Some(format!("the grids or their staggering differ at {at}")), ..tally });
        }
        let periods = [a, b].map(|slice| slice.time.span[1] - slice.time.span[0]);
        if periods[0] != periods[1] && a.time.statistic != Statistic::Instant {
            tally.mismatch = Some(format!("the periods are {} s and {} s at {at}", periods[0], periods[1]));
        }
        let (first, second, name) = (a.values()?, b.values()?, a.name());
        if first.dim() != second.dim() {
            return Ok(Tally { mismatch: Some(format!("the numbers of points differ at {at}")), ..tally });
        }
        let ranges = [&first, &second].map(range);
        let magnitude = ranges.as_flattened().iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        let mut allowed = limit(&self.absolute, &name) + limit(&self.relative, &name) * magnitude;
        if self.packing {
            // A step of GRIB is up to twice the range over the counts, and a value is off by half a step.
            let error = |[low, high]: [f64; 2], bits: u8| (high - low) / (2f64.powi(bits.max(1).into()) - 1.0);
            allowed += error(ranges[0], a.bits) + error(ranges[1], b.bits) + f64::from(f32::EPSILON) * magnitude;
        }
        let (mut worst, mut gaps) = (0, 0);
        for (n, (a, b)) in first.iter().zip(&second).enumerate() {
            let difference = if a == b { 0.0 } else { (a - b).abs() };
            if difference.is_nan() {
                gaps += usize::from(a.is_nan() != b.is_nan());
                continue;
            }
            tally.points += 1;
            tally.squares += difference * difference;
            tally.beyond += usize::from(difference > allowed || difference.is_infinite());
            if difference > tally.greatest {
                (tally.greatest, worst) = (difference, n);
            }
        }
        if gaps > 0 {
            tally.mismatch = Some(format!("{gaps} values are missing on one side only at {at}"));
        }
        tally.place = format!("{at}, i = {}, j = {}", worst % first.ncols() + 1, worst / first.ncols() + 1);
        Ok(tally)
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

fn report(fields: &[(String, Tally)], is_common_enough: bool) -> Report {
    let mut lines =
        vec![format!("{:<14} {:<9} {:>7} {:>10} {:>10}  verdict", "field", "unit", "records", "max", "rms")];
    let mut differing = 0;
    for (name, tally) in fields.iter().filter(|field| field.1.records > 0 || !is_common_enough) {
        let mut remarks = tally.remarks();
        for (count, side) in
            tally.unmatched.into_iter().zip(["first", "second"]).filter(|entry| entry.0 > 0 && !is_common_enough)
        {
            remarks.push(format!("{count} record(s) only in the {side}"));
        }
        differing += usize::from(!remarks.is_empty());
        let verdict = match remarks.is_empty() {
            true => if tally.greatest == 0.0 { "same" } else { "within tolerance" }.into(),
            false => format!("DIFFERENT: {}", remarks.join("; ")),
        };
        let number = |value: f64| match value {
            _ if tally.points == 0 => "-".into(),
            0.0 => "0".into(),
            _ => format!("{value:.3e}"),
        };
        let (greatest, rms) = (number(tally.greatest), number((tally.squares / tally.points as f64).sqrt()));
        lines.push(format!("{name:<14} {:<9} {:>7} {greatest:>10} {rms:>10}  {verdict}", tally.unit, tally.records));
    }
    Report { text: lines.join("\n"), differing }
}
