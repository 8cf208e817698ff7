//! A limited-area weather model that reads and writes the COSMO model's files.

mod assimilation;
mod calendar;
mod cli;
mod config;
mod diagnostics;
mod dynamics;
mod error;
mod field;
mod formats;
mod grid;
mod ideal;
mod input;
mod machine;
mod math;
mod model;
mod namelist;
mod output;
mod parallel;
mod physics;
mod post;
mod prep;
mod state;
#[cfg(test)]
mod testing;
mod thermo;
mod timing;
#[cfg(test)]
mod validation;
mod verify;

pub use cli::main;
