//! One soil tile run offline, without the atmosphere model, with a check of its heat and water budgets.

use super::column::{AtmosphericForcing, LandParameters, SoilColumn, SurfaceBudget};
use super::start::{InitialSnow, InitialSoil, start};
use super::step;
use super::texture::{SoilTexture, WaterLimits};
use crate::config::soil::SoilSettings;
use crate::field::{Block, Field, Real, wide};
use crate::grid::GroundLayers;
use crate::state::SoilStores;
use crate::thermo::{L_FUSION, L_VAPORISATION, T_MELT};

#[derive(Clone, Copy, Debug)]
pub struct TileSettings {
    /// COSMO's, 1 to 8.
    pub soil_type: Real,
    pub plant_cover: Real,
    pub leaf_area: Real,
    /// In m.
    pub root_depth: Real,
    pub slope: Real,
    /// At the start: the temperature (K), the water (m3/m3) and the snow (m of water).
    pub temperature: Real,
    pub water: Real,
    pub snow: Real,
}

/// Heat (J/m2) and water (kg/m2).
#[derive(Clone, Copy, Debug, Default)]
pub struct HeatAndWater {
    pub heat: f64,
    pub water: f64,
}

pub struct SoilTile {
    column: SoilColumn,
    land: LandParameters,
    pub stores: SoilStores,
    /// Its initial content plus the net inflow since.
    expected: HeatAndWater,
}

impl SoilTile {
    pub fn new(settings: &SoilSettings, layers: &GroundLayers, tile: &TileSettings) -> Self {
        let (depths, limits) = (layers.soil_half_levels(), WaterLimits::of(tile.soil_type));
        let (shape, point) = ([1, depths.len() - 1, 1], |value| Field::filled([1; 3], value));
        let content = tile.water.clamp(limits.air_dryness, limits.porosity);
        let first = InitialSoil {
            soil_type: point(tile.soil_type),
            temperature: Field::filled(shape, tile.temperature),
            water: Field::from_fn(shape, |_, k, _| content * (depths[k + 1] - depths[k]) as Real),
            ice: None,
            interception: &point(0.0),
            snow: InitialSnow {
                water: &point(tile.snow),
                surface_temperature: &point(tile.temperature),
                density: None,
                freshness: None,
                layers: None,
            },
        };
        let land = LandParameters {
            texture: SoilTexture::of(tile.soil_type.into()),
            plant_cover: tile.plant_cover.into(),
            leaf_area: tile.leaf_area.into(),
            root_depth: (tile.root_depth * settings.root_factor).into(),
            minimum_resistance: settings.min_stomatal_resistance.into(),
            slope: tile.slope.into(),
        };
        let (column, stores) = (SoilColumn::new(settings, layers, 1.0), start(&first, settings, layers).stores);
        let mut tile = Self { column, land, stores, expected: HeatAndWater::default() };
        run_column(&mut tile.column, &mut tile.stores, &tile.land, None);
        tile.expected = tile.content();
        tile
    }

    /// Advances it by `dt` seconds.
    pub fn step(&mut self, forcing: &AtmosphericForcing, dt: Real) -> SurfaceBudget {
        self.column.dt = dt;
        run_column(&mut self.column, &mut self.stores, &self.land, Some(forcing));
        let budget = self.column.budget;
        let (evaporation, snow) = (wide(budget.evaporation[0]), wide(forcing.snow[0]) + wide(forcing.graupel[0]));
        let flux = wide(budget.radiation[0]) + wide(budget.sensible[0])
            - wide(L_VAPORISATION) * evaporation
            - wide(L_FUSION) * snow;
        self.expected.heat += flux * wide(dt) + wide(budget.advected_heat[0]) - wide(budget.climate_layer_heat[0]);
        self.expected.water += (wide(forcing.rain[0]) + snow - evaporation) * wide(dt)
            - wide(budget.surface_runoff[0])
            - wide(budget.ground_runoff[0]);
        budget
    }

    /// The residual of its budgets.
    pub fn imbalance(&self) -> HeatAndWater {
        let held = self.content();
        HeatAndWater { heat: held.heat - self.expected.heat, water: held.water - self.expected.water }
    }

    /// The heat above the climate layer, and the water that can move.
    fn content(&self) -> HeatAndWater {
        let SoilStores { heat, water, snow_water, snow_heat, interception, .. } = &self.stores;
        let sum = |field: &Field<f64>, levels| field.values().iter().take(levels).sum::<f64>();
        let snow = sum(snow_water, usize::MAX);
        HeatAndWater {
            heat: sum(heat, heat.levels() - 1) + sum(snow_heat, usize::MAX) - wide(L_FUSION) * snow,
            water: sum(water, self.column.hydro_layers) + snow + sum(interception, 1),
        }
    }

    /// Of layer `k` (K).
    pub fn temperature(&self, k: usize) -> Real {
        self.column.soil[k].t[0] + T_MELT
    }

    /// The content of water and ice together in layer `k` (m3/m3).
    pub fn water_content(&self, k: usize) -> Real {
        self.column.soil[k].water.value[0] / self.column.soil[k].water_volume()
    }

    /// The ice content of layer `k` (m3/m3, as liquid water).
    pub fn ice_content(&self, k: usize) -> Real {
        self.column.soil[k].ice.value[0] / self.column.soil[k].water_volume()
    }

    /// In kg/m2.
    pub fn snow_water(&self) -> Real {
        self.column.snow_water()[0]
    }

    pub fn snow_cover(&self) -> Real {
        self.column.snow_cover()[0]
    }

    /// The mean over the bare and the snow-covered part (K).
    pub fn surface_temperature(&self) -> Real {
        self.column.surface_temperature()[0] + T_MELT
    }
}

/// Without a `forcing`, it only reads the `stores`.
fn run_column(
    column: &mut SoilColumn,
    stores: &mut SoilStores,
    land: &LandParameters,
    forcing: Option<&AtmosphericForcing>,
) {
    let mut slabs = stores.fields_mut().map(Field::values_mut);
    for block in Block::covering(1, 0..1) {
        column.load(block, &slabs);
        match forcing {
            Some(forcing) => step::advance(column, land, forcing),
            None => _ = step::find_temperatures(column, land),
        }
        column.save(block, true.into(), &mut slabs);
    }
}
