//! Lateral boundary data from a series of files, interpolated linearly in time. The next file is prefetched by a
//! thread.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use super::BoundarySource;
use super::surface_update::update_surface;
use crate::dynamics::Driving;
use crate::error::RunError;
use crate::field::Real;
use crate::grid::Grid;
use crate::input::{BoundaryFiles, InputError, OpenBoundaryFile, SurfaceBoundaryData};
use crate::state::{Atmosphere, State, Step};

pub struct FileSeries {
    files: Arc<BoundaryFiles>,
    /// The file to read next; the two before it are `earlier` and `later`.
    next: usize,
    earlier: BoundaryData,
    later: BoundaryData,
    /// The weight of `later` at the time last advanced to.
    progress: Real,
    /// The thread that reads the next file while the model computes.
    prefetch: Option<JoinHandle<Prefetched>>,
}

struct BoundaryData {
    air: Atmosphere,
    surface: SurfaceBoundaryData,
}

struct Prefetched {
    air: Atmosphere,
    opened: Result<OpenBoundaryFile, InputError>,
}

impl FileSeries {
    pub fn new(grid: &Grid, files: BoundaryFiles) -> Self {
        let empty =
            || BoundaryData { air: Atmosphere::zeros(grid, files.species()), surface: SurfaceBoundaryData::default() };
        let (earlier, later) = (empty(), empty());
        Self { next: files.first(), files: Arc::new(files), earlier, later, progress: 0.0, prefetch: None }
    }

    /// Moves on by one boundary interval: `later` becomes `earlier`, and the next file becomes `later`. The buffer of
    /// the old `earlier` is reused to prefetch the file after that.
    fn shift(&mut self, grid: &Grid) -> Result<(), InputError> {
        std::mem::swap(&mut self.earlier, &mut self.later);
        let (spare, opened) = match self.prefetch.take() {
            Some(thread) => {
                let Prefetched { air, opened } = thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                (Some(std::mem::replace(&mut self.later.air, air)), opened)
            }
            None => (None, self.files.read_into(self.next, &mut self.later.air)),
        };
        self.later.surface = self.files.accept(opened?, grid)?;
        self.next += 1;
        let (files, index) = (self.files.clone(), self.next);
        if index >= files.first() + 2 && index < files.count() && files.is_ready(index) {
            let mut air = spare.unwrap_or_else(|| Atmosphere::zeros(grid, files.species()));
            let read = move || Prefetched { opened: files.read_into(index, &mut air), air };
            // Without a thread, the file is read when it is needed.
            self.prefetch = thread::Builder::new().name("input".into()).spawn(read).ok();
        }
        Ok(())
    }
}

impl BoundarySource for FileSeries {
    fn advance_to(&mut self, step: Step, time: f64) -> Result<(), RunError> {
        while self.next < self.files.first() + 2
            || (self.next < self.files.count() && time > self.files.time(self.next - 1))
        {
            step.halo.ranks.agree(self.shift(step.grid)).map_err(RunError::Refused)?;
        }
        let (first, last) = (self.files.time(self.next - 2), self.files.time(self.next - 1));
        self.progress = ((time - first) / (last - first)).min(1.0) as Real;
        step.stopwatch.lap("Input");
        Ok(())
    }

    fn driving(&self) -> Driving<'_> {
        Driving { earlier: &self.earlier.air, later: &self.later.air, progress: self.progress }
    }

    fn update_surface(&self, grid: &Grid, state: &mut State) {
        update_surface(grid, state, &self.earlier.surface, &self.later.surface, self.progress);
    }

    fn generating_process(&self) -> Option<u8> {
        self.files.process()
    }
}

/// Joins the thread, because ecCodes and NetCDF must not be in use when the process exits.
impl Drop for FileSeries {
    fn drop(&mut self) {
        drop(self.prefetch.take().map(JoinHandle::join));
    }
}
