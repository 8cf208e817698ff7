//! The parameters of the scheme that depend on the grid spacing or the latitude. The laws are ICON's.

use crate::config::convection::{BechtoldSettings, ByLatitude};
use crate::field::{Lanes, Real};

/// Between these grid spacings (m) the scheme's subgrid variability fades, as the grid begins to resolve it.
const COARSE_SPACING: Real = 20e3;
const FINE_SPACING: Real = 1e3;
/// The tropical values hold up to the first latitude (degrees), and the others from the second on.
const TROPICS_EDGE: Real = 25.0;
const EXTRATROPICS_EDGE: Real = 30.0;

pub struct Tuning {
    /// With the excesses, critical humidities and rain area of this grid spacing.
    pub settings: BechtoldSettings,
    /// The adjustment time of the CAPE, in units of the time that the updraught takes to cross the cloud.
    pub adjustment_factor: Real,
    /// The most mass that the updraught may move between two calls, in units of a layer's.
    pub courant_limit: Real,
}

impl Tuning {
    /// `spacing` is in m.
    pub fn new(given: BechtoldSettings, spacing: Real) -> Self {
        let resolved = ((COARSE_SPACING / spacing).ln() / (COARSE_SPACING / FINE_SPACING).ln()).clamp(0.0, 1.0);
        let towards_one = |values: ByLatitude, weight: Real| ByLatitude {
            extratropics: values.extratropics + weight * (1.0 - values.extratropics),
            tropics: values.tropics + weight * (1.0 - values.tropics),
        };
        let grey_zone = (10e3 / spacing).ln().max(0.0).powi(2).min(0.25);
        Self {
            settings: BechtoldSettings {
                temperature_excess: (1.0 - resolved) * given.temperature_excess,
                humidity_excess: (1.0 - resolved) * given.humidity_excess,
                critical_humidity_land: towards_one(given.critical_humidity_land, resolved),
                critical_humidity_sea: towards_one(given.critical_humidity_sea, resolved),
                rain_area_fraction: towards_one(given.rain_area_fraction, resolved * resolved),
                ..given
            },
            adjustment_factor: (1.0 + spacing / 120e3).min(3.0) + grey_zone,
            courant_limit: 2.0 * (1.0 + spacing / 40e3).min(2.0),
        }
    }
}

/// The value at a `latitude` in degrees.
#[inline(always)]
pub fn at_latitude(values: ByLatitude, latitude: Lanes) -> Lanes {
    let tropical = (EXTRATROPICS_EDGE - latitude.max(0.0 - latitude)) * (1.0 / (EXTRATROPICS_EDGE - TROPICS_EDGE));
    values.extratropics + (values.tropics - values.extratropics) * tropical.max(0.0).min(1.0)
}
