//! Initialisation of a lake: a cold start from its surface temperature, or a warm start from a file, checked for
//! consistency.

use super::column::{Basin, Lake, MAX_SHAPE, MIN_SHAPE};
use super::ice::{Ice, MAX_ICE_THICKNESS};
use super::sediment::ThermalWave;
use super::water::T_MAX_DENSITY;
use crate::thermo::exact::ZERO_CELSIUS;

/// The guessed depth of the mixed layer, and thickness of the ice (m).
const GUESSED_MIXED_DEPTH: f64 = 10.0;
const GUESSED_ICE: f64 = 0.1;
/// K.
const WARMEST_WATER: f64 = 323.15;
const COLDEST_ICE: f64 = 180.0;
/// The error that GRIB packing may give a temperature (K), a depth (m) or the shape factor.
const PACKING_ERROR: f64 = 0.02;

impl Ice {
    /// The nearest valid ice, and whether the change is more than a packing error.
    pub fn repaired(self) -> (Self, bool) {
        if self.thickness < 1e-4 {
            return (Self::NONE, self.thickness < -PACKING_ERROR);
        }
        let t = if self.t < COLDEST_ICE { ZERO_CELSIUS } else { self.t.min(ZERO_CELSIUS) };
        (
            Self { thickness: self.thickness.min(MAX_ICE_THICKNESS), t },
            self.thickness > MAX_ICE_THICKNESS + PACKING_ERROR || (t - self.t).abs() > PACKING_ERROR,
        )
    }
}

impl Lake {
    /// From the surface temperature `t` (K), over the densest water. Without `ice`, a surface below 0 C is ice.
    pub fn guess(basin: &Basin, t: f64, ice: Option<Ice>) -> Self {
        let ice =
            ice.unwrap_or(if t < ZERO_CELSIUS - PACKING_ERROR { Ice { thickness: GUESSED_ICE, t } } else { Ice::NONE });
        match ice.thickness > 0.0 {
            true => Self { ice, ..Self::new(basin, ZERO_CELSIUS, T_MAX_DENSITY, 0.0) },
            false => Self::new(basin, t.clamp(ZERO_CELSIUS, WARMEST_WATER), T_MAX_DENSITY, GUESSED_MIXED_DEPTH),
        }
    }

    /// The same lake without the errors of packing, or what is wrong with it.
    pub fn checked(mut self, basin: &Basin) -> Result<Self, &'static str> {
        let fit = |value: &mut f64, [low, high]: [f64; 2], fault| {
            let fits = (low - PACKING_ERROR..=high + PACKING_ERROR).contains(value);
            *value = value.clamp(low, high);
            if fits { Ok(()) } else { Err(fault) }
        };
        let [max_t_mixed, max_t_bottom] =
            if self.is_frozen() { [ZERO_CELSIUS, T_MAX_DENSITY] } else { [WARMEST_WATER; 2] };
        fit(&mut self.t_mixed, [ZERO_CELSIUS, max_t_mixed], "a T_WML_LK that its water cannot have")?;
        fit(&mut self.t_bottom, [ZERO_CELSIUS, max_t_bottom], "a T_BOT_LK that its water cannot have")?;
        fit(&mut self.mixed_depth, [0.0, basin.depth], "an H_ML_LK outside its depth")?;
        fit(&mut self.shape, [MIN_SHAPE, MAX_SHAPE], "a C_T_LK outside 0.5 to 0.8")?;
        let mean = self.profile_mean(basin.depth);
        fit(&mut self.t_mean, [mean - 0.1, mean + 0.1], "a T_MNW_LK that is not the mean of its profile")?;
        self.t_mean = mean;
        if let Some(sediment) = basin.sediment {
            let ThermalWave { depth, t } = self.thermal_wave;
            let is_sound = depth > 0.0 && depth < sediment.thickness && (ZERO_CELSIUS..WARMEST_WATER).contains(&t);
            self.thermal_wave = if is_sound { self.thermal_wave } else { ThermalWave::absent(sediment) };
        }
        Ok(self)
    }

    /// In the order of `Lakes::fields_mut`.
    pub fn values(&self) -> [f64; 7] {
        [
            self.t_mean,
            self.t_mixed,
            self.t_bottom,
            self.mixed_depth,
            self.shape,
            self.thermal_wave.depth,
            self.thermal_wave.t,
        ]
    }

    pub fn from_values([t_mean, t_mixed, t_bottom, mixed_depth, shape, depth, t]: [f64; 7], ice: Ice) -> Self {
        Self { t_mean, t_mixed, t_bottom, mixed_depth, shape, ice, thermal_wave: ThermalWave { depth, t } }
    }
}
