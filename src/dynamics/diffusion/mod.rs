//! Horizontal diffusion along the model levels, once after each time step: fourth-order hyperdiffusion, Smagorinsky
//! diffusion and cold-pool diffusion.

mod cold_pools;
mod fourth_order;
mod smagorinsky;
#[cfg(test)]
mod tests;

use std::ops::Range;

use multiversion::multiversion;

use fourth_order::FourthOrder;

use super::variables::{T, U, V};
use crate::config::dynamics::DynamicsSettings;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::max;
use crate::parallel::{Axis, Halo, Wavefront, for_each_slab};
use crate::state::{Atmosphere, Flow};

/// The increments are added this many rows behind the front, because until then other rows need the old values.
const LAG: usize = 3;

pub struct HorizontalDiffusion {
    fourth_order: Option<FourthOrder>,
    /// If Smagorinsky diffusion is on: the fourth-order coefficient of the wind, by which it is reduced.
    smagorinsky: Option<Field>,
    cold_pool_threshold: Option<Real>,
    cold_pool_diffusion_of_wind: bool,
    dt: Real,
}

impl HorizontalDiffusion {
    pub fn new(grid: &Grid, settings: &DynamicsSettings, dt: Real) -> Self {
        let diffusion = settings.diffusion;
        let fourth_order = diffusion.fourth_order.map(|scheme| FourthOrder::new(grid, &scheme, settings));
        let wind = fourth_order.as_ref().and_then(|scheme| scheme.wind.clone());
        Self {
            smagorinsky: diffusion.smagorinsky.then(|| wind.unwrap_or_else(|| grid.surface_field())),
            cold_pool_threshold: diffusion.cold_pool_threshold,
            cold_pool_diffusion_of_wind: diffusion.cold_pool_diffusion_of_wind,
            fourth_order,
            dt,
        }
    }

    /// Smooths the interior of `air`. The halo of its flow must be valid, and is not afterwards.
    pub fn apply(&self, grid: &Grid, halo: &Halo, air: &mut Atmosphere, scratch: &mut Flow, changes: &mut Flow) {
        let sweep = || Wavefront::sweep(grid.part.y.len, grid.nk * grid.ni, LAG);
        let levels = std::array::from_fn(|variable| self.changed_levels(grid, &air.flow, variable));
        // All increments come from the same state, so that no scheme needs the halo of another's result.
        for front in sweep().filter(|_| levels.iter().any(|levels| !levels.is_empty())) {
            self.find_changes(grid, &air.flow, &levels, scratch, changes, front);
            for_each_slab(front.behind(LAG).of(grid.part.y.interior()), air.flow.fields_mut(), |j, slabs| {
                for ((slab, change), levels) in slabs.into_iter().zip(changes.fields()).zip(&levels) {
                    add_change(slab, change.slab(j), grid, levels.clone(), Real::MIN);
                }
            });
        }

        let Some(scheme @ FourthOrder { tracers: Some(coefficient), .. }) = &self.fourth_order else { return };
        for (_, tracer) in air.tracers.iter_mut().filter(|(species, _)| species.properties().is_diffused) {
            halo.exchange(&mut [&mut *tracer], 2);
            for front in sweep() {
                scheme.set_change([&mut changes.t, &mut scratch.t], grid, tracer, coefficient, true, front);
                for_each_slab(front.behind(LAG).of(grid.part.y.interior()), &mut *tracer, |j, slab| {
                    add_change(slab, changes.t.slab(j), grid, 0..grid.nk, 0.0);
                });
            }
        }
    }

    /// The fourth-order coefficient, for an index into [`Flow::fields`].
    fn coefficient(&self, variable: usize) -> Option<&Field> {
        let FourthOrder { wind, temperature, pressure, .. } = self.fourth_order.as_ref()?;
        [wind, wind, wind, temperature, pressure][variable].as_ref()
    }

    fn changed_levels(&self, grid: &Grid, flow: &Flow, variable: usize) -> Range<usize> {
        if self.coefficient(variable).is_some() || (matches!(variable, U | V) && self.smagorinsky.is_some()) {
            return diffused_levels(grid, flow.fields()[variable]);
        }
        let has_cold_pool_diffusion = variable == T || (matches!(variable, U | V) && self.cold_pool_diffusion_of_wind);
        if has_cold_pool_diffusion && self.cold_pool_threshold.is_some() {
            grid.nk - cold_pools::LAYERS..grid.nk
        } else {
            0..0
        }
    }

    /// Sets the `levels` of `changes`, a row behind `front`.
    fn find_changes(
        &self,
        grid: &Grid,
        flow: &Flow,
        levels: &[Range<usize>; 5],
        scratch: &mut Flow,
        changes: &mut Flow,
        front: Wavefront,
    ) {
        let rows = front.behind(1).of(grid.part.y.interior());
        for (variable, (change, laplacian)) in changes.fields_mut().into_iter().zip(scratch.fields_mut()).enumerate() {
            let (field, levels) = (flow.fields()[variable], &levels[variable]);
            match self.fourth_order.as_ref().zip(self.coefficient(variable)) {
                Some((scheme, coefficient)) => {
                    scheme.set_change([change, laplacian], grid, field, coefficient, variable >= T, front)
                }
                None if levels.is_empty() => {}
                None => for_each_slab(rows.clone(), change, |_, slab| slab[levels.start * grid.ni..].fill(0.0)),
            }
        }
        if let Some(background) = &self.smagorinsky {
            for_each_slab(rows, [&mut changes.u, &mut changes.v], |j, slabs| {
                for (change, axis) in slabs.into_iter().zip([Axis::X, Axis::Y]) {
                    smagorinsky::add_change(change, grid, flow, background, axis, self.dt, j);
                }
            });
        }
        if let Some(threshold) = self.cold_pool_threshold {
            cold_pools::add_changes(changes, grid, flow, threshold, self.cold_pool_diffusion_of_wind, front);
        }
    }
}

/// The levels of `field` that are smoothed: all but the lid and the ground of a field on half levels.
fn diffused_levels(grid: &Grid, field: &Field) -> Range<usize> {
    field.levels() - grid.nk..grid.nk
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn add_change(slab: &mut [Real], change: &[Real], grid: &Grid, levels: Range<usize>, floor: Real) {
    for k in levels {
        let (slab, change) = (grid.level(k).write(slab), grid.level(k).slice(change));
        slab.iter_mut().zip(change).for_each(|(value, change)| *value = max(floor, *value + change));
    }
}
