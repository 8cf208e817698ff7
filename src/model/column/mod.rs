//! The model's physics in one column, under the forcing of a DEPHY case. `docs/guide/column.md` describes it.

mod air;
mod budget;
mod forcing;
mod ground;
mod record;
mod setup;

use air::{Layer, at, set};
use budget::Budget;
use forcing::LargeScale;
use record::Recorder;

use crate::error::RunError;
use crate::field::{Real, wide};
use crate::formats::History;
use crate::grid::Grid;
use crate::input::dephy::Case;
use crate::parallel::{Halo, Ranks};
use crate::physics::{Microphysics, Physics};
use crate::state::{Atmosphere, Species, State, Step};
use crate::timing::Stopwatch;

/// The most values of one profile variable that a run may record.
const LONGEST_HISTORY: f64 = 4e6;

/// Times are in seconds, and heights in metres above the ground. All are positive.
#[derive(Clone, Debug)]
pub struct Options {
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

impl Options {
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

pub struct Column<'a> {
    case: &'a Case,
    grid: Grid,
    state: State,
    /// The air of `state`, from the top down; and as it was at the start.
    layers: Vec<Layer>,
    first_layers: Vec<Layer>,
    tendencies: Atmosphere,
    physics: Physics,
    microphysics: Microphysics,
    large_scale: LargeScale,
    budget: Budget,
    options: &'a Options,
    steps: usize,
    steps_between_records: usize,
}

impl<'a> Column<'a> {
    /// Checks all that can be checked before the first step.
    pub fn new(case: &'a Case, options: &'a Options) -> Result<Self, String> {
        let (dt, duration) = (options.dt, options.duration.unwrap_or(case.duration));
        if duration > case.duration || dt > duration {
            let hours = case.duration / 3600.0;
            return Err(format!("the run must last from one step of {dt} s to the {hours} h that the case has"));
        }
        let config = setup::configure(case, options)?;
        config.warnings.iter().for_each(|warning| log::warn!("{warning}"));
        let levels = setup::half_levels(case, options, config.physics.radiation.is_some())?;
        let (steps, steps_between_records) = ((duration / dt).round(), (options.interval / dt).round().max(1.0));
        if steps / steps_between_records * levels.len() as f64 > LONGEST_HISTORY || steps > f64::from(i32::MAX) {
            return Err("the run has too many steps or records; raise --dt or --every".into());
        }
        let (grid, species) = (setup::grid(case, &levels)?, config.physics.water.tracers());
        let layers: Vec<_> = setup::initial_layers(&case.sounding, &levels).into_iter().rev().collect();
        let air = setup::initial_air(&grid, &case.sounding, &layers, species)?;
        let mut state = State::new(&grid, air, ground::bare_surface(&grid, &case.ground));
        ground::prescribe(&mut state.surface, &case.ground, 0.0, &layers[grid.nk - 1], case.sounding.pressure);

        let mut microphysics = Microphysics::new(&grid, true, config.physics.microphysics, dt as Real);
        microphysics.initialise(&grid, &mut state, &[Species::Vapour, Species::Cloud, Species::Ice]);
        let mut physics = Physics::new(&grid, &config.physics, dt as Real);
        physics.initialise(&grid, &mut state);
        if let Some(turbulence) = &mut state.turbulence {
            let given = |k: usize| (2.0 * setup::amount(&case.sounding.tke, layers[k.min(grid.nk - 1)].level)).sqrt();
            set(&mut turbulence.closure.q, |k, own| own.max(given(k)));
        }
        Ok(Self {
            tendencies: Atmosphere::zeros(&grid, &physics.forced_species(species)),
            large_scale: LargeScale::new(case, &layers, dt),
            budget: Budget::new(grid.nk, dt),
            first_layers: layers.clone(),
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
        let mut recorder = Recorder::new(History {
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
        let swelling = pressure / case.sounding.pressure;
        set(&mut state.air.flow.p, |k, _| swelling * self.first_layers[k].level.pressure - wide(grid.p0[at(k)]));
        ground::prescribe(&mut state.surface, &case.ground, time, &layers[grid.nk - 1], pressure);

        budget.measure(state, |state| _ = microphysics.apply_first(step, state));
        budget.file_rates();
        self.large_scale.force(time, grid, layers, state, budget)?;
        self.physics.find_each_tendency(step, state, &mut self.tendencies, |process, sum| budget.watch(process, sum));
        budget.advance(&mut state.air);
        budget.measure(state, |state| microphysics.apply(step, state));
        budget.end_step();

        layers.iter_mut().enumerate().for_each(|(k, layer)| *layer = Layer::read(grid, &state.air, k));
        let is_sound = |layer: &&Layer| (100.0..400.0).contains(&layer.temperature) && layer.wind[0].abs() < 500.0;
        layers.iter().find(|layer| !is_sound(layer)).map_or(Ok(()), |Layer { temperature, wind, level, .. }| {
            Err(format!("the air at {:.0} m has {temperature:.0} K and u = {:.0} m/s", level.height, wind[0]))
        })
    }
}
