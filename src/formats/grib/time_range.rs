//! The time range in GRIB1's product definition section: unit of time, P1, P2 and time range indicator; guide tables
//! 5.4 and 5.5.

use crate::calendar::Date;
use crate::formats::catalogue::Statistic;
use crate::formats::{Time, TimeRange};

/// The units of fixed length, from short to long: code and seconds. The quarter and half hour are DWD's.
const UNITS: [(u8, i64); 9] =
    [(254, 1), (0, 60), (13, 900), (14, 1800), (1, 3600), (10, 10_800), (11, 21_600), (12, 43_200), (2, 86_400)];

/// Time range indicators.
const FORECAST: u8 = 0;
const EXTREME: u8 = 2;
const MEAN: u8 = 3;
const SUM: u8 = 4;
const DIFFERENCE: u8 = 5;
const LONG_FORECAST: u8 = 10;
const ASSIMILATION: u8 = 13;

/// The length of the unit of time that has this code in GRIB1, if it is fixed.
pub fn seconds_in_unit(code: u8) -> Option<i64> {
    UNITS.iter().find(|&&(known, _)| known == code).map(|&(_, seconds)| seconds)
}

/// Octets 18 to 21 of the product section.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grib1TimeRange {
    pub unit: u8,
    /// The periods of time P1 and P2, in that unit.
    pub p1: u8,
    pub p2: u8,
    pub indicator: u8,
}

impl Grib1TimeRange {
    /// Times are rounded down to their unit. If they do not fit, a longer unit is taken, preferably one that loses
    /// nothing more. `None` if none fits.
    pub fn new(time: &Time) -> Option<Self> {
        let Time { range: TimeRange { start, end }, statistic, unit: asked, is_assimilated, .. } = *time;
        let units = UNITS.iter().skip_while(|(_, seconds)| *seconds < asked);
        let code = |&(unit, seconds): &(u8, i64)| {
            let indicator = match statistic {
                // The period ends at the reference time.
                _ if is_assimilated && end == 0 => {
                    return Some(Self {
                        unit,
                        p1: 0,
                        p2: (-start / seconds).try_into().ok()?,
                        indicator: ASSIMILATION,
                    });
                }
                Statistic::Instant => {
                    let [high, low] = u16::try_from(end / seconds).ok()?.to_be_bytes();
                    let ([p1, p2], indicator) =
                        if high == 0 { ([low, 0], FORECAST) } else { ([high, low], LONG_FORECAST) };
                    return Some(Self { unit, p1, p2, indicator });
                }
                // At the start, COSMO codes every field as an instant.
                _ if end == 0 => FORECAST,
                Statistic::Sum => SUM,
                Statistic::Mean => MEAN,
                Statistic::Minimum | Statistic::Maximum | Statistic::WindMaximum => EXTREME,
            };
            Some(Self { unit, p1: (start / seconds).try_into().ok()?, p2: (end / seconds).try_into().ok()?, indicator })
        };
        let mut exact = units.clone().filter(|(_, seconds)| start % seconds < asked && end % seconds < asked);
        exact.find_map(code).or_else(|| units.clone().find_map(code))
    }

    /// `None` if the unit has no fixed length. The indicator does not tell a minimum from a maximum, nor the statistic
    /// of the assimilation cycle: they are given as a maximum and as a mean, for the parameter to correct.
    pub fn time(self, reference: Date) -> Option<Time> {
        let [p1, p2] = [self.p1, self.p2].map(i64::from);
        let (statistic, [start, end]) = match self.indicator {
            ASSIMILATION => (if p2 > 0 { Statistic::Mean } else { Statistic::Instant }, [-p2, 0]),
            LONG_FORECAST => (Statistic::Instant, [256 * p1 + p2; 2]),
            EXTREME => (Statistic::Maximum, [p1, p2]),
            MEAN => (Statistic::Mean, [p1, p2]),
            SUM | DIFFERENCE => (Statistic::Sum, [p1, p2]),
            _ => (Statistic::Instant, [p1; 2]),
        };
        let (unit, is_assimilated) = (seconds_in_unit(self.unit)?, self.indicator == ASSIMILATION);
        Some(Time {
            reference,
            range: TimeRange { start: start * unit, end: end * unit },
            statistic,
            unit,
            is_assimilated,
        })
    }
}
