//! TERRA_ML: soil, plants and snow. `docs/science/soil.md` has the equations and the sources.

mod chain;
mod column;
mod coupling;
mod evaporation;
mod frost;
mod heat;
mod leaves;
mod plot;
mod snow;
mod start;
mod step;
#[cfg(test)]
mod tests;
mod texture;
mod water;

pub use column::Sky;
pub use coupling::SoilScheme;
pub use plot::{Plot, PlotSettings};
pub use start::{FirstSnow, FirstSoil, start};
pub use texture::WaterLimits;
