//! The size distributions of rain, snow and graupel, their moments, and the fall speeds. The coefficients are those of
//! ICON 2025.04, `gscp_data`.
//!
//! There are `N0 D^mu exp(-lambda D) dD` particles of diameter `D` in a cubic metre. Mass and fall speed are powers
//! of `D`, so that every rate is an integral of a power of `D`, and so a power of `lambda`.

use std::f64::consts::{FRAC_PI_4, LN_10, PI};

use super::sedimentation::SEA_LEVEL_DENSITY;
use crate::config::microphysics::MixedPhaseSettings;
use crate::field::{Real, wide};
use crate::math::{clamp, exp, ln, ln_gamma, min};
use crate::thermo::T_MELT;
use crate::thermo::exact::WATER_DENSITY;

/// The viscosity of air (kg/m/s).
const VISCOSITY: f64 = 1.75e-5;
/// The mass of a snowflake over its squared diameter (kg/m2).
const SNOW_MASS: f64 = 0.069;

/// `factor D^exponent`, in SI units.
#[derive(Clone, Copy)]
struct PowerLaw {
    factor: f64,
    exponent: f64,
}

impl std::ops::Mul for PowerLaw {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self { factor: self.factor * other.factor, exponent: self.exponent + other.exponent }
    }
}

const fn power(factor: f64, exponent: f64) -> PowerLaw {
    PowerLaw { factor, exponent }
}

/// The logarithms of `N0` and `lambda`.
#[derive(Clone, Copy)]
pub struct SizeDistribution {
    intercept: Real,
    slope: Real,
}

/// The integral of a power law over a spectrum: `exp(scale) N0 / lambda^order`.
#[derive(Clone, Copy)]
pub struct Integral {
    scale: Real,
    order: Real,
}

impl Integral {
    fn new(shape: f64, law: PowerLaw) -> Self {
        let order = shape + law.exponent + 1.0;
        Self { scale: (law.factor.ln() + ln_gamma(order)) as Real, order: order as Real }
    }

    #[inline(always)]
    pub fn at(self, size: SizeDistribution) -> Real {
        exp(self.scale + size.intercept - self.order * size.slope)
    }
}

/// One kind of particle. Speeds are those at sea level.
#[derive(Clone, Copy)]
pub struct Hydrometeor {
    /// The logarithm of `N0`, where that is fixed.
    intercept: Real,
    /// The mass (kg/m3), and its flux (kg/m2/s).
    content: Integral,
    flux: Integral,
    /// The fraction of the air's volume that the particles sweep out in a second.
    pub sweep: Integral,
    /// The sum of the squared masses (kg2/m3), which a radar sees.
    pub squared_mass: Integral,
    /// The integral of 4 pi times the capacitance (1/m2), and the ventilation term that is added to it.
    capacitance: Integral,
    ventilation: Integral,
}

impl Hydrometeor {
    /// `capacitance` is in diameters. The Reynolds number is formed with the `air_density` (kg/m3).
    fn new(intercept: f64, shape: f64, [mass, speed]: [PowerLaw; 2], capacitance: f64, air_density: f64) -> Self {
        let over = |law| Integral::new(shape, law);
        let (sweep, exchange) = (power(FRAC_PI_4, 2.0) * speed, power(4.0 * PI * capacitance, 1.0));
        // 0.26 sqrt(Re), with Re = rho v D / eta.
        let ventilation = power(0.26 * (air_density * speed.factor / VISCOSITY).sqrt(), 0.5 * (1.0 + speed.exponent));
        Self {
            intercept: intercept.ln() as Real,
            content: over(mass),
            flux: over(mass * speed),
            sweep: over(sweep),
            squared_mass: over(mass * mass),
            capacitance: over(exchange),
            ventilation: over(exchange * ventilation),
        }
    }

    pub fn rain(settings: &MixedPhaseSettings) -> Self {
        Self::drops(wide(settings.rain_shape), wide(settings.rain_intercept_factor))
    }

    /// Drops, whose intercept grows with the shape as Ulbrich (1983) found.
    pub fn drops(shape: f64, intercept_factor: f64) -> Self {
        let intercept = intercept_factor * 8e6 * (100.0 * 3.2_f64.exp()).powf(shape);
        let laws = [power(PI / 6.0 * WATER_DENSITY, 3.0), power(130.0, 0.5)];
        Self::new(intercept, shape, laws, 0.5, wide(SEA_LEVEL_DENSITY))
    }

    /// Aggregates, as thin discs. Their intercept is not fixed: see [`SnowMomentRelation`].
    pub fn snow(settings: &MixedPhaseSettings) -> Self {
        Self::new(1.0, 0.0, [power(SNOW_MASS, 2.0), power(wide(settings.snow_fall_speed_factor), 0.5)], 1.0 / PI, 1.0)
    }

    /// The lump graupel of Heymsfield and Kajikawa (1987). Its fall speed and sweep are ICON's closed forms.
    pub fn graupel() -> Self {
        Self::new(4e6, 0.0, [power(169.6, 3.1), power(442.0, 0.89)], 0.5, 1.0)
    }

    /// The spectrum with the fixed intercept that holds `content` (kg/m3).
    #[inline(always)]
    pub fn size(&self, content: Real) -> SizeDistribution {
        self.size_with(self.intercept, ln(content))
    }

    #[inline(always)]
    fn size_with(&self, intercept: Real, ln_content: Real) -> SizeDistribution {
        SizeDistribution {
            intercept,
            slope: (self.content.scale + intercept - ln_content) * (1.0 / self.content.order),
        }
    }

    /// The mass-weighted terminal fall speed (m/s).
    #[inline(always)]
    pub fn speed(&self, size: SizeDistribution) -> Real {
        exp((self.flux.scale - self.content.scale) - (self.flux.order - self.content.order) * size.slope)
    }

    /// The ventilated capacitance integral (1/m2). Times a diffusivity and the difference between air and particle, it
    /// gives the rate of diffusional growth or heat exchange.
    #[inline(always)]
    pub fn exchange(&self, size: SizeDistribution) -> Real {
        self.capacitance.at(size) + self.ventilation.at(size)
    }
}

/// The fall speed (m/s) of cloud ice of the given `content` (kg/m3), in air of `density` (kg/m3):
/// `1.25 (rho q_i)^0.16 (rho0 / rho)^0.33`.
#[inline(always)]
pub fn cloud_ice_speed(content: Real, density: Real) -> Real {
    1.25 * exp(0.16 * ln(content) - 0.33 * ln(density * (1.0 / SEA_LEVEL_DENSITY)))
}

/// Snow's spectrum at one temperature, from the relation `M3 = a M2^b` between its moments; Field et al. (2005).
#[derive(Clone, Copy)]
pub struct SnowMomentRelation {
    ln_a: Real,
    b: Real,
    /// The logarithm of their intercept for the temperature alone, `13.5 * 5.65e5 exp(-0.107 t)` m^-4 at `t` (C).
    typical_intercept: Real,
}

impl SnowMomentRelation {
    #[inline(always)]
    pub fn at(temperature: Real) -> Self {
        let celsius = clamp(temperature - T_MELT, -40.0, 0.0);
        Self {
            ln_a: LN_10 as Real * (-1.649_501 + celsius * (0.054_539 + celsius * 3.27e-4)),
            b: 1.420_867 + celsius * (0.011_854 + celsius * 9.6e-5),
            typical_intercept: Real::ln(13.5 * 5.65e5) - 0.107 * celsius,
        }
    }

    /// An exponential spectrum has `lambda = 3 M2 / M3` and `N0 = M2 lambda^3 / 2`. `N0` is kept between 0.5 and 100
    /// times the typical intercept, and below 1e9 m^-4.
    #[inline(always)]
    pub fn size(self, snow: &Hydrometeor, content: Real) -> SizeDistribution {
        let ln_content = ln(content);
        let ln_m2 = ln_content - SNOW_MASS.ln() as Real;
        let intercept = Real::ln(13.5) + (4.0 - 3.0 * self.b) * ln_m2 - 3.0 * self.ln_a;
        let least = self.typical_intercept + Real::ln(0.5);
        let greatest = min(self.typical_intercept + Real::ln(100.0), Real::ln(1e9));
        snow.size_with(clamp(intercept, least, greatest), ln_content)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::microphysics::one_moment::tests::settings;
    use crate::physics::microphysics::one_moment::warm_rain::{ACCRETION, FALL_SPEED_FACTOR};

    fn assert_near(found: Real, expected: Real, tolerance: Real) {
        assert!((found / expected - 1.0).abs() < tolerance, "{found} against {expected}");
    }

    #[test]
    fn the_integrals_give_the_closed_forms_of_icon() {
        let (rain, graupel) = (Hydrometeor::rain(&settings(&[])), Hydrometeor::graupel());
        for content in [1e-6, 1e-4, 5e-3] {
            let (drops, pellets) = (rain.size(content), graupel.size(content));
            assert_near(rain.speed(drops), FALL_SPEED_FACTOR * content.powf(0.125), 3e-3);
            assert_near(0.8 * rain.sweep.at(drops), ACCRETION * content.powf(0.875), 3e-3);
            assert_near(graupel.speed(pellets), 12.24 * content.powf(0.217), 5e-3);
            assert_near(0.9 * graupel.sweep.at(pellets), 4.43 * content.powf(0.94878), 5e-3);
        }
    }

    #[test]
    fn a_gamma_spectrum_holds_its_content_and_falls_as_a_sum_over_drops_does() {
        let rain = Hydrometeor::rain(&settings(&["TUNING.mu_rain=2.5", "TUNING.rain_n0_factor=0.1"]));
        let size = rain.size(1e-3);
        let sum = |weight: fn(f64) -> f64| {
            let number = |d: f64| (wide(size.intercept) + 2.5 * d.ln() - wide(size.slope).exp() * d).exp() * 1e-6;
            (1..20_000).map(|n| 1e-6 * f64::from(n)).map(|d| number(d) * 523.6 * d.powi(3) * weight(d)).sum::<f64>()
        };
        assert_near(sum(|_| 1.0) as Real, 1e-3, 1e-3);
        assert_near((sum(|d| 130.0 * d.sqrt()) / 1e-3) as Real, rain.speed(size), 1e-3);
    }

    /// Houze et al. (1979) measured intercepts of about `2e6 exp(0.12 (T0 - T))` m^-4, scattered over a decade.
    #[test]
    fn snow_has_the_intercepts_of_frontal_clouds_and_falls_at_about_a_metre_a_second() {
        let snow = Hydrometeor::snow(&settings(&[]));
        for frost in [0.0, 10.0, 20.0, 30.0] {
            let size = SnowMomentRelation::at(T_MELT - frost).size(&snow, 1e-4);
            assert!((size.intercept - (Real::ln(2e6) + 0.12 * frost)).abs() < Real::ln(10.0), "{frost} K of frost");
            assert!((0.4..1.6).contains(&snow.speed(size)));
        }
    }
}
