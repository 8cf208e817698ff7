//! Freezing and thawing of soil water, with supercooled liquid water by the freezing point depression. Each conserves a
//! layer's enthalpy.

use super::column::{SoilColumn, SoilLayer};
use super::texture::SoilTexture;
use crate::config::soil::Freezing;
use crate::field::{Lanes, Real};
use crate::thermo::{GRAVITY, L_FUSION, T_MELT};

/// The retention curve of Cosby et al. (1984). At the degree of saturation `s`, the freezing point depression is
/// `T depression / s^exponent`.
struct Retention {
    depression: Lanes,
    exponent: Lanes,
}

impl Retention {
    #[inline(always)]
    fn of(texture: &SoilTexture) -> Self {
        let suction = 0.01 * ((1.88 - 1.3 * texture.sand) * std::f64::consts::LN_10 as Real).exp();
        Self { depression: suction * (GRAVITY / L_FUSION), exponent: 2.91 + 15.9 * texture.clay }
    }
}

impl SoilColumn {
    /// Takes one Newton step towards the ice content at which a layer's temperature is the freezing point of its liquid
    /// water.
    #[inline(always)]
    pub fn freeze_and_thaw(&mut self, texture: &SoilTexture) {
        let (retention, active) = (Retention::of(texture), self.soil.len() - 1);
        for layer in &mut self.soil[..active] {
            // Heat that would warm a glacier above 0 C melts its ice, which is not prognostic, so that heat leaves the
            // budget.
            let lost = texture.is_glacier.keep(layer.heat.value.max(0.0));
            layer.heat.take(lost);
            self.budget.advected_heat = self.budget.advected_heat - lost;

            layer.find_temperature(texture);
            // Without frost or ice the change is exactly zero, so the result does not depend on the other lanes.
            if !(Lanes::ZERO.exceeds(layer.t) | !layer.ice.value.equals(0.0)).any() {
                continue;
            }
            let (liquid, warming) = (layer.liquid().max(0.0), L_FUSION / layer.capacity);
            let frozen = match self.settings.freezing {
                Freezing::Never => continue,
                Freezing::AtZero => ((0.0 - layer.t) / warming).min((liquid - unfreezable(texture, layer)).max(0.0)),
                Freezing::RetentionCurve => {
                    let pores = texture.porosity * layer.water_volume();
                    let held = liquid.max(0.02 * pores);
                    let depression =
                        (layer.t + T_MELT) * retention.depression * (retention.exponent * (pores / held).ln()).exp();
                    let step = (0.0 - depression - layer.t) / (warming + retention.exponent * depression / held);
                    step.min(0.5 * liquid)
                }
            };
            layer.ice.add(frozen.max(0.0 - layer.ice.value));
        }
    }

    /// The ice (kg/m2) of layer `k` in equilibrium with the temperature `t`.
    pub fn equilibrium_ice(&self, texture: &SoilTexture, k: usize, t: Lanes) -> Lanes {
        let (layer, retention) = (&self.soil[k], Retention::of(texture));
        let liquid = match self.settings.freezing {
            Freezing::Never => layer.water.value,
            Freezing::AtZero => unfreezable(texture, layer),
            Freezing::RetentionCurve => {
                let ratio = (0.0 - t).max(1e-10) / ((t + T_MELT) * retention.depression);
                texture.porosity * layer.water_volume() * (0.0 - ratio.ln() / retention.exponent).exp()
            }
        };
        Lanes::ZERO.exceeds(t).keep((layer.water.value - liquid).max(0.0))
    }
}

#[inline(always)]
fn unfreezable(texture: &SoilTexture, layer: &SoilLayer) -> Lanes {
    texture.air_dryness * layer.water_volume()
}
