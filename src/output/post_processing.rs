//! Post-processing of a gathered level: its unit, smoothing, destaggering, and the cut to the output window.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, Axis, Zip, s};
use serde::{Deserialize, Serialize};

use crate::diagnostics::interpolation::to_mass_points;
use crate::diagnostics::sea_level::smooth;
use crate::formats::catalogue::Place;

/// The heights (m) of the smoothed ground between which the further smoothing sets in.
const MOUNTAINS: [f64; 2] = [500.0, 1000.0];
/// How many times it applies the usual filter.
const FURTHER_FILTERS: usize = 4;

#[derive(Clone, Serialize, Deserialize)]
pub struct PostProcessing {
    /// From the model's unit to the catalogue's.
    pub scale: f64,
    pub is_smoothed: bool,
    /// The weight of a further smoothing at each point.
    pub mountains: Option<Arc<Array2<f64>>>,
    /// The values are destaggered from here to the mass points.
    pub moved_from: Place,
    pub window: [Range<usize>; 2],
}

/// 0 over low ground, and 1 in and next to high mountains.
pub fn mountain_weights(mut orography: Array2<f64>) -> Array2<f64> {
    smooth(&mut orography);
    orography.mapv_into(|height| ((height - MOUNTAINS[0]) / (MOUNTAINS[1] - MOUNTAINS[0])).clamp(0.0, 1.0))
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
        if let Some(weights) = &self.mountains {
            let mut further = level.clone();
            (0..FURTHER_FILTERS).for_each(|_| smooth(&mut further));
            Zip::from(&mut level)
                .and(&further)
                .and(&**weights)
                .for_each(|value, further, weight| *value += weight * (further - *value));
        }
        if self.moved_from != Place::Mass {
            to_mass_points(&mut level, Axis(usize::from(self.moved_from == Place::EastFace)));
        }
        let [columns, rows] = self.window.clone();
        Ok(if level.dim() == (rows.len(), columns.len()) { level } else { level.slice(s![rows, columns]).to_owned() })
    }
}
