//! One GRIBOUT group: the records of each of its files, and their values.

use std::path::PathBuf;
use std::sync::Arc;

use ndarray::Array2;
use rayon::prelude::*;

use super::extremes;
use super::headers::{ANALYSIS_PROCESS, FORECAST_PROCESS, Headers, RecordEncoding};
use super::post_processing::PostProcessing;
use super::requests;
use super::sources::{self, Values};
use super::sums::SumsAtLastOutput;
use super::vertical_interpolation::InterpolatedFields;
use crate::config::file_names;
use crate::config::output::{FieldRequest, OutputStream};
use crate::config::run::RunSettings;
use crate::formats::catalogue::{self, FieldInfo, Levels, Place, Statistic};
use crate::formats::{Description, Level, Time, TimeRange};
use crate::grid::Grid;
use crate::state::{NamedFields, State};

/// A level with fewer points is not worth sharing among threads.
const MIN_POINTS_PER_THREAD: usize = 8192;

/// The kinds of file, in the order in which they are written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum FileKind {
    Constants,
    ModelLevels,
    Pressures,
    Heights,
}

impl FileKind {
    pub const ALL: [Self; 4] = [Self::Constants, Self::ModelLevels, Self::Pressures, Self::Heights];
}

pub struct OutputGroup {
    pub settings: OutputStream,
    run: RunSettings,
    coding: RecordEncoding,
    /// By kind, those of its fields that the run has.
    fields: [Vec<&'static FieldInfo>; 4],
    /// The number of sectors of `HORIZON`.
    sectors: usize,
    pub sums_at_last_output: SumsAtLastOutput,
    /// The extremes that are reset at each output of this group.
    pub extremes: NamedFields,
    /// On the root, with `l_fi_pmsl_smooth`.
    pub mountain_mask: Option<Arc<Array2<f64>>>,
}

/// A record that is to be written.
pub struct OutputRecord {
    pub field: &'static FieldInfo,
    /// Among the levels of the field, or among the pressures or heights.
    pub k: usize,
    pub description: Description,
    pub post_processing: PostProcessing,
}

impl OutputGroup {
    /// `process` is the generating process of the boundary files.
    pub fn new(
        settings: &OutputStream,
        run: RunSettings,
        process: Option<u8>,
        headers: &Headers,
        grid: &Grid,
        state: &State,
    ) -> Self {
        let in_output_unit = |field| if settings.has_densities { catalogue::as_density(field) } else { field };
        let available = |list: &[FieldRequest]| -> Vec<_> {
            requests::available(list, grid, state).into_iter().map(in_output_unit).collect()
        };
        let aloft = |list| available(list).into_iter().filter(|field| field.levels.are_aloft()).collect();
        let mut model = available(&settings.fields);
        if headers.lacks_vertical_list(settings.format) {
            let has_perturbation = model.iter().any(|field| field.name == "PP");
            let needs_heights = settings.is_analysis && !model.is_empty();
            let needed: Vec<_> =
                has_perturbation.then_some("P").into_iter().chain(needs_heights.then_some("HHL")).collect();
            model.retain(|field| field.name != "PP" && !needed.contains(&field.name));
            model.extend(needed.into_iter().map(catalogue::named));
        }
        let process = match settings.is_analysis {
            true => settings.analysis_process.unwrap_or(ANALYSIS_PROCESS),
            false => settings.forecast_process.or(process).unwrap_or(FORECAST_PROCESS),
        };
        let window = settings.window.clone().unwrap_or([0..grid.spec.ni, 0..grid.spec.nj]);
        let is_reset_at_output = |field: &&&FieldInfo| match field.statistic {
            Statistic::Minimum | Statistic::Maximum => settings.resets_temperature_extremes,
            Statistic::WindMaximum => settings.resets_wind_extremes,
            _ => false,
        };
        Self {
            extremes: extremes::begin(model.iter().filter(is_reset_at_output).map(|field| field.name), grid, state),
            coding: RecordEncoding { format: settings.format, process, bits: settings.bits, window },
            sums_at_last_output: if settings.resets_sums {
                SumsAtLastOutput::new(&model, grid)
            } else {
                SumsAtLastOutput::default()
            },
            fields: [
                available(settings.constants.as_deref().unwrap_or_default()),
                model,
                aloft(&settings.pressures.fields),
                aloft(&settings.heights.fields),
            ],
            sectors: state.surface.maps.sectors(),
            settings: settings.clone(),
            run,
            mountain_mask: None,
        }
    }

    pub fn fields(&self, kind: FileKind) -> &[&'static FieldInfo] {
        &self.fields[kind as usize]
    }

    /// Whether a file with this kind is written after `step` steps.
    pub fn is_due(&self, kind: FileKind, step: u64) -> bool {
        let is_time = if kind == FileKind::Constants { step == 0 } else { self.settings.schedule.is_due(step) };
        is_time && !self.fields(kind).is_empty()
    }

    pub fn path(&self, kind: FileKind, step: u64) -> PathBuf {
        let OutputStream { directory, stamp, suffix, format, window, is_analysis, .. } = &self.settings;
        let mut name = match is_analysis {
            true => file_names::analysis(&self.run, self.seconds(step)),
            false => file_names::forecast(&self.run, *stamp, step),
        };
        if window.is_some() {
            name.replace_range(2..3, "s");
        }
        directory.join([&name, ["c", "", "p", "z"][kind as usize], suffix, format.extension()].concat())
    }

    /// The name of the ready file that follows its files.
    pub fn ready_name(&self, step: u64) -> String {
        match self.settings.is_analysis {
            true => file_names::analysis_ready(&self.run, self.seconds(step)),
            false => file_names::forecast_ready(&self.run, self.seconds(step)),
        }
    }

    fn seconds(&self, step: u64) -> i64 {
        (step as f64 * self.run.dt).round() as i64
    }

    /// The step of its last output before `step`, or else the start.
    fn last_output(&self, step: u64) -> u64 {
        (0..step).rfind(|&step| self.settings.schedule.is_due(step)).unwrap_or(0)
    }

    /// The step at which the sums that are written after `step` steps began.
    fn sums_start(&self, step: u64) -> u64 {
        if self.settings.resets_sums { self.last_output(step) } else { 0 }
    }

    /// Updates the group's own extremes with the state after `step` steps.
    pub fn update_extremes(&mut self, step: u64, grid: &Grid, state: &State) {
        let is_reset = step > 0 && self.settings.schedule.is_due(step - 1);
        extremes::update(&mut self.extremes, is_reset, grid, state);
    }

    fn levels(&self, kind: FileKind, field: &FieldInfo, grid: &Grid) -> Vec<Level> {
        match kind {
            FileKind::Pressures => self.settings.pressures.levels.clone(),
            FileKind::Heights => self.settings.heights.levels.clone(),
            _ => {
                let is_horizon = field.levels == Levels::Sectors;
                let count = if is_horizon { self.sectors } else { field.levels.count(grid.nk, &grid.ground) };
                (0..count).map(|k| Level::of(field.levels, k, &grid.ground)).collect()
            }
        }
    }

    pub fn records(&self, kind: FileKind, step: u64, headers: &Headers, grid: &Grid) -> Vec<OutputRecord> {
        let (settings, seconds, sums_start) = (&self.settings, self.seconds(step), self.seconds(self.sums_start(step)));
        let mut records = Vec::new();
        for &field in self.fields(kind) {
            // An analysis counts from its own time.
            let shift = if settings.is_analysis { seconds } else { 0 };
            let range = match self.extremes.get(field.name) {
                Some(_) => TimeRange { start: self.seconds(self.last_output(step)), end: seconds },
                None => headers.time_range(field, sums_start, seconds),
            };
            let time = Time {
                reference: self.run.start.plus_seconds(shift),
                range: range.shifted(-shift),
                statistic: field.statistic,
                unit: settings.time_unit,
                is_assimilated: settings.is_analysis,
            };
            let post_processing = self.post_processing(kind, field);
            let place =
                if kind >= FileKind::Pressures || settings.wind_at_mass_points { Place::Mass } else { field.place };
            for (k, level) in self.levels(kind, field, grid).into_iter().enumerate() {
                let description = headers.describe(field, (level, place), time, &self.coding, grid);
                records.push(OutputRecord { field, k, description, post_processing: post_processing.clone() });
            }
        }
        records
    }

    fn post_processing(&self, kind: FileKind, field: &FieldInfo) -> PostProcessing {
        let settings = &self.settings;
        let (is_sea_level_pressure, is_geopotential) =
            (field.name == "PMSL", field.name == "FI" && kind == FileKind::Pressures);
        let is_smoothed = match kind {
            FileKind::Pressures => settings.pressures.are_smoothed || (is_geopotential && settings.smooth_geopotential),
            FileKind::Heights => settings.heights.are_smoothed,
            _ => is_sea_level_pressure && settings.smooth_sea_level_pressure,
        };
        PostProcessing {
            scale: field.scale,
            is_smoothed,
            mountain_mask: self.mountain_mask.clone().filter(|_| is_sea_level_pressure || is_geopotential),
            destagger_from: if kind < FileKind::Pressures && settings.wind_at_mass_points {
                field.place
            } else {
                Place::Mass
            },
            window: self.coding.window.clone(),
        }
    }

    /// Hands `take` the values of each of the `records` of a file, at the points that this rank owns.
    pub fn evaluate(
        &self,
        kind: FileKind,
        step: u64,
        records: Vec<OutputRecord>,
        grid: &Grid,
        state: &State,
        mut take: impl FnMut(Vec<f64>),
    ) {
        let fields = self.fields(kind);
        if kind >= FileKind::Pressures {
            let levels = self.levels(kind, fields[0], grid);
            let surfaces = InterpolatedFields::new(fields, &levels, self.settings.interpolation, grid, state);
            let index = |record: &OutputRecord| {
                fields.iter().position(|field| field.name == record.field.name).expect("it is ours")
            };
            return records.iter().for_each(|record| take(surfaces.level(index(record), record.k)));
        }
        let period = [self.sums_start(step), step].map(|step| step as f64 * self.run.dt);
        for records in records.chunk_by(|a, b| a.field.name == b.field.name) {
            let field = records[0].field;
            let own = self.extremes.get(field.name).and_then(sources::stored);
            let values = own.unwrap_or_else(|| self.sums_at_last_output.since(field, period, grid, state));
            records.iter().for_each(|record| take(owned_points(&values, record.k, grid)));
        }
    }
}

/// Level `k` at the points that this rank owns, row by row.
pub fn owned_points(values: &Values, k: usize, grid: &Grid) -> Vec<f64> {
    let (columns, rows) = (grid.part.x.owned(), grid.part.y.owned());
    let mut points = vec![0.0; columns.len() * rows.len()];
    let fill = |(row, j): (&mut [f64], usize)| {
        row.iter_mut().zip(columns.clone()).for_each(|(point, i)| *point = values([j, k, i]))
    };
    points
        .par_chunks_mut(columns.len())
        .zip(rows)
        .with_min_len(MIN_POINTS_PER_THREAD.div_ceil(columns.len()))
        .for_each(fill);
    points
}
