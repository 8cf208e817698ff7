//! From the sums of weights and increments in a row of cells to the changes of one step; eqs. 3.10 and 3.125 to 3.132.

use multiversion::multiversion;

use super::canvas::Sums;
use super::hydrostatic::Layers;
use crate::field::Real;
use crate::math::{clamp, max, select};
use crate::thermo::{
    VAPOUR_LIGHTNESS, saturation_humidity, saturation_humidity_slope, saturation_pressure, specific_humidity,
    vapour_pressure,
};

/// The implicit update of eq. 3.10.
#[derive(Clone, Copy)]
pub struct Pull {
    /// The greatest rate times the time step.
    pub strength: Real,
    pub bias: Real,
}

pub struct Pulled {
    pub increment: [Real; 2],
    /// The share of the misfit that is left.
    damping: Real,
}

impl Pull {
    #[inline(always)]
    pub fn of(self, [weights, shares, x, y]: Sums, taper: Real) -> Pulled {
        let (factor, norm) = (self.strength * taper, max(weights + self.bias, 1e-15));
        let inverse = 1.0 / (norm + factor * shares);
        Pulled { increment: [factor * x * inverse, factor * y * inverse], damping: norm * inverse }
    }
}

/// What pulls one slab: its four sums, and the taper of each column.
#[derive(Clone, Copy)]
pub struct Pulling<'a> {
    pub pull: Pull,
    pub sums: [&'a [Real]; 4],
    pub taper: &'a [Real],
}

/// The slabs of the reference temperature and pressure, of the departures from them, and of the vapour.
pub type Air<'a> = [&'a [Real]; 5];

/// Layer `k` of each of the `slabs`.
#[inline(always)]
fn layer<const N: usize>(mut slabs: [&[Real]; N], k: usize, ni: usize) -> [&[Real]; N] {
    for slab in &mut slabs {
        *slab = &slab[k * ni..][..ni];
    }
    slabs
}

pub fn pressure(p: &mut [Real], Pulling { pull, sums, taper }: Pulling) {
    p.iter_mut().enumerate().for_each(|(i, p)| *p = pull.of(sums.map(|sums| sums[i]), taper[i]).increment[0]);
}

/// The warming that goes with a `rise` of the lowest layer's pressure, and the vapour that keeps the humidity of air
/// that is `humid`. `dp` gets the change of pressure that the `observed` part of the rise makes.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn correction(changes: [&mut [Real]; 3], layers: &Layers, [rise, observed]: [&[Real]; 2], humid: Option<&[Real]>) {
    let ([all_t, all_vapour, all_dp], ni, keeps) = (changes, rise.len(), Real::from(humid.is_some()));
    let slabs = [&layers.t[..], &layers.p, &layers.swelling, &layers.dp, humid.unwrap_or(&layers.moisture)];
    for k in 0..all_t.len() / ni {
        let ([t, p, swelling, unit, q], observed) = (layer(slabs, k, ni), &observed[..ni]);
        let (dt, vapour, dp) =
            (&mut all_t[k * ni..][..ni], &mut all_vapour[k * ni..][..ni], &mut all_dp[k * ni..][..ni]);
        for i in 0..ni {
            let slope = keeps * moistening(t[i], p[i], q[i]);
            let warming = rise[i] * swelling[i] * t[i] / (1.0 + VAPOUR_LIGHTNESS * slope * t[i]);
            (dt[i], vapour[i], dp[i]) = (warming, slope * warming, observed[i] * unit[i]);
        }
    }
}

/// The relative humidity stays where `keeps` is 1, and the vapour where it is 0; eq. 3.125.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn temperature(changes: [&mut [Real]; 2], pulling: Pulling, air: Air, keeps: &[Real]) {
    let ([all_t, all_vapour], Pulling { pull, sums, taper }, ni) = (changes, pulling, pulling.taper.len());
    for k in 0..all_t.len() / ni {
        let ([weights, shares, x, _], [t0, p0, t, p, q], keeps) = (layer(sums, k, ni), layer(air, k, ni), &keeps[..ni]);
        let (dt, vapour) = (&mut all_t[k * ni..][..ni], &mut all_vapour[k * ni..][..ni]);
        for i in 0..ni {
            let Pulled { increment: [warming, _], damping } = pull.of([weights[i], shares[i], x[i], 0.0], taper[i]);
            let slope = keeps[i] * moistening(t0[i] + t[i], p0[i] + p[i], q[i]);
            (dt[i], vapour[i]) = (warming + damping * dt[i], slope * warming + damping * vapour[i]);
        }
    }
}

/// Eq. 3.130.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn humidity(changes: &mut [Real], pulling: Pulling, air: Air) {
    let (Pulling { pull, sums, taper }, ni) = (pulling, pulling.taper.len());
    for (k, vapour) in changes.chunks_exact_mut(ni).enumerate() {
        let ([weights, shares, x, _], [t0, p0, t, p, q]) = (layer(sums, k, ni), layer(air, k, ni));
        for i in 0..ni {
            let (p, saturated) = (p0[i] + p[i], saturation_pressure(t0[i] + t[i]));
            let own = vapour_pressure(q[i], p);
            let target = clamp(own + saturated * x[i] / max(shares[i], 1e-30), 0.0, max(saturated, own));
            let Pulled { increment: [share, _], .. } = pull.of([weights[i], shares[i], shares[i], 0.0], taper[i]);
            vapour[i] +=
                select(shares[i] > 0.0, share * (specific_humidity(target, p) - specific_humidity(own, p)), 0.0);
        }
    }
}

/// Eqs. 3.131 and 3.132, in the middles of the cells.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn wind(changes: [&mut [Real]; 2], pulling: Pulling) {
    let ([all_u, all_v], Pulling { pull, sums, taper }, ni) = (changes, pulling, pulling.taper.len());
    for k in 0..all_u.len() / ni {
        let ([weights, shares, x, y], u, v) =
            (layer(sums, k, ni), &mut all_u[k * ni..][..ni], &mut all_v[k * ni..][..ni]);
        for i in 0..ni {
            let Pulled { increment, damping } = pull.of([weights[i], shares[i], x[i], y[i]], taper[i]);
            (u[i], v[i]) = (increment[0] + damping * u[i], increment[1] + damping * v[i]);
        }
    }
}

/// The vapour (kg/kg) for each K of warming that keeps the relative humidity.
#[inline(always)]
fn moistening(t: Real, p: Real, vapour: Real) -> Real {
    let saturated = saturation_humidity(t, p);
    vapour / saturated * saturation_humidity_slope(t, saturated)
}
