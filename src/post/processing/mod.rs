//! The post-processing of a series: the selection of fields, levels and times; derived fields; vertical interpolation;
//! de-accumulation; destaggering and rotation of winds; and cropping or regridding.
//!
//! The steps are lazy: no value is read until a record is asked for it. What is not selected therefore costs nothing,
//! and the selection can come last, after the steps have used what they need.

mod choice;
mod derived;
mod horizontal_interpolation;
mod periods;
mod vertical_interpolation;
mod winds;

use std::ops::Range;
use std::sync::Arc;

pub use choice::{LevelChoice, TimeChoice, matches_pattern, parse_duration};
pub use horizontal_interpolation::{HorizontalInterpolation, InterpolationTarget, Region, bilinear, extent};
use ndarray::s;
pub use periods::{AccumulationPeriod, is_precipitation};
pub use winds::grid_bearing;

use super::series::{LazyRecord, Series, Snapshot, on_level};
use crate::config::output::InterpolationMethod;
use crate::formats::{Area, Level};

/// The selection and the processing steps that are applied to a series. An empty list selects all.
#[derive(Clone, Default)]
pub struct Processing {
    /// Names or patterns. Only a field that is named in full is derived from others.
    pub fields: Vec<String>,
    pub excluded: Vec<String>,
    pub levels: Vec<LevelChoice>,
    pub times: Vec<TimeChoice>,
    /// The interpolation to pressure and height levels; `None` takes only levels that the files have.
    pub vertical: Option<InterpolationMethod>,
    /// The period of accumulations and means.
    pub period: Option<AccumulationPeriod>,
    pub destagger: bool,
    /// Whether vectors are rotated from the grid's axes to east and north.
    pub rotates_winds: bool,
    /// Whether a vector component without its partner is left unrotated. Otherwise it is an error.
    pub keeps_lone_components: bool,
    pub region: Option<Region>,
    pub target: Option<InterpolationTarget>,
    /// Nearest-neighbour instead of bilinear interpolation.
    pub nearest: bool,
}

/// A cache of what the processing computes once for each grid.
#[derive(Default)]
pub struct GridCache(Vec<PreparedGrid>);

struct PreparedGrid {
    area: Area,
    bearings: winds::Bearings,
    interpolation: Option<Arc<HorizontalInterpolation>>,
    window: Option<[Range<usize>; 2]>,
}

impl Processing {
    /// The selected snapshots, processed. Each field, level and time that was asked for must be in one of them.
    pub fn apply(&self, series: &Series) -> Result<Vec<Snapshot>, String> {
        let mut grids = GridCache::default();
        let snapshots = self.chosen_snapshots(series)?.into_iter().map(|index| self.process(series, index, &mut grids));
        let mut snapshots = snapshots.collect::<Result<Vec<_>, _>>()?;
        snapshots.retain(|snapshot| !snapshot.records.is_empty());
        self.check(snapshots.iter().flat_map(|snapshot| &snapshot.records))?;
        Ok(snapshots)
    }

    /// Says what was asked for and is not among `records`.
    pub fn check<'a>(&self, records: impl Iterator<Item = &'a LazyRecord> + Clone) -> Result<(), String> {
        let hint = "`foehn post --list` shows what the input has";
        if let Some(name) =
            self.fields.iter().find(|name| !records.clone().any(|record| matches_pattern(name, &record.name())))
        {
            let within = if self.levels.is_empty() && self.times.is_empty() && self.period.is_none() {
                ""
            } else {
                " for these levels and times"
            };
            return Err(format!("there is no field {name}{within}; {hint}"));
        }
        if let Some(level) = self.levels.iter().find(|level| !records.clone().any(|record| level.takes(record.level))) {
            return Err(format!("no chosen field has {level}; {hint}"));
        }
        records.clone().next().map(drop).ok_or_else(|| format!("nothing is left of the input; {hint}"))
    }

    /// The indices of the snapshots at the chosen times.
    pub fn chosen_snapshots(&self, series: &Series) -> Result<Vec<usize>, String> {
        let snapshots = &series.snapshots;
        if let Some(time) =
            self.times.iter().find(|time| !snapshots.iter().any(|snapshot| time.takes(snapshot, snapshots)))
        {
            let [first, last] = [&snapshots[0], &snapshots[snapshots.len() - 1]]
                .map(|snapshot| format!("{} ({})", snapshot.valid, super::lead_text(snapshot.lead())));
            return Err(format!("the input has no time {}; its times run from {first} to {last}", time.text));
        }
        let is_chosen =
            |&n: &usize| self.times.is_empty() || self.times.iter().any(|time| time.takes(&snapshots[n], snapshots));
        Ok((0..snapshots.len()).filter(is_chosen).collect())
    }

    /// The same, with these fields too.
    pub fn with(&self, more: &[&str]) -> Self {
        let own = if self.fields.is_empty() { vec!["*".into()] } else { self.fields.clone() };
        Self { fields: own.into_iter().chain(more.iter().map(|&name| name.into())).collect(), ..self.clone() }
    }

    fn names(&self, name: &str) -> bool {
        self.fields.iter().any(|field| field.eq_ignore_ascii_case(name))
    }

    pub fn takes(&self, record: &LazyRecord) -> bool {
        let name = record.name();
        let is_among = |patterns: &[String]| patterns.iter().any(|pattern| matches_pattern(pattern, &name));
        let mut levels = self.levels.iter().filter(|level| level.concerns(record)).peekable();
        (self.fields.is_empty() || is_among(&self.fields))
            && !is_among(&self.excluded)
            && (levels.peek().is_none() || levels.any(|level| level.takes(record.level)))
    }

    /// One snapshot, processed; it may be left with no records. `grids` must serve this processing alone.
    pub fn process(&self, series: &Series, index: usize, grids: &mut GridCache) -> Result<Snapshot, String> {
        let mut snapshot = series.snapshots[index].clone();
        for name in &self.fields {
            let derived = derived::derive(&name.to_uppercase(), series, &snapshot);
            let is_new = |record: &LazyRecord| on_level(&snapshot.records, &record.name(), record.level).is_none();
            let derived: Vec<_> = derived.into_iter().filter(is_new).collect();
            snapshot.records.extend(derived);
        }
        self.add_interpolated_levels(series, &mut snapshot);
        if let Some(period) = self.period {
            snapshot.records = snapshot
                .records
                .iter()
                .filter_map(|record| periods::for_period(period, record, series.before(index)))
                .collect();
        }
        let wants_speed_or_direction =
            winds::POLAR_NAMES.iter().any(|wind| self.names(wind.speed) || self.names(wind.direction));
        let is_rotated = self.rotates_winds || self.target.is_some();
        if is_rotated || wants_speed_or_direction || self.destagger || self.region.is_some() {
            let Some(area) = snapshot.area else {
                snapshot.records.retain(|record| self.takes(record));
                let refuse = |record: &LazyRecord| {
                    Err(format!("{} is not on a latitude-longitude grid from the south-west", record.name()))
                };
                return snapshot.records.first().map_or(Ok(()), refuse).map(|()| snapshot);
            };
            let grid = self.prepare(area, grids)?;
            let mut records = self.process_horizontally(&snapshot, grid, is_rotated);
            if wants_speed_or_direction {
                let polar = winds::speeds_and_directions(&self.process_horizontally(&snapshot, grid, true));
                let is_new = |record: &LazyRecord| {
                    self.names(&record.name()) && on_level(&snapshot.records, &record.name(), record.level).is_none()
                };
                records.extend(polar.into_iter().filter(is_new));
            }
            snapshot.records = records;
            snapshot.area = match (&grid.interpolation, &grid.window) {
                (Some(interpolation), _) => interpolation.area,
                (_, window) => Some(window.as_ref().map_or(area, |window| area.part(window))),
            };
        }
        snapshot.records.retain(|record| self.takes(record));
        // The order of the names, and within a field that of the files.
        snapshot
            .records
            .sort_by_cached_key(|record| self.fields.iter().position(|field| matches_pattern(field, &record.name())));
        Ok(snapshot)
    }

    /// Adds the fields interpolated to the selected pressure and height levels.
    fn add_interpolated_levels(&self, series: &Series, snapshot: &mut Snapshot) {
        let Some(method) = self.vertical else { return };
        for is_pressure in [true, false] {
            let mut levels = Vec::new();
            for choice in &self.levels {
                match (*choice, is_pressure) {
                    (LevelChoice::At(level @ Level::Pressure(_)), true)
                    | (LevelChoice::At(level @ Level::Altitude(_)), false)
                        if !levels.contains(&level) =>
                    {
                        levels.push(level)
                    }
                    _ => {}
                }
            }
            let Some(&first) = levels.first() else { continue };
            // The coordinates themselves are of no use there.
            let is_coordinate = |record: &LazyRecord| record.is("HHL") || (is_pressure && record.is("P"));
            let is_wanted = |record: &LazyRecord| {
                LevelChoice::At(first).concerns(record) && (!is_coordinate(record) || self.names(&record.name()))
            };
            let more = vertical_interpolation::interpolated(series, snapshot, &levels, method, is_wanted);
            snapshot.records.extend(more);
        }
    }

    fn prepare<'a>(&self, area: Area, GridCache(known): &'a mut GridCache) -> Result<&'a PreparedGrid, String> {
        if let Some(index) = known.iter().position(|grid| grid.area == area) {
            return Ok(&known[index]);
        }
        let interpolation = self
            .target
            .as_ref()
            .map(|target| HorizontalInterpolation::new(&area, target, self.region).map(Arc::new))
            .transpose()?;
        let window = self.region.filter(|_| interpolation.is_none()).map(|region| region.window(&area)).transpose()?;
        known.push(PreparedGrid { area, bearings: Default::default(), interpolation, window });
        Ok(&known[known.len() - 1])
    }

    /// The horizontal steps: destaggering, rotation, and interpolation or cropping.
    fn process_horizontally(&self, snapshot: &Snapshot, grid: &PreparedGrid, is_rotated: bool) -> Vec<LazyRecord> {
        let mut records = snapshot.records.clone();
        if is_rotated || self.destagger {
            records.iter_mut().for_each(|record| *record = winds::destaggered(snapshot, record));
        }
        if is_rotated {
            records = records
                .iter()
                .map(|record| winds::rotated(record, &records, &grid.bearings, self.keeps_lone_components))
                .collect();
        }
        for record in &mut records {
            if let Some(interpolation) = grid.interpolation.clone() {
                let (area, is_nearest) =
                    (interpolation.area, self.nearest || !horizontal_interpolation::is_continuous(&record.name()));
                *record = record
                    .map(move |level| interpolation.interpolate(&level, is_nearest))
                    .with_description(|own| own.area = area);
            } else if let Some(window) = grid.window.clone() {
                let area = record.area.map(|area| area.part(&window));
                let cut = record.map(move |level| level.slice(s![window[1].clone(), window[0].clone()]).to_owned());
                *record = cut.with_description(|own| own.area = area);
            }
        }
        records
    }
}
