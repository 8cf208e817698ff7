//! From INT2LM's `INPUT` to the settings of the preprocessor, `foehn prep`.

use std::path::{Path, PathBuf};

use super::files::{self, Source};
use super::input::{TimeStamp, optional_path, read_format};
use super::run::{Dates, HOUR};
use super::table::Program;
use super::values::{GroupValues, Values};
use super::{LoadOptions, Problem, Problems, check, domain, output, yuspecif};
use crate::calendar::Date;
use crate::formats::{Encoding, Origin};
use crate::grid::{CoordinateKind, GridSpec, GroundLayers, ReferenceAtmosphere, Sleve, VerticalCoordinate};
use crate::state::{InFiles, Species};

/// The model top (m) of the default levels.
pub const USUAL_TOP: f64 = 22_000.0;

#[derive(Clone, Debug)]
pub struct PrepConfig {
    pub directory: PathBuf,
    pub grid: GridSpec,
    pub vertical: VerticalCoordinate,
    pub reference: ReferenceAtmosphere,
    pub ground: GroundLayers,
    pub times: Times,
    pub source: SourceSettings,
    pub air: AirSettings,
    pub orography: OrographySettings,
    pub external: ExternalSettings,
    pub surface: SurfaceSettings,
    pub files: FileSettings,
    pub warnings: Vec<Problem>,
    /// All keys as `YUSPECIF` would have them, and those that are given as a namelist file.
    pub listing: String,
    pub namelist: String,
}

#[derive(Clone, Copy, Debug)]
pub struct Times {
    pub start: Date,
    /// The start of the driving forecast.
    pub boundary_start: Date,
    pub long_dates: bool,
    pub has_initial: bool,
    pub boundaries: Option<BoundaryTimes>,
}

/// In seconds after the start.
#[derive(Clone, Copy, Debug)]
pub struct BoundaryTimes {
    pub first: i64,
    pub last: i64,
    pub interval: i64,
}

#[derive(Clone, Debug)]
pub struct SourceSettings {
    /// Files and folders that are read whatever their names.
    pub listed: Vec<PathBuf>,
    /// `None` if `source_files` lists the files.
    pub named: Option<NamedFiles>,
    /// `hold_boundaries`: after the last time of the source, its data stay constant.
    pub holds_last: bool,
    pub skipped_levels: usize,
    /// What GRID_IN says of the grid.
    pub expected: [(&'static str, Option<f64>); 8],
    pub is_checked: bool,
}

#[derive(Clone, Debug)]
pub struct NamedFiles {
    pub directory: PathBuf,
    pub first_letter: char,
    pub stamp: TimeStamp,
}

#[derive(Clone, Debug)]
pub struct AirSettings {
    pub species: Vec<Species>,
    /// `qvmin`, `qcmin`, `qimin` (kg/kg). Vapour is raised to its minimum, and less cloud water or ice is set to zero.
    pub min_vapour: f64,
    pub min_cloud_water: f64,
    pub min_cloud_ice: f64,
    /// `lmixcld`.
    pub mixed_phase: bool,
    /// `lbalance_pp`: the pressure is balanced hydrostatically even if the driving model is foehn or COSMO.
    pub balances_cosmo_input: bool,
    pub layer_mean_reference: bool,
    /// `pcontrol_fi` (Pa).
    pub control_pressure: Option<f64>,
    /// `lfilter_pp`.
    pub filters_pressure: bool,
    /// `luvcor`.
    pub corrects_wind: bool,
    /// `lvertwind_ini`, `lvertwind_bd`.
    pub initial_has_w: bool,
    pub boundaries_have_w: bool,
}

/// `passes` passes of [`crate::math::raymond_filter`].
#[derive(Clone, Copy, Debug)]
pub struct RaymondFilter {
    pub epsilon: f64,
    pub order: i32,
    pub passes: usize,
    /// `rxso_mask`: the filter acts only where the height difference to a neighbour exceeds this (m).
    pub from_step: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct OrographySettings {
    pub terrain_file: Option<PathBuf>,
    pub filters: Vec<RaymondFilter>,
    pub steepest_slope: Option<f64>,
    /// `nlbc_smooth`: the width (points) of the zone in which the orography is blended into the driving model's.
    pub blend: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct ExternalSettings {
    pub file: Option<PathBuf>,
    pub roots: RootDepthCycle,
    pub plants: VegetationCycle,
    pub horizon_sectors: Option<usize>,
    /// The optional fields that are written.
    pub requested_fields: Vec<&'static str>,
}

/// `itype_rootdp`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RootDepthCycle {
    Annual,
    NotShallow,
    PerennialAndShort,
    Perennial,
    AsGiven,
}

/// `itype_ndvi`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VegetationCycle {
    Seasonal,
    Ndvi,
    Monthly,
}

#[derive(Clone, Debug)]
pub struct SurfaceSettings {
    pub uses_skin_temperature: bool,
    pub soil_water: SoilWater,
    pub deep_soil_from_climatology: bool,
    /// `lt_cl_corr`: the height correction applies to the deepest soil layer too.
    pub corrects_deepest_layer: bool,
    pub with_ice: bool,
    pub with_lakes: bool,
    pub lakes_start_cold: bool,
    pub with_snow_density: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SoilWater {
    /// `czvw_so_lm`: the degree of saturation of each layer.
    Given(Vec<f64>),
    RelativeToPoreVolume,
    SoilMoistureIndex,
}

#[derive(Clone, Debug)]
pub struct FileSettings {
    pub directory: PathBuf,
    pub ready_directory: Option<PathBuf>,
    pub stamp: TimeStamp,
    pub encoding: Encoding,
    pub bits: u8,
    pub origin: Origin,
    /// `nprocess_ini`, `nprocess_bd`: GRIB's generating processes.
    pub initial_process: u8,
    pub boundary_process: u8,
    pub new_layout: bool,
    pub is_climate: bool,
    pub is_checked: bool,
}

impl PrepConfig {
    pub fn load(directory: &Path, options: &LoadOptions) -> Result<Self, Problems> {
        Self::from_source(Source::Directory(directory), directory, options)
    }

    /// Reads `text` as if it were the `INPUT` of `directory`.
    pub fn from_text(text: &str, directory: &Path, options: &LoadOptions) -> Result<Self, Problems> {
        Self::from_source(Source::Texts(&[("INPUT", text)]), directory, options)
    }

    fn from_source(source: Source, directory: &Path, options: &LoadOptions) -> Result<Self, Problems> {
        let (mut values, complete) = files::read(source, Program::Prep, options);
        check::check(&mut values, options.unbuilt());
        let config = complete.then(|| Self::read(&values, directory));
        values.conclude(config).map(|(config, warnings)| Self { warnings, ..config })
    }

    pub(super) fn read(values: &Values, directory: &Path) -> Self {
        let [control, place, own] = ["CONTRL", "LMGRID of INPUT", "FOEHN of INPUT"].map(|name| values.group(name));
        let grid = domain::points(place, ["ielm_tot", "jelm_tot", "kelm_tot"]);
        let ground = domain::soil_layers(place, ["czml_soil_lm", "ke_soil_lm"], 1);
        Self {
            directory: directory.to_owned(),
            vertical: levels(place, grid.nk),
            reference: domain::reference_atmosphere(place),
            times: Times::read(control),
            source: SourceSettings::read(values, directory),
            air: AirSettings::read(control, values.group("GRID_IN")),
            orography: OrographySettings::read(control, own, directory),
            external: ExternalSettings::read(control, values.group("DATA"), directory),
            surface: SurfaceSettings::read(control, place),
            files: FileSettings::read(values, directory),
            warnings: Vec::new(),
            listing: yuspecif::yuspecif(values),
            namelist: yuspecif::given_keys(values),
            grid,
            ground,
        }
    }
}

/// Half levels (m) from `top` down, whose lowest layer is 20 m thick.
pub fn usual_levels(layers: usize, top: f64) -> Vec<f64> {
    let lowest = (0.2 * top / layers as f64).min(20.0);
    let height = |n: usize| {
        let rest = (top - lowest * layers as f64) * (n.saturating_sub(1) as f64 / (layers - 1) as f64).powf(2.2);
        (lowest * n as f64 + rest).round()
    };
    (0..=layers).rev().map(height).collect()
}

fn levels(keys: GroupValues, layers: usize) -> VerticalCoordinate {
    let sleve = || Sleve {
        large_scale_decay: keys.get("svc1"),
        small_scale_decay: keys.get("svc2"),
        filter_passes: keys.get("nfltvc"),
    };
    let (kind, ground, flat) = match keys.get("ivctype") {
        1 => (CoordinateKind::Pressure, 1.0, 0.22),
        2 => (CoordinateKind::Height, 0.0, 11_430.0),
        3 => (CoordinateKind::Sleve(sleve()), 0.0, 11_430.0),
        _ => (CoordinateKind::GeneralisedSleve(sleve()), 0.0, 11_430.0),
    };
    let mut values = keys.list::<f64>("vcoord_d");
    if values.is_empty() && kind != CoordinateKind::Pressure {
        keys.warn("vcoord_d", "is not given, so the levels are our own and not INT2LM's");
        values = usual_levels(layers, USUAL_TOP);
    }
    let nears_ground = |pair: &[f64]| (pair[1] - ground).abs() < (pair[0] - ground).abs();
    if values.len() != layers + 1 {
        keys.refuse("vcoord_d", &format!("has {} values, but kelm_tot + 1 = {} are needed", values.len(), layers + 1));
    } else if values[layers] != ground || !values.windows(2).all(nears_ground) {
        keys.refuse("vcoord_d", &format!("must run from the top down to {ground}"));
    }
    VerticalCoordinate { kind, values, flat: keys.element("vcflat", 0).unwrap_or(flat) }
}

impl Times {
    fn read(keys: GroupValues) -> Self {
        let Dates { start, boundary_start, .. } = Dates::read(keys, false, None);
        let [first, last, interval] =
            ["hstart", "hstop", "hincbound"].map(|key| (keys.get::<f64>(key) * HOUR).round() as i64);
        if last < first {
            keys.refuse("hstop", "lies before hstart");
        }
        let (has_initial, boundaries) =
            (keys.get::<bool>("linitial"), keys.when("lboundaries", || BoundaryTimes { first, last, interval }));
        if !has_initial && boundaries.is_none() {
            keys.refuse("linitial", "leaves nothing to do without lboundaries");
        }
        Self { start, boundary_start, long_dates: keys.get::<String>("ydate_ini").len() == 14, has_initial, boundaries }
    }

    /// The seconds after the start of each boundary file.
    pub fn of_boundaries(&self) -> impl Iterator<Item = i64> + use<> {
        self.boundaries
            .into_iter()
            .flat_map(|BoundaryTimes { first, last, interval }| (first..=last).step_by(interval as usize))
    }
}

impl SourceSettings {
    fn read(values: &Values, directory: &Path) -> Self {
        let [control, grid, data, own] = ["CONTRL", "GRID_IN", "DATA", "FOEHN of INPUT"].map(|name| values.group(name));
        let mut listed: Vec<_> = own.list::<String>("source_files").iter().map(|path| directory.join(path)).collect();
        let named = NamedFiles {
            directory: directory.join(data.get::<String>("yin_cat")),
            first_letter: match control.option("yinput_model").as_str() {
                "COSMO" => 'l',
                "GFS" => 'g',
                "CM" => 'c',
                _ => 'e',
            },
            stamp: match data.option("yinput_type").as_str() {
                "FORECAST" => TimeStamp::read(data, "ytunit_in"),
                _ => TimeStamp::Date,
            },
        };
        let (named, constants) = (listed.is_empty().then_some(named), directory.join(data.get::<String>("yinext_cat")));
        listed.extend(["yinext_lfn", "yin_hhl"].into_iter().filter_map(|key| optional_path(data, key, &constants)));
        let keys = [
            "ie_in_tot",
            "je_in_tot",
            "startlon_in_tot",
            "startlat_in_tot",
            "dlon_in",
            "dlat_in",
            "pollon_in",
            "pollat_in",
        ];
        Self {
            listed,
            named,
            holds_last: own.get("hold_boundaries"),
            skipped_levels: grid.get("nlevskip"),
            expected: keys.map(|key| (key, grid.element(key, 0))),
            is_checked: values.group("PRICTR").get("lchkin"),
        }
    }
}

impl AirSettings {
    fn read(keys: GroupValues, grid: GroupValues) -> Self {
        let is_written = |species: &Species| match species.properties().in_files {
            InFiles::Always => true,
            InFiles::WithSwitch(suffix) => keys.get(&format!("lprog_{suffix}")),
            InFiles::Never => false,
        };
        Self {
            species: Species::all().filter(is_written).collect(),
            min_vapour: keys.get("qvmin"),
            min_cloud_water: keys.get("qcmin"),
            min_cloud_ice: keys.get("qimin"),
            mixed_phase: keys.get("lmixcld"),
            balances_cosmo_input: keys.get("lbalance_pp") || keys.get::<u8>("itype_balance_pp") > 0,
            layer_mean_reference: keys.get::<u8>("itype_fast_waves_lm") == 1,
            control_pressure: grid.element("pcontrol_fi", 0).filter(|&pascal| pascal > 0.0),
            filters_pressure: keys.get("lfilter_pp"),
            corrects_wind: keys.get("luvcor"),
            initial_has_w: keys.get("lvertwind_ini"),
            boundaries_have_w: keys.get("lvertwind_bd"),
        }
    }
}

impl RaymondFilter {
    /// The filter whose response is 1/2 at a wavelength of `points` grid lengths.
    pub fn halving(points: f64, passes: usize, from_step: Option<f64>) -> Self {
        const ORDER: i32 = 4;
        Self { epsilon: (std::f64::consts::PI / points).tan().powi(-2 * ORDER), order: ORDER, passes, from_step }
    }
}

impl OrographySettings {
    fn read(keys: GroupValues, own: GroupValues, directory: &Path) -> Self {
        let filters = keys.when("lfilter_oro", || {
            let (passes, step) = (keys.get("numfilt_oro"), keys.get::<f64>("rxso_mask"));
            let mut filters = vec![match keys.get::<u8>("ilow_pass_oro") {
                1 => RaymondFilter {
                    epsilon: keys.get("eps_filter"),
                    order: keys.get("norder_filter"),
                    passes,
                    from_step: None,
                },
                points => RaymondFilter::halving(points.into(), passes, None),
            }];
            if keys.get::<u8>("ilow_pass_xso") > 0 && step > 0.0 {
                let steep = RaymondFilter::halving(keys.get("ilow_pass_xso"), keys.get("numfilt_xso"), Some(step));
                filters.insert(usize::from(!keys.get::<bool>("lxso_first")), steep);
            }
            filters
        });
        Self {
            terrain_file: optional_path(own, "terrain_file", directory),
            filters: filters.unwrap_or_default(),
            steepest_slope: Some(own.get("steepest_slope")).filter(|&slope| slope > 0.0),
            blend: keys.when("llbc_smooth", || keys.get("nlbc_smooth")),
        }
    }
}

impl ExternalSettings {
    fn read(keys: GroupValues, data: GroupValues, directory: &Path) -> Self {
        let albedo: u8 = keys.get("itype_albedo");
        let requested_fields = [
            (keys.get("lforest") || albedo == 4, "FOR_E FOR_D"),
            (keys.get("lsso"), "SSO_STDH SSO_GAMMA SSO_THETA SSO_SIGMA"),
            (keys.get("l_s_oro"), "S_ORO"),
            (keys.get("lemiss"), "EMIS_RAD"),
            (keys.get("lstomata"), "RSMIN"),
            (keys.get("lradtopo"), "SKYVIEW SLO_ANG SLO_ASP HORIZON"),
            (keys.get("llake"), "FR_LAKE DEPTH_LK"),
            (keys.get::<u8>("itype_aerosol") == 2, "AER_SO4 AER_DUST AER_ORG AER_BC AER_SS"),
            (albedo == 2, "ALB_DRY ALB_SAT"),
            (albedo == 3, "ALB_DIF"),
        ];
        let roots = [
            RootDepthCycle::Annual,
            RootDepthCycle::NotShallow,
            RootDepthCycle::PerennialAndShort,
            RootDepthCycle::Perennial,
            RootDepthCycle::AsGiven,
        ];
        Self {
            file: optional_path(data, "ylmext_lfn", &directory.join(data.get::<String>("ylmext_cat"))),
            roots: roots[keys.get::<usize>("itype_rootdp")],
            plants: [VegetationCycle::Seasonal, VegetationCycle::Ndvi, VegetationCycle::Monthly]
                [keys.get::<usize>("itype_ndvi")],
            horizon_sectors: keys.when("lradtopo", || keys.get("nhori")),
            requested_fields: requested_fields
                .into_iter()
                .filter(|(is_on, _)| *is_on)
                .flat_map(|(_, names)| names.split(' '))
                .collect(),
        }
    }
}

impl SurfaceSettings {
    fn read(keys: GroupValues, place: GroupValues) -> Self {
        Self {
            uses_skin_temperature: keys.get("luse_t_skin"),
            soil_water: match (keys.get::<u8>("itype_w_so_rel"), keys.get("l_smi")) {
                (0, _) => SoilWater::Given(place.list("czvw_so_lm")),
                (_, false) => SoilWater::RelativeToPoreVolume,
                (_, true) => SoilWater::SoilMoistureIndex,
            },
            deep_soil_from_climatology: keys.get::<u8>("itype_t_cl") == 1,
            corrects_deepest_layer: keys.get("lt_cl_corr"),
            with_ice: keys.get("lseaice") || keys.get("llake"),
            with_lakes: keys.get("llake"),
            lakes_start_cold: keys.get("llake_coldstart"),
            with_snow_density: keys.get("lprog_rho_snow"),
        }
    }
}

impl FileSettings {
    fn read(values: &Values, directory: &Path) -> Self {
        let [control, keys] = ["CONTRL", "DATA"].map(|name| values.group(name));
        let member = || output::member(values.group("EPSCTL of INPUT"), "_bc");
        let (attributes, realization) = output::global_attributes(keys);
        Self {
            directory: directory.join(keys.get::<String>("ylm_cat")),
            ready_directory: optional_path(control, "ytrans_out", directory),
            stamp: TimeStamp::read(keys, "ytunit_out"),
            encoding: Encoding { attributes, realization, ..read_format(keys, "ylm_form_write").into() },
            bits: keys.get("nrbit"),
            origin: output::origin(keys, control.when("leps_bc", member)),
            initial_process: keys.get("nprocess_ini"),
            boundary_process: keys.get("nprocess_bd"),
            new_layout: keys.get("l_ke_in_gds"),
            is_climate: control.get("lbdclim"),
            is_checked: values.group("PRICTR").get("lchkout"),
        }
    }
}
