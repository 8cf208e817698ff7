//! What the name of a file tells.

use std::path::Path;

use super::TimeRange;
use crate::calendar::{Date, SECONDS_PER_DAY};
use crate::formats::Time;
use crate::formats::catalogue::Statistic;

const EXTENSIONS: [&str; 8] = ["nc", "nc4", "grb", "grb1", "grb2", "grib", "grib1", "grib2"];

/// A name of COSMO's, such as `lfff00011500p.nc`; guide section 6.2.
struct Name<'a> {
    is_forecast: bool,
    /// The letter of the time's form; an analysis has `d`, for a date, without writing it.
    form: char,
    digits: &'a str,
    is_constants: bool,
}

fn parse_name(path: &Path) -> Option<Name<'_>> {
    let name = path.file_name()?.to_str()?;
    let (form, rest) = match *name.as_bytes() {
        [b'l', b'f' | b'b', b'f' | b's', form @ (b'f' | b't' | b'c' | b'd'), ..] => (form.into(), &name[4..]),
        [b'l', b'a', b'f' | b's', ..] => ('d', &name[3..]),
        _ => return None,
    };
    let (digits, rest) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len()));
    let is_other_file = path.extension().is_some() && !has_extension(path);
    let name = Name { is_forecast: name.starts_with("lf"), form, digits, is_constants: rest.starts_with('c') };
    (digits.len() >= 8 && !is_other_file).then_some(name)
}

fn has_extension(path: &Path) -> bool {
    path.extension().is_some_and(|end| EXTENSIONS.iter().any(|known| end == *known))
}

/// Whether the name is that of a GRIB or NetCDF file.
pub fn is_data(path: &Path) -> bool {
    has_extension(path) || parse_name(path).is_some()
}

pub fn is_forecast(path: &Path) -> bool {
    parse_name(path).is_some_and(|name| name.is_forecast)
}

pub fn has_constants(path: &Path) -> bool {
    parse_name(path).is_some_and(|name| name.is_constants)
}

/// GRIB1 rounds a time to its unit. If the name of the file gives a time that rounds to it, that is the true one.
pub fn refine_time(time: &mut Time, path: &Path) {
    let seconds = parse_name(path).and_then(|Name { form, digits, .. }| match form {
        'd' => Some(Date::parse(digits, time.reference.calendar()).ok()?.seconds_since(time.reference)),
        'f' => {
            let number: i64 = digits.parse().ok()?;
            let [days, hours, minutes] = [number / 1_000_000, number / 10_000 % 100, number / 100 % 100];
            Some(days * SECONDS_PER_DAY + hours * 3600 + minutes * 60 + number % 100)
        }
        _ => None,
    });
    let TimeRange { start, end } = time.range;
    if let Some(seconds) = seconds.filter(|seconds| *seconds != end && (seconds - end).abs() < time.unit) {
        let is_instant = time.statistic == Statistic::Instant;
        time.range = TimeRange { start: if is_instant { seconds } else { start.min(seconds) }, end: seconds };
    }
}
