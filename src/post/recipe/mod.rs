//! The post-processing of a series: the selection of fields, levels and times; derived fields; vertical interpolation;
//! de-accumulation; destaggering and rotation of winds; and cropping or regridding.
//!
//! The steps are lazy: no value is read until a slice is asked for it. What is not selected therefore costs nothing,
//! and the selection can come last, after the steps have used what they need.

mod choice;
mod derived;
mod horizontal_interpolation;
mod periods;
mod vertical_interpolation;
mod winds;

use std::ops::Range;
use std::sync::Arc;

pub use choice::{LevelChoice, TimeChoice, fits, parse_duration};
pub use horizontal_interpolation::{Region, Sampler, Target, bilinear, extent};
use ndarray::s;
pub use periods::{Period, is_precipitation};
pub use winds::grid_bearing;

use super::series::{Frame, Series, Slice, on_level};
use crate::config::output::InterpolationMethod;
use crate::formats::{Area, Level};

/// What to make of a series. An empty list selects all.
#[derive(Clone, Default)]
pub struct Recipe {
    /// Names or patterns. Only a field that is named in full is derived from others.
    pub fields: Vec<String>,
    pub excluded: Vec<String>,
    pub levels: Vec<LevelChoice>,
    pub times: Vec<TimeChoice>,
    /// The interpolation to pressure and height levels; `None` takes only levels that the files have.
    pub vertical: Option<InterpolationMethod>,
    /// The period of accumulations and means.
    pub period: Option<Period>,
    pub destagger: bool,
    /// Whether vectors are rotated from the grid's axes to east and north.
    pub rotates_winds: bool,
    /// Whether a vector component without its partner is left unrotated. Otherwise it is an error.
    pub keeps_lone_components: bool,
    pub region: Option<Region>,
    pub target: Option<Target>,
    /// Nearest-neighbour instead of bilinear interpolation.
    pub nearest: bool,
}

/// A cache of what a recipe computes once for each grid.
#[derive(Default)]
pub struct Grids(Vec<PreparedGrid>);

struct PreparedGrid {
    area: Area,
    bearings: winds::Bearings,
    sampler: Option<Arc<Sampler>>,
    window: Option<[Range<usize>; 2]>,
}

impl Recipe {
    /// The selected frames, processed. Each field, level and time that was asked for must be in one of them.
    pub fn apply(&self, series: &Series) -> Result<Vec<Frame>, String> {
        let mut grids = Grids::default();
        let frames = self.chosen_frames(series)?.into_iter().map(|index| self.frame(series, index, &mut grids));
        let mut frames = frames.collect::<Result<Vec<_>, _>>()?;
        frames.retain(|frame| !frame.slices.is_empty());
        self.check(frames.iter().flat_map(|frame| &frame.slices))?;
        Ok(frames)
    }

    /// Says what was asked for and is not among `slices`.
    pub fn check<'a>(&self, slices: impl Iterator<Item = &'a Slice> + Clone) -> Result<(), String> {
        let hint = "`foehn post --list` shows what the input has";
        if let Some(name) = self.fields.iter().find(|name| !slices.clone().any(|slice| fits(name, &slice.name()))) {
            let within = if self.levels.is_empty() && self.times.is_empty() && self.period.is_none() {
                ""
            } else {
                " for these levels and times"
            };
            return Err(format!("there is no field {name}{within}; {hint}"));
        }
        if let Some(level) = self.levels.iter().find(|level| !slices.clone().any(|slice| level.takes(slice.level))) {
            return Err(format!("no chosen field has {level}; {hint}"));
        }
        slices.clone().next().map(drop).ok_or_else(|| format!("nothing is left of the input; {hint}"))
    }

    /// The indices of the frames at the chosen times.
    pub fn chosen_frames(&self, series: &Series) -> Result<Vec<usize>, String> {
        let frames = &series.frames;
        if let Some(time) = self.times.iter().find(|time| !frames.iter().any(|frame| time.takes(frame, frames))) {
            let [first, last] = [&frames[0], &frames[frames.len() - 1]]
                .map(|frame| format!("{} ({})", frame.valid, super::lead_text(frame.lead())));
            return Err(format!("the input has no time {}; its times run from {first} to {last}", time.text));
        }
        let is_chosen =
            |&n: &usize| self.times.is_empty() || self.times.iter().any(|time| time.takes(&frames[n], frames));
        Ok((0..frames.len()).filter(is_chosen).collect())
    }

    /// The same, with these fields too.
    pub fn with(&self, more: &[&str]) -> Self {
        let own = if self.fields.is_empty() { vec!["*".into()] } else { self.fields.clone() };
        Self { fields: own.into_iter().chain(more.iter().map(|&name| name.into())).collect(), ..self.clone() }
    }

    fn names(&self, name: &str) -> bool {
        self.fields.iter().any(|field| field.eq_ignore_ascii_case(name))
    }

    pub fn takes(&self, slice: &Slice) -> bool {
        let name = slice.name();
        let is_among = |patterns: &[String]| patterns.iter().any(|pattern| fits(pattern, &name));
        let mut levels = self.levels.iter().filter(|level| level.concerns(slice)).peekable();
        (self.fields.is_empty() || is_among(&self.fields))
            && !is_among(&self.excluded)
            && (levels.peek().is_none() || levels.any(|level| level.takes(slice.level)))
    }

    /// One frame, processed; it may be left with no slices. `grids` must be this recipe's own.
    pub fn frame(&self, series: &Series, index: usize, grids: &mut Grids) -> Result<Frame, String> {
        let mut frame = series.frames[index].clone();
        for name in &self.fields {
            let derived = derived::derive(&name.to_uppercase(), series, &frame);
            let is_new = |slice: &Slice| on_level(&frame.slices, &slice.name(), slice.level).is_none();
            let derived: Vec<_> = derived.into_iter().filter(is_new).collect();
            frame.slices.extend(derived);
        }
        self.add_interpolated_levels(series, &mut frame);
        if let Some(period) = self.period {
            frame.slices =
                frame.slices.iter().filter_map(|slice| periods::over(period, slice, series.before(index))).collect();
        }
        let wants_speed_or_direction =
            winds::POLAR_NAMES.iter().any(|wind| self.names(wind.speed) || self.names(wind.direction));
        let is_rotated = self.rotates_winds || self.target.is_some();
        if is_rotated || wants_speed_or_direction || self.destagger || self.region.is_some() {
            let Some(area) = frame.area else {
                frame.slices.retain(|slice| self.takes(slice));
                let refuse = |slice: &Slice| {
                    Err(format!("{} is not on a latitude-longitude grid from the south-west", slice.name()))
                };
                return frame.slices.first().map_or(Ok(()), refuse).map(|()| frame);
            };
            let grid = self.prepare(area, grids)?;
            let mut slices = self.process_horizontally(&frame, grid, is_rotated);
            if wants_speed_or_direction {
                let polar = winds::speeds_and_directions(&self.process_horizontally(&frame, grid, true));
                let is_new = |slice: &Slice| {
                    self.names(&slice.name()) && on_level(&frame.slices, &slice.name(), slice.level).is_none()
                };
                slices.extend(polar.into_iter().filter(is_new));
            }
            frame.slices = slices;
            frame.area = match (&grid.sampler, &grid.window) {
                (Some(sampler), _) => sampler.area,
                (_, window) => Some(window.as_ref().map_or(area, |window| area.part(window))),
            };
        }
        frame.slices.retain(|slice| self.takes(slice));
        // The order of the names, and within a field that of the files.
        frame.slices.sort_by_cached_key(|slice| self.fields.iter().position(|field| fits(field, &slice.name())));
        Ok(frame)
    }

    /// Adds the fields interpolated to the selected pressure and height levels.
    fn add_interpolated_levels(&self, series: &Series, frame: &mut Frame) {
        let Some(method) = self.vertical else { return };
        for is_pressure in [true, false] {
            let mut levels = Vec::new();
            for choice in &self.levels {
                match (*choice, is_pressure) {
                    (LevelChoice::At(level @ Level::Pressure(_)), true)
                    | (LevelChoice::At(level @ Level::Altitude(_)), false)
                        if !levels.contains(&level) =>
                    {
                        levels.push(level)
                    }
                    _ => {}
                }
            }
            let Some(&first) = levels.first() else { continue };
            // The coordinates themselves are of no use there.
            let is_coordinate = |slice: &Slice| slice.is("HHL") || (is_pressure && slice.is("P"));
            let is_wanted = |slice: &Slice| {
                LevelChoice::At(first).concerns(slice) && (!is_coordinate(slice) || self.names(&slice.name()))
            };
            let more = vertical_interpolation::interpolated(series, frame, &levels, method, is_wanted);
            frame.slices.extend(more);
        }
    }

    fn prepare<'a>(&self, area: Area, Grids(known): &'a mut Grids) -> Result<&'a PreparedGrid, String> {
        if let Some(index) = known.iter().position(|grid| grid.area == area) {
            return Ok(&known[index]);
        }
        let sampler =
            self.target.as_ref().map(|target| Sampler::new(&area, target, self.region).map(Arc::new)).transpose()?;
        let window = self.region.filter(|_| sampler.is_none()).map(|region| region.window(&area)).transpose()?;
        known.push(PreparedGrid { area, bearings: Default::default(), sampler, window });
        Ok(&known[known.len() - 1])
    }

    /// The horizontal steps: destaggering, rotation, and interpolation or cropping.
    fn process_horizontally(&self, frame: &Frame, grid: &PreparedGrid, is_rotated: bool) -> Vec<Slice> {
        let mut slices = frame.slices.clone();
        if is_rotated || self.destagger {
            slices.iter_mut().for_each(|slice| *slice = winds::destaggered(frame, slice));
        }
        if is_rotated {
            slices = slices
                .iter()
                .map(|slice| winds::rotated(slice, &slices, &grid.bearings, self.keeps_lone_components))
                .collect();
        }
        for slice in &mut slices {
            if let Some(sampler) = grid.sampler.clone() {
                let (area, is_nearest) =
                    (sampler.area, self.nearest || !horizontal_interpolation::is_continuous(&slice.name()));
                *slice = slice.map(move |level| sampler.sample(&level, is_nearest)).described(|own| own.area = area);
            } else if let Some(window) = grid.window.clone() {
                let area = slice.area.map(|area| area.part(&window));
                let cut = slice.map(move |level| level.slice(s![window[1].clone(), window[0].clone()]).to_owned());
                *slice = cut.described(|own| own.area = area);
            }
        }
        slices
    }
}
