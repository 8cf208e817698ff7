//! What `post`, `plot` and `diff` share: their choice of fields, levels, times and places.

use std::path::PathBuf;

use clap::Args;

use super::arguments::ThreadArguments;
use crate::config::output::InterpolationMethod;
use crate::field::keep_freed_memory;
use crate::parallel::Ranks;
use crate::post::processing::{AccumulationPeriod, LevelChoice, Processing, Region, TimeChoice, parse_duration};
use crate::post::series::Series;
use crate::post::{Station, read_stations};

pub fn start(threads: &ThreadArguments, ranks: &Ranks) {
    keep_freed_memory();
    threads.start(ranks);
}

#[derive(Args)]
#[command(next_help_heading = "Choice")]
pub struct ChoiceFlags {
    /// Only these fields, in which * stands for any letters: T_2M,Q*
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = name)]
    fields: Vec<String>,
    /// Leave out these fields
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = name)]
    exclude: Vec<String>,
    /// Model levels, pressures, heights above sea level or depths in the soil: 40,45..50,850hPa,1500m,6cm
    #[arg(long, value_name = "LEVELS", value_delimiter = ',')]
    levels: Vec<LevelChoice>,
    /// Lead times, dates, first, last, all, or ranges of them: 6h,90min,2023-01-25T12:00,0..24h/3h
    #[arg(long, value_name = "TIMES", value_delimiter = ',')]
    times: Vec<TimeChoice>,
    /// Only the part of the grid that covers these longitudes and latitudes
    #[arg(long = "box", value_name = "W,E,S,N", allow_hyphen_values = true)]
    region: Option<Region>,
}

fn name(text: &str) -> Result<String, &'static str> {
    Some(text.trim().to_owned()).filter(|name| !name.is_empty()).ok_or("a name is empty")
}

impl ChoiceFlags {
    pub fn processing(&self) -> Processing {
        Processing {
            fields: self.fields.clone(),
            excluded: self.exclude.clone(),
            levels: self.levels.clone(),
            times: self.times.clone(),
            region: self.region,
            ..Default::default()
        }
    }
}

/// For the commands that compute from a series.
#[derive(Args)]
#[command(next_help_heading = "Computation")]
pub struct SeriesFlags {
    /// Give sums and means since the previous time, or with =6h over that period
    #[arg(long, value_name = "PERIOD", num_args = 0..=1, require_equals = true, value_parser = period)]
    deaccumulate: Option<Option<i64>>,
    /// Interpolate to pressures and heights linearly, and not by splines
    #[arg(long, requires = "levels")]
    linear: bool,
    /// The file with HHL and HSURF [default: lfff00000000c or its like, beside the input]
    #[arg(long, value_name = "FILE")]
    constants: Option<PathBuf>,
    /// A list of stations, with the columns name, latitude and longitude
    #[arg(long, value_name = "FILE", group = "places")]
    stations: Option<PathBuf>,
    /// One station; it may be repeated
    #[arg(long, value_name = "LAT,LON[,NAME]", allow_hyphen_values = true, group = "places")]
    point: Vec<Station>,
}

pub fn period(text: &str) -> Result<i64, String> {
    Some(parse_duration(text)?).filter(|&seconds| seconds > 0).ok_or("the period must be positive".into())
}

impl SeriesFlags {
    pub fn processing(&self, choice: &ChoiceFlags) -> Processing {
        Processing {
            vertical: Some(if self.linear { InterpolationMethod::Linear } else { InterpolationMethod::Spline }),
            period: self
                .deaccumulate
                .map(|seconds| seconds.map_or(AccumulationPeriod::SincePrevious, AccumulationPeriod::Seconds)),
            ..choice.processing()
        }
    }

    /// The list of stations counts among the series' files, so that no output replaces it.
    pub fn open(&self, inputs: &[PathBuf]) -> Result<(Series, Vec<Station>), String> {
        let listed = self.stations.as_deref().map(read_stations).transpose()?.unwrap_or_default();
        let mut series = Series::open(inputs, self.constants.as_deref())?;
        series.paths.extend(self.stations.clone());
        Ok((series, [listed, self.point.clone()].concat()))
    }
}
