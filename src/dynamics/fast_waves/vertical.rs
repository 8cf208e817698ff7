//! The vertically implicit solve for w, p' and T', the backward half of a small step: off-centred Crank-Nicolson.
//!
//! p' and T' are first advanced with the explicit terms. Their remaining dependence on the new w is substituted into
//! the equation for w, which becomes tridiagonal.

use multiversion::multiversion;

use super::acoustic::{AcousticCell, AcousticCoefficients, Increments};
use crate::config::dynamics::FastWaveSettings;
use crate::dynamics::metric_terms::MetricTerms;
use crate::field::{Field, Real, back_substitute};
use crate::grid::Grid;
use crate::math::{lerp, max};
use crate::state::Flow;

/// The weight `(1 + beta) / 2` of the new time level in each implicit term.
#[derive(Clone, Copy)]
pub struct OffCentring {
    /// The pressure gradient and the buoyancy in the equation for w.
    pub pressure_force: Real,
    buoyancy: Real,
    /// dw/dz, and the vertical advection of the reference state, in the equations for p' and T'.
    pub expansion: Real,
    reference_advection: Real,
    /// What the divergence damping adds to `pressure_force`, if it acts on w too.
    damping: Real,
}

impl OffCentring {
    pub fn new(settings: &FastWaveSettings) -> Self {
        let weight = |off_centring: Real| 0.5 * (1.0 + off_centring);
        Self {
            pressure_force: weight(settings.beta_sound_w),
            buoyancy: weight(settings.beta_gravity_w),
            expansion: weight(settings.beta_sound_p_t),
            reference_advection: weight(settings.beta_gravity_p_t),
            damping: if settings.is_damping_isotropic { settings.divergence_damping } else { 0.0 },
        }
    }

    /// Raises the acoustic weights to `minimum`, and adds the isotropic divergence damping.
    #[inline(always)]
    fn at_least(self, minimum: Real) -> Self {
        Self {
            pressure_force: max(self.pressure_force, minimum) + self.damping,
            expansion: max(self.expansion, minimum),
            ..self
        }
    }

    /// The changes of p' and T' that are due to the new w at a layer's `top` and `bottom`.
    #[inline(always)]
    fn implicit_response(self, layer: AcousticCell, dt: Real, top: Real, bottom: Real) -> Increments {
        layer.response(
            dt * self.expansion * (top - bottom) * layer.rdz,
            0.5 * dt * self.reference_advection * (top + bottom),
        )
    }
}

/// The minimum weight of the new time level in the acoustic terms, for each cell.
///
/// Over a slope the metric part of the divergence is explicit: the horizontal wind responds to the pressure that it
/// causes only in the next small step. That is stable if the off-centring exceeds the slope (Ikawa 1988), so the
/// off-centring is raised over steep terrain.
pub fn slope_weights(grid: &Grid, given: OffCentring) -> Field {
    /// A safety factor for the divergence damping, and for the extrapolation of the pressure gradient to the lowest
    /// layer.
    const MARGIN: Real = 1.5;
    let floor = given.pressure_force.min(given.expansion);
    let mut weights = Field::filled(grid.part.shape(grid.nk), floor);
    for j in grid.part.y.interior() {
        for (k, i) in (0..grid.nk).flat_map(|k| grid.part.x.interior().map(move |i| (k, i))) {
            let step =
                |j_other: usize, i_other: usize| (grid.hhl[[j_other, k + 1, i_other]] - grid.hhl[[j, k + 1, i]]).abs();
            let along_x = step(j, i - 1).max(step(j, i + 1)) * grid.rows[j].rdx;
            let along_y = step(j - 1, i).max(step(j + 1, i)) * grid.rows[j].rdy;
            weights[[j, k, i]] = floor.max(0.5 * (1.0 + (MARGIN * along_x.hypot(along_y)).min(1.0)));
        }
    }
    weights
}

/// The LU factors (Thomas algorithm) of the matrix for w: `w[k] = pivot right - lower w[k-1]` going down, and
/// `w[k] -= gain w[k+1]` going up.
pub struct LuFactors {
    pub pivot: Field,
    pub lower: Field,
    pub gain: Field,
}

/// The columns of row `j` in a small step of length `dt`.
#[derive(Clone, Copy)]
pub struct ImplicitColumns<'a> {
    pub grid: &'a Grid,
    pub metrics: &'a MetricTerms,
    pub acoustic: &'a AcousticCoefficients,
    pub weights: OffCentring,
    /// A slab of [`slope_weights`].
    pub slope_weight: &'a [Real],
    pub dt: Real,
    pub j: usize,
}

/// Builds and factorises the matrix. `sponge` is the damping rate (1/s) of w on each half level.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn factorise(pivot: &mut [Real], lower: &mut [Real], gain: &mut [Real], columns: ImplicitColumns, sponge: &[Real]) {
    let ImplicitColumns { grid, metrics, acoustic, weights, slope_weight, dt, j } = columns;
    let span = grid.levels(1..grid.nk);
    let minimum = span.read_slab(slope_weight);
    let (layers, volume) = (acoustic.layers(grid, span, j), span.read(&acoustic.volume, j));
    let (weight, rdz) =
        (span.read(&metrics.lower_weight, grid.terrain_row(j)), span.read(&metrics.rdz_half, grid.terrain_row(j)));
    let (diagonal, above, below) = (span.write(pivot), span.write(lower), span.write(gain));
    for n in span.points() {
        let (layer_above, layer_below, weight) = (layers.at(n, -1), layers.at(n, 0), weight.at(n));
        let (upper, lower) = (weights.at_least(minimum.z(n, -1)), weights.at_least(minimum.at(n)));
        let volume_over_dz = lerp(volume.z(n, -1), volume.at(n), weight) * rdz.at(n);
        let from_above = |Increments { p, t }| {
            dt * (weights.buoyancy * (1.0 - weight) * layer_above.buoyancy(p, t)
                - upper.pressure_force * volume_over_dz * p)
        };
        let from_below = |Increments { p, t }| {
            dt * (weights.buoyancy * weight * layer_below.buoyancy(p, t) + lower.pressure_force * volume_over_dz * p)
        };
        above[n] = -from_above(upper.implicit_response(layer_above, dt, 1.0, 0.0));
        below[n] = -from_below(lower.implicit_response(layer_below, dt, 0.0, 1.0));
        diagonal[n] = 1.0
            - from_above(upper.implicit_response(layer_above, dt, 0.0, 1.0))
            - from_below(lower.implicit_response(layer_below, dt, 1.0, 0.0));
    }
    for (k, rate) in sponge.iter().enumerate().take(grid.nk).skip(1) {
        let span = grid.level(k);
        let (pivot, lower, (gain_above, gain)) = (span.write(pivot), span.write(lower), span.write_from_above(gain));
        for n in span.points() {
            pivot[n] = 1.0 / (pivot[n] + dt * rate - lower[n] * gain_above[n]);
            lower[n] *= pivot[n];
            gain[n] *= pivot[n];
        }
    }
}

/// Advances `p` and `t` by the explicit terms, and sets the explicit parts of the `pressure` and `buoyancy` in the
/// equation for w. `divergence` is replaced by the change of p'.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn advance_explicit_terms(
    p: &mut [Real],
    t: &mut [Real],
    pressure: &mut [Real],
    buoyancy: &mut [Real],
    divergence: &mut [Real],
    (w, slow): (&[Real], &Flow),
    columns: ImplicitColumns,
) {
    let ImplicitColumns { grid, acoustic, weights, slope_weight, dt, j, .. } = columns;
    let span = grid.levels(0..grid.nk);
    let minimum = span.slice(slope_weight);
    let (layers, w, divergence) = (acoustic.layers(grid, span, j), span.read_slab(w), span.write(divergence));
    let (slow_p, slow_t) = (span.read(&slow.p, j), span.read(&slow.t, j));
    let (p, t, pressure, buoyancy) = (span.write(p), span.write(t), span.write(pressure), span.write(buoyancy));
    for n in span.points() {
        let (layer, top, bottom) = (layers.at(n, 0), w.at(n), w.z(n, 1));
        let weights = weights.at_least(minimum[n]);
        let expansion = divergence[n] + (1.0 - weights.expansion) * (top - bottom) * layer.rdz;
        let fast = layer.response(expansion, 0.5 * (1.0 - weights.reference_advection) * (top + bottom));
        let (dp, d_t) = (dt * (slow_p.at(n) + fast.p), dt * (slow_t.at(n) + fast.t));
        pressure[n] = p[n] + weights.pressure_force * dp;
        buoyancy[n] = layer.buoyancy(p[n] + weights.buoyancy * dp, t[n] + weights.buoyancy * d_t);
        p[n] += dp;
        t[n] += d_t;
        divergence[n] = dp;
    }
}

/// Solves for the new `w`, whose values at the lid and the ground are given.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn solve_for_w(
    w: &mut [Real],
    [pressure, buoyancy]: [&[Real]; 2],
    slow: &Field,
    factors: &LuFactors,
    columns: ImplicitColumns,
) {
    let ImplicitColumns { grid, metrics, acoustic, dt, j, .. } = columns;
    let span = grid.levels(1..grid.nk);
    let (pressure, buoyancy, volume) =
        (span.read_slab(pressure), span.read_slab(buoyancy), span.read(&acoustic.volume, j));
    let (weight, rdz) =
        (span.read(&metrics.lower_weight, grid.terrain_row(j)), span.read(&metrics.rdz_half, grid.terrain_row(j)));
    let (slow, pivot, right) = (span.read(slow, j), span.read(&factors.pivot, j), span.write(w));
    for n in span.points() {
        let gradient = (pressure.z(n, -1) - pressure.at(n)) * rdz.at(n);
        let force = lerp(buoyancy.z(n, -1), buoyancy.at(n), weight.at(n))
            - lerp(volume.z(n, -1), volume.at(n), weight.at(n)) * gradient;
        right[n] = pivot.at(n) * (right[n] + dt * (slow.at(n) + force));
    }
    substitute(w, grid, factors, 2, j);
}

/// Sets the slab `w` to the response of the columns to a unit w at the lid.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn respond_to_lid(w: &mut [Real], grid: &Grid, factors: &LuFactors, j: usize) {
    w.fill(0.0);
    w[..grid.ni].fill(1.0);
    substitute(w, grid, factors, 1, j);
}

/// Sets `change` to what the new `w` does to the pressure of the top layer.
pub fn top_pressure_change(change: &mut [Real], w: &[Real], columns: ImplicitColumns) {
    let ImplicitColumns { grid, acoustic, weights, slope_weight, dt, j, .. } = columns;
    let span = grid.level(0);
    let (layers, w, minimum) = (acoustic.layers(grid, span, j), span.read_slab(w), span.slice(slope_weight));
    for (n, change) in change[span.points()].iter_mut().enumerate() {
        *change = weights.at_least(minimum[n]).implicit_response(layers.at(n, 0), dt, w.at(n), w.z(n, 1)).p;
    }
}

/// Forward substitution from the half level `first`, and back substitution.
#[inline(always)]
fn substitute(w: &mut [Real], grid: &Grid, factors: &LuFactors, first: usize, j: usize) {
    let lower = factors.lower.slab(j);
    for k in first..grid.nk {
        let span = grid.level(k);
        let (lower, (above, w)) = (span.read_slab(lower), span.write_from_above(w));
        for n in span.points() {
            w[n] -= lower.at(n) * above[n];
        }
    }
    back_substitute(w, factors.gain.slab(j), grid.ni, 1..grid.nk + 1, grid.part.x.interior());
}

/// Adds the terms with the new `w` to `p` and `t`. Sets
/// `damped_pressure = pressure_weight p' + damping (explicit_dp + dp)`, where `dp` is the implicit change of p'.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn add_implicit_terms(
    p: &mut [Real],
    t: &mut [Real],
    damped_pressure: &mut [Real],
    [w, explicit_dp, damping]: [&[Real]; 3],
    pressure_weight: Real,
    columns: ImplicitColumns,
) {
    let ImplicitColumns { grid, acoustic, weights, slope_weight, dt, j, .. } = columns;
    let span = grid.levels(0..grid.nk);
    let minimum = span.slice(slope_weight);
    let (layers, w, explicit_dp, damping) =
        (acoustic.layers(grid, span, j), span.read_slab(w), span.slice(explicit_dp), span.slice(damping));
    let (p, t, damped_pressure) = (span.write(p), span.write(t), span.write(damped_pressure));
    for n in span.points() {
        let Increments { p: dp, t: d_t } =
            weights.at_least(minimum[n]).implicit_response(layers.at(n, 0), dt, w.at(n), w.z(n, 1));
        p[n] += dp;
        t[n] += d_t;
        damped_pressure[n] = pressure_weight * p[n] + damping[n] * (explicit_dp[n] + dp);
    }
}
