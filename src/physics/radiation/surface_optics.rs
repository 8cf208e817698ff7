//! Surface albedo (soil, vegetation, snow, water; diffuse and direct) and longwave emissivity.
//!
//! The albedos of soils, plants, water and ice are those of ICON 2024.10, `sfc_terra_data`. Those of snow are lower
//! than ICON's, and give COSMO's `ALB_RAD` at Eriswil.

use crate::config::radiation::Albedo;
use crate::field::{Field, Real};
use crate::math::{clamp, lerp, max, min, square};
use crate::physics::lake::{SEA_FREEZES, water_albedo};
use crate::physics::soil::WaterLimits;
use crate::state::Surface;
use crate::thermo::STEFAN_BOLTZMANN;

/// Without a map.
pub const EMISSIVITY: Real = 0.996;
/// For COSMO's soil types: ice, rock, sand, sandy loam, loam, clay loam, clay, peat, water and sea ice.
const DRY_ALBEDO: [Real; 10] = [0.70, 0.30, 0.30, 0.25, 0.25, 0.25, 0.25, 0.20, 0.07, 0.70];
/// The albedo's fall for each m3/m3 of water.
const ALBEDO_DECREASE_WITH_WATER: [Real; 10] = [0.0, 0.0, 0.44, 0.27, 0.24, 0.23, 0.22, 0.10, 0.0, 0.0];
const WATER: usize = 8;
const SEA_ICE: usize = 9;

pub const PLANT_ALBEDO: Real = 0.15;
/// Vegetation albedos of the scheme that distinguishes forests.
const EVERGREEN: Real = 0.10;
const DECIDUOUS: Real = 0.15;
const GRASS: Real = 0.20;
const OLD_SNOW: Real = 0.4;
const FRESH_SNOW: Real = 0.7;
const SNOWY_FOREST: Real = 0.27;

pub struct SurfaceOptics {
    /// For diffuse and for direct light.
    pub albedo: Real,
    pub direct_albedo: Real,
    pub emissivity: Real,
    /// In W/m2.
    pub emission: Real,
}

/// `mu0` is the cosine of the solar zenith angle.
pub fn optics(surface: &Surface, choice: Albedo, mu0: Real, point: [usize; 3]) -> SurfaceOptics {
    let albedo = albedo(surface, choice, point);
    let emissivity = surface.maps.emissivity.as_ref().map_or(EMISSIVITY, |map| map[point]);

    let [diffuse, direct] = surface.prescribed.albedo.map_or([albedo, direct_albedo(albedo, mu0)], |given| [given; 2]);
    SurfaceOptics {
        albedo: diffuse,
        direct_albedo: direct,
        emissivity,
        emission: emission(emissivity, surface.t_ground[point]),
    }
}

/// In W/m2, of ground at the temperature `t` (K).
pub fn emission(emissivity: Real, t: Real) -> Real {
    emissivity * STEFAN_BOLTZMANN * square(square(t))
}

/// The albedo for direct light, where `mu0` is the cosine of the zenith angle. It rises to 1 as the sun sets, and its
/// mean over an isotropic sky is the `diffuse` albedo.
pub fn direct_albedo(diffuse: Real, mu0: Real) -> Real {
    let x = mu0 * (1.0 / max(diffuse, 1e-3) - 1.0);
    (1.0 + 0.5 * x) / square(1.0 + x)
}

fn albedo(surface: &Surface, choice: Albedo, point: [usize; 3]) -> Real {
    if !surface.is_land(point) {
        let is_frozen = surface.t_ground[point] < SEA_FREEZES as Real;
        return water_albedo(surface, point).unwrap_or(DRY_ALBEDO[if is_frozen { SEA_ICE } else { WATER }]);
    }
    let maps = &surface.maps;
    let one = |map: &Option<Field>, otherwise| map.as_ref().map_or(otherwise, |map| map[point]);
    let (kind, water) = (surface.soil_type[point], one(&maps.top_soil_water, 0.0));
    let wetness = min(water / max(WaterLimits::of(kind).porosity, Real::EPSILON), 1.0);
    let soil = maps
        .soil_albedo
        .as_ref()
        .map_or(soil_albedo(kind, water), |map| lerp(map.dry[point], map.saturated[point], wetness));
    let (evergreen, deciduous) =
        maps.forest.as_ref().map_or((0.0, 0.0), |map| (map.evergreen[point], map.deciduous[point]));
    let plants = match choice {
        Albedo::SoilTypeAndForest => GRASS + evergreen * (EVERGREEN - GRASS) + deciduous * (DECIDUOUS - GRASS),
        _ => PLANT_ALBEDO,
    };
    let land = one(&maps.albedo, lerp(soil, plants, surface.plant_cover[point]));
    lerp(land, snow_albedo(one(&maps.snow_freshness, 1.0), evergreen + deciduous), surface.snow_cover(point))
}

/// Of one of COSMO's soil types with this `water` (m3/m3) at its top.
pub fn soil_albedo(soil_type: Real, water: Real) -> Real {
    let kind = clamp(soil_type, 1.0, 10.0) as usize - 1;
    DRY_ALBEDO[kind] - ALBEDO_DECREASE_WITH_WATER[kind] * min(water, WaterLimits::of(soil_type).porosity)
}

/// The albedo of snow of the given `freshness` (0 to 1), masked by the fraction `forest`.
pub fn snow_albedo(freshness: Real, forest: Real) -> Real {
    lerp(lerp(OLD_SNOW, FRESH_SNOW, freshness), SNOWY_FOREST, min(forest, 1.0))
}
