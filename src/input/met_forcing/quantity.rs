//! The quantities that a forcing file can hold, with their units and plausible ranges.

use std::ops::RangeInclusive;

use crate::thermo::exact::ZERO_CELSIUS;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ForcingQuantity {
    Temperature,
    SpecificHumidity,
    VapourPressure,
    DewPoint,
    RelativeHumidity,
    VapourPressureDeficit,
    Pressure,
    Wind,
    Shortwave,
    PhotonFlux,
    Longwave,
    CloudCover,
    Precipitation,
    Snowfall,
}

/// The SI value is `factor * number + offset`; that of an amount is then divided by the length of a record.
#[derive(Clone, Copy, Debug)]
pub struct Unit {
    pub name: &'static str,
    pub factor: f64,
    pub offset: f64,
    pub is_amount: bool,
}

const fn unit(name: &'static str, factor: f64) -> Unit {
    Unit { name, factor, offset: 0.0, is_amount: false }
}

const TEMPERATURES: &[Unit] = &[unit("K", 1.0), Unit { offset: ZERO_CELSIUS, ..unit("degC", 1.0) }];
const PRESSURES: &[Unit] = &[unit("Pa", 1.0), unit("hPa", 100.0), unit("kPa", 1e3)];
const FRACTIONS: &[Unit] = &[unit("%", 0.01), unit("1", 1.0)];
const CLOUD_AMOUNTS: &[Unit] = &[FRACTIONS[0], FRACTIONS[1], unit("okta", 0.125)];
const MASS_FRACTIONS: &[Unit] = &[unit("kg/kg", 1.0), unit("g/kg", 1e-3)];
const SPEEDS: &[Unit] = &[unit("m/s", 1.0), unit("km/h", 1.0 / 3.6), unit("kn", 1852.0 / 3600.0)];
const PHOTON_FLUXES: &[Unit] = &[unit("umol/m2/s", 1.0)];
const FLUXES: &[Unit] = &[unit("W/m2", 1.0)];
const RATES: &[Unit] = &[
    unit("kg/m2/s", 1.0),
    unit("mm/h", 1.0 / 3600.0),
    unit("mm/day", 1.0 / 86_400.0),
    Unit { is_amount: true, ..unit("mm", 1.0) },
];

struct QuantityDefinition {
    quantity: ForcingQuantity,
    /// The heading in foehn's own layout.
    name: &'static str,
    units: &'static [Unit],
    /// The values, in SI units, that an instrument can give.
    bounds: RangeInclusive<f64>,
}

const fn define(
    quantity: ForcingQuantity,
    name: &'static str,
    units: &'static [Unit],
    bounds: RangeInclusive<f64>,
) -> QuantityDefinition {
    QuantityDefinition { quantity, name, units, bounds }
}

/// In the order of [`ForcingQuantity`].
static DEFINITIONS: [QuantityDefinition; 14] = [
    define(ForcingQuantity::Temperature, "temperature", TEMPERATURES, 180.0..=335.0),
    define(ForcingQuantity::SpecificHumidity, "specific_humidity", MASS_FRACTIONS, 0.0..=0.05),
    define(ForcingQuantity::VapourPressure, "vapour_pressure", PRESSURES, 0.0..=8e3),
    define(ForcingQuantity::DewPoint, "dew_point", TEMPERATURES, 170.0..=315.0),
    define(ForcingQuantity::RelativeHumidity, "relative_humidity", FRACTIONS, 0.0..=1.15),
    define(ForcingQuantity::VapourPressureDeficit, "vapour_deficit", PRESSURES, -200.0..=2e4),
    define(ForcingQuantity::Pressure, "pressure", PRESSURES, 3e4..=1.1e5),
    define(ForcingQuantity::Wind, "wind", SPEEDS, 0.0..=100.0),
    define(ForcingQuantity::Shortwave, "solar_down", FLUXES, -30.0..=1600.0),
    define(ForcingQuantity::PhotonFlux, "ppfd", PHOTON_FLUXES, -60.0..=3500.0),
    define(ForcingQuantity::Longwave, "thermal_down", FLUXES, 40.0..=700.0),
    define(ForcingQuantity::CloudCover, "cloud_cover", CLOUD_AMOUNTS, 0.0..=1.0),
    define(ForcingQuantity::Precipitation, "precipitation", RATES, 0.0..=0.2),
    define(ForcingQuantity::Snowfall, "snowfall", RATES, 0.0..=0.2),
];

impl ForcingQuantity {
    pub fn named(name: &str) -> Option<Self> {
        DEFINITIONS.iter().find(|row| row.name.eq_ignore_ascii_case(name)).map(|row| row.quantity)
    }

    pub fn name(self) -> &'static str {
        DEFINITIONS[self as usize].name
    }

    pub fn bounds(self) -> RangeInclusive<f64> {
        DEFINITIONS[self as usize].bounds.clone()
    }

    pub fn unit(self, name: &str) -> Result<Unit, String> {
        let plain = name.trim().replace('°', "deg").replace('²', "2").replace(['µ', 'μ'], "u");
        let units = DEFINITIONS[self as usize].units;
        units.iter().copied().find(|unit| unit.name.eq_ignore_ascii_case(&plain)).ok_or_else(|| {
            let names: Vec<_> = units.iter().map(|unit| format!("[{}]", unit.name)).collect();
            format!("{} needs one of the units {} after its name", self.name(), names.join(", "))
        })
    }
}
