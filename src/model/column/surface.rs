//! Applies the surface forcing of a DEPHY case: surface temperature, heat fluxes, roughness length and albedo.

use super::air::ColumnLayer;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::ideal::{OZONE_COLUMN, OZONE_PEAK};
use crate::input::dephy::{Flux, SurfaceForcing, SurfaceTemperature, TimeSeries};
use crate::state::{HeatFluxes, PrescribedSurface, Surface};
use crate::thermo::exact::CP_DRY;
use crate::thermo::{L_VAPORISATION, exner};

/// The roughness length (m) of land that is given none, and the first guess for the sea.
const LAND_ROUGHNESS: Real = 0.1;
const SEA_ROUGHNESS: Real = 2e-4;
/// COSMO's soil types.
const LOAM: Real = 5.0;
const WATER: Real = 9.0;

pub fn bare_surface(grid: &Grid, forcing: &SurfaceForcing) -> Surface {
    let uniform = |value| Field::filled(grid.part.shape(1), value);
    let [land, roughness, soil] =
        if forcing.is_land { [1.0, LAND_ROUGHNESS, LOAM] } else { [0.0, SEA_ROUGHNESS, WATER] };
    let mut surface = Surface {
        land_fraction: uniform(land),
        roughness: uniform(roughness),
        soil_type: uniform(soil),
        ozone_column: uniform(OZONE_COLUMN as Real),
        ozone_peak: uniform(OZONE_PEAK as Real),
        ..Surface::zeros(grid)
    };
    surface.maps.emissivity = forcing.emissivity.as_ref().map(|_| grid.surface_field());
    surface
}

/// Sets `surface` to the `forcing` at `time`. `lowest` is the lowest layer, and `pressure` the surface pressure (Pa).
pub fn prescribe(surface: &mut Surface, forcing: &SurfaceForcing, time: f64, lowest: &ColumnLayer, pressure: f64) {
    let now = |series: &Option<TimeSeries>| series.as_ref().map(|series| series.at(time) as Real);
    let exner = wide(exner(pressure as Real));
    let temperature = match &forcing.temperature {
        Some(SurfaceTemperature::Absolute(series)) => series.at(time),
        Some(SurfaceTemperature::Potential(series)) => exner * series.at(time),
        None => lowest.temperature,
    };
    for field in [&mut surface.t_ground, &mut surface.t_soil, &mut surface.t_snow] {
        field.fill(temperature as Real);
    }
    now(&forcing.roughness).into_iter().for_each(|length| surface.roughness.fill(length));
    surface.maps.emissivity.iter_mut().zip(now(&forcing.emissivity)).for_each(|(map, value)| map.fill(value));
    let upward = |flux: &Option<Flux>, energy: f64| {
        flux.as_ref().map(|flux| match flux {
            Flux::Energy(series) => series.at(time) as Real,
            Flux::Kinematic(series) => (energy * lowest.density() * series.at(time)) as Real,
        })
    };
    surface.prescribed = PrescribedSurface {
        fluxes: HeatFluxes {
            sensible: upward(&forcing.sensible, CP_DRY * exner),
            latent: upward(&forcing.latent, wide(L_VAPORISATION)),
        },
        wetness: now(&forcing.wetness),
        friction_velocity: now(&forcing.friction_velocity),
        scalar_roughness: now(&forcing.scalar_roughness),
        albedo: now(&forcing.albedo),
    };
}
