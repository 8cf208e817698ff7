//! DIACTL: the text output during a run: domain means, meteographs and budgets.

use std::ops::Range;

use super::output::Schedule;
use super::run::{HOUR, RunSettings};
use super::values::GroupValues;
use crate::grid::{GridSpec, LatLon};

/// A station of `stationlist_tot` has i, j, latitude, longitude and name.
const STATION_COMPONENTS: usize = 5;
const MAX_STATIONS: usize = 1000;
/// The bytes of a file's name that every common file system takes.
const MAX_FILE_NAME_BYTES: usize = 255;

#[derive(Clone, Debug, PartialEq)]
pub struct DiagnosticSettings {
    /// `n0meanval`: the first step that `YUPRMASS` and `YUPRHUMI` list.
    pub first_step: u64,
    /// `nincmeanval`, at least 1.
    pub interval_steps: u64,
    /// `ltestsuite`.
    pub lists_extremes: bool,
    /// With `l_integrals`: the columns, rows and layers of the box.
    pub budget_box: Option<[Range<usize>; 3]>,
    pub meteographs: Option<MeteographSettings>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MeteographSettings {
    pub form: MeteographForm,
    pub schedule: Schedule,
    /// The forecast hour of the first entry.
    pub first_hour: f64,
    /// 0 if there is only one entry.
    pub interval_hours: f64,
    /// Those inside the domain.
    pub stations: Vec<Station>,
}

/// `lgpshort`, `lgplong`, `lgpspec`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MeteographForm {
    Short,
    Long,
    Physics,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Station {
    pub name: String,
    /// `M_` and the name, with `_` for each blank, slash or control character.
    pub file_name: String,
    /// `[i, j]` in the total domain, from 0.
    pub point: [usize; 2],
}

impl DiagnosticSettings {
    pub(super) fn read(keys: GroupValues, run: &RunSettings, grid: &GridSpec) -> Self {
        Self {
            first_step: keys.get("n0meanval"),
            interval_steps: keys.get("nincmeanval"),
            lists_extremes: keys.get("ltestsuite"),
            budget_box: keys.when("l_integrals", || budget_box(keys, run, grid)),
            meteographs: MeteographSettings::read(keys, run, grid),
        }
    }

    pub fn is_due(&self, step: u64) -> bool {
        step.checked_sub(self.first_step).is_some_and(|since| since.is_multiple_of(self.interval_steps))
    }
}

fn budget_box(keys: GroupValues, run: &RunSettings, grid: &GridSpec) -> [Range<usize>; 3] {
    let lines = run.boundary_lines;
    let range = |keys_of_ends @ [first_key, last_key]: [&'static str; 2],
                 points: usize,
                 default_margin: usize,
                 min_margin: usize| {
        let allowed = 1 + min_margin..=points.saturating_sub(min_margin);
        let index = |key, default| {
            let given = keys.element::<usize>(key, 0);
            if given.is_some_and(|index| !allowed.contains(&index)) {
                keys.refuse(key, &format!("is out of range; use {} to {}", allowed.start(), allowed.end()));
            }
            given.unwrap_or(default)
        };
        let (first, last) =
            (index(first_key, 1 + default_margin), index(last_key, points.saturating_sub(default_margin)));
        if last < first && keys_of_ends.iter().any(|key| keys.is_given(key)) {
            keys.refuse(last_key, &format!("lies before {first_key}"));
        }
        first - 1..last
    };
    // The flux through a side needs a point beyond it.
    [
        range(["imin_integ", "imax_integ"], grid.ni, lines, 1),
        range(["jmin_integ", "jmax_integ"], grid.nj, lines, 1),
        range(["kmin_integ", "kmax_integ"], grid.nk, 0, 0),
    ]
}

impl MeteographSettings {
    fn read(keys: GroupValues, run: &RunSettings, grid: &GridSpec) -> Option<Self> {
        let forms = [
            ("lgpshort", MeteographForm::Short),
            ("lgplong", MeteographForm::Long),
            ("lgpspec", MeteographForm::Physics),
        ];
        let chosen: Vec<_> = forms.into_iter().filter(|(key, _)| keys.get(key)).collect();
        let &(switch, form) = chosen.first()?;
        if let Some((other, _)) = chosen.get(1) {
            keys.refuse(other, &format!("cannot go with {switch}, as a station has one file; turn one of them off"));
        }
        // A zero in a file leaves the time to the other key.
        let steps = |names: [&str; 2]| {
            let value = |key| keys.element::<f64>(key, 0).unwrap_or(0.0);
            let set: Vec<_> =
                names.into_iter().filter(|key| value(key) > 0.0 || keys.is_from_command_line(key)).collect();
            keys.first_given(&set).map_or(0.0, |key| value(key) * if key == names[0] { HOUR / run.dt } else { 1.0 })
        };
        let (first, interval) = (steps(["h0gp", "n0gp"]), steps(["hincgp", "nincgp"]));
        let stations = stations(keys, grid);
        if !keys.is_given("stationlist_tot") {
            keys.warn(switch, "writes nothing without stationlist_tot");
        } else if interval == 0.0 {
            keys.warn(switch, "gives each station one entry only; set hincgp or nincgp for more");
        }
        Some(Self {
            form,
            schedule: Schedule::every(first, if interval > 0.0 { interval.max(1.0) } else { f64::MAX }),
            first_hour: first * run.dt / HOUR,
            interval_hours: interval * run.dt / HOUR,
            stations,
        })
    }
}

fn stations(keys: GroupValues, grid: &GridSpec) -> Vec<Station> {
    const KEY: &str = "stationlist_tot";
    let mut stations: Vec<Station> = Vec::new();
    for start in (0..MAX_STATIONS).map(|n| n * STATION_COMPONENTS) {
        let [i, j, lat, lon] = [0, 1, 2, 3].map(|component| keys.element::<f64>(KEY, start + component));
        let name = keys.element::<String>(KEY, start + 4).map(|name| name.trim().to_owned()).filter(|x| !x.is_empty());
        let place = match (i.zip(j).filter(|&(i, j)| i > 0.0 && j > 0.0), lat.zip(lon)) {
            (Some((i, j)), _) => [i - 1.0, j - 1.0],
            (None, Some((lat, lon))) if lat.abs() <= 90.0 => grid.position(LatLon { lat, lon }).map(f64::round),
            _ if [i, j, lat, lon] == [None; 4] && name.is_none() => continue,
            _ => {
                let number = start / STATION_COMPONENTS + 1;
                keys.refuse(
                    KEY,
                    &format!("gives station {number} neither i and j above 0 nor a latitude and longitude"),
                );
                continue;
            }
        };
        let name = name.unwrap_or_else(|| {
            let LatLon { lat, lon } = grid.pole.to_geographic(grid.lat(place[1]), grid.lon(place[0]));
            format!("{lat:.3}_{lon:.3}")
        });
        let is_unfit = |letter: char| letter.is_whitespace() || letter.is_control() || matches!(letter, '/' | '\\');
        let file_name = format!("M_{}", name.replace(is_unfit, "_"));
        let station = Station { point: place.map(|index| index as usize), file_name, name };
        let name = &station.name;
        if !(0.0..grid.ni as f64).contains(&place[0]) || !(0.0..grid.nj as f64).contains(&place[1]) {
            keys.warn(KEY, &format!("has the station '{name}' outside the domain, and it gets no file"));
        } else if station.file_name.len() > MAX_FILE_NAME_BYTES {
            keys.refuse(KEY, &format!("has a name that is too long for a file: '{name}'"));
        } else if let Some(other) = stations.iter().find(|other| other.file_name == station.file_name) {
            if other.point != station.point {
                keys.refuse(KEY, &format!("has two stations that would share {}; rename one", other.file_name));
            }
        } else {
            stations.push(station);
        }
    }
    stations
}
