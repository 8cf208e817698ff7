//! Evapotranspiration: evaporation from the interception store, bare-soil evaporation, transpiration with Jarvis-type
//! stomatal resistance, and sublimation of snow.
//!
//! The coefficients are those of TERRA in ICON 2024.10 (`sfc_terra`, `sfc_terra_data`).

use super::column::{AtmosphericForcing, DAY, LandParameters, SoilColumn, TINY};
use super::texture::SoilTexture;
use crate::config::soil::{BareEvaporation, Transpiration};
use crate::field::{Lanes, Real, lanes};
use crate::math::select;
use crate::thermo::{
    T_MELT, WATER_DENSITY, saturation_humidity, saturation_humidity_over_ice, saturation_humidity_slope,
    saturation_humidity_slope_over_ice,
};

/// The upper and the total soil layer of the BATS scheme are the layers with centres down to these depths (m);
/// Dickinson (1984).
const BATS_UPPER_DEPTH: Real = 0.1;
const BATS_TOTAL_DEPTH: Real = 1.0;
/// The minimum resistance (s/m) of bare soil, at field capacity; Schulz and Vogel (2020). ICON has retuned it to 110.
const LEAST_SOIL_RESISTANCE: Real = 50.0;
/// The maximum stomatal resistance (s/m).
const MAX_STOMATAL_RESISTANCE: Real = 4000.0;
/// A leaf's boundary layer conducts `LEAF_CONDUCTANCE sqrt(u*)` (m/s).
const LEAF_CONDUCTANCE: Real = 0.05;
/// The light (W/m2) that opens the stomata fully, and the temperature (C) that closes them again.
const SATURATING_LIGHT: Real = 100.0;
const T_STOMATAL_CLOSURE: Real = 40.0;
/// The root density is proportional to `exp(-ROOT_DECAY z / root_depth)`; Arora and Boer (2003).
const ROOT_DECAY: Real = 3.0;

/// The components of evapotranspiration, per area of the whole cell.
#[derive(Clone, Copy)]
pub struct EvaporationComponents {
    /// From the interception store. Dew and rime count here too.
    pub interception: Lanes,
    pub bare_soil: Lanes,
    pub transpiration: Lanes,
    pub sublimation: Lanes,
}

/// `q_sat(T_surface) - q_air` (kg/kg), and its derivative with temperature (1/K).
#[derive(Clone, Copy)]
pub struct SaturationDeficit {
    pub value: Lanes,
    pub slope: Lanes,
}

/// The linearised evaporation: each component is its `exchange` rate (kg/m2/s) times the saturation deficit of its
/// surface.
pub struct EvaporationTerms {
    pub exchange: EvaporationComponents,
    pub bare: SaturationDeficit,
    pub snow: SaturationDeficit,
}

impl SaturationDeficit {
    #[inline(always)]
    fn new(celsius: Lanes, forcing: &AtmosphericForcing) -> Self {
        let t = celsius + T_MELT;
        let saturated = lanes(|n| {
            let (t, p) = (t[n], forcing.pressure[n]);
            select(t < T_MELT, saturation_humidity_over_ice(t, p), saturation_humidity(t, p))
        });
        let slope = lanes(|n| {
            let (t, q) = (t[n], saturated[n]);
            select(t < T_MELT, saturation_humidity_slope_over_ice(t, q), saturation_humidity_slope(t, q))
        });
        Self { value: saturated - forcing.vapour, slope }
    }

    #[inline(always)]
    pub fn after(self, warming: Lanes) -> Lanes {
        self.value + self.slope * warming
    }
}

impl SoilColumn {
    /// Also sets each layer's fraction of the root uptake. `cover` is the snow cover.
    #[inline(always)]
    pub fn find_evaporation_terms(
        &mut self,
        land: &LandParameters,
        forcing: &AtmosphericForcing,
        cover: Lanes,
    ) -> EvaporationTerms {
        let (bare, snow) = (
            SaturationDeficit::new(self.soil[0].t, forcing),
            SaturationDeficit::new(self.t_snow_surface.value, forcing),
        );
        let (snow_free_exchange, evaporates) = ((1.0 - cover) * forcing.vapour_exchange, bare.value.exceeds(0.0));
        let potential = (forcing.vapour_exchange * bare.value).max(TINY);
        // The exchange rate that would evaporate 1 kg/m2 in this step.
        let exchange_per_kg = 1.0 / (self.dt * bare.value.max(TINY));

        let leaves =
            (snow_free_exchange * self.interception_beta(land)).min(self.interception.value.max(0.0) * exchange_per_kg);
        let exchange = evaporates.keep(snow_free_exchange);
        let (soil_fraction, plant_fraction, area) = match self.settings.area_indices {
            Some(indices) => {
                let leaves = land.plant_cover * land.leaf_area;
                let area = leaves + indices.land;
                let effective = if indices.exponent == 1.0 { area } else { (indices.exponent * area.ln()).exp() };
                (indices.soil / area, leaves / area, effective)
            }
            None => (1.0 - land.plant_cover, land.plant_cover, land.leaf_area.max(TINY)),
        };

        let (texture, top) = (&land.texture, &self.soil[0]);
        let available = (top.liquid() - texture.air_dryness * top.water_volume()).max(0.0);
        let soil = (exchange * soil_fraction * self.bare_soil_beta(texture, forcing, bare, potential))
            .min(0.5 * available * exchange_per_kg);
        let soil = texture.is_glacier.select(exchange * soil_fraction, soil);
        let root_water = self.weigh_root_water(land);
        let demand = exchange * plant_fraction * self.transpiration_beta(land, forcing, root_water, potential, area);
        let plants = self.limit_root_uptake(texture, demand, exchange_per_kg);
        // Together they evaporate at most at the potential rate.
        let scale = (exchange / (leaves + soil + plants).max(TINY)).min(1.0);
        let exchange = EvaporationComponents {
            interception: evaporates.select(scale * leaves, snow_free_exchange),
            bare_soil: scale * soil,
            transpiration: scale * plants,
            sublimation: cover * forcing.vapour_exchange,
        };
        EvaporationTerms { exchange, bare, snow }
    }

    /// The ratio of bare-soil evaporation to the `potential` evaporation.
    #[inline(always)]
    fn bare_soil_beta(
        &self,
        texture: &SoilTexture,
        forcing: &AtmosphericForcing,
        deficit: SaturationDeficit,
        potential: Lanes,
    ) -> Lanes {
        let water = self.soil[0].water.value / self.soil[0].water_volume();
        let wetness = ramp(water, texture.air_dryness, texture.field_capacity);
        match self.settings.bare_evaporation {
            BareEvaporation::Bucket => wetness * wetness,
            BareEvaporation::Bats => (self.max_moisture_flux(texture) / potential).min(1.0),
            // The pores' relative humidity; Noilhan and Planton (1989).
            BareEvaporation::Isba => {
                let humidity = half_cosine(wetness);
                ((humidity * (deficit.value + forcing.vapour) - forcing.vapour) / deficit.value.max(TINY))
                    .max(0.0)
                    .min(1.0)
            }
            BareEvaporation::Resistance => {
                wetness / (wetness + LEAST_SOIL_RESISTANCE * forcing.vapour_exchange / forcing.density + TINY)
            }
        }
    }

    /// The most water (kg/m2/s) that the soil can bring to its surface; Dickinson (1984).
    #[inline(always)]
    fn max_moisture_flux(&self, texture: &SoilTexture) -> Lanes {
        const LEAST_DIFFUSIVITY: Real = 2.5e-10;
        /// The suction of saturated soil (m), divided by the maximum volumetric water content.
        const SUCTION: Real = 0.2 / 0.8;
        const REFERENCE_CONDUCTIVITY: Real = 1e-5;
        let (upper, upper_depth) = self.saturation_above(texture, BATS_UPPER_DEPTH);
        let (whole, whole_depth) = self.saturation_above(texture, BATS_TOTAL_DEPTH);
        let (b, conductivity) = (texture.bats_exponent, texture.bats_conductivity);
        let max_diffusivity = b * conductivity * SUCTION;
        let decades = (conductivity / REFERENCE_CONDUCTIVITY).ln() * std::f64::consts::LOG10_E as Real;
        let exponent = 5.5 - 0.8 * b * (1.0 + 0.1 * (b - 4.0) * decades);
        let diffusivity = 1.02 * max_diffusivity * ((b + 2.0) * upper.ln() + exponent * (whole / upper).ln()).exp();
        let factor = (1.0 + 1550.0 * LEAST_DIFFUSIVITY / max_diffusivity) * (b - 3.7 + 5.0 / b) / (b + 5.0);
        factor * diffusivity * whole * (WATER_DENSITY / (upper_depth * whole_depth).sqrt())
    }

    /// The degree of saturation with water and ice, and the thickness (m), of the first layer and those below it whose
    /// centres lie above `depth`.
    #[inline(always)]
    fn saturation_above(&self, texture: &SoilTexture, depth: Real) -> (Lanes, Real) {
        let (mut water, mut thickness) = (self.soil[0].water.value, self.soil[0].thickness);
        for layer in &self.soil[1..] {
            if layer.centre() <= depth {
                (water, thickness) = (water + layer.water.value, thickness + layer.thickness);
            }
        }
        ((water / (texture.porosity * (WATER_DENSITY * thickness))).max(1e-3), thickness)
    }

    /// Returns the root-weighted liquid water content (m3/m3), and sets each layer's `uptake` to its share of that.
    #[inline(always)]
    fn weigh_root_water(&mut self, land: &LandParameters) -> Lanes {
        let (wet, root_depth) = (&mut self.soil[..self.hydro_layers], land.root_depth.max(1e-3));
        let (mut all_roots, mut total) = (Lanes::ZERO, Lanes::ZERO);
        for layer in &mut *wet {
            let mut roots = (root_depth - layer.top).max(0.0).min(layer.thickness);
            let mut water = layer.liquid() * (1.0 / layer.water_volume());
            if self.settings.exponential_roots {
                roots = roots * (-ROOT_DECAY * layer.centre() / root_depth).max(-20.0).exp();
                water = water.max(land.texture.wilting_point);
            }
            layer.uptake = roots * water;
            (all_roots, total) = (all_roots + roots, total + layer.uptake);
        }
        let per_total = 1.0 / total.max(TINY);
        for layer in wet {
            layer.uptake = layer.uptake * per_total;
        }
        total / all_roots
    }

    /// No layer gives water below its wilting point. Returns the part of the exchange rate `demand` (kg/m2/s) that the
    /// layers can meet, and sets each one's `uptake` to its share of that.
    #[inline(always)]
    fn limit_root_uptake(&mut self, texture: &SoilTexture, demand: Lanes, exchange_per_kg: Lanes) -> Lanes {
        let (wet, mut total) = (&mut self.soil[..self.hydro_layers], Lanes::ZERO);
        for layer in &mut *wet {
            let available = (layer.liquid() - texture.wilting_point * layer.water_volume()).max(0.0);
            layer.uptake = (demand * layer.uptake).min(0.5 * available * exchange_per_kg);
            total += layer.uptake;
        }
        let supplies = total.exceeds(TINY);
        let per_total = supplies.keep(1.0 / total.max(TINY));
        for layer in wet {
            layer.uptake = layer.uptake * per_total;
        }
        supplies.keep(total)
    }

    /// The ratio of transpiration to the `potential` evaporation, for the surface area index `area`.
    #[inline(always)]
    fn transpiration_beta(
        &mut self,
        land: &LandParameters,
        forcing: &AtmosphericForcing,
        root_water: Lanes,
        potential: Lanes,
        area: Lanes,
    ) -> Lanes {
        let SoilTexture { wilting_point, field_capacity, .. } = land.texture;
        // The turgor loss point rises with the potential evaporation; Denmead and Shaw (1962).
        let turgor_loss = 0.81 + 0.121 * arctangent(potential * DAY - 4.75);
        let f_water = ramp(root_water, wilting_point, wilting_point + (field_capacity - wilting_point) * turgor_loss);
        if self.settings.transpiration == Transpiration::Bucket {
            return f_water * f_water;
        }
        let f_radiation = (forcing.visible * (1.0 / SATURATING_LIGHT)).max(0.0).min(1.0);
        let f_temperature =
            (forcing.t * (T_STOMATAL_CLOSURE - forcing.t) * (4.0 / (T_STOMATAL_CLOSURE * T_STOMATAL_CLOSURE))).max(0.0);
        let min_conductance = 1.0 / MAX_STOMATAL_RESISTANCE;
        let stomatal_resistance = 1.0
            / (min_conductance
                + (1.0 / land.minimum_resistance - min_conductance) * f_radiation * f_water * f_temperature);
        self.budget.stomatal_resistance = stomatal_resistance;
        // A transfer scheme with area indices has the leaves' laminar layer in its own resistance.
        let leaf_resistance = match self.settings.area_indices {
            Some(_) => Lanes::ZERO,
            None => 1.0 / (LEAF_CONDUCTANCE * forcing.friction_velocity.max(1e-4).sqrt()),
        };
        area / (area + (stomatal_resistance + leaf_resistance) * forcing.vapour_exchange / forcing.density)
    }
}

/// 0 up to `low`, and 1 from `high`.
#[inline(always)]
pub fn ramp(value: Lanes, low: Lanes, high: Lanes) -> Lanes {
    ((value - low) / (high - low)).max(0.0).min(1.0)
}

/// `(1 - cos(pi x)) / 2` for `x` from 0 to 1, to 1e-4; Abramowitz and Stegun (1964) 4.3.96.
#[inline(always)]
fn half_cosine(x: Lanes) -> Lanes {
    let angle = (x - 0.5) * std::f64::consts::PI as Real;
    0.5 + 0.5 * angle * (1.0 + angle * angle * (0.007_61 * angle * angle - 0.166_05))
}

/// To 5e-3; Abramowitz and Stegun (1964) 4.4.48.
#[inline(always)]
fn arctangent(x: Lanes) -> Lanes {
    let quarter_turn = x.exceeds(0.0).select(1.0, -1.0) * std::f64::consts::FRAC_PI_2 as Real;
    (x * x).exceeds(1.0).select(quarter_turn - x / (x * x + 0.28), x / (1.0 + 0.28 * x * x))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_approximations_match_the_standard_library() {
        for step in 0..=100 {
            let x = 0.01 * step as Real;
            let cosine = (std::f64::consts::PI as Real * x).cos();
            assert!((half_cosine(x.into())[0] - 0.5 * (1.0 - cosine)).abs() < 1.2e-4);
            assert!((arctangent((20.0 * x - 5.0).into())[0] - (20.0 * x - 5.0).atan()).abs() < 5e-3);
        }
    }
}
