//! Finds the driving model's files by INT2LM's naming convention.

use std::path::PathBuf;

use super::inventory::files_in;
use crate::config::file_names;
use crate::config::input::TimeStamp;
use crate::config::prep::PrepConfig;
use crate::config::run::RunSettings;
use crate::prep::run_of;

/// The files and folders to read for the `wanted` seconds after the start.
pub fn source_paths(config: &PrepConfig, wanted: &[i64]) -> Result<Vec<PathBuf>, String> {
    let Some(named) = &config.source.named else { return Ok(config.source.listed.clone()) };
    if !named.directory.as_os_str().is_empty() && !named.directory.is_dir() {
        return Err(format!("yin_cat, {}, is no directory", named.directory.display()));
    }
    let run = RunSettings { long_dates: false, ..run_of(&config.times) };
    let stamps: Vec<_> = wanted.iter().map(|&seconds| file_names::driving_stamp(&run, named.stamp, seconds)).collect();
    let initial = config
        .files
        .directory
        .join(file_names::analysis(&run_of(&config.times), 0) + config.files.encoding.format.extension());
    let is_wanted = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_own = name.starts_with("lbf") || (config.times.has_initial && *path == initial);
        // A date may go on with minutes and seconds.
        let has_time = |stamp: &String| match name.split_once(&stamp[1..]) {
            Some((_, rest)) => named.stamp == TimeStamp::Date || !rest.starts_with(|c: char| c.is_ascii_digit()),
            None => false,
        };
        name.starts_with(named.first_letter) && !is_own && stamps.iter().any(has_time)
    };
    let found: Vec<_> = files_in(&named.directory)?.into_iter().filter(is_wanted).collect();
    if found.is_empty() {
        let (folder, letter, stamp) = (named.directory.display(), named.first_letter, &stamps[0][1..]);
        return Err(format!(
            "yin_cat, '{folder}', has no file whose name starts with {letter} and holds {stamp}; \
             FOEHN.source_files takes files of any name"
        ));
    }
    Ok([found, config.source.listed.clone()].concat())
}
