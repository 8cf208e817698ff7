//! Ready files, by which the preprocessor signals that an input file is complete; guide section 7.11.

use std::time::{Duration, Instant};

use super::InputError;
use crate::config::input::ReadyFiles;

pub fn is_ready(files: Option<&ReadyFiles>, name: &str) -> bool {
    files.is_none_or(|files| files.directory.join(name).exists())
}

/// Returns when the ready file `name` is there, or at once if the run uses none.
pub fn wait_for(files: Option<&ReadyFiles>, name: &str) -> Result<(), InputError> {
    let Some(files) = files.filter(|_| !is_ready(files, name)) else { return Ok(()) };
    let (path, started) = (files.directory.join(name), Instant::now());
    log::info!("waiting for {}", path.display());
    while !path.exists() {
        let left = Duration::from_secs(files.max_wait).checked_sub(started.elapsed());
        let left = left.ok_or_else(|| InputError::NotReady { path: path.clone(), seconds: files.max_wait })?;
        std::thread::sleep(left.min(Duration::from_secs(files.poll_interval.max(1))));
    }
    Ok(())
}
