//! The structure of a NetCDF file that is to be written: its dimensions, coordinate axes and variables, and the place
//! of each record in them.

use crate::calendar::Date;
use crate::formats::area::ANGLE_TOLERANCE;
use crate::formats::catalogue::{self, Levels, Place, Statistic};
use crate::formats::levels::SingleLevel;
use crate::formats::{Area, Description, Level, Parameter, TimeRange};
use crate::grid::wrap_longitude;

pub struct FileLayout {
    /// For the x and the y axis, the grids that define it: that of the mass points, and then the staggered one if it is
    /// used.
    pub horizontal: [Vec<Area>; 2],
    pub vertical: Vec<VerticalAxis>,
    pub reference: Date,
    /// The time bounds, `time_bnds`.
    pub times: Vec<TimeRange>,
    pub variables: Vec<OutputVariable>,
    /// For each record; `None` for one that the file leaves out.
    pub slots: Vec<Option<RecordIndices>>,
}

pub struct VerticalAxis {
    pub name: String,
    /// By rising coordinate.
    pub levels: Vec<Level>,
}

pub struct OutputVariable {
    pub name: String,
    /// Of its first record.
    pub description: Description,
    /// Indices into the layout's axes.
    pub horizontal: [usize; 2],
    pub vertical: Option<usize>,
    /// False for a constant that is given only for the first of several times.
    pub has_time: bool,
}

/// Where a record goes: the indices of its variable, time and level.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct RecordIndices {
    pub variable: usize,
    pub time: usize,
    pub level: usize,
    /// The length (s) of its accumulation or other statistical period.
    pub period: i64,
}

impl FileLayout {
    pub fn new(descriptions: &[Description]) -> Result<Self, String> {
        let reference = descriptions.first().ok_or("there are no fields")?.time.reference;
        let mut layout = Self {
            horizontal: [mass_axis(descriptions, 0), mass_axis(descriptions, 1)],
            vertical: Vec::new(),
            reference,
            times: times(descriptions, reference),
            variables: Vec::new(),
            slots: Vec::new(),
        };
        let kept: Vec<_> = descriptions.iter().map(|description| as_written(description, descriptions)).collect();
        let variables = kept.iter().flatten().map(|description| layout.add(description));
        let mut variables = variables.collect::<Result<Vec<_>, _>>()?.into_iter();
        for axis in &mut layout.vertical {
            axis.levels.sort_by(|a, b| a.coordinate().total_cmp(&b.coordinate()));
        }
        let mut slot = |description: &Description| {
            let (variable, end) = (variables.next()?, description.time.valid().seconds_since(reference));
            let level = match layout.variables[variable].vertical {
                Some(axis) => {
                    layout.vertical[axis].levels.iter().position(|&other| is_same(other, description.level))?
                }
                None => 0,
            };
            let time = layout.times.binary_search_by_key(&end, |time| time.end).ok()?;
            Some(RecordIndices { variable, time, level, period: description.time.range.length() })
        };
        layout.slots = kept.iter().map(|description| slot(description.as_ref()?)).collect();
        for slot in layout.slots.iter().flatten() {
            layout.variables[slot.variable].has_time |= slot.time > 0;
        }
        Ok(layout)
    }

    /// The index of a record that would take the place of an earlier one.
    pub fn first_duplicate(&self) -> Option<usize> {
        let mut taken = std::collections::BTreeSet::new();
        self.slots
            .iter()
            .position(|slot| slot.is_some_and(|slot| !taken.insert((slot.variable, slot.time, slot.level))))
    }

    /// Makes room for a record, and returns its variable.
    fn add(&mut self, description: &Description) -> Result<usize, String> {
        let horizontal = [self.horizontal_axis(description, 0)?, self.horizontal_axis(description, 1)?];
        let vertical = axis_name(description).map(|name| {
            let axis = self.vertical.iter().position(|axis| axis.name == name).unwrap_or_else(|| {
                self.vertical.push(VerticalAxis { name, levels: Vec::new() });
                self.vertical.len() - 1
            });
            let levels = &mut self.vertical[axis].levels;
            match levels.iter_mut().find(|level| is_same(**level, description.level)) {
                // A soil layer replaces a plain depth, because it has bounds.
                Some(level @ Level::Depth(_)) => *level = description.level,
                Some(_) => {}
                None => levels.push(description.level),
            }
            axis
        });
        let is_its_own = |variable: &OutputVariable| {
            let Description { parameter, level, time, .. } = &variable.description;
            let is_told_apart = description.field().is_none()
                && (time.statistic != description.time.statistic
                    || (vertical.is_none() && *level != description.level));
            (variable.horizontal, variable.vertical) == (horizontal, vertical)
                && *parameter == description.parameter
                && !is_told_apart
        };
        Ok(self.variables.iter().rposition(is_its_own).unwrap_or_else(|| {
            let stem = description.name();
            let mut names = (1..).map(|n| if n == 1 { stem.clone() } else { format!("{stem}_{n}") });
            let name =
                names.find(|name| self.variables.iter().all(|other| other.name != *name)).expect("they never end");
            let has_time =
                self.times.len() == 1 || description.field().is_none_or(|field| !catalogue::is_constant(field.name));
            self.variables.push(OutputVariable {
                name,
                description: description.clone(),
                horizontal,
                vertical,
                has_time,
            });
            self.variables.len() - 1
        }))
    }

    fn horizontal_axis(&mut self, description: &Description, axis: usize) -> Result<usize, String> {
        let refusal = || format!("NetCDF has one grid in a file, and {} is on another", description.name());
        let (area, known) = (description.area.ok_or_else(refusal)?, &mut self.horizontal[axis]);
        let tolerance = ANGLE_TOLERANCE.min(0.3 * area.spacing(axis)).max(1e-6);
        let is_near = |a: f64, b: f64, tolerance: f64| wrap_longitude(a - b).abs() <= tolerance;
        let (pole, own) = (known[0].north_pole(), area.north_pole());
        let angles = [(pole.lat, own.lat), (pole.lon, own.lon), (pole.angle_of_rotation, own.angle_of_rotation)];
        if known[0].size != area.size || !angles.iter().all(|&(a, b)| is_near(a, b, ANGLE_TOLERANCE)) {
            return Err(refusal());
        }
        let is_same = |other: &Area| {
            is_near(other.first[axis], area.first[axis], tolerance)
                && is_near(other.last[axis], area.last[axis], tolerance)
        };
        match known.iter().position(is_same) {
            Some(index) => Ok(index),
            None if known.len() == 1 => {
                known.push(area);
                Ok(1)
            }
            None => Err(refusal()),
        }
    }
}

fn is_same(a: Level, b: Level) -> bool {
    a.is(b) || a.coordinate() == b.coordinate()
}

/// In COSMO's NetCDF files `T_SO` has no level at the surface. That level is written as `T_S`, or left out if there is
/// one.
fn as_written(description: &Description, all: &[Description]) -> Option<Description> {
    if description.level != Level::Depth(0.0) || description.field().is_none_or(|field| field.name != "T_SO") {
        return Some(description.clone());
    }
    let surface = catalogue::named("T_S");
    let is_there = all.iter().any(|other| other.holds(surface) && other.time.valid() == description.time.valid());
    let level = Level::Single(SingleLevel::GROUND);
    (!is_there).then(|| Description { parameter: Parameter::Known(surface), level, ..description.clone() })
}

/// The area of a record that is not staggered along an axis, or else any.
fn mass_axis(descriptions: &[Description], axis: usize) -> Vec<Area> {
    let face = [Place::EastFace, Place::NorthFace][axis];
    let staggering_risk =
        |description: &&Description| description.field().map_or(1, |field| 2 * u8::from(field.place == face));
    descriptions
        .iter()
        .filter(|description| description.area.is_some())
        .min_by_key(staggering_risk)
        .and_then(|best| best.area)
        .into_iter()
        .collect()
}

/// The bounds of each valid time. The start is that of its sums and means, or else that of its extremes.
fn times(descriptions: &[Description], reference: Date) -> Vec<TimeRange> {
    let time = |description: &Description| {
        let TimeRange { start, end } = description.time.range_since(reference);
        (end, !matches!(description.time.statistic, Statistic::Sum | Statistic::Mean), start)
    };
    let mut times: Vec<_> = descriptions.iter().map(time).collect();
    times.sort_unstable();
    times.dedup_by_key(|&mut (end, ..)| end);
    times.into_iter().map(|(end, _, start)| TimeRange { start, end }).collect()
}

fn axis_name(description: &Description) -> Option<String> {
    Some(match description.level {
        Level::Layer(_) if description.field().is_some_and(|field| field.levels == Levels::Sectors) => "nhori".into(),
        Level::Layer(_) => "level".into(),
        Level::HalfLevel(_) => "level1".into(),
        Level::Pressure(_) => "pressure".into(),
        Level::Altitude(_) => "altitude".into(),
        Level::Depth(_) | Level::SoilLayer(_) => if description.field().is_some() { "soil1" } else { "depth" }.into(),
        Level::Snow(_) => "snow_layer".into(),
        Level::Single(single) => format!("height_{}m", single.grib1.height_above_ground()?),
    })
}
