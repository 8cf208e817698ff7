//! Idealised test cases: the terrain, a horizontally homogeneous atmosphere from a sounding, the surface, and initial
//! perturbations.

pub mod alps;
pub mod cases;
mod disturbances;
mod files;
mod soil;
mod sounding;
mod sounding_file;
mod surface;
pub mod terrain;

use std::error::Error;

pub use disturbances::Disturbances;
pub use soil::uniform_soil;
use sounding::{HydrostaticProfile, wind_over};
use surface::surface;

use crate::config::Config;
use crate::config::ideal::{BoundaryLayer, IdealSettings, Sounding, WindProfile};
use crate::dynamics::{make_hydrostatic, set_terrain_following_w};
use crate::field::{Real, wide};
use crate::grid::{Grid, GridSpec};
use crate::math::random::Draw;
use crate::parallel::Subdomain;
use crate::state::{Atmosphere, Species, State};
use crate::thermo::exact::EARTH_RADIUS;

/// Mid-latitude ozone, both in Pa: the weight of its column (330 Dobson units), and the level of its maximum.
pub const OZONE_COLUMN: f64 = 0.069;
pub const OZONE_PEAK: f64 = 4200.0;

#[derive(Debug, thiserror::Error)]
#[error("ARTIFCTL: the sounding has no air at {0:.0} m, below the model top; warm it or lower the top")]
struct SoundingEnds(f64);

/// The grid of `part` and its undisturbed state, in the discrete hydrostatic balance of the core.
pub fn background(
    config: &Config,
    settings: &IdealSettings,
    part: Subdomain,
    species: &[Species],
) -> Result<(Grid, State), Box<dyn Error>> {
    let terrain = terrain::terrain(&config.grid, settings)?;
    let lowest = terrain.orography.fold(f64::MAX, |lowest, &height| lowest.min(height));
    let grid = Grid::new(config.grid, part, config.dynamics.geometry, terrain)?.with_ground(&config.ground);
    let (sounding, wind) = profiles(&grid, settings, lowest)?;
    let profile = HydrostaticProfile::new(&sounding, lowest, grid.vertical.sea_level_height(0, &grid.reference))?;
    let mut air = stratified_atmosphere(&grid, &profile, &wind, settings.boundary_layer, species, |_, _| 0.0)?;
    if settings.flow_follows_levels {
        set_terrain_following_w(&grid, &config.dynamics.fast_waves, &mut air.flow);
    }
    let (surface, soil) = surface::surface_and_soil(&grid, &profile, settings, &config.physics)?;
    let state = State { soil, ..State::new(&grid, air, surface) };
    Ok((grid, state))
}

/// The analytic profiles, or the sounding file's where none is chosen. `ground` (m) is the lowest of the total domain.
fn profiles(grid: &Grid, settings: &IdealSettings, ground: f64) -> Result<(Sounding, WindProfile), String> {
    let half_level = |k| grid.vertical.height(k, ground, ground, &grid.reference);
    let layers = [grid.nk - 1, 0].map(|k| 0.5 * (half_level(k) + half_level(k + 1)));
    let file = || {
        sounding_file::SoundingData::read(settings.sounding_file.as_ref().expect("it is named if it is needed"), layers)
    };
    Ok((
        settings.sounding.clone().map_or_else(|| file()?.sounding(ground), Ok)?,
        settings.wind.clone().map_or_else(|| file().map(|file| file.wind()), Ok)?,
    ))
}

/// Hydrostatic air in which each column `(j, i)` has the `profile`, raised by `lift` (m).
fn stratified_atmosphere(
    grid: &Grid,
    profile: &HydrostaticProfile,
    wind: &WindProfile,
    boundary_layer: Option<BoundaryLayer>,
    species: &[Species],
    lift: impl Fn(usize, usize) -> f64,
) -> Result<Atmosphere, SoundingEnds> {
    let mut air = Atmosphere::zeros(grid, species);
    let [nj, _, ni] = air.flow.t.shape();
    for (j, k, i) in ndarray::indices(air.flow.t.shape()) {
        let (at, z) = ([j, k, i], grid.layer_height([j, k, i]));
        let sample = profile.at(z - lift(j, i));
        if !(sample.temperature > 50.0 && sample.pressure > 0.0) {
            return Err(SoundingEnds(z));
        }
        let face_wind = |next: [usize; 3]| {
            let ground = 0.5 * (wide(grid.hhl[[j, grid.nk, i]]) + wide(grid.hhl[[next[0], grid.nk, next[2]]]));
            wind_over(wind, boundary_layer, ground, 0.5 * (z + grid.layer_height(next)))
        };
        air.flow.u[at] = face_wind([j, k, (i + 1).min(ni - 1)])[0] as Real;
        air.flow.v[at] = face_wind([(j + 1).min(nj - 1), k, i])[1] as Real;
        air.flow.t[at] = (sample.temperature - wide(grid.t0[at])) as Real;
        air.flow.p[at] = (sample.pressure - wide(grid.p0[at])) as Real;
        if let Some(vapour) = air.tracers.get_mut(Species::Vapour) {
            vapour[at] = sample.vapour as Real;
        }
    }
    make_hydrostatic(grid, &mut air);
    Ok(air)
}

/// The distances (m) from `centre`, whose indices count from 1, to the point `[i, j]` of the total domain, along
/// axes that are turned clockwise by `rotation` degrees.
fn offset(spec: &GridSpec, point: [usize; 2], centre: [f64; 2], rotation: f64) -> [f64; 2] {
    let spacing = [spec.dlon, spec.dlat].map(|degrees| EARTH_RADIUS * degrees.to_radians());
    let [x, y] = [0, 1].map(|axis| (point[axis] as f64 + 1.0 - centre[axis]) * spacing[axis]);
    let (sin, cos) = rotation.to_radians().sin_cos();
    [x * cos - y * sin, x * sin + y * cos]
}

/// A number between -1 and 1 for the local point `[j, k, i]`, which depends only on its place in the total domain.
fn noise(grid: &Grid, seed: i32, [j, k, i]: [usize; 3]) -> f64 {
    let place = [grid.part.y.global(j) as i64, k as i64, grid.part.x.global(i) as i64];
    2.0 * place.into_iter().fold(Draw::default().with(seed.into()), Draw::with).uniform() - 1.0
}
