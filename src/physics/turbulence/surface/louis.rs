//! Surface transfer coefficients as functions of the bulk Richardson number; Louis (1979), Louis et al. (1982).

use multiversion::multiversion;

use super::{LowestLayer, SurfaceLayer, SurfaceRow, TransferRow, columns};
use crate::field::Real;
use crate::math::{exp, ln, max, min, select, square};
use crate::physics::turbulence::mellor_yamada::StabilityFunctions;
use crate::physics::turbulence::scheme::TurbulenceRow;
use crate::physics::turbulence::{KARMAN, MIN_VELOCITY};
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
        drag * (1.0 + 2.0 * B * unstable_term(unstable, drag, momentum)) / (1.0 + 2.0 * B * stable / root),
        exchange * (1.0 + 3.0 * B * unstable_term(unstable, exchange, heat)) / (1.0 + 3.0 * B * stable * root),
    ]
}

/// The stability term for unstable air. It grows as `-Ri` near neutral, and as `sqrt(-Ri)` in free convection, where
/// the fluxes do not depend on the wind.
#[inline(always)]
fn unstable_term(unstable: Real, neutral: Real, logarithm: Real) -> Real {
    let depth = exp(logarithm * (1.0 / 3.0)) - 1.0;
    unstable / (1.0 + 3.0 * B * C * neutral * depth * (depth * unstable).sqrt())
}

/// Sets the transfer coefficients, and the equivalent resistances.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn find_transfer(
    transfer: &mut TransferRow,
    layer: SurfaceLayer,
    ground: &SurfaceRow,
    air: &mut LowestLayer,
) {
    let span = columns(air.t.len());
    let [speed, t, vapour, height, z0, t_ground, humidity] =
        [&air.speed, &air.t, &air.vapour, &air.height, &*ground.roughness, ground.t, ground.humidity]
            .map(|row| span.slice(row));
    let [log_momentum, log_heat, log_vapour] = air.neutral_resistance.rows_mut().map(|row| span.write(row));
    let [least, most] = layer.imposed.scalar_roughness.map_or([0.0, LARGEST_HEAT_ROUGHNESS], |given| [given; 2]);
    for n in span.points() {
        log_momentum[n] = ln(1.0 + height[n] / z0[n]);
        log_heat[n] = ln(1.0 + height[n] / min(max(z0[n], least), most));
    }
    let [has_surface_drag, has_heat_flux] = [layer.enabled_fluxes.momentum, layer.enabled_fluxes.heat]
        .map(|enabled_fluxes| select(enabled_fluxes, 1.0, 0.0));
    let [c_momentum, c_heat, c_vapour] = transfer.rows_mut().map(|row| span.write(row));
    for n in span.points() {
        let virtual_excess = (t[n] + DRY_LAPSE_RATE * height[n] - t_ground[n]) / t_ground[n]
            + RV_OVER_RD_MINUS_1 * (vapour[n] - humidity[n]);
        let richardson = has_heat_flux * GRAVITY * height[n] * virtual_excess / square(speed[n]);
        [c_momentum[n], c_heat[n]] = coefficients(richardson, [log_momentum[n], log_heat[n]]);
    }
    let [r_momentum, r_heat, r_vapour] = air.resistance.rows_mut().map(|row| span.write(row));
    for n in span.points() {
        (r_momentum[n], r_heat[n]) = (KARMAN / c_momentum[n].sqrt(), KARMAN * c_momentum[n].sqrt() / c_heat[n]);
        (c_momentum[n], c_heat[n]) = (has_surface_drag * c_momentum[n], has_heat_flux * c_heat[n]);
    }
    for (vapour, heat) in [(c_vapour, c_heat), (r_vapour, r_heat), (log_vapour, log_heat)] {
        vapour.copy_from_slice(heat);
    }
}

/// Sets the surface level of `turb` to neutral turbulence with the surface's friction velocity.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn set_surface_turbulence(
    turb: &mut TurbulenceRow,
    layer: SurfaceLayer,
    drag: &[Real],
    z0: &[Real],
    air: &LowestLayer,
) {
    let (span, bottom) = (columns(drag.len()), turb.q.len() - drag.len());
    let TurbulenceRow { q, s_momentum, s_heat, k_momentum, k_heat } = turb;
    let [q, s_momentum, s_heat, k_momentum, k_heat] =
        [q, s_momentum, s_heat, k_momentum, k_heat].map(|slab| span.write(&mut slab[bottom..]));
    let ([drag, z0, speed], StabilityFunctions { momentum, heat }) =
        ([drag, z0, &air.speed].map(|x| span.slice(x)), layer.closure.neutral());
    for n in span.points() {
        q[n] = max(drag[n].sqrt() * speed[n] / momentum, MIN_VELOCITY);
        (k_momentum[n], k_heat[n]) = (KARMAN * z0[n] * q[n] * momentum, KARMAN * z0[n] * q[n] * heat);
    }
    s_momentum.fill(momentum);
    s_heat.fill(heat);
}
