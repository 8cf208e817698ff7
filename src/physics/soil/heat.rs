//! The surface energy balance and the heat conduction through snow and soil, in one implicit system.

use super::column::{AtmosphericForcing, LandParameters, SoilColumn, SoilLayer, TINY};
use super::evaporation::{EvaporationComponents, EvaporationTerms};
use super::implicit::{FaceFlux, ImplicitCell, solve};
use super::texture::SoilTexture;
use crate::config::soil::{BareEvaporation, HeatConduction, SoilSettings};
use crate::field::{Lanes, Real};
use crate::thermo::{CP_DRY, HEAT_CAPACITY_ICE, L_FUSION, L_SUBLIMATION, L_VAPORISATION, STEFAN_BOLTZMANN, T_MELT};

/// The fraction of the net shortwave radiation that penetrates a multi-layer snow pack, and its extinction coefficient
/// (m2/kg) for grains of 1 mm; Bohren and Barkstrom (1974).
const PENETRATING_LIGHT: Real = 0.5;
const SNOW_EXTINCTION: Real = 0.12;
/// Ground that is warmer (C) counts as melting.
const NEARLY_MELTING: Real = -0.1;
/// More ice (kg/m2) than a step can melt.
const GLACIER_ICE: Real = 100.0;
/// The damping depth (m) of the daily heat wave in snow.
const DAILY_WAVE_DEPTH: Real = 0.1;

/// A downward flux, linearised in the surface temperature: `value - sensitivity dT`.
#[derive(Clone, Copy)]
struct LinearFlux {
    /// In W/m2.
    value: Lanes,
    /// In W/m2/K.
    sensitivity: Lanes,
}

impl LinearFlux {
    #[inline(always)]
    fn after(self, warming: Lanes) -> Lanes {
        self.value - self.sensitivity * warming
    }
}

/// The net radiation and the sensible heat flux of one surface.
#[derive(Clone, Copy)]
struct EnergyBalance {
    radiation: LinearFlux,
    sensible: LinearFlux,
}

impl EnergyBalance {
    #[inline(always)]
    fn new(forcing: &AtmosphericForcing, celsius: Lanes) -> Self {
        let t = celsius + T_MELT;
        let (emission_per_kelvin, exchange) = (STEFAN_BOLTZMANN * t * t * t, CP_DRY * forcing.heat_exchange);
        let thermal = forcing.emissivity * (forcing.thermal - emission_per_kelvin * t);
        Self {
            radiation: LinearFlux {
                value: forcing.solar + thermal,
                sensitivity: 4.0 * forcing.emissivity * emission_per_kelvin,
            },
            sensible: LinearFlux { value: exchange * (forcing.t - celsius), sensitivity: exchange },
        }
    }

    #[inline(always)]
    fn total(self) -> LinearFlux {
        LinearFlux {
            value: self.radiation.value + self.sensible.value,
            sensitivity: self.radiation.sensitivity + self.sensible.sensitivity,
        }
    }
}

impl SoilColumn {
    /// Changes the heat of all layers, and returns the evaporation (kg/m2/s) at the new temperatures.
    #[inline(always)]
    pub fn conduct_heat(
        &mut self,
        land: &LandParameters,
        forcing: &AtmosphericForcing,
        cover: Lanes,
        terms: &EvaporationTerms,
    ) -> EvaporationComponents {
        let (ground, count) = (self.snow.len(), self.snow.len() + self.soil.len() - 1);
        let (bare, snow) =
            (EnergyBalance::new(forcing, self.soil[0].t), EnergyBalance::new(forcing, self.t_snow_surface.value));
        let exchange = terms.exchange;
        let light = if ground > 1 { PENETRATING_LIGHT * cover * forcing.solar } else { Lanes::ZERO };
        let (skin_conductance, light_through) = self.set_up_conduction(land, cover, light);

        let latent = L_SUBLIMATION * exchange.sublimation;
        let gain = cover * snow.total().value - light - latent * terms.snow.value;
        let sensitivity = cover * snow.total().sensitivity + latent * terms.snow.slope;
        let (explicit_warming, coupling) = self.snow_surface_response(gain, sensitivity, skin_conductance);
        self.faces[0] =
            FaceFlux { flux: gain - sensitivity * explicit_warming, above: Lanes::ZERO, below: sensitivity * coupling };

        let (snow_free, latent) =
            (1.0 - cover, L_VAPORISATION * (exchange.interception + exchange.bare_soil + exchange.transpiration));
        let bare_sensitivity = snow_free * bare.total().sensitivity + latent * terms.bare.slope;
        self.cells[ground].source = light_through + snow_free * bare.total().value - latent * terms.bare.value;
        let conducted = self.faces[ground].flux - self.faces[ground + 1].flux;
        let melting = self.melting_capacity(&land.texture, self.cells[ground].source + conducted);
        self.cells[ground].storage += bare_sensitivity + melting;
        solve(&mut self.faces[..=count], &mut self.cells[..count]);

        let (skin_warming, warming) = (explicit_warming + coupling * self.cells[0].change, self.cells[ground].change);
        self.cells[ground].source = self.cells[ground].source - bare_sensitivity * warming;
        for k in 0..count {
            let gain = (self.faces[k].flux - self.faces[k + 1].flux + self.cells[k].source) * self.dt;
            if k < ground { self.snow[k].heat.add(gain) } else { self.soil[k - ground].heat.add(gain) }
        }
        self.t_snow_surface.add(skin_warming);

        let deficit = terms.bare.after(warming);
        let evaporation = EvaporationComponents {
            interception: exchange.interception * deficit,
            bare_soil: exchange.bare_soil * deficit,
            transpiration: exchange.transpiration * deficit,
            sublimation: exchange.sublimation * terms.snow.after(skin_warming),
        };
        let budget = &mut self.budget;
        budget.radiation = cover * snow.radiation.after(skin_warming) + snow_free * bare.radiation.after(warming);
        budget.sensible = cover * snow.sensible.after(skin_warming) + snow_free * bare.sensible.after(warming);
        budget.evaporation =
            evaporation.interception + evaporation.bare_soil + evaporation.transpiration + evaporation.sublimation;
        budget.bare_evaporation = evaporation.bare_soil;
        budget.climate_layer_heat = self.faces[count].flux * self.dt;
        evaporation
    }

    /// The apparent heat capacity (W/m2/K) of ground at 0 C, whose `gain` melts adjacent snow or glacier ice and hardly
    /// warms it.
    #[inline(always)]
    fn melting_capacity(&self, texture: &SoilTexture, gain: Lanes) -> Lanes {
        let meltable = texture.is_glacier.select(GLACIER_ICE, self.snow_water());
        (self.soil[0].t.exceeds(NEARLY_MELTING) & gain.exceeds(0.0)).keep(meltable * (L_FUSION / self.dt))
    }

    /// Sets up the implicit system without its surface terms. Returns the conductance (W/m2/K) between the snow's
    /// surface and its first layer, and the `light` that is transmitted through the snow.
    #[inline(always)]
    fn set_up_conduction(&mut self, land: &LandParameters, cover: Lanes, mut light: Lanes) -> (Lanes, Lanes) {
        let (per_dt, per_cover, ground) = (1.0 / self.dt, 1.0 / cover.max(TINY), self.snow.len());
        // The temperature of the last layer, and the resistance (K m2/W) of half of it.
        let (mut t_above, mut resistance_above, mut skin_conductance) = (Lanes::ZERO, Lanes::ZERO, Lanes::ZERO);
        for (k, layer) in self.snow.iter().enumerate() {
            let (t, water) = (layer.temperature(), layer.water.value.max(0.0));
            let half_resistance = 0.5 * (layer.depth.value * per_cover).max(1e-3) / layer.conductivity();
            let through = light * (water * per_cover * -SNOW_EXTINCTION).exp();
            self.cells[k] = ImplicitCell::new(water * (HEAT_CAPACITY_ICE * per_dt) + TINY, light - through);
            self.faces[k] = FaceFlux::conducting(cover / (resistance_above + half_resistance), t_above - t);
            skin_conductance = if k == 0 { self.faces[0].below } else { skin_conductance };
            (t_above, resistance_above, light) = (t, half_resistance, through);
        }
        let thermal = ThermalConductivity::new(&land.texture, &self.settings);
        for (k, layer) in self.soil.iter().enumerate() {
            let half_resistance = 0.5 * layer.thickness / thermal.conductivity(land, layer);
            let conductance = if k == 0 { cover } else { 1.0.into() } / (resistance_above + half_resistance);
            self.faces[ground + k] = FaceFlux::conducting(conductance, t_above - layer.t);
            self.cells[ground + k] = ImplicitCell::new(layer.capacity * per_dt, Lanes::ZERO);
            (t_above, resistance_above) = (layer.t, half_resistance);
        }
        (skin_conductance, light)
    }

    /// Returns `(a, b)` in `dT_surface = a + b dT_first_layer`, limited so that the snow's surface stays at or below 0
    /// C. The net flux `gain` (W/m2) falls by `sensitivity` for each kelvin.
    #[inline(always)]
    fn snow_surface_response(&self, gain: Lanes, sensitivity: Lanes, conductance: Lanes) -> (Lanes, Lanes) {
        let (t_snow_surface, top) = (self.t_snow_surface.value, &self.snow[0]);
        let is_linear = self.has_linear_snow();
        // The surface has no heat capacity. In a deep single layer, it conducts to the damping depth of the diurnal
        // wave.
        let conductance = match self.snow.len() {
            1 => top.conductivity() * (1.0 / DAILY_WAVE_DEPTH),
            _ => conductance,
        };
        let response = 1.0 / (sensitivity + conductance).max(TINY);
        let explicit_warming =
            (!is_linear).keep((gain - conductance * (t_snow_surface - top.temperature())) * response);
        let warming = is_linear.select(gain / (sensitivity + 0.5 * self.cells[0].storage), explicit_warming);
        let melts = (t_snow_surface + warming).exceeds(0.0);
        (
            melts.select(0.0 - t_snow_surface, explicit_warming),
            (!melts).keep(is_linear.select(2.0, conductance * response)),
        )
    }
}

/// The part of the thermal conductivity (W/m/K) that depends only on the soil type.
enum ThermalConductivity {
    Fixed(Lanes),
    /// The logarithm of the conductivity of dry soil, and `(1 - porosity) ln(conductivity of the solids)`.
    Johansen {
        dry: Lanes,
        solids: Lanes,
    },
}

impl ThermalConductivity {
    /// Peters-Lidard et al. (1998), as in ICON 2024.10: the logarithms of 7.7, 2.0, 3.0, 0.57 and 2.2 W/m/K.
    const QUARTZ: Real = 2.0412;
    const MINERALS: Real = 0.693;
    const MINERALS_OF_CLAY: Real = 1.0986;
    const WATER: Real = -0.5621;
    const ICE: Real = 0.7885;
    /// The logarithm of 0.06 W/m/K.
    const DRY_ORGANIC_MATTER: Real = -2.8134;
    /// A soil with a larger fraction of sand has the Kersten number of coarse soils.
    const COARSE: Real = 0.5;
    /// In kg/m3.
    const GRAIN_DENSITY: Real = 2700.0;

    #[inline(always)]
    fn new(texture: &SoilTexture, settings: &SoilSettings) -> Self {
        let SoilTexture { porosity, sand, .. } = *texture;
        if settings.heat_conduction == HeatConduction::MeanMoisture {
            let rise = texture.wet_heat_conductivity - texture.dry_heat_conductivity;
            let wetness = 2.0 * (texture.field_capacity + texture.wilting_point) / porosity;
            let wetness = wetness.min(1.0 + (wetness - 1.0) * (1.0 + 0.35 * rise) / (1.0 + 1.95 * rise));
            let fraction = 0.25 + 0.3 * rise / (1.0 + 0.75 * rise);
            return Self::Fixed(texture.dry_heat_conductivity + fraction * rise * wetness);
        }
        let density = (1.0 - porosity) * Self::GRAIN_DENSITY;
        // TERRA lets dry soil conduct better together with the resistance law of evaporation.
        let (offset, slope) = match settings.bare_evaporation {
            BareEvaporation::Resistance => (437.0, 0.901),
            _ => (64.7, 0.947),
        };
        let dry = (0.135 * density + offset) / (Self::GRAIN_DENSITY - slope * density);
        let minerals =
            sand * Self::QUARTZ + (1.0 - sand) * sand.exceeds(0.2).select(Self::MINERALS, Self::MINERALS_OF_CLAY);
        Self::Johansen {
            dry: texture.is_porous.select(dry, texture.dry_heat_conductivity).ln(),
            solids: (1.0 - porosity) * minerals,
        }
    }

    #[inline(always)]
    fn conductivity(&self, land: &LandParameters, layer: &SoilLayer) -> Lanes {
        let texture = &land.texture;
        match *self {
            Self::Fixed(conductivity) => conductivity,
            Self::Johansen { dry, solids } => {
                let saturation = layer.water.value / (texture.porosity * layer.water_volume());
                let ice = layer.ice.value / layer.water_volume();
                let saturated = (solids + texture.porosity * Self::WATER + ice * (Self::ICE - Self::WATER)).exp();
                let slope = texture.sand.exceeds(Self::COARSE).select(0.7, 1.0) * std::f64::consts::LOG10_E as Real;
                let thawed = saturation.exceeds(0.05).keep(1.0 + slope * saturation.max(0.05).ln());
                // ICON switches to the frozen value at 0 C. COSMO's soil at Eriswil is nearer to this gradual change.
                let frozen = layer.ice.value / layer.water.value.max(TINY);
                let kersten_number = (thawed + frozen * (saturation - thawed)).max(0.0).min(1.0);
                // The organic fraction falls from the plant cover at the surface to zero at the root depth.
                let organic = land.plant_cover * (1.0 - layer.centre() / land.root_depth.max(1e-3)).max(0.0);
                let dry = (dry + texture.is_porous.keep(organic) * (Self::DRY_ORGANIC_MATTER - dry)).exp();
                dry + kersten_number * (saturated - dry)
            }
        }
    }
}
