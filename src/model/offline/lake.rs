//! An offline run of the lake model FLake: its set-up, its surface energy balance and its output.

use std::f64::consts::TAU;

use super::{
    MeasurementHeights, OfflineOptions, OfflineRecorder, RoughnessLengths, SurfaceAir, SurfaceLayer, SurfaceModel,
};
use crate::field::{Real, wide};
use crate::input::met_forcing::flake::FlakeNamelist;
use crate::input::met_forcing::{ForcingSeries, MetForcing};
use crate::physics::lake::{
    Basin, ICE_ROUGHNESS, Lake, LakeHeatFluxes, OpticalBand, SedimentLayer, WaterForcing, lake_albedo,
};
use crate::state::LakeDefaults;
use crate::thermo::exact::{CP_DRY, EARTH_ROTATION, GRAVITY, STEFAN_BOLTZMANN, ZERO_CELSIUS};
use crate::thermo::{
    L_SUBLIMATION, L_VAPORISATION, saturation_humidity, saturation_humidity_over_ice, saturation_humidity_slope,
};

/// Of water and of ice.
const EMISSIVITY: f64 = 0.97;
/// Kinematic viscosity of air (m2/s).
const VISCOSITY: f64 = 1.5e-5;
/// The Charnock parameter of the open sea, and of the youngest waves.
const MIN_CHARNOCK: f64 = 0.0123;
const MAX_CHARNOCK: f64 = 0.1;
/// The recorded profile has this many intervals.
const PROFILE_INTERVALS: u32 = 20;

pub struct OfflineLake {
    lake: Lake,
    depth: f64,
    coriolis: f64,
    bands: Vec<OpticalBand>,
    sediment: Option<SedimentLayer>,
    /// m.
    fetch: f64,
    /// The upward heat fluxes (W/m²) and the heat budget of the last step.
    sensible: f64,
    latent: f64,
    budget: LakeHeatFluxes,
}

impl OfflineLake {
    pub fn new(keys: &FlakeNamelist) -> Result<Self, String> {
        let needed = |key, flag| keys.get(key).ok_or_else(|| format!("a lake needs {flag}, or {key} in its file"));
        let (depth, latitude) = (needed("depth_w_lk", "--depth")?, needed("latitude_lk", "--latitude")?);
        let kelvin = |key| keys.get(key).map(|celsius| celsius + ZERO_CELSIUS);
        let sediment = (keys.get("sediments_on") == Some(1.0)).then(|| SedimentLayer {
            thickness: keys.get("depth_bs_lk").unwrap_or(LakeDefaults::SEDIMENT_THICKNESS),
            t: kelvin("t_bs_lk").unwrap_or(LakeDefaults::T_SEDIMENT),
        });
        let mut bands = keys.bands()?;
        if bands.is_empty() {
            bands.push(OpticalBand { fraction: 1.0, extinction: LakeDefaults::EXTINCTION });
        }
        let coriolis = 2.0 * EARTH_ROTATION * latitude.to_radians().sin();
        let basin = Basin::new(depth, coriolis, &bands, sediment);
        let t_mixed = kelvin("t_wml_in").unwrap_or(ZERO_CELSIUS + 4.0);
        let (t_bottom, mixed_depth) = (kelvin("t_bot_in").unwrap_or(t_mixed), keys.get("h_ml_in").unwrap_or(0.0));
        let lake = Lake::new(&basin, t_mixed, t_bottom, mixed_depth);
        let (depth, sediment, fetch) =
            (basin.depth, basin.sediment, keys.get("fetch_lk").unwrap_or(LakeDefaults::FETCH));
        Ok(Self {
            lake,
            depth,
            coriolis,
            bands,
            sediment,
            fetch,
            sensible: 0.0,
            latent: 0.0,
            budget: LakeHeatFluxes::default(),
        })
    }

    /// Completes the `given` options from FLake's namelist.
    pub fn options(keys: &FlakeNamelist, series: &ForcingSeries, given: OfflineOptions) -> OfflineOptions {
        let seconds = |key| keys.get(key).map(|steps| steps * keys.get("del_time_lk").unwrap_or(series.spacing));
        let MeasurementHeights { wind, air } = given.heights;
        OfflineOptions {
            dt: given.dt,
            duration: given.duration.or(seconds("time_step_number")),
            interval: given.interval.or(seconds("save_interval_n")),
            heights: MeasurementHeights {
                wind: keys.get("z_wind_m").unwrap_or(wind),
                air: keys.get("z_taqa_m").unwrap_or(air),
            },
        }
    }

    fn levels(&self) -> impl DoubleEndedIterator<Item = f64> {
        (0..=PROFILE_INTERVALS).map(|n| self.depth * f64::from(n) / f64::from(PROFILE_INTERVALS))
    }

    /// The roughness lengths as a function of the friction velocity u*.
    ///
    /// For momentum, z0 = α u*² / g + 0.11 ν / u*. The Charnock parameter α = 0.48 u* / c_p depends on the wave age
    /// (Smith et al. 1992), and the waves' phase speed c_p on the fetch (Hasselmann et al. 1973).
    /// For heat, z0h = min(5.5e-5 (z0 u* / ν)^-0.6, 1.1e-4) m (Fairall et al. 2003).
    fn roughness(&self, wind: f64) -> impl Fn(f64) -> RoughnessLengths {
        let (is_frozen, phase_speed) =
            (self.lake.is_frozen(), (GRAVITY * self.fetch * wind.max(0.1)).cbrt() / (3.5 * TAU));
        move |u_star| {
            let charnock = (0.48 * u_star / phase_speed).clamp(MIN_CHARNOCK, MAX_CHARNOCK);
            let waves = charnock * u_star * u_star / GRAVITY + 0.11 * VISCOSITY / u_star;
            let momentum = if is_frozen { ICE_ROUGHNESS } else { waves.min(0.1) };
            RoughnessLengths { momentum, heat: (5.5e-5 * (momentum * u_star / VISCOSITY).powf(-0.6)).min(1.1e-4) }
        }
    }
}

impl SurfaceModel for OfflineLake {
    fn step(&mut self, weather: &MetForcing, heights: MeasurementHeights, dt: f64) {
        let (t, pressure) = (self.lake.t_surface(), weather.pressure as Real);
        let (saturated, latent_heat) = match self.lake.is_frozen() {
            true => (saturation_humidity_over_ice(t as Real, pressure), wide(L_SUBLIMATION)),
            false => (saturation_humidity(t as Real, pressure), wide(L_VAPORISATION)),
        };
        let SurfaceLayer { exchange_rate, t_air, density, friction_velocity } = SurfaceLayer::new(
            weather,
            heights,
            SurfaceAir { t, vapour: wide(saturated) },
            self.roughness(weather.wind),
        );
        let [sensible, latent] =
            [CP_DRY * (t - t_air), latent_heat * (wide(saturated) - weather.vapour)].map(|x| exchange_rate * x);
        // The derivatives with respect to the surface temperature, for the implicit step.
        let [sensible_slope, latent_slope] =
            [CP_DRY, latent_heat * wide(saturation_humidity_slope(t as Real, saturated))].map(|x| exchange_rate * x);
        let emission = EMISSIVITY * STEFAN_BOLTZMANN * t.powi(4);
        let forcing = WaterForcing {
            heat: EMISSIVITY * weather.longwave_down - emission - sensible - latent,
            damping: 4.0 * emission / t + sensible_slope + latent_slope,
            solar: (1.0 - lake_albedo(self.lake.ice)) * weather.shortwave_down,
            stress: density * friction_velocity.powi(2),
        };
        self.budget = self.lake.step(&Basin::new(self.depth, self.coriolis, &self.bands, self.sediment), forcing, dt);
        let warming = (forcing.heat + forcing.solar - self.budget.surface) / forcing.damping;
        self.sensible = sensible + sensible_slope * warming;
        self.latent = latent + latent_slope * warming;
    }

    fn depths(&self) -> Vec<f64> {
        self.levels().collect()
    }

    fn record(&self, recorder: &mut OfflineRecorder) {
        let lake = &self.lake;
        recorder.instant("ts", "temperature of the surface", "K", lake.t_surface());
        recorder.instant("t_mixed", "temperature of the mixed layer", "K", lake.t_mixed);
        recorder.instant("t_mean", "mean temperature of the water", "K", lake.t_mean);
        recorder.instant("t_bottom", "temperature at the bottom", "K", lake.t_bottom);
        recorder.instant("h_mixed", "depth of the mixed layer", "m", lake.mixed_depth);
        recorder.instant("h_ice", "thickness of the ice", "m", lake.ice.thickness);
        recorder.instant("shape", "shape factor of the thermocline", "1", lake.shape);
        recorder.instant("heat", "heat of water and ice, above water at 0 C", "J/m2", lake.heat(self.depth));
        recorder.mean("hfss", "sensible heat, upward", "W/m2", self.sensible);
        recorder.mean("hfls", "latent heat, upward", "W/m2", self.latent);
        recorder.mean("hfds", "all heat into the surface", "W/m2", self.budget.surface);
        recorder.mean("hfdb", "all heat into the bottom", "W/m2", self.budget.bottom);
        if self.sediment.is_some() {
            recorder.instant(
                "t_wave",
                "temperature at the crest of the sediments' heat wave",
                "K",
                lake.thermal_wave.t,
            );
            recorder.instant("h_wave", "depth of that crest in the sediments", "m", lake.thermal_wave.depth);
        }
        recorder.profile("tw", "water temperature", "K", self.levels().map(|z| lake.temperature(self.depth, z)));
    }

    fn summary(&self) -> String {
        let extinctions: Vec<_> = self.bands.iter().map(|band| band.extinction.to_string()).collect();
        let sediment = self.sediment.map_or("no".into(), |sediment| format!("{} m of", sediment.thickness));
        let (depth, extinction, fetch) = (self.depth, extinctions.join(" and "), self.fetch);
        format!("a lake {depth} m deep, extinction {extinction} /m, fetch {fetch} m, {sediment} sediments")
    }
}
