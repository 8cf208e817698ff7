//! `foehn post`: from finished files to other files.

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args, ValueEnum};

use super::arguments::ThreadArguments;
use super::console::print;
use super::tools::{ChoiceFlags, SeriesFlags, start};
use crate::error::RunError;
use crate::formats::{AtomicFile, Format};
use crate::parallel::Ranks;
use crate::post::processing::{InterpolationTarget, Processing};
use crate::post::{Conversion, destination, listing, station_table};

#[derive(Clone, Copy, ValueEnum)]
enum FormatName {
    #[value(aliases = ["grb1", "api1", "apix"])]
    Grib1,
    #[value(aliases = ["grb2", "api2"])]
    Grib2,
    #[value(aliases = ["ncdf", "nc"])]
    Netcdf,
    #[value(aliases = ["nc-4", "nc4"])]
    Netcdf4,
}

#[derive(Args)]
#[command(group = ArgGroup::new("places").multiple(true).conflicts_with_all(["regrid", "region", "format", "bits", "compress", "list"]))]
#[command(group = ArgGroup::new("result").multiple(true).required(true).args(["output", "list", "stations", "point"]))]
#[command(group = ArgGroup::new("target").multiple(true).args(["regrid", "stations", "point"]))]
pub struct PostArguments {
    /// GRIB or NetCDF files, folders of them, or run directories
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// The file to write, or a folder/ for one file for each input [default for stations: standard output]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// The format [default: by the output's extension, else the input's]
    #[arg(long)]
    format: Option<FormatName>,
    /// The bits of a value in GRIB [default: the input's, and at least 16]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=32))]
    bits: Option<u8>,
    /// CCSDS packing in GRIB2, deflation in NetCDF-4
    #[arg(long)]
    compress: bool,
    /// Show the grid, the times and the fields, and write nothing
    #[arg(long, conflicts_with_all = ["output", "format", "bits", "compress"])]
    list: bool,
    #[command(flatten)]
    threads: ThreadArguments,
    #[command(flatten)]
    choice: ChoiceFlags,
    #[command(flatten)]
    series: SeriesFlags,
    /// Move the winds from the faces to the mass points
    #[arg(long)]
    destagger: bool,
    /// Also turn them from the grid's axes to east and north
    #[arg(long)]
    turn_winds: bool,
    /// Interpolate to a geographical grid with this step in degrees; winds are turned
    #[arg(long, value_name = "DLON[,DLAT]", value_parser = steps)]
    regrid: Option<[f64; 2]>,
    /// For stations and --regrid, take the nearest point, and do not interpolate bilinearly
    #[arg(long, requires = "target")]
    nearest: bool,
}

fn steps(text: &str) -> Result<[f64; 2], String> {
    let (x, y) = text.split_once(',').unwrap_or((text, text));
    let step = |text: &str| text.trim().parse().ok().filter(|step| (1e-5..=90.0).contains(step));
    step(x).zip(step(y)).map(Into::into).ok_or("a step must be a positive number of degrees".into())
}

pub fn post(arguments: &PostArguments, ranks: &Ranks) -> Result<(), RunError> {
    start(&arguments.threads, ranks);
    let (series, stations) = arguments.series.open(&arguments.inputs)?;
    if !arguments.list {
        series.check_memory()?;
    }
    let is_file_by_file = stations.is_empty() && arguments.output.as_deref().is_some_and(destination::is_folder);
    let series = if is_file_by_file { series } else { series.without_duplicates() };
    let processing = Processing {
        destagger: arguments.destagger,
        rotates_winds: arguments.turn_winds,
        target: arguments.regrid.map(InterpolationTarget::Grid),
        nearest: arguments.nearest,
        ..arguments.series.processing(&arguments.choice)
    };
    let extension =
        arguments.output.as_ref().and_then(|path| path.extension()).map(|end| end.to_string_lossy().to_lowercase());
    if !stations.is_empty() {
        if extension.is_some_and(|end| ["nc", "gr"].iter().any(|start| end.starts_with(start))) {
            return Err(RunError::Refused(
                "series at stations are written as CSV; give --output a name that ends in .csv".into(),
            ));
        }
        arguments.output.iter().try_for_each(|path| destination::prepare(path, &series.paths))?;
        return save_table(&station_table(&series, &processing, &stations)?, arguments.output.as_deref());
    } else if extension.is_some_and(|end| end == "csv") {
        return Err(RunError::Refused("CSV is for series at stations; name them with --stations or --point".into()));
    }
    let snapshots = processing.apply(&series)?;
    let Some(output) = arguments.output.clone() else {
        print(&listing(&snapshots));
        return Ok(());
    };
    let format = arguments.format.map(|name| match name {
        FormatName::Grib1 => Format::Grib1,
        FormatName::Grib2 => Format::Grib2,
        FormatName::Netcdf => Format::NetCdf,
        FormatName::Netcdf4 => Format::NetCdf4,
    });
    Conversion { output, format, bits: arguments.bits, compress: arguments.compress }.write(&series, snapshots)
}

fn save_table(table: &str, path: Option<&Path>) -> Result<(), RunError> {
    let outcome = match path {
        Some(path) => AtomicFile::write_whole(path, table.as_bytes()),
        // A broken pipe is no error, but a full disk is.
        None => std::io::stdout()
            .write_all(table.as_bytes())
            .or_else(|error| if error.kind() == ErrorKind::BrokenPipe { Ok(()) } else { Err(error) }),
    };
    outcome.map_err(|error| {
        RunError::Failed(format!("{} cannot be written: {error}", path.unwrap_or(Path::new("the table")).display()))
    })
}
