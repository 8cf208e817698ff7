//! The temperature and the water of the soil's layers.

use ndarray::Array2;

use super::{COLDEST, Point, Surface};
use crate::config::prep::SoilWater;
use crate::field::{Real, wide};
use crate::formats::Level;
use crate::physics::soil::WaterLimits;
use crate::prep::Maps;
use crate::prep::external::rules;
use crate::prep::source::air::{index_of, value_at};
use crate::thermo::WATER_DENSITY;

/// The damping depths (m) of the daily and the yearly wave of heat in the soil.
const WAVES: [f64; 2] = [0.1, 2.5];
/// Wilting point, field capacity and porosity (m3/m3) of the soils of IFS (Balsamo et al. 2009), and of Noah's loam.
const IFS_SOILS: [[f64; 3]; 7] = [
    [0.059, 0.244, 0.403],
    [0.151, 0.347, 0.439],
    [0.133, 0.383, 0.430],
    [0.279, 0.448, 0.520],
    [0.335, 0.541, 0.614],
    [0.267, 0.663, 0.766],
    [0.151, 0.347, 0.439],
];
const NOAH_LOAM: [f64; 3] = [0.066, 0.329, 0.439];

fn limits_of(soil_type: f64) -> [f64; 3] {
    let WaterLimits { wilting_point, field_capacity, porosity, .. } = WaterLimits::of(soil_type as Real);
    [wilting_point, field_capacity, porosity].map(wide)
}

impl Surface<'_> {
    /// The source's layers of a field at the domain's points, with the depths (m) of their centres.
    fn layers(
        &self,
        name: &str,
        carry: impl Fn(Level, Array2<f64>) -> Array2<f64>,
    ) -> Result<(Vec<f32>, Vec<Array2<f64>>), String> {
        let levels = self.snapshot.levels(name);
        let read = |&level: &Level| Ok(carry(level, self.read(name, Some(level))?.expect("it has been listed")));
        Ok((
            levels.iter().map(|level| level.coordinate() as f32).collect(),
            levels.iter().map(read).collect::<Result<_, String>>()?,
        ))
    }

    /// That of the surface, and then of each layer.
    pub(super) fn soil_temperatures(&self, maps: &Maps) -> Result<Vec<Array2<f64>>, String> {
        let (centres, skin) = (&self.grid.ground.soil_centres, &maps["T_S"]);
        let (depths, given) = self.layers("T_SO", |_, map| self.adapted(map, true))?;
        let (_, unmoved) = self.layers("T_SO", |_, map| self.adapted(map, false))?;
        if given.is_empty() {
            self.snapshot.note(
                "the source has no soil temperature; passing from the surface's through the day's mean to the year's",
            );
        }
        let annual = |at: Point| {
            let given = maps.get("T_CL").map(|map| map[at]).filter(|&t| t > COLDEST);
            given.unwrap_or_else(|| rules::annual_temperature(self.grid.latitude[[at.0, 0, at.1]], self.height(at)))
        };
        let layer = |(k, &depth): (usize, &f64)| {
            let is_deepest = k + 1 == centres.len();
            let given = if is_deepest && !self.settings.corrects_deepest { &unmoved } else { &given };
            Array2::from_shape_fn(skin.dim(), |at| {
                let [daily, yearly] = WAVES.map(|wave| (-depth / wave).exp());
                match (at_depth(&depths, given, depth, at), depths.last()) {
                    _ if maps["FR_LAND"][at] < 0.5 => skin[at],
                    _ if is_deepest && self.settings.deep_from_climate => annual(at),
                    (Some(t), Some(&deepest)) if self.settings.deep_from_climate && depth > deepest.into() => {
                        annual(at) + (t - annual(at)) * ((f64::from(deepest) - depth) / WAVES[1]).exp()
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

    /// In m, for each layer.
    pub(super) fn soil_water(&self, maps: &Maps) -> Result<Vec<Array2<f64>>, String> {
        let by_index = self.settings.soil_water == SoilWater::ByIndex;
        let wetness = |content: f64, [wilting, capacity, porosity]: [f64; 3]| match by_index {
            _ if porosity == 0.0 || content <= 0.0 => f64::NAN,
            true => (content - wilting) / (capacity - wilting),
            false => content / porosity,
        };
        let (own, ifs) = (self.read("SOILTYP", None)?, self.read("IFS_SOIL", None)?);
        let name = ["W_SO", "W_SO_REL", "MOISTURE"].into_iter().find(|name| !self.snapshot.levels(name).is_empty());
        let has_no_room = |level: &&Level| matches!(level, Level::SoilLayer([top, bottom]) if bottom <= top);
        if let Some(&level) = self.snapshot.levels("W_SO").iter().find(has_no_room) {
            let entry = self.snapshot.find("W_SO", Some(level)).expect("it has been listed");
            return Err(
                entry.failure("in a layer without thickness; GRIB2 and NetCDF keep the depths that GRIB1 rounds")
            );
        }
        let is_ifs = self.snapshot.levels("MOISTURE").first() == Some(&Level::SoilLayer([0.0, 0.07]));
        let limits = |at: Point| match (&own, &ifs) {
            (Some(kinds), _) if name != Some("MOISTURE") => limits_of(kinds[at].round()),
            (_, Some(kinds)) if is_ifs => IFS_SOILS[(kinds[at].round() as usize).clamp(1, 7) - 1],
            _ if is_ifs => IFS_SOILS[1],
            _ if name == Some("MOISTURE") => NOAH_LOAM,
            _ => limits_of(5.0),
        };
        let carry = |level: Level, map: Array2<f64>| {
            let content = |at: Point| match (name, level) {
                (Some("W_SO"), Level::SoilLayer([top, bottom])) => map[at] / (wide(WATER_DENSITY) * (bottom - top)),
                (Some("W_SO_REL"), _) => map[at] * limits(at)[2],
                _ => map[at],
            };
            self.carry(Array2::from_shape_fn(map.dim(), |at| wetness(content(at), limits(at))), true)
        };
        let (depths, given) = self.layers(name.unwrap_or_default(), carry)?;
        if given.is_empty() && !matches!(self.settings.soil_water, SoilWater::Given(_)) {
            self.snapshot.note("the source has no soil water; taking what is usual in each climate");
        }
        let (centres, bounds) = (&self.grid.ground.soil_centres, self.grid.ground.soil_half_levels());
        let layer = |k: usize| {
            Array2::from_shape_fn(maps["SOILTYP"].dim(), |at| {
                let (kind, usual) = (maps["SOILTYP"][at], maps["WETNESS"][at]);
                let [wilting, capacity, porosity] = limits_of(kind);
                let content = match (&self.settings.soil_water, at_depth(&depths, &given, centres[k], at)) {
                    (SoilWater::Given(shares), _) => shares[k] * porosity,
                    (SoilWater::ByPores, Some(share)) => share * porosity,
                    (_, index) => wilting + index.unwrap_or(usual) * (capacity - wilting),
                };
                content.clamp(wide(WaterLimits::of(kind as Real).air_dryness), porosity) * (bounds[k + 1] - bounds[k])
            })
        };
        Ok((0..centres.len()).map(layer).collect())
    }
}

/// Between the `layers`, and constant beyond them; `None` if they have no value there.
fn at_depth(depths: &[f32], layers: &[Array2<f64>], depth: f64, at: Point) -> Option<f64> {
    let values: Vec<_> = layers.iter().map(|map| map[at] as f32).collect();
    let value = if values.len() > 1 { value_at(&values, index_of(depths, depth as f32)) } else { *values.first()? };
    (!value.is_nan()).then_some(value.into())
}
