//! PHYCTL and TUNING: the cloud microphysics (grid-scale precipitation).

use super::physics::WaterSpecies;
use super::values::Values;
use crate::field::Real;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MicrophysicsSettings {
    pub scheme: PrecipitationScheme,
    pub sedimentation: Sedimentation,
    /// `lgsp_first`.
    pub before_dynamics: bool,
    /// `ldiniprec`: the run starts with the precipitation that is in balance with its clouds.
    pub initial_precipitation: bool,
}

/// `itype_gscp`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PrecipitationScheme {
    /// 1: Kessler's scheme, with the autoconversion threshold `qc0` (kg/kg).
    WarmRain { cloud_threshold: Real },
    /// 2, 3 and 4.
    MixedPhase(MixedPhaseSettings),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MixedPhaseSettings {
    pub water: WaterSpecies,
    /// `qc0`, `qi0` (kg/kg): the thresholds of cloud water for forming graupel, or rain in the scheme without cloud ice,
    /// and of cloud ice for forming snow.
    pub cloud_threshold: Real,
    pub ice_threshold: Real,
    /// `cloud_num` (1/m3).
    pub droplets: Real,
    /// `mu_rain`, `rain_n0_factor`.
    pub rain_shape: Real,
    pub rain_intercept_factor: Real,
    /// `v0snow`: v0 in the fall speed of snow, v = v0 √D (m/s, for D in m).
    pub snow_fall_speed_factor: Real,
    /// `lsuper_coolw`.
    pub keep_supercooled_water: bool,
    /// `cloud_ice_sedimentation` of the group FOEHN.
    pub cloud_ice_falls: bool,
}

/// `sedimentation` of the group FOEHN.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sedimentation {
    SemiImplicit,
    BoxTracking,
}

impl MicrophysicsSettings {
    pub(super) fn read(values: &Values, water: WaterSpecies) -> Self {
        let [keys, tuning, own] = ["PHYCTL", "TUNING", "FOEHN"].map(|name| values.group(name));
        let mixed_phase = || MixedPhaseSettings {
            water,
            cloud_threshold: tuning.get("qc0"),
            ice_threshold: tuning.get("qi0"),
            droplets: tuning.get("cloud_num"),
            rain_shape: tuning.get("mu_rain"),
            rain_intercept_factor: tuning.get("rain_n0_factor"),
            snow_fall_speed_factor: tuning.get("v0snow"),
            keep_supercooled_water: water >= WaterSpecies::Ice && keys.get("lsuper_coolw"),
            cloud_ice_falls: water >= WaterSpecies::Ice && own.get("cloud_ice_sedimentation"),
        };
        Self {
            scheme: match water {
                WaterSpecies::Warm => PrecipitationScheme::WarmRain { cloud_threshold: tuning.get("qc0") },
                _ => PrecipitationScheme::MixedPhase(mixed_phase()),
            },
            sedimentation: match own.option("sedimentation").as_str() {
                "BOX_TRACKING" => Sedimentation::BoxTracking,
                _ => Sedimentation::SemiImplicit,
            },
            before_dynamics: keys.get("lgsp_first"),
            initial_precipitation: keys.get("ldiniprec"),
        }
    }
}
