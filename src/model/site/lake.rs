//! A lake under observed weather: its set-up, its exchange with the air, and its records.

use std::f64::consts::TAU;

use super::{Exchange, Ground, Heights, Options, Report};
use crate::field::{Real, wide};
use crate::input::weather::flake::LakeKeys;
use crate::input::weather::{Series, Weather};
use crate::physics::lake::{Basin, Bed, Budget, Forcing, ICE_ROUGHNESS, Lake, lake_albedo};
use crate::state::LakeDefaults;
use crate::thermo::exact::{CP_DRY, EARTH_ROTATION, GRAVITY, STEFAN_BOLTZMANN, ZERO_CELSIUS};
use crate::thermo::{
    L_SUBLIMATION, L_VAPORISATION, saturation_humidity, saturation_humidity_over_ice, saturation_humidity_slope,
};

/// Of water and of ice.
const EMISSIVITY: f64 = 0.97;
/// Kinematic viscosity of air (m2/s).
const VISCOSITY: f64 = 1.5e-5;
/// Charnock's number on the open sea, and over the youngest waves.
const CHARNOCK: [f64; 2] = [0.0123, 0.1];
/// The recorded profile has this many intervals.
const INTERVALS: u32 = 20;

pub struct LakeSite {
    lake: Lake,
    depth: f64,
    coriolis: f64,
    bands: Vec<[f64; 2]>,
    bed: Option<Bed>,
    /// m.
    fetch: f64,
    /// The last step's upward sensible and latent heat (W/m2), and its budget.
    fluxes: [f64; 2],
    budget: Budget,
}

impl LakeSite {
    pub fn new(keys: &LakeKeys) -> Result<Self, String> {
        let needed = |key, flag| keys.get(key).ok_or_else(|| format!("a lake needs {flag}, or {key} in its file"));
        let (depth, latitude) = (needed("depth_w_lk", "--depth")?, needed("latitude_lk", "--latitude")?);
        let kelvin = |key| keys.get(key).map(|celsius| celsius + ZERO_CELSIUS);
        let bed = (keys.get("sediments_on") == Some(1.0)).then(|| Bed {
            thickness: keys.get("depth_bs_lk").unwrap_or(LakeDefaults::SEDIMENT_THICKNESS),
            t: kelvin("t_bs_lk").unwrap_or(LakeDefaults::T_SEDIMENT),
        });
        let mut bands = keys.bands()?;
        if bands.is_empty() {
            bands.push([1.0, LakeDefaults::EXTINCTION]);
        }
        let coriolis = 2.0 * EARTH_ROTATION * latitude.to_radians().sin();
        let basin = Basin::new(depth, coriolis, &bands, bed);
        let t_mixed = kelvin("t_wml_in").unwrap_or(ZERO_CELSIUS + 4.0);
        let (t_bottom, mixed_depth) = (kelvin("t_bot_in").unwrap_or(t_mixed), keys.get("h_ml_in").unwrap_or(0.0));
        let lake = Lake::new(&basin, [t_mixed, t_bottom], mixed_depth);
        let (depth, bed, fetch) = (basin.depth, basin.bed, keys.get("fetch_lk").unwrap_or(LakeDefaults::FETCH));
        Ok(Self { lake, depth, coriolis, bands, bed, fetch, fluxes: [0.0; 2], budget: Budget::default() })
    }

    /// The options of the lake's file, where they are not `given`.
    pub fn options(keys: &LakeKeys, series: &Series, given: Options) -> Options {
        let seconds = |key| keys.get(key).map(|steps| steps * keys.get("del_time_lk").unwrap_or(series.spacing));
        let Heights { wind, air } = given.heights;
        Options {
            dt: given.dt,
            duration: given.duration.or(seconds("time_step_number")),
            interval: given.interval.or(seconds("save_interval_n")),
            heights: Heights { wind: keys.get("z_wind_m").unwrap_or(wind), air: keys.get("z_taqa_m").unwrap_or(air) },
        }
    }

    fn levels(&self) -> impl DoubleEndedIterator<Item = f64> {
        (0..=INTERVALS).map(|n| self.depth * f64::from(n) / f64::from(INTERVALS))
    }

    /// The lengths (m) for `[momentum, heat]`.
    ///
    /// Young waves are rough (Smith et al. 1992), and their age follows from the fetch (Hasselmann et al. 1973).
    /// The length for heat is that of Fairall et al. (2003).
    fn roughness(&self, wind: f64) -> impl Fn(f64) -> [f64; 2] {
        let (is_frozen, wave_speed) =
            (self.lake.is_frozen(), (GRAVITY * self.fetch * wind.max(0.1)).cbrt() / (3.5 * TAU));
        move |friction| {
            let charnock = (0.48 * friction / wave_speed).clamp(CHARNOCK[0], CHARNOCK[1]);
            let waves = charnock * friction * friction / GRAVITY + 0.11 * VISCOSITY / friction;
            let momentum = if is_frozen { ICE_ROUGHNESS } else { waves.min(0.1) };
            [momentum, (5.5e-5 * (momentum * friction / VISCOSITY).powf(-0.6)).min(1.1e-4)]
        }
    }
}

impl Ground for LakeSite {
    fn step(&mut self, weather: &Weather, heights: Heights, dt: f64) {
        let (t, pressure) = (self.lake.t_surface(), weather.pressure as Real);
        let (saturated, latent_heat) = match self.lake.is_frozen() {
            true => (saturation_humidity_over_ice(t as Real, pressure), wide(L_SUBLIMATION)),
            false => (saturation_humidity(t as Real, pressure), wide(L_VAPORISATION)),
        };
        let Exchange { conductance, t_air, density, friction_velocity } =
            Exchange::new(weather, heights, [t, wide(saturated)], self.roughness(weather.wind));
        let fluxes = [CP_DRY * (t - t_air), latent_heat * (wide(saturated) - weather.vapour)].map(|x| conductance * x);
        let slopes =
            [CP_DRY, latent_heat * wide(saturation_humidity_slope(t as Real, saturated))].map(|x| conductance * x);
        let emission = EMISSIVITY * STEFAN_BOLTZMANN * t.powi(4);
        let forcing = Forcing {
            heat: EMISSIVITY * weather.thermal_down - emission - fluxes[0] - fluxes[1],
            damping: 4.0 * emission / t + slopes[0] + slopes[1],
            solar: (1.0 - lake_albedo(self.lake.ice)) * weather.solar_down,
            stress: density * friction_velocity.powi(2),
        };
        self.budget = self.lake.step(&Basin::new(self.depth, self.coriolis, &self.bands, self.bed), forcing, dt);
        let warming = (forcing.heat + forcing.solar - self.budget.surface) / forcing.damping;
        self.fluxes = [0, 1].map(|n| fluxes[n] + slopes[n] * warming);
    }

    fn depths(&self) -> Vec<f64> {
        self.levels().collect()
    }

    fn report(&self, report: &mut Report) {
        let lake = &self.lake;
        report.instant("ts", "temperature of the surface", "K", lake.t_surface());
        report.instant("t_mixed", "temperature of the mixed layer", "K", lake.t_mixed);
        report.instant("t_mean", "mean temperature of the water", "K", lake.t_mean);
        report.instant("t_bottom", "temperature at the bottom", "K", lake.t_bottom);
        report.instant("h_mixed", "depth of the mixed layer", "m", lake.mixed_depth);
        report.instant("h_ice", "thickness of the ice", "m", lake.ice.thickness);
        report.instant("shape", "shape factor of the thermocline", "1", lake.shape);
        report.instant("heat", "heat of water and ice, above water at 0 C", "J/m2", lake.heat(self.depth));
        report.mean("hfss", "sensible heat, upward", "W/m2", self.fluxes[0]);
        report.mean("hfls", "latent heat, upward", "W/m2", self.fluxes[1]);
        report.mean("hfds", "all heat into the surface", "W/m2", self.budget.surface);
        report.mean("hfdb", "all heat into the bottom", "W/m2", self.budget.bottom);
        if self.bed.is_some() {
            report.instant("t_wave", "temperature at the crest of the sediments' heat wave", "K", lake.wave.t);
            report.instant("h_wave", "depth of that crest in the sediments", "m", lake.wave.depth);
        }
        report.profile("tw", "water temperature", "K", self.levels().map(|z| lake.temperature(self.depth, z)));
    }

    fn summary(&self) -> String {
        let extinctions: Vec<_> = self.bands.iter().map(|[_, extinction]| extinction.to_string()).collect();
        let bed = self.bed.map_or("no".into(), |bed| format!("{} m of", bed.thickness));
        let (depth, extinction, fetch) = (self.depth, extinctions.join(" and "), self.fetch);
        format!("a lake {depth} m deep, extinction {extinction} /m, fetch {fetch} m, {bed} sediments")
    }
}
