//! The state and time step of one FLake column: a mixed layer over a self-similar thermocline, with ice above and
//! sediments below; Mironov (2008).

use super::ice::{Ice, IceBudget, LAKE_ICE};
use super::mixing::MixedLayerStep;
use super::sediment::{SedimentLayer, ThermalWave};
use super::water::{CONDUCTIVITY, HEAT_CAPACITY, KinematicHeating, OpticalBand, T_MAX_DENSITY, buoyancy_parameter};
use crate::thermo::exact::{WATER_DENSITY, ZERO_CELSIUS};

/// The depth (m) of the false bottom of deeper lakes.
const FALSE_BOTTOM_DEPTH: f64 = 50.0;
/// The least thickness (m) of a mixed layer or a thermocline.
pub const MIN_THICKNESS: f64 = 0.01;
/// The bounds of the thermocline's shape factor; as in FLake in ICON 2024.10.
pub const MIN_SHAPE: f64 = 0.5;
pub const MAX_SHAPE: f64 = 0.8;

/// The external parameters of a lake.
#[derive(Clone, Copy, Debug)]
pub struct Basin<'a> {
    /// m.
    pub depth: f64,
    /// 1/s.
    pub coriolis: f64,
    pub bands: &'a [OpticalBand],
    pub sediment: Option<SedimentLayer>,
}

impl<'a> Basin<'a> {
    /// A deep lake gets a false bottom, which has no sediments.
    pub fn new(depth: f64, coriolis: f64, bands: &'a [OpticalBand], sediment: Option<SedimentLayer>) -> Self {
        Self {
            depth: depth.min(FALSE_BOTTOM_DEPTH),
            coriolis,
            bands,
            sediment: sediment.filter(|_| depth <= FALSE_BOTTOM_DEPTH),
        }
    }
}

/// The atmospheric forcing of a water or ice surface.
#[derive(Clone, Copy, Debug, Default)]
pub struct WaterForcing {
    /// Sensible and latent heat and net thermal radiation, downward (W/m2).
    pub heat: f64,
    /// Minus their derivative with the surface temperature (W/m2/K).
    pub damping: f64,
    /// The net shortwave radiation (W/m2).
    pub solar: f64,
    /// N/m2.
    pub stress: f64,
}

/// The heat (W/m2, downward) that passed the surface and the bottom in a step, sunlight included.
#[derive(Clone, Copy, Debug, Default)]
pub struct LakeHeatFluxes {
    pub surface: f64,
    pub bottom: f64,
}

/// Temperatures are in K, and depths in m.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lake {
    pub t_mean: f64,
    pub t_mixed: f64,
    pub t_bottom: f64,
    pub mixed_depth: f64,
    /// The shape factor C_T: the mean of the thermocline's dimensionless temperature profile, which is 0 at its top and
    /// 1 at the bottom.
    pub shape: f64,
    pub ice: Ice,
    pub thermal_wave: ThermalWave,
}

impl Lake {
    /// Without ice. Water that would be unstable is mixed.
    pub fn new(basin: &Basin, t_mixed: f64, t_bottom: f64, mixed_depth: f64) -> Self {
        let thermal_wave =
            ThermalWave::absent(basin.sediment.unwrap_or(SedimentLayer { thickness: 0.0, t: T_MAX_DENSITY }));
        let mixed_depth = mixed_depth.min(basin.depth);
        let mut lake =
            Self { t_mean: t_mixed, t_mixed, t_bottom, mixed_depth, shape: MIN_SHAPE, ice: Ice::NONE, thermal_wave };
        lake.t_mean = lake.profile_mean(basin.depth);
        if mixed_depth >= basin.depth - MIN_THICKNESS || (t_mixed - t_bottom) * buoyancy_parameter(lake.t_mean) < 0.0 {
            lake.mix(basin.depth);
        }
        lake
    }

    pub fn is_frozen(&self) -> bool {
        self.ice.thickness > 0.0
    }

    pub fn t_surface(&self) -> f64 {
        if self.is_frozen() { self.ice.t } else { self.t_mixed }
    }

    /// The heat (J/m2) of water and ice, above that of water at the freezing point.
    pub fn heat(&self, depth: f64) -> f64 {
        HEAT_CAPACITY * depth * (self.t_mean - ZERO_CELSIUS) - self.ice.heat_to_melt(LAKE_ICE)
    }

    /// At `z` metres below the surface. The profile is the quartic with the lake's shape factor.
    pub fn temperature(&self, depth: f64, z: f64) -> f64 {
        let (x, c) = (((z - self.mixed_depth) / (depth - self.mixed_depth).max(MIN_THICKNESS)).max(0.0), self.shape);
        let terms = [40.0 / 3.0 * c - 20.0 / 3.0, 18.0 - 30.0 * c, 20.0 * c - 12.0, 5.0 / 3.0 - 10.0 / 3.0 * c];
        self.t_mixed - (self.t_mixed - self.t_bottom) * terms.iter().rev().fold(0.0, |sum, term| (sum + term) * x)
    }

    /// The weight of the bottom's temperature in the mean.
    pub(super) fn bottom_weight(&self, depth: f64) -> f64 {
        self.shape * (1.0 - self.mixed_depth / depth)
    }

    pub(super) fn profile_mean(&self, depth: f64) -> f64 {
        self.t_mixed - self.bottom_weight(depth) * (self.t_mixed - self.t_bottom)
    }

    pub(super) fn mix(&mut self, depth: f64) {
        (self.t_mixed, self.t_bottom, self.mixed_depth, self.shape) = (self.t_mean, self.t_mean, depth, MIN_SHAPE);
    }

    pub fn step(&mut self, basin: &Basin, forcing: WaterForcing, dt: f64) -> LakeHeatFluxes {
        let (before, sediment_flux) =
            (self.t_bottom, basin.sediment.map_or(0.0, |_| self.thermal_wave.flux(self.t_bottom)));
        // In a long step, a thin thermocline must not overshoot the sediments' temperature.
        let most = HEAT_CAPACITY * basin.depth * (1.0 - MAX_SHAPE) * (before - self.thermal_wave.t).abs() / dt;
        let sediment_flux = sediment_flux.clamp(-most, most);
        let budget = match self.is_frozen() {
            true => self.step_frozen(basin.depth, forcing, sediment_flux, dt),
            false => self.step_open(basin, forcing, sediment_flux, dt),
        };
        if let Some(sediment) = basin.sediment {
            self.thermal_wave.step(sediment, before, self.t_bottom, budget.bottom, dt);
        }
        budget
    }

    fn step_open(&mut self, basin: &Basin, forcing: WaterForcing, sediment_flux: f64, dt: f64) -> LakeHeatFluxes {
        let WaterForcing { heat, damping, solar, stress } = forcing;
        let mut heating =
            KinematicHeating { surface: heat / HEAT_CAPACITY, light: solar / HEAT_CAPACITY, bands: basin.bands };
        let bottom = sediment_flux + HEAT_CAPACITY * heating.light_to(basin.depth).flux;
        // The surface flux is implicit, for the warming that the profile would have if it kept its shape.
        let capacity = HEAT_CAPACITY * basin.depth * (1.0 - self.bottom_weight(basin.depth));
        let heat = heat - damping * (heat + solar - bottom) / (capacity / dt + damping);
        heating.surface = heat / HEAT_CAPACITY;

        let t_mean = self.t_mean + dt * (heat + solar - bottom) / (HEAT_CAPACITY * basin.depth);
        let (bottom_flux, friction_velocity) = (sediment_flux / HEAT_CAPACITY, (stress / WATER_DENSITY).sqrt());
        *self = MixedLayerStep { basin, heating, bottom_flux, friction_velocity, dt }.advance(self, t_mean);
        if self.t_mixed < ZERO_CELSIUS {
            (self.t_mixed, self.t_bottom) = (ZERO_CELSIUS, self.t_bottom.max(ZERO_CELSIUS));
            self.t_mean = self.profile_mean(basin.depth);
            self.ice = Ice::frozen_by((HEAT_CAPACITY * basin.depth * (self.t_mean - t_mean)).max(0.0));
        }
        LakeHeatFluxes { surface: heat + solar, bottom }
    }

    /// The ice is opaque, and the wind does not reach the water.
    fn step_frozen(&mut self, depth: f64, forcing: WaterForcing, sediment_flux: f64, dt: f64) -> LakeHeatFluxes {
        if self.mixed_depth >= depth - MIN_THICKNESS {
            (self.mixed_depth, self.shape) = (0.0, MIN_SHAPE);
        }
        // A mixed layer at the freezing point conducts nothing to the ice.
        let slope = if self.mixed_depth > 0.0 { 0.0 } else { (40.0 / 3.0 * self.shape - 20.0 / 3.0).max(1.0) };
        let capacity = HEAT_CAPACITY * depth;
        let cooled = self.t_mean
            - dt * (sediment_flux + CONDUCTIVITY * slope * (self.t_bottom - ZERO_CELSIUS) / depth) / capacity;
        // Heat beyond what a stable profile can hold under ice goes to the ice by convection.
        let t_mean = cooled.clamp(ZERO_CELSIUS, ZERO_CELSIUS + MAX_SHAPE * (T_MAX_DENSITY - ZERO_CELSIUS));
        let to_ice = capacity * (self.t_mean - t_mean) / dt - sediment_flux;
        let IceBudget { surface, surplus } =
            self.ice.step(LAKE_ICE, forcing.heat + forcing.solar, forcing.damping, to_ice, dt);

        let least_weight = (t_mean - ZERO_CELSIUS) / (T_MAX_DENSITY - ZERO_CELSIUS);
        if least_weight > self.bottom_weight(depth) {
            self.shape = self.shape.max(least_weight);
            self.mixed_depth = depth * (1.0 - least_weight / self.shape);
        }
        self.t_bottom = ZERO_CELSIUS + (t_mean - ZERO_CELSIUS) / self.bottom_weight(depth);
        self.t_mean = t_mean + surplus / capacity;
        self.t_mixed = ZERO_CELSIUS + surplus / capacity / (1.0 - self.bottom_weight(depth));
        LakeHeatFluxes { surface, bottom: sediment_flux }
    }
}
