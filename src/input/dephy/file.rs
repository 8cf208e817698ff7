//! Reads the attributes, time series and vertical profiles of a DEPHY file, in its `SCM` or its `DEF` form.

use std::path::Path;

use crate::calendar::{Calendar, Date};
use crate::formats::open_netcdf;

/// Values of this magnitude or more are NetCDF fill values.
const FILL_THRESHOLD: f64 = 1e20;

/// One or more values at increasing times (s after the start).
#[derive(Clone, Debug)]
pub struct TimeSeries<T = f64> {
    pub times: Vec<f64>,
    pub values: Vec<T>,
}

/// A height (m) above the ground, and the pressure (Pa) there.
#[derive(Clone, Copy, Debug)]
pub struct VerticalPosition {
    pub height: f64,
    pub pressure: f64,
}

#[derive(Clone, Debug)]
pub struct VerticalProfile {
    /// Increasing: heights (m), or -ln p if `on_pressure`.
    coordinates: Vec<f64>,
    on_pressure: bool,
    values: Vec<f64>,
}

/// Two neighbouring nodes, and the weight of the `high` one in a linear interpolation.
struct Bracket {
    low: usize,
    high: usize,
    weight: f64,
}

/// Brackets `target` in the increasing `nodes`. Outside their range, both are the nearest end.
fn bracket(nodes: &[f64], target: f64) -> Bracket {
    let after = nodes.partition_point(|&node| node <= target);
    let (low, high) = (after.saturating_sub(1), after.min(nodes.len() - 1));
    let weight = if low == high { 0.0 } else { (target - nodes[low]) / (nodes[high] - nodes[low]) };
    Bracket { low, high, weight }
}

impl<T> TimeSeries<T> {
    /// Interpolates `value(entry)` linearly to `time`.
    pub fn interpolate(&self, time: f64, value: impl Fn(&T) -> f64) -> f64 {
        let Bracket { low, high, weight } = bracket(&self.times, time);
        (1.0 - weight) * value(&self.values[low]) + weight * value(&self.values[high])
    }

    pub fn map<U>(&self, change: impl Fn(&T) -> U) -> TimeSeries<U> {
        TimeSeries { times: self.times.clone(), values: self.values.iter().map(change).collect() }
    }
}

impl TimeSeries {
    pub fn at(&self, time: f64) -> f64 {
        self.interpolate(time, |&value| value)
    }
}

impl VerticalProfile {
    fn coordinate(&self, level: VerticalPosition) -> f64 {
        if self.on_pressure { -level.pressure.ln() } else { level.height }
    }

    /// Interpolates linearly, and extrapolates with a constant value.
    pub fn at(&self, level: VerticalPosition) -> f64 {
        let Bracket { low, high, weight } = bracket(&self.coordinates, self.coordinate(level));
        (1.0 - weight) * self.values[low] + weight * self.values[high]
    }

    pub fn extends_to(&self, level: VerticalPosition) -> bool {
        self.coordinates.last().is_some_and(|&top| self.coordinate(level) <= top)
    }
}

/// The variable that holds a vertical coordinate.
struct VerticalAxis {
    name: String,
    on_pressure: bool,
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
    pub fn series(&self, name: &str, range: [f64; 2]) -> Result<TimeSeries, String> {
        let (times, values) = (self.times(name, 1)?, self.values(name, range)?);
        Ok(TimeSeries { times, values })
    }

    /// A variable of time and level, whose values must lie in `range`.
    pub fn profiles(&self, name: &str, range: [f64; 2]) -> Result<TimeSeries<VerticalProfile>, String> {
        let (times, values) = (self.times(name, 2)?, self.values(name, range)?);
        let VerticalAxis { name: axis, on_pressure } = self.vertical_axis(name)?;
        let coordinates = self.values(&axis, if on_pressure { [1e-6, 2e5] } else { [-1e3, 1e6] })?;
        let levels = values.len() / times.len();
        let profile = |(coordinates, values): (&[f64], &[f64])| {
            let mut coordinates: Vec<_> = coordinates.iter().map(|&x| if on_pressure { -x.ln() } else { x }).collect();
            let mut values = values.to_vec();
            if coordinates[0] > coordinates[levels - 1] {
                coordinates.reverse();
                values.reverse();
            }
            let is_ordered = coordinates.is_sorted();
            is_ordered
                .then_some(VerticalProfile { coordinates, on_pressure, values })
                .ok_or(format!("has {axis} out of order"))
        };
        let values = coordinates.chunks(levels).zip(values.chunks(levels)).map(profile).collect::<Result<_, _>>()?;
        Ok(TimeSeries { times, values })
    }

    /// The vertical coordinate of `name`. In the `DEF` form each variable has its own; in the `SCM` form all share one.
    fn vertical_axis(&self, name: &str) -> Result<VerticalAxis, String> {
        let kinds = if self.is_on("forc_pa")? || self.is_on("forc_p")? { ["pa", "zh"] } else { ["zh", "pa"] };
        let candidates = [&format!("_{name}"), "", "_forc"].map(|ending| {
            kinds.map(|kind| VerticalAxis { name: format!("{kind}{ending}"), on_pressure: kind == "pa" })
        });
        let fits = |axis: &VerticalAxis| self.dimensions(&axis.name) == self.dimensions(name);
        let axis = candidates.into_iter().flatten().find(fits);
        axis.ok_or_else(|| format!("has neither heights nor pressures for {name}"))
    }

    fn dimensions(&self, name: &str) -> Result<Vec<String>, String> {
        Ok(self.variable(name)?.dimensions().iter().map(netcdf::Dimension::name).collect())
    }

    fn variable(&self, name: &str) -> Result<netcdf::Variable<'_>, String> {
        self.0.variable(name).ok_or_else(|| format!("lacks the variable {name}"))
    }

    fn values(&self, name: &str, [minimum, maximum]: [f64; 2]) -> Result<Vec<f64>, String> {
        let values: Vec<f64> =
            self.variable(name)?.get_values(..).map_err(|error| format!("is damaged at {name}: {error}"))?;
        match values.iter().find(|value| !(minimum..=maximum).contains(value)) {
            Some(value) if value.abs() < FILL_THRESHOLD => {
                Err(format!("has {name} = {value}, outside {minimum} to {maximum}"))
            }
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
