//! `foehn column`: the single-column model, or an offline run of the soil or a lake.

use std::path::{Path, PathBuf};

use clap::Args;

use super::arguments::positive;
use super::offline::{OfflineArguments, OfflineRequest};
use crate::error::RunError;
use crate::input::dephy::DephyCase;
use crate::model::column::{ColumnOptions, SingleColumnModel};
use crate::model::offline;
use crate::output::make_directory;
use crate::parallel::{Ranks, set_thread_count};
use crate::post::plot_column;

#[derive(Args)]
pub struct ColumnArguments {
    /// The case: a NetCDF file in the DEPHY format, in its SCM or its DEF form; or, for a surface alone, its weather
    #[arg(value_name = "FILE")]
    case: PathBuf,
    /// Where to put column.nc and the pictures [default: the name of the case's file, without its ending, plus -column]
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Override a key of PHYCTL or TUNING, or of a lake's file, in namelist syntax: --set PHYCTL.lcape=T
    #[arg(long = "set", value_name = "GROUP.key=value")]
    sets: Vec<String>,
    /// The time step [default: 20; for a surface alone, up to 1800]
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    dt: Option<f64>,
    /// The length of the run [default: that of the case]
    #[arg(long, value_parser = positive)]
    hours: Option<f64>,
    /// The time between records [default: 900; for a surface alone, that of its weather]
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    every: Option<f64>,
    /// The thickness of the lowest layer
    #[arg(long, value_name = "METRES", value_parser = positive, default_value_t = ColumnOptions::DEFAULT.lowest_layer)]
    #[arg(conflicts_with = "surface")]
    dz: f64,
    /// The thickness of a layer over that of the one below, until they are 500 m thick
    #[arg(long, value_name = "RATIO", value_parser = positive, default_value_t = ColumnOptions::DEFAULT.stretch)]
    #[arg(conflicts_with = "surface")]
    stretch: f64,
    /// The height that the layers end below [default: 20000, or without radiation the top of a lower sounding]
    #[arg(long, value_name = "METRES", value_parser = positive, conflicts_with = "surface")]
    top: Option<f64>,
    /// The half levels themselves, above the ground: 20,50,100,...
    #[arg(long, value_name = "METRES", value_delimiter = ',', conflicts_with_all = ["dz", "stretch", "top", "surface"])]
    levels: Vec<f64>,
    #[command(flatten)]
    offline_arguments: OfflineArguments,
}

pub fn column(arguments: ColumnArguments, ranks: &Ranks) -> Result<(), RunError> {
    if ranks.count() > 1 {
        return Err(RunError::Refused("one column cannot be shared among ranks; start it without mpirun".into()));
    }
    set_thread_count(1);
    let ColumnArguments { case: path, output, sets, dt, hours, every, dz, stretch, top, levels, offline_arguments } =
        arguments;
    let duration = hours.map(|hours| 3600.0 * hours);
    if offline_arguments.is_chosen() {
        let options = offline::OfflineOptions { dt, duration, interval: every, ..Default::default() };
        return offline_arguments.run(OfflineRequest { path: &path, output, sets: &sets, options });
    }
    if path.extension().is_some_and(|ending| ["csv", "dat", "txt"].iter().any(|x| ending.eq_ignore_ascii_case(x))) {
        let advice = "for a series of weather, choose a surface such as --lake";
        return Err(RunError::Refused(format!("{} is not a NetCDF case; {advice}", path.display())));
    }
    let (dt, interval) = (dt.unwrap_or(ColumnOptions::DEFAULT.dt), every.unwrap_or(ColumnOptions::DEFAULT.interval));
    let options = ColumnOptions { sets, dt, duration, interval, levels, lowest_layer: dz, stretch, top };
    let case = DephyCase::read(&path).map_err(RunError::Refused)?;
    let column = SingleColumnModel::new(&case, &options).map_err(RunError::Refused)?;

    let folder = prepare_folder(&path, output, &["column.nc"])?;
    let result = folder.join("column.nc");
    log::info!("{}: {}", case.name, column.summary());
    let history = column.run()?;
    history.save(&result).and_then(|()| plot_column(&history, &folder)).map_err(RunError::Failed)?;
    log::info!("wrote {} and its pictures", result.display());
    Ok(())
}

/// Makes the folder for the `results` of the file `case`.
pub fn prepare_folder(case: &Path, output: Option<PathBuf>, results: &[&str]) -> Result<PathBuf, RunError> {
    let folder = output.unwrap_or_else(|| format!("{}-column", case.file_stem().unwrap_or_default().display()).into());
    let (mut results, case) = (results.iter().map(|name| folder.join(name)), case.canonicalize().ok());
    if let Some(result) = results.find(|result| case.is_some() && result.canonicalize().ok() == case) {
        return Err(RunError::Refused(format!("{} would replace the case; choose another --output", result.display())));
    }
    make_directory(&folder).map_err(RunError::Refused)?;
    Ok(folder)
}
