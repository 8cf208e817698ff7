//! The effective radii of cloud particles, in micrometres and within the range of the fitted optics.

use crate::field::Real;
use crate::math::{clamp, lerp, pow};
use crate::thermo::T_MELT;

/// The droplet number concentration (1/m3) over sea and land, times `k = (volume radius / effective radius)^3`.
const SEA_DROPLETS: Real = 0.80 * 80e6;
const LAND_DROPLETS: Real = 0.67 * 300e6;
/// The mass (kg) of a droplet with a radius of 1 m.
const DROPLET_MASS: Real = 4188.79;

/// For a `content` (kg/m3) of cloud water; Martin, Johnson and Spice (1994).
#[inline(always)]
pub fn droplet_radius(content: Real, land_fraction: Real) -> Real {
    let volume = content / (DROPLET_MASS * lerp(SEA_DROPLETS, LAND_DROPLETS, land_fraction));
    clamp(1e6 * pow(volume, 1.0 / 3.0), 4.0, 20.0)
}

/// For a `content` (kg/m3) of ice at `t` (K); Sun and Rikus (1999) as revised by Sun (2001).
#[inline(always)]
pub fn ice_radius(content: Real, t: Real) -> Real {
    let grams = 1000.0 * content;
    let size = 45.8966 * pow(grams, 0.2214) + 0.7957 * pow(grams, 0.2535) * (t - 83.15);
    // The generalised size of a hexagonal column is 8 / (3 sqrt 3) effective radii.
    clamp(0.649_52 * (1.2351 + 0.0105 * (t - T_MELT)) * size, 15.0, 80.0)
}
