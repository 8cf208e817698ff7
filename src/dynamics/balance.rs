//! States that the discrete equations leave at peace: hydrostatic pressure, and a wind that follows the levels.

use super::slopes::{RowWind, Slopes};
use crate::config::dynamics::FastWaveSettings;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::parallel::{PerThread, for_each_slab_with};
use crate::state::{Atmosphere, Flow};
use crate::thermo::exact::{GRAVITY, R_DRY};

/// Each gains more than a digit, even in layers a kilometre thick.
const ITERATIONS: usize = 12;

/// All that is known of a cell but its pressure perturbation.
struct Cell {
    t_prime: f64,
    t: f64,
    p0: f64,
    rho0: f64,
    water: f64,
    dz: f64,
}

impl Cell {
    fn new(grid: &Grid, t_prime: &Field, moisture: &[Real], at @ [_, k, i]: [usize; 3]) -> Self {
        let [t_prime, t0, p0, rho0, rdz] = [t_prime, &grid.t0, &grid.p0, &grid.rho0, &grid.rdz].map(|f| wide(f[at]));
        Self { t_prime, t: t0 + t_prime, p0, rho0, water: wide(moisture[k * grid.ni + i]), dz: 1.0 / rdz }
    }

    /// The specific volume and the buoyancy, if the pressure perturbation is `p_prime`.
    fn terms(&self, p_prime: f64) -> [f64; 2] {
        let p = self.p0 + p_prime;
        let buoyancy = GRAVITY * (R_DRY * self.rho0 * (self.t_prime + self.t * self.water) - p_prime) / p;
        [R_DRY * self.t * (1.0 + self.water) / p, buoyancy]
    }
}

/// Recomputes p' below the top layer so that the equation for w is at rest, with temperature and water as they are.
pub fn make_hydrostatic(grid: &Grid, air: &mut Atmosphere) {
    let mut scratch = PerThread::new(|| grid.scratch_slab());
    for_each_slab_with(grid.part.y.all(), &mut air.flow.p, &mut scratch, |j, pressure, moisture| {
        air.tracers.moisture(j, moisture);
        // Level by level, so that the divisions of neighbouring columns overlap.
        let mut above: Vec<f64> = pressure[..grid.ni].iter().map(|&p| wide(p)).collect();
        for k in 1..grid.nk {
            let cells =
                |k: usize| grid.part.x.all().map(|i| Cell::new(grid, &air.flow.t, moisture, [j, k, i])).collect();
            let (upper, lower, mut below): (Vec<_>, Vec<_>, _) = (cells(k - 1), cells(k), above.clone());
            for _ in 0..ITERATIONS {
                for (i, p) in below.iter_mut().enumerate() {
                    let (terms, dz) = ([upper[i].terms(above[i]), lower[i].terms(*p)], [upper[i].dz, lower[i].dz]);
                    let [volume, buoyancy] = [0, 1].map(|term| dz[1] * terms[0][term] + dz[0] * terms[1][term]);
                    *p = above[i] - 0.5 * (dz[0] + dz[1]) * buoyancy / volume;
                }
            }
            pressure[k * grid.ni..].iter_mut().zip(&below).for_each(|(stored, &p)| *stored = p as Real);
            above = below;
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
