//! Fresh water, and the sunlight in it.

use crate::thermo::exact::{GRAVITY, WATER_DENSITY};

/// J/m3/K and W/m/K.
pub const HEAT_CAPACITY: f64 = 4200.0 * WATER_DENSITY;
pub const CONDUCTIVITY: f64 = 0.546;
/// The density is `WATER_DENSITY (1 - EXPANSION (T - T_DENSEST)^2 / 2)`; K and 1/K2.
pub const T_DENSEST: f64 = 277.13;
const EXPANSION: f64 = 1.6509e-5;

/// The buoyancy (m/s2) that water at `t` gains for each kelvin.
pub fn buoyancy(t: f64) -> f64 {
    GRAVITY * EXPANSION * (t - T_DENSEST)
}

/// What enters open water from above, as fluxes of temperature (K m/s).
#[derive(Clone, Copy)]
pub struct Heating<'a> {
    /// At the surface itself.
    pub surface: f64,
    pub light: f64,
    /// The share of the light, and its extinction (1/m), in each band.
    pub bands: &'a [[f64; 2]],
}

impl Heating<'_> {
    /// The light at the depth `z`, and its integral from the surface to there.
    pub fn light_to(&self, z: f64) -> [f64; 2] {
        self.bands.iter().fold([0.0; 2], |[left, sum], &[share, extinction]| {
            let (light, absorbed) = (share * self.light, -(-extinction * z).exp_m1());
            [left + light * (1.0 - absorbed), sum + light * absorbed / extinction]
        })
    }

    /// The flux at the surface that would stir or calm a mixed layer of `depth` as the whole heating does.
    pub fn effective(&self, depth: f64) -> f64 {
        let [left, sum] = self.light_to(depth);
        self.surface + self.light + left - 2.0 * sum / depth
    }
}
