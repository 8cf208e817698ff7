//! Post-processing of a gathered level: its unit, smoothing, destaggering, and the cut to the output window.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, Axis, Zip, s};
use serde::{Deserialize, Serialize};

use crate::diagnostics::interpolation::to_mass_points;
use crate::diagnostics::sea_level::smooth;
use crate::formats::catalogue::Place;

/// The extra smoothing over mountains (`l_fi_pmsl_smooth`) rises from 0 to 1 between these heights (m) of the smoothed
/// orography.
const MOUNTAIN_HEIGHTS: [f64; 2] = [500.0, 1000.0];
/// The passes of the usual filter in that extra smoothing.
const MOUNTAIN_FILTER_PASSES: usize = 4;

#[derive(Clone, Serialize, Deserialize)]
pub struct PostProcessing {
    /// From the model's unit to the catalogue's.
    pub scale: f64,
    pub is_smoothed: bool,
    /// The weight of the extra smoothing at each point.
    pub mountain_mask: Option<Arc<Array2<f64>>>,
    /// The values are destaggered from here to the mass points.
    pub destagger_from: Place,
    pub window: [Range<usize>; 2],
}

/// 0 over low ground, and 1 in and next to high mountains.
pub fn mountain_mask_of(mut orography: Array2<f64>) -> Array2<f64> {
    let [low, high] = MOUNTAIN_HEIGHTS;
    smooth(&mut orography);
    orography.mapv_into(|height| ((height - low) / (high - low)).clamp(0.0, 1.0))
}

impl PostProcessing {
    /// The error names a value that is not finite.
    pub fn apply(&self, mut level: Array2<f64>) -> Result<Array2<f64>, String> {
        if !level.fold(true, |are_finite, value| are_finite & value.is_finite()) {
            let ((j, i), value) = level.indexed_iter().find(|(_, value)| !value.is_finite()).expect("there is one");
            return Err(format!("the value at i = {}, j = {} is {value}", i + 1, j + 1));
        }
        if self.scale != 1.0 {
            level *= self.scale;
        }
        if self.is_smoothed {
            smooth(&mut level);
        }
        if let Some(weights) = &self.mountain_mask {
            let mut smoother = level.clone();
            (0..MOUNTAIN_FILTER_PASSES).for_each(|_| smooth(&mut smoother));
            Zip::from(&mut level)
                .and(&smoother)
                .and(&**weights)
                .for_each(|value, smoother, weight| *value += weight * (smoother - *value));
        }
        if self.destagger_from != Place::Mass {
            to_mass_points(&mut level, Axis(usize::from(self.destagger_from == Place::EastFace)));
        }
        let [columns, rows] = self.window.clone();
        Ok(if level.dim() == (rows.len(), columns.len()) { level } else { level.slice(s![rows, columns]).to_owned() })
    }
}
