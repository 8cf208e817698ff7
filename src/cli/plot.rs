//! `foehn plot`: pictures of finished files.

use std::path::PathBuf;

use clap::{ArgGroup, Args};

use super::arguments::{ThreadArguments, positive};
use super::console::print;
use super::tools::{ChoiceFlags, SeriesFlags, start};
use crate::error::RunError;
use crate::formats::feedback::Feedback;
use crate::grid::LatLon;
use crate::parallel::Ranks;
use crate::post::{self, PlotRequest, Station};

#[derive(Args)]
#[command(group = ArgGroup::new("places").multiple(true).conflicts_with_all(["section", "region", "bounds"]))]
#[command(group = ArgGroup::new("subject").multiple(true).args(["fields", "levels", "section"]))]
pub struct PlotArguments {
    /// GRIB or NetCDF files, folders of them, run directories, or feedback files fof_*
    #[arg(value_name = "INPUT", default_value = ".")]
    inputs: Vec<PathBuf>,
    /// The folder for the pictures
    #[arg(short, long, value_name = "DIR", default_value = "plots")]
    output: PathBuf,
    /// Draw a cross-section between two places, and no maps
    #[arg(long, value_name = "LAT,LON,LAT,LON", allow_hyphen_values = true, value_parser = ends)]
    #[arg(conflicts_with_all = ["levels", "region", "deaccumulate"])]
    section: Option<[LatLon; 2]>,
    /// The top of the cross-section [default: 12]
    #[arg(long, value_name = "KM", requires = "section", value_parser = positive)]
    top: Option<f64>,
    /// The rising values at which the colour changes, in the unit that is shown
    #[arg(long, value_name = "VALUES", value_delimiter = ',', allow_hyphen_values = true, requires = "subject")]
    bounds: Vec<f64>,
    #[command(flatten)]
    threads: ThreadArguments,
    #[command(flatten)]
    choice: ChoiceFlags,
    #[command(flatten)]
    series: SeriesFlags,
}

fn ends(text: &str) -> Result<[LatLon; 2], String> {
    let parts: Vec<_> = text.split(',').collect();
    let end = |n: usize| parts[n..n + 2].join(",").parse().map(|station: Station| station.place);
    if parts.len() == 4 {
        Ok([end(0)?, end(2)?])
    } else {
        Err("it must be the latitude and longitude of each end".into())
    }
}

pub fn plot(arguments: PlotArguments, ranks: &Ranks) -> Result<(), RunError> {
    let PlotArguments { inputs, output, section, top, bounds, threads, choice, series } = arguments;
    if !bounds.iter().all(|bound| bound.is_finite()) || !bounds.is_sorted_by(|a, b| a < b) {
        return Err(RunError::Refused("--bounds must be numbers that rise".into()));
    }
    let (feedback, inputs): (Vec<_>, Vec<_>) = inputs.into_iter().partition(|path| Feedback::is_named(path));
    for path in feedback {
        post::plot_feedback(&path, &output)?.iter().for_each(|picture| print(&picture.display().to_string()));
    }
    if inputs.is_empty() {
        return Ok(());
    }
    start(&threads, ranks);
    let (processing, (series, stations)) = (series.processing(&choice), series.open(&inputs)?);
    let request = PlotRequest { processing, section, top, stations, bounds, folder: output };
    post::plot(series.without_duplicates(), &request, &|path| print(&path.display().to_string()))
}
