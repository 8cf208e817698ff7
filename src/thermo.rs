//! Physical constants, with COSMO's values, and the thermodynamics of moist air.

use crate::field::Real;
use crate::math::{exp, ln, max, pow};

/// The constants that set-up code needs in double precision.
pub mod exact {
    /// Acceleration of gravity (m/s2).
    pub const GRAVITY: f64 = 9.80665;
    /// Gas constant of dry air (J/kg/K).
    pub const R_DRY: f64 = 287.05;
    /// Gas constant of water vapour (J/kg/K).
    pub const R_VAPOUR: f64 = 461.51;
    /// Heat capacity of dry air at constant pressure (J/kg/K).
    pub const CP_DRY: f64 = 1005.0;
    /// The pressure that potential temperature refers to (Pa).
    pub const P_STANDARD: f64 = 1e5;
    /// The melting point of ice (K).
    pub const ZERO_CELSIUS: f64 = 273.15;
    /// The tropospheric lapse rate (K/m) of the ICAO standard atmosphere.
    pub const STANDARD_LAPSE_RATE: f64 = 6.5e-3;
    /// Its pressure at sea level (Pa).
    pub const SEA_LEVEL_PRESSURE: f64 = 101_325.0;
    /// In kg/m3.
    pub const WATER_DENSITY: f64 = 1000.0;
    /// W/m2/K4.
    pub const STEFAN_BOLTZMANN: f64 = 5.670_374e-8;
    /// Mean radius of the Earth (m).
    pub const EARTH_RADIUS: f64 = 6_371_229.0;
    /// Angular velocity of the Earth (1/s): one turn in a sidereal day.
    pub const EARTH_ROTATION: f64 = std::f64::consts::TAU / 86_164.090_54;
}

pub const GRAVITY: Real = exact::GRAVITY as Real;
pub const R_DRY: Real = exact::R_DRY as Real;
pub const R_VAPOUR: Real = exact::R_VAPOUR as Real;
pub const CP_DRY: Real = exact::CP_DRY as Real;
pub const P_STANDARD: Real = exact::P_STANDARD as Real;
pub const SEA_LEVEL_PRESSURE: Real = exact::SEA_LEVEL_PRESSURE as Real;
/// The dry-adiabatic lapse rate g / c_p (K/m).
pub const DRY_LAPSE_RATE: Real = GRAVITY / CP_DRY;
/// Heat capacity of dry air at constant volume (J/kg/K).
pub const CV_DRY: Real = CP_DRY - R_DRY;
/// ε = Rd / Rv, the ratio of the molar masses of water and dry air.
pub const EPSILON: Real = R_DRY / R_VAPOUR;
/// Rv / Rd - 1, the 0.61 in the virtual temperature T (1 + 0.61 q_v).
pub const RV_OVER_RD_MINUS_1: Real = R_VAPOUR / R_DRY - 1.0;
/// Latent heat of vaporisation (J/kg).
pub const L_VAPORISATION: Real = 2.501e6;
/// L_v / c_p: the warming (K) per kg/kg of condensation.
pub const CONDENSATION_WARMING: Real = L_VAPORISATION / CP_DRY;
/// Latent heats of sublimation and of fusion (J/kg).
pub const L_SUBLIMATION: Real = 2.835e6;
pub const L_FUSION: Real = L_SUBLIMATION - L_VAPORISATION;
/// Heat capacities of water and of ice (J/kg/K).
pub const HEAT_CAPACITY_WATER: Real = 4180.0;
pub const HEAT_CAPACITY_ICE: Real = 2100.0;
/// In kg/m3.
pub const WATER_DENSITY: Real = exact::WATER_DENSITY as Real;
/// In W/m2/K4.
pub const STEFAN_BOLTZMANN: Real = exact::STEFAN_BOLTZMANN as Real;
/// Melting point of ice (K).
pub const T_MELT: Real = exact::ZERO_CELSIUS as Real;

/// Tetens' formula as given by Murray (1967): `e = E0 exp(A (T - T0) / (T - B))`.
const TETENS_E0: Real = 610.78;
const TETENS_T0: Real = 273.16;
const TETENS_A_WATER: Real = 17.269_388;
const TETENS_B_WATER: Real = 35.86;
const TETENS_A_ICE: Real = 21.874_558;
const TETENS_B_ICE: Real = 7.66;

/// Saturation vapour pressure (Pa) over water at temperature `t` (K).
#[inline(always)]
pub fn saturation_pressure(t: Real) -> Real {
    TETENS_E0 * exp(TETENS_A_WATER * (t - TETENS_T0) / (t - TETENS_B_WATER))
}

/// Saturation vapour pressure (Pa) over ice at temperature `t` (K).
#[inline(always)]
pub fn saturation_pressure_ice(t: Real) -> Real {
    TETENS_E0 * exp(TETENS_A_ICE * (t - TETENS_T0) / (t - TETENS_B_ICE))
}

/// Specific humidity (kg/kg) of air at pressure `p` with vapour pressure `e` (both Pa).
#[inline(always)]
pub fn specific_humidity(e: Real, p: Real) -> Real {
    EPSILON * e / max(p - (1.0 - EPSILON) * e, EPSILON * e)
}

/// The temperature (K) at which the vapour pressure `e` (Pa) saturates the air over water.
#[inline(always)]
pub fn dew_point(e: Real) -> Real {
    let exponent = ln(max(e, 0.0) * (1.0 / TETENS_E0));
    (TETENS_A_WATER * TETENS_T0 - TETENS_B_WATER * exponent) / (TETENS_A_WATER - exponent)
}

/// Vapour pressure (Pa) of air at pressure `p` (Pa) with the specific humidity `q` (kg/kg).
#[inline(always)]
pub fn vapour_pressure(q: Real, p: Real) -> Real {
    q * p / (EPSILON + (1.0 - EPSILON) * q)
}

/// Specific humidity (kg/kg) at saturation over water.
#[inline(always)]
pub fn saturation_humidity(t: Real, p: Real) -> Real {
    specific_humidity(saturation_pressure(t), p)
}

/// Specific humidity (kg/kg) at saturation over ice.
#[inline(always)]
pub fn saturation_humidity_over_ice(t: Real, p: Real) -> Real {
    specific_humidity(saturation_pressure_ice(t), p)
}

/// One Newton step of the saturation adjustment: the condensation (q_v - q_sat) / (1 + L_v / c_p ∂q_sat/∂T), in kg/kg.
#[inline(always)]
pub fn excess_vapour(t: Real, p: Real, vapour: Real) -> Real {
    let saturated = saturation_humidity(t, p);
    (vapour - saturated) / (1.0 + CONDENSATION_WARMING * saturation_humidity_slope(t, saturated))
}

/// ∂q_sat/∂T at constant pressure (1/K).
#[inline(always)]
pub fn saturation_humidity_slope(t: Real, q_sat: Real) -> Real {
    let offset = t - TETENS_B_WATER;
    TETENS_A_WATER * (TETENS_T0 - TETENS_B_WATER) * (1.0 + RV_OVER_RD_MINUS_1 * q_sat) * q_sat / (offset * offset)
}

/// The same over ice.
#[inline(always)]
pub fn saturation_humidity_slope_over_ice(t: Real, q_sat: Real) -> Real {
    let offset = t - TETENS_B_ICE;
    TETENS_A_ICE * (TETENS_T0 - TETENS_B_ICE) * (1.0 + RV_OVER_RD_MINUS_1 * q_sat) * q_sat / (offset * offset)
}

/// The Exner function π = T / θ = (p / p00)^(Rd / c_p).
#[inline(always)]
pub fn exner(p: Real) -> Real {
    pow(p * (1.0 / P_STANDARD), R_DRY / CP_DRY)
}

/// Density (kg/m3) of air whose virtual temperature is `t (1 + virtual_increment)`; guide eq. 3.7.
#[inline(always)]
pub fn density(p: Real, t: Real, virtual_increment: Real) -> Real {
    p / (R_DRY * t * (1.0 + virtual_increment))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn saturation_pressure_matches_the_smithsonian_tables() {
        for (celsius, pascal) in [(-10.0, 286.27), (0.0, 610.78), (20.0, 2337.3), (35.0, 5623.6)] {
            assert!((saturation_pressure(T_MELT + celsius) / pascal - 1.0).abs() < 4e-3, "{celsius} C");
        }
    }

    #[test]
    fn the_slope_is_the_derivative() {
        let (t, p) = (290.0, 85_000.0);
        let difference = (saturation_humidity(t + 0.25, p) - saturation_humidity(t - 0.25, p)) / 0.5;
        assert!((saturation_humidity_slope(t, saturation_humidity(t, p)) / difference - 1.0).abs() < 1e-3);
    }
}
