//! The default plots: an overview of standard maps, a cross-section and a meteogram.

use super::map::{FULL_SIZE, Map};
use super::meteogram::Meteograms;
use super::section::{CrossSection, DEFAULT_TOP};
use super::{PlotFolder, Plotter, has_map};
use crate::error::RunError;
use crate::formats::Level;
use crate::post::draw::Canvas;
use crate::post::series::{LazyRecord, on_model_levels};
use crate::post::stations::{Station, place_text};

struct StandardMap {
    /// The first of these that the input has is drawn.
    names: &'static [&'static str],
    hectopascal: Option<f64>,
}

const MAPS: [StandardMap; 6] = [
    StandardMap { names: &["TOT_PREC", "PMSL"], hectopascal: None },
    StandardMap { names: &["T_2M", "T_G"], hectopascal: None },
    StandardMap { names: &["VMAX_10M", "SP_10M"], hectopascal: None },
    StandardMap { names: &["CLCT"], hectopascal: None },
    StandardMap { names: &["T"], hectopascal: Some(850.0) },
    StandardMap { names: &["SP", "T"], hectopascal: Some(500.0) },
];
/// Constant fields, which are drawn last.
const LAST_CHOICES: [&str; 5] = ["HHL", "FIS", "FC", "RLAT", "RLON"];
/// The greatest width and height (pixels) of a map on the common page.
const SMALL_SIZE: [f64; 2] = [560.0, 500.0];
/// A grid with fewer rows or columns is taken for a 2-D idealised case.
const FEWEST_POINTS: usize = 10;

/// An overview leaves out what the input does not allow, with a warning.
fn if_possible<T>(outcome: Result<T, String>) -> Option<T> {
    outcome.inspect_err(|message| log::warn!("{message}")).ok()
}

impl Plotter<'_> {
    pub(super) fn overview(&mut self, chosen: &[usize], folder: &mut PlotFolder) -> Result<(), RunError> {
        for &index in chosen {
            let (snapshot, is_2d) =
                (&self.series.snapshots[index], self.base.area.size.iter().any(|&points| points < FEWEST_POINTS));
            let has_air = on_model_levels(&snapshot.records, "W").len() > 1;
            let maps = if is_2d && has_air { Vec::new() } else { self.usual_maps(index)? };
            if maps.len() > 1 {
                folder.save(
                    &tiled(maps.iter().map(|(_, map)| map.draw(&self.base, SMALL_SIZE)).collect()),
                    "overview",
                    Some(snapshot),
                )?;
            }
            for (record, map) in maps {
                folder.save(&map.draw(&self.base, FULL_SIZE), &record.label(), Some(snapshot))?;
            }
            if let Some(canvas) = has_air.then(|| if_possible(self.usual_section(index))).flatten() {
                folder.save(&canvas, "section_W", Some(snapshot))?;
            }
        }
        if self.series.snapshots.len() > 1 {
            let place = self.base.area.site(self.base.area.size.map(|points| (points / 2) as f64));
            let (stations, mut processing) = ([Station { name: place_text(place), place }], self.processing.clone());
            processing.times.clear();
            if let Some(meteograms) = if_possible(Meteograms::new(self.series, &processing, &stations)) {
                folder.save(&meteograms.draw(&stations[0], 0), "meteogram", None)?;
            }
        }
        Ok(())
    }

    /// If the input has none of the usual fields, its first fields stand in.
    fn usual_maps(&mut self, index: usize) -> Result<Vec<(LazyRecord, Map)>, String> {
        let mut maps = Vec::new();
        for StandardMap { names, hectopascal } in MAPS {
            let level = hectopascal.map(|hectopascal| Level::Pressure(100.0 * hectopascal));
            maps.extend(names.iter().find_map(|name| if_possible(self.map(name, level, index)).flatten()));
        }
        if maps.is_empty() {
            let snapshot = self.with_overlays(&self.processing.clone(), index)?;
            let is_own = |record: &&LazyRecord| self.processing.takes(record) && has_map(record, &snapshot);
            let mut own: Vec<_> = snapshot.records.iter().filter(is_own).collect();
            own.sort_by_key(|record| LAST_CHOICES.iter().any(|name| record.is(name)));
            for record in own.into_iter().take(MAPS.len()) {
                maps.push((record.clone(), self.map_of(record, &snapshot, None)?));
            }
        }
        Ok(maps)
    }

    /// A cross-section of w through the middle, along the grid axis with the stronger mean wind in the lower
    /// troposphere.
    fn usual_section(&self, index: usize) -> Result<Canvas, String> {
        let (area, records) = (self.base.area, &self.series.snapshots[index].records);
        let strength = |name| {
            let levels = on_model_levels(records, name);
            levels.get(2 * levels.len() / 3).and_then(|level| level.values().ok()?.mean()).map_or(0.0, f64::abs)
        };
        let is_thin = area.size.map(|points| points < FEWEST_POINTS);
        let along = usize::from(is_thin[0] || (!is_thin[1] && strength("V") > strength("U")));
        let end =
            |index: usize| area.site([0, 1].map(|axis| if axis == along { index } else { area.size[axis] / 2 } as f64));
        let section = CrossSection::new(&area, [end(0), end(area.size[along] - 1)], DEFAULT_TOP)?;
        section.draw(&section.cut(self.series, index, &self.only("W", None))?, "W", &[])
    }
}

/// Tiles pages of one size in rows.
fn tiled(pages: Vec<Canvas>) -> Canvas {
    let (columns, [width, height]) = (if matches!(pages.len(), 2 | 4) { 2 } else { 3 }, pages[0].size);
    let mut tiles = Canvas::new([width * columns, height * pages.len().div_ceil(columns)].map(|pixels| pixels as f64));
    pages.iter().enumerate().for_each(|(n, page)| tiles.paste(page, [n % columns * width, n / columns * height]));
    tiles
}
