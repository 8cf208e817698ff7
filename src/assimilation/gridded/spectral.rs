//! Spectral nudging; von Storch, Langenberg and Feser (2000).
//!
//! The long waves of the difference from the driving model are added with the factor `α (1 - p / p_base)²` above the
//! pressure level p_base, and not at all below.

use super::fourier::FourierFilter;
use super::model_and_driving;
use crate::config::gridded_nudging::{NudgedVariable, SpectralSettings};
use crate::dynamics::Driving;
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{max, square};
use crate::state::{Atmosphere, Step};

pub struct SpectralNudging {
    settings: SpectralSettings,
    waves: FourierFilter,
}

impl SpectralNudging {
    pub fn new(grid: &Grid, settings: &SpectralSettings) -> Self {
        Self { settings: settings.clone(), waves: FourierFilter::new(grid, settings.waves) }
    }

    pub fn apply(&mut self, Step { grid, halo, number, .. }: Step, air: &mut Atmosphere, driving: Driving) {
        let SpectralSettings { ref variables, base_pressure, strength, interval, .. } = self.settings;
        if !(number + 1).is_multiple_of(interval) {
            return;
        }
        for &variable in variables {
            let Some((field, target)) = model_and_driving(variable, air, driving) else { continue };
            self.waves.analyse(grid, halo.ranks, difference_bound(variable), |j, k, row| {
                let differences = target.row(j, k).zip(field.row(j, k)).map(|(target, value)| target - value);
                row.iter_mut().zip(differences).for_each(|(point, difference)| *point = difference);
            });
            // A long wave of drying may cover air that is dry already, so the vapour is kept from becoming negative.
            let minimum = if variable == NudgedVariable::Vapour { 0.0 } else { Real::MIN };
            self.waves.synthesise(grid, field, |j, k, row, waves| {
                let (pressure, columns) = (grid.p0.row(j, k), grid.part.x.interior());
                for ((value, wave), &p) in
                    row[columns.clone()].iter_mut().zip(&waves[columns.clone()]).zip(&pressure[columns])
                {
                    *value = max(*value + strength * square(max(1.0 - p / base_pressure, 0.0)) * wave, minimum);
                }
            });
        }
    }
}

/// An upper bound on the difference from the driving model, in m/s, K, Pa or kg/kg. It scales the fixed-point sums.
fn difference_bound(variable: NudgedVariable) -> Real {
    match variable {
        NudgedVariable::U | NudgedVariable::V | NudgedVariable::Temperature => 512.0,
        NudgedVariable::Pressure => 65_536.0,
        NudgedVariable::Vapour => 0.125,
    }
}
