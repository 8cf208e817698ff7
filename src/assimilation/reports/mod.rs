//! The output on the use of the observations: COSMO's listings `YUSTATS`, `YUREJCT`, `YUQUCTL`, `YUOBSDR`, `YUVERIF`
//! and `YUPRINT`, and the NetCDF feedback file. The listings' layouts are our own; see `docs/guide/assimilation.md`.

mod feedback;
mod increment_log;
mod listings;
mod statistics;

use std::path::{Path, PathBuf};

pub use increment_log::IncrementLog;

use super::observations::{Datum, DatumFlag, Observation, ProfileLevel, ReportClass, ReportFlag, Status};
use crate::config::observations::{ObservationSettings, PerVariable, Variable};
use crate::config::run::RunSettings;
use crate::formats::AtomicFile;
use crate::grid::RotatedPole;

/// An observation file that was read, with its number of reports and the messages about its damaged ones.
pub struct ObservationFile {
    pub path: PathBuf,
    pub count: usize,
    pub damaged: Vec<String>,
}

/// The observations at the end of a run, with what their listings need.
pub struct Listings<'a> {
    pub observations: &'a [Observation],
    pub files: &'a [ObservationFile],
    pub settings: &'a ObservationSettings,
    pub run: &'a RunSettings,
    pub pole: RotatedPole,
}

pub fn save(path: &Path, text: &str) -> Result<(), String> {
    AtomicFile::write_whole(path, text.as_bytes())
        .map_err(|error| format!("{} cannot be written: {error}", path.display()))
}

impl Listings<'_> {
    pub fn write(&self, directory: &Path, increment_log: &IncrementLog) -> Result<(), String> {
        save(&directory.join("YUSTATS"), &self.statistics())?;
        save(&directory.join("YUREJCT"), &self.rejections())?;
        save(&directory.join("YUQUCTL"), &self.failures())?;
        if self.settings.lists_reports {
            save(&directory.join("YUOBSDR"), &self.listing(|obs| !obs.levels.is_empty() || obs.is_compared(), false))?;
        }
        if !self.settings.nudged.is_empty() {
            save(&directory.join("YUPRINT"), increment_log.text())?;
        }
        let Some(verification) = &self.settings.verification else { return Ok(()) };
        let is_verified = |obs: &Observation| {
            let is_in_time = obs.is_final && obs.seconds >= 0.0 && verification.period.contains(&obs.seconds);
            is_in_time && (verification.with_passive || self.status(obs) == Status::Used)
        };
        if verification.writes_text {
            save(&directory.join("YUVERIF"), &self.listing(is_verified, verification.run_type >= 0))?;
        }
        let path = |folder: &PathBuf| folder.join(format!("fof_{}.nc", self.run.start.digits()));
        verification
            .feedback_directory
            .iter()
            .try_for_each(|folder| self.feedback(is_verified, verification.run_type).write(&path(folder)))
    }

    /// Why a report was not assimilated in the end, if it was not.
    fn report_flag(&self, obs: &Observation) -> Option<ReportFlag> {
        let (report, level) = obs
            .part_of
            .map_or((obs, None), |ProfileLevel { profile, level }| (&self.observations[profile], Some(level)));
        let own = report.data().filter(|entry| level.is_none_or(|level| entry.level == level));
        let nudged = &self.settings.nudged;
        let [first, last] = [nudged.start, nudged.end].map(|step| step.min(self.run.steps) as f64 * self.run.dt);
        let is_due = nudged.is_empty()
            || report.is_active_at(report.seconds.clamp(first, last), self.observations, &self.settings.windows);
        report.report_flag.or(
            match own.map(|entry| status_of(entry.datum)).max_by_key(|&status| (status == Status::Used, status)) {
                Some(Status::Rejected) => Some(ReportFlag::AllDataRejected),
                Some(Status::Passive) | None => Some(ReportFlag::NoDataInUse),
                Some(Status::Used) if !(report.is_checked && is_due) => Some(ReportFlag::NeverDue),
                Some(Status::Used) => obs.report_flag,
            },
        )
    }

    fn status(&self, obs: &Observation) -> Status {
        self.report_flag(obs).map_or(Status::Used, ReportFlag::status)
    }
}

fn flag_of(datum: &Datum) -> Option<DatumFlag> {
    datum.screening_flag.or(datum.final_qc_flag)
}

fn status_of(datum: &Datum) -> Status {
    flag_of(datum).map_or(Status::Used, DatumFlag::status)
}

fn status_text(status: Status) -> &'static str {
    ["used", "passive", "rejected"][status as usize]
}

/// COSMO's label of a variable in this class of report.
fn tag(obs: &Observation, variable: Variable) -> &'static str {
    match obs.class {
        ReportClass::Surface => {
            PerVariable { wind: "uv-10", pressure: "ps", temperature: "T-2m", humidity: "RH-2m" }[variable]
        }
        ReportClass::Iwv => "IWV",
        _ => PerVariable { wind: "uv", pressure: "p", temperature: "T", humidity: "RH" }[variable],
    }
}
