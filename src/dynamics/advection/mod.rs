//! Advection of u, v, w, T' and p'. The slow tendency of a stage is the forcing of the time step minus this advection.

mod adaptive;
mod metric_correction;
mod open_boundary;
mod operator;
#[cfg(test)]
mod tests;
mod theta;
mod velocities;
mod vertical;

use std::ops::Range;

use multiversion::multiversion;

pub use operator::{AdvectionOperator, REACH};
use velocities::{AdvectingVelocities, HorizontalVelocities, Staggering, VerticalVelocities};
use vertical::AdvectedField;
pub use vertical::ImplicitWeights;

use super::cores::CoreScheme;
use super::metric_terms::MetricTerms;
use super::variables::{P, T, U, V, W};
use crate::config::dynamics::DynamicsSettings;
use crate::config::time_scheme::{HeatVariable, VerticalAdvection};
use crate::field::{Field, Real, Tridiagonal, prefetch};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::{PerThread, for_each_slab, for_each_slab_with};
use crate::state::Flow;

pub struct Advection {
    scheme: AdvectionScheme,
    heat: HeatVariable,
    /// The potential temperature, if that is advected.
    theta: Option<Field>,
    scratch: PerThread<AdvectionScratch>,
}

#[derive(Clone, Copy)]
struct AdvectionScheme {
    horizontal: AdvectionOperator,
    vertical: VerticalAdvection,
    implicit_weights: ImplicitWeights,
    has_upwind_boundaries: bool,
    dt: Real,
}

struct AdvectionScratch {
    velocities: VerticalVelocities,
    /// The part of the vertical velocity that the adaptive scheme treats implicitly, and whether any of it is non-zero.
    implicit_part: VerticalVelocities,
    is_split: bool,
    rate: Vec<Real>,
    pressure_rate: Vec<Real>,
    residual_w: Vec<Real>,
    solver: Tridiagonal,
}

/// The states that the advection of one stage needs.
#[derive(Clone, Copy)]
pub struct AdvectionStage<'a> {
    /// The state that is advected, and that gives the advecting wind.
    pub flow: &'a Flow,
    /// Its contravariant vertical velocity (m/s) on the half levels.
    pub w_contravariant: &'a Field,
    /// The state to which the tendencies are applied, over `duration` seconds.
    pub start: &'a Flow,
    pub duration: Real,
    pub is_first: bool,
}

/// What the leapfrog advection of one tracer reads.
#[derive(Clone, Copy)]
pub struct TracerTerms<'a> {
    /// The tracer at time levels n and n - 1.
    pub middle: &'a Field,
    pub start: &'a Field,
    /// Its tendency (1/s) from the physics.
    pub source: Option<&'a Field>,
}

impl Advection {
    pub fn new(grid: &Grid, settings: &DynamicsSettings, core: &dyn CoreScheme, dt: Real) -> Self {
        let scratch = || AdvectionScratch {
            velocities: VerticalVelocities::new(grid),
            implicit_part: VerticalVelocities::new(grid),
            is_split: false,
            rate: grid.scratch_slab(),
            pressure_rate: grid.scratch_slab(),
            residual_w: grid.scratch_slab(),
            solver: Tridiagonal::new(grid.ni, grid.nk),
        };
        let (vertical, heat) = (settings.advection.vertical, settings.advection.heat);
        let (horizontal, implicit_weights) =
            (AdvectionOperator::of_order(settings.advection.order), core.implicit_weights(vertical));
        let has_upwind_boundaries = settings.lateral.open && core.needs_lagged_damping();
        Self {
            scheme: AdvectionScheme { horizontal, vertical, implicit_weights, has_upwind_boundaries, dt },
            heat,
            theta: (heat != HeatVariable::TemperaturePerturbation).then(|| grid.layer_field()),
            scratch: PerThread::new(scratch),
        }
    }

    /// Computes the potential temperature of `flow`, if that is advected. Call it before [`Self::tendencies`].
    pub fn prepare(&mut self, grid: &Grid, flow: &Flow) {
        if let Some(theta) = &mut self.theta {
            for_each_slab(grid.part.y.all(), theta, |j, theta| theta::fill(theta, grid, flow, self.heat, j));
        }
    }

    /// Sets the `slow` tendencies in `rows`. `forcing` is in the order of [`Flow::fields`], and is optional except for
    /// T'. After the first stage, `slow` must hold the tendencies of the previous stage.
    pub fn tendencies(
        &mut self,
        grid: &Grid,
        metrics: &MetricTerms,
        stage: AdvectionStage,
        forcing: [Option<&Field>; 5],
        slow: &mut Flow,
        rows: Range<usize>,
    ) {
        let (scheme, heat, theta, AdvectionStage { flow, start, .. }) =
            (self.scheme, self.heat, self.theta.as_ref(), stage);
        for_each_slab_with(rows, slow.fields_mut(), &mut self.scratch, |j, slow, scratch| {
            let [u, v, w, t, p] = slow;
            // p' precedes T', which reuses its velocities and, if theta is advected, its advection.
            for (slow, variable) in [(u, U), (v, V), (w, W), (p, P), (t, T)] {
                let staggering = Staggering::of(variable);
                let needs_metric_correction = staggering == Staggering::Mass && grid.flat_half_levels <= grid.nk;
                let wind = HorizontalVelocities { grid, flow, j, staggering };
                if variable != T {
                    scratch.velocities.interpolate(wind, stage.w_contravariant);
                    if needs_metric_correction {
                        let (residual_w, velocities) =
                            (&mut scratch.residual_w, AdvectingVelocities { wind, vertical: &scratch.velocities });
                        metric_correction::residual_w(
                            residual_w,
                            grid,
                            metrics,
                            velocities,
                            &flow.w,
                            scheme.horizontal,
                            j,
                        );
                    }
                    scratch.partition(scheme, wind);
                }
                let row = |field| AdvectedField { field, j, levels: staggering.levels(grid) };
                let (own, start) = (row(flow.fields()[variable]), row(start.fields()[variable]));
                let (forcing, advected_theta) = (forcing[variable], theta.filter(|_| variable == T));
                let advected = advected_theta.map_or(own.clone(), row);

                let is_explicit = matches!(scheme.vertical, VerticalAdvection::Explicit { .. });
                let AdvectionScratch { rate, pressure_rate, velocities, implicit_part, is_split, residual_w, .. } =
                    scratch;
                let rate = if is_explicit { &mut *slow } else { &mut rate[..] };
                prefetch([
                    advected.field.slab(j + REACH.min(grid.part.y.halo)),
                    forcing.unwrap_or(advected.field).slab(j),
                ]);
                forcing_minus_horizontal_advection(rate, &advected, forcing, wind, scheme.horizontal);
                if scheme.has_upwind_boundaries {
                    open_boundary::make_upwind(rate, grid, &start, wind);
                }
                let implicit_part = is_split.then_some(&*implicit_part);
                scheme.subtract_vertical(rate, grid, &advected, &start, velocities, implicit_part);
                if needs_metric_correction {
                    metric_correction::subtract_residual(rate, residual_w, grid, metrics, advected.field, j);
                }
                if theta.is_some() && variable == P {
                    pressure_rate[..grid.nk * grid.ni].copy_from_slice(&rate[..grid.nk * grid.ni]);
                    forcing.inspect(|forcing| add_scaled(pressure_rate, -1.0, forcing.slab(j)));
                }
                if let Some((theta, forcing)) = advected_theta.zip(forcing) {
                    if heat == (HeatVariable::Theta { is_limited: true }) {
                        let velocities = AdvectingVelocities { wind, vertical: velocities };
                        theta::limit(rate, forcing, grid, theta, velocities, scheme.dt, j);
                    }
                    theta::to_temperature(rate, forcing.slab(j), pressure_rate, grid, flow, heat, j);
                }
                if !is_explicit {
                    scratch.make_implicit(slow, grid, scheme, stage, &own, &start);
                }
            }
        });
    }

    /// Advances the interior of `tracers` with the same operators as the temperature, as the leapfrog core does.
    pub fn advect_tracers_centred<const N: usize>(
        &mut self,
        grid: &Grid,
        stage: AdvectionStage,
        tracers: [&mut Field; N],
        terms: [TracerTerms; N],
    ) {
        let scheme = self.scheme;
        for_each_slab_with(grid.part.y.interior(), tracers, &mut self.scratch, |j, tracers, scratch| {
            let wind = HorizontalVelocities { grid, flow: stage.flow, j, staggering: Staggering::Mass };
            scratch.velocities.interpolate(wind, stage.w_contravariant);
            for (tracer, TracerTerms { middle, start, source }) in tracers.into_iter().zip(terms) {
                let [middle, start] = [middle, start].map(|field| AdvectedField { field, j, levels: 0..grid.nk });
                let AdvectionScratch { rate, velocities, solver, pressure_rate: tendency, .. } = scratch;
                forcing_minus_horizontal_advection(rate, &middle, source, wind, scheme.horizontal);
                if scheme.has_upwind_boundaries {
                    open_boundary::make_upwind(rate, grid, &start, wind);
                }
                scheme.subtract_vertical(rate, grid, &middle, &start, velocities, None);
                tendency.fill(0.0);
                let weights = scheme.implicit_weights.over(stage.duration);
                vertical::solve_implicit(tendency, solver, rate, grid, 0..grid.nk, velocities, weights);
                for span in (0..grid.nk).map(|k| grid.level(k)) {
                    add_scaled(span.write(tracer), stage.duration, span.slice(tendency));
                }
            }
        });
    }
}

impl AdvectionScheme {
    /// Subtracts the explicit part of the vertical advection from `rate`.
    fn subtract_vertical(
        self,
        rate: &mut [Real],
        grid: &Grid,
        now: &AdvectedField,
        start: &AdvectedField,
        velocities: &VerticalVelocities,
        implicit_part: Option<&VerticalVelocities>,
    ) {
        use VerticalAdvection::{Adaptive, CrankNicolson, Explicit, Implicit};
        match self.vertical {
            Explicit { order } | Implicit { order } | Adaptive { order } => {
                vertical::subtract_explicit(rate, grid, now, velocities, order);
            }
            CrankNicolson => vertical::subtract_explicit(rate, grid, start, velocities, 2),
        }
        implicit_part.inspect(|implicit_part| vertical::add_upwind(rate, -1.0, grid, now, implicit_part));
    }
}

impl AdvectionScratch {
    fn partition(&mut self, scheme: AdvectionScheme, wind: HorizontalVelocities) {
        self.is_split = matches!(scheme.vertical, VerticalAdvection::Adaptive { .. })
            && adaptive::partition(&mut self.velocities, &mut self.implicit_part, wind, scheme.dt);
    }

    /// Solves the implicit vertical advection for `slow`, given the explicit tendency `self.rate`.
    fn make_implicit(
        &mut self,
        slow: &mut [Real],
        grid: &Grid,
        scheme: AdvectionScheme,
        stage: AdvectionStage,
        now: &AdvectedField,
        start: &AdvectedField,
    ) {
        let Self { velocities, implicit_part, rate, solver, .. } = self;
        let (velocities, length) = match scheme.vertical {
            VerticalAdvection::Adaptive { .. } if !self.is_split => {
                return slow.copy_from_slice(&rate[..slow.len()]);
            }
            VerticalAdvection::Adaptive { .. } => {
                vertical::add_upwind(rate, 1.0, grid, now, implicit_part);
                vertical::add_upwind(rate, -1.0, grid, start, implicit_part);
                (&*implicit_part, stage.duration)
            }
            VerticalAdvection::Implicit { .. } => (&*velocities, scheme.dt),
            _ => (&*velocities, stage.duration),
        };
        if stage.is_first || self.is_split {
            slow.fill(0.0);
        }
        vertical::solve_implicit(
            slow,
            solver,
            rate,
            grid,
            now.levels.clone(),
            velocities,
            scheme.implicit_weights.over(length),
        );
    }
}

/// Sets `rate` to the forcing minus the horizontal advection.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn forcing_minus_horizontal_advection(
    rate: &mut [Real],
    row: &AdvectedField,
    forcing: Option<&Field>,
    wind: HorizontalVelocities,
    operator: AdvectionOperator,
) {
    let span = wind.grid.levels(row.levels.clone());
    let (field, rate) = (span.read(row.field, row.j), span.write(rate));
    // Without a forcing, the field itself is read with a weight of zero, so that the loop has no branch.
    let (weight, forcing) = (Real::from(u8::from(forcing.is_some())), forcing.map_or(field, |f| span.read(f, row.j)));
    let advection = wind.advect(operator, span, field);
    if operator.is_second_order() {
        for n in span.points() {
            rate[n] = weight * forcing.at(n) - advection.centred(n);
        }
    } else {
        for n in span.points() {
            rate[n] = weight * forcing.at(n) - advection.at(n);
        }
    }
}
