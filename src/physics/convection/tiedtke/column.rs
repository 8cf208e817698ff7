//! The whole scheme for one block of columns, and the storing of its results.

use multiversion::multiversion;

use super::closure::close;
use super::downdraught::{Outflow, Sinking, descend};
use super::environment::Layer;
use super::feedback::{self, Change, Draughts, Outcome};
use super::trigger::{Base, add_mid_level, from_surface};
use super::updraught::{Cloud, Rising, ascend};
use crate::config::convection::TiedtkeSettings;
use crate::field::{Block, Lanes, Mask, Real, lanes};
use crate::grid::Grid;
use crate::state::ConvectionRow;
use crate::thermo::GRAVITY;

/// A cloud covers this part of a cell for each metre of its depth, and at least `LEAST_COVER`.
const COVER_GROWTH: Real = 0.35 / 5000.0;
const LEAST_COVER: Real = 0.05;
/// Showers lighter than this (kg/m2/s), 0.015 mm an hour, bring no gusts.
const GUSTY_RAIN: Real = 0.015 / 3600.0;

pub struct Column {
    pub layers: Vec<Layer>,
    rising: Vec<Rising>,
    sinking: Vec<Sinking>,
    changes: Vec<Change>,
}

pub struct Convecting {
    base: Base,
    cloud: Cloud,
    outflow: Outflow,
    outcome: Outcome,
}

impl Column {
    pub fn new(layers: usize) -> Self {
        Self {
            layers: vec![Layer::default(); layers],
            rising: vec![Rising::default(); layers],
            sinking: vec![Sinking::default(); layers],
            changes: vec![Change::default(); layers],
        }
    }

    /// Finds the convection in `self.layers` for the next `period` seconds, if any column has some.
    pub fn convect(&mut self, settings: &TiedtkeSettings, is_land: Mask, period: Real) -> Option<Convecting> {
        let mut base = from_surface(&self.layers, settings);
        let mut trial = self.draughts(&base, is_land, settings);
        if !settings.shallow_only {
            // Air that condenses but cannot rise, as in fog, leaves the column open to a cloud from higher up.
            base.mass_flux = trial.map_or(Lanes::ZERO, |(cloud, _)| cloud.exists.keep(base.mass_flux));
            add_mid_level(&mut base, &self.layers);
            if base.is_mid_level.any() {
                trial = self.draughts(&base, is_land, settings);
            }
        }
        let (cloud, outflow) = trial?;
        close(&mut base, &cloud, &outflow, &self.rising, &self.layers, settings);
        let (mut cloud, outflow) = self.draughts(&base, is_land, settings)?;
        cloud.exists = cloud.exists & base.mass_flux.exceeds(0.0);
        let draughts = Draughts { base: &base, rising: &self.rising, sinking: &self.sinking };
        let mut outcome = feedback::apply(&mut self.changes, &draughts, &self.layers, settings.has_ice, period);
        outcome.scale = cloud.exists.keep(outcome.scale);
        Some(Convecting { base, cloud, outflow, outcome })
    }

    fn draughts(&mut self, base: &Base, is_land: Mask, settings: &TiedtkeSettings) -> Option<(Cloud, Outflow)> {
        base.mass_flux.exceeds(0.0).any().then(|| {
            let cloud = ascend(&mut self.rising, &self.layers, base, is_land, settings);
            (cloud, descend(&mut self.sinking, &self.rising, &self.layers, base, &cloud))
        })
    }
}

/// Stores `found` in the slabs of `row`, which must be zero. Lanes without a cloud get exact zeros.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn store(
    row: &mut ConvectionRow,
    block: Block,
    column: &Column,
    found: &Convecting,
    ground: Lanes,
    settings: &TiedtkeSettings,
) {
    let Convecting { base, cloud, outflow, outcome: Outcome { precipitation, is_snow, scale } } = found;
    let (exists, moves_wind) = (cloud.exists, cloud.exists & Mask::from(!settings.shallow_only));
    let cover = (COVER_GROWTH * (cloud.top - cloud.base)).max(LEAST_COVER).min(1.0);
    for (k, ((change, rising), layer)) in column.changes.iter().zip(&column.rising).zip(&column.layers).enumerate() {
        let is_cloudy = exists & base.level.exceeds(k as Real) & !cloud.top_level.exceeds(k as Real);
        // Under an inversion the top spreads into an anvil.
        let is_anvil =
            cloud.top_level.equals(k as Real) & column.layers[k.max(1) - 1].temperature.exceeds(layer.temperature);
        let work =
            GRAVITY * rising.buoyancy.max(0.0) / layer.top.virtual_temperature * rising.mass_flux / layer.top.density();
        block.store(row.t, k, &exists.keep(*scale * change.air.heat));
        block.store(row.vapour, k, &exists.keep(*scale * change.air.water));
        block.store(row.cloud, k, &exists.keep(*scale * change.cloud));
        block.store(row.ice, k, &exists.keep(*scale * change.ice));
        block.store(row.u, k, &moves_wind.keep(*scale * change.air.u));
        block.store(row.v, k, &moves_wind.keep(*scale * change.air.v));
        block.store(row.tke_production, k, &is_cloudy.keep(*scale * work));
        block.store(row.cover, k, &is_cloudy.keep(is_anvil.select(2.0 * cover, cover).min(1.0)));
        block.store(row.condensate, k, &is_cloudy.keep(rising.condensate));
    }
    let precipitation = exists.keep(*scale * *precipitation);
    let gust = lanes(|n| crate::math::max(outflow.gust_squared[n], 0.0).sqrt());
    block.store(row.rain, 0, &(!*is_snow).keep(precipitation));
    block.store(row.snow, 0, &is_snow.keep(precipitation));
    block.store(row.gust, 0, &precipitation.exceeds(GUSTY_RAIN).keep(gust));
    block.store(row.mass_flux, 0, &exists.keep(*scale * base.mass_flux));
    block.store(row.cape, 0, &exists.keep(cloud.cape));
    block.store(row.base_height, 0, &exists.keep(ground + cloud.base));
    block.store(row.top_height, 0, &exists.keep(ground + cloud.top));
    block.store(row.base_level, 0, &exists.keep(base.level + 1.0));
    block.store(row.top_level, 0, &exists.keep(cloud.top_level + 1.0));
}

/// The blocks of a row.
pub fn blocks(grid: &Grid) -> impl Iterator<Item = Block> {
    Block::covering(grid.ni, grid.part.x.interior())
}
