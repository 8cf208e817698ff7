//! From the initial and boundary files to the model's state; guide section 6.3.
//!
//! Every rank reads the files itself, a level at a time, and keeps its own subdomain. Nothing here is collective.

mod air;
mod boundary;
mod declared;
pub mod dephy;
mod file;
mod initial;
mod lake;
mod levels;
mod maps;
pub mod met_forcing;
mod ready;
mod repairs;
mod restart;
mod soil;
mod surface_update;

use std::path::PathBuf;

pub use boundary::{BoundaryFiles, OpenBoundaryFile};
pub use initial::read_initial;
pub use restart::{Restart, latest_restart};
pub use surface_update::SurfaceBoundaryData;

use crate::formats::{CheckLog, FileError};
use crate::grid::GridError;
use crate::parallel::SharedDecoding;

/// What all input files of a run share.
#[derive(Clone, Default)]
pub struct InputContext {
    /// `YUCHKDAT`.
    pub log: CheckLog,
    pub decoding: SharedDecoding,
}

#[derive(Debug, thiserror::Error)]
pub enum InputError {
    #[error("the {role} file {} {fault}", path.display())]
    File { role: &'static str, path: PathBuf, fault: Fault },
    /// The faults of several files, one to a line.
    #[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
    Several(Vec<InputError>),
    #[error("and {0} more boundary files cannot be used")]
    More(usize),
    #[error("the ready file {} did not come within nmaxwait = {seconds} s", path.display())]
    NotReady { path: PathBuf, seconds: u64 },
    #[error("{0}")]
    Log(String),
}

/// What is wrong with a file. Each message completes a sentence that starts with its name.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error(transparent)]
    File(#[from] FileError),
    #[error("lacks {0}")]
    Missing(String),
    #[error("does not match LMGRID: {0}")]
    GridMismatch(String),
    #[error("is valid at {found}, but the run needs {needed}; check ydate_ini and ydate_bd")]
    TimeMismatch { found: String, needed: String },
    #[error("has a list of vertical coordinates that {0}")]
    VerticalList(String),
    #[error("has other levels or another reference atmosphere than the initial file")]
    LevelMismatch,
    #[error("gives a grid that cannot be used: {0}")]
    Grid(#[from] GridError),
    #[error("takes its levels from {}, which {}", .0.display(), .1)]
    HeightsFile(PathBuf, Box<Fault>),
    #[error("has {0}")]
    Implausible(String),
}
