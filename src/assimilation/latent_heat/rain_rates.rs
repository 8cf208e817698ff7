//! The observed and the model's reference precipitation rate that latent heat nudging compares in each column, and the
//! column's weight.

use super::radar::Radar;
use super::smoothing::smooth_horizontally;
use crate::config::latent_heat::LatentHeatSettings;
use crate::diagnostics::column::GriddedAir;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::parallel::for_each_slab;
use crate::state::{State, Step};

/// The mean wind speed (m/s) from which the weight falls; guide section 7.9.
const FULL_WEIGHT_WIND: f64 = 20.0;
/// The mean wind speed (m/s) at which it reaches zero.
const ZERO_WEIGHT_WIND: f64 = 30.0;
/// The depth (m) above the ground over which the wind is averaged, because it carries the rain away from the heating.
const DRIFT_DEPTH: f64 = 3000.0;

pub struct RainRates {
    /// The model's reference precipitation rate (kg/m²/s), unsmoothed.
    pub reference: Field,
    /// The weight of the nudging, from 0 to 1.
    pub weight: Field,
    /// Three levels that are smoothed together, and are zero without radar data: the observed rate, the model's rate,
    /// and 1. The last normalises the others.
    masked_rates: Field,
    scratch: Field,
}

impl RainRates {
    pub fn new(grid: &Grid) -> Self {
        let [masked_rates, scratch] = [(); 2].map(|()| Field::zeros(grid.part.shape(3)));
        Self { reference: grid.surface_field(), weight: grid.surface_field(), masked_rates, scratch }
    }

    /// `flux` is the grid-scale precipitation flux on all levels. It is read only with `lhn_qrs`.
    pub fn update(&mut self, step: Step, settings: &LatentHeatSettings, state: &State, flux: &Field, radar: &Radar) {
        let (grid, ni) = (step.grid, step.grid.ni);
        let fields = [&mut self.reference, &mut self.weight, &mut self.masked_rates];
        for_each_slab(grid.part.y.interior(), fields, |j, [reference, weight, masked_rates]| {
            for i in grid.part.x.interior() {
                let point = [j, 0, i];
                let [rain, snow, graupel, convective_rain, convective_snow] =
                    state.precipitation.fields().map(|gauge| gauge.rate[point]);
                let resolved = match settings.flux_fraction {
                    Some(fraction) => mean_flux(grid, flux, [j, i], fraction, settings.rain_threshold),
                    None => rain + snow + graupel,
                };
                reference[i] = resolved + convective_rain + convective_snow;
                weight[i] = radar.weight[point];
                let has_data = if weight[i] > 0.0 { 1.0 } else { 0.0 };
                (masked_rates[i], masked_rates[ni + i], masked_rates[2 * ni + i]) =
                    (radar.rain[point], has_data * reference[i], has_data);
                if settings.has_wind_weighting && weight[i] > 0.0 {
                    weight[i] *= wind_weight(GriddedAir { grid, air: &state.air }, point);
                }
            }
        });
        smooth_horizontally(step, &mut self.masked_rates, &mut self.scratch, settings.smoothing_passes);
    }

    /// The smoothed rates `[observed, model]` (kg/m²/s) of a column whose weight is not zero.
    pub fn rain(&self, j: usize, i: usize) -> [Real; 2] {
        [0, 1].map(|level| self.masked_rates[[j, level, i]] / self.masked_rates[[j, 2, i]])
    }
}

/// The reference precipitation: the flux averaged over height, from the ground to the highest layer in which it is at
/// least `fraction` of the column's maximum, and at least `minimum`.
fn mean_flux(grid: &Grid, flux: &Field, [j, i]: [usize; 2], fraction: Real, minimum: Real) -> Real {
    let (column, heights) = (flux.slab(j)[i..].iter().step_by(grid.ni), &grid.hhl.slab(j)[i..]);
    let threshold = minimum.max(fraction * column.clone().fold(0.0, |greatest: Real, &flux| greatest.max(flux)));
    let (mut sum, mut depth) = (0.0, 0.0);
    for (k, flux) in column.enumerate().skip_while(|(_, flux)| **flux < threshold) {
        let thickness = heights[k * grid.ni] - heights[(k + 1) * grid.ni];
        (sum, depth) = (sum + flux * thickness, depth + thickness);
    }
    if depth > 0.0 { sum / depth } else { 0.0 }
}

fn wind_weight(air: GriddedAir, column: [usize; 3]) -> Real {
    let (mut sum, mut depth) = (0.0, 0.0);
    for point in air.layers(column).rev() {
        let thickness = air.thickness(point);
        (sum, depth) = (sum + air.speed(point) * thickness, depth + thickness);
        if depth >= DRIFT_DEPTH {
            break;
        }
    }
    ((ZERO_WEIGHT_WIND - sum / depth) / (ZERO_WEIGHT_WIND - FULL_WEIGHT_WIND)).clamp(0.0, 1.0) as Real
}
