//! Tests that step the whole model and look at its state.

mod idealised;
mod input;
mod key_effects;
pub mod prep;
mod released;
mod runs;
mod validation;

use crate::config::{Config, Severity};
use crate::error::RunError;
use crate::model::Run;
use crate::parallel::Ranks;

/// A whole run, with its output, on one rank.
fn run_to_end(config: &Config, unknown: Severity) -> Result<(), RunError> {
    let ranks = Ranks::single();
    let mut run = Run::start(config, unknown, &ranks)?;
    while !run.is_at_end() {
        run.step()?;
    }
    run.finish()
}
