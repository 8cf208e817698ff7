//! Observations and analyses that act on a run.

mod column;
mod equivalents;
pub mod gridded;
pub mod latent_heat;
mod nudging;
mod observations;
mod observing;
mod quality;
mod reports;
#[cfg(test)]
#[path = "../../tests/rigs/assimilation.rs"]
mod rig;
mod surface_analysis;

pub use column::Column;
pub use observing::Observing;
