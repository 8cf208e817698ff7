//! The initial state of the soil model (TERRA) and its snow. Impossible values are repaired, with a warning that names
//! the points.

use ndarray::Array2;

use super::Fault;
use super::file::InputFile;
use super::repairs::Repairs;
use crate::config::soil::{Runoff, SoilSettings};
use crate::field::{Field, Real, wide};
use crate::formats::catalogue;
use crate::grid::Grid;
use crate::physics::soil::{self, InitialSnow, InitialSoil, WaterLimits};
use crate::state::{Soil, Surface};

const LOAM: f64 = 5.0;
const SNOW_LAYERS: [&str; 4] = ["T_SNOW_M", "W_SNOW_M", "WLIQ_SNOW", "H_SNOW_M"];
/// Packing and interpolation leave soil water this far (m3/m3) beyond its bounds, which needs no warning.
const WATER_TOLERANCE: f64 = 2e-3;

/// Also repairs the soil type of `surface`. `with_density` is `lana_rho_snow`.
pub fn read_soil(
    file: &mut InputFile,
    grid: &Grid,
    settings: &SoilSettings,
    with_density: bool,
    surface: &mut Surface,
) -> Result<Soil, Fault> {
    let (soil_layers, snow_layers) = (grid.ground.soil_centres.len(), grid.ground.snow_layers);
    check(file, grid, settings, with_density)?;
    let is_land = file.level(catalogue::named("FR_LAND"), 0)?.map(|&fraction| fraction as Real >= 0.5);
    let mut land = LandFieldReader { file, grid, is_land };
    let soil_type = land.soil_types()?;
    let mut water = land.levels("W_SO", 0..soil_layers)?;
    repair_water(&mut water, &soil_type, &grid.ground.soil_half_levels());

    let mut layers = None;
    if snow_layers > 1 && SNOW_LAYERS.iter().all(|&name| land.has(name, snow_layers)) {
        let [t, water, liquid, depth] = SNOW_LAYERS.map(|name| land.read(name, 0..snow_layers));
        layers = Some([t?, water?, liquid?, depth?]);
    } else if snow_layers > 1 {
        log::info!("the initial file has no {snow_layers} layers of snow, so they are made from W_SNOW and T_SNOW");
    }
    let first = InitialSoil {
        soil_type: land.part_of(&[soil_type]),
        temperature: land.read("T_SO", 1..soil_layers + 1)?,
        water: land.part_of(&water),
        ice: land.read_if_there("W_SO_ICE", soil_layers)?,
        interception: &surface.intercepted_water,
        snow: InitialSnow {
            water: &surface.snow_water,
            surface_temperature: &surface.t_snow,
            density: with_density.then(|| land.read("RHO_SNOW", 0..1)).transpose()?,
            freshness: land.read_if_there("FRESHSNW", 1)?,
            layers,
        },
    };
    let mut soil = soil::start(&first, settings, &grid.ground);
    let repaired = surface.soil_type.values_mut().iter_mut().zip(first.soil_type.values());
    repaired.filter(|(_, on_land)| **on_land > 0.0).for_each(|(kind, on_land)| *kind = *on_land);
    soil.minimum_resistance = settings.resistance_map.then(|| land.read("RSMIN", 0..1)).transpose()?;
    if settings.runoff != Runoff::FromEachLayer {
        soil.slope = Some(land.read(if land.has("S_ORO", 1) { "S_ORO" } else { "SSO_SIGMA" }, 0..1)?);
    }
    Ok(soil)
}

/// The error lists all missing fields, each with the option that needs it.
fn check(file: &InputFile, grid: &Grid, settings: &SoilSettings, with_density: bool) -> Result<(), Fault> {
    let has = |name, k| file.has(catalogue::named(name), k);
    let mut missing_names = Vec::new();
    for (name, first) in [("T_SO", 1), ("W_SO", 0)] {
        let depths = grid.ground.soil_centres.iter().enumerate().filter(|&(k, _)| !has(name, first + k));
        let depths: Vec<_> = depths.map(|(_, depth)| depth.to_string()).collect();
        if !depths.is_empty() {
            missing_names.push(format!("{name} at {} m, which lsoil needs for czml_soil", depths.join(", ")));
        }
    }
    let has_slope = has("S_ORO", 0) || has("SSO_SIGMA", 0);
    let needs = [
        (with_density && !has("RHO_SNOW", 0), "RHO_SNOW, which lana_rho_snow needs"),
        (settings.resistance_map && !has("RSMIN", 0), "RSMIN, which lstomata needs"),
        (settings.runoff != Runoff::FromEachLayer && !has_slope, "S_ORO or SSO_SIGMA, which itype_hydmod = 1 needs"),
    ];
    missing_names.extend(needs.into_iter().filter(|(lacks, _)| *lacks).map(|(_, text)| text.to_owned()));
    if missing_names.is_empty() { Ok(()) } else { Err(Fault::Missing(missing_names.join("; "))) }
}

/// Clips the `water` (m) of each layer to the range from the air dryness point to the pore volume.
fn repair_water(water: &mut [Array2<f64>], soil_type: &Array2<f64>, depths: &[f64]) {
    let mut repairs = Repairs::default();
    for (k, level) in water.iter_mut().enumerate() {
        let thickness = depths[k + 1] - depths[k];
        for (point, water) in level.indexed_iter_mut() {
            let (limits, content) = (WaterLimits::of(soil_type[point] as Real), *water / thickness);
            let allowed = content.clamp(wide(limits.air_dryness), wide(limits.porosity));
            if limits.porosity > 0.0 && (allowed - content).abs() > WATER_TOLERANCE {
                let bound = if content < allowed { "below air dryness" } else { "beyond saturation" };
                repairs.note(format!("a W_SO {bound} in layer {}; taking that bound", k + 1), point.into());
            }
            *water += (allowed - content) * thickness;
        }
    }
    repairs.report();
}

/// Reads fields that have a meaning on land alone. They are zero over water, whatever the file holds there.
struct LandFieldReader<'a, 'b> {
    file: &'a mut InputFile<'b>,
    grid: &'a Grid,
    is_land: Array2<bool>,
}

impl LandFieldReader<'_, '_> {
    fn has(&self, name: &'static str, levels: usize) -> bool {
        (0..levels).all(|k| self.file.has(catalogue::named(name), k))
    }

    /// Reads `levels` of the total domain, in the model's unit.
    fn levels(&mut self, name: &'static str, levels: std::ops::Range<usize>) -> Result<Vec<Array2<f64>>, Fault> {
        let field = catalogue::named(name);
        self.file.check_areas(field, levels.end, &self.grid.spec)?;
        levels.map(|k| Ok(self.file.level_where(field, k, Some(&self.is_land))? / field.scale)).collect()
    }

    fn part_of(&self, levels: &[Array2<f64>]) -> Field {
        let part = &self.grid.part;
        Field::from_fn(part.shape(levels.len()), |j, k, i| levels[k][[part.y.global(j), part.x.global(i)]] as Real)
    }

    fn read(&mut self, name: &'static str, levels: std::ops::Range<usize>) -> Result<Field, Fault> {
        self.levels(name, levels).map(|levels| self.part_of(&levels))
    }

    fn read_if_there(&mut self, name: &'static str, levels: usize) -> Result<Option<Field>, Fault> {
        self.has(name, levels).then(|| self.read(name, 0..levels)).transpose()
    }

    fn soil_types(&mut self) -> Result<Array2<f64>, Fault> {
        let mut kinds = self.levels("SOILTYP", 0..1)?.remove(0).map(|kind| kind.round());
        let mut repairs = Repairs::default();
        for (point, kind) in
            kinds.indexed_iter_mut().filter(|(point, kind)| self.is_land[*point] && !(1.0..=8.0).contains(*kind))
        {
            repairs.note(format!("land with SOILTYP = {kind}, which is not 1 to 8; taking loam"), point.into());
            *kind = LOAM;
        }
        repairs.report();
        Ok(kinds)
    }
}
