//! The identification of a driving model's records (IFS, GFS, ICON, COSMO, CMIP and others) by their GRIB codes or
//! NetCDF names, under COSMO's name where there is one. Also their plausible ranges.

use std::ops::RangeInclusive;

use crate::field::wide;
use crate::formats::catalogue::Statistic;
use crate::formats::{Description, Grib1Code, Level, Parameter};
use crate::thermo::WATER_DENSITY;
use crate::thermo::exact::{GRAVITY, P_STANDARD};

/// How a quantity is recognised. The units are SI, except for `RELHUM` (%) and water in soil, snow and on leaves
/// (kg/m²).
struct Aliases {
    name: &'static str,
    /// From the record's unit to ours.
    factor: f64,
    /// What records call it: a name of the catalogue or of NetCDF, or GRIB's codes, with `@` and the type of level
    /// unless that is the ground.
    keys: &'static str,
}

const fn alias(name: &'static str, factor: f64, keys: &'static str) -> Aliases {
    Aliases { name, factor, keys }
}

const UPPER_AIR: [Aliases; 16] = [
    alias("T", 1.0, "T 0_0_0 2_11 128_130 t ta"),
    alias("U", 1.0, "U 0_2_2 2_33 128_131 u ua"),
    alias("V", 1.0, "V 0_2_3 2_34 128_132 v va"),
    alias("W", 1.0, "W"),
    alias("QV", 1.0, "QV 0_1_0 2_51 128_133 q hus"),
    alias("RELHUM", 1.0, "RELHUM 0_1_1 2_52 128_157 r hur"),
    alias("QC", 1.0, "QC 0_1_22 0_1_83 2_153 128_246 clwc"),
    alias("QI", 1.0, "QI 0_1_23 0_1_82 0_1_84 128_247 ciwc"),
    alias("QR", 1.0, "QR 0_1_24 0_1_85 128_75 crwc"),
    alias("QS", 1.0, "QS 0_1_25 0_1_86 128_76 cswc"),
    alias("QG", 1.0, "QG 0_1_32"),
    alias("P", 1.0, "P"),
    alias("PP", 100.0, "PP"),
    alias("LNPS", 1.0, "0_3_25 128_152 lnsp"),
    alias("HEIGHT", 1.0, "HHL 0_3_5 2_7 128_156 gh zg"),
    alias("HEIGHT", 1.0 / GRAVITY, "FI 0_3_4 2_6 128_129 z"),
];

const SINGLE_LEVEL: [Aliases; 25] = [
    alias("HSURF", 1.0, "HSURF 0_3_5 2_7 orog"),
    alias("HSURF", 1.0 / GRAVITY, "FIS 128_129 z"),
    alias("FR_LAND", 1.0, "FR_LAND 128_172 lsm"),
    alias("SOILTYP", 1.0, "SOILTYP"),
    alias("IFS_SOIL", 1.0, "128_43 2_3_0 slt"),
    alias("PS", 1.0, "PS 128_134 sp ps"),
    alias("LNPS", 1.0, "128_152 lnsp"),
    alias("PMSL", 1.0, "PMSL 0_3_0@101 128_151 msl psl"),
    alias("T_2M", 1.0, "T_2M 128_167 t2m 2t tas"),
    alias("TD_2M", 1.0, "TD_2M 128_168 d2m 2d"),
    alias("QV_2M", 1.0, "QV_2M huss"),
    alias("RELHUM_2M", 1.0, "RELHUM_2M"),
    alias("U_10M", 1.0, "U_10M 128_165 u10 10u uas"),
    alias("V_10M", 1.0, "V_10M 128_166 v10 10v vas"),
    alias("T_G", 1.0, "T_G T_SKIN 0_0_17 128_235 skt ts"),
    alias("T_S", 1.0, "T_S"),
    alias("SST", 1.0, "10_3_0 2_80 128_34 sst"),
    alias("T_SNOW", 1.0, "T_SNOW 128_238 tsn"),
    alias("W_SNOW", 1.0, "W_SNOW 0_1_13 0_1_60"),
    alias("W_SNOW", 1000.0, "128_141 0_1_254 sd"),
    alias("RHO_SNOW", 1.0, "RHO_SNOW 128_33 rsn"),
    alias("FR_ICE", 1.0, "FR_ICE FR_SEA_ICE 10_2_0 2_91 128_31 siconc ci"),
    alias("H_ICE", 1.0, "H_ICE"),
    alias("TOT_PREC", 1.0, "TOT_PREC 0_1_8"),
    alias("TOT_PREC", 1000.0, "128_228 tp"),
];

/// Fields that have COSMO's meaning only in the files of this model and of COSMO.
pub const OF_COSMO: [&str; 9] =
    ["W_I", "QV_S", "FRESHSNW", "T_ICE", "T_MNW_LK", "T_WML_LK", "T_BOT_LK", "H_ML_LK", "C_T_LK"];

/// `MOISTURE` is volumetric (m³/m³), and `W_SO_REL` a fraction of the pore volume.
const SOIL: [Aliases; 4] = [
    alias("T_SO", 1.0, "T_SO 2_0_2 2_3_18 2_11 2_85"),
    alias("W_SO", 1.0, "W_SO"),
    alias("W_SO_REL", 1.0, "W_SO_REL"),
    alias("MOISTURE", 1.0, "2_0_192 2_0_25 2_144"),
];

/// The bounds (m) of the layers of IFS, and the names of their temperature and water.
const IFS_DEPTHS: [f64; 5] = [0.0, 0.07, 0.28, 1.0, 2.89];
const IFS_LAYERS: [[&str; 2]; 4] = [
    ["128_139 stl1", "128_39 swvl1"],
    ["128_170 stl2", "128_40 swvl2"],
    ["128_183 stl3", "128_41 swvl3"],
    ["128_236 stl4", "128_42 swvl4"],
];
/// The height of a pressure surface is about `SCALE_HEIGHT ln(1000 hPa / p)`, in m.
const SCALE_HEIGHT: f64 = 7000.0;
/// No weather moves it by more than `HEIGHT_TOLERANCE + TOLERANCE_PER_E_FOLD |ln(1000 hPa / p)|`.
const HEIGHT_TOLERANCE: f64 = 2000.0;
const TOLERANCE_PER_E_FOLD: f64 = 2500.0;
/// GRIB2's types of level.
const GROUND: u8 = 1;
const DEPTH: u8 = 106;
const SOIL_LEVEL: u8 = 151;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SourceQuantity {
    pub name: &'static str,
    /// `None` for a field that has just one.
    pub level: Option<Level>,
    pub factor: f64,
}

impl SourceQuantity {
    /// `None` for a record that is of no use here.
    pub fn of(record: &Description) -> Option<Self> {
        let is_state = matches!(record.time.statistic, Statistic::Instant | Statistic::Mean);
        let found = Self::by_code(record).filter(|found| is_state || found.name == "TOT_PREC")?;
        let Parameter::Named { unit, .. } = &record.parameter else { return Some(found) };
        let factor = match (found.name, &**unit) {
            (_, "g/kg" | "g kg-1" | "g kg**-1") => 1e-3,
            (_, "hPa" | "mb" | "mbar") => 100.0,
            ("HEIGHT" | "HSURF", "m" | "gpm") | ("TOT_PREC", "mm" | "kg m-2" | "kg m**-2") => 1.0,
            ("RELHUM", "1") => 100.0,
            ("FR_ICE" | "FR_LAND", "%") => 0.01,
            _ => found.factor,
        };
        Some(Self { factor, ..found })
    }

    fn by_code(record: &Description) -> Option<Self> {
        let key = match &record.parameter {
            Parameter::Grib1(Grib1Code { table: 1..=3, number }) => format!("2_{number}"),
            _ => record.name().replace("param_", ""),
        };
        let lists = |names: &str, key: &str| names.split(' ').any(|name| name == key);
        let look_up = |table: &[Aliases], key: &str, level| {
            table.iter().find(|row| lists(row.keys, key)).map(|&Aliases { name, factor, .. }| Self {
                name,
                level,
                factor,
            })
        };
        let ifs_layer = |k: usize| IFS_DEPTHS.get(k..k + 2).map(|depths| Level::SoilLayer([depths[0], depths[1]]));
        if let Some(n) = IFS_LAYERS.as_flattened().iter().position(|names| lists(names, &key)) {
            return Some(Self { name: ["T_SO", "MOISTURE"][n % 2], level: ifs_layer(n / 2), factor: 1.0 });
        }
        match record.level {
            Level::Pressure(_) | Level::Layer(_) | Level::HalfLevel(_) => {
                match look_up(&UPPER_AIR, &key, Some(record.level))? {
                    found @ Self { name: "LNPS", .. } => Some(Self { level: None, ..found }),
                    found if key == "HHL" => Some(Self { name: "HHL", ..found }),
                    // IFS codes its orography on the first model level.
                    found @ Self { name: "HEIGHT", level: Some(Level::Layer(k) | Level::HalfLevel(k)), .. } => (k == 0
                        && key != "FI"
                        && found.factor != 1.0)
                        .then_some(Self { name: "HSURF", level: None, ..found }),
                    found => Some(found),
                }
            }
            Level::Depth(0.0) if key == "T_SO" => Some(Self { name: "T_S", level: None, factor: 1.0 }),
            Level::Depth(_) | Level::SoilLayer(_) => look_up(&SOIL, &key, Some(record.level)),
            Level::Single(_) if record.field().is_some() => look_up(&SINGLE_LEVEL, &key, None).or_else(|| {
                OF_COSMO.iter().find(|&&name| name == key).map(|&name| Self { name, level: None, factor: 1.0 })
            }),
            Level::Single(single) => match (single.grib2[0].kind, single.grib2.map(|surface| surface.value)) {
                (DEPTH, [Some(top), Some(bottom)]) => look_up(&SOIL, &key, Some(Level::SoilLayer([top, bottom]))),
                (SOIL_LEVEL, [_, Some(number @ 1.0..)]) => look_up(&SOIL, &key, Some(ifs_layer(number as usize - 1)?)),
                (kind, _) if kind == GROUND || matches!(record.parameter, Parameter::Named { .. }) => {
                    look_up(&SINGLE_LEVEL, &key, None)
                }
                (kind, _) => look_up(&SINGLE_LEVEL, &format!("{key}@{kind}"), None),
            },
            Level::Altitude(_) | Level::Snow(_) => None,
        }
    }

    /// Its plausible range, in its unit. Most land-surface fields have none, since they may hold anything over water.
    pub fn bounds(&self) -> Option<RangeInclusive<f64>> {
        Some(match (self.name, self.level) {
            ("T" | "T_2M" | "T_G" | "T_S" | "SST", _) => 100.0..=400.0,
            ("TD_2M", _) => 30.0..=400.0,
            ("HSURF", _) => -1000.0..=9000.0,
            ("HEIGHT", Some(Level::Pressure(pascal))) => {
                let e_folds = (P_STANDARD / pascal).ln();
                let (usual, tolerance) =
                    (SCALE_HEIGHT * e_folds, HEIGHT_TOLERANCE + TOLERANCE_PER_E_FOLD * e_folds.abs());
                usual - tolerance..=usual + tolerance
            }
            ("PS" | "PMSL", _) => 20_000.0..=120_000.0,
            ("LNPS", _) => 9.9..=11.7,
            ("P", _) => 0.0..=150_000.0,
            ("PP", _) => -25_000.0..=25_000.0,
            ("QV" | "QV_2M" | "QC" | "QI" | "QR" | "QS" | "QG", _) => -0.01..=0.1,
            ("RELHUM" | "RELHUM_2M", _) => -100.0..=1000.0,
            ("U" | "V" | "W" | "U_10M" | "V_10M", _) => -400.0..=400.0,
            _ => return None,
        })
    }

    /// The greatest plausible value of a land-surface field over land. There is no least: low values mark points
    /// without the field.
    pub fn max_on_land(&self) -> Option<f64> {
        match (self.name, self.level) {
            ("T_SO" | "T_SNOW", _) => Some(400.0),
            // Twice the physical limit, since models leave some water beyond the pore volume.
            ("MOISTURE" | "W_SO_REL", _) => Some(2.0),
            ("W_SO", Some(Level::SoilLayer([top, bottom]))) => Some(2.0 * wide(WATER_DENSITY) * (bottom - top)),
            _ => None,
        }
    }

    pub fn is_constant(&self) -> bool {
        matches!(self.name, "HSURF" | "HHL" | "FR_LAND" | "SOILTYP" | "IFS_SOIL")
    }
}
