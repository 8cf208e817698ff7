//! The thermal wave in a lake's bottom sediments: the two-layer model of Golosov and Kirillin, as in Mironov (2008).
//!
//! The temperature goes from that of the lake's bottom to an extremum at the wave's crest, and on to a constant.

use super::water::{CONDUCTIVITY, HEAT_CAPACITY};

/// The shape factors of the layers above and below the crest, and the upper profile's slope at its top; as in FLake
/// in ICON 2024.10.
const UPPER_SHAPE: f64 = 2.0 / 3.0;
const LOWER_SHAPE: f64 = 0.6;
const TOP_SLOPE: f64 = 2.0;
/// The least thickness (m) of either layer.
const MIN_THICKNESS: f64 = 0.01;

/// The thermally active layer of the sediments: its thickness (m), and the temperature (K) at its base.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SedimentLayer {
    pub thickness: f64,
    pub t: f64,
}

/// The crest's depth (m) in the sediments, and its temperature (K).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ThermalWave {
    pub depth: f64,
    pub t: f64,
}

impl ThermalWave {
    /// No wave: the last one has reached the base of the active layer.
    pub fn absent(sediment: SedimentLayer) -> Self {
        Self { depth: sediment.thickness, t: sediment.t }
    }

    /// The heat (W/m2) that water at `t_bottom` loses to the sediments.
    pub fn flux(self, t_bottom: f64) -> f64 {
        CONDUCTIVITY * TOP_SLOPE * (t_bottom - self.t) / self.depth.max(MIN_THICKNESS)
    }

    /// Takes up `flux` (W/m2) for `dt` seconds, in which the lake's bottom goes from `before` to `after` (K).
    pub fn step(&mut self, sediment: SedimentLayer, before: f64, after: f64, flux: f64, dt: f64) {
        // How far conduction carries a new wave in one step.
        let first_depth = (2.0 * TOP_SLOPE / (1.0 - UPPER_SHAPE) * CONDUCTIVITY / HEAT_CAPACITY * dt).sqrt();
        let (first_depth, below) =
            (first_depth.max(MIN_THICKNESS).min(sediment.thickness), sediment.thickness - self.depth);
        if below < MIN_THICKNESS {
            let has_turned = (after - before) * (after - sediment.t) < 0.0;
            *self = if has_turned { Self { depth: first_depth, t: before } } else { Self::absent(sediment) };
            return;
        }
        // No heat passes the crest, so the lower layer's budget ties the crest's temperature to its depth.
        let (exponent, height) = (LOWER_SHAPE / (1.0 - LOWER_SHAPE), self.t - sediment.t);
        let gain = dt * flux / HEAT_CAPACITY - (1.0 - UPPER_SHAPE) * self.depth * (after - before);
        let gain_per_metre =
            (1.0 - UPPER_SHAPE) * (after - self.t) - UPPER_SHAPE * self.depth * exponent * height / below;
        let has_crest = (after - self.t) * height < 0.0;
        let depth = (self.depth + gain / gain_per_metre).max(first_depth).max(self.depth - below);
        *self = match has_crest && depth < sediment.thickness - MIN_THICKNESS {
            true => Self { depth, t: sediment.t + height * ((sediment.thickness - depth) / below).powf(exponent) },
            false => Self::absent(sediment),
        };
    }
}
