//! Observation processing: from the reports as they were read to observations that can be compared with the model. It
//! comprises screening, grid point assignment, blacklisting, bias correction, the redundancy check, the lapse rate and
//! wind shear checks, and the aircraft checks; sections 3.3 and 3.4. None of it depends on the model's state.
//!
//! The temporal weights of section 3.7.6 are here too.

mod aircraft;
mod assignment;
mod blacklist;
mod consistency;
mod flight_track;
mod redundancy;
mod rs92;
mod screening;
mod status;
#[cfg(test)]
mod tests;

pub use assignment::Orography;
pub use blacklist::StationLists;
pub use screening::Screening;
pub use status::{DatumFlag, ReportFlag, Status};

use crate::config::observations::{ObservationSettings, PerVariable, TimeWindow, TimeWindows, Variable};
use crate::formats::observations::{ObsType, PrecipitationSum, Quantity, Report, Scope, VerificationDatum, extras};
use crate::grid::{LatLon, wrap_longitude};
use crate::thermo::exact::EARTH_RADIUS;

/// The standard (mandatory) pressure levels, in hPa.
pub const STANDARD_LEVELS: [f64; 16] =
    [1000.0, 925.0, 850.0, 700.0, 500.0, 400.0, 300.0, 250.0, 200.0, 150.0, 100.0, 70.0, 50.0, 30.0, 20.0, 10.0];
/// The code type of Mode-S aircraft reports.
pub const MODE_S: u16 = 146;
/// The time window (s) of a wind profiler's report; section 3.7.6.
const PROFILER_WINDOW: TimeWindow = TimeWindow { before: 1800.0, after: 720.0 };
/// The longest gap (s) between two profiler reports that is interpolated.
const PROFILER_GAP: f64 = 1800.0;

/// The vertical structure of a report, which decides how its increments are found and spread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ReportClass {
    /// A surface-level report: SYNOP, ship, buoy or scatterometer, or a radiosonde's surface level.
    Surface,
    /// An upper-air single-level report: from an aircraft, or a satellite wind.
    SingleLevel,
    /// A multi-level report: radiosonde, pilot balloon, profiler, or an aircraft's ascent or descent.
    MultiLevel,
    /// The integrated water vapour (IWV) over a GPS station.
    Iwv,
}

/// A processed report, assigned to a grid point.
#[derive(Clone, Debug)]
pub struct Observation {
    pub station: String,
    /// The observation type and the code type.
    pub kind: ObsType,
    pub code: u16,
    pub class: ReportClass,
    /// The observation time, in seconds after the start of the run.
    pub seconds: f64,
    pub site: LatLon,
    /// The station's height (m) above sea level.
    pub elevation: f64,
    /// The assigned grid point `[i, j]` of the total domain.
    pub point: [usize; 2],
    /// The model's orography (m) there.
    pub ground: f64,
    /// Why it is not assimilated as a report of its own; `None` if it is active.
    pub report_flag: Option<ReportFlag>,
    /// It was made from reports that the statistics count already: a radiosonde's surface level, or an aircraft
    /// profile.
    pub is_derived: bool,
    /// The aircraft profile that it has become a level of.
    pub part_of: Option<ProfileLevel>,
    /// From the ground up.
    pub levels: Vec<ObservedLevel>,
    /// This and the next four are as in [`Report`].
    pub correction: u8,
    pub tendency: f64,
    pub rain: Vec<PrecipitationSum>,
    pub extras: Vec<VerificationDatum>,
    pub delay_error: f64,
    /// A radiosonde's pressure at the height of the lowest model level, or at its own level nearest to that.
    pub near_surface_pressure: Option<PressureHeight>,
    /// For each variable, the reduction of the vertical correlation scale; section 3.4.4.
    pub scale_factors: PerVariable<ScaleFactors>,
    /// The time (s) of the station's previous report, if the two are interpolated in time.
    pub earlier: Option<f64>,
    /// The index of the station's next report, if the two are interpolated in time.
    pub later: Option<usize>,
    /// It has been through the quality control at least once.
    pub is_checked: bool,
    /// It has been through the quality control at its own time, so its final flags and model equivalents are set.
    pub is_final: bool,
}

/// A level of an aircraft profile.
#[derive(Clone, Copy, Debug)]
pub struct ProfileLevel {
    /// The profile's index among the observations.
    pub profile: usize,
    pub level: usize,
}

/// A pressure (Pa) and the height (m) at which it holds.
#[derive(Clone, Copy, Debug)]
pub struct PressureHeight {
    pub p: f64,
    pub z: f64,
}

/// The factors w_c of eq. 3.29 on the vertical correlation scale, for spreading below and above a report.
#[derive(Clone, Copy, Debug)]
pub struct ScaleFactors {
    pub downward: f32,
    pub upward: f32,
}

/// One level of a report.
#[derive(Clone, Copy, Debug)]
pub struct ObservedLevel {
    /// The pressure (Pa). For a level that is given by its `height` (m), it is that of the standard atmosphere.
    pub p: f64,
    pub height: Option<f64>,
    pub data: PerVariable<Option<Datum>>,
}

/// One observed variable at one level, with its flags and its model equivalent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Datum {
    pub value: ObservedValue,
    /// The flag from the checks that do not involve the model.
    pub screening_flag: Option<DatumFlag>,
    /// The flag from the latest quality control against the model. A later one may reverse it.
    pub qc_flag: Option<DatumFlag>,
    /// The flag from the quality control at the observation time, which the listings report.
    pub final_qc_flag: Option<DatumFlag>,
    /// The model equivalent at the observation time, as [`ObservedValue::components`]. From GPS:
    /// `[model IWV, observed IWV]`.
    pub model: [f32; 2],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ObservedValue {
    /// In m/s, along the grid's axes.
    Wind { u: f32, v: f32 },
    /// A pressure (Pa) and the height (m) at which it holds.
    Pressure { p: f32, z: f32 },
    /// In K.
    Temperature(f32),
    /// 1 at saturation.
    RelativeHumidity(f32),
    /// The integrated water vapour (kg/m²) and the zenith total delay (m). One of them may be NaN.
    Gps { iwv: f32, zenith_delay: f32 },
}

/// A datum with its place in a report.
#[derive(Clone, Copy)]
pub struct IndexedDatum<'a> {
    pub level: usize,
    pub variable: Variable,
    pub datum: &'a Datum,
}

/// How an observation is weighted in time; section 3.7.6.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TemporalWeighting {
    /// By the saw-tooth function of a single report.
    SawTooth,
    /// By linear interpolation with the station's next report, which has the index `later`.
    Interpolated { later: usize, later_weight: f64 },
}

impl ObservedValue {
    /// Its numbers in the order of their declaration. The second of a scalar is 0.
    pub fn components(self) -> [f32; 2] {
        match self {
            Self::Wind { u, v } => [u, v],
            Self::Pressure { p, z } => [p, z],
            Self::Temperature(value) | Self::RelativeHumidity(value) => [value, 0.0],
            Self::Gps { iwv, zenith_delay } => [iwv, zenith_delay],
        }
    }

    /// u, p, T, RH or IWV.
    pub fn first_component(self) -> f32 {
        self.components()[0]
    }
}

impl Datum {
    pub fn new(value: ObservedValue, screening_flag: Option<DatumFlag>) -> Self {
        Self { value, screening_flag, qc_flag: None, final_qc_flag: None, model: [f32::NAN; 2] }
    }

    pub fn values(&self) -> [f64; 2] {
        self.value.components().map(f64::from)
    }

    /// Whether it has passed all checks, and so is assimilated.
    pub fn is_active(&self) -> bool {
        self.screening_flag.is_none() && self.qc_flag.is_none()
    }
}

impl ObservedLevel {
    pub fn is_standard(&self) -> bool {
        self.height.is_none() && STANDARD_LEVELS.contains(&(self.p / 100.0))
    }

    /// The values of a datum that has passed the screening.
    pub fn screened_value(&self, variable: Variable) -> Option<[f64; 2]> {
        self.data[variable].filter(|datum| datum.screening_flag.is_none()).map(|datum| datum.values())
    }

    /// Flags a datum, unless it has a flag already.
    fn flag_datum(&mut self, variable: Variable, screening_flag: DatumFlag) {
        self.data[variable].iter_mut().for_each(|datum| _ = datum.screening_flag.get_or_insert(screening_flag));
    }
}

impl Observation {
    /// Whether it is compared with the model: it is active or passive.
    pub fn is_compared(&self) -> bool {
        self.report_flag.is_none_or(|flag| flag.status() == Status::Passive)
    }

    /// Whether it is from a wind profiler, RASS or radar (VAD). Its temperatures are then virtual temperatures.
    pub fn is_profiler(&self) -> bool {
        self.kind == ObsType::Pilot && (132..=137).contains(&self.code)
    }

    /// The data that it carries for verification only.
    pub fn verification_data(&self) -> Vec<VerificationDatum> {
        let sum = |&PrecipitationSum { period: seconds, amount: value }: &PrecipitationSum| VerificationDatum {
            quantity: Quantity::Rain,
            scope: Scope::Hours(seconds / 3600.0),
            value,
        };
        let tendency =
            VerificationDatum { quantity: Quantity::Tendency, scope: Scope::Hours(3.0), value: self.tendency };
        let mut data = self.extras.clone();
        extras::merge(&mut data, self.rain.iter().map(sum).chain([tendency]));
        data
    }

    /// All its data, from the ground up.
    pub fn data(&self) -> impl Iterator<Item = IndexedDatum<'_>> {
        self.levels.iter().enumerate().flat_map(|(n, level)| {
            let indexed =
                move |variable| Some(IndexedDatum { level: n, variable, datum: level.data[variable].as_ref()? });
            Variable::ALL.into_iter().filter_map(indexed)
        })
    }

    pub fn data_mut(&mut self) -> impl Iterator<Item = &mut Datum> {
        self.levels.iter_mut().flat_map(|level| level.data.values_mut()).flatten()
    }

    /// The temporal weight at `time` (s) of a single report: 1 at the observation time, and linearly to 0 at the ends
    /// of its window; figure 3.8.
    pub fn saw_tooth_weight(&self, time: f64, windows: &TimeWindows) -> f64 {
        let window = match (self.class, self.kind) {
            (ReportClass::Surface | ReportClass::Iwv, _) => windows.surface,
            (_, ObsType::Aircraft | ObsType::SatelliteWind) => windows.aircraft,
            _ if self.is_profiler() => PROFILER_WINDOW,
            _ => windows.sonde,
        };
        let radius = if time > self.seconds { window.after } else { window.before };
        (1.0 - (time - self.seconds).abs() / radius.max(1e-9)).max(0.0)
    }

    /// How it is weighted at `time` (s). `None` outside its time window, and while it is the later of two interpolated
    /// reports.
    pub fn temporal_weighting(
        &self,
        time: f64,
        observations: &[Self],
        windows: &TimeWindows,
    ) -> Option<TemporalWeighting> {
        match self.later {
            _ if self.report_flag.is_some() || (time <= self.seconds && self.earlier.is_some()) => None,
            Some(later) if time > self.seconds => {
                let later_weight = (time - self.seconds) / (observations[later].seconds - self.seconds);
                (later_weight <= 1.0).then_some(TemporalWeighting::Interpolated { later, later_weight })
            }
            _ => (self.saw_tooth_weight(time, windows) > 0.0).then_some(TemporalWeighting::SawTooth),
        }
    }

    /// Whether it is assimilated at `time` (s), alone or as either of two interpolated reports.
    pub fn is_active_at(&self, time: f64, observations: &[Self], windows: &TimeWindows) -> bool {
        self.temporal_weighting(time, observations, windows).is_some()
            || self.earlier.is_some_and(|earlier| earlier < time && time <= self.seconds)
    }
}

/// The distance (m) between two sites that are not far apart, in the equirectangular approximation.
pub fn distance(LatLon { lat, lon }: LatLon, other: LatLon) -> f64 {
    let east = wrap_longitude(lon - other.lon) * (0.5 * (lat + other.lat)).to_radians().cos();
    EARTH_RADIUS * east.hypot(lat - other.lat).to_radians()
}

/// Processes the reports. The result has one observation for each report, active or not, and the derived ones, ordered
/// from west to east.
pub fn process(reports: impl IntoIterator<Item = Report>, screening: &Screening) -> Vec<Observation> {
    let mut observations: Vec<_> = reports.into_iter().flat_map(|report| screening.screen(report)).collect();
    redundancy::remove(&mut observations, &screening.settings.selection.gps_centres);
    observations.iter_mut().filter(|obs| obs.class == ReportClass::MultiLevel).for_each(consistency::check);
    aircraft::process(&mut observations, screening);
    let (mut order, mut new_indices): (Vec<_>, _) = ((0..observations.len()).collect(), vec![0; observations.len()]);
    order.sort_by_key(|&n| observations[n].point);
    order.into_iter().enumerate().for_each(|(new_index, n)| new_indices[n] = new_index);
    observations
        .iter_mut()
        .flat_map(|obs| &mut obs.part_of)
        .for_each(|ProfileLevel { profile, .. }| *profile = new_indices[*profile]);
    observations.sort_by_key(|obs| obs.point);
    link_in_time(&mut observations, screening.settings);
    observations
}

/// The indices of the `chosen` observations, grouped by `key` and sorted by time within each group.
fn groups<'a, K: Ord>(
    observations: &'a [Observation],
    chosen: impl Fn(&Observation) -> bool,
    key: impl Fn(&'a Observation) -> K,
) -> Vec<Vec<usize>> {
    let mut indices: Vec<_> = (0..observations.len()).filter(|&n| chosen(&observations[n])).collect();
    indices.sort_by(|&a, &b| {
        key(&observations[a])
            .cmp(&key(&observations[b]))
            .then(observations[a].seconds.total_cmp(&observations[b].seconds))
    });
    indices.chunk_by(|&a, &b| key(&observations[a]) == key(&observations[b])).map(<[_]>::to_vec).collect()
}

/// Links the consecutive reports of a station that are near enough for interpolation in time.
fn link_in_time(observations: &mut [Observation], settings: &ObservationSettings) {
    let is_fixed = |obs: &Observation| {
        obs.report_flag.is_none()
            && !matches!(obs.kind, ObsType::Aircraft | ObsType::SatelliteWind | ObsType::Scatterometer)
    };
    for series in groups(observations, is_fixed, |obs| {
        (obs.point, &obs.station, obs.kind, obs.class, obs.is_profiler().then_some(obs.code))
    }) {
        for pair in series.windows(2) {
            let (obs, gap) = (&observations[pair[0]], observations[pair[1]].seconds - observations[pair[0]].seconds);
            let windows = &settings.windows;
            let longest =
                if obs.class == ReportClass::MultiLevel { windows.max_upper_air_gap } else { windows.max_surface_gap };
            if gap > 0.0 && gap <= if obs.is_profiler() { longest.min(PROFILER_GAP) } else { longest } {
                (observations[pair[1]].earlier, observations[pair[0]].later) =
                    (Some(observations[pair[0]].seconds), Some(pair[1]));
            }
        }
    }
}
