//! The attributes, series and profiles of a DEPHY file, in either of its forms.

use std::path::Path;

use crate::calendar::{Calendar, Date};
use crate::formats::open_netcdf;

/// From here up a number is one of NetCDF's fill values.
const FILL: f64 = 1e20;

/// Values at rising times (s after the start); there is at least one.
#[derive(Clone, Debug)]
pub struct Series<T = f64> {
    pub times: Vec<f64>,
    pub values: Vec<T>,
}

/// A place in the column: the height (m) above the ground, and the pressure (Pa).
#[derive(Clone, Copy, Debug)]
pub struct Level {
    pub height: f64,
    pub pressure: f64,
}

#[derive(Clone, Debug)]
pub struct Profile {
    /// Rising: heights, or `-ln p` if it is `on_pressure`.
    places: Vec<f64>,
    on_pressure: bool,
    values: Vec<f64>,
}

/// The two of the rising `nodes` around `target`, and the weight of the second. Beyond the ends, the end.
fn bracket(nodes: &[f64], target: f64) -> (usize, usize, f64) {
    let after = nodes.partition_point(|&node| node <= target);
    let (low, high) = (after.saturating_sub(1), after.min(nodes.len() - 1));
    (low, high, if low == high { 0.0 } else { (target - nodes[low]) / (nodes[high] - nodes[low]) })
}

impl<T> Series<T> {
    /// `value` of the entries, interpolated to `time`.
    pub fn blend(&self, time: f64, value: impl Fn(&T) -> f64) -> f64 {
        let (low, high, weight) = bracket(&self.times, time);
        (1.0 - weight) * value(&self.values[low]) + weight * value(&self.values[high])
    }

    pub fn map<U>(&self, change: impl Fn(&T) -> U) -> Series<U> {
        Series { times: self.times.clone(), values: self.values.iter().map(change).collect() }
    }
}

impl Series {
    pub fn at(&self, time: f64) -> f64 {
        self.blend(time, |&value| value)
    }
}

impl Profile {
    fn place(&self, level: Level) -> f64 {
        if self.on_pressure { -level.pressure.ln() } else { level.height }
    }

    /// Beyond its ends it keeps their values.
    pub fn at(&self, level: Level) -> f64 {
        let (low, high, weight) = bracket(&self.places, self.place(level));
        (1.0 - weight) * self.values[low] + weight * self.values[high]
    }

    pub fn reaches(&self, level: Level) -> bool {
        self.places.last().is_some_and(|&top| self.place(level) <= top)
    }
}

/// Each error completes a sentence that starts with the file's name.
pub struct DephyFile(netcdf::File);

impl DephyFile {
    pub fn open(path: &Path) -> Result<Self, String> {
        open_netcdf(path).map(Self).map_err(|error| error.to_string())
    }

    pub fn text(&self, name: &str) -> Result<String, String> {
        let value = self.0.attribute(name).and_then(|attribute| attribute.value().ok()?.try_into().ok());
        value.ok_or_else(|| format!("lacks the text attribute {name}, which a DEPHY case has"))
    }

    pub fn number(&self, name: &str) -> Result<Option<f64>, String> {
        let Some(attribute) = self.0.attribute(name) else { return Ok(None) };
        let value = attribute.value().ok().and_then(|value| f64::try_from(value).ok()).filter(|x| x.is_finite());
        value.map(Some).ok_or_else(|| format!("has an attribute {name} that is not a number"))
    }

    pub fn is_on(&self, switch: &str) -> Result<bool, String> {
        Ok(self.number(switch)?.is_some_and(|value| value != 0.0))
    }

    pub fn attribute_names(&self) -> Vec<String> {
        self.0.attributes().map(|attribute| attribute.name().to_owned()).collect()
    }

    pub fn has(&self, variable: &str) -> bool {
        self.0.variable(variable).is_some()
    }

    pub fn date(&self, name: &str) -> Result<Date, String> {
        let text = self.text(name)?;
        parse_date(&text).ok_or_else(|| format!("has {name} = \"{text}\", which is no date yyyy-mm-dd hh:mm:ss"))
    }

    /// A variable of time alone, whose values must lie in `range`.
    pub fn series(&self, name: &str, range: [f64; 2]) -> Result<Series, String> {
        let (times, values) = (self.times(name, 1)?, self.values(name, range)?);
        Ok(Series { times, values })
    }

    /// A variable of time and level, whose values must lie in `range`.
    pub fn profiles(&self, name: &str, range: [f64; 2]) -> Result<Series<Profile>, String> {
        let (times, values) = (self.times(name, 2)?, self.values(name, range)?);
        let (axis, on_pressure) = self.vertical_axis(name)?;
        let places = self.values(&axis, if on_pressure { [1e-6, 2e5] } else { [-1e3, 1e6] })?;
        let levels = values.len() / times.len();
        let profile = |(places, values): (&[f64], &[f64])| {
            let mut places: Vec<_> = places.iter().map(|&x| if on_pressure { -x.ln() } else { x }).collect();
            let mut values = values.to_vec();
            if places[0] > places[levels - 1] {
                places.reverse();
                values.reverse();
            }
            let is_ordered = places.is_sorted();
            is_ordered.then_some(Profile { places, on_pressure, values }).ok_or(format!("has {axis} out of order"))
        };
        let values = places.chunks(levels).zip(values.chunks(levels)).map(profile).collect::<Result<_, _>>()?;
        Ok(Series { times, values })
    }

    /// The variable that places the values of `name`, and whether it is a pressure. In the `DEF` form each has its
    /// own; in the `SCM` form they share them.
    fn vertical_axis(&self, name: &str) -> Result<(String, bool), String> {
        let kinds = if self.is_on("forc_pa")? || self.is_on("forc_p")? { ["pa", "zh"] } else { ["zh", "pa"] };
        let candidates = [&format!("_{name}"), "", "_forc"]
            .map(|ending| kinds.map(|kind| (format!("{kind}{ending}"), kind == "pa")));
        let fits = |(axis, _): &(String, bool)| self.dimensions(axis) == self.dimensions(name);
        let axis = candidates.into_iter().flatten().find(fits);
        axis.ok_or_else(|| format!("has neither heights nor pressures for {name}"))
    }

    fn dimensions(&self, name: &str) -> Result<Vec<String>, String> {
        Ok(self.variable(name)?.dimensions().iter().map(netcdf::Dimension::name).collect())
    }

    fn variable(&self, name: &str) -> Result<netcdf::Variable<'_>, String> {
        self.0.variable(name).ok_or_else(|| format!("lacks the variable {name}"))
    }

    fn values(&self, name: &str, [least, most]: [f64; 2]) -> Result<Vec<f64>, String> {
        let values: Vec<f64> =
            self.variable(name)?.get_values(..).map_err(|error| format!("is damaged at {name}: {error}"))?;
        match values.iter().find(|value| !(least..=most).contains(value)) {
            Some(value) if value.abs() < FILL => Err(format!("has {name} = {value}, outside {least} to {most}")),
            Some(_) => Err(format!("has missing values in {name}")),
            None if values.is_empty() => Err(format!("has no values in {name}")),
            None => Ok(values),
        }
    }

    /// The times of `name`, which must have `rank` dimensions.
    fn times(&self, name: &str, rank: usize) -> Result<Vec<f64>, String> {
        let dimensions = self.dimensions(name)?;
        if dimensions.len() != rank || self.dimensions(&dimensions[0])? != dimensions[..1] {
            return Err(format!("must have {name} on ({})", ["time", "level"][..rank].join(", ")));
        }
        let axis = &dimensions[0];
        let units = self.variable(axis)?.attribute_value("units").and_then(|units| String::try_from(units.ok()?).ok());
        let origin = units.and_then(|units| parse_date(units.strip_prefix("seconds since ")?));
        let origin = origin.ok_or_else(|| format!("must have {axis} in \"seconds since yyyy-mm-dd hh:mm:ss\""))?;
        let offset = origin.seconds_since(self.date("start_date")?) as f64;
        let times: Vec<_> = self.values(axis, [-1e12, 1e12])?.iter().map(|time| time + offset).collect();
        times.is_sorted().then_some(times).ok_or_else(|| format!("has {axis} out of order"))
    }
}

fn parse_date(text: &str) -> Option<Date> {
    Date::parse(&text.replace(['-', ':', ' ', 'T'], ""), Calendar::Gregorian).ok()
}
