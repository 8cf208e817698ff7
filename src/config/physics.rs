//! PHYCTL and TUNING: which parameterisations run, and the settings of the subgrid-scale orography (SSO).

use super::convection::ConvectionSettings;
use super::lake::LakeAndSeaIceSettings;
use super::microphysics::MicrophysicsSettings;
use super::radiation::{Albedo, RadiationSettings};
use super::run::RunSettings;
use super::soil::SoilSettings;
use super::turbulence::{ConstantDiffusion, TurbulenceSettings};
use super::values::Values;
use crate::field::Real;
use crate::state::Species;

#[derive(Clone, Debug, PartialEq)]
pub struct PhysicsSettings {
    /// The time steps over which the core applies a tendency.
    pub steps_spanned: Real,
    /// `itype_gscp`, with or without `lgsp`; warm without `lphys`.
    pub water: WaterSpecies,
    /// `None` without `lgsp`.
    pub microphysics: Option<MicrophysicsSettings>,
    /// `None` without `ltur`.
    pub turbulence: Option<Turbulence>,
    pub surface_fluxes: SurfaceFluxSwitches,
    /// `None` without `lconv`.
    pub convection: Option<ConvectionSettings>,
    /// `None` without `lrad`.
    pub radiation: Option<RadiationSettings>,
    /// `None` without `lsso`.
    pub orography: Option<OrographySettings>,
    /// `None` without `lsoil`.
    pub soil: Option<SoilSettings>,
    /// Lakes and sea ice.
    pub lakes: LakeAndSeaIceSettings,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OrographySettings {
    /// `nincsso`.
    pub update_steps: u64,
    /// `gkdrag`, `gkwake`: the factors on the drag of gravity waves and of blocked flow.
    pub wave_drag: Real,
    pub wake_drag: Real,
    /// `ltkesso`.
    pub produces_tke: bool,
}

/// The hydrometeor categories, by `itype_gscp`. Each variant adds one to those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum WaterSpecies {
    Warm,
    Snow,
    Ice,
    Graupel,
}

impl WaterSpecies {
    /// The tracers of these categories.
    pub fn tracers(self) -> &'static [Species] {
        use Species::*;
        match self {
            Self::Warm => &[Vapour, Cloud, Rain],
            Self::Snow => &[Vapour, Cloud, Rain, Snow],
            Self::Ice => &[Vapour, Cloud, Ice, Rain, Snow],
            Self::Graupel => &[Vapour, Cloud, Ice, Rain, Snow, Graupel],
        }
    }
}

/// Optional fields that the initial file must hold because of an `option`, which is named as the user sets it.
pub struct RequiredMaps {
    pub option: &'static str,
    pub names: &'static [&'static str],
}

/// `itype_turb`.
#[derive(Clone, Debug, PartialEq)]
pub enum Turbulence {
    /// 1 to 8.
    Closure(Box<TurbulenceSettings>),
    /// 100.
    Constant(ConstantDiffusion),
}

/// Whether there are surface fluxes of momentum, and of heat and moisture. Only `lnosurffluxes_m` and `lnosurffluxes_h`
/// of an idealised run switch them off (free slip).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SurfaceFluxSwitches {
    pub momentum: bool,
    pub heat: bool,
}

impl PhysicsSettings {
    /// Which members of `SurfaceMaps` the run needs.
    pub fn required_maps(&self) -> Vec<RequiredMaps> {
        let radiation = |is_on: fn(&RadiationSettings) -> bool| self.radiation.as_ref().is_some_and(is_on);
        let needs = |is_on: bool, option, names| is_on.then_some(RequiredMaps { option, names });
        let aerosols = &["AER_SO4", "AER_DUST", "AER_ORG", "AER_BC", "AER_SS"][..];
        let all = [
            needs(radiation(|x| x.aerosol_maps), "itype_aerosol = 2", aerosols),
            needs(
                radiation(|x| x.albedo == Albedo::DryAndWetMaps),
                "itype_albedo = 2",
                &["ALB_DRY", "ALB_SAT", "W_SO"],
            ),
            needs(radiation(|x| x.albedo == Albedo::Map), "itype_albedo = 3", &["ALB_DIF"]),
            needs(radiation(|x| x.emissivity_map), "lemiss", &["EMIS_RAD"]),
            needs(radiation(|x| x.forest_maps), "lforest", &["FOR_E", "FOR_D"]),
            needs(
                radiation(|x| x.horizon_sectors.is_some()),
                "lradtopo",
                &["SKYVIEW", "SLO_ANG", "SLO_ASP", "HORIZON"],
            ),
        ];
        all.into_iter().flatten().collect()
    }

    /// `nhori`, with `lradtopo`.
    pub fn horizon_sectors(&self) -> Option<usize> {
        self.radiation.as_ref()?.horizon_sectors
    }

    /// The same water species, with all parameterisations off.
    pub fn adiabatic(&self) -> Self {
        Self {
            microphysics: None,
            turbulence: None,
            convection: None,
            radiation: None,
            orography: None,
            soil: None,
            lakes: LakeAndSeaIceSettings { lakes: false, sea_ice: false, ..self.lakes },
            ..*self
        }
    }

    pub(super) fn read(values: &Values, timing: &RunSettings) -> Self {
        let [run, keys, tuning, ideal] = ["RUNCTL", "PHYCTL", "TUNING", "ARTIFCTL"].map(|name| values.group(name));
        let is_on = |switch| run.get("lphys") && keys.get(switch);
        let is_ideal: bool = run.get("lartif_data");
        let allows_flux = |switch| !(is_ideal && ideal.get(switch));
        let water = match run.when("lphys", || keys.get("itype_gscp")) {
            None | Some(1) => WaterSpecies::Warm,
            Some(2) => WaterSpecies::Snow,
            Some(3) => WaterSpecies::Ice,
            Some(_) => WaterSpecies::Graupel,
        };
        let mut settings = Self {
            steps_spanned: timing.steps_spanned.into(),
            water,
            microphysics: is_on("lgsp").then(|| MicrophysicsSettings::read(values, water)),
            turbulence: is_on("ltur").then(|| match keys.get("itype_turb") {
                100 => {
                    if !is_ideal {
                        keys.refuse("itype_turb", "takes its diffusivities from ARTIFCTL, so it needs lartif_data");
                    }
                    Turbulence::Constant(ConstantDiffusion::read(keys, ideal))
                }
                _ => Turbulence::Closure(Box::new(TurbulenceSettings::read(values))),
            }),
            orography: is_on("lsso").then(|| OrographySettings {
                update_steps: keys.get("nincsso"),
                wave_drag: tuning.get("gkdrag"),
                wake_drag: tuning.get("gkwake"),
                produces_tke: keys.get("ltkesso"),
            }),
            surface_fluxes: SurfaceFluxSwitches {
                momentum: allows_flux("lnosurffluxes_m"),
                heat: allows_flux("lnosurffluxes_h"),
            },
            convection: is_on("lconv").then(|| ConvectionSettings::read(values, water)),
            radiation: None,
            soil: is_on("lsoil").then(|| SoilSettings::read(values)),
            lakes: LakeAndSeaIceSettings::read(values),
        };
        settings.radiation =
            is_on("lrad").then(|| RadiationSettings::read(values, timing, settings.turbulence.as_ref()));
        settings
    }
}
