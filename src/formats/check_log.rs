//! `YUCHKDAT`: the extremes and the mean of each record that is read or written; guide section 8.1.3.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use ndarray::Array2;

use super::catalogue::{FieldInfo, Levels};
use crate::grid::GridSpec;

const COLUMNS: &str =
    "     var       ee    lev         min      imin   jmin          max      imax   jmax         mean  ";

/// The file, shared by input and output through its clones. It is made when the first entry comes.
#[derive(Clone, Default)]
pub struct CheckLog {
    /// `None`, the default, on a rank that does not write.
    path: Option<PathBuf>,
    file: Arc<Mutex<Option<File>>>,
}

impl CheckLog {
    /// The log of a run in `directory`. Only that of the root writes.
    pub fn new(directory: &Path, is_root: bool) -> Self {
        Self { path: is_root.then(|| directory.join("YUCHKDAT")), file: Arc::default() }
    }

    pub fn is_written(&self) -> bool {
        self.path.is_some()
    }

    /// Adds the entry for the file `about`, with the `lines` that [`check_line`] made.
    pub fn append(&self, title: &str, about: &Path, spec: &GridSpec, lines: &str) -> Result<(), String> {
        let Some(path) = &self.path else { return Ok(()) };
        let size = format!("ie_tot ={:5}   je_tot ={:5}   ke_tot ={:5}", spec.ni, spec.nj, spec.nk);
        let entry = format!("{title}\n    File:   {}\n    {size}\n    \n{COLUMNS}\n{lines}   \n   \n", about.display());
        let mut slot = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let file = slot.take().map_or_else(|| File::create(path), Ok);
        let written = file.and_then(|file| slot.insert(file).write_all(entry.as_bytes()));
        written.map_err(|error| format!("{} cannot be written: {error}", path.display()))
    }
}

/// The line for level `k` of a field, whose `values` are indexed `[j, i]` and in the file's unit.
pub fn check_line(field: &FieldInfo, k: usize, values: &Array2<f64>) -> String {
    let extreme = |sign: f64| {
        let (mut best, mut index) = (f64::NEG_INFINITY, 0);
        values.iter().enumerate().for_each(|(n, value)| {
            if sign * value > best {
                (best, index) = (sign * value, n);
            }
        });
        format!("{:15.6}{:5}{:5}", sign * best, index % values.ncols() + 1, index / values.ncols() + 1)
    };
    let level = if field.levels == Levels::Soil { k } else { k + 1 };
    let (name, code, mean) = (field.name, field.grib1.number, values.mean().unwrap_or(0.0));
    format!("  {name:<10}{code:4}{level:4}{}      {}     {mean:16.7}\n", extreme(-1.0), extreme(1.0))
}
