//! The preprocessor, which does INT2LM's job: it interpolates a driving model's fields to the initial and lateral
//! boundary conditions of a run. `docs/guide/prep.md` describes it.
//!
//! `source` reads the driving model, and `external` gives the external parameters. For each time, `interpolation`
//! brings the atmosphere to the model's grid and orography, `balance` adjusts it, `surface` adds the soil, snow, ice
//! and lakes, and `files` writes the result.

mod balance;
mod external;
mod files;
pub mod hypsometry;
mod interpolation;
pub mod plan;
pub mod source;
mod surface;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Index;
use std::path::Path;

use ndarray::Array2;
use rayon::prelude::*;

use external::ExternalParameters;
use external::atlas::Atlas;
use source::DrivingModel;
use source::air::SourceAir;
use source::inventory::{Inventory, SourceSnapshot};
use source::search::source_paths;
use surface::SurfaceInterpolation;

use crate::calendar::Date;
use crate::config::prep::{PrepConfig, Times};
use crate::config::run::RunSettings;
use crate::error::RunError;
use crate::field::Real;
use crate::formats::{CheckLog, catalogue, check_line};
use crate::grid::{Geometry, Grid, GridSpec, LatLon, Terrain};
use crate::machine::check_memory;
use crate::parallel::{Decomposition, Subdomain};
use crate::thermo::exact::EARTH_RADIUS;

/// The model's top may lie this far (m) above the driving model's without a warning.
const MAX_TOP_EXTRAPOLATION: f64 = 2000.0;
/// The three-dimensional fields that are held at once, besides the tracers.
const FIELDS_HELD: usize = 12;
/// Hourly for over a century.
const MAX_BOUNDARY_FILES: i64 = 1_000_000;

/// Surface and soil fields under COSMO's names and in the model's units: a map for each level, indexed `[j, i]`.
#[derive(Default)]
struct SurfaceFields {
    by_name: BTreeMap<&'static str, Vec<Array2<f64>>>,
}

impl SurfaceFields {
    fn get(&self, name: &str) -> Option<&Array2<f64>> {
        self.by_name.get(name)?.first()
    }

    fn set(&mut self, name: &'static str, map: Array2<f64>) {
        self.by_name.insert(name, vec![map]);
    }

    /// Fills a field's missing values by a `rule`, or the whole field if it is not there.
    fn fill_gaps(&mut self, name: &'static str, rule: impl Fn((usize, usize)) -> f64) {
        let given = |at| self.get(name).map(|map| map[at]).filter(|value: &f64| !value.is_nan());
        self.set(name, Array2::from_shape_fn(self["HSURF"].dim(), |at| given(at).unwrap_or_else(|| rule(at))));
    }
}

impl Index<&str> for SurfaceFields {
    type Output = Array2<f64>;

    fn index(&self, name: &str) -> &Array2<f64> {
        &self.by_name[name][0]
    }
}

/// Writes the files that `config` asks for, one time after the other.
pub fn prepare(config: &PrepConfig) -> Result<(), RunError> {
    let (times, refused) = (&config.times, RunError::Refused);
    check_size(config).map_err(refused)?;
    let wanted: BTreeSet<_> = times.of_boundaries().chain(times.has_initial.then_some(0)).collect();
    let wanted: Vec<_> = wanted.into_iter().collect();
    let sources = source_paths(config, &wanted).map_err(refused)?;
    let mut inventory = Inventory::scan(&sources).map_err(refused)?;
    let dates = source_dates(config, &inventory, &wanted).map_err(refused)?;

    let first = inventory.at(dates[0], times.boundary_start).map_err(refused)?;
    let SetUp { source, external, grid, first_air } = set_up(config, &first).map_err(refused)?;
    drop(first);
    let (log, mut first_air) = (CheckLog::new(&config.directory, true), Some(first_air));
    let writer = files::DrivingWriter::new(config, &grid, &log, &sources).map_err(refused)?;
    for (seconds, date) in wanted.into_iter().zip(dates) {
        let snapshot = inventory.at(date, times.boundary_start).map_err(refused)?;
        let driving_air = first_air.take().map_or_else(|| source.air(&snapshot), Ok).map_err(refused)?;
        if config.source.is_checked {
            list_source(&snapshot, &source, config, &log).map_err(RunError::Failed)?;
        }
        let interpolated = interpolation::interpolate(driving_air, &source.window, &grid, &config.air);
        let air = balance::balance(interpolated, &grid, &config.air, source.is_nest());
        if air.fields().any(|field| field.values().iter().any(|x| !x.is_finite())) {
            return Err(refused(snapshot.lack("values on some of its levels under the domain")));
        }
        let mut maps = external.at(times.start.plus_seconds(seconds), &grid);
        let surface = SurfaceInterpolation {
            snapshot: &snapshot,
            source: &source,
            grid: &grid,
            air: &air,
            settings: &config.surface,
        };
        surface.add_surface_state(&mut maps).map_err(refused)?;
        if seconds == 0 && times.has_initial {
            surface.add_initial_fields(&mut maps).map_err(refused)?;
            writer.write_initial(&air, &maps).map_err(RunError::Failed)?;
        }
        if times.boundaries.is_some_and(|boundaries| seconds >= boundaries.first) {
            writer.write_boundary(seconds, &air, &maps).map_err(RunError::Failed)?;
        }
    }
    Ok(())
}

/// Refuses a domain that this machine cannot hold, and more files than any run has.
fn check_size(config: &PrepConfig) -> Result<(), String> {
    let (GridSpec { ni, nj, nk, .. }, fields) = (config.grid, FIELDS_HELD + config.air.species.len());
    check_memory([ni, nj, nk, fields, size_of::<Real>()].map(|count| count as f64).iter().product())
        .map_err(|lack| format!("a domain of {ni} x {nj} x {nk} points {lack}; shrink it"))?;
    match config.times.boundaries.map_or(0, |times| (times.last - times.first) / times.interval + 1) {
        ..=MAX_BOUNDARY_FILES => Ok(()),
        count => Err(format!("hstop and hincbound ask for {count} boundary files; the most is {MAX_BOUNDARY_FILES}")),
    }
}

/// What is derived from the driving model's first time.
struct SetUp {
    source: DrivingModel,
    external: ExternalParameters,
    grid: Grid,
    first_air: SourceAir,
}

fn set_up(config: &PrepConfig, first: &SourceSnapshot) -> Result<SetUp, String> {
    let (atlas, spec) = (Atlas::new(), config.grid);
    let (source, air) = DrivingModel::new(first, config, &atlas)?;
    let external =
        ExternalParameters::new(config, &atlas, &interpolation::source_orography(&source.ground, &source.window))?;
    let terrain = Terrain {
        orography: external.orography().clone(),
        vertical: config.vertical.clone(),
        reference: config.reference,
    };
    let geometry = Geometry { spherical: true, rotating: true, layer_mean_reference: config.air.layer_mean_reference };
    let grid = Grid::new(spec, whole(&spec), geometry, terrain).map_err(|error| error.to_string())?;
    let (top, known) = (grid.layer_height([0; 3]), air.top());
    if top > known + MAX_TOP_EXTRAPOLATION {
        log::warn!(
            "the source ends at {known:.0} m, {:.0} m below the highest layer; above it the wind stays and the air is isothermal",
            top - known
        );
    }
    Ok(SetUp { source, external, grid: grid.with_ground(&config.ground), first_air: air })
}

/// For each of the `wanted` seconds after the start, the driving model's time that is used.
fn source_dates(config: &PrepConfig, inventory: &Inventory, wanted: &[i64]) -> Result<Vec<Date>, String> {
    let (start, times) = (config.times.start, &inventory.upper_air_times);
    let (Some(first), Some(last)) = (times.first(), times.last()) else { return Err(NO_UPPER_AIR.into()) };
    let [first, last] = [first, last].map(|date| Date::new(date.parts(), start.calendar()).unwrap_or(start));
    let hold = |date: Date| if config.source.holds_last { date.min(last) } else { date };
    let dates: Vec<_> = wanted.iter().map(|&seconds| hold(start.plus_seconds(seconds))).collect();
    let hours = |later: Date, earlier: Date| later.seconds_since(earlier) as f64 / 3600.0;
    let mut faults = Vec::new();
    if dates[0] < first {
        faults.push(format!("starts at {first}, {} h too late", hours(first, dates[0])));
    }
    if dates[dates.len() - 1] > last {
        faults.push(format!("ends at {last}, {} h too early", hours(dates[dates.len() - 1], last)));
    }
    let gaps: Vec<_> =
        dates.iter().filter(|&&date| (first..=last).contains(&date) && !inventory.has_upper_air_at(date)).collect();
    if let Some(gap) = gaps.first() {
        faults.push(format!("lacks {} of the {} times in between, first {gap}", gaps.len(), dates.len()));
    }
    if faults.is_empty() {
        Ok(dates)
    } else {
        Err(format!("the source does not cover the period: it {}", faults.join(", and ")))
    }
}

const NO_UPPER_AIR: &str = "the source has no temperature on pressure or model levels";

/// Writes the extremes and means of the driving model's fields around the domain to `YUCHKDAT`, for the fields that
/// COSMO has names for.
fn list_source(
    snapshot: &SourceSnapshot,
    source: &DrivingModel,
    config: &PrepConfig,
    log: &CheckLog,
) -> Result<(), String> {
    let mut lines = String::new();
    for entry in &snapshot.entries {
        let (name, level) = (entry.quantity.name, entry.quantity.level);
        let Some(field) = catalogue::find(name) else { continue };
        let k = snapshot.levels(name).iter().position(|&other| Some(other) == level).unwrap_or(0);
        lines += &check_line(field, k, &source.window.read(entry)?);
    }
    log.append(&format!("Check the data of the source at {}", snapshot.date), Path::new("-"), &config.grid, &lines)
}

/// The run settings from which the names of files are made.
fn run_of(times: &Times) -> RunSettings {
    RunSettings::of_dates(times.start, times.boundary_start, times.long_dates)
}

/// The domain on one rank.
fn whole(spec: &GridSpec) -> Subdomain {
    Decomposition::single([spec.ni, spec.nj], 1, [false; 2]).subdomain(0)
}

/// The geographical position of a fractional column and row of a domain.
fn site_of(spec: &GridSpec, [i, j]: [f64; 2]) -> LatLon {
    spec.pole.to_geographic(spec.lat(j), spec.lon(i))
}

/// The distance (m) between a domain's rows.
fn spacing_of(spec: &GridSpec) -> f64 {
    EARTH_RADIUS * spec.dlat.to_radians()
}

/// A map whose points are computed in parallel.
fn map_of<T: Send>((nj, ni): (usize, usize), value: impl Fn((usize, usize)) -> T + Sync) -> Array2<T> {
    let values = (0..nj * ni).into_par_iter().map(|n| value((n / ni, n % ni))).collect();
    Array2::from_shape_vec((nj, ni), values).expect("there is a value for each point")
}
