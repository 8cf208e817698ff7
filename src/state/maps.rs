//! External parameters that only some options need. `PhysicsSettings::required_maps` says which a run has.

use super::declaration::{GROUP, SECTORS, SURFACE, fraction, non_negative, unchanged};
use super::members::fields;
use crate::field::Field;
use crate::grid::Grid;

fields! {
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct SurfaceMaps {
        topography: Option<TopographicShading> = GROUP.in_restart_as("relief"),
        /// Optical depths at 550 nm of sulphate, dust, organic matter, black carbon and sea salt.
        aerosol: Option<[Field; 5]> = SURFACE
            .elements_named(&["AER_SO4", "AER_DUST", "AER_ORG", "AER_BC", "AER_SS"])
            .input(non_negative)
            .seasonal(),
        soil_albedo: Option<SoilAlbedo> = GROUP,
        /// The albedo of land without snow.
        albedo: Option<Field> = SURFACE.named("ALB_DIF").input(fraction).seasonal(),
        emissivity: Option<Field> = SURFACE.named("EMIS_RAD").input(fraction),
        forest: Option<ForestCover> = GROUP,
        /// For the albedo: the water (m3/m3) in the top layer of the soil. The soil model renews it, if it is on.
        top_soil_water: Option<Field> = SURFACE.named("W_SO").optional_input(volume_fraction).no_output(),
        /// For the albedo: from 1 for new snow to 0 for old. The soil model renews it, if it is on.
        snow_freshness: Option<Field> = SURFACE.named("FRESHSNW").optional_input(fraction).no_output(),
    }
}

impl SurfaceMaps {
    /// The number of directions in which it has the horizon.
    pub fn sectors(&self) -> usize {
        self.topography.as_ref().map_or(0, |topography| topography.horizon.levels())
    }
}

/// From the `water` (m) in the top layer of the soil.
fn volume_fraction(water: f64, grid: &Grid) -> f64 {
    let thickness = 2.0 * grid.ground.soil_centres[0];
    (water / thickness).clamp(0.0, 1.0)
}

fields! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct SoilAlbedo: Field {
        dry = SURFACE.named("ALB_DRY").input(fraction).in_restart_as("0"),
        saturated = SURFACE.named("ALB_SAT").input(fraction).in_restart_as("1"),
    }
}

fields! {
    /// Fractions of the ground.
    #[derive(Clone, Debug, PartialEq)]
    pub struct ForestCover: Field {
        evergreen = SURFACE.named("FOR_E").input(fraction).in_restart_as("0"),
        deciduous = SURFACE.named("FOR_D").input(fraction).in_restart_as("1"),
    }
}

fields! {
    /// For `lradtopo`. Directions count clockwise from geographical north.
    #[derive(Clone, Debug, PartialEq)]
    pub struct TopographicShading: Field {
        /// The sky-view factor.
        sky_view = SURFACE.named("SKYVIEW").input(fraction),
        /// The slope angle, and the direction that the slope faces (rad).
        slope = SURFACE.named("SLO_ANG").input(unchanged),
        aspect = SURFACE.named("SLO_ASP").input(unchanged),
        /// The horizon's elevation (degrees) in each sector; the first is north.
        horizon = SECTORS.named("HORIZON").input(unchanged),
    }
}
