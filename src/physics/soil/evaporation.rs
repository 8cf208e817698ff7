//! How freely vapour leaves the wet leaves, the bare soil, the plants and the snow.

use super::column::{Column, DAY, Land, Sky, TINY};
use super::texture::Texture;
use crate::config::soil::{BareEvaporation, Transpiration};
use crate::field::{Lanes, Real, lanes};
use crate::math::select;
use crate::thermo::{
    T_MELT, WATER_DENSITY, saturation_humidity, saturation_humidity_over_ice, saturation_humidity_slope,
};

/// The water (kg/m2) that wets all but 1/e of the leaves.
const WETTING_WATER: Real = 1.0;
/// The depths (m) of the upper and of the whole soil in the law of Dickinson (1984).
const BATS_DEPTHS: [Real; 2] = [0.1, 1.0];
/// Of bare soil at field capacity (s/m); Schulz and Vogel (2020).
const LEAST_SOIL_RESISTANCE: Real = 50.0;
/// Of closed stomata (s/m).
const GREATEST_RESISTANCE: Real = 4000.0;
/// A leaf's boundary layer conducts `LEAF_CONDUCTANCE sqrt(u*)` (m/s).
const LEAF_CONDUCTANCE: Real = 0.05;
/// The light (W/m2) that opens the stomata fully, and the temperature (C) that closes them again.
const SATURATING_LIGHT: Real = 100.0;
const HOTTEST: Real = 40.0;
/// Root density falls by e to this power over the root depth; Arora and Boer (2003).
const ROOT_DECAY: Real = 3.0;

/// A value for each way by which vapour leaves, per area of the whole cell.
#[derive(Clone, Copy)]
pub struct Ways {
    /// Dew and rime count here too.
    pub leaves: Lanes,
    pub soil: Lanes,
    pub plants: Lanes,
    pub snow: Lanes,
}

/// The saturation humidity of a surface less the air's (kg/kg), and its rise for each kelvin.
#[derive(Clone, Copy)]
pub struct Deficit {
    pub value: Lanes,
    pub slope: Lanes,
}

/// An evaporation is its `exchange` (kg/m2/s) times the deficit of its surface.
pub struct Paths {
    pub exchange: Ways,
    pub bare: Deficit,
    pub snow: Deficit,
}

impl Deficit {
    #[inline(always)]
    fn new(celsius: Lanes, sky: &Sky) -> Self {
        let t = celsius + T_MELT;
        let saturated = lanes(|n| {
            let (t, p) = (t[n], sky.pressure[n]);
            select(t < T_MELT, saturation_humidity_over_ice(t, p), saturation_humidity(t, p))
        });
        Self { value: saturated - sky.vapour, slope: lanes(|n| saturation_humidity_slope(t[n], saturated[n])) }
    }

    #[inline(always)]
    pub fn after(self, warming: Lanes) -> Lanes {
        self.value + self.slope * warming
    }
}

impl Column {
    /// Also sets each layer's share of the uptake. `cover` is that of the snow.
    #[inline(always)]
    pub fn find_vapour_paths(&mut self, land: &Land, sky: &Sky, cover: Lanes) -> Paths {
        let (bare, snow) = (Deficit::new(self.soil[0].t, sky), Deficit::new(self.skin.value, sky));
        let (open, evaporates) = ((1.0 - cover) * sky.vapour_exchange, bare.value.exceeds(0.0));
        let potential = (sky.vapour_exchange * bare.value).max(TINY);
        // The exchange that would use up 1 kg/m2 in this step.
        let exhausting = 1.0 / (self.dt * bare.value.max(TINY));

        let wet = 1.0 - (self.leaf_water.value.max(0.0) * (-1.0 / WETTING_WATER)).exp();
        let leaves = (open * wet.max(0.01)).min(self.leaf_water.value.max(0.0) * exhausting);
        let dry = evaporates.keep(open * (1.0 - wet));
        let (soil_share, plant_share, area) = match self.settings.area_indices {
            Some(indices) => {
                let leaves = land.plant_cover * land.leaf_area;
                let area = leaves + indices.land;
                ((1.0 - land.plant_cover) * indices.soil / area, leaves / area, area)
            }
            None => (1.0 - land.plant_cover, land.plant_cover, land.leaf_area.max(TINY)),
        };

        let (texture, top) = (&land.texture, &self.soil[0]);
        let spare = (top.liquid() - texture.air_dryness * top.full()).max(0.0);
        let soil =
            (dry * soil_share * self.soil_efficiency(texture, sky, bare, potential)).min(0.5 * spare * exhausting);
        let soil = texture.is_glacier.select(dry, soil);
        let (root_water, spare) = self.share_uptake(land);
        let efficiency = self.plant_efficiency(land, sky, root_water, potential, area);
        let plants = (dry * plant_share * efficiency).min(0.5 * spare * exhausting);
        let exchange =
            Ways { leaves: evaporates.select(leaves, open), soil, plants, snow: cover * sky.vapour_exchange };
        Paths { exchange, bare, snow }
    }

    /// The bare soil's evaporation over the `potential` one.
    #[inline(always)]
    fn soil_efficiency(&self, texture: &Texture, sky: &Sky, deficit: Deficit, potential: Lanes) -> Lanes {
        let water = self.soil[0].liquid() / self.soil[0].full();
        let wetness = ramp(water, texture.air_dryness, texture.field_capacity);
        match self.settings.bare_evaporation {
            BareEvaporation::Bucket => wetness * wetness,
            BareEvaporation::Bats => (self.greatest_supply(texture) / potential).min(1.0),
            // The pores' relative humidity; Noilhan and Planton (1989).
            BareEvaporation::Isba => {
                let humidity = half_cosine((water / texture.field_capacity).min(1.0));
                ((humidity * (deficit.value + sky.vapour) - sky.vapour) / deficit.value.max(TINY)).max(0.0).min(1.0)
            }
            BareEvaporation::Resistance => {
                wetness / (wetness + LEAST_SOIL_RESISTANCE * sky.vapour_exchange / sky.density + TINY)
            }
        }
    }

    /// The most water (kg/m2/s) that the soil can bring to its surface; Dickinson (1984).
    #[inline(always)]
    fn greatest_supply(&self, texture: &Texture) -> Lanes {
        const LEAST_DIFFUSIVITY: Real = 2.5e-10;
        /// The suction of saturated soil (m) over the greatest share of its volume that water can fill.
        const SUCTION: Real = 0.2 / 0.8;
        const REFERENCE_CONDUCTIVITY: Real = 1e-5;
        let upper = self.saturation_above(texture, BATS_DEPTHS[0]);
        let whole = self.saturation_above(texture, BATS_DEPTHS[1]);
        let (b, conductivity) = (texture.bats_exponent, texture.bats_conductivity);
        let greatest = b * conductivity * SUCTION;
        let decades = (conductivity / REFERENCE_CONDUCTIVITY).ln() * std::f64::consts::LOG10_E as Real;
        let exponent = 5.5 - 0.8 * b * (1.0 + 0.1 * (b - 4.0) * decades);
        let diffusivity = 1.02 * greatest * ((b + 2.0) * upper.ln() + exponent * (whole / upper).ln()).exp();
        let factor = 1.0 + 1550.0 * LEAST_DIFFUSIVITY / greatest * (b - 3.7 + 5.0 / b) / (b + 5.0);
        factor * diffusivity * whole * (WATER_DENSITY / (BATS_DEPTHS[0] * BATS_DEPTHS[1]).sqrt())
    }

    /// The share of the pores that liquid water fills, down to `depth`.
    #[inline(always)]
    fn saturation_above(&self, texture: &Texture, depth: Real) -> Lanes {
        let (mut water, mut full) = (Lanes::ZERO, 0.0);
        for layer in &self.soil {
            if layer.top < depth {
                let share = ((depth - layer.top) / layer.thickness).min(1.0);
                (water, full) = (water + layer.liquid() * share, full + layer.full() * share);
            }
        }
        (water / (texture.porosity * full)).max(1e-3)
    }

    /// Returns the liquid water (m3/m3) that the roots feel, and the most (kg/m2) that they can take in these shares.
    #[inline(always)]
    fn share_uptake(&mut self, land: &Land) -> (Lanes, Lanes) {
        let wet = &mut self.soil[..self.wet_layers];
        let per_depth = 1.0 / land.root_depth.max(1e-3);
        let (mut above, mut felt, mut total) = (Lanes::ZERO, Lanes::ZERO, Lanes::ZERO);
        let mut densest = Lanes::from(TINY);
        for layer in &mut *wet {
            let reach = (per_depth * (layer.top + layer.thickness)).min(1.0);
            let roots = if self.settings.exponential_roots { 1.0 - (reach * -ROOT_DECAY).exp() } else { reach };
            let (share, water) = (roots - above, layer.liquid() / layer.full());
            layer.uptake = share * (water - land.texture.wilting_point).max(0.0);
            (above, felt, total) = (roots, felt + share * water, total + layer.uptake);
            densest = densest.max(share / layer.full());
        }
        let per_total = 1.0 / total.max(TINY);
        for layer in wet {
            layer.uptake = layer.uptake * per_total;
        }
        (felt / above, total / densest)
    }

    /// The transpiration over the `potential` evaporation, for leaves that share the exchange with `area` m2/m2.
    #[inline(always)]
    fn plant_efficiency(&mut self, land: &Land, sky: &Sky, root_water: Lanes, potential: Lanes, area: Lanes) -> Lanes {
        let Texture { wilting_point, field_capacity, .. } = land.texture;
        // The more the air demands, the sooner the leaves lose their turgor; Denmead and Shaw (1962).
        let turgor_loss = 0.81 + 0.121 * arctangent(potential * DAY - 4.75);
        let watered = ramp(root_water, wilting_point, wilting_point + (field_capacity - wilting_point) * turgor_loss);
        if self.settings.transpiration == Transpiration::Bucket {
            return watered * watered;
        }
        let lit = (sky.visible * (1.0 / SATURATING_LIGHT)).max(0.0).min(1.0);
        let mild = (sky.t * (HOTTEST - sky.t) * (4.0 / (HOTTEST * HOTTEST))).max(0.0);
        let closed = 1.0 / GREATEST_RESISTANCE;
        let stomata = 1.0 / (closed + (1.0 / land.least_resistance - closed) * lit * watered * mild);
        self.outcome.stomatal_resistance = stomata;
        let boundary_layer = 1.0 / (LEAF_CONDUCTANCE * sky.friction_velocity.max(1e-4).sqrt());
        area / (area + (stomata + boundary_layer) * sky.vapour_exchange / sky.density)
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
