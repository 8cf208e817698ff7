//! The slow tendencies of one stage: the step's fixed forcing, minus the advection of the stage's state.

mod adaptive;
mod edges;
mod operator;
mod slant;
mod speeds;
#[cfg(test)]
mod tests;
mod theta;
mod vertical;

use std::ops::Range;

use multiversion::multiversion;

pub use operator::{Operator, REACH};
use speeds::{Place, Speeds, VerticalSpeeds, Wind};
use vertical::{Column, Implicitness};

use super::slopes::Slopes;
use crate::config::dynamics::DynamicsSettings;
use crate::config::time_scheme::{HeatVariable, TimeScheme, VerticalAdvection};
use crate::field::{Field, Real, fetch};
use crate::grid::Grid;
use crate::math::{Tridiagonal, add_scaled};
use crate::parallel::{PerThread, for_each_slab, for_each_slab_with};
use crate::state::Flow;

pub struct Advection {
    scheme: Scheme,
    heat: HeatVariable,
    /// The potential temperature, if that is advected.
    theta: Option<Field>,
    scratch: PerThread<Scratch>,
}

#[derive(Clone, Copy)]
struct Scheme {
    horizontal: Operator,
    vertical: VerticalAdvection,
    implicitness: Implicitness,
    has_upwind_edges: bool,
    dt: Real,
}

struct Scratch {
    speeds: VerticalSpeeds,
    /// What the adaptive scheme has taken out of `speeds`, and whether that is anything.
    excess: VerticalSpeeds,
    has_excess: bool,
    rate: Vec<Real>,
    pressure_rate: Vec<Real>,
    missing_ascent: Vec<Real>,
    solver: Tridiagonal,
}

/// A state whose tendencies are wanted.
#[derive(Clone, Copy)]
pub struct Stage<'a> {
    pub flow: &'a Flow,
    /// The speed (m/s) of the air up through the half levels.
    pub crossing: &'a Field,
    /// The state to which they are added, and for how many seconds.
    pub start: &'a Flow,
    pub duration: Real,
    pub is_first: bool,
}

impl Advection {
    pub fn new(grid: &Grid, settings: &DynamicsSettings, dt: Real) -> Self {
        let scratch = || Scratch {
            speeds: VerticalSpeeds::new(grid),
            excess: VerticalSpeeds::new(grid),
            has_excess: false,
            rate: grid.scratch_slab(),
            pressure_rate: grid.scratch_slab(),
            missing_ascent: grid.scratch_slab(),
            solver: Tridiagonal::new(grid.ni, grid.nk),
        };
        let (vertical, heat) = (settings.advection.vertical, settings.advection.heat);
        let (horizontal, implicitness) =
            (Operator::of_order(settings.advection.order), Implicitness::of(settings.scheme, vertical));
        let has_upwind_edges = settings.lateral.open && matches!(settings.scheme, TimeScheme::Leapfrog { .. });
        Self {
            scheme: Scheme { horizontal, vertical, implicitness, has_upwind_edges, dt },
            heat,
            theta: (heat != HeatVariable::TemperaturePerturbation).then(|| grid.layer_field()),
            scratch: PerThread::new(scratch),
        }
    }

    /// Comes before the [`Self::tendencies`] of a `flow`.
    pub fn prepare(&mut self, grid: &Grid, flow: &Flow) {
        if let Some(theta) = &mut self.theta {
            for_each_slab(grid.part.y.all(), theta, |j, theta| theta::fill(theta, grid, flow, self.heat, j));
        }
    }

    /// Sets `slow` in some `rows`; only the temperature must have a `forcing`. After the first stage it must hold the tendencies of the stage before.
    pub fn tendencies(
        &mut self,
        grid: &Grid,
        slopes: &Slopes,
        stage: Stage,
        forcing: [Option<&Field>; 5],
        slow: &mut Flow,
        rows: Range<usize>,
    ) {
        let (scheme, heat, theta, Stage { flow, start, .. }) = (self.scheme, self.heat, self.theta.as_ref(), stage);
        for_each_slab_with(rows, slow.fields_mut(), &mut self.scratch, |j, slow, scratch| {
            let [u, v, w, t, p] = slow;
            let variables = [
                (u, Place::EastFace, 0),
                (v, Place::NorthFace, 1),
                (w, Place::TopFace, 2),
                (p, Place::Centre, PRESSURE),
                (t, Place::Centre, TEMPERATURE),
            ];
            for (slow, place, variable) in variables {
                let is_slanted = place == Place::Centre && grid.flat_half_levels <= grid.nk;
                let wind = Wind { grid, flow, j, place };
                if variable != TEMPERATURE {
                    scratch.speeds.interpolate(wind, stage.crossing);
                    if is_slanted {
                        let (missing_ascent, speeds) =
                            (&mut scratch.missing_ascent, Speeds { wind, vertical: &scratch.speeds });
                        slant::missing_ascent(missing_ascent, grid, slopes, speeds, &flow.w, scheme.horizontal, j);
                    }
                    scratch.partition(scheme, wind);
                }
                let column = |field| Column { field, j, levels: place.levels(grid) };
                let (own, start) = (column(flow.fields()[variable]), column(start.fields()[variable]));
                let (forcing, stand_in) = (forcing[variable], theta.filter(|_| variable == TEMPERATURE));
                let advected = stand_in.map_or(own.clone(), column);

                let is_direct = matches!(scheme.vertical, VerticalAdvection::Explicit { .. });
                let Scratch { rate, pressure_rate, speeds, excess, has_excess, missing_ascent, .. } = scratch;
                let rate = if is_direct { &mut *slow } else { &mut rate[..] };
                fetch([
                    advected.field.slab(j + REACH.min(grid.part.y.halo)),
                    forcing.unwrap_or(advected.field).slab(j),
                ]);
                forced_horizontal(rate, &advected, forcing, wind, scheme.horizontal);
                if scheme.has_upwind_edges {
                    edges::make_upwind(rate, grid, &start, wind);
                }
                scheme.subtract_vertical(rate, grid, [&advected, &start], speeds, has_excess.then_some(excess));
                if is_slanted {
                    slant::subtract_missing(rate, missing_ascent, grid, slopes, advected.field, j);
                }
                if theta.is_some() && variable == PRESSURE {
                    pressure_rate[..grid.nk * grid.ni].copy_from_slice(&rate[..grid.nk * grid.ni]);
                    forcing.inspect(|forcing| add_scaled(pressure_rate, -1.0, forcing.slab(j)));
                }
                if let Some((theta, forcing)) = stand_in.zip(forcing) {
                    if heat == (HeatVariable::Theta { is_limited: true }) {
                        theta::limit(rate, forcing, grid, theta, Speeds { wind, vertical: speeds }, scheme.dt, j);
                    }
                    theta::to_temperature(rate, [forcing.slab(j), pressure_rate], grid, flow, heat, j);
                }
                if !is_direct {
                    scratch.make_implicit(slow, grid, scheme, stage, [&own, &start]);
                }
            }
        });
    }

    /// Advances the interior of `tracers` in the leapfrog core. `terms` has each one at the middle and at the start of
    /// the step, and its source.
    pub fn carry<const N: usize>(
        &mut self,
        grid: &Grid,
        stage: Stage,
        tracers: [&mut Field; N],
        terms: [([&Field; 2], Option<&Field>); N],
    ) {
        let scheme = self.scheme;
        for_each_slab_with(grid.part.y.interior(), tracers, &mut self.scratch, |j, tracers, scratch| {
            let wind = Wind { grid, flow: stage.flow, j, place: Place::Centre };
            scratch.speeds.interpolate(wind, stage.crossing);
            for (tracer, (levels, source)) in tracers.into_iter().zip(terms) {
                let [middle, start] = levels.map(|field| Column { field, j, levels: 0..grid.nk });
                let Scratch { rate, speeds, solver, pressure_rate: tendency, .. } = scratch;
                forced_horizontal(rate, &middle, source, wind, scheme.horizontal);
                if scheme.has_upwind_edges {
                    edges::make_upwind(rate, grid, &start, wind);
                }
                scheme.subtract_vertical(rate, grid, [&middle, &start], speeds, None);
                tendency.fill(0.0);
                let weights = scheme.implicitness.over(stage.duration);
                vertical::solve_implicit(tendency, solver, rate, grid, 0..grid.nk, speeds, weights);
                for span in (0..grid.nk).map(|k| grid.level(k)) {
                    add_scaled(span.write(tracer), stage.duration, span.slice(tendency));
                }
            }
        });
    }
}

/// Their places in [`Flow::fields`].
const TEMPERATURE: usize = 3;
const PRESSURE: usize = 4;

impl Scheme {
    /// Subtracts from `rate` the vertical advection of a field, as far as it is explicit.
    fn subtract_vertical(
        self,
        rate: &mut [Real],
        grid: &Grid,
        [now, start]: [&Column; 2],
        speeds: &VerticalSpeeds,
        excess: Option<&VerticalSpeeds>,
    ) {
        use VerticalAdvection::{Adaptive, CrankNicolson, Explicit, Implicit};
        match self.vertical {
            Explicit { order } | Implicit { order } | Adaptive { order } => {
                vertical::subtract_explicit(rate, grid, now, speeds, order);
            }
            CrankNicolson => vertical::subtract_explicit(rate, grid, start, speeds, 2),
        }
        excess.inspect(|excess| vertical::add_upwind(rate, -1.0, grid, now, excess));
    }
}

impl Scratch {
    fn partition(&mut self, scheme: Scheme, wind: Wind) {
        self.has_excess = matches!(scheme.vertical, VerticalAdvection::Adaptive { .. })
            && adaptive::partition(&mut self.speeds, &mut self.excess, wind, scheme.dt);
    }

    /// Sets `slow` from the explicit `self.rate`.
    fn make_implicit(
        &mut self,
        slow: &mut [Real],
        grid: &Grid,
        scheme: Scheme,
        stage: Stage,
        [now, start]: [&Column; 2],
    ) {
        let Self { speeds, excess, rate, solver, .. } = self;
        let (speeds, length) = match scheme.vertical {
            VerticalAdvection::Adaptive { .. } if !self.has_excess => return slow.copy_from_slice(&rate[..slow.len()]),
            VerticalAdvection::Adaptive { .. } => {
                vertical::add_upwind(rate, 1.0, grid, now, excess);
                vertical::add_upwind(rate, -1.0, grid, start, excess);
                (&*excess, stage.duration)
            }
            VerticalAdvection::Implicit { .. } => (&*speeds, scheme.dt),
            _ => (&*speeds, stage.duration),
        };
        if stage.is_first || self.has_excess {
            slow.fill(0.0);
        }
        vertical::solve_implicit(
            slow,
            solver,
            rate,
            grid,
            now.levels.clone(),
            speeds,
            scheme.implicitness.over(length),
        );
    }
}

/// Sets `rate` to the forcing minus the horizontal advection.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn forced_horizontal(rate: &mut [Real], column: &Column, forcing: Option<&Field>, wind: Wind, operator: Operator) {
    let span = wind.grid.levels(column.levels.clone());
    let (field, rate) = (span.read(column.field, column.j), span.write(rate));
    // Without a forcing the field stands in for it, with no weight.
    let (weight, forcing) =
        (Real::from(u8::from(forcing.is_some())), forcing.map_or(field, |f| span.read(f, column.j)));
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
