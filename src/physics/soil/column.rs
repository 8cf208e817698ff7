//! The state of a block of soil columns with their snow and interception stores, their land parameters, and the
//! atmospheric forcing.
//!
//! Temperatures here are in degrees Celsius, and water in kg/m2. The stores of the state are in double precision: a
//! step works on rounded copies, and adds only its changes to them.

use super::implicit::{FaceFlux, ImplicitCell};
use super::texture::SoilTexture;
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

/// The external parameters of a block of columns.
pub struct LandParameters {
    pub texture: SoilTexture,
    pub plant_cover: Lanes,
    pub leaf_area: Lanes,
    /// In m.
    pub root_depth: Lanes,
    /// The minimum stomatal resistance (s/m).
    pub minimum_resistance: Lanes,
    /// The mean slope of the subgrid orography.
    pub slope: Lanes,
}

/// The atmospheric forcing of one step. Fluxes are positive downward, in W/m2 and kg/m2/s.
#[derive(Clone, Copy, Default)]
pub struct AtmosphericForcing {
    /// The temperature of the lowest layer, reduced dry-adiabatically to the surface; its specific humidity (kg/kg);
    /// and its density (kg/m3).
    pub t: Lanes,
    pub vapour: Lanes,
    pub density: Lanes,
    /// At the ground (Pa).
    pub pressure: Lanes,
    /// The exchange rates `rho C_h |U|` for heat and `rho C_q |U|` for vapour (kg/m2/s).
    pub heat_exchange: Lanes,
    pub vapour_exchange: Lanes,
    /// In m/s.
    pub friction_velocity: Lanes,
    /// The net shortwave radiation, and its photosynthetically active part.
    pub solar: Lanes,
    pub visible: Lanes,
    /// The downward longwave radiation.
    pub thermal: Lanes,
    pub emissivity: Lanes,
    pub rain: Lanes,
    pub snow: Lanes,
    pub graupel: Lanes,
}

/// The fluxes through the boundaries of the columns in one step.
#[derive(Clone, Copy, Default)]
pub struct SurfaceBudget {
    /// The net radiation and the sensible heat flux, downward (W/m2).
    pub radiation: Lanes,
    pub sensible: Lanes,
    /// The total evapotranspiration, and the bare-soil evaporation (kg/m2/s).
    pub evaporation: Lanes,
    pub bare_evaporation: Lanes,
    /// In kg/m2.
    pub surface_runoff: Lanes,
    pub ground_runoff: Lanes,
    pub snow_melt: Lanes,
    /// The net heat (J/m2) advected by precipitation, evaporation and runoff, relative to 0 C.
    pub advected_heat: Lanes,
    /// The heat (J/m2) that went to the climate layer.
    pub climate_layer_heat: Lanes,
    /// In s/m.
    pub stomatal_resistance: Lanes,
}

/// A prognostic variable: its rounded value, and its change in this step.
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
    /// Its fraction of the root water uptake.
    pub uptake: Lanes,
    /// The water (kg/m2/s) that transpiration takes from it.
    pub transpiration: Lanes,
}

#[derive(Clone, Copy, Default)]
pub struct SnowLayer {
    pub water: Store,
    pub heat: Store,
    pub depth: Store,
}

#[derive(Clone)]
pub struct SoilColumn {
    pub settings: SoilSettings,
    pub dt: Real,
    /// From the top down. The last is the climate layer, whose temperature is fixed.
    pub soil: Vec<SoilLayer>,
    /// The number of hydrologically active layers.
    pub hydro_layers: usize,
    pub snow: Vec<SnowLayer>,
    /// The interception store (kg/m2).
    pub interception: Store,
    /// The snow age indicator: 1 for fresh snow, falling towards 0.
    pub freshness: Store,
    /// The temperature of the snow's surface.
    pub t_snow_surface: Store,
    pub budget: SurfaceBudget,
    pub faces: Vec<FaceFlux>,
    pub cells: Vec<ImplicitCell>,
}

impl SoilColumn {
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
            hydro_layers: soil.iter().take_while(is_wet).count().clamp(1, soil.len() - 1),
            settings: *settings,
            dt,
            soil,
            snow: vec![SnowLayer::default(); layers.snow_layers],
            interception: Store::default(),
            freshness: Store::default(),
            t_snow_surface: Store::default(),
            budget: SurfaceBudget::default(),
            faces: vec![FaceFlux::default(); count],
            cells: vec![ImplicitCell::default(); count],
        }
    }

    #[inline(always)]
    pub fn find_temperatures(&mut self, texture: &SoilTexture) {
        for layer in &mut self.soil {
            layer.find_temperature(texture);
        }
    }

    /// The mean over the bare and the snow-covered part.
    #[inline(always)]
    pub fn surface_temperature(&self) -> Lanes {
        self.soil[0].t + self.snow_cover() * (self.t_snow_surface.value - self.soil[0].t)
    }

    /// `stores` are the slabs of [`SoilStores::fields_mut`].
    #[inline(always)]
    pub fn load(&mut self, block: Block, stores: &[&mut [f64]; SoilStores::COUNT]) {
        let [heat, water, ice, snow_water, snow_heat, snow_depth, interception, freshness, t_snow_surface] = stores;
        for (k, layer) in self.soil.iter_mut().enumerate() {
            (layer.heat, layer.water) = (Store::load(block, heat, k), Store::load(block, water, k));
            layer.ice = Store::load(block, ice, k);
        }
        for (k, layer) in self.snow.iter_mut().enumerate() {
            (layer.water, layer.heat) = (Store::load(block, snow_water, k), Store::load(block, snow_heat, k));
            layer.depth = Store::load(block, snow_depth, k);
        }
        (self.interception, self.freshness) = (Store::load(block, interception, 0), Store::load(block, freshness, 0));
        self.t_snow_surface = Store::load(block, t_snow_surface, 0);
    }

    /// Adds the changes of the lanes that are `land` to the `stores`.
    #[inline(always)]
    pub fn save(&self, block: Block, land: Mask, stores: &mut [&mut [f64]; SoilStores::COUNT]) {
        let [heat, water, ice, snow_water, snow_heat, snow_depth, interception, freshness, t_snow_surface] = stores;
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
        self.interception.save(block, land, interception, 0);
        self.freshness.save(block, land, freshness, 0);
        self.t_snow_surface.save(block, land, t_snow_surface, 0);
    }
}

impl SoilLayer {
    #[inline(always)]
    pub fn liquid(&self) -> Lanes {
        self.water.value - self.ice.value
    }

    /// The depth of its centre (m).
    #[inline(always)]
    pub fn centre(&self) -> Real {
        self.top + 0.5 * self.thickness
    }

    /// The water (kg/m2) that would fill the whole layer.
    #[inline(always)]
    pub fn water_volume(&self) -> Real {
        WATER_DENSITY * self.thickness
    }

    #[inline(always)]
    pub fn find_temperature(&mut self, texture: &SoilTexture) {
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
