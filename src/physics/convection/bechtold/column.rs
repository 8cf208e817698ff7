//! The Tiedtke-Bechtold scheme for one block of columns: trigger, draughts, closure and feedback, and the cloud cover.

use multiversion::multiversion;

use super::closure::{MassFluxes, close};
use super::downdraught::{Downdraught, descend};
use super::feedback::{self, FeedbackResult};
use super::precipitation::rain_shaft;
use super::trigger::{CloudBase, find_base};
use super::tuning::Tuning;
use super::updraught::{Cloud, Updraught, ascend};
use crate::field::{Lanes, Real};
use crate::physics::convection::environment::{Environment, EnvironmentLayer};
use crate::physics::convection::results::{ColumnResults, LayerTendencies};
use crate::physics::convection::showers::gust;
use crate::state::ConvectionRow;
use crate::thermo::GRAVITY;

/// The lifetime (s) of detrained cloud in saturated air; ICON.
const CLOUD_LIFETIME: Real = 1500.0;

pub struct ConvectionColumn {
    updraught: Vec<Updraught>,
    downdraught: Vec<Downdraught>,
    tendencies: Vec<LayerTendencies>,
}

pub struct Draughts<'a> {
    pub base: &'a CloudBase,
    pub cloud: &'a Cloud,
    pub updraught: &'a [Updraught],
    pub downdraught: &'a [Downdraught],
}

pub struct ConvectionResult {
    base: CloudBase,
    cloud: Cloud,
    fluxes: MassFluxes,
    downdraught_energy: Lanes,
    feedback: FeedbackResult,
}

impl Draughts<'_> {
    /// The updraught's fluxes over those at its base, where the air below has `mass_ratio` times the subcloud layer's
    /// mass. A mid-level cloud draws less from near the ground.
    #[inline(always)]
    pub fn subcloud_profile(&self, mass_ratio: Lanes) -> Lanes {
        mass_ratio * self.base.is_mid_level.select(mass_ratio, 1.0)
    }
}

impl ConvectionColumn {
    pub fn new(layers: usize) -> Self {
        Self {
            updraught: vec![Updraught::default(); layers],
            downdraught: vec![Downdraught::default(); layers],
            tendencies: vec![LayerTendencies::default(); layers],
        }
    }

    /// Finds the convection for the next `period` seconds, if any column has some.
    pub fn convect(&mut self, environment: &Environment, tuning: &Tuning, period: Real) -> Option<ConvectionResult> {
        let Environment { layers, surface, .. } = environment;
        let (Self { updraught, downdraught, tendencies }, settings) = (self, &tuning.settings);
        let base = Some(find_base(layers, surface, settings)).filter(|base| base.exists.any())?;
        let cloud = ascend(updraught, layers, &base, surface, settings);
        let downdraught_energy = descend(downdraught, updraught, layers, &base, &cloud, surface);
        let draughts = Draughts { base: &base, cloud: &cloud, updraught, downdraught };
        let fluxes = close(&draughts, layers, surface, tuning, period);
        let shaft = rain_shaft(surface, fluxes.is_shallow, tuning, period);
        let feedback = feedback::apply(tendencies, &draughts, &fluxes, layers, &shaft, settings.has_ice, period);
        Some(ConvectionResult { base, cloud, fluxes, downdraught_energy, feedback })
    }
}

/// Stores `found` in the slabs of `row`, which must be zero.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn store(row: &mut ConvectionRow, environment: &Environment, column: &ConvectionColumn, found: &ConvectionResult) {
    let ConvectionResult { base, cloud, fluxes, downdraught_energy, feedback } = found;
    let (exists, scale) = (fluxes.updraught.exceeds(0.0), feedback.scale);
    let (block, ground) = (environment.block, environment.surface.height);
    let mass_flux = scale * fluxes.updraught;
    for (k, ((change, updraught), layer)) in
        column.tendencies.iter().zip(&column.updraught).zip(&environment.layers).enumerate()
    {
        let is_reached = exists & !cloud.top_level.exceeds(k as Real + 1.0);
        if !is_reached.any() {
            continue;
        }
        change.store(row, block, k, is_reached, scale);
        let buoyancy_flux = mass_flux * updraught.mass_flux * updraught.relative_buoyancy.max(0.0);
        block.store(row.tke_production, k, &exists.keep(GRAVITY * buoyancy_flux / layer.top.density()));
        block.store(row.cover, k, &exists.keep(cover(layer, mass_flux * updraught.detrainment)));
        block.store(row.condensate, k, &exists.keep(updraught.detrained_condensate / updraught.detrainment.max(1e-20)));
    }
    let results = ColumnResults {
        rain: scale * feedback.precipitation.rain,
        snow: scale * feedback.precipitation.snow,
        gust: gust(*downdraught_energy, scale * feedback.precipitation.total()),
        mass_flux,
        cape: cloud.cape,
        base_height: ground + cloud.base,
        top_height: ground + cloud.top,
        base_level: base.level,
        top_level: cloud.top_level,
        is_deep: !fluxes.is_shallow,
        is_mid_level: base.is_mid_level,
    };
    results.store(row, block, exists);
}

/// The cover at which `detrainment` (kg/m2/s) into the clear part of a layer balances the decay of its cloud. Dry air
/// shortens the cloud's life; ICON.
#[inline(always)]
fn cover(layer: &EnvironmentLayer, detrainment: Lanes) -> Lanes {
    let deficit = (layer.saturation.humidity - layer.air.water).max(0.0);
    let detrained = detrainment * CLOUD_LIFETIME * (1.0 - 125.0 * deficit).max(0.1);
    detrained / (detrained + layer.mass)
}
