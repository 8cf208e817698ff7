//! Terrain-following vertical coordinates (Gal-Chen, SLEVE, pressure-based hybrid): from the coordinate values to the
//! heights of the half levels.

use ndarray::Array2;

use super::ReferenceAtmosphere;
use crate::math::smooth_1_2_1;

#[derive(Clone, Debug, PartialEq)]
pub struct VerticalCoordinate {
    pub kind: CoordinateKind,
    /// The coordinate of each half level, from the top down: a height (m), or for `Pressure` a fraction of the
    /// reference pressure at sea level.
    pub values: Vec<f64>,
    /// The coordinate value above which the levels are flat.
    pub flat: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CoordinateKind {
    /// Hybrid in reference pressure (`ivctype = 1`).
    Pressure,
    /// Hybrid in height, after Gal-Chen and Somerville (1975) (`ivctype = 2`).
    Height,
    /// SLEVE, the smooth level vertical coordinate of Schaer et al. (2002) (`ivctype = 3`).
    Sleve(Sleve),
    /// Smooth levels with an even thickness near the ground, after Leuenberger et al. (2010) (`ivctype = 4`).
    GeneralisedSleve(Sleve),
}

/// The split of the orography into a large-scale and a small-scale part, and the decay of each with height.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sleve {
    /// The decay heights (m) of the large-scale and the small-scale orography.
    pub large_scale_decay: f64,
    pub small_scale_decay: f64,
    /// Passes of the filter that gives the smooth part.
    pub filter_passes: usize,
}

/// The optimal exponent of Leuenberger et al. (2010).
const GENERALISED_SLEVE_EXPONENT: f64 = 1.35;

impl VerticalCoordinate {
    /// The number of half levels, from the top, that are flat over any terrain.
    pub fn flat_half_levels(&self) -> usize {
        let is_flat = |&&value: &&f64| {
            if self.kind == CoordinateKind::Pressure { value <= self.flat } else { value >= self.flat }
        };
        self.values.iter().take_while(is_flat).count()
    }

    /// The height (m) of half level `k` over ground at sea level.
    pub fn sea_level_height(&self, k: usize, reference: &ReferenceAtmosphere) -> f64 {
        self.height(k, 0.0, 0.0, reference)
    }

    /// The large-scale part of the orography. Only the SLEVE coordinates tell it from the whole.
    pub fn smooth_orography(&self, orography: &Array2<f64>) -> Array2<f64> {
        match self.kind {
            CoordinateKind::Pressure | CoordinateKind::Height => orography.clone(),
            CoordinateKind::Sleve(sleve) | CoordinateKind::GeneralisedSleve(sleve) => {
                (0..sleve.filter_passes).fold(orography.clone(), |field, _| smooth_1_2_1(&field))
            }
        }
    }

    /// The height (m) of half level `k` over `ground`, whose large-scale part is `smooth`.
    pub fn height(&self, k: usize, ground: f64, smooth: f64, reference: &ReferenceAtmosphere) -> f64 {
        let (value, flat) = (self.values[k], self.flat);
        let sleve = |Sleve { large_scale_decay, small_scale_decay, .. }, exponent: f64| {
            let [large, small] = [large_scale_decay, small_scale_decay].map(|scale| {
                let top = (flat / scale).powf(exponent);
                (top - (value / scale).powf(exponent)).max(0.0).sinh() / top.sinh()
            });
            value + large * smooth + small * (ground - smooth)
        };
        match self.kind {
            _ if k + 1 == self.values.len() => ground,
            CoordinateKind::Pressure => {
                let terrain_weight = ((value - flat) / (1.0 - flat)).max(0.0);
                let sea = reference.sea_level_pressure;
                reference.height(value * sea + terrain_weight * (reference.pressure(ground) - sea))
            }
            CoordinateKind::Height => value + (1.0 - value / flat).max(0.0) * ground,
            CoordinateKind::Sleve(parameters) => sleve(parameters, 1.0),
            CoordinateKind::GeneralisedSleve(parameters) => sleve(parameters, GENERALISED_SLEVE_EXPONENT),
        }
    }
}
