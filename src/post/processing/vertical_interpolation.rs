//! Vertical interpolation from model levels to pressure or height levels, by the model's own method.

use std::sync::{Arc, OnceLock};

use ndarray::Array2;
use rayon::prelude::*;

use super::derived::{half_level_heights, pressures};
use super::winds::destaggered;
use crate::config::output::InterpolationMethod;
use crate::diagnostics::interpolation::{
    VerticalInterpolator, extrapolated_change, half_level_coordinates, surface_coordinate, to_pressure_coordinates,
};
use crate::formats::{Level, vertical_list};
use crate::machine::check_memory_for_levels;
use crate::post::series::{LazyRecord, Series, Snapshot, on_level, on_model_levels};

type Lazy<T> = OnceLock<Result<T, String>>;

/// The interpolation of a snapshot's columns to some levels, which are all pressures or all heights.
struct VerticalInterpolation {
    levels: Vec<Level>,
    method: InterpolationMethod,
    layers: usize,
    heights: Vec<LazyRecord>,
    pressures: Vec<LazyRecord>,
    /// Of the top and the lowest layer, for the extrapolation.
    temperatures: Vec<LazyRecord>,
    /// The interpolation weights row by row: `[from the main levels, from the half levels]`.
    rows: [Lazy<Vec<VerticalInterpolator>>; 2],
}

/// Each field that `snapshot` has on the model's levels and that `is_wanted`, on those of `levels` where it lacks it.
pub fn interpolated(
    series: &Series,
    snapshot: &Snapshot,
    levels: &[Level],
    method: InterpolationMethod,
    is_wanted: impl Fn(&LazyRecord) -> bool,
) -> Vec<LazyRecord> {
    let aloft =
        || snapshot.records.iter().filter(|record| matches!(record.level, Level::Layer(_) | Level::HalfLevel(_)));
    let (heights, pressures) = (half_level_heights(series, snapshot), pressures(series, snapshot));
    let stated = aloft().find_map(|record| {
        let listed = || Some(vertical_list::decode(&record.vertical).ok()?.0.values.len());
        record.grid_id.map(|id| id.half_levels).or_else(listed)
    });
    let layers = stated
        .or(Some(heights.len()).filter(|&count| count > 0))
        .map_or(pressures.len(), |count| count.saturating_sub(1));
    let outermost = [0, layers.saturating_sub(1)].map(|k| on_level(&snapshot.records, "T", Level::Layer(k)).cloned());
    let temperatures = outermost.into_iter().flatten().collect();
    let interpolation = Arc::new(VerticalInterpolation {
        levels: levels.into(),
        method,
        layers,
        heights,
        pressures,
        temperatures,
        rows: Default::default(),
    });

    let (mut names, mut result) = (Vec::new(), Vec::new());
    for first in aloft().filter(|record| is_wanted(record)) {
        let name = first.name();
        if names.contains(&name) {
            continue;
        }
        let column: Vec<_> =
            on_model_levels(&snapshot.records, &name).iter().map(|record| destaggered(snapshot, record)).collect();
        let (template, shared) = (column[0].clone(), Arc::new((column, Lazy::new())));
        for (n, &level) in
            levels.iter().enumerate().filter(|(_, level)| on_level(&snapshot.records, &name, **level).is_none())
        {
            let (interpolation, shared) = (interpolation.clone(), shared.clone());
            let source = move || {
                let (column, levels) = &*shared;
                let failure = |reason| {
                    format!("{} at {} cannot be interpolated: {reason}", column[0].name(), column[0].time.valid())
                };
                let levels = levels.get_or_init(|| interpolation.interpolate(column).map_err(failure));
                levels.as_ref().map(|levels| levels[n].clone()).map_err(String::clone)
            };
            result.push(template.with_source(source).with_description(|own| {
                (own.level, own.grid_id, own.sea_level_height) = (level, None, None);
            }));
        }
        names.push(name);
    }
    result
}

fn read(records: &[LazyRecord]) -> Result<Vec<Array2<f64>>, String> {
    records.par_iter().map(LazyRecord::values).collect()
}

/// Row `j` of each level in turn.
fn slab(levels: &[Array2<f64>], j: usize) -> Vec<f64> {
    let mut slab = Vec::with_capacity(levels.iter().map(Array2::ncols).sum());
    levels.iter().for_each(|level| slab.extend_from_slice(level.row(j).as_slice().expect("rows are contiguous")));
    slab
}

impl VerticalInterpolation {
    fn is_pressure(&self) -> bool {
        matches!(self.levels[0], Level::Pressure(_))
    }

    fn columns(&self, is_half: bool) -> Result<Vec<VerticalInterpolator>, String> {
        let needs_heights = is_half || !self.is_pressure();
        if needs_heights && self.heights.len() != self.layers + 1 {
            return Err("HHL is not there on every half level; name the file of constants with --constants".into());
        } else if self.is_pressure() && self.pressures.len() != self.layers {
            return Err(
                "that needs P on every layer, or PP with HHL; --constants can name the file that has HHL".into()
            );
        }
        let heights = read(if needs_heights { &self.heights } else { &[] })?;
        let pressures = read(if self.is_pressure() { &self.pressures } else { &[] })?;
        let (rows, width) = heights.first().or(pressures.first()).map_or((0, 0), Array2::dim);
        let surfaces: Vec<_> = self.levels.iter().copied().map(surface_coordinate).collect();
        let row = |j: usize| {
            let (heights, mut layers) = (slab(&heights, j), slab(&pressures, j));
            // Boundary data on a frame along the edges have no values inside it.
            let gaps: Vec<_> = layers.iter().map(|p| p.is_nan()).collect();
            to_pressure_coordinates(&mut layers);
            layers.iter_mut().zip(gaps).filter(|(_, is_gap)| *is_gap).for_each(|(value, _)| *value = f64::NAN);
            let coordinates = match (self.is_pressure(), is_half) {
                (true, true) => half_level_coordinates(&layers, &heights, width),
                (true, false) => layers,
                (false, true) => heights,
                (false, false) => {
                    heights.iter().zip(&heights[width..]).map(|(top, bottom)| 0.5 * (top + bottom)).collect()
                }
            };
            VerticalInterpolator::new(&coordinates, width, &surfaces, self.method)
        };
        Ok((0..rows).into_par_iter().map(row).collect())
    }

    fn interpolate(&self, column: &[LazyRecord]) -> Result<Vec<Array2<f64>>, String> {
        let (name, is_half) = (column[0].name(), matches!(column[0].level, Level::HalfLevel(_)));
        let count = self.layers + usize::from(is_half);
        if self.layers < 2 {
            return Err(
                "neither HHL nor P tells where its levels are; name the file of constants with --constants".into()
            );
        } else if column.len() != count || column[count - 1].level.coordinate() != count as f64 {
            return Err(format!("the input has {} of its {count} model levels", column.len()));
        }
        let needs_temperature = extrapolated_change(&name).is_some();
        if needs_temperature && self.temperatures.len() < 2 {
            return Err("T is needed to continue it below the ground".into());
        }
        // The field and its coordinate are held on all levels.
        column[0].area.map_or(Ok(()), |area| check_memory_for_levels(area.size, 2 * count))?;
        let rows =
            self.rows[usize::from(is_half)].get_or_init(|| self.columns(is_half)).as_ref().map_err(String::clone)?;
        let (values, temperatures) = (read(column)?, read(if needs_temperature { &self.temperatures } else { &[] })?);
        let width = values[0].ncols();
        let row = |(j, columns): (usize, &VerticalInterpolator)| {
            let temperature = |point: usize| temperatures[usize::from(point >= width)][[j, point % width]];
            columns.interpolate_field(&name, slab(&values, j), self.is_pressure(), temperature)
        };
        let rows: Vec<_> = rows.par_iter().enumerate().map(row).collect();
        let level = |n: usize| Array2::from_shape_fn(values[0].dim(), |(j, i)| rows[j][n * width + i]);
        Ok((0..self.levels.len()).map(level).collect())
    }
}
