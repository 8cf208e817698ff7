//! The search for forecast files and constant files in a folder or a run directory.

use std::fs;
use std::path::{Path, PathBuf};

use crate::config::{Config, LoadOptions};
use crate::formats::names::{has_constants, is_data, is_forecast};

/// The files of constants that lie in the folder of `path`.
pub fn constants_beside(path: &Path) -> Vec<PathBuf> {
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    entries(folder, |path| path.is_file() && has_constants(path))
}

fn entries(folder: &Path, is_wanted: impl Fn(&Path) -> bool) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let is_hidden = |path: &PathBuf| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    let mut paths: Vec<_> = paths.filter(|path| !is_hidden(path) && is_wanted(path)).collect();
    paths.sort();
    paths
}

fn forecasts(folder: &Path) -> Vec<PathBuf> {
    entries(folder, |path| is_forecast(path) && path.is_file())
}

/// The files that a path stands for. Those of a folder are the first of these that exist: its forecasts, those where
/// its namelists put them, any other GRIB and NetCDF files in it, and the forecasts in its one subfolder that has any.
pub fn expand(path: &Path) -> Result<Vec<PathBuf>, String> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    fs::read_dir(path).map_err(|error| format!("{} cannot be read: {error}", path.display()))?;
    let by_namelists = || {
        let config = Config::load(path, &LoadOptions { substitute: true, ..Default::default() });
        let streams = config.iter().flat_map(|config| &config.output.streams);
        streams.flat_map(|stream| forecasts(&stream.directory)).collect()
    };
    let others = || entries(path, |path| is_data(path) && path.is_file());
    let searches: [&dyn Fn() -> Vec<PathBuf>; 3] = [&|| forecasts(path), &by_namelists, &others];
    if let Some(found) = searches.iter().map(|search| search()).find(|found| !found.is_empty()) {
        return Ok(found);
    }
    match &entries(path, |folder| !forecasts(folder).is_empty())[..] {
        [] => Err(format!("{} has no GRIB or NetCDF files", path.display())),
        [folder] => Ok(forecasts(folder)),
        [first, second, ..] => {
            Err(format!("both {} and {} have forecasts; name the folders to read", first.display(), second.display()))
        }
    }
}
