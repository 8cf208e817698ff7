//! The weather of `foehn demo`: a moist southerly flow in geostrophic balance, over the real Alps.

use std::error::Error;

use ndarray::Array2;

use super::sounding::HydrostaticProfile;
use super::{stratified_atmosphere, surface, uniform_soil};
use crate::config::dynamics::FastWaveSettings;
use crate::config::ideal::{HodographPoint, IdealSoil, IdealSurface, PolytropicLayer, Sounding, WindProfile};
use crate::config::{Config, Start};
use crate::dynamics::set_terrain_following_w;
use crate::field::{Real, wide};
use crate::grid::{CoordinateKind, Grid, GridSpec, LatLon, ReferenceAtmosphere, Terrain, VerticalCoordinate};
use crate::math::smooth_1_2_1;
use crate::parallel::Subdomain;
use crate::state::{Member, Species, SsoParameters, State, SubgridOrography};
use crate::thermo::exact::GRAVITY;

/// See `data/README.md`.
const RELIEF: &[u8] = include_bytes!("../../data/terrain/alps.i16");
const RELIEF_SOUTH_WEST: [f64; 2] = [41.0, 2.0];
const RELIEF_SHAPE: [usize; 2] = [121, 205];
const POINTS_IN_A_DEGREE: f64 = 12.0;

const MODEL_TOP: f64 = 20_000.0;
const FLAT_FROM: f64 = 11_400.0;
/// The wind (m/s) along the rotated meridians.
const WIND: f64 = 20.0;

const LAND: IdealSurface = IdealSurface {
    roughness: 0.3,
    land_fraction: 1.0,
    soil_type: 5.0,
    plant_cover: 0.7,
    leaf_area: 2.5,
    root_depth: 0.8,
    temperature: None,
};
const SEA: IdealSurface = IdealSurface {
    roughness: 2e-4,
    land_fraction: 0.0,
    soil_type: 9.0,
    plant_cover: 0.0,
    leaf_area: 0.0,
    root_depth: 0.0,
    temperature: Some(291.0),
};

/// The height (m) of the ground or the sea floor at a geographical point, interpolated bilinearly.
fn relief(LatLon { lat, lon }: LatLon) -> f64 {
    let [(j, north), (i, east)] = [0, 1].map(|axis| {
        let position = ([lat, lon][axis] - RELIEF_SOUTH_WEST[axis]) * POINTS_IN_A_DEGREE;
        let index = (position as usize).min(RELIEF_SHAPE[axis] - 2);
        (index, (position - index as f64).clamp(0.0, 1.0))
    });
    let height = |j: usize, i: usize| {
        let byte = 2 * (j * RELIEF_SHAPE[1] + i);
        f64::from(i16::from_le_bytes([RELIEF[byte], RELIEF[byte + 1]]))
    };
    let row = |j| (1.0 - east) * height(j, i) + east * height(j, i + 1);
    (1.0 - north) * row(j) + north * row(j + 1)
}

/// The height (m) of the land or the sea's surface at the points `[j, i]` of the total domain.
fn raw_orography(spec: &GridSpec) -> Array2<f64> {
    let place = |(j, i): (usize, usize)| spec.pole.to_geographic(spec.lat(j as f64), spec.lon(i as f64));
    Array2::from_shape_fn([spec.nj, spec.ni], |point| relief(place(point)).max(0.0))
}

fn terrain(spec: &GridSpec, reference: ReferenceAtmosphere) -> Terrain {
    // The layers thicken linearly with their number.
    let level = |k: usize| {
        let fraction = (spec.nk - k) as f64 / spec.nk as f64;
        (MODEL_TOP * fraction * (0.04 + 0.96 * fraction)).round()
    };
    let values = (0..=spec.nk).map(level).collect();
    let vertical = VerticalCoordinate { kind: CoordinateKind::Height, values, flat: FLAT_FROM };
    Terrain { orography: smooth_1_2_1(&raw_orography(spec)), vertical, reference }
}

/// The SSO parameters, from the part of the orography that the smoothing removes, over each cell and its neighbours.
fn subgrid_orography(grid: &Grid) -> SubgridOrography {
    let (raw, GridSpec { ni, nj, .. }) = (raw_orography(&grid.spec), grid.spec);
    let (hills, mut orography) = (&raw - smooth_1_2_1(&raw), SubgridOrography::initial(grid));
    for (j, _, i) in ndarray::indices(grid.part.shape(1)) {
        let (row, column) = (grid.part.y.global(j).clamp(1, nj - 3), grid.part.x.global(i).clamp(1, ni - 3));
        let points = (row - 1..=row + 1).flat_map(|j| (column - 1..=column + 1).map(move |i| [j, i]));
        let slope =
            |[j, i]: [usize; 2], axis: usize| (hills[[j + axis, i + 1 - axis]] - hills[[j, i]]) / grid.spacing[axis];
        let shape = SsoParameters::statistics(
            &points.map(|at| (hills[at], [0, 1].map(|axis| slope(at, axis)))).collect::<Vec<_>>(),
        );
        orography
            .parameters
            .fields_mut()
            .into_iter()
            .zip(shape)
            .for_each(|(field, value)| field[[j, 0, i]] = value as Real);
    }
    orography
}

/// A Mediterranean autumn air mass: nearly saturated and barely stable to moist ascent up to 4 km.
fn sounding() -> Sounding {
    let layer = |base, temperature, lapse_rate, humidity, drying_rate| PolytropicLayer {
        base,
        temperature,
        lapse_rate,
        humidity,
        drying_rate,
    };
    let layers = vec![
        layer(0.0, 290.0, 4.6e-3, 0.92, 1e-5),
        layer(4000.0, 271.6, 6.8e-3, 0.88, 9e-5),
        layer(12_000.0, 217.2, 0.0, 0.16, 4e-5),
    ];
    Sounding::Polytropic { base_pressure: 101_000.0, layers }
}

/// The grid of `part` and its state, which serves as boundary data too. `config` must start from files.
pub fn start(config: &Config, part: Subdomain, species: &[Species]) -> Result<(Grid, State), Box<dyn Error>> {
    let Start::Files { reference, .. } = config.start else { return Err("the Alps cannot go with lartif_data".into()) };
    let grid = Grid::new(config.grid, part, config.dynamics.geometry, terrain(&config.grid, reference))?
        .with_ground(&config.ground);
    let mut state = state(&grid, &config.dynamics.fast_waves, species)?;
    let soil = IdealSoil { wetness: 0.7, ..IdealSoil::default() };
    state.soil = config.physics.soil.map(|settings| uniform_soil(&grid, &soil, &settings, &mut state.surface));
    Ok((grid, state))
}

fn state(grid: &Grid, waves: &FastWaveSettings, species: &[Species]) -> Result<State, Box<dyn Error>> {
    let profile = HydrostaticProfile::new(&sounding(), -1000.0, MODEL_TOP + 1000.0)?;
    // The pressure surfaces rise to the east by f V / g.
    let middle = 0.5 * (grid.spec.ni - 1) as f64;
    let lift = |j: usize, i: usize| {
        wide(grid.coriolis[[j, 0, i]]) * WIND / GRAVITY * (grid.part.x.global(i) as f64 - middle)
            / wide(grid.rows[j].rdx)
    };
    // Friction slows and backs the wind in the lowest kilometre.
    let wind = WindProfile::Hodograph(vec![
        HodographPoint { height: 0.0, wind: [-0.15 * WIND, 0.55 * WIND] },
        HodographPoint { height: 1000.0, wind: [0.0, WIND] },
    ]);
    let mut air = stratified_atmosphere(grid, &profile, &wind, None, species, lift)?;
    set_terrain_following_w(grid, waves, &mut air.flow);
    let is_land = |j, i| relief(LatLon { lat: grid.latitude[[j, 0, i]], lon: grid.longitude[[j, 0, i]] }) >= 0.0;
    let surface = surface(grid, &profile, |j, i| if is_land(j, i) { LAND } else { SEA });
    Ok(State { orography: Some(subgrid_orography(grid)), ..State::new(grid, air, surface) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_relief_has_the_alps_the_po_valley_and_the_ligurian_sea() {
        assert_eq!(RELIEF.len(), 2 * RELIEF_SHAPE[0] * RELIEF_SHAPE[1]);
        let [valais, cremona, off_genoa] =
            [(46.0, 7.75), (45.13, 10.02), (43.8, 8.9)].map(|(lat, lon)| relief(LatLon { lat, lon }));
        assert!(valais > 2500.0 && (0.0..150.0).contains(&cremona) && off_genoa < -1000.0);
    }
}
