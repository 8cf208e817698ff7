//! The grid-scale environment of the clouds in one block of columns, and the thermodynamics of lifted parcels.

use multiversion::multiversion;

use crate::field::{Block, Lanes, Mask, Real, lanes};
use crate::grid::Grid;
use crate::state::{Atmosphere, Species};
use crate::thermo::{CONDENSATION_WARMING, DRY_LAPSE_RATE, R_DRY, RV_OVER_RD_MINUS_1, excess_vapour};

/// The variables that mix linearly and are conserved in condensation.
#[derive(Clone, Copy, Default)]
pub struct ConservedVariables {
    /// The liquid-water static energy over the heat capacity (K).
    pub heat: Lanes,
    /// Vapour and condensate (kg/kg).
    pub water: Lanes,
    pub u: Lanes,
    pub v: Lanes,
}

#[derive(Clone, Copy, Default)]
pub struct EnvironmentLayer {
    /// Its water is the vapour alone.
    pub air: ConservedVariables,
    pub temperature: Lanes,
    pub pressure: Lanes,
    /// kg/m2, and m.
    pub mass: Lanes,
    pub thickness: Lanes,
    /// The gain of vapour (kg/m2/s) by the resolved wind, and by turbulence.
    pub convergence: Lanes,
    pub mixing: Lanes,
    pub top: HalfLevel,
}

/// A half level.
#[derive(Clone, Copy, Default)]
pub struct HalfLevel {
    /// Above the ground (m).
    pub height: Lanes,
    pub pressure: Lanes,
    pub virtual_temperature: Lanes,
    /// The resolved upward mass flux (kg/m2/s).
    pub ascent: Lanes,
}

/// A parcel on a half level.
pub struct Parcel {
    pub condensate: Lanes,
    /// Its virtual temperature, with the weight of the condensate, less that of the environment (K).
    pub buoyancy: Lanes,
}

/// The large-scale forcing of one row.
#[derive(Clone, Copy)]
pub struct LargeScaleForcing<'a> {
    /// In kg/kg/s.
    pub advection: &'a [Real],
    pub turbulence: &'a [Real],
    pub w: &'a [Real],
    /// As `Tracers::virtual_increment` gives it.
    pub virtual_increment: &'a [Real],
}

impl ConservedVariables {
    /// The mixture with the mass `fraction` of `other`.
    #[inline(always)]
    pub fn mixed(&self, other: &Self, fraction: Lanes) -> Self {
        self.plus(&other.minus(self), fraction)
    }

    #[inline(always)]
    pub fn minus(&self, other: &Self) -> Self {
        self.plus(other, Lanes::from(-1.0))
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

    /// The same air after `amount` (kg/kg) of rain has evaporated into it; or fallen out of it, if that is negative.
    #[inline(always)]
    pub fn with_evaporated(&self, amount: Lanes) -> Self {
        Self { heat: self.heat - CONDENSATION_WARMING * amount, water: self.water + amount, ..*self }
    }
}

impl HalfLevel {
    /// The water (kg/kg) that `air` holds beyond saturation here; negative for what it could still take up.
    #[inline(always)]
    pub fn excess(&self, air: &ConservedVariables) -> Lanes {
        let dry = air.heat - DRY_LAPSE_RATE * self.height;
        let mut excess = Lanes::ZERO;
        // A parcel that has lost none of its water can be 30 K warmer than it would be dry.
        for _ in 0..4 {
            let (t, vapour) = (dry + CONDENSATION_WARMING * excess, air.water - excess);
            excess += lanes(
                #[inline(always)]
                |n| excess_vapour(t[n], self.pressure[n], vapour[n]),
            );
        }
        excess
    }

    /// `air` on this level, with `condensate` of its water as cloud.
    #[inline(always)]
    pub fn parcel(&self, air: &ConservedVariables, condensate: Lanes) -> Parcel {
        let temperature = air.heat - DRY_LAPSE_RATE * self.height + CONDENSATION_WARMING * condensate;
        let virtual_increment = RV_OVER_RD_MINUS_1 * (air.water - condensate) - condensate;
        Parcel { condensate, buoyancy: temperature * (1.0 + virtual_increment) - self.virtual_temperature }
    }

    #[inline(always)]
    pub fn density(&self) -> Lanes {
        self.pressure / (R_DRY * self.virtual_temperature)
    }
}

/// Fills `layers` with the columns of `block` in row `j`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn read(
    layers: &mut [EnvironmentLayer],
    block: Block,
    grid: &Grid,
    air: &Atmosphere,
    forcing: LargeScaleForcing,
    j: usize,
) {
    let (flow, heights) = (&air.flow, grid.hhl.slab(j));
    let vapour = air.tracers.get(Species::Vapour).expect("every run carries vapour").slab(j);
    let ground = block.load(heights, grid.nk);
    let [mut thickness_above, mut pressure_above, mut t_virtual_above] = [Lanes::ZERO; 3];
    for (k, layer) in layers.iter_mut().enumerate() {
        let temperature = block.load(grid.t0.slab(j), k) + block.load(flow.t.slab(j), k);
        let pressure = block.load(grid.p0.slab(j), k) + block.load(flow.p.slab(j), k);
        let (top, bottom) = (block.load(heights, k) - ground, block.load(heights, k + 1) - ground);
        let (thickness, virtual_temperature) =
            (top - bottom, temperature * (1.0 + block.load(forcing.virtual_increment, k)));
        let mass = pressure / (R_DRY * virtual_temperature) * thickness;
        let weight = if k == 0 { Lanes::ZERO } else { thickness / (thickness + thickness_above) };
        *layer = EnvironmentLayer {
            air: ConservedVariables {
                heat: temperature + 0.5 * DRY_LAPSE_RATE * (top + bottom),
                water: block.load(vapour, k),
                u: 0.5 * (block.westward().load(flow.u.slab(j), k) + block.load(flow.u.slab(j), k)),
                v: 0.5 * (block.load(flow.v.slab(j - 1), k) + block.load(flow.v.slab(j), k)),
            },
            temperature,
            pressure,
            mass,
            thickness,
            convergence: mass * block.load(forcing.advection, k),
            mixing: mass * block.load(forcing.turbulence, k),
            top: HalfLevel {
                height: top,
                pressure: pressure + weight * (pressure_above - pressure),
                virtual_temperature: virtual_temperature + weight * (t_virtual_above - virtual_temperature),
                ascent: Lanes::ZERO,
            },
        };
        layer.top.ascent = layer.top.density() * block.load(forcing.w, k);
        (thickness_above, pressure_above, t_virtual_above) = (thickness, pressure, virtual_temperature);
    }
}
