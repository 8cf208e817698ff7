//! The Tiedtke scheme for one block of columns: trigger, draughts, closure and feedback, and the convective cloud cover
//! and gusts.

use multiversion::multiversion;

use super::closure::close;
use super::downdraught::{Downdraught, DowndraughtAtBase, descend};
use super::environment::EnvironmentLayer;
use super::feedback::{self, Draughts, FeedbackResult, LayerTendencies};
use super::trigger::{CloudBase, add_mid_level, from_surface};
use super::updraught::{CloudExtent, Updraught, ascend};
use crate::config::convection::TiedtkeSettings;
use crate::field::{Block, Lanes, Mask, Real, lanes};
use crate::grid::Grid;
use crate::state::ConvectionRow;
use crate::thermo::GRAVITY;

/// A cloud covers this part of a cell for each metre of its depth, and at least `LEAST_COVER`.
const COVER_GROWTH: Real = 0.35 / 5000.0;
const LEAST_COVER: Real = 0.05;
/// Showers lighter than this (kg/m2/s), 0.015 mm an hour, bring no gusts.
const MIN_GUST_PRECIPITATION: Real = 0.015 / 3600.0;

pub struct ConvectionColumn {
    pub layers: Vec<EnvironmentLayer>,
    updraught: Vec<Updraught>,
    downdraught: Vec<Downdraught>,
    tendencies: Vec<LayerTendencies>,
}

pub struct ConvectionResult {
    base: CloudBase,
    cloud: CloudExtent,
    outflow: DowndraughtAtBase,
    result: FeedbackResult,
}

impl ConvectionColumn {
    pub fn new(layers: usize) -> Self {
        Self {
            layers: vec![EnvironmentLayer::default(); layers],
            updraught: vec![Updraught::default(); layers],
            downdraught: vec![Downdraught::default(); layers],
            tendencies: vec![LayerTendencies::default(); layers],
        }
    }

    /// Finds the convection in `self.layers` for the next `period` seconds, if any column has some.
    pub fn convect(&mut self, settings: &TiedtkeSettings, is_land: Mask, period: Real) -> Option<ConvectionResult> {
        let mut base = from_surface(&self.layers, settings);
        let mut trial = self.draughts(&base, is_land, settings);
        if !settings.shallow_only {
            // Where the surface parcel condenses but is not buoyant, as in fog, mid-level convection is still possible.
            base.mass_flux = trial.map_or(Lanes::ZERO, |(cloud, _)| cloud.exists.keep(base.mass_flux));
            add_mid_level(&mut base, &self.layers);
            if base.is_mid_level.any() {
                trial = self.draughts(&base, is_land, settings);
            }
        }
        let (cloud, outflow) = trial?;
        close(&mut base, &cloud, &outflow, &self.updraught, &self.layers, settings);
        let (mut cloud, outflow) = self.draughts(&base, is_land, settings)?;
        cloud.exists = cloud.exists & base.mass_flux.exceeds(0.0);
        let draughts = Draughts { base: &base, updraught: &self.updraught, downdraught: &self.downdraught };
        let mut result = feedback::apply(&mut self.tendencies, &draughts, &self.layers, settings.has_ice, period);
        result.scale = cloud.exists.keep(result.scale);
        Some(ConvectionResult { base, cloud, outflow, result })
    }

    fn draughts(
        &mut self,
        base: &CloudBase,
        is_land: Mask,
        settings: &TiedtkeSettings,
    ) -> Option<(CloudExtent, DowndraughtAtBase)> {
        base.mass_flux.exceeds(0.0).any().then(|| {
            let cloud = ascend(&mut self.updraught, &self.layers, base, is_land, settings);
            (cloud, descend(&mut self.downdraught, &self.updraught, &self.layers, base, &cloud))
        })
    }
}

/// Stores `found` in the slabs of `row`, which must be zero. Lanes without a cloud get exact zeros.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn store(
    row: &mut ConvectionRow,
    block: Block,
    column: &ConvectionColumn,
    found: &ConvectionResult,
    ground: Lanes,
    settings: &TiedtkeSettings,
) {
    let ConvectionResult { base, cloud, outflow, result: FeedbackResult { precipitation, is_snow, scale } } = found;
    let (exists, moves_wind) = (cloud.exists, cloud.exists & Mask::from(!settings.shallow_only));
    let cover = (COVER_GROWTH * (cloud.top - cloud.base)).max(LEAST_COVER).min(1.0);
    for (k, ((change, updraught), layer)) in
        column.tendencies.iter().zip(&column.updraught).zip(&column.layers).enumerate()
    {
        let is_cloudy = exists & base.level.exceeds(k as Real) & !cloud.top_level.exceeds(k as Real);
        // Under an inversion the top spreads into an anvil.
        let is_anvil =
            cloud.top_level.equals(k as Real) & column.layers[k.max(1) - 1].temperature.exceeds(layer.temperature);
        let buoyancy_production = GRAVITY * updraught.buoyancy.max(0.0) / layer.top.virtual_temperature
            * updraught.mass_flux
            / layer.top.density();
        block.store(row.t, k, &exists.keep(*scale * change.air.heat));
        block.store(row.vapour, k, &exists.keep(*scale * change.air.water));
        block.store(row.cloud, k, &exists.keep(*scale * change.cloud));
        block.store(row.ice, k, &exists.keep(*scale * change.ice));
        block.store(row.u, k, &moves_wind.keep(*scale * change.air.u));
        block.store(row.v, k, &moves_wind.keep(*scale * change.air.v));
        block.store(row.tke_production, k, &is_cloudy.keep(*scale * buoyancy_production));
        block.store(row.cover, k, &is_cloudy.keep(is_anvil.select(2.0 * cover, cover).min(1.0)));
        block.store(row.condensate, k, &is_cloudy.keep(updraught.condensate));
    }
    let precipitation = exists.keep(*scale * *precipitation);
    let gust = lanes(|n| crate::math::max(outflow.gust_squared[n], 0.0).sqrt());
    block.store(row.rain, 0, &(!*is_snow).keep(precipitation));
    block.store(row.snow, 0, &is_snow.keep(precipitation));
    block.store(row.gust, 0, &precipitation.exceeds(MIN_GUST_PRECIPITATION).keep(gust));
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
