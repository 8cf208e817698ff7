//! What the schemes share under the cloud: the evaporation of the precipitation, and the downdraught's gust.

use crate::field::{Lanes, Real, lanes};
use crate::math::pow;

/// Showers lighter than this (kg/m2/s), 0.015 mm an hour, bring no gusts.
const MIN_GUST_PRECIPITATION: Real = 0.015 / 3600.0;
/// The part of a downdraught's kinetic energy that a gust at the ground has; Schulz and Heise (2003).
const GUST_ENERGY_FRACTION: Real = 0.2;

/// The part of a cell that convective precipitation falls through.
#[derive(Clone, Copy)]
pub struct RainShaft {
    pub area_fraction: Lanes,
    /// Evaporation may moisten the shaft up to this relative humidity, and no faster than in `moistening_time` (s).
    pub critical_humidity: Lanes,
    pub moistening_time: Lanes,
}

impl RainShaft {
    /// The evaporation (kg/kg/s) from the precipitation `flux` (kg/m2/s), where the pressure is `sigma` times the
    /// surface's. Kessler's (1969) rate, with the coefficients of ICON's Tiedtke-Bechtold scheme.
    #[inline(always)]
    pub fn evaporation(&self, flux: Lanes, vapour: Lanes, saturation_humidity: Lanes, sigma: Lanes) -> Lanes {
        let intensity = sigma.sqrt() * flux / (5.09e-3 * self.area_fraction);
        let kessler = 5.44e-4 * (saturation_humidity - vapour) * lanes(|n| pow(intensity[n], 0.5777));
        let limit = (self.critical_humidity * saturation_humidity - vapour) / self.moistening_time;
        self.area_fraction * kessler.min(limit).max(0.0)
    }
}

/// The gust (m/s) of a downdraught on which buoyancy has done the work `energy` (J/kg); Nakamura et al. (1996).
#[inline(always)]
pub fn gust(energy: Lanes, precipitation: Lanes) -> Lanes {
    precipitation.exceeds(MIN_GUST_PRECIPITATION).keep((2.0 * GUST_ENERGY_FRACTION * energy).max(0.0).sqrt())
}
