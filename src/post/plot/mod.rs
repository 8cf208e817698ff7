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
use super::recipe::{Grids, LevelChoice, Recipe};
use super::series::{Frame, Series, Slice, is_same_grid};
use super::stations::{Station, covered};
use crate::error::RunError;
use crate::formats::catalogue::Statistic;
use crate::formats::{Level, TimeRange};
use crate::grid::LatLon;

pub struct PlotRequest {
    pub recipe: Recipe,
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
    fn save(&mut self, canvas: &Canvas, name: &str, frame: Option<&Frame>) -> Result<(), RunError> {
        let mut stem: String =
            name.chars().take(60).map(|c| if c.is_alphanumeric() || ".-".contains(c) { c } else { '_' }).collect();
        if let Some(digits) = frame.map(|frame| frame.valid.digits()) {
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
    let (PlotRequest { stations, bounds, .. }, recipe) = (request, &mut request.recipe.clone());
    recipe.keeps_lone_components = true;
    if recipe.fields.is_empty() && !recipe.levels.is_empty() {
        recipe.fields.push("T".into());
    }
    // The bars of a meteogram reach from one chosen time to the next.
    if !stations.is_empty() && recipe.period.is_none() {
        series.frames = recipe.chosen_frames(&series)?.into_iter().map(|index| series.frames[index].clone()).collect();
        recipe.times.clear();
    }
    let mut folder = PlotFolder { path: &request.folder, inputs: &series.paths, written: Vec::new(), report };
    if !stations.is_empty() {
        let (inside, meteograms) = (covered(&series, stations)?, Meteograms::new(&series, recipe, stations)?);
        let mut stations = stations.iter().enumerate().filter(|(n, _)| inside[*n]);
        return stations.try_for_each(|(n, station)| {
            folder.save(&meteograms.draw(station, n), &format!("meteogram_{}", station.name), None)
        });
    }
    let chosen = if recipe.times.is_empty() { vec![series.frames.len() - 1] } else { recipe.chosen_frames(&series)? };
    let mut plotter = Plotter::new(&series, recipe, bounds)?;
    match request.section {
        Some(ends) => plotter.sections(
            &CrossSection::new(&plotter.base.area, ends, request.top.unwrap_or(DEFAULT_TOP))?,
            &chosen,
            &mut folder,
        )?,
        None if recipe.fields.is_empty() => plotter.overview(&chosen, &mut folder)?,
        None => plotter.maps(&chosen, &mut folder)?,
    }
    if folder.written.is_empty() { Err(RunError::Refused("there is nothing to draw".into())) } else { Ok(()) }
}

/// Keeps the grid and the ensemble member of the frame with the most slices, and for each time the latest run.
fn keep_one_run(series: &mut Series) -> Result<(), String> {
    let (before, frames) = (series.frames.len(), &mut series.frames);
    let fullest = frames.iter().rev().filter(|frame| frame.area.is_some()).max_by_key(|frame| frame.slices.len());
    let &Frame { area, member, .. } = fullest.ok_or("no field is on a latitude-longitude grid from the south-west")?;
    frames.retain(|frame| frame.member == member && is_same_grid(frame.area, area));
    frames.reverse();
    frames.dedup_by_key(|frame| frame.valid);
    frames.reverse();
    if frames.len() < before {
        log::warn!(
            "the input has several grids, members or runs, and only one is drawn; name its files to draw another"
        );
    }
    Ok(())
}

/// Of the model's levels, only the lowest above the ground gets a map unless others are asked for.
fn has_map(slice: &Slice, frame: &Frame) -> bool {
    let gap = match slice.level {
        Level::Layer(_) => 0,
        Level::HalfLevel(_) if slice.is("HHL") => 0,
        Level::HalfLevel(_) => 1,
        _ => return true,
    };
    let name = slice.name();
    let column = frame
        .slices
        .iter()
        .filter(|other| other.is(&name) && matches!(other.level, Level::Layer(_) | Level::HalfLevel(_)));
    let mut numbers: Vec<_> = column.map(|other| other.level.coordinate()).collect();
    numbers.sort_by(f64::total_cmp);
    slice.level.coordinate() == numbers[(numbers.len() - 1).saturating_sub(gap)]
}

struct Plotter<'a> {
    series: &'a Series,
    /// The user's, with winds rotated to east and north.
    recipe: Recipe,
    bounds: &'a [f64],
    grids: Grids,
    base: BaseMap,
}

impl<'a> Plotter<'a> {
    fn new(series: &'a Series, recipe: &Recipe, bounds: &'a [f64]) -> Result<Self, String> {
        let (recipe, mut grids) = (Recipe { rotates_winds: true, ..recipe.clone() }, Grids::default());
        let ground = Recipe { fields: vec!["HSURF".into(), "FR_LAND".into()], excluded: Vec::new(), ..recipe.clone() };
        let frame = ground.frame(series, 0, &mut grids)?;
        let [ground, land] = ["HSURF", "FR_LAND"].map(|name| frame.find(name).map(Slice::values).transpose());
        let base = BaseMap::new(frame.area.ok_or("the fields are not on a latitude-longitude grid")?, ground?, land?);
        Ok(Self { series, recipe, bounds, grids, base })
    }

    /// The recipe for one field.
    fn only(&self, name: &str, level: Option<Level>) -> Recipe {
        Recipe {
            fields: vec![name.into()],
            levels: level.map(LevelChoice::At).into_iter().collect(),
            ..self.recipe.clone()
        }
    }

    fn with_overlays(&mut self, recipe: &Recipe, index: usize) -> Result<Frame, String> {
        recipe.with(&OVERLAYS).frame(self.series, index, &mut self.grids)
    }

    /// `None` if frame `index` cannot give the field, or if it is a statistic over an empty period.
    fn map(&mut self, name: &str, level: Option<Level>, index: usize) -> Result<Option<(Slice, Map)>, String> {
        let frame = self.with_overlays(&self.only(name, level), index)?;
        let has_empty_period =
            |slice: &Slice| slice.time.statistic != Statistic::Instant && slice.time.range == TimeRange::ZERO;
        let slice = frame.find(name).filter(|slice| !has_empty_period(slice));
        slice.map(|slice| Ok((slice.clone(), self.map_of(slice, &frame, None)?))).transpose()
    }

    /// Without a `scale`, its own values give one.
    fn map_of(&self, slice: &Slice, frame: &Frame, scale: Option<ColourScale>) -> Result<Map, String> {
        let style = FieldStyle::of(slice);
        let shaded = style.shown(slice)?;
        let scale = scale.unwrap_or_else(|| style.scale(percentile_range([&shaded]), self.bounds));
        Ok(Map::new(slice, shaded, scale, frame))
    }

    /// A field has the same colours at all times: those that suit the first, the middle and the last.
    fn maps(&mut self, chosen: &[usize], folder: &mut PlotFolder) -> Result<(), RunError> {
        let recipe = self.recipe.clone();
        let frames = chosen.iter().map(|&index| self.with_overlays(&recipe, index)).collect::<Result<Vec<_>, _>>()?;
        recipe.check(frames.iter().flat_map(|frame| &frame.slices).filter(|slice| recipe.takes(slice)))?;
        let mut samples = if frames.len() > 1 { vec![0, frames.len() / 2, frames.len() - 1] } else { Vec::new() };
        samples.dedup();
        let samples: Vec<_> = samples.into_iter().map(|n| frames[n].clone()).collect();
        let mut scales: Vec<(Slice, ColourScale)> = Vec::new();
        for frame in frames {
            for slice in frame
                .slices
                .iter()
                .filter(|slice| recipe.takes(slice) && (!recipe.levels.is_empty() || has_map(slice, &frame)))
            {
                let (style, same_field) = (
                    FieldStyle::of(slice),
                    samples.iter().flat_map(|frame| &frame.slices).filter(|other| other.is_like(slice)),
                );
                if same_field.clone().next().is_some() && !scales.iter().any(|(known, _)| known.is_like(slice)) {
                    let levels = same_field.map(|other| style.shown(other)).collect::<Result<Vec<_>, _>>()?;
                    scales.push((slice.clone(), style.scale(percentile_range(&levels), self.bounds)));
                }
                let scale = scales.iter().find(|(known, _)| known.is_like(slice)).map(|(_, scale)| scale.clone());
                folder.save(
                    &self.map_of(slice, &frame, scale)?.draw(&self.base, FULL_SIZE),
                    &slice.label(),
                    Some(&frame),
                )?;
            }
        }
        Ok(())
    }

    fn sections(&self, section: &CrossSection, chosen: &[usize], folder: &mut PlotFolder) -> Result<(), RunError> {
        let recipe = if self.recipe.fields.is_empty() { self.only("W", None) } else { self.recipe.clone() };
        for &index in chosen {
            let frame = section.cut(self.series, index, &recipe)?;
            let own = frame.slices.iter().filter(|slice| recipe.takes(slice));
            recipe.check(own.clone())?;
            let mut names: Vec<_> = own.map(|slice| slice.name()).collect();
            names.dedup();
            for name in names {
                folder.save(&section.draw(&frame, &name, self.bounds)?, &format!("section_{name}"), Some(&frame))?;
            }
        }
        Ok(())
    }
}
