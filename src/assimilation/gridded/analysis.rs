//! Analysis nudging (grid nudging, Newtonian relaxation): `∂a/∂t = G W (a_driving - a)`, with the nudging coefficient G
//! (1/s) and a weight W that can spare the boundary layer; Grell, Dudhia and Stauffer (1994), section 4.1.

use super::model_and_driving;
use crate::config::gridded_nudging::{AnalysisRelaxation, AnalysisSettings, NudgedVariable};
use crate::config::run::RunSettings;
use crate::diagnostics::column::GriddedAir;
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
    /// The index of the first layer above the boundary layer. That of a mass point also serves its u and v points.
    transition: Field,
}

impl AnalysisNudging {
    pub fn new(grid: &Grid, settings: AnalysisSettings, run: RunSettings) -> Self {
        Self { settings, run, transition: grid.surface_field() }
    }

    pub fn apply(&mut self, step: Step, air: &mut Atmosphere, driving: Driving) {
        let AnalysisSettings { wind, temperature, vapour, start, end, ramp_down } = self.settings;
        let (grid, time) = (step.grid, (step.number as f64 + 0.5) * self.run.dt);
        if !(start..end).contains(&time) {
            return;
        }
        if [wind, temperature, vapour].iter().any(|relaxation| !relaxation.in_boundary_layer) {
            self.find_transition(step, air);
        }
        let duration = self.run.span() * ((end - time) / ramp_down).min(1.0);
        let relaxations = [
            (NudgedVariable::U, wind),
            (NudgedVariable::V, wind),
            (NudgedVariable::Temperature, temperature),
            (NudgedVariable::Vapour, vapour),
        ];
        for (variable, AnalysisRelaxation { coefficient, in_boundary_layer }) in relaxations {
            let Some((field, target)) = model_and_driving(variable, air, driving).filter(|_| coefficient > 0.0) else {
                continue;
            };
            let weights = if in_boundary_layer { [1.0; 3] } else { [1.0, TRANSITION_WEIGHT, 0.0] };
            // The exact solution over a step removes the fraction 1 - exp(-G W Δt), which is stable for any G.
            let [aloft, in_transition, below] =
                weights.map(|weight| -(-coefficient * weight * duration).exp_m1() as Real);
            let columns = grid.part.x.interior();
            for_each_slab(grid.part.y.interior(), field, |j, slab| {
                for (k, row) in slab.chunks_exact_mut(grid.ni).enumerate() {
                    let points = row.iter_mut().zip(target.row(j, k)).zip(self.transition.slab(j));
                    for ((value, target), &transition) in points.take(columns.end).skip(columns.start) {
                        let fraction = select(
                            k as Real > transition,
                            below,
                            select((k as Real) < transition, aloft, in_transition),
                        );
                        *value += fraction * (target - *value);
                    }
                }
            });
        }
    }

    fn find_transition(&mut self, Step { grid, halo, .. }: Step, air: &mut Atmosphere) {
        halo.exchange(&mut [&mut air.flow.u, &mut air.flow.v], 1);
        let air = GriddedAir { grid, air };
        for_each_slab(grid.part.y.interior(), &mut self.transition, |j, row| {
            for i in grid.part.x.interior() {
                let top = air.surface_height([j, 0, i]) + boundary_layer_height(air, [j, 0, i]);
                // The lowest layer always belongs to the boundary layer.
                let above = (0..grid.nk - 1).rev().find(|&k| grid.layer_height([j, k, i]) > top);
                row[i] = above.map_or(-1.0, |k| k as Real);
            }
        });
    }
}
