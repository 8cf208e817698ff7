//! The command line: arguments, messages, progress and exit codes.

mod alps;
mod arguments;
mod bench;
mod case;
mod column;
mod console;
mod demo;
mod diff;
mod offline;
mod plot;
mod post;
mod prep;
mod run;
mod signals;
mod soil;
mod tools;
mod verify;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use arguments::{Arguments, Command, RunArguments};

use crate::error::RunError;
use crate::parallel::Ranks;

/// Runs `foehn` with the arguments of this process. The exit code is 0 when it is done, 2 when it has refused its
/// input, and 1 when a run has failed.
pub fn main() -> ExitCode {
    crate::formats::keep_hdf5_from_cleaning_up();
    let command = Arguments::parse().command.unwrap_or_else(|| Command::Run(RunArguments::parse_from(["foehn"])));
    if matches!(command, Command::Run(_) | Command::Demo(_) | Command::Bench(_)) {
        crate::field::pack_fields_together();
    }
    let ranks = match Ranks::launched() {
        Ok(ranks) => ranks,
        Err(message) => {
            eprintln!("error: {message}");
            return ExitCode::from(2);
        }
    };
    console::start_log(&ranks);
    let outcome = match command {
        Command::Run(arguments) => run::run(&arguments, &ranks),
        Command::Check(arguments) => run::check(&arguments, &ranks),
        Command::Case(arguments) => on_root(&ranks, || case::write(&arguments)),
        Command::Demo(arguments) => demo::demo(&arguments, &ranks),
        Command::Prep(arguments) => prep::prep(&arguments, &ranks),
        Command::Column(arguments) => column::column(*arguments, &ranks),
        // The tools need no other ranks.
        Command::Post(_) | Command::Plot(_) | Command::Diff(_) | Command::Verify(_) if !ranks.is_root() => Ok(()),
        Command::Post(arguments) => post::post(&arguments, &ranks),
        Command::Plot(arguments) => plot::plot(*arguments, &ranks),
        Command::Diff(arguments) => diff::diff(*arguments, &ranks),
        Command::Verify(arguments) => verify::verify(arguments),
        Command::Bench(arguments) => bench::bench(&arguments, &ranks),
        Command::Completions { shell } => on_root(&ranks, || {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "foehn", &mut script);
            console::print(&String::from_utf8_lossy(&script));
            Ok(())
        }),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    console::report(&error.to_string());
    ExitCode::from(if matches!(error, RunError::Refused(_)) { 2 } else { 1 })
}

/// Does `work` once, however many ranks there are.
fn on_root(ranks: &Ranks, work: impl FnOnce() -> Result<(), String>) -> Result<(), RunError> {
    ranks.agree(if ranks.is_root() { work() } else { Ok(()) }).map_err(RunError::Refused)
}
