//! The split-explicit Runge-Kutta step; Wicker and Skamarock (2002), Baldauf et al. (2011).
//!
//! Each stage finds the slow tendencies of the last stage's state, and then integrates the fast waves with them from
//! the start of the step. The tracers are moved once, by the wind at the middle of the step.

use super::Core;
use super::stride::{Sources, Stride};
use super::transport::Transport;
use crate::config::time_scheme::RungeKuttaKind;
use crate::field::Real;
use crate::grid::Grid;
use crate::parallel::copy_field;
use crate::state::{Atmosphere, Flow, State, Step};

/// The part of the time step that a stage covers, and the weight of its own slow tendencies against those it inherits.
#[derive(Clone, Copy)]
pub struct StageRule {
    pub fraction: Real,
    pub weight: Real,
}

/// The last are Shu and Osher's (1988). Written so, from the start of the step, they do not damp the fast waves.
pub fn stages(kind: RungeKuttaKind) -> &'static [StageRule] {
    const fn rule(fraction: Real, weight: Real) -> StageRule {
        StageRule { fraction, weight }
    }
    const PLAIN: [StageRule; 3] = [rule(1.0 / 3.0, 1.0), rule(0.5, 1.0), rule(1.0, 1.0)];
    const DIMINISHING: [StageRule; 3] = [rule(1.0, 1.0), rule(0.5, 0.5), rule(1.0, 2.0 / 3.0)];
    match kind {
        RungeKuttaKind::Euler => &PLAIN[2..],
        RungeKuttaKind::Midpoint => &PLAIN[1..],
        RungeKuttaKind::WickerSkamarock => &PLAIN,
        RungeKuttaKind::TotalVariationDiminishing => &DIMINISHING,
    }
}

pub struct RungeKutta {
    rules: &'static [StageRule],
    /// The state of the last stage.
    stage: Flow,
    /// The weighted slow tendencies, if the stages inherit any.
    mean: Option<Flow>,
    transport: Transport,
}

impl RungeKutta {
    pub(super) fn new(grid: &Grid, core: &Core, kind: RungeKuttaKind, air: &Atmosphere) -> Self {
        let rules = stages(kind);
        Self {
            rules,
            stage: Flow::zeros(grid),
            mean: rules.iter().any(|rule| rule.weight < 1.0).then(|| Flow::zeros(grid)),
            transport: Transport::new(grid, core.settings.transport, air.tracers.iter().count(), core.span),
        }
    }

    pub(super) fn advance(&mut self, core: &mut Core, step: Step, state: &mut State, tendencies: &mut Atmosphere) {
        let (Step { grid, halo, stopwatch, number }, State { air, latent_heating, .. }) = (step, state);
        // The last step's heating stands in for this step's, which the microphysics is about to find.
        let heats = core.settings.latent_heat_forcing && core.settings.is_moving;
        if self.rules.len() == 1 || !core.settings.is_moving {
            self.stage
                .fields_mut()
                .into_iter()
                .zip(air.flow.fields())
                .for_each(|(copy, field)| copy_field(copy, field));
        }
        if core.settings.is_moving {
            let sources = Sources { tracers: &air.tracers, heating: heats.then_some(latent_heating) };
            (0..self.rules.len())
                .for_each(|n| self.run_stage(core, step, n, &mut air.flow, (sources, &mut tendencies.flow)));
        } else {
            core.drift(step, &mut air.flow, (&self.stage, &air.tracers), &mut tendencies.flow);
        }
        self.transport.advance(grid, halo, core.carrier(&self.stage), &mut air.tracers, &tendencies.tracers, number);
        stopwatch.lap("Tracer transport");
    }

    /// The first stages leave their result in `self.stage`, and the last in `start`.
    fn run_stage(
        &mut self,
        core: &mut Core,
        step: Step,
        n: usize,
        start: &mut Flow,
        (sources, forcing): (Sources, &mut Flow),
    ) {
        let (StageRule { fraction, weight }, is_last) = (self.rules[n], n + 1 == self.rules.len());
        let (flow, advected, start, intact) = match is_last {
            true => (start, Some(&self.stage), None, &self.stage),
            false => (&mut self.stage, (n == 0).then_some(&*start), Some(&*start), &*start),
        };
        let (is_first, duration, mean) = (n == 0, fraction * core.span, self.mean.as_mut().map(|mean| (mean, weight)));
        core.stride(
            step,
            flow,
            Stride { advected, start, intact, duration, is_first, is_last, sources, forcing, mean, solver: None },
        );
    }
}
