//! Quantities that are derived from the state for output, and do not act back on it.

pub mod budget;
pub mod clouds;
pub mod column;
pub mod delay;
pub mod divergence;
mod extrapolation;
pub mod heights;
pub mod interpolation;
pub mod means;
pub mod parcel;
pub mod sea_level;
pub mod sounding;
pub mod storms;
#[cfg(test)]
mod tests;
pub mod vorticity;
