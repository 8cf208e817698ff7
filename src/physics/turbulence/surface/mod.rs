//! The exchange with the surface, and what a weather station would measure.

mod gusts;
mod imposed;
mod layer;
mod louis;
mod rows;
mod screen;

pub use layer::{neutral_scalar_roughness, prandtl_resistance};
#[cfg(test)]
pub use louis::coefficients as louis_coefficients;
pub use rows::columns;
#[cfg(test)]
pub use screen::similarity_share;

use gusts::{GustFinder, GustRow};
use rows::{GroundRow, Prandtl};
use screen::{Bracket, MAST};

use super::eddies::Scheme;
use super::mellor_yamada::MellorYamada;
use crate::config::physics::SurfaceFluxSwitches;
use crate::config::turbulence::{TransferScheme, TransferSettings};
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{max, min};
use crate::parallel::{PerThread, for_each_slab_with};
use crate::state::{
    Atmosphere, HeatFluxes, Member, PrescribedFluxMaps, PrescribedSurface, ScreenExtremes, ScreenLevel, Surface,
    Transfer, Turbulence,
};

/// Kinematic viscosity of air (m2/s).
const VISCOSITY: Real = 1.5e-5;

#[derive(Clone, Copy)]
struct SurfaceLayer {
    settings: TransferSettings,
    passes: SurfaceFluxSwitches,
    closure: MellorYamada,
    /// Of the mixing length (m).
    asymptote: Real,
    imposed: PrescribedSurface,
}

pub struct SurfaceExchange {
    layer: SurfaceLayer,
    scratch: PerThread<(Prandtl, Bracket, GustFinder, Vec<Real>)>,
}

impl SurfaceExchange {
    pub fn new(grid: &Grid, scheme: &Scheme, passes: SurfaceFluxSwitches) -> Self {
        let (settings, closure, asymptote) = (scheme.settings.transfer, scheme.closure, scheme.asymptote);
        Self {
            layer: SurfaceLayer { settings, passes, closure, asymptote, imposed: PrescribedSurface::default() },
            scratch: PerThread::new(|| {
                (Prandtl::new(grid), Bracket::new(grid), GustFinder::new(grid), vec![0.0; grid.ni])
            }),
        }
    }

    /// Finds the transfer, the fluxes and the station's values. `restarts` tells whether the extremes of
    /// `[temperature, gusts]` begin anew.
    pub fn update(
        &mut self,
        (grid, scheme): (&Grid, &Scheme),
        air: &Atmosphere,
        surface: &mut Surface,
        turbulence: &mut Turbulence,
        restarts: [bool; 2],
    ) {
        let layer = SurfaceLayer { imposed: surface.prescribed, ..self.layer };
        if layer.imposed.fluxes != HeatFluxes::default() {
            surface.flux_maps.get_or_insert_with(|| PrescribedFluxMaps::initial(grid));
        }
        let Turbulence { closure: eddies, transfer, fluxes, screen, extremes, .. } = turbulence;
        let Transfer { momentum, heat, vapour, rho_speed } = transfer;
        let ScreenLevel { u, v, t, dew_point, humidity, relative_humidity, gust } = screen;
        let ScreenExtremes { t_min, t_max, gust: strongest } = extremes;
        let fields = (
            (eddies.fields_mut(), [&mut surface.humidity, &mut surface.roughness]),
            ([momentum, heat, vapour], rho_speed, fluxes.fields_mut()),
            [u, v, t, dew_point, humidity, relative_humidity, t_min, t_max, gust, strongest],
        );
        for_each_slab_with(
            grid.part.y.owned(),
            fields,
            &mut self.scratch,
            |j, slabs, (lowest, bracket, gusts, felt)| {
                let ((mut eddies, [humidity, roughness]), (mut transfer, rho_speed, fluxes), station) = slabs;
                let [land_fraction, plant_cover, leaf_area, t] =
                    [&surface.land_fraction, &surface.plant_cover, &surface.leaf_area, &surface.t_ground]
                        .map(|x| x.slab(j));
                let ice_cover = surface.ice_cover.slab(j);
                let mut ground = GroundRow { land_fraction, ice_cover, plant_cover, leaf_area, t, humidity, roughness };
                let ([vapour, _], flow) = (scheme.water(air, j), &air.flow);
                rows::read_air(lowest, &mut ground, grid, flow, vapour, j);
                let excess =
                    surface.flux_maps.as_ref().map(|maps| [&maps.t_excess, &maps.vapour_excess].map(|x| x.slab(j)));
                imposed::show_ground(&mut ground, felt, (&layer.imposed, excess), lowest);
                layer.find_transfer(&mut transfer, &mut eddies, &ground, lowest);
                layer
                    .imposed
                    .friction_velocity
                    .into_iter()
                    .for_each(|given| imposed::set_drag(transfer[0], given, lowest));
                rows::find_fluxes(fluxes, &transfer, rho_speed, &ground, lowest);

                let [u, v, t, dew_point, humidity, relative_humidity, t_min, t_max, gust, strongest] = station;
                let (mut wind, mut scalars) = ([u, v], [t, humidity]);
                let z0 = layer.find_station([&mut wind, &mut scalars], &ground, lowest);
                bracket.raise_wind(&mut wind, grid, flow, [MAST, z0], j);
                bracket.raise_scalars(&mut scalars, grid, (flow, vapour), z0, j);
                let (wind_at_10_m, [t, humidity]) = (wind.map(|row| &*row), scalars);
                screen::convert_humidity(humidity, dew_point, relative_humidity, t, lowest);
                if restarts[0] {
                    t_min.copy_from_slice(t);
                    t_max.copy_from_slice(t);
                }
                if restarts[1] {
                    strongest.fill(0.0);
                }
                t_min.iter_mut().zip(&*t).for_each(|(least, t)| *least = min(*least, *t));
                t_max.iter_mut().zip(&*t).for_each(|(most, t)| *most = max(*most, *t));
                let row = GustRow { grid, flow, j, vapour, q: eddies[0], wind_at_10_m, drag: transfer[0], lowest };
                gust.fill(0.0);
                gusts.record(gust, row, layer, bracket);
                strongest.iter_mut().zip(&*gust).for_each(|(most, gust)| *most = max(*most, *gust));
                rows::roughen_water(&mut ground, transfer[0], lowest);
            },
        );
        if let Some(maps) = &mut surface.flux_maps {
            imposed::set_fluxes(grid, &layer.imposed, maps, turbulence);
        }
    }
}

impl SurfaceLayer {
    /// Sets the rows of the transfer coefficients, and the last level of the slabs of the eddies.
    fn find_transfer(
        self,
        transfer: &mut [&mut [Real]; 3],
        eddies: &mut [&mut [Real]; 5],
        ground: &GroundRow,
        lowest: &mut Prandtl,
    ) {
        match self.settings.scheme {
            TransferScheme::Louis => {
                louis::find_transfer(transfer, self, ground, lowest);
                louis::find_eddies(eddies, self, transfer[0], ground.roughness, lowest);
            }
            TransferScheme::Tke { similarity_profiles } => {
                layer::find_resistances(lowest, self, ground, eddies);
                if let Some(length) = self.imposed.scalar_roughness {
                    imposed::set_scalar_resistances(lowest, ground, length);
                }
                layer::find_transfer(transfer, eddies, ground, self, lowest);
                if similarity_profiles {
                    layer::find_neutral_resistances(lowest, ground);
                }
            }
        }
    }

    /// Sets the station's `[wind, scalars]` from the lowest layer. Returns the roughness length (m) that shapes the
    /// profile above that layer.
    fn find_station(self, station: [&mut [&mut [Real]; 2]; 2], ground: &GroundRow, lowest: &Prandtl) -> Real {
        if self.settings.scheme == (TransferScheme::Tke { similarity_profiles: false }) {
            screen::find_wind(station[0], self, lowest);
            screen::find_scalars(station[1], self, ground, lowest);
            self.settings.station_roughness
        } else {
            screen::find_by_similarity(station, self, ground, lowest);
            0.0
        }
    }
}
