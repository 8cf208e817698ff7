//! The dynamics: the Runge-Kutta and leapfrog cores, and the advection, fast-wave solver, tracer transport, horizontal
//! diffusion and boundary conditions that they share.

mod advection;
mod balance;
mod boundary;
mod cores;
mod diffusion;
mod fast_waves;
mod forcing;
mod metric_terms;
mod pressure_gradient_correction;
mod stability;
mod stage;
mod transport;
mod variables;

pub use balance::{make_hydrostatic, set_terrain_following_w};
pub use boundary::{BoundaryLines, Driving, Relaxation};
pub use stability::{TimeStepLimits, longest_small_step};

use advection::Advection;
use boundary::FilteredSponge;
use cores::DynamicalCore;
use diffusion::HorizontalDiffusion;
use fast_waves::{AcousticCoefficients, FastWaves};
use metric_terms::MetricTerms;

use crate::config::dynamics::DynamicsSettings;
use crate::config::run::RunSettings;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::parallel::{PerThread, for_each_slab};
use crate::state::{Atmosphere, Entries, Flow, State, Step};

pub struct Dynamics {
    shared: SharedOperators,
    core: Box<dyn DynamicalCore>,
}

/// The operators and work fields that all cores share.
struct SharedOperators {
    settings: DynamicsSettings,
    /// The time (s) over which a step advances its starting state.
    span: Real,
    /// Whether the physics, the earth's rotation or the slope of the levels gives u and v a forcing.
    is_wind_forced: bool,
    /// See [`cores::CoreScheme::needs_lagged_damping`].
    lags_damping: bool,
    metrics: MetricTerms,
    lines: BoundaryLines,
    advection: Advection,
    fast_waves: FastWaves,
    diffusion: HorizontalDiffusion,
    sponge: Option<FilteredSponge>,
    acoustic: AcousticCoefficients,
    /// The contravariant vertical velocity (m/s) and the slow tendencies of the state that was advected last.
    w_contravariant: Field,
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
        let has_coriolis_or_curvature = geometry.rotating || geometry.spherical || settings.deep_coriolis;
        let (dt, span) = (run.dt as Real, run.span() as Real);
        let scheme = cores::select(settings.scheme);
        let shared = SharedOperators {
            lags_damping: scheme.needs_lagged_damping(),
            settings: settings.clone(),
            span,
            is_wind_forced: has_drag || has_coriolis_or_curvature || grid.flat_half_levels <= grid.nk,
            metrics: MetricTerms::new(grid, &settings.fast_waves),
            lines: BoundaryLines::new(grid, &settings.lateral),
            advection: Advection::new(grid, settings, &*scheme, dt),
            fast_waves: FastWaves::new(grid, settings, dt, span)?,
            diffusion: HorizontalDiffusion::new(grid, settings, span),
            sponge: FilteredSponge::new(grid, settings),
            acoustic: AcousticCoefficients::new(grid),
            w_contravariant: grid.half_level_field(),
            slow: Flow::zeros(grid),
            moisture: PerThread::new(|| grid.scratch_slab()),
        };
        Ok(Self { core: scheme.build(grid, &shared, air), shared })
    }

    /// Makes `air` the state from which the step starts: for the leapfrog, the time level before.
    pub fn begin(&mut self, step: Step, air: &mut Atmosphere) {
        self.core.begin(step, air);
    }

    /// Advances the interior of `state` to the next time level. It overwrites the `tendencies` of the physics, which
    /// has none for the pressure. Halos are not valid afterwards.
    pub fn advance(&mut self, step: Step, state: &mut State, tendencies: &mut Atmosphere) {
        let (Step { grid, halo, stopwatch, .. }, shared) = (step, &mut self.shared);
        self.core.advance(shared, step, state, tendencies);
        for_each_slab(grid.part.y.interior(), &mut state.latent_heating, |_, heating| heating.fill(0.0));
        shared.diffusion.apply(grid, halo, &mut state.air, &mut tendencies.flow, &mut shared.slow);
        stopwatch.lap("Horizontal diffusion");
        if let Some(sponge) = &mut shared.sponge {
            sponge.apply(grid, halo, &mut state.air.flow);
            stopwatch.lap("Relaxation and sponge");
        }
    }

    /// Ends the step with the time filter, if there is one. `air` must be final, with valid halos; they stay valid.
    pub fn finish(&mut self, step: Step, air: &mut Atmosphere) {
        self.core.finish(step, air);
    }

    /// The time level before the state's, if the scheme keeps one. A sudden change must be made to both.
    pub fn earlier_level(&mut self) -> Option<&mut Atmosphere> {
        self.core.earlier_level()
    }

    /// Makes the next step a first one, after the state has been replaced.
    pub fn start_afresh(&mut self) {
        self.core.start_afresh();
    }

    /// What a restart keeps. A file of the other core lacks them.
    pub fn entries(&mut self) -> Entries<'_> {
        self.core.entries()
    }
}
