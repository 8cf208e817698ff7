//! Surface-layer transfer for offline runs, by Monin-Obukhov similarity theory.

use std::f64::consts::FRAC_PI_2;

use crate::input::met_forcing::MetForcing;
use crate::thermo::exact::{CP_DRY, GRAVITY, R_DRY, R_VAPOUR};

const KARMAN: f64 = 0.4;
const RV_OVER_RD_MINUS_1: f64 = R_VAPOUR / R_DRY - 1.0;
/// z_i (m) in the convective velocity scale w*, which is added to the wind as gustiness; Beljaars (1995).
const BOUNDARY_LAYER_DEPTH: f64 = 1000.0;
/// The lower limit of the wind speed (m/s).
const MIN_WIND: f64 = 0.2;
/// The bounds of the stability parameter ζ = z / L, at the height of the wind measurement.
const ZETA_BOUNDS: [f64; 2] = [-100.0, 10.0];
const MAX_ITERATIONS: usize = 20;

/// In m above the ground, or above the displacement height of a canopy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MeasurementHeights {
    pub wind: f64,
    /// Of temperature and humidity.
    pub air: f64,
}

impl Default for MeasurementHeights {
    fn default() -> Self {
        Self { wind: 10.0, air: 2.0 }
    }
}

/// The downward fluxes are H = c_p `exchange_rate` (`t_air` - T_s) and E = `exchange_rate` (q - q_s).
#[derive(Clone, Copy, Debug)]
pub struct SurfaceLayer {
    /// ρ C_h |U| (kg/m²/s).
    pub exchange_rate: f64,
    /// The air temperature (K), reduced dry-adiabatically to the surface.
    pub t_air: f64,
    /// kg/m3.
    pub density: f64,
    /// m/s.
    pub friction_velocity: f64,
}

/// The air in contact with the surface.
pub struct SurfaceAir {
    /// In K.
    pub t: f64,
    /// The specific humidity (kg/kg).
    pub vapour: f64,
}

/// In m.
pub struct RoughnessLengths {
    pub momentum: f64,
    pub heat: f64,
}

impl SurfaceLayer {
    /// Iterates for the Obukhov length L. `roughness` gives the roughness lengths at a friction velocity u*.
    pub fn new(
        weather: &MetForcing,
        heights: MeasurementHeights,
        SurfaceAir { t, vapour }: SurfaceAir,
        roughness: impl Fn(f64) -> RoughnessLengths,
    ) -> Self {
        let t_air = weather.t + GRAVITY / CP_DRY * heights.air;
        let density = weather.pressure / (R_DRY * weather.t * (1.0 + RV_OVER_RD_MINUS_1 * weather.vapour));
        let buoyancy = GRAVITY * ((t - t_air) / t_air + RV_OVER_RD_MINUS_1 * (vapour - weather.vapour));
        let mut speed = weather.wind.max(MIN_WIND);
        // 1 / L is in 1/m. The transfer velocity is C_h |U| (m/s).
        let (mut inverse_obukhov_length, mut friction_velocity, mut transfer_velocity) = (0.0, 0.04 * speed, 0.0);
        for _ in 0..MAX_ITERATIONS {
            let (RoughnessLengths { momentum, heat }, previous) = (roughness(friction_velocity), transfer_velocity);
            let profile_integral = |height: f64, length: f64, psi: fn(f64) -> f64| {
                (height / length).ln_1p() - psi((height + length) * inverse_obukhov_length)
                    + psi(length * inverse_obukhov_length)
            };
            friction_velocity = KARMAN * speed / profile_integral(heights.wind, momentum, psi_momentum);
            transfer_velocity = KARMAN * friction_velocity / profile_integral(heights.air, heat, psi_heat);
            if (transfer_velocity - previous).abs() < 1e-3 * transfer_velocity {
                break;
            }
            let [minimum, maximum] = ZETA_BOUNDS.map(|bound| bound / heights.wind);
            inverse_obukhov_length =
                (-KARMAN * transfer_velocity * buoyancy / friction_velocity.powi(3)).clamp(minimum, maximum);
            speed =
                weather.wind.hypot((BOUNDARY_LAYER_DEPTH * transfer_velocity * buoyancy.max(0.0)).cbrt()).max(MIN_WIND);
        }
        Self { exchange_rate: density * transfer_velocity, t_air, density, friction_velocity }
    }
}

/// The integrated stability functions ψ(ζ): Paulson (1970) for unstable, Beljaars and Holtslag (1991) for stable air.
fn psi_momentum(zeta: f64) -> f64 {
    if zeta >= 0.0 {
        return -zeta - stable_tail(zeta);
    }
    let x = (1.0 - 16.0 * zeta).sqrt().sqrt();
    (0.125 * (1.0 + x).powi(2) * (1.0 + x * x)).ln() - 2.0 * x.atan() + FRAC_PI_2
}

fn psi_heat(zeta: f64) -> f64 {
    if zeta >= 0.0 {
        return 1.0 - (1.0 + 2.0 / 3.0 * zeta).powi(3).sqrt() - stable_tail(zeta);
    }
    2.0 * (0.5 + 0.5 * (1.0 - 16.0 * zeta).sqrt()).ln()
}

/// The term b (ζ - c/d) exp(-d ζ) + b c/d that both stable functions share.
fn stable_tail(zeta: f64) -> f64 {
    let (b, c, d) = (2.0 / 3.0, 5.0, 0.35);
    b * ((zeta - c / d) * (-d * zeta).exp() + c / d)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn exchange(wind: f64, excess: f64) -> SurfaceLayer {
        let weather = MetForcing { t: 290.0, pressure: 1e5, wind, ..MetForcing::default() };
        let surface = SurfaceAir { t: 290.0 + 2.0 * GRAVITY / CP_DRY + excess, vapour: 0.0 };
        SurfaceLayer::new(&weather, MeasurementHeights::default(), surface, |_| RoughnessLengths {
            momentum: 1e-2,
            heat: 1e-3,
        })
    }

    #[test]
    fn neutral_air_follows_the_logarithmic_law() {
        let (found, u_star) = (exchange(5.0, 0.0), 0.4 * 5.0 / 1001f64.ln());
        assert!((found.friction_velocity / u_star - 1.0).abs() < 1e-9);
        assert!((found.exchange_rate / (1.2013 * 0.4 * u_star / 2001f64.ln()) - 1.0).abs() < 1e-4);
        assert!(exchange(5.0, -3.0).exchange_rate < found.exchange_rate);
        assert!(exchange(5.0, 3.0).exchange_rate > found.exchange_rate);
    }

    #[test]
    fn the_corrections_integrate_the_gradients_of_businger_and_dyer() {
        let gradient = |psi: fn(f64) -> f64, zeta: f64| 1.0 - zeta * (psi(zeta + 1e-6) - psi(zeta - 1e-6)) / 2e-6;
        for (psi, exponent) in [(psi_momentum as fn(f64) -> f64, -0.25), (psi_heat, -0.5)] {
            assert!((gradient(psi, -0.5) - 9f64.powf(exponent)).abs() < 1e-6);
            assert!((gradient(psi, 0.02) - 1.1).abs() < 2e-3);
        }
    }

    #[test]
    fn without_wind_the_flux_grows_as_the_excess_to_the_power_of_three_halves() {
        // The gusts are in proportion to w*, so the stability does not depend on the excess.
        assert!((exchange(0.0, 8.0).exchange_rate / exchange(0.0, 2.0).exchange_rate - 2.0).abs() < 0.02);
    }
}
