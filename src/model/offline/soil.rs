//! An offline run of the soil model TERRA, with its vegetation and snow: its set-up, its atmospheric forcing and its
//! output.

use std::path::Path;

use super::{MeasurementHeights, OfflineRecorder, RoughnessLengths, SurfaceAir, SurfaceLayer, SurfaceModel};
use crate::config::soil::SoilSettings;
use crate::config::{Config, LoadOptions};
use crate::field::{Real, wide};
use crate::grid::GroundLayers;
use crate::input::met_forcing::MetForcing;
use crate::math::lerp;
use crate::physics::radiation::{EMISSIVITY, PLANT_ALBEDO, snow_albedo, soil_albedo};
use crate::physics::soil::{AtmosphericForcing, SoilTile, TileSettings};
use crate::physics::turbulence::neutral_scalar_roughness;
use crate::thermo::L_VAPORISATION;
use crate::thermo::exact::ZERO_CELSIUS;

/// The namelist keys that have an effect in an offline run.
const KEYS: &str = "ke_soil czml_soil czbot_w_so lmelt lmelt_var lmulti_snow ke_snow itype_trvg itype_evsl itype_root \
    itype_heatcond itype_hydbound itype_hydcond itype_hydmod cwimax_ml crsmin c_soil c_lnd fac_rootdp2 soilhyd cgamma";
/// A longer time step (s) is split into substeps.
const MAX_SUBSTEP: f64 = 300.0;
/// The fraction of the shortwave radiation below 700 nm.
const VISIBLE_FRACTION: f64 = 0.5;

/// The aerodynamic and radiative properties of the land.
#[derive(Clone, Copy, Debug)]
pub struct LandCover {
    /// In m.
    pub roughness: f64,
    /// Without snow; `None` takes that of the soil and the plants.
    pub albedo: Option<Real>,
    /// The forest fraction, which masks the albedo of snow.
    pub forest: Real,
}

pub struct OfflineSoil {
    pub tile: SoilTile,
    site: TileSettings,
    cover: LandCover,
    layers: GroundLayers,
    /// The area of the land and its leaves per ground area (m²/m²).
    surface_area_index: Real,
    /// The specific humidity (kg/kg) at the surface in the last step.
    humidity: Option<f64>,
    /// The means of the last step, as in `FLUXES`.
    pub(super) fluxes: [f64; 6],
}

struct FluxOutput {
    name: &'static str,
    meaning: &'static str,
    unit: &'static str,
}

const FLUXES: [FluxOutput; 6] = [
    FluxOutput { name: "hfss", meaning: "sensible heat, upward", unit: "W/m2" },
    FluxOutput { name: "hfls", meaning: "latent heat, upward", unit: "W/m2" },
    FluxOutput { name: "rnet", meaning: "net radiation, downward", unit: "W/m2" },
    FluxOutput { name: "mrros", meaning: "runoff from the surface", unit: "kg/m2/s" },
    FluxOutput { name: "mrrob", meaning: "runoff from the soil below", unit: "kg/m2/s" },
    FluxOutput { name: "snm", meaning: "melt of snow", unit: "kg/m2/s" },
];

/// COSMO's defaults, overridden by `sets`.
fn configure(sets: &[String]) -> Result<(SoilSettings, GroundLayers), String> {
    for set in sets {
        let before_signs = set.rsplit_once('=').map_or("", |(before, _)| before).split('=');
        let mut keys =
            before_signs.filter_map(|text| text.split('(').next()?.trim_end().rsplit(['.', ',', ' ']).next());
        if let Some(key) = keys.find(|key| !KEYS.split(' ').any(|known| known.eq_ignore_ascii_case(key))) {
            return Err(format!(
                "--set {set}: {key} does not act on a soil alone; these keys of PHYCTL and TUNING do: {KEYS}"
            ));
        }
    }
    // Placeholders that pass the checks.
    let texts =
        [("INPUT_ORG", "&RUNCTL lartif_data=T, nstop=1 /"), ("INPUT_IDEAL", "&ARTIFCTL zspacing_type='galchen' /")];
    let load = LoadOptions { sets: sets.to_vec(), substitute: false, strict: true };
    let config = Config::from_texts(&texts, Path::new("."), &load).map_err(|problems| problems.to_string())?;
    Ok((config.physics.soil.ok_or("lsoil is off")?, config.ground))
}

impl OfflineSoil {
    pub fn new(site: TileSettings, cover: LandCover, sets: &[String]) -> Result<Self, String> {
        let (settings, layers) = configure(sets)?;
        let surface_area_index =
            settings.area_indices.map_or(1.0, |indices| indices.land) + site.plant_cover * site.leaf_area;
        Ok(Self {
            tile: SoilTile::new(&settings, &layers, &site),
            site,
            cover,
            layers,
            surface_area_index,
            humidity: None,
            fluxes: [0.0; 6],
        })
    }

    fn albedo(&self) -> Real {
        let soil = soil_albedo(self.site.soil_type, self.tile.water_content(0));
        let land = self.cover.albedo.unwrap_or(lerp(soil, PLANT_ALBEDO, self.site.plant_cover));
        let snow = snow_albedo(self.tile.stores.snow_freshness[[0; 3]] as Real, self.cover.forest);
        lerp(land, snow, self.tile.snow_cover())
    }

    fn forcing(&self, weather: &MetForcing, heights: MeasurementHeights) -> AtmosphericForcing {
        let surface =
            SurfaceAir { t: wide(self.tile.surface_temperature()), vapour: self.humidity.unwrap_or(weather.vapour) };
        let z0 = self.cover.roughness;
        let roughness = |u_star| RoughnessLengths {
            momentum: z0,
            heat: wide(neutral_scalar_roughness(z0 as Real, u_star as Real, self.surface_area_index)),
        };
        let SurfaceLayer { exchange_rate, t_air, density, friction_velocity } =
            SurfaceLayer::new(weather, heights, surface, roughness);
        let (solar, lanes) =
            ((1.0 - wide(self.albedo())) * weather.shortwave_down, |value: f64| (value as Real).into());
        AtmosphericForcing {
            t: lanes(t_air - ZERO_CELSIUS),
            vapour: lanes(weather.vapour),
            density: lanes(density),
            pressure: lanes(weather.pressure),
            heat_exchange: lanes(exchange_rate),
            vapour_exchange: lanes(exchange_rate),
            friction_velocity: lanes(friction_velocity),
            solar: lanes(solar),
            visible: lanes(VISIBLE_FRACTION * solar),
            thermal: lanes(weather.longwave_down),
            emissivity: EMISSIVITY.into(),
            rain: lanes(weather.rain),
            snow: lanes(weather.snow),
            graupel: lanes(0.0),
        }
    }
}

impl SurfaceModel for OfflineSoil {
    fn step(&mut self, weather: &MetForcing, heights: MeasurementHeights, dt: f64) {
        let substeps = (dt / MAX_SUBSTEP).ceil();
        let substep = (dt / substeps) as Real;
        self.fluxes = [0.0; 6];
        for _ in 0..substeps as usize {
            let forcing = self.forcing(weather, heights);
            let budget = self.tile.step(&forcing, substep);
            self.humidity = Some(weather.vapour + wide(budget.evaporation[0] / forcing.vapour_exchange[0]));
            let fluxes = [
                0.0 - budget.sensible,
                L_VAPORISATION * budget.evaporation,
                budget.radiation,
                budget.surface_runoff / substep,
                budget.ground_runoff / substep,
                budget.snow_melt / substep,
            ];
            self.fluxes.iter_mut().zip(fluxes).for_each(|(mean, flux)| *mean += wide(flux[0]) / substeps);
        }
    }

    /// The climate layer is left out.
    fn depths(&self) -> Vec<f64> {
        self.layers.soil_centres[..(self.layers.soil_centres.len() - 1).max(2)].to_vec()
    }

    fn record(&self, recorder: &mut OfflineRecorder) {
        let (tile, imbalance) = (&self.tile, self.tile.imbalance());
        recorder.instant("ts", "temperature of the surface", "K", wide(tile.surface_temperature()));
        recorder.instant("snw", "water in the snow", "kg/m2", wide(tile.snow_water()));
        recorder.instant("snd", "depth of the snow", "m", tile.stores.pack_depth([0; 3]));
        recorder.instant("albedo", "albedo", "1", wide(self.albedo()));
        FLUXES
            .into_iter()
            .zip(self.fluxes)
            .for_each(|(FluxOutput { name, meaning, unit }, flux)| recorder.mean(name, meaning, unit, flux));
        recorder.instant("heat_error", "heat that the fluxes do not account for", "J/m2", imbalance.heat);
        recorder.instant("water_error", "water that the fluxes do not account for", "kg/m2", imbalance.water);
        let layers = 0..(self.layers.soil_centres.len() - 1).max(2);
        recorder.profile("tsl", "soil temperature", "K", layers.clone().map(|k| wide(tile.temperature(k))));
        recorder.profile("water", "water and ice", "m3/m3", layers.clone().map(|k| wide(tile.water_content(k))));
        recorder.profile("ice", "ice", "m3/m3", layers.map(|k| wide(tile.ice_content(k))));
    }

    fn summary(&self) -> String {
        let TileSettings { soil_type, plant_cover, leaf_area, root_depth, .. } = self.site;
        let roughness = self.cover.roughness;
        format!(
            "soil type {soil_type}, plant cover {plant_cover}, leaf area {leaf_area}, roots to {root_depth} m, roughness {roughness} m"
        )
    }
}
