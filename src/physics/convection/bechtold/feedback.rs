//! The feedback of the draughts on the grid scale.
//!
//! All transport is the divergence of fluxes that vanish at both ends of a column, and the latent heat is that of the
//! change in the precipitation and of the detrained condensate. So water, energy and momentum are conserved. The
//! compensating subsidence is implicit, which keeps it stable at Courant numbers above 1.

use multiversion::multiversion;

use super::closure::MassFluxes;
use super::column::Draughts;
use super::precipitation::Precipitation;
use crate::field::{Lanes, Mask, Real};
use crate::physics::convection::conserved::ConservedVariables;
use crate::physics::convection::environment::EnvironmentLayer;
use crate::physics::convection::results::LayerTendencies;
use crate::physics::convection::saturation::{FREEZING_WARMING, liquid_fraction};
use crate::physics::convection::showers::RainShaft;
use crate::thermo::{CONDENSATION_WARMING, CP_DRY};

/// The surface precipitation, and the factor on all results that keeps the vapour positive.
pub struct FeedbackResult {
    pub precipitation: Precipitation,
    pub scale: Lanes,
}

/// Sets the `tendencies`, which are to hold for `period` seconds.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn apply(
    tendencies: &mut [LayerTendencies],
    draughts: &Draughts,
    fluxes: &MassFluxes,
    layers: &[EnvironmentLayer],
    shaft: &RainShaft,
    has_ice: bool,
    period: Real,
) -> FeedbackResult {
    let (Draughts { base, cloud, updraught, downdraught }, nk) = (draughts, layers.len());
    let (exists, zero) = (fluxes.updraught.exceeds(0.0), ConservedVariables::default());
    let (mut top_flux, mut base_flux, mut base_mass) = (zero, zero, Lanes::from(1.0));
    let (mut precipitation, mut scale) = (Precipitation::default(), Lanes::from(1.0));
    // What a downdraught that the closure has reduced no longer evaporates. It falls on in that saturated air.
    let mut sheltered = Lanes::ZERO;
    for (k, (layer, change)) in layers.iter().zip(tendencies.iter_mut()).enumerate() {
        if !(exists & !cloud.top_level.exceeds(k as Real + 1.0)).any() {
            *change = LayerTendencies::default();
            continue;
        }
        // The upward flux through the layer's bottom, and the mass flux that subsides there.
        let (mut bottom_flux, mut subsidence, mut evaporation) = (zero, Lanes::ZERO, Lanes::ZERO);
        if k + 1 < nk {
            let (face, up, down) = (&layers[k + 1].top, &updraught[k + 1], &downdraught[k + 1]);
            let (up_flux, down_flux) = (fluxes.updraught * up.mass_flux, fluxes.downdraught * down.mass_flux);
            let around = up.around.or(&face.air, up.mass_flux.exceeds(0.0));
            let in_cloud = up.air.minus(&around).times(up_flux);
            let (is_base, is_below) = (base.level.equals(k as Real + 1.0), base.is_above_layer(k));
            (base_flux, base_mass) = (in_cloud.or(&base_flux, is_base), is_base.select(face.mass_below, base_mass));
            let profile = draughts.subcloud_profile(face.mass_below / base_mass);
            bottom_flux = base_flux.times(profile).or(&in_cloud, is_below).plus(&around.minus(&down.air), down_flux);
            subsidence = is_below.select(fluxes.updraught * profile, up_flux) - down_flux;
            evaporation = fluxes.downdraught * down.evaporation;
            sheltered += (fluxes.updraught - fluxes.downdraught) * down.evaporation;
        }
        let arriving = precipitation;
        precipitation = precipitation.through(layer, fluxes.updraught * updraught[k].precipitation).less(evaporation);
        let is_under_cloud = base.is_above_layer(k) & precipitation.total().exceeds(0.0);
        if is_under_cloud.any() {
            let exposed = (precipitation.total() - sheltered).max(0.0);
            let sigma = layer.top.pressure / layers[nk - 1].pressure;
            let rate = shaft.evaporation(exposed, layer.air.water, layer.saturation.humidity, sigma);
            precipitation = precipitation.less(is_under_cloud.keep(exposed.min(rate * layer.mass)));
        }

        let detrained = fluxes.updraught * updraught[k].detrained_condensate;
        let ice = Mask::from(has_ice).keep((1.0 - liquid_fraction(layer.temperature())) * detrained);
        let condensed = (precipitation.total() - arriving.total()) + detrained;
        let mut gain = bottom_flux.minus(&top_flux).without_condensate(condensed, CONDENSATION_WARMING);
        gain.heat += FREEZING_WARMING * ((precipitation.snow - arriving.snow) + ice);
        // The air that subsides through the bottom has changed by the time of the next call.
        let (air, per_mass) = (gain.times(1.0 / (layer.mass + period * subsidence)), 1.0 / layer.mass);
        *change = LayerTendencies { air, cloud: (detrained - ice) * per_mass, ice: ice * per_mass };
        top_flux = bottom_flux.plus(&air, -period * subsidence);
        (change.air.u, change.air.v) = (fluxes.momentum_share * air.u, fluxes.momentum_share * air.v);
        scale = scale.min(change.positivity_limit(layer.air.water, period));
    }
    add_dissipation(tendencies, layers);
    FeedbackResult { precipitation, scale }
}

/// The kinetic energy that the momentum transport takes from the wind heats the layers whose wind it changes.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn add_dissipation(tendencies: &mut [LayerTendencies], layers: &[EnvironmentLayer]) {
    let (mut dissipation, mut total_weight) = (Lanes::ZERO, Lanes::ZERO);
    for (LayerTendencies { air: change, .. }, layer) in tendencies.iter().zip(layers) {
        dissipation = dissipation - layer.mass * (layer.air.u * change.u + layer.air.v * change.v);
        total_weight += layer.mass * acceleration(change);
    }
    let heating_per_weight = dissipation / (CP_DRY * total_weight.max(1e-15));
    for LayerTendencies { air: change, .. } in tendencies {
        change.heat += heating_per_weight * acceleration(change);
    }
}

#[inline(always)]
fn acceleration(change: &ConservedVariables) -> Lanes {
    (change.u * change.u + change.v * change.v).sqrt()
}
