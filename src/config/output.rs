//! IOCTL and GRIBOUT: what is written, when and where.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::input::{TimeStamp, optional_path, read_format};
use super::key::Value;
use super::microphysics::{MicrophysicsSettings, PrecipitationScheme};
use super::physics::WaterSpecies;
use super::run::{HOUR, RunSettings};
use super::values::{GroupValues, Values};
use crate::formats::{Encoding, Format, Level, Member, Origin, seconds_in_unit};
use crate::grid::{GridSpec, wrap_longitude};
use crate::namelist::Location;

#[derive(Clone, Debug, PartialEq)]
pub struct OutputSettings {
    /// `ncenter`, `nsubcenter`, `nvers`, `nlocaldefnr` and the member of EPSCTL. Each stream has its own process.
    pub origin: Origin,
    /// FOEHN's `compress_output`.
    compress: bool,
    /// `yncglob_*` and `ncglob_realization`.
    attributes: Vec<(&'static str, String)>,
    realization: Option<i32>,
    /// `ytrans_out`, joined to the run directory.
    pub ready_directory: Option<PathBuf>,
    /// `l_ke_in_gds`: the list of vertical coordinates starts with its type and the number of layers.
    pub layer_count_in_header: bool,
    /// The microphysics scheme whose size distributions the radar reflectivity assumes, with or without `lgsp`.
    pub particles: PrecipitationScheme,
    /// One for each GRIBOUT group.
    pub streams: Vec<OutputStream>,
}

/// One series of files.
#[derive(Clone, Debug, PartialEq)]
pub struct OutputStream {
    pub schedule: Schedule,
    /// `yvarml`, each once.
    pub fields: Vec<FieldRequest>,
    /// `yvarc`; `None` without `lwrite_const`.
    pub constants: Option<Vec<FieldRequest>>,
    /// `yvarpl`, `plev` and `l_p_filter`.
    pub pressures: InterpolatedOutput,
    /// `yvarzl`, `zlev` and `l_z_filter`.
    pub heights: InterpolatedOutput,
    /// `itype_vertint`.
    pub interpolation: InterpolationMethod,
    /// `yform_write`.
    pub format: Format,
    /// The columns and rows of the subdomain, with `ydomain = 's'`.
    pub window: Option<[Range<usize>; 2]>,
    /// `lanalysis`: each file is named by its date, and counts its times from that.
    pub is_analysis: bool,
    /// `lbdclim` or `ireset_sums`: accumulations and means are reset at each output.
    pub resets_sums: bool,
    /// `ireset_temps`: the extremes of temperature are reset at each output.
    pub resets_temperature_extremes: bool,
    /// `ireset_winds`: likewise those of wind and storms.
    pub resets_wind_extremes: bool,
    /// `loutput_q_densities`: condensates are in kg/m3.
    pub has_densities: bool,
    /// `ydir`, joined to the run directory.
    pub directory: PathBuf,
    /// `ysuffix`.
    pub suffix: String,
    /// `ytunit`.
    pub stamp: TimeStamp,
    /// `nrbit`.
    pub bits: u8,
    /// `nunit_of_time`, in seconds.
    pub time_unit: i64,
    /// `nprocess_ini_out`, `nprocess_bd_out`: the generating process; `None` takes that of the input.
    pub analysis_process: Option<u8>,
    pub forecast_process: Option<u8>,
    /// `lcheck`: the fields are listed in `YUCHKDAT`.
    pub check: bool,
    /// `luvmasspoint`.
    pub wind_at_mass_points: bool,
    /// `l_pmsl_filter`.
    pub smooth_sea_level_pressure: bool,
    /// `l_fi_filter`.
    pub smooth_geopotential: bool,
    /// `l_fi_pmsl_smooth`.
    pub smooth_over_mountains: bool,
}

/// Fields on pressure or on height levels.
#[derive(Clone, Debug, PartialEq)]
pub struct InterpolatedOutput {
    pub fields: Vec<FieldRequest>,
    /// By rising pressure or height, each once.
    pub levels: Vec<Level>,
    pub are_smoothed: bool,
}

/// `itype_vertint`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InterpolationMethod {
    Spline,
    Linear,
}

/// A name that is still to be looked up in the field catalogue.
#[derive(Clone, Debug, PartialEq)]
pub struct FieldRequest {
    /// In upper case, without blanks.
    pub name: String,
    /// Where the user wrote it; `None` for a name from a default list, which needs no warning if the run lacks it.
    pub at: Option<Location>,
}

/// The steps at which a stream is written: `hcomb`, `ncomb`, `hgrib` or `ngrib`. A time goes to its nearest step.
#[derive(Clone, Debug, PartialEq)]
pub struct Schedule(Vec<TimeRange>);

/// Evenly spaced times, counted in steps that need not be whole.
#[derive(Clone, Copy, Debug, PartialEq)]
struct TimeRange {
    first: f64,
    last: f64,
    interval: f64,
}

/// What `yvarml = 'default'` stands for; guide table 8.1.
const DEFAULT_FIELDS: &str = "U V W T QV QC QI QR QS QG P PS PMSL HHL HSURF T_S T_SNOW T_G T_M T_SO QV_S WG_1 WG_2 \
    W_SO W_I W_SNOW T_CL W_CL TCM TCH CLCT CLCH CLCM CLCL BAS_CON TOP_CON HBAS_CON HTOP_CON ASOB_S ATHB_S APAB_S \
    ASOB_T ATHB_T Z0 FR_LAND SOILTYP ALB_RAD RLAT RLON RAIN_GSP SNOW_GSP RAIN_CON SNOW_CON U_10M V_10M T_2M TD_2M \
    TMIN_2M TMAX_2M AUMFL_S AVMFL_S ASHFL_S ALHFL_S RUNOFF_S RUNOFF_G VMAX_10M TOT_PREC";

/// What an analysis has besides, so that it can start a run.
const INITIAL_FIELDS: &str = "PLCOV LAI ROOTDP VIO3 HMO3 FOR_E FOR_D SSO_STDH SSO_GAMMA SSO_THETA SSO_SIGMA FRESHSNW \
    RHO_SNOW W_SO_ICE T_SNOW_M W_SNOW_M WLIQ_SNOW H_SNOW_M FR_LAKE DEPTH_LK FETCH_LK GAMSO_LK DP_BS_LK T_BS_LK T_MNW_LK \
    T_WML_LK T_BOT_LK H_ML_LK C_T_LK H_B1_LK T_B1_LK H_ICE T_ICE RSMIN S_ORO EMIS_RAD ALB_DRY ALB_SAT ALB_DIF AER_SO4 \
    AER_DUST AER_ORG AER_BC AER_SS SKYVIEW SLO_ANG SLO_ASP HORIZON";

/// The defaults of `yvarpl` and `yvarzl`.
const DEFAULT_ON_PRESSURES: &str = "U V T FI OMEGA RELHUM";
const DEFAULT_ON_HEIGHTS: &str = "U V W T P RELHUM";

/// The global attributes of NetCDF, each of which has a key that starts with `yncglob_`.
const ATTRIBUTES: [&str; 7] =
    ["title", "institution", "source", "project_id", "experiment_id", "contact", "references"];

impl OutputSettings {
    pub(super) fn read(
        values: &Values,
        run: &RunSettings,
        grid: &GridSpec,
        water: WaterSpecies,
        run_directory: &Path,
    ) -> Self {
        let keys = values.group("IOCTL");
        let (attributes, realization) = global_attributes(keys);
        let stream = |group| OutputStream::read(group, keys.get("lbdclim"), run, grid, run_directory);
        Self {
            origin: Origin {
                local_section: keys.get::<i32>("nlocaldefnr").try_into().ok(),
                ..origin(keys, values.group("RUNCTL").when("leps", || member(values.group("EPSCTL"), "")))
            },
            compress: values.group("FOEHN").get("compress_output"),
            attributes,
            realization,
            ready_directory: optional_path(keys, "ytrans_out", run_directory),
            layer_count_in_header: keys.get("l_ke_in_gds"),
            particles: MicrophysicsSettings::read(values, water).scheme,
            streams: values.occurrences("GRIBOUT").map(stream).collect(),
        }
    }

    pub fn encoding(&self, format: Format) -> Encoding {
        Encoding { format, compress: self.compress, attributes: self.attributes.clone(), realization: self.realization }
    }
}

pub(super) fn origin(keys: GroupValues, member: Option<Member>) -> Origin {
    let [centre, sub_centre, experiment] = ["ncenter", "nsubcenter", "nvers"].map(|key| keys.get(key));
    Origin { centre, sub_centre, process: None, experiment, local_section: None, member }
}

/// The global attributes of NetCDF, and the realization.
pub(super) fn global_attributes(keys: GroupValues) -> (Vec<(&'static str, String)>, Option<i32>) {
    let attributes = ATTRIBUTES.map(|name| (name, keys.get(&format!("yncglob_{name}"))));
    (attributes.into(), Some(keys.get("ncglob_realization")).filter(|&number| number >= 0))
}

/// The ensemble member, from the keys that end in `suffix`.
pub(super) fn member(keys: GroupValues, suffix: &str) -> Member {
    let [number, total, kind] = ["iepsmem", "iepstot", "iepstyp"].map(|key| {
        let key = &format!("{key}{suffix}");
        keys.get::<i32>(key).try_into().unwrap_or_else(|_| {
            keys.refuse(key, &format!("must be set, from 0 to {}, for an ensemble", u16::MAX));
            0
        })
    });
    Member { number, total, kind }
}

/// The points nearest to the edges that the keys give. An edge that is not given is that of the domain.
fn window(keys: GroupValues, grid: &GridSpec) -> [Range<usize>; 2] {
    let range = |[first_key, last_key]: [&'static str; 2], start: f64, step: f64, points: usize| {
        let half = 0.5 * (points - 1) as f64;
        let index = |key| {
            let index = (half + wrap_longitude(keys.element::<f64>(key, 0)? - start - half * step) / step).round();
            if !(0.0..points as f64).contains(&index) {
                let end = start + 2.0 * half * step;
                keys.refuse(key, &format!("lies outside the domain, which reaches from {start:.4} to {end:.4}"));
            }
            Some((index as usize).min(points - 1))
        };
        let (first, last) = (index(first_key).unwrap_or(0), index(last_key).unwrap_or(points - 1));
        if last < first {
            keys.refuse(last_key, &format!("lies before {first_key}"));
        }
        first..last.max(first) + 1
    };
    [
        range(["slon", "elon"], grid.start_lon, grid.dlon, grid.ni),
        range(["slat", "elat"], grid.start_lat, grid.dlat, grid.nj),
    ]
}

impl InterpolatedOutput {
    fn read(
        keys: GroupValues,
        [fields_key, levels_key, filter_key]: [&str; 3],
        defaults: &str,
        level: fn(f64) -> Level,
        layers: usize,
    ) -> Self {
        let fields = field_requests(keys, fields_key, defaults.split_whitespace());
        if !fields.is_empty() && layers < 2 {
            keys.refuse(fields_key, "needs two layers or more to interpolate between");
        }
        let mut values: Vec<_> = keys.given(levels_key).filter_map(|given| given.value.number()).collect();
        if values.is_empty() {
            values = keys.list(levels_key);
        }
        values.sort_by(f64::total_cmp);
        values.dedup();
        Self { fields, levels: values.into_iter().map(level).collect(), are_smoothed: keys.get(filter_key) }
    }
}

impl OutputStream {
    /// The names in all of its lists.
    pub fn requests(&self) -> impl Iterator<Item = &FieldRequest> {
        [&self.fields]
            .into_iter()
            .chain(&self.constants)
            .chain([&self.pressures.fields, &self.heights.fields])
            .flatten()
    }

    fn read(keys: GroupValues, is_climate: bool, run: &RunSettings, grid: &GridSpec, run_directory: &Path) -> Self {
        let pressure = |hectopascal| Level::Pressure(100.0 * hectopascal);
        let process = |key| u8::try_from(keys.get::<i32>(key)).ok();
        let suffix: String = keys.get("ysuffix");
        if suffix.contains('/') {
            keys.refuse("ysuffix", "cannot be part of a file's name; put directories in ydir");
        }
        if keys.get("loutput_q_densities") && keys.get("lanalysis") {
            keys.warn("loutput_q_densities", "gives analyses whose condensates a run would misread as kg/kg");
        }
        let initial = if keys.get("lanalysis") { INITIAL_FIELDS } else { "" };
        let resets = |key| keys.element::<i32>(key, 0) == Some(2);
        Self {
            schedule: Schedule::read(keys, run.dt),
            fields: field_requests(keys, "yvarml", DEFAULT_FIELDS.split_whitespace().chain(initial.split_whitespace())),
            constants: keys.when("lwrite_const", || constant_requests(keys)),
            pressures: InterpolatedOutput::read(
                keys,
                ["yvarpl", "plev", "l_p_filter"],
                DEFAULT_ON_PRESSURES,
                pressure,
                grid.nk,
            ),
            heights: InterpolatedOutput::read(
                keys,
                ["yvarzl", "zlev", "l_z_filter"],
                DEFAULT_ON_HEIGHTS,
                Level::Altitude,
                grid.nk,
            ),
            interpolation: if keys.get::<u8>("itype_vertint") == 1 {
                InterpolationMethod::Spline
            } else {
                InterpolationMethod::Linear
            },
            format: read_format(keys, "yform_write"),
            window: (keys.option("ydomain") == "S").then(|| window(keys, grid)),
            is_analysis: keys.get("lanalysis"),
            resets_sums: resets("ireset_sums") || is_climate,
            resets_temperature_extremes: resets("ireset_temps"),
            resets_wind_extremes: resets("ireset_winds"),
            has_densities: keys.get("loutput_q_densities"),
            directory: run_directory.join(keys.get::<String>("ydir")),
            suffix,
            stamp: TimeStamp::read(keys, "ytunit"),
            bits: keys.get("nrbit"),
            time_unit: seconds_in_unit(keys.get("nunit_of_time")).expect("the table allows only units of fixed length"),
            analysis_process: process("nprocess_ini_out"),
            forecast_process: process("nprocess_bd_out"),
            check: keys.get("lcheck"),
            wind_at_mass_points: keys.get("luvmasspoint"),
            smooth_sea_level_pressure: keys.get("l_pmsl_filter"),
            smooth_geopotential: keys.get("l_fi_filter"),
            smooth_over_mountains: keys.get("l_fi_pmsl_smooth"),
        }
    }
}

fn constant_requests(keys: GroupValues) -> Vec<FieldRequest> {
    let defaults = keys.slot("yvarc").row().default.iter().filter_map(Value::text);
    if keys.is_given("yvarc") {
        field_requests(keys, "yvarc", defaults)
    } else {
        defaults.map(|name| FieldRequest { name: name.to_owned(), at: None }).collect()
    }
}

/// The names given for `key`, with `defaults` in the place of `'default'`.
fn field_requests<'a>(keys: GroupValues, key: &str, defaults: impl Iterator<Item = &'a str>) -> Vec<FieldRequest> {
    let defaults: Vec<_> = defaults.collect();
    let mut requests: Vec<FieldRequest> = Vec::new();
    let mut request = |name: &str, at: Option<&Location>| {
        if !name.is_empty() && requests.iter().all(|earlier| earlier.name != name) {
            requests.push(FieldRequest { name: name.to_owned(), at: at.cloned() });
        }
    };
    for given in keys.given(key) {
        match given.value.text().unwrap_or_default().to_ascii_uppercase().as_str() {
            "DEFAULT" => defaults.iter().for_each(|name| request(name, None)),
            name => request(name, Some(&given.at)),
        }
    }
    requests
}

impl Schedule {
    /// From step `first` on without end.
    pub(super) fn every(first: f64, interval: f64) -> Self {
        Self(vec![TimeRange { first, last: f64::INFINITY, interval }])
    }

    fn read(keys: GroupValues, dt: f64) -> Self {
        let Some(key) = keys.first_given(&["ngrib", "hgrib", "ncomb", "hcomb"]) else {
            return Self::every(0.0, HOUR / dt);
        };
        let steps_per_unit = if key.starts_with('h') { HOUR / dt } else { 1.0 };
        let times: Vec<f64> = keys.list::<f64>(key).iter().map(|time| time * steps_per_unit).collect();
        if key.ends_with("grib") {
            return Self(times.iter().map(|&time| TimeRange { first: time, last: time, interval: 1.0 }).collect());
        }
        let (triplets, rest) = times.as_chunks();
        if !rest.is_empty() {
            keys.refuse(key, "must be triplets of first, last and interval");
        }
        let series = |&[first, last, interval]: &[f64; 3]| {
            if last < first {
                keys.refuse(key, "has a triplet that ends before it starts");
            } else if interval == 0.0 && last > first {
                keys.refuse(key, "has a triplet with an interval of 0");
            }
            TimeRange { first, last, interval: if interval > 0.0 { interval } else { 1.0 } }
        };
        Self(triplets.iter().map(series).collect())
    }

    /// Whether the state after `step` steps is written.
    pub fn is_due(&self, step: u64) -> bool {
        self.0.iter().any(|&TimeRange { first, last, interval }| {
            let count = ((step as f64 - first) / interval).round().max(0.0);
            let time = (first + count * interval).round();
            time == step as f64 && time <= last.round()
        })
    }
}
