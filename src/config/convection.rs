//! PHYCTL and TUNING: the convection parameterisation.

use super::physics::WaterSpecies;
use super::values::Values;
use crate::field::Real;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ConvectionSettings {
    pub scheme: ConvectionChoice,
    /// `nincconv`.
    pub update_steps: u64,
    /// `lconv_inst`.
    pub instant_extent: bool,
    /// `ltkecon`.
    pub produces_tke: bool,
}

/// `itype_conv`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ConvectionChoice {
    /// 0 and 3.
    Tiedtke(TiedtkeSettings),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TiedtkeSettings {
    /// `itype_conv = 3`: shallow clouds only, which neither rain nor transport momentum.
    pub shallow_only: bool,
    /// `lconf_avg`.
    pub smooth_forcing: bool,
    /// `lcape`.
    pub cape_closure: bool,
    /// `entr_sc` (1/m), `thick_sc` (Pa).
    pub shallow_entrainment: Real,
    pub shallow_depth: Real,
    /// Whether the run carries cloud ice.
    pub has_ice: bool,
}

impl ConvectionSettings {
    pub(super) fn read(values: &Values, water: WaterSpecies) -> Self {
        let keys = values.group("PHYCTL");
        Self {
            scheme: match keys.get::<i32>("itype_conv") {
                3 => ConvectionChoice::Tiedtke(TiedtkeSettings::read(values, water, true)),
                _ => ConvectionChoice::Tiedtke(TiedtkeSettings::read(values, water, false)),
            },
            update_steps: keys.get("nincconv"),
            instant_extent: keys.get("lconv_inst"),
            produces_tke: keys.get("ltur") && keys.get("ltkecon"),
        }
    }
}

impl TiedtkeSettings {
    fn read(values: &Values, water: WaterSpecies, shallow_only: bool) -> Self {
        let [keys, tuning] = ["PHYCTL", "TUNING"].map(|name| values.group(name));
        if shallow_only && keys.get("lcape") {
            keys.warn("lcape", "has no effect, as it closes deep convection and itype_conv = 3 has none");
        }
        Self {
            shallow_only,
            smooth_forcing: keys.get("lconf_avg"),
            cape_closure: !shallow_only && keys.get("lcape"),
            shallow_entrainment: tuning.get("entr_sc"),
            shallow_depth: tuning.get("thick_sc"),
            has_ice: water >= WaterSpecies::Ice,
        }
    }
}
