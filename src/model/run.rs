//! A run: the model with its output and its restart files. The caller steps it.

use std::path::PathBuf;

use super::Model;
use crate::assimilation::ObservationAssimilation;
use crate::config::{Config, Severity};
use crate::error::RunError;
use crate::formats::{AtomicFile, CheckLog};
use crate::input::Restart;
use crate::output::{Accumulator, Output, prepare_restarts, write_restart, write_timing};
use crate::parallel::Ranks;
use crate::state::Member;

/// A run uses no global state, so a process can have several. Its methods are collective.
pub struct Run<'a> {
    pub model: Model<'a>,
    config: Config,
    ranks: &'a Ranks,
    accumulator: Accumulator,
    output: Output,
    /// The last restart file that it has written.
    last_restart: Option<WrittenRestart>,
    /// The stopwatch's totals at the end of each forecast hour.
    hourly_totals: Vec<Vec<(&'static str, f64)>>,
}

struct WrittenRestart {
    step: u64,
    path: PathBuf,
}

impl<'a> Run<'a> {
    /// Reads the initial or the restart file, checks all that can be checked, and writes the output of the start.
    ///
    /// `unknown` is the severity of a request for an unknown output field.
    pub fn start(config: &Config, unknown: Severity, ranks: &'a Ranks) -> Result<Self, RunError> {
        ranks.agree(if ranks.is_root() { write_specification(config) } else { Ok(()) }).map_err(RunError::Refused)?;
        let log = CheckLog::new(&config.directory, ranks.is_root());
        let mut model = Model::new(config, ranks, &log)?;
        let accumulator = Accumulator::new(config, &model.grid, &mut model.state);
        let process = model.boundaries.source.generating_process();
        let output =
            Output::new(config, unknown, process, &log, &model.grid, &model.state, ranks).map_err(RunError::Refused)?;
        prepare_restarts(config, ranks).map_err(RunError::Refused)?;
        let (config, hourly_totals) = (config.clone(), Vec::new());
        let mut run = Self { model, config, ranks, accumulator, output, last_restart: None, hourly_totals };
        match run.model.restart.take() {
            Some(restart) => run.resume(&restart)?,
            None => run.write_due()?,
        }
        Ok(run)
    }

    /// Counted from the start of the forecast, also after a restart.
    pub fn steps_taken(&self) -> u64 {
        self.model.steps_taken as u64
    }

    pub fn is_at_end(&self) -> bool {
        self.steps_taken() >= self.config.run.steps
    }

    /// Takes a time step, and writes the output and the restart file that are then due.
    pub fn step(&mut self) -> Result<(), RunError> {
        self.model.step()?;
        let (step, run) = (self.steps_taken(), self.config.run);
        self.accumulator.after_step(step, &self.model.grid, &mut self.model.state);
        self.write_due()?;
        if self.config.restarts.is_due(&run, step) {
            self.write_restart()?;
        }
        let whole_hours = |step: u64| (step as f64 * run.dt / 3600.0).floor();
        if !self.is_at_end() && whole_hours(step) > whole_hours(step - 1) {
            self.hourly_totals.push(self.model.stopwatch.totals());
        }
        Ok(())
    }

    /// Waits until all output so far is complete, writes a restart file of the current step, and returns its path.
    pub fn write_restart(&mut self) -> Result<PathBuf, RunError> {
        let step = self.steps_taken();
        let Self { model, output, ranks, .. } = self;
        if let Some(written) = self.last_restart.as_ref().filter(|written| written.step == step) {
            return Ok(written.path.clone());
        }
        output.flush(ranks).map_err(RunError::Failed)?;
        let mut entries = model.state.entries();
        entries.append(&mut model.dynamics.entries());
        entries.append(&mut model.latent_heat.entries());
        entries.append(&mut output.entries());
        entries.extend(model.observations.iter_mut().flat_map(ObservationAssimilation::entries));
        let path = write_restart(&self.config, step, &model.grid, entries, ranks).map_err(RunError::Failed)?;
        model.stopwatch.lap("Restart files");
        self.last_restart = Some(WrittenRestart { step, path: path.clone() });
        Ok(path)
    }

    /// Waits until all output is complete, and writes the assimilation's statistics and the timings.
    pub fn finish(self) -> Result<(), RunError> {
        let Self { mut model, config, ranks, mut output, mut hourly_totals, .. } = self;
        output.flush(ranks).map_err(RunError::Failed)?;
        if let Some(observations) = model.observations.take() {
            observations
                .finish(&model.grid, &model.state, model.boundaries.driving(), ranks)
                .map_err(RunError::Failed)?;
        }
        model.stopwatch.lap("Output");
        hourly_totals.push(model.stopwatch.totals());
        report_timing(&config, &hourly_totals, ranks).map_err(RunError::Failed)
    }

    /// Reads what the `restart` file keeps for the output. The model has read its own part.
    fn resume(&mut self, restart: &Restart) -> Result<(), RunError> {
        let step = self.steps_taken();
        let Self { model, output, ranks, .. } = self;
        let mut entries = Vec::new();
        model.state.accumulated.list("tallies".into(), &mut entries);
        entries.append(&mut model.latent_heat.entries());
        entries.append(&mut output.entries());
        ranks.agree(restart.fill_if_there(entries)).map_err(RunError::Refused)?;
        self.accumulator.resume(step, &model.grid, &mut model.state);
        output.resume(step, &model.grid, &model.state);
        Ok(())
    }

    fn write_due(&mut self) -> Result<(), RunError> {
        let step = self.steps_taken();
        let Self { model, accumulator, output, ranks, .. } = self;
        output.write_due(step, &model.grid, &model.state, ranks).map_err(RunError::Failed)?;
        if let Some(observations) = &mut model.observations {
            observations.analyse_surface(step, &model.grid, &model.state, ranks).map_err(RunError::Failed)?;
        }
        accumulator.before_step(step + 1, &model.grid, &mut model.state);
        if let Some(convection) = &mut model.state.convection {
            convection.extent.is_stale = output.writes_cloud_extent(step);
        }
        model.stopwatch.lap("Output");
        Ok(())
    }
}

fn write_specification(config: &Config) -> Result<(), String> {
    let path = config.directory.join("YUSPECIF");
    AtomicFile::write_whole(&path, config.yuspecif().as_bytes())
        .map_err(|error| format!("{} cannot be written: {error}", path.display()))
}

/// `hourly_totals` has the stopwatch's totals at the end of each hour. A later hour may have more timed parts.
fn report_timing(config: &Config, hourly_totals: &[Vec<(&str, f64)>], ranks: &Ranks) -> Result<(), String> {
    let (Some(timing), Some(last)) = (config.run.timing, hourly_totals.last()) else { return Ok(()) };
    let parts: Vec<&str> = last.iter().map(|(name, _)| *name).collect();
    let total = |hours: usize, part: usize| {
        hours.checked_sub(1).and_then(|hour| hourly_totals[hour].get(part)).map_or(0.0, |(_, seconds)| *seconds)
    };
    let within = |hour: usize| (0..parts.len()).map(|part| total(hour + 1, part) - total(hour, part)).collect();
    let hours: Vec<Vec<f64>> = (0..hourly_totals.len()).map(within).collect();
    write_timing(&config.directory, timing, &parts, &hours, ranks)
}
