//! RUNCTL: the time step and the length of the run, the calendar, the boundary lines, periodicity and the ranks.

use super::values::GroupValues;
use crate::calendar::{Calendar, Date};

/// In seconds.
pub(super) const HOUR: f64 = 3600.0;
/// The widest stencils of the two cores reach this far.
const RUNGE_KUTTA_LINES: usize = 3;
const LEAPFROG_LINES: usize = 2;
/// The initial date of an idealised run that names none.
const IDEAL_DATE: [u32; 6] = [2000, 1, 1, 0, 0, 0];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RunSettings {
    /// `dt` (s).
    pub dt: f64,
    /// From `hstop`, `nstop` or `ydate_end`.
    pub steps: u64,
    /// `hstart`: the steps already taken when a run resumes from a restart file.
    pub first_step: u64,
    /// `ydate_ini`, in the calendar `itype_calendar`.
    pub start: Date,
    /// `ydate_bd`: the start of the forecast that gives the boundaries; not after `start`.
    pub boundary_start: Date,
    /// `ydate_ini` has 14 digits, and so have the dates in file names.
    pub long_dates: bool,
    /// `hincmxt`, `hincmxu`, in seconds: the periods of the extremes of 2 m temperature and of gusts.
    pub temperature_extreme_period: f64,
    pub gust_period: f64,
    /// `nprocx`, `nprocy`.
    pub requested_ranks: [usize; 2],
    /// `nprocio` + `num_asynio_comm` × `num_iope_percomm`.
    pub requested_io_ranks: usize,
    /// The time steps over which a tendency acts: 2 in the leapfrog core, and else 1.
    pub steps_spanned: u8,
    /// `nboundlines`, or as many as the core needs.
    pub boundary_lines: usize,
    /// `lperi_x`, `lperi_y`. A two-dimensional run is periodic in y.
    pub periodic: [bool; 2],
    /// `l2dim`.
    pub two_dimensional: bool,
    /// `itype_timing`; `None` for 0.
    pub timing: Option<Timing>,
}

/// What `YUTIMING` lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timing {
    /// Each forecast hour, and not only the total.
    pub hourly: bool,
    /// Each rank, and not only their mean.
    pub by_rank: bool,
}

impl RunSettings {
    /// A run without steps, which serves to name and date files.
    pub fn of_dates(start: Date, boundary_start: Date, long_dates: bool) -> Self {
        let [temperature_extreme_period, gust_period] = [HOUR; 2];
        Self {
            dt: 1.0,
            steps: 0,
            first_step: 0,
            start,
            boundary_start,
            long_dates,
            temperature_extreme_period,
            gust_period,
            requested_ranks: [1; 2],
            requested_io_ranks: 0,
            boundary_lines: RUNGE_KUTTA_LINES,
            steps_spanned: 1,
            periodic: [false; 2],
            two_dimensional: false,
            timing: None,
        }
    }

    /// The time (s) over which a tendency acts.
    pub fn span(&self) -> f64 {
        f64::from(self.steps_spanned) * self.dt
    }

    pub(super) fn read(keys: GroupValues, is_leapfrog: bool) -> Self {
        let is_ideal: bool = keys.get("lartif_data");
        let ideal_switch = |key| {
            if keys.get(key) && !is_ideal {
                keys.warn(key, "has no effect without lartif_data");
            }
            keys.get(key) && is_ideal
        };
        let two_dimensional = ideal_switch("l2dim");
        let (core, min_lines) =
            if is_leapfrog { ("leapfrog", LEAPFROG_LINES) } else { ("Runge-Kutta", RUNGE_KUTTA_LINES) };
        let boundary_lines: usize = if keys.is_given("nboundlines") { keys.get("nboundlines") } else { min_lines };
        if boundary_lines < min_lines {
            keys.warn("nboundlines", &format!("is too few for the {core} core; the run takes {min_lines}"));
        }
        let dates = Dates::read(keys, is_ideal, Some("ydate_end"));
        let timing: u8 = keys.get("itype_timing");
        let (steps, first_step) =
            (steps(keys, &dates), (keys.get::<f64>("hstart") * HOUR / keys.get::<f64>("dt")).round() as u64);
        if first_step > steps {
            keys.refuse("hstart", "lies after the end of the run; hstop counts from ydate_ini too");
        }
        Self {
            dt: keys.get("dt"),
            steps,
            first_step,
            start: dates.start,
            boundary_start: dates.boundary_start,
            long_dates: keys.get::<String>("ydate_ini").len() == 14,
            temperature_extreme_period: keys.get::<f64>("hincmxt") * HOUR,
            gust_period: keys.get::<f64>("hincmxu") * HOUR,
            requested_ranks: [keys.get("nprocx"), keys.get("nprocy")],
            requested_io_ranks: keys.get::<usize>("nprocio")
                + keys.get::<usize>("num_asynio_comm") * keys.get::<usize>("num_iope_percomm").max(1),
            boundary_lines: boundary_lines.max(min_lines),
            steps_spanned: 1 + u8::from(is_leapfrog),
            periodic: [ideal_switch("lperi_x"), ideal_switch("lperi_y") || two_dimensional],
            two_dimensional,
            timing: (timing > 0).then_some(Timing { hourly: timing % 2 == 1, by_rank: timing <= 2 }),
        }
    }
}

pub(super) struct Dates {
    pub start: Date,
    pub boundary_start: Date,
    end: Option<Date>,
}

impl Dates {
    pub fn read(keys: GroupValues, is_ideal: bool, end_key: Option<&str>) -> Self {
        let calendar = match keys.get("itype_calendar") {
            1 => Calendar::Days360,
            2 => Calendar::Days365,
            _ => Calendar::Gregorian,
        };
        let date = |key| {
            let text = Some(keys.get::<String>(key)).filter(|text| !text.is_empty())?;
            Date::parse(&text, calendar).map_err(|error| keys.refuse(key, &format!("is refused: {error}"))).ok()
        };
        let ([start, boundary_start], end) = (["ydate_ini", "ydate_bd"].map(date), end_key.and_then(date));
        if !is_ideal && keys.get::<String>("ydate_ini").is_empty() {
            keys.refuse("ydate_ini", "is blank; give the date of the initial file as yyyymmddhh");
        }
        if !is_ideal && start.is_some() && boundary_start > start {
            keys.refuse("ydate_bd", "lies after ydate_ini");
        }
        if end.is_some() && end < start {
            keys.refuse("ydate_end", "lies before ydate_ini");
        }
        let start = start.unwrap_or_else(|| Date::new(IDEAL_DATE, calendar).expect("every calendar has 1 January"));
        Self { start, boundary_start: boundary_start.unwrap_or(start).min(start), end }
    }
}

fn steps(keys: GroupValues, dates: &Dates) -> u64 {
    let dt: f64 = keys.get("dt");
    let in_steps = |key: &str| keys.get::<f64>(key) * if key == "hstop" { HOUR / dt } else { 1.0 };
    // A zero in a file leaves the length to the other key.
    let lengths = ["hstop", "nstop"].into_iter().filter(|key| in_steps(key) > 0.0 || keys.is_from_command_line(key));
    let requested = keys.first_given(&lengths.collect::<Vec<_>>()).map(in_steps);
    let to_the_end = dates.end.map(|end| end.seconds_since(dates.start) as f64 / dt);
    let steps = requested.into_iter().chain(to_the_end).reduce(f64::min).unwrap_or(0.0).round();
    if steps > f64::from(i32::MAX) {
        keys.refuse(if requested.is_some() { "hstop" } else { "ydate_end" }, "takes too many steps of dt");
        return 0;
    }
    steps as u64
}
