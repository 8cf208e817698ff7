//! The collection, deposition and melting of snow and graupel.
//!
//! The deposition on graupel and all rates above 0 C are the closed forms of ICON 2025.04, `gscp_graupel` and
//! `gscp_cloudice`. They are fits in the content `rho q` (kg/m3), the pressure p (Pa) and the temperature.

use multiversion::multiversion;

use super::cells::{GridCells, TRACE, each};
use super::cloud_ice::Deposition;
use super::conversions::{ConversionRates, limiter};
use super::particles::SnowMomentRelation;
use crate::config::physics::WaterSpecies;
use crate::field::{LANES, Lanes, Mask, Real};
use crate::thermo::{CP_DRY, L_FUSION, L_VAPORISATION, T_MELT};

/// Less snow (kg/kg) than this neither grows from the vapour, nor lets rain freeze on cloud ice.
pub const LEAST_SNOW: Real = 1e-7;
/// The least content (kg/m3) of graupel that acts. Its deposition goes as the power 0.6, so even traces soon grow.
const LEAST_GRAUPEL: Real = 1e-15;

/// What snow or graupel does in a step, before any limit. It is all zero where there is none.
#[derive(Default)]
pub struct FrozenRates {
    /// The fraction of the air's volume that the particles sweep out.
    pub swept: Lanes,
    /// By deposition (kg/kg); negative for sublimation and evaporation.
    pub growth: Lanes,
    pub melted: Lanes,
    /// The vapour (kg/kg) that condenses on melting particles, and is shed as rain.
    pub condensed: Lanes,
    /// The snow (kg/kg) that riming turns into graupel.
    pub rimed: Lanes,
}

/// The rates (1/s) above 0 C, per unit of what drives them.
struct WarmCoefficients {
    /// Per kelvin.
    melting: Lanes,
    /// Per kg/kg of supersaturation: of a melting particle, and of one that evaporation keeps frozen.
    wet_exchange: Lanes,
    dry_exchange: Lanes,
}

impl FrozenRates {
    /// Particles melt where conduction to a surface at 0 C exceeds the evaporative cooling: above a wet-bulb
    /// temperature of 0 C. What evaporates from them then is meltwater.
    #[inline(always)]
    fn melt_or_evaporate(&mut self, is_warm: Mask, coefficients: &WarmCoefficients, cells: &GridCells, dt: Real) {
        let (celsius, vapour) = (cells.temperature - T_MELT, cells.water.vapour);
        let over_melting = vapour - cells.saturation_at_melting();
        let melts = is_warm & (celsius + 3339.5 * over_melting).exceeds(0.0);
        // Snow and graupel may each take the air half the way to saturation.
        let wet = (dt * coefficients.wet_exchange).min(0.5) * over_melting;
        let melted = (dt * coefficients.melting * (celsius + 2950.0 * over_melting)).min(most_melting(cells));
        self.melted = melts.keep((melted + wet.min(0.0)).max(0.0));
        self.condensed = melts.keep(wet.max(0.0));
        self.growth = melts.select(wet.min(0.0), self.growth);
        let stays_frozen = is_warm & !melts;
        if stays_frozen.any() {
            let dry = (dt * coefficients.dry_exchange).min(0.5) * (vapour - cells.saturation_over_water());
            self.growth = stays_frozen.select(dry, self.growth);
        }
    }

    /// Scales the sinks down to the `available` mass fraction. No more vapour condenses on the particles than
    /// melts them by its latent heat.
    #[inline(always)]
    pub fn limit_sinks(&mut self, available: Lanes) {
        let limit = limiter(available, self.melted + self.rimed - self.growth.min(0.0));
        self.growth = self.growth.max(limit * self.growth);
        self.condensed = self.condensed.min(available * (L_FUSION / L_VAPORISATION));
        (self.melted, self.rimed) = (limit * self.melted, limit * self.rimed);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn snow_rates(scheme: &ConversionRates, cells: &GridCells, air: &Deposition) -> FrozenRates {
    let (content, water, p, mut rates) = (cells.contents.snow, &cells.water, cells.pressure, FrozenRates::default());
    let has_snow = content.exceeds(TRACE);
    if !has_snow.any() {
        return rates;
    }
    let (mut sweep, mut exchange) = (Lanes::ZERO, Lanes::ZERO);
    for n in 0..LANES {
        let size = SnowMomentRelation::at(cells.temperature[n]).size(&scheme.snow, content[n]);
        (sweep[n], exchange[n]) = (scheme.snow.sweep.at(size), scheme.snow.exchange(size));
    }
    rates.swept = has_snow.keep(scheme.dt * sweep);
    let growth = has_snow.keep(exchange * air.per_capacitance);
    rates.growth = water.snow.exceeds(LEAST_SNOW).select(growth, growth.min(0.0));

    let has_graupel = scheme.settings.water >= WaterSpecies::Graupel;
    let is_rimed = has_snow & !cells.is_warm() & water.cloud.exceeds(scheme.settings.cloud_threshold.max(TRACE));
    if has_graupel && is_rimed.any() {
        // Reinhardt and Seifert (2006): 0.5 q_c (rho q_s)^(3/4).
        rates.rimed = is_rimed.keep(0.5 * scheme.dt * water.cloud * (content * content.sqrt()).sqrt());
    }

    let is_warm = has_snow & cells.is_warm();
    if is_warm.any() {
        let ln_content = content.ln();
        if has_graupel {
            let (size, per_p) = ((0.8 * ln_content).exp(), 1.0 / p);
            let coefficients = WarmCoefficients {
                melting: (6.126_54e-4 + 79.6863 * per_p) * size,
                wet_exchange: (0.241_897 + 31_282.3 * per_p) * size,
                dry_exchange: (0.280_03 - 1.462_93e-7 * p) * size,
            };
            rates.melt_or_evaporate(is_warm, &coefficients, cells, scheme.dt);
        } else {
            let warmth = cells.temperature - T_MELT + 2430.0 * (water.vapour - cells.saturation_at_melting());
            let ventilation = 1.0 + 20.32 * (5.0 / 24.0 * ln_content).exp();
            let melted = scheme.dt * 1.48e-4 * warmth * ventilation * (2.0 / 3.0 * ln_content).exp();
            rates.melted = is_warm.keep(melted.min(most_melting(cells)).max(0.0));
        }
    }
    rates
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn graupel_rates(scheme: &ConversionRates, cells: &GridCells, air: &Deposition) -> FrozenRates {
    let (content, p, mut rates) = (cells.contents.graupel, cells.pressure, FrozenRates::default());
    let has_graupel = content.exceeds(LEAST_GRAUPEL);
    if !has_graupel.any() {
        return rates;
    }
    let sweep = each(
        content,
        #[inline(always)]
        |content| scheme.graupel.sweep.at(scheme.graupel.size(content)),
    );
    rates.swept = has_graupel.keep(scheme.dt * sweep);
    let (size, per_p) = ((0.6 * content.ln()).exp(), 1.0 / p);
    let exchange = (0.398_561 - 1.523_98e-3 * cells.temperature + 2554.99 * per_p + 2.6531e-7 * p) * size;
    rates.growth = has_graupel.keep(scheme.dt * exchange * air.supersaturation);

    let is_warm = has_graupel & cells.is_warm();
    if is_warm.any() {
        let coefficients = WarmCoefficients {
            melting: (7.394_41e-5 + 12.316_98 * per_p) * size,
            wet_exchange: (0.153_907 - 7.867_03e-7 * p) * size,
            dry_exchange: (0.041_852_1 - 4.7524e-8 * p) * size,
        };
        rates.melt_or_evaporate(is_warm, &coefficients, cells, scheme.dt);
    }
    rates
}

/// Snow and graupel may each cool the air half the way to 0 C in a step.
#[inline(always)]
fn most_melting(cells: &GridCells) -> Lanes {
    0.5 * CP_DRY / L_FUSION * (cells.temperature - T_MELT)
}
