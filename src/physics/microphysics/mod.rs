//! Cloud microphysics: grid-scale clouds and precipitation. It changes the state itself, and gives no tendencies.
//!
//! Each scheme is a folder that implements [`MicrophysicsScheme`], and an arm of [`build_scheme`]. The saturation
//! adjustment and the two methods of sedimentation serve all.

mod box_tracking;
mod one_moment;
mod saturation;
mod sedimentation;

use one_moment::OneMoment;

use crate::config::microphysics::{MicrophysicsSettings, PrecipitationScheme, Sedimentation};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::state::{Atmosphere, Member, Precipitation, Species, State, Step};

/// The time (s) in which precipitation comes into balance with steady clouds.
const SPIN_UP: Real = 3600.0;

trait MicrophysicsScheme {
    /// Advances the temperature, the tracers and the latent heating in the interior, and sets the rates of grid-scale
    /// precipitation. That includes the saturation adjustment and any stochastic perturbation.
    fn advance(&mut self, grid: &Grid, state: &mut State);

    /// Sets the downward `flux` (kg/m2/s) of precipitation in the interior rows, for latent heat nudging.
    fn precipitation_flux(&mut self, grid: &Grid, air: &Atmosphere, flux: &mut Field);

    /// Sets the equivalent radar `reflectivity` factor (mm6/m3) of the rows that this rank owns.
    fn reflectivity(&mut self, grid: &Grid, air: &Atmosphere, reflectivity: &mut Field);
}

/// What every scheme is told besides its own settings.
#[derive(Clone, Copy)]
struct SchemeOptions {
    /// `lcond`: whether cloud water forms and evaporates.
    condensation: bool,
    sedimentation: Sedimentation,
    /// The time (s) over which a call changes the air.
    dt: Real,
}

fn build_scheme(grid: &Grid, choice: PrecipitationScheme, options: SchemeOptions) -> Box<dyn MicrophysicsScheme> {
    match choice {
        PrecipitationScheme::WarmRain { cloud_threshold } => {
            Box::new(OneMoment::warm_rain(grid, cloud_threshold, options))
        }
        PrecipitationScheme::MixedPhase(settings) => Box::new(OneMoment::mixed_phase(grid, settings, options)),
    }
}

/// Calls the chosen scheme at its place in the time step, and accumulates its precipitation.
pub struct Microphysics {
    condensation: bool,
    settings: Option<MicrophysicsSettings>,
    scheme: Option<Box<dyn MicrophysicsScheme>>,
    /// The time (s) over which a call changes the air, and that for which its precipitation is accumulated.
    dt: Real,
    accumulation_time: Real,
    /// It does nothing in the steps before this one.
    first_step: usize,
}

/// Row `j`, and its pressure perturbation.
#[derive(Clone, Copy)]
struct RowContext<'a> {
    grid: &'a Grid,
    p: &'a [Real],
    j: usize,
}

impl Microphysics {
    pub fn new(grid: &Grid, condensation: bool, settings: Option<MicrophysicsSettings>, dt: Real) -> Self {
        let scheme = settings.map(|MicrophysicsSettings { scheme, sedimentation, .. }| {
            build_scheme(grid, scheme, SchemeOptions { condensation, sedimentation, dt })
        });
        Self { condensation, settings, scheme, dt, accumulation_time: dt, first_step: 0 }
    }

    /// For calls `seconds` apart. In the leapfrog core their spans overlap.
    pub fn called_every(self, seconds: Real) -> Self {
        Self { accumulation_time: seconds, ..self }
    }

    /// Leaves the first `steps` without condensation and precipitation.
    pub fn wait_for(&mut self, steps: usize) {
        self.first_step = steps;
    }

    /// If it is asked for, gives `state` the precipitation that its clouds would make if they were steady. It keeps the
    /// species that the initial data have `given`.
    pub fn initialise(&mut self, grid: &Grid, state: &mut State, given: &[Species]) {
        if self.first_step > 0 || !self.settings.is_some_and(|settings| settings.initial_precipitation) {
            return;
        }
        let steady = state.air.clone();
        for _ in 0..(SPIN_UP / self.dt).ceil() as usize {
            self.run_scheme(grid, state, true);
            state.air.flow.t.clone_from(&steady.flow.t);
            for ((species, tracer), (_, steady)) in state.air.tracers.iter_mut().zip(steady.tracers.iter()) {
                if !species.precipitates() || given.contains(&species) {
                    tracer.clone_from(steady);
                }
            }
        }
        (state.precipitation, state.latent_heating) = (Precipitation::initial(grid), grid.layer_field());
    }

    /// Precipitates, if that is to come before the dynamics; and tells whether it was.
    pub fn apply_first(&mut self, step: Step, state: &mut State) -> bool {
        let is_first = self.comes_first() && step.number >= self.first_step;
        if is_first {
            self.run_scheme(step.grid, state, true);
            step.stopwatch.lap("Microphysics");
        }
        is_first
    }

    /// Changes the interior of `state` after the dynamics.
    pub fn apply(&mut self, step: Step, state: &mut State) {
        if step.number >= self.first_step {
            self.run_scheme(step.grid, state, !self.comes_first());
        }
        step.stopwatch.lap("Microphysics");
    }

    /// Sets the downward `flux` (kg/m2/s) of precipitation in the interior rows.
    pub fn find_flux(&mut self, grid: &Grid, air: &Atmosphere, flux: &mut Field) {
        match &mut self.scheme {
            Some(scheme) => scheme.precipitation_flux(grid, air, flux),
            None => flux.fill(0.0),
        }
    }

    fn comes_first(&self) -> bool {
        self.settings.is_some_and(|settings| settings.before_dynamics)
    }

    fn run_scheme(&mut self, grid: &Grid, state: &mut State, precipitates: bool) {
        match self.scheme.as_mut().filter(|_| precipitates) {
            Some(scheme) => {
                scheme.advance(grid, state);
                state
                    .precipitation
                    .grid_scale_mut()
                    .into_iter()
                    .for_each(|kind| kind.accumulate(grid, self.accumulation_time));
            }
            None if self.condensation => saturation::adjust_interior(grid, state),
            None => {}
        }
    }
}

/// The radar reflectivity of a scheme's particles, whether the run calls that scheme or not.
pub struct Radar(Box<dyn MicrophysicsScheme>);

impl Radar {
    pub fn new(grid: &Grid, choice: PrecipitationScheme) -> Self {
        // The scheme is never advanced, so its options do not matter.
        let options = SchemeOptions { condensation: false, sedimentation: Sedimentation::SemiImplicit, dt: 1.0 };
        Self(build_scheme(grid, choice, options))
    }

    /// Sets the equivalent reflectivity factor (mm6/m3) of the rows that this rank owns.
    pub fn find_reflectivity(&mut self, reflectivity: &mut Field, grid: &Grid, air: &Atmosphere) {
        self.0.reflectivity(grid, air, reflectivity);
    }
}
