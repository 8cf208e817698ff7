//! The air that is imagined beyond the model's levels: isothermal above the top, and with the standard lapse rate below
//! the ground.

use crate::thermo::exact::{GRAVITY, R_DRY, STANDARD_LAPSE_RATE};

/// Relative to the outermost level, whose temperature is `t` (K).
#[derive(Clone, Copy, Debug)]
pub struct ImaginedAir {
    /// In m and K.
    pub rise: f64,
    pub warming: f64,
    pub log_pressure_ratio: f64,
}

impl ImaginedAir {
    pub fn at_height(t: f64, rise: f64) -> Self {
        let warming = -STANDARD_LAPSE_RATE * rise.min(0.0);
        let mean = if warming > 0.0 { warming / (warming / t).ln_1p() } else { t };
        Self { rise, warming, log_pressure_ratio: -GRAVITY * rise / (R_DRY * mean) }
    }

    pub fn at_pressure(t: f64, log_pressure_ratio: f64) -> Self {
        let warming = t * (R_DRY * STANDARD_LAPSE_RATE / GRAVITY * log_pressure_ratio.max(0.0)).exp_m1();
        let rise =
            if warming > 0.0 { -warming / STANDARD_LAPSE_RATE } else { -R_DRY * t / GRAVITY * log_pressure_ratio };
        Self { rise, warming, log_pressure_ratio }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_imagined_air_is_the_standard_atmosphere() {
        // ICAO: from 3000 m down to the sea, and from 11 km up to 20 km.
        for (t, rise, warming, ratio) in
            [(268.65, -3000.0, 19.5, 101_325.0 / 70_108.5), (216.65, 9000.0, 0.0, 5474.9 / 22_632.0)]
        {
            for air in [ImaginedAir::at_height(t, rise), ImaginedAir::at_pressure(t, f64::ln(ratio))] {
                assert!((air.rise - rise).abs() < 1.0 && (air.warming - warming).abs() < 0.01, "{air:?}");
                assert!((air.log_pressure_ratio.exp() / ratio - 1.0).abs() < 1e-4, "{air:?}");
            }
        }
    }
}
