//! The mass of the air and all its tracers in one field, one after the other in the vertical.

use super::{Scene, air};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::{PerThread, for_each_slab_with};
use crate::state::Tracers;

pub struct Stacks {
    pub now: Field,
    /// Room for the next result.
    pub next: Field,
}

impl Stacks {
    pub fn new(grid: &Grid, tracers: usize) -> Self {
        let stack = || Field::zeros(grid.part.shape((1 + tracers) * grid.nk));
        Self { now: stack(), next: stack() }
    }

    pub fn swap(&mut self) {
        std::mem::swap(&mut self.now, &mut self.next);
    }

    /// Takes the `tracers`, with their `sources` (1/s) for a step, and hands each interior row on to `then`.
    pub fn load<S: Send>(
        &mut self,
        scene: Scene,
        tracers: &Tracers,
        sources: Option<&Tracers>,
        scratch: &mut PerThread<S>,
        then: impl Fn(usize, &mut [Real], &mut S) + Sync,
    ) {
        let (grid, dt, air) = (scene.grid, scene.dt, scene.air());
        for_each_slab_with(grid.part.y.all(), [&mut self.now, &mut self.next], scratch, |j, [stack, next], scratch| {
            let (mass, blocks) = stack.split_at_mut(grid.nk * grid.ni);
            air::weigh(mass, air, j);
            let is_interior = grid.part.y.interior().contains(&j);
            for (block, (species, tracer)) in blocks.chunks_exact_mut(mass.len()).zip(tracers.iter()) {
                block.copy_from_slice(tracer.slab(j));
                if let Some(source) = sources.and_then(|sources| sources.get(species)).filter(|_| is_interior) {
                    for span in (0..grid.nk).map(|k| grid.level(k)) {
                        add_scaled(span.write(block), dt, span.slice(source.slab(j)));
                    }
                }
            }
            // Nothing else writes the boundary rows.
            if is_interior { then(j, stack, scratch) } else { next.copy_from_slice(stack) }
        });
    }
}

/// Gives the `slabs` of the tracers their part of a row of the `stack`.
pub fn unload<const N: usize>(slabs: [Option<&mut [Real]>; N], stack: &[Real]) {
    for (block, slab) in (1..).zip(slabs.into_iter().flatten()) {
        slab.copy_from_slice(&stack[block * slab.len()..][..slab.len()]);
    }
}
