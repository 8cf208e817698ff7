//! The dynamical core: two time schemes that share their advection, fast waves, tracer transport and smoothing.

mod advection;
mod balance;
mod boundary;
mod diffusion;
mod fast_waves;
mod forcing;
mod leapfrog;
mod pressure_curvature;
mod runge_kutta;
mod slopes;
mod stability;
mod stride;
mod transport;

pub use balance::{follow_levels, make_hydrostatic};
pub use boundary::{BoundaryLines, Driving, Relaxation};
pub use stability::{TimeStepLimits, longest_small_step};

use advection::Advection;
use boundary::SmoothingSponge;
use diffusion::Diffusion;
use fast_waves::{FastWaves, Medium};
use leapfrog::Leapfrog;
use runge_kutta::RungeKutta;
use slopes::Slopes;

use crate::config::dynamics::DynamicsSettings;
use crate::config::run::RunSettings;
use crate::config::time_scheme::TimeScheme;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::parallel::{PerThread, for_each_slab};
use crate::state::{Atmosphere, Entries, Flow, State, Step};

pub struct Dynamics {
    core: Core,
    scheme: Scheme,
}

enum Scheme {
    RungeKutta(Box<RungeKutta>),
    Leapfrog(Box<Leapfrog>),
}

/// What the time schemes share.
struct Core {
    settings: DynamicsSettings,
    /// The time (s) over which a step advances its starting state.
    span: Real,
    /// Whether the physics, the earth's rotation or the slope of the levels gives u and v a forcing.
    is_wind_forced: bool,
    slopes: Slopes,
    lines: BoundaryLines,
    advection: Advection,
    waves: FastWaves,
    diffusion: Diffusion,
    sponge: Option<SmoothingSponge>,
    medium: Medium,
    /// Of the state last advected: the speed of its air through the half levels, and its slow tendencies.
    crossing: Field,
    slow: Flow,
    moisture: PerThread<Vec<Real>>,
}

impl Dynamics {
    /// For the tracers of `air`. `has_drag` tells whether the physics acts on the wind.
    pub fn new(
        grid: &Grid,
        settings: &DynamicsSettings,
        run: &RunSettings,
        air: &Atmosphere,
        has_drag: bool,
    ) -> Result<Self, String> {
        let geometry = settings.geometry;
        let is_turning = geometry.rotating || geometry.spherical || settings.deep_coriolis;
        let (dt, span) = (run.dt as Real, run.span() as Real);
        let core = Core {
            settings: settings.clone(),
            span,
            is_wind_forced: has_drag || is_turning || grid.flat_half_levels <= grid.nk,
            slopes: Slopes::new(grid, &settings.fast_waves),
            lines: BoundaryLines::new(grid, &settings.lateral),
            advection: Advection::new(grid, settings, dt),
            waves: FastWaves::new(grid, settings, dt, span)?,
            diffusion: Diffusion::new(grid, settings, span),
            sponge: SmoothingSponge::new(grid, settings),
            medium: Medium::new(grid),
            crossing: grid.half_level_field(),
            slow: Flow::zeros(grid),
            moisture: PerThread::new(|| grid.scratch_slab()),
        };
        let scheme = match settings.scheme {
            TimeScheme::RungeKutta(kind) => Scheme::RungeKutta(Box::new(RungeKutta::new(grid, &core, kind, air))),
            TimeScheme::Leapfrog { filter, solver } => {
                Scheme::Leapfrog(Box::new(Leapfrog::new(grid, &core, filter, solver, air)))
            }
        };
        Ok(Self { core, scheme })
    }

    /// Makes `air` the state from which the step starts: for the leapfrog, the time level before.
    pub fn begin(&mut self, step: Step, air: &mut Atmosphere) {
        if let Scheme::Leapfrog(leapfrog) = &mut self.scheme {
            leapfrog.begin(air);
            step.stopwatch.lap("Time filter");
        }
    }

    /// Advances the interior of `state` to the next time level. It uses up the `tendencies` of the physics, which has
    /// none for the pressure. Halos are not valid afterwards.
    pub fn advance(&mut self, step: Step, state: &mut State, tendencies: &mut Atmosphere) {
        let (Step { grid, halo, stopwatch, .. }, core) = (step, &mut self.core);
        match &mut self.scheme {
            Scheme::RungeKutta(scheme) => scheme.advance(core, step, state, tendencies),
            Scheme::Leapfrog(scheme) => scheme.advance(core, step, &mut state.air, tendencies),
        }
        for_each_slab(grid.part.y.interior(), &mut state.latent_heating, |_, heating| heating.fill(0.0));
        core.diffusion.apply(grid, halo, &mut state.air, [&mut tendencies.flow, &mut core.slow]);
        stopwatch.lap("Horizontal diffusion");
        if let Some(sponge) = &mut core.sponge {
            sponge.apply(grid, halo, &mut state.air.flow);
            stopwatch.lap("Relaxation and sponge");
        }
    }

    /// Ends the step, once `air` is whole and its halos are valid. They stay so.
    pub fn finish(&mut self, step: Step, air: &mut Atmosphere) {
        if let Scheme::Leapfrog(leapfrog) = &mut self.scheme {
            leapfrog.filter(air);
            step.stopwatch.lap("Time filter");
        }
    }

    /// The time level before the state's, if the scheme keeps one. A sudden change must be made to both.
    pub fn earlier_level(&mut self) -> Option<&mut Atmosphere> {
        match &mut self.scheme {
            Scheme::RungeKutta(_) => None,
            Scheme::Leapfrog(leapfrog) => Some(&mut leapfrog.other),
        }
    }

    /// Makes the next step a first one, after the state has been replaced.
    pub fn start_afresh(&mut self) {
        if let Scheme::Leapfrog(leapfrog) = &mut self.scheme {
            leapfrog.start_afresh();
        }
    }

    /// What a restart keeps. A file of the other core lacks them.
    pub fn entries(&mut self) -> Entries<'_> {
        match &mut self.scheme {
            Scheme::RungeKutta(_) => Vec::new(),
            Scheme::Leapfrog(leapfrog) => leapfrog.entries(),
        }
    }
}
