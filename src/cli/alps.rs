//! Generates the initial file, the boundary files and the simulated observations of the built-in runs over the Alps.

use std::error::Error;
use std::fmt::Write;

use super::case::write_namelists;
use crate::assimilation::{ModelColumn, PressureTemperature};
use crate::config::{Config, Start};
use crate::formats::Projection;
use crate::grid::{Grid, LatLon};
use crate::ideal::alps;
use crate::output::{write_boundary, write_initial};
use crate::parallel::Decomposition;
use crate::state::State;

/// The simulated observations are warmer than the initial state by this (K).
const TEMPERATURE_OFFSET: f64 = 2.0;
/// Their wind is veered by this (degrees).
const DIRECTION_OFFSET: f64 = 15.0;
/// In grid points.
const STATION_SPACING: usize = 4;
const SONDE_SPACING: usize = 12;

/// Writes the initial file, the boundary files up to `hours`, and observations if the run assimilates any.
pub fn write_input(config: &Config, hours: u32) -> Result<(), Box<dyn Error>> {
    let Start::Files { input, .. } = &config.start else { unreachable!("the Alps start from files") };
    let whole = Decomposition::single([config.grid.ni, config.grid.nj], config.run.boundary_lines, [false; 2]);
    let (grid, state) = alps::start(config, whole.subdomain(0), config.physics.water.tracers())?;
    write_initial(config, input, &grid, &state)?;
    for interval in 0..=(f64::from(hours) * 3600.0 / input.boundary_interval).ceil() as u32 {
        write_boundary(config, input, f64::from(interval) * input.boundary_interval, &grid, &state)?;
    }
    let Some(settings) = &config.observations else { return Ok(()) };
    Ok(write_namelists(
        &settings.directory,
        &[("blklsttmp", ""), ("simulated.csv", &simulated_observations(config, &grid, &state, hours))],
    )?)
}

/// Hourly SYNOP and TEMP reports, as CSV.
fn simulated_observations(config: &Config, grid: &Grid, state: &State, hours: u32) -> String {
    let mut text = "station,type,time,latitude,longitude,elevation,pressure,direction,speed,temperature\n".to_owned();
    let sites = |points: usize| (6..points - 6).step_by(STATION_SPACING);
    for (hour, j, i) in
        (1..=hours).flat_map(|hour| sites(grid.spec.nj).flat_map(move |j| sites(grid.ni).map(move |i| (hour, j, i))))
    {
        let (column, site) = (
            ModelColumn { grid, state, j, i },
            LatLon { lat: grid.latitude[[j, 0, i]], lon: grid.longitude[[j, 0, i]] },
        );
        let [year, month, day, hour_of_day, ..] = config.run.start.plus_seconds(3600 * i64::from(hour)).parts();
        let place = format!(
            "{year}-{month:02}-{day:02}T{hour_of_day:02}:00,{:.3},{:.3},{:.0}",
            site.lat,
            site.lon,
            column.ground()
        );
        let PressureTemperature { p, t } = column.pressure_temperature_at(column.ground());
        _ = writeln!(text, "S{i:02}{j:02},synop,{place},{:.1},,,{:.1}", p / 100.0, t + TEMPERATURE_OFFSET);
        for k in (0..column.lowest()).filter(|_| [i, j].iter().all(|n| n % SONDE_SPACING == 2)) {
            let (u, v, rotation) =
                (column.wind(0, k), column.wind(1, k), Projection::LatLon(Some(grid.spec.pole)).rotation_angle(site));
            let direction = (((-u).atan2(-v) - rotation).to_degrees() + DIRECTION_OFFSET).rem_euclid(360.0);
            let temperature_offset = if column.p(k) > 50_000.0 { TEMPERATURE_OFFSET } else { 0.0 };
            _ = writeln!(
                text,
                "T{i:02}{j:02},temp,{place},{:.1},{direction:.0},{:.1},{:.1}",
                column.p(k) / 100.0,
                u.hypot(v),
                column.t(k) + temperature_offset
            );
        }
    }
    text
}
