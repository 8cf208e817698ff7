//! Analysis nudging: `da/dt = G W (a_driving - a)`; Grell, Dudhia and Stauffer (1994), section 4.1.

use super::pair;
use crate::config::gridded_nudging::{AnalysisSettings, Nudged};
use crate::config::run::RunSettings;
use crate::diagnostics::column::Air;
use crate::diagnostics::heights::boundary_layer_height;
use crate::dynamics::Driving;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::select;
use crate::parallel::for_each_slab;
use crate::state::{Atmosphere, Step};

/// The weight W of the first layer above the boundary layer; their section 4.1.
const TRANSITION_WEIGHT: f64 = 0.1;

pub struct AnalysisNudging {
    settings: AnalysisSettings,
    run: RunSettings,
    /// The index of that layer. A mass point's serves for its east and north faces too.
    transition: Field,
}

impl AnalysisNudging {
    pub fn new(grid: &Grid, settings: AnalysisSettings, run: RunSettings) -> Self {
        Self { settings, run, transition: grid.surface_field() }
    }

    pub fn apply(&mut self, step: Step, air: &mut Atmosphere, driving: Driving) {
        let AnalysisSettings { rates, in_boundary_layer, start, end, fading } = self.settings;
        let (grid, time) = (step.grid, (step.number as f64 + 0.5) * self.run.dt);
        if !(start..end).contains(&time) {
            return;
        }
        if in_boundary_layer.contains(&false) {
            self.find_transition(step, air);
        }
        let duration = self.run.span() * ((end - time) / fading).min(1.0);
        for (variable, kind) in [(Nudged::U, 0), (Nudged::V, 0), (Nudged::Temperature, 1), (Nudged::Vapour, 2)] {
            let Some((field, target)) = pair(variable, air, driving).filter(|_| rates[kind] > 0.0) else { continue };
            let weights = if in_boundary_layer[kind] { [1.0; 3] } else { [1.0, TRANSITION_WEIGHT, 0.0] };
            // The exact solution over a step, which no rate makes unstable.
            let [aloft, between, below] = weights.map(|weight| -(-rates[kind] * weight * duration).exp_m1() as Real);
            let columns = grid.part.x.interior();
            for_each_slab(grid.part.y.interior(), field, |j, slab| {
                for (k, row) in slab.chunks_exact_mut(grid.ni).enumerate() {
                    let points = row.iter_mut().zip(target.row(j, k)).zip(self.transition.slab(j));
                    for ((value, target), &transition) in points.take(columns.end).skip(columns.start) {
                        let share =
                            select(k as Real > transition, below, select((k as Real) < transition, aloft, between));
                        *value += share * (target - *value);
                    }
                }
            });
        }
    }

    fn find_transition(&mut self, Step { grid, halo, .. }: Step, air: &mut Atmosphere) {
        halo.exchange(&mut [&mut air.flow.u, &mut air.flow.v], 1);
        let air = Air { grid, air };
        for_each_slab(grid.part.y.interior(), &mut self.transition, |j, row| {
            for i in grid.part.x.interior() {
                let top = air.ground([j, 0, i]) + boundary_layer_height(air, [j, 0, i]);
                // The lowest layer always belongs to the boundary layer.
                let above = (0..grid.nk - 1).rev().find(|&k| grid.layer_height([j, k, i]) > top);
                row[i] = above.map_or(-1.0, |k| k as Real);
            }
        });
    }
}
