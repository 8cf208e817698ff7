//! The trigger of convection: the cloud base (lifting condensation level), the type (deep, shallow or mid-level), and
//! the first-guess mass flux; Tiedtke (1989), section 5.

use multiversion::multiversion;

use crate::config::convection::TiedtkeSettings;
use crate::field::{Lanes, Mask, Real};
use crate::physics::convection::conserved::ConservedVariables;
use crate::physics::convection::environment::EnvironmentLayer;

/// The temperature excess (K) of a rising parcel over its source layer.
pub const PARCEL_EXCESS: Real = 0.5;
/// Mid-level convection starts in ascending air above this relative humidity, between these heights (m) above ground.
/// The humidity is that of WRF's version and ICON's.
const MID_LEVEL_HUMIDITY: Real = 0.8;
const MID_LEVEL_BOTTOM: Real = 500.0;
const MID_LEVEL_TOP: Real = 10_000.0;
/// Convection is deep if the column's moisture convergence exceeds this fraction of the surface evaporation.
const DEEP_CONVERGENCE: Real = 0.1;
/// The first-guess mass flux (kg/m2/s) for the CAPE closure.
const TRIAL_FLUX: Real = 0.01;

/// Levels are counted in half levels from the top. A lane without a cloud has no mass flux.
#[derive(Clone, Copy, Default)]
pub struct CloudBase {
    pub level: Lanes,
    /// The half level at the bottom of the updraught's source layers.
    pub source_bottom: Lanes,
    pub air: ConservedVariables,
    /// In kg/m2/s.
    pub mass_flux: Lanes,
    /// The moisture supply (kg/m2/s) to the subcloud layer, which convection must remove.
    pub supply: Lanes,
    /// The vapour (kg/kg) of the air that sinks through the base.
    pub subsiding_vapour: Lanes,
    pub is_deep: Mask,
    pub is_mid_level: Mask,
}

impl CloudBase {
    /// The mass flux that removes the supply, if the draughts remove `drying` (kg/kg) per unit of mass flux.
    #[inline(always)]
    pub fn moisture_closure_flux(&self, drying: Lanes) -> Lanes {
        self.supply.max(0.0) / drying.max(0.01 * self.subsiding_vapour).max(1e-10)
    }
}

/// Lifts a parcel from the lowest layer to its condensation level, unless it becomes too negatively buoyant first.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn from_surface(layers: &[EnvironmentLayer], settings: &TiedtkeSettings) -> CloudBase {
    let nk = layers.len();
    let mut base = CloudBase { source_bottom: (nk as Real).into(), air: layers[nk - 1].air, ..CloudBase::default() };
    let (mut is_rising, mut supply) = (Mask::from(true), Lanes::ZERO);
    for k in (2..nk).rev() {
        supply += layers[k].mass * layers[k].moistening();
        let (face, parcel) = (&layers[k].top, layers[k].top.condensed(&base.air, is_rising));
        is_rising = is_rising & face.buoyancy(&parcel, &base.air, parcel.condensate()).exceeds(-PARCEL_EXCESS);
        let condenses = is_rising & parcel.excess.exceeds(0.0);
        base.level = condenses.select(k as Real, base.level);
        base.supply = condenses.select(supply, base.supply);
        base.subsiding_vapour = condenses.select(face.air.water, base.subsiding_vapour);
        is_rising = is_rising & !condenses;
        if !is_rising.any() {
            break;
        }
    }
    let (mut convergence, mut evaporation) = (Lanes::ZERO, Lanes::ZERO);
    for layer in layers {
        (convergence, evaporation) =
            (convergence + layer.mass * layer.advection, evaporation + layer.mass * layer.turbulence);
    }
    let (exists, may_be_deep) = (base.level.exceeds(0.0), Mask::from(!settings.shallow_only));
    base.mass_flux = exists.keep(base.moisture_closure_flux(base.air.water - base.subsiding_vapour));
    if settings.cape_closure {
        // With the CAPE closure, a cloud counts as deep until its ascent shows that it is shallow.
        base.mass_flux = exists.keep(base.mass_flux.max(TRIAL_FLUX));
        base.is_deep = exists;
    } else {
        base.is_deep =
            may_be_deep & base.mass_flux.exceeds(0.0) & convergence.exceeds(DEEP_CONVERGENCE * evaporation.max(0.0));
    }
    base
}

/// In the columns without a mass flux, looks for the lowest layer whose air is buoyant after rising through the next.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn add_mid_level(base: &mut CloudBase, layers: &[EnvironmentLayer]) {
    for k in (3..layers.len()).rev() {
        let (EnvironmentLayer { air, relative_humidity, ascent, top, .. }, next) = (&layers[k], &layers[k - 1].top);
        let is_aloft = top.height.exceeds(MID_LEVEL_BOTTOM) & !top.height.exceeds(MID_LEVEL_TOP);
        let is_open = is_aloft & ascent.exceeds(0.0) & !base.mass_flux.exceeds(0.0);
        let is_moist = is_open & relative_humidity.exceeds(MID_LEVEL_HUMIDITY);
        if !is_moist.any() {
            continue;
        }
        let parcel = next.condensed(air, is_moist);
        let starts =
            is_moist & parcel.excess.exceeds(0.0) & next.buoyancy(&parcel, air, parcel.condensate()).exceeds(0.0);
        *base = CloudBase {
            level: starts.select(k as Real, base.level),
            source_bottom: starts.select(k as Real + 1.0, base.source_bottom),
            air: air.or(&base.air, starts),
            mass_flux: starts.select(*ascent, base.mass_flux),
            is_deep: base.is_deep & !starts,
            is_mid_level: base.is_mid_level | starts,
            ..*base
        };
    }
}
