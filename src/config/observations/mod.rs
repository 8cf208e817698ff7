//! NUDGING: which observations are taken, how they are checked, and what is done with them.

mod nudging;

use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};

pub use nudging::{Balance, Correction, NudgingSettings, Spread, Surfaces};

use super::input::read_format;
use super::run::{HOUR, RunSettings};
use super::values::{FromValue, GroupValues};
use crate::formats::observations::Kind;
use crate::formats::{Format, Site};

/// The order of COSMO's lists of four.
pub const WIND: usize = 0;
pub const PRESSURE: usize = 1;
pub const TEMPERATURE: usize = 2;
pub const HUMIDITY: usize = 3;

/// The code types that have a switch, `lcd011` and so on.
const SWITCHED_CODES: [u16; 24] =
    [11, 14, 21, 24, 140, 141, 144, 146, 244, 88, 165, 35, 36, 37, 135, 32, 33, 38, 132, 133, 136, 137, 122, 123];

#[derive(Clone, Debug)]
pub struct ObservationSettings {
    pub directory: PathBuf,
    pub selection: Selection,
    pub thresholds: Thresholds,
    pub windows: Windows,
    /// For so many steps the increments are held.
    pub box_steps: u64,
    /// The steps that are nudged; none without `lnudge`.
    pub nudged: Range<u64>,
    pub nudging: NudgingSettings,
    pub verification: Option<Verification>,
    pub analyses: Option<SurfaceAnalyses>,
    /// `lprodr`, and the points `[i, j]`, counted from 0, that `YUPRINT` follows.
    pub lists_reports: bool,
    pub watched: [[usize; 2]; 2],
}

#[derive(Clone, Debug)]
pub struct Selection {
    pub area: Region,
    /// Within it, the unused kinds and codes are passive.
    pub exclusion: Region,
    pub unused_kinds: Vec<Kind>,
    pub unused_codes: Vec<u16>,
    /// By preference.
    pub gps_centres: Vec<i32>,
    pub edge_rows: usize,
    /// Of a station from the model's ground, and above the sea (m).
    pub greatest_mismatch: [f64; 4],
    pub highest_station: [f64; 4],
    /// Of a profile of an aircraft's reports (m).
    pub profile_radius: f64,
    pub narrows_aircraft: bool,
    pub rs92_correction: Option<SondeCorrection>,
}

/// `mqcorr92`: of the error that sunshine makes in a humidity, or of the sensor's own bias too.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SondeCorrection {
    Solar,
    Whole,
}

/// In degrees. It may cross the date line.
#[derive(Clone, Copy, Debug)]
pub struct Region {
    latitudes: [f64; 2],
    longitudes: [f64; 2],
}

#[derive(Clone, Copy, Debug)]
pub struct Thresholds {
    /// In s.
    pub interval: f64,
    /// Aloft: a constant, and the factor on a part that varies.
    pub constant: [f64; 4],
    pub factor: [f64; 4],
    pub at_surface: [f64; 4],
    /// Of a column's vapour: kg/m2, and a share of what it could hold.
    pub column_vapour: [f64; 2],
}

/// Pairs are the seconds for which a report acts before its time and after it.
#[derive(Clone, Copy, Debug)]
pub struct Windows {
    pub sonde: [f64; 2],
    pub aircraft: [f64; 2],
    pub surface: [f64; 2],
    /// The longest gaps (s) between two reports that are interpolated: aloft, and at the surface.
    pub longest_gap: [f64; 2],
}

#[derive(Clone, Debug)]
pub struct Verification {
    /// In seconds after the start.
    pub period: RangeInclusive<f64>,
    pub feedback_directory: Option<PathBuf>,
    pub writes_text: bool,
    pub with_passive: bool,
    pub run_type: i32,
}

#[derive(Clone, Copy, Debug)]
pub struct SurfaceAnalyses {
    /// The first time and the interval (s) of temperature, humidity, wind speed and precipitation.
    pub times: [Option<[f64; 2]>; 4],
    pub rain_period: f64,
    pub format: Format,
    pub is_listed: bool,
}

fn four<T: FromValue>(keys: GroupValues, key: &str) -> [T; 4] {
    std::array::from_fn(|n| keys.element(key, n).expect("all four have defaults"))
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
                constant: four(keys, "qcc"),
                factor: four(keys, "qcvf"),
                at_surface: four(keys, "qccsu"),
                column_vapour: ["qcciq", "qcsiq"].map(|key| keys.get(key)),
            },
            windows: Windows::read(keys),
            box_steps: keys.element("tconbox", 0).map_or(3, |length: f64| (length / run.dt).round().max(1.0) as u64),
            nudged: nudged.unwrap_or(0..0),
            nudging: NudgingSettings::read(keys),
            verification,
            analyses,
            lists_reports: keys.get("lprodr"),
            watched: [["ionl", "jonl"], ["ionl2", "jonl2"]]
                .map(|point| point.map(|key| keys.get::<usize>(key).saturating_sub(1))),
        })
    }
}

impl Selection {
    fn read(keys: GroupValues) -> Self {
        let switches = ["lsynop", "laircf", "lsatob", "ldribu", "ltemp", "lpilot", "lscatt", "lgps"];
        let kinds = switches.into_iter().zip(Kind::ALL);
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
            rs92_correction: [None, Some(SondeCorrection::Solar), Some(SondeCorrection::Whole)]
                [keys.get::<usize>("mqcorr92").min(2)],
            gps_centres: keys.list("igpscen"),
            edge_rows: keys.get("nolbc"),
            greatest_mismatch: four(keys, "doromx"),
            highest_station: four(keys, "altopsu"),
            profile_radius: 1e3 * keys.get::<f64>("thairh"),
            narrows_aircraft: keys.get("lsvcorl"),
        }
    }
}

impl Region {
    pub fn contains(&self, (lat, lon): Site) -> bool {
        let ([south, north], [west, east]) = (self.latitudes, self.longitudes);
        (south..=north).contains(&lat)
            && (lon - west).rem_euclid(360.0) <= east - west + if east < west { 360.0 } else { 0.0 }
    }
}

impl Windows {
    fn read(keys: GroupValues) -> Self {
        let seconds = |key: &str| keys.get::<f64>(key) * HOUR;
        let [sonde, aircraft, surface] =
            ["rs", "ar", "su"].map(|name| ['a', 'e'].map(|end| seconds(&format!("wtuk{name}{end}"))));
        let gap = |(switch, key)| keys.when(switch, || seconds(key)).unwrap_or(0.0);
        Self { sonde, aircraft, surface, longest_gap: [("ltipol", "tipolmx"), ("ltipsu", "tipmxsu")].map(gap) }
    }

    /// The longest time (s) from a report at which it may act.
    pub fn reach(&self) -> f64 {
        [self.sonde, self.aircraft, self.surface, self.longest_gap]
            .as_flattened()
            .iter()
            .fold(0.0, |most, &x| x.max(most))
    }
}

impl SurfaceAnalyses {
    fn read(keys: GroupValues) -> Self {
        let seconds = |key| keys.get::<f64>(key) * HOUR;
        let repeated =
            |[switch, first, interval]: [&'static str; 3]| keys.when(switch, || [first, interval].map(seconds));
        let [t, humidity, wind] =
            [["lt2m", "ht2a", "ht2i"], ["lrh2m", "hh2a", "hh2i"], ["lff10m", "hffa", "hffi"]].map(repeated);
        Self {
            times: [t, humidity, wind, keys.when("lprecp", || [seconds("hprc"), 0.0])],
            rain_period: seconds("raintp"),
            format: read_format(keys, "yform_lansfc"),
            is_listed: keys.get("ldiasa"),
        }
    }
}
