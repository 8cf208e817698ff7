//! The bulk updraught: a plume that entrains, detrains, condenses and rains; Tiedtke (1989), section 3.

use multiversion::multiversion;

use super::trigger::{CloudBase, PARCEL_EXCESS};
use crate::config::convection::TiedtkeSettings;
use crate::field::{Lanes, Mask, Real};
use crate::physics::convection::conserved::ConservedVariables;
use crate::physics::convection::environment::EnvironmentLayer;
use crate::thermo::GRAVITY;

/// The turbulent entrainment and detrainment (1/m) of deep and mid-level clouds.
const DEEP_ENTRAINMENT: Real = 1e-4;
/// The part of the mass flux that overshoots the last buoyant level by a layer.
const OVERSHOOT: Real = 0.33;
/// A parcel keeps its temperature excess through the first cloud layer, and at least this far (m), which is about one
/// layer of Tiedtke's model. With thin layers, the stable air just above the base would otherwise switch the cloud on
/// and off.
const PARCEL_EXCESS_DEPTH: Real = 300.0;
/// The most organised entrainment (1/m); ECHAM's version in ICON. The convergence alone would dilute a weak plume
/// without bound.
const MAX_ORGANISED_ENTRAINMENT: Real = 3e-4;
/// The part of the condensate that turns into rain in each metre, above this depth (Pa) of cloud; WRF's version.
const CONVERSION_RATE: Real = 1.1e-3;
const RAIN_FREE_DEPTH: Real = 150e2;

/// The updraught at the top of a layer, and what it has left in that layer. Fluxes are in kg/m2/s.
#[derive(Clone, Copy, Default)]
pub struct Updraught {
    pub mass_flux: Lanes,
    pub air: ConservedVariables,
    pub temperature: Lanes,
    /// In kg/kg, and K.
    pub condensate: Lanes,
    pub buoyancy: Lanes,
    pub rain: Lanes,
    pub detrained_condensate: Lanes,
}

#[derive(Clone, Copy, Default)]
pub struct CloudExtent {
    /// Whether the updraught is buoyant anywhere above its base.
    pub exists: Mask,
    /// The last buoyant half level.
    pub top_level: Lanes,
    /// Heights (m) above the ground.
    pub base: Lanes,
    pub top: Lanes,
    /// In Pa.
    pub depth: Lanes,
    /// In J/kg.
    pub cape: Lanes,
}

/// Sets `updraught` for the clouds that start from `base`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn ascend(
    updraught: &mut [Updraught],
    layers: &[EnvironmentLayer],
    base: &CloudBase,
    settings: &TiedtkeSettings,
) -> CloudExtent {
    let is_organised = base.is_deep | base.is_mid_level;
    let entrainment_rate = is_organised.select(DEEP_ENTRAINMENT, settings.shallow_entrainment);
    let strongest_ascent = level_of_strongest_ascent(layers, base);
    let (mut cloud, mut below) = (CloudExtent::default(), Updraught::default());
    let (mut is_buoyant, mut base_pressure) = (Mask::from(false), Lanes::ZERO);
    for (k, (layer, updraught)) in layers.iter().zip(updraught).enumerate().rev() {
        let (level, face) = (k as Real, &layer.top);
        let starts = base.level.equals(level) & base.mass_flux.exceeds(0.0);
        if !(starts | below.mass_flux.exceeds(0.0)).any() {
            (*updraught, below, is_buoyant) = (Updraught::default(), Updraught::default(), Mask::from(false));
            continue;
        }
        let turbulent_entrainment = (entrainment_rate * layer.thickness).min(0.75) * below.mass_flux;
        // Organised entrainment by moisture convergence, in the lower part of a deep cloud; eq. 15.
        let convergence = layer.mass * layer.advection.max(0.0) / layer.air.water.max(1e-6);
        let organised_entrainment = (is_organised & !strongest_ascent.exceeds(level))
            .keep(convergence.min(MAX_ORGANISED_ENTRAINMENT * layer.thickness * below.mass_flux));
        let mixture = below.air.mixed(
            &layers[(k + 1).min(layers.len() - 1)].top.air,
            (turbulent_entrainment + organised_entrainment) / (below.mass_flux + organised_entrainment).max(1e-20),
        );
        // Idle lanes take the surrounding air, which keeps their numbers finite.
        let air = base.air.or(&mixture.or(&layer.air, below.mass_flux.exceeds(0.0)), starts);
        let parcel = face.condensed(&air, starts | below.mass_flux.exceeds(0.0));
        let condensate = parcel.condensate();
        cloud.base = starts.select(face.height, cloud.base);
        base_pressure = starts.select(face.pressure, base_pressure);

        let may_rain = Mask::from(!settings.shallow_only) & (base_pressure - face.pressure).exceeds(RAIN_FREE_DEPTH);
        let rain = may_rain.keep(condensate - condensate / (1.0 + CONVERSION_RATE * layer.thickness));
        let buoyancy = face.buoyancy(&parcel, &air, condensate - rain);

        let is_thermal = base.level.equals(level + 1.0) | !(face.height - cloud.base).exceeds(PARCEL_EXCESS_DEPTH);
        let min_buoyancy = (is_thermal & !base.is_mid_level).keep(-PARCEL_EXCESS);
        let continues = is_buoyant & buoyancy.exceeds(min_buoyancy) & condensate.exceeds(0.0) & Mask::from(k > 1);
        let overshoot = (is_buoyant & !continues).keep(OVERSHOOT * below.mass_flux);
        let mass_flux =
            starts.select(base.mass_flux, continues.select(below.mass_flux + organised_entrainment, overshoot));
        let detrained = continues.select(turbulent_entrainment, below.mass_flux - overshoot);
        *updraught = Updraught {
            mass_flux,
            air: air.without_condensate(rain, parcel.warming),
            temperature: parcel.temperature,
            condensate: condensate - rain,
            buoyancy,
            rain: mass_flux * rain,
            detrained_condensate: detrained * below.condensate,
        };
        cloud.exists = cloud.exists | continues;
        cloud.top_level = continues.select(level, cloud.top_level);
        cloud.top = continues.select(face.height, cloud.top);
        cloud.depth = continues.select(base_pressure - face.pressure, cloud.depth);
        cloud.cape += continues.keep(GRAVITY * buoyancy.max(0.0) / face.virtual_temperature * layer.thickness);
        (below, is_buoyant) = (*updraught, starts | continues);
    }
    cloud
}

/// The layer above the base in which the resolved air rises fastest; the base if it rises nowhere.
#[inline(always)]
fn level_of_strongest_ascent(layers: &[EnvironmentLayer], base: &CloudBase) -> Lanes {
    let (mut level, mut strongest) = (base.level, Lanes::ZERO);
    for (k, layer) in layers.iter().enumerate() {
        let is_stronger = base.level.exceeds(k as Real) & layer.ascent.exceeds(strongest);
        (level, strongest) = (is_stronger.select(k as Real, level), is_stronger.select(layer.ascent, strongest));
    }
    level
}
