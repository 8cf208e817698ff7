//! Precipitation at the ground: the rate and the sum of each kind.

use super::declaration::{GROUP, SURFACE};
use super::members::fields;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::parallel::for_each_slab;

fields! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct Precipitation: RateAndSum => fields {
        /// From the grid-scale clouds.
        rain = GROUP,
        snow = GROUP,
        graupel = GROUP,
        convective_rain = GROUP,
        convective_snow = GROUP,
    }
}

fields! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct RateAndSum {
        /// In the last time step (kg/m2/s).
        rate: Field = SURFACE,
        /// Since the start (kg/m2).
        sum: Field<f64> = SURFACE,
    }
}

impl Precipitation {
    pub fn grid_scale(&self) -> [&RateAndSum; 3] {
        [&self.rain, &self.snow, &self.graupel]
    }

    pub fn grid_scale_mut(&mut self) -> [&mut RateAndSum; 3] {
        [&mut self.rain, &mut self.snow, &mut self.graupel]
    }

    pub fn convective(&self) -> [&RateAndSum; 2] {
        [&self.convective_rain, &self.convective_snow]
    }

    /// The sum (kg/m2) of all kinds since the start.
    pub fn total(&self, point: [usize; 3]) -> f64 {
        self.fields().iter().map(|kind| kind.sum[point]).sum()
    }
}

impl RateAndSum {
    /// Adds `dt` seconds at the present rate to the sum.
    pub fn accumulate(&mut self, grid: &Grid, dt: Real) {
        for_each_slab(grid.part.y.interior(), &mut self.sum, |j, sums| {
            sums.iter_mut().zip(self.rate.slab(j)).for_each(|(sum, &rate)| *sum += wide(dt) * wide(rate));
        });
    }
}
