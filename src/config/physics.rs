//! PHYCTL and TUNING: which parameterisations run.

use super::convection::ConvectionSettings;
use super::lake::WaterSettings;
use super::microphysics::MicrophysicsSettings;
use super::radiation::RadiationSettings;
use super::run::RunSettings;
use super::soil::SoilSettings;
use super::turbulence::{ConstantDiffusion, TurbulenceSettings};
use super::values::Values;
use crate::field::Real;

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
    pub surface_fluxes: SurfaceFluxes,
    /// `None` without `lconv`.
    pub convection: Option<ConvectionSettings>,
    /// `None` without `lrad`.
    pub radiation: Option<RadiationSettings>,
    /// `None` without `lsso`.
    pub orography: Option<OrographySettings>,
    /// `None` without `lsoil`.
    pub soil: Option<SoilSettings>,
    /// Lakes and sea ice.
    pub lakes: WaterSettings,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OrographySettings {
    /// `nincsso`.
    pub update_steps: u64,
    /// `gkdrag`, `gkwake`: the factors on the drag of gravity waves and of blocked flow.
    pub wave_drag: Real,
    pub wake_drag: Real,
    /// `ltkesso`.
    pub makes_tke: bool,
}

/// The water that the air carries. Each adds one species to the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum WaterSpecies {
    /// Vapour, cloud water and rain.
    Warm,
    Snow,
    Ice,
    Graupel,
}

/// `itype_turb`.
#[derive(Clone, Debug, PartialEq)]
pub enum Turbulence {
    /// 1 to 8.
    Eddies(Box<TurbulenceSettings>),
    /// 100.
    Constant(ConstantDiffusion),
}

/// Whether turbulence carries momentum, and heat and moisture, through the ground. Only `lnosurffluxes_m` and
/// `lnosurffluxes_h` of an idealised run stop it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SurfaceFluxes {
    pub momentum: bool,
    pub heat: bool,
}

impl PhysicsSettings {
    /// The same water, and no scheme.
    pub fn adiabatic(&self) -> Self {
        Self {
            microphysics: None,
            turbulence: None,
            convection: None,
            radiation: None,
            orography: None,
            soil: None,
            lakes: WaterSettings { lakes: false, sea_ice: false, ..self.lakes },
            ..*self
        }
    }

    pub(super) fn read(values: &Values, timing: &RunSettings) -> Self {
        let [run, keys, tuning, ideal] = ["RUNCTL", "PHYCTL", "TUNING", "ARTIFCTL"].map(|name| values.group(name));
        let is_on = |switch| run.get("lphys") && keys.get(switch);
        let is_ideal: bool = run.get("lartif_data");
        let passes = |switch| !(is_ideal && ideal.get(switch));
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
                _ => Turbulence::Eddies(Box::new(TurbulenceSettings::read(values))),
            }),
            orography: is_on("lsso").then(|| OrographySettings {
                update_steps: keys.get("nincsso"),
                wave_drag: tuning.get("gkdrag"),
                wake_drag: tuning.get("gkwake"),
                makes_tke: keys.get("ltkesso"),
            }),
            surface_fluxes: SurfaceFluxes { momentum: passes("lnosurffluxes_m"), heat: passes("lnosurffluxes_h") },
            convection: is_on("lconv").then(|| ConvectionSettings::read(values, water)),
            radiation: None,
            soil: is_on("lsoil").then(|| SoilSettings::read(values)),
            lakes: WaterSettings::read(values),
        };
        settings.radiation =
            is_on("lrad").then(|| RadiationSettings::read(values, timing, settings.turbulence.as_ref()));
        settings
    }
}
