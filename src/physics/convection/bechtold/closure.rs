//! The mass flux at the cloud base. Deep clouds remove CAPE (Bechtold et al. 2014), shallow clouds keep the subcloud
//! layer's moist static energy steady, and mid-level clouds follow the resolved ascent. The coefficients are ICON's.

use multiversion::multiversion;

use super::column::Draughts;
use super::downdraught::OUTFLOW_DEPTH;
use super::tuning::{Tuning, at_latitude};
use crate::config::convection::DiurnalCorrection;
use crate::field::{Lanes, Mask, Real};
use crate::physics::convection::conserved::ConservedVariables;
use crate::physics::convection::environment::{EnvironmentLayer, SurfaceConditions};
use crate::thermo::{CONDENSATION_WARMING, CP_DRY, DRY_LAPSE_RATE, GRAVITY, RV_OVER_RD_MINUS_1};

/// The shortest adjustment time (s), and the most density-weighted CAPE (Pa) that is removed in one.
const MIN_ADJUSTMENT_TIME: Real = 720.0;
const MAX_PCAPE: Real = 5000.0;
/// The least mass flux (kg/m2/s) at the base of a deep cloud, and the most anywhere.
const MIN_DEEP_FLUX: Real = 1e-3;
const MAX_FLUX: Real = 1.75;
/// A cloud with less mass flux (kg/m2/s) at its base is dropped.
const NEGLIGIBLE_FLUX: Real = 1e-6;
/// The downdraught carries at most this fraction of the updraught's mass flux on any level.
const MAX_DOWNDRAUGHT_RATIO: Real = 0.98;
/// The diurnal correction takes no subcloud layer as deeper than this (m).
const MAX_SUBCLOUD_DEPTH: Real = 1000.0;

/// What the draughts, which are per unit of mass flux, are multiplied by (kg/m2/s). Both are zero without a cloud.
#[derive(Clone, Copy)]
pub struct MassFluxes {
    pub updraught: Lanes,
    pub downdraught: Lanes,
    /// The factor on the transport of momentum, which keeps its Courant number at or below 1.
    pub momentum_share: Lanes,
    pub is_shallow: Mask,
}

/// The state on the half level of the cloud base.
#[derive(Default)]
struct AtBase {
    /// The mass (kg/m2) of the layer above it, and of all air below it.
    layer_mass: Lanes,
    mass_below: Lanes,
    environment: ConservedVariables,
    /// The moist static energy over c_p (K) that the draughts carry up, per unit of mass flux.
    energy_flux: Lanes,
    downdraught_flux: Lanes,
    resolved_ascent: Lanes,
}

/// `period` is the time (s) until the next call.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn close(
    draughts: &Draughts,
    layers: &[EnvironmentLayer],
    surface: &SurfaceConditions,
    tuning: &Tuning,
    period: Real,
) -> MassFluxes {
    let (Draughts { base, cloud, updraught, downdraught }, at_base) = (draughts, AtBase::find(draughts, layers));
    let is_deep = !base.is_mid_level & cloud.depth.exceeds(tuning.settings.shallow_depth);
    let is_shallow = !base.is_mid_level & !is_deep;
    let limit_per_mass = tuning.courant_limit / period;

    let least_energy_flux = (1e5 / CP_DRY) * (0.01 * at_base.environment.water).max(1e-10);
    let shallow = base.subcloud_supply(layers) / at_base.energy_flux.max(least_energy_flux);
    let surface_driven =
        (surface.heat_flux + CONDENSATION_WARMING * surface.vapour_flux) / (DRY_LAPSE_RATE * cloud.base.max(1.0));
    let mid_level = at_base.resolved_ascent.min(1.0).max(surface_driven) * (1.0 + at_base.downdraught_flux);
    let mut mass_flux = is_shallow.select(shallow.min(0.5 * limit_per_mass * at_base.layer_mass), mid_level);
    if (base.exists & is_deep).any() {
        mass_flux = is_deep.select(cape_closure(draughts, &at_base, layers, surface, tuning), mass_flux);
    }

    let (mut downdraught_share, mut momentum_limit) = (Lanes::from(1.0), Lanes::from(MAX_FLUX));
    for k in 1..layers.len() {
        let under_base = draughts.subcloud_profile(layers[k].top.mass_below / at_base.mass_below.max(1e-10));
        let profile = (k as Real - base.level).exceeds(0.0).select(under_base, updraught[k].mass_flux);
        let per_profile = 1.0 / profile.max(1e-20);
        mass_flux = mass_flux.min((limit_per_mass * layers[k - 1].mass).min(MAX_FLUX) * per_profile);
        momentum_limit = momentum_limit.min(layers[k - 1].mass * (1.0 / period) * per_profile);
        let ratio = MAX_DOWNDRAUGHT_RATIO * profile / downdraught[k].mass_flux.max(1e-20);
        downdraught_share =
            downdraught[k].mass_flux.exceeds(0.0).select(downdraught_share.min(ratio), downdraught_share);
    }
    let mass_flux = (base.exists & mass_flux.exceeds(NEGLIGIBLE_FLUX)).keep(mass_flux);
    MassFluxes {
        updraught: mass_flux,
        downdraught: base.exists.keep(downdraught_share * mass_flux),
        momentum_share: (momentum_limit / mass_flux.max(NEGLIGIBLE_FLUX)).min(1.0),
        is_shallow,
    }
}

impl AtBase {
    #[inline(always)]
    fn find(draughts: &Draughts, layers: &[EnvironmentLayer]) -> Self {
        let mut found = Self::default();
        for k in 1..layers.len() {
            let is_base = draughts.base.exists & draughts.base.level.equals(k as Real);
            if !is_base.any() {
                continue;
            }
            let (face, up, down) = (&layers[k].top, &draughts.updraught[k], &draughts.downdraught[k]);
            let flux = up.air.minus(&face.air).plus(&face.air.minus(&down.air), down.mass_flux);
            found = Self {
                layer_mass: is_base.select(layers[k - 1].mass, found.layer_mass),
                mass_below: is_base.select(face.mass_below, found.mass_below),
                environment: face.air.or(&found.environment, is_base),
                energy_flux: is_base.select(flux.heat + CONDENSATION_WARMING * flux.water, found.energy_flux),
                downdraught_flux: is_base.select(down.mass_flux, found.downdraught_flux),
                resolved_ascent: is_base.select(layers[k].ascent, found.resolved_ascent),
            };
        }
        found
    }
}

/// The mass flux with which the compensating subsidence removes the density-weighted CAPE in the adjustment time.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn cape_closure(
    draughts: &Draughts,
    at_base: &AtBase,
    layers: &[EnvironmentLayer],
    surface: &SurfaceConditions,
    tuning: &Tuning,
) -> Lanes {
    let Draughts { base, cloud, updraught, downdraught } = draughts;
    let (mut pcape, mut stabilisation) = (Lanes::ZERO, Lanes::ZERO);
    for k in 1..layers.len() {
        let (above, below, level) = (&layers[k - 1], &layers[k], Lanes::from(k as Real));
        let is_in_cloud = level.exceeds(cloud.top_level) & !level.exceeds(base.level);
        let difference = above.air.minus(&below.air);
        let stability = difference.heat / below.top.virtual_temperature + RV_OVER_RD_MINUS_1 * difference.water;
        stabilisation += is_in_cloud.keep(GRAVITY * stability * (updraught[k].mass_flux - downdraught[k].mass_flux));
        pcape += is_in_cloud.keep(updraught[k].relative_buoyancy * (below.pressure - above.pressure));
    }
    let turnover_time = (cloud.top - cloud.base) / (2.0 + cloud.velocity.min(15.0));
    let correction =
        base.has_surface_source.keep(boundary_layer_pcape(draughts, at_base, layers, surface, tuning, turnover_time));
    let pcape = (pcape - correction).max(0.05 * pcape).min(3.0 * pcape).max(0.0).min(MAX_PCAPE);
    let adjustment_time = (tuning.adjustment_factor * turnover_time).max(MIN_ADJUSTMENT_TIME);
    (pcape / (stabilisation.max(1e-4) * adjustment_time)).max(MIN_DEEP_FLUX)
}

/// The part of the density-weighted CAPE (Pa) that the boundary layer has only just made. It feeds shallow clouds, and is
/// withheld from the deep one.
#[inline(always)]
fn boundary_layer_pcape(
    Draughts { base, cloud, .. }: &Draughts,
    at_base: &AtBase,
    layers: &[EnvironmentLayer],
    surface: &SurfaceConditions,
    tuning: &Tuning,
    turnover_time: Lanes,
) -> Lanes {
    // ∫ ∂T_v/∂t dp under the base, over T* = 1 K.
    let (mut production, mut low_wind_squared) = (Lanes::ZERO, Lanes::ZERO);
    for (k, layer) in layers.iter().enumerate().rev() {
        let heating = layer.heating + RV_OVER_RD_MINUS_1 * layer.temperature() * layer.moistening();
        production += base.is_above_layer(k).keep(GRAVITY * layer.mass * heating);
        let is_high = (layer.top.height - 0.5 * layer.thickness).exceeds(OUTFLOW_DEPTH);
        low_wind_squared = is_high.select(low_wind_squared, speed_squared(&layer.air));
    }
    let subcloud_depth = cloud.base.max(1.0).min(MAX_SUBCLOUD_DEPTH);
    match tuning.settings.diurnal_correction {
        DiurnalCorrection::None => Lanes::ZERO,
        DiurnalCorrection::SurfaceFlux => {
            let flux = CP_DRY * surface.buoyancy_flux(&layers[layers.len() - 1]).max(0.0);
            surface.is_land.keep(tuning.adjustment_factor * turnover_time * flux / subcloud_depth)
        }
        DiurnalCorrection::Subcloud => {
            let wind = 2.0 + (0.5 * (speed_squared(&at_base.environment) + low_wind_squared)).sqrt();
            production * surface.is_land.select(turnover_time, subcloud_depth / wind)
        }
        DiurnalCorrection::PartOverLand(fraction) => {
            // It fades out from a CAPE of 400 J/kg to one of 100.
            let weight = ((cloud.cape - 100.0) / 300.0).max(0.0).min(1.0) * at_latitude(fraction, surface.latitude);
            surface.is_land.keep(weight * production.max(0.0) * turnover_time)
        }
    }
}

#[inline(always)]
fn speed_squared(air: &ConservedVariables) -> Lanes {
    air.u * air.u + air.v * air.v
}
