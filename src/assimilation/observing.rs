//! The use of observations through a run: when they are checked, compared and nudged.

use std::path::{Path, PathBuf};

use super::nudging::Nudging;
use super::observations::{Admission, Flaw, Lists, Observation, Terrain, process};
use super::quality::{self, Moment};
use super::reports::{self, Journal, Source};
use super::surface_analysis::Analyser;
use crate::config::observations::ObservationSettings;
use crate::config::run::RunSettings;
use crate::config::{Config, Start};
use crate::dynamics::Driving;
use crate::field::{Field, Real};
use crate::formats::observations::{Batch, read_directory};
use crate::grid::Grid;
use crate::parallel::Ranks;
use crate::state::{Atmosphere, Entries, Entry, Species, State, Step};

/// A report this many seconds beyond the periods may still bear witness.
const MARGIN: f64 = 7200.0;
/// Only so many damaged reports of a file get a warning of their own.
const WARNINGS: usize = 5;

/// Every rank holds all observations.
pub struct Observing {
    settings: ObservationSettings,
    run: RunSettings,
    directory: PathBuf,
    has_whole_boundaries: bool,
    pub(super) all: Vec<Observation>,
    sources: Vec<Source>,
    pub(super) nudging: Option<Nudging>,
    analyser: Option<Analyser>,
    journal: Journal,
    /// The verdicts and the model's values, on their way to a restart file or from it.
    memory: Vec<f64>,
}

impl Observing {
    /// Reads and processes the reports. `relaxation` is as for [`Nudging::new`]. Collective.
    pub fn new(
        config: &Config,
        grid: &Grid,
        state: &State,
        relaxation: &Field,
        ranks: &Ranks,
    ) -> Result<Option<Self>, String> {
        let Some(settings) = &config.observations else { return Ok(None) };
        let read = ranks.agree(
            Lists::read(&settings.directory).and_then(|lists| Ok((lists, read_directory(&settings.directory)?))),
        )?;
        if let Some(folder) =
            settings.verification.as_ref().and_then(|verification| verification.feedback_directory.as_ref())
        {
            let made = std::fs::create_dir_all(Path::new(".").join(folder));
            ranks.agree(made.map_err(|error| format!("{} cannot be made: {error}", folder.display())))?;
        }
        let now = Moment { grid, state, driving: None, settings, time: 0.0 };
        let mut observing = Self::of(read, config, now, relaxation, ranks);
        let resuming = observing.analyser.as_mut().filter(|_| config.run.first_step > 0 && ranks.is_root());
        ranks.agree(resuming.map_or(Ok(()), Analyser::resume))?;
        Ok(Some(observing))
    }

    pub(super) fn of(
        (lists, batches): (Lists, Vec<Batch>),
        config: &Config,
        now: Moment,
        relaxation: &Field,
        ranks: &Ranks,
    ) -> Self {
        let (Moment { grid, state, settings, .. }, run) = (now, config.run);
        let terrain = Terrain::new(grid, &state.surface, settings.selection.edge_rows, ranks);
        let (mut reports, mut sources) = (Vec::new(), Vec::new());
        for mut batch in batches {
            let path = batch.path.display();
            batch.damaged.iter().take(WARNINGS).for_each(|fault| log::warn!("{path}: {fault}"));
            if batch.damaged.len() > WARNINGS {
                log::warn!("{path} has {} more such faults, which YUREJCT lists", batch.damaged.len() - WARNINGS);
            }
            sources.push(Source { path: batch.path, count: batch.reports.len(), damaged: batch.damaged });
            reports.append(&mut batch.reports);
        }
        // The end of the run plays no part, so that its legs take the reports that it would take whole.
        let verified = settings.verification.as_ref().map_or(0.0, |verification| *verification.period.end());
        let last =
            if settings.analyses.is_some() { f64::INFINITY } else { verified.max(settings.nudged.end as f64 * run.dt) };
        let (count, reach) = (reports.len(), settings.windows.reach().max(MARGIN));
        let has_cloud_ice = state.air.tracers.get(Species::Ice).is_some();
        let admission = Admission {
            settings,
            terrain: &terrain,
            lists: &lists,
            start: run.start,
            period: -reach..=last + reach,
            has_cloud_ice,
        };
        let all = process(reports, &admission);
        match all.iter().filter(|one| one.reason.is_none()).count() {
            0 => log::warn!(
                "none of the {count} reports in {} can be used; YUSTATS will say why",
                settings.directory.display()
            ),
            _ => log::info!("read {count} reports from {} file(s)", sources.len()),
        }
        let nudging = || Nudging::new(now, &terrain, relaxation, run.span() as Real, config.dynamics.condensation);
        Self {
            nudging: (!settings.nudged.is_empty()).then(nudging),
            analyser: settings.analyses.map(|analyses| Analyser::new(config, settings, analyses, terrain)),
            has_whole_boundaries: matches!(&config.start, Start::Files { input, .. } if input.frame.is_none()),
            settings: settings.clone(),
            directory: config.directory.clone(),
            journal: Journal::default(),
            memory: Vec::new(),
            run,
            all,
            sources,
        }
    }

    /// At the start of a time box, checks the reports that are due and finds the increments. Collective.
    pub fn prepare(&mut self, step: Step, state: &State, driving: Driving) {
        let (settings, number, dt) = (&self.settings, step.number as u64, self.run.dt);
        if number == settings.nudged.end {
            self.nudging.iter_mut().for_each(|nudging| nudging.increments.clear());
        }
        if number % settings.box_steps != 0 && number != settings.nudged.start {
            return;
        }
        let (time, length) = (number as f64 * dt, (settings.box_steps - number % settings.box_steps) as f64 * dt);
        let (ranks, driving) = (step.halo.ranks, Some(driving).filter(|_| self.has_whole_boundaries));
        let now = Moment { grid: step.grid, state, driving, settings, time };
        let middle = Moment { time: time + 0.5 * length, ..now };
        let begins =
            |interval: f64| interval <= length || (time / interval).floor() > ((time - length) / interval).floor();
        let (is_nudged, is_checked_anew) = (settings.nudged.contains(&number), begins(settings.thresholds.interval));
        let is_due = |one: &Observation, all: &[Observation]| {
            is_nudged && (is_checked_anew || !one.is_checked) && one.acts_at(middle.time, all, &settings.windows)
        };
        check(&mut self.all, is_due, time - settings.box_steps as f64 * dt..middle.time, now, ranks);
        if let Some(nudging) = self.nudging.as_mut().filter(|_| is_nudged) {
            nudging.analyse(&self.all, middle, ranks);
            if begins(3600.0) {
                self.journal.note(&nudging.increments, middle, self.run.span(), ranks);
            }
        }
        step.stopwatch.lap("Nudging");
    }

    pub fn apply(&mut self, step: Step, air: &mut Atmosphere) {
        self.nudging.iter_mut().for_each(|nudging| nudging.apply(step.grid, air));
        step.stopwatch.lap("Nudging");
    }

    /// Makes the surface analyses that are due after so many `steps`. Collective.
    pub fn analyse_surface(&mut self, steps: u64, grid: &Grid, state: &State, ranks: &Ranks) -> Result<(), String> {
        self.analyser.as_mut().map_or(Ok(()), |analyser| analyser.analyse(steps, &self.all, grid, state, ranks))
    }

    /// Compares the last reports, and writes the files that tell what became of all. Collective.
    pub fn finish(mut self, grid: &Grid, state: &State, driving: Driving, ranks: &Ranks) -> Result<(), String> {
        let (settings, time) = (&self.settings, self.run.steps as f64 * self.run.dt);
        let now = Moment { grid, state, driving: Some(driving).filter(|_| self.has_whole_boundaries), settings, time };
        check(
            &mut self.all,
            |_, _| false,
            time - settings.box_steps as f64 * self.run.dt..time + 0.5 * self.run.dt,
            now,
            ranks,
        );
        let account =
            reports::Account { all: &self.all, sources: &self.sources, settings, run: &self.run, pole: grid.spec.pole };
        ranks.agree(if ranks.is_root() { account.write(&self.directory, &self.journal) } else { Ok(()) })
    }

    /// What a restart must keep. After they have been read, [`Self::resume`] must follow.
    pub fn entries(&mut self) -> Entries<'_> {
        self.memory = vec![self.fingerprint()];
        for (n, one) in self.all.iter().enumerate().filter(|(_, one)| one.is_checked) {
            self.memory.extend([n as f64, one.is_recorded.into()]);
            for (.., datum) in one.data() {
                self.memory.extend([datum.verdict, datum.outcome].map(|flaw| f64::from(Flaw::encode(flaw))));
                self.memory.extend(datum.model.map(|value| if value.is_nan() { f64::NAN } else { value.into() }));
            }
        }
        let mut entries = vec![("observations".into(), Entry::List(&mut self.memory))];
        self.nudging.iter_mut().for_each(|nudging| nudging.increments.list(&mut entries));
        entries
    }

    pub fn resume(&mut self) {
        let mut numbers = std::mem::take(&mut self.memory).into_iter();
        if numbers.next() != Some(self.fingerprint()) {
            log::warn!("the reports are not those of the restart file, so they are checked anew");
            numbers = Vec::new().into_iter();
        }
        while let Some((n, is_recorded)) = numbers.next().zip(numbers.next()) {
            let one = &mut self.all[n as usize];
            (one.is_checked, one.is_recorded) = (true, is_recorded > 0.0);
            for datum in one.data_mut() {
                let [verdict, outcome, model @ ..] = [0; 4].map(|_| numbers.next().unwrap_or(0.0));
                [datum.verdict, datum.outcome] = [verdict, outcome].map(|number| Flaw::decode(number as u8));
                datum.model = model.map(|value| value as f32);
            }
        }
        let has_ended = self.run.first_step > self.settings.nudged.end;
        self.nudging.iter_mut().filter(|_| has_ended).for_each(|nudging| nudging.increments.clear());
    }

    /// A whole number that changes with the order, the times and the data of the observations.
    fn fingerprint(&self) -> f64 {
        let numbers = self
            .all
            .iter()
            .flat_map(|one| one.data().map(|datum| datum.2.value[0].to_bits().into()).chain([one.seconds.to_bits()]));
        (numbers.fold(0, |sum: u64, number| (sum ^ number).wrapping_mul(0x100_0000_01b3).rotate_left(29)) >> 12) as f64
    }
}

/// Checks those that are due, and records those whose own time lies in `recent`.
fn check(
    all: &mut [Observation],
    is_due: impl Fn(&Observation, &[Observation]) -> bool,
    recent: std::ops::Range<f64>,
    now: Moment,
    ranks: &Ranks,
) {
    let is_timely = |one: &Observation| !one.is_recorded && recent.contains(&one.seconds);
    let due: Vec<_> =
        (0..all.len()).filter(|&n| all[n].is_compared() && (is_timely(&all[n]) || is_due(&all[n], all))).collect();
    if due.is_empty() {
        return;
    }
    quality::check(all, &due, now, ranks);
    for n in due {
        if !all[n].is_recorded {
            all[n].data_mut().for_each(|datum| datum.outcome = datum.verdict);
            all[n].is_recorded = is_timely(&all[n]);
        }
    }
}
