//! The lake model FLake, and thermodynamic sea ice. `docs/science/lakes.md` describes them.

mod column;
mod ice;
mod mixing;
mod scheme;
mod sea;
mod sediment;
mod start;
#[cfg(test)]
mod tests;
mod water;

pub use column::{Basin, Lake, LakeHeatFluxes, WaterForcing};
pub use ice::Ice;
pub use scheme::LakeAndSeaIceScheme;
pub use sea::{SEA_FREEZES, THINNEST_SEA_ICE, follow_sea, guess_sea_ice};
pub use sediment::SedimentLayer;
pub use water::OpticalBand;

use ice::IceAlbedo;

use crate::field::Real;
use crate::state::Surface;

/// The roughness length (m) of ice on water.
pub const ICE_ROUGHNESS: f64 = 1e-3;
const WATER_ALBEDO: f64 = 0.07;
/// Of dry and of melting ice. All albedos are those of ICON 2024.10 (`sfc_flake_data`, `sfc_seaice`).
const LAKE_ICE_ALBEDO: IceAlbedo = IceAlbedo { dry: 0.6, wet: 0.1 };
const SEA_ICE_ALBEDO: IceAlbedo = IceAlbedo { dry: 0.7, wet: 0.48 };

pub fn lake_albedo(ice: Ice) -> f64 {
    albedo(ice, LAKE_ICE_ALBEDO)
}

/// The albedo of a point of water, if a scheme keeps track of its ice.
pub fn water_albedo(surface: &Surface, point: [usize; 3]) -> Option<Real> {
    let is_lake = surface.is_lake(point);
    let all = surface.ice.as_ref().filter(|all| all.is_on_sea || is_lake)?;
    let ice = Ice { thickness: all.thickness[point], t: all.t[point] };
    Some(albedo(ice, if is_lake { LAKE_ICE_ALBEDO } else { SEA_ICE_ALBEDO }) as Real)
}

fn albedo(ice: Ice, range: IceAlbedo) -> f64 {
    if ice.thickness > 0.0 { ice.albedo(range) } else { WATER_ALBEDO }
}
