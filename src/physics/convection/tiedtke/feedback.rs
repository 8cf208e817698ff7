//! The feedback of convection on the grid scale: mass-flux tendencies, detrainment, and precipitation with its
//! evaporation.
//!
//! All transport is the divergence of fluxes that vanish at both ends of a column, so water, energy and momentum are
//! conserved.

use multiversion::multiversion;

use super::downdraught::Downdraught;
use super::trigger::CloudBase;
use super::updraught::Updraught;
use crate::field::{Lanes, Mask, Real};
use crate::physics::convection::conserved::ConservedVariables;
use crate::physics::convection::environment::EnvironmentLayer;
use crate::physics::convection::results::LayerTendencies;
use crate::physics::convection::saturation::liquid_fraction_from;
use crate::physics::convection::showers::RainShaft;
use crate::thermo::{CONDENSATION_WARMING, CP_DRY, L_FUSION, T_MELT};

/// The part of a cell that rain falls through, and the relative humidity above which it does not evaporate; WRF.
const RAIN_AREA_FRACTION: Real = 0.05;
const CRITICAL_HUMIDITY: Real = 0.8;
/// Detrained condensate is all ice below this temperature (K); the IFS's, which COSMO has since version 4.4.
const T_ALL_ICE: Real = T_MELT - 23.0;

pub struct Draughts<'a> {
    pub base: &'a CloudBase,
    pub updraught: &'a [Updraught],
    pub downdraught: &'a [Downdraught],
}

/// The surface precipitation (kg/m2/s), and the factor on all results that keeps the CFL limit and the vapour positive.
pub struct FeedbackResult {
    pub precipitation: Lanes,
    pub is_snow: Mask,
    pub scale: Lanes,
}

/// Sets the `tendencies`, which are to hold for `period` seconds.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn apply(
    tendencies: &mut [LayerTendencies],
    draughts: &Draughts,
    layers: &[EnvironmentLayer],
    has_ice: bool,
    period: Real,
) -> FeedbackResult {
    let (Draughts { base, updraught, downdraught }, nk) = (draughts, layers.len());
    let is_snow = !layers[nk - 1].temperature().exceeds(T_MELT);
    let shaft = RainShaft {
        area_fraction: RAIN_AREA_FRACTION.into(),
        critical_humidity: CRITICAL_HUMIDITY.into(),
        moistening_time: period.into(),
    };
    let mut source_mass = Lanes::ZERO;
    for (k, layer) in layers.iter().enumerate() {
        source_mass += is_source_layer(base, k).keep(layer.mass);
    }
    let (mut top, mut precipitation, mut scale) = (ConservedVariables::default(), Lanes::ZERO, Lanes::from(1.0));
    for (k, (layer, change)) in layers.iter().zip(tendencies).enumerate() {
        let (mut bottom, mut evaporation) = (ConservedVariables::default(), Lanes::ZERO);
        if k + 1 < nk {
            let (up, down, around) = (&updraught[k + 1], &downdraught[k + 1], &layers[k + 1].top.air);
            let in_cloud =
                bottom.plus(&up.air.minus(around), up.mass_flux).plus(&around.minus(&down.air), down.mass_flux);
            // Under the cloud the fluxes fall off linearly with the mass.
            let remaining = 1.0 - layer.mass / source_mass.max(layer.mass);
            bottom = bottom.plus(&top, remaining).or(&in_cloud, is_source_layer(base, k));
            bottom = ConservedVariables::default().or(&bottom, base.source_bottom.equals(k as Real + 1.0));
            source_mass = source_mass - is_source_layer(base, k).keep(layer.mass);
            evaporation = down.evaporation;
            scale = scale.min(layer.mass / (period * up.mass_flux).max(1e-20));
        }
        precipitation = (precipitation + updraught[k].rain - evaporation).max(0.0);
        let is_below = !base.level.exceeds(k as Real) & precipitation.exceeds(0.0);
        if is_below.any() {
            let sigma = layer.pressure / layers[nk - 1].pressure;
            let rate = shaft.evaporation(precipitation, layer.air.water, layer.saturation.humidity, sigma);
            let under_cloud = is_below.keep((rate * layer.mass).min(precipitation));
            (precipitation, evaporation) = (precipitation - under_cloud, evaporation + under_cloud);
        }

        let (formed, detrained) = (updraught[k].rain - evaporation, updraught[k].detrained_condensate);
        let frozen = 1.0 - liquid_fraction_from(T_ALL_ICE, layer.temperature());
        let ice = Mask::from(has_ice).keep(frozen * detrained);
        let mut gain = bottom.minus(&top).without_condensate(formed + detrained, CONDENSATION_WARMING);
        gain.heat += L_FUSION / CP_DRY * (ice + is_snow.keep(formed));
        let per_mass = 1.0 / layer.mass;
        *change =
            LayerTendencies { air: gain.times(per_mass), cloud: (detrained - ice) * per_mass, ice: ice * per_mass };
        scale = scale.min(change.positivity_limit(layer.air.water, period));
        top = bottom;
    }
    FeedbackResult { precipitation, is_snow, scale }
}

/// Whether layer `k` is one of the updraught's source layers under the cloud base.
#[inline(always)]
fn is_source_layer(base: &CloudBase, k: usize) -> Mask {
    !base.level.exceeds(k as Real) & base.source_bottom.exceeds(k as Real)
}
