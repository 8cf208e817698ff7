//! What the draughts do to the grid-scale air.
//!
//! All transport is the divergence of fluxes that vanish at both ends of a column, so that water, energy and momentum
//! are conserved. The air that makes up for a draught has the values of the layer that it comes from.

use multiversion::multiversion;

use super::downdraught::Sinking;
use super::environment::{Conserved, Layer};
use super::trigger::Base;
use super::updraught::Rising;
use crate::field::{Lanes, Mask, Real, lanes};
use crate::math::pow;
use crate::thermo::{CP_DRY, L_FUSION, T_MELT, excess_vapour, saturation_humidity};

/// The part of a cell that rain falls through.
const SHAFT: Real = 0.05;
/// Detrained condensate is liquid above the first temperature (K), and ice below the second.
const GLACIATION: [Real; 2] = [267.15, 248.15];

/// The tendencies (per second) of a layer.
#[derive(Clone, Copy, Default)]
pub struct Change {
    /// Its `heat` is the temperature, and its `water` the vapour.
    pub air: Conserved,
    pub cloud: Lanes,
    pub ice: Lanes,
}

pub struct Draughts<'a> {
    pub base: &'a Base,
    pub rising: &'a [Rising],
    pub sinking: &'a [Sinking],
}

/// What reaches the ground (kg/m2/s), and the factor by which it and all else must be cut to be stable.
pub struct Outcome {
    pub precipitation: Lanes,
    pub is_snow: Mask,
    pub scale: Lanes,
}

/// Sets the `changes`, which are to hold for `period` seconds.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn apply(changes: &mut [Change], draughts: &Draughts, layers: &[Layer], has_ice: bool, period: Real) -> Outcome {
    let (Draughts { base, rising, sinking }, nk) = (draughts, layers.len());
    let is_snow = !layers[nk - 1].temperature.exceeds(T_MELT);
    let mut feeding_mass = Lanes::ZERO;
    for (k, layer) in layers.iter().enumerate() {
        feeding_mass += feeds(base, k).keep(layer.mass);
    }
    let (mut top, mut precipitation, mut scale) = (Conserved::default(), Lanes::ZERO, Lanes::from(1.0));
    for (k, (layer, change)) in layers.iter().zip(changes).enumerate() {
        let (mut bottom, mut evaporation) = (Conserved::default(), Lanes::ZERO);
        if k + 1 < nk {
            let (up, down) = (&rising[k + 1], &sinking[k + 1]);
            let in_cloud = bottom
                .plus(&up.air.minus(&layer.air), up.mass_flux)
                .plus(&layers[k + 1].air.minus(&down.air), down.mass_flux);
            // Under the cloud the fluxes fall off linearly with the mass.
            let remaining = 1.0 - layer.mass / feeding_mass.max(layer.mass);
            bottom = bottom.plus(&top, remaining).or(&in_cloud, feeds(base, k));
            bottom = Conserved::default().or(&bottom, base.root.equals(k as Real + 1.0));
            feeding_mass = feeding_mass - feeds(base, k).keep(layer.mass);
            evaporation = down.evaporation;
            scale = scale.min(layer.mass / (period * up.mass_flux).max(1e-20));
        }
        precipitation = (precipitation + rising[k].rain - evaporation).max(0.0);
        let is_below = !base.level.exceeds(k as Real) & precipitation.exceeds(0.0);
        if is_below.any() {
            let under_cloud = is_below.keep(rain_evaporation(layer, precipitation, layers[nk - 1].pressure, period));
            (precipitation, evaporation) = (precipitation - under_cloud, evaporation + under_cloud);
        }

        let (formed, detrained) = (rising[k].rain - evaporation, rising[k].detrained_condensate);
        let frozen = ((GLACIATION[0] - layer.temperature) / (GLACIATION[0] - GLACIATION[1])).max(0.0).min(1.0);
        let ice = Mask::from(has_ice).keep(frozen * detrained);
        let mut gain = bottom.minus(&top).wetted(0.0 - (formed + detrained));
        gain.heat += L_FUSION / CP_DRY * (ice + is_snow.keep(formed));
        let per_mass = 1.0 / layer.mass;
        *change = Change {
            air: Conserved::default().plus(&gain, per_mass),
            cloud: (detrained - ice) * per_mass,
            ice: ice * per_mass,
        };
        scale = scale.min(0.9 * (layer.air.water + 1e-20) / (-period * change.air.water).max(1e-30));
        top = bottom;
    }
    Outcome { precipitation, is_snow, scale }
}

/// Whether layer `k` lies between the cloud's base and its root.
#[inline(always)]
fn feeds(base: &Base, k: usize) -> Mask {
    !base.level.exceeds(k as Real) & base.root.exceeds(k as Real)
}

/// The part of the `rain` (kg/m2/s) that evaporates in a layer under the cloud; Kessler (1969), as Tiedtke gives it.
#[inline(always)]
fn rain_evaporation(layer: &Layer, rain: Lanes, surface_pressure: Lanes, period: Real) -> Lanes {
    let rate = lanes(
        #[inline(always)]
        |n| {
            let (t, p, vapour) = (layer.temperature[n], layer.pressure[n], layer.air.water[n]);
            let intensity = (p / surface_pressure[n]).sqrt() * rain[n] / (5.09e-3 * SHAFT);
            let kessler = SHAFT * 5.44e-4 * (saturation_humidity(t, p) - vapour) * pow(intensity, 0.5777);
            crate::math::min(kessler, -excess_vapour(t, p, vapour) / period)
        },
    );
    (rate * layer.mass).max(0.0).min(rain)
}
