//! `foehn case`: writes the run directory of a built-in case.

use std::fs;
use std::path::Path;

use super::alps::write_input;
use super::arguments::CaseArguments;
use super::console::print;
use crate::config::Config;
use crate::ideal::cases::{CASES, NUDGING_CYCLE};

/// The nudging cycle gets boundary files and observations for this many hours.
const CYCLE_HOURS: u32 = 12;

pub fn write(arguments: &CaseArguments) -> Result<(), String> {
    let (Some(name), Some(directory)) = (&arguments.name, &arguments.directory) else {
        CASES.iter().for_each(|case| print(&format!("{:18}{}", case.name, case.summary)));
        return Ok(());
    };
    let case = CASES
        .iter()
        .find(|case| case.name == name)
        .ok_or_else(|| format!("there is no case `{name}`; choose from {}", CASES.map(|case| case.name).join(", ")))?;
    write_namelists(directory, case.files)?;
    if name == NUDGING_CYCLE.name {
        let config =
            Config::from_texts(case.files, directory, &Default::default()).map_err(|problems| problems.to_string())?;
        write_input(&config, CYCLE_HOURS).map_err(|error| error.to_string())?;
        log::info!(
            "cycle it with: runscripts/cycle.sh {} {} 3 1 6",
            directory.display(),
            &config.run.start.digits()[..10]
        );
    }
    log::info!("wrote {name}; run it with: foehn run {}", directory.display());
    Ok(())
}

/// Writes `(file name, text)` pairs into `directory`. It refuses to overwrite a file that differs.
pub fn write_namelists(directory: &Path, files: &[(&str, &str)]) -> Result<(), String> {
    for (name, text) in files {
        let path = directory.join(name);
        if fs::read(&path).is_ok_and(|present| present != text.as_bytes()) {
            return Err(format!("{} exists and differs; remove it or choose another directory", path.display()));
        }
    }
    fs::create_dir_all(directory)
        .and_then(|()| files.iter().try_for_each(|(name, text)| fs::write(directory.join(name), text)))
        .map_err(|error| format!("cannot write to {}: {error}", directory.display()))
}
