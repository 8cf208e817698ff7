//! States that the discrete equations leave at peace: hydrostatic pressure, and a wind that follows the levels.

use super::slopes::{RowWind, Slopes};
use crate::config::dynamics::FastWaveSettings;
use crate::field::{Real, wide};
use crate::grid::Grid;
use crate::parallel::{PerThread, for_each_slab_with};
use crate::state::{Atmosphere, Flow};
use crate::thermo::exact::{GRAVITY, R_DRY};

/// Recomputes p' below the top layer so that the equation for w is at rest, with temperature and water as they are.
pub fn make_hydrostatic(grid: &Grid, air: &mut Atmosphere) {
    let mut scratch = PerThread::new(|| grid.scratch_slab());
    for_each_slab_with(grid.part.y.all(), &mut air.flow.p, &mut scratch, |j, pressure, moisture| {
        air.tracers.moisture(j, moisture);
        for i in grid.part.x.all() {
            // The specific volume and the buoyancy of layer `k` if its pressure perturbation is `p`.
            let layer = |k: usize, p: f64| {
                let at = [j, k, i];
                let (t, water) = (wide(air.flow.t[at]), wide(moisture[k * grid.ni + i]));
                let (full_t, full_p) = (wide(grid.t0[at]) + t, wide(grid.p0[at]) + p);
                let buoyancy = GRAVITY * (R_DRY * wide(grid.rho0[at]) * (t + full_t * water) - p) / full_p;
                [R_DRY * full_t * (1.0 + water) / full_p, buoyancy]
            };
            let mut p_above = wide(pressure[i]);
            for k in 1..grid.nk {
                let (above, dz) = (layer(k - 1, p_above), [k - 1, k].map(|k| 1.0 / wide(grid.rdz[[j, k, i]])));
                let balanced = |p: f64| {
                    let below = layer(k, p);
                    let [volume, buoyancy] = [0, 1].map(|term| dz[1] * above[term] + dz[0] * below[term]);
                    p_above - 0.5 * (dz[0] + dz[1]) * buoyancy / volume
                };
                p_above = (0..12).fold(p_above, |p, _| balanced(p));
                pressure[k * grid.ni + i] = p_above as Real;
            }
        }
    });
}

/// Sets w in the interior so that no air crosses the levels.
pub fn follow_levels(grid: &Grid, settings: &FastWaveSettings, flow: &mut Flow) {
    let slopes = Slopes::new(grid, settings);
    for j in grid.part.y.interior() {
        let (wind, w) = (RowWind::of(&flow.u, &flow.v, j), flow.w.slab_mut(j));
        (1..grid.nk).for_each(|k| slopes.climb(w, grid, wind, j, grid.level(k)));
        slopes.follow_ground(w, grid, wind, j);
    }
}
