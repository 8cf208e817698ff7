//! One initial or boundary file: the checks of its grid and time, and the reading of its records into a subdomain.

use std::path::{Path, PathBuf};

use ndarray::Array2;

use super::Fault;
use super::levels::{StatedLevels, uuid_mismatch};
use crate::calendar::Date;
use crate::config::input::BoundaryFrame;
use crate::field::{Field, Real};
use crate::formats::catalogue::{self, FieldInfo, Levels, Place};
use crate::formats::{Area, DataFile, Format, Level, Record, Time, check_line, vertical_list};
use crate::grid::{GridSpec, GroundLayers, wrap_longitude};
use crate::parallel::{SharedDecoding, Subdomain};

/// GRIB1 has angles in thousandths of a degree, and some programs round them down.
const ANGLE_TOLERANCE: f64 = 0.001_01;

/// The surface fields that must have a value at every point.
const GAPLESS_FIELDS: [&str; 6] = ["HSURF", "FR_LAND", "SOILTYP", "Z0", "T_S", "QV_S"];

pub struct InputFile<'a> {
    pub data: DataFile,
    path: PathBuf,
    pub decoding: SharedDecoding,
    ground: GroundLayers,
    /// The fields for which an external analysis takes precedence over the assimilation cycle's record.
    analysed: &'a [&'static str],
    /// With boundary frames (`lbd_frame`), the atmospheric fields may be undefined inside the frame.
    pub frame: Option<BoundaryFrame>,
    /// The lines for `YUCHKDAT`, if they are wanted.
    pub check_lines: Option<String>,
}

impl<'a> InputFile<'a> {
    pub fn open(
        path: &Path,
        ground: &GroundLayers,
        analysed: &'a [&'static str],
        is_listed: bool,
        decoding: &SharedDecoding,
    ) -> Result<Self, Fault> {
        let (data, check_lines) = (DataFile::open(path)?, is_listed.then(String::new));
        Ok(Self {
            data,
            path: path.to_owned(),
            decoding: decoding.clone(),
            ground: ground.clone(),
            analysed,
            frame: None,
            check_lines,
        })
    }

    /// The record of level `k`. `T_S` replaces level 0 of `T_SO`, which NetCDF files lack.
    pub fn record(&self, field: &FieldInfo, k: usize) -> Option<&Record> {
        let (is_analysed, level) = (self.analysed.contains(&field.name), Level::of(field.levels, k, &self.ground));
        let is_match = |record: &&Record| record.level.is(level) && record.holds(field);
        let is_second_choice = |record: &&Record| record.time.is_assimilated == is_analysed;
        let found = self.data.records.iter().filter(is_match).min_by_key(is_second_choice);
        let is_top_of_soil = || k == 0 && field.name == "T_SO" && self.has(field, 1);
        found.or_else(|| is_top_of_soil().then(|| self.record(catalogue::named("T_S"), 0)).flatten())
    }

    pub fn has(&self, field: &FieldInfo, k: usize) -> bool {
        self.record(field, k).is_some()
    }

    /// Checks that all levels of `fields` are there, on the grid `spec`, and that the air is valid at `date`.
    /// Returns what the file states of its levels.
    pub fn check(&self, fields: &[&FieldInfo], spec: &GridSpec, date: Date) -> Result<StatedLevels, Fault> {
        let (mut missing_names, mut list, mut id) = (Vec::new(), None, None);
        for field in fields {
            // Without the soil model, only the top of T_SO is read.
            let levels = if field.levels == Levels::Soil { 1 } else { field.levels.count(spec.nk, &self.ground) };
            let records: Vec<_> = (0..levels).map(|k| self.record(field, k)).collect();
            missing_names.extend(describe_missing(field, &records));
            for record in records.into_iter().flatten() {
                check_area(record.area, spec, field)?;
                // Surface fields may come from an older analysis, and often have no vertical coordinates.
                if field.levels.are_aloft() {
                    check_time(&record.time, self.data.format, date)?;
                    list = list.or(Some(&record.vertical).filter(|list| !list.is_empty()));
                    id = id.or(record.grid_id);
                    if let Some((own, first)) = record.grid_id.zip(id).filter(|(own, first)| own.uuid != first.uuid) {
                        return Err(uuid_mismatch(field.name, own.uuid, first.uuid));
                    }
                }
            }
        }
        let levels = list.map(|list| vertical_list::decode(list).map_err(Fault::VerticalList)).transpose()?;
        let half_levels = levels.as_ref().map(|(vertical, _)| vertical.values.len()).or(id.map(|id| id.half_levels));
        let layers = half_levels.map_or(spec.nk, |count| count.saturating_sub(1));
        if layers != spec.nk {
            return Err(Fault::GridMismatch(format!("it has {layers} layers, but ke_tot = {}", spec.nk)));
        }
        if !missing_names.is_empty() {
            return Err(Fault::Missing(missing_names.join(", ")));
        }
        Ok(levels.map_or(StatedLevels::Heights(id), |(vertical, reference)| StatedLevels::List(vertical, reference)))
    }

    /// Checks that the records of the first `levels` levels of `field` are on the grid `spec`.
    pub fn check_areas(&self, field: &FieldInfo, levels: usize, spec: &GridSpec) -> Result<(), Fault> {
        (0..levels).filter_map(|k| self.record(field, k)).try_for_each(|record| check_area(record.area, spec, field))
    }

    /// Level `k` of the total domain, indexed `[j, i]` and in the file's unit.
    pub fn level(&mut self, field: &FieldInfo, k: usize) -> Result<Array2<f64>, Fault> {
        self.level_where(field, k, None)
    }

    /// As [`Self::level`], but zero at the points that are not `needed`, whatever the file holds there.
    pub fn level_where(
        &mut self,
        field: &FieldInfo,
        k: usize,
        needed: Option<&Array2<bool>>,
    ) -> Result<Array2<f64>, Fault> {
        let record = self.record(field, k).ok_or_else(|| Fault::Missing(field.name.into()))?;
        let mut values = self.decoding.decode(&self.path, record.index, || self.data.values(record))?;
        needed.into_iter().for_each(|needed| {
            values.zip_mut_with(needed, |value, &is_needed| *value = if is_needed { *value } else { 0.0 })
        });
        let is_in_bounds = values.fold(true, |is_in_bounds, value| is_in_bounds & field.bounds.contains(value));
        if !is_in_bounds && !field.levels.are_aloft() && !GAPLESS_FIELDS.contains(&field.name) {
            self.fill_gaps(field, &mut values)?;
        }
        let (frame, (nj, ni)) =
            (self.frame.filter(|frame| field.levels.are_aloft() && k >= frame.full_layers), values.dim());
        let is_implausible = |&((j, i), value): &((usize, usize), &f64)| {
            let is_inner = |frame: BoundaryFrame| i.min(j).min(ni - 1 - i).min(nj - 1 - j) >= frame.width;
            let is_unused = needed.is_some_and(|needed| !needed[[j, i]]);
            !(is_unused || field.bounds.contains(value) || (value.is_nan() && frame.is_some_and(is_inner)))
        };
        if let Some(((j, i), value)) = (!is_in_bounds).then(|| values.indexed_iter().find(is_implausible)).flatten() {
            let FieldInfo { name, unit, bounds, .. } = field;
            let point = point_text([j, k, i]);
            let (low, high) = (bounds.start(), bounds.end());
            return Err(Fault::Implausible(match value.is_nan() {
                true => format!("no value of {name} at {point}"),
                false => format!("{name} = {value:.6} at {point}; it must lie between {low} and {high} (unit: {unit})"),
            }));
        }
        if let Some(lines) = &mut self.check_lines {
            *lines += &check_line(field, k, &values);
        }
        Ok(values)
    }

    /// Fills undefined points: NetCDF files mask land fields over water, and lake and ice fields where there are none.
    /// A temperature takes the value of `T_S`, and any other field zero.
    fn fill_gaps(&self, field: &FieldInfo, values: &mut Array2<f64>) -> Result<(), Fault> {
        let map = |name| {
            let record = self.record(catalogue::named(name), 0).filter(|record| record.area.is_some());
            let map = record.map(|record| self.data.values(record)).transpose()?;
            Ok::<_, Fault>(map.filter(|map| map.dim() == values.dim()))
        };
        let is_of_water = field.name.ends_with("_LK") || ["T_ICE", "H_ICE", "FR_LAKE"].contains(&field.name);
        let land = if is_of_water { None } else { map("FR_LAND")? };
        let surface = if field.unit == "K" { map("T_S")? } else { None };
        for (point, value) in values.indexed_iter_mut().filter(|(_, value)| value.is_nan()) {
            if land.as_ref().is_none_or(|land| land[point] <= 0.5) {
                *value = match &surface {
                    Some(surface) => surface[point],
                    None if field.unit == "K" => f64::NAN,
                    None => 0f64.clamp(*field.bounds.start(), *field.bounds.end()),
                };
            }
        }
        Ok(())
    }

    /// Sets each point of `target` to `convert(point, value)`, with the value in the model's unit.
    pub fn read(
        &mut self,
        field: &FieldInfo,
        part: &Subdomain,
        target: &mut Field,
        convert: impl Fn([usize; 3], f64) -> f64,
    ) -> Result<(), Fault> {
        let columns: Vec<_> = part.x.all().map(|i| part.x.global(i)).collect();
        for k in 0..target.levels() {
            let values = self.level(field, k)?;
            for j in part.y.all() {
                let source = values.row(part.y.global(j));
                for (i, (value, &column)) in target.row_mut(j, k).iter_mut().zip(&columns).enumerate() {
                    *value = convert([j, k, i], source[column] / field.scale) as Real;
                }
            }
        }
        Ok(())
    }
}

/// Formats a point `[j, k, i]` of the total domain, counting from 1.
pub fn point_text([j, k, i]: [usize; 3]) -> String {
    format!("i = {}, j = {}, level {}", i + 1, j + 1, k + 1)
}

/// Names a field, or the levels of it, for which there are no records.
fn describe_missing(field: &FieldInfo, records: &[Option<&Record>]) -> Option<String> {
    let levels: Vec<_> = (1..=records.len()).filter(|&level| records[level - 1].is_none()).collect();
    let span = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    let spans: Vec<_> = levels.chunk_by(|a, b| a + 1 == *b).map(span).collect();
    match levels.len() {
        0 => None,
        all if all == records.len() => Some(format!("{} ({})", field.name, field.meaning.to_lowercase())),
        1 => Some(format!("{} on level {}", field.name, levels[0])),
        _ => Some(format!("{} on levels {}", field.name, spans.join(" and "))),
    }
}

/// The keys of LMGRID for one axis, with the values (degrees) of `first` and `spacing`.
struct AxisKeys {
    size: &'static str,
    first: &'static str,
    spacing: &'static str,
    start: f64,
    step: f64,
}

fn check_area(found: Option<Area>, spec: &GridSpec, field: &FieldInfo) -> Result<(), Fault> {
    let name = field.name;
    let Some(found) = found else {
        return Err(Fault::GridMismatch(format!("{name} is not on a latitude-longitude grid from the south-west")));
    };
    let (needed, pole) = (Area::new(spec, field.place), found.north_pole());
    let differs = |a: f64, b: f64| wrap_longitude(a - b).abs() > ANGLE_TOLERANCE;
    let mut faults = Vec::new();
    let mut compare = |key: &str, wrong: bool, found: f64, needed: f64| {
        if wrong {
            faults.push(format!("{key} = {}, not {}", (found * 1e5).round() / 1e5, (needed * 1e5).round() / 1e5));
        }
    };
    let mut compare_angle = |key, found, needed| compare(key, differs(found, needed), found, needed);
    compare_angle("pollat", pole.lat, spec.pole.lat);
    compare_angle("pollon", pole.lon, spec.pole.lon);
    compare_angle("polgam", pole.angle_of_rotation, spec.pole.angle_of_rotation);
    let axes = [
        AxisKeys { size: "ie_tot", first: "startlon_tot", spacing: "dlon", start: spec.start_lon, step: spec.dlon },
        AxisKeys { size: "je_tot", first: "startlat_tot", spacing: "dlat", start: spec.start_lat, step: spec.dlat },
    ];
    for (a, AxisKeys { size, first, spacing, start, step }) in axes.into_iter().enumerate() {
        let (is_resized, is_shifted) = (found.size[a] != needed.size[a], differs(found.first[a], needed.first[a]));
        compare(size, is_resized, found.size[a] as f64, needed.size[a] as f64);
        compare(first, is_shifted, start + wrap_longitude(found.first[a] - needed.first[a]), start);
        compare(spacing, !is_resized && !is_shifted && differs(found.last[a], needed.last[a]), found.spacing(a), step);
    }
    let note = if field.place == Place::Mass { "" } else { ", which must lie on the faces of the cells," };
    if faults.is_empty() { Ok(()) } else { Err(Fault::GridMismatch(format!("{name}{note} has {}", faults.join("; ")))) }
}

/// GRIB does not name its calendar, and rounds times down to their unit.
fn check_time(time: &Time, format: Format, needed: Date) -> Result<(), Fault> {
    let unit = if matches!(format, Format::Grib1 | Format::Grib2) { time.unit } else { 1 };
    let found = match Date::new(time.reference.parts(), needed.calendar()) {
        Ok(reference) if (0..unit).contains(&(needed.seconds_since(reference) - time.range.end)) => return Ok(()),
        Ok(reference) => reference.plus_seconds(time.range.end).to_string(),
        Err(error) => format!("an impossible time ({error})"),
    };
    Err(Fault::TimeMismatch { found, needed: needed.to_string() })
}
