//! Transport of the tracers: in flux form and split by direction, or semi-Lagrangian.

mod air;
mod filling;
mod fluxes;
mod profiles;
mod semi_lagrangian;
mod splitting;
mod stacks;
mod sweep;
#[cfg(test)]
mod tests;

use air::Air;
use filling::Filler;
use semi_lagrangian::Trajectories;
use splitting::SplitScheme;
use stacks::Stacks;

use crate::config::transport::TransportScheme;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::parallel::{Halo, PerThread, for_each_slab};
use crate::state::Tracers;

/// A wind that needs more parts of a step than this belongs to a run that has gone unstable and is about to stop.
const MOST_PARTS: f64 = 64.0;

pub struct Transport {
    method: Method,
    dt: Real,
    thickness: Field,
    stacks: Stacks,
}

enum Method {
    None,
    Flux(SplitScheme),
    SemiLagrangian(Box<(Trajectories, Filler)>),
}

/// The air that carries the tracers through a step. The horizontal wind and the volume are valid in the halo.
#[derive(Clone, Copy)]
pub struct Carrier<'a> {
    /// The speeds (m/s) through the east, north and top faces, at the middle of the step.
    pub wind: [&'a Field; 3],
    /// 1 / density (m3/kg) at the start of the step.
    pub specific_volume: &'a Field,
}

/// What stays the same through a step.
#[derive(Clone, Copy)]
struct Scene<'a> {
    grid: &'a Grid,
    halo: &'a Halo<'a>,
    carrier: Carrier<'a>,
    /// That of the layers (m).
    thickness: &'a Field,
    dt: Real,
}

impl<'a> Scene<'a> {
    fn air(self) -> Air<'a> {
        Air { grid: self.grid, carrier: self.carrier, thickness: self.thickness }
    }
}

impl Transport {
    pub fn new(grid: &Grid, scheme: TransportScheme, tracers: usize, dt: Real) -> Self {
        Self {
            method: match scheme {
                TransportScheme::None => Method::None,
                TransportScheme::Flux(profile, splitting) => {
                    Method::Flux(SplitScheme::new(grid, profile, splitting, tracers))
                }
                TransportScheme::SemiLagrangian { filling, reach } => Method::SemiLagrangian(Box::new((
                    Trajectories::new(grid, reach, tracers),
                    Filler::new(grid, filling, tracers),
                ))),
            },
            dt,
            thickness: Field::from_fn(grid.part.shape(grid.nk), |j, k, i| 1.0 / grid.rdz[[j, k, i]]),
            stacks: Stacks::new(grid, tracers),
        }
    }

    /// Adds the `sources` (1/s) to the interior of `tracers` and moves them through time step number `step`.
    pub fn advance(
        &mut self,
        grid: &Grid,
        halo: &Halo,
        carrier: Carrier,
        tracers: &mut Tracers,
        sources: &Tracers,
        step: usize,
    ) {
        let (scene, stacks) =
            (Scene { grid, halo, carrier, thickness: &self.thickness, dt: self.dt }, &mut self.stacks);
        if let Method::Flux(scheme) = &mut self.method {
            return scheme.advance(scene, stacks, tracers, sources, step);
        }
        stacks.load(scene, tracers, Some(sources), &mut PerThread::new(|| ()), |_, _, ()| ());
        if let Method::SemiLagrangian(scheme) = &mut self.method {
            scheme.0.advance(scene, stacks);
            scheme.1.fill(scene, stacks);
        }
        for_each_slab(grid.part.y.interior(), tracers.slots(), |j, slabs| stacks::unload(slabs, stacks.now.slab(j)));
    }
}
