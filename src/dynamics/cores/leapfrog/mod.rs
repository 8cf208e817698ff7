//! The three-time-level leapfrog core, split-explicit (Klemp and Wilhelmson 1978) or semi-implicit; guide sections
//! 3.4.2 and 3.4.3.
//!
//! A step goes from time level n - 1 to n + 1. The horizontal advection, the Coriolis force and the acoustic
//! coefficients are evaluated at level n, and the physics at level n - 1. The vertical advection is Crank-Nicolson
//! between n - 1 and n + 1.

mod asselin_filter;
mod hole_filling;

use hole_filling::fill_holes;

use super::{CoreScheme, DynamicalCore};
use crate::config::time_scheme::{AdvectionSettings, AsselinFilter, EllipticSolver, VerticalAdvection};
use crate::config::transport::{Reconstruction, Splitting, TransportScheme};
use crate::dynamics::SharedOperators;
use crate::dynamics::advection::{AdvectionStage, ImplicitWeights, TracerTerms};
use crate::dynamics::fast_waves::SemiImplicit;
use crate::dynamics::stage::{ForcingSources, Stage};
use crate::dynamics::transport::Transport;
use crate::grid::Grid;
use crate::parallel::{copy_field, for_each_slab};
use crate::state::{Atmosphere, Entries, Member, Species, State, Step, Tracers};

/// These are advected with centred differences, as the temperature is. The other tracers are too discontinuous for
/// that.
const CENTRED_SPECIES: [Species; 2] = [Species::Vapour, Species::Cloud];

const POSITIVE_DEFINITE_SCHEME: TransportScheme = TransportScheme::Flux(Reconstruction::Bott2, Splitting::Alternating);

pub struct Leapfrog {
    filter: AsselinFilter,
    solver: Option<SemiImplicit>,
    /// Time level n - 1 (filtered) between steps, and level n during a step.
    stored_level: Atmosphere,
    has_stored_level: bool,
    /// Time level n - 1 during a step.
    start: Atmosphere,
    /// The other tracers are swapped in here for `transport`.
    flux_form_tracers: Tracers,
    transport: Transport,
}

pub struct LeapfrogScheme {
    pub filter: AsselinFilter,
    /// For the semi-implicit form.
    pub solver: Option<EllipticSolver>,
}

impl CoreScheme for LeapfrogScheme {
    fn build(&self, grid: &Grid, shared: &SharedOperators, air: &Atmosphere) -> Box<dyn DynamicalCore> {
        let Self { filter, solver } = *self;
        let flux_form_tracers = air.tracers.only(|species| !CENTRED_SPECIES.contains(&species));
        Box::new(Leapfrog {
            filter,
            solver: solver.map(|settings| SemiImplicit::new(grid, settings)),
            stored_level: air.clone(),
            has_stored_level: false,
            start: air.clone(),
            transport: Transport::new(grid, POSITIVE_DEFINITE_SCHEME, flux_form_tracers.iter().count(), shared.span),
            flux_form_tracers,
        })
    }

    fn critical_courant_number(&self, _order: usize) -> f64 {
        asselin_filter::stability_limit(AsselinFilter { williams_alpha: 1.0, ..self.filter })
    }

    fn safe_courant_number(&self, advection: AdvectionSettings) -> f64 {
        asselin_filter::stability_limit(self.filter).min(self.critical_courant_number(advection.order))
    }

    /// Crank-Nicolson.
    fn implicit_weights(&self, _vertical: VerticalAdvection) -> ImplicitWeights {
        ImplicitWeights { centred: 0.5, dissipative: 0.0 }
    }

    fn needs_lagged_damping(&self) -> bool {
        true
    }
}

impl DynamicalCore for Leapfrog {
    fn earlier_level(&mut self) -> Option<&mut Atmosphere> {
        Some(&mut self.stored_level)
    }

    fn entries(&mut self) -> Entries<'_> {
        let mut entries = Vec::new();
        self.stored_level.list("leapfrog.air".into(), &mut entries);
        self.has_stored_level.list("leapfrog.has_air".into(), &mut entries);
        entries
    }

    fn start_afresh(&mut self) {
        self.has_stored_level = false;
    }

    /// Puts level n - 1 into `air`. In the first step there is none, and level n is used.
    fn begin(&mut self, step: Step, air: &mut Atmosphere) {
        if self.has_stored_level {
            std::mem::swap(air, &mut self.stored_level);
        } else {
            self.stored_level.fields_mut().zip(air.fields()).for_each(|(copy, field)| copy_field(copy, field));
        }
        self.start.fields_mut().zip(air.fields()).for_each(|(start, field)| copy_field(start, field));
        step.stopwatch.lap("Time filter");
    }

    fn advance(
        &mut self,
        shared: &mut SharedOperators,
        step: Step,
        State { air, .. }: &mut State,
        tendencies: &mut Atmosphere,
    ) {
        let (Step { grid, halo, stopwatch, number }, middle, start) = (step, &self.stored_level, &self.start);
        let (sources, forcing) = (ForcingSources { tracers: &middle.tracers, heating: None }, &mut tendencies.flow);
        if shared.settings.euler_dynamics {
            let stage = Stage {
                advected: Some(&middle.flow),
                start: None,
                boundary_values: &start.flow,
                duration: shared.span,
                is_first: true,
                is_last: true,
                sources,
                forcing,
                mean: None,
                solver: self.solver.as_mut(),
            };
            shared.run_stage(step, &mut air.flow, stage);
        } else {
            shared.apply_forcing_only(step, &mut air.flow, &middle.flow, &middle.tracers, forcing);
        }

        if let [Some(vapour), Some(cloud)] = air.tracers.pick(CENTRED_SPECIES) {
            let stage = AdvectionStage {
                flow: &middle.flow,
                w_contravariant: &shared.w_contravariant,
                start: &start.flow,
                duration: shared.span,
                is_first: true,
            };
            let terms = CENTRED_SPECIES.map(|species| {
                let [middle, start] =
                    [middle, start].map(|air| air.tracers.get(species).expect("all levels carry the same"));
                TracerTerms { middle, start, source: tendencies.tracers.get(species) }
            });
            shared.advection.advect_tracers_centred(grid, stage, [&mut *vapour, &mut *cloud], terms);
            for_each_slab(grid.part.y.interior(), [vapour, cloud, &mut air.flow.t], |j, [vapour, cloud, t]| {
                fill_holes(vapour, cloud, t, grid, &shared.acoustic.volume, j);
            });
            halo.exchange(&mut [&mut air.flow.t], grid.part.x.halo);
        }
        swap_common(&mut self.flux_form_tracers, &mut air.tracers);
        // Even and odd time levels form separate sequences, and each alternates the order of the directional splitting.
        self.transport.advance(
            grid,
            halo,
            shared.transport_flow(&middle.flow),
            &mut self.flux_form_tracers,
            &tendencies.tracers,
            number / 2,
        );
        swap_common(&mut self.flux_form_tracers, &mut air.tracers);
        stopwatch.lap("Tracer transport");
    }

    /// Applies the Asselin filter to level n, now that `air` is level n + 1. The first step covers 2 dt from level n,
    /// so its increment is halved instead.
    fn finish(&mut self, step: Step, air: &mut Atmosphere) {
        let is_first = !std::mem::replace(&mut self.has_stored_level, true);
        let (AsselinFilter { strength, williams_alpha }, flow_fields) = (self.filter, air.flow.fields().len());
        for (n, (levels, start)) in
            self.stored_level.fields_mut().zip(air.fields_mut()).zip(self.start.fields()).enumerate()
        {
            // Tracers get the plain Asselin filter: Williams' correction of level n + 1 could make them negative.
            let share = if n < flow_fields { williams_alpha } else { 1.0 };
            let weights = if is_first {
                asselin_filter::Weights::HALVE_FIRST_STEP
            } else {
                asselin_filter::Weights::new(strength, share)
            };
            for_each_slab(0..start.shape()[0], levels, |j, (middle, end)| {
                asselin_filter::apply(middle, end, start.slab(j), weights)
            });
        }
        step.stopwatch.lap("Time filter");
    }
}

/// Swaps each tracer of `some` with the same species in `all`.
fn swap_common(some: &mut Tracers, all: &mut Tracers) {
    for (species, field) in some.iter_mut() {
        all.get_mut(species).into_iter().for_each(|other| std::mem::swap(field, other));
    }
}
