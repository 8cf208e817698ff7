//! Cumulus convection: when the scheme is called, and how its tendencies, precipitation, gusts and TKE are applied.
//!
//! Each scheme is a folder that implements [`ConvectionScheme`] or [`blocks::BlockScheme`], and an arm
//! of [`Cumulus::new`].

mod bechtold;
mod blocks;
mod conserved;
mod environment;
mod forcing;
mod results;
mod saturation;
mod showers;
#[cfg(test)]
mod tests;
mod tiedtke;

use bechtold::Bechtold;
use blocks::Blockwise;
use tiedtke::Tiedtke;

use crate::config::convection::{ConvectionChoice, ConvectionSettings};
use crate::field::Real;
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::for_each_slab;
use crate::physics::TimeSteps;
use crate::state::{Atmosphere, Convection, Member, Species, State, Step};

trait ConvectionScheme {
    /// Whether it has shallow clouds only. `HBAS_SC` and `HTOP_SC` are written for such a scheme.
    fn is_shallow(&self) -> bool {
        false
    }

    /// Sets the interior of the `results`, which hold those of the last call. They are applied until the next call.
    fn update(&mut self, step: Step, input: ConvectionInput, results: &mut Convection);
}

#[derive(Clone, Copy)]
struct ConvectionInput<'a> {
    /// Without its `convection`.
    state: &'a State,
    /// Those of turbulence and radiation.
    tendencies: &'a Atmosphere,
    /// The longest time (s) for which the tendencies will act.
    period: Real,
}

pub struct Cumulus {
    scheme: Box<dyn ConvectionScheme>,
    settings: ConvectionSettings,
    time_steps: TimeSteps,
}

impl Cumulus {
    pub fn new(grid: &Grid, settings: ConvectionSettings, time_steps: TimeSteps) -> Self {
        let smooth = settings.smooth_forcing;
        let scheme: Box<dyn ConvectionScheme> = match settings.scheme {
            ConvectionChoice::Tiedtke(own) => Box::new(Blockwise::new(grid, Tiedtke(own), smooth)),
            ConvectionChoice::Bechtold(own) => Box::new(Blockwise::new(grid, Bechtold::new(grid, own), smooth)),
        };
        Self { scheme, settings, time_steps }
    }

    /// Call it after the turbulence has its state.
    pub fn initialise(&self, grid: &Grid, state: &mut State) {
        state.convection = Some(Convection { is_shallow: self.scheme.is_shallow(), ..Convection::initial(grid) });
        if let Some(turbulence) = state.turbulence.as_mut().filter(|_| self.settings.produces_tke) {
            turbulence.tke_source.get_or_insert_with(|| grid.half_level_field());
        }
    }

    /// Adds to `tendencies`, which must be those of turbulence and radiation.
    pub fn add_tendencies(&mut self, step: Step, state: &mut State, tendencies: &mut Atmosphere) {
        let grid = step.grid;
        if (step.number as u64).is_multiple_of(self.settings.update_steps) {
            self.update(step, state, tendencies);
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
            gauge.accumulate(grid, self.time_steps.dt);
        }
        held.record_extent(self.settings.instant_extent);
        if let Some(turbulence) = turbulence {
            let source = turbulence.tke_source.as_mut().filter(|_| self.settings.produces_tke);
            for_each_slab(rows, (&mut turbulence.extremes.gust, source), |j, (gust, source)| {
                gust.iter_mut().zip(held.gust.slab(j)).for_each(|(strongest, gust)| *strongest = strongest.max(*gust));
                source.into_iter().for_each(|source| add_scaled(source, 1.0, held.tke_production.slab(j)));
            });
        }
    }

    fn update(&mut self, step: Step, state: &mut State, tendencies: &Atmosphere) {
        let Some(mut results) = state.convection.take() else { return };
        let period = self.time_steps.held_for(self.settings.update_steps);
        self.scheme.update(step, ConvectionInput { state, tendencies, period }, &mut results);
        step.halo.exchange(&mut [&mut results.u, &mut results.v, &mut results.cover], 1);
        state.convection = Some(results);
    }
}
