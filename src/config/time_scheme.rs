//! DYNCTL: the time integration (Runge-Kutta or leapfrog), and the advection of the dynamics.

use super::values::GroupValues;
use crate::field::Real;

/// `l2tls`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TimeScheme {
    RungeKutta(RungeKuttaKind),
    /// With a `solver` (`lsemi_imp`), the fast waves take one implicit step in place of the small ones.
    Leapfrog {
        filter: AsselinFilter,
        solver: Option<EllipticSolver>,
    },
}

/// `irunge_kutta` and `irk_order`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RungeKuttaKind {
    Euler,
    Midpoint,
    WickerSkamarock,
    TotalVariationDiminishing,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AsselinFilter {
    /// `epsass`.
    pub strength: Real,
    /// `alphaass`: α of the Robert-Asselin-Williams filter, the fraction of the displacement that goes to the middle
    /// time level. 1 gives the plain Asselin filter.
    pub williams_alpha: Real,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EllipticSolver {
    /// `ikrylow_si`, `maxit_si`, `eps_si`.
    pub krylov_size: usize,
    pub max_iterations: usize,
    pub tolerance: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AdvectionSettings {
    /// `iadv_order`: 1 to 6; odd orders are upwind-biased.
    pub order: usize,
    pub vertical: VerticalAdvection,
    pub heat: HeatVariable,
}

/// `y_vert_adv_dyn`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum VerticalAdvection {
    /// `'impl2'` and `'impl3'`.
    Implicit { order: usize },
    /// `'expl'`, with `ieva_order` 1 to 6.
    Explicit { order: usize },
    /// Explicit up to a Courant number, and implicit beyond.
    Adaptive { order: usize },
    /// In the leapfrog core: centred in space, and averaged over the time levels n - 1 and n + 1.
    CrankNicolson,
}

/// `itheta_adv`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum HeatVariable {
    TemperaturePerturbation,
    ThetaPerturbation,
    /// With `ltadv_limiter`.
    Theta {
        is_limited: bool,
    },
}

impl TimeScheme {
    pub(super) fn read(keys: GroupValues) -> Self {
        if !keys.get::<bool>("l2tls") {
            let solver = || EllipticSolver {
                krylov_size: keys.get("ikrylow_si"),
                max_iterations: keys.get("maxit_si"),
                tolerance: keys.get("eps_si"),
            };
            let filter = AsselinFilter { strength: keys.get("epsass"), williams_alpha: keys.get("alphaass") };
            return Self::Leapfrog { filter, solver: keys.when("lsemi_imp", solver) };
        }
        Self::RungeKutta(match (keys.get("irunge_kutta"), keys.get("irk_order")) {
            (2, order) => {
                if order != 3 {
                    keys.refuse("irk_order", "does not go with irunge_kutta = 2, which has three stages");
                }
                RungeKuttaKind::TotalVariationDiminishing
            }
            (_, 1) => RungeKuttaKind::Euler,
            (_, 2) => RungeKuttaKind::Midpoint,
            _ => RungeKuttaKind::WickerSkamarock,
        })
    }

    /// The time steps over which a tendency acts.
    pub fn steps_spanned(self) -> Real {
        if matches!(self, Self::Leapfrog { .. }) { 2.0 } else { 1.0 }
    }

    /// The Runge-Kutta stages of a step. Each computes the slow tendencies and integrates the fast waves.
    pub fn stages(self) -> usize {
        match self {
            Self::Leapfrog { .. } | Self::RungeKutta(RungeKuttaKind::Euler) => 1,
            Self::RungeKutta(RungeKuttaKind::Midpoint) => 2,
            Self::RungeKutta(_) => 3,
        }
    }

    pub fn solver(self) -> Option<EllipticSolver> {
        if let Self::Leapfrog { solver, .. } = self { solver } else { None }
    }
}

impl AdvectionSettings {
    pub(super) fn read(keys: GroupValues, own: GroupValues, scheme: TimeScheme) -> Self {
        let TimeScheme::RungeKutta(kind) = scheme else {
            return Self {
                order: 2,
                vertical: VerticalAdvection::CrankNicolson,
                heat: HeatVariable::TemperaturePerturbation,
            };
        };
        let order = keys.get("iadv_order");
        if matches!((kind, order), (RungeKuttaKind::Euler, 2..) | (RungeKuttaKind::Midpoint, 2 | 4..)) {
            keys.warn("irk_order", &format!("lets waves grow at any dt with iadv_order = {order}; use 3"));
        }
        Self {
            order,
            vertical: match keys.option("y_vert_adv_dyn").as_str() {
                _ if own.get("adaptive_vertical_advection") => {
                    VerticalAdvection::Adaptive { order: keys.get("ieva_order") }
                }
                "EXPL" => VerticalAdvection::Explicit { order: keys.get("ieva_order") },
                "IMPL3" => VerticalAdvection::Implicit { order: 3 },
                _ => VerticalAdvection::Implicit { order: 2 },
            },
            heat: match keys.get("itheta_adv") {
                0 => HeatVariable::TemperaturePerturbation,
                1 => HeatVariable::ThetaPerturbation,
                _ => HeatVariable::Theta { is_limited: keys.get("ltadv_limiter") },
            },
        }
    }
}
