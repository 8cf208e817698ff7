//! Soil hydrology: infiltration, Richards' equation, surface and subsurface runoff, and groundwater discharge.

use super::column::{LandParameters, SoilColumn, SoilLayer, TINY};
use super::evaporation::{EvaporationComponents, ramp};
use super::implicit::{FaceFlux, ImplicitCell, solve};
use super::texture::SoilTexture;
use crate::config::soil::{HydraulicBottom, Runoff};
use crate::field::{Lanes, Real};
use crate::thermo::{HEAT_CAPACITY_WATER, WATER_DENSITY};

/// The conductivity's decay (1/m) with depth below the roots; Decharme et al. (2006), as in ICON 2024.10.
const COMPACTION: Real = 2.0;
/// A layer is under the water table if its degree of saturation exceeds this.
const SATURATED: Real = 0.99;
/// The least slope for groundwater discharge, so that flat land drains too.
const LEAST_SLOPE: Real = 1e-3;

impl SoilColumn {
    /// Moves the soil water, given the `surface_water` (kg/m2) that reaches the soil and the `evaporation`.
    #[inline(always)]
    pub fn move_water(&mut self, land: &LandParameters, surface_water: Lanes, evaporation: &EvaporationComponents) {
        let (texture, count) = (&land.texture, self.hydro_layers);
        let infiltration = match self.settings.runoff {
            Runoff::FromEachLayer => surface_water / self.dt,
            Runoff::WaterTable { .. } => (surface_water / self.dt).min(self.infiltration_capacity(land)),
        };
        self.faces[0] = FaceFlux { flux: texture.is_porous.keep(infiltration), ..FaceFlux::default() };
        for k in 0..count {
            let layer = &mut self.soil[k];
            layer.transpiration = layer.uptake * evaporation.transpiration;
            let bare = if k == 0 { texture.is_porous.keep(evaporation.bare_soil) } else { Lanes::ZERO };
            self.cells[k] =
                ImplicitCell::new((layer.water_volume() / self.dt).into(), 0.0 - layer.transpiration - bare);
            self.faces[k + 1] = self.darcy_flux_under(k, land);
        }
        if let Runoff::WaterTable { drainage } = self.settings.runoff {
            self.discharge_ground_water(land, drainage);
        }
        solve(&mut self.faces[..=count], &mut self.cells[..count]);
        self.limit_fluxes(texture);
        self.budget.surface_runoff = surface_water - self.faces[0].flux * self.dt;
        self.budget.ground_runoff += self.faces[count].flux * self.dt;
        self.apply_fluxes(texture);
        self.fill_deep_layers(texture);
    }

    /// In kg/m2/s, by Darcy's law between a flooded surface and the middle of the first layer.
    #[inline(always)]
    fn infiltration_capacity(&self, land: &LandParameters) -> Lanes {
        let (texture, top) = (&land.texture, &self.soil[0]);
        let gradient = (texture.porosity - top.water.value / top.water_volume()).max(0.0) * (2.0 / top.thickness);
        let factor = WATER_DENSITY * self.hydraulic_factor_at(land, 0.0) * ice_free_fraction(texture, top);
        factor * (texture.conductivity + texture.diffusivity * gradient)
    }

    /// The factor on the soil type's conductivity at a `depth` (m).
    #[inline(always)]
    fn hydraulic_factor_at(&self, land: &LandParameters, depth: Real) -> Lanes {
        let factor = self.settings.hydraulic_factor;
        if self.settings.has_decaying_conductivity {
            factor * ((land.root_depth.min(2.0) - depth) * COMPACTION).exp()
        } else {
            factor.into()
        }
    }

    /// The Darcy flux (kg/m2/s) at the base of layer `k`, and its derivatives with the liquid water contents (m3/m3).
    #[inline(always)]
    fn darcy_flux_under(&self, k: usize, land: &LandParameters) -> FaceFlux {
        let (texture, upper, lower) = (&land.texture, &self.soil[k], &self.soil[k + 1]);
        let (is_last, bottom) = (k + 1 == self.hydro_layers, self.settings.bottom);
        if is_last && bottom == HydraulicBottom::NoFlux {
            return FaceFlux::default();
        }
        let contents = [upper.liquid() / upper.water_volume(), lower.liquid() / lower.water_volume()];
        let drains_freely = is_last && bottom == HydraulicBottom::FreeDrainage;
        let (upper_water, lower_water) =
            (upper.water.value / upper.water_volume(), lower.water.value / lower.water_volume());
        // Ice impedes the flow by its share of the water. Free drainage is that at the centre of the last layer.
        let (ice, water, depth) = match drains_freely {
            true => (upper_water - contents[0], upper_water, upper.centre()),
            false => {
                ((upper_water - contents[0]).max(lower_water - contents[1]), upper_water.max(lower_water), lower.top)
            }
        };
        let open = WATER_DENSITY * (1.0 - ice / water.max(TINY)).max(0.0);
        let weight = if drains_freely { 0.0 } else { upper.thickness / (upper.thickness + lower.thickness) };
        let per_range = 1.0 / (texture.porosity - texture.air_dryness);
        let dryness = ((texture.porosity - contents[0] - weight * (contents[1] - contents[0])) * per_range).max(0.0);
        let factor = open * self.hydraulic_factor_at(land, depth);
        let gravity_flux = factor * texture.conductivity * (0.0 - texture.conductivity_decay * dryness).exp();
        let above = gravity_flux * texture.conductivity_decay * per_range;
        if drains_freely {
            return FaceFlux { flux: gravity_flux, above, below: Lanes::ZERO };
        }
        // The diffusivity decays with depth only over a water table.
        let factor =
            if self.settings.runoff == Runoff::FromEachLayer { open * self.settings.hydraulic_factor } else { factor };
        // Ice counts as water here: frozen soil does not draw water to itself.
        let diffusion = factor * texture.diffusivity * (0.0 - texture.diffusivity_decay * dryness).exp()
            / (0.5 * (upper.thickness + lower.thickness));
        FaceFlux {
            flux: gravity_flux + diffusion * (upper_water - lower_water),
            above: above + diffusion,
            below: diffusion,
        }
    }

    /// Lateral discharge of the groundwater below the water table; Schlemmer et al. (2018). `drainage` is in 1/m.
    #[inline(always)]
    fn discharge_ground_water(&mut self, land: &LandParameters, drainage: Real) {
        let texture = &land.texture;
        let (mut is_submerged, gradient) = (texture.is_porous, land.slope.max(LEAST_SLOPE) * drainage);
        for k in (0..self.hydro_layers).rev() {
            let (layer, upper) = (&self.soil[k], &self.soil[k.saturating_sub(1)]);
            let (content, content_above) =
                (layer.water.value / layer.water_volume(), upper.water.value / upper.water_volume());
            let is_full = content.exceeds(SATURATED * texture.porosity);
            // Over the water table, the layer is as wet as the one above it.
            let fraction =
                is_full.select(1.0, ramp(content, content_above.min(SATURATED * texture.porosity), texture.porosity));
            let conductivity = texture.conductivity * self.hydraulic_factor_at(land, layer.centre());
            let discharge =
                conductivity * ice_free_fraction(texture, layer) * gradient * fraction * layer.water_volume();
            let free = (layer.liquid() - texture.field_capacity * layer.water_volume()).max(0.0);
            let discharge = is_submerged.keep(discharge.min(free / self.dt));
            self.cells[k].source = self.cells[k].source - discharge;
            self.budget.ground_runoff += discharge * self.dt;
            is_submerged = is_submerged & is_full;
        }
    }

    /// No layer gives more than it holds beyond air dryness, or takes more than its pores hold.
    #[inline(always)]
    fn limit_fluxes(&mut self, texture: &SoilTexture) {
        let per_dt = 1.0 / self.dt;
        for (k, layer) in self.soil[..self.hydro_layers].iter().enumerate() {
            let available = (layer.liquid() - texture.air_dryness * layer.water_volume()) * per_dt;
            let most = (self.faces[k].flux + self.cells[k].source + available).max(0.0);
            let lower = &self.soil[k + 1];
            let rising = (lower.liquid() - texture.air_dryness * lower.water_volume()).max(0.0) * per_dt;
            self.faces[k + 1].flux = self.faces[k + 1].flux.min(most).max(0.0 - rising);
        }
        for (k, layer) in self.soil[..self.hydro_layers].iter().enumerate().rev() {
            let room = (texture.porosity * layer.water_volume() - layer.water.value).max(0.0) * per_dt;
            let most = self.faces[k + 1].flux - self.cells[k].source + room;
            self.faces[k].flux = self.faces[k].flux.min(most);
        }
    }

    /// Applies the fluxes, with upwind advection of heat. Infiltrating water has the temperature of the first layer.
    #[inline(always)]
    fn apply_fluxes(&mut self, texture: &SoilTexture) {
        let mut heat_in = HEAT_CAPACITY_WATER * self.dt * self.faces[0].flux * self.soil[0].t;
        self.budget.advected_heat += heat_in;
        for k in 0..self.hydro_layers {
            let (outflow, t_below) = (self.faces[k + 1].flux * self.dt, self.soil[k + 1].t);
            let (layer, source) = (&mut self.soil[k], self.cells[k].source * self.dt);
            let gain = self.faces[k].flux * self.dt - outflow;
            let mut runoff = Lanes::ZERO;
            if self.settings.runoff == Runoff::FromEachLayer {
                // The further a layer is beyond its field capacity, the more of its net inflow runs off.
                runoff = gain.max(0.0)
                    * ramp(layer.water.value / layer.water_volume(), texture.field_capacity, texture.porosity);
                *if k == 0 { &mut self.budget.surface_runoff } else { &mut self.budget.ground_runoff } += runoff;
            }
            let heat_out = HEAT_CAPACITY_WATER * outflow * outflow.exceeds(0.0).select(layer.t, t_below);
            let lateral_heat = HEAT_CAPACITY_WATER * (source - runoff) * layer.t;
            layer.water.add(gain + source - runoff);
            layer.heat.add(heat_in - heat_out + lateral_heat);
            self.budget.advected_heat += lateral_heat;
            heat_in = heat_out;
        }
        self.budget.advected_heat = self.budget.advected_heat - heat_in;
    }

    /// The layers below the hydrologically active ones copy the water content of the last of those, or are saturated
    /// with groundwater.
    #[inline(always)]
    pub fn fill_deep_layers(&mut self, texture: &SoilTexture) {
        let (wet, deep) = self.soil.split_at_mut(self.hydro_layers);
        let (last, climate) = (&wet[wet.len() - 1], deep.len() - 1);
        let content = match self.settings.bottom {
            HydraulicBottom::GroundWater => texture.is_porous.keep(texture.porosity),
            _ => last.water.value / last.water_volume(),
        };
        for (n, layer) in deep.iter_mut().enumerate() {
            let gain = (content * layer.water_volume()).max(layer.ice.value) - layer.water.value;
            let heat = HEAT_CAPACITY_WATER * gain * layer.t;
            layer.water.add(gain);
            layer.heat.add(heat);
            if n != climate {
                self.budget.advected_heat += heat;
            }
        }
    }
}

/// The fraction of the pore volume that is free of ice.
#[inline(always)]
fn ice_free_fraction(texture: &SoilTexture, layer: &SoilLayer) -> Lanes {
    (1.0 - layer.ice.value / (texture.porosity * layer.water_volume())).max(0.0)
}
