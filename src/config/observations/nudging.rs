//! The settings of observation nudging: the nudging coefficients, the correlation scales and cut-off radii of the
//! spreading, the sets of observing systems, and the balancing. Equation numbers are those of COSMO's documentation,
//! part III.

use super::{PerVariable, Variable, per_variable};
use crate::config::values::GroupValues;
use crate::field::Real;
use crate::formats::observations::ObsType;

/// A squared scale of the non-isotropic correction from this value on switches it off, as in the operational set-up.
const ISOTROPIC: f64 = 2500.0;

#[derive(Clone, Debug)]
pub struct NudgingSettings {
    pub coefficients: NudgingCoefficients,
    pub upper_air: SpreadingSettings,
    pub surface_level: SpreadingSettings,
    pub systems: ObservingSystemSets,
    /// `rhfgps`: the factor on the horizontal correlation scale for GPS.
    pub gps_scale_factor: f64,
    /// `rhfpsdd`: the minimum factor on the horizontal correlation scale for surface pressure, reached where stations
    /// are dense.
    pub min_pressure_scale_factor: f64,
    pub non_divergence: NonDivergence,
    /// `vpblsu`: the scale θ_s (K) of the boundary-layer weight of surface-level reports; eq. 3.59.
    pub boundary_layer_scale: PerVariable<f64>,
    /// `lscadj`: whether a profile is averaged over each model layer (vertical scale adjustment), or interpolated.
    pub averages_over_layers: PerVariable<bool>,
    /// `topobs`: increments at observation levels are used up to this pressure (Pa).
    pub top_of_observation_levels: PerVariable<f64>,
    /// `botmod`: increments at model levels are used down to this pressure (Pa).
    pub base_of_model_levels: PerVariable<f64>,
    /// `loiqv2m`: the 2 m humidity increment is a difference of specific humidity, and not of relative humidity.
    pub compares_specific_humidity: bool,
    /// `lqfqv2m`: its quality weight falls with the departure of the 2 m temperature.
    pub weights_humidity_by_temperature: bool,
    /// `qcfpst`: the quality weight of a surface pressure with a large tendency; eq. 3.36.
    pub tendency_weight: f64,
    pub balance: Balance,
}

/// The nudging coefficients G (1/s).
#[derive(Clone, Copy, Debug)]
pub struct NudgingCoefficients {
    /// `gnudg`: radiosondes, pilot balloons and profilers.
    pub sonde: PerVariable<f64>,
    /// `gnudgar`.
    pub aircraft: PerVariable<f64>,
    /// `gnudgms`.
    pub mode_s: PerVariable<f64>,
    /// `gnudgsu`.
    pub surface: PerVariable<f64>,
    /// `gnudggp`, for humidity only.
    pub gps: PerVariable<f64>,
}

/// The non-divergence factor γ of the 2-D wind correlations (eq. 3.72) is
/// `constant + factor * (a part that varies with height)` at the observation time.
#[derive(Clone, Copy, Debug)]
pub struct NonDivergence {
    /// `cnondiv` and `fnondiv`.
    pub constant: f64,
    pub factor: f64,
    /// `tnondiv`: the factor on γ at the ends of the time window.
    pub time_factor: f64,
}

/// The spreading of upper-air or of surface-level data.
#[derive(Clone, Copy, Debug)]
pub struct SpreadingSettings {
    pub surfaces: SurfaceKind,
    /// The vertical correlation scale of the Gaussian weight: in ln p, or along isentropes in K.
    pub vertical_scale: PerVariable<f64>,
    /// The vertical cut-off, in the same unit.
    pub vertical_cut_off: PerVariable<f64>,
    /// The horizontal correlation scale (m) at the observation time is
    /// `constant_scale + scale_factor * (a part that varies with height)`.
    pub constant_scale: PerVariable<f64>,
    pub scale_factor: PerVariable<f64>,
    /// The factor on it at the ends of the time window.
    pub time_factor: PerVariable<f64>,
    /// The horizontal cut-off radius, in correlation scales.
    pub cut_off: PerVariable<f64>,
    /// The squared scale of the non-isotropic correction (eq. 3.63); `None` for isotropic weights.
    pub non_isotropic_square: PerVariable<Option<f64>>,
}

/// The surfaces along which increments are spread laterally.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SurfaceKind {
    ModelLevels,
    Heights,
    Isentropes,
}

/// The sets of observing systems whose net increments are computed separately; eqs. 3.13 to 3.15.
#[derive(Clone, Debug)]
pub struct ObservingSystemSets {
    /// For each set: observation types, code types as negative numbers, and 0 for all others.
    members: Vec<Vec<i32>>,
    /// c_w of eq. 3.11 within each set.
    pub c_w_of_sets: Vec<Real>,
    /// c_w between the sets.
    pub c_w_between_sets: Real,
    /// c_w for surface pressure, which has one set.
    pub c_w_of_pressure: Real,
}

/// The balancing of the analysis increments.
#[derive(Clone, Copy, Debug)]
pub struct Balance {
    pub correction: TemperatureCorrection,
    /// `ptpstop`: the top (Pa) of the temperature correction.
    pub top: Real,
    pub wind: Option<GeostrophicWind>,
    pub pressure: Option<GeostrophicPressure>,
    /// `khumbal`: temperature increments preserve the specific humidity within this many grid points of convective
    /// precipitation, and the relative humidity elsewhere. Below 0 that is nowhere, from 99 everywhere, and from 100 it
    /// also holds for the temperature correction.
    pub humidity_radius: i32,
}

/// `qgeo` and `qgeotop`: the fractions of the geostrophic wind that are added for surface pressure increments.
#[derive(Clone, Copy, Debug)]
pub struct GeostrophicWind {
    pub at_1000_hpa: Real,
    /// At the top of the temperature correction.
    pub at_top: Real,
}

/// The geostrophic surface pressure correction for 10 m winds.
#[derive(Clone, Copy, Debug)]
pub struct GeostrophicPressure {
    /// `qgeops`: the fraction of it that is added.
    pub fraction: Real,
    /// Whether in-situ winds give it, as well as those of scatterometers.
    pub with_stations: bool,
}

/// `ntpscor`: the temperature correction for surface pressure increments, by the variable whose vertical correlation
/// defines it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TemperatureCorrection {
    None,
    OfPressure,
    OfGeopotential,
}

impl NudgingSettings {
    pub(super) fn read(keys: GroupValues) -> Self {
        let [sonde, aircraft, mode_s, surface] =
            ["gnudg", "gnudgar", "gnudgms", "gnudgsu"].map(|key| per_variable(keys, key));
        let [top_of_observation_levels, base_of_model_levels] =
            ["topobs", "botmod"].map(|key| per_variable(keys, key).map(|hpa: f64| 100.0 * hpa));
        if Variable::ALL
            .into_iter()
            .any(|variable| top_of_observation_levels[variable] > base_of_model_levels[variable])
        {
            keys.refuse("botmod", "must be at least topobs, or no increments are left between the two");
        }
        let upper_air = SpreadingSettings::read(keys, &UPPER_AIR_KEYS);
        let gps = PerVariable { humidity: keys.get("gnudggp"), ..PerVariable::uniform(0.0) };
        Self {
            coefficients: NudgingCoefficients { sonde, aircraft, mode_s, surface, gps },
            upper_air: SpreadingSettings { scale_factor: per_variable(keys, "rhvfac"), ..upper_air },
            surface_level: SpreadingSettings::read(keys, &SURFACE_LEVEL_KEYS),
            systems: ObservingSystemSets::read(keys),
            gps_scale_factor: keys.get("rhfgps"),
            min_pressure_scale_factor: keys.get("rhfpsdd"),
            non_divergence: NonDivergence {
                constant: keys.get("cnondiv"),
                factor: keys.get("fnondiv"),
                time_factor: keys.get("tnondiv"),
            },
            boundary_layer_scale: per_variable(keys, "vpblsu"),
            averages_over_layers: per_variable(keys, "lscadj"),
            top_of_observation_levels,
            base_of_model_levels,
            compares_specific_humidity: keys.get("loiqv2m"),
            weights_humidity_by_temperature: keys.get("lqfqv2m"),
            tendency_weight: keys.get("qcfpst"),
            balance: Balance::read(keys),
        }
    }

    /// The maximum nudging coefficient (1/s) of a variable.
    pub fn max_coefficient(&self, variable: Variable) -> f64 {
        let NudgingCoefficients { sonde, aircraft, mode_s, surface, gps } = self.coefficients;
        [sonde, aircraft, mode_s, surface, gps].iter().map(|platform| platform[variable]).fold(0.0, f64::max)
    }
}

/// The namelist keys of a [`SpreadingSettings`].
struct SpreadKeys {
    surfaces: &'static str,
    /// The square of the vertical scale, and that of the cut-off in units of the scale.
    vertical_square: &'static str,
    vertical_cut_off_square: &'static str,
    constant_scale: &'static str,
    time_factor: &'static str,
    cut_off: &'static str,
    non_isotropic_square: &'static str,
}

const UPPER_AIR_KEYS: SpreadKeys = SpreadKeys {
    surfaces: "msprpar",
    vertical_square: "vcorls",
    vertical_cut_off_square: "vcutof",
    constant_scale: "rhinfl",
    time_factor: "rhtfac",
    cut_off: "cutofr",
    non_isotropic_square: "vcsni",
};
const SURFACE_LEVEL_KEYS: SpreadKeys = SpreadKeys {
    surfaces: "msprpsu",
    vertical_square: "vcorlsu",
    vertical_cut_off_square: "vcutosu",
    constant_scale: "rhiflsu",
    time_factor: "rhtfsu",
    cut_off: "cutofsu",
    non_isotropic_square: "vcsnisu",
};

impl SpreadingSettings {
    fn read(keys: GroupValues, names: &SpreadKeys) -> Self {
        let square: PerVariable<f64> = per_variable(keys, names.vertical_square);
        let cut_off_square: PerVariable<f64> = per_variable(keys, names.vertical_cut_off_square);
        Self {
            surfaces: [SurfaceKind::ModelLevels, SurfaceKind::Heights, SurfaceKind::Isentropes]
                [keys.get::<usize>(names.surfaces)],
            vertical_scale: square.map(f64::sqrt),
            vertical_cut_off: PerVariable::from_fn(|variable| (square[variable] * cut_off_square[variable]).sqrt()),
            constant_scale: per_variable(keys, names.constant_scale).map(|km: f64| 1e3 * km),
            scale_factor: PerVariable::uniform(0.0),
            time_factor: per_variable(keys, names.time_factor),
            cut_off: per_variable(keys, names.cut_off),
            non_isotropic_square: per_variable(keys, names.non_isotropic_square)
                .map(|square| Some(square).filter(|&square| square < ISOTROPIC)),
        }
    }
}

impl ObservingSystemSets {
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
        let c_w = |n| if keys.element("kwtyp", n) == Some(2) { 1.0 } else { 0.0 };
        let [c_w_between_sets, c_w_of_pressure] = if count == 1 { [0.0, c_w(0)] } else { [count, count + 1].map(c_w) };
        Self { members, c_w_of_sets: (0..count).map(c_w).collect(), c_w_between_sets, c_w_of_pressure }
    }

    /// The set of a report. A code type takes precedence over an observation type. GPS may also be listed as 900 plus
    /// its processing centre.
    pub fn set_of(&self, kind: ObsType, code: u16) -> usize {
        let names = [-i32::from(code), -i32::from(code) - if kind == ObsType::Gps { 100 } else { 0 }, kind as i32, 0];
        names.iter().find_map(|name| self.members.iter().position(|set| set.contains(name))).unwrap_or(0)
    }
}

impl Balance {
    fn read(keys: GroupValues) -> Self {
        let pressure: u8 = keys.get("mpsgcor");
        Self {
            correction: [
                TemperatureCorrection::None,
                TemperatureCorrection::OfPressure,
                TemperatureCorrection::OfGeopotential,
            ][keys.get::<usize>("ntpscor")],
            top: 100.0 * keys.get::<Real>("ptpstop"),
            wind: keys
                .when("luvgcor", || GeostrophicWind { at_1000_hpa: keys.get("qgeo"), at_top: keys.get("qgeotop") }),
            pressure: (pressure > 0)
                .then(|| GeostrophicPressure { fraction: keys.get("qgeops"), with_stations: pressure == 2 }),
            humidity_radius: keys.get("khumbal"),
        }
    }
}
