//! Lateral boundary conditions (one-way nesting): the source of the driving data, Davies relaxation and Rayleigh
//! damping.

mod files;
mod surface_update;

pub use files::FileSeries;

use crate::config::dynamics::DynamicsSettings;
use crate::dynamics::{BoundaryLines, Driving, Relaxation};
use crate::error::RunError;
use crate::grid::Grid;
use crate::state::{Atmosphere, Species, State, Step, TracerBoundary};

/// Supplies the driving model's fields on this rank's subdomain.
pub trait BoundarySource {
    /// Advances the data to `time` (s after the start), which never decreases. Collective.
    fn advance_to(&mut self, step: Step, time: f64) -> Result<(), RunError>;

    /// The data at the time last advanced to. They hold the same tracers throughout a run.
    fn driving(&self) -> Driving<'_>;

    /// Gives the surface the sea temperature and the seasonal maps of that time, if the source has them.
    fn update_surface(&self, _grid: &Grid, _state: &mut State) {}

    /// GRIB's generating process of the driving model, which the output takes over.
    fn generating_process(&self) -> Option<u8> {
        None
    }
}

/// Boundary data that do not change in time.
struct Constant(Atmosphere);

impl BoundarySource for Constant {
    fn advance_to(&mut self, _: Step, _: f64) -> Result<(), RunError> {
        Ok(())
    }

    fn driving(&self) -> Driving<'_> {
        Driving { earlier: &self.0, later: &self.0, progress: 0.0 }
    }
}

pub struct Boundaries {
    pub source: Box<dyn BoundarySource>,
    pub relaxation: Relaxation,
    lines: BoundaryLines,
}

impl Boundaries {
    pub fn new(grid: &Grid, settings: &DynamicsSettings, source: Box<dyn BoundarySource>) -> Self {
        Self { source, relaxation: Relaxation::new(grid, settings), lines: BoundaryLines::new(grid, &settings.lateral) }
    }

    /// Boundary data fixed at `air`, without its precipitation and its passive tracers.
    pub fn fixed(grid: &Grid, settings: &DynamicsSettings, air: &Atmosphere) -> Self {
        let tracers = air.tracers.only(|species| species.properties().boundary == TracerBoundary::ZeroGradient);
        Self::new(grid, settings, Box::new(Constant(Atmosphere { flow: air.flow.clone(), tracers })))
    }

    pub fn driving(&self) -> Driving<'_> {
        self.source.driving()
    }

    /// The Davies relaxation at the sides, and the Rayleigh damping below the model top.
    pub fn relax(&self, step: Step, air: &mut Atmosphere) {
        self.relaxation.apply(step.grid, air, self.driving());
        step.stopwatch.lap("Relaxation and sponge");
    }

    /// Applies the lateral boundary conditions to the boundary lines of `air`, and fills its halos.
    pub fn apply_conditions(&self, step: Step, air: &mut Atmosphere) {
        let is_driven = |species: Species| self.driving().earlier.tracers.get(species).is_some();
        self.lines.apply_conditions(step.grid, step.halo, air, is_driven);
        step.stopwatch.lap("Boundaries and halos");
    }
}
