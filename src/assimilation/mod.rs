//! Data assimilation: observation nudging with its observation processing, quality control and feedback files; latent
//! heat nudging of radar precipitation; spectral and analysis nudging; and the 2-D surface analyses.
//!
//! Numbers of sections, equations and tables are those of COSMO's documentation, part III (Data Assimilation).

mod background;
pub mod gridded;
pub mod latent_heat;
mod model_column;
mod nudging;
mod observation_operator;
mod observations;
mod observing;
mod quality;
mod reports;
#[cfg(test)]
#[path = "../../tests/rigs/assimilation.rs"]
mod rig;
mod surface_analysis;

pub use model_column::{ModelColumn, PressureTemperature};
pub use observing::ObservationAssimilation;
