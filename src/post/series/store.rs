//! The files of a series, of which only the most recently used are kept open.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use super::Values;
use crate::formats::DataFile;

/// Far below the system's limit, however many files a climate run has.
const MAX_OPEN: usize = 48;

pub struct OpenFiles {
    pub paths: Vec<PathBuf>,
    open: Mutex<VecDeque<(usize, Arc<DataFile>)>>,
}

impl OpenFiles {
    pub fn new(paths: Vec<PathBuf>) -> Self {
        Self { paths, open: Mutex::default() }
    }

    pub fn file(&self, index: usize) -> Result<Arc<DataFile>, String> {
        let (path, mut open) = (&self.paths[index], self.open.lock().expect("no thread panics with it"));
        let file = match open.iter().position(|&(other, _)| other == index).and_then(|place| open.remove(place)) {
            Some((_, file)) => file,
            None => Arc::new(DataFile::open(path).map_err(|error| format!("{} {error}", path.display()))?),
        };
        open.push_front((index, file.clone()));
        open.truncate(MAX_OPEN);
        Ok(file)
    }

    pub fn values(&self, index: usize, record: usize) -> Values {
        let (file, path) = (self.file(index)?, self.paths[index].display());
        let record = file.records.get(record).ok_or_else(|| format!("{path} has changed while it was read"))?;
        file.values(record).map_err(|error| format!("{path} {error}"))
    }
}
