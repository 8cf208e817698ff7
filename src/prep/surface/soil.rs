//! The initial soil temperature and soil moisture. Moisture is transferred between soil types as the soil moisture
//! index (SMI), or as a fraction of the pore volume.

use ndarray::Array2;

use super::{MIN_VALID_TEMPERATURE, MapIndex, SurfaceInterpolation};
use crate::config::prep::SoilWater;
use crate::field::{Real, wide};
use crate::formats::Level;
use crate::physics::soil::WaterLimits;
use crate::prep::SurfaceFields;
use crate::prep::external::rules;
use crate::prep::source::air::{index_of, value_at};
use crate::thermo::WATER_DENSITY;

/// The damping depths (m) of the diurnal and of the annual temperature wave in the soil.
const DIURNAL_DAMPING_DEPTH: f64 = 0.1;
const ANNUAL_DAMPING_DEPTH: f64 = 2.5;

/// Volumetric water contents (m³/m³) of a soil type.
#[derive(Clone, Copy)]
struct SoilLimits {
    wilting_point: f64,
    field_capacity: f64,
    porosity: f64,
}

/// The soil types of IFS; Balsamo et al. (2009).
const IFS_SOILS: [SoilLimits; 7] = [
    SoilLimits { wilting_point: 0.059, field_capacity: 0.244, porosity: 0.403 },
    SoilLimits { wilting_point: 0.151, field_capacity: 0.347, porosity: 0.439 },
    SoilLimits { wilting_point: 0.133, field_capacity: 0.383, porosity: 0.430 },
    SoilLimits { wilting_point: 0.279, field_capacity: 0.448, porosity: 0.520 },
    SoilLimits { wilting_point: 0.335, field_capacity: 0.541, porosity: 0.614 },
    SoilLimits { wilting_point: 0.267, field_capacity: 0.663, porosity: 0.766 },
    SoilLimits { wilting_point: 0.151, field_capacity: 0.347, porosity: 0.439 },
];
const NOAH_LOAM: SoilLimits = SoilLimits { wilting_point: 0.066, field_capacity: 0.329, porosity: 0.439 };

fn limits_of(soil_type: f64) -> SoilLimits {
    let WaterLimits { wilting_point, field_capacity, porosity, .. } = WaterLimits::of(soil_type as Real);
    SoilLimits { wilting_point: wide(wilting_point), field_capacity: wide(field_capacity), porosity: wide(porosity) }
}

impl SurfaceInterpolation<'_> {
    /// The source's layers of a field at the domain's points, with the depths (m) of their centres.
    fn layers(
        &self,
        name: &str,
        interpolate_masked: impl Fn(Level, Array2<f64>) -> Array2<f64>,
    ) -> Result<(Vec<f32>, Vec<Array2<f64>>), String> {
        let levels = self.snapshot.levels(name);
        let read =
            |&level: &Level| Ok(interpolate_masked(level, self.read(name, Some(level))?.expect("it has been listed")));
        Ok((
            levels.iter().map(|level| level.coordinate() as f32).collect(),
            levels.iter().map(read).collect::<Result<_, String>>()?,
        ))
    }

    /// `T_SO` (K): at the surface, and then in each layer.
    pub(super) fn soil_temperatures(&self, maps: &SurfaceFields) -> Result<Vec<Array2<f64>>, String> {
        let (centres, skin) = (&self.grid.ground.soil_centres, &maps["T_S"]);
        let (depths, given) = self.layers("T_SO", |_, map| self.interpolate_temperature(map, true))?;
        let (_, uncorrected) = self.layers("T_SO", |_, map| self.interpolate_temperature(map, false))?;
        if given.is_empty() {
            self.snapshot.note(
                "the source has no soil temperature; passing from the surface's through the day's mean to the year's",
            );
        }
        let annual = |at @ (j, i): MapIndex| {
            let given = maps.get("T_CL").map(|map| map[at]).filter(|&t| t > MIN_VALID_TEMPERATURE);
            given.unwrap_or_else(|| rules::annual_temperature(self.grid.latitude[[j, 0, i]], self.height(at)))
        };
        let layer = |(k, &depth): (usize, &f64)| {
            let is_deepest = k + 1 == centres.len();
            let given = if is_deepest && !self.settings.corrects_deepest_layer { &uncorrected } else { &given };
            Array2::from_shape_fn(skin.dim(), |at| {
                let [daily, yearly] =
                    [DIURNAL_DAMPING_DEPTH, ANNUAL_DAMPING_DEPTH].map(|damping_depth| (-depth / damping_depth).exp());
                match (at_depth(&depths, given, depth, at), depths.last()) {
                    _ if maps["FR_LAND"][at] < 0.5 => skin[at],
                    _ if is_deepest && self.settings.deep_soil_from_climatology => annual(at),
                    (Some(t), Some(&deepest)) if self.settings.deep_soil_from_climatology && depth > deepest.into() => {
                        annual(at) + (t - annual(at)) * ((f64::from(deepest) - depth) / ANNUAL_DAMPING_DEPTH).exp()
                    }
                    (Some(t), _) => t,
                    (None, _) => {
                        annual(at)
                            + yearly * (self.daily_mean(at) - annual(at))
                            + daily * (skin[at] - self.daily_mean(at))
                    }
                }
            })
        };
        Ok([skin.clone()].into_iter().chain(centres.iter().enumerate().map(layer)).collect())
    }

    /// `W_SO` (m of water) in each layer.
    pub(super) fn soil_water(&self, maps: &SurfaceFields) -> Result<Vec<Array2<f64>>, String> {
        let by_index = self.settings.soil_water == SoilWater::SoilMoistureIndex;
        let relative_moisture = |content: f64, SoilLimits { wilting_point, field_capacity, porosity }| match by_index {
            _ if porosity == 0.0 || content <= 0.0 => f64::NAN,
            true => (content - wilting_point) / (field_capacity - wilting_point),
            false => content / porosity,
        };
        let (own, ifs) = (self.read("SOILTYP", None)?, self.read("IFS_SOIL", None)?);
        let name = ["W_SO", "W_SO_REL", "MOISTURE"].into_iter().find(|name| !self.snapshot.levels(name).is_empty());
        let has_no_thickness = |level: &&Level| matches!(level, Level::SoilLayer([top, bottom]) if bottom <= top);
        if let Some(&level) = self.snapshot.levels("W_SO").iter().find(has_no_thickness) {
            let entry = self.snapshot.find("W_SO", Some(level)).expect("it has been listed");
            return Err(
                entry.failure("in a layer without thickness; GRIB2 and NetCDF keep the depths that GRIB1 rounds")
            );
        }
        let is_ifs = self.snapshot.levels("MOISTURE").first() == Some(&Level::SoilLayer([0.0, 0.07]));
        let limits = |at: MapIndex| match (&own, &ifs) {
            (Some(kinds), _) if name != Some("MOISTURE") => limits_of(kinds[at].round()),
            (_, Some(kinds)) if is_ifs => IFS_SOILS[(kinds[at].round() as usize).clamp(1, 7) - 1],
            _ if is_ifs => IFS_SOILS[1],
            _ if name == Some("MOISTURE") => NOAH_LOAM,
            _ => limits_of(5.0),
        };
        let interpolate_masked = |level: Level, map: Array2<f64>| {
            let content = |at: MapIndex| match (name, level) {
                (Some("W_SO"), Level::SoilLayer([top, bottom])) => map[at] / (wide(WATER_DENSITY) * (bottom - top)),
                (Some("W_SO_REL"), _) => map[at] * limits(at).porosity,
                _ => map[at],
            };
            self.interpolate_masked(
                Array2::from_shape_fn(map.dim(), |at| relative_moisture(content(at), limits(at))),
                true,
            )
        };
        let (depths, given) = self.layers(name.unwrap_or_default(), interpolate_masked)?;
        if given.is_empty() && !matches!(self.settings.soil_water, SoilWater::Given(_)) {
            self.snapshot.note("the source has no soil water; taking what is usual in each climate");
        }
        let (centres, bounds) = (&self.grid.ground.soil_centres, self.grid.ground.soil_half_levels());
        let layer = |k: usize| {
            Array2::from_shape_fn(maps["SOILTYP"].dim(), |at| {
                let (kind, default_index) = (maps["SOILTYP"][at], maps["WETNESS"][at]);
                let SoilLimits { wilting_point, field_capacity, porosity } = limits_of(kind);
                let content = match (&self.settings.soil_water, at_depth(&depths, &given, centres[k], at)) {
                    (SoilWater::Given(fractions), _) => fractions[k] * porosity,
                    (SoilWater::RelativeToPoreVolume, Some(fraction)) => fraction * porosity,
                    (_, index) => wilting_point + index.unwrap_or(default_index) * (field_capacity - wilting_point),
                };
                content.clamp(wide(WaterLimits::of(kind as Real).air_dryness), porosity) * (bounds[k + 1] - bounds[k])
            })
        };
        Ok((0..centres.len()).map(layer).collect())
    }
}

/// Interpolates linearly between the `layers`, and is constant beyond them; `None` if they have no value there.
fn at_depth(depths: &[f32], layers: &[Array2<f64>], depth: f64, at: MapIndex) -> Option<f64> {
    let values: Vec<_> = layers.iter().map(|map| map[at] as f32).collect();
    let value = if values.len() > 1 { value_at(&values, index_of(depths, depth as f32)) } else { *values.first()? };
    (!value.is_nan()).then_some(value.into())
}
