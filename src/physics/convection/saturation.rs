//! Saturation in a cloud of water and ice, whose shares depend on the temperature alone.

use multiversion::multiversion;

use crate::field::{Lanes, Real, lanes};
use crate::math::square;
use crate::thermo::{
    CONDENSATION_WARMING, CP_DRY, L_FUSION, R_VAPOUR, RV_OVER_RD_MINUS_1, T_MELT, saturation_pressure,
    saturation_pressure_ice, specific_humidity,
};

/// Below this temperature (K) all condensate is ice; ICON.
pub const T_ALL_ICE: Real = T_MELT - 38.0;
/// L_f / c_p (K).
pub const FREEZING_WARMING: Real = L_FUSION / CP_DRY;

/// The liquid share α of the condensate at the temperature `t` (K).
#[inline(always)]
pub fn liquid_fraction(t: Lanes) -> Lanes {
    liquid_fraction_from(T_ALL_ICE, t)
}

/// A liquid share that grows quadratically from 0 at `t_all_ice` to 1 at 0 °C.
#[inline(always)]
pub fn liquid_fraction_from(t_all_ice: Real, t: Lanes) -> Lanes {
    let x = ((t - t_all_ice) * (1.0 / (T_MELT - t_all_ice))).max(0.0).min(1.0);
    x * x
}

/// The saturation humidity, linearised about a temperature.
#[derive(Clone, Copy, Default)]
pub struct Saturation {
    pub temperature: Lanes,
    /// q_sat (kg/kg), and ∂q_sat/∂T (1/K).
    pub humidity: Lanes,
    slope: Lanes,
    /// L / c_p (K), with L = L_v + (1 - α) L_f.
    pub warming: Lanes,
}

impl Saturation {
    /// In air that is `ratio` times as dense, as q_sat = ρ_sat / ρ.
    #[inline(always)]
    pub fn in_denser_air(&self, ratio: Lanes) -> Self {
        let dilution = 1.0 / ratio;
        Self { humidity: dilution * self.humidity, slope: dilution * self.slope, ..*self }
    }

    /// By how much (K) air of the temperature `t` with this much `vapour` must cool to be saturated.
    #[inline(always)]
    pub fn dew_point_depression(&self, t: Lanes, vapour: Lanes) -> Lanes {
        (t - self.temperature) + (self.humidity - vapour) / self.slope
    }

    /// What condenses (kg/kg) from air that would have the temperature `t_dry` if all its `water` were vapour. It is
    /// negative for what could evaporate into the air.
    #[inline(always)]
    pub fn excess(&self, t_dry: Lanes, water: Lanes) -> Lanes {
        (water - self.humidity - self.slope * (t_dry - self.temperature)) / (1.0 + self.warming * self.slope)
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn saturation_at(t: Lanes, p: Lanes) -> Saturation {
    let [over_water, over_ice] = [
        lanes(
            #[inline(always)]
            |n| saturation_pressure(t[n]),
        ),
        lanes(
            #[inline(always)]
            |n| saturation_pressure_ice(t[n]),
        ),
    ];
    let liquid = liquid_fraction(t);
    let e = liquid * over_water + (1.0 - liquid) * over_ice;
    let (humidity, warming) =
        (lanes(|n| specific_humidity(e[n], p[n])), CONDENSATION_WARMING + FREEZING_WARMING * (1.0 - liquid));
    // ∂ ln e / ∂T: by Clausius and Clapeyron, and by the change of α.
    let melting = (!t.exceeds(T_MELT)).keep((t - T_ALL_ICE).max(0.0) * (2.0 / square(T_MELT - T_ALL_ICE)));
    let growth = ((CP_DRY / R_VAPOUR) * warming * e + melting * (over_water - over_ice) * (t * t)) / (e * (t * t));
    let slope = growth * humidity * (1.0 + RV_OVER_RD_MINUS_1 * humidity);
    Saturation { temperature: t, humidity, slope, warming }
}
