//! Parsing of CSV and other text tables: lines, separators, cells, numbers and ISO 8601 times.

use crate::calendar::{Calendar, Date};

/// FLUXNET's and AmeriFlux's marks for a missing value.
const MISSING: [f64; 2] = [-9999.0, -6999.0];

/// The lines that hold something, each with its number from 1.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_filled = |line: &str| line.contains(|c: char| !c.is_whitespace() && !",;\"".contains(c));
    (1..).zip(text.lines()).filter(move |(_, line)| is_filled(line) && !line.trim_start().starts_with('#'))
}

/// What parts the cells of a `header`.
pub fn separator(header: &str) -> char {
    ['|', '\t', ';', ','].into_iter().max_by_key(|&mark| header.matches(mark).count()).unwrap_or(',')
}

/// Without a `separator`, blanks part the cells.
pub fn cells(line: &str, separator: Option<char>) -> Vec<&str> {
    let Some(separator) = separator else { return line.split_whitespace().collect() };
    let mut is_quoted = false;
    let parts = line.split(|c| {
        is_quoted ^= c == '"';
        c == separator && !is_quoted
    });
    parts.map(|cell| cell.trim().trim_matches('"').trim()).collect()
}

/// NaN for a missing value. Where commas do not part the cells, one may stand for the decimal point.
pub fn number(cell: &str, separator: Option<char>) -> Option<f64> {
    if ["", "NA", "NaN", "N/A", "#N/A", "null"].iter().any(|mark| mark.eq_ignore_ascii_case(cell)) {
        return Some(f64::NAN);
    }
    let respelt = || cell.replace(',', if separator == Some(',') { "," } else { "." }).replace('−', "-").parse();
    let value: f64 = cell.parse().or_else(|_| respelt()).ok()?;
    value.is_finite().then_some(if MISSING.contains(&value) { f64::NAN } else { value })
}

/// Reads ISO 8601: a day, then perhaps a time, then perhaps `Z` or an offset from UTC.
pub fn parse_time(text: &str) -> Result<Date, String> {
    let wrong = || format!("'{text}' is not a time of the form 2014-06-01T12:30");
    let numbers = |text: &str, marks: &[char]| -> Option<Vec<u32>> {
        text.trim().split(marks).map(|part| part.parse().ok()).collect()
    };
    let upper = text.trim().to_ascii_uppercase();
    let (day, clock) = upper.split_once(['T', ' ', '\t']).unwrap_or((&upper, "0:0"));
    let clock = clock.trim_end_matches("UTC").trim_end_matches('Z');
    let (clock, zone) = clock.split_at(clock.find(['+', '-']).unwrap_or(clock.len()));
    let whole = clock.split_once('.').filter(|(_, rest)| rest.bytes().all(|digit| digit == b'0'));
    let (day, clock) =
        numbers(day, &['-', '/']).zip(numbers(whole.map_or(clock, |(whole, _)| whole), &[':'])).ok_or_else(wrong)?;
    let ahead = match zone.get(1..).map(|digits| numbers(digits, &[':'])) {
        None => 0,
        Some(Some(parts)) => match parts[..] {
            [hours @ 0..=14] => 60 * hours,
            [both @ 100..=1400] => 60 * (both / 100) + both % 100,
            [hours @ 0..=14, minutes @ 0..60] => 60 * hours + minutes,
            _ => return Err(wrong()),
        },
        Some(None) => return Err(wrong()),
    };
    let parts = match (&day[..], &clock[..]) {
        (&[year @ 1000..=9999, month, day], &[hour, minute]) => [year, month, day, hour, minute, 0],
        (&[year @ 1000..=9999, month, day], &[hour, minute, second]) => [year, month, day, hour, minute, second],
        _ => return Err(wrong()),
    };
    Ok(date(parts)?.plus_seconds(i64::from(ahead) * if zone.starts_with('-') { 60 } else { -60 }))
}

pub fn date(parts: [u32; 6]) -> Result<Date, String> {
    Date::new(parts, Calendar::Gregorian).map_err(|error| error.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_damaged_time_is_refused_or_lies_in_the_calendar() {
        assert_eq!(parse_time("2024-06-01t00:30 utc"), date([2024, 6, 1, 0, 30, 0]));
        crate::testing::survives_damage(b"2024-06-01T00:30:15.00+02:00", 4000, |bytes| {
            let time = parse_time(&crate::namelist::decode(bytes));
            time.inspect(|time| assert!((999..=10_000).contains(&time.parts()[0]), "{time}")).is_ok()
        });
    }
}
