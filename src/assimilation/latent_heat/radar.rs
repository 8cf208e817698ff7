//! The radar's precipitation rate on the model's grid, interpolated in time, and its quality weight: from the
//! blacklist, the range, the quality index and the bright band.

use std::path::Path;

use super::archive::{self, RadarArchive, RecordLocation};
use super::regrid::Regridder;
use crate::calendar::Date;
use crate::config::latent_heat::LatentHeatSettings;
use crate::config::run::RunSettings;
use crate::diagnostics::column::GriddedAir;
use crate::diagnostics::heights::freezing_level;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::parallel::for_each_slab;
use crate::state::{State, Step};
use crate::thermo::exact::EARTH_RADIUS;

/// The elevation (rad) of a radar's lowest scan: half a degree.
const ELEVATION: f64 = 0.008_727;
/// The effective earth radius (m) of standard refraction, over which a beam is straight.
const EFFECTIVE_RADIUS: f64 = 4.0 / 3.0 * EARTH_RADIUS;
/// The heights (m) relative to the freezing level at which a beam meets melting snow.
const BRIGHT_BAND: std::ops::Range<f64> = -600.0..300.0;

/// A composite on the model's grid.
struct GriddedComposite {
    time: i64,
    is_period: bool,
    rain: Field,
    weight: Field,
}

/// A time within an observation interval.
pub struct TimeInInterval {
    /// The interval's start, in seconds after the midnight from which the composites' times count.
    pub start: i64,
    /// The fraction of the interval that has passed.
    progress: Real,
}

pub struct Radar {
    /// The precipitation rate (kg/m²/s); zero without data.
    pub rain: Field,
    /// From 0, for no data, to 1.
    pub weight: Field,
    archive: RadarArchive,
    regridder: Regridder,
    interval: i64,
    /// The start of the run, in seconds after the midnight from which the composites' times count.
    start: i64,
    /// The start (s) of the observation interval that the model is in.
    current: Option<i64>,
    /// The composites at the start and the end of that interval.
    bracketing: [Option<GriddedComposite>; 2],
    /// The weight from the blacklist and the range.
    coverage: Field,
    /// The beam's height (m) above the ground, if data in the bright band are rejected.
    beam_height: Option<Field>,
    rain_threshold: Real,
}

impl Radar {
    pub fn open(all: &LatentHeatSettings, run: &RunSettings, grid: &Grid) -> Result<Self, String> {
        let (settings, start) = (&all.radar, run.start.second_of_day());
        let origin = run.start.plus_seconds(-start);
        let (mut archive, mut regridder) = (RadarArchive::scan(settings, origin)?, Regridder::default());
        if !settings.has_quality {
            archive.qualities.clear();
        } else if archive.qualities.is_empty() {
            return Err(format!("lhn_spqual needs the field RAD_QUAL, and {} has none", settings.directory.display()));
        }
        let (mut coverage, mut beam_height) = (Field::filled(grid.part.shape(1), 1.0), None);
        if let Some(path) = &settings.blacklist {
            let is_clean = |flag| if flag > 0.0 { 0.0 } else { 1.0 };
            let clean = least_of_file(&mut regridder, grid, path, "lhn_black", is_clean)?;
            scale(&mut coverage, &clean, |clean_fraction| if clean_fraction < 0.5 { 0.0 } else { 1.0 });
        }
        if let Some(beams) = &settings.beams {
            let heights = least_of_file(&mut regridder, grid, &beams.file, "lhn_height", unless_negative)?;
            scale(&mut coverage, &heights, |height| range_weight(wide(height), beams.trusted_range) as Real);
            beam_height = beams.rejects_bright_band.then_some(heights);
        }
        let radar = Self {
            rain: grid.surface_field(),
            weight: grid.surface_field(),
            interval: settings.interval,
            current: None,
            bracketing: [None, None],
            rain_threshold: all.rain_threshold,
            archive,
            regridder,
            start,
            coverage,
            beam_height,
        };
        radar.warn_of_gaps(all, run, origin);
        Ok(radar)
    }

    fn warn_of_gaps(&self, settings: &LatentHeatSettings, run: &RunSettings, origin: Date) {
        let composites = &self.archive.composites;
        let has_periods = composites.values().any(|entry| entry.is_period);
        let mut missing = std::collections::BTreeSet::new();
        for steps in [&settings.steps, &settings.scored_steps] {
            for step in steps.start.max(run.first_step as usize)..steps.end.min(run.steps as usize) {
                let first = self.locate((step as f64 + 0.5) * run.dt).start;
                let needed = [first, first + self.interval].into_iter().skip(usize::from(has_periods));
                missing
                    .extend(needed.filter(|time| !composites.contains_key(time)).map(|time| origin.plus_seconds(time)));
            }
        }
        missing.retain(|date| !settings.radar.gaps.contains(date));
        if let (Some(first), Some(last)) = (missing.first(), missing.last()) {
            let (directory, count) = (settings.radar.directory.display(), missing.len());
            let times = if count == 1 { first.to_string() } else { format!("{count} times from {first} to {last}") };
            let hint = match self.archive.unusable_records {
                0 => String::new(),
                unusable_records => {
                    format!("; {unusable_records} records there have times or periods that do not fit lhn_dt_obs")
                }
            };
            log::warn!("{directory} has no radar picture for {times}{hint}");
        }
    }

    /// Finds the observation interval of a time (s after the start of the run).
    pub fn locate(&self, time: f64) -> TimeInInterval {
        let intervals = (self.start as f64 + time) / self.interval as f64;
        TimeInInterval { start: intervals as i64 * self.interval, progress: intervals.fract() as Real }
    }

    /// Sets the rain and its weight for `time`, in seconds from the start.
    pub fn advance_to(&mut self, Step { grid, halo, .. }: Step, time: f64, state: &State) -> Result<(), String> {
        let TimeInInterval { start: first, progress } = self.locate(time);
        if self.current.replace(first) != Some(first) {
            halo.ranks.agree(self.load_interval(grid, first))?;
        }
        let time_weights = match self
            .bracketing
            .each_ref()
            .map(|composite| composite.as_ref().is_some_and(|composite| composite.is_period))
        {
            [_, true] => [0.0, 1.0],
            [true, false] => [0.0, progress],
            [false, false] => [1.0 - progress, progress],
        };
        let air = GriddedAir { grid, air: &state.air };
        for_each_slab(grid.part.y.interior(), [&mut self.rain, &mut self.weight], |j, [rain, weight]| {
            for i in grid.part.x.interior() {
                let (point, mut sum, mut total) = ([j, 0, i], 0.0, 0.0);
                for (composite, time_weight) in self
                    .bracketing
                    .iter()
                    .zip(time_weights)
                    .filter_map(|(composite, time_weight)| Some((composite.as_ref()?, time_weight)))
                {
                    let weight = time_weight * composite.weight[point];
                    (sum, total) = (sum + weight * composite.rain[point], total + weight);
                }
                let is_in_bright_band = |heights: &Field| {
                    let beam = air.surface_height(point) + wide(heights[point]);
                    freezing_level(air, point).is_some_and(|level| BRIGHT_BAND.contains(&(beam - level)))
                };
                let is_rejected = total <= 0.0
                    || (sum >= self.rain_threshold * total && self.beam_height.as_ref().is_some_and(is_in_bright_band));
                (rain[i], weight[i]) = if is_rejected { (0.0, 0.0) } else { (sum / total, total) };
            }
        });
        Ok(())
    }

    fn load_interval(&mut self, grid: &Grid, first: i64) -> Result<(), String> {
        let earlier = match self.bracketing[1].take().filter(|composite| composite.time == first) {
            None => self.read(grid, first)?,
            kept => kept,
        };
        self.bracketing = [earlier, self.read(grid, first + self.interval)?];
        Ok(())
    }

    fn read(&mut self, grid: &Grid, time: i64) -> Result<Option<GriddedComposite>, String> {
        let Some(entry) = self.archive.composites.get(&time) else { return Ok(None) };
        let mut read = |RecordLocation { path, record }: &RecordLocation, factor: f64| {
            self.regridder.read(grid, (&archive::open(path)?, path), *record, |value| factor * unless_negative(value))
        };
        let (mut rain, mut weight) = (read(&entry.location, entry.factor)?, self.coverage.clone());
        if let Some((_, location)) = self.archive.qualities.iter().min_by_key(|(other, _)| (*other - time).abs()) {
            scale(&mut weight, &read(location, 1.0)?, |quality| if quality.is_nan() { 0.0 } else { quality.min(1.0) });
        }
        for (rain, weight) in
            rain.values_mut().iter_mut().zip(weight.values_mut()).filter(|(rain, _)| !rain.is_finite())
        {
            (*rain, *weight) = (0.0, 0.0);
        }
        Ok(Some(GriddedComposite { time, is_period: entry.is_period, rain, weight }))
    }
}

/// Radar products mark gaps by negative numbers too. Packing may leave a zero a little below zero.
fn unless_negative(value: f64) -> f64 {
    if value >= 0.0 {
        value
    } else if value > -0.01 {
        0.0
    } else {
        f64::NAN
    }
}

fn scale(weight: &mut Field, map: &Field, factor: impl Fn(Real) -> Real) {
    weight.values_mut().iter_mut().zip(map.values()).for_each(|(weight, &value)| *weight *= factor(value));
}

/// The minimum over all records of the file that the namelist `switch` asks for.
fn least_of_file(
    regridder: &mut Regridder,
    grid: &Grid,
    path: &Path,
    switch: &str,
    convert: fn(f64) -> f64,
) -> Result<Field, String> {
    let file = archive::open(path).map_err(|error| format!("{error}; provide it, or set {switch} = .FALSE."))?;
    let mut least = Field::filled(grid.part.shape(1), Real::NAN);
    for record in 0..file.records.len() {
        let map = regridder.read(grid, (&file, path), record, convert)?;
        least.values_mut().iter_mut().zip(map.values()).for_each(|(least, &value)| *least = least.min(value));
    }
    Ok(least)
}

/// 1 up to the `trusted` range (m), linearly to 0 at twice that, and 0 without a beam. The range r is that at which the
/// lowest scan reaches the `height` (m): `height = r ELEVATION + r² / (2 EFFECTIVE_RADIUS)`.
fn range_weight(height: f64, trusted: f64) -> f64 {
    let range = EFFECTIVE_RADIUS * ((ELEVATION * ELEVATION + 2.0 * height / EFFECTIVE_RADIUS).sqrt() - ELEVATION);
    if range.is_nan() { 0.0 } else { (2.0 - range / trusted).clamp(0.0, 1.0) }
}
