//! From the settings to each rank's grid, initial state and boundaries.

use std::error::Error;

use super::boundaries::{Boundaries, FileSeries};
use crate::config::physics::Turbulence;
use crate::config::time_scheme::TimeScheme;
use crate::config::{Config, Start};
use crate::field::Real;
use crate::formats::CheckLog;
use crate::grid::Grid;
use crate::ideal;
use crate::input::{BoundaryFiles, InputContext, Restart, read_initial};
use crate::machine;
use crate::parallel::{Ranks, Subdomain};
use crate::state::{Species, State};

/// The tracers that the initial file holds.
pub fn initial_species(config: &Config) -> Vec<Species> {
    match &config.start {
        Start::Files { input, .. } => input.initial.held(config.physics.water.tracers()),
        Start::Ideal(_) => Vec::new(),
    }
}

/// The steps before condensation and precipitation start.
pub fn steps_before_microphysics(config: &Config) -> usize {
    if let Start::Ideal(settings) = &config.start { settings.dry_steps } else { 0 }
}

/// The estimated memory (bytes) of the three-dimensional fields of `part`.
pub fn memory_estimate(config: &Config, part: &Subdomain) -> f64 {
    let tracers = config.species().len();
    let core = 48
        + 4 * tracers
        + match config.dynamics.scheme {
            TimeScheme::Leapfrog { solver, .. } => 5 + tracers + solver.map_or(0, |solver| 12 + solver.krylov_size),
            TimeScheme::RungeKutta(_) => 0,
        };
    let boundary_files = if matches!(config.start, Start::Files { .. }) { 13 + 2 * tracers } else { 0 };
    let physics = &config.physics;
    let turbulence = match &physics.turbulence {
        Some(Turbulence::Closure(settings)) if settings.horizontal_mixing.is_some() => 42,
        Some(_) => 12,
        None => 0,
    };
    let schemes =
        [(physics.radiation.is_some(), 5), (physics.convection.is_some(), 11), (physics.orography.is_some(), 4)];
    let physics = turbulence + schemes.iter().map(|&(is_on, fields)| usize::from(is_on) * fields).sum::<usize>();
    let points: f64 = part.shape(config.grid.nk + 1).iter().map(|&len| len as f64).product();
    ((core + boundary_files + physics) * size_of::<Real>()) as f64 * points
}

/// Refuses the run if the subdomains of all ranks on this machine do not fit its memory. Collective.
pub fn check_memory(config: &Config, part: &Subdomain, ranks: &Ranks) -> Result<(), String> {
    machine::check_memory(memory_estimate(config, part) * ranks.on_this_machine() as f64).map_err(|lack| {
        format!(
            "on each machine the grid {lack}; shrink it in LMGRID, use fewer --threads, or share it among more machines"
        )
    })
}

pub struct InitialConditions {
    pub grid: Grid,
    pub state: State,
    pub boundaries: Boundaries,
}

/// The set-up does not communicate, so it may fail on a single rank.
pub type Started = Result<InitialConditions, Box<dyn Error>>;

pub fn start_over_the_alps(config: &Config, part: Subdomain) -> Started {
    let (grid, state) = ideal::alps::start(config, part, &config.species())?;
    let boundaries = Boundaries::fixed(&grid, &config.dynamics, &state.air);
    Ok(InitialConditions { grid, state, boundaries })
}

pub fn start(config: &Config, part: Subdomain, restart: Option<&Restart>, log: &CheckLog, ranks: &Ranks) -> Started {
    let species = config.species();
    match &config.start {
        Start::Ideal(settings) => {
            let (grid, mut state) = ideal::background(config, settings, part, &species)?;
            let boundaries = Boundaries::fixed(&grid, &config.dynamics, &state.air);
            ideal::Disturbances::new(config).release(&grid, 0, &mut state.air);
            Ok(InitialConditions { grid, state, boundaries })
        }
        Start::Files { input, .. } => {
            let context = &InputContext { log: log.clone(), decoding: ranks.decoding.clone() };
            let (grid, state) = match restart {
                None => read_initial(config, input, part, &species, context)?,
                Some(restart) => {
                    let grid = restart.grid(config)?;
                    let state = restart.state(config, &grid, &species)?;
                    (grid, state)
                }
            };
            let files = BoundaryFiles::new(config, input, &species, &grid, context);
            files.check_present(&grid)?;
            let boundaries = Boundaries::new(&grid, &config.dynamics, Box::new(FileSeries::new(&grid, files)));
            Ok(InitialConditions { grid, state, boundaries })
        }
    }
}
