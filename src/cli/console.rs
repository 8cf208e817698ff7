//! The log and the progress bar. Only the root rank prints.

use std::collections::BTreeSet;
use std::io::Write;
use std::sync::Mutex;

use indicatif::{ProgressBar, ProgressStyle};
use log::{Level, LevelFilter, Record};

use crate::parallel::{Ranks, rank_in_team};

/// In bytes.
pub const MEBIBYTE: f64 = (1 << 20) as f64;

/// Sends messages to standard error. `FOEHN_LOG=warn` quietens them.
pub fn start_log(ranks: &Ranks) {
    let mut logger = env_logger::Builder::new();
    if ranks.is_root() {
        logger.filter_level(LevelFilter::Info).parse_env("FOEHN_LOG");
    } else {
        logger.filter_level(LevelFilter::Off);
    }
    logger.format(|out, record| match record.level() {
        _ if !should_print(record) => Ok(()),
        Level::Error => writeln!(out, "error: {}", record.args()),
        Level::Warn => writeln!(out, "warning: {}", record.args()),
        _ => writeln!(out, "{}", record.args()),
    });
    // A program that embeds the library may have a logger of its own.
    let _ = logger.try_init();
}

/// The ranks of a team mostly log the same messages. Each distinct warning is printed once, and other messages only for
/// the root.
fn should_print(record: &Record) -> bool {
    static PRINTED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    match rank_in_team() {
        Some(_) if record.level() == Level::Warn => {
            PRINTED.lock().is_ok_and(|mut printed| printed.insert(record.args().to_string()))
        }
        rank => rank.unwrap_or(0) == 0,
    }
}

/// Logs the reason why a command has ended. A refusal of namelists starts with their warnings, which stay warnings.
pub fn report(mut failure: &str) {
    while let Some((warning, rest)) = failure.strip_prefix("warning: ").and_then(|text| text.split_once('\n')) {
        log::warn!("{warning}");
        failure = rest;
    }
    log::error!("{failure}");
}

/// Prints a result. A broken pipe, as after `head`, is no error.
pub fn print(text: &str) {
    let _ = writeln!(std::io::stdout(), "{text}");
}

/// A bar on a terminal; in a batch log, a line for each tenth of the run.
pub struct Progress {
    bar: ProgressBar,
    steps: u64,
    dt: f64,
}

impl Progress {
    pub fn new(ranks: &Ranks, steps: u64, dt: f64) -> Self {
        let bar = if ranks.is_root() { ProgressBar::new(steps) } else { ProgressBar::hidden() };
        let style = ProgressStyle::with_template("{msg} {wide_bar} step {pos}/{len}, {eta} left");
        Self { bar: bar.with_style(style.expect("the template is valid")), steps, dt }
    }

    pub fn show(&self, step: u64) {
        let hours = step as f64 * self.dt / 3600.0;
        if !self.bar.is_hidden() {
            self.bar.set_message(format!("+{hours:.2} h"));
            self.bar.set_position(step);
        } else if step > 0 && step * 10 / self.steps > (step - 1) * 10 / self.steps {
            log::info!("+{hours:.2} h, step {step} of {}", self.steps);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
