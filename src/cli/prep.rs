//! `foehn prep`: the preprocessor, which does INT2LM's job.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use super::arguments::{NamelistArguments, ThreadArguments};
use super::case::write_namelists;
use crate::calendar::{Calendar, Date};
use crate::config::prep::PrepConfig;
use crate::error::RunError;
use crate::formats::AtomicFile;
use crate::grid::LatLon;
use crate::parallel::Ranks;
use crate::prep::plan::{ForecastRequest, plan};
use crate::prep::prepare;

/// The minimum number of points along a side, and the maximum in a domain.
const MIN_SIDE: usize = 13;
const MAX_POINTS: usize = 1 << 26;

#[derive(Args)]
pub struct PrepArguments {
    #[command(flatten)]
    namelists: NamelistArguments,
    #[command(flatten)]
    threads: ThreadArguments,
    /// The driving model's files or folders. With it, prep writes all namelists itself
    #[arg(long, value_name = "FILES", num_args = 1.., requires_all = ["center", "dx", "size"])]
    from: Vec<PathBuf>,
    /// The middle of the domain, in degrees north and east
    #[arg(long, visible_alias = "centre", value_name = "LAT,LON", requires = "from", allow_hyphen_values = true, value_parser = place)]
    center: Option<[f64; 2]>,
    /// The spacing of its points
    #[arg(long, value_name = "KM", requires = "from", value_parser = spacing)]
    dx: Option<f64>,
    /// Their number from west to east and from south to north
    #[arg(long, value_name = "NIxNJ", requires = "from", value_parser = size)]
    size: Option<[usize; 2]>,
    /// The length of the forecast [default: all that the files cover]
    #[arg(long, value_name = "H", requires = "from", value_parser = hours)]
    hours: Option<f64>,
    /// Its start [default: the files' first time]
    #[arg(long, value_name = "YYYYMMDDHH", requires = "from", value_parser = |text: &str| Date::parse(text, Calendar::Gregorian))]
    start: Option<Date>,
    /// After the files' last time, keep the boundaries as they are
    #[arg(long, requires = "from")]
    hold: bool,
    /// A finer map of heights in metres, in GRIB or NetCDF
    #[arg(long, value_name = "FILE", requires = "from")]
    terrain: Option<PathBuf>,
}

fn pair<T: std::str::FromStr>(text: &str, separators: &[char]) -> Option<[T; 2]> {
    let (first, second) = text.split_once(separators)?;
    Some([first.trim().parse().ok()?, second.trim().parse().ok()?])
}

fn place(text: &str) -> Result<[f64; 2], &'static str> {
    let found = pair(text, &[',']).filter(|[lat, lon]: &[f64; 2]| lat.abs() <= 90.0 && lon.abs() <= 360.0);
    found.ok_or("it must be a latitude from -90 to 90 and a longitude, such as 46.8,8.2")
}

fn spacing(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|km| (0.02..=200.0).contains(km)).ok_or("it must be from 0.02 to 200")
}

fn hours(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&hours| hours > 0.0 && hours <= 1e7).ok_or("it must be above 0, and 10000000 at most")
}

fn size(text: &str) -> Result<[usize; 2], String> {
    let fits = |&[ni, nj]: &[usize; 2]| ni.min(nj) >= MIN_SIDE && ni.saturating_mul(nj) <= MAX_POINTS;
    pair(text, &['x', 'X', '\u{d7}'])
        .filter(fits)
        .ok_or(format!("it must be like 120x100, with {MIN_SIDE} or more on each side and {MAX_POINTS} in all at most"))
}

pub fn prep(arguments: &PrepArguments, ranks: &Ranks) -> Result<(), RunError> {
    arguments.threads.start(ranks);
    let outcome = if ranks.is_root() { work(arguments) } else { Ok(()) };
    // All ranks end with the same exit code.
    let mut has_failed = [f64::from(matches!(outcome, Err(RunError::Failed(_))))];
    ranks.all_reduce_max(&mut has_failed);
    ranks.agree(outcome).map_err(if has_failed[0] > 0.0 { RunError::Failed } else { RunError::Refused })
}

fn work(arguments: &PrepArguments) -> Result<(), RunError> {
    let (directory, options, started) = (&arguments.namelists.directory, arguments.namelists.options(), Instant::now());
    let config = match (arguments.center, arguments.dx, arguments.size) {
        (Some([lat, lon]), Some(km), Some(size)) => {
            let PrepArguments { from, hours, start, hold, terrain, .. } = arguments;
            let (sources, terrain) = (from.clone(), terrain.clone());
            let request = ForecastRequest {
                sources,
                centre: LatLon { lat, lon },
                spacing: 1e3 * km,
                size,
                start: *start,
                hours: *hours,
                holds_boundaries: *hold,
                terrain,
            };
            let (config, files) = plan(&request, directory, &options).map_err(RunError::Refused)?;
            let files: Vec<_> = files.iter().map(|(name, text)| (*name, text.as_str())).collect();
            write_namelists(directory, &files).map_err(RunError::Refused)?;
            config
        }
        _ => PrepConfig::load(directory, &options).map_err(|problems| RunError::Refused(problems.to_string()))?,
    };
    config.warnings.iter().for_each(|warning| log::warn!("{warning}"));
    let path = directory.join("OUTPUT");
    AtomicFile::write_whole(&path, config.listing.as_bytes())
        .map_err(|error| RunError::Refused(format!("{} cannot be written: {error}", path.display())))?;
    prepare(&config)?;
    log::info!("done in {:.1} s; go on with: foehn run {}", started.elapsed().as_secs_f64(), directory.display());
    Ok(())
}
