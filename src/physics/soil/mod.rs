//! TERRA_ML, the multi-layer land surface scheme: soil heat and water, vegetation and snow. `docs/science/soil.md` has
//! the equations and the sources.

mod column;
mod coupling;
mod evaporation;
mod freezing;
mod heat;
mod implicit;
mod interception;
mod snow;
mod start;
mod step;
#[cfg(test)]
mod tests;
mod texture;
mod tile;
mod water;

pub use column::AtmosphericForcing;
pub use coupling::SoilScheme;
pub use start::{InitialSnow, InitialSoil, start};
pub use texture::WaterLimits;
pub use tile::{SoilTile, TileSettings};
