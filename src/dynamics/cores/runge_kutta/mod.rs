//! The split-explicit (time-split) Runge-Kutta core; Wicker and Skamarock (2002), Baldauf et al. (2011).
//!
//! Each stage evaluates the slow tendencies for the previous stage's state, and integrates the fast waves with them
//! from the start of the step. The tracers are transported once, with the wind of the middle of the step.

mod scheme;

pub use scheme::{StageCoefficients, stages};

use super::DynamicalCore;
use crate::config::time_scheme::RungeKuttaKind;
use crate::dynamics::SharedOperators;
use crate::dynamics::stage::{ForcingSources, MeanTendencies, Stage};
use crate::dynamics::transport::Transport;
use crate::grid::Grid;
use crate::parallel::copy_field;
use crate::state::{Atmosphere, Flow, State, Step};

pub struct RungeKutta {
    coefficients: &'static [StageCoefficients],
    /// The result of the previous stage.
    intermediate: Flow,
    /// The running mean of the slow tendencies, for the TVD scheme.
    mean: Option<Flow>,
    transport: Transport,
}

impl RungeKutta {
    fn new(grid: &Grid, shared: &SharedOperators, kind: RungeKuttaKind, air: &Atmosphere) -> Self {
        let coefficients = stages(kind);
        Self {
            coefficients,
            intermediate: Flow::zeros(grid),
            mean: coefficients
                .iter()
                .any(|stage_coefficients| stage_coefficients.weight < 1.0)
                .then(|| Flow::zeros(grid)),
            transport: Transport::new(grid, shared.settings.transport, air.tracers.iter().count(), shared.span),
        }
    }

    /// Runs stage `n`. The last stage leaves its result in `start`, and the others in `self.intermediate`.
    fn run_stage(
        &mut self,
        shared: &mut SharedOperators,
        step: Step,
        n: usize,
        start: &mut Flow,
        sources: ForcingSources,
        forcing: &mut Flow,
    ) {
        let (StageCoefficients { fraction, weight }, is_last) =
            (self.coefficients[n], n + 1 == self.coefficients.len());
        let (is_first, duration) = (n == 0, fraction * shared.span);
        let mean = self.mean.as_mut().map(|tendencies| MeanTendencies { tendencies, weight });
        let (flow, advected, start, boundary_values) = match is_last {
            true => (start, Some(&self.intermediate), None, &self.intermediate),
            false => (&mut self.intermediate, is_first.then_some(&*start), Some(&*start), &*start),
        };
        shared.run_stage(
            step,
            flow,
            Stage {
                advected,
                start,
                boundary_values,
                duration,
                is_first,
                is_last,
                sources,
                forcing,
                mean,
                solver: None,
            },
        );
    }
}

impl DynamicalCore for RungeKutta {
    fn advance(&mut self, shared: &mut SharedOperators, step: Step, state: &mut State, tendencies: &mut Atmosphere) {
        let (Step { grid, halo, stopwatch, number }, State { air, latent_heating, .. }) = (step, state);
        // The latent heating of the previous step is the estimate for this one, whose microphysics has yet to run.
        let has_heating = shared.settings.latent_heat_forcing && shared.settings.euler_dynamics;
        if self.coefficients.len() == 1 || !shared.settings.euler_dynamics {
            self.intermediate
                .fields_mut()
                .into_iter()
                .zip(air.flow.fields())
                .for_each(|(copy, field)| copy_field(copy, field));
        }
        if shared.settings.euler_dynamics {
            let sources = ForcingSources { tracers: &air.tracers, heating: has_heating.then_some(latent_heating) };
            for n in 0..self.coefficients.len() {
                self.run_stage(shared, step, n, &mut air.flow, sources, &mut tendencies.flow);
            }
        } else {
            shared.apply_forcing_only(step, &mut air.flow, &self.intermediate, &air.tracers, &mut tendencies.flow);
        }
        self.transport.advance(
            grid,
            halo,
            shared.transport_flow(&self.intermediate),
            &mut air.tracers,
            &tendencies.tracers,
            number,
        );
        stopwatch.lap("Tracer transport");
    }
}
