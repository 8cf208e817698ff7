//! The passive tracers of the group FOEHN, and their point sources.

use std::f64::consts::LN_2;

use super::run::{HOUR, RunSettings};
use super::values::GroupValues;
use crate::grid::{GridSpec, LatLon};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct PassiveSettings {
    pub tracers: Vec<PassiveTracer>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PassiveTracer {
    /// `tracer_background` (kg/kg).
    pub background: f64,
    /// From `tracer_half_life` (1/s).
    pub decay_rate: f64,
    pub sources: Vec<PointSource>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PointSource {
    /// `[i, j]` in the interior of the total domain, counted from 0.
    pub point: [usize; 2],
    /// `source_height` (m above the ground).
    pub height: f64,
    /// `source_rate` (kg/s).
    pub rate: f64,
    /// `source_start` and `source_end` (s).
    pub period: [f64; 2],
}

/// The lists with an element for each source, besides its rate.
const SOURCE_KEYS: [&str; 8] = [
    "source_tracer",
    "source_lat",
    "source_lon",
    "source_i",
    "source_j",
    "source_height",
    "source_start",
    "source_end",
];

impl PassiveSettings {
    pub(super) fn read(keys: GroupValues, grid: &GridSpec, run: &RunSettings) -> Self {
        let (count, rates): (usize, Vec<f64>) = (keys.get("passive_tracers"), keys.list("source_rate"));
        for key in ["tracer_background", "tracer_half_life"].into_iter().filter(|key| keys.given(key).count() > count) {
            keys.warn(key, &format!("has more values than passive_tracers = {count}"));
        }
        for key in SOURCE_KEYS.into_iter().filter(|key| keys.given(key).count() > rates.len()) {
            keys.refuse(key, &format!("has more values than source_rate, which has {}", rates.len()));
        }
        let tracer = |n| PassiveTracer {
            background: keys.element("tracer_background", n).unwrap_or_default(),
            decay_rate: keys.element("tracer_half_life", n).map_or(0.0, |hours: f64| LN_2 / (hours * HOUR)),
            sources: Vec::new(),
        };
        let mut tracers: Vec<_> = (0..count).map(tracer).collect();
        for (n, rate) in rates.into_iter().enumerate() {
            let period = ["source_start", "source_end"].map(|key| keys.element(key, n).unwrap_or(f64::INFINITY) * HOUR);
            if period[1] <= period[0] {
                keys.refuse("source_end", &format!("ends source {} before it starts", n + 1));
            }
            let (height, number) = (keys.element("source_height", n), keys.element("source_tracer", n).unwrap_or(1));
            let source = PointSource { point: place(keys, n, grid, run), height: height.unwrap_or(0.0), rate, period };
            match tracers.get_mut(number - 1usize) {
                Some(tracer) => tracer.sources.push(source),
                None => keys.refuse("passive_tracers", &format!("is too few: source {} emits tracer {number}", n + 1)),
            }
        }
        Self { tracers }
    }
}

/// The point that is nearest to source `n`.
fn place(keys: GroupValues, n: usize, grid: &GridSpec, run: &RunSettings) -> [usize; 2] {
    let given = ["source_lat", "source_lon", "source_i", "source_j"].map(|key| keys.element::<f64>(key, n));
    let (key, point) = match given {
        [Some(lat), Some(lon), None, None] => ("source_lat", grid.position(LatLon { lat, lon }).map(f64::round)),
        [None, None, Some(i), Some(j)] => ("source_i", [i - 1.0, j - 1.0]),
        _ => {
            let alternatives = "either source_lat and source_lon, or source_i and source_j";
            keys.refuse("source_rate", &format!("needs a place for source {}: {alternatives}", n + 1));
            return [0; 2];
        }
    };
    let (lines, last) =
        (run.boundary_lines, [grid.ni, grid.nj].map(|points| points.saturating_sub(run.boundary_lines)));
    if !(0..2).all(|axis| (lines as f64..last[axis] as f64).contains(&point[axis])) {
        let ([i, j], first) = (point.map(|index| index + 1.0), lines + 1);
        let interior = format!("i = {first} to {}, j = {first} to {}", last[0], last[1]);
        keys.refuse(key, &format!("puts source {} at i = {i}, j = {j}, outside the interior: {interior}", n + 1));
    }
    point.map(|index| index as usize)
}
