//! PHYCTL and TUNING: the turbulence closures and the surface transfer.

use super::run::HOUR;
use super::values::{GroupValues, Values};
use crate::field::Real;

/// With `ltkeshs`, ICON 2024.10 has eddies of `a_hshr` times 0.2 grid lengths, and twice our squared deformation. This
/// factor on their size, 0.2 x 2^(3/4), gives the same production, but for
/// ICON's dependence on the Richardson number and the height.
const LTKESHS_FACTOR: Real = 0.336_36;

/// A turbulence closure with flow-dependent eddy diffusivities, and its surface-layer transfer.
#[derive(Clone, Debug, PartialEq)]
pub struct TurbulenceSettings {
    pub model: ClosureKind,
    /// `lprog_tke`: the TKE is advected.
    pub advects_tke: bool,
    /// `itype_sher = 2`, and all large-eddy closures: the shear production uses the 3-D deformation, not just the
    /// vertical shear.
    pub isotropic_shear: bool,
    /// `a_hshr`, with `itype_sher = 3` or `ltkeshs`: the length scale of the separated horizontal shear mode, in grid
    /// lengths.
    pub separate_shear: Option<Real>,
    /// `None` without `l3dturb`.
    pub horizontal_mixing: Option<MixingDirection>,
    /// `ninctura`: steps between updates of the stability functions, or of diagnostic diffusivities.
    pub update_steps: u64,
    /// `imode_turb = 1`: the implicit diffusion of heat and moisture has a flux (Neumann) condition at the surface, not
    /// a Dirichlet one.
    pub flux_condition: bool,
    pub clouds: TurbulentClouds,
    /// `lexpcor`: the fluxes of heat and moisture are corrected for subgrid condensation.
    pub condensation_correction: bool,
    /// `limpltkediff`.
    pub implicit_tke_diffusion: bool,
    /// `tkesmot`: the weight of the old TKE in the new.
    pub tke_smoothing: Real,
    /// `wichfakt`: vertical smoothing of explicit tendencies.
    pub vertical_smoothing: Real,
    /// `securi`: the fraction of the stability limit that explicit diffusion may use.
    pub explicit_safety: Real,
    /// `tkhmin`, `tkmmin` (m2/s).
    pub min_diffusivity: Diffusivity,
    /// `tur_len` (m).
    pub asymptotic_length: Real,
    /// `pat_len` (m): the length scale of the subgrid thermal surface patterns over land.
    pub pattern_length: Real,
    /// `a_stab`: the stability correction that shortens the mixing length in stable air.
    pub stability_correction: Real,
    pub closure: ClosureConstants,
    pub transfer: TransferSettings,
    /// `hincmxt`, `hincmxu`: the periods of the extremes of 2 m temperature and of gusts.
    pub temperature_extreme_period: ResetPeriod,
    pub gust_period: ResetPeriod,
}

/// `itype_turb`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClosureKind {
    /// 1: Mellor and Yamada's level 2.
    Diagnostic,
    /// 3: their level 2.5.
    Tke,
    /// 5, 7 and 8, without and with `lprog_tke`.
    Smagorinsky,
    Deardorff,
}

impl ClosureKind {
    pub fn is_large_eddy(self) -> bool {
        matches!(self, Self::Smagorinsky | Self::Deardorff)
    }

    pub fn is_prognostic(self) -> bool {
        matches!(self, Self::Tke | Self::Deardorff)
    }
}

/// `l3dturb_metr`: what counts as horizontal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MixingDirection {
    AlongLevels,
    ConstantHeight,
}

/// `itype_tran` and `itype_synd`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransferScheme {
    /// Its 2 m and 10 m values always follow similarity theory.
    Louis,
    Tke {
        similarity_profiles: bool,
    },
}

/// `itype_diag_gusts`, 1 to 4.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GustDiagnosis {
    LowestLayer,
    At30Metres,
    Brasseur,
    GrowingWithWind,
}

/// The period after which an extreme is reset, counted from the start of the forecast.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ResetPeriod {
    /// In time steps; not always a whole number.
    pub steps: f64,
}

impl ResetPeriod {
    /// Whether step `number` is the first step of a period, except for the first period.
    pub fn starts_with(self, number: usize) -> bool {
        // The thousandth of a step keeps rounding from moving a start that falls on a step.
        let completed = |number: usize| ((number as f64 + 1e-3) / self.steps).floor();
        number > 0 && completed(number) > completed(number - 1)
    }
}

/// `icldm_turb`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TurbulentClouds {
    /// -1: cloud water is a passive scalar in the closure, with no phase changes.
    Inert,
    /// 0: all cloud water counts as evaporated.
    None,
    /// 1.
    GridScale,
    /// 2, with `clc_diag` and `q_crit`.
    Statistical { cover_at_saturation: Real, critical_deficit: Real },
}

/// The constants of Mellor and Yamada.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ClosureConstants {
    /// `a_mom`, `a_heat`: A1 and A2.
    pub momentum_transport: Real,
    pub heat_transport: Real,
    /// `d_mom`, `d_heat`: B1 and B2.
    pub momentum_dissipation: Real,
    pub heat_dissipation: Real,
    /// `c_diff`.
    pub tke_diffusion: Real,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TransferSettings {
    pub scheme: TransferScheme,
    pub gusts: GustDiagnosis,
    /// `rlam_heat`, `rlam_mom`: factors on the resistance of the laminar layer.
    pub laminar_heat: Real,
    pub laminar_momentum: Real,
    /// `rat_lam`: the ratio of the laminar resistances for vapour and for heat.
    pub vapour_ratio: Real,
    /// `rat_sea`: the ratio of the laminar resistances for heat over sea and over land.
    pub sea_ratio: Real,
    /// `rat_can`: factor on the canopy height in the resistance to momentum.
    pub canopy_ratio: Real,
    /// `c_lnd`, `c_sea`: surface area indices of land without leaves and of water.
    pub land_area: Real,
    pub sea_area: Real,
    /// `e_surf`: exponent for the effective surface area.
    pub area_exponent: Real,
    /// `z0m_dia` (m): the roughness length of a weather station.
    pub station_roughness: Real,
}

/// Diffusivities (m2/s).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Diffusivity {
    pub heat: Real,
    pub momentum: Real,
}

/// `itype_turb = 100`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ConstantDiffusion {
    /// `tkvhfix`, `tkvmfix`.
    pub vertical: Diffusivity,
    /// `tkhhfix`, `tkhmfix`; `None` without `l3dturb`.
    pub horizontal: Option<Diffusivity>,
}

impl TurbulenceSettings {
    pub(super) fn read(values: &Values) -> Self {
        let [run, keys, tuning, diagnostics] = ["RUNCTL", "PHYCTL", "TUNING", "DIACTL"].map(|name| values.group(name));
        if tuning.get::<Real>("tkesmot") >= 1.0 {
            tuning.refuse("tkesmot", "leaves the new TKE no weight; use less than 1");
        }
        if tuning.get::<Real>("d_heat") < 3.0 * tuning.get::<Real>("a_heat") {
            tuning.refuse("d_heat", "gives the stability functions a pole in stable air; use at least 3 a_heat");
        }
        if tuning.get::<Real>("d_mom") <= 6.0 * tuning.get::<Real>("a_mom") {
            tuning.refuse("d_mom", "allows no turbulent heat flux in neutral air; use more than 6 a_mom");
        }
        let period = |hours| ResetPeriod { steps: HOUR * run.get::<f64>(hours) / run.get::<f64>("dt") };
        let (kind, shear): (i32, i32) = (keys.get("itype_turb"), keys.get("itype_sher"));
        let model = match kind {
            1 => ClosureKind::Diagnostic,
            3 => ClosureKind::Tke,
            _ if keys.get("lprog_tke") => ClosureKind::Deardorff,
            _ => ClosureKind::Smagorinsky,
        };
        for (scheme, source) in [("lsso", "ltkesso"), ("lconv", "ltkecon")] {
            if !model.is_prognostic() && keys.get(scheme) && keys.get(source) {
                keys.warn(source, "has no effect, as this closure has no TKE budget");
            }
        }
        let (is_tke, is_moist) = (model == ClosureKind::Tke, matches!(kind, 3 | 8));
        let direction =
            || if keys.get("l3dturb_metr") { MixingDirection::ConstantHeight } else { MixingDirection::AlongLevels };
        Self {
            model,
            advects_tke: model.is_prognostic() && keys.get("lprog_tke"),
            isotropic_shear: model.is_large_eddy() || (is_tke && shear == 2),
            separate_shear: (is_tke && (shear == 3 || keys.get("ltkeshs")))
                .then_some(tuning.get::<Real>("a_hshr") * if shear == 3 { 1.0 } else { LTKESHS_FACTOR }),
            horizontal_mixing: keys.when("l3dturb", direction),
            update_steps: keys.get("ninctura"),
            flux_condition: keys.get::<i32>("imode_turb") == 1,
            clouds: match keys.get("icldm_turb") {
                _ if !is_moist => TurbulentClouds::Inert,
                -1 => TurbulentClouds::Inert,
                0 => TurbulentClouds::None,
                1 => TurbulentClouds::GridScale,
                _ => TurbulentClouds::Statistical {
                    cover_at_saturation: tuning.get("clc_diag"),
                    critical_deficit: tuning.get("q_crit"),
                },
            },
            condensation_correction: is_moist && keys.get("lexpcor"),
            implicit_tke_diffusion: keys.get("limpltkediff"),
            tke_smoothing: tuning.get("tkesmot"),
            vertical_smoothing: tuning.get("wichfakt"),
            explicit_safety: tuning.get("securi"),
            min_diffusivity: Diffusivity { heat: tuning.get("tkhmin"), momentum: tuning.get("tkmmin") },
            asymptotic_length: tuning.get("tur_len"),
            pattern_length: tuning.get("pat_len"),
            stability_correction: tuning.get("a_stab"),
            closure: ClosureConstants {
                momentum_transport: tuning.get("a_mom"),
                heat_transport: tuning.get("a_heat"),
                momentum_dissipation: tuning.get("d_mom"),
                heat_dissipation: tuning.get("d_heat"),
                tke_diffusion: tuning.get("c_diff"),
            },
            transfer: TransferSettings {
                scheme: match keys.get("itype_tran") {
                    1 => TransferScheme::Louis,
                    _ => TransferScheme::Tke { similarity_profiles: keys.get::<i32>("itype_synd") == 1 },
                },
                gusts: match diagnostics.get("itype_diag_gusts") {
                    2 => GustDiagnosis::At30Metres,
                    3 => GustDiagnosis::Brasseur,
                    4 => GustDiagnosis::GrowingWithWind,
                    _ => GustDiagnosis::LowestLayer,
                },
                laminar_heat: tuning.get("rlam_heat"),
                laminar_momentum: tuning.get("rlam_mom"),
                vapour_ratio: tuning.get("rat_lam"),
                sea_ratio: tuning.get("rat_sea"),
                canopy_ratio: tuning.get("rat_can"),
                land_area: tuning.get("c_lnd"),
                sea_area: tuning.get("c_sea"),
                area_exponent: tuning.get("e_surf"),
                station_roughness: tuning.get("z0m_dia"),
            },
            temperature_extreme_period: period("hincmxt"),
            gust_period: period("hincmxu"),
        }
    }
}

impl ConstantDiffusion {
    pub(super) fn read(keys: GroupValues, ideal: GroupValues) -> Self {
        let diffusivity = |heat, momentum| Diffusivity { heat: ideal.get(heat), momentum: ideal.get(momentum) };
        Self {
            vertical: diffusivity("tkvhfix", "tkvmfix"),
            horizontal: keys.when("l3dturb", || diffusivity("tkhhfix", "tkhmfix")),
        }
    }
}
