//! `foehn demo`: makes the input of a forecast, runs it as any other, and draws the result.

use std::error::Error;

use super::alps::write_input;
use super::arguments::DemoArguments;
use super::case::write_namelists;
use super::console::print;
use super::on_root;
use super::run::run_with_progress;
use crate::config::file_names;
use crate::config::{Config, Severity};
use crate::error::RunError;
use crate::ideal::cases::DEMO;
use crate::parallel::Ranks;
use crate::post::plot_foehn;

pub fn demo(arguments: &DemoArguments, ranks: &Ranks) -> Result<(), RunError> {
    let (threads, directory) = (arguments.threads.start(ranks), &arguments.directory);
    let config = Config::from_texts(DEMO.files, directory, &Default::default())
        .map_err(|problems| RunError::Refused(problems.to_string()))?;
    log::info!("writing the namelists and the input for {} to {}", DEMO.summary, directory.display());
    on_root(ranks, || write_namelists(directory, DEMO.files))?;
    on_root(ranks, || write_input(&config, 6).map_err(|error| error.to_string()))?;
    run_with_progress(&config, Severity::Mistake, ranks, threads)?;
    on_root(ranks, || plot(&config).map_err(|error| error.to_string()))
}

fn plot(config: &Config) -> Result<(), Box<dyn Error>> {
    let (run, stream) = (&config.run, &config.output.streams[0]);
    let files = [0, run.steps].map(|step| stream.directory.join(file_names::forecast(run, stream.stamp, step)));
    for path in plot_foehn(&files, &config.directory)? {
        print(&path.display().to_string());
    }
    Ok(())
}
