//! The series of lateral boundary files (`lbff*`) that drives a run: their names, times and checks.

use std::path::PathBuf;

use super::air::{AirReader, air_fields};
use super::file::InputFile;
use super::levels::StatedLevels;
use super::{Fault, InputContext, InputError, SurfaceBoundaryData, ready};
use crate::config::input::InputSettings;
use crate::config::run::RunSettings;
use crate::config::{Config, file_names};
use crate::formats::DataFile;
use crate::grid::{Grid, GridSpec, GroundLayers};
use crate::parallel::Subdomain;
use crate::state::{Atmosphere, Species};

/// No more files than this are named in one error.
const MAX_FILES_NAMED: usize = 8;
/// An absurd `hstop` would otherwise keep the check busy for hours.
const MAX_FILES_COUNTED: usize = 100_000;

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

/// A boundary file whose headers have been checked. [`BoundaryFiles::accept`] completes its checks on the model's
/// thread.
pub struct OpenBoundaryFile {
    index: usize,
    file: InputFile<'static>,
    levels: StatedLevels,
    surface: SurfaceBoundaryData,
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

    /// Checks the headers of all files: that each is complete and has the right fields, grid and time. A file whose
    /// ready file has not yet appeared is checked when it is read.
    pub fn check_present(&self, grid: &Grid) -> Result<(), InputError> {
        let error = |index| {
            self.open(index).and_then(|opened| opened.levels.check(grid)).err().map(|fault| self.failure(index, fault))
        };
        let mut errors = (self.first()..self.count()).filter(|&index| self.is_ready(index)).filter_map(error);
        let mut named: Vec<_> = errors.by_ref().take(MAX_FILES_NAMED).collect();
        named.extend(Some(errors.take(MAX_FILES_COUNTED).count()).filter(|&more| more > 0).map(InputError::More));
        if named.is_empty() { Ok(()) } else { Err(InputError::Several(named)) }
    }

    /// Whether a file can be read without waiting.
    pub fn is_ready(&self, index: usize) -> bool {
        ready::is_ready(self.input.ready.as_ref(), &self.ready_name(index))
    }

    /// Waits for a file and reads this rank's subdomain, on any thread. Tracers that the files do not give, and a
    /// free-slip `w`, are left unchanged.
    pub fn read_into(&self, index: usize, air: &mut Atmosphere) -> Result<OpenBoundaryFile, InputError> {
        ready::wait_for(self.input.ready.as_ref(), &self.ready_name(index))?;
        let mut opened = self.open(index).map_err(|fault| self.failure(index, fault))?;
        let read = self.reader.read(&mut opened.file, self.with_w, &self.species, air);
        let surface =
            read.and_then(|()| SurfaceBoundaryData::read(&mut opened.file, self.input.surface_update, &self.part));
        surface.map(|surface| OpenBoundaryFile { surface, ..opened }).map_err(|fault| self.failure(index, fault))
    }

    /// Checks the levels of a file that has been read, and lists it in `YUCHKDAT`, when the run comes to use it.
    pub fn accept(
        &self,
        OpenBoundaryFile { index, file, levels, surface }: OpenBoundaryFile,
        grid: &Grid,
    ) -> Result<SurfaceBoundaryData, InputError> {
        levels.check(grid).map_err(|fault| self.failure(index, fault))?;
        let Some(lines) = &file.check_lines else { return Ok(surface) };
        let title = format!("Check the data in boundary file for step:{:8.0}", self.time(index) / self.run.dt);
        self.context.log.append(&title, &self.path(index), &grid.spec, lines).map(|()| surface).map_err(InputError::Log)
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

    fn open(&self, index: usize) -> Result<OpenBoundaryFile, Fault> {
        let is_listed = self.input.boundary.check && self.context.log.is_written();
        let mut file = InputFile::open(&self.path(index), &self.ground, &[], is_listed, &self.context.decoding)?;
        file.frame = self.input.frame;
        let date = self.run.start.plus_seconds(self.time(index) as i64);
        let levels = file.check(&air_fields(&file, self.with_w, &self.species), &self.spec, date)?;
        SurfaceBoundaryData::check(&file, self.input.surface_update, &self.spec)?;
        Ok(OpenBoundaryFile { index, file, levels, surface: SurfaceBoundaryData::default() })
    }
}
