//! The single-column model (SCM): the model's physics under the forcing of a DEPHY case. See `docs/guide/column.md`.

mod air;
mod budget;
mod forcing;
mod record;
mod setup;
mod surface;

use air::{ColumnLayer, at, set_profile};
use budget::TendencyBudget;
use forcing::ForcingProfiles;
use record::ColumnRecorder;

use crate::error::RunError;
use crate::field::{Real, wide};
use crate::formats::History;
use crate::grid::Grid;
use crate::input::dephy::DephyCase;
use crate::parallel::{Halo, Ranks};
use crate::physics::{Microphysics, Physics};
use crate::state::{Atmosphere, Species, State, Step};
use crate::timing::Stopwatch;

/// The maximum number of values of one profile variable that a run may record.
const MAX_HISTORY_VALUES: f64 = 4e6;

/// Times are in seconds, and heights in metres above the ground. All are positive.
#[derive(Clone, Debug)]
pub struct ColumnOptions {
    /// Each `GROUP.key=value`.
    pub sets: Vec<String>,
    pub dt: f64,
    /// `None` for the whole case.
    pub duration: Option<f64>,
    /// Between records.
    pub interval: f64,
    /// The half levels. If there are none, each layer is `stretch` times as thick as the one below, up to `top`.
    pub levels: Vec<f64>,
    pub lowest_layer: f64,
    pub stretch: f64,
    pub top: Option<f64>,
}

impl ColumnOptions {
    pub const DEFAULT: Self = Self {
        sets: Vec::new(),
        dt: 20.0,
        duration: None,
        interval: 900.0,
        levels: Vec::new(),
        lowest_layer: 10.0,
        stretch: 1.04,
        top: None,
    };
}

pub struct SingleColumnModel<'a> {
    case: &'a DephyCase,
    grid: Grid,
    state: State,
    /// The layers of `state`, from the top down: now, and at the start.
    layers: Vec<ColumnLayer>,
    initial_layers: Vec<ColumnLayer>,
    tendencies: Atmosphere,
    physics: Physics,
    microphysics: Microphysics,
    large_scale: ForcingProfiles,
    budget: TendencyBudget,
    options: &'a ColumnOptions,
    steps: usize,
    steps_between_records: usize,
}

impl<'a> SingleColumnModel<'a> {
    /// Checks all that can be checked before the first step.
    pub fn new(case: &'a DephyCase, options: &'a ColumnOptions) -> Result<Self, String> {
        let (dt, duration) = (options.dt, options.duration.unwrap_or(case.duration));
        if duration > case.duration || dt > duration {
            let hours = case.duration / 3600.0;
            return Err(format!("the run must last from one step of {dt} s to the {hours} h that the case has"));
        }
        let config = setup::configure(case, options)?;
        config.warnings.iter().for_each(|warning| log::warn!("{warning}"));
        let levels = setup::half_levels(case, options, config.physics.radiation.is_some())?;
        let (steps, steps_between_records) = ((duration / dt).round(), (options.interval / dt).round().max(1.0));
        if steps / steps_between_records * levels.len() as f64 > MAX_HISTORY_VALUES || steps > f64::from(i32::MAX) {
            return Err("the run has too many steps or records; raise --dt or --every".into());
        }
        let (grid, species) = (setup::grid(case, &levels)?, config.physics.water.tracers());
        let layers: Vec<_> = setup::initial_layers(&case.sounding, &levels).into_iter().rev().collect();
        let air = setup::initial_air(&grid, &case.sounding, &layers, species)?;
        let mut state = State::new(&grid, air, surface::bare_surface(&grid, &case.surface_forcing));
        surface::prescribe(
            &mut state.surface,
            &case.surface_forcing,
            0.0,
            &layers[grid.nk - 1],
            case.sounding.pressure,
        );

        let mut microphysics = Microphysics::new(&grid, true, config.physics.microphysics, dt as Real);
        microphysics.initialise(&grid, &mut state, &[Species::Vapour, Species::Cloud, Species::Ice]);
        let mut physics = Physics::new(&grid, &config.physics, dt as Real);
        physics.initialise(&grid, &mut state);
        if let Some(turbulence) = &mut state.turbulence {
            let given =
                |k: usize| (2.0 * setup::value_or_zero(&case.sounding.tke, layers[k.min(grid.nk - 1)].level)).sqrt();
            set_profile(&mut turbulence.closure.q, |k, own| own.max(given(k)));
        }
        Ok(Self {
            tendencies: Atmosphere::zeros(&grid, &physics.forced_species(species)),
            large_scale: ForcingProfiles::new(case, &layers, dt),
            budget: TendencyBudget::new(grid.nk, dt),
            initial_layers: layers.clone(),
            steps: steps as usize,
            steps_between_records: steps_between_records as usize,
            case,
            grid,
            state,
            layers,
            physics,
            microphysics,
            options,
        })
    }

    pub fn summary(&self) -> String {
        let (layers, top) = (self.grid.nk, self.grid.hhl[at(0)]);
        format!("{layers} layers up to {top:.0} m, {} steps of {} s", self.steps, self.options.dt)
    }

    pub fn run(mut self) -> Result<History, RunError> {
        let mut recorder = ColumnRecorder::new(History {
            title: self.case.name.clone(),
            start: self.case.start,
            settings: [&[self.summary()], &self.options.sets[..]].concat().join("; "),
            times: Vec::new(),
            heights: self.layers.iter().rev().map(|layer| layer.level.height).collect(),
            variables: Vec::new(),
        });
        recorder.record(0.0, &self.state, &self.layers, &mut self.budget);
        let (ranks, stopwatch) = (Ranks::single(), Stopwatch::start());
        let halo = Halo::new(&ranks, self.grid.part);
        for done in 1..=self.steps {
            let time = done as f64 * self.options.dt;
            self.step(done - 1, &halo, &stopwatch).map_err(|finding| {
                RunError::Failed(format!("the column broke down at +{:.2} h: {finding}; lower --dt", time / 3600.0))
            })?;
            recorder.sample(&self.state, &self.layers);
            if done % self.steps_between_records == 0 || done == self.steps {
                recorder.record(time, &self.state, &self.layers, &mut self.budget);
            }
        }
        Ok(recorder.history)
    }

    /// The model's step, with the forcing in place of the dynamics.
    fn step(&mut self, number: usize, halo: &Halo, stopwatch: &Stopwatch) -> Result<(), String> {
        let Self { case, grid, state, layers, budget, microphysics, .. } = self;
        let (step, time) = (Step { grid, halo, stopwatch, number }, (number as f64 + 0.5) * self.options.dt);
        let pressure = case.forcing.pressure.as_ref().map_or(case.sounding.pressure, |series| series.at(time));
        let pressure_ratio = pressure / case.sounding.pressure;
        set_profile(&mut state.air.flow.p, |k, _| {
            pressure_ratio * self.initial_layers[k].level.pressure - wide(grid.p0[at(k)])
        });
        surface::prescribe(&mut state.surface, &case.surface_forcing, time, &layers[grid.nk - 1], pressure);

        budget.record_microphysics(state, |state| _ = microphysics.apply_first(step, state));
        budget.accumulate();
        self.large_scale.add_tendencies(time, grid, layers, state, budget)?;
        self.physics
            .find_each_tendency(step, state, &mut self.tendencies, |process, sum| budget.record_process(process, sum));
        budget.advance(&mut state.air);
        budget.record_microphysics(state, |state| microphysics.apply(step, state));
        budget.end_step();

        layers.iter_mut().enumerate().for_each(|(k, layer)| *layer = ColumnLayer::read(grid, &state.air, k));
        let is_plausible =
            |layer: &&ColumnLayer| (100.0..400.0).contains(&layer.temperature) && layer.wind[0].abs() < 500.0;
        layers.iter().find(|layer| !is_plausible(layer)).map_or(
            Ok(()),
            |ColumnLayer { temperature, wind, level, .. }| {
                Err(format!("the air at {:.0} m has {temperature:.0} K and u = {:.0} m/s", level.height, wind[0]))
            },
        )
    }
}
