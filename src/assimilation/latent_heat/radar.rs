//! The observed rain at the model's points and time, and how far it is trusted.

use std::path::Path;

use super::archive::{self, Archive, Place};
use super::regrid::Regridder;
use crate::calendar::Date;
use crate::config::latent_heat::LatentHeatSettings;
use crate::config::run::RunSettings;
use crate::diagnostics::column::Air;
use crate::diagnostics::heights::freezing_level;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::parallel::for_each_slab;
use crate::state::{State, Step};
use crate::thermo::exact::EARTH_RADIUS;

/// The elevation (rad) of a radar's lowest scan: half a degree.
const ELEVATION: f64 = 0.008_727;
/// Standard refraction makes a beam straight over an earth of this radius (m).
const EFFECTIVE_RADIUS: f64 = 4.0 / 3.0 * EARTH_RADIUS;
/// The heights (m) over the freezing level at which a beam meets melting snow.
const BRIGHT_BAND: std::ops::Range<f64> = -600.0..300.0;

/// A picture on the model's grid.
struct Held {
    time: i64,
    is_period: bool,
    rain: Field,
    weight: Field,
}

pub struct Radar {
    /// In kg/m2/s; zero without data.
    pub rain: Field,
    /// From 0, for no data, to 1.
    pub weight: Field,
    archive: Archive,
    regridder: Regridder,
    interval: i64,
    /// The start of the run, in seconds after the midnight from which the pictures' times count.
    start: i64,
    /// The interval that the model is in, by its start, and the pictures at its ends.
    current: Option<i64>,
    held: [Option<Held>; 2],
    /// The weight by the blacklist and the range.
    coverage: Field,
    /// Above the ground (m), if the bright band is rejected.
    beam_height: Option<Field>,
    least_rain: Real,
}

impl Radar {
    pub fn open(all: &LatentHeatSettings, run: &RunSettings, grid: &Grid) -> Result<Self, String> {
        let (settings, start) = (&all.radar, run.start.second_of_day());
        let origin = run.start.plus_seconds(-start);
        let (mut archive, mut regridder) = (Archive::scan(settings, origin)?, Regridder::default());
        if !settings.has_quality {
            archive.qualities.clear();
        } else if archive.qualities.is_empty() {
            return Err(format!("lhn_spqual needs the field RAD_QUAL, and {} has none", settings.directory.display()));
        }
        let (mut coverage, mut beam_height) = (Field::filled(grid.part.shape(1), 1.0), None);
        if let Some(path) = &settings.blacklist {
            let is_clean = |flag| if flag > 0.0 { 0.0 } else { 1.0 };
            let clean = least_of_file(&mut regridder, grid, path, "lhn_black", is_clean)?;
            scale(&mut coverage, &clean, |share| if share < 0.5 { 0.0 } else { 1.0 });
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
            held: [None, None],
            least_rain: all.least_rain,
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
        let pictures = &self.archive.pictures;
        let has_periods = pictures.values().any(|picture| picture.is_period);
        let mut missing = std::collections::BTreeSet::new();
        for steps in [&settings.steps, &settings.scored_steps] {
            for step in steps.start.max(run.first_step as usize)..steps.end.min(run.steps as usize) {
                let (first, _) = self.locate((step as f64 + 0.5) * run.dt);
                let needed = [first, first + self.interval].into_iter().skip(usize::from(has_periods));
                missing
                    .extend(needed.filter(|time| !pictures.contains_key(time)).map(|time| origin.plus_seconds(time)));
            }
        }
        missing.retain(|date| !settings.radar.gaps.contains(date));
        if let (Some(first), Some(last)) = (missing.first(), missing.last()) {
            let (directory, count) = (settings.radar.directory.display(), missing.len());
            let times = if count == 1 { first.to_string() } else { format!("{count} times from {first} to {last}") };
            let hint = match self.archive.misfits {
                0 => String::new(),
                misfits => format!("; {misfits} records there have times or periods that do not fit lhn_dt_obs"),
            };
            log::warn!("{directory} has no radar picture for {times}{hint}");
        }
    }

    /// The start of the interval around a time of the run (s), and the part of it that has passed.
    pub fn locate(&self, time: f64) -> (i64, Real) {
        let intervals = (self.start as f64 + time) / self.interval as f64;
        (intervals as i64 * self.interval, intervals.fract() as Real)
    }

    /// Sets the rain and its weight for `time`, in seconds from the start.
    pub fn advance_to(&mut self, Step { grid, halo, .. }: Step, time: f64, state: &State) -> Result<(), String> {
        let (first, progress) = self.locate(time);
        if self.current.replace(first) != Some(first) {
            halo.ranks.agree(self.hold(grid, first))?;
        }
        let shares = match self.held.each_ref().map(|held| held.as_ref().is_some_and(|held| held.is_period)) {
            [_, true] => [0.0, 1.0],
            [true, false] => [0.0, progress],
            [false, false] => [1.0 - progress, progress],
        };
        let air = Air { grid, air: &state.air };
        for_each_slab(grid.part.y.interior(), [&mut self.rain, &mut self.weight], |j, [rain, weight]| {
            for i in grid.part.x.interior() {
                let (point, mut sum, mut total) = ([j, 0, i], 0.0, 0.0);
                for (held, share) in
                    self.held.iter().zip(shares).filter_map(|(held, share)| Some((held.as_ref()?, share)))
                {
                    let weight = share * held.weight[point];
                    (sum, total) = (sum + weight * held.rain[point], total + weight);
                }
                let is_bright = |heights: &Field| {
                    let beam = air.ground(point) + wide(heights[point]);
                    freezing_level(air, point).is_some_and(|level| BRIGHT_BAND.contains(&(beam - level)))
                };
                let is_rejected = total <= 0.0
                    || (sum >= self.least_rain * total && self.beam_height.as_ref().is_some_and(is_bright));
                (rain[i], weight[i]) = if is_rejected { (0.0, 0.0) } else { (sum / total, total) };
            }
        });
        Ok(())
    }

    fn hold(&mut self, grid: &Grid, first: i64) -> Result<(), String> {
        let earlier = match self.held[1].take().filter(|held| held.time == first) {
            None => self.read(grid, first)?,
            kept => kept,
        };
        self.held = [earlier, self.read(grid, first + self.interval)?];
        Ok(())
    }

    fn read(&mut self, grid: &Grid, time: i64) -> Result<Option<Held>, String> {
        let Some(picture) = self.archive.pictures.get(&time) else { return Ok(None) };
        let mut read = |Place { path, record }: &Place, factor: f64| {
            self.regridder.read(grid, (&archive::open(path)?, path), *record, |value| factor * unless_negative(value))
        };
        let (mut rain, mut weight) = (read(&picture.place, picture.factor)?, self.coverage.clone());
        if let Some((_, place)) = self.archive.qualities.iter().min_by_key(|(other, _)| (*other - time).abs()) {
            scale(&mut weight, &read(place, 1.0)?, |quality| if quality.is_nan() { 0.0 } else { quality.min(1.0) });
        }
        for (rain, weight) in
            rain.values_mut().iter_mut().zip(weight.values_mut()).filter(|(rain, _)| !rain.is_finite())
        {
            (*rain, *weight) = (0.0, 0.0);
        }
        Ok(Some(Held { time, is_period: picture.is_period, rain, weight }))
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

/// The least value of all records of the file that `switch` asks for.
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

/// 1 up to the `trusted` range (m), and 0 from twice that and without a beam. The range r is that at which the lowest
/// scan reaches the `height` (m): `height = r ELEVATION + r^2 / (2 EFFECTIVE_RADIUS)`.
fn range_weight(height: f64, trusted: f64) -> f64 {
    let range = EFFECTIVE_RADIUS * ((ELEVATION * ELEVATION + 2.0 * height / EFFECTIVE_RADIUS).sqrt() - ELEVATION);
    if range.is_nan() { 0.0 } else { (2.0 - range / trusted).clamp(0.0, 1.0) }
}
