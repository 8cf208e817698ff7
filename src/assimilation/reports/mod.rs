//! The files that tell what became of the observations. Their layouts are our own; `docs/science/nudging.md` lists them.

mod feedback;
mod journal;
mod listings;
mod statistics;

use std::path::{Path, PathBuf};

pub use journal::Journal;

use super::observations::{Datum, Flaw, Observation, Reason, Shape, Standing};
use crate::config::observations::ObservationSettings;
use crate::config::run::RunSettings;
use crate::formats::AtomicFile;
use crate::grid::RotatedPole;

/// A file that was read.
pub struct Source {
    pub path: PathBuf,
    pub count: usize,
    pub damaged: Vec<String>,
}

pub struct Account<'a> {
    pub all: &'a [Observation],
    pub sources: &'a [Source],
    pub settings: &'a ObservationSettings,
    pub run: &'a RunSettings,
    pub pole: RotatedPole,
}

pub fn save(path: &Path, text: &str) -> Result<(), String> {
    AtomicFile::write_whole(path, text.as_bytes())
        .map_err(|error| format!("{} cannot be written: {error}", path.display()))
}

impl Account<'_> {
    pub fn write(&self, directory: &Path, journal: &Journal) -> Result<(), String> {
        save(&directory.join("YUSTATS"), &self.statistics())?;
        save(&directory.join("YUREJCT"), &self.rejections())?;
        save(&directory.join("YUQUCTL"), &self.failures())?;
        if self.settings.lists_reports {
            save(&directory.join("YUOBSDR"), &self.listing(|one| !one.levels.is_empty() || one.is_compared(), false))?;
        }
        if !self.settings.nudged.is_empty() {
            save(&directory.join("YUPRINT"), journal.text())?;
        }
        let Some(verification) = &self.settings.verification else { return Ok(()) };
        let is_verified = |one: &Observation| {
            let is_in_time = one.is_recorded && one.seconds >= 0.0 && verification.period.contains(&one.seconds);
            is_in_time && (verification.with_passive || self.standing(one) == Standing::Used)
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

    /// Why it did not act in the end, if it did not.
    fn reason(&self, one: &Observation) -> Option<Reason> {
        let (whole, level) = one.part_of.map_or((one, None), |[profile, level]| (&self.all[profile], Some(level)));
        let own = whole.data().filter(|datum| level.is_none_or(|level| datum.0 == level));
        let nudged = &self.settings.nudged;
        let [first, last] = [nudged.start, nudged.end].map(|step| step.min(self.run.steps) as f64 * self.run.dt);
        let is_due =
            nudged.is_empty() || whole.acts_at(whole.seconds.clamp(first, last), self.all, &self.settings.windows);
        whole.reason.or(
            match own
                .map(|(.., datum)| standing_of(datum))
                .max_by_key(|&standing| (standing == Standing::Used, standing))
            {
                Some(Standing::Rejected) => Some(Reason::AllFlawed),
                Some(Standing::Passive) | None => Some(Reason::NoDataInUse),
                Some(Standing::Used) if !(whole.is_checked && is_due) => Some(Reason::NeverDue),
                Some(Standing::Used) => one.reason,
            },
        )
    }

    fn standing(&self, one: &Observation) -> Standing {
        self.reason(one).map_or(Standing::Used, Reason::standing)
    }
}

fn flaw_of(datum: &Datum) -> Option<Flaw> {
    datum.flaw.or(datum.outcome)
}

fn standing_of(datum: &Datum) -> Standing {
    flaw_of(datum).map_or(Standing::Used, Flaw::standing)
}

fn standing_text(standing: Standing) -> &'static str {
    ["used", "passive", "rejected"][standing as usize]
}

/// COSMO's tag of a variable in such an observation.
fn tag(one: &Observation, variable: usize) -> &'static str {
    match one.shape {
        Shape::Surface => ["uv-10", "ps", "T-2m", "RH-2m"][variable],
        Shape::Column => "IWV",
        _ => ["uv", "p", "T", "RH"][variable],
    }
}
