//! The surface of an idealised run: land, water and ice, from constants and from files.

use ndarray::Array2;

use super::files::read_map;
use super::soil::soil_from;
use super::sounding::HydrostaticProfile;
use super::{OZONE_COLUMN, OZONE_PEAK, noise};
use crate::config::ideal::{BaseTerrain, IdealSettings, IdealSoil, IdealSurface, IdealWater, SurfaceParameter};
use crate::config::physics::PhysicsSettings;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::physics::lake::{THINNEST_SEA_ICE, guess_sea_ice};
use crate::state::{LakeAndSeaIce, Member, PrescribedFluxMaps, Soil, Surface};
use crate::thermo::exact::ZERO_CELSIUS;
use crate::thermo::saturation_humidity;

/// The soil type of frozen water.
const SEA_ICE: f64 = 10.0;

/// All that is given for one point.
#[derive(Clone, Copy)]
struct SurfacePoint {
    ground: IdealSurface,
    soil: IdealSoil,
    water: IdealWater,
    is_frozen: bool,
}

impl SurfacePoint {
    fn set(&mut self, property: SurfaceParameter, value: f64) {
        let Self { ground, soil, water, .. } = self;
        match property {
            SurfaceParameter::Roughness => ground.roughness = value,
            SurfaceParameter::LandFraction => ground.land_fraction = value,
            SurfaceParameter::SoilType => ground.soil_type = value.round(),
            SurfaceParameter::PlantCover => ground.plant_cover = value,
            SurfaceParameter::LeafArea => ground.leaf_area = value,
            SurfaceParameter::RootDepth => ground.root_depth = value,
            SurfaceParameter::SurfaceTemperature => ground.temperature = Some(value),
            SurfaceParameter::EvergreenForest => soil.evergreen_forest = value as Real,
            SurfaceParameter::DeciduousForest => soil.deciduous_forest = value as Real,
            SurfaceParameter::SoilTemperature => soil.temperature = Some(value as Real),
            SurfaceParameter::Wetness => soil.wetness = value as Real,
            SurfaceParameter::SnowTemperature => soil.snow_temperature = Some(value as Real),
            SurfaceParameter::SnowWater => soil.snow_water = value as Real,
            SurfaceParameter::LeafWater => soil.leaf_water = value as Real,
            SurfaceParameter::IceThickness => water.ice_thickness = value,
            SurfaceParameter::IceTemperature => water.ice_temperature = Some(value),
            SurfaceParameter::WaterTemperature => water.temperature = Some(value),
        }
    }

    /// Gives water its own temperature or that of its ice, under air of the temperature `air` (K).
    fn set_water_temperature(&mut self, air: f64, cold_water_freezes: bool) {
        if self.ground.land_fraction < 0.5 {
            let open = self.water.temperature.or(self.ground.temperature).unwrap_or(air);
            self.is_frozen =
                self.ground.soil_type == SEA_ICE || (cold_water_freezes && guess_sea_ice(open).thickness > 0.0);
            let ice = self.water.ice_temperature.or(self.ground.temperature).unwrap_or(air).min(ZERO_CELSIUS);
            self.ground.temperature = Some(if self.is_frozen { ice } else { open });
        }
    }
}

pub fn surface_and_soil(
    grid: &Grid,
    profile: &HydrostaticProfile,
    settings: &IdealSettings,
    physics: &PhysicsSettings,
) -> Result<(Surface, Option<Soil>), String> {
    let (part, shape) = (&grid.part, grid.part.shape(1));
    let constant =
        SurfacePoint { ground: settings.ground, soil: settings.soil, water: settings.water, is_frozen: false };
    let mut surfaces = Array2::from_elem([part.y.len, part.x.len], constant);
    let shift = if let BaseTerrain::File { shift, .. } = settings.plain { shift } else { [0; 2] };
    for file in &settings.maps {
        let map = read_map(file.key, &file.path, file.range, &grid.spec, shift)?;
        for ((j, i), point) in surfaces.indexed_iter_mut() {
            point.set(file.parameter, map[[part.y.global(j), part.x.global(i)]]);
        }
    }
    for ((j, i), point) in surfaces.indexed_iter_mut() {
        point.set_water_temperature(profile.at(wide(grid.hhl[[j, grid.nk, i]])).temperature, physics.lakes.sea_ice);
    }
    let mut surface = surface(grid, profile, |j, i| surfaces[[j, i]].ground);
    if physics.lakes.sea_ice {
        let mut ice = LakeAndSeaIce::none(grid, true);
        for ((j, i), point) in surfaces.indexed_iter() {
            if point.is_frozen && point.water.ice_thickness >= THINNEST_SEA_ICE {
                (ice.thickness[[j, 0, i]], ice.t[[j, 0, i]]) =
                    (point.water.ice_thickness, wide(surface.t_soil[[j, 0, i]]));
            }
        }
        surface.ice = Some(ice);
    }
    if let Some(fluxes) = settings.fluxes {
        let factor = |j, k, i| (1.0 + fluxes.noise * noise(grid, fluxes.seed, [j, k, i])) as Real;
        surface.prescribed.fluxes = fluxes.upward;
        surface.flux_maps =
            Some(PrescribedFluxMaps { pattern: Field::from_fn(shape, factor), ..PrescribedFluxMaps::initial(grid) });
    }
    let soil = physics.soil.map(|soil| soil_from(grid, |j, i| surfaces[[j, i]].soil, &soil, &mut surface));
    Ok((surface, soil))
}

pub fn surface(grid: &Grid, profile: &HydrostaticProfile, ground: impl Fn(usize, usize) -> IdealSurface) -> Surface {
    let shape = grid.part.shape(1);
    let map = |pick: fn(IdealSurface) -> f64| Field::from_fn(shape, |j, _, i| pick(ground(j, i)) as Real);
    let air = |j: usize, i: usize| profile.at(wide(grid.hhl[[j, grid.nk, i]]));
    let temperature =
        Field::from_fn(shape, |j, _, i| ground(j, i).temperature.unwrap_or(air(j, i).temperature) as Real);
    Surface {
        land_fraction: map(|ground| ground.land_fraction),
        roughness: map(|ground| ground.roughness),
        soil_type: map(|ground| ground.soil_type),
        plant_cover: map(|ground| ground.plant_cover),
        leaf_area: map(|ground| ground.leaf_area),
        root_depth: map(|ground| ground.root_depth),
        humidity: Field::from_fn(shape, |j, _, i| match ground(j, i).land_fraction < 0.5 {
            true => saturation_humidity(temperature[[j, 0, i]], air(j, i).pressure as Real),
            false => air(j, i).vapour as Real,
        }),
        ozone_column: map(|_| OZONE_COLUMN),
        ozone_peak: map(|_| OZONE_PEAK),
        t_soil: temperature.clone(),
        t_snow: temperature.clone(),
        t_ground: temperature,
        ..Surface::zeros(grid)
    }
}
