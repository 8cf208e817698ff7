//! The series of boundary files that drives a run.

use std::path::PathBuf;

use super::air::{AirReader, air_fields};
use super::file::InputFile;
use super::levels::StatedLevels;
use super::{Fault, InputContext, InputError, SlowFields, ready};
use crate::config::input::InputSettings;
use crate::config::run::RunSettings;
use crate::config::{Config, file_names};
use crate::formats::DataFile;
use crate::grid::{Grid, GridSpec, GroundLayers};
use crate::parallel::Subdomain;
use crate::state::{Atmosphere, Species};

/// No more files than this are named in one error.
const MOST_FILES_NAMED: usize = 8;
/// An absurd `hstop` would otherwise keep the check busy for hours.
const MOST_FILES_COUNTED: usize = 100_000;

/// File `index` is valid `index` intervals after the start, and the last is the first at or after the end.
pub struct BoundaryFiles {
    run: RunSettings,
    input: InputSettings,
    species: Vec<Species>,
    with_w: bool,
    context: InputContext,
    spec: GridSpec,
    part: Subdomain,
    ground: GroundLayers,
    reader: AirReader,
}

/// What is left to do with a file whose air has been read.
pub struct Opened {
    index: usize,
    file: InputFile<'static>,
    levels: StatedLevels,
    slow: SlowFields,
}

impl BoundaryFiles {
    /// For a run that carries the tracers `carried`. No file is opened yet.
    pub fn new(
        config: &Config,
        input: &InputSettings,
        carried: &[Species],
        grid: &Grid,
        context: &InputContext,
    ) -> Self {
        let (species, with_w) = (input.boundary.held(carried), !config.dynamics.lateral.free_slip_w);
        let (spec, ground, reader) = (grid.spec, grid.ground.clone(), AirReader::new(grid));
        Self {
            run: config.run,
            input: input.clone(),
            species,
            with_w,
            context: context.clone(),
            spec,
            part: grid.part,
            ground,
            reader,
        }
    }

    /// The number of files; at least two.
    pub fn count(&self) -> usize {
        // The last step may overshoot the end of the forecast by half its length.
        let end = (self.run.steps as f64 - 0.5) * self.run.dt;
        ((end / self.input.boundary_interval).ceil() as usize).max(1) + 1
    }

    /// The last file at or before the time at which the run begins or resumes.
    pub fn first(&self) -> usize {
        ((self.run.first_step as f64 * self.run.dt / self.input.boundary_interval + 1e-9) as usize)
            .min(self.count() - 2)
    }

    /// The seconds from the start of the run to the time of a file.
    pub fn time(&self, index: usize) -> f64 {
        (index as f64 * self.input.boundary_interval).round()
    }

    /// The carried tracers for which the files give values.
    pub fn species(&self) -> &[Species] {
        &self.species
    }

    /// The generating process of the first file, which the output takes over.
    pub fn process(&self) -> Option<u8> {
        DataFile::open(&self.path(self.first())).ok()?.records.first()?.origin.process
    }

    /// Checks all that the headers can tell of all files: that they are whole and have the right fields, grid and time.
    /// Those that are not ready yet are checked when they are read.
    pub fn check_present(&self, grid: &Grid) -> Result<(), InputError> {
        let error = |index| {
            self.open(index).and_then(|opened| opened.levels.check(grid)).err().map(|fault| self.failure(index, fault))
        };
        let mut errors = (self.first()..self.count()).filter(|&index| self.is_ready(index)).filter_map(error);
        let mut named: Vec<_> = errors.by_ref().take(MOST_FILES_NAMED).collect();
        named.extend(Some(errors.take(MOST_FILES_COUNTED).count()).filter(|&more| more > 0).map(InputError::More));
        if named.is_empty() { Ok(()) } else { Err(InputError::Several(named)) }
    }

    /// Whether a file can be read without waiting.
    pub fn is_ready(&self, index: usize) -> bool {
        ready::is_ready(self.input.ready.as_ref(), &self.ready_name(index))
    }

    /// Waits for a file and reads this rank's part of it, on any thread. Tracers that the files do not give, and a
    /// free-slip `w`, are left as they are.
    pub fn read_into(&self, index: usize, air: &mut Atmosphere) -> Result<Opened, InputError> {
        ready::wait_for(self.input.ready.as_ref(), &self.ready_name(index))?;
        let mut opened = self.open(index).map_err(|fault| self.failure(index, fault))?;
        let read = self.reader.read(&mut opened.file, self.with_w, &self.species, air);
        let slow = read.and_then(|()| SlowFields::read(&mut opened.file, self.input.surface_update, &self.part));
        slow.map(|slow| Opened { slow, ..opened }).map_err(|fault| self.failure(index, fault))
    }

    /// Checks the levels of a file that has been read, and lists it in `YUCHKDAT`, when the run comes to use it.
    pub fn accept(&self, Opened { index, file, levels, slow }: Opened, grid: &Grid) -> Result<SlowFields, InputError> {
        levels.check(grid).map_err(|fault| self.failure(index, fault))?;
        let Some(lines) = &file.check_lines else { return Ok(slow) };
        let title = format!("Check the data in boundary file for step:{:8.0}", self.time(index) / self.run.dt);
        self.context.log.append(&title, &self.path(index), &grid.spec, lines).map(|()| slow).map_err(InputError::Log)
    }

    fn ready_name(&self, index: usize) -> String {
        file_names::boundary_ready(&self.run, &self.input, self.time(index) as i64)
    }

    fn path(&self, index: usize) -> PathBuf {
        self.input.boundary.directory.join(file_names::boundary(&self.run, &self.input, self.time(index) as i64))
    }

    fn failure(&self, index: usize, fault: Fault) -> InputError {
        InputError::File { role: "boundary", path: self.path(index), fault }
    }

    fn open(&self, index: usize) -> Result<Opened, Fault> {
        let is_listed = self.input.boundary.check && self.context.log.is_written();
        let mut file = InputFile::open(&self.path(index), &self.ground, &[], is_listed, &self.context.decoding)?;
        file.frame = self.input.frame;
        let date = self.run.start.plus_seconds(self.time(index) as i64);
        let levels = file.check(&air_fields(&file, self.with_w, &self.species), &self.spec, date)?;
        SlowFields::check(&file, self.input.surface_update, &self.spec)?;
        Ok(Opened { index, file, levels, slow: SlowFields::default() })
    }
}
