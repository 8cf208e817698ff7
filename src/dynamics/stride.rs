//! What both time schemes are made of: the slow tendencies of one state, and the fast waves with them from another.
//!
//! All of it is one sweep through the rows, in which each pass follows the one before as closely as its stencil lets it.

use std::ops::Range;

use super::advection::{REACH, Stage};
use super::fast_waves::{Medium, SemiImplicit, Setting};
use super::transport::Carrier;
use super::{Core, forcing, pressure_curvature};
use crate::config::time_scheme::TimeScheme;
use crate::field::{Field, Real};
use crate::math::{add_scaled, lerp};
use crate::parallel::{Axis, Front, around, for_each_slab, for_each_slab_with};
use crate::state::{Flow, Step, Tracers};

/// The rows by which the slow tendencies follow the medium and the crossing speed, and by which the fast waves do.
const SLOW_LAG: usize = 1;
const FAST_LAG: usize = SLOW_LAG + REACH;

pub struct Stride<'a> {
    /// The state whose slow tendencies act, and that from which the fast waves start. `None` is the flow that is advanced,
    /// as it is beforehand.
    pub advected: Option<&'a Flow>,
    pub start: Option<&'a Flow>,
    /// It has the boundary lines of the step's start.
    pub intact: &'a Flow,
    pub duration: Real,
    /// The first stride of a step completes its `forcing` from the `sources`.
    pub is_first: bool,
    pub is_last: bool,
    pub sources: Sources<'a>,
    pub forcing: &'a mut Flow,
    /// The slow tendencies that act, if they are a running mean, and the weight of this stride's in it.
    pub mean: Option<(&'a mut Flow, Real)>,
    pub solver: Option<&'a mut SemiImplicit>,
}

/// What the forcing of a step needs beside the flow.
#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub tracers: &'a Tracers,
    /// A warming (K) that acts through the step, and is taken back at its end.
    pub heating: Option<&'a Field>,
}

impl Core {
    /// Advances `flow`, and leaves its boundary lines and its halo valid.
    pub(super) fn stride(&mut self, step: Step, flow: &mut Flow, mut stride: Stride) {
        let Step { grid, halo, stopwatch, .. } = step;
        let intact = stride.intact;
        if stride.is_first {
            self.waves.forget_medium();
        }
        self.advection.prepare(grid, stride.advected.unwrap_or(flow));
        let steps = self.waves.plan(grid, stride.duration, stride.is_last);
        let finished = if stride.solver.is_some() { 0..0 } else { steps.finished_rows(grid) };
        let heating = stride.sources.heating.filter(|_| stride.is_last);
        for front in Front::sweep(grid.part.y.len, grid.nk * grid.ni, FAST_LAG + steps.depth()) {
            self.find_slow_tendencies(step, flow, &mut stride, front);
            let front = front.behind(FAST_LAG);
            if let Some(start) = stride.start {
                for_each_slab(front.of(grid.part.y.all()), flow.fields_mut(), |j, slabs| {
                    slabs.into_iter().zip(start.fields()).for_each(|(slab, start)| slab.copy_from_slice(start.slab(j)));
                });
            }
            if stride.solver.is_none() {
                let slow = stride.mean.as_ref().map_or(&self.slow, |mean| mean.0);
                let setting = Setting { grid, slopes: &self.slopes, medium: &self.medium, slow };
                self.waves.follow(setting, halo, flow, steps, front);
            }
            stopwatch.lap("Fast waves");
            let rows = front.behind(steps.depth()).of(finished.clone());
            take_back(flow, heating, rows.clone());
            self.lines.restore_rows(grid, flow, intact, rows);
            stopwatch.lap("Boundaries and halos");
        }
        let slow = stride.mean.map_or(&mut self.slow, |mean| mean.0);
        halo.exchange_along(Axis::X, &mut [&mut slow.u], 1);
        halo.exchange_along(Axis::Y, &mut [&mut slow.v], 1);
        stopwatch.lap("Boundaries and halos");
        let setting = Setting { grid, slopes: &self.slopes, medium: &self.medium, slow };
        match stride.solver {
            Some(solver) => solver.integrate(&mut self.waves, setting, halo, flow, stride.duration),
            None => self.waves.catch_up(setting, halo, flow, steps),
        }
        stopwatch.lap("Fast waves");
        around(&grid.part.y.interior(), &finished).into_iter().for_each(|rows| take_back(flow, heating, rows));
        self.lines.restore(grid, halo, flow, intact, finished);
        stopwatch.lap("Boundaries and halos");
    }

    /// The step without advection and fast waves: `flow` feels its `forcing` alone. `carrier` is the wind of the tracers.
    pub(super) fn drift(
        &mut self,
        step: Step,
        flow: &mut Flow,
        (carrier, tracers): (&Flow, &Tracers),
        forcing: &mut Flow,
    ) {
        let Step { grid, halo, stopwatch, .. } = step;
        self.add_forcing(step, carrier, Sources { tracers, heating: None }, forcing, Front::WHOLE);
        self.slopes.crossing_speed(grid, carrier, &mut self.crossing, Front::WHOLE);
        for_each_slab(grid.part.y.interior(), flow.fields_mut(), |j, slabs| {
            for (slab, rate) in slabs.into_iter().zip(self.acting(forcing)) {
                let Some(rate) = rate else { continue };
                for span in (rate.levels() - grid.nk..grid.nk).map(|k| grid.level(k)) {
                    add_scaled(span.write(slab), self.span, span.slice(rate.slab(j)));
                }
            }
        });
        self.lines.restore(grid, halo, flow, carrier, 0..0);
        stopwatch.lap("Boundaries and halos");
    }

    /// The air of `flow`, whose tendencies were found last.
    pub(super) fn carrier<'a>(&'a self, flow: &'a Flow) -> Carrier<'a> {
        Carrier { wind: [&flow.u, &flow.v, &self.crossing], specific_volume: &self.medium.volume }
    }

    /// The fields of `forcing` that can be other than zero. The rest need not come from memory.
    fn acting<'a>(&self, forcing: &'a Flow) -> [Option<&'a Field>; 5] {
        let [u, v, w, t, _] = forcing.fields().map(Some);
        [u.filter(|_| self.is_wind_forced), v.filter(|_| self.is_wind_forced), w, t, None]
    }

    fn find_slow_tendencies(&mut self, step: Step, flow: &Flow, stride: &mut Stride, front: Front) {
        let (grid, [advected, start]) = (step.grid, [stride.advected, stride.start].map(|other| other.unwrap_or(flow)));
        if stride.is_first {
            self.add_forcing(step, advected, stride.sources, stride.forcing, front);
        }
        self.slopes.crossing_speed(grid, advected, &mut self.crossing, front);
        let (rows, is_first) = (front.behind(SLOW_LAG).of(grid.part.y.interior()), stride.is_first);
        let stage = Stage { flow: advected, crossing: &self.crossing, start, duration: stride.duration, is_first };
        let forcing = self.acting(stride.forcing);
        self.advection.tendencies(grid, &self.slopes, stage, forcing, &mut self.slow, rows.clone());
        // The radiation condition is upwind, and a leap over it would grow.
        let is_leap = matches!(self.settings.scheme, TimeScheme::Leapfrog { .. });
        self.lines.set_face_tendencies(grid, if is_leap { start } else { advected }, &mut self.slow, rows.clone());
        step.halo.wrap(&mut [&mut self.slow.u], rows.clone(), 1);
        if let Some((mean, weight)) = stride.mean.as_mut().filter(|_| !rows.is_empty()) {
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

    /// Fixes the medium of the fast waves, and adds to `forcing` the slow terms that hold for the whole step.
    fn add_forcing(&mut self, step: Step, flow: &Flow, sources: Sources, forcing: &mut Flow, front: Front) {
        let (grid, settings, Sources { tracers, heating }) = (step.grid, &self.settings, sources);
        let rows = front.of(grid.part.y.all());
        let fields = (self.medium.fields_mut(), &mut forcing.w);
        for_each_slab_with(rows, fields, &mut self.moisture, |j, ([p, t, volume], w), moisture| {
            tracers.moisture(j, moisture);
            Medium::fill([p, t, volume], grid, flow, moisture, j);
            if settings.is_moving && grid.part.y.interior().contains(&j) {
                forcing::add_buoyancy(w, moisture, grid, &self.slopes, [p, t], flow, j);
            }
        });
        // The slow tendencies of a row are free until its first are found.
        let (third, is_curved) = (&mut self.slow.p, settings.is_moving && grid.flat_half_levels <= grid.nk);
        if is_curved {
            for_each_slab(front.of(grid.part.y.widened(1)), &mut *third, |j, third| {
                pressure_curvature::third_derivative(third, grid, &self.medium, j)
            });
        }
        let rows = front.behind(SLOW_LAG).of(grid.part.y.interior());
        for_each_slab(rows, forcing.fields_mut(), |j, [u, v, w, t, _]| {
            if settings.geometry.rotating || settings.geometry.spherical {
                forcing::add_rotation(u, v, grid, flow, j);
            }
            if settings.deep_coriolis || settings.deep_curvature {
                forcing::add_deep_rotation([u, v, w], grid, flow, settings, j);
            }
            for (rate, axis) in [(u, Axis::X), (v, Axis::Y)].into_iter().filter(|_| is_curved) {
                let gaps = self.waves.level_surfaces.as_ref().map(|surfaces| surfaces.gaps(axis, j));
                pressure_curvature::add_force(rate, [third, &self.slopes.layer_height], gaps, grid, axis, j);
            }
            heating.inspect(|heating| add_scaled(t, 1.0 / self.span, heating.slab(j)));
        });
        step.stopwatch.lap("Slow forcing");
    }
}

fn take_back(flow: &mut Flow, heating: Option<&Field>, rows: Range<usize>) {
    if let Some(heating) = heating {
        for_each_slab(rows, &mut flow.t, |j, t| add_scaled(t, -1.0, heating.slab(j)));
    }
}
