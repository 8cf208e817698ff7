//! `foehn plot`: maps, vertical cross-sections and meteograms of a series.

mod base_map;
mod demo;
mod heading;
mod map;
mod meteogram;
mod outlines;
mod overview;
mod section;
mod style;

use std::path::{Path, PathBuf};

use base_map::BaseMap;
pub use demo::plot_foehn;
use map::{FULL_SIZE, Map, OVERLAYS};
use meteogram::Meteograms;
use section::{CrossSection, DEFAULT_TOP};
use style::{FieldStyle, percentile_range};

use super::destination;
use super::draw::{Canvas, ColourScale};
use super::processing::{GridCache, LevelChoice, Processing};
use super::series::{LazyRecord, Series, Snapshot, is_same_grid};
use super::stations::{Station, covered};
use crate::error::RunError;
use crate::formats::catalogue::Statistic;
use crate::formats::{Level, TimeRange};
use crate::grid::LatLon;

pub struct PlotRequest {
    pub processing: Processing,
    /// The ends of a cross-section.
    pub section: Option<[LatLon; 2]>,
    /// The top (km) of the cross-section.
    pub top: Option<f64>,
    pub stations: Vec<Station>,
    /// The contour levels of the colours, in the plotted unit. Empty for the field's usual ones.
    pub bounds: Vec<f64>,
    pub folder: PathBuf,
}

/// Where the pictures go.
struct PlotFolder<'a> {
    path: &'a Path,
    inputs: &'a [PathBuf],
    written: Vec<PathBuf>,
    report: &'a dyn Fn(&Path),
}

impl PlotFolder<'_> {
    /// As `T_850hPa_20230125T1000.png`.
    fn save(&mut self, canvas: &Canvas, name: &str, snapshot: Option<&Snapshot>) -> Result<(), RunError> {
        let mut stem: String =
            name.chars().take(60).map(|c| if c.is_alphanumeric() || ".-".contains(c) { c } else { '_' }).collect();
        if let Some(digits) = snapshot.map(|snapshot| snapshot.valid.digits()) {
            stem += &format!("_{}T{}", &digits[..8], digits[8..].strip_suffix("00").unwrap_or(&digits[8..]));
        }
        let mut paths =
            (1..).map(|n| self.path.join(if n == 1 { format!("{stem}.png") } else { format!("{stem}_{n}.png") }));
        let path = paths.find(|path| !self.written.contains(path)).expect("they never end");
        destination::prepare(&path, self.inputs)?;
        canvas.save(&path).map_err(RunError::Failed)?;
        (self.report)(&path);
        self.written.push(path);
        Ok(())
    }
}

/// `report` is called with the path of each picture once it is written.
pub fn plot(mut series: Series, request: &PlotRequest, report: &dyn Fn(&Path)) -> Result<(), RunError> {
    keep_one_run(&mut series)?;
    series.check_memory()?;
    let (PlotRequest { stations, bounds, .. }, processing) = (request, &mut request.processing.clone());
    processing.keeps_lone_components = true;
    if processing.fields.is_empty() && !processing.levels.is_empty() {
        processing.fields.push("T".into());
    }
    // The bars of a meteogram reach from one chosen time to the next.
    if !stations.is_empty() && processing.period.is_none() {
        series.snapshots =
            processing.chosen_snapshots(&series)?.into_iter().map(|index| series.snapshots[index].clone()).collect();
        processing.times.clear();
    }
    let mut folder = PlotFolder { path: &request.folder, inputs: &series.paths, written: Vec::new(), report };
    if !stations.is_empty() {
        let (inside, meteograms) = (covered(&series, stations)?, Meteograms::new(&series, processing, stations)?);
        let mut stations = stations.iter().enumerate().filter(|(n, _)| inside[*n]);
        return stations.try_for_each(|(n, station)| {
            folder.save(&meteograms.draw(station, n), &format!("meteogram_{}", station.name), None)
        });
    }
    let chosen = if processing.times.is_empty() {
        vec![series.snapshots.len() - 1]
    } else {
        processing.chosen_snapshots(&series)?
    };
    let mut plotter = Plotter::new(&series, processing, bounds)?;
    match request.section {
        Some(ends) => plotter.sections(
            &CrossSection::new(&plotter.base.area, ends, request.top.unwrap_or(DEFAULT_TOP))?,
            &chosen,
            &mut folder,
        )?,
        None if processing.fields.is_empty() => plotter.overview(&chosen, &mut folder)?,
        None => plotter.maps(&chosen, &mut folder)?,
    }
    if folder.written.is_empty() { Err(RunError::Refused("there is nothing to draw".into())) } else { Ok(()) }
}

/// Keeps the grid and the ensemble member of the snapshot with the most records, and for each time the latest run.
fn keep_one_run(series: &mut Series) -> Result<(), String> {
    let (before, snapshots) = (series.snapshots.len(), &mut series.snapshots);
    let fullest =
        snapshots.iter().rev().filter(|snapshot| snapshot.area.is_some()).max_by_key(|snapshot| snapshot.records.len());
    let &Snapshot { area, member, .. } =
        fullest.ok_or("no field is on a latitude-longitude grid from the south-west")?;
    snapshots.retain(|snapshot| snapshot.member == member && is_same_grid(snapshot.area, area));
    snapshots.reverse();
    snapshots.dedup_by_key(|snapshot| snapshot.valid);
    snapshots.reverse();
    if snapshots.len() < before {
        log::warn!(
            "the input has several grids, members or runs, and only one is drawn; name its files to draw another"
        );
    }
    Ok(())
}

/// Of the model's levels, only the lowest above the ground gets a map unless others are asked for.
fn has_map(record: &LazyRecord, snapshot: &Snapshot) -> bool {
    let gap = match record.level {
        Level::Layer(_) => 0,
        Level::HalfLevel(_) if record.is("HHL") => 0,
        Level::HalfLevel(_) => 1,
        _ => return true,
    };
    let name = record.name();
    let column = snapshot
        .records
        .iter()
        .filter(|other| other.is(&name) && matches!(other.level, Level::Layer(_) | Level::HalfLevel(_)));
    let mut numbers: Vec<_> = column.map(|other| other.level.coordinate()).collect();
    numbers.sort_by(f64::total_cmp);
    record.level.coordinate() == numbers[(numbers.len() - 1).saturating_sub(gap)]
}

struct Plotter<'a> {
    series: &'a Series,
    /// The user's, with winds rotated to east and north.
    processing: Processing,
    bounds: &'a [f64],
    grids: GridCache,
    base: BaseMap,
}

impl<'a> Plotter<'a> {
    fn new(series: &'a Series, processing: &Processing, bounds: &'a [f64]) -> Result<Self, String> {
        let (processing, mut grids) = (Processing { rotates_winds: true, ..processing.clone() }, GridCache::default());
        let ground =
            Processing { fields: vec!["HSURF".into(), "FR_LAND".into()], excluded: Vec::new(), ..processing.clone() };
        let snapshot = ground.process(series, 0, &mut grids)?;
        let [ground, land] = ["HSURF", "FR_LAND"].map(|name| snapshot.find(name).map(LazyRecord::values).transpose());
        let base =
            BaseMap::new(snapshot.area.ok_or("the fields are not on a latitude-longitude grid")?, ground?, land?);
        Ok(Self { series, processing, bounds, grids, base })
    }

    /// The processing of one field.
    fn only(&self, name: &str, level: Option<Level>) -> Processing {
        Processing {
            fields: vec![name.into()],
            levels: level.map(LevelChoice::At).into_iter().collect(),
            ..self.processing.clone()
        }
    }

    fn with_overlays(&mut self, processing: &Processing, index: usize) -> Result<Snapshot, String> {
        processing.with(&OVERLAYS).process(self.series, index, &mut self.grids)
    }

    /// `None` if snapshot `index` cannot give the field, or if it is a statistic over an empty period.
    fn map(&mut self, name: &str, level: Option<Level>, index: usize) -> Result<Option<(LazyRecord, Map)>, String> {
        let snapshot = self.with_overlays(&self.only(name, level), index)?;
        let has_empty_period =
            |record: &LazyRecord| record.time.statistic != Statistic::Instant && record.time.range == TimeRange::ZERO;
        let record = snapshot.find(name).filter(|record| !has_empty_period(record));
        record.map(|record| Ok((record.clone(), self.map_of(record, &snapshot, None)?))).transpose()
    }

    /// Without a `scale`, its own values give one.
    fn map_of(&self, record: &LazyRecord, snapshot: &Snapshot, scale: Option<ColourScale>) -> Result<Map, String> {
        let style = FieldStyle::of(record);
        let shaded = style.shown(record)?;
        let scale = scale.unwrap_or_else(|| style.scale(percentile_range([&shaded]), self.bounds));
        Ok(Map::new(record, shaded, scale, snapshot))
    }

    /// A field has the same colours at all times: those that suit the first, the middle and the last.
    fn maps(&mut self, chosen: &[usize], folder: &mut PlotFolder) -> Result<(), RunError> {
        let processing = self.processing.clone();
        let snapshots =
            chosen.iter().map(|&index| self.with_overlays(&processing, index)).collect::<Result<Vec<_>, _>>()?;
        processing
            .check(snapshots.iter().flat_map(|snapshot| &snapshot.records).filter(|record| processing.takes(record)))?;
        let mut samples =
            if snapshots.len() > 1 { vec![0, snapshots.len() / 2, snapshots.len() - 1] } else { Vec::new() };
        samples.dedup();
        let samples: Vec<_> = samples.into_iter().map(|n| snapshots[n].clone()).collect();
        let mut scales: Vec<(LazyRecord, ColourScale)> = Vec::new();
        for snapshot in snapshots {
            for record in snapshot.records.iter().filter(|record| {
                processing.takes(record) && (!processing.levels.is_empty() || has_map(record, &snapshot))
            }) {
                let (style, same_field) = (
                    FieldStyle::of(record),
                    samples
                        .iter()
                        .flat_map(|snapshot| &snapshot.records)
                        .filter(|other| other.is_same_field_and_level(record)),
                );
                if same_field.clone().next().is_some()
                    && !scales.iter().any(|(known, _)| known.is_same_field_and_level(record))
                {
                    let levels = same_field.map(|other| style.shown(other)).collect::<Result<Vec<_>, _>>()?;
                    scales.push((record.clone(), style.scale(percentile_range(&levels), self.bounds)));
                }
                let scale = scales
                    .iter()
                    .find(|(known, _)| known.is_same_field_and_level(record))
                    .map(|(_, scale)| scale.clone());
                folder.save(
                    &self.map_of(record, &snapshot, scale)?.draw(&self.base, FULL_SIZE),
                    &record.label(),
                    Some(&snapshot),
                )?;
            }
        }
        Ok(())
    }

    fn sections(&self, section: &CrossSection, chosen: &[usize], folder: &mut PlotFolder) -> Result<(), RunError> {
        let processing = if self.processing.fields.is_empty() { self.only("W", None) } else { self.processing.clone() };
        for &index in chosen {
            let snapshot = section.cut(self.series, index, &processing)?;
            let own = snapshot.records.iter().filter(|record| processing.takes(record));
            processing.check(own.clone())?;
            let mut names: Vec<_> = own.map(|record| record.name()).collect();
            names.dedup();
            for name in names {
                folder.save(
                    &section.draw(&snapshot, &name, self.bounds)?,
                    &format!("section_{name}"),
                    Some(&snapshot),
                )?;
            }
        }
        Ok(())
    }
}
