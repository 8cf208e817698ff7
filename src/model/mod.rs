//! The model: its components, and the time step that calls them. [`Run`] adds the output and the restart files.

pub(crate) mod boundaries;
pub mod column;
mod decomposition;
mod digital_filter;
mod ensemble_member;
mod instability;
pub mod offline;
mod run;
mod setup;

pub use decomposition::{in_strips, memory_of_process};
pub use run::Run;

use boundaries::Boundaries;
use digital_filter::FilteredState;
use ensemble_member::EnsembleMember;
use instability::InstabilityCheck;
use setup::InitialConditions;

use crate::assimilation::ObservationAssimilation;
use crate::assimilation::gridded::GriddedNudging;
use crate::assimilation::latent_heat::LatentHeatNudging;
use crate::config::Config;
use crate::dynamics::{Dynamics, TimeStepLimits};
use crate::error::RunError;
use crate::field::Real;
use crate::formats::CheckLog;
use crate::grid::Grid;
use crate::ideal::Disturbances;
use crate::input::Restart;
use crate::parallel::{Halo, Ranks, Subdomain};
use crate::physics::{Microphysics, PassiveTracers, Physics};
use crate::state::{Atmosphere, State, Step};
use crate::timing::Stopwatch;

pub struct Model<'a> {
    pub grid: Grid,
    pub state: State,
    /// The number of steps taken.
    pub steps_taken: usize,
    pub stopwatch: Stopwatch,
    /// The longest time step (s) that the initial wind allows.
    pub stable_time_step: f64,
    pub halo: Halo<'a>,
    dt: f64,
    tendencies: Atmosphere,
    pub boundaries: Boundaries,
    physics: Physics,
    dynamics: Dynamics,
    microphysics: Microphysics,
    passive: PassiveTracers,
    gridded_nudging: GriddedNudging,
    latent_heat: LatentHeatNudging,
    observations: Option<ObservationAssimilation>,
    member: EnsembleMember,
    instability: InstabilityCheck,
    /// The result of the digital filter, until the step at which it replaces the state.
    filtered_state: Option<FilteredState>,
    disturbances: Disturbances,
    /// The restart file of a resumed run, kept open until the output has read its accumulated fields.
    restart: Option<Restart>,
}

impl<'a> Model<'a> {
    /// Advances the state by one time step.
    pub fn step(&mut self) -> Result<(), RunError> {
        self.steps_taken += 1;
        self.integrate()?;
        self.replace_air_if_due();
        let step =
            Step { grid: &self.grid, halo: &self.halo, stopwatch: &self.stopwatch, number: self.steps_taken - 1 };
        self.latent_heat.report(step, &self.state).map_err(RunError::Failed)?;
        self.check_stability()
    }

    /// The processes of a time step, in their order.
    fn integrate(&mut self) -> Result<(), RunError> {
        let Self { state, tendencies, boundaries, physics, dynamics, microphysics, observations, .. } = self;
        let step =
            Step { grid: &self.grid, halo: &self.halo, stopwatch: &self.stopwatch, number: self.steps_taken - 1 };
        boundaries.source.advance_to(step, self.steps_taken as f64 * self.dt)?;
        observations.iter_mut().for_each(|observations| observations.prepare(step, state, boundaries.driving()));
        boundaries.source.update_surface(step.grid, state);
        dynamics.begin(step, &mut state.air);
        self.member.prepare(step, state);
        let has_precipitated = microphysics.apply_first(step, state);
        let is_heated = self.latent_heat.apply(step, state, microphysics).map_err(RunError::Refused)?;
        if is_heated || has_precipitated {
            boundaries.apply_conditions(step, &mut state.air);
        }
        physics.find_tendencies(step, state, tendencies);
        dynamics.advance(step, state, tendencies);
        observations.iter_mut().for_each(|observations| observations.apply(step, &mut state.air));
        boundaries.relax(step, &mut state.air);
        self.gridded_nudging.apply(step, &mut state.air, boundaries.driving());
        microphysics.apply(step, state);
        self.passive.apply(step, &mut state.air);
        boundaries.apply_conditions(step, &mut state.air);
        dynamics.finish(step, &mut state.air);
        Ok(())
    }

    /// Adds an idealised run's warm bubbles and noise, and inserts the digital filter's result, each at its step.
    fn replace_air_if_due(&mut self) {
        let step =
            Step { grid: &self.grid, halo: &self.halo, stopwatch: &self.stopwatch, number: self.steps_taken - 1 };
        if self.disturbances.are_due(self.steps_taken) {
            for air in [&mut self.state.air].into_iter().chain(self.dynamics.earlier_level()) {
                self.disturbances.release(step.grid, self.steps_taken, air);
                self.boundaries.apply_conditions(step, air);
            }
        }
        if let Some(filtered_state) =
            self.filtered_state.take_if(|filtered_state| filtered_state.step == self.steps_taken)
        {
            filtered_state.replace(step.grid, &mut self.state);
            self.boundaries.apply_conditions(step, &mut self.state.air);
            self.dynamics.start_afresh();
        }
    }

    /// Builds the grid and the initial state, and checks all that can be checked before the first step.
    pub fn new(config: &Config, ranks: &'a Ranks, log: &CheckLog) -> Result<Self, RunError> {
        match config.filter {
            Some(filter) => digital_filter::filtered(config, filter, ranks, log),
            None => Self::unfiltered(config, ranks, log),
        }
    }

    /// The same without the digital filter.
    pub fn unfiltered(config: &Config, ranks: &'a Ranks, log: &CheckLog) -> Result<Self, RunError> {
        Self::starting(config, ranks, |part, restart| setup::start(config, part, restart, log, ranks))
    }

    /// The demo's weather over the Alps, without its files.
    pub fn over_the_alps(config: &Config, ranks: &'a Ranks) -> Result<Self, RunError> {
        Self::starting(config, ranks, |part, _| setup::start_over_the_alps(config, part))
    }

    fn starting(
        config: &Config,
        ranks: &'a Ranks,
        start: impl FnOnce(Subdomain, Option<&Restart>) -> setup::Started,
    ) -> Result<Self, RunError> {
        let (stopwatch, part) = (Stopwatch::start(), decomposition::decompose_domain(config, ranks)?);
        ranks.agree(setup::check_memory(config, &part, ranks)).map_err(RunError::Refused)?;
        let (species, dt) = (config.species(), config.run.dt as Real);
        let first_step = config.run.first_step as usize;
        let restart = ranks
            .agree((first_step > 0).then(|| Restart::open(config, part)).transpose())
            .map_err(RunError::Refused)?;
        let InitialConditions { grid, mut state, mut boundaries } =
            ranks.agree(start(part, restart.as_ref())).map_err(RunError::Refused)?;
        stopwatch.lap("Set-up");
        let halo = Halo::new(ranks, part);
        let step = Step { grid: &grid, halo: &halo, stopwatch: &stopwatch, number: first_step };
        let mut microphysics = Microphysics::new(
            &grid,
            config.dynamics.condensation,
            config.physics.microphysics,
            config.run.span() as Real,
        )
        .called_every(dt);
        microphysics.wait_for(setup::steps_before_microphysics(config));
        if restart.is_none() {
            microphysics.initialise(&grid, &mut state, &setup::initial_species(config));
        }
        let passive = ranks.agree(PassiveTracers::start(&grid, config, &mut state.air)).map_err(RunError::Refused)?;
        boundaries.source.advance_to(step, first_step as f64 * config.run.dt)?;
        boundaries.apply_conditions(step, &mut state.air);

        let limits = TimeStepLimits::of(&grid, ranks, &config.dynamics, &state.air.flow);
        // A restarted run has been stable so far, so it is not refused.
        if config.run.dt > limits.longest && restart.is_none() {
            return Err(RunError::Refused(format!(
                "dt = {} s cannot be stable: the initial wind needs dt below {:.3} s",
                config.run.dt, limits.longest
            )));
        }
        if config.run.dt > limits.safe {
            log::warn!("dt may let waves grow where the wind is strongest; below {:.3} s it is safe", limits.safe);
        }
        let mut physics = Physics::new(&grid, &config.physics, dt);
        let mut dynamics = Dynamics::new(&grid, &config.dynamics, &config.run, &state.air, physics.acts_on_wind())
            .map_err(RunError::Refused)?;
        let member = EnsembleMember::new(config, &grid, &mut state);
        physics.initialise(&grid, &mut state);
        ranks
            .agree(restart.as_ref().map_or(Ok(()), |restart| {
                restart.fill_state(&mut state).and_then(|()| restart.fill_if_there(dynamics.entries()))
            }))
            .map_err(RunError::Refused)?;
        let mut observations =
            ObservationAssimilation::new(config, &grid, &state, boundaries.relaxation.weight(), ranks)
                .map_err(RunError::Refused)?;
        if let Some((observations, restart)) = observations.as_mut().zip(restart.as_ref()) {
            ranks.agree(restart.fill_if_there(observations.entries())).map_err(RunError::Refused)?;
            observations.resume();
        }
        let model = Self {
            tendencies: Atmosphere::zeros(&grid, &physics.forced_species(&species)),
            dynamics,
            filtered_state: None,
            microphysics,
            passive,
            gridded_nudging: GriddedNudging::new(&grid, &config.gridded_nudging, config.run),
            latent_heat: ranks.agree(LatentHeatNudging::new(config, &grid)).map_err(RunError::Refused)?,
            observations,
            member,
            instability: InstabilityCheck::new(),
            disturbances: Disturbances::new(config),
            steps_taken: first_step,
            restart,
            dt: config.run.dt,
            stable_time_step: limits.safe,
            grid,
            state,
            stopwatch,
            halo,
            boundaries,
            physics,
        };
        model.stopwatch.lap("Set-up");
        Ok(model)
    }

    fn check_stability(&mut self) -> Result<(), RunError> {
        let verdict = self.instability.check(&self.grid, self.halo.ranks, &self.state.air.flow);
        self.stopwatch.lap("Stability check");
        verdict.map_err(|finding| {
            let (step, hours) = (self.steps_taken, self.steps_taken as f64 * self.dt / 3600.0);
            RunError::Failed(format!("the run went unstable in step {step} (+{hours:.3} h): {finding}"))
        })
    }
}
