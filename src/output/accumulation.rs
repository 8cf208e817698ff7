//! Updates the accumulated diagnostics: extremes, tendencies, sunshine duration, budgets and radar reflectivity.
//!
//! Only those that the output requests are computed.

use std::mem::take;

use super::extremes::{self, combine};
use super::sources::instantaneous::{
    EXTREMES_OF_THE_TURBULENCE, TENDENCIES, Tendency, differenced_field, extreme_names,
};
use crate::config::Config;
use crate::config::diagnostics::MeteographForm;
use crate::config::output::Schedule;
use crate::config::physics::Turbulence;
use crate::config::run::RunSettings;
use crate::config::turbulence::ResetPeriod;
use crate::diagnostics::budget::BudgetBox;
use crate::diagnostics::divergence::WaterDivergence;
use crate::field::{Field, Real};
use crate::formats::catalogue;
use crate::grid::Grid;
use crate::parallel::for_each_slab;
use crate::physics::Radar;
use crate::physics::radiation::Sun;
use crate::physics::turbulence::Dissipation;
use crate::state::{Member, State, SunshineDuration};

/// Sunshine is counted while the direct normal irradiance exceeds this (W/m²); the WMO's definition.
const SUNSHINE_THRESHOLD: Real = 120.0;

pub struct Accumulator {
    run: RunSettings,
    radar: Option<(Radar, OutputTimes)>,
    dissipation: Option<(Dissipation, OutputTimes)>,
    divergence: Option<WaterDivergence>,
    budget: Option<BudgetBox>,
    /// The output times of each tendency, in the order of `state.accumulated.tendencies`.
    tendencies: Vec<OutputTimes>,
}

/// The schedules of all output that has a diagnostic.
struct OutputTimes(Vec<Schedule>);

impl OutputTimes {
    /// `None` if no group asks for any of the `names`.
    fn of(config: &Config, names: &[&str]) -> Option<Self> {
        let requesting = config
            .output
            .streams
            .iter()
            .filter(|stream| stream.requests().any(|request| names.contains(&request.name.as_str())));
        let meteographs = config.diagnostics.iter().flat_map(|settings| &settings.meteographs);
        let long = meteographs.filter(|settings| settings.form == MeteographForm::Long && names.contains(&"DPSDT"));
        let schedules: Vec<_> =
            requesting.map(|x| x.schedule.clone()).chain(long.map(|x| x.schedule.clone())).collect();
        (!schedules.is_empty()).then_some(Self(schedules))
    }

    fn has(&self, step: u64) -> bool {
        self.0.iter().any(|schedule| schedule.is_due(step))
    }
}

impl Accumulator {
    /// Gives `state` the diagnostics that `config` needs, as they are at the start.
    pub fn new(config: &Config, grid: &Grid, state: &mut State) -> Self {
        let times = |names: &[&str]| OutputTimes::of(config, names);
        let closure = match &config.physics.turbulence {
            Some(Turbulence::Closure(settings)) => Some(settings),
            _ => None,
        };
        let mut accumulator = Self {
            run: config.run,
            radar: times(&["DBZ", "DBZ_850", "DBZ_CMAX", "DBZ_CTMAX"])
                .map(|times| (Radar::new(grid, config.output.particles), times)),
            dissipation: (closure.zip(times(&["EDR"])))
                .map(|(settings, times)| (Dissipation::new(grid, settings, config.run.dt as Real), times)),
            divergence: times(&["TDIV_HUM"]).map(|_| WaterDivergence::new(grid)),
            budget: config.diagnostics.as_ref().and_then(|settings| settings.budget_box.clone()).map(BudgetBox::new),
            tendencies: Vec::new(),
        };
        for Tendency { name, .. } in TENDENCIES {
            if let Some(times) = times(&[name]).filter(|_| differenced_field(name, grid, state).is_some()) {
                let levels = catalogue::named(name).levels.count(grid.nk, &grid.ground);
                state.accumulated.tendencies.0.push((name, Field::zeros(grid.part.shape(levels))));
                accumulator.tendencies.push(times);
            }
        }
        let has_sunshine = state.radiation.is_some() && times(&["DURSUN", "DURSUN_M", "DURSUN_R"]).is_some();
        state.accumulated.sunshine = has_sunshine.then(|| SunshineDuration::initial(grid));
        state.accumulated.water_divergence = accumulator.divergence.as_ref().map(|_| grid.surface_field());
        state.accumulated.reflectivity = accumulator.radar.as_ref().map(|_| grid.layer_field());
        state.accumulated.dissipation = accumulator.dissipation.as_ref().map(|_| grid.half_level_field());
        state.accumulated.budget = accumulator.budget.as_ref().map(|budget_box| budget_box.begin(grid, state));
        accumulator.update_reflectivity_and_dissipation(|_| true, grid, state);
        let names = extreme_names().filter(|name| !EXTREMES_OF_THE_TURBULENCE.contains(name));
        state.accumulated.extremes = extremes::begin(names.filter(|name| times(&[name]).is_some()), grid, state);
        accumulator
    }

    /// Resumes after `step` steps, once the restart file has filled the diagnostics that it has.
    pub fn resume(&self, step: u64, grid: &Grid, state: &mut State) {
        let is_moved = |budget_box: &&BudgetBox| {
            state.accumulated.budget.as_ref().is_some_and(|sums| sums.bounds != budget_box.bounds())
        };
        if let Some(budget_box) = self.budget.as_ref().filter(is_moved) {
            log::warn!("the box of l_integrals is not that of the restart file, so its budgets begin anew");
            state.accumulated.budget = Some(budget_box.begin(grid, state));
        }
        self.before_step(step + 1, grid, state);
    }

    /// Stores the fields whose tendency over the coming step, number `step`, is to be written.
    pub fn before_step(&self, step: u64, grid: &Grid, state: &mut State) {
        self.update_tendencies(step, grid, state, |_, present| present);
    }

    /// It must be called for every step.
    pub fn after_step(&mut self, step: u64, grid: &Grid, state: &mut State) {
        let dt = self.run.dt;
        self.update_tendencies(step, grid, state, |earlier, present| (present - earlier) / dt);
        self.update_reflectivity_and_dissipation(|times| times.has(step), grid, state);
        self.accumulate_sunshine(step, grid, state);
        if let (Some(divergence), Some(sum)) = (&mut self.divergence, &mut state.accumulated.water_divergence) {
            divergence.add(sum, grid, &state.air, dt);
        }
        if let (Some(budget_box), Some(mut sums)) = (&self.budget, state.accumulated.budget.take()) {
            budget_box.add_step(&mut sums, grid, state, dt);
            state.accumulated.budget = Some(sums);
        }
        let is_reset = ResetPeriod { steps: self.run.gust_period / dt }.starts_with(step as usize - 1);
        let mut fields = take(&mut state.accumulated.extremes);
        extremes::update(&mut fields, is_reset, grid, state);
        state.accumulated.extremes = fields;
    }

    fn update_tendencies(&self, step: u64, grid: &Grid, state: &mut State, new: impl Fn(f64, f64) -> f64 + Sync) {
        let mut fields = take(&mut state.accumulated.tendencies);
        for ((name, field), _) in fields.0.iter_mut().zip(&self.tendencies).filter(|(_, times)| times.has(step)) {
            combine(field, &differenced_field(name, grid, state).expect("it was there at the start"), grid, &new);
        }
        state.accumulated.tendencies = fields;
    }

    fn update_reflectivity_and_dissipation(
        &mut self,
        is_due: impl Fn(&OutputTimes) -> bool,
        grid: &Grid,
        state: &mut State,
    ) {
        if let (Some((radar, times)), Some(reflectivity)) = (&mut self.radar, &mut state.accumulated.reflectivity)
            && (is_due(times) || state.accumulated.extremes.get("DBZ_CTMAX").is_some())
        {
            radar.find_reflectivity(reflectivity, grid, &state.air);
        }
        if let Some((dissipation, _)) = self.dissipation.as_mut().filter(|(_, times)| is_due(times))
            && let Some(mut rate) = state.accumulated.dissipation.take()
        {
            dissipation.find(&mut rate, grid, state);
            state.accumulated.dissipation = Some(rate);
        }
    }

    fn accumulate_sunshine(&self, step: u64, grid: &Grid, state: &mut State) {
        let (Some(sums), Some(radiation)) = (&mut state.accumulated.sunshine, &state.radiation) else { return };
        let (dt, fluxes) = (self.run.dt, &radiation.fluxes);
        let irradiance = Sun::at(self.run.start, (step as f64 - 0.5) * dt).irradiance;
        for_each_slab(grid.part.y.owned(), sums.fields_mut(), |j, [sunshine, daylight]| {
            let (direct, incoming) = (fluxes.direct.slab(j), fluxes.incoming.slab(j));
            for i in grid.part.x.owned().filter(|&i| incoming[i] > 0.0) {
                daylight[i] += dt;
                sunshine[i] += if irradiance * direct[i] > SUNSHINE_THRESHOLD * incoming[i] { dt } else { 0.0 };
            }
        });
    }
}
