//! Meteorological forcing for offline runs of the soil and the lake: a time series of observations at one site.
//! `docs/guide/offline.md` describes the layouts of the files.

pub mod flake;
mod gap_filling;
mod layouts;
mod quantity;
#[cfg(test)]
mod tests;

use std::path::Path;

use crate::calendar::Date;
use crate::formats::plain_text::read_text;

/// The meteorological forcing at one time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct MetForcing {
    /// The air temperature (K).
    pub t: f64,
    /// The specific humidity (kg/kg).
    pub vapour: f64,
    /// The surface pressure (Pa).
    pub pressure: f64,
    /// The wind speed (m/s).
    pub wind: f64,
    /// The downward radiation (W/m²).
    pub shortwave_down: f64,
    pub longwave_down: f64,
    /// The precipitation rates (kg/m²/s).
    pub rain: f64,
    pub snow: f64,
}

/// Gives times to a file whose records are only numbered.
#[derive(Clone, Copy, Debug, Default)]
pub struct RecordTiming {
    pub start: Option<Date>,
    /// Seconds.
    pub spacing: Option<f64>,
}

#[derive(Debug)]
pub struct ForcingSeries {
    pub name: String,
    pub start: Date,
    /// In s. Each record is the mean over the interval that begins at its time.
    pub spacing: f64,
    pub records: Vec<MetForcing>,
    /// Without it, `rain` and `snow` are zero.
    pub has_precipitation: bool,
    /// What was filled in or assumed.
    pub warnings: Vec<String>,
}

impl ForcingSeries {
    pub fn read(path: &Path, timing: RecordTiming) -> Result<Self, String> {
        let series = Self::parse(&path.display().to_string(), &read_text(path, path.display())?, timing)?;
        Ok(Self { name: path.file_stem().unwrap_or_default().display().to_string(), ..series })
    }

    /// `file` names the text in messages.
    pub fn parse(file: &str, text: &str, timing: RecordTiming) -> Result<Self, String> {
        gap_filling::series(layouts::read(file, text, timing)?)
    }

    /// Adjusts the forcing to a site that lies `descent` metres lower.
    pub fn downscale(&mut self, descent: f64) {
        self.records.iter_mut().for_each(|weather| *weather = weather.downscaled(descent));
    }

    /// Seconds.
    pub fn duration(&self) -> f64 {
        self.spacing * self.records.len() as f64
    }

    /// The mean forcing between two times, in seconds after the start.
    ///
    /// Temperature, humidity, pressure and wind are linear between the records' midpoints.
    /// Radiation and precipitation are constant within a record, so that any time step conserves the file's sums.
    pub fn mean(&self, from: f64, to: f64) -> MetForcing {
        let (from, to, last) = (from / self.spacing, to / self.spacing, self.records.len() - 1);
        let mut mean = MetForcing::default();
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
            mean.shortwave_down += weight * own.shortwave_down;
            mean.longwave_down += weight * own.longwave_down;
            mean.rain += weight * own.rain;
            mean.snow += weight * own.snow;
        }
        mean
    }
}
