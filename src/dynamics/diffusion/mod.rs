//! Numerical smoothing along the levels, applied once after each time step.

mod cold_pools;
mod fourth_order;
mod smagorinsky;
#[cfg(test)]
mod tests;

use fourth_order::FourthOrder;

use crate::config::dynamics::DynamicsSettings;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::parallel::{Halo, for_each_slab};
use crate::state::{Atmosphere, Flow};

pub struct Diffusion {
    fourth_order: Option<FourthOrder>,
    /// With the fourth-order coefficient that it makes allowance for.
    smagorinsky: Option<Field>,
    cold_pool_threshold: Option<Real>,
    smooths_cold_pool_wind: bool,
    dt: Real,
}

impl Diffusion {
    pub fn new(grid: &Grid, settings: &DynamicsSettings, dt: Real) -> Self {
        let diffusion = settings.diffusion;
        let fourth_order = diffusion.fourth_order.map(|scheme| FourthOrder::new(grid, &scheme, settings));
        let wind = fourth_order.as_ref().and_then(|scheme| scheme.wind.clone());
        Self {
            smagorinsky: diffusion.smagorinsky.then(|| wind.unwrap_or_else(|| grid.surface_field())),
            cold_pool_threshold: diffusion.cold_pool_threshold,
            smooths_cold_pool_wind: diffusion.smooths_cold_pool_wind,
            fourth_order,
            dt,
        }
    }

    /// Smooths the interior of `air`. The halo of its flow must be valid, and is not afterwards.
    pub fn apply(&self, grid: &Grid, halo: &Halo, air: &mut Atmosphere, [scratch, more_scratch]: [&mut Flow; 2]) {
        // All increments come from the same state, so that no scheme needs the halo of another's result.
        let (flow, changes) = (&air.flow, more_scratch);
        let mut changed = [false; 5];
        if let Some(scheme) = &self.fourth_order {
            let coefficients = [&scheme.wind, &scheme.wind, &scheme.wind, &scheme.temperature, &scheme.pressure];
            for (variable, (change, laplacian)) in
                changes.fields_mut().into_iter().zip(scratch.fields_mut()).enumerate()
            {
                if let Some(coefficient) = coefficients[variable] {
                    scheme.set_change(change, grid, flow.fields()[variable], laplacian, coefficient, variable >= 3);
                    changed[variable] = true;
                }
            }
        }
        if let Some(background) = &self.smagorinsky {
            for_each_slab(grid.part.y.interior(), [&mut changes.u, &mut changes.v], |j, [u, v]| {
                if !changed[0] {
                    u.fill(0.0);
                    v.fill(0.0);
                }
                smagorinsky::add_change(u, v, grid, flow, background, self.dt, j);
            });
            changed[..2].fill(true);
        }
        if let Some(threshold) = self.cold_pool_threshold {
            cold_pools::apply(&mut air.flow, scratch, grid, threshold, self.smooths_cold_pool_wind);
        }
        for ((field, change), changed) in air.flow.fields_mut().into_iter().zip(changes.fields()).zip(changed) {
            if changed {
                add_change(field, change, grid, Real::MIN);
            }
        }

        if let Some((scheme, coefficient)) =
            self.fourth_order.as_ref().and_then(|scheme| Some((scheme, scheme.tracers.as_ref()?)))
        {
            for (_, tracer) in air.tracers.iter_mut().filter(|(species, _)| !species.precipitates()) {
                halo.exchange(&mut [tracer], 2);
                scheme.set_change(&mut changes.t, grid, tracer, &mut scratch.t, coefficient, true);
                add_change(tracer, &changes.t, grid, 0.0);
            }
        }
    }
}

/// The levels of `field` that are smoothed: all but the lid and the ground of a field on half levels.
fn free_levels(grid: &Grid, field: &Field) -> std::ops::Range<usize> {
    field.levels() - grid.nk..grid.nk
}

fn add_change(field: &mut Field, change: &Field, grid: &Grid, floor: Real) {
    let levels = free_levels(grid, field);
    for_each_slab(grid.part.y.interior(), field, |j, slab| {
        for span in levels.clone().map(|k| grid.level(k)) {
            let points = span.write(slab).iter_mut().zip(span.slice(change.slab(j)));
            points.for_each(|(value, change)| *value = crate::math::max(floor, *value + change));
        }
    });
}
