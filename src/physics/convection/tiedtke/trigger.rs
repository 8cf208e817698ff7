//! Where a cloud starts, of what kind it is, and its mass flux from the supply of moisture; Tiedtke (1989), section 5.

use multiversion::multiversion;

use super::environment::{Conserved, Layer};
use crate::config::convection::TiedtkeSettings;
use crate::field::{Lanes, Mask, Real, lanes};
use crate::thermo::saturation_humidity;

/// The warmth (K) by which thermals exceed the mean of the layer that they come from.
pub const THERMAL_EXCESS: Real = 0.5;
/// Mid-level clouds start in rising air that is moister than this, between these heights (m) above the ground.
const MID_LEVEL_HUMIDITY: Real = 0.9;
const MID_LEVEL_HEIGHTS: [Real; 2] = [500.0, 10_000.0];
/// Convection is deep if the wind brings the column more vapour than this part of what the surface gives.
const DEEP_CONVERGENCE: Real = 0.1;
/// The mass flux (kg/m2/s) with which a cloud is tried that is to get its own from the CAPE.
const TRIAL_FLUX: Real = 0.01;

/// Levels are counted in half levels from the top. A lane without a cloud has no mass flux.
#[derive(Clone, Copy, Default)]
pub struct Base {
    pub level: Lanes,
    /// The half level under the lowest layer that feeds the cloud.
    pub root: Lanes,
    pub air: Conserved,
    /// In kg/m2/s.
    pub mass_flux: Lanes,
    /// The vapour (kg/m2/s) that the layers under the cloud gain, and that it is to carry away.
    pub supply: Lanes,
    /// The vapour (kg/kg) of the air that sinks through the base.
    pub sinking_vapour: Lanes,
    pub is_deep: Mask,
    pub is_mid_level: Mask,
}

impl Base {
    /// The mass flux that carries away the supply, if the draughts together take `drying` (kg/kg) with each kg.
    #[inline(always)]
    pub fn flux_for_supply(&self, drying: Lanes) -> Lanes {
        self.supply.max(0.0) / drying.max(0.01 * self.sinking_vapour).max(1e-10)
    }
}

/// Lifts the air of the lowest layer until it condenses, unless it becomes too heavy first.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn from_surface(layers: &[Layer], settings: &TiedtkeSettings) -> Base {
    let nk = layers.len();
    let mut base = Base { root: (nk as Real).into(), air: layers[nk - 1].air, ..Base::default() };
    let (mut rising, mut supply) = (Mask::from(true), Lanes::ZERO);
    for k in (2..nk).rev() {
        supply += layers[k].convergence + layers[k].mixing;
        let parcel = layers[k].top.parcel(&base.air, layers[k].top.excess(&base.air).max(0.0));
        rising = rising & parcel.buoyancy.exceeds(-THERMAL_EXCESS);
        let condenses = rising & parcel.condensate.exceeds(0.0);
        base.level = condenses.select(k as Real, base.level);
        base.supply = condenses.select(supply, base.supply);
        base.sinking_vapour = condenses.select(layers[k - 1].air.water, base.sinking_vapour);
        rising = rising & !condenses;
        if !rising.any() {
            break;
        }
    }
    let (mut convergence, mut evaporation) = (Lanes::ZERO, Lanes::ZERO);
    for layer in layers {
        (convergence, evaporation) = (convergence + layer.convergence, evaporation + layer.mixing);
    }
    let (exists, may_be_deep) = (base.level.exceeds(0.0), Mask::from(!settings.shallow_only));
    base.mass_flux = exists.keep(base.flux_for_supply(base.air.water - base.sinking_vapour));
    if settings.cape_closure {
        // Such a cloud is taken for deep until its ascent shows that it is not.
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
pub fn add_mid_level(base: &mut Base, layers: &[Layer]) {
    for k in (3..layers.len()).rev() {
        let (Layer { air, temperature, pressure, top, .. }, next) = (&layers[k], &layers[k - 1].top);
        let is_aloft = top.height.exceeds(MID_LEVEL_HEIGHTS[0]) & !top.height.exceeds(MID_LEVEL_HEIGHTS[1]);
        let is_open = is_aloft & top.ascent.exceeds(0.0) & !base.mass_flux.exceeds(0.0);
        if !is_open.any() {
            continue;
        }
        let saturated = lanes(
            #[inline(always)]
            |n| saturation_humidity(temperature[n], pressure[n]),
        );
        let is_moist = is_open & air.water.exceeds(MID_LEVEL_HUMIDITY * saturated);
        if !is_moist.any() {
            continue;
        }
        let parcel = next.parcel(air, next.excess(air).max(0.0));
        let starts = is_moist & parcel.condensate.exceeds(0.0) & parcel.buoyancy.exceeds(0.0);
        *base = Base {
            level: starts.select(k as Real, base.level),
            root: starts.select(k as Real + 1.0, base.root),
            air: air.or(&base.air, starts),
            mass_flux: starts.select(top.ascent, base.mass_flux),
            is_deep: base.is_deep & !starts,
            is_mid_level: base.is_mid_level | starts,
            ..*base
        };
    }
}
