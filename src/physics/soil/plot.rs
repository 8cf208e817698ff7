//! One column of soil on its own, with its books.

use super::column::{Column, Land, Outcome, Sky};
use super::start::{FirstSnow, FirstSoil, start};
use super::step;
use super::texture::{Texture, WaterLimits};
use crate::config::soil::SoilSettings;
use crate::field::{Block, Field, Real, wide};
use crate::grid::GroundLayers;
use crate::state::SoilStores;
use crate::thermo::{L_FUSION, L_VAPORISATION, T_MELT};

#[derive(Clone, Copy, Debug)]
pub struct PlotSettings {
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
pub struct Amounts {
    pub heat: f64,
    pub water: f64,
}

pub struct Plot {
    column: Column,
    land: Land,
    pub stores: SoilStores,
    /// What it held at the start, and what has come in since.
    expected: Amounts,
}

impl Plot {
    pub fn new(settings: &SoilSettings, layers: &GroundLayers, plot: &PlotSettings) -> Self {
        let (depths, limits) = (layers.soil_half_levels(), WaterLimits::of(plot.soil_type));
        let (shape, point) = ([1, depths.len() - 1, 1], |value| Field::filled([1; 3], value));
        let content = plot.water.clamp(limits.air_dryness, limits.porosity);
        let first = FirstSoil {
            soil_type: point(plot.soil_type),
            temperature: Field::filled(shape, plot.temperature),
            water: Field::from_fn(shape, |_, k, _| content * (depths[k + 1] - depths[k]) as Real),
            ice: None,
            leaf_water: &point(0.0),
            snow: FirstSnow {
                water: &point(plot.snow),
                surface_temperature: &point(plot.temperature),
                density: None,
                freshness: None,
                layers: None,
            },
        };
        let land = Land {
            texture: Texture::of(plot.soil_type.into()),
            plant_cover: plot.plant_cover.into(),
            leaf_area: plot.leaf_area.into(),
            root_depth: (plot.root_depth * settings.root_factor).into(),
            least_resistance: settings.least_resistance.into(),
            slope: plot.slope.into(),
        };
        let (column, stores) = (Column::new(settings, layers, 1.0), start(&first, settings, layers).stores);
        let mut plot = Self { column, land, stores, expected: Amounts::default() };
        visit(&mut plot.column, &mut plot.stores, &plot.land, None);
        plot.expected = plot.content();
        plot
    }

    /// Advances it by `dt` seconds.
    pub fn step(&mut self, sky: &Sky, dt: Real) -> Outcome {
        self.column.dt = dt;
        visit(&mut self.column, &mut self.stores, &self.land, Some(sky));
        let outcome = self.column.outcome;
        let (evaporation, snow) = (wide(outcome.evaporation[0]), wide(sky.snow[0]) + wide(sky.graupel[0]));
        let flux = wide(outcome.radiation[0]) + wide(outcome.sensible[0])
            - wide(L_VAPORISATION) * evaporation
            - wide(L_FUSION) * snow;
        self.expected.heat += flux * wide(dt) + wide(outcome.carried_heat[0]) - wide(outcome.deep_heat[0]);
        self.expected.water += (wide(sky.rain[0]) + snow - evaporation) * wide(dt)
            - wide(outcome.surface_runoff[0])
            - wide(outcome.ground_runoff[0]);
        outcome
    }

    /// What it holds, less what the fluxes through its bounds have left in it.
    pub fn imbalance(&self) -> Amounts {
        let held = self.content();
        Amounts { heat: held.heat - self.expected.heat, water: held.water - self.expected.water }
    }

    /// The heat above the climate layer, and the water that can move.
    fn content(&self) -> Amounts {
        let SoilStores { heat, water, snow_water, snow_heat, interception: leaf_water, .. } = &self.stores;
        let sum = |field: &Field<f64>, levels| field.values().iter().take(levels).sum::<f64>();
        let snow = sum(snow_water, usize::MAX);
        Amounts {
            heat: sum(heat, heat.levels() - 1) + sum(snow_heat, usize::MAX) - wide(L_FUSION) * snow,
            water: sum(water, self.column.wet_layers) + snow + sum(leaf_water, 1),
        }
    }

    /// Of layer `k` (K).
    pub fn temperature(&self, k: usize) -> Real {
        self.column.soil[k].t[0] + T_MELT
    }

    /// `[water, ice]` in layer `k` (m3/m3); the water includes the ice.
    pub fn contents(&self, k: usize) -> [Real; 2] {
        let layer = &self.column.soil[k];
        [layer.water.value[0], layer.ice.value[0]].map(|amount| amount / layer.full())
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

/// Without a `sky`, it only reads the `stores`.
fn visit(column: &mut Column, stores: &mut SoilStores, land: &Land, sky: Option<&Sky>) {
    let mut slabs = stores.fields_mut().map(Field::values_mut);
    for block in Block::covering(1, 0..1) {
        column.load(block, &slabs);
        match sky {
            Some(sky) => step::advance(column, land, sky),
            None => _ = step::find_temperatures(column, land),
        }
        column.save(block, true.into(), &mut slabs);
    }
}
