//! The amount of CO2 in a year of a scenario.
//!
//! The tables have the rounded values of the IPCC's third (SRES, appendix II) and fifth (RCP, annex II) reports.

use crate::calendar::Date;
use crate::config::radiation::{Greenhouse, Scenario};
use crate::field::Real;

/// ppm, without a scenario.
const CONSTANT_CO2: f64 = 360.0;
/// The forcing (W/m2) for each unit of the logarithm of CO2; Myhre et al. (1998).
const CO2_FORCING: f64 = 5.35;
/// The CH4 and N2O (ppb) that the gas optics were fitted with: those of 2014.
const FITTED_METHANE: f64 = 1831.5;
const FITTED_NITROUS_OXIDE: f64 = 327.0;

const PAST_YEARS: [f64; 8] = [1850.0, 1900.0, 1950.0, 1960.0, 1970.0, 1980.0, 1990.0, 2000.0];
/// CO2 (ppm), CH4 and N2O (ppb).
const PAST: [[u16; 8]; 3] = [
    [285, 296, 311, 316, 325, 338, 354, 369],
    [791, 880, 1147, 1247, 1386, 1548, 1694, 1751],
    [275, 280, 289, 292, 295, 301, 309, 316],
];

/// The same for 2010, 2020 and on to 2100.
fn future(scenario: Scenario) -> [[u16; 10]; 3] {
    match scenario {
        Scenario::A1b => [
            [391, 420, 454, 491, 532, 572, 611, 649, 685, 717],
            [1871, 2026, 2202, 2337, 2400, 2386, 2301, 2191, 2078, 1974],
            [324, 331, 338, 344, 350, 356, 360, 365, 368, 372],
        ],
        Scenario::B1 => [
            [388, 412, 437, 463, 488, 509, 525, 537, 545, 549],
            [1827, 1891, 1927, 1919, 1881, 1836, 1797, 1741, 1663, 1574],
            [324, 333, 341, 349, 357, 363, 368, 371, 374, 375],
        ],
        Scenario::Rcp26 => [
            [389, 412, 431, 440, 443, 442, 437, 432, 426, 421],
            [1773, 1731, 1600, 1527, 1452, 1365, 1311, 1285, 1268, 1254],
            [323, 329, 334, 339, 342, 343, 344, 344, 344, 344],
        ],
        Scenario::Rcp45 => [
            [389, 411, 435, 461, 487, 509, 524, 531, 534, 538],
            [1767, 1801, 1830, 1842, 1833, 1801, 1745, 1672, 1614, 1576],
            [323, 330, 337, 344, 351, 356, 361, 366, 369, 372],
        ],
        Scenario::Rcp60 => [
            [389, 409, 429, 451, 478, 511, 550, 594, 636, 670],
            [1769, 1786, 1796, 1841, 1895, 1939, 1962, 1940, 1819, 1649],
            [323, 330, 337, 345, 355, 365, 376, 386, 397, 406],
        ],
        Scenario::Rcp85 => [
            [389, 416, 449, 489, 541, 604, 677, 758, 845, 936],
            [1779, 1924, 2132, 2399, 2740, 3076, 3322, 3490, 3639, 3751],
            [323, 332, 342, 354, 367, 381, 394, 408, 421, 435],
        ],
    }
}

/// The mole fraction of CO2 for the year of `date`. With all gases, it is the amount that gives their joint forcing.
pub fn carbon_dioxide(greenhouse: Option<Greenhouse>, date: Date) -> Real {
    let ppm = greenhouse.map_or(CONSTANT_CO2, |Greenhouse { scenario, all_gases, stable_from }| {
        let year = f64::from((date.parts()[0] as i32).min(stable_from.unwrap_or(i32::MAX)));
        let [co2, methane, nitrous_oxide] = [0, 1, 2].map(|gas| amount(scenario, gas, year));
        let others = other_forcing(methane, nitrous_oxide) - other_forcing(FITTED_METHANE, FITTED_NITROUS_OXIDE);
        if all_gases { co2 * (others / CO2_FORCING).exp() } else { co2 }
    });
    (1e-6 * ppm) as Real
}

/// Linear between the years of the tables, and constant beyond them.
fn amount(scenario: Scenario, gas: usize, year: f64) -> f64 {
    let years = PAST_YEARS.into_iter().chain((1..).map(|decade| f64::from(2000 + 10 * decade)));
    let points = years.zip(PAST[gas].into_iter().chain(future(scenario)[gas]).map(f64::from));
    let changes = points.clone().zip(points.skip(1));
    let passed = changes.map(|((from, old), (to, new))| (new - old) * ((year - from) / (to - from)).clamp(0.0, 1.0));
    f64::from(PAST[gas][0]) + passed.sum::<f64>()
}

/// The forcing (W/m2) by CH4 and N2O (ppb), but for a constant; Myhre et al. (1998).
fn other_forcing(methane: f64, nitrous_oxide: f64) -> f64 {
    let both = methane * nitrous_oxide;
    let overlap = 0.47 * (1.0 + 2.01e-5 * both.powf(0.75) + 5.31e-15 * methane * both.powf(1.52)).ln();
    0.036 * methane.sqrt() + 0.12 * nitrous_oxide.sqrt() - overlap
}
