//! The initial and boundary values of the surface: surface temperature and humidity, snow, sea ice and lakes. Land
//! points are interpolated from the driving model's land points and water points from its water points; what it lacks
//! gets stated defaults.

mod soil;

use ndarray::Array2;

use super::SurfaceFields;
use super::external::rules;
use super::source::DrivingModel;
use super::source::inventory::SourceSnapshot;
use super::source::quantity::OF_COSMO;
use super::source::window::MARGIN;
use crate::config::prep::SurfaceSettings;
use crate::field::{Real, wide};
use crate::formats::Level;
use crate::grid::Grid;
use crate::math::interpolation::fill_from_neighbours;
use crate::physics::lake::{Basin, Ice, Lake, SEA_FREEZES, guess_sea_ice};
use crate::state::{Atmosphere, Species};
use crate::thermo::exact::{STANDARD_LAPSE_RATE, ZERO_CELSIUS};
use crate::thermo::{WATER_DENSITY, saturation_humidity};

/// The defaults of the snow density (kg/m³), and of the fresh-snow factor, from 0 to 1.
const SNOW_DENSITY: f64 = 250.0;
const SNOW_FRESHNESS: f64 = 0.5;
/// A snow water equivalent above this (kg/m²) is a glacier, which IFS marks with 10 m of water.
const GLACIER_SNOW: f64 = 2000.0;
/// In air above 0 °C, the snow vanishes where the model's ground lies this far (m) below the driving model's. It starts
/// to thin at half of that.
const SNOW_FREE_DEPTH: f64 = 500.0;
/// A temperature below this (K) marks a missing value.
const MIN_VALID_TEMPERATURE: f64 = 150.0;
/// The default thickness (m) of sea ice.
const ICE_THICKNESS: f64 = 1.0;
/// In the order of [`Lake::values`].
const LAKE: [&str; 5] = ["T_MNW_LK", "T_WML_LK", "T_BOT_LK", "H_ML_LK", "C_T_LK"];

/// `(j, i)`.
type MapIndex = (usize, usize);

/// A field that is zero over water.
struct LandField {
    name: &'static str,
    /// Its value where the driving model has none.
    default: f64,
    /// From the driving model's unit to the model's.
    factor: f64,
}

/// The air on the lowest model level, in K, Pa and kg/kg.
struct LowestAir {
    t: f64,
    p: f64,
    vapour: f64,
}

/// The interpolation of the surface and soil fields for one time.
pub struct SurfaceInterpolation<'a> {
    pub snapshot: &'a SourceSnapshot<'a>,
    pub source: &'a DrivingModel,
    pub grid: &'a Grid,
    pub air: &'a Atmosphere,
    pub settings: &'a SurfaceSettings,
}

impl SurfaceInterpolation<'_> {
    /// Adds the fields of every file to the external parameters: surface temperature and humidity, snow, and ice.
    pub fn add_surface_state(&self, maps: &mut SurfaceFields) -> Result<(), String> {
        let (land, shape) = (maps["FR_LAND"].clone(), maps["FR_LAND"].dim());
        let top_soil = self.snapshot.levels("T_SO").first().copied();
        let mut choices = vec![("T_S", None), ("T_SO", top_soil), ("T_G", None), ("T_2M", None)];
        if self.settings.uses_skin_temperature {
            choices.swap(1, 2);
        }
        if choices[..3].iter().all(|&(name, level)| self.snapshot.find(name, level).is_none()) {
            self.snapshot.note("the source has no temperature of the surface; taking that of the air next to it");
        }
        let on_land = self.first_of(&choices, |map| self.interpolate_temperature(map, true))?;
        let on_water = self.first_of(&[("SST", None), ("T_S", None), ("T_G", None), ("T_2M", None)], |map| {
            self.interpolate_masked(map, false)
        })?;
        let snow = self.snow(&land)?;
        let t = Array2::from_shape_fn(shape, |at| match land[at] < 0.5 {
            true if on_water[at].is_nan() => self.daily_mean(at),
            true => on_water[at],
            false if on_land[at].is_nan() => self.lowest_air(at).t,
            false => on_land[at],
        });
        let (t, ice) = self.initialise_ice(t, maps)?;
        let t_snow =
            self.first_of(&[("T_SNOW", None), ("T_G", None)], |map| self.interpolate_temperature(map, true))?;
        maps.set(
            "T_SNOW",
            Array2::from_shape_fn(shape, |at| match snow[at] > 0.0 {
                true => (if t_snow[at].is_nan() { t[at] } else { t_snow[at] }).min(ZERO_CELSIUS),
                false => t[at],
            }),
        );
        let given = self.on_land("QV_S")?;
        maps.set(
            "QV_S",
            Array2::from_shape_fn(shape, |at| {
                let LowestAir { p, vapour, .. } = self.lowest_air(at);
                let given = given.as_ref().map(|map| map[at]).filter(|value| !value.is_nan());
                if land[at] < 0.5 {
                    wide(saturation_humidity(t[at] as Real, p as Real))
                } else {
                    given.unwrap_or(vapour)
                }
            }),
        );
        maps.set("H_ICE", ice.map(|ice| ice.thickness));
        maps.set("T_ICE", ice.map(|ice| ice.t));
        maps.set("W_SNOW", snow);
        maps.set("T_S", t);
        Ok(())
    }

    /// Adds the fields that only the initial file has: interception water, snow properties, soil and lakes.
    /// [`Self::add_surface_state`] must come first.
    pub fn add_initial_fields(&self, maps: &mut SurfaceFields) -> Result<(), String> {
        let land = maps["FR_LAND"].clone();
        let fields = [
            LandField { name: "W_I", default: 0.0, factor: 1.0 / wide(WATER_DENSITY) },
            LandField { name: "FRESHSNW", default: SNOW_FRESHNESS, factor: 1.0 },
            LandField { name: "RHO_SNOW", default: SNOW_DENSITY, factor: 1.0 },
        ];
        for LandField { name, default, factor } in fields {
            let given = self.on_land(name)?;
            let value =
                |at: MapIndex| given.as_ref().map(|map| factor * map[at]).filter(|&x| x >= 0.0).unwrap_or(default);
            maps.set(name, Array2::from_shape_fn(land.dim(), |at| if land[at] < 0.5 { 0.0 } else { value(at) }));
        }
        let (temperatures, water) = (self.soil_temperatures(maps)?, self.soil_water(maps)?);
        maps.by_name.extend([("T_SO", temperatures), ("W_SO", water)]);
        if self.settings.with_lakes {
            self.add_lakes(maps)?;
        }
        Ok(())
    }

    /// The snow water equivalent (m).
    fn snow(&self, land: &Array2<f64>) -> Result<Array2<f64>, String> {
        let Some(given) = self.read("W_SNOW", None)? else {
            self.snapshot.note("the source has no snow; taking none");
            return Ok(Array2::zeros(land.dim()));
        };
        let most = if self.source.is_nest() { f64::INFINITY } else { GLACIER_SNOW };
        let [seasonal, on_ice_sheets] = [f64::NAN, most]
            .map(|glacier| self.interpolate_masked(given.mapv(|snow| if snow > most { glacier } else { snow }), true));
        let ground = self.source.window.onto_domain(&self.source.ground);
        Ok(Array2::from_shape_fn(land.dim(), |at| {
            let snow = if seasonal[at].is_nan() { on_ice_sheets[at] } else { seasonal[at] };
            let depth_below_source =
                if self.lowest_air(at).t > ZERO_CELSIUS { ground[at] - self.height(at) } else { 0.0 };
            let fraction =
                if land[at] < 0.5 { 0.0 } else { (2.0 - 2.0 * depth_below_source / SNOW_FREE_DEPTH).clamp(0.0, 1.0) };
            fraction * snow.max(0.0) / wide(WATER_DENSITY)
        }))
    }

    fn read(&self, name: &str, level: Option<Level>) -> Result<Option<Array2<f64>>, String> {
        let entry = self.snapshot.find(name, level).filter(|_| !OF_COSMO.contains(&name) || self.source.is_nest());
        let Some(entry) = entry else { return Ok(None) };
        let (mut map, most) = (self.source.window.read(entry)?, entry.quantity.max_on_land().unwrap_or(f64::INFINITY));
        if let Some((value, _)) =
            map.iter().zip(&self.source.is_land).find(|(value, is_land)| **is_land && **value > most)
        {
            return Err(entry.failure(&format!("with the impossible value {value} over land")));
        }
        // A source may have 0 K where it has no snow, or no soil.
        if matches!(name, "T_SNOW" | "T_SO") {
            map.mapv_inplace(|t| if t < MIN_VALID_TEMPERATURE { f64::NAN } else { t });
        }
        Ok(Some(map))
    }

    /// Interpolates from the driving model's land points only, or its water points only, to the domain; NaN where there
    /// is none near.
    fn interpolate_masked(&self, mut map: Array2<f64>, on_land: bool) -> Array2<f64> {
        let is_same_kind = if on_land { &self.source.is_land } else { &self.source.is_water };
        map.zip_mut_with(is_same_kind, |value, &is_same_kind| *value = if is_same_kind { *value } else { f64::NAN });
        // Water is extrapolated less far than land, because a lake is not like a distant sea.
        let reach = if on_land { MARGIN } else { MARGIN / 4 };
        (0..reach).take_while(|_| fill_from_neighbours(&mut map)).for_each(drop);
        self.source.window.onto_domain(&map)
    }

    fn on_land(&self, name: &str) -> Result<Option<Array2<f64>>, String> {
        Ok(self.read(name, None)?.map(|map| self.interpolate_masked(map, true)))
    }

    /// Interpolates a land temperature, with a lapse-rate correction for the difference in orography if it
    /// `follows_height`.
    fn interpolate_temperature(&self, map: Array2<f64>, follows_height: bool) -> Array2<f64> {
        let rate = if follows_height { STANDARD_LAPSE_RATE } else { 0.0 };
        let mut interpolated = self.interpolate_masked(map + rate * &self.source.ground, true);
        interpolated.indexed_iter_mut().for_each(|(at, t)| *t -= rate * self.height(at));
        interpolated
    }

    /// At each point, the first of the source's fields that gives it a value.
    fn first_of(
        &self,
        choices: &[(&str, Option<Level>)],
        interpolate_masked: impl Fn(Array2<f64>) -> Array2<f64>,
    ) -> Result<Array2<f64>, String> {
        let mut found = Array2::from_elem((self.grid.spec.nj, self.grid.ni), f64::NAN);
        for &(name, level) in choices {
            if let Some(map) = self.read(name, level)? {
                found.zip_mut_with(&interpolate_masked(map), |value, &next| {
                    *value = if value.is_nan() { next } else { *value }
                });
            }
        }
        Ok(found)
    }

    fn height(&self, (j, i): MapIndex) -> f64 {
        wide(self.grid.hhl[[j, self.grid.nk, i]])
    }

    fn lowest_air(&self, (j, i): MapIndex) -> LowestAir {
        let (grid, flow, at) = (self.grid, &self.air.flow, [j, self.grid.nk - 1, i]);
        let vapour = self.air.tracers.get(Species::Vapour).map_or(0.0, |field| field[at]);
        LowestAir { t: wide(grid.t0[at] + flow.t[at]), p: wide(grid.p0[at] + flow.p[at]), vapour: wide(vapour) }
    }

    /// An estimate of the daily mean air temperature (K).
    fn daily_mean(&self, at @ (row, column): MapIndex) -> f64 {
        let [i, j] = self.source.window.mass_positions[at].map(|index| index.round().max(0.0) as usize);
        let is_over_land = self.source.is_water.get([j, i]) != Some(&true);
        let anomaly = rules::diurnal_anomaly(self.snapshot.date, self.grid.longitude[[row, 0, column]]);
        self.lowest_air(at).t - if is_over_land { anomaly } else { 0.0 }
    }

    /// Initialises sea and lake ice. Returns the surface temperature and the ice, for water whose temperature is about
    /// `t`.
    fn initialise_ice(&self, mut t: Array2<f64>, maps: &SurfaceFields) -> Result<(Array2<f64>, Array2<Ice>), String> {
        let on_water =
            |names: &[(&str, Option<Level>)]| self.first_of(names, |map| self.interpolate_masked(map, false));
        let (fraction, thickness) = (on_water(&[("FR_ICE", None)])?, on_water(&[("H_ICE", None)])?);
        let skin = on_water(&[("T_ICE", None), ("T_G", None), ("T_2M", None)])?;
        let mut all = Array2::from_elem(t.dim(), Ice::NONE);
        for (at, ice) in all.indexed_iter_mut().filter(|(at, _)| maps["FR_LAND"][*at] < 0.5) {
            let (freezing_point, t_skin) = (
                if maps["DEPTH_LK"][at] > 0.0 { ZERO_CELSIUS } else { SEA_FREEZES },
                if skin[at].is_nan() { t[at] } else { skin[at] },
            );
            let thickness = match (fraction[at], thickness[at]) {
                (..0.5, _) => 0.0,
                (0.5.., given) if given > 0.0 => given,
                (0.5.., _) => ICE_THICKNESS,
                (_, given) if !given.is_nan() => given,
                _ => guess_sea_ice(t_skin + SEA_FREEZES - freezing_point).thickness,
            };
            *ice = Ice { thickness, t: t_skin }.repaired().0;
            // A run that reads no ice fields recognises ice by a surface temperature below freezing.
            t[at] = if ice.thickness > 0.0 { ice.t.min(freezing_point - 0.1) } else { t[at].max(freezing_point) };
        }
        let is_unknown = ["FR_ICE", "H_ICE"].iter().all(|name| self.snapshot.find(name, None).is_none());
        if is_unknown && all.iter().any(|ice| ice.thickness > 0.0) {
            self.snapshot.note("the source has no sea ice; freezing the water that is below its freezing point");
        }
        Ok((t, all))
    }

    fn add_lakes(&self, maps: &mut SurfaceFields) -> Result<(), String> {
        let mut given = Vec::new();
        for name in LAKE.into_iter().filter(|_| !self.settings.lakes_start_cold) {
            given.extend(self.read(name, None)?.map(|map| self.interpolate_masked(map, false)));
        }
        let lakes = Array2::from_shape_fn(maps["T_S"].dim(), |at| {
            let basin = Basin::new(maps["DEPTH_LK"][at].clamp(f64::MIN_POSITIVE, 1e4), 0.0, &[], None);
            let cold_start =
                Lake::guess(&basin, maps["T_S"][at], Some(Ice { thickness: maps["H_ICE"][at], t: maps["T_ICE"][at] }));
            let mut values = cold_start.values();
            values.iter_mut().zip(&given).for_each(|(value, map)| *value = map[at]);
            Lake::from_values(values, cold_start.ice).checked(&basin).unwrap_or(cold_start).values()
        });
        LAKE.into_iter().enumerate().for_each(|(n, name)| maps.set(name, lakes.map(|values| values[n])));
        Ok(())
    }
}
