//! The model state: all that is known at one time. Between the steps of the time loop, halos of the atmosphere are valid.
//!
//! Each tracer is declared once, in `species`, and each field once, with `fields!`. Allocation, input, output and
//! restarts follow from those declarations; `docs/development/recipes.md` shows how to add one.

mod accumulated;
mod convection;
mod declaration;
mod lake;
mod maps;
mod members;
mod orography;
mod perturbation;
mod precipitation;
mod radiation;
mod soil;
mod species;
mod surface;
#[cfg(test)]
mod tests;
mod tracers;
mod turbulence;

pub use accumulated::{AccumulatedDiagnostics, BudgetSums, NamedFields, SunshineDuration};
pub use convection::{CloudKind, Convection, ConvectionRow};
pub use declaration::{InRestart, Path};
pub use lake::{LakeAndSeaIce, LakeDefaults, Lakes};
#[cfg(test)]
pub use maps::SoilAlbedo;
pub use maps::{ForestCover, SurfaceMaps, TopographicShading};
pub use members::{Allocation, Entries, Entry, Member, OutputField};
pub use orography::{SsoParameters, SubgridOrography};
pub use perturbation::Perturbation;
pub use precipitation::Precipitation;
pub use radiation::{Clouds, Radiation, RadiativeFluxes, SurfaceOptics};
pub use soil::{Soil, SoilStores};
pub use species::{InFiles, Species, TracerBoundary};
pub use surface::{CLOSED_SNOW_COVER, HeatFluxes, LAND_THRESHOLD, PrescribedFluxMaps, PrescribedSurface, Surface};
pub use tracers::Tracers;
pub use turbulence::{ClosureFields, ScreenExtremes, ScreenLevel, SurfaceFluxes, Transfer, Turbulence};

use declaration::{GROUP, HALF_LEVELS, LAYERS};
use members::fields;

use crate::field::Field;
use crate::grid::Grid;
use crate::parallel::{FieldGroup, Halo};
use crate::timing::Stopwatch;

fields! {
    /// Wind, temperature and pressure: the prognostic variables of the dynamical core, or their tendencies (per second).
    #[derive(Clone, Debug, PartialEq)]
    pub struct Flow: Field => fields, fields_mut {
        /// Wind (m/s) along the rotated x axis, on the east faces.
        u = LAYERS.named("U"),
        /// Wind (m/s) along the rotated y axis, on the north faces.
        v = LAYERS.named("V"),
        /// Upward wind (m/s).
        w = HALF_LEVELS.named("W"),
        /// The temperature perturbation T' = T - `Grid::t0` (K).
        t = LAYERS,
        /// The pressure perturbation p' = p - `Grid::p0` (Pa).
        p = LAYERS,
    }
}

impl Flow {
    pub fn zeros(grid: &Grid) -> Self {
        Self::initial(grid)
    }
}

fields! {
    /// The air and what it carries: the model's own, the driving model's at one time, or the tendencies of the physics.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Atmosphere {
        flow: Flow = GROUP,
        tracers: Tracers = GROUP,
    }
}

impl Atmosphere {
    /// The reference atmosphere: dry and at rest.
    pub fn zeros(grid: &Grid, species: &[Species]) -> Self {
        Self { flow: Flow::zeros(grid), tracers: Tracers::zeros(grid, species) }
    }

    /// Those of the flow, and then the tracers.
    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.flow.fields().into_iter().chain(self.tracers.iter().map(|(_, field)| field))
    }

    pub fn fields_mut(&mut self) -> impl Iterator<Item = &mut Field> {
        self.flow.fields_mut().into_iter().chain(self.tracers.iter_mut().map(|(_, field)| field))
    }
}

impl FieldGroup for Atmosphere {
    fn visit(&mut self, visit: impl FnMut(&mut Field)) {
        self.fields_mut().for_each(visit);
    }
}

fields! {
    pub struct State {
        air: Atmosphere = GROUP,
        surface: Surface = GROUP,
        precipitation: Precipitation = GROUP,
        /// The warming (K) by phase changes in the last time step.
        latent_heating: Field = LAYERS,
        /// The turbulence scheme allocates it. Constant diffusivities have none.
        turbulence: Option<Turbulence> = GROUP,
        /// With `lsso`, from the initial file.
        orography: Option<SubgridOrography> = GROUP,
        /// With `lsoil`, from the initial file.
        soil: Option<Soil> = GROUP,
        /// The radiation scheme allocates it.
        radiation: Option<Radiation> = GROUP,
        /// The convection scheme allocates it.
        convection: Option<Convection> = GROUP,
        accumulated: AccumulatedDiagnostics = GROUP.in_restart_as("tallies").optional_in_restart(),
    }
    transient {
        /// The tendencies of vapour (1/s) and temperature (K/s) that a single column is given, for the closure of the
        /// convection.
        imposed_moistening: Option<Field>,
        imposed_heating: Option<Field>,
        /// With `lsppt`; each step makes its numbers anew.
        perturbation: Option<Perturbation>,
    }
}

impl State {
    pub fn new(grid: &Grid, air: Atmosphere, surface: Surface) -> Self {
        Self {
            air,
            surface,
            precipitation: Precipitation::initial(grid),
            latent_heating: grid.layer_field(),
            turbulence: None,
            orography: None,
            soil: None,
            radiation: None,
            convection: None,
            accumulated: AccumulatedDiagnostics::default(),
            imposed_moistening: None,
            imposed_heating: None,
            perturbation: None,
        }
    }

    /// All that a restart file keeps of it.
    pub fn entries(&mut self) -> Entries<'_> {
        let mut entries = Vec::new();
        self.list(String::new(), &mut entries);
        entries
    }

    /// The field that is declared with this catalogue `name`, if the run has it.
    pub fn output_field(&self, name: &str) -> Option<OutputField<'_>> {
        self.find_output(&Path::root(""), name)
    }
}

/// Where and when a step is taken.
#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub grid: &'a Grid,
    pub halo: &'a Halo<'a>,
    pub stopwatch: &'a Stopwatch,
    /// Counted from 0 at the start of the forecast.
    pub number: usize,
}
