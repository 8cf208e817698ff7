//! The equation of state of fresh water, and the penetration of shortwave radiation by Beer's law.
//!
//! The constants are those of FLake in ICON 2024.10 (`sfc_flake_data`).

use crate::thermo::exact::{GRAVITY, WATER_DENSITY};

/// J/m3/K and W/m/K.
pub const HEAT_CAPACITY: f64 = 4200.0 * WATER_DENSITY;
pub const CONDUCTIVITY: f64 = 0.546;
/// The density is `WATER_DENSITY (1 - EXPANSION (T - T_DENSEST)^2 / 2)`; K and 1/K2.
pub const T_MAX_DENSITY: f64 = 277.13;
const EXPANSION: f64 = 1.6509e-5;

/// The buoyancy parameter `g alpha` (m/s2/K) of water at `t`.
pub fn buoyancy_parameter(t: f64) -> f64 {
    GRAVITY * EXPANSION * (t - T_MAX_DENSITY)
}

/// The heating of open water from above, as kinematic fluxes (K m/s).
#[derive(Clone, Copy)]
pub struct KinematicHeating<'a> {
    /// At the surface itself.
    pub surface: f64,
    pub light: f64,
    pub bands: &'a [OpticalBand],
}

/// One spectral band of the shortwave radiation in water.
#[derive(Clone, Copy, Debug)]
pub struct OpticalBand {
    /// Its fraction of the flux at the surface.
    pub fraction: f64,
    /// In 1/m.
    pub extinction: f64,
}

/// The shortwave radiation at some depth.
pub struct Penetration {
    pub flux: f64,
    /// The integral of the flux from the surface to that depth.
    pub integral: f64,
}

impl KinematicHeating<'_> {
    pub fn light_to(&self, z: f64) -> Penetration {
        let mut sum = Penetration { flux: 0.0, integral: 0.0 };
        for &OpticalBand { fraction, extinction } in self.bands {
            let (light, absorbed) = (fraction * self.light, -(-extinction * z).exp_m1());
            sum.flux += light * (1.0 - absorbed);
            sum.integral += light * absorbed / extinction;
        }
        sum
    }

    /// The generalised surface flux, which gives a mixed layer of `depth` the same buoyancy production as the actual
    /// heating.
    pub fn effective_flux(&self, depth: f64) -> f64 {
        let Penetration { flux, integral } = self.light_to(depth);
        self.surface + self.light + flux - 2.0 * integral / depth
    }
}
