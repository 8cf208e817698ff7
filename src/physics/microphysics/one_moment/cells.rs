//! One level of a block of columns, as the conversion rates see it.

use crate::field::{Lanes, Mask, Real, lanes};
use crate::thermo::{CP_DRY, L_FUSION, L_VAPORISATION, R_VAPOUR, T_MELT, saturation_pressure, saturation_pressure_ice};

/// A mass fraction or content below this takes part in nothing.
pub const TRACE: Real = 1e-12;

/// Mass fractions (kg/kg), or their changes.
#[derive(Clone, Copy, Debug, Default)]
pub struct WaterCategories {
    pub vapour: Lanes,
    pub cloud: Lanes,
    pub ice: Lanes,
    pub rain: Lanes,
    pub snow: Lanes,
    pub graupel: Lanes,
}

impl WaterCategories {
    /// The warming (K) that goes with these changes.
    #[inline(always)]
    pub fn warming(&self) -> Lanes {
        (L_FUSION * self.frozen() - L_VAPORISATION * self.vapour) * (1.0 / CP_DRY)
    }

    #[inline(always)]
    pub fn frozen(&self) -> Lanes {
        self.ice + self.snow + self.graupel
    }

    #[inline(always)]
    pub fn condensate(&self) -> Lanes {
        self.cloud + self.rain + self.frozen()
    }
}

/// A value for each category that can fall.
#[derive(Clone, Copy, Default)]
pub struct Falling<T> {
    pub ice: T,
    pub rain: T,
    pub snow: T,
    pub graupel: T,
}

pub struct GridCells {
    pub temperature: Lanes,
    pub pressure: Lanes,
    pub density: Lanes,
    /// 1 / density (m3/kg).
    pub volume: Lanes,
    /// At the start of the step.
    pub water: WaterCategories,
    /// The mass fractions that sedimentation leaves to the sinks.
    pub available: Falling<Lanes>,
    /// The contents (kg/m3) that sedimentation alone would give. They set the size distributions.
    pub contents: Falling<Lanes>,
    /// The depth (m) of liquid cloud between the cloud's top layer and here.
    pub cloud_depth: Lanes,
}

impl GridCells {
    #[inline(always)]
    pub fn is_warm(&self) -> Mask {
        self.temperature.exceeds(T_MELT)
    }

    /// The mass fraction `e / (rho Rv T)` of vapour that has the `pressure` e (Pa) at the temperature `t` (K).
    #[inline(always)]
    fn humidity(&self, pressure: Lanes, t: Lanes) -> Lanes {
        pressure * self.volume / (R_VAPOUR * t)
    }

    #[inline(always)]
    pub fn saturation_over_water(&self) -> Lanes {
        self.humidity(each(self.temperature, saturation_pressure), self.temperature)
    }

    #[inline(always)]
    pub fn saturation_over_ice(&self) -> Lanes {
        self.humidity(each(self.temperature, saturation_pressure_ice), self.temperature)
    }

    /// At the surface of a melting particle.
    #[inline(always)]
    pub fn saturation_at_melting(&self) -> Lanes {
        self.volume * (saturation_pressure(T_MELT) / (R_VAPOUR * T_MELT))
    }

    /// `L dq_sat/dT` (J/kg/K) by the Clausius-Clapeyron equation, for the `latent_heat` L.
    #[inline(always)]
    pub fn latent_heat_slope(&self, saturated: Lanes, latent_heat: Real) -> Lanes {
        (latent_heat * latent_heat / R_VAPOUR) * saturated / (self.temperature * self.temperature)
    }
}

/// `function` of each lane.
#[inline(always)]
pub fn each(values: Lanes, function: impl Fn(Real) -> Real) -> Lanes {
    lanes(
        #[inline(always)]
        |n| function(values[n]),
    )
}

#[inline(always)]
pub fn magnitude(values: Lanes) -> Lanes {
    values.max(0.0 - values)
}
