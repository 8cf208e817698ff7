//! The stability functions of the Mellor-Yamada level 2.5 and level 2 closures, in the standard form of Mellor and
//! Yamada (1982).

use crate::config::turbulence::ClosureConstants;
use crate::field::Real;
use crate::math::{max, square};

/// Keeps the stability functions positive, so that their ratio exists.
const LEAST_STABILITY: Real = 1e-6;

/// The shear and buoyancy forcing of TKE, times the squared mixing length (m2/s2): `G_M q^2` and `G_H q^2`.
#[derive(Clone, Copy)]
pub struct TkeForcing {
    /// l^2 |dv/dz|^2.
    pub shear: Real,
    /// -l^2 N^2.
    pub buoyancy: Real,
}

#[derive(Clone, Copy)]
pub struct MellorYamada {
    pub b1: Real,
    pub b2: Real,
    /// The flux Richardson number at which turbulence in equilibrium ends.
    pub critical_flux_richardson: Real,
    /// `6 A1 / (1 - 3 C1)`. If the production of TKE exceeded `q^3` over this many mixing lengths, S_M would be negative.
    pub realisability_factor: Real,
    /// `S_M = momentum / denominator` and `S_H = heat / denominator`.
    momentum: Numerator,
    heat: Numerator,
    denominator: Denominator,
}

/// `constant + g_m G_M + g_h G_H`.
#[derive(Clone, Copy)]
struct Numerator {
    constant: Real,
    g_m: Real,
    g_h: Real,
}

/// `1 + g_m G_M + g_h G_H + g_mh G_M G_H + g_hh G_H^2`.
#[derive(Clone, Copy)]
struct Denominator {
    g_m: Real,
    g_h: Real,
    g_mh: Real,
    g_hh: Real,
}

/// S_M and S_H in `K = l q S`.
#[derive(Clone, Copy, Debug)]
pub struct StabilityFunctions {
    pub momentum: Real,
    pub heat: Real,
}

impl MellorYamada {
    /// Solves, by Cramer's rule,
    ///
    /// ```text
    /// S_M 6 A1 A2 G_M                    + S_H (1 - (3 A2 B2 + 12 A1 A2) G_H) = A2
    /// S_M (1 + 6 A1^2 G_M - 9 A1 A2 G_H) - S_H (12 A1^2 + 9 A1 A2) G_H        = A1 (1 - 3 C1)
    /// ```
    pub fn new(constants: &ClosureConstants) -> Self {
        let (a1, a2) = (constants.momentum_transport, constants.heat_transport);
        let (b1, b2) = (constants.momentum_dissipation, constants.heat_dissipation);
        // C1 follows from the logarithmic wind profile, which needs S_M = B1^(-1/3) in neutral equilibrium.
        let neutral = 1.0 / b1.cbrt() + 6.0 * a1 * a1 / b1;
        let (first_m, first_h) = (6.0 * a1 * a2, 3.0 * a2 * b2 + 12.0 * a1 * a2);
        let (second_m, second_h, cross) = (6.0 * a1 * a1, 9.0 * a1 * a2, 12.0 * a1 * a1 + 9.0 * a1 * a2);
        let (gamma1, gamma2) = (1.0 / 3.0 - 2.0 * a1 / b1, (b2 + 6.0 * a1) / b1);
        Self {
            b1,
            b2,
            critical_flux_richardson: gamma1 / (gamma1 + gamma2),
            realisability_factor: 6.0 * a1 * a1 / neutral,
            momentum: Numerator { constant: neutral, g_m: 0.0, g_h: a2 * cross - neutral * first_h },
            heat: Numerator { constant: a2, g_m: a2 * second_m - neutral * first_m, g_h: -a2 * second_h },
            denominator: Denominator {
                g_m: second_m,
                g_h: -first_h - second_h,
                g_mh: first_m * cross - first_h * second_m,
                g_hh: first_h * second_h,
            },
        }
    }

    /// The q^2 at which dissipation balances production, `B1 (S_M G_M + S_H G_H) = 1`: the larger root of a
    /// quadratic. It is not positive beyond the critical Richardson number.
    #[inline(always)]
    pub fn equilibrium(&self, TkeForcing { shear, buoyancy }: TkeForcing) -> Real {
        let Self { b1, momentum, heat, denominator, .. } = *self;
        let half_sum = 0.5 * (b1 * momentum.constant - denominator.g_m) * shear
            + 0.5 * (b1 * heat.constant - denominator.g_h) * buoyancy;
        let product = buoyancy
            * ((denominator.g_mh - b1 * (momentum.g_h + heat.g_m)) * shear
                + (denominator.g_hh - b1 * heat.g_h) * buoyancy);
        half_sum + max(square(half_sum) - product, 0.0).sqrt()
    }

    /// The stability functions in neutral equilibrium.
    pub fn neutral(&self) -> StabilityFunctions {
        self.stability(0.0, TkeForcing { shear: 1.0, buoyancy: 0.0 })
    }

    /// The stability functions for `q = sqrt(2 TKE)`.
    ///
    /// The level 2.5 functions are singular in growing turbulence, where q is below its equilibrium. There the level 2
    /// values are used.
    #[inline(always)]
    pub fn stability(&self, q: Real, forcing: TkeForcing) -> StabilityFunctions {
        let (q2, TkeForcing { shear, buoyancy }) = (max(q * q, self.equilibrium(forcing)), forcing);
        let Denominator { g_m, g_h, g_mh, g_hh } = self.denominator;
        let scale = q2 / (q2 * (q2 + g_m * shear + g_h * buoyancy) + buoyancy * (g_mh * shear + g_hh * buoyancy));
        let function = |Numerator { constant, g_m, g_h }| {
            max(scale * (constant * q2 + g_m * shear + g_h * buoyancy), LEAST_STABILITY)
        };
        StabilityFunctions { momentum: function(self.momentum), heat: function(self.heat) }
    }
}
