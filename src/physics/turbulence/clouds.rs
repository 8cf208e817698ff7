//! Subgrid-scale condensation: the statistical cloud scheme of Sommeria and Deardorff (1977), and the moist
//! Brunt-Vaisala frequency that it gives.

use crate::config::turbulence::TurbulentClouds;
use crate::field::Real;
use crate::math::{clamp, max};
use crate::thermo::{
    CONDENSATION_WARMING, GRAVITY, RV_OVER_RD_MINUS_1, saturation_humidity, saturation_humidity_slope,
};

/// Keeps the normalised supersaturation finite in air without fluctuations (kg/kg).
const MIN_SIGMA: Real = 1e-10;

/// The air at a half level, in the variables that condensation conserves.
#[derive(Clone, Copy)]
pub struct MoistAir {
    /// Liquid-water temperature (K), total water (kg/kg) and pressure (Pa).
    pub t_liquid: Real,
    pub water: Real,
    pub pressure: Real,
    /// The gradient of the liquid-water potential temperature times the Exner function (K/m).
    pub t_gradient: Real,
    /// The gradients of total water and of cloud water (1/m).
    pub water_gradient: Real,
    pub liquid_gradient: Real,
    /// The grid-scale cloud cover: the fraction of the two adjacent layers that hold cloud water.
    pub resolved_cover: Real,
}

impl MoistAir {
    /// The effective gradient of cloud water (1/m) in the buoyancy flux: that of saturated air, times the cloud cover.
    ///
    /// The standard deviation of a conserved variable is its gradient times `displacement` (m).
    #[inline(always)]
    pub fn cloud_gradient(self, clouds: TurbulentClouds, displacement: Real) -> Real {
        let saturated = saturation_humidity(self.t_liquid, self.pressure);
        let slope = saturation_humidity_slope(self.t_liquid, saturated);
        let saturation_excess_gradient = self.water_gradient - slope * self.t_gradient;
        let cover = match clouds {
            TurbulentClouds::Inert => return self.liquid_gradient,
            TurbulentClouds::None => 0.0,
            TurbulentClouds::GridScale => self.resolved_cover,
            TurbulentClouds::Statistical { cover_at_saturation, critical_deficit } => {
                let sigma = max(displacement * saturation_excess_gradient.abs(), MIN_SIGMA);
                statistical_cover((self.water - saturated) / (critical_deficit * sigma), cover_at_saturation)
            }
        };
        cover * saturation_excess_gradient / (1.0 + CONDENSATION_WARMING * slope)
    }

    /// The moist N^2 (1/s2), in air of temperature `t` (K).
    #[inline(always)]
    pub fn n_squared(self, t: Real, cloud_gradient: Real) -> Real {
        let warming = (self.t_gradient + CONDENSATION_WARMING * cloud_gradient) / t;
        GRAVITY * (warming + RV_OVER_RD_MINUS_1 * (self.water_gradient - cloud_gradient) - cloud_gradient)
    }
}

/// The cloud cover at the normalised saturation `excess`: a linear approximation of the error function, zero at -1.
#[inline(always)]
pub fn statistical_cover(excess: Real, at_saturation: Real) -> Real {
    clamp(at_saturation * (1.0 + excess), 0.0, 1.0)
}
