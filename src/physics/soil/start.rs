//! Initialisation of the soil's stores from the temperatures and water contents that files and namelists give.

use super::column::{SnowLayer, SoilColumn};
use super::snow::{bounded_density, layer_water};
use super::texture::SoilTexture;
use crate::config::soil::{Freezing, SoilSettings};
use crate::field::{Block, Field, Lanes, Real};
use crate::grid::GroundLayers;
use crate::state::Soil;
use crate::thermo::{HEAT_CAPACITY_ICE, L_FUSION, T_MELT, WATER_DENSITY};

/// Of snow for which none is given (kg/m3).
const DEFAULT_SNOW_DENSITY: Real = 250.0;
/// More than 1 K from 0 C, a given ice content that is further (m3/m3) from equilibrium is replaced by the equilibrium.
const ICE_TOLERANCE: Real = 0.05;

/// Temperatures are in K, and water in m.
pub struct InitialSoil<'a> {
    /// 1 to 8 on land; with any other, the stores stay empty.
    pub soil_type: Field,
    /// With a level for each layer.
    pub temperature: Field,
    pub water: Field,
    /// Without it, the ice is that of equilibrium.
    pub ice: Option<Field>,
    pub interception: &'a Field,
    pub snow: InitialSnow<'a>,
}

pub struct InitialSnow<'a> {
    pub water: &'a Field,
    pub surface_temperature: &'a Field,
    pub density: Option<Field>,
    pub freshness: Option<Field>,
    /// The temperature, water, liquid water and depth of each layer. They give the pack its structure; its water is
    /// that of `water`, which an analysis may have changed.
    pub layers: Option<[Field; 4]>,
}

pub fn start(initial: &InitialSoil, settings: &SoilSettings, layers: &GroundLayers) -> Soil {
    let [nj, _, ni] = initial.soil_type.shape();
    let (mut soil, empty) = (Soil::zeros([nj, ni], layers), SoilColumn::new(settings, layers, 1.0));
    for (j, block) in (0..nj).flat_map(|j| Block::covering(ni, 0..ni).map(move |block| (j, block))) {
        let read = |field: &Field, k| block.load(field.slab(j), k);
        let (soil_type, mut column) = (read(&initial.soil_type, 0), empty.clone());
        let texture = SoilTexture::of(soil_type);
        fill_soil(&mut column, initial, &texture, read);
        fill_snow(&mut column, &initial.snow, read);
        column.interception.set(WATER_DENSITY * read(initial.interception, 0));
        let is_land = soil_type.exceeds(0.5) & !soil_type.exceeds(8.5);
        column.save(block, is_land, &mut soil.stores.fields_mut().map(|field| field.slab_mut(j)));
        for (k, layer) in column.soil.iter().enumerate() {
            block.store(soil.temperature.slab_mut(j), k, &(layer.t + T_MELT));
        }
    }
    soil
}

fn fill_soil(
    column: &mut SoilColumn,
    initial: &InitialSoil,
    texture: &SoilTexture,
    read: impl Fn(&Field, usize) -> Lanes,
) {
    let is_snowy = read(initial.snow.water, 0).exceeds(0.0);
    for (k, layer) in column.soil.iter_mut().enumerate() {
        layer.water.set(texture.is_porous.keep(WATER_DENSITY * read(&initial.water, k)));
    }
    column.fill_deep_layers(texture);
    for k in 0..column.soil.len() {
        let t = read(&initial.temperature, k) - T_MELT;
        let t = (texture.is_glacier | (is_snowy & (k == 0).into())).select(t.min(0.0), t);
        let mut ice = column.equilibrium_ice(texture, k, t);
        if let Some(given) = initial.ice.as_ref().filter(|_| column.settings.freezing != Freezing::Never) {
            let given = WATER_DENSITY * read(given, k).max(0.0);
            let is_inconsistent = (given - ice).max(ice - given).exceeds(ICE_TOLERANCE * column.soil[k].water_volume());
            ice = (is_inconsistent & (t * t).exceeds(1.0)).select(ice, given);
        }
        let layer = &mut column.soil[k];
        layer.ice.set(ice.min(layer.water.value));
        layer.find_temperature(texture);
        layer.heat.set(layer.capacity * t - L_FUSION * layer.ice.value);
        layer.t = t;
    }
}

fn fill_snow(column: &mut SoilColumn, initial: &InitialSnow, read: impl Fn(&Field, usize) -> Lanes) {
    let (total, count) = (WATER_DENSITY * read(initial.water, 0), column.snow.len());
    let (t_snow_surface, ground) =
        ((read(initial.surface_temperature, 0) - T_MELT).min(0.0), column.soil[0].t.min(0.0));
    let density = initial.density.as_ref().map_or(Lanes::ZERO, |density| read(density, 0));
    let (density, mut above) = (density.exceeds(0.0).select(density, DEFAULT_SNOW_DENSITY), Lanes::ZERO);
    let layered = initial.layers.iter().flat_map(|[_, water, ..]| (0..count).map(|k| read(water, k).max(0.0)));
    let layered = layered.fold(Lanes::ZERO, |sum, water| sum + water);
    for (k, SnowLayer { water, heat, depth }) in column.snow.iter_mut().enumerate() {
        let mut water_equivalent = layer_water(total, k, count);
        let mut t = t_snow_surface + (ground - t_snow_surface) * (above + 0.5 * water_equivalent) / total.max(1e-10);
        let (mut density, mut wetness) = (density, Lanes::ZERO);
        above += water_equivalent;
        if let Some(fields) = &initial.layers {
            let [given_t, given, liquid, thickness] = fields.each_ref().map(|field| read(field, k).max(0.0));
            let is_given = given.exceeds(0.0);
            water_equivalent = layered.exceeds(0.0).select(total * given / layered, water_equivalent);
            t = is_given.select((given_t - T_MELT).min(0.0), t);
            density = is_given.select(WATER_DENSITY * given / thickness.max(1e-10), density);
            wetness = is_given.keep((liquid / given).min(1.0));
        }
        water.set(water_equivalent);
        heat.set(water_equivalent * (HEAT_CAPACITY_ICE * t + L_FUSION * wetness));
        depth.set(water_equivalent / bounded_density(density));
    }
    column.freshness.set(initial.freshness.as_ref().map_or(1.0.into(), |field| read(field, 0).max(0.0).min(1.0)));
    column.t_snow_surface.set(t_snow_surface);
    column.update_snow_surface_temperature();
}
