//! The closure for the cloud-base mass flux, after a trial ascent and descent: moisture convergence (Tiedtke 1989) or
//! CAPE (Nordeng 1994).

use multiversion::multiversion;

use super::downdraught::DowndraughtAtBase;
use super::trigger::CloudBase;
use super::updraught::{CloudExtent, Updraught};
use crate::config::convection::TiedtkeSettings;
use crate::field::{Lanes, Mask, Real};
use crate::physics::convection::environment::EnvironmentLayer;
use crate::thermo::{GRAVITY, RV_OVER_RD_MINUS_1};

/// The time (s) in which the CAPE closure would remove the CAPE.
const ADJUSTMENT_TIME: Real = 3600.0;

/// Sets the final mass flux of `base`. It is zero where the trial has rejected the cloud.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn close(
    base: &mut CloudBase,
    cloud: &CloudExtent,
    outflow: &DowndraughtAtBase,
    updraught: &[Updraught],
    layers: &[EnvironmentLayer],
    settings: &TiedtkeSettings,
) {
    // Tiedtke (1989), eq. 19: the draughts remove as much vapour from the subcloud layer as converges there.
    let from_moisture = base.moisture_closure_flux(base.air.water - base.subsiding_vapour + outflow.drying);
    let is_thick = cloud.depth.exceeds(settings.shallow_depth);
    let mut mass_flux = base.is_mid_level.select(base.mass_flux, from_moisture);
    if settings.cape_closure {
        base.is_deep = base.is_deep & is_thick;
        mass_flux = base
            .is_deep
            .select(base.mass_flux * cloud.cape / (ADJUSTMENT_TIME * cape_removal(updraught, layers)), mass_flux);
    }
    base.mass_flux = (cloud.exists & !(Mask::from(settings.shallow_only) & is_thick)).keep(mass_flux);
}

/// The rate (J/kg/s) at which compensating subsidence removes CAPE; Nordeng (1994).
#[inline(always)]
fn cape_removal(updraught: &[Updraught], layers: &[EnvironmentLayer]) -> Lanes {
    let mut removal = Lanes::ZERO;
    for (pair, updraught) in layers.windows(2).zip(&updraught[1..]) {
        let (difference, face) = (pair[0].air.minus(&pair[1].air), &pair[1].top);
        let stability = difference.heat / face.virtual_temperature + RV_OVER_RD_MINUS_1 * difference.water;
        removal += GRAVITY * stability * updraught.mass_flux / face.density();
    }
    removal.max(1e-10)
}
