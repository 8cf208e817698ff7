//! The downward flux of precipitation in each layer.

use super::{OneMomentScheme, OneMomentScratch, RowContext, find_speed};
use crate::field::Field;
use crate::grid::Grid;
use crate::math::is_zero;
use crate::parallel::{PerThread, for_each_slab_with};
use crate::state::Atmosphere;

/// Sets `flux` (kg/m2/s) in the interior rows, from the scheme's own fall speeds.
pub(super) fn find(
    scheme: &OneMomentScheme,
    grid: &Grid,
    air: &Atmosphere,
    flux: &mut Field,
    scratch: &mut PerThread<OneMomentScratch>,
) {
    for_each_slab_with(grid.part.y.interior(), flux, scratch, |j, flux, scratch| {
        flux.fill(0.0);
        let OneMomentScratch { density, speed, .. } = scratch;
        let (t, context) = (air.flow.t.slab(j), RowContext { grid, p: air.flow.p.slab(j), j });
        air.tracers.virtual_increment(j, &mut density[..flux.len()]);
        super::virtual_increment_to_density(density, t, context);
        for (species, tracer) in air.tracers.iter().filter(|(species, _)| scheme.lets_fall(*species)) {
            let tracer = tracer.slab(j);
            if is_zero(tracer) {
                continue;
            }
            find_speed(speed, [density, tracer, t], scheme, species, context);
            for ((flux, &q), (rho, speed)) in flux.iter_mut().zip(tracer).zip(density.iter().zip(&*speed)) {
                *flux += if q > 0.0 { rho * q * speed } else { 0.0 };
            }
        }
    });
}
