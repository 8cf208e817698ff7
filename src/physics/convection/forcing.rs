//! The large-scale forcing of convection: the moisture convergence by the resolved wind and by turbulence.

use multiversion::multiversion;

use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::for_each_slab;
use crate::state::{Atmosphere, Species, State, Step};

pub struct MoistureConvergence {
    /// In kg/kg/s; zero on the boundary lines.
    pub advection: Field,
    pub turbulence: Field,
}

impl MoistureConvergence {
    pub fn new(grid: &Grid) -> Self {
        Self { advection: grid.layer_field(), turbulence: grid.layer_field() }
    }

    /// `tendencies` must be those of the turbulence alone.
    pub fn update(&mut self, Step { grid, halo, .. }: Step, state: &State, tendencies: &Atmosphere) {
        for_each_slab(
            grid.part.y.interior(),
            [&mut self.advection, &mut self.turbulence],
            |j, [advection, turbulence]| {
                advect_vapour(advection, grid, &state.air, j);
                state.imposed_moistening.iter().for_each(|imposed| add_scaled(advection, 1.0, imposed.slab(j)));
                let mixed = [Species::Vapour, Species::Cloud].map(|species| tendencies.tracers.get(species));
                for span in (0..grid.nk).map(|k| grid.level(k)) {
                    span.write(turbulence).fill(0.0);
                    mixed
                        .iter()
                        .flatten()
                        .for_each(|rate| add_scaled(span.write(turbulence), 1.0, span.slice(rate.slab(j))));
                }
            },
        );
        halo.exchange(&mut [&mut self.advection, &mut self.turbulence], 1);
    }
}

/// Sets the interior of `rate` to the advection of vapour, by centred differences.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn advect_vapour(rate: &mut [Real], grid: &Grid, air: &Atmosphere, j: usize) {
    let (vapour, metric) = (air.tracers.get(Species::Vapour).expect("every run carries vapour"), grid.rows[j]);
    for k in 0..grid.nk {
        let span = grid.level(k);
        let (q, z, rate) = (span.read(vapour, j), span.read(&grid.hhl, j), span.write(rate));
        let (u, v, w) = (span.read(&air.flow.u, j), span.read(&air.flow.v, j), span.read(&air.flow.w, j));
        let [up, down] = grid.vertical_neighbours(k);
        let (q_up, q_down, z_up, z_down) =
            (q.shifted(0, 0, up), q.shifted(0, 0, down), z.shifted(0, 0, up), z.shifted(0, 0, down));
        let bottom = z.shifted(0, 0, 1);
        for n in span.points() {
            let (east, north) =
                (0.25 * metric.rdx * (u.x(n, -1) + u.at(n)), 0.25 * metric.rdy * (v.y(n, -1) + v.at(n)));
            let metric_w = east * ((z.x(n, 1) - z.x(n, -1)) + (bottom.x(n, 1) - bottom.x(n, -1)))
                + north * ((z.y(n, 1) - z.y(n, -1)) + (bottom.y(n, 1) - bottom.y(n, -1)));
            let gradient =
                (q_up.at(n) - q_down.at(n)) / ((z_up.at(n) + z_up.z(n, 1)) - (z_down.at(n) + z_down.z(n, 1)));
            let along_level = east * (q.x(n, 1) - q.x(n, -1)) + north * (q.y(n, 1) - q.y(n, -1));
            rate[n] = -along_level - (w.at(n) + w.z(n, 1) - metric_w) * gradient;
        }
    }
}

/// Sets the layers of `smooth` to those of row `j` of `field` after a 1-2-1 filter in both directions.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn smooth_row(smooth: &mut [Real], field: &Field, grid: &Grid, j: usize) {
    let span = grid.levels(0..grid.nk);
    let (centre, smooth) = (span.read(field, j), span.write(smooth));
    for n in span.points() {
        smooth[n] = centre.smoothed(n);
    }
}
