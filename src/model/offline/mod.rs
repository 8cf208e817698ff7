//! Offline (stand-alone) runs of the soil model or the lake model at one site, driven by meteorological forcing. See
//! `docs/guide/offline.md`.

pub mod lake;
mod recorder;
pub mod soil;
mod surface_layer;
#[cfg(test)]
mod terra_tests;

pub use recorder::OfflineRecorder;
pub use surface_layer::{MeasurementHeights, RoughnessLengths, SurfaceAir, SurfaceLayer};

use crate::error::RunError;
use crate::formats::History;
use crate::input::met_forcing::{ForcingSeries, MetForcing};

/// The default time step (s), unless the forcing or the output has a shorter interval.
const MAX_DEFAULT_STEP: f64 = 1800.0;
const MAX_RECORDS: f64 = 2e6;

/// A surface scheme that can run offline.
pub trait SurfaceModel {
    /// Advances by `dt` seconds of `weather`.
    fn step(&mut self, weather: &MetForcing, heights: MeasurementHeights, dt: f64);

    /// The depths (m) of its profiles, from the top down; two at least.
    fn depths(&self) -> Vec<f64>;

    /// Passes its output variables to `recorder`, always the same ones in the same order.
    fn record(&self, recorder: &mut OfflineRecorder);

    /// Its parameters, for the log and the file.
    fn summary(&self) -> String;
}

/// Times are in seconds. A `None` takes its value from the forcing series.
#[derive(Clone, Copy, Debug, Default)]
pub struct OfflineOptions {
    pub dt: Option<f64>,
    pub duration: Option<f64>,
    /// Between records.
    pub interval: Option<f64>,
    pub heights: MeasurementHeights,
}

pub struct OfflineRun<'a> {
    series: &'a ForcingSeries,
    heights: MeasurementHeights,
    dt: f64,
    steps: usize,
    steps_between_records: usize,
}

impl<'a> OfflineRun<'a> {
    pub fn new(series: &'a ForcingSeries, options: OfflineOptions) -> Result<Self, String> {
        let (duration, interval) =
            (options.duration.unwrap_or(series.duration()), options.interval.unwrap_or(series.spacing));
        let dt = options.dt.unwrap_or(interval / (interval / series.spacing.min(MAX_DEFAULT_STEP)).ceil());
        if duration > series.duration() || dt > duration {
            let hours = series.duration() / 3600.0;
            return Err(format!("the run must last from one step of {dt} s to the {hours} h that the weather has"));
        }
        let (steps, steps_between_records) = ((duration / dt + 1e-6).floor(), (interval / dt).round().max(1.0));
        if steps / steps_between_records > MAX_RECORDS || steps > f64::from(i32::MAX) {
            return Err("the run has too many steps or records; raise --dt or --every".into());
        }
        let [steps, steps_between_records] = [steps, steps_between_records].map(|count| count as usize);
        Ok(Self { series, heights: options.heights, dt, steps, steps_between_records })
    }

    pub fn summary(&self, surface: &dyn SurfaceModel) -> String {
        let Self { series, heights: MeasurementHeights { wind, air }, dt, steps, .. } = self;
        let dry = if series.has_precipitation { "" } else { ", no precipitation" };
        format!("{}; wind at {wind} m, air at {air} m{dry}; {steps} steps of {dt} s", surface.summary())
    }

    /// One spin-up cycle: runs through the forcing without output.
    pub fn spin_up(&self, surface: &mut dyn SurfaceModel) {
        for time in (0..self.steps).map(|step| step as f64 * self.dt) {
            surface.step(&self.series.mean(time, time + self.dt), self.heights, self.dt);
        }
    }

    pub fn run(&self, surface: &mut dyn SurfaceModel) -> Result<History, RunError> {
        let mut recorder = OfflineRecorder::default();
        let mut times = Vec::new();
        for done in 0..=self.steps {
            let (time, mut weather) = (done as f64 * self.dt, MetForcing::default());
            if done > 0 {
                weather = self.series.mean(time - self.dt, time);
                surface.step(&weather, self.heights, self.dt);
            }
            let is_due = done % self.steps_between_records == 0 || done == self.steps;
            recorder.begin(is_due);
            surface.record(&mut recorder);
            record_forcing(&weather, &mut recorder);
            if let Some(name) = recorder.first_non_finite() {
                let date = self.series.start.plus_seconds(time as i64);
                return Err(RunError::Failed(format!("the run broke down at {date}: {name} has no value; lower --dt")));
            }
            times.extend(is_due.then_some(time));
        }
        Ok(History {
            title: self.series.name.clone(),
            start: self.series.start,
            settings: self.summary(surface),
            times,
            heights: surface.depths().iter().rev().map(|depth| 0.0 - depth).collect(),
            variables: recorder.into_variables(),
        })
    }
}

fn record_forcing(weather: &MetForcing, recorder: &mut OfflineRecorder) {
    recorder.mean("tas", "air temperature", "K", weather.t);
    recorder.mean("rsds", "sunlight, downward", "W/m2", weather.shortwave_down);
    recorder.mean("rlds", "thermal radiation, downward", "W/m2", weather.longwave_down);
    recorder.mean("pr", "precipitation", "kg/m2/s", weather.rain + weather.snow);
}
