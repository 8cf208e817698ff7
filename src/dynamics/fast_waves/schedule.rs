//! The order in which the rows take their small steps. Any order gives the same bits.
//!
//! A row's step needs only the pressure of its two neighbours from the step before. So all the steps of a stage follow
//! one [`Front`], each a row behind the last, and the fields come from memory once. Rows that would need a halo which
//! is not yet there wait until the front has passed: one more in each step, at the south and the north. With ranks to
//! the west or the east, all rows wait. Waiting rows step from the inside out, while their halos travel.

use std::ops::Range;

use super::{FastWaves, Setting};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::parallel::{Front, Halo, Seam, around};
use crate::state::Flow;

/// The small steps of one stage.
#[derive(Clone, Copy)]
pub struct SmallSteps {
    count: usize,
    /// Each step damps the divergence of the one before, and one more push may damp that of the last.
    pushes: usize,
    dt: Real,
    needs_factors: bool,
    all_rows_wait: bool,
}

impl SmallSteps {
    /// The rows by which the last push follows the front.
    pub fn depth(self) -> usize {
        self.pushes
    }

    /// The rows that are finished once the front has passed.
    pub fn finished_rows(self, grid: &Grid) -> Range<usize> {
        self.free_rows(grid, self.pushes - 1)
    }

    /// The rows that do not wait with step `n`.
    fn free_rows(self, grid: &Grid, n: usize) -> Range<usize> {
        let margins = grid.part.y.boundaries().map(|is_boundary| if is_boundary { 0 } else { n + 1 });
        if self.all_rows_wait { 0..0 } else { within(grid.part.y.interior(), margins) }
    }
}

fn within(rows: Range<usize>, [south, north]: [usize; 2]) -> Range<usize> {
    if south + north < rows.len() { rows.start + south..rows.end - north } else { 0..0 }
}

/// The faces to the south and the north of some `rows`. Each goes with the first of its two rows to take a step.
pub fn faces(rows: &Range<usize>) -> Range<usize> {
    if rows.is_empty() { 0..0 } else { rows.start - 1..rows.end }
}

impl FastWaves {
    /// The steps for `duration` seconds. The last is damped only `at_end_of_step`, since a stage's result serves for no
    /// more than the next slow tendencies.
    pub fn plan(&mut self, grid: &Grid, duration: Real, at_end_of_step: bool) -> SmallSteps {
        let count = (duration / self.longest_step).ceil() as usize;
        let dt = duration / count as Real;
        SmallSteps {
            count,
            pushes: count + usize::from(at_end_of_step),
            dt,
            needs_factors: self.prepared_step.replace(dt) != Some(dt),
            all_rows_wait: self.lid.is_some() || grid.part.decomposition.parts[0] > 1,
        }
    }

    /// Advances what can be, now that `flow` is at its start and the slow tendencies are there up to `front`.
    pub fn follow(&mut self, setting: Setting, halo: &Halo, flow: &mut Flow, steps: SmallSteps, front: Front) {
        let (grid, rows) = (setting.grid, front.of(setting.grid.part.y.interior()));
        if steps.needs_factors {
            self.factorise(setting, steps.dt, rows.clone());
        }
        self.begin(setting, flow, rows);
        for n in 0..steps.pushes {
            let (free, front) = (steps.free_rows(grid, n), front.behind(n + 1));
            halo.wrap(&mut self.pressures(), front.of(free.clone()), 1);
            self.step(setting, halo, flow, (steps, n), [front.of(free.clone()), front.of(faces(&free))]);
        }
    }

    /// Advances the rows that have waited. The halo columns of `flow` are left meaningless.
    pub fn catch_up(&mut self, setting: Setting, halo: &Halo, flow: &mut Flow, steps: SmallSteps) {
        let (grid, all) = (setting.grid, setting.grid.part.y.interior());
        if steps.needs_factors {
            self.prepare_lid(setting, halo, steps.dt);
        }
        // The inner rows work while the halos of the outer ones travel, and then the other way round.
        let margin = if grid.part.decomposition.parts[0] > 1 { all.len().div_ceil(4) } else { 1 };
        let margins = grid.part.y.boundaries().map(|is_boundary| if is_boundary && margin == 1 { 0 } else { margin });
        let inner = if self.lid.is_some() { 0..0 } else { within(all.clone(), margins) };
        let outer_seam = Seam { width: 1, rows: around(&all, &inner), has_lines: true };
        let inner_seam = |n| Seam { width: 1, rows: around(&inner, &steps.free_rows(grid, n)), has_lines: false };
        halo.exchange_during(&inner_seam(0), self, Self::pressures, |_| ());
        for n in 0..steps.pushes {
            let mut step = |waves: &mut Self, outer: &Range<usize>, inner: &Range<usize>| {
                for (rows, faces) in around(outer, inner).into_iter().zip(around(&faces(outer), &faces(inner))) {
                    waves.step(setting, halo, flow, (steps, n), [rows, faces]);
                }
            };
            let free = steps.free_rows(grid, n);
            halo.exchange_during(&outer_seam, self, Self::pressures, |waves| step(waves, &inner, &free));
            if n + 1 < steps.pushes && !inner.is_empty() {
                halo.exchange_during(&inner_seam(n + 1), self, Self::pressures, |waves| step(waves, &all, &inner));
            } else {
                step(self, &all, &inner);
            }
        }
    }

    fn step(
        &mut self,
        setting: Setting,
        halo: &Halo,
        flow: &mut Flow,
        (SmallSteps { count, dt, .. }, n): (SmallSteps, usize),
        [rows, faces]: [Range<usize>; 2],
    ) {
        self.push_wind(setting, flow, [rows.clone(), faces], [dt, if n < count { dt } else { 0.0 }]);
        if n < count && !rows.is_empty() {
            self.step_columns(setting, halo, flow, rows, [dt, if n + 1 < count { 1.0 } else { 0.0 }]);
        }
    }

    /// What a push needs of its neighbours.
    pub(super) fn pressures(&mut self) -> [Option<&mut Field>; 2] {
        [Some(&mut self.damped_pressure), self.is_sloping.then_some(&mut self.pressure_gradient)]
    }
}
