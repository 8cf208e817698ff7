//! The Runge-Kutta schemes of one to three stages: their coefficients, and their critical Courant numbers.

use super::RungeKutta;
use crate::config::time_scheme::RungeKuttaKind::{self, Euler, Midpoint, TotalVariationDiminishing, WickerSkamarock};
use crate::config::time_scheme::{AdvectionSettings, VerticalAdvection};
use crate::dynamics::SharedOperators;
use crate::dynamics::advection::ImplicitWeights;
use crate::dynamics::cores::{CoreScheme, DynamicalCore};
use crate::field::Real;
use crate::grid::Grid;
use crate::state::Atmosphere;

#[derive(Clone, Copy)]
pub struct StageCoefficients {
    /// The fraction of the time step that the stage covers.
    pub fraction: Real,
    /// The weight of its own slow tendencies against the mean of the earlier stages.
    pub weight: Real,
}

/// The TVD scheme is that of Shu and Osher (1988). It is rearranged so that each stage begins at the start of the step;
/// in this form it does not damp the fast waves.
pub fn stages(kind: RungeKuttaKind) -> &'static [StageCoefficients] {
    const fn stage(fraction: Real, weight: Real) -> StageCoefficients {
        StageCoefficients { fraction, weight }
    }
    const RK3: [StageCoefficients; 3] = [stage(1.0 / 3.0, 1.0), stage(0.5, 1.0), stage(1.0, 1.0)];
    const TVD_RK3: [StageCoefficients; 3] = [stage(1.0, 1.0), stage(0.5, 0.5), stage(1.0, 2.0 / 3.0)];
    match kind {
        Euler => &RK3[2..],
        Midpoint => &RK3[1..],
        WickerSkamarock => &RK3,
        TotalVariationDiminishing => &TVD_RK3,
    }
}

impl CoreScheme for RungeKuttaKind {
    fn build(&self, grid: &Grid, shared: &SharedOperators, air: &Atmosphere) -> Box<dyn DynamicalCore> {
        Box::new(RungeKutta::new(grid, shared, *self, air))
    }

    /// Baldauf (2008), table 3. Where a scheme of fewer stages is weakly unstable at any step, it is the number beyond
    /// which waves grow fast.
    fn critical_courant_number(&self, order: usize) -> f64 {
        match self {
            Midpoint if order == 3 => 0.87358,
            Euler | Midpoint => 1.0,
            _ => [1.25637, 1.73205, 1.62589, 1.26222, 1.43498, 1.09210][order - 1],
        }
    }

    fn safe_courant_number(&self, AdvectionSettings { order, vertical, .. }: AdvectionSettings) -> f64 {
        let critical = self.critical_courant_number(order);
        let VerticalAdvection::Implicit { order: vertical_order } = vertical else { return critical };
        critical.min(match (self, vertical_order) {
            (WickerSkamarock, 2) if order > 1 => 1.2,
            (WickerSkamarock, 2) => 1.0,
            (WickerSkamarock | Euler, _) => 0.9,
            (Midpoint, _) => 0.7,
            (TotalVariationDiminishing, _) => 0.4,
        })
    }

    /// The weights of the W-method keep the horizontal stability limit largest at any vertical Courant number. For the
    /// third order, dissipation approximates the wider stencil, which a W-method allows.
    fn implicit_weights(&self, vertical: VerticalAdvection) -> ImplicitWeights {
        let weights = |centred, dissipative| ImplicitWeights { centred, dissipative };
        let VerticalAdvection::Implicit { order } = vertical else { return weights(1.0, 1.0) };
        match (self, order) {
            (Euler, 2) => weights(1.0, 0.0),
            (Euler, _) => weights(1.0, 1.0),
            (Midpoint, 2) => weights(0.5, 0.0),
            (Midpoint, _) => weights(0.8, 0.4),
            (WickerSkamarock, 2) => weights(0.25, 0.0),
            (WickerSkamarock, _) => weights(0.3, 0.15),
            (TotalVariationDiminishing, 2) => weights(0.35, 0.0),
            (TotalVariationDiminishing, _) => weights(0.55, 0.275),
        }
    }

    fn needs_lagged_damping(&self) -> bool {
        false
    }
}
