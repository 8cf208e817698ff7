//! Observation files: COSMO's `cdfin_*` NetCDF, WMO BUFR and CSV. `docs/reference/observations.md` describes them.
//!
//! The first two hold the same BUFR elements. Each is read into a `Subset`, which `decoding` turns into reports.

mod bufr;
mod cdfin;
mod csv;
mod decoding;
mod elements;
pub mod extras;
mod platform;
mod quality;
mod quantity;
mod report;
mod subset;
#[cfg(test)]
mod tests;
mod variable;

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

pub use extras::{Scope, VerificationDatum};
pub use quantity::{Quantity, QuantityDisplay};
pub use report::{ObsType, PrecipitationSum, Reading, Report, standard_pressure};
pub use variable::{PerVariable, Variable};

use super::{FileError, cf};
use crate::namelist::decode;

/// A BUFR file has its first message within so many bytes, after any bulletin headers.
const MAX_PREAMBLE: u64 = 4096;

/// The reports of one file.
pub struct Batch {
    pub path: PathBuf,
    pub reports: Vec<Report>,
    /// For each report or message that is lost, where it is in the file and what is wrong with it.
    pub damaged: Vec<String>,
}

/// Reads the observation files of a directory, in the order of their names. An error names its file.
pub fn read_directory(directory: &Path) -> Result<Vec<Batch>, String> {
    let paths = fs::read_dir(directory).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> =
        paths.map_err(|error| format!("the directory {} cannot be read: {error}", directory.display()))?;
    paths.sort();
    let mut tables = bufr::Tables::default();
    let read = |path: &PathBuf| read_file(path, &mut tables).map_err(|cause| format!("{} {cause}", path.display()));
    paths.iter().map(read).filter_map(Result::transpose).collect()
}

/// `None` if it is not a file of observations. An error completes a sentence that starts with the file's name.
fn read_file(path: &Path, tables: &mut bufr::Tables) -> Result<Option<Batch>, String> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let ends_in = |ending: &str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
    let is_named = name.starts_with("cdfin_") || ends_in("csv") || ends_in("bufr");
    // Hidden files are editors' locks and unfinished copies, and to open a pipe would wait for ever.
    if name.starts_with('.') || path.metadata().is_ok_and(|entry| !entry.is_file()) {
        return Ok(None);
    }
    let unreadable = |error| FileError::Io(error).to_string();
    let mut head = Vec::new();
    match File::open(path).and_then(|file| file.take(MAX_PREAMBLE).read_to_end(&mut head)) {
        Err(error) if is_named => return Err(unreadable(error)),
        _ => {}
    }
    let mut batch = Batch { path: path.into(), reports: Vec::new(), damaged: Vec::new() };
    let is_netcdf = cf::is_netcdf(&head);
    if !is_netcdf && !head.starts_with(b"GRIB") && bufr::find_message(&head).is_some() {
        bufr::read(&fs::read(path).map_err(unreadable)?, tables, &mut batch);
    } else if ends_in("csv") {
        csv::read(&decode(&fs::read(path).map_err(unreadable)?), &mut batch)?;
    } else if let Some(file_type) = cdfin::file_type(&name) {
        if !is_netcdf {
            return Err(if head.is_empty() { "is empty; delete it" } else { "is neither NetCDF nor BUFR" }.into());
        }
        cdfin::read(&cf::open(path).map_err(|error| error.to_string())?, file_type, &mut batch)?;
    } else if ends_in("bufr") {
        batch.damaged.push("the whole file: it holds no BUFR message".into());
    } else if is_named {
        batch.damaged.push(format!("the whole file: its name is not cdfin_ and one of {}", cdfin::type_names()));
    } else {
        return Ok(None);
    }
    Ok(Some(batch))
}
