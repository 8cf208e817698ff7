//! Bulk transfer coefficients as functions of the Richardson number; Louis (1979), Louis et al. (1982).

use multiversion::multiversion;

use super::{GroundRow, Prandtl, SurfaceLayer, columns};
use crate::field::Real;
use crate::math::{exp, ln, max, min, select, square};
use crate::physics::turbulence::{CALM, KARMAN};
use crate::thermo::{DRY_LAPSE_RATE, GRAVITY, RV_OVER_RD_MINUS_1};

const B: Real = 5.0;
const C: Real = 5.0;
const D: Real = 5.0;
/// The roughness length of heat is that of momentum, up to this (m): large obstacles add form drag alone.
const LARGEST_HEAT_ROUGHNESS: Real = 0.1;

/// `[C_M, C_H]` for the bulk Richardson number and `ln(1 + height / roughness)` of `[momentum, heat]`.
#[inline(always)]
pub fn coefficients(richardson: Real, [momentum, heat]: [Real; 2]) -> [Real; 2] {
    let (drag, exchange) = (square(KARMAN / momentum), KARMAN * KARMAN / (momentum * heat));
    let (stable, unstable) = (max(richardson, 0.0), max(-richardson, 0.0));
    let root = (1.0 + D * stable).sqrt();
    [
        drag * (1.0 + 2.0 * B * convection(unstable, drag, momentum)) / (1.0 + 2.0 * B * stable / root),
        exchange * (1.0 + 3.0 * B * convection(unstable, exchange, heat)) / (1.0 + 3.0 * B * stable * root),
    ]
}

/// Grows as `-Ri` at first, and as its root in free convection, where the fluxes do not depend on the wind.
#[inline(always)]
fn convection(unstable: Real, neutral: Real, logarithm: Real) -> Real {
    let depth = exp(logarithm * (1.0 / 3.0)) - 1.0;
    unstable / (1.0 + 3.0 * B * C * neutral * depth * (depth * unstable).sqrt())
}

/// Sets the rows `[momentum, heat, vapour]` of the transfer coefficients, and the resistances that they amount to.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn find_transfer(
    transfer: &mut [&mut [Real]; 3],
    layer: SurfaceLayer,
    ground: &GroundRow,
    air: &mut Prandtl,
) {
    let span = columns(air.t.len());
    let [speed, t, vapour, height, z0, t_ground, humidity] =
        [&air.speed, &air.t, &air.vapour, &air.height, &*ground.roughness, ground.t, ground.humidity]
            .map(|row| span.slice(row));
    let [log_momentum, log_heat, log_vapour] = air.neutral_resistance.each_mut().map(|row| span.write(row));
    let [least, most] = layer.imposed.scalar_roughness.map_or([0.0, LARGEST_HEAT_ROUGHNESS], |given| [given; 2]);
    for n in span.points() {
        log_momentum[n] = ln(1.0 + height[n] / z0[n]);
        log_heat[n] = ln(1.0 + height[n] / min(max(z0[n], least), most));
    }
    let [drags, heats] = [layer.passes.momentum, layer.passes.heat].map(|passes| select(passes, 1.0, 0.0));
    let [c_momentum, c_heat, c_vapour] = transfer.each_mut().map(|row| span.write(row));
    for n in span.points() {
        let lightness = (t[n] + DRY_LAPSE_RATE * height[n] - t_ground[n]) / t_ground[n]
            + RV_OVER_RD_MINUS_1 * (vapour[n] - humidity[n]);
        let richardson = heats * GRAVITY * height[n] * lightness / square(speed[n]);
        [c_momentum[n], c_heat[n]] = coefficients(richardson, [log_momentum[n], log_heat[n]]);
    }
    let [r_momentum, r_heat, r_vapour] = air.resistance.each_mut().map(|row| span.write(row));
    for n in span.points() {
        (r_momentum[n], r_heat[n]) = (KARMAN / c_momentum[n].sqrt(), KARMAN * c_momentum[n].sqrt() / c_heat[n]);
        (c_momentum[n], c_heat[n]) = (drags * c_momentum[n], heats * c_heat[n]);
    }
    for (vapour, heat) in [(c_vapour, c_heat), (r_vapour, r_heat), (log_vapour, log_heat)] {
        vapour.copy_from_slice(heat);
    }
}

/// Sets the last level of `eddies`, the slabs `[q, S_M, S_H, K_M, K_H]`, to neutral eddies with the surface's stress.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn find_eddies(
    eddies: &mut [&mut [Real]; 5],
    layer: SurfaceLayer,
    drag: &[Real],
    z0: &[Real],
    air: &Prandtl,
) {
    let (span, bottom) = (columns(drag.len()), eddies[0].len() - drag.len());
    let [q, s_momentum, s_heat, k_momentum, k_heat] = eddies.each_mut().map(|slab| span.write(&mut slab[bottom..]));
    let ([drag, z0, speed], [momentum, heat]) =
        ([drag, z0, &air.speed].map(|x| span.slice(x)), layer.closure.neutral());
    for n in span.points() {
        q[n] = max(drag[n].sqrt() * speed[n] / momentum, CALM);
        (k_momentum[n], k_heat[n]) = (KARMAN * z0[n] * q[n] * momentum, KARMAN * z0[n] * q[n] * heat);
    }
    s_momentum.fill(momentum);
    s_heat.fill(heat);
}
