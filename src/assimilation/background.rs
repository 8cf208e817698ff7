//! The background (first guess): the model's state at the time at which observations are compared with it.

use rayon::prelude::*;

use super::model_column::ModelColumn;
use super::observations::Observation;
use crate::config::observations::ObservationSettings;
use crate::dynamics::Driving;
use crate::field::Real;
use crate::grid::Grid;
use crate::parallel::Ranks;
use crate::state::State;

/// The model's state at one time, with the settings for the observations.
#[derive(Clone, Copy)]
pub struct Background<'a> {
    pub grid: &'a Grid,
    pub state: &'a State,
    /// The lateral boundary fields; `None` unless they cover the whole domain.
    pub driving: Option<Driving<'a>>,
    pub settings: &'a ObservationSettings,
    /// In seconds after the start.
    pub time: f64,
}

impl<'a> Background<'a> {
    /// The column at the observation's grid point, if this rank owns it.
    pub fn column(&self, obs: &Observation) -> Option<ModelColumn<'a>> {
        ModelColumn::owned(self.grid, self.state, obs.point)
    }

    pub fn hours_from(&self, obs: &Observation) -> f64 {
        (self.time - obs.seconds).abs() / 3600.0
    }

    /// Calls `write(index, column, message)` for each `chosen` observation on the rank that owns its grid point, and
    /// returns the messages of all ranks, joined in any order. Collective.
    pub fn collect(
        &self,
        observations: &[Observation],
        chosen: &[usize],
        ranks: &Ranks,
        write: impl Fn(usize, ModelColumn, &mut Vec<Real>) + Sync,
    ) -> Vec<Real> {
        // Row by row, as the fields lie in memory.
        let mut chosen: Vec<_> = chosen.iter().filter_map(|&n| Some((self.column(&observations[n])?.j, n))).collect();
        chosen.sort_unstable();
        let part = |indices: &[(usize, usize)]| {
            let mut message = Vec::new();
            for &(_, n) in indices {
                self.column(&observations[n]).into_iter().for_each(|column| write(n, column, &mut message));
            }
            message
        };
        ranks.all_gather(chosen.par_chunks(256).map(part).collect::<Vec<_>>().concat())
    }
}
