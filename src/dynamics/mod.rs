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
mod transport;

pub use balance::{follow_levels, make_hydrostatic};
pub use boundary::{BoundaryLines, Driving, Relaxation};
pub use stability::{TimeStepLimits, longest_small_step};

use advection::{Advection, Stage};
use boundary::SmoothingSponge;
use diffusion::Diffusion;
use fast_waves::{FastWaves, Medium, Setting};
use leapfrog::Leapfrog;
use runge_kutta::RungeKutta;
use slopes::Slopes;
use transport::{Carrier, Transport};

use crate::config::dynamics::DynamicsSettings;
use crate::config::run::RunSettings;
use crate::config::time_scheme::TimeScheme;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::{PerThread, for_each_slab, for_each_slab_with};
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
    /// For the tracers of `air`.
    pub fn new(grid: &Grid, settings: &DynamicsSettings, run: &RunSettings, air: &Atmosphere) -> Result<Self, String> {
        let (dt, span) = (run.dt as Real, run.span() as Real);
        let core = Core {
            settings: settings.clone(),
            span,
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

    /// Advances the interior of `state` to the next time level. It uses up the `tendencies` of the physics; halos are
    /// not valid afterwards.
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

impl Core {
    /// Fixes the medium of the fast waves, and adds to `forcing` the slow terms that hold for the whole step.
    fn add_forcing(&mut self, Step { grid, stopwatch, .. }: Step, air: &Atmosphere, forcing: &mut Flow) {
        let (Atmosphere { flow, tracers }, settings) = (air, &self.settings);
        self.waves.forget_medium();
        for_each_slab_with(grid.part.y.all(), self.medium.fields_mut(), &mut self.moisture, |j, medium, moisture| {
            tracers.moisture(j, moisture);
            Medium::fill(medium, grid, flow, moisture, j);
        });
        // The slow tendencies are free until the first are found.
        let third = &mut self.slow.p;
        let is_curved = settings.is_moving && !settings.fast_waves.interpolates_to_level_surfaces;
        if is_curved {
            for_each_slab(grid.part.y.widened(1), &mut *third, |j, third| {
                pressure_curvature::third_derivative(third, grid, &self.medium, j)
            });
        }
        for_each_slab_with(
            grid.part.y.interior(),
            forcing.fields_mut(),
            &mut self.moisture,
            |j, [u, v, w, ..], moisture| {
                if settings.geometry.rotating || settings.geometry.spherical {
                    forcing::add_rotation(u, v, grid, flow, j);
                }
                if settings.deep_coriolis || settings.deep_curvature {
                    forcing::add_deep_rotation([u, v, w], grid, flow, settings, j);
                }
                if is_curved {
                    pressure_curvature::add_force(u, third, &self.slopes.layer_height, grid, [1, 0], j);
                    pressure_curvature::add_force(v, third, &self.slopes.layer_height, grid, [0, 1], j);
                }
                if settings.is_moving {
                    tracers.moisture(j, moisture);
                    forcing::add_buoyancy(w, moisture, grid, &self.slopes, &self.medium, flow, j);
                }
            },
        );
        stopwatch.lap("Slow forcing");
    }

    /// Sets the slow tendencies of `flow`, which are to act on `start` for `duration` seconds.
    fn find_slow_tendencies(
        &mut self,
        step: Step,
        [flow, start]: [&Flow; 2],
        duration: Real,
        is_first: bool,
        forcing: &Flow,
    ) {
        let (grid, slopes) = (step.grid, &self.slopes);
        slopes.crossing_speed(grid, flow, &mut self.crossing);
        let stage = Stage { flow, crossing: &self.crossing, start, duration, is_first };
        self.advection.tendencies(grid, slopes, stage, forcing, &mut self.slow);
        // The radiation condition is upwind, and a leap over it would grow.
        let is_leap = matches!(self.settings.scheme, TimeScheme::Leapfrog { .. });
        self.lines.set_face_tendencies(grid, if is_leap { start } else { flow }, &mut self.slow);
        step.halo.exchange(&mut [&mut self.slow.u, &mut self.slow.v], 1);
        step.stopwatch.lap("Advection");
    }

    /// The step without advection and fast waves: `flow` feels its `forcing` alone. `carrier` is the wind of the tracers.
    fn drift(&mut self, Step { grid, halo, .. }: Step, flow: &mut Flow, carrier: &Flow, forcing: &Flow) {
        self.slopes.crossing_speed(grid, carrier, &mut self.crossing);
        for_each_slab(grid.part.y.interior(), flow.fields_mut(), |j, slabs| {
            for (slab, rate) in slabs.into_iter().zip(forcing.fields()) {
                for span in (rate.levels() - grid.nk..grid.nk).map(|k| grid.level(k)) {
                    add_scaled(span.write(slab), self.span, span.slice(rate.slab(j)));
                }
            }
        });
        self.lines.restore(grid, halo, flow, carrier);
    }

    /// The air of `flow`, whose tendencies were found last.
    fn carrier<'a>(&'a self, flow: &'a Flow) -> Carrier<'a> {
        Carrier { wind: [&flow.u, &flow.v, &self.crossing], specific_volume: &self.medium.volume }
    }
}
