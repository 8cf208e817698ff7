//! Reads and repairs the initial state of FLake's lakes and of the lake and sea ice, with a cold start where it is
//! missing.
//!
//! Every rank repairs the total domain, so that the messages do not depend on the domain decomposition.

use ndarray::Array2;

use super::Fault;
use super::file::InputFile;
use super::repairs::Repairs;
use crate::config::lake::LakeAndSeaIceSettings;
use crate::field::Field;
use crate::formats::catalogue::{self, FieldInfo};
use crate::grid::Grid;
use crate::physics::lake::{Basin, Ice, Lake, SedimentLayer, THINNEST_SEA_ICE, guess_sea_ice};
use crate::state::{LakeAndSeaIce, LakeDefaults, Lakes, Member, Surface};
use crate::thermo::exact::ZERO_CELSIUS;

/// An external parameter of the lakes.
struct ParameterDefinition {
    name: &'static str,
    /// The values that a lake can have.
    bounds: [f64; 2],
    /// Replaces a value that is missing or out of bounds.
    default: f64,
}

/// In the order of `LakeParameters::fields_mut`.
const LAKE_PARAMETERS: [ParameterDefinition; 6] = [
    ParameterDefinition { name: "FR_LAKE", bounds: [0.0, 2.0], default: 0.0 },
    ParameterDefinition { name: "DEPTH_LK", bounds: [0.1, 2000.0], default: 10.0 },
    ParameterDefinition { name: "FETCH_LK", bounds: [1.0, 1e7], default: LakeDefaults::FETCH },
    ParameterDefinition { name: "GAMSO_LK", bounds: [0.01, 100.0], default: LakeDefaults::EXTINCTION },
    ParameterDefinition { name: "DP_BS_LK", bounds: [0.1, 100.0], default: LakeDefaults::SEDIMENT_THICKNESS },
    ParameterDefinition { name: "T_BS_LK", bounds: [273.1, 323.0], default: LakeDefaults::T_SEDIMENT },
];
/// Indices into `LAKE_PARAMETERS`.
const FRACTION: usize = 0;
const DEPTH: usize = 1;
/// In the order of `Lakes::fields_mut`.
const WATER_COLUMN_FIELDS: [&str; 5] = ["T_MNW_LK", "T_WML_LK", "T_BOT_LK", "H_ML_LK", "C_T_LK"];
const SEDIMENT_FIELDS: [&str; 2] = ["H_B1_LK", "T_B1_LK"];
const ICE_FIELDS: [&str; 2] = ["H_ICE", "T_ICE"];
/// `DEPTH_LK` in COSMO's files where there is no lake.
const NO_DEPTH: f64 = -1.0;

type Map = Array2<f64>;
/// `[j, i]` in the total domain.
type Point = [usize; 2];
/// The initial state at one grid point.
struct LakePoint {
    /// The values of `LAKE_PARAMETERS`.
    parameters: [f64; 6],
    /// Where there is no lake, only its ice has a meaning.
    lake: Lake,
}

/// The fields of the total domain. A group of fields is `Some` only if the file has all of them.
struct LakeInput {
    land: Map,
    t_surface: Map,
    parameters: [Option<Map>; 6],
    water: Option<[Map; 5]>,
    sediments: Option<[Map; 2]>,
    ice: Option<[Map; 2]>,
}

/// Gives `surface` its lakes and its ice. `t_surface` is the field whose first level has the surface temperature.
pub fn read_lakes_and_ice(
    file: &mut InputFile,
    grid: &Grid,
    settings: LakeAndSeaIceSettings,
    t_surface: &FieldInfo,
    surface: &mut Surface,
) -> Result<(), Fault> {
    let (maps, mut repairs) = (LakeInput::read(file, grid, settings, t_surface)?, Repairs::default());
    let points = Array2::from_shape_fn(maps.land.dim(), |(j, i)| maps.point([j, i], settings, &mut repairs));
    repairs.report();

    let (mut lakes, mut ice) = (Lakes::initial(grid), LakeAndSeaIce::none(grid, settings.sea_ice));
    let fill = |field: &mut Field<f64>, value: &dyn Fn(&LakePoint) -> f64| {
        let part = &grid.part;
        *field = Field::from_fn(part.shape(1), |j, _, i| value(&points[[part.y.global(j), part.x.global(i)]]));
    };
    let (water, parameters) = lakes.fields_mut();
    water.into_iter().enumerate().for_each(|(n, field)| fill(field, &|point| point.lake.values()[n]));
    parameters.fields_mut().into_iter().enumerate().for_each(|(n, field)| fill(field, &|point| point.parameters[n]));
    fill(&mut ice.thickness, &|point| point.lake.ice.thickness);
    fill(&mut ice.t, &|point| point.lake.ice.t);
    (surface.lakes, surface.ice) = (settings.lakes.then_some(lakes), Some(ice));
    Ok(())
}

fn missing(file: &InputFile, names: &[&'static str]) -> String {
    names.iter().copied().filter(|name| !file.has(catalogue::named(name), 0)).collect::<Vec<_>>().join(", ")
}

/// All of `names`, if the file has all.
fn group<const N: usize>(
    file: &mut InputFile,
    grid: &Grid,
    names: [&'static str; N],
) -> Result<Option<[Map; N]>, Fault> {
    if !missing(file, &names).is_empty() {
        return Ok(None);
    }
    let mut maps = names.map(|_| Map::default([0, 0]));
    for (field, map) in names.map(catalogue::named).into_iter().zip(&mut maps) {
        file.check_areas(field, 1, &grid.spec)?;
        *map = file.level(field, 0)?;
    }
    Ok(Some(maps))
}

impl LakeInput {
    fn read(
        file: &mut InputFile,
        grid: &Grid,
        settings: LakeAndSeaIceSettings,
        t_surface: &FieldInfo,
    ) -> Result<Self, Fault> {
        // These two have their lines in YUCHKDAT already.
        let lines = file.check_lines.take();
        let (land, t_surface) = (file.level(catalogue::named("FR_LAND"), 0)?, file.level(t_surface, 0)?);
        file.check_lines = lines;
        let ice = group(file, grid, ICE_FIELDS)?;
        if ice.is_none() && land.iter().zip(&t_surface).any(|(&land, &t)| land < 0.5 && t <= ZERO_CELSIUS) {
            log::warn!(
                "the initial file has no {}, so water below its freezing point starts as ice",
                missing(file, &ICE_FIELDS)
            );
        }
        let mut maps = Self { land, t_surface, parameters: Default::default(), water: None, sediments: None, ice };
        if settings.lakes {
            let missing_names = missing(file, &["FR_LAKE", "DEPTH_LK"]);
            if !missing_names.is_empty() {
                return Err(Fault::Missing(format!("{missing_names}, which llake needs")));
            }
            for (ParameterDefinition { name, .. }, map) in LAKE_PARAMETERS.into_iter().zip(&mut maps.parameters) {
                *map = group(file, grid, [name])?.map(|[map]| map);
            }
            (maps.water, maps.sediments) =
                (group(file, grid, WATER_COLUMN_FIELDS)?, group(file, grid, SEDIMENT_FIELDS)?);
            if maps.water.is_none() {
                log::warn!("the initial file has no {}, so the lakes start cold", missing(file, &WATER_COLUMN_FIELDS));
            } else if maps.sediments.is_none() && settings.sediments {
                log::warn!("the initial file has no {}, so the sediments start cold", missing(file, &SEDIMENT_FIELDS));
            }
        }
        Ok(maps)
    }

    fn point(&self, at: Point, settings: LakeAndSeaIceSettings, repairs: &mut Repairs) -> LakePoint {
        let mut values: [f64; 6] =
            std::array::from_fn(|n| self.parameters[n].as_ref().map_or(LAKE_PARAMETERS[n].default, |map| map[at]));
        let (is_water, is_mostly_lake, t) = (self.land[at] < 0.5, values[FRACTION] > 0.5, self.t_surface[at]);
        let ice =
            self.ice.as_ref().filter(|_| is_water && (is_mostly_lake || settings.sea_ice)).map(|[thickness, t]| {
                let (ice, is_changed) = Ice { thickness: thickness[at], t: t[at] }.repaired();
                if is_changed {
                    repairs.note("an H_ICE or a T_ICE that ice cannot have; taking the nearest that it can", at);
                }
                ice
            });
        if !(is_water && is_mostly_lake) {
            if is_mostly_lake {
                repairs.note("both FR_LAKE and FR_LAND above one half; taking land", at);
            }
            let ice = ice.unwrap_or(if is_water && settings.sea_ice { guess_sea_ice(t) } else { Ice::NONE });
            let ice = if ice.thickness < THINNEST_SEA_ICE { Ice::NONE } else { ice };
            values[DEPTH] = NO_DEPTH;
            let no_lake = Lake::guess(&Basin::new(f64::MIN_POSITIVE, 0.0, &[], None), t, Some(Ice::NONE));
            return LakePoint { parameters: values, lake: Lake { ice, ..no_lake } };
        }
        let used = if settings.sediments { 6 } else { 4 };
        for (value, ParameterDefinition { name, bounds: [low, high], default }) in
            values.iter_mut().zip(LAKE_PARAMETERS).take(used)
        {
            if !(low..=high).contains(value) {
                repairs.note(format!("a lake whose {name} is not within {low} and {high}; taking {default}"), at);
                *value = default;
            }
        }
        let [_, depth, _, _, thickness, t_sediment] = values;
        let basin =
            Basin::new(depth, 0.0, &[], settings.sediments.then_some(SedimentLayer { thickness, t: t_sediment }));
        let guess = Lake::guess(&basin, t, ice);
        let Some(water) = &self.water else { return LakePoint { parameters: values, lake: guess } };
        let mut given = guess.values();
        given
            .iter_mut()
            .zip(water.iter().chain(self.sediments.iter().flatten()))
            .for_each(|(value, map)| *value = map[at]);
        let lake = Lake::from_values(given, guess.ice).checked(&basin).unwrap_or_else(|fault| {
            repairs.note(format!("a lake with {fault}; it starts cold"), at);
            guess
        });
        LakePoint { parameters: values, lake }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::read_initial;
    use crate::output::write_initial;
    use crate::testing::small_run::{WARM, input_of, small_config, small_state, whole};

    const ALL: LakeAndSeaIceSettings = LakeAndSeaIceSettings { lakes: true, sediments: false, sea_ice: true };

    /// A row of five points, of which the first is sea and the others are lakes.
    fn maps(depths: [f64; 5], t: f64) -> LakeInput {
        let row = |values: [f64; 5]| Map::from_shape_fn([1, 5], |(_, i)| values[i]);
        let parameters = [Some(row([0.0, 1.0, 1.0, 1.0, 1.0])), Some(row(depths)), None, None, None, None];
        LakeInput { land: row([0.0; 5]), t_surface: row([t; 5]), parameters, water: None, sediments: None, ice: None }
    }

    fn start(maps: &LakeInput) -> ([LakePoint; 5], Vec<String>) {
        let mut repairs = Repairs::default();
        let points = std::array::from_fn(|i| maps.point([0, i], ALL, &mut repairs));
        (points, repairs.messages().collect())
    }

    #[test]
    fn lakes_without_depth_are_repaired_and_named() {
        let ([sea, repaired, ..], messages) = start(&maps([-1.0, -1.0, 0.0, 0.0, -1.0], 290.0));
        assert_eq!((sea.parameters[DEPTH], repaired.parameters[DEPTH], repaired.lake.t_surface()), (-1.0, 10.0, 290.0));
        let points = "(at i = 2, j = 1; i = 3, j = 1; i = 4, j = 1; and 1 more)";
        assert_eq!(messages, [format!("a lake whose DEPTH_LK is not within 0.1 and 2000; taking 10 {points}")]);
    }

    #[test]
    fn a_lake_survives_the_way_through_a_file() {
        let directory = tempfile::tempdir().unwrap();
        let mut config = small_config(directory.path(), &[]);
        config.physics.lakes = LakeAndSeaIceSettings { sediments: true, ..ALL };
        let ((grid, mut state), point) = (small_state(&config), [4, 0, 4]);
        let through_file = |state: &_| {
            write_initial(&config, input_of(&config), &grid, state).unwrap();
            read_initial(&config, input_of(&config), whole(&config), &WARM, &Default::default())
        };
        assert!(
            through_file(&state).err().unwrap().to_string().ends_with("lacks FR_LAKE, DEPTH_LK, which llake needs")
        );

        let (mut lakes, mut ice) = (Lakes::initial(&grid), LakeAndSeaIce::none(&grid, true));
        let (water, parameters) = lakes.fields_mut();
        let values = [274.05, 273.15, 275.15, 5.0, 0.6, 1.5, 279.0, 0.9, 20.0, 3e3, 0.7, 4.0, 278.0, 0.3, 265.0];
        let fields = water.into_iter().chain(parameters.fields_mut()).chain(ice.fields_mut());
        fields.zip(values).for_each(|(field, value)| field[point] = value);
        (state.surface.land_fraction[point], state.surface.lakes, state.surface.ice) = (0.1, Some(lakes), Some(ice));
        let Surface { lakes: Some(mut lakes), ice: Some(mut ice), .. } = through_file(&state).unwrap().1.surface else {
            panic!("the lakes are lost")
        };
        let (water, parameters) = lakes.fields_mut();
        for (field, value) in water.into_iter().chain(parameters.fields_mut()).chain(ice.fields_mut()).zip(values) {
            assert!((field[point] - value).abs() < 1e-3, "{}, not {value}", field[point]);
        }
    }

    #[test]
    fn a_cold_start_freezes_fresh_water_before_the_sea() {
        for (t, frozen) in [(274.0, [false, false]), (272.0, [false, true]), (260.0, [true, true])] {
            let ([LakePoint { lake: sea, .. }, LakePoint { lake, .. }, ..], messages) = start(&maps([20.0; 5], t));
            assert_eq!(([sea.is_frozen(), lake.is_frozen()], lake.t_surface(), messages.len()), (frozen, t, 0));
        }
    }

    #[test]
    fn a_sound_lake_is_cycled_and_an_impossible_one_starts_cold() {
        let mut maps = maps([20.0; 5], 285.0);
        let mut water = [285.5, 290.0, 280.0, 5.0, 0.6].map(|value| Map::from_elem([1, 5], value));
        water[3][[0, 2]] = 25.0;
        maps.water = Some(water);
        let ([_, LakePoint { lake: cycled, .. }, LakePoint { lake: cold, .. }, ..], messages) = start(&maps);
        assert_eq!((cycled.t_mixed, cycled.mixed_depth, cycled.shape, cold.t_mixed), (290.0, 5.0, 0.6, 285.0));
        assert_eq!(messages, ["a lake with an H_ML_LK outside its depth; it starts cold (at i = 3, j = 1)"]);
    }
}
