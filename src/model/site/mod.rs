//! A surface alone, under a series of observed weather. `docs/guide/offline.md` describes it.

pub mod lake;
mod report;
pub mod soil;
mod transfer;

pub use report::Report;
pub use transfer::{Exchange, Heights};

use crate::error::RunError;
use crate::formats::History;
use crate::input::weather::{Series, Weather};

/// The time step (s), unless the records of the weather or of the run are closer.
const LONGEST_DEFAULT_STEP: f64 = 1800.0;
const MOST_RECORDS: f64 = 2e6;

/// What lies under the weather.
pub trait Ground {
    /// Advances by `dt` seconds of `weather`.
    fn step(&mut self, weather: &Weather, heights: Heights, dt: f64);

    /// The depths (m) of its profiles, from the top down; two at least.
    fn depths(&self) -> Vec<f64>;

    /// Tells its variables, always the same ones in the same order.
    fn report(&self, report: &mut Report);

    /// Its parameters, for the log and the file.
    fn summary(&self) -> String;
}

/// Times are in seconds. What is `None` follows from the series.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub dt: Option<f64>,
    pub duration: Option<f64>,
    /// Between records.
    pub interval: Option<f64>,
    pub heights: Heights,
}

pub struct Site<'a> {
    series: &'a Series,
    heights: Heights,
    dt: f64,
    steps: usize,
    steps_between_records: usize,
}

impl<'a> Site<'a> {
    pub fn new(series: &'a Series, options: Options) -> Result<Self, String> {
        let (duration, interval) =
            (options.duration.unwrap_or(series.duration()), options.interval.unwrap_or(series.spacing));
        let dt = options.dt.unwrap_or(interval / (interval / series.spacing.min(LONGEST_DEFAULT_STEP)).ceil());
        if duration > series.duration() || dt > duration {
            let hours = series.duration() / 3600.0;
            return Err(format!("the run must last from one step of {dt} s to the {hours} h that the weather has"));
        }
        let (steps, steps_between_records) = ((duration / dt + 1e-6).floor(), (interval / dt).round().max(1.0));
        if steps / steps_between_records > MOST_RECORDS || steps > f64::from(i32::MAX) {
            return Err("the run has too many steps or records; raise --dt or --every".into());
        }
        let [steps, steps_between_records] = [steps, steps_between_records].map(|count| count as usize);
        Ok(Self { series, heights: options.heights, dt, steps, steps_between_records })
    }

    pub fn summary(&self, ground: &dyn Ground) -> String {
        let Self { series, heights: Heights { wind, air }, dt, steps, .. } = self;
        let dry = if series.has_precipitation { "" } else { ", no precipitation" };
        format!("{}; wind at {wind} m, air at {air} m{dry}; {steps} steps of {dt} s", ground.summary())
    }

    /// Runs through the weather without records.
    pub fn spin_up(&self, ground: &mut dyn Ground) {
        for time in (0..self.steps).map(|step| step as f64 * self.dt) {
            ground.step(&self.series.mean(time, time + self.dt), self.heights, self.dt);
        }
    }

    pub fn run(&self, ground: &mut dyn Ground) -> Result<History, RunError> {
        let mut report = Report::default();
        let mut times = Vec::new();
        for done in 0..=self.steps {
            let (time, mut weather) = (done as f64 * self.dt, Weather::default());
            if done > 0 {
                weather = self.series.mean(time - self.dt, time);
                ground.step(&weather, self.heights, self.dt);
            }
            let is_due = done % self.steps_between_records == 0 || done == self.steps;
            report.begin(is_due);
            ground.report(&mut report);
            report_weather(&weather, &mut report);
            if let Some(name) = report.broken() {
                let date = self.series.start.plus_seconds(time as i64);
                return Err(RunError::Failed(format!("the run broke down at {date}: {name} has no value; lower --dt")));
            }
            times.extend(is_due.then_some(time));
        }
        Ok(History {
            title: self.series.name.clone(),
            start: self.series.start,
            settings: self.summary(ground),
            times,
            heights: ground.depths().iter().rev().map(|depth| 0.0 - depth).collect(),
            variables: report.into_variables(),
        })
    }
}

fn report_weather(weather: &Weather, report: &mut Report) {
    report.mean("tas", "air temperature", "K", weather.t);
    report.mean("rsds", "sunlight, downward", "W/m2", weather.solar_down);
    report.mean("rlds", "thermal radiation, downward", "W/m2", weather.thermal_down);
    report.mean("pr", "precipitation", "kg/m2/s", weather.rain + weather.snow);
}
