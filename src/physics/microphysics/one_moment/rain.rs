//! The growth, evaporation and freezing of rain in the mixed-phase scheme. The coefficients are those of ICON 2025.04,
//! `gscp_data` and `gscp_graupel`.

use multiversion::multiversion;

use super::cells::{GridCells, TRACE, each};
use super::conversions::{ConversionRates, DIFFUSIVITY};
use super::warm_rain::ACCRETION;
use crate::field::{Lanes, Real};
use crate::thermo::{CP_DRY, L_VAPORISATION};

/// Below this temperature (K), raindrops begin to freeze.
const T_IMMERSION_FREEZING: Real = 271.15;
/// The factor by which a drop's own cooling slows its evaporation. It is taken as constant.
const HOWELL_FACTOR: Real = 2.270_603;

/// What rain does in a step, before any limit. It is all zero without rain.
#[derive(Default)]
pub struct RainRates {
    /// Mass fractions (kg/kg).
    pub evaporated: Lanes,
    pub frozen: Lanes,
    /// The fraction of the cloud ice that the drops collect.
    pub swept: Lanes,
    /// The rain (kg/kg) that freezes by collecting crystals, if there is one in a kilogram of air.
    pub frozen_per_crystal: Lanes,
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn rain_rates(scheme: &ConversionRates, cells: &GridCells) -> RainRates {
    let (content, water, mut rates) = (cells.contents.rain, &cells.water, RainRates::default());
    let has_rain = content.exceeds(TRACE);
    if !has_rain.any() {
        return rates;
    }
    let saturated = cells.saturation_over_water();
    let evaporates = has_rain & !(water.vapour + water.cloud).exceeds(saturated);
    if evaporates.any() {
        let exchange = each(
            content,
            #[inline(always)]
            |content| scheme.rain.exchange(scheme.rain.size(content)),
        );
        let to_saturation = CP_DRY / (CP_DRY + cells.latent_heat_slope(saturated, L_VAPORISATION));
        let fraction = (scheme.dt * DIFFUSIVITY / HOWELL_FACTOR * exchange).min(to_saturation);
        rates.evaporated = evaporates.keep(fraction * (saturated - water.vapour));
    }
    let is_supercooled = has_rain & !cells.is_warm();
    if is_supercooled.any() {
        // These are the closed forms for the Marshall-Palmer distribution, whatever `mu_rain` is.
        let ln_content = content.ln();
        let supercooling = (T_IMMERSION_FREEZING - cells.temperature).max(0.0);
        let freezing = match scheme.settings.keep_supercooled_water {
            // Bigg (1953). At 40 K of supercooling all rain has long frozen.
            true => 9.95e-5 * ((0.66 * supercooling.min(40.0)).exp() - 1.0) * (7.0 / 4.0 * ln_content).exp(),
            false => 1.68 * supercooling * supercooling.sqrt() * (27.0 / 16.0 * ln_content).exp(),
        };
        // The first drizzle in a cloud does not freeze.
        let in_cloud = water.cloud.exceeds(TRACE) & water.rain.exceeds(0.1 * water.cloud);
        rates.frozen = (is_supercooled & (in_cloud | evaporates)).keep(scheme.dt * freezing);
        rates.swept = is_supercooled.keep(scheme.dt * ACCRETION * (7.0 / 8.0 * ln_content).exp());
        rates.frozen_per_crystal = is_supercooled.keep(scheme.dt * 1.24e-3 * (13.0 / 8.0 * ln_content).exp());
    }
    rates
}

/// The rates (kg/kg/s) at which cloud water turns into rain; Seifert and Beheng (2001), with the shape parameter nu = 2.
/// As in ICON, mass fractions stand for their contents.
#[derive(Default)]
pub struct Coalescence {
    pub autoconversion: Lanes,
    pub accretion: Lanes,
}

impl Coalescence {
    /// For the mass fractions of `cloud` and `rain`, and the number of `droplets` (1/m3).
    #[inline(always)]
    pub fn new(cloud: Lanes, rain: Lanes, droplets: Real) -> Self {
        /// The kernel constants k_c (m3/kg2/s) and k_r (m3/kg/s).
        const K_CC: Real = 9.44e9;
        const K_CR: Real = 5.25;
        /// The mass x* (kg) that separates droplets from drops.
        const X_STAR: Real = 2.6e-10;
        /// `(nu + 2) (nu + 4) / (nu + 1)^2`.
        const WIDTH_FACTOR: Real = 4.0 * 6.0 / 9.0;
        /// Thinner cloud (kg/kg) does not coalesce.
        const LEAST_CLOUD: Real = 1e-6;
        let coalesces = cloud.exceeds(LEAST_CLOUD);
        if !coalesces.any() {
            return Self::default();
        }
        // The dimensionless internal time scale.
        let tau = (rain / (cloud + rain).max(TRACE)).max(0.0).min(0.9);
        let tau_068 = (0.68 * tau.ln()).exp();
        // The similarity functions of autoconversion and accretion.
        let phi_au = 600.0 * tau_068 * square(1.0 - tau_068) * (1.0 - tau_068);
        let phi_ac = square(square(tau / (tau + 5e-5)));
        let droplet_mass = cloud * (1.0 / droplets);
        let without_rain = K_CC / (20.0 * X_STAR) * WIDTH_FACTOR * droplet_mass * droplet_mass * cloud * cloud;
        Self {
            autoconversion: coalesces.keep(without_rain * (1.0 + phi_au / square(1.0 - tau))),
            accretion: coalesces.keep(K_CR * cloud * rain * phi_ac),
        }
    }
}

#[inline(always)]
fn square(x: Lanes) -> Lanes {
    x * x
}
