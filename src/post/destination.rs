//! Checks of output paths, so that no input is overwritten.

use std::fs;
use std::path::{Path, PathBuf};

use super::series::identity;
use crate::error::RunError;

/// Whether it is an existing folder, or ends with a slash.
pub fn is_folder(path: &Path) -> bool {
    path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/")
}

/// Refuses to replace one of the `inputs`, by whatever path, or something that is no ordinary file.
fn check(path: &Path, inputs: &[PathBuf]) -> Result<(), String> {
    if is_folder(path) {
        return Err(format!("{} is a folder, where a file is to be written", path.display()));
    } else if let Ok(metadata) = fs::metadata(path) {
        let own = identity(path);
        if !metadata.is_file() {
            return Err(format!("{} is not an ordinary file, and will not be replaced", path.display()));
        } else if inputs.iter().any(|input| identity(input) == own) {
            return Err(format!("{} is an input, and will not be replaced; choose another --output", path.display()));
        }
    }
    Ok(())
}

/// Makes the output's folder, and then checks the path. A path with `..` can be resolved only once its folders exist.
pub fn prepare(path: &Path, inputs: &[PathBuf]) -> Result<(), RunError> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)
        .map_err(|error| RunError::Failed(format!("the folder {} cannot be made: {error}", folder.display())))?;
    Ok(check(path, inputs)?)
}
