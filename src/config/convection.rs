//! PHYCTL and TUNING: the convection parameterisation.

use super::physics::WaterSpecies;
use super::values::Values;
use crate::field::Real;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ConvectionSettings {
    pub scheme: ConvectionChoice,
    /// `nincconv`.
    pub update_steps: u64,
    /// `lconf_avg`.
    pub smooth_forcing: bool,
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
    /// 2.
    Bechtold(BechtoldSettings),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TiedtkeSettings {
    /// `itype_conv = 3`: shallow clouds only, which neither rain nor transport momentum.
    pub shallow_only: bool,
    /// `lcape`.
    pub cape_closure: bool,
    /// `entr_sc` (1/m), `thick_sc` (Pa).
    pub shallow_entrainment: Real,
    pub shallow_depth: Real,
    /// Whether the run carries cloud ice.
    pub has_ice: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BechtoldSettings {
    pub diurnal_correction: DiurnalCorrection,
    /// `tune_entrorg` (1/m) and `tune_rprcon` (1/s).
    pub entrainment: Real,
    pub autoconversion: Real,
    /// `tune_rdepths` (Pa).
    pub shallow_depth: Real,
    /// `tune_texc` (K), and `tune_qexc` as a fraction of the humidity.
    pub temperature_excess: Real,
    pub humidity_excess: Real,
    /// `tune_rhebc_land`, `tune_rhebc_ocean` and `tune_rcucov`, each with its `_trop`.
    pub critical_humidity_land: ByLatitude,
    pub critical_humidity_sea: ByLatitude,
    pub rain_area_fraction: ByLatitude,
    /// Whether the run carries cloud ice.
    pub has_ice: bool,
}

/// `icapdcycl`: what the closure subtracts from the CAPE, to delay the storms of the day.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DiurnalCorrection {
    /// 0.
    None,
    /// 1: the production by the surface buoyancy flux, over land.
    SurfaceFlux,
    /// 2: the production in the subcloud layer.
    Subcloud,
    /// 3: the fraction `tune_capdcfac_et` or `tune_capdcfac_tr` of that, over land.
    PartOverLand(ByLatitude),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ByLatitude {
    pub extratropics: Real,
    pub tropics: Real,
}

impl ConvectionSettings {
    pub(super) fn read(values: &Values, water: WaterSpecies) -> Self {
        let keys = values.group("PHYCTL");
        Self {
            scheme: match keys.get::<i32>("itype_conv") {
                2 => ConvectionChoice::Bechtold(BechtoldSettings::read(values, water)),
                3 => ConvectionChoice::Tiedtke(TiedtkeSettings::read(values, water, true)),
                _ => ConvectionChoice::Tiedtke(TiedtkeSettings::read(values, water, false)),
            },
            update_steps: keys.get("nincconv"),
            smooth_forcing: keys.get("lconf_avg"),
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
            cape_closure: !shallow_only && keys.get("lcape"),
            shallow_entrainment: tuning.get("entr_sc"),
            shallow_depth: tuning.get("thick_sc"),
            has_ice: water >= WaterSpecies::Ice,
        }
    }
}

impl BechtoldSettings {
    fn read(values: &Values, water: WaterSpecies) -> Self {
        let [keys, tuning] = ["PHYCTL", "TUNING"].map(|name| values.group(name));
        for (key, successor) in [("entr_sc", "tune_entrorg"), ("thick_sc", "tune_rdepths")] {
            if tuning.is_given(key) {
                tuning.warn(key, &format!("has no effect with itype_conv = 2, whose key is {successor}"));
            }
        }
        let by_latitude =
            |extratropics, tropics| ByLatitude { extratropics: tuning.get(extratropics), tropics: tuning.get(tropics) };
        Self {
            diurnal_correction: match keys.get::<i32>("icapdcycl") {
                0 => DiurnalCorrection::None,
                1 => DiurnalCorrection::SurfaceFlux,
                2 => DiurnalCorrection::Subcloud,
                _ => DiurnalCorrection::PartOverLand(by_latitude("tune_capdcfac_et", "tune_capdcfac_tr")),
            },
            entrainment: tuning.get("tune_entrorg"),
            autoconversion: tuning.get("tune_rprcon"),
            shallow_depth: tuning.get("tune_rdepths"),
            temperature_excess: tuning.get("tune_texc"),
            humidity_excess: tuning.get("tune_qexc"),
            critical_humidity_land: by_latitude("tune_rhebc_land", "tune_rhebc_land_trop"),
            critical_humidity_sea: by_latitude("tune_rhebc_ocean", "tune_rhebc_ocean_trop"),
            rain_area_fraction: by_latitude("tune_rcucov", "tune_rcucov_trop"),
            has_ice: water >= WaterSpecies::Ice,
        }
    }
}
