//! The air mass and all tracers packed into one field, as blocks of `nk` levels, so that one halo exchange serves them
//! all.

use super::{TransportStep, mass_fluxes};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::{PerThread, for_each_slab_with};
use crate::state::Tracers;

pub struct PackedTracers {
    pub now: Field,
    /// The buffer for the next result.
    pub next: Field,
}

impl PackedTracers {
    pub fn new(grid: &Grid, tracers: usize) -> Self {
        let packed_field = || Field::zeros(grid.part.shape((1 + tracers) * grid.nk));
        Self { now: packed_field(), next: packed_field() }
    }

    pub fn swap(&mut self) {
        std::mem::swap(&mut self.now, &mut self.next);
    }

    /// Packs the `tracers`, adds their `sources` (1/s) over one step, and calls `then` on each interior row.
    pub fn pack<S: Send>(
        &mut self,
        context: TransportStep,
        tracers: &Tracers,
        sources: Option<&Tracers>,
        scratch: &mut PerThread<S>,
        then: impl Fn(usize, &mut [Real], &mut S) + Sync,
    ) {
        let (grid, dt, air) = (context.grid, context.dt, context.air());
        for_each_slab_with(
            grid.part.y.all(),
            [&mut self.now, &mut self.next],
            scratch,
            |j, [packed_field, next], scratch| {
                let (mass, blocks) = packed_field.split_at_mut(grid.nk * grid.ni);
                mass_fluxes::cell_masses(mass, air, j);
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
                if is_interior { then(j, packed_field, scratch) } else { next.copy_from_slice(packed_field) }
            },
        );
    }
}

/// Copies one packed row to the `slabs` of the tracers.
pub fn unpack<const N: usize>(slabs: [Option<&mut [Real]>; N], packed_field: &[Real]) {
    for (block, slab) in (1..).zip(slabs.into_iter().flatten()) {
        slab.copy_from_slice(&packed_field[block * slab.len()..][..slab.len()]);
    }
}
