//! GENCTL, which described idealised runs before ARTIFCTL did. Its positions are metres from the first point.

use std::path::Path;

use super::disturbances::ReleaseSteps;
use super::profiles::StableLayer;
use super::{
    BaseTerrain, Bubble, BubbleShape, Hill, HillCombination, HillShape, HodographPoint, IdealSettings, IdealSoil,
    IdealSurface, IdealWater, PolytropicLayer, Sounding, SoundingFile, WindProfile, levels, needed_file,
};
use crate::config::run::RunSettings;
use crate::config::values::{GroupValues, Values};
use crate::grid::{GridSpec, ReferenceAtmosphere, ReferenceProfile};
use crate::thermo::exact::{CP_DRY, EARTH_RADIUS, P_STANDARD, R_DRY};

pub fn read(values: &Values, grid: &GridSpec, run: &RunSettings, directory: &Path) -> IdealSettings {
    let (keys, successor) = (values.group("GENCTL"), values.group("ARTIFCTL"));
    successor.given_keys().for_each(|key| successor.refuse(key, "is of ARTIFCTL, but this run is described in GENCTL"));
    let (sounding, wind) = (sounding(keys), wind(keys));
    IdealSettings {
        reference: ReferenceAtmosphere {
            sea_level_pressure: keys.get("p0sl"),
            sea_level_temperature: keys.get("t0sl"),
            profile: ReferenceProfile::LogPressure { rate: keys.get("dt0lp") },
        },
        vertical: levels::listed_coordinate(keys, "vcoordarr", grid.nk),
        plain: BaseTerrain::Level(keys.get("href")),
        hills: hills(keys, grid, run.two_dimensional),
        sounding_file: (sounding.is_none() || wind.is_none()).then(|| sounding_file(keys, directory)),
        sounding,
        wind,
        boundary_layer: None,
        flow_follows_levels: false,
        dry_steps: 0,
        bubbles: Vec::from_iter((keys.get::<u8>("iperttype") == 1).then(|| bubble(keys, grid, run.two_dimensional))),
        noise: None,
        ground: IdealSurface::read(keys),
        soil: IdealSoil::read(keys),
        water: IdealWater::read(successor),
        maps: Vec::new(),
        fluxes: None,
    }
}

/// The grid indices of a position in metres. In a two-dimensional run it lies on the single row.
fn indices([x, y]: [f64; 2], grid: &GridSpec, is_slice: bool) -> [f64; 2] {
    let index = |metres: f64, degrees: f64| 1.0 + metres / (EARTH_RADIUS * degrees.to_radians());
    [index(x, grid.dlon), if is_slice { 0.5 * (grid.nj + 1) as f64 } else { index(y, grid.dlat) }]
}

/// The valley is that of Rampanelli et al. (2004): two ridges with flat tops and cosine slopes.
fn hills(keys: GroupValues, grid: &GridSpec, is_slice: bool) -> Vec<Hill> {
    let metres = |key| keys.get::<f64>(key);
    let hill = |shape, shift: f64, plateau: [f64; 2], half_width: [f64; 2], asymmetry| Hill {
        shape,
        centre: indices([metres("mntctrx") + shift, metres("mntctry")], grid, is_slice),
        height: metres("mntheight"),
        plateau: [plateau[0], if is_slice { f64::INFINITY } else { plateau[1] }],
        half_width,
        asymmetry: [asymmetry, 1.0],
        rotation: 0.0,
        cut_fraction: 0.0,
        combination: HillCombination::Add,
    };
    match keys.get("itopotype") {
        0 => Vec::new(),
        1 => {
            let shape = if is_slice { HillShape::Agnesi } else { HillShape::Bell };
            vec![hill(shape, 0.0, [0.0; 2], ["mntwidthx", "mntwidthy"].map(metres), 1.0)]
        }
        _ => {
            let ([inner, outer], plateau) =
                (["slvwidx", "slpwidx"].map(metres), [0.5 * metres("pltwidx"), metres("pltwidy")]);
            let ridge = |side: f64, west: f64, east: f64| {
                let (shift, half_width) = (side * (metres("flhwidx") + inner + plateau[0]), [west, metres("slpwidy")]);
                hill(HillShape::CosineProduct, shift, plateau, half_width.map(|width| 0.5 * width), east / west)
            };
            vec![ridge(-1.0, outer, inner), ridge(1.0, inner, outer)]
        }
    }
}

/// `None` if it is in a file.
fn sounding(keys: GroupValues) -> Option<Sounding> {
    let or = |key, other| Some(keys.get::<f64>(key)).filter(|&value| value > 0.0).unwrap_or_else(|| keys.get(other));
    let (base, base_pressure, temperature) = (keys.get("href"), or("p00", "p0sl"), or("t00", "t0sl"));
    let stable = |frequency| Sounding::ConstantStability {
        base_pressure,
        base_theta: temperature * (P_STANDARD / base_pressure).powf(R_DRY / CP_DRY),
        layers: vec![StableLayer { base, frequency, humidity: 0.0, drying_rate: 0.0 }],
    };
    let isothermal = PolytropicLayer { base, temperature, lapse_rate: 0.0, humidity: 0.0, drying_rate: 0.0 };
    match keys.get("ithermptype") {
        2 => Some(stable(0.0)),
        3 => Some(Sounding::Polytropic { base_pressure, layers: vec![isothermal] }),
        4 => Some(stable(keys.get("nstab"))),
        _ => None,
    }
}

/// `None` if it is in a file.
fn wind(keys: GroupValues) -> Option<WindProfile> {
    match keys.get("iwindptype") {
        1 => {
            Some(WindProfile::Hodograph(vec![HodographPoint { height: 0.0, wind: [keys.get("u00"), keys.get("v00")] }]))
        }
        5 => {
            if keys.get::<f64>("v00") != 0.0 {
                keys.warn("v00", "has no effect with iwindptype = 5, whose wind is along x");
            }
            Some(WindProfile::Tanh { speed: keys.get("u00"), depth: keys.get("zw1") })
        }
        _ => None,
    }
}

fn sounding_file(keys: GroupValues, directory: &Path) -> SoundingFile {
    let is_potential = keys.get("rasofile_t_is_theta");
    if !keys.is_given("rasofile_t_is_theta") {
        keys.warn("yextsound", "is read as a rasofile of potential temperatures; rasofile_t_is_theta says otherwise");
    }
    let path = needed_file(keys, "yextsound", "a profile of type 20", directory);
    SoundingFile { path, is_potential, gives_ground_pressure: false }
}

fn bubble(keys: GroupValues, grid: &GridSpec, is_slice: bool) -> Bubble {
    Bubble {
        shape: BubbleShape::Cosine,
        centre: indices([keys.get("ptctrx"), keys.get("ptctry")], grid, is_slice),
        height: keys.get("ptctrz"),
        radius: ["ptradx", "ptrady", "ptradz"].map(|key| keys.get(key)),
        rotation: 0.0,
        amplitude: keys.get("ptpert0"),
        release: ReleaseSteps { first: 0, last: 0 },
        is_potential: false,
        keep_relative_humidity: false,
        relative_noise: 0.0,
    }
}
