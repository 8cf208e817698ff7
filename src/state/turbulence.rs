//! Turbulence, the surface transfer, and the screen-level values at 2 m and 10 m.
//!
//! The fields are valid on the points that a rank owns, boundary lines included, but not in its halo.

use super::declaration::{GROUP, HALF_LEVELS, SCALAR, SURFACE};
use super::members::fields;
use crate::field::Field;

fields! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct Turbulence {
        closure: ClosureFields = GROUP.in_restart_as("eddies"),
        /// Production of TKE (m2/s3) by other schemes, which allocate the field if they need it. They add to it in
        /// every step; the closure uses it up and leaves zeros.
        tke_source: Option<Field> = HALF_LEVELS.in_restart_as("extra_source"),
        transfer: Transfer = GROUP,
        /// The fluxes of the last step.
        fluxes: SurfaceFluxes = GROUP,
        /// Their integrals over time since the start (N s/m2 and J/m2).
        flux_sums: SurfaceFluxes<f64> = GROUP.no_output(),
        summed_seconds: f64 = SCALAR,
        screen: ScreenLevel = GROUP,
        extremes: ScreenExtremes = GROUP,
    }
}

fields! {
    /// The last half level stands for the top of the roughness layer.
    #[derive(Clone, Debug, PartialEq)]
    pub struct ClosureFields: Field => fields_mut {
        /// The turbulent velocity scale q = sqrt(2 TKE) (m/s).
        q = HALF_LEVELS.in_restart_as("velocity"),
        /// The stability functions S_M and S_H.
        momentum_stability = HALF_LEVELS,
        heat_stability = HALF_LEVELS,
        /// The eddy diffusivities K_M and K_H (m2/s).
        momentum_diffusivity = HALF_LEVELS.named("TKVM"),
        heat_diffusivity = HALF_LEVELS.named("TKVH"),
    }
}

fields! {
    /// A downward flux is C ρ |U| (φ in the lowest layer - φ at the surface).
    #[derive(Clone, Debug, PartialEq)]
    pub struct Transfer: Field {
        /// The bulk transfer coefficients C.
        momentum = SURFACE.named("TCM"),
        heat = SURFACE.named("TCH"),
        vapour = SURFACE,
        /// ρ |U| in the lowest layer (kg/m2/s).
        rho_speed = SURFACE.in_restart_as("air_flow"),
    }
}

fields! {
    /// Positive downward.
    #[derive(Clone, Debug, PartialEq)]
    pub struct SurfaceFluxes<T>: Field<T> => fields_mut {
        /// Momentum along the rotated axes (N/m2), under the faces that hold `u` and `v`.
        u = SURFACE.named("UMFL_S"),
        v = SURFACE.named("VMFL_S"),
        /// Heat (W/m2).
        sensible = SURFACE.named("SHFL_S"),
        latent = SURFACE.named("LHFL_S"),
    }
}

fields! {
    /// At the mass points.
    #[derive(Clone, Debug, PartialEq)]
    pub struct ScreenLevel: Field {
        /// Wind at 10 m along the rotated axes (m/s).
        u = SURFACE.named("U_10M"),
        v = SURFACE.named("V_10M"),
        /// Temperature and dew point at 2 m (K).
        t = SURFACE.named("T_2M"),
        dew_point = SURFACE.named("TD_2M"),
        /// Specific humidity (kg/kg) and relative humidity over water (0 to 1) at 2 m.
        humidity = SURFACE.named("QV_2M"),
        relative_humidity = SURFACE.named("RELHUM_2M"),
        /// The turbulent gust at 10 m (m/s). Each step finds it anew.
        gust = SURFACE.not_in_restart(),
    }
}

fields! {
    /// Since the start of the current period.
    #[derive(Clone, Debug, PartialEq)]
    pub struct ScreenExtremes: Field {
        /// Temperature at 2 m (K).
        t_min = SURFACE.named("TMIN_2M"),
        t_max = SURFACE.named("TMAX_2M"),
        /// The strongest gust at 10 m (m/s).
        gust = SURFACE.named("VMAX_10M"),
    }
}
