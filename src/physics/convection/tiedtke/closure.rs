//! The mass flux at the cloud's base, once a trial ascent and descent have shown what the cloud does.

use multiversion::multiversion;

use super::downdraught::Outflow;
use super::environment::Layer;
use super::trigger::Base;
use super::updraught::{Cloud, Rising};
use crate::config::convection::TiedtkeSettings;
use crate::field::{Lanes, Mask, Real};
use crate::thermo::{GRAVITY, RV_OVER_RD_MINUS_1};

/// The time (s) in which the CAPE closure would remove the CAPE.
const ADJUSTMENT_TIME: Real = 3600.0;

/// Corrects the mass flux of `base`, and takes it from the clouds that are not to be.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn close(
    base: &mut Base,
    cloud: &Cloud,
    outflow: &Outflow,
    rising: &[Rising],
    layers: &[Layer],
    settings: &TiedtkeSettings,
) {
    // Tiedtke (1989), eq. 19: the draughts take as much vapour from under the cloud as arrives there.
    let from_moisture = base.flux_for_supply(base.air.water - base.sinking_vapour + outflow.drying);
    let is_thick = cloud.depth.exceeds(settings.shallow_depth);
    let mut mass_flux = base.is_mid_level.select(base.mass_flux, from_moisture);
    if settings.cape_closure {
        base.is_deep = base.is_deep & is_thick;
        mass_flux = base
            .is_deep
            .select(base.mass_flux * cloud.cape / (ADJUSTMENT_TIME * cape_removal(rising, layers)), mass_flux);
    }
    base.mass_flux = (cloud.exists & !(Mask::from(settings.shallow_only) & is_thick)).keep(mass_flux);
}

/// The rate (J/kg/s) at which the sinking of the environment makes the updraught less buoyant; Nordeng (1994).
#[inline(always)]
fn cape_removal(rising: &[Rising], layers: &[Layer]) -> Lanes {
    let mut removal = Lanes::ZERO;
    for (pair, rising) in layers.windows(2).zip(&rising[1..]) {
        let (difference, face) = (pair[0].air.minus(&pair[1].air), &pair[1].top);
        let stability = difference.heat / face.virtual_temperature + RV_OVER_RD_MINUS_1 * difference.water;
        removal += GRAVITY * stability * rising.mass_flux / face.density();
    }
    removal.max(1e-10)
}
