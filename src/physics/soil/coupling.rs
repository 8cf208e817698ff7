//! The soil under the model's air: what it takes from the other schemes, and what it shows them.

use multiversion::multiversion;

use super::column::{Column, Land, Sky, TINY};
use super::step;
use super::texture::Texture;
use crate::config::soil::SoilSettings;
use crate::field::{Block, Field, Lanes, Mask, Real, wide};
use crate::grid::Grid;
use crate::parallel::{PerThread, for_each_slab_with};
use crate::state::{
    Atmosphere, LAND_THRESHOLD, Precipitation, RadiativeFluxes, Soil, SoilStores, Species, State, Surface, Transfer,
};
use crate::thermo::{DRY_LAPSE_RATE, GRAVITY, L_VAPORISATION, R_DRY, RV_OVER_RD_MINUS_1, T_MELT, WATER_DENSITY};

pub struct SoilScheme {
    dt: Real,
    columns: PerThread<Column>,
}

/// What a step reads.
struct Surroundings<'a> {
    grid: &'a Grid,
    air: &'a Atmosphere,
    precipitation: &'a Precipitation,
    transfer: Option<&'a Transfer>,
    /// With the ground's emissivity.
    radiation: Option<(&'a RadiativeFluxes, &'a Field)>,
    /// The land fraction, soil type, plant cover, leaf area and root depth.
    maps: [&'a Field; 5],
    least_resistance: Option<&'a Field>,
    slope: Option<&'a Field>,
}

/// The slabs that a step writes.
struct Row<'a> {
    stores: [&'a mut [f64]; SoilStores::COUNT],
    sums: [&'a mut [f64]; 5],
    temperature: &'a mut [Real],
    stomatal_resistance: &'a mut [Real],
    humidity: &'a mut [Real],
    /// The surface's copies, in the order of [`show`].
    shown: [&'a mut [Real]; 7],
    /// Sensible and latent heat.
    fluxes: Option<[&'a mut [Real]; 2]>,
}

impl SoilScheme {
    pub fn new(grid: &Grid, settings: &SoilSettings, dt: Real) -> Self {
        Self { dt, columns: PerThread::new(|| Column::new(settings, &grid.ground, dt)) }
    }

    /// Makes the surface of `state` agree with its soil.
    pub fn initialise(&mut self, grid: &Grid, state: &mut State) {
        let maps = &mut state.surface.maps;
        (maps.top_soil_water, maps.snow_freshness) = (Some(grid.surface_field()), Some(grid.surface_field()));
        self.visit(grid, state, false);
    }

    /// Advances the soil with the transfer coefficients of this step, and puts its fluxes in place of those that the
    /// surface layer found for the old temperature.
    pub fn advance(&mut self, grid: &Grid, state: &mut State) {
        self.visit(grid, state, true);
        state.soil.iter_mut().for_each(|soil| soil.summed_seconds += wide(self.dt));
    }

    fn visit(&mut self, grid: &Grid, state: &mut State, advances: bool) {
        let State { air, surface, precipitation, turbulence, radiation, soil, .. } = state;
        let Soil {
            stores, sums, temperature, stomatal_resistance, minimum_resistance: least_resistance, slope, ..
        } = soil.as_mut().expect("a run with lsoil starts with a soil");
        let Surface { t_soil, t_snow, t_ground, humidity, snow_water, intercepted_water, maps, .. } = surface;
        let [top_water, freshness] =
            [&mut maps.top_soil_water, &mut maps.snow_freshness].map(|map| map.as_mut().expect("it is initialised"));
        let (transfer, fluxes) =
            turbulence.as_mut().map(|x| (&x.transfer, [&mut x.fluxes.sensible, &mut x.fluxes.latent])).unzip();
        let around = Surroundings {
            grid,
            air,
            precipitation,
            transfer,
            radiation: radiation.as_ref().map(|radiation| (&radiation.fluxes, &radiation.ground.emissivity)),
            maps: [
                &surface.land_fraction,
                &surface.soil_type,
                &surface.plant_cover,
                &surface.leaf_area,
                &surface.root_depth,
            ],
            least_resistance: least_resistance.as_ref(),
            slope: slope.as_ref(),
        };
        let shown = [t_soil, t_snow, t_ground, snow_water, intercepted_water, top_water, freshness];
        let fields =
            ((stores.fields_mut(), sums.fields_mut()), ([temperature, stomatal_resistance, humidity], shown), fluxes);
        for_each_slab_with(grid.part.y.owned(), fields, &mut self.columns, |j, slabs, column| {
            let ((stores, sums), ([temperature, stomatal_resistance, humidity], shown), fluxes) = slabs;
            let mut row = Row { stores, sums, temperature, stomatal_resistance, humidity, shown, fluxes };
            visit_row(column, &mut row, &around, j, advances);
        });
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn visit_row(column: &mut Column, row: &mut Row, around: &Surroundings, j: usize, advances: bool) {
    for block in Block::covering(around.grid.ni, around.grid.part.x.owned()) {
        let is_land = !Lanes::from(LAND_THRESHOLD).exceeds(block.load(around.maps[0].slab(j), 0));
        if !is_land.any() {
            continue;
        }
        let land = around.land(&column.settings, block, j);
        column.load(block, &row.stores);
        if advances {
            let sky = around.sky(block, j);
            step::advance(column, &land, &sky);
            column.save(block, is_land, &mut row.stores);
            record(column, &sky, block, is_land, row);
        } else {
            step::find_temperatures(column, &land);
        }
        show(column, block, is_land, row);
    }
}

impl Surroundings<'_> {
    #[inline(always)]
    fn land(&self, settings: &SoilSettings, block: Block, j: usize) -> Land {
        let [_, soil_type, plant_cover, leaf_area, root_depth] = self.maps;
        let mapped = self.least_resistance.map_or(Lanes::ZERO, |map| block.load(map.slab(j), 0));
        Land {
            texture: Texture::of(block.load(soil_type.slab(j), 0)),
            plant_cover: block.load(plant_cover.slab(j), 0).min(1.0),
            leaf_area: block.load(leaf_area.slab(j), 0),
            root_depth: block.load(root_depth.slab(j), 0) * settings.root_factor,
            least_resistance: mapped.exceeds(0.0).select(mapped, settings.least_resistance),
            slope: self.slope.map_or(Lanes::ZERO, |map| block.load(map.slab(j), 0)),
        }
    }

    #[inline(always)]
    fn sky(&self, block: Block, j: usize) -> Sky {
        let (grid, flow, k) = (self.grid, &self.air.flow, self.grid.nk - 1);
        let flat = |field: &Field| block.load(field.slab(j), 0);
        let lowest = |field: &Field| block.load(field.slab(j), k);
        let (t, p) = (lowest(&grid.t0) + lowest(&flow.t), lowest(&grid.p0) + lowest(&flow.p));
        let (height, vapour) =
            (0.5 / lowest(&grid.rdz), self.air.tracers.get(Species::Vapour).map_or(Lanes::ZERO, lowest));
        let density = p / (R_DRY * t * (1.0 + RV_OVER_RD_MINUS_1 * vapour));
        let [rain, snow, graupel, convective_rain, convective_snow] = self.precipitation.fields();
        let mut sky = Sky {
            t: t - T_MELT + height * DRY_LAPSE_RATE,
            vapour,
            density,
            pressure: p + density * GRAVITY * height,
            rain: flat(&rain.rate) + flat(&convective_rain.rate),
            snow: flat(&snow.rate) + flat(&convective_snow.rate),
            graupel: flat(&graupel.rate),
            ..Sky::default()
        };
        if let Some(transfer) = self.transfer {
            let rho_speed = flat(&transfer.rho_speed);
            (sky.heat_exchange, sky.vapour_exchange) =
                (flat(&transfer.heat) * rho_speed, flat(&transfer.vapour) * rho_speed);
            sky.friction_velocity = flat(&transfer.momentum).sqrt() * rho_speed / density;
        }
        if let Some((fluxes, emissivity)) = self.radiation {
            sky.solar = flat(&fluxes.direct) + flat(&fluxes.diffuse) - flat(&fluxes.reflected);
            (sky.visible, sky.thermal, sky.emissivity) =
                (flat(&fluxes.visible), flat(&fluxes.thermal_down), flat(emissivity));
        }
        sky
    }
}

/// Notes the fluxes of the step.
#[inline(always)]
fn record(column: &Column, sky: &Sky, block: Block, is_land: Mask, row: &mut Row) {
    let (outcome, all) = (&column.outcome, Mask::from(true));
    let [surface_runoff, ground_runoff, snow_melt, bare_evaporation, transpiration] = &mut row.sums;
    block.accumulate(surface_runoff, 0, all, is_land.keep(outcome.surface_runoff));
    block.accumulate(ground_runoff, 0, all, is_land.keep(outcome.ground_runoff));
    block.accumulate(snow_melt, 0, all, is_land.keep(outcome.snow_melt));
    block.accumulate(bare_evaporation, 0, all, is_land.keep(outcome.bare_evaporation * column.dt));
    for (k, layer) in column.soil[..column.wet_layers].iter().enumerate() {
        block.accumulate(transpiration, k, all, is_land.keep(layer.transpiration * column.dt));
    }
    block.store_where(is_land, row.stomatal_resistance, 0, outcome.stomatal_resistance);
    // The humidity that would drive this evaporation.
    let humidity = (sky.vapour + outcome.evaporation / sky.vapour_exchange.max(TINY)).max(0.0);
    block.store_where(is_land & sky.vapour_exchange.exceeds(0.0), row.humidity, 0, humidity);
    if let Some([sensible, latent]) = &mut row.fluxes {
        block.store_where(is_land, sensible, 0, outcome.sensible);
        block.store_where(is_land, latent, 0, outcome.evaporation * -L_VAPORISATION);
    }
}

/// Sets what the other schemes and the output see of the soil.
#[inline(always)]
fn show(column: &Column, block: Block, is_land: Mask, row: &mut Row) {
    for (k, layer) in column.soil.iter().enumerate() {
        block.store_where(is_land, row.temperature, k, layer.t + T_MELT);
    }
    let (top, snow) = (&column.soil[0], column.snow_water());
    let skin = snow.exceeds(0.0).select(column.skin.value, top.t);
    let values = [
        top.t + T_MELT,
        skin + T_MELT,
        column.surface_temperature() + T_MELT,
        snow * (1.0 / WATER_DENSITY),
        column.leaf_water.value.max(0.0) * (1.0 / WATER_DENSITY),
        top.water.value / top.full(),
        column.freshness.value,
    ];
    for (slab, values) in row.shown.iter_mut().zip(values) {
        block.store_where(is_land, slab, 0, values);
    }
}
