//! Rain and snow on their way down: melting, and evaporation in the downdraught and under the cloud.

use super::tuning::{Tuning, at_latitude};
use crate::field::{Lanes, Mask, Real};
use crate::physics::convection::environment::{EnvironmentLayer, SurfaceConditions};
use crate::physics::convection::saturation::{FREEZING_WARMING, liquid_fraction};
use crate::physics::convection::showers::RainShaft;
use crate::thermo::T_MELT;

/// The time (s) in which melting snow would cool air that is just above 0 °C to that temperature; ICON.
const MELTING_TIME: Real = 27_000.0;

/// Downward fluxes (kg/m2/s).
#[derive(Clone, Copy, Default)]
pub struct Precipitation {
    pub rain: Lanes,
    pub snow: Lanes,
}

impl Precipitation {
    #[inline(always)]
    pub fn total(&self) -> Lanes {
        self.rain + self.snow
    }

    /// After melting in `layer`, and with what has `formed` there. Both go by the wet-bulb temperature.
    #[inline(always)]
    pub fn through(self, layer: &EnvironmentLayer, formed: Lanes) -> Self {
        let (t, saturation) = (layer.temperature(), &layer.saturation);
        let wet_bulb = t + saturation.warming * saturation.excess(t, layer.air.water).min(0.0);
        let warmth = (wet_bulb - T_MELT).max(0.0);
        let melted =
            self.snow.min(layer.mass * warmth * (1.0 + 0.5 * warmth) * (1.0 / (FREEZING_WARMING * MELTING_TIME)));
        let liquid = t.exceeds(T_MELT).keep(liquid_fraction(wet_bulb));
        Self { rain: self.rain + melted + liquid * formed, snow: self.snow - melted + (1.0 - liquid) * formed }
    }

    /// After the loss of `evaporation` (kg/m2/s), which rain and snow share in proportion.
    #[inline(always)]
    pub fn less(self, evaporation: Lanes) -> Self {
        let remaining = (1.0 - evaporation / self.total().max(1e-30)).max(0.0);
        Self { rain: remaining * self.rain, snow: remaining * self.snow }
    }
}

/// `period` is the time (s) until the next call.
#[inline(always)]
pub fn rain_shaft(surface: &SurfaceConditions, is_shallow: Mask, tuning: &Tuning, period: Real) -> RainShaft {
    let (settings, latitude) = (&tuning.settings, surface.latitude);
    RainShaft {
        area_fraction: at_latitude(settings.rain_area_fraction, latitude),
        critical_humidity: surface.is_sea.select(
            at_latitude(settings.critical_humidity_sea, latitude),
            at_latitude(settings.critical_humidity_land, latitude),
        ),
        moistening_time: is_shallow.select(2.0, 1.0) * (period / tuning.courant_limit),
    }
}
