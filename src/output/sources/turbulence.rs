//! The turbulence, the screen-level values, the fluxes at the surface, and the drag of subgrid orography.

use super::{SourceTable, Values, computed, extreme, stored, tendency};
use crate::field::{Field, wide};
use crate::state::{State, SurfaceFluxes};
use crate::thermo::L_VAPORISATION;

#[rustfmt::skip]
pub const SOURCES: SourceTable = &[
    ("TKE",        |_, state| kinetic_energy(&state.turbulence.as_ref()?.closure.q)),
    ("ASHFL_S",    |_, state| mean_flux(state, |sums| &sums.sensible)),
    ("ALHFL_S",    |_, state| mean_flux(state, |sums| &sums.latent)),
    ("AUMFL_S",    |_, state| mean_flux(state, |sums| &sums.u)),
    ("AVMFL_S",    |_, state| mean_flux(state, |sums| &sums.v)),
    ("QVSFLX",     |_, state| vapour_flux(&state.turbulence.as_ref()?.fluxes.latent)),
    ("TKETENS",    |_, state| tendency(state, "TKETENS")),
    ("EDR",        |_, state| stored(state.accumulated.dissipation.as_ref()?)),
    ("SP_10M",     |_, state| wind_speed(state)),
    ("VABSMX_10M", |_, state| extreme(state, "VABSMX_10M")),
    ("VGUST_DYN_10M", |_, state| extreme(state, "VGUST_DYN_10M")),
    ("VGUST_CON_10M", |_, state| extreme(state, "VGUST_CON_10M")),

    ("AUSTR_SSO",  |_, state| state.orography.as_ref().and_then(|x| time_mean(&x.sums.stress_x, x.summed_seconds))),
    ("AVSTR_SSO",  |_, state| state.orography.as_ref().and_then(|x| time_mean(&x.sums.stress_y, x.summed_seconds))),
    ("AVDIS_SSO",  |_, state| state.orography.as_ref().and_then(|x| time_mean(&x.sums.dissipation, x.summed_seconds))),
];

pub fn wind_speed(state: &State) -> Option<Values<'_>> {
    let screen = &state.turbulence.as_ref()?.screen;
    computed(|point| (wide(screen.u[point]).powi(2) + wide(screen.v[point]).powi(2)).sqrt())
}

fn vapour_flux(latent_heat: &Field) -> Option<Values<'_>> {
    computed(|point| wide(latent_heat[point]) / wide(L_VAPORISATION))
}

fn kinetic_energy(q: &Field) -> Option<Values<'_>> {
    computed(|point| 0.5 * wide(q[point]).powi(2))
}

fn mean_flux(state: &State, pick: fn(&SurfaceFluxes<f64>) -> &Field<f64>) -> Option<Values<'_>> {
    let turbulence = state.turbulence.as_ref()?;
    time_mean(pick(&turbulence.flux_sums), turbulence.summed_seconds)
}

/// The mean since the start; zero at the start.
fn time_mean(sum: &Field<f64>, seconds: f64) -> Option<Values<'_>> {
    computed(move |point| if seconds > 0.0 { sum[point] / seconds } else { 0.0 })
}
