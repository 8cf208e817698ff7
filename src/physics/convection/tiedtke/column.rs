//! The Tiedtke scheme for one block of columns: trigger, draughts, closure and feedback, and the convective cloud cover
//! and gusts.

use multiversion::multiversion;

use super::closure::close;
use super::downdraught::{Downdraught, DowndraughtAtBase, descend};
use super::feedback::{self, Draughts, FeedbackResult};
use super::trigger::{CloudBase, add_mid_level, from_surface};
use super::updraught::{CloudExtent, Updraught, ascend};
use crate::config::convection::TiedtkeSettings;
use crate::field::{Lanes, Real};
use crate::physics::convection::environment::{Environment, EnvironmentLayer};
use crate::physics::convection::results::{ColumnResults, LayerTendencies};
use crate::physics::convection::showers::gust;
use crate::state::ConvectionRow;
use crate::thermo::GRAVITY;

/// A cloud covers this part of a cell for each metre of its depth, and at least `LEAST_COVER`.
const COVER_GROWTH: Real = 0.35 / 5000.0;
const LEAST_COVER: Real = 0.05;

pub struct ConvectionColumn {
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
            updraught: vec![Updraught::default(); layers],
            downdraught: vec![Downdraught::default(); layers],
            tendencies: vec![LayerTendencies::default(); layers],
        }
    }

    /// Finds the convection in `layers` for the next `period` seconds, if any column has some.
    pub fn convect(
        &mut self,
        layers: &[EnvironmentLayer],
        settings: &TiedtkeSettings,
        period: Real,
    ) -> Option<ConvectionResult> {
        let mut base = from_surface(layers, settings);
        let mut trial = self.draughts(layers, &base, settings);
        if !settings.shallow_only {
            // Where the surface parcel condenses but is not buoyant, as in fog, mid-level convection is still possible.
            base.mass_flux = trial.map_or(Lanes::ZERO, |(cloud, _)| cloud.exists.keep(base.mass_flux));
            add_mid_level(&mut base, layers);
            if base.is_mid_level.any() {
                trial = self.draughts(layers, &base, settings);
            }
        }
        let (cloud, outflow) = trial?;
        close(&mut base, &cloud, &outflow, &self.updraught, layers, settings);
        let (mut cloud, outflow) = self.draughts(layers, &base, settings)?;
        cloud.exists = cloud.exists & base.mass_flux.exceeds(0.0);
        let draughts = Draughts { base: &base, updraught: &self.updraught, downdraught: &self.downdraught };
        let mut result = feedback::apply(&mut self.tendencies, &draughts, layers, settings.has_ice, period);
        result.scale = cloud.exists.keep(result.scale);
        Some(ConvectionResult { base, cloud, outflow, result })
    }

    fn draughts(
        &mut self,
        layers: &[EnvironmentLayer],
        base: &CloudBase,
        settings: &TiedtkeSettings,
    ) -> Option<(CloudExtent, DowndraughtAtBase)> {
        base.mass_flux.exceeds(0.0).any().then(|| {
            let cloud = ascend(&mut self.updraught, layers, base, settings);
            (cloud, descend(&mut self.downdraught, &self.updraught, layers, base, &cloud))
        })
    }
}

/// Stores `found` in the slabs of `row`, which must be zero. Lanes without a cloud get exact zeros.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn store(
    row: &mut ConvectionRow,
    environment: &Environment,
    column: &ConvectionColumn,
    found: &ConvectionResult,
    settings: &TiedtkeSettings,
) {
    let ConvectionResult { base, cloud, outflow, result: FeedbackResult { precipitation, is_snow, scale } } = found;
    let (exists, block, ground) = (cloud.exists, environment.block, environment.surface.height);
    let cover = (COVER_GROWTH * (cloud.top - cloud.base)).max(LEAST_COVER).min(1.0);
    for (k, ((change, updraught), layer)) in
        column.tendencies.iter().zip(&column.updraught).zip(&environment.layers).enumerate()
    {
        let is_cloudy = exists & base.level.exceeds(k as Real) & !cloud.top_level.exceeds(k as Real);
        // Under an inversion the top spreads into an anvil.
        let is_anvil = cloud.top_level.equals(k as Real)
            & environment.layers[k.max(1) - 1].temperature().exceeds(layer.temperature());
        let buoyancy_production = GRAVITY * updraught.buoyancy.max(0.0) / layer.top.virtual_temperature
            * updraught.mass_flux
            / layer.top.density();
        let mut change = *change;
        if settings.shallow_only {
            (change.air.u, change.air.v) = (Lanes::ZERO, Lanes::ZERO);
        }
        change.store(row, block, k, exists, *scale);
        block.store(row.tke_production, k, &is_cloudy.keep(*scale * buoyancy_production));
        block.store(row.cover, k, &is_cloudy.keep(is_anvil.select(2.0 * cover, cover).min(1.0)));
        block.store(row.condensate, k, &is_cloudy.keep(updraught.condensate));
    }
    let precipitation = *scale * *precipitation;
    let results = ColumnResults {
        rain: (!*is_snow).keep(precipitation),
        snow: is_snow.keep(precipitation),
        gust: gust(outflow.energy, precipitation),
        mass_flux: *scale * base.mass_flux,
        cape: cloud.cape,
        base_height: ground + cloud.base,
        top_height: ground + cloud.top,
        base_level: base.level,
        top_level: cloud.top_level,
        is_deep: base.is_deep,
        is_mid_level: base.is_mid_level,
    };
    results.store(row, block, exists);
}
