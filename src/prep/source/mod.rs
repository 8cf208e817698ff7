//! The driving model, or *source*: its files, its grid, its orography and land-sea mask, and its atmosphere at one
//! time.

pub mod air;
mod geostrophy;
mod humidity;
mod hydrostatic;
pub mod inventory;
mod nest;
pub mod quantity;
mod reader;
pub mod search;
pub mod window;

use ndarray::{Array2, Axis};

use air::SourceAir;
use hydrostatic::OrographyOrigin;
pub use hydrostatic::ROUGHNESS;
use inventory::SourceSnapshot;
use window::SourceWindow;

use super::external::atlas::{Atlas, LandCover};
use super::map_of;
use crate::config::prep::{PrepConfig, SourceSettings};
use crate::formats::{Level, Mesh, Projection};
use crate::grid::wrap_longitude;
use crate::state::Species;

/// The errors (m) of our maps as a first guess of the driving model's orography: at sea, and on a plain.
const ERROR_AT_SEA: f64 = 0.3;
const ERROR_ON_PLAIN: f64 = 10.0;
/// The samples along a side of the source's cell.
const SAMPLES: usize = 4;

/// The driving model's grid, orography and land-sea mask, which are constant in time.
pub struct DrivingModel {
    pub window: SourceWindow,
    /// Its orography (m).
    pub ground: Array2<f64>,
    /// Its land-sea mask. Where that had to be guessed, a coastal point is neither land nor water.
    pub is_land: Array2<bool>,
    pub is_water: Array2<bool>,
    nest: Option<nest::NestLevels>,
    species: Vec<Species>,
    skipped_levels: usize,
}

/// The levels that have temperature and wind, from the top down: model levels if there are any, and else pressure
/// levels.
pub fn upper_air_levels(snapshot: &SourceSnapshot, skipped: usize) -> Result<Vec<Level>, String> {
    let has_wind = |level: &Level| ["U", "V"].iter().all(|name| snapshot.find(name, Some(*level)).is_some());
    let (levels, windless): (Vec<_>, Vec<_>) = snapshot.levels("T").into_iter().partition(has_wind);
    if !windless.is_empty() {
        snapshot.note(format!("the source lacks U or V on {}; leaving out those levels", level_list(&windless)));
    }
    let (pressures, mut own): (Vec<_>, Vec<_>) =
        levels.into_iter().partition(|level| matches!(level, Level::Pressure(_)));
    own.retain(|level| level.coordinate() > skipped as f64);
    // A forecast on pressure levels may include its lowest model levels too.
    let levels = if own.len() >= 3 { own } else { pressures };
    if levels.len() < 3 {
        Err(snapshot.lack("T, U and V on three or more pressure or model levels"))
    } else {
        Ok(levels)
    }
}

fn level_list(levels: &[Level]) -> String {
    let text = |level: &Level| match level {
        Level::Pressure(pascal) => format!("{} hPa", pascal / 100.0),
        _ => format!("level {}", level.coordinate()),
    };
    levels.iter().map(text).collect::<Vec<_>>().join(", ")
}

impl DrivingModel {
    /// From the driving model's first time, whose atmosphere it returns too.
    pub fn new(snapshot: &SourceSnapshot, config: &PrepConfig, atlas: &Atlas) -> Result<(Self, SourceAir), String> {
        let (skipped_levels, species) = (config.source.skipped_levels, config.air.species.clone());
        let levels = upper_air_levels(snapshot, skipped_levels)?;
        let mesh = snapshot.find("T", Some(levels[0])).expect("the levels are those of the temperature").mesh()?;
        check_description(&mesh, &config.source)?;
        let window = SourceWindow::new(mesh, &config.grid)?;
        let (ground, land) =
            (window.read_if_there(snapshot, "HSURF", None)?, window.read_if_there(snapshot, "FR_LAND", None)?);
        let guess = (ground.is_none() || land.is_none()).then(|| guess_orography(&window, atlas));
        let guessed = |value: fn(&FirstGuessCell) -> f64| guess.as_ref().expect("something is missing").map(value);
        let (is_land, is_water) = match land {
            Some(land) => (land.mapv(|fraction| fraction >= 0.5), land.mapv(|fraction| fraction < 0.5)),
            None => {
                snapshot.note("the source has no land mask; taking that of the built-in maps, without the coasts");
                (
                    guessed(|cell| cell.land_fraction).mapv(|fraction| fraction > 0.9),
                    guessed(|cell| cell.land_fraction).mapv(|fraction| fraction < 0.1),
                )
            }
        };
        let (nest, air) = if !matches!(levels[0], Level::Pressure(_)) && nest::is_nest(snapshot) {
            let nest = nest::NestLevels::read(snapshot, &window, &levels)?;
            let air = nest.air(snapshot, &window, levels, &species)?;
            (Some(nest), air)
        } else {
            let (ground, origin) = ground.map_or_else(
                || (guessed(|cell| cell.height), OrographyOrigin::Guessed),
                |ground| (ground, OrographyOrigin::Given),
            );
            let (mut air, origin_after_reading) =
                hydrostatic::read(snapshot, &window, levels, &species, &ground, origin)?;
            if origin_after_reading == OrographyOrigin::Guessed {
                let correction = geostrophy::correction(&air, &window, &guessed(|cell| cell.error));
                let rms = (correction.mapv(|metres| metres * metres).mean().unwrap_or(0.0)).sqrt();
                snapshot.note(format!(
                    "the source has no orography; taking that of the built-in maps, changed by {rms:.0} m rms to balance its wind"
                ));
                air.z += &correction.mapv(|metres| metres as f32).insert_axis(Axis(2));
                air.ground += &correction;
            }
            (None, air)
        };
        Ok((Self { window, ground: air.ground.clone(), is_land, is_water, nest, species, skipped_levels }, air))
    }

    pub fn is_nest(&self) -> bool {
        self.nest.is_some()
    }

    pub fn air(&self, snapshot: &SourceSnapshot) -> Result<SourceAir, String> {
        let levels = upper_air_levels(snapshot, self.skipped_levels)?;
        match &self.nest {
            Some(_) if matches!(levels[0], Level::Pressure(_)) => {
                Err(snapshot.lack("the model levels of its first time"))
            }
            Some(nest) => nest.air(snapshot, &self.window, levels, &self.species),
            None => {
                let (air, _) = hydrostatic::read(
                    snapshot,
                    &self.window,
                    levels,
                    &self.species,
                    &self.ground,
                    OrographyOrigin::Given,
                )?;
                Ok(air)
            }
        }
    }
}

/// A cell of the driving model, according to the built-in maps.
struct FirstGuessCell {
    /// The mean height (m), and its likely error.
    height: f64,
    error: f64,
    land_fraction: f64,
}

fn guess_orography(window: &SourceWindow, atlas: &Atlas) -> Array2<FirstGuessCell> {
    map_of(window.shape(), |(j, i)| {
        let offset = |n: usize| (n as f64 + 0.5) / SAMPLES as f64 - 0.5;
        let sites = (0..SAMPLES * SAMPLES)
            .map(|n| window.site([i as f64 + offset(n % SAMPLES), j as f64 + offset(n / SAMPLES)]));
        let samples: Vec<_> = sites.map(|site| (atlas.height(site), atlas.cover(site))).collect();
        let mean =
            |value: &dyn Fn(&(f64, LandCover)) -> f64| samples.iter().map(value).sum::<f64>() / samples.len() as f64;
        let height = mean(&|&(z, _)| z);
        let is_all_sea = samples.iter().all(|&(_, cover)| cover == LandCover::Sea);
        let least_error = if is_all_sea { ERROR_AT_SEA } else { ERROR_ON_PLAIN };
        FirstGuessCell {
            height,
            error: least_error + mean(&|&(z, _)| (z - height).powi(2)).sqrt(),
            land_fraction: mean(&|&(_, cover)| f64::from(cover == LandCover::Land)),
        }
    })
}

/// Checks the namelist group GRID_IN against the grid of the files.
fn check_description(mesh: &Mesh, settings: &SourceSettings) -> Result<(), String> {
    let Projection::LatLon(pole) = mesh.projection else { return Ok(()) };
    let pole = pole.map_or([None; 2], |pole| [Some(pole.lon), Some(pole.lat)]);
    let found = [mesh.size.map(|points| points as f64), mesh.first, mesh.spacing].map(|pair| pair.map(Some));
    let faults: Vec<_> = (settings.expected.iter().zip(found.as_flattened().iter().chain(&pole)))
        .filter_map(|(&(key, expected), &found)| {
            let (expected, found) = (expected?, found?);
            let difference = if key.ends_with("_in_tot") && !key.starts_with("start") {
                found - expected
            } else {
                wrap_longitude(found - expected)
            };
            (difference.abs() > 2e-3).then(|| format!("{key} = {}, not {expected}", (found * 1e4).round() / 1e4))
        })
        .collect();
    if faults.is_empty() {
        Ok(())
    } else {
        Err(format!("the source does not match GRID_IN: it has {}", faults.join("; ")))
    }
}
