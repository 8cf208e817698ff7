//! Checks of the radiation against theory, line-by-line fluxes, ecRad and COSMO's output.

mod benchmarks;
mod columns;
mod eriswil;
mod options;
mod theory;

use std::path::Path;

use ndarray::Array2;

use crate::config::{Config, LoadOptions, Problems};
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::physics::rig::{Random, Rig, SPECIES};
use crate::state::{Atmosphere, Species, State, Surface};
use crate::testing::periodic_grid;
use crate::thermo::saturation_humidity;

/// A point within the boundary lines.
const POINT: [usize; 3] = [3, 0, 3];

/// A run from files with no physics but radiation, at noon in June on the Greenwich meridian, but for `sets`.
fn try_config(sets: &[&str]) -> Result<Config, Problems> {
    let texts = [
        ("INPUT_ORG", "&LMGRID /\n&RUNCTL ydate_ini='2020062112', dt=60, hstop=1 /"),
        ("INPUT_PHY", "&PHYCTL lgsp=.false., ltur=.false., lsoil=.false., lconv=.false., lsso=.false. /"),
    ];
    let options = LoadOptions { sets: sets.iter().map(|&set| set.into()).collect(), ..LoadOptions::default() };
    Config::from_texts(&texts, Path::new("."), &options)
}

/// A plain at 45 N 0 E, with 30 layers up to 22 km.
fn flat_grid(cells: [usize; 2]) -> Grid {
    let heights: Vec<_> = (0..=30).rev().map(|k| 22e3 * (f64::from(k) / 30.0).powi(2)).collect();
    periodic_grid(cells, 100.0, &heights, |_, _| 0.0)
}

/// Clear air over loam, `warmth(j, i)` warmer than the reference atmosphere, with a relative `humidity`.
fn weather(grid: &Grid, warmth: impl Fn(usize, usize) -> Real, humidity: Real) -> State {
    let (mut air, mut surface) = (Atmosphere::zeros(grid, &SPECIES), Surface::zeros(grid));
    let shape = air.flow.t.shape();
    air.flow.t = Field::from_fn(shape, |j, k, i| warmth(j, i) * grid.p0[[j, k, i]] / 1e5);
    *air.tracers.get_mut(Species::Vapour).unwrap() = Field::from_fn(shape, |j, k, i| {
        let (t, p) = (grid.t0[[j, k, i]] + air.flow.t[[j, k, i]], grid.p0[[j, k, i]]);
        if p < 2e4 { 3e-6 } else { humidity * saturation_humidity(t, p) }
    });
    surface.t_ground = Field::from_fn(grid.part.shape(1), |j, _, i| 288.15 + warmth(j, i));
    surface.land_fraction.fill(1.0);
    surface.soil_type.fill(5.0);
    surface.ozone_column.fill(0.07);
    surface.ozone_peak.fill(4500.0);
    State::new(grid, air, surface)
}

/// Each column has its own climate, from polar to tropical, its own clouds and its own ground.
///
/// The values depend on the place in the total domain alone.
fn random_weather(grid: &Grid, seed: u64) -> State {
    let mut random = Random(seed);
    let mut map = |low: Real, high: Real| {
        let total = Array2::from_shape_fn([grid.spec.nj, grid.spec.ni], |_| random.between(low, high));
        Field::from_fn(grid.part.shape(1), |j, _, i| total[[grid.part.y.global(j), grid.part.x.global(i)]])
    };
    let warmth = map(-55.0, 20.0);
    let mut state = weather(grid, |j, i| warmth[[j, 0, i]], 0.5);
    (state.surface.land_fraction, state.surface.snow_water) = (map(0.0, 1.0), map(0.0, 0.02));
    state.surface.plant_cover = map(0.0, 1.0);
    let [vapour, liquid, ice] = state.air.tracers.pick(SPECIES).map(Option::unwrap);
    for k in 8..grid.nk {
        let (moistening, cloud) = (map(0.1, 1.9), map(-40.0, 1.0));
        for (j, _, i) in ndarray::indices(cloud.shape()) {
            vapour[[j, k, i]] *= moistening[[j, 0, i]];
            let condensate = if k < 14 { &mut *ice } else { &mut *liquid };
            condensate[[j, k, i]] = 2e-3 * cloud[[j, 0, i]].max(0.0).powi(2);
        }
    }
    state
}

fn start(grid: Grid, state: State, sets: &[&str]) -> Rig {
    let config = try_config(sets).unwrap();
    Rig::with_settings(grid, state, &config.physics, config.run.dt as Real)
}

/// One column of dry, clear air, after `change` to its state.
fn column(sets: &[&str], change: impl Fn(&Grid, &mut State)) -> Rig {
    let grid = flat_grid([1, 1]);
    let mut state = weather(&grid, |_, _| 0.0, 0.4);
    change(&grid, &mut state);
    start(grid, state, sets)
}

#[track_caller]
fn assert_within(found: impl Into<f64>, expected: impl Into<f64>, tolerance: f64) {
    let (found, expected) = (wide(found), wide(expected));
    assert!((found - expected).abs() <= tolerance, "found {found}, expected {expected}");
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn rms(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}
