//! The split-explicit Runge-Kutta step; Wicker and Skamarock (2002), Baldauf et al. (2011).
//!
//! Each stage finds the slow tendencies of the last stage's state, and then integrates the fast waves with them from
//! the start of the step. The tracers are moved once, by the wind at the middle of the step.

use super::{Core, Setting, Transport};
use crate::config::time_scheme::RungeKuttaKind;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{add_scaled, lerp};
use crate::parallel::for_each_slab;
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
        let add_heating = |t: &mut Field, factor: Real| {
            if heats {
                for_each_slab(grid.part.y.interior(), t, |j, t| add_scaled(t, factor, latent_heating.slab(j)));
            }
        };
        add_heating(&mut tendencies.flow.t, 1.0 / core.span);
        core.add_forcing(step, air, &mut tendencies.flow);
        if self.rules.len() == 1 || !core.settings.is_moving {
            copy(&mut self.stage, &air.flow, grid);
        }
        if core.settings.is_moving {
            (0..self.rules.len()).for_each(|stage| self.run_stage(core, step, stage, &mut air.flow, &tendencies.flow));
            add_heating(&mut air.flow.t, -1.0);
            core.lines.restore(grid, halo, &mut air.flow, &self.stage);
        } else {
            core.drift(step, &mut air.flow, &self.stage, &tendencies.flow);
        }
        stopwatch.lap("Boundaries and halos");
        self.transport.advance(grid, halo, core.carrier(&self.stage), &mut air.tracers, &tendencies.tracers, number);
        stopwatch.lap("Tracer transport");
    }

    /// The first stages leave their result in `self.stage`, and the last in `start`, without its halo.
    fn run_stage(&mut self, core: &mut Core, step: Step, stage: usize, start: &mut Flow, forcing: &Flow) {
        let (Step { grid, halo, stopwatch, .. }, StageRule { fraction, weight }) = (step, self.rules[stage]);
        let (is_first, is_last, duration) = (stage == 0, stage + 1 == self.rules.len(), fraction * core.span);
        core.find_slow_tendencies(
            step,
            [if is_first { start } else { &self.stage }, start],
            duration,
            is_first,
            forcing,
        );
        match &mut self.mean {
            Some(mean) if is_first => copy(mean, &core.slow, grid),
            Some(mean) => for_each_slab(grid.part.y.all(), mean.fields_mut(), |j, slabs| {
                for (mean, slow) in slabs.into_iter().zip(core.slow.fields()) {
                    mean.iter_mut().zip(slow.slab(j)).for_each(|(mean, &slow)| *mean = lerp(*mean, slow, weight));
                }
            }),
            None => {}
        }
        let slow = self.mean.as_ref().unwrap_or(&core.slow);
        let setting = Setting { grid, slopes: &core.slopes, medium: &core.medium, slow };
        if is_last {
            core.waves.integrate(setting, halo, start, duration, true);
            return stopwatch.lap("Fast waves");
        }
        copy(&mut self.stage, start, grid);
        core.waves.integrate(setting, halo, &mut self.stage, duration, false);
        stopwatch.lap("Fast waves");
        core.lines.restore(grid, halo, &mut self.stage, start);
        stopwatch.lap("Boundaries and halos");
    }
}

fn copy(copy: &mut Flow, original: &Flow, grid: &Grid) {
    for_each_slab(grid.part.y.all(), copy.fields_mut(), |j, slabs| {
        slabs.into_iter().zip(original.fields()).for_each(|(slab, original)| slab.copy_from_slice(original.slab(j)));
    });
}
