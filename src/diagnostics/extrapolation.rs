//! Extrapolation beyond the model's levels: below the ground with the standard lapse rate, and isothermally above the
//! model top.

use crate::thermo::exact::{GRAVITY, R_DRY, STANDARD_LAPSE_RATE};

/// The differences from the outermost level, whose temperature is `t` (K).
#[derive(Clone, Copy, Debug)]
pub struct Extrapolation {
    /// In m and K.
    pub dz: f64,
    pub delta_t: f64,
    pub log_pressure_ratio: f64,
}

impl Extrapolation {
    pub fn at_height(t: f64, dz: f64) -> Self {
        let delta_t = -STANDARD_LAPSE_RATE * dz.min(0.0);
        let mean = if delta_t > 0.0 { delta_t / (delta_t / t).ln_1p() } else { t };
        Self { dz, delta_t, log_pressure_ratio: -GRAVITY * dz / (R_DRY * mean) }
    }

    pub fn at_pressure(t: f64, log_pressure_ratio: f64) -> Self {
        let delta_t = t * (R_DRY * STANDARD_LAPSE_RATE / GRAVITY * log_pressure_ratio.max(0.0)).exp_m1();
        let dz = if delta_t > 0.0 { -delta_t / STANDARD_LAPSE_RATE } else { -R_DRY * t / GRAVITY * log_pressure_ratio };
        Self { dz, delta_t, log_pressure_ratio }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_extrapolation_follows_the_standard_atmosphere() {
        // ICAO: from 3000 m down to the sea, and from 11 km up to 20 km.
        for (t, dz, delta_t, ratio) in
            [(268.65, -3000.0, 19.5, 101_325.0 / 70_108.5), (216.65, 9000.0, 0.0, 5474.9 / 22_632.0)]
        {
            for extrapolated in [Extrapolation::at_height(t, dz), Extrapolation::at_pressure(t, f64::ln(ratio))] {
                assert!(
                    (extrapolated.dz - dz).abs() < 1.0 && (extrapolated.delta_t - delta_t).abs() < 0.01,
                    "{extrapolated:?}"
                );
                assert!((extrapolated.log_pressure_ratio.exp() / ratio - 1.0).abs() < 1e-4, "{extrapolated:?}");
            }
        }
    }
}
