//! The ground and what lands on it. All fields are two-dimensional.

use super::{Lakes, RadiationMaps, WaterIce};
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::parallel::for_each_slab;

/// From this land fraction up, a cell counts as land.
pub const LEAST_LAND: Real = 0.5;
/// The snow water (m) from which the ground is wholly covered; with it, `T_G` is that of COSMO's files.
pub const CLOSED_SNOW_COVER: Real = 0.015;

#[derive(Clone, Debug, PartialEq)]
pub struct Surface {
    /// The fraction of the cell that is land; see [`LEAST_LAND`].
    pub land_fraction: Field,
    /// Roughness length (m).
    pub roughness: Field,
    /// COSMO's soil type, 1 to 10.
    pub soil_type: Field,
    /// The fraction of the ground that plants cover.
    pub plant_cover: Field,
    /// Leaf area index (m2/m2).
    pub leaf_area: Field,
    /// Root depth (m).
    pub root_depth: Field,
    /// Column ozone (Pa).
    pub ozone_column: Field,
    /// The pressure (Pa) of the ozone maximum.
    pub ozone_peak: Field,
    /// Temperature (K) of the soil's or the water's surface, under any snow.
    pub t_soil: Field,
    /// Temperature (K) of the snow's surface.
    pub t_snow: Field,
    /// Temperature (K) that the air feels: the mean over bare and snow-covered parts.
    pub t_ground: Field,
    /// Specific humidity (kg/kg) at the surface.
    pub humidity: Field,
    /// Water (m) in the snow pack.
    pub snow_water: Field,
    /// Water (m) on the leaves.
    pub intercepted_water: Field,
    /// 1 where `ice` has some, and else 0.
    pub ice_cover: Field,
    /// With `llake` or `lseaice`.
    pub ice: Option<WaterIce>,
    /// With `llake`.
    pub lakes: Option<Lakes>,
    pub maps: RadiationMaps,
    pub imposed: Imposed,
    /// With imposed fluxes.
    pub flux_maps: Option<FluxMaps>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct FluxMaps {
    /// The factor on the imposed fluxes at each point.
    pub pattern: Field,
    /// The surface's excess of temperature (K) and vapour (kg/kg) over the air that the turbulence finds for them.
    pub excess: [Field; 2],
}

impl FluxMaps {
    pub fn even(grid: &Grid) -> Self {
        Self { pattern: Field::filled(grid.part.shape(1), 1.0), excess: [grid.surface_field(), grid.surface_field()] }
    }
}

/// What a single column or an idealised run prescribes. What is `None` is found by the physics, as all is in a forecast.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Imposed {
    /// Sensible and latent heat, upward (W/m2).
    pub fluxes: [Option<Real>; 2],
    /// The evaporation over that of a wet surface.
    pub wetness: Option<Real>,
    /// In m/s.
    pub friction_velocity: Option<Real>,
    /// The roughness length (m) of heat and vapour.
    pub scalar_roughness: Option<Real>,
    /// For all sunlight.
    pub albedo: Option<Real>,
}

impl Surface {
    pub fn zeros(grid: &Grid) -> Self {
        let zeros = || grid.surface_field();
        Self {
            land_fraction: zeros(),
            roughness: zeros(),
            soil_type: zeros(),
            plant_cover: zeros(),
            leaf_area: zeros(),
            root_depth: zeros(),
            ozone_column: zeros(),
            ozone_peak: zeros(),
            t_soil: zeros(),
            t_snow: zeros(),
            t_ground: zeros(),
            humidity: zeros(),
            snow_water: zeros(),
            intercepted_water: zeros(),
            ice_cover: zeros(),
            ice: None,
            lakes: None,
            maps: RadiationMaps::default(),
            imposed: Imposed::default(),
            flux_maps: None,
        }
    }

    pub fn is_land(&self, point: [usize; 3]) -> bool {
        self.land_fraction[point] >= LEAST_LAND
    }

    /// Water that is neither a lake nor frozen, so that no scheme finds its temperature.
    pub fn is_open_sea(&self, point: [usize; 3]) -> bool {
        !self.is_land(point) && self.ice_cover[point] == 0.0 && !self.is_lake(point)
    }

    pub fn is_lake(&self, point: [usize; 3]) -> bool {
        self.lakes.as_ref().is_some_and(|lakes| lakes.basins.depth[point] > 0.0)
    }

    /// The share of a cell that lies under snow.
    pub fn snow_cover(&self, point: [usize; 3]) -> Real {
        if self.is_land(point) { (self.snow_water[point] / CLOSED_SNOW_COVER).min(1.0) } else { 0.0 }
    }
}

/// Precipitation at the ground.
#[derive(Clone, Debug, PartialEq)]
pub struct Precipitation {
    /// From the grid-scale clouds.
    pub rain: Gauge,
    pub snow: Gauge,
    pub graupel: Gauge,
    pub convective_rain: Gauge,
    pub convective_snow: Gauge,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Gauge {
    /// The rate (kg/m2/s) in the last time step.
    pub rate: Field,
    /// The sum (kg/m2) since the start.
    pub sum: Field<f64>,
}

impl Precipitation {
    pub fn none(grid: &Grid) -> Self {
        let empty = || Gauge { rate: grid.surface_field(), sum: grid.surface_field() };
        Self { rain: empty(), snow: empty(), graupel: empty(), convective_rain: empty(), convective_snow: empty() }
    }

    pub fn gauges(&self) -> [&Gauge; 5] {
        [&self.rain, &self.snow, &self.graupel, &self.convective_rain, &self.convective_snow]
    }

    /// The sum (kg/m2) of all kinds since the start.
    pub fn total(&self, point: [usize; 3]) -> f64 {
        self.gauges().iter().map(|gauge| gauge.sum[point]).sum()
    }
}

impl Gauge {
    /// Adds `dt` seconds at the present rate to the sum.
    pub fn collect(&mut self, grid: &Grid, dt: Real) {
        for_each_slab(grid.part.y.interior(), &mut self.sum, |j, sums| {
            sums.iter_mut().zip(self.rate.slab(j)).for_each(|(sum, &rate)| *sum += wide(dt) * wide(rate));
        });
    }
}
