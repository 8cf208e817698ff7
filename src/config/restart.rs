//! IOCTL: when restart files are written, and where they lie.

use std::path::{Path, PathBuf};

use super::input::TimeStamp;
use super::run::{HOUR, RunSettings};
use super::values::GroupValues;

#[derive(Clone, Debug, PartialEq)]
pub struct RestartSettings {
    /// `ydir_restart_in` and `ydir_restart_out`, joined to the run directory.
    pub source: PathBuf,
    pub target: PathBuf,
    /// `ytunit_restart`.
    pub stamp: TimeStamp,
    /// What `yform_restart` adds to their names.
    pub extension: &'static str,
    /// `nhour_restart`.
    first_hour: u64,
    last_hour: u64,
    interval_hours: u64,
}

impl RestartSettings {
    pub(super) fn read(keys: GroupValues, run_directory: &Path) -> Self {
        let [first_hour, last_hour, interval_hours] = [0, 1, 2].map(|n| keys.element("nhour_restart", n).unwrap_or(0));
        let directory = |key| run_directory.join(keys.get::<String>(key));
        Self {
            source: directory("ydir_restart_in"),
            target: directory("ydir_restart_out"),
            stamp: TimeStamp::read(keys, "ytunit_restart"),
            extension: if keys.option("yform_restart") == "BINA" { "" } else { ".nc" },
            first_hour,
            last_hour,
            interval_hours,
        }
    }

    /// Whether one is written after `step` steps: the step nearest to one of the hours.
    pub fn is_due(&self, run: &RunSettings, step: u64) -> bool {
        let hour = (step as f64 * run.dt / HOUR).round() as u64;
        step > run.first_step && step == step_of(hour, run) && self.is_listed(hour)
    }

    /// Whether any is written in the run.
    pub fn is_ever_due(&self, run: &RunSettings) -> bool {
        let last = (run.steps as f64 * run.dt / HOUR).ceil() as u64;
        (1..=last.min(self.last_hour))
            .any(|hour| step_of(hour, run) <= run.steps && self.is_due(run, step_of(hour, run)))
    }

    fn is_listed(&self, hour: u64) -> bool {
        (self.first_hour..=self.last_hour).contains(&hour)
            && (hour - self.first_hour).is_multiple_of(self.interval_hours)
    }
}

fn step_of(hour: u64, run: &RunSettings) -> u64 {
    (hour as f64 * HOUR / run.dt).round() as u64
}
