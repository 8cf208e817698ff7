//! Radiation: the clouds that it sees, the results that it holds between its calls, and its fluxes.
//!
//! Its results are valid on the points that a rank owns, boundary lines included, but not in its halo.

use std::borrow::Cow;

use super::declaration::{GROUP, LAYERS, SCALAR, SURFACE};
use super::members::fields;
use crate::field::{Field, wide};

fields! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct Radiation {
        clouds: Clouds = GROUP,
        ground: SurfaceOptics = GROUP,
        last_call: RadiativeTransferResults = GROUP.in_restart_as("held"),
        /// The cosine of the solar zenith angle in the last call; zero at night.
        cos_zenith: Field = SURFACE.in_restart_as("sun_height"),
        /// The fluxes of the last step.
        fluxes: RadiativeFluxes = GROUP,
        /// Their integrals over time since the start (J/m2).
        flux_sums: RadiativeFluxes<f64> = GROUP.no_output(),
        summed_seconds: f64 = SCALAR,
    }
}

fields! {
    /// Grid-scale and subgrid clouds at the last call.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Clouds: Field {
        /// The cloud fraction of each layer.
        cover = LAYERS.named("CLC"),
        /// The water and ice (kg/kg) that radiation sees, as means over the whole cell.
        liquid = LAYERS.named("QC_RAD"),
        ice = LAYERS.named("QI_RAD"),
        /// The cover of the whole column, and of its parts above 400 hPa, from there to 800 hPa, and below.
        total = SURFACE.named("CLCT"),
        high = SURFACE.named("CLCH"),
        medium = SURFACE.named("CLCM"),
        low = SURFACE.named("CLCL"),
    }
}

fields! {
    /// At the last call.
    #[derive(Clone, Debug, PartialEq)]
    pub struct SurfaceOptics: Field => fields_mut {
        /// For diffuse light, and for the direct beam.
        albedo = SURFACE.named("ALB_RAD"),
        direct_albedo = SURFACE,
        emissivity = SURFACE,
        /// W/m2.
        emission = SURFACE,
    }
}

fields! {
    /// Over level ground. Solar values are for 1 W/m2 that comes in at the top.
    #[derive(Clone, Debug, PartialEq)]
    pub struct RadiativeTransferResults: Field => fields_mut {
        /// Heating rates (K/s).
        solar_heating = LAYERS,
        thermal_heating = LAYERS.named("THHR_RAD"),
        /// The rest are as in [`RadiativeFluxes`].
        solar_top = SURFACE,
        thermal_top = SURFACE,
        solar_absorbed_above = SURFACE.in_restart_as("absorbed_above.0"),
        thermal_absorbed_above = SURFACE.in_restart_as("absorbed_above.1"),
        direct = SURFACE,
        diffuse = SURFACE,
        /// The light below 700 nm that reaches the ground.
        visible_down = SURFACE,
        thermal_down = SURFACE,
    }
}

fields! {
    /// In W/m2 of horizontal area. Net fluxes are positive downward.
    #[derive(Clone, Debug, PartialEq)]
    pub struct RadiativeFluxes<T>: Field<T> => fields, fields_mut {
        /// At the top of the atmosphere: the sunlight that comes in, and the net fluxes.
        incoming = SURFACE.named("SODT_RAD"),
        solar_top = SURFACE.named("SOBT_RAD"),
        thermal_top = SURFACE.named("THBT_RAD"),
        /// What the air above the model's top gains.
        absorbed_above = SURFACE,
        /// Sunlight at the ground.
        direct = SURFACE.named("SWDIR_S"),
        diffuse = SURFACE.named("SWDIFD_S"),
        reflected = SURFACE.named("SWDIFU_S"),
        /// The net photosynthetically active radiation (below 700 nm) at the ground.
        visible = SURFACE.named("PABS_RAD"),
        /// Thermal radiation at the ground.
        thermal_down = SURFACE.named("LWD_S"),
        thermal_up = SURFACE.named("LWU_S"),
    }
}

impl Radiation {
    /// The sums and their seconds. Before the first step, they are those of one second of the present fluxes.
    pub fn sums_for_means(&self) -> (Cow<'_, RadiativeFluxes<f64>>, f64) {
        if self.summed_seconds > 0.0 {
            return (Cow::Borrowed(&self.flux_sums), self.summed_seconds);
        }
        let mut sums = self.flux_sums.clone();
        sums.add(&self.fluxes, 1.0);
        (Cow::Owned(sums), 1.0)
    }
}

impl RadiativeFluxes<f64> {
    pub fn add(&mut self, fluxes: &RadiativeFluxes, seconds: f64) {
        for (sum, flux) in self.fields_mut().into_iter().zip(fluxes.fields()) {
            sum.values_mut().iter_mut().zip(flux.values()).for_each(|(sum, &flux)| *sum += seconds * wide(flux));
        }
    }
}

impl<T: Copy + Default + Into<f64>> RadiativeFluxes<T> {
    /// The sunlight that the ground absorbs.
    pub fn solar_net(&self, point: [usize; 3]) -> f64 {
        self.direct[point].into() + self.diffuse[point].into() - self.reflected[point].into()
    }

    /// The ground's gain by thermal radiation.
    pub fn thermal_net(&self, point: [usize; 3]) -> f64 {
        self.thermal_down[point].into() - self.thermal_up[point].into()
    }
}
