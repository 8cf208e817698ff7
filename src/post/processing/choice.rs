//! The selection of fields, levels and times, parsed from the command line.

use std::str::FromStr;

use crate::calendar::{Calendar, Date, SECONDS_PER_DAY};
use crate::formats::Level;
use crate::formats::catalogue::Levels;
use crate::formats::table::parse_time;
use crate::post::series::{LazyRecord, Snapshot};

/// Whether `name` matches a `pattern` with the wildcard `*`, ignoring case.
pub fn matches_pattern(pattern: &str, name: &str) -> bool {
    match pattern.split_once('*') {
        None => pattern.eq_ignore_ascii_case(name),
        Some((head, tail)) => name.split_at_checked(head.len()).is_some_and(|(start, rest)| {
            start.eq_ignore_ascii_case(head)
                && (0..=rest.len()).any(|n| rest.get(n..).is_some_and(|rest| matches_pattern(tail, rest)))
        }),
    }
}

/// A number, and the letters after it in lower case.
fn with_unit(text: &str) -> Option<(f64, String)> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    Some((number.trim().parse().ok().filter(|number: &f64| number.abs() < 1e9)?, unit.trim().to_lowercase()))
}

/// The seconds of `6`, `1.5h`, `90min`, `30s` or `2d`.
pub fn parse_duration(text: &str) -> Result<i64, String> {
    let units = [("", 3600), ("h", 3600), ("min", 60), ("s", 1), ("d", SECONDS_PER_DAY)];
    let seconds = with_unit(text).and_then(|(number, unit)| {
        let &(_, seconds) = units.iter().find(|&&(name, _)| name == unit)?;
        Some(number * seconds as f64)
    });
    seconds
        .map(|seconds| seconds.round() as i64)
        .ok_or_else(|| format!("'{text}' is not a time such as 6h, 90min, 30s or 2d"))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LevelChoice {
    /// The first and the last number of the model's levels.
    Numbers([usize; 2]),
    /// A pressure, a height or a depth.
    At(Level),
}

impl FromStr for LevelChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (first, last) = text.trim().split_once("..").unwrap_or((text.trim(), text.trim()));
        if let (Ok(first @ 1..), Ok(last)) = (first.parse(), last.parse())
            && first <= last
        {
            return Ok(Self::Numbers([first, last]));
        }
        match with_unit(text).as_ref().map(|(number, unit)| (*number, unit.as_str())) {
            Some((hectopascal @ 0.01..=1200.0, "hpa")) => Ok(Self::At(Level::Pressure(100.0 * hectopascal))),
            Some((metres @ -1000.0..=1e5, "m")) => Ok(Self::At(Level::Altitude(metres))),
            Some((centimetres @ 0.0.., "cm")) => Ok(Self::At(Level::Depth(0.01 * centimetres))),
            _ => Err(
                "a level is a model level (40 or 30..40), a pressure up to 1200hPa, a height (1500m) or a depth (6cm)"
                    .into(),
            ),
        }
    }
}

impl std::fmt::Display for LevelChoice {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match *self {
            Self::Numbers([first, last]) if first == last => write!(formatter, "model level {first}"),
            Self::Numbers([first, last]) => write!(formatter, "model levels {first} to {last}"),
            Self::At(Level::Pressure(pascal)) => write!(formatter, "{} hPa", pascal / 100.0),
            Self::At(Level::Altitude(metres)) => write!(formatter, "{metres} m"),
            Self::At(level) => write!(formatter, "a depth of {} cm", (1e4 * level.coordinate()).round() / 100.0),
        }
    }
}

impl LevelChoice {
    pub fn takes(self, level: Level) -> bool {
        match (self, level) {
            (Self::Numbers([first, last]), Level::Layer(k) | Level::HalfLevel(k)) => (first..=last).contains(&(k + 1)),
            (Self::At(Level::Pressure(a)), Level::Pressure(b)) | (Self::At(Level::Altitude(a)), Level::Altitude(b)) => {
                (a - b).abs() < 0.01
            }
            (Self::At(own), _) => own.is(level),
            _ => false,
        }
    }

    /// Whether the choice applies to the record at all: a depth to soil levels, and all others to atmospheric levels.
    pub fn concerns(self, record: &LazyRecord) -> bool {
        let is_depth = matches!(self, Self::At(Level::Depth(_)));
        match record.level {
            Level::Depth(_) | Level::SoilLayer(_) => is_depth,
            Level::Single(_) | Level::Snow(_) => false,
            _ => !is_depth && record.field().is_none_or(|field| field.levels != Levels::Sectors),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum TimeBound {
    First,
    Last,
    /// The lead time, in seconds after the reference time.
    Lead(i64),
    Valid([u32; 6]),
}

/// One time, or a range with an optional step.
#[derive(Clone, Debug, PartialEq)]
pub struct TimeChoice {
    pub text: String,
    range: [TimeBound; 2],
    step: i64,
}

impl FromStr for TimeBound {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let digits: String = text.chars().filter(char::is_ascii_digit).collect();
        // 30 February is a date in years of 360 days.
        let short =
            |digits: &str| Date::parse(digits, Calendar::Gregorian).or_else(|_| Date::parse(digits, Calendar::Days360));
        match text {
            "first" => Ok(Self::First),
            "last" => Ok(Self::Last),
            _ if digits.len() < 8 => parse_duration(text).map(Self::Lead),
            _ if digits == text => {
                let padded = if digits.len() == 12 { digits + "00" } else { digits };
                short(&padded).map(|date| Self::Valid(date.parts())).map_err(|error| error.to_string())
            }
            _ => parse_time(text)
                .or_else(|error| short(&digits).map_err(|_| error))
                .map(|date| Self::Valid(date.parts())),
        }
    }
}

impl FromStr for TimeChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let whole = if text == "all" { "first..last" } else { text.trim() };
        let (range, step) = match whole.split_once("..") {
            None => ([whole.parse()?; 2], 1),
            Some((first, rest)) => {
                let (last, step) = rest.split_once('/').unwrap_or((rest, "1s"));
                ([first.parse()?, last.parse()?], parse_duration(step)?)
            }
        };
        if step > 0 { Ok(Self { text: text.into(), range, step }) } else { Err("the step must be positive".into()) }
    }
}

impl TimeChoice {
    /// Whether it takes `snapshot`, which is one of `snapshots`.
    pub fn takes(&self, snapshot: &Snapshot, snapshots: &[Snapshot]) -> bool {
        let since = |bound: TimeBound| {
            let parts = match bound {
                TimeBound::Lead(seconds) => return Some(snapshot.lead() - seconds),
                TimeBound::First => snapshots.first()?.valid.parts(),
                TimeBound::Last => snapshots.last()?.valid.parts(),
                TimeBound::Valid(parts) => parts,
            };
            Some(snapshot.valid.seconds_since(Date::new(parts, snapshot.valid.calendar()).ok()?))
        };
        matches!(self.range.map(since), [Some(after @ 0..), Some(..=0)] if after % self.step == 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_stands_for_any_letters() {
        assert!(
            matches_pattern("q*", "QV")
                && matches_pattern("*_2m", "TD_2M")
                && matches_pattern("T*_*", "TOT_PREC")
                && matches_pattern("T", "t")
        );
        assert!(!matches_pattern("T", "TKE") && !matches_pattern("*_2M", "U_10M") && !matches_pattern("Qé*", "QV"));
    }

    #[test]
    fn dates_and_lead_times_have_several_spellings() {
        for text in ["202301250930", "20230125093000", "2023-01-25T09:30", "2023-01-25T10:30+01:00"] {
            assert_eq!(text.parse(), Ok(TimeBound::Valid([2023, 1, 25, 9, 30, 0])), "{text}");
        }
        for text in ["1.5", "+1.5h", "90min", "5400s"] {
            assert_eq!(text.parse(), Ok(TimeBound::Lead(5400)), "{text}");
        }
        for text in ["", "6x", "2023013200", "20230125", "0..6/0", "nan", "0.."] {
            assert!(text.parse::<TimeChoice>().is_err(), "{text}");
        }
    }
}
