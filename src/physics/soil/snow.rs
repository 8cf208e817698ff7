//! The snow pack, of one or several layers: snowfall, melt, percolation and refreezing, compaction, and ageing.
//!
//! Its amounts are means over the cell. With partial cover they lie on the covered part alone, which therefore never
//! holds less snow than a closed cover does. That keeps its temperature equation from becoming stiff.

use super::column::{AtmosphericForcing, DAY, SnowLayer, SoilColumn, TINY};
use super::evaporation::ramp;
use crate::field::{Lanes, Mask, Real};
use crate::state::CLOSED_SNOW_COVER;
use crate::thermo::{GRAVITY, HEAT_CAPACITY_ICE, L_FUSION, WATER_DENSITY};

/// A pack with less water (kg/m2) is gone.
const TRACE: Real = 1e-10;
/// The values of a property at `COLD` (C) and at 0 C. All are those of TERRA in ICON 2024.10.
struct ColdAndMelting {
    cold: Real,
    melting: Real,
}

const COLD: Real = -15.0;
/// The densities (kg/m3) of fresh snow and graupel.
const SNOW_DENSITY: ColdAndMelting = ColdAndMelting { cold: 50.0, melting: 150.0 };
const GRAUPEL_DENSITY: ColdAndMelting = ColdAndMelting { cold: 100.0, melting: 200.0 };
/// The density of a single layer relaxes to `AGED_DENSITY` (kg/m3), at these rates (1/s). Both go on falling below
/// `COLD`, down to their least values.
const AGED_DENSITY: ColdAndMelting = ColdAndMelting { cold: 200.0, melting: 400.0 };
const AGEING_RATES: ColdAndMelting = ColdAndMelting { cold: 0.125 / DAY, melting: 0.4 / DAY };
const LEAST_AGED_DENSITY: Real = 150.0;
const LEAST_AGEING_RATE: Real = 0.05 / DAY;
/// The greatest depth (m) of a single layer with a linear temperature profile. A deeper one could not follow the
/// diurnal cycle.
const MAX_LINEAR_DEPTH: Real = 1.5;
/// In W/m/K.
const AIR_CONDUCTIVITY: Real = 0.025;
/// In kg/m3.
const ICE_DENSITY: Real = 917.0;
/// The liquid water holding capacity of a layer in a multi-layer pack, as a fraction of its ice; Anderson (1976).
const HOLDING_CAPACITY: Real = 0.05;
/// The most water (kg/m2) in the first of several layers, which is to follow the daily cycle.
const MAX_TOP_LAYER_WATER: Real = 60.0;
/// Snow is fresh again after this much has fallen (kg/m2), and ages with this time constant (s).
const REFRESHING_FALL: Real = 5.0;
const AGEING_TIME: Real = 28.0 * DAY;

/// An amount of snow: water equivalent (kg/m2), heat (J/m2) and depth (m).
#[derive(Clone, Copy)]
struct SnowAmount {
    water: Lanes,
    heat: Lanes,
    depth: Lanes,
}

impl SnowLayer {
    #[inline(always)]
    pub fn temperature(&self) -> Lanes {
        self.heat.value.min(0.0) / (HEAT_CAPACITY_ICE * self.water.value.max(TRACE))
    }

    #[inline(always)]
    fn density(&self) -> Lanes {
        bounded_density(self.water.value / self.depth.value.max(TINY))
    }

    /// In W/m/K; Yen (1981), with the density relative to that of ice as in ICON 2024.10.
    #[inline(always)]
    pub fn conductivity(&self) -> Lanes {
        (2.22 * (1.88 * (self.density() * (1.0 / ICE_DENSITY)).ln()).exp()).max(AIR_CONDUCTIVITY)
    }

    /// Removes a `fraction` of the layer, and returns it.
    #[inline(always)]
    fn take(&mut self, fraction: Lanes) -> SnowAmount {
        let (water, heat, depth) =
            (fraction * self.water.value, fraction * self.heat.value, fraction * self.depth.value);
        self.add(SnowAmount { water: 0.0 - water, heat: 0.0 - heat, depth: 0.0 - depth });
        SnowAmount { water, heat, depth }
    }

    #[inline(always)]
    fn add(&mut self, SnowAmount { water, heat, depth }: SnowAmount) {
        self.water.add(water);
        self.heat.add(heat);
        self.depth.add(depth);
    }
}

impl SoilColumn {
    #[inline(always)]
    pub fn snow_water(&self) -> Lanes {
        let mut water = Lanes::ZERO;
        for layer in &self.snow {
            water += layer.water.value;
        }
        water.max(0.0)
    }

    #[inline(always)]
    pub fn snow_cover(&self) -> Lanes {
        (self.snow_water() * (1.0 / (WATER_DENSITY * CLOSED_SNOW_COVER))).min(1.0)
    }

    /// Whether the temperature profile is linear from the snow's surface to the soil.
    #[inline(always)]
    pub fn has_linear_snow(&self) -> Mask {
        Mask::from(self.snow.len() == 1) & !self.snow[0].depth.value.exceeds(MAX_LINEAR_DEPTH)
    }

    /// Adds the `rime` (kg/m2) and removes the `sublimation` (kg/m2/s). Returns the outflow (kg/m2) at the base of the
    /// pack.
    #[inline(always)]
    pub fn advance_snow(
        &mut self,
        forcing: &AtmosphericForcing,
        cover: Lanes,
        rime: Lanes,
        sublimation: Lanes,
    ) -> Lanes {
        let (top, lost) = (&mut self.snow[0], sublimation * self.dt);
        top.add(SnowAmount { water: 0.0 - lost, heat: Lanes::ZERO, depth: 0.0 - lost / top.density() });
        self.add_snowfall(forcing, rime);
        let rain = cover * forcing.rain * self.dt;
        let outflow = self.percolate(rain) + self.melt_from_below();
        self.budget.snow_melt = (outflow - rain).max(0.0);
        if self.snow.len() == 1 {
            self.age_single_layer();
        } else {
            self.compact_layers(cover);
            self.redistribute_layers();
        }
        let fallen = (forcing.snow + forcing.graupel) * (self.dt / REFRESHING_FALL);
        let change = (fallen - self.freshness.value * (self.dt / AGEING_TIME)).min(1.0 - self.freshness.value);
        self.freshness.add(self.snow_water().exceeds(TRACE).select(change, 1.0 - self.freshness.value));
        outflow
    }

    /// New snow takes the temperature of what it lands on.
    #[inline(always)]
    fn add_snowfall(&mut self, forcing: &AtmosphericForcing, rime: Lanes) {
        let (top, warmth) = (&mut self.snow[0], ramp(forcing.t, COLD.into(), Lanes::ZERO));
        let (snow, graupel) = (forcing.snow * self.dt + rime, forcing.graupel * self.dt);
        let t = top.water.value.exceeds(TRACE).select(top.temperature(), self.soil[0].t.min(0.0));
        let heat = HEAT_CAPACITY_ICE * t * (snow + graupel);
        let depth = snow / between(SNOW_DENSITY, warmth * warmth) + graupel / between(GRAUPEL_DENSITY, warmth * warmth);
        top.add(SnowAmount { water: snow + graupel, heat, depth });
        self.budget.advected_heat += heat;
    }

    /// Percolation of `water` and meltwater through the layers, with refreezing by their cold content.
    #[inline(always)]
    fn percolate(&mut self, mut water: Lanes) -> Lanes {
        // A single layer melts once the linear profile through it reaches 0 C at the top, and holds no water.
        let (warmest, held) = match self.snow.len() {
            1 => (0.5 * self.soil[0].t.min(0.0), 0.0),
            _ => (Lanes::ZERO, HOLDING_CAPACITY),
        };
        let (cold, mut spare_heat) = (HEAT_CAPACITY_ICE * warmest, Lanes::ZERO);
        for layer in &mut self.snow {
            let before = layer.water.value;
            layer.add(SnowAmount { water, heat: L_FUSION * water + spare_heat, depth: Lanes::ZERO });
            let all = layer.water.value.max(0.0);
            let liquid = ((layer.heat.value - cold * all) / (L_FUSION - cold)).max(0.0).min(all);
            let outflow = (liquid - held * (all - liquid)).max(0.0);
            let shrinking = ((outflow - water).max(0.0) / before.max(TINY)).min(1.0) * layer.depth.value;
            layer.add(SnowAmount { water: 0.0 - outflow, heat: outflow * -L_FUSION, depth: 0.0 - shrinking });
            let SnowAmount { water: remains, heat, .. } = layer.take((!layer.water.value.exceeds(TRACE)).keep(1.0));
            (water, spare_heat) = (outflow + remains, heat - L_FUSION * remains);
        }
        self.soil[0].heat.add(spare_heat);
        water
    }

    /// Basal melt: the heat of the top soil layer above 0 C melts the lowest snow.
    #[inline(always)]
    fn melt_from_below(&mut self) -> Lanes {
        let (ground, mut melted) = (&mut self.soil[0].heat, Lanes::ZERO);
        for layer in self.snow.iter_mut().rev() {
            let needed = L_FUSION * layer.water.value - layer.heat.value;
            let SnowAmount { water, heat, .. } = layer.take((ground.value.max(0.0) / needed.max(TINY)).min(1.0));
            ground.take(L_FUSION * water - heat);
            melted += water;
        }
        melted
    }

    #[inline(always)]
    fn age_single_layer(&mut self) {
        let (layer, warmth) = (&mut self.snow[0], 1.0 - self.t_snow_surface.value.min(0.0) * (1.0 / COLD));
        let rate = between(AGEING_RATES, warmth).max(LEAST_AGEING_RATE);
        let aged = between(AGED_DENSITY, warmth).max(LEAST_AGED_DENSITY);
        compact(layer, rate * (aged / layer.density() - 1.0).max(0.0) * self.dt);
    }

    /// Compaction by destructive metamorphism and by overburden; Anderson (1976), with the constants of Jordan (1991).
    #[inline(always)]
    fn compact_layers(&mut self, cover: Lanes) {
        let (mut above, per_cover) = (Lanes::ZERO, 1.0 / cover.max(TINY));
        for layer in &mut self.snow {
            let (t, density) = (layer.temperature(), layer.density());
            let wetness = layer.heat.value.exceeds(0.0).select(2.0, 1.0);
            let metamorphism = 2.778e-6 * wetness * (0.04 * t - 0.046 * (density - 150.0).max(0.0)).exp();
            let load = GRAVITY * (above + 0.5 * layer.water.value) * per_cover;
            let overburden = load * (1.0 / 3.6e6) * (0.08 * t - 0.021 * density).exp();
            above += layer.water.value;
            compact(layer, ((metamorphism + overburden) * self.dt).min(0.5));
        }
    }

    /// Moves snow between adjacent layers until each has the water equivalent that [`layer_water`] prescribes.
    #[inline(always)]
    fn redistribute_layers(&mut self) {
        let (total, count) = (self.snow_water(), self.snow.len());
        for k in 0..count - 1 {
            let excess = self.snow[k].water.value - layer_water(total, k, count);
            let fraction = excess.max(0.0) / self.snow[k].water.value.max(TINY);
            let sinking = self.snow[k].take(fraction.min(1.0));
            let fraction = (0.0 - excess).max(0.0) / self.snow[k + 1].water.value.max(TINY);
            let rising = self.snow[k + 1].take(fraction.min(1.0));
            self.snow[k].add(rising);
            self.snow[k + 1].add(sinking);
        }
    }

    /// Sets the temperature of the snow's surface from those of the layers.
    #[inline(always)]
    pub fn update_snow_surface_temperature(&mut self) {
        let ground = self.soil[0].t.min(0.0);
        let t_snow_surface =
            self.has_linear_snow().select(2.0 * self.snow[0].temperature() - ground, self.t_snow_surface.value);
        self.t_snow_surface.set(self.snow_water().exceeds(TRACE).select(t_snow_surface.min(0.0), ground));
    }
}

/// The nearest `density` (kg/m3) between those of the lightest new snow and of ice.
#[inline(always)]
pub fn bounded_density(density: Lanes) -> Lanes {
    density.max(SNOW_DENSITY.cold).min(ICE_DENSITY)
}

/// The water of layer `k` of `count` in a pack that holds `total`.
#[inline(always)]
pub fn layer_water(total: Lanes, k: usize, count: usize) -> Lanes {
    let top = (total / count as Real).min(MAX_TOP_LAYER_WATER);
    match (k, count) {
        (_, 1) => total,
        (0, _) => top,
        _ => (total - top) / (count - 1) as Real,
    }
}

/// Reduces the depth by a `fraction`, as far as the density stays below that of ice.
#[inline(always)]
fn compact(layer: &mut SnowLayer, fraction: Lanes) {
    layer.depth.take((fraction * layer.depth.value).min(layer.depth.value - layer.water.value * (1.0 / ICE_DENSITY)));
}

#[inline(always)]
fn between(ColdAndMelting { cold, melting }: ColdAndMelting, weight: Lanes) -> Lanes {
    cold + weight * (melting - cold)
}
