//! Discretely balanced initial states: hydrostatic pressure, and the w of terrain-following flow.

use super::metric_terms::{MetricTerms, RowWind};
use crate::config::dynamics::FastWaveSettings;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::parallel::{PerThread, for_each_slab_with};
use crate::state::{Atmosphere, Flow};
use crate::thermo::exact::{GRAVITY, R_DRY};

/// Each fixed-point iteration gains more than a digit, even in layers a kilometre thick.
const ITERATIONS: usize = 12;

/// The state of a grid cell, apart from its pressure perturbation.
struct HydrostaticCell {
    t_prime: f64,
    t: f64,
    p0: f64,
    rho0: f64,
    virtual_term: f64,
    dz: f64,
}

/// The terms of `dw/dt = -volume dp'/dz + buoyancy`.
struct VerticalForceTerms {
    /// The specific volume (m3/kg).
    volume: f64,
    /// In m/s2.
    buoyancy: f64,
}

impl HydrostaticCell {
    fn new(grid: &Grid, t_prime: &Field, moisture: &[Real], at @ [_, k, i]: [usize; 3]) -> Self {
        let [t_prime, t0, p0, rho0, rdz] = [t_prime, &grid.t0, &grid.p0, &grid.rho0, &grid.rdz].map(|f| wide(f[at]));
        Self { t_prime, t: t0 + t_prime, p0, rho0, virtual_term: wide(moisture[k * grid.ni + i]), dz: 1.0 / rdz }
    }

    fn volume_and_buoyancy(&self, p_prime: f64) -> VerticalForceTerms {
        let p = self.p0 + p_prime;
        let buoyancy = GRAVITY * (R_DRY * self.rho0 * (self.t_prime + self.t * self.virtual_term) - p_prime) / p;
        VerticalForceTerms { volume: R_DRY * self.t * (1.0 + self.virtual_term) / p, buoyancy }
    }
}

/// Recomputes p' below the top layer so that dw/dt = 0 in the discrete equations. Temperature and water stay unchanged.
pub fn make_hydrostatic(grid: &Grid, air: &mut Atmosphere) {
    let mut scratch = PerThread::new(|| grid.scratch_slab());
    for_each_slab_with(grid.part.y.all(), &mut air.flow.p, &mut scratch, |j, pressure, moisture| {
        air.tracers.virtual_increment(j, moisture);
        // Level by level, so that the divisions of neighbouring columns overlap.
        let mut above: Vec<f64> = pressure[..grid.ni].iter().map(|&p| wide(p)).collect();
        for k in 1..grid.nk {
            let cells = |k: usize| {
                grid.part.x.all().map(|i| HydrostaticCell::new(grid, &air.flow.t, moisture, [j, k, i])).collect()
            };
            let (upper, lower, mut below): (Vec<_>, Vec<_>, _) = (cells(k - 1), cells(k), above.clone());
            for _ in 0..ITERATIONS {
                for (i, p) in below.iter_mut().enumerate() {
                    let (top, bottom) = (upper[i].volume_and_buoyancy(above[i]), lower[i].volume_and_buoyancy(*p));
                    let volume = lower[i].dz * top.volume + upper[i].dz * bottom.volume;
                    let buoyancy = lower[i].dz * top.buoyancy + upper[i].dz * bottom.buoyancy;
                    *p = above[i] - 0.5 * (upper[i].dz + lower[i].dz) * buoyancy / volume;
                }
            }
            pressure[k * grid.ni..].iter_mut().zip(&below).for_each(|(stored, &p)| *stored = p as Real);
            above = below;
        }
    });
}

/// Sets w in the interior so that the contravariant vertical velocity is zero.
pub fn set_terrain_following_w(grid: &Grid, settings: &FastWaveSettings, flow: &mut Flow) {
    let metrics = MetricTerms::new(grid, settings);
    for j in grid.part.y.interior() {
        let (wind, w) = (RowWind::of(&flow.u, &flow.v, j), flow.w.slab_mut(j));
        (1..grid.nk).for_each(|k| metrics.terrain_following_w(w, grid, wind, j, grid.level(k)));
        metrics.set_surface_w(w, grid, wind, j);
    }
}
