//! The domain and the reference atmosphere of LMGRID, and the layers of the ground of PHYCTL.

use super::run::RunSettings;
use super::values::{GroupValues, Values};
use crate::grid::{GridSpec, GroundLayers, ReferenceAtmosphere, ReferenceProfile, RotatedPole};

/// `counts` are the keys of the columns, the rows and the layers.
pub fn points(keys: GroupValues, counts: [&str; 3]) -> GridSpec {
    let [ni, nj, nk] = counts.map(|key| keys.get(key));
    let grid = GridSpec {
        pole: RotatedPole { lat: keys.get("pollat"), lon: keys.get("pollon"), angle_of_rotation: keys.get("polgam") },
        start_lon: keys.get("startlon_tot"),
        start_lat: keys.get("startlat_tot"),
        dlon: keys.get("dlon"),
        dlat: keys.get("dlat"),
        ni,
        nj,
        nk,
    };
    if grid.lat(-0.5) <= -90.0 || grid.lat(grid.nj as f64 - 0.5) >= 90.0 {
        keys.refuse(
            "startlat_tot",
            &format!("with dlat and {} takes the domain over a pole of the rotated grid", counts[1]),
        );
    }
    grid
}

pub fn grid(keys: GroupValues, run: &RunSettings) -> GridSpec {
    let grid = points(keys, ["ie_tot", "je_tot", "ke_tot"]);
    let min_points = 2 * run.boundary_lines + 1;
    for (key, points) in [("ie_tot", grid.ni), ("je_tot", grid.nj)] {
        if points < min_points {
            keys.refuse(key, &format!("leaves no point between the boundary lines; use {min_points} or more"));
        }
    }
    if run.two_dimensional && grid.nj > min_points {
        keys.refuse("je_tot", &format!("does not go with l2dim; use {min_points}, one row between the boundary lines"));
    }
    grid
}

/// COSMO's standard layers without `lsoil`.
pub fn ground(values: &Values) -> GroundLayers {
    let keys = values.group("PHYCTL");
    if !(values.group("RUNCTL").get("lphys") && keys.get("lsoil")) {
        return GroundLayers::default();
    }
    soil_layers(keys, ["czml_soil", "ke_soil"], keys.when("lmulti_snow", || keys.get("ke_snow")).unwrap_or(1))
}

/// `centres` and `count` are the keys of the layers' depths and of their number.
pub fn soil_layers(keys: GroupValues, [centres, count]: [&str; 2], snow_layers: usize) -> GroundLayers {
    let (mut soil_centres, needed) = (keys.list::<f64>(centres), keys.get::<usize>(count) + 1);
    if soil_centres.len() < needed {
        keys.refuse(centres, &format!("has {} depths, but {count} + 1 = {needed} are needed", soil_centres.len()));
    }
    soil_centres.truncate(needed);
    let ground = GroundLayers { soil_centres, snow_layers };
    let depths = ground.soil_half_levels();
    if let Some(k) = (1..depths.len()).find(|&k| depths[k] <= depths[k - 1]) {
        let top = depths[k - 1];
        keys.refuse(centres, &format!("leaves layer {k} no thickness; its centre must lie below {top:.4} m"));
    }
    ground
}

/// From the keys that LMGRID and ARTIFCTL share.
pub fn reference_atmosphere(keys: GroupValues) -> ReferenceAtmosphere {
    ReferenceAtmosphere {
        sea_level_pressure: keys.get("p0sl"),
        sea_level_temperature: keys.get("t0sl"),
        profile: match keys.get("irefatm") {
            1 => ReferenceProfile::LogPressure { rate: keys.get("dt0lp") },
            2 => ReferenceProfile::Exponential { contrast: keys.get("delta_t"), scale_height: keys.get("h_scal") },
            _ => ReferenceProfile::ConstantStability { frequency: keys.get("bvref") },
        },
    }
}
