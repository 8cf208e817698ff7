//! The interception store: water on plants and on the surface, with throughfall, dripping and rime.

use super::column::{LandParameters, SoilColumn, TINY};
use crate::field::{Lanes, Real};
use crate::thermo::L_FUSION;

/// A closed canopy holds this many times more than bare ground.
const CANOPY_FACTOR: Real = 5.0;
/// The time (s) in which the store drips empty.
const DRIPPING_TIME: Real = 1000.0;

impl SoilColumn {
    /// Adds `rain` and removes `evaporation` (kg/m2/s). Returns the throughfall (kg/m2), and the frozen water that
    /// joins the snow.
    #[inline(always)]
    pub fn intercept(&mut self, land: &LandParameters, rain: Lanes, evaporation: Lanes) -> (Lanes, Lanes) {
        let (store, rain) = (&mut self.interception, rain * self.dt);
        let capacity = self.settings.interception_capacity * (1.0 + CANOPY_FACTOR * land.plant_cover);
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
        let dripped = (store.value * fraction).max(store.value - capacity).min(store.value);
        store.take(dripped);
        (rain - intercepted + dripped, frozen)
    }
}
