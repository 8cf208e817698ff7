//! How much aerosol there is, and how high.

use super::spectrum::AEROSOLS;
use crate::field::{Field, Real};
use crate::grid::{Grid, wrap_longitude};
use crate::math::{exp, min};
use crate::thermo::SEA_LEVEL_PRESSURE;

/// The pressure's scale height over that of each species: 2 km, but 3 km for dust and 1 km for sea salt.
const STEEPNESS: [Real; AEROSOLS] = [4.2, 2.8, 4.2, 4.2, 8.4];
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

/// Smooth patches, model-labelled: latitude and longitude of the centre, the two half widths (degrees), and a weight.
type Patch = [f64; 5];
const CONTINENTS: [Patch; 8] = [
    [50.0, 25.0, 15.0, 30.0, 1.0],
    [48.0, 90.0, 24.0, 48.0, 1.0],
    [22.0, 92.0, 13.0, 27.0, 1.0],
    [18.0, 20.0, 17.0, 38.0, 1.0],
    [-10.0, 25.0, 22.0, 16.0, 1.0],
    [46.0, -98.0, 22.0, 30.0, 1.0],
    [-14.0, -59.0, 24.0, 18.0, 1.0],
    [-25.0, 134.0, 11.0, 19.0, 1.0],
];
const CITIES: [Patch; 4] = [
    [50.0, 12.0, 9.0, 22.0, 1.0],
    [39.0, -82.0, 8.0, 14.0, 1.0],
    [33.0, 118.0, 11.0, 18.0, 1.0],
    [24.0, 80.0, 8.0, 11.0, 1.0],
];
const DESERTS: [Patch; 4] = [
    [20.0, 5.0, 12.0, 28.0, 1.0],
    [24.0, 50.0, 11.0, 17.0, 0.7],
    [41.0, 85.0, 7.0, 27.0, 0.4],
    [-25.0, 133.0, 7.0, 13.0, 0.2],
];

/// The optical depths at 550 nm of a climate that never changes.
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
    let absence = |&[centre_lat, centre_lon, half_lat, half_lon, weight]: &Patch| {
        let distance = ((latitude - centre_lat) / half_lat).hypot(wrap_longitude(longitude - centre_lon) / half_lon);
        1.0 - weight * (-distance.powi(4)).exp2()
    };
    1.0 - patches.iter().map(absence).product::<f64>()
}

/// The share of a `species` above the level where the pressure over the surface pressure has the logarithm `log_sigma`.
#[inline(always)]
pub fn share_above(species: usize, log_sigma: Real) -> Real {
    exp(STEEPNESS[species] * log_sigma)
}

/// The optical depth of the fixed climate's background above the pressure `p` (Pa).
#[inline(always)]
pub fn background_above(p: Real) -> Real {
    TROPOSPHERIC_BACKGROUND * p * (1.0 / SEA_LEVEL_PRESSURE)
        + STRATOSPHERIC_BACKGROUND * min(p * (1.0 / TROPOPAUSE), 1.0)
}
