//! The exchange between a surface and the air at the instruments, by Monin-Obukhov similarity.

use std::f64::consts::FRAC_PI_2;

use crate::input::weather::Weather;
use crate::thermo::exact::{CP_DRY, GRAVITY, R_DRY, R_VAPOUR};

const KARMAN: f64 = 0.4;
const RV_OVER_RD_MINUS_1: f64 = R_VAPOUR / R_DRY - 1.0;
/// The depth (m) of the convective eddies whose gusts add to the wind; Beljaars (1995).
const MIXED_LAYER: f64 = 1000.0;
/// The least wind (m/s), and the bounds of the wind's height over the Obukhov length.
const CALM: f64 = 0.2;
const STABILITIES: [f64; 2] = [-100.0, 10.0];
const MOST_ROUNDS: usize = 20;

/// Of the instruments (m), above the ground or a canopy's displacement height.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Heights {
    pub wind: f64,
    /// Of temperature and humidity.
    pub air: f64,
}

impl Default for Heights {
    fn default() -> Self {
        Self { wind: 10.0, air: 2.0 }
    }
}

/// The downward fluxes are `CP_DRY * conductance * (t_air - t)` and `conductance * (weather.vapour - vapour)`.
#[derive(Clone, Copy, Debug)]
pub struct Exchange {
    /// Density times wind speed times the transfer coefficient (kg/m2/s).
    pub conductance: f64,
    /// The air's temperature (K), brought down to the surface.
    pub t_air: f64,
    /// kg/m3.
    pub density: f64,
    /// m/s.
    pub friction_velocity: f64,
}

impl Exchange {
    /// Over a surface with the temperature `t` (K) and the specific humidity `vapour`.
    ///
    /// `roughness` gives the lengths (m) for `[momentum, heat]` at a friction velocity.
    pub fn new(
        weather: &Weather,
        heights: Heights,
        [t, vapour]: [f64; 2],
        roughness: impl Fn(f64) -> [f64; 2],
    ) -> Self {
        let t_air = weather.t + GRAVITY / CP_DRY * heights.air;
        let density = weather.pressure / (R_DRY * weather.t * (1.0 + RV_OVER_RD_MINUS_1 * weather.vapour));
        let buoyancy = GRAVITY * ((t - t_air) / t_air + RV_OVER_RD_MINUS_1 * (vapour - weather.vapour));
        let mut speed = weather.wind.max(CALM);
        // The inverse of the Obukhov length (1/m), and the velocity (m/s) with which heat passes.
        let (mut stability, mut friction_velocity, mut velocity) = (0.0, 0.04 * speed, 0.0);
        for _ in 0..MOST_ROUNDS {
            let ([momentum, heat], before) = (roughness(friction_velocity), velocity);
            let resistance = |height: f64, length: f64, correction: fn(f64) -> f64| {
                (height / length).ln_1p() - correction((height + length) * stability) + correction(length * stability)
            };
            friction_velocity = KARMAN * speed / resistance(heights.wind, momentum, momentum_correction);
            velocity = KARMAN * friction_velocity / resistance(heights.air, heat, heat_correction);
            if (velocity - before).abs() < 1e-3 * velocity {
                break;
            }
            let [least, most] = STABILITIES.map(|bound| bound / heights.wind);
            stability = (-KARMAN * velocity * buoyancy / friction_velocity.powi(3)).clamp(least, most);
            speed = weather.wind.hypot((MIXED_LAYER * velocity * buoyancy.max(0.0)).cbrt()).max(CALM);
        }
        Self { conductance: density * velocity, t_air, density, friction_velocity }
    }
}

/// The integrated profile functions of Paulson (1970) in unstable air, and of Beljaars and Holtslag (1991) in stable.
fn momentum_correction(zeta: f64) -> f64 {
    if zeta >= 0.0 {
        return -zeta - stable_tail(zeta);
    }
    let x = (1.0 - 16.0 * zeta).sqrt().sqrt();
    (0.125 * (1.0 + x).powi(2) * (1.0 + x * x)).ln() - 2.0 * x.atan() + FRAC_PI_2
}

fn heat_correction(zeta: f64) -> f64 {
    if zeta >= 0.0 {
        return 1.0 - (1.0 + 2.0 / 3.0 * zeta).powi(3).sqrt() - stable_tail(zeta);
    }
    2.0 * (0.5 + 0.5 * (1.0 - 16.0 * zeta).sqrt()).ln()
}

fn stable_tail(zeta: f64) -> f64 {
    let (b, c, d) = (2.0 / 3.0, 5.0, 0.35);
    b * ((zeta - c / d) * (-d * zeta).exp() + c / d)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn exchange(wind: f64, excess: f64) -> Exchange {
        let weather = Weather { t: 290.0, pressure: 1e5, wind, ..Weather::default() };
        Exchange::new(&weather, Heights::default(), [290.0 + 2.0 * GRAVITY / CP_DRY + excess, 0.0], |_| [1e-2, 1e-3])
    }

    #[test]
    fn neutral_air_follows_the_logarithmic_law() {
        let (found, friction) = (exchange(5.0, 0.0), 0.4 * 5.0 / 1001f64.ln());
        assert!((found.friction_velocity / friction - 1.0).abs() < 1e-9);
        assert!((found.conductance / (1.2013 * 0.4 * friction / 2001f64.ln()) - 1.0).abs() < 1e-4);
        assert!(exchange(5.0, -3.0).conductance < found.conductance);
        assert!(exchange(5.0, 3.0).conductance > found.conductance);
    }

    #[test]
    fn the_corrections_integrate_the_gradients_of_businger_and_dyer() {
        let gradient = |psi: fn(f64) -> f64, zeta: f64| 1.0 - zeta * (psi(zeta + 1e-6) - psi(zeta - 1e-6)) / 2e-6;
        for (correction, exponent) in [(momentum_correction as fn(f64) -> f64, -0.25), (heat_correction, -0.5)] {
            assert!((gradient(correction, -0.5) - 9f64.powf(exponent)).abs() < 1e-6);
            assert!((gradient(correction, 0.02) - 1.1).abs() < 2e-3);
        }
    }

    #[test]
    fn without_wind_the_flux_grows_as_the_excess_to_the_power_of_three_halves() {
        // The gusts are in proportion to w*, so the stability does not depend on the excess.
        assert!((exchange(0.0, 8.0).conductance / exchange(0.0, 2.0).conductance - 2.0).abs() < 0.02);
    }
}
