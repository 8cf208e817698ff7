//! The pictures of `foehn demo`, drawn from the files of its forecast.

use std::path::{Path, PathBuf};

use super::Plotter;
use super::map::{FULL_SIZE, Map};
use super::section::{CrossSection, DEFAULT_TOP};
use crate::grid::LatLon;
use crate::post::draw::{ColourScale, Palette};
use crate::post::series::Series;

/// The Gotthard pass, through which the cross-section runs.
const GOTTHARD: LatLon = LatLon { lat: 46.56, lon: 8.56 };
const WARMING: [f64; 10] = [-6.0, -4.0, -2.0, -1.0, -0.5, 0.5, 1.0, 2.0, 4.0, 6.0];
const UPDRAUGHTS: [f64; 10] = [-1.5, -1.0, -0.5, -0.25, -0.1, 0.1, 0.25, 0.5, 1.0, 1.5];

/// Draws two maps and a cross-section of the forecast `files` into `directory`.
pub fn plot_foehn(files: &[PathBuf], directory: &Path) -> Result<[PathBuf; 3], String> {
    let series = Series::open(files, None)?;
    let (mut plotter, last) = (Plotter::new(&series, &Default::default(), &[])?, series.snapshots.len() - 1);
    let [rain_path, warming_path, section_path] =
        ["precipitation.png", "warming.png", "cross-section.png"].map(|name| directory.join(name));
    let lacks = |name: &str| format!("the forecast has no {name}");

    let (_, rain) = plotter.map("TOT_PREC", None, last)?.ok_or(lacks("TOT_PREC"))?;
    rain.draw(&plotter.base, FULL_SIZE).save(&rain_path)?;

    let [before, after] =
        [0, last].map(|index| plotter.map("T_2M", None, index)?.map(|(_, map)| map).ok_or(lacks("T_2M")));
    let mut warming: Map = after?;
    warming.shaded -= &before?.shaded;
    (warming.scale, warming.unit) = (ColourScale::new(WARMING.into(), Palette::Signed), "K".into());
    warming.heading.title = "Warming at 2 m since the start".into();
    warming.draw(&plotter.base, FULL_SIZE).save(&warming_path)?;

    let area = plotter.base.area;
    let ends = [0, area.size[1] - 1].map(|j| area.site([area.position(GOTTHARD)[0], j as f64]));
    let section = CrossSection::new(&area, ends, DEFAULT_TOP)?;
    section.draw(&section.cut(&series, last, &plotter.only("W", None))?, "W", &UPDRAUGHTS)?.save(&section_path)?;
    Ok([rain_path, warming_path, section_path])
}
