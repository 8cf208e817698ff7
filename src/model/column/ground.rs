//! The surface that a case prescribes.

use super::air::Layer;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::ideal::{OZONE_COLUMN, OZONE_PEAK};
use crate::input::dephy::{Flux, Ground, GroundTemperature, Series};
use crate::state::{HeatFluxes, PrescribedSurface, Surface};
use crate::thermo::exact::CP_DRY;
use crate::thermo::{L_VAPORISATION, exner};

/// The roughness length (m) of land that is given none, and the first guess for the sea.
const LAND_ROUGHNESS: Real = 0.1;
const SEA_ROUGHNESS: Real = 2e-4;
/// COSMO's soil types.
const LOAM: Real = 5.0;
const WATER: Real = 9.0;

pub fn bare_surface(grid: &Grid, ground: &Ground) -> Surface {
    let even = |value| Field::filled(grid.part.shape(1), value);
    let [land, roughness, soil] =
        if ground.is_land { [1.0, LAND_ROUGHNESS, LOAM] } else { [0.0, SEA_ROUGHNESS, WATER] };
    let mut surface = Surface {
        land_fraction: even(land),
        roughness: even(roughness),
        soil_type: even(soil),
        ozone_column: even(OZONE_COLUMN as Real),
        ozone_peak: even(OZONE_PEAK as Real),
        ..Surface::zeros(grid)
    };
    surface.maps.emissivity = ground.emissivity.as_ref().map(|_| grid.surface_field());
    surface
}

/// Sets `surface` to what `ground` has at `time`, under the `lowest` layer and at the `pressure` (Pa).
pub fn prescribe(surface: &mut Surface, ground: &Ground, time: f64, lowest: &Layer, pressure: f64) {
    let now = |series: &Option<Series>| series.as_ref().map(|series| series.at(time) as Real);
    let exner = wide(exner(pressure as Real));
    let temperature = match &ground.temperature {
        Some(GroundTemperature::Plain(series)) => series.at(time),
        Some(GroundTemperature::Potential(series)) => exner * series.at(time),
        None => lowest.temperature,
    };
    for field in [&mut surface.t_ground, &mut surface.t_soil, &mut surface.t_snow] {
        field.fill(temperature as Real);
    }
    now(&ground.roughness).into_iter().for_each(|length| surface.roughness.fill(length));
    surface.maps.emissivity.iter_mut().zip(now(&ground.emissivity)).for_each(|(map, value)| map.fill(value));
    let upward = |flux: &Option<Flux>, energy: f64| {
        flux.as_ref().map(|flux| match flux {
            Flux::Energy(series) => series.at(time) as Real,
            Flux::Kinematic(series) => (energy * lowest.density() * series.at(time)) as Real,
        })
    };
    surface.prescribed = PrescribedSurface {
        fluxes: HeatFluxes {
            sensible: upward(&ground.sensible, CP_DRY * exner),
            latent: upward(&ground.latent, wide(L_VAPORISATION)),
        },
        wetness: now(&ground.wetness),
        friction_velocity: now(&ground.friction_velocity),
        scalar_roughness: now(&ground.scalar_roughness),
        albedo: now(&ground.albedo),
    };
}
