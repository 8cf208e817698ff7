//! Saturation adjustment at constant pressure: cloud water forms or evaporates until the air is just saturated.

use multiversion::multiversion;

use super::RowContext;
use crate::field::{Block, Lanes, Mask, Real, lanes};
use crate::grid::Grid;
use crate::parallel::for_each_slab;
use crate::state::{Species, State};
use crate::thermo::{CONDENSATION_WARMING, excess_vapour};

/// The slabs of one row that condensation and evaporation change.
pub struct CondensationSlabs<'a> {
    /// The temperature perturbation, and the step's sum of its changes by latent heat.
    pub t: &'a mut [Real],
    pub heating: &'a mut [Real],
    pub vapour: &'a mut [Real],
    pub cloud: &'a mut [Real],
}

pub fn adjust_interior(grid: &Grid, state: &mut State) {
    let [Some(vapour), Some(cloud)] = state.air.tracers.pick([Species::Vapour, Species::Cloud]) else { return };
    let (t, p) = (&mut state.air.flow.t, &state.air.flow.p);
    for_each_slab(
        grid.part.y.interior(),
        [t, &mut state.latent_heating, vapour, cloud],
        |j, [t, heating, vapour, cloud]| {
            adjust(&mut CondensationSlabs { t, heating, vapour, cloud }, RowContext { grid, p: p.slab(j), j }, false);
        },
    );
}

/// Adjusts the interior of a row. With `only_clouds` it leaves clear cells alone, and is quicker.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn adjust(air: &mut CondensationSlabs, context: RowContext, only_clouds: bool) {
    let RowContext { grid, p, j } = context;
    let (t0, p0) = (grid.t0.slab(grid.terrain_row(j)), grid.p0.slab(grid.terrain_row(j)));
    for k in 0..grid.nk {
        for block in Block::covering(grid.ni, grid.part.x.interior()) {
            let cloud = block.load(air.cloud, k);
            if only_clouds && !cloud.exceeds(0.0).any() {
                continue;
            }
            let (t, vapour) = (block.load(air.t, k), block.load(air.vapour, k));
            let (temperature, pressure) = (block.load(t0, k) + t, block.load(p0, k) + block.load(p, k));
            let first = excess(temperature, pressure, vapour).max(0.0 - cloud);
            let changes = cloud.exceeds(0.0) | (first.exceeds(0.0) & Mask::from(!only_clouds));
            if changes.any() {
                let rest = excess(temperature + CONDENSATION_WARMING * first, pressure, vapour - first);
                let condensed = changes.keep((first + rest).max(0.0 - cloud));
                block.store(air.vapour, k, &(vapour - condensed));
                block.store(air.cloud, k, &(cloud + condensed));
                block.store(air.t, k, &(t + CONDENSATION_WARMING * condensed));
                block.store(air.heating, k, &(block.load(air.heating, k) + CONDENSATION_WARMING * condensed));
            }
        }
    }
}

#[inline(always)]
fn excess(t: Lanes, p: Lanes, vapour: Lanes) -> Lanes {
    lanes(
        #[inline(always)]
        |n| excess_vapour(t[n], p[n], vapour[n]),
    )
}
