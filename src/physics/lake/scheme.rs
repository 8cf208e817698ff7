//! The coupling of lakes and sea ice to the atmosphere, by the fluxes that turbulence and radiation have found.

use super::column::{Basin, Lake, WaterForcing};
use super::ice::Ice;
use super::sea::{self, SEA_FREEZES, guess_sea_ice};
use super::sediment::SedimentLayer;
use super::water::OpticalBand;
use crate::config::lake::LakeAndSeaIceSettings;
use crate::field::{Real, wide};
use crate::grid::Grid;
use crate::parallel::for_each_slab;
use crate::state::{Flow, LakeAndSeaIce, Lakes, Radiation, State, Surface, Turbulence};
use crate::thermo::exact::CP_DRY;
use crate::thermo::{
    L_SUBLIMATION, L_VAPORISATION, density, saturation_humidity_slope, saturation_humidity_slope_over_ice,
};

pub struct LakeAndSeaIceScheme {
    settings: LakeAndSeaIceSettings,
    dt: f64,
}

impl LakeAndSeaIceScheme {
    pub fn new(settings: LakeAndSeaIceSettings, dt: Real) -> Self {
        Self { settings, dt: wide(dt) }
    }

    /// Guesses the sea ice if no file has given it, and sets the surface temperatures of lakes and ice.
    pub fn initialise(&self, grid: &Grid, surface: &mut Surface) {
        let is_guessed = surface.ice.is_none();
        let mut all = surface.ice.take().unwrap_or_else(|| LakeAndSeaIce::none(grid, self.settings.sea_ice));
        for point in grid.part.y.all().flat_map(|j| grid.part.x.all().map(move |i| [j, 0, i])) {
            let (is_lake, t_given) = (surface.is_lake(point), wide(surface.t_soil[point]));
            if !is_lake && (surface.is_land(point) || !all.is_on_sea) {
                continue;
            }
            if is_guessed {
                Ice { thickness: all.thickness[point], t: all.t[point] } = guess_sea_ice(t_given);
            }
            let is_frozen = all.thickness[point] > 0.0;
            surface.ice_cover[point] = Real::from(is_frozen);
            let t = match &surface.lakes {
                _ if surface.is_open_sea(point) => t_given.max(SEA_FREEZES),
                Some(lakes) if !is_frozen => lakes.t_mixed[point],
                _ => all.t[point],
            };
            for field in [&mut surface.t_soil, &mut surface.t_snow, &mut surface.t_ground] {
                field[point] = t as Real;
            }
        }
        surface.ice = Some(all);
    }

    pub fn step(&self, grid: &Grid, state: &mut State) {
        let Surface { lakes, ice: Some(ice), ice_cover, t_soil, t_snow, t_ground, humidity, .. } = &mut state.surface
        else {
            return;
        };
        let (turbulence, radiation) = (state.turbulence.as_ref(), state.radiation.as_ref());
        let air = AtmosphereInputs { grid, flow: &state.air.flow, turbulence, radiation };
        let (water, basins) = lakes.as_mut().map(Lakes::fields_mut).unzip();
        let (basins, humidity) = (basins.as_deref(), &*humidity);
        let fields = (water, ice.fields_mut(), [ice_cover, t_soil, t_snow, t_ground]);
        for_each_slab(
            grid.part.y.owned(),
            fields,
            |j, (mut water, [thickness, t_ice], [cover, mut surface_temperatures @ ..])| {
                let depths = basins.map(|basins| basins.depth.slab(j));
                for i in grid.part.x.owned() {
                    let (point, depth) = ([j, 0, i], depths.map_or(0.0, |row| row[i]));
                    if depth <= 0.0 && thickness[i] <= 0.0 {
                        continue;
                    }
                    let old = Ice { thickness: thickness[i], t: t_ice[i] };
                    let forcing = air.forcing(point, surface_temperatures[0][i], humidity[point], old.thickness > 0.0);
                    let (ice, t_water) = match (&mut water, basins) {
                        (Some(rows), Some(basins)) if depth > 0.0 => {
                            let sediment = SedimentLayer {
                                thickness: basins.sediment_thickness[point],
                                t: basins.t_sediment[point],
                            };
                            let bands = [OpticalBand { fraction: 1.0, extinction: basins.extinction[point] }];
                            let sediment = self.settings.sediments.then_some(sediment);
                            let mut lake = Lake::from_values(rows.each_ref().map(|row| row[i]), old);
                            lake.step(
                                &Basin::new(depth, wide(grid.coriolis[point]), &bands, sediment),
                                forcing,
                                self.dt,
                            );
                            rows.iter_mut().zip(lake.values()).for_each(|(row, value)| row[i] = value);
                            (lake.ice, lake.t_mixed)
                        }
                        _ => (sea::advance(old, forcing, self.dt), SEA_FREEZES),
                    };
                    let is_frozen = ice.thickness > 0.0;
                    (thickness[i], t_ice[i], cover[i]) = (ice.thickness, ice.t, Real::from(is_frozen));
                    surface_temperatures
                        .iter_mut()
                        .for_each(|row| row[i] = (if is_frozen { ice.t } else { t_water }) as Real);
                }
            },
        );
    }
}

struct AtmosphereInputs<'a> {
    grid: &'a Grid,
    flow: &'a Flow,
    turbulence: Option<&'a Turbulence>,
    radiation: Option<&'a Radiation>,
}

impl AtmosphereInputs<'_> {
    /// On a surface with the temperature `t` and the saturation `humidity`.
    ///
    /// The radiation is held between its calls, so only the turbulent fluxes are linearised in the surface temperature.
    fn forcing(&self, point: [usize; 3], t: Real, humidity: Real, is_frozen: bool) -> WaterForcing {
        let mut forcing = WaterForcing::default();
        if let Some(Radiation { fluxes, .. }) = self.radiation {
            (forcing.heat, forcing.solar) = (fluxes.thermal_net(point), fluxes.solar_net(point).max(0.0));
        }
        if let Some(Turbulence { transfer, fluxes, .. }) = self.turbulence {
            let (grid, lowest) = (self.grid, [point[0], self.grid.nk - 1, point[2]]);
            let air = density(grid.p0[lowest] + self.flow.p[lowest], grid.t0[lowest] + self.flow.t[lowest], 0.0);
            let (latent_heat, rho_speed) =
                (if is_frozen { L_SUBLIMATION } else { L_VAPORISATION }, transfer.rho_speed[point]);
            let slope = if is_frozen { saturation_humidity_slope_over_ice } else { saturation_humidity_slope };
            let evaporation = latent_heat * transfer.vapour[point] * slope(t, humidity);
            forcing.heat += wide(fluxes.sensible[point]) + wide(latent_heat / L_VAPORISATION * fluxes.latent[point]);
            forcing.damping = wide(rho_speed) * (CP_DRY * wide(transfer.heat[point]) + wide(evaporation));
            forcing.stress = wide(transfer.momentum[point] * rho_speed * rho_speed / air);
        }
        forcing
    }
}
