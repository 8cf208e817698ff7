//! The albedo and the emission of the ground.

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
const DARKENING: [Real; 10] = [0.0, 0.0, 0.44, 0.27, 0.24, 0.23, 0.22, 0.10, 0.0, 0.0];
const WATER: usize = 8;
const SEA_ICE: usize = 9;

pub const PLANT_ALBEDO: Real = 0.15;
/// Plants where the albedo tells forests from others.
const EVERGREEN: Real = 0.10;
const DECIDUOUS: Real = 0.15;
const GRASS: Real = 0.20;
const OLD_SNOW: Real = 0.4;
const FRESH_SNOW: Real = 0.7;
const SNOWY_FOREST: Real = 0.27;

/// The albedos for diffuse light and for a sun at the cosine `height`, the emissivity, and the emission (W/m2).
pub fn optics(surface: &Surface, choice: Albedo, height: Real, point: [usize; 3]) -> [Real; 4] {
    let albedo = albedo(surface, choice, point);
    let emissivity = surface.maps.emissivity.as_ref().map_or(EMISSIVITY, |map| map[point]);

    let [diffuse, direct] =
        surface.prescribed.albedo.map_or([albedo, direct_albedo(albedo, height)], |given| [given; 2]);
    [diffuse, direct, emissivity, emission(emissivity, surface.t_ground[point])]
}

/// In W/m2, of ground at the temperature `t` (K).
pub fn emission(emissivity: Real, t: Real) -> Real {
    emissivity * STEFAN_BOLTZMANN * square(square(t))
}

/// It rises to 1 as the sun sinks, and its mean over an evenly bright sky is the `diffuse` albedo.
pub fn direct_albedo(diffuse: Real, height: Real) -> Real {
    let darkness = height * (1.0 / max(diffuse, 1e-3) - 1.0);
    (1.0 + 0.5 * darkness) / square(1.0 + darkness)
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
    DRY_ALBEDO[kind] - DARKENING[kind] * min(water, WaterLimits::of(soil_type).porosity)
}

/// Where `forest` hides a share of it.
pub fn snow_albedo(freshness: Real, forest: Real) -> Real {
    lerp(lerp(OLD_SNOW, FRESH_SNOW, freshness), SNOWY_FOREST, min(forest, 1.0))
}
