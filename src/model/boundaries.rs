//! The driving model's data through the run, and its action on the state.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use super::seasons::renew_surface;
use crate::config::dynamics::DynamicsSettings;
use crate::dynamics::{BoundaryLines, Driving, Relaxation};
use crate::error::RunError;
use crate::field::Real;
use crate::grid::Grid;
use crate::input::{BoundaryFiles, InputError, Opened, SlowFields};
use crate::state::{Atmosphere, Species, State, Step, TracerBoundary};

pub struct Boundaries {
    earlier: Atmosphere,
    /// `None` if the boundaries do not change.
    series: Option<Series>,
    pub relaxation: Relaxation,
    lines: BoundaryLines,
}

struct Series {
    files: Arc<BoundaryFiles>,
    /// The file to read next; the two before it are `earlier` and `later`.
    read: usize,
    later: Atmosphere,
    /// Those of the last two files.
    slow: [SlowFields; 2],
    progress: Real,
    /// The thread that reads the next file while the model computes.
    ahead: Option<JoinHandle<Reading>>,
}

type Reading = (Atmosphere, Result<Opened, InputError>);

impl Series {
    /// Makes the next file `later`, and that `earlier`. The memory of the old `earlier` goes to the file after it.
    fn shift(&mut self, earlier: &mut Atmosphere, grid: &Grid) -> Result<(), InputError> {
        std::mem::swap(earlier, &mut self.later);
        let (spare, opened) = match self.ahead.take() {
            Some(thread) => {
                let (air, opened) = thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                (Some(std::mem::replace(&mut self.later, air)), opened)
            }
            None => (None, self.files.read_into(self.read, &mut self.later)),
        };
        self.slow.swap(0, 1);
        self.slow[1] = self.files.accept(opened?, grid)?;
        self.read += 1;
        let (files, index) = (self.files.clone(), self.read);
        if index >= files.first() + 2 && index < files.count() && files.is_ready(index) {
            let mut air = spare.unwrap_or_else(|| Atmosphere::zeros(grid, files.species()));
            let read = move || {
                let opened = files.read_into(index, &mut air);
                (air, opened)
            };
            // Without a thread, the file is read when it is needed.
            self.ahead = thread::Builder::new().name("input".into()).spawn(read).ok();
        }
        Ok(())
    }
}

/// The libraries must not be in use when the process ends.
impl Drop for Series {
    fn drop(&mut self) {
        drop(self.ahead.take().map(JoinHandle::join));
    }
}

impl Boundaries {
    /// Boundaries that hold `air`, without its precipitation and its passive tracers, for all time.
    pub fn fixed(grid: &Grid, settings: &DynamicsSettings, air: &Atmosphere) -> Self {
        let tracers = air.tracers.only(|species| species.properties().boundary == TracerBoundary::ZeroGradient);
        Self::new(grid, settings, Atmosphere { flow: air.flow.clone(), tracers }, None)
    }

    /// Boundaries that follow `files`, linearly in time.
    pub fn from_files(grid: &Grid, settings: &DynamicsSettings, files: BoundaryFiles) -> Self {
        let empty = Atmosphere::zeros(grid, files.species());
        let series = Series {
            read: files.first(),
            files: Arc::new(files),
            later: empty.clone(),
            slow: Default::default(),
            progress: 0.0,
            ahead: None,
        };
        Self::new(grid, settings, empty, Some(series))
    }

    fn new(grid: &Grid, settings: &DynamicsSettings, earlier: Atmosphere, series: Option<Series>) -> Self {
        let (relaxation, lines) = (Relaxation::new(grid, settings), BoundaryLines::new(grid, &settings.lateral));
        Self { earlier, series, relaxation, lines }
    }

    /// The generating process of the files, which the output takes over.
    pub fn process(&self) -> Option<u8> {
        self.series.as_ref()?.files.process()
    }

    /// Reads on until the data spans `time`, in seconds from the start.
    pub fn advance_to(&mut self, step: Step, time: f64) -> Result<(), RunError> {
        let Some(series) = &mut self.series else { return Ok(()) };
        while series.read < series.files.first() + 2
            || (series.read < series.files.count() && time > series.files.time(series.read - 1))
        {
            step.halo.ranks.agree(series.shift(&mut self.earlier, step.grid)).map_err(RunError::Refused)?;
        }
        let (first, last) = (series.files.time(series.read - 2), series.files.time(series.read - 1));
        series.progress = ((time - first) / (last - first)).min(1.0) as Real;
        step.stopwatch.lap("Input");
        Ok(())
    }

    /// Gives the surface the sea temperature and the maps of the time last advanced to, if the files bring them.
    pub fn renew_surface(&self, grid: &Grid, state: &mut State) {
        self.series.iter().for_each(|series| renew_surface(grid, state, &series.slow, series.progress));
    }

    /// The data at the time last advanced to.
    pub fn driving(&self) -> Driving<'_> {
        let (later, progress) =
            self.series.as_ref().map_or((&self.earlier, 0.0), |series| (&series.later, series.progress));
        Driving { earlier: &self.earlier, later, progress }
    }

    pub fn relax(&self, step: Step, air: &mut Atmosphere) {
        self.relaxation.apply(step.grid, air, self.driving());
        step.stopwatch.lap("Relaxation and sponge");
    }

    /// Makes the boundary lines and the halos of `air` agree with its interior.
    pub fn complete(&self, step: Step, air: &mut Atmosphere) {
        let is_driven = |species: Species| self.earlier.tracers.get(species).is_some();
        self.lines.complete(step.grid, step.halo, air, is_driven);
        step.stopwatch.lap("Boundaries and halos");
    }
}
