//! Idealised orography: hills and ridges (Witch of Agnesi, bell, Gaussian, cosine) on a plain or on a given map.

use std::f64::consts::FRAC_PI_4;

use ndarray::Array2;

use super::files::read_map;
use super::offset;
use crate::config::ideal::{BaseTerrain, Hill, HillCombination, HillShape, IdealSettings};
use crate::grid::{GridSpec, Terrain};

/// The heights (m) that a file may give the ground.
const HEIGHTS: [f64; 2] = [-500.0, 9000.0];

pub fn terrain(spec: &GridSpec, settings: &IdealSettings) -> Result<Terrain, String> {
    let plain = match &settings.plain {
        BaseTerrain::Level(height) => Array2::from_elem([spec.nj, spec.ni], *height),
        BaseTerrain::File { path, shift } => read_map("orofile", path, HEIGHTS, spec, *shift)?,
    };
    let orography = Array2::from_shape_fn([spec.nj, spec.ni], |(j, i)| {
        let relief = settings.hills.iter().fold(0.0, |before: f64, hill| {
            let own = height(hill, offset(spec, [i, j], hill.centre, hill.rotation));
            match hill.combination {
                HillCombination::Add => before + own,
                HillCombination::Subtract => before - own,
                HillCombination::Higher => before.max(own),
                HillCombination::Lower => before.min(own),
            }
        });
        plain[[j, i]] + relief
    });
    Ok(Terrain { orography, vertical: settings.vertical.clone(), reference: settings.reference })
}

/// The height (m) of `hill` at the distances (m) `from_centre` along its own axes.
fn height(hill: &Hill, from_centre: [f64; 2]) -> f64 {
    let scaled_distance = |axis: usize| {
        let half_width = hill.half_width[axis] * if from_centre[axis] > 0.0 { hill.asymmetry[axis] } else { 1.0 };
        (from_centre[axis].abs() - hill.plateau[axis]).max(0.0) / half_width
    };
    let r2 = scaled_distance(0).powi(2) + scaled_distance(1).powi(2);
    let cosine = |r: f64| if r < 2.0 { (FRAC_PI_4 * r).cos().powi(2) } else { 0.0 };
    let profile = match hill.shape {
        HillShape::Agnesi => (1.0 + r2).powf(-1.0),
        HillShape::Bell => (1.0 + r2).powf(-1.5),
        HillShape::Gauss => (-r2).exp2(),
        HillShape::Cosine => cosine(r2.sqrt()),
        HillShape::CosineProduct => cosine(scaled_distance(0)) * cosine(scaled_distance(1)),
    };
    hill.height * (profile - hill.cut_fraction).max(0.0) / (1.0 - hill.cut_fraction)
}
