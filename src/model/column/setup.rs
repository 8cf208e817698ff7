//! Sets up the single-column model: its settings, its vertical grid and its hydrostatic initial profiles.

use std::path::Path;

use ndarray::Array2;

use super::ColumnOptions;
use super::air::{ColumnLayer, HALO_WIDTH, Prognostic, at, set_profile};
use crate::config::physics::Turbulence;
use crate::config::{Config, LoadOptions};
use crate::field::{Real, wide};
use crate::grid::{
    CoordinateKind, Geometry, Grid, GridSpec, ReferenceAtmosphere, ReferenceProfile, RotatedPole, Terrain,
    VerticalCoordinate,
};
use crate::input::dephy::{DephyCase, DephyVariable, InVariable, InitialProfiles, VerticalPosition, VerticalProfile};
use crate::parallel::Decomposition;
use crate::state::{Atmosphere, Species};
use crate::thermo::exact::{GRAVITY, STANDARD_LAPSE_RATE};
use crate::thermo::{CONDENSATION_WARMING, excess_vapour, saturation_humidity, specific_humidity};

/// The width of the cell (degrees): 28 km, where no scheme counts on the grid to resolve a part of the convection.
const SPACING: f64 = 0.25;
/// The model top (m) that radiation and deep convection need.
const DEFAULT_TOP: f64 = 20_000.0;
/// The stretching stops at this thickness (m).
const MAX_LAYER_THICKNESS: f64 = 500.0;
const LAYER_COUNTS: std::ops::RangeInclusive<usize> = 5..=2000;
/// In K; that of the standard atmosphere, which extends a sounding upward.
const STRATOSPHERE_TEMPERATURE: f64 = 216.65;
/// The vapour (kg/kg) of the stratosphere.
const STRATOSPHERE_VAPOUR: f64 = 3e-6;

/// COSMO's defaults, except that the surface is homogeneous and has no soil model.
pub fn configure(case: &DephyCase, options: &ColumnOptions) -> Result<Config, String> {
    let is_physics = |set: &&String| ["PHYCTL.", "TUNING."].iter().any(|x| set.trim().to_uppercase().starts_with(x));
    if let Some(set) = options.sets.iter().find(|set| !is_physics(set)) {
        return Err(format!("--set {set}: a column takes only PHYCTL.key=value and TUNING.key=value"));
    }
    let organisation = format!(
        "&RUNCTL lartif_data=T, ydate_ini='{}', dt={:e}, nstop=1 /\n&TUNING pat_len=0, tkhmin=0.01, tkmmin=0.01 /",
        case.start.digits(),
        options.dt
    );
    let physics =
        format!("&PHYCTL lsoil=F, lsso=F, lrad={}, hincrad=0.25 /", if case.has_radiation { "T" } else { "F" });
    // A placeholder that passes the checks: the column has its own levels and initial state.
    let ideal = "&ARTIFCTL zspacing_type='galchen' /";
    let texts = [("INPUT_ORG", &*organisation), ("INPUT_PHY", &physics), ("INPUT_IDEAL", ideal)];
    let load = LoadOptions { sets: options.sets.clone(), substitute: false, strict: true };
    let config = Config::from_texts(&texts, Path::new("."), &load).map_err(|problems| problems.to_string())?;
    if config.physics.orography.is_some() {
        return Err("lsso needs subgrid orography, which a column does not have".into());
    }
    if matches!(config.physics.turbulence, Some(Turbulence::Constant(_))) {
        return Err("itype_turb = 100 cannot take the surface forcing of a case".into());
    }
    Ok(config)
}

/// The half levels (m above the ground), rising from 0.
pub fn half_levels(case: &DephyCase, options: &ColumnOptions, has_radiation: bool) -> Result<Vec<f64>, String> {
    let mut levels = vec![0.0];
    if options.levels.is_empty() {
        let top = options.top.unwrap_or(DEFAULT_TOP);
        let (mut height, mut thickness) = (options.lowest_layer, options.lowest_layer);
        while height <= top * (1.0 + 1e-9) && levels.len() <= LAYER_COUNTS.end() + 1 {
            levels.push(height);
            thickness = (thickness * options.stretch).min(MAX_LAYER_THICKNESS.max(thickness));
            height += thickness;
        }
        if options.top.is_none() && !has_radiation {
            let layers = initial_layers(&case.sounding, &levels);
            levels.truncate(
                1 + layers.iter().take_while(|layer| case.sounding.thermal.values.extends_to(layer.level)).count(),
            );
        }
    } else {
        levels.extend(options.levels.iter().filter(|&&height| height != 0.0));
        levels.sort_by(f64::total_cmp);
    }
    if !levels.is_sorted_by(|low, high| high - low >= 0.1) || levels[0] < 0.0 || levels[levels.len() - 1] > 5e4 {
        return Err("the levels must lie 0.1 m or more apart, between the ground and 50000 m".into());
    }
    match LAYER_COUNTS.contains(&(levels.len() - 1)) {
        true => Ok(levels),
        false => Err(format!(
            "a column needs {} to {} layers; change --dz, --stretch, --top or --levels",
            LAYER_COUNTS.start(),
            LAYER_COUNTS.end()
        )),
    }
}

/// One periodic cell on the rotated equator, where the axes point east and north.
pub fn grid(case: &DephyCase, levels: &[f64]) -> Result<Grid, String> {
    let (side, corner, nk) = (2 * HALO_WIDTH + 1, -(HALO_WIDTH as f64) * SPACING, levels.len() - 1);
    let pole = RotatedPole { lat: 90.0 - case.latitude, lon: case.longitude - 180.0, angle_of_rotation: 0.0 };
    let spec =
        GridSpec { pole, start_lon: corner, start_lat: corner, dlon: SPACING, dlat: SPACING, ni: side, nj: side, nk };
    let values: Vec<_> = levels.iter().rev().copied().collect();
    let terrain = Terrain {
        orography: Array2::zeros([side; 2]),
        vertical: VerticalCoordinate { kind: CoordinateKind::Height, flat: values[0], values },
        reference: ReferenceAtmosphere {
            sea_level_pressure: case.sounding.pressure,
            sea_level_temperature: 288.15,
            profile: ReferenceProfile::Exponential { contrast: 75.0, scale_height: 1e4 },
        },
    };
    let geometry = Geometry { spherical: false, rotating: true, layer_mean_reference: false };
    let part = Decomposition::single([side; 2], HALO_WIDTH, [true; 2]).subdomain(0);
    Grid::new(spec, part, geometry, terrain).map_err(|error| error.to_string())
}

/// The layers between the half `levels`, from the ground up. Each layer's hydrostatic pressure is found by iteration.
pub fn initial_layers(sounding: &InitialProfiles, levels: &[f64]) -> Vec<ColumnLayer> {
    let (mut layers, mut bottom_pressure) = (Vec::<ColumnLayer>::new(), sounding.pressure);
    for faces in levels.windows(2) {
        let thickness = faces[1] - faces[0];
        let half_layer_pressure_ratio =
            |layer: &ColumnLayer| (-0.5 * GRAVITY * thickness * layer.density() / layer.level.pressure).exp();
        let with = |pressure| {
            let level = VerticalPosition { height: faces[0] + 0.5 * thickness, pressure };
            match layers.last().filter(|_| !sounding.thermal.values.extends_to(level)) {
                Some(below) => extrapolated_layer(below, level, thickness),
                None => interpolated_layer(sounding, level, thickness),
            }
        };
        let layer =
            (0..4).fold(with(bottom_pressure), |layer, _| with(bottom_pressure * half_layer_pressure_ratio(&layer)));
        bottom_pressure = layer.level.pressure * half_layer_pressure_ratio(&layer);
        layers.push(layer);
    }
    layers
}

fn interpolated_layer(sounding: &InitialProfiles, level: VerticalPosition, thickness: f64) -> ColumnLayer {
    let InVariable { variable: thermal_variable, values: thermal } = &sounding.thermal;
    let InVariable { variable: moisture_variable, values: water } = &sounding.moisture;
    let wind = sounding.wind.each_ref().map(|wind| wind.at(level));
    let mut layer = ColumnLayer { level, thickness, wind, temperature: thermal.at(level), vapour: 0.0, cloud: 0.0 };
    let (_, to_temperature) = layer.prognostic_factor(*thermal_variable);
    layer.temperature *= to_temperature;
    let (water, pressure) = (water.at(level).max(0.0), level.pressure as Real);
    layer.vapour = match *moisture_variable {
        DephyVariable::Water { mixing_ratio, .. } => water / if mixing_ratio { 1.0 + water } else { 1.0 },
        _ => wide(specific_humidity((water * layer.saturation_pressure()) as Real, pressure)),
    };
    let warming =
        if *thermal_variable == (DephyVariable::Theta { liquid: true }) { wide(CONDENSATION_WARMING) } else { 0.0 };
    if matches!(moisture_variable, DephyVariable::Water { total: true, .. }) {
        for _ in 0..4 {
            let (t, vapour) = (layer.temperature as Real, layer.vapour as Real);
            let excess = if warming > 0.0 {
                excess_vapour(t, pressure, vapour)
            } else {
                vapour - saturation_humidity(t, pressure)
            };
            let condensed = wide(excess).max(-layer.cloud);
            (layer.vapour, layer.cloud) = (layer.vapour - condensed, layer.cloud + condensed);
            layer.temperature += warming * condensed;
        }
    } else {
        layer.cloud = value_or_zero(&sounding.cloud_water, level);
        layer.temperature += warming * layer.cloud;
    }
    layer
}

/// Extends the sounding upward with the standard lapse rate and constant relative humidity.
fn extrapolated_layer(below: &ColumnLayer, level: VerticalPosition, thickness: f64) -> ColumnLayer {
    let cooled = below.temperature - STANDARD_LAPSE_RATE * (level.height - below.level.height);
    let mut layer = ColumnLayer {
        level,
        thickness,
        temperature: cooled.max(STRATOSPHERE_TEMPERATURE.min(below.temperature)),
        ..*below
    };
    let vapour_ratio =
        layer.saturation_pressure() / below.saturation_pressure() * below.level.pressure / level.pressure;
    layer.vapour = if cooled > STRATOSPHERE_TEMPERATURE {
        below.vapour * vapour_ratio
    } else {
        below.vapour.min(STRATOSPHERE_VAPOUR)
    };
    ColumnLayer { cloud: 0.0, ..layer }
}

pub fn value_or_zero(profile: &Option<VerticalProfile>, level: VerticalPosition) -> f64 {
    profile.as_ref().filter(|profile| profile.extends_to(level)).map_or(0.0, |profile| profile.at(level).max(0.0))
}

/// `layers` are in the grid's order, from the top down.
pub fn initial_air(
    grid: &Grid,
    sounding: &InitialProfiles,
    layers: &[ColumnLayer],
    species: &[Species],
) -> Result<Atmosphere, String> {
    let mut air = Atmosphere::zeros(grid, species);
    set_profile(&mut air.flow.p, |k, _| layers[k].level.pressure - wide(grid.p0[at(k)]));
    set_profile(&mut air.flow.t, |k, _| layers[k].temperature - wide(grid.t0[at(k)]));
    set_profile(&mut air.flow.u, |k, _| layers[k].wind[0]);
    set_profile(&mut air.flow.v, |k, _| layers[k].wind[1]);
    let ice = |k: usize| value_or_zero(&sounding.cloud_ice, layers[k].level);
    let has_ice_in_total = matches!(sounding.moisture.variable, DephyVariable::Water { total: true, .. });
    for (species, field) in air.tracers.iter_mut() {
        set_profile(field, |k, _| match species {
            Species::Vapour => (layers[k].vapour - if has_ice_in_total { ice(k) } else { 0.0 }).max(0.0),
            Species::Cloud => layers[k].cloud,
            Species::Ice => ice(k),
            _ => 0.0,
        });
    }
    if Prognostic::Tracer(Species::Ice).of(&air).is_none() && (0..grid.nk).any(|k| ice(k) > 0.0) {
        return Err("the case starts with cloud ice, which needs itype_gscp = 3 or 4".into());
    }
    Ok(air)
}
