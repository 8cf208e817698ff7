//! Reads NetCDF files by the CF conventions and COSMO's names. Each level and time of a variable on a
//! latitude-longitude grid is a record.

use std::path::Path;
use std::sync::Arc;

use ndarray::Array2;
use netcdf::{AttributeValue, File, Variable};

use super::units::factor_from;
use super::{CALENDARS, DIRECTION, GEOGRAPHIC, PERIOD, STABILITY, VCOORD_HEAD, VCOORD_TAIL, find_variable, open};
use crate::calendar::{Calendar, Date};
use crate::formats::catalogue::{self, Levels, Statistic};
use crate::formats::levels::SingleLevel;
use crate::formats::{Area, Description, FileError, Grib1Code, Grib2Code, Level, Parameter, Time, TimeRange};
use crate::grid::{RotatedPole, wrap_longitude};

/// NetCDF's default fill value for floats.
const DEFAULT_FILL_VALUE: f64 = 9.969_209_968_386_869e36;
/// The bits per value with which GRIB keeps all of single precision.
const BITS: u8 = 24;

const NO_FIELD: &str =
    "it has no field on an evenly spaced latitude-longitude grid, with no other dimension but a time and a level";

/// The names of the time coordinate. ECMWF's files may have both, and the second is then the forecast's reference time.
const TIMES: [&str; 2] = ["valid_time", "time"];

/// Where a record lies in the file, and how its numbers are unpacked: `value = factor * number + offset`.
#[derive(Clone)]
pub struct StoredRecord {
    variable: String,
    /// Along the dimensions before the last two.
    indices: Vec<usize>,
    shape: [usize; 2],
    /// The file's columns from the west, and its rows from the south.
    order: Arc<[Vec<usize>; 2]>,
    missing: f64,
    factor: f64,
    offset: f64,
}

impl StoredRecord {
    pub fn values(&self, file: &File) -> Result<Array2<f64>, String> {
        let variable = find_variable(file, &self.variable).ok_or_else(|| format!("{} is not found", self.variable))?;
        let extents: Vec<_> = self.indices.iter().map(|&n| n..n + 1).chain(self.shape.map(|len| 0..len)).collect();
        let mut values =
            variable.get_values::<f64, _>(extents).map_err(|error| format!("{}: {error}", self.variable))?;
        for value in &mut values {
            *value = if *value == self.missing { f64::NAN } else { self.factor * *value + self.offset };
        }
        let [columns, rows] = &*self.order;
        if !columns.is_sorted() || !rows.is_sorted() {
            let places = rows.iter().flat_map(|j| columns.iter().map(move |i| j * columns.len() + i));
            values = places.map(|n| values[n]).collect();
        }
        Array2::from_shape_vec(self.shape, values).map_err(|error| error.to_string())
    }
}

/// Opens a file, and lists its records.
pub fn scan(path: &Path) -> Result<(File, Vec<(Description, StoredRecord)>), FileError> {
    let file = open(path)?;
    let (vertical, times) = (vertical_list(&file), times(&file).map_err(FileError::NetCdf)?);
    let records = file.variables().filter_map(|variable| records(&file, &variable, &times, &vertical)).flatten();
    match records.collect::<Vec<_>>() {
        records if records.is_empty() => Err(FileError::NetCdf(NO_FIELD.into())),
        records => Ok((file, records)),
    }
}

fn text(variable: &Variable, name: &str) -> Option<String> {
    String::try_from(variable.attribute_value(name)?.ok()?).ok().map(|text| text.trim().to_owned())
}

fn number(variable: &Variable, name: &str) -> Option<f64> {
    variable.attribute_value(name)?.ok()?.try_into().ok()
}

fn all_values(file: &File, name: &str) -> Option<Vec<f64>> {
    find_variable(file, name)?.get_values(..).ok()
}

/// The shortest decimal number that a single-precision value stands for.
fn shortest_decimal(value: f64) -> f64 {
    if f64::from(value as f32) == value { (value as f32).to_string().parse().unwrap_or(value) } else { value }
}

/// The vertical coordinate parameters as GRIB1 would list them; empty without `vcoord`.
fn vertical_list(file: &File) -> Vec<f64> {
    let list = || {
        let (variable, values) = (file.variable("vcoord")?, all_values(file, "vcoord")?);
        let number = |name| number(&variable, name);
        let head = VCOORD_HEAD.map(|name| number(name).unwrap_or(0.0));
        number(VCOORD_HEAD[0])?;
        let Some(kind) = number("ivctype") else { return Some([&head, &values[..]].concat()) };
        let code = if kind < 100.0 { kind + 100.0 * (number("irefatm").unwrap_or(1.0) - 1.0) } else { kind };
        let mut tail = VCOORD_TAIL.map(|name| number(name).unwrap_or(0.0));
        tail[3] = number(STABILITY).filter(|_| code > 200.0).unwrap_or(tail[3]);
        let used = match code as u32 {
            0..=2 => 0,
            3..100 => 3,
            100..200 => 5,
            _ => 4,
        };
        Some([&[code, values.len() as f64 - 1.0][..], &head, &values, &tail[..used]].concat())
    };
    list().unwrap_or_default()
}

/// Each time with its bounds. A file without times is given the first of the year 1.
fn times(file: &File) -> Result<Vec<Time>, String> {
    let Some(variable) = TIMES.iter().find_map(|name| file.variable(name)) else {
        return Ok(vec![Time::instant(Date::new([1, 1, 1, 0, 0, 0], Calendar::Gregorian).expect("it is a date"), 0)]);
    };
    let name = text(&variable, "calendar").unwrap_or_else(|| "standard".into());
    let &(_, calendar) =
        CALENDARS.iter().find(|&&(known, _)| known == name).ok_or(format!("its calendar '{name}' is unknown"))?;
    let units = text(&variable, "units").unwrap_or_default();
    let values: Vec<f64> = variable.get_values(..).map_err(|_| "its times cannot be read")?;
    if units.starts_with("day as %Y%m%d") || units.is_empty() {
        // EXTPAR gives its months as dates, or only counts them.
        let time = |(n, &digits): (usize, &f64)| {
            let [year, month, day] = [1e4, 1e2, 1.0].map(|place| (digits / place) as u32);
            let date = Date::new([year, month % 100, day % 100, 0, 0, 0], calendar);
            Some(Time::instant(date.or(Date::new([1, n as u32 + 1, 15, 0, 0, 0], calendar)).ok()?, 0))
        };
        return values.iter().enumerate().map(time).collect::<Option<_>>().ok_or("its times have no unit".into());
    }
    let origin = || {
        let (unit, date) = units.split_once(" since ")?;
        let lengths = [("second", 1.0), ("minute", 60.0), ("hour", 3600.0), ("day", 86_400.0)];
        let mut numbers = date.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse().ok());
        let reference = Date::new([0; 6].map(|_| numbers.next().unwrap_or(0)), calendar).ok()?;
        let &(_, seconds) = lengths.iter().find(|(name, _)| unit.starts_with(name))?;
        Some((seconds, reference))
    };
    let (unit, reference) = origin().ok_or_else(|| format!("its time has the units '{units}'"))?;
    let bounds = text(&variable, "bounds").and_then(|name| all_values(file, &name)).unwrap_or_default();
    let time = |(n, &end): (usize, &f64)| {
        let start = bounds.get(2 * n).map_or(end, |start| start.min(end));
        let [start, end] = [start, end].map(|time| (unit * time).clamp(-1e12, 1e12).round() as i64);
        let unit = Time::instant(reference, start).unit.min(Time::instant(reference, end).unit);
        Time { range: TimeRange { start, end }, unit, ..Time::instant(reference, end) }
    };
    Ok(values.iter().enumerate().map(time).collect())
}

/// A dimension of a variable.
struct Dimension {
    name: String,
    len: usize,
}

/// The records of a variable; `None` if it is not a field.
fn records(file: &File, variable: &Variable, times: &[Time], list: &[f64]) -> Option<Vec<(Description, StoredRecord)>> {
    let name = variable.name();
    let axes: Vec<_> =
        variable.dimensions().iter().map(|axis| Dimension { name: axis.name(), len: axis.len() }).collect();
    let (outer, [y, x]) =
        axes.split_last_chunk().filter(|_| !GEOGRAPHIC.as_flattened().as_flattened().contains(&&*name))?;
    // Without values, nothing bounds the lengths of its other dimensions.
    let (area, order) = area(file, variable, [x, y]).filter(|_| variable.len() > 0)?;
    let has_time = outer.first().is_some_and(|axis| TIMES.contains(&&*axis.name));
    let vertical = match &outer[usize::from(has_time)..] {
        [] => None,
        [axis] => Some(axis),
        _ => return None,
    };
    let found =
        vertical.map_or_else(|| vec![Level::Single(SingleLevel::GROUND)], |axis| levels(file, &axis.name, axis.len));
    let [meaning, unit, cell_methods, standard_name] =
        ["long_name", "units", "cell_methods", "standard_name"].map(|key| text(variable, key).unwrap_or_default());
    let is_earth_relative = area.pole.is_some()
        && (text(variable, DIRECTION).is_some() || matches!(&*standard_name, "eastward_wind" | "northward_wind"));
    // A field with levels of two kinds has a second variable, `T_2`.
    let repeated = || {
        let field = catalogue::find(name.rsplit_once('_').filter(|(_, number)| number.parse::<u8>().is_ok())?.0)?;
        (field.levels.are_aloft() && (field.meaning == meaning || is_earth_relative)).then_some(field)
    };
    let adopted = catalogue::find(&name).or_else(repeated).and_then(|field| match field.levels {
        Levels::Single(single) if found.len() == 1 => Some((field, vec![Level::Single(single)])),
        Levels::SnowLayers if !matches!(found.first(), Some(Level::Snow(_))) => {
            Some((field, (0..found.len()).map(Level::Snow).collect()))
        }
        levels => Some((field, found.iter().map(|&level| levels.adopt(level)).collect::<Option<_>>()?)),
    });
    let (factor, statistic, parameter, levels) = match adopted {
        Some((field, levels)) => (factor_from(&unit, field), field.statistic, Parameter::Known(field), levels),
        None => (1.0, statistic(&cell_methods), unknown_parameter(name.clone(), meaning, unit), found),
    };
    let stored = StoredRecord {
        variable: name,
        indices: Vec::new(),
        shape: [y.len, x.len],
        order: order.into(),
        missing: number(variable, "_FillValue")
            .or_else(|| number(variable, "missing_value"))
            .unwrap_or(DEFAULT_FILL_VALUE),
        factor: factor * number(variable, "scale_factor").unwrap_or(1.0),
        offset: factor * number(variable, "add_offset").unwrap_or(0.0),
    };
    let periods = match variable.attribute_value(PERIOD) {
        _ if statistic == Statistic::Instant => vec![0.0; times.len()],
        Some(Ok(AttributeValue::Doubles(periods))) if periods.len() == times.len() => periods,
        _ => number(variable, PERIOD).map_or_else(Vec::new, |period| vec![period; times.len()]),
    };
    let mut records = Vec::new();
    for (n, time) in times.iter().enumerate().take(if has_time { outer[0].len } else { 1 }) {
        let TimeRange { start, end } = time.range;
        let time = Time {
            statistic,
            range: TimeRange { start: periods.get(n).map_or(start, |&period| end.saturating_sub(period as i64)), end },
            ..*time
        };
        for (k, &level) in levels.iter().enumerate() {
            let plain = Description::new(parameter.clone(), level, time, Some(area));
            let indices = has_time.then_some(n).into_iter().chain(vertical.map(|_| k)).collect();
            records.push((
                Description { vertical: list.into(), bits: BITS, is_earth_relative, ..plain },
                StoredRecord { indices, ..stored.clone() },
            ));
        }
    }
    Some(records)
}

/// The name may be one that [`Description::name`] made of GRIB's codes. A second variable for the same codes has a
/// further number, which its meaning lacks.
fn unknown_parameter(name: String, meaning: String, unit: String) -> Parameter {
    let codes: Option<Vec<u8>> =
        name.strip_prefix("param_").and_then(|codes| codes.split('_').map(|code| code.parse().ok()).collect());
    let count = meaning.strip_prefix("GRIB parameter ").map(|codes| codes.split(' ').count());
    match codes.as_deref().and_then(|codes| codes.get(..count.unwrap_or(codes.len()))) {
        Some(&[table, number]) => Parameter::Grib1(Grib1Code { table, number }),
        Some(&[discipline, category, number]) => Parameter::Grib2(Grib2Code { discipline, category, number }),
        _ => Parameter::Named { name, meaning, unit },
    }
}

fn statistic(cell_methods: &str) -> Statistic {
    let words =
        [("sum", Statistic::Sum), ("mean", Statistic::Mean), ("min", Statistic::Minimum), ("max", Statistic::Maximum)];
    words
        .iter()
        .find(|(word, _)| cell_methods.contains(&format!("time: {word}")))
        .map_or(Statistic::Instant, |&(_, statistic)| statistic)
}

/// An evenly spaced, rising coordinate axis.
#[derive(Debug, PartialEq)]
struct RegularAxis {
    /// The file's index of each point.
    order: Vec<usize>,
    first: f64,
    last: f64,
}

/// Sorts the values of a coordinate variable; `None` unless they are then evenly spaced. Longitudes may wrap around.
fn regular_axis(mut values: Vec<f64>, wraps: bool) -> Option<RegularAxis> {
    let mut order: Vec<_> = (0..values.len()).collect();
    for _ in 0..=usize::from(wraps) {
        order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        let (first, last) = (values[*order.first()?], values[*order.last()?]);
        let step = (last - first) / (order.len() - 1).max(1) as f64;
        // The tolerance admits Gaussian latitudes, and the rounding of single precision.
        if order.iter().enumerate().all(|(n, &k)| (values[k] - first - n as f64 * step).abs() <= 0.25 * step) {
            return Some(RegularAxis { order, first: shortest_decimal(first), last: shortest_decimal(last) });
        }
        let gap = |pair: &&[usize]| values[pair[1]] - values[pair[0]];
        let west = values[order.windows(2).max_by(|a, b| gap(a).total_cmp(&gap(b)))?[1]];
        values.iter_mut().filter(|value| **value >= west).for_each(|value| *value -= 360.0);
    }
    None
}

/// The grid of the x and the y dimension, with the order of the file's columns and rows.
fn area(file: &File, variable: &Variable, axes: [&Dimension; 2]) -> Option<(Area, [Vec<usize>; 2])> {
    let axis = |n: usize| {
        let Dimension { name, len } = Some(axes[n]).filter(|axis| axis.name.contains(["lon", "lat"][n]))?;
        regular_axis(all_values(file, name).filter(|values| values.len() == *len)?, n == 0)
    };
    let (x, y) = (axis(0)?, axis(1)?);
    let mapping = find_variable(file, &text(variable, "grid_mapping").unwrap_or_else(|| "rotated_pole".into()));
    let pole = mapping.and_then(|mapping| {
        let angle = |name| number(&mapping, name).map(shortest_decimal);
        let (lat, lon) = (angle("grid_north_pole_latitude")?, wrap_longitude(angle("grid_north_pole_longitude")?));
        Some(RotatedPole { lat, lon, angle_of_rotation: angle("north_pole_grid_longitude").unwrap_or(0.0) })
    });
    Some((
        Area { pole, size: [x.order.len(), y.order.len()], first: [x.first, y.first], last: [x.last, y.last] },
        [x.order, y.order],
    ))
}

/// The `len` levels of a dimension, by COSMO's names or else by CF's.
fn levels(file: &File, name: &str, len: usize) -> Vec<Level> {
    let given = all_values(file, name).filter(|values| values.len() == len);
    let values = given.unwrap_or_else(|| (1..=len).map(|number| number as f64).collect());
    let [kind, unit] = ["standard_name", "units"]
        .map(|key| find_variable(file, name).and_then(|axis| text(&axis, key)).unwrap_or_default());
    let level = |(k, value): (usize, f64)| {
        let (value, index) = (shortest_decimal(value), if value >= 1.0 { value as usize - 1 } else { k });
        match (name, &*kind, &*unit) {
            ("level1", ..) => Level::HalfLevel(index),
            ("snow_layer", ..) => Level::Snow(index),
            ("level" | "nhori" | "model_level", _, "" | "1") => Level::Layer(index),
            ("soil" | "soil1", ..) | (_, "depth", _) => Level::Depth(value),
            (_, _, "Pa") => Level::Pressure(value),
            (_, _, "hPa" | "millibars" | "millibar" | "mbar") => Level::Pressure(100.0 * value),
            ("altitude", ..) | (_, "altitude", _) => Level::Altitude(value),
            (_, "height", _) => Level::Single(SingleLevel::above_ground(value)),
            _ => Level::Layer(k),
        }
    };
    values.into_iter().enumerate().map(level).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_axis_may_fall_or_wrap_but_must_be_even() {
        let axis = |order, first, last| Some(RegularAxis { order, first, last });
        assert_eq!(regular_axis(vec![10.0, 8.0, 6.0], false), axis(vec![2, 1, 0], 6.0, 10.0));
        assert_eq!(regular_axis(vec![0.0, 5.0, 350.0, 355.0], true), axis(vec![2, 3, 0, 1], -10.0, 5.0));
        assert_eq!(regular_axis(vec![7.0], true), axis(vec![0], 7.0, 7.0));
        assert_eq!(regular_axis(vec![0.0, 1.0, 2.0, 6.0], true), None);
    }
}
