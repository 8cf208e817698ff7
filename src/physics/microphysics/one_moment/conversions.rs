//! The budget of the mixed-phase scheme's conversions: autoconversion, accretion, riming, aggregation, nucleation,
//! deposition and sublimation, evaporation, freezing, melting and shedding; Doms et al. (2011), chapter 5. The
//! coefficients are those of ICON 2025.04, `gscp_data` and `gscp_graupel`.
//!
//! Each amount is a mass fraction (kg/kg) for the whole step. It leaves one category and enters another. The sinks of a
//! category are scaled down together where they exceed its content, so water is conserved and stays positive.
//!
//! A category's rates are exactly zero where it is absent. They are skipped if it is absent from the whole block, which
//! therefore changes no result.

use multiversion::multiversion;

use super::cells::{GridCells, WaterCategories, magnitude};
use super::cloud_ice::{ICE_AUTOCONVERSION_RATE, cloud_ice_rates, deposition};
use super::particles::{Hydrometeor, SnowMomentRelation, cloud_ice_speed};
use super::rain::{Coalescence, rain_rates};
use super::sedimentation::density_correction;
use super::snow_and_graupel::{LEAST_SNOW, graupel_rates, snow_rates};
use crate::config::microphysics::MixedPhaseSettings;
use crate::config::physics::WaterSpecies;
use crate::field::{Lanes, Mask, Real, any_lane};
use crate::state::Species;
use crate::thermo::T_MELT;

/// Below this temperature (K), all liquid water freezes homogeneously.
pub const T_HOMOGENEOUS_FREEZING: Real = 236.15;
/// The diffusivity of vapour (m2/s) at 0 C and sea level, and the conductivity of air (W/m/K).
pub const DIFFUSIVITY: Real = 2.22e-5;
pub const CONDUCTIVITY: Real = 2.4e-2;
/// Collection efficiencies. For graupel they give ICON's factors 4.43 and 2.46.
const RIMING_EFFICIENCY: Real = 0.9;
const GRAUPEL_ON_ICE_EFFICIENCY: Real = 0.5;

#[derive(Clone, Copy)]
pub struct ConversionRates {
    pub rain: Hydrometeor,
    pub snow: Hydrometeor,
    pub graupel: Hydrometeor,
    pub settings: MixedPhaseSettings,
    pub dt: Real,
}

/// Where cloud water goes.
#[derive(Default)]
struct CloudSinks {
    to_ice: Lanes,
    to_rain: Lanes,
    to_snow: Lanes,
    to_graupel: Lanes,
}

/// The factor that keeps `wanted` within `available`.
#[inline(always)]
pub fn limiter(available: Lanes, wanted: Lanes) -> Lanes {
    (available.max(0.0) / wanted.max(1e-30)).min(1.0)
}

impl ConversionRates {
    pub fn new(settings: MixedPhaseSettings, dt: Real) -> Self {
        Self {
            rain: Hydrometeor::rain(&settings),
            snow: Hydrometeor::snow(&settings),
            graupel: Hydrometeor::graupel(),
            settings,
            dt,
        }
    }

    /// The mass-weighted fall speed (m/s) of the `content` (kg/m3) of `species`, in air of density `rho` (kg/m3) and
    /// temperature `t` (K).
    #[inline(always)]
    pub fn fall_speed(&self, species: Species, content: Real, rho: Real, t: Real) -> Real {
        match species {
            Species::Ice if self.settings.cloud_ice_falls => cloud_ice_speed(content, rho),
            Species::Rain => density_correction(rho) * self.rain.speed(self.rain.size(content)),
            Species::Snow => {
                density_correction(rho) * self.snow.speed(SnowMomentRelation::at(t).size(&self.snow, content))
            }
            Species::Graupel => density_correction(rho) * self.graupel.speed(self.graupel.size(content)),
            _ => 0.0,
        }
    }
}

/// The changes of the water in `cells` over one step.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn changes(scheme: &ConversionRates, cells: &GridCells) -> WaterCategories {
    let (water, available, is_warm) = (&cells.water, &cells.available, cells.is_warm());
    let air = deposition(scheme, cells);
    let (rain, ice) = (rain_rates(scheme, cells), cloud_ice_rates(scheme, cells, &air));
    let mut snow = snow_rates(scheme, cells, &air);
    let mut graupel = graupel_rates(scheme, cells, &air);
    let cloud = cloud_sinks(scheme, cells, snow.swept, graupel.swept);

    // Together the ice categories at most bring the air to saturation over ice.
    let deposited = magnitude(ice.growth + snow.growth + graupel.growth);
    let limit = is_warm.select(1.0, limiter(magnitude(air.to_saturation), deposited));
    (snow.growth, graupel.growth) = (limit * snow.growth, limit * graupel.growth);
    let (ice_grown, sublimated) = (limit * ice.growth.max(0.0), limit * (0.0 - ice.growth).max(0.0));
    let ice_gained = air.nucleated(scheme, cells) + ice_grown;

    // Sinks of cloud ice: autoconversion, aggregation, collection by rain and graupel, sublimation and melting.
    let autoconverted = ICE_AUTOCONVERSION_RATE * scheme.dt * (water.ice - scheme.settings.ice_threshold).max(0.0);
    let to_snow =
        ice.sticking_efficiency * (autoconverted + snow.swept * water.ice) + ice.autoconversion_per_growth * ice_grown;
    let to_graupel = ice.sticking_efficiency * GRAUPEL_ON_ICE_EFFICIENCY * graupel.swept * water.ice;
    let to_drops = rain.swept * water.ice;
    let limit = limiter(available.ice + ice_gained, to_snow + to_graupel + to_drops + sublimated);
    let (ice_to_snow, ice_to_graupel, ice_to_drops) = (limit * to_snow, limit * to_graupel, limit * to_drops);
    let (ice_growth, ice_melted) = (ice_gained - limit * sublimated, is_warm.keep(available.ice));

    // Sinks of rain: evaporation, immersion freezing, and freezing on contact with cloud ice.
    let freezing = rain.frozen + water.snow.exceeds(LEAST_SNOW).keep(ice.number * rain.frozen_per_crystal);
    let has_graupel = Mask::from(scheme.settings.water >= WaterSpecies::Graupel);
    let all_freezes = has_graupel & !cells.temperature.exceeds(T_HOMOGENEOUS_FREEZING);
    let freezing = all_freezes.select(available.rain, freezing);
    let limit = limiter(available.rain, rain.evaporated + freezing);
    let (evaporated, rain_frozen) = (limit * rain.evaporated, limit * freezing);

    snow.limit_sinks(available.snow);
    graupel.limit_sinks(available.graupel);

    let frozen_drops = rain_frozen + ice_to_drops;
    let drops_to_graupel = has_graupel.keep(frozen_drops);
    let (drops_to_snow, condensed) = (frozen_drops - drops_to_graupel, snow.condensed + graupel.condensed);
    WaterCategories {
        vapour: evaporated - (ice_growth + snow.growth + graupel.growth + condensed),
        cloud: ice_melted - (cloud.to_ice + cloud.to_rain + cloud.to_snow + cloud.to_graupel),
        ice: (cloud.to_ice + ice_growth) - (ice_melted + ice_to_snow + ice_to_drops + ice_to_graupel),
        rain: (cloud.to_rain + snow.melted + graupel.melted + condensed) - (evaporated + rain_frozen),
        snow: (cloud.to_snow + ice_to_snow + drops_to_snow + snow.growth) - (snow.melted + snow.rimed),
        graupel: (cloud.to_graupel + ice_to_graupel + drops_to_graupel + snow.rimed + graupel.growth) - graupel.melted,
    }
}

/// Autoconversion, accretion, riming and freezing, given the fractions of the air that snow and graupel sweep out.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn cloud_sinks(
    scheme: &ConversionRates,
    cells: &GridCells,
    swept_by_snow: Lanes,
    swept_by_graupel: Lanes,
) -> CloudSinks {
    let (t, cloud, is_warm) = (cells.temperature, cells.water.cloud, cells.is_warm());
    if !any_lane(|n| cloud[n] > 0.0) {
        return CloudSinks::default();
    }
    let Coalescence { mut autoconversion, accretion } =
        Coalescence::new(cloud, cells.water.rain, scheme.settings.droplets);
    let (mut to_ice, mut nucleated) = (Lanes::ZERO, Lanes::ZERO);
    if scheme.settings.water >= WaterSpecies::Ice {
        to_ice = (!t.exceeds(T_HOMOGENEOUS_FREEZING)).keep(cloud);
    } else {
        let glaciated = glaciated_fraction(t);
        nucleated = ICE_AUTOCONVERSION_RATE * scheme.dt * glaciated * cloud;
        autoconversion = cloud.exceeds(scheme.settings.cloud_threshold).keep((1.0 - glaciated) * autoconversion);
    }
    let coalesced = scheme.dt * (autoconversion + accretion);
    let (on_snow, on_graupel) =
        (RIMING_EFFICIENCY * swept_by_snow * cloud, RIMING_EFFICIENCY * swept_by_graupel * cloud);
    let limit = cloud.exceeds(0.0).keep(limiter(cloud - to_ice, coalesced + on_snow + on_graupel + nucleated));
    CloudSinks {
        to_ice: to_ice.max(0.0),
        // Melting particles shed what they collect.
        to_rain: limit * (coalesced + is_warm.keep(on_snow + on_graupel)),
        to_snow: limit * ((!is_warm).keep(on_snow) + nucleated),
        to_graupel: limit * (!is_warm).keep(on_graupel),
    }
}

/// Without cloud ice: the part of a cloud that behaves as ice, rising smoothly from 0 C to the homogeneous freezing.
#[inline(always)]
fn glaciated_fraction(t: Lanes) -> Lanes {
    let depth = ((T_MELT - t) / (T_MELT - T_HOMOGENEOUS_FREEZING)).max(0.0).min(1.0);
    depth * depth * (3.0 - 2.0 * depth)
}
