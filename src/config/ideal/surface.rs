//! The surface of an idealised run: its constants, the files that replace them, and prescribed fluxes.

use std::path::{Path, PathBuf};

use crate::config::values::{FromValue, GroupValues, Values};
use crate::field::Real;
use crate::state::HeatFluxes;

/// The constant surface of `itype_soil_c = 1` and `itype_soil_tw = 1`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct IdealSurface {
    /// `z0_c` (m), `fr_land_c`, `soiltyp_c`, `plcov_c`, `lai_c`, `rootdp_c` (m).
    pub roughness: f64,
    pub land_fraction: f64,
    pub soil_type: f64,
    pub plant_cover: f64,
    pub leaf_area: f64,
    pub root_depth: f64,
    /// `t_surf_c` (K); `None` for a negative value, which asks for the air's temperature at the ground.
    pub temperature: Option<f64>,
}

/// What `lsoil` adds to that surface.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct IdealSoil {
    /// `t_soil_c` and `t_snow_c` (K); `None` asks for the surface's temperature.
    pub temperature: Option<Real>,
    pub snow_temperature: Option<Real>,
    /// `wf_soil_c`: the degree of saturation of the pores.
    pub wetness: Real,
    /// `w_snow_c` and `w_i_c` (m).
    pub snow_water: Real,
    pub leaf_water: Real,
    /// `for_e_c` and `for_d_c`.
    pub evergreen_forest: Real,
    pub deciduous_forest: Real,
}

/// The water, where the land fraction is under one half.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct IdealWater {
    /// `t_water_c` and `t_ice_c` (K); `None` asks for the surface's temperature.
    pub temperature: Option<f64>,
    pub ice_temperature: Option<f64>,
    /// `h_ice_c` (m).
    pub ice_thickness: f64,
}

/// What a file can give at each point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SurfaceParameter {
    Roughness,
    LandFraction,
    SoilType,
    PlantCover,
    LeafArea,
    RootDepth,
    EvergreenForest,
    DeciduousForest,
    IceThickness,
    SurfaceTemperature,
    SoilTemperature,
    Wetness,
    SnowTemperature,
    SnowWater,
    LeafWater,
    IceTemperature,
    WaterTemperature,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MapFile {
    pub parameter: SurfaceParameter,
    /// For messages.
    pub key: &'static str,
    pub path: PathBuf,
    /// The minimum and the maximum that it may hold.
    pub range: [f64; 2],
}

/// `lsensiflux_fix`, `llatentflux_fix`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PrescribedFluxes {
    /// Sensible and latent heat (W/m2); `None` is left to the transfer scheme.
    pub upward: HeatFluxes,
    /// `H0_rel_noise`: the maximum relative noise on them; and `iseed_noise_H0`.
    pub noise: f64,
    pub seed: i32,
}

/// A temperature (K); `None` for a value that is not positive.
pub(super) fn kelvin<T: FromValue + PartialOrd + Default>(keys: GroupValues, key: &str) -> Option<T> {
    Some(keys.get(key)).filter(|kelvin| *kelvin > T::default())
}

impl IdealSurface {
    pub(super) fn read(keys: GroupValues) -> Self {
        Self {
            roughness: keys.get("z0_c"),
            land_fraction: keys.get("fr_land_c"),
            soil_type: keys.get("soiltyp_c"),
            plant_cover: keys.get("plcov_c"),
            leaf_area: keys.get("lai_c"),
            root_depth: keys.get("rootdp_c"),
            temperature: None,
        }
    }
}

impl IdealSoil {
    pub(super) fn read(keys: GroupValues) -> Self {
        Self {
            temperature: kelvin(keys, "t_soil_c"),
            snow_temperature: kelvin(keys, "t_snow_c"),
            wetness: keys.get("wf_soil_c"),
            snow_water: keys.get("w_snow_c"),
            leaf_water: keys.get("w_i_c"),
            evergreen_forest: keys.get("for_e_c"),
            deciduous_forest: keys.get("for_d_c"),
        }
    }
}

impl IdealWater {
    pub(super) fn read(keys: GroupValues) -> Self {
        Self {
            temperature: kelvin(keys, "t_water_c"),
            ice_temperature: kelvin(keys, "t_ice_c"),
            ice_thickness: keys.get("h_ice_c"),
        }
    }
}

/// The key that can name a [`MapFile`].
struct MapKey {
    key: &'static str,
    parameter: SurfaceParameter,
    range: [f64; 2],
}

pub fn map_files(keys: GroupValues, directory: &Path) -> Vec<MapFile> {
    use SurfaceParameter::*;
    const FRACTION: [f64; 2] = [0.0, 1.0];
    const KELVIN: [f64; 2] = [150.0, 400.0];
    let properties: &[_] = &[
        MapKey { key: "z0file", parameter: Roughness, range: [0.0, 20.0] },
        MapKey { key: "frlandfile", parameter: LandFraction, range: FRACTION },
        MapKey { key: "soiltypefile", parameter: SoilType, range: [1.0, 10.0] },
        MapKey { key: "plcovfile", parameter: PlantCover, range: FRACTION },
        MapKey { key: "laifile", parameter: LeafArea, range: [0.0, 20.0] },
        MapKey { key: "rootdpfile", parameter: RootDepth, range: [0.0, 20.0] },
        MapKey { key: "forefile", parameter: EvergreenForest, range: FRACTION },
        MapKey { key: "fordfile", parameter: DeciduousForest, range: FRACTION },
        MapKey { key: "hicefile", parameter: IceThickness, range: [0.0, 3.0] },
    ];
    let states: &[_] = &[
        MapKey { key: "tsurffile", parameter: SurfaceTemperature, range: KELVIN },
        MapKey { key: "tsoilfile", parameter: SoilTemperature, range: KELVIN },
        MapKey { key: "wfsoilfile", parameter: Wetness, range: FRACTION },
        MapKey { key: "tsnowfile", parameter: SnowTemperature, range: KELVIN },
        MapKey { key: "wsnowfile", parameter: SnowWater, range: [0.0, 40.0] },
        MapKey { key: "wifile", parameter: LeafWater, range: [0.0, 0.1] },
        MapKey { key: "ticefile", parameter: IceTemperature, range: KELVIN },
        MapKey { key: "twaterfile", parameter: WaterTemperature, range: KELVIN },
    ];
    let mut files = Vec::new();
    for (switch, rows) in [("itype_soil_c", properties), ("itype_soil_tw", states)] {
        if keys.get::<u8>(switch) == 2 {
            let before = files.len();
            files.extend(rows.iter().filter_map(|&MapKey { key, parameter, range }| {
                let name = Some(keys.get::<String>(key)).filter(|name| !name.is_empty())?;
                Some(MapFile { parameter, key, path: directory.join(name), range })
            }));
            if files.len() == before {
                keys.refuse(switch, &format!("asks for files, but none is named; set {} or another", rows[0].key));
            }
        }
    }
    files
}

impl PrescribedFluxes {
    pub(super) fn read(values: &Values) -> Option<Self> {
        let [run, physics, keys] = ["RUNCTL", "PHYCTL", "ARTIFCTL"].map(|name| values.group(name));
        let switches = ["lsensiflux_fix", "llatentflux_fix"];
        let switch = switches.into_iter().find(|switch| keys.get(switch))?;
        if !(run.get("lphys") && physics.get("ltur")) {
            keys.warn(switch, "has no effect without ltur");
            return None;
        }
        let conflicts = [
            (physics.get("lsoil"), "lsoil, whose soil finds the fluxes itself"),
            (physics.get::<i32>("itype_turb") == 100, "itype_turb = 100, which lets nothing pass the ground"),
            (keys.get("lnosurffluxes_h"), "lnosurffluxes_h"),
        ];
        for (_, conflict) in conflicts.into_iter().filter(|&(applies, _)| applies) {
            keys.refuse(switch, &format!("does not go with {conflict}"));
        }
        let sensible: Real = keys.get("sensiflux_c");
        let latent = sensible * keys.get::<Real>("latentflux_lzus");
        Some(Self {
            upward: HeatFluxes {
                sensible: keys.when(switches[0], || sensible),
                latent: keys.when(switches[1], || latent),
            },
            noise: keys.get("h0_rel_noise"),
            seed: keys.get("iseed_noise_h0"),
        })
    }
}
