//! The aerosol climatology of Tanre, Geleyn and Slingo (1984), and the vertical profiles of aerosol optical depth.

use super::spectrum::AEROSOLS;
use crate::field::{Field, Real};
use crate::grid::{Grid, wrap_longitude};
use crate::math::{exp, min};
use crate::thermo::SEA_LEVEL_PRESSURE;

/// The pressure's scale height over that of each species: 2 km, but 3 km for dust and 1 km for sea salt.
const SCALE_HEIGHT_RATIO: [Real; AEROSOLS] = [4.2, 2.8, 4.2, 4.2, 8.4];
/// Optical depths of the sulphate that the fixed climate has everywhere, spread evenly in pressure.
const TROPOSPHERIC_BACKGROUND: Real = 0.03;
const STRATOSPHERIC_BACKGROUND: Real = 0.045;
/// Pa.
const TROPOPAUSE: Real = 19_330.0;

/// The four types of Tanre, Geleyn and Slingo (1984) as mixtures of our species, at their greatest optical depth.
const MARITIME: [f64; AEROSOLS] = [0.005, 0.0, 0.0, 0.0, 0.045];
const RURAL: [f64; AEROSOLS] = [0.11, 0.03, 0.05, 0.01, 0.0];
const URBAN: [f64; AEROSOLS] = [0.055, 0.0, 0.015, 0.03, 0.0];
const DESERT: [f64; AEROSOLS] = [0.0, 0.6, 0.0, 0.0, 0.0];

/// A smooth source region, model-labelled.
struct Patch {
    /// The centre and the half widths (degrees).
    latitude: f64,
    longitude: f64,
    half_lat: f64,
    half_lon: f64,
    weight: f64,
}

const fn patch(latitude: f64, longitude: f64, half_lat: f64, half_lon: f64, weight: f64) -> Patch {
    Patch { latitude, longitude, half_lat, half_lon, weight }
}
const CONTINENTS: [Patch; 8] = [
    patch(50.0, 25.0, 15.0, 30.0, 1.0),
    patch(48.0, 90.0, 24.0, 48.0, 1.0),
    patch(22.0, 92.0, 13.0, 27.0, 1.0),
    patch(18.0, 20.0, 17.0, 38.0, 1.0),
    patch(-10.0, 25.0, 22.0, 16.0, 1.0),
    patch(46.0, -98.0, 22.0, 30.0, 1.0),
    patch(-14.0, -59.0, 24.0, 18.0, 1.0),
    patch(-25.0, 134.0, 11.0, 19.0, 1.0),
];
const CITIES: [Patch; 4] = [
    patch(50.0, 12.0, 9.0, 22.0, 1.0),
    patch(39.0, -82.0, 8.0, 14.0, 1.0),
    patch(33.0, 118.0, 11.0, 18.0, 1.0),
    patch(24.0, 80.0, 8.0, 11.0, 1.0),
];
const DESERTS: [Patch; 4] = [
    patch(20.0, 5.0, 12.0, 28.0, 1.0),
    patch(24.0, 50.0, 11.0, 17.0, 0.7),
    patch(41.0, 85.0, 7.0, 27.0, 0.4),
    patch(-25.0, 133.0, 7.0, 13.0, 0.2),
];

/// The optical depths at 550 nm of the constant climatology.
pub fn fixed_climate(grid: &Grid) -> [Field; AEROSOLS] {
    std::array::from_fn(|species| {
        Field::from_fn(grid.part.shape(1), |j, k, i| {
            let place = [grid.latitude[[j, k, i]], grid.longitude[[j, k, i]]];
            let [land, city, desert] = [&CONTINENTS[..], &CITIES, &DESERTS].map(|patches| presence(patches, place));
            let types = [(MARITIME, 1.0 - land), (RURAL, land * (1.0 - desert)), (URBAN, city), (DESERT, desert)];
            types.iter().map(|(mixture, weight)| weight * mixture[species]).sum::<f64>() as Real
        })
    })
}

/// From 0 far from all `patches` to 1 within one of full weight.
fn presence(patches: &[Patch], [latitude, longitude]: [f64; 2]) -> f64 {
    let absence = |&Patch { latitude: centre_lat, longitude: centre_lon, half_lat, half_lon, weight }: &Patch| {
        let distance = ((latitude - centre_lat) / half_lat).hypot(wrap_longitude(longitude - centre_lon) / half_lon);
        1.0 - weight * (-distance.powi(4)).exp2()
    };
    1.0 - patches.iter().map(absence).product::<f64>()
}

/// The fraction of a `species`' optical depth above the level with `log_sigma = ln(p / p_surface)`.
#[inline(always)]
pub fn fraction_above(species: usize, log_sigma: Real) -> Real {
    exp(SCALE_HEIGHT_RATIO[species] * log_sigma)
}

/// The optical depth of the fixed climate's background above the pressure `p` (Pa).
#[inline(always)]
pub fn background_above(p: Real) -> Real {
    TROPOSPHERIC_BACKGROUND * p * (1.0 / SEA_LEVEL_PRESSURE)
        + STRATOSPHERIC_BACKGROUND * min(p * (1.0 / TROPOPAUSE), 1.0)
}
