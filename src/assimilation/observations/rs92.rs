//! The bias correction of the relative humidity from Vaisala RS92 radiosondes, for the sensor's calibration and for
//! solar radiation; Miloshevich et al. (2009), with the attenuation by clouds of eqs. 3.19 to 3.21.

use crate::config::observations::Rs92Correction;
use crate::field::{Real, wide};
use crate::thermo::exact::GRAVITY;
use crate::thermo::{saturation_pressure, saturation_pressure_ice};

/// The RS92's numbers in WMO common code table C-2.
pub const TYPES: [u16; 6] = [79, 80, 81, 113, 114, 152];

/// The mean relative bias (%) at one measured humidity; table 1 of the paper.
#[derive(Clone, Copy)]
struct Fit {
    /// The measured relative humidity (%).
    percent: f64,
    /// Of a polynomial in the pressure (hPa), from the constant up.
    coefficients: &'static [f64],
}

const fn fit(percent: f64, coefficients: &'static [f64]) -> Fit {
    Fit { percent, coefficients }
}

#[rustfmt::skip]
const NIGHT: [Fit; 7] = [
    fit(4.0, &[-1.2053e1, -1.3963e-1, 5.0608e-4, 8.7142e-8, -1.1580e-9, 9.6029e-13, -2.2738e-16]),
    fit(6.0, &[-1.9292e1, -5.3081e-2, 1.1776e-5, 1.5888e-6, -3.7721e-9, 3.2351e-12, -9.7876e-16]),
    fit(8.5, &[-1.4220e1, -1.5629e-1, 7.3102e-4, -5.7830e-7, -6.9512e-10, 1.1583e-12, -4.3573e-16]),
    fit(12.0, &[-8.6609, -2.3153e-1, 1.1601e-3, -1.6559e-6, 4.7114e-10, 6.4842e-13, -3.7600e-16]),
    fit(20.0, &[-1.2075e1, -9.0493e-2, 4.5730e-4, -4.4334e-7, -2.5251e-10, 5.6512e-13, -2.1830e-16]),
    fit(30.0, &[-8.4463, -6.7739e-2, 2.1850e-4, 2.4128e-7, -1.1680e-9, 1.1593e-12, -3.6948e-16]),
    fit(42.0, &[-7.5226, -9.4287e-2, 5.6012e-4, -1.0285e-6, 8.1621e-10, -2.4513e-13, 3.3189e-18]),
];
/// Under a clear sky, at a solar elevation of 66 degrees.
#[rustfmt::skip]
const DAY: [Fit; 4] = [
    fit(5.0, &[-6.0069e1, 1.3320e-1, 1.8078e-4, -6.6256e-7, 6.1467e-10, -1.9661e-13]),
    fit(11.0, &[-6.6681e1, 1.4741e-1, 1.6426e-5, -1.4146e-7, 8.9222e-12, 4.0390e-14]),
    fit(22.0, &[-6.7112e1, 1.1009e-1, 3.7366e-4, -1.2284e-6, 1.2520e-9, -4.3857e-13]),
    fit(34.0, &[-6.6938e1, 1.1812e-1, 2.8349e-4, -1.0166e-6, 1.0377e-9, -3.5797e-13]),
];
/// The solar radiation error as a fraction of that at 66 degrees: a polynomial in the solar elevation (degrees); figure
/// 10 of the paper.
const SOLAR_FRACTION: [f64; 4] = [-1.6061e-3, 3.7746e-2, -4.7402e-4, 2.0018e-6];

/// One level of a sounding: the pressure (Pa), the temperature (K) and the relative humidity over water (1).
#[derive(Clone, Copy)]
pub struct SoundingLevel {
    pub p: f64,
    pub t: f64,
    pub humidity: f64,
}

/// The correction factors on the humidities of a `profile`, from the top down, at the solar elevation `solar_elevation`
/// (degrees). The solar error is attenuated by `exp(-W / 60 g/m²)`, with the condensate path W above the level.
pub fn factors(
    profile: &[SoundingLevel],
    solar_elevation: f64,
    correction: Rs92Correction,
) -> impl Iterator<Item = f64> {
    let clear_sky_fraction = polynomial(&SOLAR_FRACTION, solar_elevation).max(0.0)
        * (45.0 - 0.5 * solar_elevation).to_radians().cos().powi(2);
    let mut condensate_path = 0.0;
    profile.iter().enumerate().map(move |(n, &sample)| {
        let above = profile[n.saturating_sub(1)];
        condensate_path += 0.5 * (condensate(above) + condensate(sample)) * (sample.p - above.p) / GRAVITY;
        let (percent, hpa) = (100.0 * sample.humidity, (0.01 * sample.p).clamp(100.0, 1000.0));
        let solar_error = bias(&DAY, percent, hpa) - bias(&NIGHT, percent.max(DAY[0].percent), hpa);
        let calibration =
            if correction == Rs92Correction::SolarAndCalibration { bias(&NIGHT, percent.max(12.0), hpa) } else { 0.0 };
        100.0 / (100.0 + calibration + clear_sky_fraction * (-condensate_path / 60.0).exp() * solar_error)
    })
}

fn polynomial(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().rfold(0.0, |sum, coefficient| sum * x + coefficient)
}

/// The relative bias (%): linear in the humidity between the `fits`, and constant beyond them.
fn bias(fits: &[Fit], percent: f64, hpa: f64) -> f64 {
    let next = fits.partition_point(|fit| fit.percent < percent).clamp(1, fits.len() - 1);
    let [(low, drier), (high, moister)] =
        [fits[next - 1], fits[next]].map(|fit| (fit.percent, polynomial(fit.coefficients, hpa)));
    drier + ((percent - low) / (high - low)).clamp(0.0, 1.0) * (moister - drier)
}

/// The cloud water and ice (g/kg) that are assumed at a level; zero unless it is saturated.
fn condensate(SoundingLevel { p, t, humidity }: SoundingLevel) -> f64 {
    let liquid = ((t - 250.16) / 23.0).clamp(0.0, 1.0).powi(2);
    let over_ice = wide(saturation_pressure_ice(t as Real) / saturation_pressure(t as Real));
    let is_cloudy = humidity >= liquid + (1.0 - liquid) * over_ice;
    let ice = 0.01 + 0.09 * ((p - 3e4) / 4e4).clamp(0.0, 1.0);
    if is_cloudy { 0.1 * liquid + (1.0 - liquid) * ice } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Rs92Correction::{Solar, SolarAndCalibration};

    fn factor(hpa: f64, humidity: f64, solar_elevation: f64, correction: Rs92Correction) -> f64 {
        factors(&[SoundingLevel { p: 100.0 * hpa, t: 280.0, humidity }], solar_elevation, correction).sum()
    }

    /// Each fit is a small difference of large terms, so a wrong digit would set it apart from its neighbours.
    #[test]
    fn neighbouring_fits_agree_and_the_reference_sun_has_the_whole_error() {
        for (pair, hpa) in
            NIGHT.windows(2).chain(DAY.windows(2)).flat_map(|pair| (1..=10).map(move |n| (pair, 100 * n)))
        {
            assert!(
                (polynomial(pair[0].coefficients, hpa.into()) - polynomial(pair[1].coefficients, hpa.into())).abs()
                    < 8.0,
                "{hpa}"
            );
        }
        assert!((polynomial(&SOLAR_FRACTION, 66.0) - 1.0).abs() < 1e-3);
    }

    /// By night the sonde is some per cent too moist below, and up to a fifth too dry aloft; by day, up to a half.
    #[test]
    fn the_bias_is_what_the_paper_describes() {
        assert!((0.94..0.97).contains(&factor(850.0, 0.6, -10.0, SolarAndCalibration)));
        assert!((1.2..1.3).contains(&factor(200.0, 0.1, -10.0, SolarAndCalibration)));
        assert!((1.9..2.2).contains(&factor(100.0, 0.2, 66.0, SolarAndCalibration)));
        assert!(
            factor(300.0, 0.3, -10.0, Solar) == 1.0
                && factor(300.0, 0.3, 20.0, Solar) < factor(300.0, 0.3, 60.0, Solar)
        );
    }

    #[test]
    fn sixty_grams_of_cloud_on_a_square_metre_dim_the_sun_by_e() {
        let error = |cloud| {
            let depth = 600.0 * GRAVITY;
            let profile = [(7e4, cloud), (7e4 + depth, cloud), (7e4 + depth, 0.5)];
            1.0 / factors(&profile.map(|(p, humidity)| SoundingLevel { p, t: 280.0, humidity }), 50.0, Solar)
                .last()
                .unwrap()
                - 1.0
        };
        assert!((error(1.0) / error(0.5) - (-1.0_f64).exp()).abs() < 1e-9);
    }
}
