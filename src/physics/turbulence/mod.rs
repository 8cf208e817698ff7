//! Turbulence: vertical and three-dimensional diffusion, TKE and large-eddy closures, and the surface-layer transfer.
//! `docs/science/turbulence.md` has the equations.

mod circulation;
mod closure_step;
mod clouds;
mod constant;
mod diffusion;
mod dissipation;
mod large_eddy;
mod mellor_yamada;
mod mixing;
mod profiles;
mod scheme;
mod surface;
#[cfg(test)]
mod tests;
mod three_d;
mod tke_equation;

pub use dissipation::Dissipation;
pub use profiles::{MeanProfiles, mixing_length};
pub use surface::neutral_scalar_roughness;

pub(super) use clouds::{MAX_RELATIVE_SIGMA, statistical_cover};

use closure_step::FlowDependentClosure;
use constant::ConstantClosure;

use crate::config::physics::{SurfaceFluxSwitches, Turbulence};
use crate::field::Real;
use crate::grid::Grid;
use crate::physics::TimeSteps;
use crate::state::{Atmosphere, State, Step};

/// Von Karman's constant; `akt` in ICON 2024.10.
pub(super) const KARMAN: Real = 0.4;
/// The lower limit (m/s) on `q = sqrt(2 TKE)`, the wind speed and the friction velocity; `vel_min` in ICON 2024.10.
const MIN_VELOCITY: Real = 0.01;

pub enum Closure {
    Constant(Box<ConstantClosure>),
    Eddies(Box<FlowDependentClosure>),
}

impl Closure {
    pub fn new(grid: &Grid, choice: &Turbulence, surface_fluxes: SurfaceFluxSwitches, time_steps: TimeSteps) -> Self {
        match choice {
            Turbulence::Constant(settings) => {
                Self::Constant(Box::new(ConstantClosure::new(grid, *settings, time_steps.span)))
            }
            Turbulence::Closure(settings) => {
                Self::Eddies(Box::new(FlowDependentClosure::new(grid, settings, surface_fluxes, time_steps)))
            }
        }
    }

    pub fn initialise(&mut self, grid: &Grid, state: &mut State) {
        match self {
            Self::Constant(_) => {}
            Self::Eddies(closure) => closure.initialise(grid, state),
        }
    }

    /// Finds the transfer and the fluxes at the surface, which the soil may then correct.
    pub fn find_transfer(&mut self, step: Step, state: &mut State) {
        if let Self::Eddies(closure) = self {
            closure.find_transfer(step, state);
        }
    }

    /// Sets the tendencies of all that the closure mixes. Those of the flow must be zero.
    pub fn set_tendencies(&mut self, step: Step, state: &mut State, tendencies: &mut Atmosphere) {
        match self {
            Self::Constant(closure) => closure.set_tendencies(step.grid, &state.air, tendencies),
            Self::Eddies(closure) => closure.set_tendencies(step, state, tendencies),
        }
    }
}
