//! A whole run: the model, stepped from start to end, and the files that it writes.

use std::path::PathBuf;

use super::Model;
use crate::assimilation::Observing;
use crate::config::{Config, Severity};
use crate::error::RunError;
use crate::formats::{AtomicFile, CheckLog};
use crate::output::{Output, Recorder, prepare_restarts, write_restart, write_timing};
use crate::parallel::{Ranks, Termination};
use crate::state::Member;

/// Runs the forecast of `config`, and tells `progress` the number of each step that is done.
///
/// `unknown` is what an unknown output field counts as.
pub fn forecast(config: &Config, unknown: Severity, ranks: &Ranks, progress: impl Fn(u64)) -> Result<(), RunError> {
    ranks.agree(if ranks.is_root() { write_specification(config) } else { Ok(()) }).map_err(RunError::Refused)?;
    let log = CheckLog::new(&config.directory, ranks.is_root());
    let mut model = Model::new(config, ranks, &log)?;
    let mut recorder = Recorder::new(config, &model.grid, &mut model.state);
    let mut output = Output::new(config, unknown, model.boundaries.process(), &log, &model.grid, &model.state, ranks)
        .map_err(RunError::Refused)?;

    prepare_restarts(config, ranks).map_err(RunError::Refused)?;
    match model.restart.take() {
        Some(restart) => {
            let mut entries = Vec::new();
            model.state.accumulated.list("tallies".into(), &mut entries);
            entries.append(&mut model.latent_heat.entries());
            entries.append(&mut output.entries());
            ranks.agree(restart.fill_if_there(entries)).map_err(RunError::Refused)?;
            recorder.resume(config.run.first_step, &model.grid, &mut model.state);
            output.resume(config.run.first_step, &model.grid, &model.state);
        }
        None => write_due(0, &mut model, &recorder, &mut output, ranks)?,
    }

    let (run, termination) = (&config.run, Termination::watch(ranks));
    let hours_after = |step: u64| (step as f64 * run.dt / 3600.0).floor();
    let mut hourly_totals = Vec::new();
    for step in run.first_step + 1..=run.steps {
        model.step()?;
        recorder.after_step(step, &model.grid, &mut model.state);
        write_due(step, &mut model, &recorder, &mut output, ranks)?;
        let must_stop = termination.is_asked(ranks) && step < run.steps;
        if must_stop || config.restarts.is_due(run, step) {
            let path = save(config, step, &mut model, &mut output, ranks).map_err(RunError::Failed)?;
            if must_stop {
                let (hours, path) = (step as f64 * run.dt / 3600.0, path.display());
                return Err(RunError::Failed(format!(
                    "SIGTERM stopped the run at +{hours:.3} h; `foehn run --resume` goes on from {path}"
                )));
            }
        }
        if step < run.steps && hours_after(step) > hours_after(step - 1) {
            hourly_totals.push(model.stopwatch.totals());
        }
        progress(step);
    }
    output.flush(ranks).map_err(RunError::Failed)?;
    if let Some(observing) = model.observing.take() {
        observing.finish(&model.grid, &model.state, model.boundaries.driving(), ranks).map_err(RunError::Failed)?;
    }
    model.stopwatch.lap("Output");
    hourly_totals.push(model.stopwatch.totals());
    report_timing(config, &hourly_totals, ranks).map_err(RunError::Failed)
}

fn write_due(
    step: u64,
    model: &mut Model,
    recorder: &Recorder,
    output: &mut Output,
    ranks: &Ranks,
) -> Result<(), RunError> {
    output.write_due(step, &model.grid, &model.state, ranks).map_err(RunError::Failed)?;
    if let Some(observing) = &mut model.observing {
        observing.analyse_surface(step, &model.grid, &model.state, ranks).map_err(RunError::Failed)?;
    }
    recorder.before_step(step + 1, &model.grid, &mut model.state);
    if let Some(convection) = &mut model.state.convection {
        convection.extent.is_stale = output.writes_cloud_extent(step);
    }
    model.stopwatch.lap("Output");
    Ok(())
}

/// Writes a restart file, once all output up to it is whole.
fn save(config: &Config, step: u64, model: &mut Model, output: &mut Output, ranks: &Ranks) -> Result<PathBuf, String> {
    output.flush(ranks)?;
    let mut entries = model.state.entries();
    entries.append(&mut model.dynamics.entries());
    entries.append(&mut model.latent_heat.entries());
    entries.append(&mut output.entries());
    entries.extend(model.observing.iter_mut().flat_map(Observing::entries));
    let path = write_restart(config, step, &model.grid, entries, ranks);
    model.stopwatch.lap("Restart files");
    path
}

fn write_specification(config: &Config) -> Result<(), String> {
    let path = config.directory.join("YUSPECIF");
    AtomicFile::write_whole(&path, config.yuspecif().as_bytes())
        .map_err(|error| format!("{} cannot be written: {error}", path.display()))
}

/// `hourly_totals` has the stopwatch's totals at the end of each hour. Later ones may have more parts.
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
