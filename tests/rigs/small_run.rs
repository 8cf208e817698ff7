//! The settings and the state of a small run from files, and Eriswil's settings.

use std::path::Path;

use ndarray::Array2;

use crate::config::input::InputSettings;
use crate::config::{Config, LoadOptions, Start};
use crate::field::{Field, Real};
use crate::grid::{CoordinateKind, Grid, ReferenceAtmosphere, ReferenceProfile, Terrain, VerticalCoordinate};
use crate::parallel::{Decomposition, Subdomain};
use crate::state::{Atmosphere, Species, State, Surface};

pub const WARM: [Species; 3] = [Species::Vapour, Species::Cloud, Species::Rain];

pub fn options(sets: &[&str]) -> LoadOptions {
    LoadOptions { sets: sets.iter().map(|&set| set.into()).collect(), ..LoadOptions::default() }
}

/// Two hours on a small grid, three hours into the driving forecast.
pub fn small_config(directory: &Path, sets: &[&str]) -> Config {
    let org = "&LMGRID ie_tot=14, je_tot=12, ke_tot=4, dlon=0.025, dlat=0.025, startlon_tot=-1, startlat_tot=2 /
        &RUNCTL dt=20, hstop=2, ydate_ini='2024022823', ydate_bd='2024022820', lphys=.false., ldiagnos=.true. /";
    let io = "&GRIBIN lana_qr_qs=.true. / &GRIBOUT yvarml='U','T','PS','TOT_PREC', ydir='out' /";
    Config::from_texts(&[("INPUT_ORG", org), ("INPUT_IO", io)], directory, &options(sets)).unwrap()
}

pub fn input_of(config: &Config) -> &InputSettings {
    let Start::Files { input, .. } = &config.start else { panic!("not a run from files") };
    input
}

pub fn whole(config: &Config) -> Subdomain {
    Decomposition::single([config.grid.ni, config.grid.nj], 3, [false; 2]).subdomain(0)
}

/// A state over a slope, in which no two points are alike.
pub fn small_state(config: &Config) -> (Grid, State) {
    let terrain = Terrain {
        orography: Array2::from_shape_fn([config.grid.nj, config.grid.ni], |(j, i)| (40 * j + 7 * i) as f64),
        vertical: VerticalCoordinate {
            kind: CoordinateKind::Height,
            values: vec![12e3, 8e3, 4e3, 1e3, 0.0],
            flat: 9e3,
        },
        reference: ReferenceAtmosphere {
            sea_level_pressure: 1e5,
            sea_level_temperature: 288.0,
            profile: ReferenceProfile::LogPressure { rate: 42.0 },
        },
    };
    let grid = Grid::new(config.grid, whole(config), config.dynamics.geometry, terrain).unwrap();
    let fill = |field: &mut Field, size: Real| {
        *field =
            Field::from_fn(field.shape(), |j, k, i| size * (1.0 + (j + 17 * k) as Real + 0.03 * i as Real) / 100.0);
    };
    let mut air = Atmosphere::zeros(&grid, &WARM);
    air.flow.fields_mut().into_iter().zip([20.0, -10.0, 1.0, 5.0, 300.0]).for_each(|(field, size)| fill(field, size));
    air.tracers.iter_mut().zip([1e-2, 1e-3, 1e-4]).for_each(|((_, field), size)| fill(field, size));
    let mut surface = Surface::zeros(&grid);
    surface.land_fraction.fill(1.0);
    surface.t_soil.fill(274.0);
    surface.t_snow.fill(270.0);
    surface.snow_water.fill(0.0075);
    let state = State::new(&grid, air, surface);
    (grid, state)
}

/// Eriswil's namelists, with all output in `directory`.
pub fn eriswil(data: &Path, directory: &Path) -> Config {
    eriswil_with(data, directory, &[])
}

pub fn eriswil_with(data: &Path, directory: &Path, sets: &[&str]) -> Config {
    let ydir = format!("GRIBOUT.ydir='{}'", directory.display());
    let sets = options(&[&["PHYCTL.lrad=.false.", "PHYCTL.lsoil=.false.", &ydir], sets].concat());
    let mut config = Config::load(&data.join("eriswil"), &sets).unwrap();
    config.directory = directory.into();
    config
}
