//! Ice nuclei, the diffusion of vapour to ice, and cloud ice: hexagonal plates of one size. The coefficients are those
//! of ICON 2025.04, `gscp_data` and `gscp_graupel`.

use multiversion::multiversion;

use super::cells::{GridCells, TRACE, each};
use super::conversions::{CONDUCTIVITY, ConversionRates, DIFFUSIVITY, T_HOMOGENEOUS_FREEZING};
use crate::config::physics::WaterSpecies;
use crate::field::{Lanes, Mask, Real, lanes};
use crate::math::{clamp, exp, min, select};
use crate::thermo::{CP_DRY, L_SUBLIMATION, SEA_LEVEL_PRESSURE, T_MELT};

/// Below this temperature (K), ice nucleates in liquid cloud.
const T_HETEROGENEOUS_NUCLEATION: Real = 267.15;
/// Below this, it also nucleates by deposition, in air that has more than the least vapour (kg/kg).
const T_DEPOSITION_NUCLEATION: Real = 248.15;
const LEAST_VAPOUR: Real = 8e-6;
/// Below this temperature (K), deposition is not reduced near a cloud's top.
const T_MIXED_PHASE: Real = 250.15;
/// The most ice nuclei (1/m3) that act.
const MAX_ICE_NUCLEI: Real = 2.5e5;
/// The masses (kg) of a new crystal, of the largest one, and of the smallest snowflake.
const INITIAL_CRYSTAL_MASS: Real = 1e-12;
const MAX_CRYSTAL_MASS: Real = 1e-9;
const MIN_SNOW_MASS: Real = 3e-9;
/// The mass of a plate over its cubed diameter (kg/m3).
const PLATE_MASS: Real = 130.0;
/// The autoconversion rate (1/s) of cloud ice to snow. In the scheme without cloud ice, that of cold cloud water to
/// snow.
pub const ICE_AUTOCONVERSION_RATE: Real = 1e-3;

/// The number of active ice nuclei (1/m3) at `t` (K): `5 exp(0.304 (T0 - T))` after Cooper (1986) with `lsuper_coolw`,
/// and otherwise `100 exp(0.2 (T0 - T))`.
#[inline(always)]
pub fn ice_nuclei(t: Real, keep_supercooled_water: bool) -> Real {
    let supercooling = clamp(T_MELT - t, 0.0, T_MELT - T_HOMOGENEOUS_FREEZING);
    let (factor, slope) = (select(keep_supercooled_water, 5.0, 100.0), select(keep_supercooled_water, 0.304, 0.2));
    min(factor * exp(slope * supercooling), MAX_ICE_NUCLEI)
}

/// The mass (kg) of a crystal, for the `content` (kg/m3) of cloud ice and the number of `nuclei` (1/m3).
#[inline(always)]
pub fn crystal_mass(content: Real, nuclei: Real) -> Real {
    clamp(content / nuclei, INITIAL_CRYSTAL_MASS, MAX_CRYSTAL_MASS)
}

/// Where ice would nucleate without cloud water, if the air were supersaturated over ice.
#[inline(always)]
pub fn allows_deposition_nucleation(t: Lanes, vapour: Lanes) -> Mask {
    Lanes::from(T_DEPOSITION_NUCLEATION).exceeds(t) & vapour.exceeds(LEAST_VAPOUR)
}

/// The terms of depositional growth that depend only on the air. They are zero above 0 C.
#[derive(Default)]
pub struct Deposition {
    /// The number of active ice nuclei (1/m3).
    nuclei: Lanes,
    /// `q_v - q_sat` over ice (kg/kg).
    pub supersaturation: Lanes,
    /// The deposition (kg/kg) that brings the air to saturation, with its latent heat.
    pub to_saturation: Lanes,
    /// The growth (kg/kg) in a step of ice or snow, over its ventilated capacitance (1/m2).
    pub per_capacitance: Lanes,
}

impl Deposition {
    /// The cloud ice (kg/kg) that nucleates in a step.
    #[inline(always)]
    pub fn nucleated(&self, scheme: &ConversionRates, cells: &GridCells) -> Lanes {
        let (t, water) = (cells.temperature, &cells.water);
        let in_cloud = water.cloud.exceeds(TRACE) & !t.exceeds(T_HETEROGENEOUS_NUCLEATION);
        let nucleates = Mask::from(scheme.settings.water >= WaterSpecies::Ice)
            & (in_cloud | (allows_deposition_nucleation(t, water.vapour) & self.supersaturation.exceeds(0.0)))
            & !water.ice.exceeds(TRACE);
        let spare_vapour = (water.vapour - self.to_saturation.max(0.0)).max(0.0);
        nucleates.keep((INITIAL_CRYSTAL_MASS * self.nuclei * cells.volume).min(spare_vapour))
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn deposition(scheme: &ConversionRates, cells: &GridCells) -> Deposition {
    let (t, is_cold) = (cells.temperature, !cells.is_warm());
    if !is_cold.any() {
        return Deposition::default();
    }
    let keep_supercooled_water = scheme.settings.keep_supercooled_water;
    let nuclei = each(
        t,
        #[inline(always)]
        |t| ice_nuclei(t, keep_supercooled_water),
    );
    let saturated = cells.saturation_over_ice();
    let supersaturation = is_cold.keep(cells.water.vapour - saturated);
    let slope = cells.latent_heat_slope(saturated, L_SUBLIMATION);
    // x^1.94 = x^2 (1.06 - 0.06 x) within 0.5 % from 190 to 273 K.
    let x = t * (1.0 / T_MELT);
    let diffusivity = DIFFUSIVITY * SEA_LEVEL_PRESSURE * x * x * (1.06 - 0.06 * x) / cells.pressure;
    let howell_factor = 1.0 + slope * cells.density * diffusivity * (1.0 / CONDUCTIVITY);
    // Growth is reduced near the top of a liquid cloud, from where unresolved sedimentation removes the crystals;
    // Forbes and Ahlgrimm (2014).
    let active = (nuclei * (1.0 / ice_nuclei(T_MIXED_PHASE, true))).min(1.0);
    let reduction = (active + (1.0 - active) * (0.1 + cells.cloud_depth * (1.0 / 500.0))).min(1.0);
    let is_reduced =
        Mask::from(keep_supercooled_water) & cells.water.cloud.exceeds(TRACE) & supersaturation.exceeds(0.0);
    Deposition {
        nuclei,
        supersaturation,
        to_saturation: supersaturation * CP_DRY / (CP_DRY + slope),
        per_capacitance: scheme.dt * is_reduced.select(reduction, 1.0) * diffusivity * supersaturation / howell_factor,
    }
}

/// What cloud ice does in a step, before any limit. It is all zero without cloud ice, and above 0 C.
#[derive(Default)]
pub struct CloudIceRates {
    /// The number of crystals in a kilogram of air.
    pub number: Lanes,
    /// By deposition (kg/kg); negative for sublimation.
    pub growth: Lanes,
    /// The autoconversion to snow by depositional growth, per unit of that growth.
    pub autoconversion_per_growth: Lanes,
    pub sticking_efficiency: Lanes,
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn cloud_ice_rates(scheme: &ConversionRates, cells: &GridCells, air: &Deposition) -> CloudIceRates {
    let (t, ice) = (cells.temperature, cells.water.ice);
    let has_ice = ice.exceeds(TRACE) & !cells.is_warm();
    if !has_ice.any() {
        return CloudIceRates::default();
    }
    let mass = lanes(
        #[inline(always)]
        |n| crystal_mass(cells.density[n] * ice[n], air.nuclei[n]),
    );
    let number = has_ice.keep(ice / mass);
    // ICON rounds the exponent 1/3 of the mass to 0.33, which makes the diameter 7 to 10 % larger.
    let root = (0.33 * mass.ln()).exp();
    let diameter = root * (1.0 / PLATE_MASS.cbrt());
    let snow_root = MIN_SNOW_MASS.powf(0.33);
    // Ice that falls leaves a cold cloud by itself, and needs less aggregation to remove it.
    let least_sticking = match scheme.settings.cloud_ice_falls {
        true => (3.5e-3 * (t - 188.15)).max(0.075),
        false => Lanes::from(0.2),
    };
    CloudIceRates {
        number,
        growth: has_ice.keep(4.0 * diameter * cells.density * number * air.per_capacitance),
        // 1 / (1.5 ((m_s / m_i)^0.66 - 1)).
        autoconversion_per_growth: has_ice.keep(root * root / (1.5 * (snow_root * snow_root - root * root))),
        sticking_efficiency: has_ice.keep((0.09 * (t - T_MELT)).exp().max(least_sticking)),
    }
}
