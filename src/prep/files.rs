//! Writes the initial file (`laf*`) and the lateral boundary files (`lbf*`), with their ready files.

use std::path::PathBuf;

use super::source::inventory::files_in;
use super::{SurfaceFields, run_of};
use crate::config::file_names;
use crate::config::input::TimeStamp;
use crate::config::prep::PrepConfig;
use crate::formats::{AtomicFile, CheckLog, Time, catalogue};
use crate::grid::Grid;
use crate::output::{DrivingFiles, DrivingFormat, Values, air_values, make_directory};
use crate::state::Atmosphere;

/// The surface and soil fields, by the files that have them.
const EXTERNAL: &str = "HSURF FR_LAND Z0 SOILTYP";
const SEASONAL: &str = "PLCOV LAI ROOTDP VIO3 HMO3";
const SURFACE_STATE: &str = "T_S T_SNOW QV_S W_SNOW";
const INITIAL_ONLY: &str = "W_I T_SO W_SO FRESHSNW";

pub struct DrivingWriter<'a> {
    config: &'a PrepConfig,
    grid: &'a Grid,
    files: DrivingFiles<'a>,
    /// The canonical paths of the driving model's files, which must not be overwritten.
    sources: Vec<PathBuf>,
}

impl<'a> DrivingWriter<'a> {
    pub fn new(config: &'a PrepConfig, grid: &'a Grid, log: &CheckLog, sources: &[PathBuf]) -> Result<Self, String> {
        let settings = &config.files;
        settings.ready_directory.iter().chain([&settings.directory]).try_for_each(|folder| make_directory(folder))?;
        let log = if settings.is_checked { log.clone() } else { CheckLog::default() };
        let style = DrivingFormat {
            origin: settings.origin,
            new_layout: settings.new_layout,
            encoding: settings.encoding.clone(),
            bits: settings.bits,
        };
        let sources: Vec<_> = sources.iter().map(|listed| files_in(listed)).collect::<Result<_, _>>()?;
        let sources = sources.concat().iter().filter_map(|path| path.canonicalize().ok()).collect();
        Ok(Self { config, grid, sources, files: DrivingFiles::new(run_of(&config.times), style, log, grid) })
    }

    pub fn write_initial(&self, air: &Atmosphere, maps: &SurfaceFields) -> Result<(), String> {
        let (surface, run) = (&self.config.surface, run_of(&self.config.times));
        let optional = [
            (surface.with_snow_density, "RHO_SNOW"),
            (surface.with_ice, "H_ICE T_ICE"),
            (surface.with_lakes, "T_MNW_LK T_WML_LK T_BOT_LK H_ML_LK C_T_LK"),
        ];
        let lists = [EXTERNAL, SEASONAL, SURFACE_STATE, INITIAL_ONLY]
            .into_iter()
            .chain(optional.into_iter().filter_map(|(is_on, list)| is_on.then_some(list)));
        let mut fields = self.fields(air, maps, lists.chain(self.config.external.requested_fields.iter().copied()));
        for (_, values) in fields.iter_mut().filter(|(field, _)| field.name == "W" && !self.config.air.initial_has_w) {
            *values = Box::new(|_| 0.0);
        }
        let initial_process = self.config.files.initial_process;
        self.write(
            file_names::analysis(&run, 0),
            file_names::analysis_ready(&run, 0),
            initial_process,
            Time::instant(run.start, 0),
            fields,
        )
    }

    pub fn write_boundary(&self, seconds: i64, air: &Atmosphere, maps: &SurfaceFields) -> Result<(), String> {
        let (files, run) = (&self.config.files, run_of(&self.config.times));
        let changing = self
            .config
            .external
            .requested_fields
            .iter()
            .copied()
            .filter(|name| name.starts_with("AER") || *name == "ALB_DIF");
        let mut fields =
            self.fields(air, maps, changing.chain([SEASONAL]).filter(|_| files.is_climate).chain([SURFACE_STATE]));
        fields.retain(|(field, _)| field.name != "W" || self.config.air.boundaries_have_w);
        let name = format!("lbf{}", file_names::driving_stamp(&run, files.stamp, seconds));
        let ready = format!("LMB_{}", &file_names::driving_stamp(&run, TimeStamp::Forecast, seconds)[1..]);
        let time = Time::instant(run.boundary_start, run.start.seconds_since(run.boundary_start) + seconds);
        self.write(name, ready, files.boundary_process, time, fields)
    }

    fn fields<'b>(
        &'b self,
        air: &'b Atmosphere,
        maps: &'b SurfaceFields,
        lists: impl Iterator<Item = &'static str>,
    ) -> Vec<(&'static catalogue::FieldInfo, Values<'b>)> {
        let of_map = |name| {
            let levels = &maps.by_name[name];
            (catalogue::named(name), Box::new(|[j, k, i]: [usize; 3]| levels[k][[j, i]]) as Values)
        };
        lists.flat_map(|list| list.split(' ')).map(of_map).chain(air_values(self.grid, air)).collect()
    }

    /// `process` is GRIB's generating process identifier.
    fn write(
        &self,
        name: String,
        ready: String,
        process: u8,
        time: Time,
        fields: Vec<(&'static catalogue::FieldInfo, Values)>,
    ) -> Result<(), String> {
        let settings = &self.config.files;
        let path = settings.directory.join(name + settings.encoding.format.extension());
        if path.canonicalize().is_ok_and(|path| self.sources.contains(&path)) {
            return Err(format!("{} is a source, and will not be replaced; choose another ylm_cat", path.display()));
        }
        self.files.write(&path, process, time, fields, self.config.external.horizon_sectors.unwrap_or(0))?;
        log::info!("wrote {}", path.display());
        let Some(path) = settings.ready_directory.as_ref().map(|folder| folder.join(ready)) else { return Ok(()) };
        AtomicFile::write_whole(&path, &[]).map_err(|error| format!("{} cannot be written: {error}", path.display()))
    }
}
