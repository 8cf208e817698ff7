//! The variables that the draughts of a mass-flux scheme carry.

use crate::field::{Block, Lanes, Mask};
use crate::state::Atmosphere;

/// The variables that mix linearly and are conserved in phase changes.
#[derive(Clone, Copy, Default)]
pub struct ConservedVariables {
    /// The liquid-ice static energy over the heat capacity (K): T + (g z - L_v q_l - L_s q_i) / c_p.
    pub heat: Lanes,
    /// Vapour and condensate (kg/kg).
    pub water: Lanes,
    pub u: Lanes,
    pub v: Lanes,
}

impl ConservedVariables {
    /// With the wind at the mass points of layer `k` in row `j`.
    #[inline(always)]
    pub fn with_wind(heat: Lanes, water: Lanes, air: &Atmosphere, block: Block, [j, k]: [usize; 2]) -> Self {
        let (u, v) = (&air.flow.u, &air.flow.v);
        Self {
            heat,
            water,
            u: 0.5 * (block.westward().load(u.slab(j), k) + block.load(u.slab(j), k)),
            v: 0.5 * (block.load(v.slab(j - 1), k) + block.load(v.slab(j), k)),
        }
    }

    /// The mixture with the mass `fraction` of `other`.
    #[inline(always)]
    pub fn mixed(&self, other: &Self, fraction: Lanes) -> Self {
        self.plus(&other.minus(self), fraction)
    }

    #[inline(always)]
    pub fn minus(&self, other: &Self) -> Self {
        self.plus(other, Lanes::from(-1.0))
    }

    #[inline(always)]
    pub fn times(&self, factor: Lanes) -> Self {
        Self { heat: factor * self.heat, water: factor * self.water, u: factor * self.u, v: factor * self.v }
    }

    /// `self + factor * other`.
    #[inline(always)]
    pub fn plus(&self, other: &Self, factor: Lanes) -> Self {
        Self {
            heat: self.heat + factor * other.heat,
            water: self.water + factor * other.water,
            u: self.u + factor * other.u,
            v: self.v + factor * other.v,
        }
    }

    /// `self` in the `chosen` lanes, and `other` in the rest.
    #[inline(always)]
    pub fn or(&self, other: &Self, chosen: Mask) -> Self {
        Self {
            heat: chosen.select(self.heat, other.heat),
            water: chosen.select(self.water, other.water),
            u: chosen.select(self.u, other.u),
            v: chosen.select(self.v, other.v),
        }
    }

    /// The same air after `amount` (kg/kg) of precipitation has evaporated into it. `warming` is L / c_p (K).
    #[inline(always)]
    pub fn with_evaporated(&self, amount: Lanes, warming: impl Into<Lanes>) -> Self {
        Self { heat: self.heat - amount * warming, water: self.water + amount, ..*self }
    }

    /// The same air after `amount` (kg/kg) of condensate has fallen out of it.
    #[inline(always)]
    pub fn without_condensate(&self, amount: Lanes, warming: impl Into<Lanes>) -> Self {
        self.with_evaporated(0.0 - amount, warming)
    }
}
