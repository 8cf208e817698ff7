//! What the model knows at one time. Between the steps of the time loop, halos of the atmosphere are valid.

mod archive;
mod convection;
mod lake;
mod orography;
mod perturbation;
mod radiation;
mod soil;
mod surface;
mod tallies;
mod tracers;
mod turbulence;

pub use archive::{Archived, Entries, Entry};
pub use convection::{Convection, ConvectionRow};
pub use lake::{LakeDefaults, Lakes, WaterIce};
pub use orography::{HillShape, Orography};
pub use perturbation::Perturbation;
pub use radiation::{Clouds, GroundOptics, Radiation, RadiationMaps, RadiativeFluxes, Relief};
pub use soil::{Soil, SoilStores};
pub use surface::{CLOSED_SNOW_COVER, FluxMaps, Imposed, LEAST_LAND, Precipitation, Surface};
pub use tallies::{BoxSums, Named, Tallies};
pub use tracers::{Species, Tracers};
pub use turbulence::{Eddies, Extremes, Fluxes, Screen, Transfer, Turbulence};

use crate::field::Field;
use crate::grid::Grid;
use crate::parallel::{FieldGroup, Halo};
use crate::timing::Stopwatch;

/// Wind, temperature and pressure: the variables of the dynamical core, or their tendencies (per second).
#[derive(Clone, Debug, PartialEq)]
pub struct Flow {
    /// Wind (m/s) along the rotated x axis, on the east faces.
    pub u: Field,
    /// Wind (m/s) along the rotated y axis, on the north faces.
    pub v: Field,
    /// Upward wind (m/s) on the half levels.
    pub w: Field,
    /// Temperature minus the reference temperature `Grid::t0` (K).
    pub t: Field,
    /// Pressure minus the reference pressure `Grid::p0` (Pa).
    pub p: Field,
}

impl Flow {
    pub fn zeros(grid: &Grid) -> Self {
        let layers = || grid.layer_field();
        Self { u: layers(), v: layers(), w: grid.half_level_field(), t: layers(), p: layers() }
    }

    /// `[u, v, w, t, p]`.
    pub fn fields(&self) -> [&Field; 5] {
        [&self.u, &self.v, &self.w, &self.t, &self.p]
    }

    /// `[u, v, w, t, p]`.
    pub fn fields_mut(&mut self) -> [&mut Field; 5] {
        [&mut self.u, &mut self.v, &mut self.w, &mut self.t, &mut self.p]
    }
}

/// The air and what it carries: the model's own, the driving model's at one time, or the tendencies of the physics.
#[derive(Clone, Debug, PartialEq)]
pub struct Atmosphere {
    pub flow: Flow,
    pub tracers: Tracers,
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

pub struct State {
    pub air: Atmosphere,
    pub surface: Surface,
    pub precipitation: Precipitation,
    /// The warming (K) by phase changes in the last time step.
    pub latent_heating: Field,
    /// Constant diffusivities have none; it is made when the physics is initialised.
    pub turbulence: Option<Turbulence>,
    /// With `lsso`, from the initial file.
    pub orography: Option<Orography>,
    /// With `lsoil`.
    pub soil: Option<Soil>,
    /// With radiation; it is made when the physics is initialised.
    pub radiation: Option<Radiation>,
    /// With convection; it is made when the physics is initialised.
    pub convection: Option<Convection>,
    /// The advection of vapour (1/s) that a single column is given, for the convection to feed on.
    pub imposed_moistening: Option<Field>,
    /// With `lsppt`; each step makes its numbers anew.
    pub perturbation: Option<Perturbation>,
    pub tallies: Tallies,
}

impl State {
    pub fn new(grid: &Grid, air: Atmosphere, surface: Surface) -> Self {
        Self {
            air,
            surface,
            precipitation: Precipitation::none(grid),
            latent_heating: grid.layer_field(),
            turbulence: None,
            orography: None,
            soil: None,
            radiation: None,
            convection: None,
            imposed_moistening: None,
            perturbation: None,
            tallies: Tallies::default(),
        }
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
