//! Tiedtke's (1989) mass-flux convection, and its shallow form. `docs/science/convection.md` has the equations.

mod closure;
mod column;
mod downdraught;
mod environment;
mod feedback;
mod forcing;
#[cfg(test)]
mod tests;
mod trigger;
mod updraught;

use column::Column;
use environment::Forcing;
use forcing::{Supply, smooth_row};

use crate::config::convection::ConvectionSettings;
use crate::field::{Lanes, Real};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::{PerThread, for_each_slab, for_each_slab_with};
use crate::physics::Pace;
use crate::state::{Atmosphere, Convection, ConvectionRow, LEAST_LAND, Species, State, Step};

pub struct MassFluxScheme {
    settings: ConvectionSettings,
    pace: Pace,
    supply: Supply,
    /// With slabs for the three smoothed forcings and the moisture.
    scratch: PerThread<(Column, [Vec<Real>; 4])>,
}

impl MassFluxScheme {
    pub fn new(grid: &Grid, settings: ConvectionSettings, pace: Pace) -> Self {
        let scratch = PerThread::new(|| (Column::new(grid.nk), std::array::from_fn(|_| grid.scratch_slab())));
        Self { settings, pace, supply: Supply::new(grid), scratch }
    }

    /// Call it after the turbulence has its state.
    pub fn initialise(&self, grid: &Grid, state: &mut State) {
        state.convection = Some(Convection::zeros(grid, self.settings.shallow_only));
        if let Some(turbulence) = state.turbulence.as_mut().filter(|_| self.settings.makes_tke) {
            turbulence.extra_source.get_or_insert_with(|| grid.half_level_field());
        }
    }

    /// Adds to `tendencies`, whose water must have only those of the turbulence so far.
    pub fn add_tendencies(&mut self, step: Step, state: &mut State, tendencies: &mut Atmosphere) {
        let grid = step.grid;
        if (step.number as u64).is_multiple_of(self.settings.update_steps) {
            self.supply.update(step, state, tendencies);
            self.update(step, state);
        }
        let (State { convection: Some(held), precipitation, turbulence, .. }, rows) = (state, grid.part.y.interior())
        else {
            return;
        };
        let flow = &mut tendencies.flow;
        let water = tendencies.tracers.pick([Species::Vapour, Species::Cloud, Species::Ice]);
        for_each_slab(rows.clone(), ([&mut flow.u, &mut flow.v, &mut flow.t], water), |j, ([u, v, t], water)| {
            [held.u.slab(j), &held.u.slab(j)[1..]].into_iter().for_each(|side| add_scaled(u, 0.5, side));
            [held.v.slab(j), held.v.slab(j + 1)].into_iter().for_each(|side| add_scaled(v, 0.5, side));
            add_scaled(t, 1.0, held.t.slab(j));
            for (rate, held) in water.into_iter().zip([&held.vapour, &held.cloud, &held.ice]) {
                rate.into_iter().for_each(|rate| add_scaled(rate, 1.0, held.slab(j)));
            }
        });
        for (gauge, rate) in
            [(&mut precipitation.convective_rain, &held.rain), (&mut precipitation.convective_snow, &held.snow)]
        {
            gauge.rate.values_mut().copy_from_slice(rate.values());
            gauge.collect(grid, self.pace.dt);
        }
        held.record_extent(self.settings.instant_extent);
        if let Some(turbulence) = turbulence {
            let source = turbulence.extra_source.as_mut().filter(|_| self.settings.makes_tke);
            for_each_slab(rows, (&mut turbulence.extremes.gust, source), |j, (gust, source)| {
                gust.iter_mut().zip(held.gust.slab(j)).for_each(|(strongest, gust)| *strongest = strongest.max(*gust));
                source.into_iter().for_each(|source| add_scaled(source, 1.0, held.work.slab(j)));
            });
        }
    }

    fn update(&mut self, Step { grid, halo, .. }: Step, state: &mut State) {
        let (State { air, surface, convection: Some(held), .. }, settings) = (state, &self.settings) else { return };
        let period = self.pace.held_for(settings.update_steps);
        let forcings = [&self.supply.advection, &self.supply.turbulence, &air.flow.w];
        for_each_slab_with(
            grid.part.y.interior(),
            held.results_mut(),
            &mut self.scratch,
            |j, mut slabs, (column, scratch)| {
                slabs.iter_mut().for_each(|slab| slab.fill(0.0));
                let (mut row, [smoothed @ .., moisture]) = (ConvectionRow::from(slabs), scratch);
                air.tracers.moisture(j, moisture);
                if settings.smooth_forcing {
                    smoothed.iter_mut().zip(forcings).for_each(|(smooth, field)| smooth_row(smooth, field, grid, j));
                }
                let [advection, turbulence, w] =
                    [0, 1, 2].map(|n| if settings.smooth_forcing { &smoothed[n][..] } else { forcings[n].slab(j) });
                for block in column::blocks(grid) {
                    environment::read(
                        &mut column.layers,
                        block,
                        grid,
                        air,
                        Forcing { advection, turbulence, w, moisture },
                        j,
                    );
                    let is_land = !Lanes::from(LEAST_LAND).exceeds(block.load(surface.land_fraction.slab(j), 0));
                    if let Some(found) = column.convect(settings, is_land, period) {
                        column::store(&mut row, block, column, &found, block.load(grid.hhl.slab(j), grid.nk), settings);
                    }
                }
            },
        );
        halo.exchange(&mut [&mut held.u, &mut held.v, &mut held.cover], 1);
    }
}
