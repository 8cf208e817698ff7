//! Grid-scale clouds and precipitation. They act on the state itself, and not through tendencies.

mod box_tracking;
mod conversions;
mod flux;
mod mixed_phase;
mod particles;
mod perturbed;
mod radar;
mod saturation;
mod sedimentation;
#[cfg(test)]
mod tests;
mod warm_rain;

use multiversion::multiversion;

pub use radar::Radar;

use conversions::Conversions;
use particles::SnowSizes;
use perturbed::Before;
use sedimentation::thinness;
use warm_rain::WarmRain;

use super::stochastic::Row;
use crate::config::microphysics::{MicrophysicsSettings, PrecipitationScheme, Sedimentation};
use crate::field::{Lanes, Real};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::{PerThread, for_each_slab_with};
use crate::state::{Precipitation, Species, State, Step};
use crate::thermo::{VAPOUR_LIGHTNESS, density};

/// The time (s) in which precipitation comes into balance with steady clouds.
const SPIN_UP: Real = 3600.0;

pub struct Microphysics {
    condensation: bool,
    settings: Option<MicrophysicsSettings>,
    scheme: Option<Scheme>,
    /// The time (s) over which a call changes the air, and that for which the gauges collect.
    dt: Real,
    collecting_time: Real,
    /// It does nothing in the steps before this one.
    first_step: usize,
    scratch: PerThread<Scratch>,
}

enum Scheme {
    WarmRain(WarmRain),
    MixedPhase(Box<Conversions>),
}

struct Scratch {
    density: Vec<Real>,
    speed: Vec<Real>,
    passed: Vec<Lanes>,
    before: Before,
}

/// The slabs of one row that condensation and evaporation change.
struct Cloudy<'a> {
    /// The temperature perturbation, and the step's sum of its changes by latent heat.
    t: &'a mut [Real],
    heating: &'a mut [Real],
    vapour: &'a mut [Real],
    cloud: &'a mut [Real],
}

/// All that the microphysics changes in one row.
struct Slabs<'a> {
    air: Cloudy<'a>,
    ice: Option<&'a mut [Real]>,
    /// Rain, snow and graupel, and their rates (kg/m2/s) at the ground.
    falling: [Option<&'a mut [Real]>; 3],
    rates: [&'a mut [Real]; 3],
}

/// Row `j`, and its pressure perturbation.
#[derive(Clone, Copy)]
struct Column<'a> {
    grid: &'a Grid,
    p: &'a [Real],
    j: usize,
}

impl Microphysics {
    pub fn new(grid: &Grid, condensation: bool, settings: Option<MicrophysicsSettings>, dt: Real) -> Self {
        let scheme = settings.map(|settings| match settings.scheme {
            PrecipitationScheme::WarmRain { cloud_threshold } => {
                Scheme::WarmRain(WarmRain { threshold: cloud_threshold, dt })
            }
            PrecipitationScheme::MixedPhase(settings) => Scheme::MixedPhase(Box::new(Conversions::new(settings, dt))),
        });
        let scratch = || Scratch {
            density: grid.scratch_slab(),
            speed: grid.scratch_slab(),
            passed: vec![Lanes::ZERO; grid.nk + 1],
            before: Before::new(grid),
        };
        Self {
            condensation,
            settings,
            scheme,
            dt,
            collecting_time: dt,
            first_step: 0,
            scratch: PerThread::new(scratch),
        }
    }

    /// For calls `seconds` apart. In the leapfrog core their spans overlap.
    pub fn called_every(self, seconds: Real) -> Self {
        Self { collecting_time: seconds, ..self }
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
            self.change(grid, state, true);
            state.air.flow.t.clone_from(&steady.flow.t);
            for ((species, tracer), (_, steady)) in state.air.tracers.iter_mut().zip(steady.tracers.iter()) {
                if !species.precipitates() || given.contains(&species) {
                    tracer.clone_from(steady);
                }
            }
        }
        (state.precipitation, state.latent_heating) = (Precipitation::none(grid), grid.layer_field());
    }

    /// Precipitates, if that is to come before the dynamics; and tells whether it was.
    pub fn apply_first(&mut self, step: Step, state: &mut State) -> bool {
        let is_first = self.comes_first() && step.number >= self.first_step;
        if is_first {
            self.change(step.grid, state, true);
            step.stopwatch.lap("Microphysics");
        }
        is_first
    }

    /// Changes the interior of `state` after the dynamics.
    pub fn apply(&mut self, step: Step, state: &mut State) {
        if step.number >= self.first_step {
            self.change(step.grid, state, !self.comes_first());
        }
        step.stopwatch.lap("Microphysics");
    }

    fn comes_first(&self) -> bool {
        self.settings.is_some_and(|settings| settings.before_dynamics)
    }

    fn change(&mut self, grid: &Grid, state: &mut State, precipitates: bool) {
        use Species::{Cloud, Graupel, Ice, Rain, Snow, Vapour};
        let [Some(vapour), Some(cloud), ice, falling @ ..] =
            state.air.tracers.pick([Vapour, Cloud, Ice, Rain, Snow, Graupel])
        else {
            return;
        };
        let (flow, Precipitation { rain, snow, graupel, .. }) = (&mut state.air.flow, &mut state.precipitation);
        let air = [&mut flow.t, &mut state.latent_heating, vapour, cloud];
        let fields = (air, (ice, falling), [&mut rain.rate, &mut snow.rate, &mut graupel.rate]);
        let (scheme, dt) = (self.scheme.as_ref().filter(|_| precipitates), self.dt);
        let tracks_boxes = self.settings.is_some_and(|settings| settings.sedimentation == Sedimentation::BoxTracking);
        for_each_slab_with(grid.part.y.interior(), fields, &mut self.scratch, |j, slabs, scratch| {
            let ([t, heating, vapour, cloud], (ice, falling), rates) = slabs;
            let mut slabs = Slabs { air: Cloudy { t, heating, vapour, cloud }, ice, falling, rates };
            let column = Column { grid, p: flow.p.slab(j), j };
            if self.condensation {
                saturation::adjust(&mut slabs.air, column, false);
            }
            let Some(scheme) = scheme else { return };
            let perturbed = state.perturbation.as_ref().map(|perturbation| Row { perturbation, grid, j, dt: 1.0 });
            if perturbed.is_some() {
                scratch.before.keep(&mut slabs);
            }
            if tracks_boxes {
                // The boxes must keep the density of the air that the sources have seen.
                find_density(&mut scratch.density, &slabs, column);
            }
            match scheme {
                Scheme::WarmRain(scheme) => scheme.advance(&mut slabs, &mut scratch.speed, column, !tracks_boxes),
                Scheme::MixedPhase(scheme) => mixed_phase::advance(scheme, &mut slabs, column, !tracks_boxes),
            }
            if tracks_boxes {
                let Scratch { density, speed, passed, .. } = scratch;
                for (kind, (tracer, rate)) in slabs.falling.iter_mut().zip(&mut slabs.rates).enumerate() {
                    let Some(tracer) = tracer else { continue };
                    find_speed(speed, [density, tracer, slabs.air.t], scheme, kind, column);
                    box_tracking::sediment(tracer, rate, passed, [density, speed], grid, j, dt);
                }
            }
            if let Some(row) = perturbed {
                scratch.before.perturb(&mut slabs, row, column.p);
            }
            // Ice has taken vapour from the cloud, and its heat has changed the saturation.
            if self.condensation && matches!(scheme, Scheme::MixedPhase(_)) {
                saturation::adjust(&mut slabs.air, column, true);
            }
        });
        if scheme.is_some() {
            [rain, snow, graupel].into_iter().for_each(|gauge| gauge.collect(grid, self.collecting_time));
        }
    }
}

fn find_density(rho: &mut [Real], slabs: &Slabs, column: Column) {
    rho.fill(0.0);
    add_scaled(rho, VAPOUR_LIGHTNESS, slabs.air.vapour);
    let condensates = slabs.falling.iter().chain([&slabs.ice]).flatten().chain([&slabs.air.cloud]);
    condensates.for_each(|slab| add_scaled(rho, -1.0, slab));
    moisture_to_density(rho, slabs.air.t, column);
}

fn moisture_to_density(rho: &mut [Real], t: &[Real], Column { grid, p, j }: Column) {
    let (t, p) = (t.iter().zip(grid.t0.slab(j)), p.iter().zip(grid.p0.slab(j)));
    rho.iter_mut().zip(t.zip(p)).for_each(|(rho, ((t, t0), (p, p0)))| *rho = density(p0 + p, t0 + t, *rho));
}

/// Sets the fall `speed` (m/s) of rain, snow or graupel: `kind` 0, 1 or 2.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_speed(speed: &mut [Real], [rho, tracer, t]: [&[Real]; 3], scheme: &Scheme, kind: usize, column: Column) {
    let cells = speed.iter_mut().zip(rho.iter().zip(tracer)).zip(t.iter().zip(column.grid.t0.slab(column.j)));
    for ((speed, (&rho, tracer)), (t, t0)) in cells {
        let content = rho * tracer;
        *speed = thinness(rho)
            * match (scheme, kind) {
                (Scheme::WarmRain(_), _) => warm_rain::fall_speed(content),
                (Scheme::MixedPhase(scheme), 0) => scheme.rain.speed(scheme.rain.size(content)),
                (Scheme::MixedPhase(scheme), 1) => scheme.snow.speed(SnowSizes::at(t0 + t).size(&scheme.snow, content)),
                (Scheme::MixedPhase(scheme), _) => scheme.graupel.speed(scheme.graupel.size(content)),
            };
    }
}
