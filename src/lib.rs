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
mod thermo;
mod timing;
mod verify;

// These tests need the library's private items, so they are compiled as a part of it.
#[cfg(test)]
#[path = "../tests/rigs/mod.rs"]
mod testing;
#[cfg(test)]
#[path = "../tests/model/mod.rs"]
mod whole_model;

pub use cli::main;
