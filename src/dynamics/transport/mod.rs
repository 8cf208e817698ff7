//! Transport of the tracers: in flux form and split by direction, or semi-Lagrangian.

mod filling;
mod fluxes;
mod profiles;
mod semi_lagrangian;
mod splitting;
mod sweep;
#[cfg(test)]
mod tests;

use multiversion::multiversion;

use filling::Filler;
use semi_lagrangian::Trajectories;
use splitting::SplitScheme;

use crate::config::transport::TransportScheme;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::{Halo, for_each_slab};
use crate::state::Tracers;

/// A wind that needs more parts of a step than this belongs to a run that has gone unstable and is about to stop.
const MOST_PARTS: f64 = 64.0;

pub struct Transport {
    method: Method,
    dt: Real,
    volume: Field,
    stacks: Stacks,
}

enum Method {
    None,
    Flux(SplitScheme),
    SemiLagrangian(Box<(Trajectories, Filler)>),
}

/// The density and the tracers, one after the other in the vertical; and room for the next result.
struct Stacks {
    now: Field,
    next: Field,
}

impl Stacks {
    fn swap(&mut self) {
        std::mem::swap(&mut self.now, &mut self.next);
    }
}

/// The air that carries the tracers through a step. All are valid two lines into the halo.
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
    /// The cells' volumes, in units of their area on the rotated equator (m).
    volume: &'a Field,
    dt: Real,
}

impl Transport {
    pub fn new(grid: &Grid, scheme: TransportScheme, tracers: usize, dt: Real) -> Self {
        let levels = (1 + tracers) * grid.nk;
        Self {
            method: match scheme {
                TransportScheme::None => Method::None,
                TransportScheme::Flux(profile, splitting) => {
                    Method::Flux(SplitScheme::new(grid, profile, splitting, levels))
                }
                TransportScheme::SemiLagrangian { filling, reach } => Method::SemiLagrangian(Box::new((
                    Trajectories::new(grid, reach, tracers),
                    Filler::new(grid, filling, tracers),
                ))),
            },
            dt,
            volume: Field::from_fn(grid.part.shape(grid.nk), |j, k, i| grid.rows[j].area / grid.rdz[[j, k, i]]),
            stacks: Stacks { now: Field::zeros(grid.part.shape(levels)), next: Field::zeros(grid.part.shape(levels)) },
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
        self.load(grid, carrier, tracers, sources);
        let scene = Scene { grid, halo, carrier, volume: &self.volume, dt: self.dt };
        match &mut self.method {
            Method::None => {}
            Method::Flux(scheme) => scheme.advance(scene, &mut self.stacks, step),
            Method::SemiLagrangian(scheme) => {
                scheme.0.advance(scene, &mut self.stacks);
                scheme.1.fill(scene, &mut self.stacks);
            }
        }
        for (block, (_, tracer)) in (1..).zip(tracers.iter_mut()) {
            for_each_slab(grid.part.y.interior(), tracer, |j, tracer| {
                tracer.copy_from_slice(&self.stacks.now.slab(j)[block * tracer.len()..][..tracer.len()]);
            });
        }
    }

    fn load(&mut self, grid: &Grid, carrier: Carrier, tracers: &Tracers, sources: &Tracers) {
        for_each_slab(grid.part.y.all(), [&mut self.stacks.now, &mut self.stacks.next], |j, [stack, next_stack]| {
            let (density, blocks) = stack.split_at_mut(grid.nk * grid.ni);
            invert(density, carrier.specific_volume.slab(j));
            let is_interior = grid.part.y.interior().contains(&j);
            for (block, (species, tracer)) in blocks.chunks_exact_mut(density.len()).zip(tracers.iter()) {
                block.copy_from_slice(tracer.slab(j));
                if let Some(source) = sources.get(species).filter(|_| is_interior) {
                    for span in (0..grid.nk).map(|k| grid.level(k)) {
                        add_scaled(span.write(block), self.dt, span.slice(source.slab(j)));
                    }
                }
            }
            // No sweep writes the boundary rows.
            if !is_interior {
                next_stack.copy_from_slice(stack);
            }
        });
    }
}

#[multiversion(targets = "simd")]
fn invert(inverse: &mut [Real], values: &[Real]) {
    inverse.iter_mut().zip(values).for_each(|(inverse, value)| *inverse = 1.0 / value);
}
