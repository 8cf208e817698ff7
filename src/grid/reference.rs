//! The reference atmosphere (base state): dry, at rest and hydrostatic. The prognostic p' and T' are deviations from
//! it; guide section 3.1.

use crate::thermo::exact::{CP_DRY, GRAVITY, R_DRY};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ReferenceAtmosphere {
    /// Pressure at sea level (Pa).
    pub sea_level_pressure: f64,
    /// Temperature at sea level (K).
    pub sea_level_temperature: f64,
    pub profile: ReferenceProfile,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ReferenceProfile {
    /// Temperature rises by `rate` (K) for each unit of ln p; guide eq. 3.3.
    LogPressure { rate: f64 },
    /// Temperature falls by `contrast` (K) towards an isothermal stratosphere, over `scale_height` (m); guide eq. 3.4.
    Exponential { contrast: f64, scale_height: f64 },
    /// A constant Brunt-Vaisala `frequency` (1/s), for idealised runs.
    ConstantStability { frequency: f64 },
}

impl ReferenceAtmosphere {
    /// Temperature (K) at height `z` (m). Above the top of a profile that has one it is NaN or not positive.
    pub fn temperature(&self, z: f64) -> f64 {
        let t_sea = self.sea_level_temperature;
        match self.profile {
            ReferenceProfile::LogPressure { rate } => (t_sea * t_sea - 2.0 * rate * GRAVITY * z / R_DRY).sqrt(),
            ReferenceProfile::Exponential { contrast, scale_height } => t_sea + contrast * (-z / scale_height).exp_m1(),
            ReferenceProfile::ConstantStability { frequency } => {
                let stability = frequency * frequency / GRAVITY;
                t_sea + (t_sea - GRAVITY / (CP_DRY * stability)) * (stability * z).exp_m1()
            }
        }
    }

    /// The vertical gradient of temperature (K/m).
    pub fn temperature_gradient(&self, z: f64) -> f64 {
        self.temperature(z + 0.5) - self.temperature(z - 0.5)
    }

    /// Pressure (Pa) at height `z` (m): the hydrostatic equation integrated in closed form.
    pub fn pressure(&self, z: f64) -> f64 {
        let (t_sea, t) = (self.sea_level_temperature, self.temperature(z));
        let log_ratio = match self.profile {
            // Equal to (t - t_sea) / rate, and also right for a rate of zero.
            ReferenceProfile::LogPressure { .. } => -2.0 * GRAVITY * z / (R_DRY * (t + t_sea)),
            ReferenceProfile::Exponential { contrast, scale_height } => {
                -GRAVITY * (z + scale_height * (t / t_sea).ln()) / (R_DRY * (t_sea - contrast))
            }
            ReferenceProfile::ConstantStability { frequency } => {
                CP_DRY / R_DRY * ((t / t_sea).ln() - frequency * frequency / GRAVITY * z)
            }
        };
        self.sea_level_pressure * log_ratio.exp()
    }

    /// The height (m) at which the pressure is `p` (Pa), by Newton's method in ln p from below.
    pub fn height(&self, p: f64) -> f64 {
        // Steps are halved at first, as a full one could overshoot the top of the atmosphere.
        (0..24).fold(0.0, |z, step| {
            let damping = if step < 16 { 0.5 } else { 1.0 };
            z + damping * R_DRY * self.temperature(z) / GRAVITY * (self.pressure(z) / p).ln()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn atmosphere(profile: ReferenceProfile) -> ReferenceAtmosphere {
        ReferenceAtmosphere { sea_level_pressure: 1e5, sea_level_temperature: 288.15, profile }
    }

    #[test]
    fn pressures_match_a_cosmo_printout() {
        let reference = atmosphere(ReferenceProfile::LogPressure { rate: 42.0 });
        for (z, hectopascal) in [(22_000.0, 30.1282), (10_470.0, 251.5370), (1450.0, 840.1925)] {
            assert!((reference.pressure(z) / 100.0 - hectopascal).abs() < 1e-3, "{z} m");
        }
    }

    #[test]
    fn every_profile_is_hydrostatic_and_invertible() {
        for profile in [
            ReferenceProfile::LogPressure { rate: 42.0 },
            ReferenceProfile::LogPressure { rate: 0.0 },
            ReferenceProfile::Exponential { contrast: 75.0, scale_height: 1e4 },
            ReferenceProfile::ConstantStability { frequency: 0.01 },
        ] {
            let reference = atmosphere(profile);
            for z in [-200.0, 3000.0, 25_000.0] {
                let weight = GRAVITY * reference.pressure(z) / (R_DRY * reference.temperature(z));
                let gradient = reference.pressure(z - 0.5) - reference.pressure(z + 0.5);
                assert!((gradient / weight - 1.0).abs() < 1e-7, "{profile:?} at {z} m");
                assert!((reference.height(reference.pressure(z)) - z).abs() < 1e-6, "{profile:?} at {z} m");
            }
        }
    }
}
