//! One lake: a mixed layer over a thermocline of self-similar shape, with ice above and sediments below.

use super::ice::Ice;
use super::mixing::Mixing;
use super::sediment::{Bed, Wave};
use super::water::{CONDUCTIVITY, HEAT_CAPACITY, Heating, T_DENSEST, buoyancy};
use crate::thermo::exact::{WATER_DENSITY, ZERO_CELSIUS};

/// The depth (m) of the false bottom of deeper lakes.
const DEEPEST: f64 = 50.0;
/// The least thickness (m) of a mixed layer or a thermocline.
pub const THINNEST: f64 = 0.01;
/// The bounds of the thermocline's shape factor.
pub const SHAPES: [f64; 2] = [0.5, 0.8];

/// What does not change in a lake.
#[derive(Clone, Copy, Debug)]
pub struct Basin<'a> {
    /// m.
    pub depth: f64,
    /// 1/s.
    pub coriolis: f64,
    /// The share of the sunlight, and its extinction (1/m), in each band.
    pub bands: &'a [[f64; 2]],
    pub bed: Option<Bed>,
}

impl<'a> Basin<'a> {
    /// A deep lake gets a false bottom, which has no sediments.
    pub fn new(depth: f64, coriolis: f64, bands: &'a [[f64; 2]], bed: Option<Bed>) -> Self {
        Self { depth: depth.min(DEEPEST), coriolis, bands, bed: bed.filter(|_| depth <= DEEPEST) }
    }
}

/// What the air gives a surface.
#[derive(Clone, Copy, Debug, Default)]
pub struct Forcing {
    /// Sensible and latent heat and net thermal radiation, downward (W/m2).
    pub heat: f64,
    /// Their fall for each kelvin that the surface warms (W/m2/K).
    pub damping: f64,
    /// The sunlight that is not reflected (W/m2).
    pub solar: f64,
    /// N/m2.
    pub stress: f64,
}

/// The heat (W/m2, downward) that passed the surface and the bottom in a step, sunlight included.
#[derive(Clone, Copy, Debug, Default)]
pub struct Budget {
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
    /// The mean over the thermocline of its profile, which is 0 at its top and 1 at the bottom.
    pub shape: f64,
    pub ice: Ice,
    pub wave: Wave,
}

impl Lake {
    /// Without ice. Water that would be unstable is mixed.
    pub fn new(basin: &Basin, [t_mixed, t_bottom]: [f64; 2], mixed_depth: f64) -> Self {
        let wave = Wave::spent(basin.bed.unwrap_or(Bed { thickness: 0.0, t: T_DENSEST }));
        let mixed_depth = mixed_depth.min(basin.depth);
        let mut lake = Self { t_mean: t_mixed, t_mixed, t_bottom, mixed_depth, shape: SHAPES[0], ice: Ice::NONE, wave };
        lake.t_mean = lake.profile_mean(basin.depth);
        if mixed_depth >= basin.depth - THINNEST || (t_mixed - t_bottom) * buoyancy(lake.t_mean) < 0.0 {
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
        HEAT_CAPACITY * depth * (self.t_mean - ZERO_CELSIUS) - self.ice.cold(ZERO_CELSIUS)
    }

    /// At `z` metres below the surface. The profile is the quartic with the lake's shape factor.
    pub fn temperature(&self, depth: f64, z: f64) -> f64 {
        let (x, c) = (((z - self.mixed_depth) / (depth - self.mixed_depth).max(THINNEST)).max(0.0), self.shape);
        let terms = [40.0 / 3.0 * c - 20.0 / 3.0, 18.0 - 30.0 * c, 20.0 * c - 12.0, 5.0 / 3.0 - 10.0 / 3.0 * c];
        self.t_mixed - (self.t_mixed - self.t_bottom) * terms.iter().rev().fold(0.0, |sum, term| (sum + term) * x)
    }

    /// The weight of the bottom's temperature in the mean.
    pub(super) fn weight(&self, depth: f64) -> f64 {
        self.shape * (1.0 - self.mixed_depth / depth)
    }

    pub(super) fn profile_mean(&self, depth: f64) -> f64 {
        self.t_mixed - self.weight(depth) * (self.t_mixed - self.t_bottom)
    }

    pub(super) fn mix(&mut self, depth: f64) {
        (self.t_mixed, self.t_bottom, self.mixed_depth, self.shape) = (self.t_mean, self.t_mean, depth, SHAPES[0]);
    }

    pub fn step(&mut self, basin: &Basin, forcing: Forcing, dt: f64) -> Budget {
        let (before, conducted) = (self.t_bottom, basin.bed.map_or(0.0, |_| self.wave.flux(self.t_bottom)));
        // In a long step, a thin thermocline must not overshoot the sediments' temperature.
        let most = HEAT_CAPACITY * basin.depth * (1.0 - SHAPES[1]) * (before - self.wave.t).abs() / dt;
        let conducted = conducted.clamp(-most, most);
        let budget = match self.is_frozen() {
            true => self.step_frozen(basin.depth, forcing, conducted, dt),
            false => self.step_open(basin, forcing, conducted, dt),
        };
        if let Some(bed) = basin.bed {
            self.wave.step(bed, [before, self.t_bottom], budget.bottom, dt);
        }
        budget
    }

    fn step_open(&mut self, basin: &Basin, forcing: Forcing, conducted: f64, dt: f64) -> Budget {
        let Forcing { heat, damping, solar, stress } = forcing;
        let mut heating = Heating { surface: heat / HEAT_CAPACITY, light: solar / HEAT_CAPACITY, bands: basin.bands };
        let bottom = conducted + HEAT_CAPACITY * heating.light_to(basin.depth)[0];
        // The flux is implicit in the warming that the layers would have if they kept their shape.
        let capacity = HEAT_CAPACITY * basin.depth * (1.0 - self.weight(basin.depth));
        let heat = heat - damping * (heat + solar - bottom) / (capacity / dt + damping);
        heating.surface = heat / HEAT_CAPACITY;

        let t_mean = self.t_mean + dt * (heat + solar - bottom) / (HEAT_CAPACITY * basin.depth);
        let (bottom_flux, friction_velocity) = (conducted / HEAT_CAPACITY, (stress / WATER_DENSITY).sqrt());
        *self = Mixing { basin, heating, bottom_flux, friction_velocity, dt }.advance(self, t_mean);
        if self.t_mixed < ZERO_CELSIUS {
            (self.t_mixed, self.t_bottom) = (ZERO_CELSIUS, self.t_bottom.max(ZERO_CELSIUS));
            self.t_mean = self.profile_mean(basin.depth);
            self.ice = Ice::frozen_by((HEAT_CAPACITY * basin.depth * (self.t_mean - t_mean)).max(0.0));
        }
        Budget { surface: heat + solar, bottom }
    }

    /// The ice is opaque, and the wind does not reach the water.
    fn step_frozen(&mut self, depth: f64, forcing: Forcing, conducted: f64, dt: f64) -> Budget {
        if self.mixed_depth >= depth - THINNEST {
            (self.mixed_depth, self.shape) = (0.0, SHAPES[0]);
        }
        // A mixed layer at the freezing point conducts nothing to the ice.
        let slope = if self.mixed_depth > 0.0 { 0.0 } else { (40.0 / 3.0 * self.shape - 20.0 / 3.0).max(1.0) };
        let capacity = HEAT_CAPACITY * depth;
        let cooled =
            self.t_mean - dt * (conducted + CONDUCTIVITY * slope * (self.t_bottom - ZERO_CELSIUS) / depth) / capacity;
        // Water that the profile cannot hold convects to the ice.
        let t_mean = cooled.clamp(ZERO_CELSIUS, ZERO_CELSIUS + SHAPES[1] * (T_DENSEST - ZERO_CELSIUS));
        let to_ice = capacity * (self.t_mean - t_mean) / dt - conducted;
        let [surface, left] = self.ice.step(ZERO_CELSIUS, [forcing.heat + forcing.solar, forcing.damping], to_ice, dt);

        let least_weight = (t_mean - ZERO_CELSIUS) / (T_DENSEST - ZERO_CELSIUS);
        if least_weight > self.weight(depth) {
            self.shape = self.shape.max(least_weight);
            self.mixed_depth = depth * (1.0 - least_weight / self.shape);
        }
        self.t_bottom = ZERO_CELSIUS + (t_mean - ZERO_CELSIUS) / self.weight(depth);
        self.t_mean = t_mean + left / capacity;
        self.t_mixed = ZERO_CELSIUS + left / capacity / (1.0 - self.weight(depth));
        Budget { surface, bottom: conducted }
    }
}
