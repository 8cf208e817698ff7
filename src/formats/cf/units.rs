//! The units and CF standard names in COSMO's NetCDF files. The units are mostly the model's own, and not those of
//! GRIB.

use crate::formats::catalogue::{FieldInfo, Statistic};

/// The standard names of amounts of water that are given as a liquid water equivalent (m).
const DEPTHS_OF_WATER: [(&str, &str); 3] = [
    ("W_SNOW", "lwe_thickness_of_surface_snow_amount"),
    ("W_I", "lwe_thickness_of_canopy_water_amount"),
    ("W_SO", "lwe_thickness_of_soil_moisture_content"),
];

/// A field's `units` and `standard_name` attributes.
pub struct CfUnits {
    pub unit: String,
    /// It may be empty.
    pub standard_name: &'static str,
    /// From the catalogue's unit to this one.
    pub factor: f64,
}

pub fn cf_units(field: &FieldInfo) -> CfUnits {
    let changed = |unit: &str, standard_name, factor| CfUnits { unit: unit.into(), standard_name, factor };
    match field.unit {
        // CF allows a latitude only in degrees.
        _ if matches!(field.name, "RLAT" | "RLON") => changed("radian", "", 1f64.to_radians()),
        // CF's `soil_type` takes strings, and not numbers.
        _ if field.name == "SOILTYP" => changed("1", "", 1.0),
        "hPa" => changed("Pa", field.standard_name, 100.0),
        "%" if !field.name.starts_with("RELHUM") => changed("1", field.standard_name, 0.01),
        "kg/m2" if field.scale == 1000.0 && field.statistic != Statistic::Sum => {
            let name = DEPTHS_OF_WATER.iter().find(|(name, _)| *name == field.name).map_or("", |(_, name)| name);
            changed("m", name, 0.001)
        }
        unit => changed(&with_powers(unit), field.standard_name, 1.0),
    }
}

/// The factor from the `unit` that a file states to the catalogue's. Any unit that is not named here is taken to be the
/// catalogue's.
pub fn factor_from(unit: &str, field: &FieldInfo) -> f64 {
    match (field.unit, unit) {
        ("degree", "radian" | "radians" | "rad") => 1f64.to_degrees(),
        ("hPa", "Pa") => 0.01,
        ("Pa", "hPa") | ("%", "1" | "-") => 100.0,
        ("1", "%") => 0.01,
        ("kg/m2", "m" | "m H2O") => 1000.0,
        _ => 1.0,
    }
}

/// The UDUNITS form: `kg/m2/s` becomes `kg m-2 s-1`.
fn with_powers(unit: &str) -> String {
    let mut parts = unit.split('/');
    let numerator = parts.next().filter(|&numerator| numerator != "1" || unit == "1").map(str::to_owned);
    let denominator =
        parts.map(|part| match part.split_at(part.find(|c: char| c.is_ascii_digit()).unwrap_or(part.len())) {
            (base, "") => format!("{base}-1"),
            (base, power) => format!("{base}-{power}"),
        });
    numerator.into_iter().chain(denominator).collect::<Vec<_>>().join(" ")
}
