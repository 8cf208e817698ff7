//! The implicit nudging update: from the weighted sums in a slab to the analysis increments of one time step; eqs. 3.10
//! and 3.125 to 3.132.
//!
//! `ψ_new - ψ = Δt G μ / (1 + Δt G μ) · Δψ`, with the net observation increment Δψ (eq. 3.11) and the net weight μ (eq.
//! 3.12).

use multiversion::multiversion;

use super::hydrostatic::HydrostaticSlab;
use super::weighted_sums::WeightedSums;
use crate::field::Real;
use crate::math::{clamp, max, select};
use crate::thermo::{
    RV_OVER_RD_MINUS_1, saturation_humidity, saturation_humidity_slope, saturation_pressure, specific_humidity,
    vapour_pressure,
};

/// The implicit update of eq. 3.10.
#[derive(Clone, Copy)]
pub struct NudgingUpdate {
    /// Δt G, with the greatest nudging coefficient G of the variable.
    pub dt_g: Real,
    /// c_w of eq. 3.12: 0 or 1.
    pub c_w: Real,
}

/// The update at one point.
pub struct PointUpdate {
    /// The analysis increment, for u and v. A scalar has only the first component.
    pub increment: [Real; 2],
    /// `1 / (1 + Δt G μ)`, the fraction of a departure that is left after the step.
    damping: Real,
}

impl NudgingUpdate {
    #[inline(always)]
    pub fn at(
        self,
        WeightedSums { weight, square_weight, increment: [x, y] }: WeightedSums,
        taper: Real,
    ) -> PointUpdate {
        let (factor, norm) = (self.dt_g * taper, max(weight + self.c_w, 1e-15));
        let inverse = 1.0 / (norm + factor * square_weight);
        PointUpdate { increment: [factor * x * inverse, factor * y * inverse], damping: norm * inverse }
    }
}

/// What the update of one slab needs.
#[derive(Clone, Copy)]
pub struct SlabUpdate<'a> {
    pub update: NudgingUpdate,
    pub sums: WeightedSums<&'a [Real]>,
    /// The factor on G in each column.
    pub taper: &'a [Real],
}

/// The model's state in one slab.
#[derive(Clone, Copy)]
pub struct StateSlab<'a> {
    /// The reference temperature (K) and pressure (Pa).
    pub t0: &'a [Real],
    pub p0: &'a [Real],
    /// The perturbations from them.
    pub t: &'a [Real],
    pub p: &'a [Real],
    /// The specific humidity (kg/kg).
    pub vapour: &'a [Real],
}

impl StateSlab<'_> {
    #[inline(always)]
    fn level(self, k: usize, ni: usize) -> Self {
        let [t0, p0, t, p, vapour] = layer([self.t0, self.p0, self.t, self.p, self.vapour], k, ni);
        Self { t0, p0, t, p, vapour }
    }
}

impl WeightedSums<&[Real]> {
    #[inline(always)]
    fn level(self, k: usize, ni: usize) -> Self {
        let [weight, square_weight, x, y] =
            layer([self.weight, self.square_weight, self.increment[0], self.increment[1]], k, ni);
        Self { weight, square_weight, increment: [x, y] }
    }

    #[inline(always)]
    fn at(&self, i: usize) -> WeightedSums {
        WeightedSums {
            weight: self.weight[i],
            square_weight: self.square_weight[i],
            increment: [self.increment[0][i], self.increment[1][i]],
        }
    }
}

/// Layer `k` of each of the `slabs`.
#[inline(always)]
fn layer<const N: usize>(mut slabs: [&[Real]; N], k: usize, ni: usize) -> [&[Real]; N] {
    for slab in &mut slabs {
        *slab = &slab[k * ni..][..ni];
    }
    slabs
}

/// Sets the pressure increments (Pa) on the lowest level.
pub fn pressure(p: &mut [Real], SlabUpdate { update, sums, taper }: SlabUpdate) {
    p.iter_mut().enumerate().for_each(|(i, p)| *p = update.at(sums.at(i), taper[i]).increment[0]);
}

/// Sets the temperature correction for the pressure increment `surface_dp` (Pa) on the lowest level, in
/// `increments = [ΔT, Δq_v, Δp]`. If the specific humidity `qv` is given, Δq_v preserves the relative humidity. Δp is
/// the pressure increment aloft that is due to the part `observed_dp` of the increment.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn temperature_correction(
    increments: [&mut [Real]; 3],
    hydrostatic: &HydrostaticSlab,
    surface_dp: &[Real],
    observed_dp: &[Real],
    qv: Option<&[Real]>,
) {
    let ([all_t, all_vapour, all_dp], ni, preserves_rh) = (increments, surface_dp.len(), Real::from(qv.is_some()));
    let slabs = [
        &hydrostatic.t[..],
        &hydrostatic.p,
        &hydrostatic.relative_dtv,
        &hydrostatic.dp,
        qv.unwrap_or(&hydrostatic.moisture),
    ];
    for k in 0..all_t.len() / ni {
        let ([t, p, relative_dtv, dp_per_pa, q], observed_dp) = (layer(slabs, k, ni), &observed_dp[..ni]);
        let (dt, vapour, dp) =
            (&mut all_t[k * ni..][..ni], &mut all_vapour[k * ni..][..ni], &mut all_dp[k * ni..][..ni]);
        for i in 0..ni {
            let slope = preserves_rh * dq_dt_at_constant_rh(t[i], p[i], q[i]);
            let warming = surface_dp[i] * relative_dtv[i] * t[i] / (1.0 + RV_OVER_RD_MINUS_1 * slope * t[i]);
            (dt[i], vapour[i], dp[i]) = (warming, slope * warming, observed_dp[i] * dp_per_pa[i]);
        }
    }
}

/// Updates `increments = [ΔT, Δq_v]` for temperature observations. The relative humidity is preserved where
/// `preserves_rh` is 1, and the specific humidity where it is 0; eq. 3.125.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn temperature(increments: [&mut [Real]; 2], slab: SlabUpdate, air: StateSlab, preserves_rh: &[Real]) {
    let ([all_t, all_vapour], SlabUpdate { update, sums, taper }, ni) = (increments, slab, slab.taper.len());
    for k in 0..all_t.len() / ni {
        let (sums, StateSlab { t0, p0, t, p, vapour: q }, preserves_rh) =
            (sums.level(k, ni), air.level(k, ni), &preserves_rh[..ni]);
        let (dt, vapour) = (&mut all_t[k * ni..][..ni], &mut all_vapour[k * ni..][..ni]);
        for i in 0..ni {
            let PointUpdate { increment: [warming, _], damping } = update.at(sums.at(i), taper[i]);
            let slope = preserves_rh[i] * dq_dt_at_constant_rh(t0[i] + t[i], p0[i] + p[i], q[i]);
            (dt[i], vapour[i]) = (warming + damping * dt[i], slope * warming + damping * vapour[i]);
        }
    }
}

/// Adds the increments of specific humidity that relax the relative humidity towards its observations; eq. 3.130. The
/// target is the vapour pressure `e + e_sat ΔRH`, at most saturation.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn humidity(increments: &mut [Real], slab: SlabUpdate, air: StateSlab) {
    let (SlabUpdate { update, sums, taper }, ni) = (slab, slab.taper.len());
    for (k, vapour) in increments.chunks_exact_mut(ni).enumerate() {
        let WeightedSums { weight: weights, square_weight: square_weights, increment: [x, _] } = sums.level(k, ni);
        let StateSlab { t0, p0, t, p, vapour: q } = air.level(k, ni);
        for i in 0..ni {
            let (p, e_sat) = (p0[i] + p[i], saturation_pressure(t0[i] + t[i]));
            let e = vapour_pressure(q[i], p);
            let target = clamp(e + e_sat * x[i] / max(square_weights[i], 1e-30), 0.0, max(e_sat, e));
            // The update for a net increment of 1 is the fraction of the way to the target.
            let of_unit_increment = WeightedSums {
                weight: weights[i],
                square_weight: square_weights[i],
                increment: [square_weights[i], 0.0],
            };
            let PointUpdate { increment: [fraction, _], .. } = update.at(of_unit_increment, taper[i]);
            vapour[i] += select(
                square_weights[i] > 0.0,
                fraction * (specific_humidity(target, p) - specific_humidity(e, p)),
                0.0,
            );
        }
    }
}

/// Updates `increments = [Δu, Δv]`, at the mass points, for wind observations; eqs. 3.131 and 3.132.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn wind(increments: [&mut [Real]; 2], slab: SlabUpdate) {
    let ([all_u, all_v], SlabUpdate { update, sums, taper }, ni) = (increments, slab, slab.taper.len());
    for k in 0..all_u.len() / ni {
        let (sums, u, v) = (sums.level(k, ni), &mut all_u[k * ni..][..ni], &mut all_v[k * ni..][..ni]);
        for i in 0..ni {
            let PointUpdate { increment, damping } = update.at(sums.at(i), taper[i]);
            (u[i], v[i]) = (increment[0] + damping * u[i], increment[1] + damping * v[i]);
        }
    }
}

/// `∂q_v/∂T` (kg/kg/K) at constant relative humidity.
#[inline(always)]
fn dq_dt_at_constant_rh(t: Real, p: Real, vapour: Real) -> Real {
    let saturated = saturation_humidity(t, p);
    vapour / saturated * saturation_humidity_slope(t, saturated)
}
