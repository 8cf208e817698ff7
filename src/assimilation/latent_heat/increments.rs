//! The temperature increments of latent heat nudging, and the humidity adjustment that goes with them.

use multiversion::multiversion;

use super::heating::idealised_profile;
use super::profile_search::ProfileSearch;
use super::rain_rates::RainRates;
use super::smoothing::{smooth_horizontally, smooth_vertically};
use crate::config::latent_heat::LatentHeatSettings;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{clamp, is_zero, max, min, select};
use crate::parallel::{PerThread, for_each_slab, for_each_slab_with};
use crate::state::{Atmosphere, Species, Step};
use crate::thermo::{CONDENSATION_WARMING, saturation_humidity};

/// What the nudging does in a column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Treatment {
    #[default]
    NoData,
    /// Neither the radar nor the model has precipitation.
    Dry,
    /// The model's own heating profile is scaled down.
    ScaledDown,
    /// It is scaled up.
    ScaledUp,
    /// The profile is that of a column nearby.
    FromNearby,
    /// The profile is the idealised one.
    Idealised,
}

pub struct HeatingIncrements {
    pub treatments: Field<Treatment>,
    /// The extra heating (K/s). After [`Self::add_to`], it is limited as it was applied.
    pub rates: Field,
    scratch: Field,
    column: PerThread<Vec<Real>>,
}

impl HeatingIncrements {
    pub fn new(grid: &Grid) -> Self {
        let (rates, scratch) = (grid.layer_field(), grid.layer_field());
        Self { treatments: grid.surface_field(), rates, scratch, column: PerThread::new(|| vec![0.0; grid.nk]) }
    }

    pub fn find(
        &mut self,
        step: Step,
        settings: &LatentHeatSettings,
        rain_rates: &RainRates,
        heating: &Field,
        profile_search: Option<&ProfileSearch>,
    ) {
        let (grid, fields) = (step.grid, (&mut self.rates, &mut self.treatments));
        for_each_slab_with(grid.part.y.interior(), fields, &mut self.column, |j, (rates, treatments), profile| {
            rates.fill(0.0);
            treatments.fill(Treatment::NoData);
            for i in grid.part.x.interior().filter(|&i| rain_rates.weight[[j, 0, i]] > 0.0) {
                let [observed, model] =
                    rain_rates.rain(j, i).map(|rain| select(rain < settings.rain_threshold, 0.0, rain));
                if observed == 0.0 && model == 0.0 {
                    treatments[i] = Treatment::Dry;
                    continue;
                }
                let is_far_too_dry = settings.search.is_some_and(|search| observed > search.ratio * model);
                // The precipitation rate that belongs to the heating profile.
                let profile_rain;
                (treatments[i], profile_rain) = match profile_search
                    .filter(|_| is_far_too_dry)
                    .map(|profile_search| profile_search.nearest(grid, [j, i], observed))
                {
                    None => {
                        profile.iter_mut().enumerate().for_each(|(k, rate)| *rate = heating[[j, k, i]]);
                        (if observed > model { Treatment::ScaledUp } else { Treatment::ScaledDown }, model)
                    }
                    Some(Some((rain, donor_profile))) => {
                        profile.copy_from_slice(donor_profile);
                        (Treatment::FromNearby, rain)
                    }
                    Some(None) => {
                        idealised_profile(profile, grid, [j, i], observed);
                        (Treatment::Idealised, observed)
                    }
                };
                if settings.smooths_vertically {
                    smooth_vertically(profile);
                }
                let gain = factor(settings, 1.0 + (observed - model) / profile_rain) - 1.0;
                let gain = settings.strength * rain_rates.weight[[j, 0, i]] * gain;
                rates[i..].iter_mut().step_by(grid.ni).zip(&*profile).for_each(|(rate, own)| *rate = gain * own);
            }
        });
        smooth_horizontally(step, &mut self.rates, &mut self.scratch, settings.smoothing_passes);
    }

    pub fn add_to(&mut self, grid: &Grid, settings: &LatentHeatSettings, air: &mut Atmosphere, dt: Real) {
        let (flow, vapour) =
            (&mut air.flow, air.tracers.get_mut(Species::Vapour).filter(|_| settings.adjusts_humidity));
        let (fields, columns) = (([&mut self.rates, &mut flow.t], vapour), grid.part.x.interior());
        for_each_slab(grid.part.y.interior(), fields, |j, ([rates, t], mut vapour)| {
            for k in 0..grid.nk {
                let row = k * grid.ni + columns.start..k * grid.ni + columns.end;
                let (rates, t) = (&mut rates[row.clone()], &mut t[row.clone()]);
                if !settings.layers.contains(&k) {
                    rates.fill(0.0);
                } else if !is_zero(rates) {
                    let [t0, p0, p] = [&grid.t0, &grid.p0, &flow.p].map(|field| &field.slab(j)[row.clone()]);
                    let limit = settings.max_heating;
                    for ((rate, t), t0) in rates.iter_mut().zip(t.iter_mut()).zip(t0) {
                        *rate = select(t0 + *t < settings.min_temperature, 0.0, clamp(*rate, -limit, limit));
                        *t += dt * *rate;
                    }
                    if let Some(vapour) = &mut vapour {
                        adjust_humidity(&mut vapour[row], [rates, t, t0, p, p0], dt);
                    }
                }
            }
        });
    }
}

/// The scaling factor of the heating, `α = r` or `α = 1 + ln r`, where r is the `ratio` of the precipitation rates
/// within its limits; guide section 7.9.
pub fn factor(settings: &LatentHeatSettings, ratio: Real) -> Real {
    let [minimum, maximum] = settings.factor_limits;
    let limited = ratio.clamp(minimum, maximum);
    if settings.is_logarithmic { 1.0 + limited.ln() } else { limited }
}

/// The humidity adjustment: heated or cooled air keeps its relative humidity. Heated air also gains
/// `Δq = c_p ΔT / L_v`, up to saturation. `rows` are the heating rate, T', T0, p' and p0.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn adjust_humidity(vapour: &mut [Real], rows: [&[Real]; 5], dt: Real) {
    let [rates, t, t0, p, p0] = rows.map(|row| &row[..vapour.len()]);
    for (i, vapour) in vapour.iter_mut().enumerate() {
        let (warming, temperature, pressure) = (dt * rates[i], t0[i] + t[i], p0[i] + p[i]);
        let saturated = saturation_humidity(temperature, pressure);
        let at_constant_rh = *vapour * (saturated / saturation_humidity(temperature - warming, pressure));
        *vapour = select(
            warming == 0.0,
            *vapour,
            max(at_constant_rh, min(at_constant_rh + warming / CONDENSATION_WARMING, saturated)),
        );
    }
}
