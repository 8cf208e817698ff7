//! The names of COSMO's files; guide section 6.2.

use super::input::{InputSettings, TimeStamp};
use super::restart::RestartSettings;
use super::run::RunSettings;
use crate::calendar::{Calendar, Date, SECONDS_PER_DAY};

/// The analysis that is valid `seconds` after the start: `laf2023012509`.
pub fn analysis(run: &RunSettings, seconds: i64) -> String {
    format!("laf{}", date_digits(run, run.start.plus_seconds(seconds)))
}

pub fn initial(run: &RunSettings, input: &InputSettings) -> String {
    analysis(run, 0) + input.format.extension()
}

/// The boundary file for `seconds` after the start. Its name counts from the start of the driving forecast.
pub fn boundary(run: &RunSettings, input: &InputSettings, seconds: i64) -> String {
    if input.boundary_analyses {
        return analysis(run, seconds) + input.format.extension();
    }
    format!("lbf{}{}", driving_stamp(run, input.boundary_stamp, seconds), input.format.extension())
}

/// The letter of the `form` and the time, `seconds` after the start, as the driving forecast counts it.
pub fn driving_stamp(run: &RunSettings, form: TimeStamp, seconds: i64) -> String {
    let range = run.start.seconds_since(run.boundary_start) + seconds;
    stamp(run, form, run.boundary_start, range, (range as f64 / run.dt).round() as u64)
}

/// The forecast after `step` steps: `lfff00011500`.
pub fn forecast(run: &RunSettings, form: TimeStamp, step: u64) -> String {
    format!("lff{}", stamp(run, form, run.start, (step as f64 * run.dt).round() as i64, step))
}

/// The restart after `step` steps: `lrff01000000`. A time that its form cannot tell from others is given in steps.
pub fn restart(run: &RunSettings, settings: &RestartSettings, step: u64) -> String {
    let (seconds, unit) = (step as f64 * run.dt, if settings.stamp == TimeStamp::Climate { 3600.0 } else { 1.0 });
    let is_whole = (seconds - (seconds / unit).round() * unit).abs() < 1e-6;
    let form = if is_whole { settings.stamp } else { TimeStamp::Steps };
    format!("lrf{}{}", stamp(run, form, run.start, seconds.round() as i64, step), settings.extension)
}

/// The ready file of an analysis: `LMA_2023012509`.
pub fn analysis_ready(run: &RunSettings, seconds: i64) -> String {
    format!("LMA_{}", date_digits(run, run.start.plus_seconds(seconds)))
}

/// That of a boundary file: `LMB_00090000`.
pub fn boundary_ready(run: &RunSettings, input: &InputSettings, seconds: i64) -> String {
    if input.boundary_analyses {
        return analysis_ready(run, seconds);
    }
    format!("LMB_{}", &driving_stamp(run, TimeStamp::Forecast, seconds)[1..])
}

/// That of a forecast: `LMF_00011500`.
pub fn forecast_ready(run: &RunSettings, seconds: i64) -> String {
    format!("LMF_{}", &stamp(run, TimeStamp::Forecast, run.start, seconds, 0)[1..])
}

fn stamp(run: &RunSettings, form: TimeStamp, from: Date, seconds: i64, steps: u64) -> String {
    let (days, hours) = (seconds / SECONDS_PER_DAY, seconds / 3600 % 24);
    match form {
        TimeStamp::Steps => format!("t{steps:08}"),
        TimeStamp::Forecast => format!("f{days:02}{hours:02}{:02}{:02}", seconds / 60 % 60, seconds % 60),
        TimeStamp::Climate => {
            let year = if from.calendar() == Calendar::Days360 { 360 } else { 365 };
            format!("c{:03}{:03}{hours:02}", days / year, days % year)
        }
        TimeStamp::Date => format!("d{}", date_digits(run, from.plus_seconds(seconds))),
    }
}

/// Ten digits, unless the run's dates have 14 or ten would lose the minutes.
fn date_digits(run: &RunSettings, date: Date) -> String {
    let digits = date.digits();
    digits.strip_suffix("0000").filter(|_| !run.long_dates).unwrap_or(&digits).to_owned()
}
