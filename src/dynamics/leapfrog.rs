//! The leapfrog step, split (Klemp and Wilhelmson 1978) or semi-implicit; guide sections 3.4.2 and 3.4.3.
//!
//! It goes from time level n - 1 to n + 1. The horizontal advection, the rotation and the medium are those of level n,
//! the physics is that of level n - 1, and the vertical advection lies between the two ends.

use multiversion::multiversion;

use super::Core;
use super::advection::Stage;
use super::fast_waves::SemiImplicit;
use super::stride::{Sources, Stride};
use super::transport::Transport;
use crate::config::time_scheme::{EllipticSolver, TimeFilter};
use crate::config::transport::{Profile, Splitting, TransportScheme};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{max, min};
use crate::parallel::{copy_field, for_each_slab};
use crate::state::{Archived, Atmosphere, Entries, Species, Step, Tracers};
use crate::thermo::CONDENSATION_WARMING;

/// These are advected as the temperature is. The others are too patchy for centred differences.
const CENTRED: [Species; 2] = [Species::Vapour, Species::Cloud];

const PATCHY: TransportScheme = TransportScheme::Flux(Profile::Bott2, Splitting::Alternating);

pub struct Leapfrog {
    filter: TimeFilter,
    solver: Option<SemiImplicit>,
    /// Between steps, the filtered time level before the state's. Within one, the middle level.
    pub other: Atmosphere,
    has_other: bool,
    /// The level from which the step started.
    start: Atmosphere,
    /// Room for the tracers that `transport` moves.
    patchy: Tracers,
    transport: Transport,
}

impl Leapfrog {
    pub(super) fn new(
        grid: &Grid,
        core: &Core,
        filter: TimeFilter,
        solver: Option<EllipticSolver>,
        air: &Atmosphere,
    ) -> Self {
        let patchy = air.tracers.only(|species| !CENTRED.contains(&species));
        Self {
            filter,
            solver: solver.map(|settings| SemiImplicit::new(grid, settings)),
            other: air.clone(),
            has_other: false,
            start: air.clone(),
            transport: Transport::new(grid, PATCHY, patchy.iter().count(), core.span),
            patchy,
        }
    }

    pub fn entries(&mut self) -> Entries<'_> {
        let mut entries = Vec::new();
        self.other.list("leapfrog.air".into(), &mut entries);
        self.has_other.list("leapfrog.has_air".into(), &mut entries);
        entries
    }

    pub fn start_afresh(&mut self) {
        self.has_other = false;
    }

    /// Puts level n - 1 into `air`. At first there is none, and level n serves.
    pub fn begin(&mut self, air: &mut Atmosphere) {
        if self.has_other {
            std::mem::swap(air, &mut self.other);
        } else {
            self.other.fields_mut().zip(air.fields()).for_each(|(other, field)| copy_field(other, field));
        }
        self.start.fields_mut().zip(air.fields()).for_each(|(start, field)| copy_field(start, field));
    }

    pub(super) fn advance(&mut self, core: &mut Core, step: Step, air: &mut Atmosphere, tendencies: &mut Atmosphere) {
        let (Step { grid, halo, stopwatch, number }, middle, start) = (step, &self.other, &self.start);
        let (sources, forcing) = (Sources { tracers: &middle.tracers, heating: None }, &mut tendencies.flow);
        if core.settings.is_moving {
            let stride = Stride {
                advected: Some(&middle.flow),
                start: None,
                intact: &start.flow,
                duration: core.span,
                is_first: true,
                is_last: true,
                sources,
                forcing,
                mean: None,
                solver: self.solver.as_mut(),
            };
            core.stride(step, &mut air.flow, stride);
        } else {
            core.drift(step, &mut air.flow, (&middle.flow, &middle.tracers), forcing);
        }

        if let [Some(vapour), Some(cloud)] = air.tracers.pick(CENTRED) {
            let stage = Stage {
                flow: &middle.flow,
                crossing: &core.crossing,
                start: &start.flow,
                duration: core.span,
                is_first: true,
            };
            let terms = CENTRED.map(|species| {
                let levels = [middle, start].map(|air| air.tracers.get(species).expect("all levels carry the same"));
                (levels, tendencies.tracers.get(species))
            });
            core.advection.carry(grid, stage, [&mut *vapour, &mut *cloud], terms);
            for_each_slab(grid.part.y.interior(), [vapour, cloud, &mut air.flow.t], |j, [vapour, cloud, t]| {
                fill_holes(vapour, cloud, t, grid, &core.medium.volume, j);
            });
            halo.exchange(&mut [&mut air.flow.t], grid.part.x.halo);
        }
        swap_common(&mut self.patchy, &mut air.tracers);
        // Each of the two chains of time levels takes the directions in turn.
        self.transport.advance(
            grid,
            halo,
            core.carrier(&middle.flow),
            &mut self.patchy,
            &tendencies.tracers,
            number / 2,
        );
        swap_common(&mut self.patchy, &mut air.tracers);
        stopwatch.lap("Tracer transport");
    }

    /// Filters the middle level, now that `air` is level n + 1. The first step has gone twice too far, and is halved.
    pub fn filter(&mut self, air: &mut Atmosphere) {
        let is_first = !std::mem::replace(&mut self.has_other, true);
        let (TimeFilter { strength, middle_share }, flow_fields) = (self.filter, air.flow.fields().len());
        for (n, (levels, start)) in self.other.fields_mut().zip(air.fields_mut()).zip(self.start.fields()).enumerate() {
            // Williams' change could make a tracer negative.
            let share = if n < flow_fields { middle_share } else { 1.0 };
            let weights = if is_first { [0.0, -0.5] } else { [share * strength, (share - 1.0) * strength] };
            for_each_slab(0..start.shape()[0], levels, |j, (middle, end)| smooth(middle, end, start.slab(j), weights));
        }
    }
}

/// Adds the `weights` times the curvature in time to the `middle` and the `end`; Asselin (1972), Williams (2009).
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn smooth(middle: &mut [Real], end: &mut [Real], start: &[Real], weights: [Real; 2]) {
    for ((middle, end), start) in middle.iter_mut().zip(end).zip(start) {
        let curvature = (start - *middle) + (*end - *middle);
        *middle += weights[0] * curvature;
        *end += weights[1] * curvature;
    }
}

fn swap_common(some: &mut Tracers, all: &mut Tracers) {
    for (species, field) in some.iter_mut() {
        all.get_mut(species).into_iter().for_each(|other| std::mem::swap(field, other));
    }
}

/// Makes up for negative water: for cloud from the vapour, and for vapour from the layer below.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn fill_holes(vapour: &mut [Real], cloud: &mut [Real], t: &mut [Real], grid: &Grid, volume: &Field, j: usize) {
    for k in 0..grid.nk {
        let span = grid.level(k);
        let (vapour, cloud, t) = (span.write(vapour), span.write(cloud), span.write(t));
        for n in span.points() {
            let hole = min(cloud[n], 0.0);
            (vapour[n], cloud[n], t[n]) = (vapour[n] + hole, cloud[n] - hole, t[n] - CONDENSATION_WARMING * hole);
        }
    }
    for k in 1..grid.nk {
        let span = grid.level(k);
        let ((above, vapour), rdz, volume) =
            (span.write_from_above(vapour), span.read(&grid.rdz, j), span.read(volume, j));
        for n in span.points() {
            vapour[n] += min(above[n], 0.0) * (rdz.at(n) * volume.at(n)) / (rdz.z(n, -1) * volume.z(n, -1));
        }
    }
    vapour.iter_mut().for_each(|vapour| *vapour = max(*vapour, 0.0));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dynamics::stability::leapfrog_limit;

    /// The amplitude of an oscillation of `frequency`, in radians a step, after 2000 filtered steps.
    fn amplitude(frequency: Real, TimeFilter { strength, middle_share }: TimeFilter) -> Real {
        let (mut start, mut middle) = ([1.0, 0.0], [frequency.cos(), frequency.sin()]);
        for _ in 0..2000 {
            let mut end = [start[0] - 2.0 * frequency * middle[1], start[1] + 2.0 * frequency * middle[0]];
            smooth(&mut middle, &mut end, &start, [middle_share * strength, (middle_share - 1.0) * strength]);
            (start, middle) = (middle, end);
        }
        // An overflow ends in NaN, which this passes over.
        middle[0].hypot(middle[1]).min(Real::MAX)
    }

    #[test]
    fn the_filter_has_the_limit_and_the_damping_of_williams_2009() {
        for (strength, middle_share) in [(0.15, 1.0), (0.1, 0.53), (0.2, 0.7)] {
            let filter = TimeFilter { strength, middle_share };
            let limit = leapfrog_limit(filter) as Real;
            assert!(amplitude(0.95 * limit, filter) < 1.0 && amplitude(1.05 * limit, filter) > 1.0, "{filter:?}");
            let theory = -2000.0 * strength * (2.0 * middle_share - 1.0) / (2.0 * (1.0 - strength)) * 0.05 * 0.05;
            assert!((amplitude(0.05, filter).ln() - theory).abs() < 0.01, "{filter:?}");
        }
    }
}
