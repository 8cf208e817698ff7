//! The vertically integrated moisture flux divergence, of all water, accumulated over time.

use multiversion::multiversion;

use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::{PerThread, for_each_slab_with};
use crate::state::Atmosphere;
use crate::thermo::density;

pub struct WaterDivergence {
    /// In each cell (kg/m2).
    water: Field,
    scratch: PerThread<Vec<Real>>,
}

impl WaterDivergence {
    pub fn new(grid: &Grid) -> Self {
        Self { water: grid.layer_field(), scratch: PerThread::new(|| grid.scratch_slab()) }
    }

    /// Adds `dt` seconds at the present rate to the interior of `sum` (kg/m2).
    pub fn add(&mut self, sum: &mut Field<f64>, grid: &Grid, air: &Atmosphere, dt: f64) {
        for_each_slab_with(
            grid.part.y.widened(1),
            &mut self.water,
            &mut self.scratch,
            |j, water, virtual_increment| {
                air.tracers.virtual_increment(j, virtual_increment);
                water.fill(0.0);
                air.tracers.water().for_each(|(_, tracer)| add_scaled(water, 1.0, tracer.slab(j)));
                to_layer_masses(water, virtual_increment, grid, air, j);
            },
        );
        for_each_slab_with(grid.part.y.interior(), sum, &mut self.scratch, |j, sum, rate| {
            let rate = grid.level(0).write(rate);
            flux_divergence(rate, &self.water, grid, air, j);
            sum[grid.part.x.interior()].iter_mut().zip(rate).for_each(|(sum, rate)| *sum += dt * wide(*rate));
        });
    }
}

/// From mass fractions to masses.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn to_layer_masses(water: &mut [Real], virtual_increment: &[Real], grid: &Grid, air: &Atmosphere, j: usize) {
    let span = grid.whole_slab();
    let [t0, t, p0, p, rdz] = [&grid.t0, &air.flow.t, &grid.p0, &air.flow.p, &grid.rdz].map(|x| span.slice(x.slab(j)));
    let (water, virtual_increment) = (span.write(water), span.slice(virtual_increment));
    for n in span.points() {
        water[n] *= density(p0[n] + p[n], t0[n] + t[n], virtual_increment[n]) / rdz[n];
    }
}

/// What crosses between the layers cancels in the sum over the column.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn flux_divergence(rate: &mut [Real], water: &Field, grid: &Grid, air: &Atmosphere, j: usize) {
    let metric = grid.rows[j];
    rate.fill(0.0);
    for k in 0..grid.nk {
        let span = grid.level(k);
        let (m, u, v) = (span.read(water, j), span.read(&air.flow.u, j), span.read(&air.flow.v, j));
        for n in span.points() {
            let along_x = u.at(n) * (m.at(n) + m.x(n, 1)) - u.x(n, -1) * (m.at(n) + m.x(n, -1));
            let along_y =
                metric.north * v.at(n) * (m.at(n) + m.y(n, 1)) - metric.south * v.y(n, -1) * (m.at(n) + m.y(n, -1));
            rate[n] += 0.5 * (metric.rdx * along_x + along_y);
        }
    }
}
