//! The feedback of convection on the grid scale: mass-flux tendencies, detrainment, and precipitation with its
//! evaporation.
//!
//! All transport is the divergence of fluxes that vanish at both ends of a column, so water, energy and momentum are
//! conserved. The compensating subsidence is upwind: its air has the values of the layer that it comes from.

use multiversion::multiversion;

use super::downdraught::Downdraught;
use super::environment::{ConservedVariables, EnvironmentLayer};
use super::trigger::CloudBase;
use super::updraught::Updraught;
use crate::field::{Lanes, Mask, Real, lanes};
use crate::math::pow;
use crate::thermo::{CP_DRY, L_FUSION, T_MELT, excess_vapour, saturation_humidity};

/// The part of a cell that rain falls through.
const RAIN_AREA_FRACTION: Real = 0.05;
/// Detrained condensate is liquid above the first temperature (K), and ice below the second.
const T_ALL_LIQUID: Real = 267.15;
const T_ALL_ICE: Real = 248.15;

/// The tendencies (per second) of a layer.
#[derive(Clone, Copy, Default)]
pub struct LayerTendencies {
    /// Its `heat` is the temperature, and its `water` the vapour.
    pub air: ConservedVariables,
    pub cloud: Lanes,
    pub ice: Lanes,
}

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
    let is_snow = !layers[nk - 1].temperature.exceeds(T_MELT);
    let mut source_mass = Lanes::ZERO;
    for (k, layer) in layers.iter().enumerate() {
        source_mass += is_source_layer(base, k).keep(layer.mass);
    }
    let (mut top, mut precipitation, mut scale) = (ConservedVariables::default(), Lanes::ZERO, Lanes::from(1.0));
    for (k, (layer, change)) in layers.iter().zip(tendencies).enumerate() {
        let (mut bottom, mut evaporation) = (ConservedVariables::default(), Lanes::ZERO);
        if k + 1 < nk {
            let (up, down) = (&updraught[k + 1], &downdraught[k + 1]);
            let in_cloud = bottom
                .plus(&up.air.minus(&layer.air), up.mass_flux)
                .plus(&layers[k + 1].air.minus(&down.air), down.mass_flux);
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
            let under_cloud = is_below.keep(rain_evaporation(layer, precipitation, layers[nk - 1].pressure, period));
            (precipitation, evaporation) = (precipitation - under_cloud, evaporation + under_cloud);
        }

        let (formed, detrained) = (updraught[k].rain - evaporation, updraught[k].detrained_condensate);
        let frozen = ((T_ALL_LIQUID - layer.temperature) / (T_ALL_LIQUID - T_ALL_ICE)).max(0.0).min(1.0);
        let ice = Mask::from(has_ice).keep(frozen * detrained);
        let mut gain = bottom.minus(&top).with_evaporated(0.0 - (formed + detrained));
        gain.heat += L_FUSION / CP_DRY * (ice + is_snow.keep(formed));
        let per_mass = 1.0 / layer.mass;
        *change = LayerTendencies {
            air: ConservedVariables::default().plus(&gain, per_mass),
            cloud: (detrained - ice) * per_mass,
            ice: ice * per_mass,
        };
        scale = scale.min(0.9 * (layer.air.water + 1e-20) / (-period * change.air.water).max(1e-30));
        top = bottom;
    }
    FeedbackResult { precipitation, is_snow, scale }
}

/// Whether layer `k` is one of the updraught's source layers under the cloud base.
#[inline(always)]
fn is_source_layer(base: &CloudBase, k: usize) -> Mask {
    !base.level.exceeds(k as Real) & base.source_bottom.exceeds(k as Real)
}

/// The part of the `rain` (kg/m2/s) that evaporates in a layer under the cloud; Kessler (1969), as Tiedtke gives it.
#[inline(always)]
fn rain_evaporation(layer: &EnvironmentLayer, rain: Lanes, surface_pressure: Lanes, period: Real) -> Lanes {
    let rate = lanes(
        #[inline(always)]
        |n| {
            let (t, p, vapour) = (layer.temperature[n], layer.pressure[n], layer.air.water[n]);
            let intensity = (p / surface_pressure[n]).sqrt() * rain[n] / (5.09e-3 * RAIN_AREA_FRACTION);
            let kessler = RAIN_AREA_FRACTION * 5.44e-4 * (saturation_humidity(t, p) - vapour) * pow(intensity, 0.5777);
            crate::math::min(kessler, -excess_vapour(t, p, vapour) / period)
        },
    );
    (rate * layer.mass).max(0.0).min(rain)
}
