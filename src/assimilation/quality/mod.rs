//! Quality control of the observations against the model background; section 3.6. In order: the threshold (first guess)
//! check, the multi-level check, the hydrostatic height and thickness check, and the spatial consistency (buddy) check.
//!
//! The rank that owns a report's grid point checks it, and shares the flags with all ranks.

mod buddy_check;
mod multi_level;
#[cfg(test)]
mod tests;
mod thickness;
mod thresholds;

pub use buddy_check::station_density;

use super::background::Background;
use super::observations::{DatumFlag, IndexedDatum, Observation, ReportClass};
use crate::field::Real;
use crate::parallel::Ranks;

/// Gives the `due` observations new quality flags, and new model equivalents unless theirs are final. Collective.
pub fn check(observations: &mut [Observation], due: &[usize], background: Background, ranks: &Ranks) {
    let message = background.collect(observations, due, ranks, |n, column, message| {
        let mut checked = Observation {
            levels: observations[n].levels.clone(),
            station: String::new(),
            rain: Vec::new(),
            extras: Vec::new(),
            ..observations[n]
        };
        let suspects = thresholds::check(&mut checked, column, background);
        if checked.class == ReportClass::MultiLevel {
            multi_level::check(&mut checked, &suspects, background);
            thickness::check(&mut checked, column, background);
        }
        thresholds::reject_dependent_data(&mut checked);
        message.push(n as Real);
        message.extend(checked.data().flat_map(|IndexedDatum { datum, .. }| {
            [DatumFlag::encode(datum.qc_flag).into(), datum.model[0], datum.model[1]].map(Real::from)
        }));
    });
    let mut numbers = message.into_iter();
    while let Some(n) = numbers.next() {
        let obs = &mut observations[n as usize];
        let is_final = obs.is_final;
        for datum in obs.data_mut() {
            let [qc_flag, model @ ..] =
                [0; 3].map(|_| crate::field::wide(numbers.next().expect("each datum has three")));
            datum.qc_flag = DatumFlag::decode(qc_flag as u8);
            datum.model = if is_final { datum.model } else { model.map(|value| value as f32) };
        }
        obs.is_checked = true;
    }
    buddy_check::check(observations, due, background, ranks);
}
