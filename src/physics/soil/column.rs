//! A block of soil columns, and what acts on them.
//!
//! Temperatures here are in degrees Celsius, and water in kg/m2. The stores of the state are in double precision: a
//! step works on rounded copies, and adds only its changes to them.

use super::chain::{Cell, Face};
use super::texture::Texture;
use crate::calendar::SECONDS_PER_DAY;
use crate::config::soil::SoilSettings;
use crate::field::{Block, Lanes, Mask, Real};
use crate::grid::GroundLayers;
use crate::state::SoilStores;
use crate::thermo::{HEAT_CAPACITY_ICE, HEAT_CAPACITY_WATER, L_FUSION, WATER_DENSITY};

/// Keeps a division by an amount that may be zero finite.
pub const TINY: Real = 1e-15;
/// In s.
pub const DAY: Real = SECONDS_PER_DAY as Real;

/// The land under a block.
pub struct Land {
    pub texture: Texture,
    pub plant_cover: Lanes,
    pub leaf_area: Lanes,
    /// In m.
    pub root_depth: Lanes,
    /// Of open stomata (s/m).
    pub least_resistance: Lanes,
    /// The mean slope of the subgrid orography.
    pub slope: Lanes,
}

/// What the air does to the ground during a step. Fluxes are downward, in W/m2 and kg/m2/s.
#[derive(Clone, Copy, Default)]
pub struct Sky {
    /// The air's temperature if it sank to the ground, its vapour (kg/kg), and its density (kg/m3).
    pub t: Lanes,
    pub vapour: Lanes,
    pub density: Lanes,
    /// At the ground (Pa).
    pub pressure: Lanes,
    /// The air (kg/m2/s) that takes on the surface's temperature, and its humidity.
    pub heat_exchange: Lanes,
    pub vapour_exchange: Lanes,
    /// In m/s.
    pub friction_velocity: Lanes,
    /// The absorbed sunlight, and its part that plants use.
    pub solar: Lanes,
    pub visible: Lanes,
    pub thermal: Lanes,
    pub emissivity: Lanes,
    pub rain: Lanes,
    pub snow: Lanes,
    pub graupel: Lanes,
}

/// What passed the bounds of the columns in a step.
#[derive(Clone, Copy, Default)]
pub struct Outcome {
    /// Downward (W/m2).
    pub radiation: Lanes,
    pub sensible: Lanes,
    /// All of it, and that of the bare soil (kg/m2/s).
    pub evaporation: Lanes,
    pub bare_evaporation: Lanes,
    /// In kg/m2.
    pub surface_runoff: Lanes,
    pub ground_runoff: Lanes,
    pub snow_melt: Lanes,
    /// The heat (J/m2) that water and snow brought along beyond that of 0 C, less what they took away.
    pub carried_heat: Lanes,
    /// The heat (J/m2) that went to the climate layer.
    pub deep_heat: Lanes,
    /// In s/m.
    pub stomatal_resistance: Lanes,
}

#[derive(Clone, Copy, Default)]
pub struct Store {
    pub value: Lanes,
    change: Lanes,
}

#[derive(Clone, Copy, Default)]
pub struct SoilLayer {
    /// The depth of its top, and its thickness (m).
    pub top: Real,
    pub thickness: Real,
    /// As in [`SoilStores`].
    pub heat: Store,
    pub water: Store,
    pub ice: Store,
    pub t: Lanes,
    /// In J/m2/K.
    pub capacity: Lanes,
    /// Its share of what the plants take up.
    pub uptake: Lanes,
    /// What evaporates from it (kg/m2/s) through the plants.
    pub transpiration: Lanes,
}

#[derive(Clone, Copy, Default)]
pub struct SnowLayer {
    pub water: Store,
    pub heat: Store,
    pub depth: Store,
}

#[derive(Clone)]
pub struct Column {
    pub settings: SoilSettings,
    pub dt: Real,
    /// From the top down. The last is the climate layer, whose temperature is fixed.
    pub soil: Vec<SoilLayer>,
    /// How many of them water moves in.
    pub wet_layers: usize,
    pub snow: Vec<SnowLayer>,
    pub leaf_water: Store,
    pub freshness: Store,
    /// The temperature of the snow's surface.
    pub skin: Store,
    pub outcome: Outcome,
    pub faces: Vec<Face>,
    pub cells: Vec<Cell>,
}

impl Column {
    pub fn new(settings: &SoilSettings, layers: &GroundLayers, dt: Real) -> Self {
        let layer = |bounds: &[f64]| SoilLayer {
            top: bounds[0] as Real,
            thickness: (bounds[1] - bounds[0]) as Real,
            ..SoilLayer::default()
        };
        let soil: Vec<_> = layers.soil_half_levels().windows(2).map(layer).collect();
        let is_wet = |layer: &&SoilLayer| layer.top + layer.thickness <= settings.water_depth * (1.0 + 1e-6);
        let count = soil.len() + layers.snow_layers;
        Self {
            wet_layers: soil.iter().take_while(is_wet).count().clamp(1, soil.len() - 1),
            settings: *settings,
            dt,
            soil,
            snow: vec![SnowLayer::default(); layers.snow_layers],
            leaf_water: Store::default(),
            freshness: Store::default(),
            skin: Store::default(),
            outcome: Outcome::default(),
            faces: vec![Face::default(); count],
            cells: vec![Cell::default(); count],
        }
    }

    #[inline(always)]
    pub fn find_temperatures(&mut self, texture: &Texture) {
        for layer in &mut self.soil {
            layer.find_temperature(texture);
        }
    }

    /// The mean over the bare and the snow-covered part.
    #[inline(always)]
    pub fn surface_temperature(&self) -> Lanes {
        self.soil[0].t + self.snow_cover() * (self.skin.value - self.soil[0].t)
    }

    /// `stores` are the slabs of [`SoilStores::fields_mut`].
    #[inline(always)]
    pub fn load(&mut self, block: Block, stores: &[&mut [f64]; SoilStores::COUNT]) {
        let [heat, water, ice, snow_water, snow_heat, snow_depth, leaf_water, freshness, skin] = stores;
        for (k, layer) in self.soil.iter_mut().enumerate() {
            (layer.heat, layer.water) = (Store::load(block, heat, k), Store::load(block, water, k));
            layer.ice = Store::load(block, ice, k);
        }
        for (k, layer) in self.snow.iter_mut().enumerate() {
            (layer.water, layer.heat) = (Store::load(block, snow_water, k), Store::load(block, snow_heat, k));
            layer.depth = Store::load(block, snow_depth, k);
        }
        (self.leaf_water, self.freshness) = (Store::load(block, leaf_water, 0), Store::load(block, freshness, 0));
        self.skin = Store::load(block, skin, 0);
    }

    /// Adds the changes of the lanes that are `land` to the `stores`.
    #[inline(always)]
    pub fn save(&self, block: Block, land: Mask, stores: &mut [&mut [f64]; SoilStores::COUNT]) {
        let [heat, water, ice, snow_water, snow_heat, snow_depth, leaf_water, freshness, skin] = stores;
        for (k, layer) in self.soil.iter().enumerate() {
            layer.heat.save(block, land, heat, k);
            layer.water.save(block, land, water, k);
            layer.ice.save(block, land, ice, k);
        }
        for (k, layer) in self.snow.iter().enumerate() {
            layer.water.save(block, land, snow_water, k);
            layer.heat.save(block, land, snow_heat, k);
            layer.depth.save(block, land, snow_depth, k);
        }
        self.leaf_water.save(block, land, leaf_water, 0);
        self.freshness.save(block, land, freshness, 0);
        self.skin.save(block, land, skin, 0);
    }
}

impl SoilLayer {
    #[inline(always)]
    pub fn liquid(&self) -> Lanes {
        self.water.value - self.ice.value
    }

    /// The water (kg/m2) that would fill the whole layer.
    #[inline(always)]
    pub fn full(&self) -> Real {
        WATER_DENSITY * self.thickness
    }

    #[inline(always)]
    pub fn find_temperature(&mut self, texture: &Texture) {
        self.capacity = texture.heat_capacity * self.thickness
            + HEAT_CAPACITY_WATER * self.liquid()
            + HEAT_CAPACITY_ICE * self.ice.value;
        self.t = (self.heat.value + L_FUSION * self.ice.value) / self.capacity;
    }
}

impl Store {
    #[inline(always)]
    pub fn add(&mut self, amount: Lanes) {
        self.value += amount;
        self.change += amount;
    }

    #[inline(always)]
    pub fn take(&mut self, amount: Lanes) {
        self.add(0.0 - amount);
    }

    #[inline(always)]
    pub fn set(&mut self, value: Lanes) {
        self.add(value - self.value);
    }

    #[inline(always)]
    fn load(block: Block, slab: &[f64], k: usize) -> Self {
        Self { value: block.load_wide(slab, k), change: Lanes::ZERO }
    }

    /// A store that has run empty keeps no remainder of rounding.
    #[inline(always)]
    fn save(&self, block: Block, land: Mask, slab: &mut [f64], k: usize) {
        let is_empty = land & self.value.equals(0.0) & !self.change.equals(0.0);
        block.accumulate(slab, k, !is_empty, (land & !is_empty).keep(self.change));
    }
}
