//! GRIB editions 1 and 2, as COSMO and INT2LM use them; guide sections 5.1 and 5.2.
//!
//! We encode and decode the octets ourselves, which is fast and does not depend on the installed definition tables.
//! ecCodes is used only for the compressed packings of GRIB2.

mod compressed;
pub(super) mod eccodes;
mod edition1;
mod edition2;
mod framing;
mod grid_definition;
pub(super) mod octets;
mod packing;
mod product;
mod time_range;

use ndarray::Array2;

pub use framing::{StoredRecord, scan};
pub use time_range::seconds_in_unit;

use super::{Description, Encoding, Format, Time};
use crate::calendar::{Calendar, Date};

/// The longest message that is read. GRIB1 cannot count further.
const MAX_BYTES: u64 = 1 << 30;
/// The most points of a record, whose values then take 1 GiB of memory.
const MAX_POINTS: usize = 1 << 27;

/// Whether the edition can describe a record.
pub fn check(format: Format, description: &Description) -> Result<(), String> {
    if format == Format::Grib1 { edition1::head(description, false) } else { edition2::head(description) }.map(drop)
}

/// Whether the edition codes the start and the end of `time` exactly.
pub fn keeps(format: Format, time: &Time) -> bool {
    let mut parts = time.reference.parts();
    parts[5] = if format == Format::Grib1 { 0 } else { parts[5] };
    let read = reference_date(parts).ok().and_then(|reference| match format {
        Format::Grib1 => time_range::Grib1TimeRange::new(time)?.time(reference),
        _ => Some(Time { reference, ..*time }),
    });
    let dates = |time: &Time| [time.start(), time.valid()].map(|date| date.parts());
    read.is_some_and(|read| dates(&read) == dates(time))
}

/// One message, of `values` that are indexed `[j, i]`. NaN is a missing value.
pub fn encode(encoding: &Encoding, description: &Description, values: &Array2<f64>) -> Result<Vec<u8>, String> {
    let values = values.as_standard_layout();
    let values = values.as_slice().expect("the layout is standard");
    match encoding.format {
        Format::Grib1 => edition1::encode(description, values),
        _ => edition2::encode(description, values, encoding.compress),
    }
}

/// 30 February can only come from a run with years of 360 days.
fn reference_date(parts: [u32; 6]) -> Result<Date, String> {
    let date = Date::new(parts, Calendar::Gregorian).or_else(|_| Date::new(parts, Calendar::Days360));
    date.map_err(|_| "its reference time is no date".into())
}

fn no_area(description: &Description) -> String {
    format!("{} is not on a latitude-longitude grid from the south-west", description.name())
}
