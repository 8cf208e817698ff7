//! Derived fields of the soil and the snow, and the mean latent heat fluxes of bare soil and plants.

use super::{SourceTable, Values, computed};
use crate::field::{Field, wide};
use crate::state::{SoilStores, State};
use crate::thermo::{L_VAPORISATION, WATER_DENSITY};

#[rustfmt::skip]
pub const SOURCES: SourceTable = &[
    ("T_SO",       |_, state| soil_temperature(state)),
    ("W_SO",       |_, state| in_metres(&state.soil.as_ref()?.stores.water)),
    ("W_SO_ICE",   |_, state| in_metres(&state.soil.as_ref()?.stores.ice)),
    ("H_SNOW",     |_, state| of_stores(state, SoilStores::pack_depth)),
    ("RHO_SNOW",   |_, state| of_stores(state, SoilStores::pack_density)),
    ("T_SNOW_M",   |_, state| of_stores(state, SoilStores::snow_temperature)),
    ("W_SNOW_M",   |_, state| in_metres(&state.soil.as_ref()?.stores.snow_water)),
    ("WLIQ_SNOW",  |_, state| of_stores(state, |stores, point| stores.snow_liquid(point) / wide(WATER_DENSITY))),
    ("RHO_SNOW_M", |_, state| of_stores(state, SoilStores::snow_density)),
    ("ALHFL_BS",   |_, state| state.soil.as_ref().and_then(|x| latent_heat(&x.sums.bare_evaporation, x.summed_seconds))),
    ("ALHFL_PL",   |_, state| state.soil.as_ref().and_then(|x| latent_heat(&x.sums.transpiration, x.summed_seconds))),
    ("AEVAP_S",    |_, state| scaled(&state.turbulence.as_ref()?.flux_sums.latent, 1.0 / wide(L_VAPORISATION))),
];

fn in_metres(water: &Field<f64>) -> Option<Values<'_>> {
    scaled(water, 1.0 / wide(WATER_DENSITY))
}

/// The mean downward flux for the `evaporation` (kg/m2) of some `seconds`.
fn latent_heat(evaporation: &Field<f64>, seconds: f64) -> Option<Values<'_>> {
    scaled(evaporation, if seconds > 0.0 { -wide(L_VAPORISATION) / seconds } else { 0.0 })
}

fn of_stores(state: &State, value: fn(&SoilStores, [usize; 3]) -> f64) -> Option<Values<'_>> {
    let stores = &state.soil.as_ref()?.stores;
    computed(move |point| value(stores, point))
}

/// The surface, and then the layers. Water has the temperature of its surface at all depths.
fn soil_temperature(state: &State) -> Option<Values<'_>> {
    let (soil, surface) = (state.soil.as_ref()?, &state.surface);
    computed(|[j, k, i]| match k > 0 && surface.land_fraction[[j, 0, i]] >= 0.5 {
        true => wide(soil.temperature[[j, k - 1, i]]),
        false => wide(surface.t_soil[[j, 0, i]]),
    })
}

fn scaled(field: &Field<f64>, factor: f64) -> Option<Values<'_>> {
    computed(move |point| factor * field[point])
}
