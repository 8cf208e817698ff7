//! The initial profiles of temperature, humidity and wind.

use std::path::{Path, PathBuf};

use super::{needed_file, number};
use crate::config::values::GroupValues;

/// `itype_anaprof_tqv`.
#[derive(Clone, Debug, PartialEq)]
pub enum Sounding {
    /// 1: Weisman and Klemp (1982).
    WeismanKlemp(WeismanKlemp),
    /// 2: `nlayers_poly` layers from `h_poly`, `t_poly`, `tgr_poly` (K/m, positive for cooling with height),
    /// `rh_poly` and `rhgr_poly` (1/m, positive for drying with height), over `p_base_poly` (Pa).
    Polytropic { base_pressure: f64, layers: Vec<PolytropicLayer> },
    /// 3: `nlayers_nconst` layers from `h_nconst`, `N_nconst`, `rh_nconst` and `rhgr_nconst`, over
    /// `p_base_nconst` (Pa) and the temperature `theta0_base_nconst` (K, potential).
    ConstantStability { base_pressure: f64, base_theta: f64, layers: Vec<StableLayer> },
    /// From a file: `points` by increasing height, interpolated linearly, with the pressure (Pa) at the height `base`.
    Listed { base: f64, base_pressure: f64, is_potential: bool, points: Vec<SoundingPoint> },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SoundingPoint {
    /// In m.
    pub height: f64,
    /// In K; a potential temperature if the sounding `is_potential`.
    pub temperature: f64,
    pub relative_humidity: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WeismanKlemp {
    /// `hmin_wk` (m), `p_base_wk` (Pa), `theta_0_wk` (K): 0, 1e5, 300 by default.
    pub base: f64,
    pub base_pressure: f64,
    pub base_theta: f64,
    /// `h_tropo_wk` (m), `theta_tropo_wk` (K), `t_tropo_wk` (K): 12000, 343, 213.
    pub tropopause: f64,
    pub tropopause_theta: f64,
    pub tropopause_temperature: f64,
    /// `expo_theta_wk`, `expo_relhum_wk`: both 1.25.
    pub theta_exponent: f64,
    pub humidity_exponent: f64,
    /// `rh_min_wk`, `rh_max_wk`: 0.25 and 1.
    pub humidity_range: [f64; 2],
    /// `qv_max_wk` (kg/kg of moist air): 0.014.
    pub max_vapour: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PolytropicLayer {
    pub base: f64,
    pub temperature: f64,
    pub lapse_rate: f64,
    pub humidity: f64,
    pub drying_rate: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StableLayer {
    pub base: f64,
    /// The Brunt-Väisälä frequency N (1/s).
    pub frequency: f64,
    pub humidity: f64,
    pub drying_rate: f64,
}

/// `itype_anaprof_uv`.
#[derive(Clone, Debug, PartialEq)]
pub enum WindProfile {
    /// 1: `u_infty` (m/s) times tanh(z / `href_wk`).
    Tanh { speed: f64, depth: f64 },
    /// 2: `nlayers_linwind` layers of constant shear.
    Layers(Vec<ShearLayer>),
    /// 3: `u_infty` (m/s) at all heights.
    Constant { speed: f64 },
    /// 10, foehn's own: from `hodograph_z` (increasing), `hodograph_u` and `hodograph_v`. It is linear between the
    /// points, and constant beyond the ends.
    Hodograph(Vec<HodographPoint>),
}

/// u = `speed` + `shear` (z - `base`), from `u_linwind` (m/s), `ugr_linwind` (1/s) and `h_linwind` (m).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ShearLayer {
    pub base: f64,
    pub speed: f64,
    pub shear: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HodographPoint {
    /// In m.
    pub height: f64,
    /// `[u, v]` (m/s).
    pub wind: [f64; 2],
}

#[derive(Clone, Debug, PartialEq)]
pub struct SoundingFile {
    /// `rasofile`.
    pub path: PathBuf,
    /// `rasofile_t_is_theta`.
    pub is_potential: bool,
    /// `lps_from_file`: the pressure is integrated from the sounding's value at the lowest ground, and not from its
    /// first line.
    pub gives_ground_pressure: bool,
}

/// Below the height `zo_boundary` (m) above the ground, the wind follows a power law with `exponent_windprof_boundary`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BoundaryLayer {
    pub depth: f64,
    pub exponent: f64,
}

impl SoundingFile {
    pub(super) fn read(keys: GroupValues, directory: &Path) -> Self {
        Self {
            path: needed_file(keys, "rasofile", "itype_artifprofiles", directory),
            is_potential: keys.get("rasofile_t_is_theta"),
            gives_ground_pressure: keys.get("lps_from_file"),
        }
    }
}

impl BoundaryLayer {
    pub(super) fn read(keys: GroupValues) -> Option<Self> {
        Some(Self { depth: keys.get("zo_boundary"), exponent: keys.get("exponent_windprof_boundary") })
            .filter(|layer| layer.depth > 0.0)
    }
}

/// The first `count` heights of a list, which must rise.
fn rising(keys: GroupValues, key: &str, count: usize) -> Vec<f64> {
    let heights: Vec<_> = (0..count).map(|n| number(keys, key, n)).take_while(|height| !height.is_nan()).collect();
    if !heights.is_sorted_by(|a, b| a < b) {
        keys.refuse(key, "must rise");
    }
    heights
}

pub fn sounding(keys: GroupValues) -> Sounding {
    let bases = |key, count| rising(keys, key, keys.get(count)).into_iter().enumerate();
    match keys.get("itype_anaprof_tqv") {
        1 => Sounding::WeismanKlemp(weisman_klemp(keys)),
        2 => {
            let layer = |(n, base)| PolytropicLayer {
                base,
                temperature: number(keys, "t_poly", n),
                lapse_rate: number(keys, "tgr_poly", n),
                humidity: number(keys, "rh_poly", n),
                drying_rate: number(keys, "rhgr_poly", n),
            };
            Sounding::Polytropic {
                base_pressure: keys.get("p_base_poly"),
                layers: bases("h_poly", "nlayers_poly").map(layer).collect(),
            }
        }
        _ => {
            let layer = |(n, base)| StableLayer {
                base,
                frequency: number(keys, "n_nconst", n),
                humidity: number(keys, "rh_nconst", n),
                drying_rate: number(keys, "rhgr_nconst", n),
            };
            Sounding::ConstantStability {
                base_pressure: keys.get("p_base_nconst"),
                base_theta: keys.get("theta0_base_nconst"),
                layers: bases("h_nconst", "nlayers_nconst").map(layer).collect(),
            }
        }
    }
}

fn weisman_klemp(keys: GroupValues) -> WeismanKlemp {
    let (base, tropopause) = (keys.get("hmin_wk"), keys.get("h_tropo_wk"));
    if base >= tropopause {
        keys.refuse("hmin_wk", "must lie below h_tropo_wk");
    }
    WeismanKlemp {
        base,
        base_pressure: keys.get("p_base_wk"),
        base_theta: keys.get("theta_0_wk"),
        tropopause,
        tropopause_theta: keys.get("theta_tropo_wk"),
        tropopause_temperature: keys.get("t_tropo_wk"),
        theta_exponent: keys.get("expo_theta_wk"),
        humidity_exponent: keys.get("expo_relhum_wk"),
        humidity_range: [keys.get("rh_min_wk"), keys.get("rh_max_wk")],
        max_vapour: keys.get("qv_max_wk"),
    }
}

pub fn wind(keys: GroupValues) -> WindProfile {
    match keys.get("itype_anaprof_uv") {
        1 => WindProfile::Tanh { speed: keys.get("u_infty"), depth: keys.get("href_wk") },
        2 => {
            let layer = |(n, base)| ShearLayer {
                base,
                speed: number(keys, "u_linwind", n),
                shear: number(keys, "ugr_linwind", n),
            };
            let bases = rising(keys, "h_linwind", keys.get("nlayers_linwind"));
            WindProfile::Layers(bases.into_iter().enumerate().map(layer).collect())
        }
        3 => WindProfile::Constant { speed: keys.get("u_infty") },
        _ => {
            let count = ["hodograph_z", "hodograph_u", "hodograph_v"].map(|key| keys.given(key).count());
            let heights = rising(keys, "hodograph_z", count.into_iter().fold(1, usize::max));
            let point = |(n, height)| HodographPoint {
                height,
                wind: [number(keys, "hodograph_u", n), number(keys, "hodograph_v", n)],
            };
            WindProfile::Hodograph(heights.into_iter().enumerate().map(point).collect())
        }
    }
}
