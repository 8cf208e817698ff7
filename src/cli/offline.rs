//! `foehn column --soil` and `--lake`: offline runs under meteorological forcing.

use std::path::{Path, PathBuf};

use clap::Args;

use super::arguments::positive;
use super::column::prepare_folder;
use super::soil::{SoilFlags, SoilType};
use crate::calendar::Date;
use crate::error::RunError;
use crate::formats::table::parse_time;
use crate::input::met_forcing::flake::FlakeNamelist;
use crate::input::met_forcing::{ForcingSeries, RecordTiming};
use crate::model::offline::lake::OfflineLake;
use crate::model::offline::{MeasurementHeights, OfflineOptions, OfflineRun, SurfaceModel};
use crate::post::plot_site;

/// The flags that choose a surface belong to the group `surface`.
#[derive(Args)]
#[command(next_help_heading = "A surface under observed weather")]
pub struct OfflineArguments {
    /// Run a lake alone; a namelist file of FLake may describe it
    #[arg(long, value_name = "LAKE.nml", group = "surface")]
    lake: Option<Option<PathBuf>>,
    /// Run a soil of this type alone, with its plants and snow
    #[arg(long, value_name = "TYPE", group = "surface")]
    soil: Option<SoilType>,
    /// How often to run through the weather before the run that is recorded [default: 0]
    #[arg(long, value_name = "TIMES", requires = "surface")]
    spin_up: Option<u16>,
    /// The height of the wind's measurement [default: 10]
    #[arg(long, value_name = "METRES", value_parser = positive, requires = "surface")]
    wind_height: Option<f64>,
    /// The height of the temperature's and the humidity's [default: 2]
    #[arg(long, value_name = "METRES", value_parser = positive, requires = "surface")]
    air_height: Option<f64>,
    /// How far the surface lies below the place of the weather, as under a reanalysis's smooth hills
    #[arg(long, value_name = "METRES", allow_negative_numbers = true, requires = "surface")]
    #[arg(value_parser = clap::value_parser!(i16).range(-3000..=3000))]
    below: Option<i16>,
    /// The time of the first record, for a file that only numbers them [default: 2001-01-01]
    #[arg(long, value_name = "TIME", value_parser = parse_time, requires = "surface")]
    start: Option<Date>,
    #[command(flatten)]
    lake_flags: LakeFlags,
    #[command(flatten)]
    soil_flags: SoilFlags,
}

#[derive(Args)]
#[group(requires = "lake")]
#[command(next_help_heading = "A lake")]
struct LakeFlags {
    /// Its mean depth
    #[arg(long, value_name = "METRES", allow_negative_numbers = true)]
    depth: Option<f64>,
    /// Its latitude
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true)]
    latitude: Option<f64>,
    /// The extinction of sunlight in its water [default: 3]
    #[arg(long, value_name = "PER_METRE")]
    extinction: Option<f64>,
    /// The wind's way over its water [default: 10000]
    #[arg(long, value_name = "METRES")]
    fetch: Option<f64>,
    /// The temperature of its water at the start [default: 4]
    #[arg(long, value_name = "CELSIUS", allow_negative_numbers = true)]
    water_temperature: Option<f64>,
    /// Let its sediments store heat
    #[arg(long)]
    sediments: bool,
}

/// The arguments that an offline run shares with the single-column model.
pub struct OfflineRequest<'a> {
    pub path: &'a Path,
    pub output: Option<PathBuf>,
    pub sets: &'a [String],
    pub options: OfflineOptions,
}

impl OfflineArguments {
    pub fn is_chosen(&self) -> bool {
        self.lake.is_some() || self.soil.is_some()
    }

    pub fn run(&self, mut request: OfflineRequest) -> Result<(), RunError> {
        let chosen = match self.soil {
            Some(kind) => self.set_up_soil(kind, &request),
            None => self.set_up_lake(&mut request),
        };
        let (series, mut surface) = chosen.map_err(RunError::Refused)?;
        let OfflineRequest { path, output, mut options, .. } = request;
        let MeasurementHeights { wind, air } = options.heights;
        options.heights =
            MeasurementHeights { wind: self.wind_height.unwrap_or(wind), air: self.air_height.unwrap_or(air) };
        let site = OfflineRun::new(&series, options).map_err(RunError::Refused)?;
        let folder = prepare_folder(path, output, &["column.nc", "column.csv"])?;
        series.warnings.iter().for_each(|warning| log::warn!("{warning}"));
        log::info!("{}: {}", series.name, site.summary(&*surface));
        (0..self.spin_up.unwrap_or(0)).for_each(|_| site.spin_up(&mut *surface));
        let history = site.run(&mut *surface)?;
        (history.save(&folder.join("column.nc")))
            .and_then(|()| history.save_table(&folder.join("column.csv")))
            .and_then(|()| plot_site(&history, &folder))
            .map_err(RunError::Failed)?;
        log::info!("wrote column.nc, column.csv and their pictures to {}", folder.display());
        Ok(())
    }

    fn set_up_soil(
        &self,
        kind: SoilType,
        request: &OfflineRequest,
    ) -> Result<(ForcingSeries, Box<dyn SurfaceModel>), String> {
        let series = self.read_forcing(request.path, None)?;
        if !series.has_precipitation {
            return Err(format!("{} has no precipitation, which a soil needs", request.path.display()));
        }
        let site = self.soil_flags.site(kind, &series, request.sets)?;
        Ok((series, Box::new(site)))
    }

    /// `spacing` (s) is that of a file that only numbers its records.
    fn read_forcing(&self, path: &Path, spacing: Option<f64>) -> Result<ForcingSeries, String> {
        let mut series = ForcingSeries::read(path, RecordTiming { start: self.start, spacing })?;
        self.below.into_iter().for_each(|descent| series.downscale(descent.into()));
        Ok(series)
    }

    /// Also fills in the options that the lake's file has and the command line has not.
    fn set_up_lake(&self, request: &mut OfflineRequest) -> Result<(ForcingSeries, Box<dyn SurfaceModel>), String> {
        let mut keys = FlakeNamelist::read(self.lake.as_ref().and_then(Option::as_deref), request.sets)?;
        self.lake_flags.apply(&mut keys)?;
        let series = self.read_forcing(request.path, keys.get("del_time_lk"))?;
        request.options = OfflineLake::options(&keys, &series, request.options);
        Ok((series, Box::new(OfflineLake::new(&keys)?)))
    }
}

impl LakeFlags {
    fn apply(&self, keys: &mut FlakeNamelist) -> Result<(), String> {
        let one_band = self.extinction.map(|_| 1.0);
        let mut set = |key, flag, value: Option<f64>| value.map_or(Ok(()), |value| keys.set(key, flag, value));
        set("depth_w_lk", "--depth", self.depth)?;
        set("latitude_lk", "--latitude", self.latitude)?;
        set("extincoef_optic", "--extinction", self.extinction)?;
        set("nband_optic", "--extinction", one_band)?;
        set("frac_optic", "--extinction", one_band)?;
        set("fetch_lk", "--fetch", self.fetch)?;
        set("t_wml_in", "--water-temperature", self.water_temperature)?;
        set("t_bot_in", "--water-temperature", self.water_temperature)?;
        set("sediments_on", "--sediments", self.sediments.then_some(1.0))
    }
}
