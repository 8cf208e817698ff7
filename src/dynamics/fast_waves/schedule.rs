//! Cache blocking of the small steps (wavefront or time skewing), and their overlap with halo exchanges. Any order of
//! the rows gives the same bits.
//!
//! A row's step needs only the pressure of its two neighbours from the previous step. So all small steps of a stage
//! follow one [`Wavefront`], each a row behind the last, and the fields are read from memory once. Rows that need a halo
//! which has not arrived are deferred until the front has passed: one more row in each step, at the south and at the
//! north. With ranks to the west or east, all rows are deferred. Deferred rows are advanced from the inside out, while
//! their halos are in transit.

use std::ops::Range;

use super::{FastWaves, StageInputs};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::parallel::{Halo, HaloRegion, Wavefront, around};
use crate::state::Flow;

/// The small steps of one stage.
#[derive(Clone, Copy)]
pub struct SmallSteps {
    count: usize,
    /// `count`, or one more: each wind update damps the divergence of the previous step, so the last step needs an
    /// extra one.
    wind_updates: usize,
    dt: Real,
    needs_factors: bool,
    defers_all_rows: bool,
}

/// The rows that one call advances: of the mass points and u, and of v.
struct StepRows {
    rows: Range<usize>,
    faces: Range<usize>,
}

impl SmallSteps {
    /// The number of rows by which the last wind update lags the front.
    pub fn depth(self) -> usize {
        self.wind_updates
    }

    /// The rows that are finished once the front has passed.
    pub fn finished_rows(self, grid: &Grid) -> Range<usize> {
        self.ready_rows(grid, self.wind_updates - 1)
    }

    /// The rows that are not deferred in small step `n`.
    fn ready_rows(self, grid: &Grid, n: usize) -> Range<usize> {
        let margins = grid.part.y.boundaries().map(|is_boundary| if is_boundary { 0 } else { n + 1 });
        if self.defers_all_rows { 0..0 } else { within(grid.part.y.interior(), margins) }
    }
}

fn within(rows: Range<usize>, [south, north]: [usize; 2]) -> Range<usize> {
    if south + north < rows.len() { rows.start + south..rows.end - north } else { 0..0 }
}

/// The v rows on both sides of `rows`. A face is updated with whichever of its two rows is advanced first.
pub fn faces(rows: &Range<usize>) -> Range<usize> {
    if rows.is_empty() { 0..0 } else { rows.start - 1..rows.end }
}

impl FastWaves {
    /// Divides `duration` (s) into small steps. The extra damping update is made only `at_end_of_step`, since the
    /// result of an earlier stage serves only to evaluate the next slow tendencies.
    pub fn plan(&mut self, grid: &Grid, duration: Real, at_end_of_step: bool) -> SmallSteps {
        let count = (duration / self.longest_step).ceil() as usize;
        let dt = duration / count as Real;
        SmallSteps {
            count,
            wind_updates: count + usize::from(at_end_of_step),
            dt,
            needs_factors: self.prepared_step.replace(dt) != Some(dt),
            defers_all_rows: self.lid.is_some() || grid.part.decomposition.parts[0] > 1,
        }
    }

    /// Advances the rows that are not deferred. Up to `front`, `flow` must hold the initial state and the slow
    /// tendencies must be known.
    pub fn advance_behind_front(
        &mut self,
        inputs: StageInputs,
        halo: &Halo,
        flow: &mut Flow,
        steps: SmallSteps,
        front: Wavefront,
    ) {
        let (grid, rows) = (inputs.grid, front.of(inputs.grid.part.y.interior()));
        if steps.needs_factors {
            self.factorise(inputs, steps.dt, rows.clone());
        }
        self.begin(inputs, flow, rows);
        for n in 0..steps.wind_updates {
            let (ready, front) = (steps.ready_rows(grid, n), front.behind(n + 1));
            halo.wrap(&mut self.pressures(), front.of(ready.clone()), 1);
            self.step(
                inputs,
                halo,
                flow,
                steps,
                n,
                StepRows { rows: front.of(ready.clone()), faces: front.of(faces(&ready)) },
            );
        }
    }

    /// Advances the deferred rows. The halo columns of `flow` are invalid afterwards.
    pub fn advance_deferred_rows(&mut self, inputs: StageInputs, halo: &Halo, flow: &mut Flow, steps: SmallSteps) {
        let (grid, all) = (inputs.grid, inputs.grid.part.y.interior());
        if steps.needs_factors {
            self.prepare_lid(inputs, halo, steps.dt);
        }
        // The inner rows are computed while the halos of the outer rows are in transit, and vice versa.
        let margin = if grid.part.decomposition.parts[0] > 1 { all.len().div_ceil(4) } else { 1 };
        let margins = grid.part.y.boundaries().map(|is_boundary| if is_boundary && margin == 1 { 0 } else { margin });
        let inner = if self.lid.is_some() { 0..0 } else { within(all.clone(), margins) };
        let outer_halo = HaloRegion { width: 1, rows: around(&all, &inner), has_south_and_north: true };
        let inner_halo =
            |n| HaloRegion { width: 1, rows: around(&inner, &steps.ready_rows(grid, n)), has_south_and_north: false };
        halo.exchange_during(&inner_halo(0), self, Self::pressures, |_| ());
        for n in 0..steps.wind_updates {
            let mut step = |waves: &mut Self, outer: &Range<usize>, inner: &Range<usize>| {
                for (rows, faces) in around(outer, inner).into_iter().zip(around(&faces(outer), &faces(inner))) {
                    waves.step(inputs, halo, flow, steps, n, StepRows { rows, faces });
                }
            };
            let ready = steps.ready_rows(grid, n);
            halo.exchange_during(&outer_halo, self, Self::pressures, |waves| step(waves, &inner, &ready));
            if n + 1 < steps.wind_updates && !inner.is_empty() {
                halo.exchange_during(&inner_halo(n + 1), self, Self::pressures, |waves| step(waves, &all, &inner));
            } else {
                step(self, &all, &inner);
            }
        }
    }

    fn step(
        &mut self,
        inputs: StageInputs,
        halo: &Halo,
        flow: &mut Flow,
        SmallSteps { count, dt, .. }: SmallSteps,
        n: usize,
        StepRows { rows, faces }: StepRows,
    ) {
        self.update_horizontal_wind(inputs, flow, rows.clone(), faces, dt, if n < count { dt } else { 0.0 });
        if n < count && !rows.is_empty() {
            self.step_columns(inputs, halo, flow, rows, dt, if n + 1 < count { 1.0 } else { 0.0 });
        }
    }

    /// The fields whose halo the wind update reads.
    pub(super) fn pressures(&mut self) -> [Option<&mut Field>; 2] {
        [Some(&mut self.damped_pressure), self.is_sloping.then_some(&mut self.pressure_gradient)]
    }
}
