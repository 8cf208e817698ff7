//! A series of weather observations at one place. `docs/guide/offline.md` describes the layouts.

mod complete;
pub mod flake;
mod layouts;
mod quantity;
#[cfg(test)]
mod tests;

use std::path::Path;

use crate::calendar::Date;
use crate::formats::plain_text::read_text;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Weather {
    /// Temperature (K), specific humidity (kg/kg), pressure at the ground (Pa) and wind speed (m/s).
    pub t: f64,
    pub vapour: f64,
    pub pressure: f64,
    pub wind: f64,
    /// W/m2.
    pub solar_down: f64,
    pub thermal_down: f64,
    /// kg/m2/s.
    pub rain: f64,
    pub snow: f64,
}

/// The times of a file that only numbers its records.
#[derive(Clone, Copy, Debug, Default)]
pub struct Numbering {
    pub start: Option<Date>,
    /// Seconds.
    pub spacing: Option<f64>,
}

#[derive(Debug)]
pub struct Series {
    pub name: String,
    pub start: Date,
    /// Seconds. Each record is the mean over that long from its time on.
    pub spacing: f64,
    pub records: Vec<Weather>,
    /// Without it, `rain` and `snow` are zero.
    pub has_precipitation: bool,
    /// What was filled in or assumed.
    pub warnings: Vec<String>,
}

impl Series {
    pub fn read(path: &Path, numbering: Numbering) -> Result<Self, String> {
        let series = Self::parse(&path.display().to_string(), &read_text(path, path.display())?, numbering)?;
        Ok(Self { name: path.file_stem().unwrap_or_default().display().to_string(), ..series })
    }

    /// `file` names the text in messages.
    pub fn parse(file: &str, text: &str, numbering: Numbering) -> Result<Self, String> {
        complete::series(layouts::read(file, text, numbering)?)
    }

    /// Moves the weather to a place that lies `drop` metres lower.
    pub fn lower(&mut self, drop: f64) {
        self.records.iter_mut().for_each(|weather| *weather = weather.lowered(drop));
    }

    /// Seconds.
    pub fn duration(&self) -> f64 {
        self.spacing * self.records.len() as f64
    }

    /// The mean weather between two times, in seconds after the start.
    ///
    /// The air changes linearly between the middles of the records. Radiation and precipitation are constant within a
    /// record, so that any steps add up to the file's sums.
    pub fn mean(&self, from: f64, to: f64) -> Weather {
        let (from, to, last) = (from / self.spacing, to / self.spacing, self.records.len() - 1);
        let mut mean = Weather::default();
        for n in from as usize..to.ceil() as usize {
            let (low, high) = (from.max(n as f64), to.min((n + 1) as f64));
            let (weight, offset) = ((high - low) / (to - from), 0.5 * (low + high) - n as f64 - 0.5);
            let neighbour = if offset < 0.0 { n.saturating_sub(1) } else { n + 1 };
            let (own, other) = (&self.records[n.min(last)], &self.records[neighbour.min(last)]);
            let air = |own: f64, other: f64| weight * (own + offset.abs() * (other - own));
            mean.t += air(own.t, other.t);
            mean.vapour += air(own.vapour, other.vapour);
            mean.pressure += air(own.pressure, other.pressure);
            mean.wind += air(own.wind, other.wind);
            mean.solar_down += weight * own.solar_down;
            mean.thermal_down += weight * own.thermal_down;
            mean.rain += weight * own.rain;
            mean.snow += weight * own.snow;
        }
        mean
    }
}
