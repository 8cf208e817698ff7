//! `foehn run`, and `foehn check`, which stops short of the first step.

use std::time::Instant;

use super::arguments::{CheckArguments, NamelistArguments, RunArguments, default_threads};
use super::console::{MEBIBYTE, Progress, print};
use super::signals::SigtermHandler;
use crate::config::{Config, Problems, Severity};
use crate::dynamics::longest_small_step;
use crate::error::RunError;
use crate::formats::CheckLog;
use crate::input::latest_restart;
use crate::model::{Model, Run, in_strips, memory_of_process};
use crate::output::{name_problems, release_io_ranks, serve};
use crate::parallel::Ranks;

pub fn run(arguments: &RunArguments, ranks: &Ranks) -> Result<(), RunError> {
    let threads = arguments.threads.start(ranks);
    let mut config = load(&arguments.namelists, ranks)?;
    if arguments.resume {
        resume_from_latest(&mut config, ranks);
    }
    let (unknown, io_ranks) = (arguments.namelists.options().unknown(), io_ranks(&config, ranks));
    if io_ranks == 0 {
        return run_with_progress(&config, unknown, ranks, threads);
    }
    let ranks = &ranks.with_io_ranks(io_ranks);
    if ranks.io_ranks.contains(&ranks.rank()) {
        // The root decides when to stop, and the files that it has sent must still be written.
        let _termination = SigtermHandler::watch(ranks);
        serve(&config, ranks);
        return Ok(());
    }
    let outcome = run_with_progress(&config, unknown, ranks, threads);
    release_io_ranks(ranks);
    outcome
}

/// The number of ranks for asynchronous I/O: as the namelists request if the launch fits that or has ranks to spare,
/// else 0.
fn io_ranks(config: &Config, ranks: &Ranks) -> usize {
    let (requested, [x, y]) = (config.run.requested_io_ranks, config.run.requested_ranks);
    let fits = ranks.count() == x * y + requested || ranks.count() >= 4 * requested;
    match (requested, fits) {
        (0, _) => {}
        (_, true) => log::info!("{requested} of the {} ranks only write the output", ranks.count()),
        (_, false) => log::info!("{requested} output rank(s) do not fit this launch; a thread writes the output"),
    }
    if fits { requested } else { 0 }
}

fn resume_from_latest(config: &mut Config, ranks: &Ranks) {
    let latest = ranks.is_root().then(|| latest_restart(config, &config.restarts.target)).flatten();
    let mut step = [latest.map_or(0.0, |hours| (hours * 3600.0 / config.run.dt).round())];
    ranks.all_reduce_max(&mut step);
    if step[0] as u64 > config.run.first_step {
        (config.run.first_step, config.restarts.source) = (step[0] as u64, config.restarts.target.clone());
    }
}

pub fn run_with_progress(config: &Config, unknown: Severity, ranks: &Ranks, threads: usize) -> Result<(), RunError> {
    log::info!("{}; {} rank(s) of {threads} thread(s)", summary(config), ranks.count());
    let started = Instant::now();
    in_strips(config, ranks, threads, |ranks| run_to_end(config, unknown, ranks))?;
    log::info!("done in {:.1} s", started.elapsed().as_secs_f64());
    Ok(())
}

/// On SIGTERM it writes a restart file and fails.
fn run_to_end(config: &Config, unknown: Severity, ranks: &Ranks) -> Result<(), RunError> {
    let progress = Progress::new(ranks, config.run.steps, config.run.dt);
    let mut run = Run::start(config, unknown, ranks)?;
    let termination = SigtermHandler::watch(ranks);
    while !run.is_at_end() {
        run.step()?;
        if termination.is_requested(ranks) && !run.is_at_end() {
            let (hours, path) = (run.steps_taken() as f64 * config.run.dt / 3600.0, run.write_restart()?);
            return Err(RunError::Failed(format!(
                "SIGTERM stopped the run at +{hours:.3} h; `foehn run --resume` goes on from {}",
                path.display()
            )));
        }
        progress.show(run.steps_taken());
    }
    run.finish()
}

pub fn check(arguments: &CheckArguments, ranks: &Ranks) -> Result<(), RunError> {
    let config = load(&arguments.namelists, ranks)?;
    let problems = name_problems(&config, arguments.namelists.options().unknown());
    if problems.iter().any(|problem| problem.severity.refuses()) {
        return Err(RunError::Refused(Problems(problems).to_string()));
    }
    problems.iter().for_each(|problem| log::warn!("{problem}"));
    let mut report = vec![format!("The namelists are in order: {}.", summary(&config))];
    if !arguments.namelists_only {
        let model = Model::unfiltered(&config, ranks, &CheckLog::default())?;
        let (dt, small_step) = (config.run.dt, longest_small_step(&model.grid, &config.dynamics.fast_waves));
        report.push("The initial and boundary data are in order.".into());
        report.push(format!(
            "Memory: about {:.0} MiB on each rank.",
            memory_of_process(&config, &model.grid.part, ranks, default_threads(ranks)) / MEBIBYTE
        ));
        report.push(match model.stable_time_step {
            limit if limit.is_finite() => format!(
                "Advection: dt is {:.0} % of the {limit:.1} s that the initial wind allows.",
                100.0 * dt / limit
            ),
            _ => "Advection: the air starts at rest and sets no limit to dt.".into(),
        });
        report.push(match config.dynamics.scheme.solver() {
            Some(_) => "Sound: it is implicit, and sets no limit to dt.".into(),
            None => format!(
                "Sound: {} small step(s) in a step, each at most {small_step:.2} s.",
                (config.run.span() / small_step).ceil()
            ),
        });
    }
    if ranks.is_root() {
        print(&report.join("\n"));
    }
    Ok(())
}

fn load(arguments: &NamelistArguments, ranks: &Ranks) -> Result<Config, RunError> {
    let config = ranks.agree(Config::load(&arguments.directory, &arguments.options())).map_err(RunError::Refused)?;
    config.warnings.iter().for_each(|warning| log::warn!("{warning}"));
    Ok(config)
}

fn summary(config: &Config) -> String {
    let (grid, run) = (&config.grid, &config.run);
    let resumed = if run.first_step > 0 { format!(", resumed after {}", run.first_step) } else { String::new() };
    format!("{} x {} x {} points, {} steps of {} s{resumed}", grid.ni, grid.nj, grid.nk, run.steps, run.dt)
}
