//! Dates in UTC, to the second, in the Gregorian, the 360-day and the 365-day (no-leap) calendar.

use std::fmt;

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};

pub const SECONDS_PER_DAY: i64 = 86_400;

/// The days before each month of a year without a leap day.
const DAYS_BEFORE_MONTH: [u32; 13] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Calendar {
    #[default]
    Gregorian,
    /// Twelve months of 30 days.
    Days360,
    /// No leap years.
    Days365,
}

struct CalendarDay {
    year: i32,
    month: u32,
    day: u32,
}

impl Calendar {
    /// The days since 1 January of the year 1, or `None` if this calendar has no such day.
    fn day_number(self, year: i32, month: u32, day: u32) -> Option<i64> {
        let index = (1..=12).contains(&month).then(|| month as usize - 1)?;
        let (year_length, before, next) = match self {
            Self::Gregorian => {
                return NaiveDate::from_ymd_opt(year, month, day).map(|date| i64::from(date.num_days_from_ce()) - 1);
            }
            Self::Days360 => (360, 30 * (month - 1), 30 * month),
            Self::Days365 => (365, DAYS_BEFORE_MONTH[index], DAYS_BEFORE_MONTH[index + 1]),
        };
        (1..=next - before).contains(&day).then(|| i64::from(year - 1) * year_length + i64::from(before + day - 1))
    }

    /// The year, month and day of a day number.
    fn day(self, number: i64) -> CalendarDay {
        let split = |length: i64| (number.div_euclid(length) as i32 + 1, number.rem_euclid(length) as u32);
        match self {
            Self::Gregorian => {
                let date = i32::try_from(number + 1).ok().and_then(NaiveDate::from_num_days_from_ce_opt);
                let date = date.unwrap_or(NaiveDate::MAX);
                CalendarDay { year: date.year(), month: date.month(), day: date.day() }
            }
            Self::Days360 => {
                let (year, day) = split(360);
                CalendarDay { year, month: day / 30 + 1, day: day % 30 + 1 }
            }
            Self::Days365 => {
                let (year, day) = split(365);
                let month = DAYS_BEFORE_MONTH.partition_point(|&before| before <= day);
                CalendarDay { year, month: month as u32, day: day - DAYS_BEFORE_MONTH[month - 1] + 1 }
            }
        }
    }
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum DateError {
    #[error("'{0}' is not a date of the form yyyymmddhh or yyyymmddhhmmss")]
    Form(String),
    #[error("{0} does not exist in the calendar of this run")]
    NoSuchDate(String),
}

/// A moment in one of the calendars. It prints as `2023-01-25 09:00:00 UTC`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Date {
    /// Since the start of the year 1.
    seconds: i64,
    calendar: Calendar,
}

impl Date {
    /// The date with `[year, month, day, hour, minute, second]`.
    pub fn new(parts: [u32; 6], calendar: Calendar) -> Result<Self, DateError> {
        let [year, month, day, hour, minute, second] = parts;
        let in_range = year <= 9999 && hour < 24 && minute < 60 && second < 60;
        let number = in_range.then(|| calendar.day_number(year as i32, month, day)).flatten();
        let number = number.ok_or_else(|| DateError::NoSuchDate(readable(parts)))?;
        Ok(Self { seconds: number * SECONDS_PER_DAY + i64::from(3600 * hour + 60 * minute + second), calendar })
    }

    /// Reads `yyyymmddhh` or `yyyymmddhhmmss`.
    pub fn parse(text: &str, calendar: Calendar) -> Result<Self, DateError> {
        let text = text.trim();
        if !matches!(text.len(), 10 | 14) || !text.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(DateError::Form(text.into()));
        }
        let number = |range| text.get(range).and_then(|digits: &str| digits.parse().ok()).unwrap_or(0);
        Self::new([0..4, 4..6, 6..8, 8..10, 10..12, 12..14].map(number), calendar)
    }

    pub fn calendar(self) -> Calendar {
        self.calendar
    }

    /// `[year, month, day, hour, minute, second]`.
    pub fn parts(self) -> [u32; 6] {
        let CalendarDay { year, month, day } = self.calendar.day(self.seconds.div_euclid(SECONDS_PER_DAY));
        let time = self.second_of_day() as u32;
        [year.max(0) as u32, month, day, time / 3600, time / 60 % 60, time % 60]
    }

    /// 0 at midnight.
    pub fn second_of_day(self) -> i64 {
        self.seconds.rem_euclid(SECONDS_PER_DAY)
    }

    pub fn plus_seconds(self, seconds: i64) -> Self {
        Self { seconds: self.seconds.saturating_add(seconds), ..self }
    }

    /// The time from `earlier`, a date of the same calendar.
    pub fn seconds_since(self, earlier: Self) -> i64 {
        self.seconds - earlier.seconds
    }

    /// 1 on the first of January.
    pub fn day_of_year(self) -> u32 {
        let new_year = self.calendar.day_number(self.parts()[0] as i32, 1, 1).unwrap_or(0);
        (self.seconds.div_euclid(SECONDS_PER_DAY) - new_year + 1) as u32
    }

    /// `MON` to `SUN`. In every calendar the year 1 starts on a Monday.
    pub fn weekday(self) -> &'static str {
        ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]
            [self.seconds.div_euclid(SECONDS_PER_DAY).rem_euclid(7) as usize]
    }

    /// `yyyymmddhhmmss`; the first ten digits are the short form.
    pub fn digits(self) -> String {
        let [year, month, day, hour, minute, second] = self.parts();
        format!("{year:04}{month:02}{day:02}{hour:02}{minute:02}{second:02}")
    }
}

impl fmt::Display for Date {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&readable(self.parts()))
    }
}

fn readable([year, month, day, hour, minute, second]: [u32; 6]) -> String {
    format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02} UTC")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_day_after_28_february_depends_on_the_calendar() {
        for (calendar, two_days_on, year) in [
            (Calendar::Gregorian, "20240301060000", 366),
            (Calendar::Days360, "20240230060000", 360),
            (Calendar::Days365, "20240302060000", 365),
        ] {
            let date = |text| Date::parse(text, calendar).unwrap();
            assert_eq!(date("2024022806").plus_seconds(2 * SECONDS_PER_DAY).digits(), two_days_on);
            assert_eq!(date("2025010100").seconds_since(date("2024010100")), year * SECONDS_PER_DAY);
            assert_eq!(i64::from(date("2025010100").plus_seconds(-1).day_of_year()), year);
        }
    }

    #[test]
    fn unix_time_one_billion_was_a_sunday() {
        let date = Date::parse("1970010100", Calendar::Gregorian).unwrap().plus_seconds(1_000_000_000);
        assert_eq!((date.to_string().as_str(), date.weekday()), ("2001-09-09 01:46:40 UTC", "SUN"));
    }

    #[test]
    fn malformed_and_impossible_dates_are_told_apart() {
        for text in ["", "20230125", "2023-01-25", "202301250900", "２０２3"] {
            assert!(matches!(Date::parse(text, Calendar::Gregorian), Err(DateError::Form(_))), "{text}");
        }
        for text in ["2023022900", "2023130100", "2023010000", "2023010124", "20230101006000"] {
            assert!(matches!(Date::parse(text, Calendar::Gregorian), Err(DateError::NoSuchDate(_))), "{text}");
        }
        assert!(Date::parse("2023013100", Calendar::Days360).is_err());
    }

    #[test]
    fn a_damaged_date_is_refused_or_prints_as_it_was_written() {
        for calendar in [Calendar::Gregorian, Calendar::Days360, Calendar::Days365] {
            crate::testing::survives_damage(b"20240228235959", 3000, |bytes| {
                let text = crate::namelist::decode(bytes);
                let date = Date::parse(&text, calendar);
                date.inspect(|date| assert!(date.digits().starts_with(text.trim()), "{date}")).is_ok()
            });
        }
    }
}
