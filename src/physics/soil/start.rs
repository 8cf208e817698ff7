//! The soil's stores from the temperatures and amounts that files and namelists give.

use super::column::{Column, SnowLayer};
use super::snow::{layer_share, possible_density};
use super::texture::Texture;
use crate::config::soil::{Freezing, SoilSettings};
use crate::field::{Block, Field, Lanes, Real};
use crate::grid::GroundLayers;
use crate::state::Soil;
use crate::thermo::{HEAT_CAPACITY_ICE, L_FUSION, T_MELT, WATER_DENSITY};

/// Of snow for which none is given (kg/m3).
const USUAL_DENSITY: Real = 250.0;
/// More than 1 K from 0 C, ice that is further (m3/m3) from equilibrium cannot belong to the temperature.
const ICE_TOLERANCE: Real = 0.05;

/// Temperatures are in K, and water in m.
pub struct FirstSoil<'a> {
    /// 1 to 8 on land; with any other, the stores stay empty.
    pub soil_type: Field,
    /// With a level for each layer.
    pub temperature: Field,
    pub water: Field,
    /// Without it, the ice is that of equilibrium.
    pub ice: Option<Field>,
    pub leaf_water: &'a Field,
    pub snow: FirstSnow<'a>,
}

pub struct FirstSnow<'a> {
    pub water: &'a Field,
    pub surface_temperature: &'a Field,
    pub density: Option<Field>,
    pub freshness: Option<Field>,
    /// The temperature, water, liquid water and depth of each layer. They give the pack its structure; its water is
    /// that of `water`, which an analysis may have changed.
    pub layers: Option<[Field; 4]>,
}

pub fn start(first: &FirstSoil, settings: &SoilSettings, layers: &GroundLayers) -> Soil {
    let [nj, _, ni] = first.soil_type.shape();
    let (mut soil, empty) = (Soil::zeros([nj, ni], layers), Column::new(settings, layers, 1.0));
    for (j, block) in (0..nj).flat_map(|j| Block::covering(ni, 0..ni).map(move |block| (j, block))) {
        let read = |field: &Field, k| block.load(field.slab(j), k);
        let (soil_type, mut column) = (read(&first.soil_type, 0), empty.clone());
        let texture = Texture::of(soil_type);
        fill_soil(&mut column, first, &texture, read);
        fill_snow(&mut column, &first.snow, read);
        column.leaf_water.set(WATER_DENSITY * read(first.leaf_water, 0));
        let is_land = soil_type.exceeds(0.5) & !soil_type.exceeds(8.5);
        column.save(block, is_land, &mut soil.stores.fields_mut().map(|field| field.slab_mut(j)));
        for (k, layer) in column.soil.iter().enumerate() {
            block.store(soil.temperature.slab_mut(j), k, &(layer.t + T_MELT));
        }
    }
    soil
}

fn fill_soil(column: &mut Column, first: &FirstSoil, texture: &Texture, read: impl Fn(&Field, usize) -> Lanes) {
    let is_snowy = read(first.snow.water, 0).exceeds(0.0);
    for (k, layer) in column.soil.iter_mut().enumerate() {
        layer.water.set(texture.is_porous.keep(WATER_DENSITY * read(&first.water, k)));
    }
    column.fill_deep_layers(texture);
    for k in 0..column.soil.len() {
        let t = read(&first.temperature, k) - T_MELT;
        let t = (texture.is_glacier | (is_snowy & (k == 0).into())).select(t.min(0.0), t);
        let mut ice = column.equilibrium_ice(texture, k, t);
        if let Some(given) = first.ice.as_ref().filter(|_| column.settings.freezing != Freezing::Never) {
            let given = WATER_DENSITY * read(given, k).max(0.0);
            let is_at_odds = (given - ice).max(ice - given).exceeds(ICE_TOLERANCE * column.soil[k].full());
            ice = (is_at_odds & (t * t).exceeds(1.0)).select(ice, given);
        }
        let layer = &mut column.soil[k];
        layer.ice.set(ice.min(layer.water.value));
        layer.find_temperature(texture);
        layer.heat.set(layer.capacity * t - L_FUSION * layer.ice.value);
        layer.t = t;
    }
}

fn fill_snow(column: &mut Column, first: &FirstSnow, read: impl Fn(&Field, usize) -> Lanes) {
    let (total, count) = (WATER_DENSITY * read(first.water, 0), column.snow.len());
    let (skin, ground) = ((read(first.surface_temperature, 0) - T_MELT).min(0.0), column.soil[0].t.min(0.0));
    let density = first.density.as_ref().map_or(Lanes::ZERO, |density| read(density, 0));
    let (density, mut above) = (density.exceeds(0.0).select(density, USUAL_DENSITY), Lanes::ZERO);
    let layered = first.layers.iter().flat_map(|[_, water, ..]| (0..count).map(|k| read(water, k).max(0.0)));
    let layered = layered.fold(Lanes::ZERO, |sum, water| sum + water);
    for (k, SnowLayer { water, heat, depth }) in column.snow.iter_mut().enumerate() {
        let mut share = layer_share(total, k, count);
        let mut t = skin + (ground - skin) * (above + 0.5 * share) / total.max(1e-10);
        let (mut density, mut wetness) = (density, Lanes::ZERO);
        above += share;
        if let Some(fields) = &first.layers {
            let [given_t, given, liquid, thickness] = fields.each_ref().map(|field| read(field, k).max(0.0));
            let is_given = given.exceeds(0.0);
            share = layered.exceeds(0.0).select(total * given / layered, share);
            t = is_given.select((given_t - T_MELT).min(0.0), t);
            density = is_given.select(WATER_DENSITY * given / thickness.max(1e-10), density);
            wetness = is_given.keep((liquid / given).min(1.0));
        }
        water.set(share);
        heat.set(share * (HEAT_CAPACITY_ICE * t + L_FUSION * wetness));
        depth.set(share / possible_density(density));
    }
    column.freshness.set(first.freshness.as_ref().map_or(1.0.into(), |field| read(field, 0).max(0.0).min(1.0)));
    column.skin.set(skin);
    column.settle_skin();
}
