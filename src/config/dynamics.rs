//! DYNCTL: the dynamical core with its fast-wave solver, the horizontal diffusion, the Rayleigh damping (sponge layer)
//! and the lateral boundary conditions.

use super::time_scheme::{AdvectionSettings, TimeScheme};
use super::transport::TransportScheme;
use super::values::{GroupValues, Values};
use crate::field::Real;
use crate::grid::Geometry;

#[derive(Clone, Debug, PartialEq)]
pub struct DynamicsSettings {
    /// `lmetr`, `lcori`; the layer-mean reference state goes with `itype_fast_waves = 1`.
    pub geometry: Geometry,
    /// `lcori_deep`, `ladv_deep`: the deep-atmosphere Coriolis and curvature terms, which involve w.
    pub deep_coriolis: bool,
    pub deep_curvature: bool,
    pub scheme: TimeScheme,
    /// `l_euler_dynamics`: without it, only the physics and the Earth's rotation act on the flow.
    pub euler_dynamics: bool,
    pub advection: AdvectionSettings,
    pub fast_waves: FastWaveSettings,
    pub transport: TransportScheme,
    /// `lcond`.
    pub condensation: bool,
    /// `ldiabf_lh`: the last step's latent heating acts inside the Runge-Kutta step.
    pub latent_heat_forcing: bool,
    pub diffusion: DiffusionSettings,
    /// `None` without `lspubc`.
    pub sponge: Option<RayleighDamping>,
    pub lateral: LateralSettings,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FastWaveSettings {
    pub solver: FastWaveSolver,
    pub ground: BottomBoundaryCondition,
    /// `xkd`.
    pub divergence_damping: Real,
    /// `l_3D_div_damping`: it acts on w too.
    pub is_damping_isotropic: bool,
    /// `lhor_pgrad_Mahrer`: the horizontal pressure gradient is taken at constant height, after Mahrer.
    pub mahrer_pressure_gradient: bool,
    /// `ldyn_bbc`: the dynamic bottom boundary condition for the pressure.
    pub dynamic_bottom_boundary: bool,
    /// `lrubc`: the radiative upper boundary condition.
    pub radiative_upper_boundary: bool,
    /// `betasw`, `betagw`: off-centring of the pressure gradient and the buoyancy in the equation for w.
    pub beta_sound_w: Real,
    pub beta_gravity_w: Real,
    /// `beta2sw`, `beta2gw`: off-centring of the divergence and of w in the equations for p' and T'.
    pub beta_sound_p_t: Real,
    pub beta_gravity_p_t: Real,
}

/// `itype_fast_waves`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FastWaveSolver {
    /// 1: plain vertical means.
    Classic,
    /// 2: weighted vertical means (Baldauf 2013), with `divdamp_slope`.
    Conservative { slope_damping_factor: Real },
}

/// `itype_bbc_w`: the discretisation of the free-slip condition w = u ∂h/∂x + v ∂h/∂y at the ground.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BottomBoundaryCondition {
    /// The degree of the polynomial that extrapolates the wind to the ground: 0, 1 or 2.
    pub extrapolation: usize,
    /// The order of the advection operator that acts on the orography: 2, 4, or `iadv_order`.
    pub slope_order: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DiffusionSettings {
    /// `None` without `lhordiff`.
    pub fourth_order: Option<FourthOrderDiffusion>,
    /// `l_diff_Smag`.
    pub smagorinsky: bool,
    /// `thresh_cold_pool` (K), with `l_diff_cold_pools`.
    pub cold_pool_threshold: Option<Real>,
    /// `l_diff_cold_pools_uv`.
    pub cold_pool_diffusion_of_wind: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FourthOrderDiffusion {
    /// `hd_dhmax` (m) for the monotonic scheme, `itype_hdiff = 2`; `None` for the linear one.
    pub orographic_limit: Option<Real>,
    /// `hd_corr_u_*`, `hd_corr_t_*`, `hd_corr_p_*` and `hd_corr_trcr_*`.
    pub wind: DiffusionFactors,
    pub temperature: DiffusionFactors,
    pub pressure: DiffusionFactors,
    pub tracers: DiffusionFactors,
}

/// Factors on the standard diffusion coefficient.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DiffusionFactors {
    pub interior: Real,
    pub boundary_zone: Real,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RayleighDamping {
    pub kind: RayleighDampingKind,
    /// `rdheight` (m).
    pub base: Real,
    /// `nrdtau`: the e-folding time at the model top, in time steps.
    pub steps: Real,
}

/// `itype_spubc`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RayleighDampingKind {
    /// 1: all fields are relaxed towards the boundary data.
    BoundaryData,
    /// 2: the flow is relaxed towards its own large scales, from `nfi_spubc2` passes of a smoother.
    Smoothed { passes: usize },
    /// 3: w alone is damped, implicitly in the fast-wave steps (Klemp et al. 2008).
    VerticalWind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LateralSettings {
    /// `lradlbc`: open (radiative) lateral boundaries.
    pub open: bool,
    pub profile: RelaxationProfile,
    /// `rlwidth` (m): the width of the boundary zone.
    pub width: Real,
    /// The factor on the relaxation: `crltau_inv` (for the explicit profile), times `relax_fac` if `open`.
    pub strength: Real,
    /// `lw_freeslip`: w has no gradient across the boundary and is not relaxed.
    pub free_slip_w: bool,
    pub precipitation: PrecipitationBoundary,
    /// `itype_outflow_qrsg = 1`.
    pub relax_precipitation_at_outflow: bool,
}

/// `lexpl_lbc`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RelaxationProfile {
    /// `.TRUE.`: the weight falls exponentially across the `width` of the zone.
    Exponential,
    /// `.FALSE.`: the weight is 1 - tanh(d / 2) at `d` grid points from the boundary.
    Tanh,
}

/// `itype_lbc_qrsg`: the boundary values of rain, snow and graupel that the boundary data does not give.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PrecipitationBoundary {
    /// 1.
    ZeroGradient,
    /// 2.
    Zero,
    /// 3: the boundary lines keep their values.
    Untouched,
}

impl DynamicsSettings {
    pub(super) fn read(values: &Values) -> Self {
        let (keys, own) = (values.group("DYNCTL"), values.group("FOEHN"));
        let scheme = TimeScheme::read(keys);
        let advection = AdvectionSettings::read(keys, own, scheme);
        let fast_waves = FastWaveSettings::read(keys, own, advection.order, scheme.solver().is_some());
        for (key, needed) in [("lcori_deep", "lcori"), ("ladv_deep", "lmetr")] {
            if keys.get(key) && !keys.get::<bool>(needed) {
                keys.warn(key, &format!("has no effect without {needed}"));
            }
        }
        Self {
            geometry: Geometry {
                spherical: keys.get("lmetr"),
                rotating: keys.get("lcori"),
                layer_mean_reference: fast_waves.solver == FastWaveSolver::Classic,
            },
            scheme,
            euler_dynamics: keys.get("l_euler_dynamics"),
            deep_coriolis: keys.get("lcori_deep"),
            deep_curvature: keys.get("ladv_deep"),
            advection,
            fast_waves,
            transport: TransportScheme::read(keys),
            condensation: keys.get("lcond"),
            latent_heat_forcing: keys.get("l2tls") && keys.get("ldiabf_lh"),
            diffusion: DiffusionSettings::read(keys),
            sponge: keys.when("lspubc", || RayleighDamping {
                kind: match keys.get("itype_spubc") {
                    2 => RayleighDampingKind::Smoothed { passes: keys.get("nfi_spubc2") },
                    3 => RayleighDampingKind::VerticalWind,
                    _ => RayleighDampingKind::BoundaryData,
                },
                base: keys.get("rdheight"),
                steps: keys.get("nrdtau"),
            }),
            lateral: LateralSettings::read(keys),
        }
    }
}

impl FastWaveSettings {
    fn read(keys: GroupValues, own: GroupValues, advection_order: usize, is_semi_implicit: bool) -> Self {
        let in_small_steps = |key| {
            if keys.get(key) && is_semi_implicit {
                keys.warn(key, "has no effect with lsemi_imp, which takes no small steps");
            }
            keys.get(key) && !is_semi_implicit
        };
        let solver = match keys.get("itype_fast_waves") {
            1 => FastWaveSolver::Classic,
            _ => FastWaveSolver::Conservative { slope_damping_factor: keys.get("divdamp_slope") },
        };
        let code: usize = keys.get("itype_bbc_w");
        match (solver, code) {
            (FastWaveSolver::Classic, 100..) => {
                keys.refuse("itype_bbc_w", "does not go with itype_fast_waves = 1; use 0 to 5");
            }
            (FastWaveSolver::Conservative { .. }, ..100) => {
                keys.refuse("itype_bbc_w", "does not go with itype_fast_waves = 2; use 114, or the first solver");
            }
            _ => {}
        }
        let ground = match code {
            0..100 => BottomBoundaryCondition {
                extrapolation: if code.is_multiple_of(2) { 2 } else { 0 },
                slope_order: if code < 2 { advection_order } else { code - code % 2 },
            },
            _ => BottomBoundaryCondition { extrapolation: code / 10 % 10, slope_order: code % 10 },
        };
        let is_second_solver = solver != FastWaveSolver::Classic;
        Self {
            is_damping_isotropic: is_second_solver && in_small_steps("l_3d_div_damping"),
            mahrer_pressure_gradient: is_second_solver && keys.get("lhor_pgrad_mahrer"),
            dynamic_bottom_boundary: in_small_steps("ldyn_bbc"),
            radiative_upper_boundary: keys.get::<bool>("lrubc") | own.get::<bool>("radiating_lid"),
            solver,
            ground,
            divergence_damping: keys.get("xkd"),
            beta_sound_w: keys.get("betasw"),
            beta_gravity_w: keys.get("betagw"),
            beta_sound_p_t: keys.get("beta2sw"),
            beta_gravity_p_t: keys.get("beta2gw"),
        }
    }
}

impl DiffusionSettings {
    fn read(keys: GroupValues) -> Self {
        let strength = |field: &str| DiffusionFactors {
            interior: keys.get(&format!("hd_corr_{field}_in")),
            boundary_zone: keys.get(&format!("hd_corr_{field}_bd")),
        };
        Self {
            fourth_order: keys.when("lhordiff", || FourthOrderDiffusion {
                orographic_limit: (keys.get::<i32>("itype_hdiff") == 2).then(|| keys.get("hd_dhmax")),
                wind: strength("u"),
                temperature: strength("t"),
                pressure: strength("p"),
                tracers: strength("trcr"),
            }),
            smagorinsky: keys.get("l_diff_smag"),
            cold_pool_threshold: keys.when("l_diff_cold_pools", || keys.get("thresh_cold_pool")),
            cold_pool_diffusion_of_wind: keys.get("l_diff_cold_pools_uv"),
        }
    }
}

impl LateralSettings {
    fn read(keys: GroupValues) -> Self {
        let factor = |switch, key| keys.when(switch, || keys.get::<Real>(key)).unwrap_or(1.0);
        Self {
            open: keys.get("lradlbc"),
            profile: if keys.get("lexpl_lbc") { RelaxationProfile::Exponential } else { RelaxationProfile::Tanh },
            width: keys.get("rlwidth"),
            strength: factor("lexpl_lbc", "crltau_inv") * factor("lradlbc", "relax_fac"),
            free_slip_w: keys.get("lw_freeslip"),
            precipitation: match keys.get("itype_lbc_qrsg") {
                1 => PrecipitationBoundary::ZeroGradient,
                2 => PrecipitationBoundary::Zero,
                _ => PrecipitationBoundary::Untouched,
            },
            relax_precipitation_at_outflow: keys.get::<i32>("itype_outflow_qrsg") == 1,
        }
    }
}
