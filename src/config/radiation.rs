//! PHYCTL and TUNING: the radiation.

use super::physics::Turbulence;
use super::run::{HOUR, RunSettings};
use super::turbulence::ClosureKind;
use super::values::{GroupValues, Values};
use crate::calendar::Date;
use crate::field::Real;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RadiationSettings {
    /// The start of the forecast, for the solar position.
    pub start: Date,
    /// `hincrad` or `nincrad`: steps between calls.
    pub interval: usize,
    /// `nradcoarse`: the radiation is computed once for each square of this many points on a side.
    pub coarse_grid_factor: usize,
    /// `lradf_avg`; off unless `nradcoarse` > 1.
    pub smoothing: bool,
    pub clouds: CloudDiagnosis,
    pub condensate: GridScaleCondensate,
    /// `None` for constant CO2.
    pub greenhouse: Option<GreenhouseGases>,
    pub albedo: Albedo,
    /// `itype_aerosol = 2`.
    pub aerosol_maps: bool,
    /// `lforest` in a run from files.
    pub forest_maps: bool,
    /// `lemiss`.
    pub emissivity_map: bool,
    /// `nhori`; `None` without `lradtopo`.
    pub horizon_sectors: Option<usize>,
}

/// How the radiation sees the grid-scale cloud water and ice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GridScaleCondensate {
    /// `radfac`.
    pub radiative_fraction: Real,
    /// `partial_cloud_cover`.
    pub covers_partly: bool,
}

/// `icldm_rad`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CloudDiagnosis {
    /// 0.
    None,
    /// 1.
    GridScale,
    /// 2 with `itype_wcld = 1`, and 3 and 4, which add subgrid ice and convection. The reduction is `uc1`.
    Humidity { critical_humidity_reduction: Real, with_ice_and_convection: bool },
    /// 2 with `itype_wcld = 2`.
    Statistical(CloudStatistics),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CloudStatistics {
    /// `clc_diag`, `q_crit`.
    pub cover_at_saturation: Real,
    pub critical_deficit: Real,
    /// `tur_len` (m), `d_heat`.
    pub asymptotic_length: Real,
    pub heat_dissipation: Real,
}

/// `ico2_rad` from 1 on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GreenhouseGases {
    pub scenario: Scenario,
    /// Methane and nitrous oxide follow the scenario too.
    pub all_gases: bool,
    /// `iy_co2_stab`; `None` without `lco2_stab`.
    pub stable_from: Option<i32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scenario {
    A1b,
    B1,
    Rcp26,
    Rcp45,
    Rcp60,
    Rcp85,
}

/// `itype_albedo`, 1 to 4: what gives the albedo of land without snow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Albedo {
    SoilType,
    DryAndWetMaps,
    Map,
    SoilTypeAndForest,
}

impl RadiationSettings {
    pub(super) fn read(values: &Values, run: &RunSettings, turbulence: Option<&Turbulence>) -> Self {
        let (keys, tuning) = (values.group("PHYCTL"), values.group("TUNING"));
        let coarse_grid_factor: usize = keys.get("nradcoarse");
        if coarse_grid_factor > run.boundary_lines {
            keys.refuse("nradcoarse", &format!("is more than nboundlines; use at most {}", run.boundary_lines));
        }
        let is_ideal: bool = values.group("RUNCTL").get("lartif_data");
        let settings = Self {
            start: run.start,
            interval: interval(keys, run.dt),
            coarse_grid_factor,
            smoothing: keys.get("lradf_avg") && coarse_grid_factor > 1,
            clouds: clouds(keys, tuning, turbulence),
            condensate: GridScaleCondensate {
                radiative_fraction: tuning.get("radfac"),
                covers_partly: keys.sibling("FOEHN").get("partial_cloud_cover"),
            },
            greenhouse: greenhouse(keys),
            albedo: match keys.get("itype_albedo") {
                1 => Albedo::SoilType,
                2 => Albedo::DryAndWetMaps,
                3 => Albedo::Map,
                _ => Albedo::SoilTypeAndForest,
            },
            aerosol_maps: keys.get::<i32>("itype_aerosol") == 2,
            forest_maps: keys.get("lforest") && !is_ideal,
            emissivity_map: keys.get("lemiss"),
            horizon_sectors: keys.when("lradtopo", || keys.get("nhori")),
        };
        let needs_maps = [
            ("itype_albedo", settings.albedo != Albedo::SoilType),
            ("itype_aerosol", settings.aerosol_maps),
            ("lemiss", settings.emissivity_map),
            ("lradtopo", settings.horizon_sectors.is_some()),
        ];
        for (key, _) in needs_maps.into_iter().filter(|&(_, needs)| needs && is_ideal) {
            keys.refuse(key, "needs maps from an initial file, which an idealised run does not have");
        }
        if settings.albedo == Albedo::SoilTypeAndForest && !keys.get::<bool>("lforest") {
            keys.refuse("itype_albedo", "needs the forest maps; set lforest");
        }
        settings
    }
}

fn interval(keys: GroupValues, dt: f64) -> usize {
    let in_steps = |key: &str| keys.get::<f64>(key) * if key == "hincrad" { HOUR / dt } else { 1.0 };
    // A zero leaves the interval to the other key.
    let candidates: Vec<_> = ["hincrad", "nincrad"].into_iter().filter(|key| in_steps(key) > 0.0).collect();
    if candidates.is_empty() {
        keys.refuse("hincrad", "gives no interval between the calls; set it or nincrad above 0");
    }
    (in_steps(keys.first_given(&candidates).unwrap_or("hincrad")).round() as usize).max(1)
}

fn clouds(keys: GroupValues, tuning: GroupValues, turbulence: Option<&Turbulence>) -> CloudDiagnosis {
    match (keys.get("icldm_rad"), keys.get("itype_wcld"), turbulence) {
        (0, ..) => CloudDiagnosis::None,
        (1, ..) => CloudDiagnosis::GridScale,
        (2, 2, Some(Turbulence::Closure(closure))) if closure.model == ClosureKind::Tke => {
            CloudDiagnosis::Statistical(CloudStatistics {
                cover_at_saturation: tuning.get("clc_diag"),
                critical_deficit: tuning.get("q_crit"),
                asymptotic_length: closure.asymptotic_length,
                heat_dissipation: closure.closure.heat_dissipation,
            })
        }
        (2, 2, _) => {
            keys.refuse("icldm_rad", "takes its statistics from itype_turb = 3; switch that on or set icldm_rad = 4");
            CloudDiagnosis::GridScale
        }
        (mode, ..) => CloudDiagnosis::Humidity {
            critical_humidity_reduction: tuning.get("uc1"),
            with_ice_and_convection: mode > 2,
        },
    }
}

fn greenhouse(keys: GroupValues) -> Option<GreenhouseGases> {
    let choice: i32 = keys.get("ico2_rad");
    let scenario = match choice {
        1 | 2 => Scenario::A1b,
        3 | 4 => Scenario::B1,
        7 => Scenario::Rcp26,
        8 => Scenario::Rcp45,
        9 => Scenario::Rcp60,
        10 => Scenario::Rcp85,
        _ => return None,
    };
    let stable_from = keys.when("lco2_stab", || keys.get("iy_co2_stab"));
    Some(GreenhouseGases { scenario, all_gases: !matches!(choice, 1 | 3), stable_from })
}
