//! The interception store: water on plants and on the surface, with throughfall, dripping and rime.
//!
//! The coefficients are those of TERRA in ICON 2024.10, in calm air.

use super::column::{LandParameters, SoilColumn, TINY};
use crate::field::{Lanes, Real};
use crate::thermo::L_FUSION;

/// The least area index of plants that hold water, per plant cover.
const LEAST_PLANT_AREA: Real = 2.5;
/// The store drips down to this fraction of its capacity, with the time constant `DRIPPING_TIME` (s).
const RETAINED: Real = 0.4;
const DRIPPING_TIME: Real = 7200.0;
/// The least scale (kg/m2) of the water that wets the surface.
const LEAST_WETTING_WATER: Real = 0.25;

impl SoilColumn {
    /// 1 for a frozen surface, falling to 0 at 2 C. Rime lies on a cold surface more thickly than water does.
    #[inline(always)]
    fn coldness(&self) -> Lanes {
        (1.0 - 0.5 * self.soil[0].t).max(0.0).min(1.0)
    }

    /// The ratio of the store's evaporation to the potential one.
    #[inline(always)]
    pub fn interception_beta(&self, land: &LandParameters) -> Lanes {
        let scale = (RETAINED * self.settings.interception_capacity * plant_area(land)).max(LEAST_WETTING_WATER);
        let wet_fraction = 1.0 - (0.0 - self.interception.value.max(0.0) / scale).max(-5.0).exp();
        wet_fraction.max(0.01) * (1.0 + 0.5 * self.coldness()) * (1.0 / 3.0)
    }

    /// Adds `rain` and removes `evaporation` (kg/m2/s). Returns the throughfall (kg/m2), and the frozen water that
    /// joins the snow.
    #[inline(always)]
    pub fn intercept(&mut self, land: &LandParameters, rain: Lanes, evaporation: Lanes) -> (Lanes, Lanes) {
        let (coldness, store, rain) = (self.coldness(), &mut self.interception, rain * self.dt);
        let capacity = self.settings.interception_capacity * (1.0 + coldness) * plant_area(land).max(coldness);
        let free_capacity = (capacity - store.value).max(0.0);
        let intercepted = (rain * (free_capacity / capacity.max(TINY)).sqrt()).min(free_capacity);
        store.add(intercepted - evaporation * self.dt);

        let top = &mut self.soil[0];
        // Below 0 C, deposition freezes at once as rime, and intercepted rain freezes with the dripping time scale.
        let (held, fraction) = (store.value.max(0.0), (self.dt / DRIPPING_TIME).min(1.0));
        let frozen = Lanes::ZERO.exceeds(top.t).keep(((evaporation * -self.dt).max(0.0) + held * fraction).min(held));
        store.take(frozen);
        top.heat.add(L_FUSION * frozen);
        // If evaporation has made the store negative, the deficit is taken from the soil.
        let dripping = (store.value - RETAINED * capacity).max(0.0) * fraction * (1.0 - coldness) * (1.0 - coldness);
        let dripped = dripping.max(store.value - capacity).min(store.value);
        store.take(dripped);
        (rain - intercepted + dripped, frozen)
    }
}

#[inline(always)]
fn plant_area(land: &LandParameters) -> Lanes {
    land.plant_cover * land.leaf_area.max(LEAST_PLANT_AREA)
}
