//! The surface layer: transfer coefficients, surface fluxes, and the diagnosis of 2 m temperature, 10 m wind and gusts.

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
pub use screen::profile_fraction;

use gusts::{GustRow, GustScratch};
use rows::{LowestLayer, SurfaceRow, TransferRow};
use screen::{ANEMOMETER_HEIGHT, LayerInterpolation};

use super::mellor_yamada::MellorYamada;
use super::scheme::{TurbulenceRow, TurbulenceScheme};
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

/// Kinematic viscosity of air (m2/s); `con_m` in ICON 2024.10.
const VISCOSITY: Real = 1.5e-5;

#[derive(Clone, Copy)]
struct SurfaceLayer {
    settings: TransferSettings,
    enabled_fluxes: SurfaceFluxSwitches,
    closure: MellorYamada,
    /// Of the mixing length (m).
    asymptote: Real,
    imposed: PrescribedSurface,
}

pub struct SurfaceExchange {
    layer: SurfaceLayer,
    scratch: PerThread<SurfaceScratch>,
}

struct SurfaceScratch {
    lowest: LowestLayer,
    interpolation: LayerInterpolation,
    gusts: GustScratch,
    /// The surface temperature (K) that goes with a prescribed heat flux.
    t_imposed: Vec<Real>,
}

/// Which of the extremes start a new period.
#[derive(Clone, Copy)]
pub struct ResetExtremes {
    pub temperature: bool,
    pub gust: bool,
}

impl SurfaceExchange {
    pub fn new(grid: &Grid, scheme: &TurbulenceScheme, enabled_fluxes: SurfaceFluxSwitches) -> Self {
        let (settings, closure, asymptote) = (scheme.settings.transfer, scheme.closure, scheme.asymptote);
        Self {
            layer: SurfaceLayer { settings, enabled_fluxes, closure, asymptote, imposed: PrescribedSurface::default() },
            scratch: PerThread::new(|| SurfaceScratch {
                lowest: LowestLayer::new(grid),
                interpolation: LayerInterpolation::new(grid),
                gusts: GustScratch::new(grid),
                t_imposed: vec![0.0; grid.ni],
            }),
        }
    }

    /// Finds the transfer coefficients, the surface fluxes, the screen-level values and their extremes.
    pub fn update(
        &mut self,
        grid: &Grid,
        scheme: &TurbulenceScheme,
        air: &Atmosphere,
        surface: &mut Surface,
        turbulence: &mut Turbulence,
        reset: ResetExtremes,
    ) {
        let layer = SurfaceLayer { imposed: surface.prescribed, ..self.layer };
        if layer.imposed.fluxes != HeatFluxes::default() {
            surface.flux_maps.get_or_insert_with(|| PrescribedFluxMaps::initial(grid));
        }
        let Turbulence { closure: turb, transfer, fluxes, screen, extremes, .. } = turbulence;
        let Transfer { momentum, heat, vapour, rho_speed } = transfer;
        let ScreenLevel { u, v, t, dew_point, humidity, relative_humidity, gust } = screen;
        let ScreenExtremes { t_min, t_max, gust: max_gust } = extremes;
        let fields = (
            (turb.fields_mut(), [&mut surface.humidity, &mut surface.roughness]),
            ([momentum, heat, vapour], rho_speed, fluxes.fields_mut()),
            [u, v, t, dew_point, humidity, relative_humidity, t_min, t_max, gust, max_gust],
        );
        for_each_slab_with(grid.part.y.owned(), fields, &mut self.scratch, |j, slabs, scratch| {
            let SurfaceScratch { lowest, interpolation, gusts, t_imposed } = scratch;
            let ((turb, [humidity, roughness]), ([momentum, heat, vapour], rho_speed, fluxes), station) = slabs;
            let (mut turb, mut transfer) = (TurbulenceRow::from(turb), TransferRow { momentum, heat, vapour });
            let [land_fraction, plant_cover, leaf_area, t] =
                [&surface.land_fraction, &surface.plant_cover, &surface.leaf_area, &surface.t_ground]
                    .map(|x| x.slab(j));
            let ice_cover = surface.ice_cover.slab(j);
            let mut ground = SurfaceRow { land_fraction, ice_cover, plant_cover, leaf_area, t, humidity, roughness };
            let ([vapour, _], flow) = (scheme.water(air, j), &air.flow);
            rows::read_lowest_layer(lowest, &mut ground, grid, flow, vapour, j);
            let excess =
                surface.flux_maps.as_ref().map(|maps| [&maps.t_excess, &maps.vapour_excess].map(|x| x.slab(j)));
            imposed::set_surface_values(&mut ground, t_imposed, &layer.imposed, excess, lowest);
            layer.find_transfer(&mut transfer, &mut turb, &ground, lowest);
            if let Some(given) = layer.imposed.friction_velocity {
                imposed::set_drag(transfer.momentum, given, lowest);
            }
            rows::find_fluxes(fluxes, &transfer, rho_speed, &ground, lowest);

            let [u, v, t, dew_point, humidity, relative_humidity, t_min, t_max, gust, max_gust] = station;
            let (mut wind, mut scalars) = ([u, v], [t, humidity]);
            layer.find_screen_values(&mut wind, &mut scalars, &mut interpolation.roughness, &ground, lowest);
            interpolation.interpolate_wind(&mut wind, grid, flow, ANEMOMETER_HEIGHT, j);
            interpolation.interpolate_scalars(&mut scalars, grid, flow, vapour, j);
            let (wind_at_10_m, [t, humidity]) = (wind.map(|row| &*row), scalars);
            screen::convert_humidity(humidity, dew_point, relative_humidity, t, lowest);
            if reset.temperature {
                t_min.copy_from_slice(t);
                t_max.copy_from_slice(t);
            }
            if reset.gust {
                max_gust.fill(0.0);
            }
            t_min.iter_mut().zip(&*t).for_each(|(least, t)| *least = min(*least, *t));
            t_max.iter_mut().zip(&*t).for_each(|(most, t)| *most = max(*most, *t));
            let row = GustRow { grid, flow, j, vapour, q: turb.q, wind_at_10_m, drag: transfer.momentum, lowest };
            gust.fill(0.0);
            gusts.record(gust, row, layer, interpolation);
            max_gust.iter_mut().zip(&*gust).for_each(|(most, gust)| *most = max(*most, *gust));
            rows::update_sea_roughness(&mut ground, transfer.momentum, turb.q, lowest);
        });
        if let Some(maps) = &mut surface.flux_maps {
            imposed::set_fluxes(grid, &layer.imposed, maps, turbulence);
        }
    }
}

impl SurfaceLayer {
    /// Sets the transfer coefficients, and the surface level of `turb`.
    fn find_transfer(
        self,
        transfer: &mut TransferRow,
        turb: &mut TurbulenceRow,
        ground: &SurfaceRow,
        lowest: &mut LowestLayer,
    ) {
        match self.settings.scheme {
            TransferScheme::Louis => {
                louis::find_transfer(transfer, self, ground, lowest);
                louis::set_surface_turbulence(turb, self, transfer.momentum, ground.roughness, lowest);
            }
            TransferScheme::Tke { similarity_profiles } => {
                layer::find_resistances(lowest, self, ground, turb);
                if let Some(length) = self.imposed.scalar_roughness {
                    imposed::set_scalar_resistances(lowest, ground, length);
                }
                layer::find_transfer(transfer, turb, ground, self, lowest);
                if similarity_profiles {
                    layer::find_neutral_resistances(lowest, ground);
                }
            }
        }
    }

    /// Sets the `wind` `[u, v]` at 10 m and the `scalars` `[t, humidity]` at 2 m from the lowest layer, and the
    /// `roughness` length (m) for interpolation above that layer.
    fn find_screen_values(
        self,
        wind: &mut [&mut [Real]; 2],
        scalars: &mut [&mut [Real]; 2],
        roughness: &mut [Real],
        ground: &SurfaceRow,
        lowest: &LowestLayer,
    ) {
        if self.settings.scheme == (TransferScheme::Tke { similarity_profiles: false }) {
            screen::find_station_roughness(roughness, self.settings.station_roughness, ground);
            screen::find_wind(wind, roughness, self, lowest);
            screen::find_scalars(scalars, roughness, self, ground, lowest);
        } else {
            screen::find_by_similarity(wind, scalars, self, ground, lowest);
            roughness.fill(0.0);
        }
    }
}
