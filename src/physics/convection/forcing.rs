//! The large-scale forcing of convection: the moistening and heating by the resolved wind and by the other physics.

use multiversion::multiversion;

use super::ConvectionInput;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::for_each_slab;
use crate::state::{Atmosphere, Species, Step};
use crate::thermo::DRY_LAPSE_RATE;

/// Zero on the boundary lines.
pub struct LargeScaleForcing {
    /// The tendencies of vapour (kg/kg/s).
    pub advection: Field,
    pub turbulence: Field,
    /// The tendency of temperature (K/s) by advection, turbulence and radiation.
    pub heating: Field,
}

impl LargeScaleForcing {
    pub fn new(grid: &Grid) -> Self {
        Self { advection: grid.layer_field(), turbulence: grid.layer_field(), heating: grid.layer_field() }
    }

    /// Without `with_heating`, the heating stays zero.
    pub fn update(&mut self, Step { grid, halo, .. }: Step, input: ConvectionInput, with_heating: bool) {
        let (ConvectionInput { state, tendencies, .. }, air) = (input, &input.state.air);
        let (vapour, levels) = (air.tracers.get(Species::Vapour).expect("every run carries vapour"), 0..grid.nk);
        let mixing = tendencies.tracers.get(Species::Vapour).expect("the physics changes the vapour");
        let fields = [&mut self.advection, &mut self.turbulence, &mut self.heating];
        for_each_slab(grid.part.y.interior(), fields, |j, [advection, turbulence, heating]| {
            advect(advection, vapour, grid, air, j);
            state.imposed_moistening.iter().for_each(|imposed| add_scaled(advection, 1.0, imposed.slab(j)));
            for span in levels.clone().map(|k| grid.level(k)) {
                span.write(turbulence).copy_from_slice(span.slice(mixing.slab(j)));
            }
            if with_heating {
                advect(heating, &air.flow.t, grid, air, j);
                add_adiabatic_cooling(heating, grid, &air.flow.w, j);
                state.imposed_heating.iter().for_each(|imposed| add_scaled(heating, 1.0, imposed.slab(j)));
                for span in levels.clone().map(|k| grid.level(k)) {
                    add_scaled(span.write(heating), 1.0, span.slice(tendencies.flow.t.slab(j)));
                }
            }
        });
        let heating = with_heating.then_some(&mut self.heating);
        halo.exchange(&mut [Some(&mut self.advection), Some(&mut self.turbulence), heating], 1);
    }
}

/// Adds -w (∂T0/∂z + g / c_p): what vertical motion does to the temperature beyond advecting its deviation.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn add_adiabatic_cooling(rate: &mut [Real], grid: &Grid, w: &Field, j: usize) {
    for span in (0..grid.nk).map(|k| grid.level(k)) {
        let (w, t0_gradient, rate) = (span.read(w, j), span.read(&grid.t0_gradient, j), span.write(rate));
        for n in span.points() {
            rate[n] -= 0.5 * (w.at(n) + w.z(n, 1)) * (t0_gradient.at(n) + DRY_LAPSE_RATE);
        }
    }
}

/// Sets the interior of `rate` to the advection of `scalar`, by centred differences.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn advect(rate: &mut [Real], scalar: &Field, grid: &Grid, air: &Atmosphere, j: usize) {
    let metric = grid.rows[j];
    for k in 0..grid.nk {
        let span = grid.level(k);
        let (q, z, rate) = (span.read(scalar, j), span.read(&grid.hhl, j), span.write(rate));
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
