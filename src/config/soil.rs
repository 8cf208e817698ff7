//! PHYCTL and TUNING: the soil model TERRA.

use super::values::Values;
use crate::field::Real;
use crate::thermo::WATER_DENSITY;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SoilSettings {
    /// `czbot_w_so`: the layers that end above this depth (m) are hydrologically active.
    pub water_depth: Real,
    pub freezing: Freezing,
    pub bare_evaporation: BareEvaporation,
    pub transpiration: Transpiration,
    /// `itype_root = 2`.
    pub exponential_roots: bool,
    /// `crsmin` (s/m).
    pub min_stomatal_resistance: Real,
    /// `lstomata`: a map gives that resistance.
    pub resistance_map: bool,
    /// `fac_rootdp2`.
    pub root_factor: Real,
    pub heat_conduction: HeatConduction,
    pub bottom: HydraulicBottom,
    pub runoff: Runoff,
    /// `itype_hydcond = 1`, or a water table: the hydraulic conductivity decays with depth.
    pub has_decaying_conductivity: bool,
    /// `soilhyd`.
    pub hydraulic_factor: Real,
    /// `cwimax_ml`: the capacity (kg/m²) of the interception store for each unit of leaf area.
    pub interception_capacity: Real,
    /// `None` unless the transfer scheme uses surface area indices (`itype_tran = 2`).
    pub area_indices: Option<AreaIndices>,
}

/// `c_lnd` and `c_soil`: the surface area indices (m²/m²) of land without leaves, and of its evaporating part.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AreaIndices {
    pub land: Real,
    pub soil: Real,
    /// `e_surf`: the effective surface area is the whole index to this power.
    pub exponent: Real,
}

/// `lmelt` and `lmelt_var`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Freezing {
    Never,
    AtZero,
    RetentionCurve,
}

/// `itype_evsl`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BareEvaporation {
    Bucket,
    Bats,
    Isba,
    Resistance,
}

/// `itype_trvg`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transpiration {
    Bucket,
    Bats,
}

/// `itype_heatcond`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeatConduction {
    MeanMoisture,
    WaterAndIce,
}

/// `itype_hydbound`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HydraulicBottom {
    FreeDrainage,
    NoFlux,
    GroundWater,
}

/// `itype_hydmod`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Runoff {
    FromEachLayer,
    /// With `cgamma` (1/m).
    WaterTable {
        drainage: Real,
    },
}

impl SoilSettings {
    pub(super) fn read(values: &Values) -> Self {
        let [keys, tuning] = ["PHYCTL", "TUNING"].map(|name| values.group(name));
        let choice = |key| keys.get::<usize>(key);
        let has_water_table = choice("itype_hydmod") == 1;
        let has_area_indices = keys.get("ltur") && choice("itype_turb") != 100 && choice("itype_tran") == 2;
        let area_indices = has_area_indices.then(|| AreaIndices {
            land: tuning.get("c_lnd"),
            soil: tuning.get("c_soil"),
            exponent: tuning.get("e_surf"),
        });
        if area_indices.is_some_and(|indices| indices.soil > indices.land) {
            tuning.refuse("c_soil", "is the evaporating part of c_lnd, and cannot exceed it");
        }
        if has_water_table && choice("itype_hydbound") == 3 {
            keys.refuse("itype_hydbound", "cannot go with itype_hydmod = 1, which finds its own water table; use 1");
        }
        Self {
            water_depth: keys.get("czbot_w_so"),
            freezing: match (keys.get("lmelt"), keys.get("lmelt_var")) {
                (false, _) => Freezing::Never,
                (true, false) => Freezing::AtZero,
                (true, true) => Freezing::RetentionCurve,
            },
            bare_evaporation: match choice("itype_evsl") {
                1 => BareEvaporation::Bucket,
                3 => BareEvaporation::Isba,
                4 => BareEvaporation::Resistance,
                _ => BareEvaporation::Bats,
            },
            transpiration: if choice("itype_trvg") == 1 { Transpiration::Bucket } else { Transpiration::Bats },
            exponential_roots: choice("itype_root") == 2,
            min_stomatal_resistance: tuning.get("crsmin"),
            resistance_map: keys.get("lstomata"),
            root_factor: tuning.get("fac_rootdp2"),
            heat_conduction: match choice("itype_heatcond") {
                1 => HeatConduction::MeanMoisture,
                _ => HeatConduction::WaterAndIce,
            },
            bottom: match choice("itype_hydbound") {
                1 if !has_water_table => HydraulicBottom::FreeDrainage,
                3 => HydraulicBottom::GroundWater,
                _ => HydraulicBottom::NoFlux,
            },
            runoff: match has_water_table {
                true => Runoff::WaterTable { drainage: tuning.get("cgamma") },
                false => Runoff::FromEachLayer,
            },
            has_decaying_conductivity: choice("itype_hydcond") == 1 || has_water_table,
            hydraulic_factor: tuning.get("soilhyd"),
            interception_capacity: WATER_DENSITY * keys.get::<Real>("cwimax_ml"),
            area_indices,
        }
    }
}
