//! The dynamical cores: time integration schemes built from the [`SharedOperators`].
//!
//! A new core is a folder here that implements [`CoreScheme`] and [`DynamicalCore`], and an arm in [`select`].

mod leapfrog;
pub mod runge_kutta;

use leapfrog::LeapfrogScheme;

use super::SharedOperators;
use super::advection::ImplicitWeights;
use crate::config::time_scheme::{AdvectionSettings, TimeScheme, VerticalAdvection};
use crate::grid::Grid;
use crate::state::{Atmosphere, Entries, State, Step};

pub fn select(scheme: TimeScheme) -> Box<dyn CoreScheme> {
    match scheme {
        TimeScheme::RungeKutta(kind) => Box::new(kind),
        TimeScheme::Leapfrog { filter, solver } => Box::new(LeapfrogScheme { filter, solver }),
    }
}

/// The properties of a core that are known before it has any fields.
pub trait CoreScheme {
    /// The core for the tracers of `air`.
    fn build(&self, grid: &Grid, shared: &SharedOperators, air: &Atmosphere) -> Box<dyn DynamicalCore>;

    /// The largest stable sum of the Courant numbers, for explicit advection of the given `order`.
    fn critical_courant_number(&self, order: usize) -> f64;

    /// The Courant number that is also stable with the vertical advection and the time filter.
    fn safe_courant_number(&self, advection: AdvectionSettings) -> f64;

    /// The weights of the implicit vertical advection.
    fn implicit_weights(&self, vertical: VerticalAdvection) -> ImplicitWeights;

    /// Whether the upwind terms at open boundaries are stable only if evaluated at the start of the step.
    fn needs_lagged_damping(&self) -> bool;
}

/// A core in a run. [`Dynamics`](super::Dynamics) documents each method. A two-time-level core needs only `advance`.
pub trait DynamicalCore: Send {
    fn begin(&mut self, _step: Step, _air: &mut Atmosphere) {}

    /// Advances the flow and transports the tracers.
    fn advance(&mut self, shared: &mut SharedOperators, step: Step, state: &mut State, tendencies: &mut Atmosphere);

    fn finish(&mut self, _step: Step, _air: &mut Atmosphere) {}

    fn earlier_level(&mut self) -> Option<&mut Atmosphere> {
        None
    }

    fn start_afresh(&mut self) {}

    fn entries(&mut self) -> Entries<'_> {
        Vec::new()
    }
}
