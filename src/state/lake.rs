//! FLake's lakes, and the ice on lakes and on the sea. `input::lake` reads them, since they are repaired together.

use super::Member;
use super::declaration::{GROUP, SURFACE};
use super::members::fields;
use crate::field::Field;
use crate::grid::Grid;
use crate::thermo::exact::ZERO_CELSIUS;

/// What stands in for a lake's parameters where nothing gives them.
pub struct LakeDefaults;

impl LakeDefaults {
    /// m.
    pub const FETCH: f64 = 1e4;
    /// 1/m.
    pub const EXTINCTION: f64 = 3.0;
    /// The thermally active layer of the sediments (m), and the temperature (K) at its bottom.
    pub const SEDIMENT_THICKNESS: f64 = 10.0;
    pub const T_SEDIMENT: f64 = 277.13;
}

fields! {
    /// Temperatures are in K, and depths in m. Only the points with a `depth` above zero are lakes.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Lakes {
        parameters: LakeParameters = GROUP.in_restart_as("basins"),
        t_mean: Field<f64> = SURFACE.named("T_MNW_LK"),
        t_mixed: Field<f64> = SURFACE.named("T_WML_LK"),
        t_bottom: Field<f64> = SURFACE.named("T_BOT_LK"),
        mixed_depth: Field<f64> = SURFACE.named("H_ML_LK"),
        /// The thermocline's shape factor.
        shape: Field<f64> = SURFACE.named("C_T_LK"),
        /// The depth to which the thermal wave has entered the sediments, and the temperature there.
        wave_depth: Field<f64> = SURFACE.named("H_B1_LK"),
        t_wave: Field<f64> = SURFACE.named("T_B1_LK"),
    }
}

fields! {
    /// The external parameters.
    #[derive(Clone, Debug, PartialEq)]
    pub struct LakeParameters: Field<f64> => fields_mut {
        /// The fraction of the cell that is lake.
        fraction = SURFACE.named("FR_LAKE"),
        depth = SURFACE.named("DEPTH_LK"),
        fetch = SURFACE.named("FETCH_LK"),
        /// The extinction coefficient of sunlight (1/m).
        extinction = SURFACE.named("GAMSO_LK"),
        /// The thermally active layer of the sediments, and the temperature at its bottom.
        sediment_thickness = SURFACE.named("DP_BS_LK").in_restart_as("bed_thickness"),
        t_sediment = SURFACE.named("T_BS_LK").in_restart_as("t_bed"),
    }
}

fields! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct LakeAndSeaIce {
        /// m.
        thickness: Field<f64> = SURFACE.named("H_ICE"),
        /// Of its upper surface (K); the melting point where there is none.
        t: Field<f64> = SURFACE.named("T_ICE").initially(ZERO_CELSIUS),
    }
    transient {
        /// Whether sea ice is kept here too, or only lake ice.
        is_on_sea: bool,
    }
}

impl Lakes {
    /// The prognostic variables, in the order of their declaration; and the parameters.
    pub fn fields_mut(&mut self) -> ([&mut Field<f64>; 7], &mut LakeParameters) {
        let Self { parameters, t_mean, t_mixed, t_bottom, mixed_depth, shape, wave_depth, t_wave } = self;
        ([t_mean, t_mixed, t_bottom, mixed_depth, shape, wave_depth, t_wave], parameters)
    }
}

impl LakeAndSeaIce {
    pub fn none(grid: &Grid, is_on_sea: bool) -> Self {
        Self { is_on_sea, ..Self::initial(grid) }
    }

    /// `[thickness, t]`.
    pub fn fields_mut(&mut self) -> [&mut Field<f64>; 2] {
        [&mut self.thickness, &mut self.t]
    }
}
