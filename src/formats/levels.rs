//! Level types: the level of a record, its GRIB1 and GRIB2 codes, and the levels that a field of the catalogue has.

use serde::{Deserialize, Serialize};

use crate::grid::GroundLayers;

/// The catalogue's names for the common single levels, with their codes as `GRIB1 / GRIB2`.
const NAMED: [(&str, &str); 7] = [
    ("surface", "1 / 1"),
    ("top", "8 / 8"),
    ("sea level", "102 / 101"),
    ("cloud base", "2 / 2, 101"),
    ("cloud top", "3 / 3, 101"),
    ("0 C level", "4 / 4, 101"),
    ("soil top", "111 / 1"),
];

/// Where a record lies. Numbers count from 0 at the top.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[allow(clippy::enum_variant_names)] // "Half level" is one term.
pub enum Level {
    /// A main (full) model level.
    Layer(usize),
    HalfLevel(usize),
    /// In Pa.
    Pressure(f64),
    /// In m above sea level.
    Altitude(f64),
    /// In m below the surface.
    Depth(f64),
    /// Between two such depths.
    SoilLayer([f64; 2]),
    Snow(usize),
    Single(SingleLevel),
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(clippy::enum_variant_names)] // "Half level" is one term.
pub enum Levels {
    Layers,
    HalfLevels,
    /// The surface, and then the centres of the soil's layers.
    Soil,
    SoilLayers,
    SnowLayers,
    /// Directions of the compass, numbered as layers or as half levels.
    Sectors,
    Single(SingleLevel),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SingleLevel {
    pub grib1: Grib1Level,
    /// The first and the second fixed surface.
    pub grib2: [FixedSurface; 2],
}

/// Octets 10 to 12 of GRIB1's product definition section.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grib1Level {
    /// The indicator of type of level.
    pub kind: u8,
    /// One number, or for a layer its top and its bottom in an octet each.
    pub value: u16,
}

impl Grib1Level {
    pub const fn new(kind: u8, value: u16) -> Self {
        Self { kind, value }
    }

    /// The metres, if it is a height above the ground.
    pub fn height_above_ground(self) -> Option<u16> {
        (self.kind == 105).then_some(self.value)
    }
}

/// A fixed surface of GRIB2; code table 4.5.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FixedSurface {
    pub kind: u8,
    /// In SI units.
    pub value: Option<f64>,
}

impl FixedSurface {
    pub const NONE: Self = Self { kind: 255, value: None };

    /// Whether a file's surface is this one of the catalogue, which need not state a value.
    pub fn fits(self, found: Self) -> bool {
        self.kind == found.kind && self.value.is_none_or(|value| (value - found.value.unwrap_or(0.0)).abs() < 1e-6)
    }
}

impl Level {
    /// Level `k` of a field. One below the last layer of the soil is infinitely deep.
    pub fn of(levels: Levels, k: usize, ground: &GroundLayers) -> Self {
        let depth = |depths: &[f64], k: usize| depths.get(k).copied().unwrap_or(f64::INFINITY);
        match levels {
            Levels::Layers | Levels::Sectors => Self::Layer(k),
            Levels::HalfLevels => Self::HalfLevel(k),
            Levels::Soil => Self::Depth(k.checked_sub(1).map_or(0.0, |k| depth(&ground.soil_centres, k))),
            Levels::SoilLayers => Self::SoilLayer([k, k + 1].map(|k| depth(&ground.soil_half_levels(), k))),
            Levels::SnowLayers => Self::Snow(k),
            Levels::Single(single) => Self::Single(single),
        }
    }

    /// Its number counted from 1, its pressure, its height or the depth of its centre; 0 for a single level.
    pub fn coordinate(self) -> f64 {
        match self {
            Self::Layer(k) | Self::HalfLevel(k) | Self::Snow(k) => k as f64 + 1.0,
            Self::Pressure(value) | Self::Altitude(value) | Self::Depth(value) => value,
            Self::SoilLayer([top, bottom]) => 0.5 * (top + bottom),
            Self::Single(_) => 0.0,
        }
    }

    /// The depth of a level in the soil as GRIB1 has it. Halves round up, whatever their last bit.
    pub fn centimetres(self) -> Option<f64> {
        matches!(self, Self::Depth(_) | Self::SoilLayer(_)).then(|| (100.0 * self.coordinate() + 1e-3).round())
    }

    /// Whether it is the same level, as far as every format can tell.
    pub fn is(self, other: Self) -> bool {
        self == other || self.centimetres().is_some_and(|depth| Some(depth) == other.centimetres())
    }
}

impl Levels {
    /// `level` as one of a field with several levels, if the field can have it.
    pub(super) fn adopt(self, level: Level) -> Option<Level> {
        match (self, level) {
            (Self::Sectors, Level::Layer(k) | Level::HalfLevel(k)) => Some(Level::Layer(k)),
            (Self::Layers, Level::Layer(_))
            | (Self::HalfLevels, Level::HalfLevel(_))
            | (Self::Layers | Self::HalfLevels, Level::Pressure(_) | Level::Altitude(_))
            | (Self::Soil | Self::SoilLayers, Level::Depth(_) | Level::SoilLayer(_))
            | (Self::SnowLayers, Level::Snow(_)) => Some(level),
            _ => None,
        }
    }

    /// Whether they are the model's levels in the air.
    pub fn are_aloft(self) -> bool {
        matches!(self, Self::Layers | Self::HalfLevels)
    }

    /// Parses a cell of the catalogue, whose header explains the notation.
    pub fn parse(cell: &str) -> Option<Self> {
        Some(match cell {
            "layers" => Self::Layers,
            "half levels" => Self::HalfLevels,
            "soil" => Self::Soil,
            "soil layers" => Self::SoilLayers,
            "snow layers" => Self::SnowLayers,
            "sectors" => Self::Sectors,
            _ => Self::Single(match (NAMED.iter().find(|(name, _)| *name == cell), cell.strip_suffix(" m")) {
                (Some((_, codes)), _) => SingleLevel::parse(codes)?,
                (_, Some(metres)) => SingleLevel::parse(&format!("105 {metres} / 103 {metres}"))?,
                _ => SingleLevel::parse(cell)?,
            }),
        })
    }

    /// The number of levels in a model with `layers` layers of air.
    pub fn count(self, layers: usize, ground: &GroundLayers) -> usize {
        match self {
            Self::Layers => layers,
            Self::HalfLevels => layers + 1,
            Self::Soil => ground.soil_centres.len() + 1,
            Self::SoilLayers => ground.soil_centres.len(),
            Self::SnowLayers => ground.snow_layers,
            Self::Sectors | Self::Single(_) => 1,
        }
    }
}

impl SingleLevel {
    pub const GROUND: Self =
        Self { grib1: Grib1Level::new(1, 0), grib2: [FixedSurface { kind: 1, value: None }, FixedSurface::NONE] };

    pub fn above_ground(metres: f64) -> Self {
        Self {
            grib1: Grib1Level::new(105, metres.round() as u16),
            grib2: [FixedSurface { kind: 103, value: Some(metres) }, FixedSurface::NONE],
        }
    }

    /// For a field that the catalogue lacks. GRIB2's fixed surface is missing where we know no equivalent.
    pub fn from_grib1(grib1 @ Grib1Level { kind, value }: Grib1Level) -> Self {
        let depth = |centimetres: u16| FixedSurface { kind: 106, value: Some(0.01 * f64::from(centimetres)) };
        let plain = |kind| [FixedSurface { kind, value: None }, FixedSurface::NONE];
        let grib2 = match kind {
            1..=9 => plain(kind),
            102 => plain(101),
            105 => return Self::above_ground(value.into()),
            112 => [depth(value >> 8), depth(value & 255)],
            200 => plain(10),
            _ => [FixedSurface::NONE; 2],
        };
        Self { grib1, grib2 }
    }

    /// The reverse. GRIB1's level type is 255 where we know no equivalent.
    pub fn from_grib2(grib2: [FixedSurface; 2]) -> Self {
        let [first, second] = grib2.map(|surface| surface.value.unwrap_or(0.0));
        let (kind, value) = match grib2[0].kind {
            kind @ 1..=9 => (kind, 0),
            10 => (200, 0),
            101 => (102, 0),
            103 => (105, first.round() as u16),
            106 if second <= 2.55 => (112, (256.0 * (100.0 * first).round() + (100.0 * second).round()) as u16),
            _ => (255, 0),
        };
        Self { grib1: Grib1Level { kind, value }, grib2 }
    }

    fn parse(codes: &str) -> Option<Self> {
        let numbers = |text: &str| text.split_whitespace().map(|word| word.parse().ok()).collect::<Option<Vec<f64>>>();
        let surface = |text: &str| match numbers(text)?[..] {
            [kind] => Some(FixedSurface { kind: kind as u8, value: None }),
            [kind, value] => Some(FixedSurface { kind: kind as u8, value: Some(value) }),
            _ => None,
        };
        let (grib1, grib2) = codes.split_once('/')?;
        let (kind, value) = match numbers(grib1)?[..] {
            [kind] => (kind, 0.0),
            [kind, value] => (kind, value),
            [kind, top, bottom] => (kind, 256.0 * top + bottom),
            _ => return None,
        };
        let grib2 = match grib2.split_once(',') {
            Some((first, second)) => [surface(first)?, surface(second)?],
            None => [surface(grib2)?, FixedSurface::NONE],
        };
        Some(Self { grib1: Grib1Level::new(kind as u8, value as u16), grib2 })
    }
}
