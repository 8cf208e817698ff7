//! GRIBIN: the initial and boundary files.

use std::path::{Path, PathBuf};

use super::run::{HOUR, RunSettings};
use super::values::{GroupValues, Values};
use crate::formats::Format;
use crate::state::{InFiles, Species};

#[derive(Clone, Debug, PartialEq)]
pub struct InputSettings {
    /// `yform_read`. It only sets the extension of the file names; the format is detected from the content.
    pub format: Format,
    pub initial: InputFiles,
    pub boundary: InputFiles,
    /// `hincbound` or `nincbound`, in seconds.
    pub boundary_interval: f64,
    /// `ytunitbd`.
    pub boundary_stamp: TimeStamp,
    /// `lbdana`: the boundary files are analyses, named by their date.
    pub boundary_analyses: bool,
    /// `lan_*`: the fields for which the analysed record (time range indicator 0) takes precedence over that of the
    /// assimilation cycle (13), where the initial file has both.
    pub analysed_fields: Vec<&'static str>,
    /// `lana_rho_snow`.
    pub snow_density: bool,
    pub surface_update: SurfaceUpdate,
    /// `ydirhhl` and `ynamhhl`: the file with `HHL`, if it is not the initial file.
    pub heights_file: Option<PathBuf>,
    /// `None` without `lbd_frame`.
    pub frame: Option<BoundaryFrame>,
    /// `None` without `ytrans_in`.
    pub ready: Option<ReadyFiles>,
}

/// Which surface fields the boundary files update.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SurfaceUpdate {
    Never,
    /// `lbdsst`: the sea surface temperature.
    SeaSurfaceTemperature,
    /// `lbdclim`: the sea surface temperature, the vegetation, the ozone, and any maps of albedo and aerosol.
    ClimateMode,
}

/// A boundary frame: the points at which boundary files must have values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BoundaryFrame {
    /// `npstrframe`: the points from the edge, which include the boundary lines and their faces.
    pub width: usize,
    /// `ilevbotnoframe`: the number of top layers that are complete, for the Rayleigh damping.
    pub full_layers: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ReadyFiles {
    /// `ytrans_in`, joined to the run directory.
    pub directory: PathBuf,
    /// `nincwait`, `nmaxwait`, in seconds.
    pub poll_interval: u64,
    pub max_wait: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct InputFiles {
    /// `ydirini` or `ydirbd`, joined to the run directory.
    pub directory: PathBuf,
    /// `lchkini`, `lchkbd`: the fields are listed in `YUCHKDAT`.
    pub check: bool,
    /// The tracers that the files hold, by `lana_qi`, `llb_qr_qs` and their kin.
    species: Vec<Species>,
}

impl InputFiles {
    /// Those of the `carried` tracers that the files hold.
    pub fn held(&self, carried: &[Species]) -> Vec<Species> {
        carried.iter().copied().filter(|species| self.species.contains(species)).collect()
    }
}

/// How a file's name gives its time; guide section 6.2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeStamp {
    /// `'t'`: the number of time steps.
    Steps,
    /// `'f'`: the forecast range as ddhhmmss.
    Forecast,
    /// `'c'`: the forecast range as yyydddhh.
    Climate,
    /// `'d'`: the date.
    Date,
}

impl TimeStamp {
    pub(super) fn read(keys: GroupValues, key: &str) -> Self {
        match keys.option(key).as_str() {
            "T" => Self::Steps,
            "C" => Self::Climate,
            "D" => Self::Date,
            _ => Self::Forecast,
        }
    }
}

pub(super) fn read_format(keys: GroupValues, key: &str) -> Format {
    match keys.option(key).as_str() {
        "API2" => Format::Grib2,
        "NCDF" => Format::NetCdf,
        "NC-4" => Format::NetCdf4,
        _ => Format::Grib1,
    }
}

/// The path in `key`, joined to `directory`; `None` if it is blank.
pub(super) fn optional_path(keys: GroupValues, key: &str, directory: &Path) -> Option<PathBuf> {
    Some(keys.get::<String>(key)).filter(|path| !path.is_empty()).map(|path| directory.join(path))
}

/// The switches that prefer an analysis, with their fields.
const ANALYSED_FIELDS: [(&str, &str); 14] = [
    ("lan_t_s", "T_S"),
    ("lan_t_so0", "T_SO"),
    ("lan_t_snow", "T_SNOW"),
    ("lan_t_cl", "T_CL"),
    ("lan_w_snow", "W_SNOW"),
    ("lan_w_i", "W_I"),
    ("lan_w_so", "W_SO"),
    ("lan_w_cl", "W_CL"),
    ("lan_vio3", "VIO3"),
    ("lan_hmo3", "HMO3"),
    ("lan_plcov", "PLCOV"),
    ("lan_lai", "LAI"),
    ("lan_rootdp", "ROOTDP"),
    ("lan_rho_snow", "RHO_SNOW"),
];

impl InputSettings {
    pub(super) fn read(values: &Values, run: &RunSettings, run_directory: &Path) -> Self {
        let [keys, control] = ["GRIBIN", "IOCTL"].map(|name| values.group(name));
        let (poll_interval, max_wait) = (control.get("nincwait"), control.get("nmaxwait"));
        let heights_directory = run_directory.join(keys.get::<String>("ydirhhl"));
        let files = |directory, check, prefix: &str| {
            let is_held = |species: &Species| match species.properties().in_files {
                InFiles::Always => true,
                InFiles::WithSwitch(suffix) => keys.get(&format!("{prefix}_{suffix}")),
                InFiles::Never => false,
            };
            InputFiles {
                directory: run_directory.join(keys.get::<String>(directory)),
                check: keys.get(check),
                species: Species::all().filter(is_held).collect(),
            }
        };
        let boundary_interval = match keys.first_given(&["hincbound", "nincbound"]) {
            Some("nincbound") => keys.get::<f64>("nincbound") * run.dt,
            _ => keys.get::<f64>("hincbound") * HOUR,
        };
        if boundary_interval < run.dt {
            keys.refuse("hincbound", "is shorter than a time step");
        }
        Self {
            format: read_format(control, "yform_read"),
            surface_update: match (control.get("lbdclim"), control.get("lbdsst")) {
                (true, _) => SurfaceUpdate::ClimateMode,
                (false, true) => SurfaceUpdate::SeaSurfaceTemperature,
                (false, false) => SurfaceUpdate::Never,
            },
            heights_file: optional_path(keys, "ynamhhl", &heights_directory),
            frame: keys.when("lbd_frame", || BoundaryFrame {
                width: keys.get::<usize>("npstrframe").max(run.boundary_lines + 1),
                full_layers: keys.get("ilevbotnoframe"),
            }),
            ready: optional_path(control, "ytrans_in", run_directory).map(|directory| ReadyFiles {
                directory,
                poll_interval,
                max_wait,
            }),
            initial: files("ydirini", "lchkini", "lana"),
            boundary: files("ydirbd", "lchkbd", "llb"),
            boundary_interval,
            boundary_stamp: TimeStamp::read(keys, "ytunitbd"),
            boundary_analyses: keys.get("lbdana"),
            snow_density: keys.get("lana_rho_snow"),
            analysed_fields: ANALYSED_FIELDS.iter().filter_map(|&(key, field)| keys.when(key, || field)).collect(),
        }
    }
}
