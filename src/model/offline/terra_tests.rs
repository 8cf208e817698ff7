//! The soil against the results of TERRA in ICON 2024.10, under the same weather and with the same surface layer.

use rayon::prelude::*;

use super::soil::{LandCover, OfflineSoil};
use super::{MeasurementHeights, SurfaceModel};
use crate::field::{Real, wide};
use crate::input::met_forcing::MetForcing;
use crate::physics::soil::TileSettings;
use crate::testing::reference_data;
use crate::thermo::L_VAPORISATION;

/// The spacing (s) of the files' series.
const INTERVAL: f64 = 1800.0;
/// The steps in each interval: TERRA's, of 60 s, and longer ones that keep years and spin-ups quick.
const SHORT_STEPS: usize = 30;
const LONG_STEPS: usize = 6;
/// The limits of the relative errors of evaporation and total runoff, and of the rms error (K) of `T_G`.
const WATER_LIMIT: f64 = 0.07;
const TEMPERATURE_LIMIT: f64 = 0.5;
/// The run whose `T_G` misses that limit, because TERRA's roots lower the soil's heat capacity; see
/// `docs/science/validation.md`.
const KNOWN_TEMPERATURE_MISS: &str = "resistance, loam, forest, 12 spin-ups";

/// Evaporation and total runoff (kg/m2) over a run, and the surface temperature (K) at the end of each interval.
#[derive(Default)]
struct RunResult {
    evaporation: f64,
    runoff: f64,
    t_ground: Vec<f64>,
}

struct TerraRun {
    name: String,
    site: TileSettings,
    cover: LandCover,
    heights: MeasurementHeights,
    keys: &'static str,
    /// The passes through the weather before the recorded one.
    spin_up: usize,
    terra: RunResult,
}

/// The weather of each step, with `steps` in an interval.
fn read_weather(file: &netcdf::File, steps: usize) -> Vec<MetForcing> {
    let [t, vapour, pressure, wind, solar, thermal, rain, snow] =
        ["temperature", "specific_humidity", "pressure", "wind", "solar_down", "thermal_down", "rainfall", "snowfall"]
            .map(|name| file.variable(name).unwrap().get_values::<f64, _>(..).unwrap());
    let at_step = |step: usize| {
        // The state of the air is linear between the middles of the intervals. The fluxes are constant in each.
        let position = ((step as f64 + 0.5) / steps as f64 - 0.5).max(0.0);
        let (n, before, weight) = (step / steps, position as usize, position.fract());
        let linear = |x: &[f64]| x[before] + weight * (x[(before + 1).min(x.len() - 1)] - x[before]);
        MetForcing {
            t: linear(&t),
            vapour: linear(&vapour),
            pressure: linear(&pressure),
            wind: linear(&wind),
            shortwave_down: solar[n],
            longwave_down: thermal[n],
            rain: rain[n],
            snow: snow[n],
        }
    };
    (0..t.len() * steps).map(at_step).collect()
}

impl TerraRun {
    fn read(file: &netcdf::File, run: usize) -> Self {
        let variable = |name: &str| file.variable(name).unwrap();
        let number = |name| variable(name).get_value::<f64, _>(run).unwrap();
        let series = |name| variable(name).get_values::<f64, _>((run, ..)).unwrap();
        let total = |name| INTERVAL * series(name).iter().sum::<f64>();
        let [options, soil, cover] = ["options", "soil", "cover"].map(|name| variable(name).get_string(run).unwrap());
        let soil_types = ["ice", "rock", "sand", "sandy loam", "loam", "clay loam", "clay", "peat"];
        Self {
            name: format!("{options}, {soil}, {cover}, {} spin-ups", number("spin_up")),
            site: TileSettings {
                soil_type: 1.0 + soil_types.iter().position(|name| *name == soil).unwrap() as Real,
                plant_cover: number("plant_cover") as Real,
                leaf_area: number("leaf_area") as Real,
                root_depth: number("root_depth") as Real,
                slope: 0.0,
                temperature: number("first_temperature") as Real,
                water: number("first_water") as Real,
                snow: 0.0,
            },
            cover: LandCover {
                roughness: number("roughness"),
                albedo: Some(number("albedo") as Real),
                forest: number("forest") as Real,
            },
            heights: MeasurementHeights { wind: number("wind_height"), air: number("air_height") },
            keys: match options.as_str() {
                "classic_uniform_k" => "PHYCTL.itype_hydcond=0",
                "classic" => "PHYCTL.itype_hydcond=1",
                "resistance" => "PHYCTL.itype_hydcond=1, itype_evsl=4, itype_root=2, itype_heatcond=2",
                other => panic!("the options {other} are unknown"),
            },
            spin_up: number("spin_up") as usize,
            terra: RunResult {
                evaporation: total("evaporation"),
                runoff: total("runoff_surface") + total("runoff_ground"),
                t_ground: series("T_G"),
            },
        }
    }

    /// Our result. Also checks the budgets of heat and water.
    fn repeat(&self, spin_up_weather: &[MetForcing], weather: &[MetForcing]) -> RunResult {
        let mut soil = OfflineSoil::new(self.site, self.cover, &[self.keys.into()]).unwrap();
        for weather in (0..self.spin_up).flat_map(|_| spin_up_weather) {
            soil.step(weather, self.heights, INTERVAL / LONG_STEPS as f64);
        }
        let steps = weather.len() / self.terra.t_ground.len();
        let (mut result, dt) = (RunResult::default(), INTERVAL / steps as f64);
        for interval in weather.chunks(steps) {
            for weather in interval {
                soil.step(weather, self.heights, dt);
                let [_, latent, _, surface_runoff, ground_runoff, _] = soil.fluxes;
                result.evaporation += dt * latent / wide(L_VAPORISATION);
                result.runoff += dt * (surface_runoff + ground_runoff);
            }
            result.t_ground.push(wide(soil.tile.surface_temperature()));
        }
        let imbalance = soil.tile.imbalance();
        assert!(imbalance.heat.abs() < 100.0 && imbalance.water.abs() < 1e-3, "{}: {imbalance:?}", self.name);
        result
    }
}

/// Prints the comparison of every run in the file `name`, and fails if one is beyond a limit.
fn compare(name: &str, steps: usize) {
    let Some(data) = reference_data() else { return };
    let file = netcdf::open(data.join("physics/reference/convection-and-soil").join(name)).unwrap();
    let [spin_up_weather, weather] = [LONG_STEPS, steps].map(|steps| read_weather(&file, steps));
    let runs: Vec<_> = (0..file.dimension("run").unwrap().len()).map(|run| TerraRun::read(&file, run)).collect();
    let results: Vec<_> = runs.par_iter().map(|run| run.repeat(&spin_up_weather, &weather)).collect();
    let mut misses = Vec::new();
    for (TerraRun { name, terra, .. }, ours) in runs.iter().zip(results) {
        let squares: f64 = ours.t_ground.iter().zip(&terra.t_ground).map(|(a, b)| (a - b).powi(2)).sum();
        let rms = (squares / terra.t_ground.len() as f64).sqrt();
        let [evaporation, runoff] = [ours.evaporation / terra.evaporation - 1.0, ours.runoff / terra.runoff - 1.0];
        println!(
            "{name}: evaporation {:.1} mm ({:+.1} %), runoff {:.1} mm ({:+.1} %), T_G {rms:.2} K rms",
            ours.evaporation,
            100.0 * evaporation,
            ours.runoff,
            100.0 * runoff
        );
        let is_as_warm = rms < TEMPERATURE_LIMIT || name == KNOWN_TEMPERATURE_MISS;
        if !(evaporation.abs() < WATER_LIMIT && runoff.abs() < WATER_LIMIT && is_as_warm) {
            misses.push(name);
        }
    }
    assert!(!runs.is_empty() && misses.is_empty(), "{misses:?}");
}

#[test]
fn a_year_at_bondville_is_that_of_terra() {
    compare("terra_bondville.nc", LONG_STEPS);
}

#[test]
fn a_cold_year_at_bondville_is_that_of_terra() {
    compare("terra_bondville_cold.nc", LONG_STEPS);
}

#[test]
fn a_june_at_tharandt_is_that_of_terra() {
    compare("terra_tharandt.nc", SHORT_STEPS);
}
