//! The snow pack: what falls on it, melts and drains, and how it settles and ages.
//!
//! Its amounts are means over the cell. Where the cover is partial, they lie on that part alone, so the covered part
//! never holds less than a closed cover does, and its temperature is never stiff.

use super::column::{Column, DAY, Sky, SnowLayer, TINY};
use super::evaporation::ramp;
use crate::field::{Lanes, Mask, Real};
use crate::state::CLOSED_SNOW_COVER;
use crate::thermo::{GRAVITY, HEAT_CAPACITY_ICE, L_FUSION, WATER_DENSITY};

/// A pack with less water (kg/m2) is gone.
const TRACE: Real = 1e-10;
/// Densities (kg/m3) on falling, at `COLD` (C) and at 0 C.
const SNOW_DENSITY: [Real; 2] = [50.0, 150.0];
const GRAUPEL_DENSITY: [Real; 2] = [100.0, 200.0];
const COLD: Real = -15.0;
/// A single layer tends to this density, at these rates (1/s) when cold and at 0 C.
const AGED_DENSITY: Real = 400.0;
const AGEING_RATES: [Real; 2] = [0.2 / DAY, 0.4 / DAY];
/// A single layer that is deeper (m) would hold its surface too fast to follow the day.
const DEEPEST_LINEAR: Real = 1.5;
/// In W/m/K.
const AIR_CONDUCTIVITY: Real = 0.025;
/// In kg/m3.
const ICE_DENSITY: Real = 917.0;
/// The liquid water that one of several layers holds, over its ice; Anderson (1976).
const HELD_WATER: Real = 0.05;
/// The most water (kg/m2) in the first of several layers, which is to follow the daily cycle.
const HEAVIEST_TOP: Real = 60.0;
/// Snow is fresh again after this much has fallen (kg/m2), and ages with this time constant (s).
const REFRESHING_FALL: Real = 5.0;
const AGEING_TIME: Real = 28.0 * DAY;

impl SnowLayer {
    #[inline(always)]
    pub fn temperature(&self) -> Lanes {
        self.heat.value.min(0.0) / (HEAT_CAPACITY_ICE * self.water.value.max(TRACE))
    }

    #[inline(always)]
    fn density(&self) -> Lanes {
        possible_density(self.water.value / self.depth.value.max(TINY))
    }

    /// In W/m/K; Yen (1981).
    #[inline(always)]
    pub fn conductivity(&self) -> Lanes {
        (2.22 * (1.88 * (self.density() * (1.0 / WATER_DENSITY)).ln()).exp()).max(AIR_CONDUCTIVITY)
    }

    /// Takes away a `share` of all, and returns its water, heat and depth.
    #[inline(always)]
    fn take(&mut self, share: Lanes) -> [Lanes; 3] {
        let parts = [share * self.water.value, share * self.heat.value, share * self.depth.value];
        self.add([0.0 - parts[0], 0.0 - parts[1], 0.0 - parts[2]]);
        parts
    }

    #[inline(always)]
    fn add(&mut self, [water, heat, depth]: [Lanes; 3]) {
        self.water.add(water);
        self.heat.add(heat);
        self.depth.add(depth);
    }
}

impl Column {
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

    /// Whether the temperature runs straight from the snow's surface to the soil.
    #[inline(always)]
    pub fn has_linear_snow(&self) -> Mask {
        Mask::from(self.snow.len() == 1) & !self.snow[0].depth.value.exceeds(DEEPEST_LINEAR)
    }

    /// Takes the `rime` (kg/m2) and the `sublimation` (kg/m2/s). Returns the water (kg/m2) that leaves its base.
    #[inline(always)]
    pub fn advance_snow(&mut self, sky: &Sky, cover: Lanes, rime: Lanes, sublimation: Lanes) -> Lanes {
        let (top, lost) = (&mut self.snow[0], sublimation * self.dt);
        top.add([0.0 - lost, Lanes::ZERO, 0.0 - lost / top.density()]);
        self.let_snow_fall(sky, rime);
        let rain = cover * sky.rain * self.dt;
        let outflow = self.drain(rain) + self.melt_from_below();
        self.outcome.snow_melt = (outflow - rain).max(0.0);
        if self.snow.len() == 1 {
            self.age_single_layer();
        } else {
            self.compact_layers(cover);
            self.share_among_layers();
        }
        let fallen = (sky.snow + sky.graupel) * (self.dt / REFRESHING_FALL);
        let change = (fallen - self.freshness.value * (self.dt / AGEING_TIME)).min(1.0 - self.freshness.value);
        self.freshness.add(self.snow_water().exceeds(TRACE).select(change, 1.0 - self.freshness.value));
        outflow
    }

    /// New snow takes the temperature of what it lands on.
    #[inline(always)]
    fn let_snow_fall(&mut self, sky: &Sky, rime: Lanes) {
        let (top, warmth) = (&mut self.snow[0], ramp(sky.t, COLD.into(), Lanes::ZERO));
        let (snow, graupel) = (sky.snow * self.dt + rime, sky.graupel * self.dt);
        let t = top.water.value.exceeds(TRACE).select(top.temperature(), self.soil[0].t.min(0.0));
        let heat = HEAT_CAPACITY_ICE * t * (snow + graupel);
        top.add([
            snow + graupel,
            heat,
            snow / between(SNOW_DENSITY, warmth) + graupel / between(GRAUPEL_DENSITY, warmth),
        ]);
        self.outcome.carried_heat += heat;
    }

    /// Lets `water` and the melt run down through the layers, where their cold freezes it.
    #[inline(always)]
    fn drain(&mut self, mut water: Lanes) -> Lanes {
        // A single layer melts once the linear profile through it reaches 0 C at the top, and holds no water.
        let (warmest, held) = match self.snow.len() {
            1 => (0.5 * self.soil[0].t.min(0.0), 0.0),
            _ => (Lanes::ZERO, HELD_WATER),
        };
        let (cold, mut spare_heat) = (HEAT_CAPACITY_ICE * warmest, Lanes::ZERO);
        for layer in &mut self.snow {
            let before = layer.water.value;
            layer.add([water, L_FUSION * water + spare_heat, Lanes::ZERO]);
            let all = layer.water.value.max(0.0);
            let liquid = ((layer.heat.value - cold * all) / (L_FUSION - cold)).max(0.0).min(all);
            let outflow = (liquid - held * (all - liquid)).max(0.0);
            let shrinking = ((outflow - water).max(0.0) / before.max(TINY)).min(1.0) * layer.depth.value;
            layer.add([0.0 - outflow, outflow * -L_FUSION, 0.0 - shrinking]);
            let [remains, heat, _] = layer.take((!layer.water.value.exceeds(TRACE)).keep(1.0));
            (water, spare_heat) = (outflow + remains, heat - L_FUSION * remains);
        }
        self.soil[0].heat.add(spare_heat);
        water
    }

    /// Ground that is warmer than 0 C spends its excess on the snow that touches it.
    #[inline(always)]
    fn melt_from_below(&mut self) -> Lanes {
        let (ground, mut melted) = (&mut self.soil[0].heat, Lanes::ZERO);
        for layer in self.snow.iter_mut().rev() {
            let needed = L_FUSION * layer.water.value - layer.heat.value;
            let [water, heat, _] = layer.take((ground.value.max(0.0) / needed.max(TINY)).min(1.0));
            ground.take(L_FUSION * water - heat);
            melted += water;
        }
        melted
    }

    #[inline(always)]
    fn age_single_layer(&mut self) {
        let layer = &mut self.snow[0];
        let rate = between(AGEING_RATES, ramp(layer.temperature(), COLD.into(), Lanes::ZERO));
        shrink(layer, rate * (AGED_DENSITY / layer.density() - 1.0).max(0.0) * self.dt);
    }

    /// By the breaking of crystals and under the load; Anderson (1976), with the constants of Jordan (1991).
    #[inline(always)]
    fn compact_layers(&mut self, cover: Lanes) {
        let (mut above, per_cover) = (Lanes::ZERO, 1.0 / cover.max(TINY));
        for layer in &mut self.snow {
            let (t, density) = (layer.temperature(), layer.density());
            let wetness = layer.heat.value.exceeds(0.0).select(2.0, 1.0);
            let breaking = 2.778e-6 * wetness * (0.04 * t - 0.046 * (density - 150.0).max(0.0)).exp();
            let load = GRAVITY * (above + 0.5 * layer.water.value) * per_cover;
            let creep = load * (1.0 / 3.6e6) * (0.08 * t - 0.021 * density).exp();
            above += layer.water.value;
            shrink(layer, ((breaking + creep) * self.dt).min(0.5));
        }
    }

    /// Moves snow between neighbours until each has its share of the water.
    #[inline(always)]
    fn share_among_layers(&mut self) {
        let (total, count) = (self.snow_water(), self.snow.len());
        for k in 0..count - 1 {
            let excess = self.snow[k].water.value - layer_share(total, k, count);
            let share = excess.max(0.0) / self.snow[k].water.value.max(TINY);
            let sinking = self.snow[k].take(share.min(1.0));
            let share = (0.0 - excess).max(0.0) / self.snow[k + 1].water.value.max(TINY);
            let rising = self.snow[k + 1].take(share.min(1.0));
            self.snow[k].add(rising);
            self.snow[k + 1].add(sinking);
        }
    }

    /// Sets the temperature of the snow's surface from those of the layers.
    #[inline(always)]
    pub fn settle_skin(&mut self) {
        let ground = self.soil[0].t.min(0.0);
        let skin = self.has_linear_snow().select(2.0 * self.snow[0].temperature() - ground, self.skin.value);
        self.skin.set(self.snow_water().exceeds(TRACE).select(skin.min(0.0), ground));
    }
}

/// The nearest `density` (kg/m3) between those of the lightest new snow and of ice.
#[inline(always)]
pub fn possible_density(density: Lanes) -> Lanes {
    density.max(SNOW_DENSITY[0]).min(ICE_DENSITY)
}

/// The water of layer `k` of `count` in a pack that holds `total`.
#[inline(always)]
pub fn layer_share(total: Lanes, k: usize, count: usize) -> Lanes {
    let top = (total / count as Real).min(HEAVIEST_TOP);
    match (k, count) {
        (_, 1) => total,
        (0, _) => top,
        _ => (total - top) / (count - 1) as Real,
    }
}

/// Takes a `share` from the depth, as far as the density stays below that of ice.
#[inline(always)]
fn shrink(layer: &mut SnowLayer, share: Lanes) {
    layer.depth.take((share * layer.depth.value).min(layer.depth.value - layer.water.value * (1.0 / ICE_DENSITY)));
}

#[inline(always)]
fn between([first, last]: [Real; 2], weight: Lanes) -> Lanes {
    first + weight * (last - first)
}
