//! The model: its parts, and the time step that calls them.

mod boundaries;
pub mod column;
mod forecast;
mod health;
mod initialisation;
mod member;
mod seasons;
mod setup;
mod sharing;
pub mod site;

pub use forecast::forecast;
pub use sharing::{in_strips, memory_of_process};

use boundaries::Boundaries;
use health::Health;
use initialisation::Launch;
use member::Member;

use crate::assimilation::Observing;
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
    boundaries: Boundaries,
    physics: Physics,
    dynamics: Dynamics,
    microphysics: Microphysics,
    passive: PassiveTracers,
    gridded_nudging: GriddedNudging,
    latent_heat: LatentHeatNudging,
    observing: Option<Observing>,
    member: Member,
    health: Health,
    /// The result of a digital filter that is yet to take the state's place.
    launch: Option<Launch>,
    disturbances: Disturbances,
    /// The file that it resumes from, until the output has read its share.
    restart: Option<Restart>,
}

impl<'a> Model<'a> {
    /// Advances the state by one time step.
    pub fn step(&mut self) -> Result<(), RunError> {
        let step = Step { grid: &self.grid, halo: &self.halo, stopwatch: &self.stopwatch, number: self.steps_taken };
        self.steps_taken += 1;
        self.boundaries.advance_to(step, self.steps_taken as f64 * self.dt)?;
        self.observing.iter_mut().for_each(|observing| observing.prepare(step, &self.state, self.boundaries.driving()));
        self.boundaries.renew_surface(step.grid, &mut self.state);
        self.dynamics.begin(step, &mut self.state.air);
        self.member.prepare(step, &mut self.state);
        let has_precipitated = self.microphysics.apply_first(step, &mut self.state);
        let is_heated = self.latent_heat.apply(step, &mut self.state, &mut self.microphysics);
        if is_heated.map_err(RunError::Refused)? || has_precipitated {
            self.boundaries.complete(step, &mut self.state.air);
        }
        self.physics.find_tendencies(step, &mut self.state, &mut self.tendencies);
        self.dynamics.advance(step, &mut self.state, &mut self.tendencies);
        self.observing.iter_mut().for_each(|observing| observing.apply(step, &mut self.state.air));
        self.boundaries.relax(step, &mut self.state.air);
        self.gridded_nudging.apply(step, &mut self.state.air, self.boundaries.driving());
        self.microphysics.apply(step, &mut self.state);
        self.passive.apply(step, &mut self.state.air);
        self.boundaries.complete(step, &mut self.state.air);
        self.dynamics.finish(step, &mut self.state.air);
        if self.disturbances.are_due(self.steps_taken) {
            for air in [&mut self.state.air].into_iter().chain(self.dynamics.earlier_level()) {
                self.disturbances.release(step.grid, self.steps_taken, air);
                self.boundaries.complete(step, air);
            }
        }
        if let Some(launch) = self.launch.take_if(|launch| launch.step == self.steps_taken) {
            launch.replace(step.grid, &mut self.state);
            self.boundaries.complete(step, &mut self.state.air);
            self.dynamics.start_afresh();
        }
        self.latent_heat.report(step, &self.state).map_err(RunError::Failed)?;
        self.check_health()
    }

    /// Builds the grid and the initial state, and checks all that can be checked before the first step.
    pub fn new(config: &Config, ranks: &'a Ranks, log: &CheckLog) -> Result<Self, RunError> {
        match config.filter {
            Some(filter) => initialisation::filtered(config, filter, ranks, log),
            None => Self::unfiltered(config, ranks, log),
        }
    }

    /// The same without the digital filter.
    pub fn unfiltered(config: &Config, ranks: &'a Ranks, log: &CheckLog) -> Result<Self, RunError> {
        Self::starting(config, ranks, |part, restart| setup::start(config, part, restart, log))
    }

    /// The demo's weather over the Alps, without its files.
    pub fn over_the_alps(config: &Config, ranks: &'a Ranks) -> Result<Self, RunError> {
        Self::starting(config, ranks, |part, _| setup::start_over_the_alps(config, part))
    }

    fn starting(
        config: &Config,
        ranks: &'a Ranks,
        start: impl FnOnce(Subdomain, Option<&Restart>) -> setup::Beginning,
    ) -> Result<Self, RunError> {
        let (stopwatch, part) = (Stopwatch::start(), sharing::share_domain(config, ranks)?);
        ranks.agree(setup::check_memory(config, &part, ranks)).map_err(RunError::Refused)?;
        let (species, dt) = (config.species(), config.run.dt as Real);
        let first_step = config.run.first_step as usize;
        let restart = ranks
            .agree((first_step > 0).then(|| Restart::open(config, part)).transpose())
            .map_err(RunError::Refused)?;
        let (grid, mut state, mut boundaries) =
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
        microphysics.wait_for(setup::dry_steps(config));
        if restart.is_none() {
            microphysics.initialise(&grid, &mut state, &setup::initial_species(config));
        }
        let passive = ranks.agree(PassiveTracers::start(&grid, config, &mut state.air)).map_err(RunError::Refused)?;
        boundaries.advance_to(step, first_step as f64 * config.run.dt)?;
        boundaries.complete(step, &mut state.air);

        let limits = TimeStepLimits::of(&grid, ranks, &config.dynamics, &state.air.flow);
        // A run that has come this far is not turned away.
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
        let member = Member::new(config, &grid, &mut state);
        physics.initialise(&grid, &mut state);
        ranks
            .agree(restart.as_ref().map_or(Ok(()), |restart| {
                restart.fill_state(&mut state).and_then(|()| restart.fill_if_there(dynamics.entries()))
            }))
            .map_err(RunError::Refused)?;
        let mut observing =
            Observing::new(config, &grid, &state, boundaries.relaxation.weight(), ranks).map_err(RunError::Refused)?;
        if let Some((observing, restart)) = observing.as_mut().zip(restart.as_ref()) {
            ranks.agree(restart.fill_if_there(observing.entries())).map_err(RunError::Refused)?;
            observing.resume();
        }
        let model = Self {
            tendencies: Atmosphere::zeros(&grid, &physics.forced_species(&species)),
            dynamics,
            launch: None,
            microphysics,
            passive,
            gridded_nudging: GriddedNudging::new(&grid, &config.gridded_nudging, config.run),
            latent_heat: ranks.agree(LatentHeatNudging::new(config, &grid)).map_err(RunError::Refused)?,
            observing,
            member,
            health: Health::new(),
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

    fn check_health(&mut self) -> Result<(), RunError> {
        let verdict = self.health.check(&self.grid, self.halo.ranks, &self.state.air.flow);
        self.stopwatch.lap("Stability check");
        verdict.map_err(|finding| {
            let (step, hours) = (self.steps_taken, self.steps_taken as f64 * self.dt / 3600.0);
            RunError::Failed(format!("the run went unstable in step {step} (+{hours:.3} h): {finding}"))
        })
    }
}
