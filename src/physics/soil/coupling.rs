//! The coupling of the soil to the atmosphere: its forcing from the other schemes, and the surface fields and fluxes
//! that it returns.

use multiversion::multiversion;

use super::column::{AtmosphericForcing, LandParameters, SoilColumn, TINY};
use super::step;
use super::texture::SoilTexture;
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
    columns: PerThread<SoilColumn>,
}

/// What a step reads.
struct SoilInputs<'a> {
    grid: &'a Grid,
    air: &'a Atmosphere,
    precipitation: &'a Precipitation,
    transfer: Option<&'a Transfer>,
    radiation: Option<RadiationInputs<'a>>,
    land_fraction: &'a Field,
    soil_type: &'a Field,
    plant_cover: &'a Field,
    leaf_area: &'a Field,
    root_depth: &'a Field,
    minimum_resistance: Option<&'a Field>,
    slope: Option<&'a Field>,
}

#[derive(Clone, Copy)]
struct RadiationInputs<'a> {
    fluxes: &'a RadiativeFluxes,
    emissivity: &'a Field,
}

/// The slabs that a step writes.
struct SoilRow<'a> {
    stores: [&'a mut [f64]; SoilStores::COUNT],
    sums: [&'a mut [f64]; 5],
    temperature: &'a mut [Real],
    stomatal_resistance: &'a mut [Real],
    humidity: &'a mut [Real],
    /// The surface's copies, in the order of [`export_surface_fields`].
    surface_fields: [&'a mut [Real]; 7],
    /// Sensible and latent heat.
    fluxes: Option<[&'a mut [Real]; 2]>,
}

impl SoilScheme {
    pub fn new(grid: &Grid, settings: &SoilSettings, dt: Real) -> Self {
        Self { dt, columns: PerThread::new(|| SoilColumn::new(settings, &grid.ground, dt)) }
    }

    /// Makes the surface of `state` agree with its soil.
    pub fn initialise(&mut self, grid: &Grid, state: &mut State) {
        let maps = &mut state.surface.maps;
        (maps.top_soil_water, maps.snow_freshness) = (Some(grid.surface_field()), Some(grid.surface_field()));
        self.run_columns(grid, state, false);
    }

    /// Advances the soil with the transfer coefficients of this step, and puts its fluxes in place of those that the
    /// surface layer found for the old temperature.
    pub fn advance(&mut self, grid: &Grid, state: &mut State) {
        self.run_columns(grid, state, true);
        state.soil.iter_mut().for_each(|soil| soil.summed_seconds += wide(self.dt));
    }

    fn run_columns(&mut self, grid: &Grid, state: &mut State, advances: bool) {
        let State { air, surface, precipitation, turbulence, radiation, soil, .. } = state;
        let Soil { stores, sums, temperature, stomatal_resistance, minimum_resistance, slope, .. } =
            soil.as_mut().expect("a run with lsoil starts with a soil");
        let Surface { t_soil, t_snow, t_ground, humidity, snow_water, intercepted_water, maps, .. } = surface;
        let [top_water, freshness] =
            [&mut maps.top_soil_water, &mut maps.snow_freshness].map(|map| map.as_mut().expect("it is initialised"));
        let (transfer, fluxes) =
            turbulence.as_mut().map(|x| (&x.transfer, [&mut x.fluxes.sensible, &mut x.fluxes.latent])).unzip();
        let inputs = SoilInputs {
            grid,
            air,
            precipitation,
            transfer,
            radiation: radiation.as_ref().map(|radiation| RadiationInputs {
                fluxes: &radiation.fluxes,
                emissivity: &radiation.ground.emissivity,
            }),
            land_fraction: &surface.land_fraction,
            soil_type: &surface.soil_type,
            plant_cover: &surface.plant_cover,
            leaf_area: &surface.leaf_area,
            root_depth: &surface.root_depth,
            minimum_resistance: minimum_resistance.as_ref(),
            slope: slope.as_ref(),
        };
        let surface_fields = [t_soil, t_snow, t_ground, snow_water, intercepted_water, top_water, freshness];
        let fields = (
            (stores.fields_mut(), sums.fields_mut()),
            ([temperature, stomatal_resistance, humidity], surface_fields),
            fluxes,
        );
        for_each_slab_with(grid.part.y.owned(), fields, &mut self.columns, |j, slabs, column| {
            let ((stores, sums), ([temperature, stomatal_resistance, humidity], surface_fields), fluxes) = slabs;
            let mut row = SoilRow { stores, sums, temperature, stomatal_resistance, humidity, surface_fields, fluxes };
            run_row(column, &mut row, &inputs, j, advances);
        });
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn run_row(column: &mut SoilColumn, row: &mut SoilRow, inputs: &SoilInputs, j: usize, advances: bool) {
    for block in Block::covering(inputs.grid.ni, inputs.grid.part.x.owned()) {
        let is_land = !Lanes::from(LAND_THRESHOLD).exceeds(block.load(inputs.land_fraction.slab(j), 0));
        if !is_land.any() {
            continue;
        }
        let land = inputs.land(&column.settings, block, j);
        column.load(block, &row.stores);
        if advances {
            let forcing = inputs.forcing(block, j);
            step::advance(column, &land, &forcing);
            column.save(block, is_land, &mut row.stores);
            record_fluxes(column, &forcing, block, is_land, row);
        } else {
            step::find_temperatures(column, &land);
        }
        export_surface_fields(column, block, is_land, row);
    }
}

impl SoilInputs<'_> {
    #[inline(always)]
    fn land(&self, settings: &SoilSettings, block: Block, j: usize) -> LandParameters {
        let Self { soil_type, plant_cover, leaf_area, root_depth, .. } = self;
        let mapped = self.minimum_resistance.map_or(Lanes::ZERO, |map| block.load(map.slab(j), 0));
        LandParameters {
            texture: SoilTexture::of(block.load(soil_type.slab(j), 0)),
            plant_cover: block.load(plant_cover.slab(j), 0).min(1.0),
            leaf_area: block.load(leaf_area.slab(j), 0),
            root_depth: block.load(root_depth.slab(j), 0) * settings.root_factor,
            minimum_resistance: mapped.exceeds(0.0).select(mapped, settings.min_stomatal_resistance),
            slope: self.slope.map_or(Lanes::ZERO, |map| block.load(map.slab(j), 0)),
        }
    }

    #[inline(always)]
    fn forcing(&self, block: Block, j: usize) -> AtmosphericForcing {
        let (grid, flow, k) = (self.grid, &self.air.flow, self.grid.nk - 1);
        let flat = |field: &Field| block.load(field.slab(j), 0);
        let lowest = |field: &Field| block.load(field.slab(j), k);
        let (t, p) = (lowest(&grid.t0) + lowest(&flow.t), lowest(&grid.p0) + lowest(&flow.p));
        let (height, vapour) =
            (0.5 / lowest(&grid.rdz), self.air.tracers.get(Species::Vapour).map_or(Lanes::ZERO, lowest));
        let density = p / (R_DRY * t * (1.0 + RV_OVER_RD_MINUS_1 * vapour));
        let [rain, snow, graupel, convective_rain, convective_snow] = self.precipitation.fields();
        let mut forcing = AtmosphericForcing {
            t: t - T_MELT + height * DRY_LAPSE_RATE,
            vapour,
            density,
            pressure: p + density * GRAVITY * height,
            rain: flat(&rain.rate) + flat(&convective_rain.rate),
            snow: flat(&snow.rate) + flat(&convective_snow.rate),
            graupel: flat(&graupel.rate),
            ..AtmosphericForcing::default()
        };
        if let Some(transfer) = self.transfer {
            let rho_speed = flat(&transfer.rho_speed);
            (forcing.heat_exchange, forcing.vapour_exchange) =
                (flat(&transfer.heat) * rho_speed, flat(&transfer.vapour) * rho_speed);
            forcing.friction_velocity = flat(&transfer.momentum).sqrt() * rho_speed / density;
        }
        if let Some(RadiationInputs { fluxes, emissivity }) = self.radiation {
            forcing.solar = flat(&fluxes.direct) + flat(&fluxes.diffuse) - flat(&fluxes.reflected);
            (forcing.visible, forcing.thermal, forcing.emissivity) =
                (flat(&fluxes.visible), flat(&fluxes.thermal_down), flat(emissivity));
        }
        forcing
    }
}

/// Accumulates the step's runoff and evaporation, and returns its fluxes to the turbulence.
#[inline(always)]
fn record_fluxes(column: &SoilColumn, forcing: &AtmosphericForcing, block: Block, is_land: Mask, row: &mut SoilRow) {
    let (budget, all) = (&column.budget, Mask::from(true));
    let [surface_runoff, ground_runoff, snow_melt, bare_evaporation, transpiration] = &mut row.sums;
    block.accumulate(surface_runoff, 0, all, is_land.keep(budget.surface_runoff));
    block.accumulate(ground_runoff, 0, all, is_land.keep(budget.ground_runoff));
    block.accumulate(snow_melt, 0, all, is_land.keep(budget.snow_melt));
    block.accumulate(bare_evaporation, 0, all, is_land.keep(budget.bare_evaporation * column.dt));
    for (k, layer) in column.soil[..column.hydro_layers].iter().enumerate() {
        block.accumulate(transpiration, k, all, is_land.keep(layer.transpiration * column.dt));
    }
    block.store_where(is_land, row.stomatal_resistance, 0, budget.stomatal_resistance);
    // The fictitious surface humidity that gives this evaporation in the bulk formula.
    let humidity = (forcing.vapour + budget.evaporation / forcing.vapour_exchange.max(TINY)).max(0.0);
    block.store_where(is_land & forcing.vapour_exchange.exceeds(0.0), row.humidity, 0, humidity);
    if let Some([sensible, latent]) = &mut row.fluxes {
        block.store_where(is_land, sensible, 0, budget.sensible);
        block.store_where(is_land, latent, 0, budget.evaporation * -L_VAPORISATION);
    }
}

/// Sets what the other schemes and the output see of the soil.
#[inline(always)]
fn export_surface_fields(column: &SoilColumn, block: Block, is_land: Mask, row: &mut SoilRow) {
    for (k, layer) in column.soil.iter().enumerate() {
        block.store_where(is_land, row.temperature, k, layer.t + T_MELT);
    }
    let (top, snow) = (&column.soil[0], column.snow_water());
    let t_snow_surface = snow.exceeds(0.0).select(column.t_snow_surface.value, top.t);
    let values = [
        top.t + T_MELT,
        t_snow_surface + T_MELT,
        column.surface_temperature() + T_MELT,
        snow * (1.0 / WATER_DENSITY),
        column.interception.value.max(0.0) * (1.0 / WATER_DENSITY),
        top.water.value / top.water_volume(),
        column.freshness.value,
    ];
    for (slab, values) in row.surface_fields.iter_mut().zip(values) {
        block.store_where(is_land, slab, 0, values);
    }
}
