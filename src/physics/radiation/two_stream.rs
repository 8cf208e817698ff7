//! The delta-two-stream solutions for one homogeneous layer: reflectance, transmittance and sources (Meador and Weaver
//! 1980).
//!
//! The solutions are arranged so that they stay exact for thin layers and for layers that do not absorb.

use super::spectrum::OpticalProperties;
use crate::field::Real;
use crate::math::{clamp, exp, min, select, square};

/// The diffusivity factor: the mean path of diffuse longwave radiation through a layer, over its thickness (Elsasser
/// 1942).
const DIFFUSIVITY: Real = 1.66;
/// Nothing passes a greater optical depth. The limit keeps products clear of the slow subnormal numbers.
const OPAQUE: Real = 25.0;

/// The delta-scaled optical depths of one layer.
pub type OpticalDepths = OpticalProperties<Real>;

/// A layer's reflectance and transmittance for diffuse radiation, and its sources: `up` at its top and `down` at its
/// base.
#[derive(Clone, Copy)]
pub struct LayerResponse {
    pub reflectance: Real,
    pub transmittance: Real,
    pub up: Real,
    pub down: Real,
}

/// `exp(-depth)`, and `(1 - exp(-depth)) / depth`.
#[inline(always)]
fn decay(depth: Real) -> (Real, Real) {
    let (x, exp_tau) = (depth, exp(-min(depth, OPAQUE)));
    let series = 1.0 - x * (0.5 - x * (1.0 / 6.0 - x * (1.0 / 24.0 - x * (1.0 / 120.0 - x * (1.0 / 720.0)))));
    (exp_tau, select(depth < 0.25, series, (1.0 - exp_tau) / depth))
}

/// The solution for diffuse radiation. In the usual notation, `absorbed = (gamma1 - gamma2) tau` and
/// `backscattered = gamma2 tau`.
///
/// `up` is the emissivity, and `down` the weight that the Planck function's change across the layer has in the emission.
#[inline(always)]
fn diffuse(absorbed: Real, backscattered: Real) -> LayerResponse {
    let k_tau = (absorbed * (absorbed + 2.0 * backscattered)).sqrt();
    let (exp_tau, mean) = decay(k_tau);
    let sinh_term = 0.5 * mean * (1.0 + exp_tau);
    let scale = 1.0 / (0.5 * (1.0 + square(exp_tau)) + (absorbed + backscattered) * sinh_term);
    LayerResponse {
        reflectance: backscattered * sinh_term * scale,
        transmittance: exp_tau * scale,
        up: (0.5 * square(mean * k_tau) + absorbed * sinh_term) * scale,
        down: (sinh_term + 0.5 * absorbed * square(mean) - exp_tau) * scale,
    }
}

/// A layer whose Planck flux goes linearly with optical depth from `top` to `base`.
#[inline(always)]
pub fn thermal(optics: OpticalDepths, top: Real, base: Real) -> LayerResponse {
    let layer =
        diffuse(DIFFUSIVITY * optics.absorption, 0.5 * DIFFUSIVITY * (optics.scattering - optics.scattering_asymmetry));
    let change = layer.down * (base - top);
    LayerResponse { up: layer.up * top + change, down: layer.up * base - change, ..layer }
}

/// [`thermal`] for a layer that does not scatter.
#[inline(always)]
pub fn thermal_clear(absorption: Real, top: Real, base: Real) -> LayerResponse {
    let depth = DIFFUSIVITY * absorption;
    let (exp_tau, mean) = decay(depth);
    let (emissivity, change) = (mean * depth, (mean - exp_tau) * (base - top));
    LayerResponse {
        reflectance: 0.0,
        transmittance: exp_tau,
        up: emissivity * top + change,
        down: emissivity * base - change,
    }
}

/// The response to a direct beam of unit flux with the relative `airmass`, and the beam's transmittance.
///
/// The coefficients are those of the practical improved flux method (Zdunkowski, Welch and Korb 1980).
#[inline(always)]
pub fn solar(optics: OpticalDepths, airmass: Real) -> (LayerResponse, Real) {
    let (absorbed, backscattered) = (2.0 * optics.absorption, 0.75 * (optics.scattering - optics.scattering_asymmetry));
    let layer @ LayerResponse { reflectance, transmittance, .. } = diffuse(absorbed, backscattered);
    let (slant_depth, k_tau_squared) =
        ((optics.absorption + optics.scattering) * airmass + 1e-9, absorbed * (absorbed + 2.0 * backscattered));
    // The particular solution is singular where `k mu0 = 1`. A slightly longer path avoids that.
    let stretch = select((square(slant_depth) - k_tau_squared).abs() < 0.01 * square(slant_depth), 1.011, 1.0);
    let (slant_depth, scattered) = (stretch * slant_depth, stretch * optics.scattering * airmass);
    let upward = 0.5 * scattered - 0.75 * stretch * optics.scattering_asymmetry;
    let (downward, scale) = (scattered - upward, 1.0 / (square(slant_depth) - k_tau_squared));
    let particular_up = (upward * (slant_depth - absorbed - backscattered) - backscattered * downward) * scale;
    let particular_down = -(downward * (slant_depth + absorbed + backscattered) + backscattered * upward) * scale;
    let exp_tau = exp(-min(slant_depth, OPAQUE));
    let up = clamp(particular_up * (1.0 - transmittance * exp_tau) - reflectance * particular_down, 0.0, 1.0 - exp_tau);
    let down = clamp(
        particular_down * (exp_tau - transmittance) - reflectance * particular_up * exp_tau,
        0.0,
        1.0 - exp_tau - up,
    );
    (LayerResponse { up, down, ..layer }, exp_tau)
}
