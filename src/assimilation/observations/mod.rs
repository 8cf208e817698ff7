//! From reports as they were read to observations that the model can be compared with. Nothing here depends on the
//! weather in the model. Numbers of sections and equations are those of COSMO's documentation, part III.

mod admission;
mod aircraft;
mod consistency;
mod lists;
mod redundancy;
mod rs92;
mod siting;
mod status;
#[cfg(test)]
mod tests;
mod track;

pub use admission::Admission;
pub use lists::Lists;
pub use siting::Terrain;
pub use status::{Flaw, Reason, Standing};

use crate::config::observations::{ObservationSettings, Windows};
use crate::formats::Site;
use crate::formats::observations::{Extra, Kind, Quantity, Report, Scope, extras};
use crate::grid::wrap_longitude;
use crate::thermo::exact::EARTH_RADIUS;

/// In hPa.
pub const STANDARD_LEVELS: [f64; 16] =
    [1000.0, 925.0, 850.0, 700.0, 500.0, 400.0, 300.0, 250.0, 200.0, 150.0, 100.0, 70.0, 50.0, 30.0, 20.0, 10.0];
pub const MODE_S: u16 = 146;
/// Of a profiler (s): its window, and the longest gap that is interpolated; section 3.7.6.
const PROFILER_WINDOW: [f64; 2] = [1800.0, 720.0];
const PROFILER_GAP: f64 = 1800.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    Surface,
    /// One level aloft.
    Single,
    Profile,
    /// The vapour over a GPS station.
    Column,
}

#[derive(Clone, Debug)]
pub struct Observation {
    pub station: String,
    pub kind: Kind,
    pub code: u16,
    pub shape: Shape,
    /// After the start.
    pub seconds: f64,
    pub site: Site,
    pub elevation: f64,
    /// `[i, j]` in the total domain, and the height of the model's ground there.
    pub point: [usize; 2],
    pub ground: f64,
    /// Why it does not act by itself.
    pub reason: Option<Reason>,
    /// It was made of reports that are counted already: a sonde's surface, or an aircraft's profile.
    pub is_derived: bool,
    /// The index of the aircraft's profile that has taken it, and its level there.
    pub part_of: Option<[usize; 2]>,
    /// From the ground up.
    pub levels: Vec<Level>,
    /// As in [`Report`].
    pub correction: u8,
    pub tendency: f64,
    pub rain: Vec<[f64; 2]>,
    pub extras: Vec<Extra>,
    pub delay_error: f64,
    /// The pressure and the height that a sonde gives for the lowest model level, or next to it.
    pub base: Option<[f64; 2]>,
    /// For each variable, the factors on the vertical scale downward and upward.
    pub narrowing: [[f32; 2]; 4],
    /// The time of the station's report before, and the index of that after, where they are interpolated.
    pub earlier: Option<f64>,
    pub later: Option<usize>,
    /// It has been held against the model at all, and at its own time.
    pub is_checked: bool,
    pub is_recorded: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Level {
    /// In Pa. With a `height`, it is only that of the standard atmosphere.
    pub p: f64,
    pub height: Option<f64>,
    pub data: [Option<Datum>; 4],
}

/// Values are the wind along the model's axes; a pressure and its height; a temperature; a relative humidity; or of a
/// column the vapour (kg/m2) and the delay (m).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Datum {
    pub value: [f32; 2],
    /// What is wrong with it whatever the model says.
    pub flaw: Option<Flaw>,
    /// Of the last comparison with the model, and of that at its own time.
    pub verdict: Option<Flaw>,
    pub outcome: Option<Flaw>,
    /// At its own time. Of a column: the model's vapour, and that which the delay gives.
    pub model: [f32; 2],
}

/// How an observation acts at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Alone,
    /// With a later one, which has this share.
    Paired(usize, f64),
}

impl Datum {
    pub fn new(value: [f64; 2], flaw: Option<Flaw>) -> Self {
        Self { value: value.map(|x| x as f32), flaw, verdict: None, outcome: None, model: [f32::NAN; 2] }
    }

    pub fn values(&self) -> [f64; 2] {
        self.value.map(f64::from)
    }

    pub fn acts(&self) -> bool {
        self.flaw.is_none() && self.verdict.is_none()
    }
}

impl Level {
    pub fn is_standard(&self) -> bool {
        self.height.is_none() && STANDARD_LEVELS.contains(&(self.p / 100.0))
    }

    /// The values of a datum without a flaw.
    pub fn sound(&self, variable: usize) -> Option<[f64; 2]> {
        self.data[variable].filter(|datum| datum.flaw.is_none()).map(|datum| datum.values())
    }

    /// Gives a datum a flaw, unless it has one.
    fn fault(&mut self, variable: usize, flaw: Flaw) {
        self.data[variable].iter_mut().for_each(|datum| _ = datum.flaw.get_or_insert(flaw));
    }
}

impl Observation {
    /// Whether it is held against the model: it acts, or is passive.
    pub fn is_compared(&self) -> bool {
        self.reason.is_none_or(|reason| reason.standing() == Standing::Passive)
    }

    /// Its temperatures are virtual ones, from RASS.
    pub fn is_profiler(&self) -> bool {
        self.kind == Kind::Pilot && (132..=137).contains(&self.code)
    }

    /// What it carries for verification alone.
    pub fn carried(&self) -> Vec<Extra> {
        let sum = |&[seconds, value]: &[f64; 2]| Extra {
            quantity: Quantity::Rain,
            scope: Scope::Hours(seconds / 3600.0),
            value,
        };
        let tendency = Extra { quantity: Quantity::Tendency, scope: Scope::Hours(3.0), value: self.tendency };
        let mut all = self.extras.clone();
        extras::merge(&mut all, self.rain.iter().map(sum).chain([tendency]));
        all
    }

    /// Each with its level's index and its variable.
    pub fn data(&self) -> impl Iterator<Item = (usize, usize, &Datum)> {
        let all = self.levels.iter().flat_map(|level| &level.data).enumerate();
        all.filter_map(|(n, datum)| Some((n / 4, n % 4, datum.as_ref()?)))
    }

    pub fn data_mut(&mut self) -> impl Iterator<Item = &mut Datum> {
        self.levels.iter_mut().flat_map(|level| &mut level.data).flatten()
    }

    /// The weight at `time` of a report that stands alone; figure 3.8.
    pub fn saw_tooth(&self, time: f64, windows: &Windows) -> f64 {
        let window = match (self.shape, self.kind) {
            (Shape::Surface | Shape::Column, _) => windows.surface,
            (_, Kind::Aircraft | Kind::SatelliteWind) => windows.aircraft,
            _ if self.is_profiler() => PROFILER_WINDOW,
            _ => windows.sonde,
        };
        (1.0 - (time - self.seconds).abs() / window[usize::from(time > self.seconds)].max(1e-9)).max(0.0)
    }

    /// `None` also while it acts as the later of a pair.
    pub fn role(&self, time: f64, all: &[Self], windows: &Windows) -> Option<Role> {
        match self.later {
            _ if self.reason.is_some() || (time <= self.seconds && self.earlier.is_some()) => None,
            Some(later) if time > self.seconds => {
                let share = (time - self.seconds) / (all[later].seconds - self.seconds);
                (share <= 1.0).then_some(Role::Paired(later, share))
            }
            _ => (self.saw_tooth(time, windows) > 0.0).then_some(Role::Alone),
        }
    }

    /// Whether it acts at `time`, in any role.
    pub fn acts_at(&self, time: f64, all: &[Self], windows: &Windows) -> bool {
        self.role(time, all, windows).is_some()
            || self.earlier.is_some_and(|earlier| earlier < time && time <= self.seconds)
    }
}

/// In m, between places that are not far apart.
pub fn distance((lat, lon): Site, (other_lat, other_lon): Site) -> f64 {
    let east = wrap_longitude(lon - other_lon) * (0.5 * (lat + other_lat)).to_radians().cos();
    EARTH_RADIUS * east.hypot(lat - other_lat).to_radians()
}

/// One observation for each report, whether it acts or not, and those that are made of them. They are ordered from
/// west to east.
pub fn process(reports: impl IntoIterator<Item = Report>, admission: &Admission) -> Vec<Observation> {
    let mut all: Vec<_> = reports.into_iter().flat_map(|report| admission.admit(report)).collect();
    redundancy::remove(&mut all, &admission.settings.selection.gps_centres);
    all.iter_mut().filter(|one| one.shape == Shape::Profile).for_each(consistency::check);
    aircraft::process(&mut all, admission);
    let (mut order, mut places): (Vec<_>, _) = ((0..all.len()).collect(), vec![0; all.len()]);
    order.sort_by_key(|&n| all[n].point);
    order.into_iter().enumerate().for_each(|(place, n)| places[n] = place);
    all.iter_mut().flat_map(|one| &mut one.part_of).for_each(|[profile, _]| *profile = places[*profile]);
    all.sort_by_key(|one| one.point);
    link(&mut all, admission.settings);
    all
}

/// The indices of the `chosen` observations, in groups of the same `key` and in each by time.
fn groups<'a, K: Ord>(
    all: &'a [Observation],
    chosen: impl Fn(&Observation) -> bool,
    key: impl Fn(&'a Observation) -> K,
) -> Vec<Vec<usize>> {
    let mut indices: Vec<_> = (0..all.len()).filter(|&n| chosen(&all[n])).collect();
    indices.sort_by(|&a, &b| key(&all[a]).cmp(&key(&all[b])).then(all[a].seconds.total_cmp(&all[b].seconds)));
    indices.chunk_by(|&a, &b| key(&all[a]) == key(&all[b])).map(<[_]>::to_vec).collect()
}

/// Pairs the reports of a station that are near enough in time.
fn link(all: &mut [Observation], settings: &ObservationSettings) {
    let is_fixed = |one: &Observation| {
        one.reason.is_none() && !matches!(one.kind, Kind::Aircraft | Kind::SatelliteWind | Kind::Scatterometer)
    };
    for series in groups(all, is_fixed, |one| {
        (one.point, &one.station, one.kind, one.shape, one.is_profiler().then_some(one.code))
    }) {
        for pair in series.windows(2) {
            let (one, gap) = (&all[pair[0]], all[pair[1]].seconds - all[pair[0]].seconds);
            let longest = settings.windows.longest_gap[usize::from(one.shape != Shape::Profile)];
            if gap > 0.0 && gap <= if one.is_profiler() { longest.min(PROFILER_GAP) } else { longest } {
                (all[pair[1]].earlier, all[pair[0]].later) = (Some(all[pair[0]].seconds), Some(pair[1]));
            }
        }
    }
}
