//! The bulk updraught: a plume that entrains, detrains, condenses and rains; Tiedtke (1989), section 3.

use multiversion::multiversion;

use super::environment::{Conserved, Layer};
use super::trigger::{Base, THERMAL_EXCESS};
use crate::config::convection::TiedtkeSettings;
use crate::field::{Lanes, Mask, Real};
use crate::thermo::GRAVITY;

/// The turbulent entrainment and detrainment (1/m) of deep and mid-level clouds.
const DEEP_MIXING: Real = 1e-4;
/// The part of the mass flux that overshoots the last buoyant level by a layer.
const OVERSHOOT: Real = 0.33;
/// Thermals keep their excess through the first layer of a cloud, and at least this far (m), which is about a layer
/// of Tiedtke's model. On thin layers the stable air just above the base would otherwise switch the cloud on and off.
const THERMAL_REACH: Real = 300.0;
/// The part of the condensate that turns into rain in each metre.
const RAIN_FORMATION: Real = 2e-3;
/// The depths (m) of cloud below which no rain forms, over sea and over land.
const RAIN_FREE_DEPTHS: [Real; 2] = [1500.0, 3000.0];

/// The updraught at the top of a layer, and what it has left in that layer. Fluxes are in kg/m2/s.
#[derive(Clone, Copy, Default)]
pub struct Rising {
    pub mass_flux: Lanes,
    pub air: Conserved,
    /// In kg/kg, and K.
    pub condensate: Lanes,
    pub buoyancy: Lanes,
    pub rain: Lanes,
    pub detrained_condensate: Lanes,
}

#[derive(Clone, Copy, Default)]
pub struct Cloud {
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

/// Sets `rising` for the clouds that start from `base`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn ascend(
    rising: &mut [Rising],
    layers: &[Layer],
    base: &Base,
    is_land: Mask,
    settings: &TiedtkeSettings,
) -> Cloud {
    let is_organised = base.is_deep | base.is_mid_level;
    let mixing = is_organised.select(DEEP_MIXING, settings.shallow_entrainment);
    let rain_free_depth = is_land.select(RAIN_FREE_DEPTHS[1], RAIN_FREE_DEPTHS[0]);
    let strongest_ascent = level_of_strongest_ascent(layers, base);
    let (mut cloud, mut below) = (Cloud::default(), Rising::default());
    let (mut is_buoyant, mut base_pressure) = (Mask::from(false), Lanes::ZERO);
    for (k, (layer, rising)) in layers.iter().zip(rising).enumerate().rev() {
        let (level, face) = (k as Real, &layer.top);
        let starts = base.level.equals(level) & base.mass_flux.exceeds(0.0);
        if !(starts | below.mass_flux.exceeds(0.0)).any() {
            (*rising, below, is_buoyant) = (Rising::default(), Rising::default(), Mask::from(false));
            continue;
        }
        // The wind's convergence feeds the lower part of a deep cloud; eq. 15. It may double it in a layer.
        let exchanged = (mixing * layer.thickness).min(0.75) * below.mass_flux;
        let is_fed = is_organised & !strongest_ascent.exceeds(level);
        let inflow = is_fed.keep((layer.convergence.max(0.0) / layer.air.water.max(1e-6)).min(below.mass_flux));
        let mixture = below.air.mixed(&layer.air, (exchanged + inflow) / (below.mass_flux + inflow).max(1e-20));
        // Idle lanes take the surrounding air, which keeps their numbers finite.
        let air = base.air.or(&mixture.or(&layer.air, below.mass_flux.exceeds(0.0)), starts);
        let condensate = face.excess(&air).max(0.0);
        cloud.base = starts.select(face.height, cloud.base);
        base_pressure = starts.select(face.pressure, base_pressure);

        let may_rain = Mask::from(!settings.shallow_only) & (face.height - cloud.base).exceeds(rain_free_depth);
        let rain = may_rain.keep(condensate - condensate / (1.0 + RAIN_FORMATION * layer.thickness));
        let air = air.wetted(0.0 - rain);
        let parcel = face.parcel(&air, condensate - rain);

        let is_thermal = base.level.equals(level + 1.0) | !(face.height - cloud.base).exceeds(THERMAL_REACH);
        let needed = (is_thermal & !base.is_mid_level).keep(-THERMAL_EXCESS);
        let goes_on = is_buoyant & parcel.buoyancy.exceeds(needed) & condensate.exceeds(0.0) & Mask::from(k > 1);
        let overshoot = (is_buoyant & !goes_on).keep(OVERSHOOT * below.mass_flux);
        let mass_flux = starts.select(base.mass_flux, goes_on.select(below.mass_flux + inflow, overshoot));
        let detrained = goes_on.select(exchanged, below.mass_flux - overshoot);
        *rising = Rising {
            mass_flux,
            air,
            condensate: parcel.condensate,
            buoyancy: parcel.buoyancy,
            rain: mass_flux * rain,
            detrained_condensate: detrained * below.condensate,
        };
        cloud.exists = cloud.exists | goes_on;
        cloud.top_level = goes_on.select(level, cloud.top_level);
        cloud.top = goes_on.select(face.height, cloud.top);
        cloud.depth = goes_on.select(base_pressure - face.pressure, cloud.depth);
        cloud.cape += goes_on.keep(GRAVITY * parcel.buoyancy.max(0.0) / face.virtual_temperature * layer.thickness);
        (below, is_buoyant) = (*rising, starts | goes_on);
    }
    cloud
}

/// The half level above the base through which the resolved air rises fastest; the base if it rises nowhere.
#[inline(always)]
fn level_of_strongest_ascent(layers: &[Layer], base: &Base) -> Lanes {
    let (mut level, mut strongest) = (base.level, Lanes::ZERO);
    for (k, layer) in layers.iter().enumerate() {
        let is_stronger = base.level.exceeds(k as Real) & layer.top.ascent.exceeds(strongest);
        (level, strongest) = (is_stronger.select(k as Real, level), is_stronger.select(layer.top.ascent, strongest));
    }
    level
}
