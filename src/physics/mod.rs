//! The parameterisations. Most give tendencies that the dynamics then integrates; the microphysics acts after it.

mod convection;
pub mod lake;
mod microphysics;
mod orography;
mod passive;
pub mod radiation;
#[cfg(test)]
#[path = "../../tests/rigs/physics.rs"]
mod rig;
pub mod soil;
mod stochastic;
pub mod turbulence;

pub use microphysics::{Microphysics, Radar};
pub use passive::PassiveTracers;
pub use stochastic::Patterns;

use convection::Cumulus;
use lake::LakeAndSeaIceScheme;
use orography::OrographicDrag;
use radiation::RadiationScheme;
use soil::SoilScheme;
use turbulence::Closure;

use crate::config::physics::PhysicsSettings;
use crate::field::Real;
use crate::grid::Grid;
use crate::parallel::for_each_slab;
use crate::state::{Atmosphere, Species, State, Step};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Process {
    Turbulence,
    Convection,
    Orography,
    Radiation,
}

/// The two time steps (s), which differ in the leapfrog core.
#[derive(Clone, Copy)]
pub struct TimeSteps {
    /// By which the clock, the sums and a scheme's own state advance.
    dt: Real,
    /// The time over which the dynamics applies a tendency: dt, or 2 dt with leapfrog.
    span: Real,
}

impl TimeSteps {
    /// The longest time over which a tendency is applied, if it is updated every `steps` steps.
    fn held_for(self, steps: u64) -> Real {
        (steps as Real * self.dt).max(self.span)
    }
}

/// The schemes that give tendencies.
pub struct Physics {
    closure: Option<Closure>,
    convection: Option<Cumulus>,
    orography: Option<OrographicDrag>,
    radiation: Option<RadiationScheme>,
    soil: Option<SoilScheme>,
    lakes_and_ice: Option<LakeAndSeaIceScheme>,
    time_steps: TimeSteps,
}

impl Physics {
    pub fn new(grid: &Grid, settings: &PhysicsSettings, dt: Real) -> Self {
        let time_steps = TimeSteps { dt, span: settings.steps_spanned * dt };
        let closure = |choice| Closure::new(grid, choice, settings.surface_fluxes, time_steps);
        Self {
            closure: settings.turbulence.as_ref().map(closure),
            soil: settings.soil.as_ref().map(|settings| SoilScheme::new(grid, settings, dt)),
            convection: settings.convection.map(|settings| Cumulus::new(grid, settings, time_steps)),
            orography: settings.orography.map(|settings| OrographicDrag::new(grid, settings, time_steps)),
            radiation: settings.radiation.as_ref().map(|settings| RadiationScheme::new(grid, settings, dt)),
            lakes_and_ice: settings.lakes.is_on().then(|| LakeAndSeaIceScheme::new(settings.lakes, dt)),
            time_steps,
        }
    }

    /// Gives `state` what the schemes keep in it. The halos of its air must be valid.
    pub fn initialise(&mut self, grid: &Grid, state: &mut State) {
        if let Some(soil) = &mut self.soil {
            soil.initialise(grid, state);
        }
        if let Some(lakes_and_ice) = &self.lakes_and_ice {
            lakes_and_ice.initialise(grid, &mut state.surface);
        }
        if let Some(closure) = &mut self.closure {
            closure.initialise(grid, state);
        }
        if let Some(convection) = &self.convection {
            convection.initialise(grid, state);
        }
        if let Some(orography) = &self.orography {
            orography.initialise(grid, state);
        }
        if let Some(radiation) = &mut self.radiation {
            radiation.initialise(grid, state);
        }
    }

    /// Those of `carried` for which the physics has tendencies.
    pub fn forced_species(&self, carried: &[Species]) -> Vec<Species> {
        let moves_water = self.closure.is_some() || self.convection.is_some();
        carried.iter().copied().filter(|species| moves_water && species.properties().is_diffused).collect()
    }

    pub fn acts_on_wind(&self) -> bool {
        self.closure.is_some() || self.convection.is_some() || self.orography.is_some()
    }

    /// Sets the interior of `tendencies`, each on the points of its variable. That of the pressure is left alone.
    pub fn find_tendencies(&mut self, step: Step, state: &mut State, tendencies: &mut Atmosphere) {
        self.find_each_tendency(step, state, tendencies, |_, _| ());
    }

    /// As [`Self::find_tendencies`], and lets `observe` see their sum after each process.
    pub fn find_each_tendency(
        &mut self,
        step: Step,
        state: &mut State,
        tendencies: &mut Atmosphere,
        mut observe: impl FnMut(Process, &Atmosphere),
    ) {
        let Step { grid, stopwatch, .. } = step;
        for_each_slab(grid.part.y.interior(), tendencies.flow.fields_mut(), |_, [u, v, w, t, _]| {
            [u, v, w, t].into_iter().for_each(|slab| slab.fill(0.0));
        });
        if let Some(closure) = &mut self.closure {
            closure.find_transfer(step, state);
            stopwatch.lap("Turbulence");
        }
        if let Some(soil) = &mut self.soil {
            soil.advance(grid, state);
            stopwatch.lap("Soil, lakes and ice");
        }
        if let Some(closure) = &mut self.closure {
            closure.set_tendencies(step, state, tendencies);
            observe(Process::Turbulence, tendencies);
            stopwatch.lap("Turbulence");
        } else {
            tendencies.tracers.iter_mut().for_each(|(_, rate)| rate.fill(0.0));
        }
        if let Some(radiation) = &mut self.radiation {
            radiation.add_tendency(step, state, &mut tendencies.flow.t);
            observe(Process::Radiation, tendencies);
            stopwatch.lap("Radiation");
        }
        if let Some(convection) = &mut self.convection {
            convection.add_tendencies(step, state, tendencies);
            observe(Process::Convection, tendencies);
            stopwatch.lap("Convection");
        }
        if let Some(orography) = &mut self.orography {
            orography.add_tendencies(step, state, &mut tendencies.flow);
            observe(Process::Orography, tendencies);
            stopwatch.lap("Subgrid orography");
        }
        if let Some(perturbation) = &state.perturbation {
            stochastic::perturb(perturbation, grid, &state.air, tendencies, self.time_steps.span);
            stopwatch.lap("Random perturbations");
        }
        if let Some(lakes_and_ice) = &self.lakes_and_ice {
            lakes_and_ice.step(grid, state);
            stopwatch.lap("Soil, lakes and ice");
        }
    }
}
