//! Reads the initial conditions (the `laf` file): the grid, the atmosphere and the surface.

use super::air::{AirReader, air_fields};
use super::declared::{read_declared, required_fields};
use super::file::{InputFile, point_text};
use super::lake::read_lakes_and_ice;
use super::levels::read_grid;
use super::maps::maps_for;
use super::soil::read_soil;
use super::{Fault, InputContext, InputError, ready};
use crate::config::input::InputSettings;
use crate::config::{Config, file_names};
use crate::field::{Field, Real};
use crate::formats::catalogue;
use crate::grid::Grid;
use crate::parallel::Subdomain;
use crate::state::{Atmosphere, Member, Species, SsoParameters, State, SubgridOrography, Surface};

/// `T_SNOW` may be 0 where there is no snow, so it is checked only from this snow cover on.
const MIN_CHECKED_SNOW_COVER: Real = 0.01;
/// In K.
const MIN_SNOW_TEMPERATURE: Real = 150.0;

/// Reads this rank's `part` of the `laf` file. A `carried` tracer whose `lana_*` switch is off starts at zero.
pub fn read_initial(
    config: &Config,
    input: &InputSettings,
    part: Subdomain,
    carried: &[Species],
    InputContext { log, decoding }: &InputContext,
) -> Result<(Grid, State), InputError> {
    ready::wait_for(input.ready.as_ref(), &file_names::analysis_ready(&config.run, 0))?;
    let path = input.initial.directory.join(file_names::initial(&config.run, input));
    let failure = |fault| InputError::File { role: "initial", path: path.clone(), fault };
    let is_listed = input.initial.check && log.is_written();
    let mut file =
        InputFile::open(&path, &config.ground, &input.analysed_fields, is_listed, decoding).map_err(failure)?;
    let start = read(&mut file, config, input, part, carried).map_err(failure)?;
    if let Some(lines) = &file.check_lines {
        log.append("Check the data in initial file: ", &path, &config.grid, lines).map_err(InputError::Log)?;
    }
    Ok(start)
}

fn read(
    file: &mut InputFile,
    config: &Config,
    input: &InputSettings,
    part: Subdomain,
    carried: &[Species],
) -> Result<(Grid, State), Fault> {
    let held = &input.initial.held(carried);
    // A file for the multi-layer soil has the surface temperature as the top of T_SO.
    let t_soil = Some(catalogue::named("T_SO")).filter(|field| file.has(field, 0));
    let (orography, t_soil) = (catalogue::named("HSURF"), t_soil.unwrap_or_else(|| catalogue::named("T_S")));
    let surface_fields = required_fields::<Surface>();
    let sso_fields = config.physics.orography.map_or(Vec::new(), |_| required_fields::<SsoParameters>());
    let fields = [&[orography, t_soil][..], &surface_fields, &sso_fields, &air_fields(file, true, held)].concat();
    let levels = file.check(&fields, &config.grid, config.run.start)?;

    let grid = read_grid(file, levels, config, part)?;
    let mut surface = Surface::zeros(&grid);
    read_declared(file, &grid, &mut surface)?;
    surface.soil_type.values_mut().iter_mut().for_each(|kind| *kind = kind.round());
    check_snow(&surface, &part)?;
    file.read(t_soil, &part, &mut surface.t_soil, |_, t| t)?;
    surface.t_ground = Field::from_fn(part.shape(1), |j, k, i| ground_temperature(&surface, [j, k, i]));
    surface.maps = maps_for(file, &grid, &config.physics)?;
    read_declared(file, &grid, &mut surface.maps)?;

    if config.physics.lakes.is_on() {
        read_lakes_and_ice(file, &grid, config.physics.lakes, t_soil, &mut surface)?;
    }

    let mut air = Atmosphere::zeros(&grid, carried);
    AirReader::new(&grid).read(file, true, held, &mut air)?;
    let mut state = State::new(&grid, air, surface);
    if let Some(settings) = &config.physics.soil {
        state.soil = Some(read_soil(file, &grid, settings, input.snow_density, &mut state.surface)?);
    }
    state.orography = config.physics.orography.map(|_| SubgridOrography::initial(&grid));
    read_declared(file, &grid, &mut state.orography)?;
    Ok((grid, state))
}

fn check_snow(surface: &Surface, part: &Subdomain) -> Result<(), Fault> {
    let mut points = ndarray::indices(part.shape(1)).into_iter().map(<[usize; 3]>::from);
    let is_implausible = |&at: &[usize; 3]| {
        surface.snow_cover(at) >= MIN_CHECKED_SNOW_COVER && surface.t_snow[at] < MIN_SNOW_TEMPERATURE
    };
    let Some(at @ [j, k, i]) = points.find(is_implausible) else { return Ok(()) };
    let (t, point) = (surface.t_snow[at], point_text([part.y.global(j), k, part.x.global(i)]));
    Err(Fault::Implausible(format!(
        "snow with T_SNOW = {t:.1} at {point}; it must be {MIN_SNOW_TEMPERATURE} K or more"
    )))
}

/// The mean temperature (K) of the bare and the snow-covered part of a cell.
fn ground_temperature(surface: &Surface, point: [usize; 3]) -> Real {
    surface.t_soil[point] + surface.snow_cover(point) * (surface.t_snow[point] - surface.t_soil[point])
}
