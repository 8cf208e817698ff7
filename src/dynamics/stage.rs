//! One time-split stage, from which every core is built: the slow tendencies are evaluated for one state, and the fast
//! waves are integrated with them from another. A Runge-Kutta step has up to three stages, and a leapfrog step has one.
//!
//! A stage is one sweep through the rows, in which each pass follows the previous one as closely as its stencil allows.

use std::ops::Range;

use super::advection::{AdvectionStage, REACH};
use super::fast_waves::{AcousticCoefficients, SemiImplicit, StageInputs};
use super::transport::TransportFlow;
use super::{SharedOperators, forcing, pressure_gradient_correction};
use crate::field::{Field, Real};
use crate::math::{add_scaled, lerp};
use crate::parallel::{Axis, Wavefront, around, for_each_slab, for_each_slab_with};
use crate::state::{Flow, Step, Tracers};

/// The numbers of rows by which the slow tendencies, and the fast waves, lag the acoustic coefficients and the
/// contravariant vertical velocity.
const SLOW_LAG: usize = 1;
const FAST_LAG: usize = SLOW_LAG + REACH;

pub struct Stage<'a> {
    /// The state for which the slow tendencies are evaluated. `None` means the advanced flow, as it is on entry.
    pub advected: Option<&'a Flow>,
    /// The state from which the fast waves start. `None` has the same meaning.
    pub start: Option<&'a Flow>,
    /// A state whose boundary lines are those of the start of the time step.
    pub boundary_values: &'a Flow,
    pub duration: Real,
    /// The first stage of a step adds the dynamical terms to `forcing`, using `sources`.
    pub is_first: bool,
    pub is_last: bool,
    pub sources: ForcingSources<'a>,
    pub forcing: &'a mut Flow,
    /// For a scheme that applies a weighted mean of the slow tendencies of its stages.
    pub mean: Option<MeanTendencies<'a>>,
    pub solver: Option<&'a mut SemiImplicit>,
}

/// The running mean of the slow tendencies, and the weight of this stage in it.
pub struct MeanTendencies<'a> {
    pub tendencies: &'a mut Flow,
    pub weight: Real,
}

/// What the forcing of a step needs beside the flow.
#[derive(Clone, Copy)]
pub struct ForcingSources<'a> {
    pub tracers: &'a Tracers,
    /// Latent heating (K) that is applied as a forcing through the step, and subtracted again at its end.
    pub heating: Option<&'a Field>,
}

impl SharedOperators {
    /// Advances `flow`, and leaves its boundary lines and its halo valid.
    pub(super) fn run_stage(&mut self, step: Step, flow: &mut Flow, mut stage: Stage) {
        let Step { grid, halo, stopwatch, .. } = step;
        let boundary_values = stage.boundary_values;
        if stage.is_first {
            self.fast_waves.invalidate_factors();
        }
        self.advection.prepare(grid, stage.advected.unwrap_or(flow));
        let steps = self.fast_waves.plan(grid, stage.duration, stage.is_last);
        let finished = if stage.solver.is_some() { 0..0 } else { steps.finished_rows(grid) };
        let heating = stage.sources.heating.filter(|_| stage.is_last);
        for front in Wavefront::sweep(grid.part.y.len, grid.nk * grid.ni, FAST_LAG + steps.depth()) {
            self.find_slow_tendencies(step, flow, &mut stage, front);
            let front = front.behind(FAST_LAG);
            if let Some(start) = stage.start {
                for_each_slab(front.of(grid.part.y.all()), flow.fields_mut(), |j, slabs| {
                    slabs.into_iter().zip(start.fields()).for_each(|(slab, start)| slab.copy_from_slice(start.slab(j)));
                });
            }
            if stage.solver.is_none() {
                let slow = stage.mean.as_ref().map_or(&self.slow, |mean| mean.tendencies);
                let inputs = StageInputs { grid, metrics: &self.metrics, acoustic: &self.acoustic, slow };
                self.fast_waves.advance_behind_front(inputs, halo, flow, steps, front);
            }
            stopwatch.lap("Fast waves");
            let rows = front.behind(steps.depth()).of(finished.clone());
            subtract_heating(flow, heating, rows.clone());
            self.lines.reset_row_ends(grid, flow, boundary_values, rows);
            stopwatch.lap("Boundaries and halos");
        }
        let slow = stage.mean.map_or(&mut self.slow, |mean| mean.tendencies);
        halo.exchange_along(Axis::X, &mut [&mut slow.u], 1);
        halo.exchange_along(Axis::Y, &mut [&mut slow.v], 1);
        stopwatch.lap("Boundaries and halos");
        let inputs = StageInputs { grid, metrics: &self.metrics, acoustic: &self.acoustic, slow };
        match stage.solver {
            Some(solver) => solver.integrate(&mut self.fast_waves, inputs, halo, flow, stage.duration),
            None => self.fast_waves.advance_deferred_rows(inputs, halo, flow, steps),
        }
        stopwatch.lap("Fast waves");
        around(&grid.part.y.interior(), &finished).into_iter().for_each(|rows| subtract_heating(flow, heating, rows));
        self.lines.restore(grid, halo, flow, boundary_values, finished);
        stopwatch.lap("Boundaries and halos");
    }

    /// The step without advection and fast waves (`l_euler_dynamics = .FALSE.`): only `forcing` acts on `flow`. `wind`
    /// transports the tracers.
    pub(super) fn apply_forcing_only(
        &mut self,
        step: Step,
        flow: &mut Flow,
        wind: &Flow,
        tracers: &Tracers,
        forcing: &mut Flow,
    ) {
        let Step { grid, halo, stopwatch, .. } = step;
        self.add_forcing(step, wind, ForcingSources { tracers, heating: None }, forcing, Wavefront::WHOLE);
        self.metrics.contravariant_velocity(grid, wind, &mut self.w_contravariant, Wavefront::WHOLE);
        for_each_slab(grid.part.y.interior(), flow.fields_mut(), |j, slabs| {
            for (slab, rate) in slabs.into_iter().zip(self.nonzero_forcing(forcing)) {
                let Some(rate) = rate else { continue };
                for span in (rate.levels() - grid.nk..grid.nk).map(|k| grid.level(k)) {
                    add_scaled(span.write(slab), self.span, span.slice(rate.slab(j)));
                }
            }
        });
        self.lines.restore(grid, halo, flow, wind, 0..0);
        stopwatch.lap("Boundaries and halos");
    }

    /// The flow for the tracer transport. `flow` must be the state whose slow tendencies were evaluated last.
    pub(super) fn transport_flow<'a>(&'a self, flow: &'a Flow) -> TransportFlow<'a> {
        TransportFlow { wind: [&flow.u, &flow.v, &self.w_contravariant], specific_volume: &self.acoustic.volume }
    }

    /// The fields of `forcing` that can be non-zero. The others need not be read.
    fn nonzero_forcing<'a>(&self, forcing: &'a Flow) -> [Option<&'a Field>; 5] {
        let [u, v, w, t, _] = forcing.fields().map(Some);
        [u.filter(|_| self.is_wind_forced), v.filter(|_| self.is_wind_forced), w, t, None]
    }

    fn find_slow_tendencies(&mut self, step: Step, flow: &Flow, stage: &mut Stage, front: Wavefront) {
        let (grid, [advected, start]) = (step.grid, [stage.advected, stage.start].map(|other| other.unwrap_or(flow)));
        if stage.is_first {
            self.add_forcing(step, advected, stage.sources, stage.forcing, front);
        }
        self.metrics.contravariant_velocity(grid, advected, &mut self.w_contravariant, front);
        let (rows, is_first) = (front.behind(SLOW_LAG).of(grid.part.y.interior()), stage.is_first);
        let states = AdvectionStage {
            flow: advected,
            w_contravariant: &self.w_contravariant,
            start,
            duration: stage.duration,
            is_first,
        };
        let forcing = self.nonzero_forcing(stage.forcing);
        self.advection.tendencies(grid, &self.metrics, states, forcing, &mut self.slow, rows.clone());
        // Leapfrog evaluates the radiation condition at time level n - 1: upwind differences at level n are unstable.
        let radiating = if self.lags_damping { start } else { advected };
        self.lines.set_normal_wind_tendencies(grid, radiating, &mut self.slow, rows.clone());
        step.halo.wrap(&mut [&mut self.slow.u], rows.clone(), 1);
        if let Some(MeanTendencies { tendencies: mean, weight }) = stage.mean.as_mut().filter(|_| !rows.is_empty()) {
            let with_first_face = rows.start - usize::from(rows.start == grid.part.y.halo)..rows.end;
            for_each_slab(with_first_face, mean.fields_mut(), |j, slabs| {
                for (mean, slow) in slabs.into_iter().zip(self.slow.fields()) {
                    let mix = |(mean, &slow): (&mut Real, _)| {
                        *mean = if is_first { slow } else { lerp(*mean, slow, *weight) }
                    };
                    mean.iter_mut().zip(slow.slab(j)).for_each(mix);
                }
            });
        }
        step.stopwatch.lap("Advection");
    }

    /// Computes the acoustic coefficients, and adds to `forcing` the slow terms that are constant through the step.
    fn add_forcing(&mut self, step: Step, flow: &Flow, sources: ForcingSources, forcing: &mut Flow, front: Wavefront) {
        let (grid, settings, ForcingSources { tracers, heating }) = (step.grid, &self.settings, sources);
        let rows = front.of(grid.part.y.all());
        let fields = (self.acoustic.fields_mut(), &mut forcing.w);
        for_each_slab_with(rows, fields, &mut self.moisture, |j, ([p, t, volume], w), moisture| {
            tracers.virtual_increment(j, moisture);
            AcousticCoefficients::fill([p, t, volume], grid, flow, moisture, j);
            if settings.euler_dynamics && grid.part.y.interior().contains(&j) {
                forcing::add_buoyancy(w, moisture, grid, &self.metrics, [p, t], flow, j);
            }
        });
        // `slow.p` serves as scratch: a row of it is unused until the first stage has evaluated its tendencies.
        let (third, has_slopes) = (&mut self.slow.p, settings.euler_dynamics && grid.flat_half_levels <= grid.nk);
        if has_slopes {
            for_each_slab(front.of(grid.part.y.widened(1)), &mut *third, |j, third| {
                pressure_gradient_correction::third_derivative(third, grid, &self.acoustic, j)
            });
        }
        let rows = front.behind(SLOW_LAG).of(grid.part.y.interior());
        for_each_slab(rows, forcing.fields_mut(), |j, [u, v, w, t, _]| {
            if settings.geometry.rotating || settings.geometry.spherical {
                forcing::add_coriolis_and_curvature(u, v, grid, flow, j);
            }
            if settings.deep_coriolis || settings.deep_curvature {
                forcing::add_deep_atmosphere_terms([u, v, w], grid, flow, settings, j);
            }
            for (rate, axis) in [(u, Axis::X), (v, Axis::Y)].into_iter().filter(|_| has_slopes) {
                let fallback_mask = self.fast_waves.mahrer.as_ref().map(|mahrer| mahrer.fallback_mask(axis, j));
                pressure_gradient_correction::add_force(
                    rate,
                    [third, &self.metrics.layer_height],
                    fallback_mask,
                    grid,
                    axis,
                    j,
                );
            }
            heating.inspect(|heating| add_scaled(t, 1.0 / self.span, heating.slab(j)));
        });
        step.stopwatch.lap("Slow forcing");
    }
}

fn subtract_heating(flow: &mut Flow, heating: Option<&Field>, rows: Range<usize>) {
    if let Some(heating) = heating {
        for_each_slab(rows, &mut flow.t, |j, t| add_scaled(t, -1.0, heating.slab(j)));
    }
}
