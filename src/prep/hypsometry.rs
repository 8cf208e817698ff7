//! The hypsometric equation: height and pressure in a hydrostatic column, between its levels and beyond them.

use super::source::air::{index_of, value_at};
use crate::thermo::exact::{GRAVITY, R_DRY, STANDARD_LAPSE_RATE};

/// `R_d / g` (m/K), so that the scale height is `H = R_OVER_G T`.
pub const R_OVER_G: f32 = (R_DRY / GRAVITY) as f32;
const LAPSE_RATE: f32 = STANDARD_LAPSE_RATE as f32;

/// A profile of two or more levels, from the top down. Above them the air is isothermal, and below them it has the
/// standard lapse rate.
#[derive(Clone, Copy)]
pub struct Sounding<'a> {
    pub z: &'a [f32],
    pub log_p: &'a [f32],
    pub t: &'a [f32],
}

impl Sounding<'_> {
    pub fn log_p_at(self, z: f32) -> f32 {
        let (index, last) = (index_of(self.z, z), self.z.len() - 1);
        if z > self.z[0] {
            return self.log_p[0] - (z - self.z[0]) / (R_OVER_G * self.t[0]);
        } else if z < self.z[last] {
            let depth = self.z[last] - z;
            return self.log_p[last] + depth / (R_OVER_G * (self.t[last] + 0.5 * LAPSE_RATE * depth));
        }
        // d ln p = -g dz / (R_d T), so ln p is interpolated in proportion to the integral of 1 / T.
        let above = (index as usize).min(last - 1);
        let weight = (self.t[above] + self.t[above + 1]) / (self.t[above] + value_at(self.t, index));
        value_at(self.log_p, above as f32 + (index - above as f32) * weight)
    }

    /// The inverse of [`Self::log_p_at`], by Newton's method.
    pub fn height_at(self, log_p: f32) -> f32 {
        let index = index_of(self.log_p, log_p);
        let scale = R_OVER_G * value_at(self.t, index);
        (0..4).fold(value_at(self.z, index), |z, _| z + scale * (self.log_p_at(z) - log_p))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The ICAO's standard atmosphere has 850 hPa at 1457.3 m, 500 hPa at 5574.4 m, and 1013.25 hPa at the sea.
    #[test]
    fn two_levels_give_the_standard_atmosphere() {
        let (log_p, t) = ([0.4f32.ln(), 0.7f32.ln()], [241.445, 268.571]);
        let sounding = Sounding { z: &[7185.4, 3012.2], log_p: &log_p, t: &t };
        for (bar, z) in [(0.5f32, 5574.4), (0.85, 1457.3), (1.01325, 0.0)] {
            assert!((sounding.height_at(bar.ln()) - z).abs() < 1.5, "{bar}: {}", sounding.height_at(bar.ln()));
        }
    }
}
