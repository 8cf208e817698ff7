//! Rayleigh damping towards a low-pass filtered copy of the flow itself (`itype_spubc = 2`). It needs no driving model.

use multiversion::multiversion;

use super::{SpongeWeights, sponge_weights};
use crate::config::dynamics::{DynamicsSettings, RayleighDampingKind};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::lerp;
use crate::parallel::{Halo, for_each_slab};
use crate::state::Flow;

pub struct FilteredSponge {
    passes: usize,
    weights: SpongeWeights,
    /// The sponge's levels of one field, before and after a pass.
    smooth: [Field; 2],
}

impl FilteredSponge {
    pub fn new(grid: &Grid, settings: &DynamicsSettings) -> Option<Self> {
        let RayleighDampingKind::Smoothed { passes } = settings.sponge?.kind else { return None };
        let weights = sponge_weights(grid, settings, settings.sponge);
        let levels = weights.half_levels.len();
        (levels > 0).then(|| Self { passes, weights, smooth: [(); 2].map(|()| Field::zeros(grid.part.shape(levels))) })
    }

    /// Changes the interior of `flow`.
    pub fn apply(&mut self, grid: &Grid, halo: &Halo, flow: &mut Flow) {
        for field in flow.fields_mut() {
            for_each_slab(grid.part.y.all(), self.smooth.each_mut(), |j, slabs| {
                slabs.into_iter().for_each(|slab| slab.copy_from_slice(&field.slab(j)[..slab.len()]));
            });
            for _ in 0..self.passes {
                let [old, new] = &mut self.smooth;
                halo.exchange(&mut [&mut *old], 1);
                for_each_slab(grid.part.y.interior(), new, |j, new| filter_pass(new, old, grid, j));
                self.smooth.swap(0, 1);
            }
            let weights = self.weights.of(grid, field);
            for_each_slab(grid.part.y.interior(), field, |j, slab| {
                for (span, &weight) in (0..).map(|k| grid.level(k)).zip(weights) {
                    let points = span.write(slab).iter_mut().zip(span.slice(self.smooth[0].slab(j)));
                    points.for_each(|(value, &smooth)| *value = lerp(*value, smooth, weight));
                }
            });
        }
    }
}

/// One pass of the 1-2-1 filter along x and y.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn filter_pass(new: &mut [Real], old: &Field, grid: &Grid, j: usize) {
    for span in (0..old.levels()).map(|k| grid.level(k)) {
        let (old, new) = (span.read(old, j), span.write(new));
        for n in span.points() {
            new[n] = old.smoothed(n);
        }
    }
}
