//! The soil and the snow on it. The fields are valid on the land points that a rank owns, but not in its halo.

use super::declaration::{GROUP, SCALAR, SNOW_LAYERS, SOIL_LAYERS, SURFACE};
use super::members::fields;
use super::{Allocation, Member};
use crate::field::{Field, wide};
use crate::grid::GroundLayers;
use crate::thermo::{HEAT_CAPACITY_ICE, L_FUSION, T_MELT};

fields! {
    /// `input::soil` reads it, since its fields are checked and converted together.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Soil {
        stores: SoilStores = GROUP,
        sums: SoilSums = GROUP,
        summed_seconds: f64 = SCALAR,
        /// In K. It follows from the stores.
        temperature: Field = SOIL_LAYERS,
        /// In s/m.
        stomatal_resistance: Field = SURFACE.named("RSTOM"),
        /// The minimum stomatal resistance (s/m), where a map gives it.
        minimum_resistance: Option<Field> = SURFACE.named("RSMIN").in_restart_as("least_resistance"),
        /// The mean slope of the subgrid orography, for the runoff of ground water.
        slope: Option<Field> = SURFACE.named("S_ORO"),
    }
}

fields! {
    /// The prognostic variables, per square metre of the cell. Layers count from the top down.
    #[derive(Clone, Debug, PartialEq)]
    pub struct SoilStores: Field<f64> => fields, fields_mut {
        /// Enthalpy (J/m2), counted from 0 C with all water liquid.
        heat = SOIL_LAYERS,
        /// In kg/m2. The water includes the ice.
        water = SOIL_LAYERS,
        ice = SOIL_LAYERS,
        /// In kg/m2, frozen and liquid.
        snow_water = SNOW_LAYERS,
        /// Enthalpy (J/m2), counted from 0 C with all water frozen.
        snow_heat = SNOW_LAYERS,
        /// In m.
        snow_depth = SNOW_LAYERS.named("H_SNOW_M"),
        /// The interception store (kg/m2).
        interception = SURFACE.in_restart_as("leaf_water"),
        /// The snow's age as COSMO's freshness: from 1 for new snow to 0 for old.
        snow_freshness = SURFACE.named("FRESHSNW"),
        /// The temperature of the snow's surface, in C.
        t_snow_surface = SURFACE.in_restart_as("snow_skin"),
    }
}

fields! {
    /// Water (kg/m2) since the start.
    #[derive(Clone, Debug, PartialEq)]
    pub struct SoilSums: Field<f64> => fields_mut {
        surface_runoff = SURFACE.named("RUNOFF_S"),
        ground_runoff = SURFACE.named("RUNOFF_G"),
        snow_melt = SURFACE.named("SNOW_MELT"),
        bare_evaporation = SURFACE,
        transpiration = SOIL_LAYERS,
    }
}

impl Soil {
    /// For `[nj, ni]` points.
    pub fn zeros(points: [usize; 2], layers: &GroundLayers) -> Self {
        Self::allocated(&Allocation::of_ground(points, layers))
    }
}

impl SoilStores {
    pub const COUNT: usize = size_of::<Self>() / size_of::<Field<f64>>();

    /// Of a layer of snow (K); 0 C where there is none.
    pub fn snow_temperature(&self, point: [usize; 3]) -> f64 {
        wide(T_MELT) + ratio(self.snow_heat[point].min(0.0), wide(HEAT_CAPACITY_ICE) * self.snow_water[point])
    }

    /// In a layer of snow (kg/m2).
    pub fn snow_liquid(&self, point: [usize; 3]) -> f64 {
        self.snow_heat[point].max(0.0) / wide(L_FUSION)
    }

    /// Of a layer of snow (kg/m3); zero where there is none.
    pub fn snow_density(&self, point: [usize; 3]) -> f64 {
        ratio(self.snow_water[point], self.snow_depth[point])
    }

    /// Of the whole pack (m).
    pub fn pack_depth(&self, point: [usize; 3]) -> f64 {
        column_sum(&self.snow_depth, point)
    }

    /// Of the whole pack (kg/m3); zero where there is none.
    pub fn pack_density(&self, point: [usize; 3]) -> f64 {
        ratio(column_sum(&self.snow_water, point), self.pack_depth(point))
    }
}

fn column_sum(field: &Field<f64>, [j, _, i]: [usize; 3]) -> f64 {
    (0..field.levels()).map(|k| field[[j, k, i]].max(0.0)).sum()
}

fn ratio(amount: f64, base: f64) -> f64 {
    if base > 1e-12 { amount / base } else { 0.0 }
}
