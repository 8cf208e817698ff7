//! The transfer between the surface and the lowest layer, after Raschendorfer (2001).
//!
//! A flux passes the laminar layer on the roughness elements, the roughness layer between them, and the Prandtl
//! layer above. Turbulence at the top of the roughness layer is in equilibrium, with the mixing length `kappa z0`.
//! Resistances are in units of `1 / (kappa q S)` there: that of a neutral Prandtl layer is `ln(1 + z / z0)`.
//! They depend on the turbulence, so each step is one round of an iteration.

use multiversion::multiversion;

use super::{GroundRow, Prandtl, SurfaceLayer, VISCOSITY, columns};
use crate::config::turbulence::TransferSettings;
use crate::field::Real;
use crate::math::{clamp, exp, lerp, ln, max, pow, select, square};
use crate::physics::turbulence::mellor_yamada::Forcing;
use crate::physics::turbulence::profiles::mixing_length;
use crate::physics::turbulence::{CALM, KARMAN};
use crate::state::LAND_THRESHOLD;
use crate::thermo::{DRY_LAPSE_RATE, GRAVITY, RV_OVER_RD_MINUS_1};

/// Thermal diffusivity of air (m2/s).
const CONDUCTIVITY: Real = 2.2e-5;
/// The most by which `q S` may grow or shrink across the lowest layer.
const STEEPEST_PROFILE: Real = 2.0;

/// The resistance from the top of the roughness layer to `height` above it: the integral of
/// `dz / ((z + z0) (1 + growth z))`.
#[inline(always)]
pub fn prandtl_resistance(height: Real, z0: Real, growth: Real) -> Real {
    // The closed form is 0 / 0 where the two factors are proportional.
    let gamma = select((growth * z0 - 1.0).abs() < 0.01, 0.99, growth * z0);
    ln((z0 + height) / (z0 + gamma * height)) / (1.0 - gamma)
}

impl SurfaceLayer {
    /// The resistances `[heat, vapour]` of the laminar and the roughness layer. Ice counts as `land`.
    #[inline(always)]
    pub fn scalar_resistance(&self, land: Real, area: Real, prandtl_number: Real, reynolds_number: Real) -> [Real; 2] {
        let TransferSettings { laminar_heat, sea_ratio, vapour_ratio, .. } = self.settings;
        let laminar = laminar_heat * lerp(sea_ratio, 1.0, land) * (VISCOSITY / CONDUCTIVITY) / prandtl_number;
        let (rough, per_area) = (ln(max(reynolds_number, 1.0)), 1.0 / area);
        [(laminar + rough) * per_area, (vapour_ratio * laminar + rough) * per_area]
    }
}

/// Finds the resistances from the last step's `eddies`, the slabs `[q, S_M, S_H, K_M, K_H]`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn find_resistances(air: &mut Prandtl, layer: SurfaceLayer, ground: &GroundRow, eddies: &[&mut [Real]; 5]) {
    let (ni, settings) = (air.t.len(), layer.settings);
    let (span, bottom) = (columns(ni), eddies[0].len() - ni);
    let [q, s_momentum, s_heat] = [0, 1, 2].map(|field| span.slice(&eddies[field][bottom..]));
    let [land, cover, leaves, z0, height, depth] =
        [ground.land_fraction, ground.plant_cover, ground.leaf_area, ground.roughness, &air.height, &air.depth]
            .map(|row| span.slice(row));
    for (kind, stability) in [s_momentum, s_heat].into_iter().enumerate() {
        let above = span.slice(&eddies[3 + kind][bottom - ni..]);
        let (growth, resistance) = (span.write(&mut air.growth[kind]), span.write(&mut air.resistance[kind]));
        for n in span.points() {
            let ratio = above[n] / (mixing_length(depth[n] + z0[n], layer.asymptote) * q[n] * stability[n]);
            let value = (clamp(ratio, 1.0 / STEEPEST_PROFILE, STEEPEST_PROFILE) - 1.0) / depth[n];
            (growth[n], resistance[n]) = (value, prandtl_resistance(height[n], z0[n], value));
        }
    }
    let area = span.write(&mut air.area);
    for n in span.points() {
        let index = select(land[n] < LAND_THRESHOLD, settings.sea_area, settings.land_area + cover[n] * leaves[n]);
        area[n] = pow(index, settings.area_exponent);
    }
    let (prandtl, reynolds) = (span.write(&mut air.prandtl_number), span.write(&mut air.reynolds_number));
    for n in span.points() {
        (prandtl[n], reynolds[n]) = (s_momentum[n] / s_heat[n], KARMAN / VISCOSITY * z0[n] * q[n] * s_momentum[n]);
    }
    let ice = span.slice(ground.ice_cover);
    let [momentum, heat, vapour] = air.resistance.each_mut().map(|row| span.write(row));
    for n in span.points() {
        let [to_heat, to_vapour] = layer.scalar_resistance(max(land[n], ice[n]), area[n], prandtl[n], reynolds[n]);
        (momentum[n], heat[n], vapour[n]) =
            (momentum[n] + settings.laminar_momentum / area[n], heat[n] + to_heat, heat[n] + to_vapour);
    }
}

/// Sets the last level of `eddies`, and the rows `[momentum, heat, vapour]` of the transfer coefficients.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn find_transfer(
    transfer: &mut [&mut [Real]; 3],
    eddies: &mut [&mut [Real]; 5],
    ground: &GroundRow,
    layer: SurfaceLayer,
    air: &Prandtl,
) {
    let (span, bottom) = (columns(air.t.len()), eddies[0].len() - air.t.len());
    let [q, s_momentum, s_heat, k_momentum, k_heat] = eddies.each_mut().map(|slab| span.write(&mut slab[bottom..]));
    let [c_momentum, c_heat, c_vapour] = transfer.each_mut().map(|row| span.write(row));
    let [r_momentum, r_heat, r_vapour] = air.resistance.each_ref().map(|row| span.slice(row));
    let [speed, t, vapour, height] = [&air.speed, &air.t, &air.vapour, &air.height].map(|row| span.slice(row));
    let [z0, t_ground, humidity] = [ground.roughness, ground.t, ground.humidity].map(|row| span.slice(row));
    let [drags, heats] = [layer.passes.momentum, layer.passes.heat].map(|passes| select(passes, 1.0, 0.0));
    for n in span.points() {
        let lightness = (t_ground[n] - t[n] - DRY_LAPSE_RATE * height[n]) / (t[n] * r_heat[n])
            + RV_OVER_RD_MINUS_1 * (humidity[n] - vapour[n]) / r_vapour[n];
        let forcing = Forcing {
            shear: square(KARMAN * speed[n] / r_momentum[n]),
            buoyancy: heats * KARMAN * KARMAN * GRAVITY * z0[n] * lightness,
        };
        let velocity = max(layer.closure.equilibrium(forcing), CALM * CALM).sqrt();
        (q[n], [s_momentum[n], s_heat[n]]) = (velocity, layer.closure.stability(velocity, forcing));
    }
    for n in span.points() {
        (k_momentum[n], k_heat[n]) = (KARMAN * z0[n] * q[n] * s_momentum[n], KARMAN * z0[n] * q[n] * s_heat[n]);
    }
    for (coefficient, stability, resistance, passes) in [
        (c_momentum, &*s_momentum, r_momentum, drags),
        (c_heat, s_heat, r_heat, heats),
        (c_vapour, s_heat, r_vapour, heats),
    ] {
        let (coefficient, stability, resistance) =
            (span.write(coefficient), span.slice(stability), span.slice(resistance));
        for n in span.points() {
            coefficient[n] = passes * KARMAN * q[n] * stability[n] / (resistance[n] * speed[n]);
        }
    }
}

/// Sets the resistances that a neutral Prandtl layer would give.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn find_neutral_resistances(air: &mut Prandtl, ground: &GroundRow) {
    let span = columns(air.t.len());
    let (height, z0) = (span.slice(&air.height), span.slice(ground.roughness));
    for (kind, (neutral, actual)) in air.neutral_resistance.iter_mut().zip(&air.resistance).enumerate() {
        let (neutral, actual, growth) = (span.write(neutral), span.slice(actual), span.slice(&air.growth[kind.min(1)]));
        for n in span.points() {
            neutral[n] = actual[n] - prandtl_resistance(height[n], z0[n], growth[n]) + ln(1.0 + height[n] / z0[n]);
        }
    }
}

/// The roughness length (m) of heat that the laminar and the roughness layer amount to in neutral air, for land of
/// this `area` index and the default constants.
pub fn neutral_scalar_roughness(z0: Real, friction_velocity: Real, area: Real) -> Real {
    const PRANDTL_NUMBER: Real = 0.8;
    let rough = ln(max(KARMAN * z0 * friction_velocity / VISCOSITY, 1.0));
    z0 * exp(-(VISCOSITY / CONDUCTIVITY / PRANDTL_NUMBER + rough) / area)
}
