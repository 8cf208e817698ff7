//! The metadata of output records: their time range, grid, levels, vertical grid UUID and GRIB packing.

use std::ops::Range;

use crate::config::Config;
use crate::config::run::RunSettings;
use crate::field::wide;
use crate::formats::catalogue::{FieldInfo, Place, Statistic};
use crate::formats::{
    Area, Description, Format, Level, Origin, Parameter, Time, TimeRange, VerticalGridId, vertical_list,
};
use crate::grid::Grid;
use crate::parallel::Ranks;

/// DWD's numbers for the processes that make COSMO's analyses and forecasts; guide table 5.2.
pub const ANALYSIS_PROCESS: u8 = 131;
pub const FORECAST_PROCESS: u8 = 132;
/// In GRIB2, `HHL` and `P` get at least this many bits, because a run starts from them.
const MIN_BITS_OF_HHL_AND_P: u8 = 24;
/// `ivctype` of Gal-Chen's coordinate.
const GAL_CHEN: u8 = 2;

/// How the records of one series of files are coded.
#[derive(Clone)]
pub struct RecordEncoding {
    pub format: Format,
    pub process: u8,
    pub bits: u8,
    /// The columns and rows that are written.
    pub window: [Range<usize>; 2],
}

/// What all records of a run share.
pub struct Headers {
    run: RunSettings,
    origin: Origin,
    vertical: Vec<f64>,
    grid_id: VerticalGridId,
}

impl Headers {
    /// Collective. Only the root gets the UUID of the vertical grid.
    pub fn new(config: &Config, grid: &Grid, ranks: &Ranks) -> Self {
        Self::of(config.run, config.output.origin, config.output.layer_count_in_header, grid, ranks)
    }

    /// `new_layout` chooses the layout of the list of vertical coordinate parameters.
    pub fn of(run: RunSettings, origin: Origin, new_layout: bool, grid: &Grid, ranks: &Ranks) -> Self {
        let list = |new_layout| vertical_list::encode(&grid.vertical, &grid.reference, new_layout);
        let given = grid.given_heights;
        // The list would describe other levels than those that were read.
        let is_listed = given.is_none_or(|given| given.kind == Some(GAL_CHEN));
        let grid_id = VerticalGridId {
            half_levels: grid.nk + 1,
            kind: given.and_then(|given| given.kind).unwrap_or(list(true)[0] as u8 % 100),
            uuid: given.and_then(|given| given.uuid).unwrap_or_else(|| uuid_of_heights(grid, ranks)),
        };
        let vertical = if is_listed { list(new_layout) } else { Vec::new() };
        Self { run, origin, vertical, grid_id }
    }

    /// Whether a reader needs `HHL` to know the levels, and `P` to know the pressure.
    pub fn lacks_vertical_list(&self, format: Format) -> bool {
        format == Format::Grib2 || self.vertical.is_empty()
    }

    /// The period of a field's accumulation or statistic, in s after the start of the run. The field is written
    /// at `seconds`, and accumulations began at `sums_start`.
    pub fn time_range(&self, field: &FieldInfo, sums_start: i64, seconds: i64) -> TimeRange {
        // An extreme that is written at the time of a reset covers the period that ends then.
        let last_reset = |period: f64| (((seconds as f64 - 0.5) / period).floor().max(0.0) * period).round() as i64;
        let start = match field.statistic {
            Statistic::Instant => seconds,
            Statistic::Sum | Statistic::Mean => sums_start,
            Statistic::Minimum | Statistic::Maximum => last_reset(self.run.temperature_extreme_period),
            Statistic::WindMaximum => last_reset(self.run.gust_period),
        };
        TimeRange { start, end: seconds }
    }

    pub fn describe(
        &self,
        field: &'static FieldInfo,
        (level, place): (Level, Place),
        time: Time,
        coding: &RecordEncoding,
        grid: &Grid,
    ) -> Description {
        let is_grib2 = coding.format == Format::Grib2;
        let is_on_model_level = field.levels.are_aloft() && matches!(level, Level::Layer(_) | Level::HalfLevel(_));
        let needs_more_bits = is_grib2 && is_on_model_level && matches!(field.name, "HHL" | "P");
        Description {
            parameter: Parameter::Known(field),
            level,
            time: Time { statistic: field.statistic, ..time },
            area: Some(Area::window(&grid.spec, place, &coding.window)),
            vertical: if is_grib2 { Vec::new() } else { self.vertical.clone() },
            grid_id: (is_grib2 && is_on_model_level).then_some(self.grid_id),
            sea_level_height: match level {
                Level::HalfLevel(k) if field.name == "HHL" => Some(grid.vertical.sea_level_height(k, &grid.reference)),
                _ => None,
            },
            is_earth_relative: false,
            origin: Origin { process: Some(coding.process), ..self.origin },
            bits: if needs_more_bits { coding.bits.max(MIN_BITS_OF_HHL_AND_P) } else { coding.bits },
        }
    }
}

/// A UUID of version 8 from a hash of `HHL` in single precision, so that runs on the same levels share it.
fn uuid_of_heights(grid: &Grid, ranks: &Ranks) -> [u8; 16] {
    // The constants of the FNV-1a hash, which here takes a value at a time.
    const BASIS: u128 = 0x6c62_272e_07bb_0142_62b8_2175_6295_c58d;
    const PRIME: u128 = (1 << 88) + 0x13b;
    let levels = (0..=grid.nk).filter_map(|k| ranks.gather(&grid.part, |j, i| wide(grid.hhl[[j, k, i]])));
    let hash =
        levels.flatten().fold(BASIS, |hash, height| (hash ^ u128::from((height as f32).to_bits())).wrapping_mul(PRIME));
    let mut uuid = hash.to_be_bytes();
    (uuid[6], uuid[8]) = (0x80 | uuid[6] & 0x0f, 0x80 | uuid[8] & 0x3f);
    uuid
}
