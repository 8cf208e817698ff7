//! Greenhouse gas scenarios: the concentration of CO2, or of equivalent CO2, in a given year.
//!
//! The tables have the rounded values of the IPCC's third (SRES, appendix II) and fifth (RCP, annex II) reports.

use crate::calendar::Date;
use crate::config::radiation::{GreenhouseGases, Scenario};
use crate::field::Real;

/// ppm, without a scenario.
const CONSTANT_CO2: f64 = 360.0;
/// The radiative forcing of CO2 is `CO2_FORCING ln(C / C0)` (W/m2); Myhre et al. (1998).
const CO2_FORCING: f64 = 5.35;
/// The CH4 and N2O (ppb) that the gas optics were fitted with: those of 2014.
const FITTED_METHANE: f64 = 1831.5;
const FITTED_NITROUS_OXIDE: f64 = 327.0;

const PAST_YEARS: [f64; 8] = [1850.0, 1900.0, 1950.0, 1960.0, 1970.0, 1980.0, 1990.0, 2000.0];
/// Concentrations in `N` years.
struct Concentrations<const N: usize> {
    /// In ppm.
    co2: [u16; N],
    /// In ppb.
    methane: [u16; N],
    nitrous_oxide: [u16; N],
}

const PAST: Concentrations<8> = Concentrations {
    co2: [285, 296, 311, 316, 325, 338, 354, 369],
    methane: [791, 880, 1147, 1247, 1386, 1548, 1694, 1751],
    nitrous_oxide: [275, 280, 289, 292, 295, 301, 309, 316],
};

/// For 2010, 2020 and so on to 2100.
fn future(scenario: Scenario) -> Concentrations<10> {
    match scenario {
        Scenario::A1b => Concentrations {
            co2: [391, 420, 454, 491, 532, 572, 611, 649, 685, 717],
            methane: [1871, 2026, 2202, 2337, 2400, 2386, 2301, 2191, 2078, 1974],
            nitrous_oxide: [324, 331, 338, 344, 350, 356, 360, 365, 368, 372],
        },
        Scenario::B1 => Concentrations {
            co2: [388, 412, 437, 463, 488, 509, 525, 537, 545, 549],
            methane: [1827, 1891, 1927, 1919, 1881, 1836, 1797, 1741, 1663, 1574],
            nitrous_oxide: [324, 333, 341, 349, 357, 363, 368, 371, 374, 375],
        },
        Scenario::Rcp26 => Concentrations {
            co2: [389, 412, 431, 440, 443, 442, 437, 432, 426, 421],
            methane: [1773, 1731, 1600, 1527, 1452, 1365, 1311, 1285, 1268, 1254],
            nitrous_oxide: [323, 329, 334, 339, 342, 343, 344, 344, 344, 344],
        },
        Scenario::Rcp45 => Concentrations {
            co2: [389, 411, 435, 461, 487, 509, 524, 531, 534, 538],
            methane: [1767, 1801, 1830, 1842, 1833, 1801, 1745, 1672, 1614, 1576],
            nitrous_oxide: [323, 330, 337, 344, 351, 356, 361, 366, 369, 372],
        },
        Scenario::Rcp60 => Concentrations {
            co2: [389, 409, 429, 451, 478, 511, 550, 594, 636, 670],
            methane: [1769, 1786, 1796, 1841, 1895, 1939, 1962, 1940, 1819, 1649],
            nitrous_oxide: [323, 330, 337, 345, 355, 365, 376, 386, 397, 406],
        },
        Scenario::Rcp85 => Concentrations {
            co2: [389, 416, 449, 489, 541, 604, 677, 758, 845, 936],
            methane: [1779, 1924, 2132, 2399, 2740, 3076, 3322, 3490, 3639, 3751],
            nitrous_oxide: [323, 332, 342, 354, 367, 381, 394, 408, 421, 435],
        },
    }
}

/// The mole fraction of CO2 for the year of `date`. With all gases, it is the amount that gives their joint forcing.
pub fn carbon_dioxide(greenhouse: Option<GreenhouseGases>, date: Date) -> Real {
    let ppm = greenhouse.map_or(CONSTANT_CO2, |GreenhouseGases { scenario, all_gases, stable_from }| {
        let year = f64::from((date.parts()[0] as i32).min(stable_from.unwrap_or(i32::MAX)));
        let future = future(scenario);
        let co2 = interpolate(PAST.co2, future.co2, year);
        let methane = interpolate(PAST.methane, future.methane, year);
        let nitrous_oxide = interpolate(PAST.nitrous_oxide, future.nitrous_oxide, year);
        let others = other_forcing(methane, nitrous_oxide) - other_forcing(FITTED_METHANE, FITTED_NITROUS_OXIDE);
        if all_gases { co2 * (others / CO2_FORCING).exp() } else { co2 }
    });
    (1e-6 * ppm) as Real
}

/// Linear between the years of the tables, and constant beyond them.
fn interpolate(past: [u16; 8], future: [u16; 10], year: f64) -> f64 {
    let years = PAST_YEARS.into_iter().chain((1..).map(|decade| f64::from(2000 + 10 * decade)));
    let points = years.zip(past.into_iter().chain(future).map(f64::from));
    let changes = points.clone().zip(points.skip(1));
    let passed = changes.map(|((from, old), (to, new))| (new - old) * ((year - from) / (to - from)).clamp(0.0, 1.0));
    f64::from(past[0]) + passed.sum::<f64>()
}

/// The forcing (W/m2) by CH4 and N2O (ppb), but for a constant; Myhre et al. (1998).
fn other_forcing(methane: f64, nitrous_oxide: f64) -> f64 {
    let both = methane * nitrous_oxide;
    let overlap = 0.47 * (1.0 + 2.01e-5 * both.powf(0.75) + 5.31e-15 * methane * both.powf(1.52)).ln();
    0.036 * methane.sqrt() + 0.12 * nitrous_oxide.sqrt() - overlap
}
