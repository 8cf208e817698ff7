//! The assimilation of observations through a run: reading and processing them at the start; quality control and
//! nudging in each time box; the surface analyses; the listings and feedback file at the end; and what a restart keeps.

use std::path::{Path, PathBuf};

use super::background::Background;
use super::nudging::Nudging;
use super::observations::{DatumFlag, IndexedDatum, Observation, Orography, Screening, StationLists, process};
use super::quality;
use super::reports::{self, IncrementLog, ObservationFile};
use super::surface_analysis::SurfaceAnalysis;
use crate::config::observations::ObservationSettings;
use crate::config::run::RunSettings;
use crate::config::{Config, Start};
use crate::dynamics::Driving;
use crate::field::{Field, Real};
use crate::formats::observations::{Batch, read_directory};
use crate::grid::Grid;
use crate::parallel::Ranks;
use crate::state::{Atmosphere, Entries, Entry, Species, State, Step};

/// Reports are kept up to at least this many seconds outside the periods of nudging and verification, because they
/// still serve as buddies.
const BUDDY_MARGIN: f64 = 7200.0;
/// The number of damaged reports in a file that get a warning each.
const MAX_WARNINGS: usize = 5;

/// The observations of a run and their use. Every rank holds all of them.
pub struct ObservationAssimilation {
    settings: ObservationSettings,
    run: RunSettings,
    directory: PathBuf,
    /// Whether the boundary data cover the whole domain, and not only a frame.
    has_full_boundary_fields: bool,
    pub(super) observations: Vec<Observation>,
    files: Vec<ObservationFile>,
    pub(super) nudging: Option<Nudging>,
    surface_analysis: Option<SurfaceAnalysis>,
    increment_log: IncrementLog,
    /// The quality flags and model equivalents, packed for a restart file.
    restart_data: Vec<f64>,
}

impl ObservationAssimilation {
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
            StationLists::read(&settings.directory).and_then(|lists| Ok((lists, read_directory(&settings.directory)?))),
        )?;
        if let Some(folder) =
            settings.verification.as_ref().and_then(|verification| verification.feedback_directory.as_ref())
        {
            let made = std::fs::create_dir_all(Path::new(".").join(folder));
            ranks.agree(made.map_err(|error| format!("{} cannot be made: {error}", folder.display())))?;
        }
        let background = Background { grid, state, driving: None, settings, time: 0.0 };
        let mut observing = Self::of(read, config, background, relaxation, ranks);
        let resuming = observing.surface_analysis.as_mut().filter(|_| config.run.first_step > 0 && ranks.is_root());
        ranks.agree(resuming.map_or(Ok(()), SurfaceAnalysis::resume))?;
        Ok(Some(observing))
    }

    pub(super) fn of(
        (lists, batches): (StationLists, Vec<Batch>),
        config: &Config,
        background: Background,
        relaxation: &Field,
        ranks: &Ranks,
    ) -> Self {
        let (Background { grid, state, settings, .. }, run) = (background, config.run);
        let orography = Orography::new(grid, &state.surface, settings.selection.edge_rows, ranks);
        let (mut reports, mut files) = (Vec::new(), Vec::new());
        for mut batch in batches {
            let path = batch.path.display();
            batch.damaged.iter().take(MAX_WARNINGS).for_each(|fault| log::warn!("{path}: {fault}"));
            if batch.damaged.len() > MAX_WARNINGS {
                log::warn!("{path} has {} more such faults, which YUREJCT lists", batch.damaged.len() - MAX_WARNINGS);
            }
            files.push(ObservationFile { path: batch.path, count: batch.reports.len(), damaged: batch.damaged });
            reports.append(&mut batch.reports);
        }
        // The run's own end is not used, so that a run split by restarts takes the same reports as an unbroken one.
        let verified = settings.verification.as_ref().map_or(0.0, |verification| *verification.period.end());
        let last =
            if settings.analyses.is_some() { f64::INFINITY } else { verified.max(settings.nudged.end as f64 * run.dt) };
        let (count, reach) = (reports.len(), settings.windows.reach().max(BUDDY_MARGIN));
        let has_cloud_ice = state.air.tracers.get(Species::Ice).is_some();
        let screening = Screening {
            settings,
            orography: &orography,
            lists: &lists,
            start: run.start,
            period: -reach..=last + reach,
            has_cloud_ice,
        };
        let observations = process(reports, &screening);
        match observations.iter().filter(|obs| obs.report_flag.is_none()).count() {
            0 => log::warn!(
                "none of the {count} reports in {} can be used; YUSTATS will say why",
                settings.directory.display()
            ),
            _ => log::info!("read {count} reports from {} file(s)", files.len()),
        }
        let nudging =
            || Nudging::new(background, &orography, relaxation, run.span() as Real, config.dynamics.condensation);
        Self {
            nudging: (!settings.nudged.is_empty()).then(nudging),
            surface_analysis: settings
                .analyses
                .map(|analyses| SurfaceAnalysis::new(config, settings, analyses, orography)),
            has_full_boundary_fields: matches!(&config.start, Start::Files { input, .. } if input.frame.is_none()),
            settings: settings.clone(),
            directory: config.directory.clone(),
            increment_log: IncrementLog::default(),
            restart_data: Vec::new(),
            run,
            observations,
            files,
        }
    }

    /// At the start of a time box, quality-controls the reports that are due and computes the analysis increments.
    /// Collective.
    pub fn prepare(&mut self, step: Step, state: &State, driving: Driving) {
        let (settings, number, dt) = (&self.settings, step.number as u64, self.run.dt);
        if number == settings.nudged.end {
            self.nudging.iter_mut().for_each(|nudging| nudging.increments.clear());
        }
        if number % settings.box_steps != 0 && number != settings.nudged.start {
            return;
        }
        let (time, length) = (number as f64 * dt, (settings.box_steps - number % settings.box_steps) as f64 * dt);
        let (ranks, driving) = (step.halo.ranks, Some(driving).filter(|_| self.has_full_boundary_fields));
        let background = Background { grid: step.grid, state, driving, settings, time };
        let middle = Background { time: time + 0.5 * length, ..background };
        let begins =
            |interval: f64| interval <= length || (time / interval).floor() > ((time - length) / interval).floor();
        let (is_nudged, is_checked_anew) = (settings.nudged.contains(&number), begins(settings.thresholds.interval));
        let is_due = |obs: &Observation, observations: &[Observation]| {
            is_nudged
                && (is_checked_anew || !obs.is_checked)
                && obs.is_active_at(middle.time, observations, &settings.windows)
        };
        check(&mut self.observations, is_due, time - settings.box_steps as f64 * dt..middle.time, background, ranks);
        if let Some(nudging) = self.nudging.as_mut().filter(|_| is_nudged) {
            nudging.analyse(&self.observations, middle, ranks);
            if begins(3600.0) {
                self.increment_log.note(&nudging.increments, middle, self.run.span(), ranks);
            }
        }
        step.stopwatch.lap("Nudging");
    }

    /// Adds the analysis increments of one step.
    pub fn apply(&mut self, step: Step, air: &mut Atmosphere) {
        self.nudging.iter_mut().for_each(|nudging| nudging.apply(step.grid, air));
        step.stopwatch.lap("Nudging");
    }

    /// Makes the surface analyses that are due after `steps` steps. Collective.
    pub fn analyse_surface(&mut self, steps: u64, grid: &Grid, state: &State, ranks: &Ranks) -> Result<(), String> {
        self.surface_analysis
            .as_mut()
            .map_or(Ok(()), |surface_analysis| surface_analysis.analyse(steps, &self.observations, grid, state, ranks))
    }

    /// Quality-controls the last reports, and writes the listings and the feedback file. Collective.
    pub fn finish(mut self, grid: &Grid, state: &State, driving: Driving, ranks: &Ranks) -> Result<(), String> {
        let (settings, time) = (&self.settings, self.run.steps as f64 * self.run.dt);
        let background = Background {
            grid,
            state,
            driving: Some(driving).filter(|_| self.has_full_boundary_fields),
            settings,
            time,
        };
        check(
            &mut self.observations,
            |_, _| false,
            time - settings.box_steps as f64 * self.run.dt..time + 0.5 * self.run.dt,
            background,
            ranks,
        );
        let listings = reports::Listings {
            observations: &self.observations,
            files: &self.files,
            settings,
            run: &self.run,
            pole: grid.spec.pole,
        };
        ranks.agree(if ranks.is_root() { listings.write(&self.directory, &self.increment_log) } else { Ok(()) })
    }

    /// What a restart must keep. After they have been read, [`Self::resume`] must follow.
    pub fn entries(&mut self) -> Entries<'_> {
        self.restart_data = vec![self.fingerprint()];
        for (n, obs) in self.observations.iter().enumerate().filter(|(_, obs)| obs.is_checked) {
            self.restart_data.extend([n as f64, obs.is_final.into()]);
            for IndexedDatum { datum, .. } in obs.data() {
                self.restart_data
                    .extend([datum.qc_flag, datum.final_qc_flag].map(|flag| f64::from(DatumFlag::encode(flag))));
                self.restart_data.extend(datum.model.map(|value| if value.is_nan() { f64::NAN } else { value.into() }));
            }
        }
        let mut entries = vec![("observations".into(), Entry::List(&mut self.restart_data))];
        self.nudging.iter_mut().for_each(|nudging| nudging.increments.list(&mut entries));
        entries
    }

    pub fn resume(&mut self) {
        let mut numbers = std::mem::take(&mut self.restart_data).into_iter();
        if numbers.next() != Some(self.fingerprint()) {
            log::warn!("the reports are not those of the restart file, so they are checked anew");
            numbers = Vec::new().into_iter();
        }
        while let Some((n, is_final)) = numbers.next().zip(numbers.next()) {
            let obs = &mut self.observations[n as usize];
            (obs.is_checked, obs.is_final) = (true, is_final > 0.0);
            for datum in obs.data_mut() {
                let [qc_flag, final_qc_flag, model @ ..] = [0; 4].map(|_| numbers.next().unwrap_or(0.0));
                [datum.qc_flag, datum.final_qc_flag] =
                    [qc_flag, final_qc_flag].map(|number| DatumFlag::decode(number as u8));
                datum.model = model.map(|value| value as f32);
            }
        }
        let has_ended = self.run.first_step > self.settings.nudged.end;
        self.nudging.iter_mut().filter(|_| has_ended).for_each(|nudging| nudging.increments.clear());
    }

    /// A hash of the order, the times and the values of the observations, as an integer that an `f64` holds exactly.
    fn fingerprint(&self) -> f64 {
        let numbers = self.observations.iter().flat_map(|obs| {
            obs.data().map(|entry| entry.datum.value.first_component().to_bits().into()).chain([obs.seconds.to_bits()])
        });
        (numbers.fold(0, |sum: u64, number| (sum ^ number).wrapping_mul(0x100_0000_01b3).rotate_left(29)) >> 12) as f64
    }
}

/// Quality-controls the observations that are due, and those whose own time lies in `recent`. The flags of the latter
/// become final.
fn check(
    observations: &mut [Observation],
    is_due: impl Fn(&Observation, &[Observation]) -> bool,
    recent: std::ops::Range<f64>,
    background: Background,
    ranks: &Ranks,
) {
    let is_at_own_time = |obs: &Observation| !obs.is_final && recent.contains(&obs.seconds);
    let due: Vec<_> = (0..observations.len())
        .filter(|&n| {
            observations[n].is_compared()
                && (is_at_own_time(&observations[n]) || is_due(&observations[n], observations))
        })
        .collect();
    if due.is_empty() {
        return;
    }
    quality::check(observations, &due, background, ranks);
    for n in due {
        if !observations[n].is_final {
            observations[n].data_mut().for_each(|datum| datum.final_qc_flag = datum.qc_flag);
            observations[n].is_final = is_at_own_time(&observations[n]);
        }
    }
}
