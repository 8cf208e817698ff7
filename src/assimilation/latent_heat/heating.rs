//! The latent heating profiles that are scaled: the model's own, and an idealised one for columns where the profile
//! search finds none.

use std::f64::consts::PI;

use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::{add_scaled, max, select};
use crate::parallel::for_each_slab;
use crate::state::{Species, State};
use crate::thermo::CONDENSATION_WARMING;

/// The base and the top (m above the ground) of the idealised profile.
const CLOUD_BASE: f64 = 1000.0;
const CLOUD_TOP: f64 = 8000.0;

/// Sets `heating` (K/s) to that of the last step's phase changes and of the parameterised convection.
pub fn find(heating: &mut Field, grid: &Grid, state: &State, in_cloud_only: bool, dt: Real) {
    for_each_slab(grid.part.y.interior(), heating, |j, slab| {
        slab.fill(0.0);
        if in_cloud_only {
            let clouds =
                [Species::Cloud, Species::Ice].into_iter().filter_map(|species| state.air.tracers.get(species));
            clouds.for_each(|cloud| add_scaled(slab, 1.0, cloud.slab(j)));
        }
        let kept = |rate: Real, cloud: Real| select(in_cloud_only, select(cloud > 0.0, max(rate, 0.0), 0.0), rate);
        slab.iter_mut()
            .zip(state.latent_heating.slab(j))
            .for_each(|(point, warming)| *point = kept(warming / dt, *point));
        if let Some(convection) = &state.convection {
            for (point, (&rate, &cover)) in
                slab.iter_mut().zip(convection.t.slab(j).iter().zip(convection.cover.slab(j)))
            {
                *point += kept(rate, cover);
            }
        }
    });
}

/// The idealised profile (K/s): `sin(π (z - z_base) / (z_top - z_base))`, scaled to release the latent heat of the
/// precipitation rate `rain` (kg/m²/s).
pub fn idealised_profile(profile: &mut [Real], grid: &Grid, [j, i]: [usize; 2], rain: Real) {
    let ground = grid.hhl[[j, grid.nk, i]];
    let mut total = 0.0;
    for (k, rate) in profile.iter_mut().enumerate() {
        let phase = (grid.layer_height([j, k, i]) - wide(ground) - CLOUD_BASE) / (CLOUD_TOP - CLOUD_BASE);
        *rate = if (0.0..1.0).contains(&phase) { (PI * phase).sin() as Real } else { 0.0 };
        total += *rate * grid.rho0[[j, k, i]] / grid.rdz[[j, k, i]];
    }
    if total > 0.0 {
        profile.iter_mut().for_each(|rate| *rate *= CONDENSATION_WARMING * rain / total);
    }
}
