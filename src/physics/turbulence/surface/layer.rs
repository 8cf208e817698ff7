//! The TKE-based surface transfer scheme, after Raschendorfer (2001), as in `turbtran` of ICON 2024.10.
//!
//! A flux passes three resistances in series: the laminar sublayer on the roughness elements, the roughness sublayer
//! between them, and the Prandtl (constant-flux) layer above. Turbulence at the top of the roughness sublayer is in
//! equilibrium, with the mixing length `kappa z0`. Resistances are in units of `1 / (kappa q S)` at that height, so
//! that of a neutral Prandtl layer is `ln(1 + z / z0)`. They depend on the turbulence, so each time step is one
//! iteration.

use multiversion::multiversion;

use super::{LowestLayer, SurfaceLayer, SurfaceRow, TransferRow, VISCOSITY, columns};
use crate::field::Real;
use crate::math::{clamp, exp, ln, max, pow, select, square};
use crate::physics::turbulence::mellor_yamada::{StabilityFunctions, TkeForcing};
use crate::physics::turbulence::profiles::mixing_length;
use crate::physics::turbulence::scheme::TurbulenceRow;
use crate::physics::turbulence::{KARMAN, MIN_VELOCITY};
use crate::state::LAND_THRESHOLD;
use crate::thermo::{DRY_LAPSE_RATE, GRAVITY, RV_OVER_RD_MINUS_1};

/// Thermal diffusivity of air (m2/s); `con_h` in ICON 2024.10.
const THERMAL_DIFFUSIVITY: Real = 2.2e-5;
/// The most by which `q S` may grow or shrink across the lowest layer; `prfsecu` in ICON 2024.10.
const STEEPEST_PROFILE: Real = 2.0;

/// The resistance of the Prandtl layer from the top of the roughness sublayer to `height` above it: the integral of
/// `dz / ((z + z0) (1 + profile_slope z))`.
#[inline(always)]
pub fn prandtl_resistance(height: Real, z0: Real, profile_slope: Real) -> Real {
    // The closed form is 0 / 0 where the two factors are proportional.
    let gamma = select((profile_slope * z0 - 1.0).abs() < 0.01, 0.99, profile_slope * z0);
    ln((z0 + height) / (z0 + gamma * height)) / (1.0 - gamma)
}

/// Finds the resistances from the turbulence of the last step.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn find_resistances(air: &mut LowestLayer, layer: SurfaceLayer, ground: &SurfaceRow, turb: &TurbulenceRow) {
    let (ni, settings) = (air.t.len(), layer.settings);
    let (span, bottom) = (columns(ni), turb.q.len() - ni);
    let [q, s_momentum, s_heat] = [&*turb.q, turb.s_momentum, turb.s_heat].map(|slab| span.slice(&slab[bottom..]));
    let [land, cover, leaves, z0, height, depth] =
        [ground.land_fraction, ground.plant_cover, ground.leaf_area, ground.roughness, &air.height, &air.depth]
            .map(|row| span.slice(row));
    for (stability, diffusivity, molecular, profile_slope, resistance) in [
        (s_momentum, &*turb.k_momentum, VISCOSITY, &mut air.profile_slope.momentum, &mut air.resistance.momentum),
        (s_heat, turb.k_heat, THERMAL_DIFFUSIVITY, &mut air.profile_slope.heat, &mut air.resistance.heat),
    ] {
        let above = span.slice(&diffusivity[bottom - ni..]);
        let (profile_slope, resistance) = (span.write(profile_slope), span.write(resistance));
        for n in span.points() {
            let at_surface = max(q[n] * stability[n], molecular / (KARMAN * z0[n]));
            let ratio = above[n] / (mixing_length(depth[n] + z0[n], layer.asymptote) * at_surface);
            let value = (clamp(ratio, 1.0 / STEEPEST_PROFILE, STEEPEST_PROFILE) - 1.0) / depth[n];
            (profile_slope[n], resistance[n]) = (value, prandtl_resistance(height[n], z0[n], value));
        }
    }
    let area = span.write(&mut air.area);
    for n in span.points() {
        let index = select(land[n] < LAND_THRESHOLD, settings.sea_area, settings.land_area + cover[n] * leaves[n]);
        area[n] = pow(index, settings.area_exponent);
    }
    let (laminar, turbulent) = (span.write(&mut air.laminar_resistance), span.write(&mut air.roughness_resistance));
    for n in span.points() {
        let reynolds = max(KARMAN / VISCOSITY * z0[n] * q[n] * s_momentum[n], 1.0);
        let peclet = max(KARMAN / THERMAL_DIFFUSIVITY * z0[n] * q[n] * s_heat[n], 1.0);
        let factor = settings.laminar_heat * select(land[n] < LAND_THRESHOLD, settings.sea_ratio, 1.0);
        (laminar[n], turbulent[n]) = (factor * peclet / (reynolds * area[n]), ln(reynolds) / area[n]);
    }
    let [momentum, heat, vapour] = air.resistance.rows_mut().map(|row| span.write(row));
    for n in span.points() {
        let above_laminar = heat[n] + turbulent[n];
        (heat[n], vapour[n]) = (above_laminar + laminar[n], above_laminar + settings.vapour_ratio * laminar[n]);
    }
    if settings.laminar_momentum > 0.0 {
        for n in span.points() {
            let canopy = settings.canopy_ratio * canopy_height(laminar[n], turbulent[n], area[n]);
            let half = 0.5 * settings.laminar_momentum / area[n];
            momentum[n] += half + (half * (half + 2.0 * canopy)).sqrt();
        }
    }
}

/// The height of the roughness elements in roughness lengths, from the resistances to heat of the `laminar` and the
/// `turbulent` part of the sublayer.
#[inline(always)]
fn canopy_height(laminar: Real, turbulent: Real, area: Real) -> Real {
    select(laminar > 0.0, (laminar + turbulent) * ln(1.0 + turbulent / max(laminar, Real::EPSILON)), area)
}

/// Sets the surface level of `turb`, and the transfer coefficients.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn find_transfer(
    transfer: &mut TransferRow,
    turb: &mut TurbulenceRow,
    ground: &SurfaceRow,
    layer: SurfaceLayer,
    air: &LowestLayer,
) {
    let (span, bottom) = (columns(air.t.len()), turb.q.len() - air.t.len());
    let TurbulenceRow { q, s_momentum, s_heat, k_momentum, k_heat } = turb;
    let [q, s_momentum, s_heat, k_momentum, k_heat] =
        [q, s_momentum, s_heat, k_momentum, k_heat].map(|slab| span.write(&mut slab[bottom..]));
    let [c_momentum, c_heat, c_vapour] = transfer.rows_mut().map(|row| span.write(row));
    let [r_momentum, r_heat, r_vapour] = air.resistance.rows().map(|row| span.slice(row));
    let [speed, t, vapour, height] = [&air.speed, &air.t, &air.vapour, &air.height].map(|row| span.slice(row));
    let [z0, t_ground, humidity] = [ground.roughness, ground.t, ground.humidity].map(|row| span.slice(row));
    let [has_surface_drag, has_heat_flux] = [layer.enabled_fluxes.momentum, layer.enabled_fluxes.heat]
        .map(|enabled_fluxes| select(enabled_fluxes, 1.0, 0.0));
    for n in span.points() {
        let virtual_excess = (t_ground[n] - t[n] - DRY_LAPSE_RATE * height[n]) / (t[n] * r_heat[n])
            + RV_OVER_RD_MINUS_1 * (humidity[n] - vapour[n]) / r_vapour[n];
        let forcing = TkeForcing {
            shear: square(KARMAN * speed[n] / r_momentum[n]),
            buoyancy: has_heat_flux * KARMAN * KARMAN * GRAVITY * z0[n] * virtual_excess,
        };
        let velocity = max(layer.closure.equilibrium(forcing), MIN_VELOCITY * MIN_VELOCITY).sqrt();
        let StabilityFunctions { momentum, heat } = layer.closure.stability(velocity, forcing);
        // Over a smooth surface K_M falls below the viscosity, which then produces the TKE: q^3 = B1 l viscosity S^2.
        let viscous = pow(layer.closure.b1 * VISCOSITY / KARMAN * forcing.shear / z0[n], 1.0 / 3.0);
        (q[n], s_momentum[n], s_heat[n]) = (max(velocity, viscous), momentum, heat);
    }
    for n in span.points() {
        (k_momentum[n], k_heat[n]) = (KARMAN * z0[n] * q[n] * s_momentum[n], KARMAN * z0[n] * q[n] * s_heat[n]);
    }
    for (coefficient, stability, resistance, enabled_fluxes) in [
        (c_momentum, &*s_momentum, r_momentum, has_surface_drag),
        (c_heat, s_heat, r_heat, has_heat_flux),
        (c_vapour, s_heat, r_vapour, has_heat_flux),
    ] {
        let (coefficient, stability, resistance) =
            (span.write(coefficient), span.slice(stability), span.slice(resistance));
        for n in span.points() {
            coefficient[n] = enabled_fluxes * KARMAN * q[n] * stability[n] / (resistance[n] * speed[n]);
        }
    }
}

/// Sets the resistances that a neutral Prandtl layer would give.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn find_neutral_resistances(air: &mut LowestLayer, ground: &SurfaceRow) {
    let span = columns(air.t.len());
    let (height, z0) = (span.slice(&air.height), span.slice(ground.roughness));
    let slopes = [&air.profile_slope.momentum, &air.profile_slope.heat, &air.profile_slope.heat];
    for ((neutral, actual), profile_slope) in
        air.neutral_resistance.rows_mut().into_iter().zip(air.resistance.rows()).zip(slopes)
    {
        let (neutral, actual, profile_slope) = (span.write(neutral), span.slice(actual), span.slice(profile_slope));
        for n in span.points() {
            neutral[n] =
                actual[n] - prandtl_resistance(height[n], z0[n], profile_slope[n]) + ln(1.0 + height[n] / z0[n]);
        }
    }
}

/// The roughness length for heat (m) that is equivalent to the laminar and roughness sublayers in neutral air, for land
/// with the surface area index `area` and the default constants.
pub fn neutral_scalar_roughness(z0: Real, friction_velocity: Real, area: Real) -> Real {
    const PRANDTL_NUMBER: Real = 0.8;
    let roughness_sublayer = ln(max(KARMAN * z0 * friction_velocity / VISCOSITY, 1.0));
    z0 * exp(-(VISCOSITY / THERMAL_DIFFUSIVITY / PRANDTL_NUMBER + roughness_sublayer) / area)
}
