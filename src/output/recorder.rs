//! Keeps the state's accumulated: what the output needs from each step, or from a scheme's own constants.
//!
//! A run pays only for those that it asks for.

use std::mem::take;

use super::extremes::{self, combine};
use super::sources::instantaneous::{EXTREMES, KEPT_BY_THE_PHYSICS, TENDENCIES, changing};
use crate::config::Config;
use crate::config::diagnostics::Form;
use crate::config::output::Schedule;
use crate::config::physics::Turbulence;
use crate::config::run::RunSettings;
use crate::config::turbulence::Period;
use crate::diagnostics::budget::Cuboid;
use crate::diagnostics::divergence::WaterDivergence;
use crate::field::{Field, Real};
use crate::formats::catalogue;
use crate::grid::Grid;
use crate::parallel::for_each_slab;
use crate::physics::Radar;
use crate::physics::radiation::Sun;
use crate::physics::turbulence::Dissipation;
use crate::state::{Member, State, SunshineDuration};

/// The sun shines while its beam is stronger than this (W/m2); the WMO's definition.
const SUNSHINE: Real = 120.0;

pub struct Recorder {
    run: RunSettings,
    radar: Option<(Radar, Times)>,
    dissipation: Option<(Dissipation, Times)>,
    divergence: Option<WaterDivergence>,
    budget: Option<Cuboid>,
    /// In the order of the state's.
    tendencies: Vec<Times>,
}

/// When something is written.
struct Times(Vec<Schedule>);

impl Times {
    /// `None` if no group asks for any of the `names`.
    fn of(config: &Config, names: &[&str]) -> Option<Self> {
        let asking = config
            .output
            .streams
            .iter()
            .filter(|stream| stream.requests().any(|request| names.contains(&request.name.as_str())));
        let meteographs = config.diagnostics.iter().flat_map(|settings| &settings.meteographs);
        let long = meteographs.filter(|settings| settings.form == Form::Long && names.contains(&"DPSDT"));
        let schedules: Vec<_> = asking.map(|x| x.schedule.clone()).chain(long.map(|x| x.schedule.clone())).collect();
        (!schedules.is_empty()).then_some(Self(schedules))
    }

    fn has(&self, step: u64) -> bool {
        self.0.iter().any(|schedule| schedule.is_due(step))
    }
}

impl Recorder {
    /// Gives `state` the accumulated that `config` needs, as they are at the start.
    pub fn new(config: &Config, grid: &Grid, state: &mut State) -> Self {
        let times = |names: &[&str]| Times::of(config, names);
        let closure = match &config.physics.turbulence {
            Some(Turbulence::Eddies(settings)) => Some(settings),
            _ => None,
        };
        let mut recorder = Self {
            run: config.run,
            radar: times(&["DBZ", "DBZ_850", "DBZ_CMAX", "DBZ_CTMAX"])
                .map(|times| (Radar::new(grid, config.output.particles), times)),
            dissipation: (closure.zip(times(&["EDR"])))
                .map(|(settings, times)| (Dissipation::new(grid, settings, config.run.dt as Real), times)),
            divergence: times(&["TDIV_HUM"]).map(|_| WaterDivergence::new(grid)),
            budget: config.diagnostics.as_ref().and_then(|settings| settings.budget_box.clone()).map(Cuboid),
            tendencies: Vec::new(),
        };
        for (name, _) in TENDENCIES {
            if let Some(times) = times(&[name]).filter(|_| changing(name, grid, state).is_some()) {
                let levels = catalogue::named(name).levels.count(grid.nk, &grid.ground);
                state.accumulated.tendencies.0.push((name, Field::zeros(grid.part.shape(levels))));
                recorder.tendencies.push(times);
            }
        }
        let has_sunshine = state.radiation.is_some() && times(&["DURSUN", "DURSUN_M", "DURSUN_R"]).is_some();
        state.accumulated.sunshine = has_sunshine.then(|| SunshineDuration::initial(grid));
        state.accumulated.water_divergence = recorder.divergence.as_ref().map(|_| grid.surface_field());
        state.accumulated.reflectivity = recorder.radar.as_ref().map(|_| grid.layer_field());
        state.accumulated.dissipation = recorder.dissipation.as_ref().map(|_| grid.half_level_field());
        state.accumulated.budget = recorder.budget.as_ref().map(|cuboid| cuboid.begin(grid, state));
        recorder.look(|_| true, grid, state);
        let names = EXTREMES.iter().map(|row| row.0).filter(|name| !KEPT_BY_THE_PHYSICS.contains(name));
        state.accumulated.extremes = extremes::begin(names.filter(|name| times(&[name]).is_some()), grid, state);
        recorder
    }

    /// Goes on after `step` steps, once a restart file has filled the accumulated that it has.
    pub fn resume(&self, step: u64, grid: &Grid, state: &mut State) {
        let is_moved =
            |cuboid: &&Cuboid| state.accumulated.budget.as_ref().is_some_and(|sums| sums.bounds != cuboid.bounds());
        if let Some(cuboid) = self.budget.as_ref().filter(is_moved) {
            log::warn!("the box of l_integrals is not that of the restart file, so its budgets begin anew");
            state.accumulated.budget = Some(cuboid.begin(grid, state));
        }
        self.before_step(step + 1, grid, state);
    }

    /// Notes the values whose change in the coming step, the `step`th, is to be written.
    pub fn before_step(&self, step: u64, grid: &Grid, state: &mut State) {
        self.update_tendencies(step, grid, state, |_, present| present);
    }

    /// It must be called for every step.
    pub fn after_step(&mut self, step: u64, grid: &Grid, state: &mut State) {
        let dt = self.run.dt;
        self.update_tendencies(step, grid, state, |earlier, present| (present - earlier) / dt);
        self.look(|times| times.has(step), grid, state);
        self.count_sunshine(step, grid, state);
        if let (Some(divergence), Some(sum)) = (&mut self.divergence, &mut state.accumulated.water_divergence) {
            divergence.add(sum, grid, &state.air, dt);
        }
        if let (Some(cuboid), Some(mut sums)) = (&self.budget, state.accumulated.budget.take()) {
            cuboid.add_step(&mut sums, grid, state, dt);
            state.accumulated.budget = Some(sums);
        }
        let begin_anew = Period { steps: self.run.gust_period / dt }.starts_with(step as usize - 1);
        let mut kept = take(&mut state.accumulated.extremes);
        extremes::follow(&mut kept, begin_anew, grid, state);
        state.accumulated.extremes = kept;
    }

    fn update_tendencies(&self, step: u64, grid: &Grid, state: &mut State, new: impl Fn(f64, f64) -> f64 + Sync) {
        let mut kept = take(&mut state.accumulated.tendencies);
        for ((name, field), _) in kept.0.iter_mut().zip(&self.tendencies).filter(|(_, times)| times.has(step)) {
            combine(field, &changing(name, grid, state).expect("it was there at the start"), grid, &new);
        }
        state.accumulated.tendencies = kept;
    }

    /// Finds the reflectivity and the dissipation, if they are due.
    fn look(&mut self, is_due: impl Fn(&Times) -> bool, grid: &Grid, state: &mut State) {
        if let (Some((radar, times)), Some(reflectivity)) = (&mut self.radar, &mut state.accumulated.reflectivity)
            && (is_due(times) || state.accumulated.extremes.get("DBZ_CTMAX").is_some())
        {
            radar.scan(reflectivity, grid, &state.air);
        }
        if let Some((dissipation, _)) = self.dissipation.as_mut().filter(|(_, times)| is_due(times))
            && let Some(mut rate) = state.accumulated.dissipation.take()
        {
            dissipation.find(&mut rate, grid, state);
            state.accumulated.dissipation = Some(rate);
        }
    }

    fn count_sunshine(&self, step: u64, grid: &Grid, state: &mut State) {
        let (Some(sums), Some(radiation)) = (&mut state.accumulated.sunshine, &state.radiation) else { return };
        let (dt, fluxes) = (self.run.dt, &radiation.fluxes);
        let irradiance = Sun::at(self.run.start, (step as f64 - 0.5) * dt).irradiance;
        for_each_slab(grid.part.y.owned(), sums.fields_mut(), |j, [sunshine, daylight]| {
            let (direct, incoming) = (fluxes.direct.slab(j), fluxes.incoming.slab(j));
            for i in grid.part.x.owned().filter(|&i| incoming[i] > 0.0) {
                daylight[i] += dt;
                sunshine[i] += if irradiance * direct[i] > SUNSHINE * incoming[i] { dt } else { 0.0 };
            }
        });
    }
}
