//! How strongly observations act, how far, and what balances them. Lists of four are by variable.

use super::four;
use crate::config::values::GroupValues;
use crate::field::Real;
use crate::formats::observations::Kind;

/// A squared non-isotropic scale from this on stands for none, as in the operational set-up.
const ISOTROPIC: f64 = 2500.0;

#[derive(Clone, Debug)]
pub struct NudgingSettings {
    /// The rates (1/s) for sondes and profilers, aircraft, Mode-S, surface stations and GPS.
    pub rates: [[f64; 4]; 5],
    pub aloft: Spread,
    pub at_surface: Spread,
    pub systems: Systems,
    /// The factors on the horizontal scale: for GPS, and at the least for pressure among dense stations.
    pub gps_scale: f64,
    pub dense_scale: f64,
    /// The non-divergence of the wind: a constant, the factor on a part that varies with height, and its growth.
    pub non_divergence: [f64; 3],
    /// Of a surface report's reach in potential temperature (K).
    pub boundary_layer_scale: [f64; 4],
    pub averages_over_layers: [bool; 4],
    /// Increments at reported levels count up to the first pressure (Pa), those at model levels down to the second.
    pub top_of_reported: [f64; 4],
    pub bottom_of_modelled: [f64; 4],
    /// `loiqv2m` and `lqfqv2m`.
    pub compares_specific_humidity: bool,
    pub doubts_humidity_by_temperature: bool,
    pub weight_of_tendency: f64,
    pub balance: Balance,
}

#[derive(Clone, Copy, Debug)]
pub struct Spread {
    pub surfaces: Surfaces,
    /// Of the vertical Gaussian, in the logarithm of pressure or along isentropes in K; and where it is cut.
    pub depth: [f64; 4],
    pub cut_depth: [f64; 4],
    /// The horizontal scale (m), the factor on a part that varies with height, and its growth at the window's ends.
    pub scale: [f64; 4],
    pub varying_scale: [f64; 4],
    pub growth: [f64; 4],
    /// In scales.
    pub cut_off: [f64; 4],
    /// Of the non-isotropic Gaussian, squared.
    pub likeness: [Option<f64>; 4],
}

/// Along which increments spread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Surfaces {
    ModelLevels,
    Heights,
    Isentropes,
}

/// The sets of observing systems that are weighted apart. A `bias` is c_w of eq. 3.11.
#[derive(Clone, Debug)]
pub struct Systems {
    /// Kinds, codes as negative numbers, and 0 for all others.
    members: Vec<Vec<i32>>,
    pub biases: Vec<Real>,
    pub joint_bias: Real,
    pub pressure_bias: Real,
}

#[derive(Clone, Copy, Debug)]
pub struct Balance {
    pub correction: Correction,
    /// In Pa.
    pub top: Real,
    /// The shares of the geostrophic wind at 1000 hPa and at the top.
    pub wind: Option<[Real; 2]>,
    /// The share of the geostrophic pressure, and whether stations give it as well as scatterometers.
    pub pressure: Option<(Real, bool)>,
    /// `khumbal`.
    pub kept_vapour: i32,
}

/// How the change of the surface pressure fades with height.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Correction {
    None,
    OfPressure,
    OfGeopotential,
}

impl NudgingSettings {
    pub(super) fn read(keys: GroupValues) -> Self {
        let [sonde, aircraft, mode_s, surface] = ["gnudg", "gnudgar", "gnudgms", "gnudgsu"].map(|key| four(keys, key));
        let [top_of_reported, bottom_of_modelled] =
            ["topobs", "botmod"].map(|key| four(keys, key).map(|hpa: f64| 100.0 * hpa));
        if top_of_reported.iter().zip(bottom_of_modelled).any(|(&top, bottom)| top > bottom) {
            keys.refuse("botmod", "must be at least topobs, or no increments are left between the two");
        }
        let aloft = Spread::read(keys, ["msprpar", "vcorls", "vcutof", "rhinfl", "rhtfac", "cutofr", "vcsni"]);
        Self {
            rates: [sonde, aircraft, mode_s, surface, [0.0, 0.0, 0.0, keys.get("gnudggp")]],
            aloft: Spread { varying_scale: four(keys, "rhvfac"), ..aloft },
            at_surface: Spread::read(
                keys,
                ["msprpsu", "vcorlsu", "vcutosu", "rhiflsu", "rhtfsu", "cutofsu", "vcsnisu"],
            ),
            systems: Systems::read(keys),
            gps_scale: keys.get("rhfgps"),
            dense_scale: keys.get("rhfpsdd"),
            non_divergence: ["cnondiv", "fnondiv", "tnondiv"].map(|key| keys.get(key)),
            boundary_layer_scale: four(keys, "vpblsu"),
            averages_over_layers: four(keys, "lscadj"),
            top_of_reported,
            bottom_of_modelled,
            compares_specific_humidity: keys.get("loiqv2m"),
            doubts_humidity_by_temperature: keys.get("lqfqv2m"),
            weight_of_tendency: keys.get("qcfpst"),
            balance: Balance::read(keys),
        }
    }

    /// The rate (1/s) of the platform that acts most.
    pub fn greatest_rate(&self, variable: usize) -> f64 {
        self.rates.iter().map(|rates| rates[variable]).fold(0.0, f64::max)
    }
}

impl Spread {
    fn read(keys: GroupValues, [surfaces, depth, cut, scale, growth, cut_off, likeness]: [&str; 7]) -> Self {
        let (depth, cut): ([f64; 4], [f64; 4]) = (four(keys, depth), four(keys, cut));
        Self {
            surfaces: [Surfaces::ModelLevels, Surfaces::Heights, Surfaces::Isentropes][keys.get::<usize>(surfaces)],
            depth: depth.map(f64::sqrt),
            cut_depth: std::array::from_fn(|n| (depth[n] * cut[n]).sqrt()),
            scale: four(keys, scale).map(|km: f64| 1e3 * km),
            varying_scale: [0.0; 4],
            growth: four(keys, growth),
            cut_off: four(keys, cut_off),
            likeness: four(keys, likeness).map(|square| Some(square).filter(|&square| square < ISOTROPIC)),
        }
    }
}

impl Systems {
    fn read(keys: GroupValues) -> Self {
        let count: usize = keys.get("nwtyp");
        let sizes: Vec<usize> = (0..count).map(|n| keys.element("niwtyp", n).unwrap_or(0)).collect();
        let room = keys.slot("iwtyp").row().length.expect("it is a list");
        let mut listed = (0..room).map(|n| keys.element("iwtyp", n).unwrap_or(0));
        let members: Vec<Vec<i32>> = sizes.iter().map(|&size| listed.by_ref().take(size).collect()).collect();
        if sizes.iter().sum::<usize>() > room {
            keys.refuse("niwtyp", &format!("counts more members than the {room} that iwtyp can list"));
        } else if count > 1 && members.iter().any(Vec::is_empty) {
            keys.refuse("niwtyp", &format!("must give each of the nwtyp = {count} sets a member"));
        }
        let bias = |n| if keys.element("kwtyp", n) == Some(2) { 1.0 } else { 0.0 };
        let [joint_bias, pressure_bias] = if count == 1 { [0.0, bias(0)] } else { [count, count + 1].map(bias) };
        Self { members, biases: (0..count).map(bias).collect(), joint_bias, pressure_bias }
    }

    /// A code goes before a kind. GPS may be listed as 900 plus its centre too.
    pub fn set_of(&self, kind: Kind, code: u16) -> usize {
        let names = [-i32::from(code), -i32::from(code) - if kind == Kind::Gps { 100 } else { 0 }, kind as i32, 0];
        names.iter().find_map(|name| self.members.iter().position(|set| set.contains(name))).unwrap_or(0)
    }
}

impl Balance {
    fn read(keys: GroupValues) -> Self {
        let pressure: u8 = keys.get("mpsgcor");
        Self {
            correction: [Correction::None, Correction::OfPressure, Correction::OfGeopotential]
                [keys.get::<usize>("ntpscor")],
            top: 100.0 * keys.get::<Real>("ptpstop"),
            wind: keys.when("luvgcor", || ["qgeo", "qgeotop"].map(|key| keys.get(key))),
            pressure: (pressure > 0).then(|| (keys.get("qgeops"), pressure == 2)),
            kept_vapour: keys.get("khumbal"),
        }
    }
}
