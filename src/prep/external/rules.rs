//! Look-up tables and simple climatologies for what no map gives: land-use parameters by Köppen climate class, the
//! vegetation's annual cycle, ozone and temperature. Their numbers are model-labelled: round values that are typical of
//! each climate.

use std::f64::consts::TAU;

use crate::calendar::Date;

/// The ends of an annual cycle.
#[derive(Clone, Copy)]
pub struct Seasonal {
    pub winter: f64,
    pub summer: f64,
}

/// The land-use parameters of a climate.
#[derive(Clone, Copy)]
pub struct LandUse {
    pub plant_cover: Seasonal,
    /// The leaf area index.
    pub leaf_area: Seasonal,
    /// In m.
    pub root_depth: f64,
    /// The roughness length (m).
    pub roughness: f64,
    /// The fractions of the ground that they cover.
    pub evergreen_forest: f64,
    pub deciduous_forest: f64,
    pub soil_type: f64,
    /// The soil moisture index: 0 at the wilting point and 1 at field capacity.
    pub soil_moisture_index: f64,
}

/// For the number of a Köppen climate class.
pub fn land_use(climate: usize) -> LandUse {
    #[rustfmt::skip]
    let row = match climate {
        //                             plant cover  leaf area   root  rough-  forest       soil  wet-
        //                             win.  sum.   win. sum.   depth ness    ever. dec.   type  ness
        1 | 2 =>                       [0.95, 0.95,  5.0, 5.0,   1.0,  1.0,    0.8,  0.0,   6.0,  0.9],  // rain forest
        3 | 4 =>                       [0.6,  0.8,   1.5, 3.0,   1.0,  0.25,   0.1,  0.3,   5.0,  0.5],  // savanna
        5 | 6 =>                       [0.3,  0.55,  0.5, 1.5,   0.6,  0.08,   0.0,  0.05,  4.0,  0.25], // steppe
        7 | 8 =>                       [0.02, 0.08,  0.1, 0.3,   0.3,  0.03,   0.0,  0.0,   3.0, -0.1],  // desert
        12..=14 | 22 | 23 =>           [0.5,  0.7,   1.0, 2.5,   0.9,  0.25,   0.25, 0.05,  5.0,  0.35], // dry summers
        20 | 21 | 24 | 25 | 28 | 29 => [0.7,  0.8,   1.5, 2.5,   0.6,  0.8,    0.55, 0.15,  4.0,  0.8],  // boreal
        30 =>                          [0.0,  0.0,   0.0, 0.0,   0.0,  0.002,  0.0,  0.0,   1.0,  0.0],  // ice
        31 =>                          [0.2,  0.45,  0.3, 1.0,   0.2,  0.03,   0.0,  0.0,   4.0,  0.8],  // tundra
        _ =>                           [0.5,  0.85,  1.0, 3.5,   1.0,  0.35,   0.15, 0.25,  5.0,  0.7],  // temperate
    };
    let [cover_winter, cover_summer, lai_winter, lai_summer, rest @ ..] = row;
    let [root_depth, roughness, evergreen_forest, deciduous_forest, soil_type, soil_moisture_index] = rest;
    LandUse {
        plant_cover: Seasonal { winter: cover_winter, summer: cover_summer },
        leaf_area: Seasonal { winter: lai_winter, summer: lai_summer },
        root_depth,
        roughness,
        evergreen_forest,
        deciduous_forest,
        soil_type,
        soil_moisture_index,
    }
}

/// A cosine over the year: 1 on the day `peak` in the northern hemisphere, and half a year later in the southern.
fn season(date: Date, lat: f64, peak: f64) -> f64 {
    lat.signum() * (TAU * (f64::from(date.day_of_year()) - peak) / 365.0).cos()
}

/// The state of the vegetation: from 0 in winter to 1 in summer, and 1 all year within 15 degrees of the equator.
pub fn vegetation_factor(date: Date, lat: f64) -> f64 {
    let dormant = (0.5 - 0.8 * season(date, lat, 200.0)).clamp(0.0, 1.0);
    1.0 - dormant * (lat.abs() / 15.0 - 1.0).clamp(0.0, 1.0)
}

pub struct Ozone {
    /// The vertically integrated ozone, as a partial pressure (Pa).
    pub column: f64,
    /// The pressure (Pa) of the ozone maximum.
    pub peak_pressure: f64,
}

/// From 260 Dobson units at the equator to 420 at a pole in spring.
pub fn ozone(date: Date, lat: f64) -> Ozone {
    let polar = lat.to_radians().sin().powi(2);
    Ozone {
        column: 2.1e-4 * (260.0 + polar * (110.0 + 50.0 * season(date, lat, 80.0))),
        peak_pressure: 2200.0 + 5000.0 * polar,
    }
}

/// The annual mean temperature (K) at a `height` (m).
pub fn annual_temperature(lat: f64, height: f64) -> f64 {
    300.0 - 0.0075 * lat * lat - 5e-3 * height
}

/// The diurnal cycle over land: the air temperature minus its daily mean (K), with its maximum at 15 h local time.
pub fn diurnal_anomaly(date: Date, lon: f64) -> f64 {
    let [.., hour, minute, _] = date.parts().map(f64::from);
    5.0 * (TAU * (hour + minute / 60.0 + lon / 15.0 - 15.0) / 24.0).cos()
}
