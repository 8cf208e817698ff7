//! Quality control against the model; section 3.6. The rank that owns a report's point judges it, and all learn the
//! verdict.

mod neighbours;
mod profile;
#[cfg(test)]
mod tests;
mod thickness;
mod thresholds;

use rayon::prelude::*;

pub use neighbours::crowding;

use super::column::Column;
use super::observations::{Flaw, Observation, Shape};
use crate::config::observations::ObservationSettings;
use crate::dynamics::Driving;
use crate::field::Real;
use crate::grid::Grid;
use crate::parallel::Ranks;
use crate::state::State;

/// The model at one time.
#[derive(Clone, Copy)]
pub struct Moment<'a> {
    pub grid: &'a Grid,
    pub state: &'a State,
    /// `None` unless the boundary data cover the whole domain.
    pub driving: Option<Driving<'a>>,
    pub settings: &'a ObservationSettings,
    /// In seconds after the start.
    pub time: f64,
}

impl<'a> Moment<'a> {
    pub fn column(&self, one: &Observation) -> Option<Column<'a>> {
        Column::owned(self.grid, self.state, one.point)
    }

    fn hours_from(&self, one: &Observation) -> f64 {
        (self.time - one.seconds).abs() / 3600.0
    }

    /// What `write` has to say of each of the `chosen` observations, from the rank that owns it, in any order.
    /// Collective.
    pub fn collect(
        &self,
        all: &[Observation],
        chosen: &[usize],
        ranks: &Ranks,
        write: impl Fn(usize, Column, &mut Vec<Real>) + Sync,
    ) -> Vec<Real> {
        // Row by row, as the fields lie in memory.
        let mut chosen: Vec<_> = chosen.iter().filter_map(|&n| Some((self.column(&all[n])?.j, n))).collect();
        chosen.sort_unstable();
        let part = |indices: &[(usize, usize)]| {
            let mut message = Vec::new();
            for &(_, n) in indices {
                self.column(&all[n]).into_iter().for_each(|column| write(n, column, &mut message));
            }
            message
        };
        ranks.share(chosen.par_chunks(256).map(part).collect::<Vec<_>>().concat())
    }
}

/// Gives the `due` observations new verdicts, and the model's values unless they are recorded. Collective.
pub fn check(all: &mut [Observation], due: &[usize], now: Moment, ranks: &Ranks) {
    let message = now.collect(all, due, ranks, |n, column, message| {
        let mut judged = Observation {
            levels: all[n].levels.clone(),
            station: String::new(),
            rain: Vec::new(),
            extras: Vec::new(),
            ..all[n]
        };
        let suspects = thresholds::check(&mut judged, column, now);
        if judged.shape == Shape::Profile {
            profile::check(&mut judged, &suspects, now);
            thickness::check(&mut judged, column, now);
        }
        thresholds::link(&mut judged);
        message.push(n as Real);
        message.extend(judged.data().flat_map(|(.., datum)| {
            [Flaw::encode(datum.verdict).into(), datum.model[0], datum.model[1]].map(Real::from)
        }));
    });
    let mut numbers = message.into_iter();
    while let Some(n) = numbers.next() {
        let one = &mut all[n as usize];
        let is_recorded = one.is_recorded;
        for datum in one.data_mut() {
            let [verdict, model @ ..] =
                [0; 3].map(|_| crate::field::wide(numbers.next().expect("each datum has three")));
            datum.verdict = Flaw::decode(verdict as u8);
            datum.model = if is_recorded { datum.model } else { model.map(|value| value as f32) };
        }
        one.is_checked = true;
    }
    neighbours::check(all, due, now, ranks);
}
