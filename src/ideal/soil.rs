//! The initial soil of an idealised run, vertically uniform.

use crate::config::ideal::IdealSoil;
use crate::config::soil::SoilSettings;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::physics::soil::{self, InitialSnow, InitialSoil, WaterLimits};
use crate::state::{ForestCover, Soil, Surface};

/// As [`soil_from`], the same at all points.
pub fn uniform_soil(grid: &Grid, given: &IdealSoil, settings: &SoilSettings, surface: &mut Surface) -> Soil {
    soil_from(grid, |_, _| *given, settings, surface)
}

/// The soil that is `given` at each `(j, i)`. Also puts the snow, the water on the leaves and the forest on the land
/// of `surface`.
pub fn soil_from(
    grid: &Grid,
    given: impl Fn(usize, usize) -> IdealSoil,
    settings: &SoilSettings,
    surface: &mut Surface,
) -> Soil {
    let on_land = |value: &dyn Fn([usize; 3]) -> Real| {
        let is_land = |j, i| surface.land_fraction[[j, 0, i]] >= 0.5;
        Field::from_fn(grid.part.shape(1), |j, _, i| if is_land(j, i) { value([j, 0, i]) } else { 0.0 })
    };
    let (depths, shape) = (grid.ground.soil_half_levels(), grid.part.shape(grid.ground.soil_centres.len()));
    let water = |j, k: usize, i| {
        let limits = WaterLimits::of(surface.soil_type[[j, 0, i]]);
        (given(j, i).wetness * limits.porosity).max(limits.air_dryness) * (depths[k + 1] - depths[k]) as Real
    };
    let first = InitialSoil {
        soil_type: on_land(&|point| surface.soil_type[point]),
        temperature: Field::from_fn(shape, |j, _, i| given(j, i).temperature.unwrap_or(surface.t_soil[[j, 0, i]])),
        water: Field::from_fn(shape, water),
        ice: None,
        interception: &on_land(&|[j, _, i]| given(j, i).leaf_water),
        snow: InitialSnow {
            water: &on_land(&|[j, _, i]| given(j, i).snow_water),
            surface_temperature: &on_land(&|point @ [j, _, i]| {
                given(j, i).snow_temperature.unwrap_or(surface.t_soil[point])
            }),
            density: None,
            freshness: None,
            layers: None,
        },
    };
    let evergreen = on_land(&|[j, _, i]| given(j, i).evergreen_forest);
    let deciduous = on_land(&|[j, _, i]| given(j, i).deciduous_forest);
    surface.maps.forest = Some(ForestCover { evergreen, deciduous });
    soil::start(&first, settings, &grid.ground)
}
