//! The namelist group NUDGING: the selection of observations, the thresholds of their quality control, their time
//! windows, the verification output and the 2-D surface analyses.

mod nudging;

use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};

pub use Variable::{Humidity, Pressure, Temperature, Wind};
pub use nudging::{
    Balance, GeostrophicPressure, GeostrophicWind, NonDivergence, NudgingSettings, SpreadingSettings, SurfaceKind,
    TemperatureCorrection,
};

use super::input::read_format;
use super::run::{HOUR, RunSettings};
use super::values::{FromValue, GroupValues};
use crate::formats::Format;
use crate::formats::observations::ObsType;
pub use crate::formats::observations::{PerVariable, Variable};
use crate::grid::LatLon;

/// The code types that have a switch, `lcd011` and so on.
const SWITCHED_CODES: [u16; 24] =
    [11, 14, 21, 24, 140, 141, 144, 146, 244, 88, 165, 35, 36, 37, 135, 32, 33, 38, 132, 133, 136, 137, 122, 123];

#[derive(Clone, Debug)]
pub struct ObservationSettings {
    pub directory: PathBuf,
    pub selection: Selection,
    pub thresholds: Thresholds,
    pub windows: TimeWindows,
    /// The length of a time box in steps (`tconbox`), over which the analysis increments are held constant.
    pub box_steps: u64,
    /// The steps that are nudged; none without `lnudge`.
    pub nudged: Range<u64>,
    pub nudging: NudgingSettings,
    pub verification: Option<Verification>,
    pub analyses: Option<SurfaceAnalyses>,
    /// `lprodr`: whether `YUOBSDR` is written.
    pub lists_reports: bool,
    /// The two points `[i, j]`, counted from 0, whose increments `YUPRINT` lists.
    pub diagnostic_points: [[usize; 2]; 2],
}

/// Which reports are used, and how they are processed.
#[derive(Clone, Debug)]
pub struct Selection {
    /// Reports outside it are rejected.
    pub area: Region,
    /// Within it, the observation types and code types that are switched off are passive.
    pub exclusion: Region,
    pub unused_kinds: Vec<ObsType>,
    pub unused_codes: Vec<u16>,
    /// The GPS processing centres that are used, in the order of preference.
    pub gps_centres: Vec<i32>,
    /// The rows along the lateral boundary in which reports are rejected.
    pub edge_rows: usize,
    /// `doromx`: the maximum difference (m) between a station's height and the model's orography.
    pub max_height_difference: PerVariable<f64>,
    /// `altopsu`: the maximum station height (m) above sea level. With 0, only stations at sea are used.
    pub max_station_height: PerVariable<f64>,
    /// `thairh`: the radius (m) within which an aircraft's reports form a profile.
    pub profile_radius: f64,
    /// `lsvcorl`: whether the vertical correlation scales of close aircraft reports are reduced.
    pub reduces_vertical_scales: bool,
    pub rs92_correction: Option<Rs92Correction>,
}

/// `mqcorr92`: the bias correction of RS92 humidity, for the solar radiation error only, or for the calibration too.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rs92Correction {
    Solar,
    SolarAndCalibration,
}

/// In degrees. It may cross the date line.
#[derive(Clone, Copy, Debug)]
pub struct Region {
    latitudes: [f64; 2],
    longitudes: [f64; 2],
}

/// Of the quality control, in m/s, Pa, K and relative humidity.
#[derive(Clone, Copy, Debug)]
pub struct Thresholds {
    /// `dtqc`: the time (s) between repeated checks.
    pub interval: f64,
    /// `qcc` and `qcvf`: an upper-air threshold is `constant + factor * (a part that varies with height)`.
    pub constant: PerVariable<f64>,
    pub factor: PerVariable<f64>,
    /// `qccsu`.
    pub surface_level: PerVariable<f64>,
    /// `qcciq` (kg/m²) and `qcsiq`: the threshold of integrated water vapour is
    /// `iwv_constant + iwv_fraction * (its value at saturation)`.
    pub iwv_constant: f64,
    pub iwv_fraction: f64,
}

/// The temporal radii of influence (s): for how long a report acts before and after its observation time.
#[derive(Clone, Copy, Debug)]
pub struct TimeWindow {
    pub before: f64,
    pub after: f64,
}

/// The settings of the temporal weights.
#[derive(Clone, Copy, Debug)]
pub struct TimeWindows {
    pub sonde: TimeWindow,
    pub aircraft: TimeWindow,
    pub surface: TimeWindow,
    /// `tipolmx` and `tipmxsu`: the longest gaps (s) between two reports of a station that are interpolated in time.
    pub max_upper_air_gap: f64,
    pub max_surface_gap: f64,
}

/// The output for verification: the feedback file and `YUVERIF`.
#[derive(Clone, Debug)]
pub struct Verification {
    /// In seconds after the start.
    pub period: RangeInclusive<f64>,
    pub feedback_directory: Option<PathBuf>,
    pub writes_text: bool,
    pub with_passive: bool,
    pub run_type: i32,
}

/// When a field is analysed, in seconds.
#[derive(Clone, Copy, Debug)]
pub struct AnalysisTimes {
    pub first: f64,
    /// 0 for a single analysis.
    pub interval: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct SurfaceAnalyses {
    /// Of 2 m temperature, 2 m humidity, 10 m wind speed and precipitation; `None` for a field that is not analysed.
    pub times: [Option<AnalysisTimes>; 4],
    /// The accumulation period (s) of the precipitation.
    pub rain_period: f64,
    pub format: Format,
    /// `ldiasa`: whether `YUSURF` is written.
    pub is_listed: bool,
}

fn per_variable<T: FromValue>(keys: GroupValues, key: &str) -> PerVariable<T> {
    PerVariable::from_fn(|variable| keys.element(key, variable as usize).expect("all four have defaults"))
}

impl ObservationSettings {
    /// `None` if nothing asks for reports.
    pub(super) fn read(keys: GroupValues, run: &RunSettings, directory: &Path) -> Option<Self> {
        let seconds = |[hours, steps]: [&str; 2]| match keys.first_given(&[hours, steps]) == Some(steps) {
            true => keys.get::<f64>(steps) * run.dt,
            false => keys.get::<f64>(hours) * HOUR,
        };
        let files: u8 = keys.get("mveripr");
        let verification = keys.when("lverif", || Verification {
            period: seconds(["hversta", "nversta"])..=seconds(["hverend", "nverend"]),
            feedback_directory: (files % 2 == 1).then(|| directory.join(keys.get::<String>("yfofdir"))),
            writes_text: files >= 2,
            with_passive: keys.get("lverpas"),
            run_type: keys.get("mruntyp"),
        });
        let (verification, analyses) =
            (verification.filter(|_| files > 0), keys.when("lsurfa", || SurfaceAnalyses::read(keys)));
        let steps = |keys| (seconds(keys) / run.dt).round() as u64;
        let nudged = keys.when("lnudge", || steps(["hnudgsta", "nudgsta"])..steps(["hnudgend", "nudgend"]));
        if nudged.as_ref().is_some_and(Range::is_empty) {
            keys.warn("lnudge", "nudges no step; set hnudgend");
        }
        (nudged.is_some() || verification.is_some() || analyses.is_some()).then(|| Self {
            directory: directory.join(keys.get::<String>("ycdfdir")),
            selection: Selection::read(keys),
            thresholds: Thresholds {
                interval: keys.get("dtqc"),
                constant: per_variable(keys, "qcc"),
                factor: per_variable(keys, "qcvf"),
                surface_level: per_variable(keys, "qccsu"),
                iwv_constant: keys.get("qcciq"),
                iwv_fraction: keys.get("qcsiq"),
            },
            windows: TimeWindows::read(keys),
            box_steps: keys.element("tconbox", 0).map_or(3, |length: f64| (length / run.dt).round().max(1.0) as u64),
            nudged: nudged.unwrap_or(0..0),
            nudging: NudgingSettings::read(keys),
            verification,
            analyses,
            lists_reports: keys.get("lprodr"),
            diagnostic_points: [["ionl", "jonl"], ["ionl2", "jonl2"]]
                .map(|point| point.map(|key| keys.get::<usize>(key).saturating_sub(1))),
        })
    }
}

impl Selection {
    fn read(keys: GroupValues) -> Self {
        let switches = ["lsynop", "laircf", "lsatob", "ldribu", "ltemp", "lpilot", "lscatt", "lgps"];
        let kinds = switches.into_iter().zip(ObsType::ALL);
        let region = |prefix: &str| {
            let [south, north, west, east] =
                ["slat", "nlat", "wlon", "elon"].map(|key| keys.get(&format!("{prefix}{key}")));
            Region { latitudes: [south, north], longitudes: [west, east] }
        };
        Self {
            area: region("ob"),
            exclusion: region("ex"),
            unused_kinds: kinds.filter(|(key, _)| !keys.get::<bool>(key)).map(|(_, kind)| kind).collect(),
            unused_codes: SWITCHED_CODES
                .into_iter()
                .filter(|code| !keys.get::<bool>(&format!("lcd{code:03}")))
                .collect(),
            rs92_correction: [None, Some(Rs92Correction::Solar), Some(Rs92Correction::SolarAndCalibration)]
                [keys.get::<usize>("mqcorr92").min(2)],
            gps_centres: keys.list("igpscen"),
            edge_rows: keys.get("nolbc"),
            max_height_difference: per_variable(keys, "doromx"),
            max_station_height: per_variable(keys, "altopsu"),
            profile_radius: 1e3 * keys.get::<f64>("thairh"),
            reduces_vertical_scales: keys.get("lsvcorl"),
        }
    }
}

impl Region {
    pub fn contains(&self, LatLon { lat, lon }: LatLon) -> bool {
        let ([south, north], [west, east]) = (self.latitudes, self.longitudes);
        (south..=north).contains(&lat)
            && (lon - west).rem_euclid(360.0) <= east - west + if east < west { 360.0 } else { 0.0 }
    }
}

impl TimeWindows {
    fn read(keys: GroupValues) -> Self {
        let seconds = |key: &str| keys.get::<f64>(key) * HOUR;
        let [sonde, aircraft, surface] = ["rs", "ar", "su"].map(|name| TimeWindow {
            before: seconds(&format!("wtuk{name}a")),
            after: seconds(&format!("wtuk{name}e")),
        });
        let gap = |switch, key| keys.when(switch, || seconds(key)).unwrap_or(0.0);
        Self {
            sonde,
            aircraft,
            surface,
            max_upper_air_gap: gap("ltipol", "tipolmx"),
            max_surface_gap: gap("ltipsu", "tipmxsu"),
        }
    }

    /// The longest time (s) from a report at which it may act.
    pub fn reach(&self) -> f64 {
        let radii =
            [self.sonde, self.aircraft, self.surface].into_iter().flat_map(|window| [window.before, window.after]);
        radii.chain([self.max_upper_air_gap, self.max_surface_gap]).fold(0.0, |most, x| x.max(most))
    }
}

impl SurfaceAnalyses {
    fn read(keys: GroupValues) -> Self {
        let seconds = |key| keys.get::<f64>(key) * HOUR;
        let repeated = |[switch, first, interval]: [&'static str; 3]| {
            keys.when(switch, || AnalysisTimes { first: seconds(first), interval: seconds(interval) })
        };
        let [t, humidity, wind] =
            [["lt2m", "ht2a", "ht2i"], ["lrh2m", "hh2a", "hh2i"], ["lff10m", "hffa", "hffi"]].map(repeated);
        Self {
            times: [t, humidity, wind, keys.when("lprecp", || AnalysisTimes { first: seconds("hprc"), interval: 0.0 })],
            rain_period: seconds("raintp"),
            format: read_format(keys, "yform_lansfc"),
            is_listed: keys.get("ldiasa"),
        }
    }
}
