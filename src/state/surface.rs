//! The surface: its external parameters, and the values that the air feels. All fields are two-dimensional.

use super::declaration::{GROUP, SURFACE, non_negative};
use super::members::fields;
use super::{LakeAndSeaIce, Lakes, Member, SurfaceMaps};
use crate::field::{Field, Real};
use crate::grid::Grid;

/// From this land fraction up, a cell counts as land.
pub const LAND_THRESHOLD: Real = 0.5;
/// The snow water (m) from which the ground is wholly covered; with it, `T_G` is that of COSMO's files.
pub const CLOSED_SNOW_COVER: Real = 0.015;

fields! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct Surface {
        /// The fraction of the cell that is land; see [`LAND_THRESHOLD`].
        land_fraction: Field = SURFACE.named("FR_LAND").input(non_negative),
        /// Roughness length (m).
        roughness: Field = SURFACE.named("Z0").input(non_negative),
        /// COSMO's soil type, 1 to 10.
        soil_type: Field = SURFACE.named("SOILTYP").input(non_negative),
        /// The fraction of the ground that plants cover.
        plant_cover: Field = SURFACE.named("PLCOV").input(non_negative).seasonal(),
        /// Leaf area index (m2/m2).
        leaf_area: Field = SURFACE.named("LAI").input(non_negative).seasonal(),
        /// Root depth (m).
        root_depth: Field = SURFACE.named("ROOTDP").input(non_negative).seasonal(),
        /// Column ozone (Pa).
        ozone_column: Field = SURFACE.named("VIO3").input(non_negative).seasonal(),
        /// The pressure (Pa) of the ozone maximum.
        ozone_peak: Field = SURFACE.named("HMO3").input(non_negative).seasonal(),
        /// Temperature (K) of the soil's or the water's surface, under any snow. It is read from `T_SO` or `T_S`.
        t_soil: Field = SURFACE.named("T_S"),
        /// Temperature (K) of the snow's surface.
        t_snow: Field = SURFACE.named("T_SNOW").input(non_negative),
        /// Temperature (K) that the air feels: the mean over bare and snow-covered parts.
        t_ground: Field = SURFACE.named("T_G"),
        /// Specific humidity (kg/kg) at the surface.
        humidity: Field = SURFACE.named("QV_S").input(non_negative),
        /// Water (m) in the interception store.
        intercepted_water: Field = SURFACE.named("W_I").input(non_negative),
        /// Snow water equivalent (m).
        snow_water: Field = SURFACE.named("W_SNOW").input(non_negative),
        /// 1 where `ice` has some, and else 0.
        ice_cover: Field = SURFACE,
        /// With `llake` or `lseaice`.
        ice: Option<LakeAndSeaIce> = GROUP,
        /// With `llake`.
        lakes: Option<Lakes> = GROUP,
        maps: SurfaceMaps = GROUP,
        /// With prescribed fluxes.
        flux_maps: Option<PrescribedFluxMaps> = GROUP,
    }
    transient {
        prescribed: PrescribedSurface,
    }
}

fields! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct PrescribedFluxMaps {
        /// The factor on the prescribed fluxes at each point.
        pattern: Field = SURFACE.initially(1.0).not_in_restart(),
        /// The surface's excess of temperature (K) and of vapour (kg/kg) over the air that would drive the fluxes.
        t_excess: Field = SURFACE.in_restart_as("excess.0"),
        vapour_excess: Field = SURFACE.in_restart_as("excess.1"),
    }
}

/// What a single column or an idealised run prescribes. The physics computes what is `None`, as it does all in a forecast.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PrescribedSurface {
    pub fluxes: HeatFluxes,
    /// The ratio of the evaporation to that of a wet surface.
    pub wetness: Option<Real>,
    /// In m/s.
    pub friction_velocity: Option<Real>,
    /// The roughness length (m) of heat and vapour.
    pub scalar_roughness: Option<Real>,
    /// For direct and diffuse light alike.
    pub albedo: Option<Real>,
}

/// Upward (W/m2).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct HeatFluxes {
    pub sensible: Option<Real>,
    pub latent: Option<Real>,
}

impl Surface {
    /// Without lakes, ice and optional maps.
    pub fn zeros(grid: &Grid) -> Self {
        Self::initial(grid)
    }

    pub fn is_land(&self, point: [usize; 3]) -> bool {
        self.land_fraction[point] >= LAND_THRESHOLD
    }

    /// Water that is neither a lake nor frozen, so that no scheme finds its temperature.
    pub fn is_open_sea(&self, point: [usize; 3]) -> bool {
        !self.is_land(point) && self.ice_cover[point] == 0.0 && !self.is_lake(point)
    }

    pub fn is_lake(&self, point: [usize; 3]) -> bool {
        self.lakes.as_ref().is_some_and(|lakes| lakes.parameters.depth[point] > 0.0)
    }

    /// The share of a cell that lies under snow.
    pub fn snow_cover(&self, point: [usize; 3]) -> Real {
        if self.is_land(point) { (self.snow_water[point] / CLOSED_SNOW_COVER).min(1.0) } else { 0.0 }
    }
}
