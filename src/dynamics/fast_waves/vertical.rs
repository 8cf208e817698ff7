//! The backward half of a small step: w, p' and T' together, implicitly in each column.
//!
//! p' and T' are first advanced with all that is known. Their remaining dependence on the new w is then put into
//! the equation for w, which becomes tridiagonal.

use multiversion::multiversion;

use super::medium::{Layer, Medium};
use crate::config::dynamics::FastWaveSettings;
use crate::dynamics::slopes::Slopes;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{back_substitute, lerp, max};
use crate::state::Flow;

/// The weight of the new time level in each implicit term.
#[derive(Clone, Copy)]
pub struct Weights {
    pressure_force: Real,
    buoyancy: Real,
    expansion: Real,
    rise: Real,
    /// What the divergence damping adds to `pressure_force`, if it acts on w too.
    damping: Real,
}

impl Weights {
    pub fn new(settings: &FastWaveSettings) -> Self {
        let weight = |off_centring: Real| 0.5 * (1.0 + off_centring);
        Self {
            pressure_force: weight(settings.sound_off_centring),
            buoyancy: weight(settings.gravity_off_centring),
            expansion: weight(settings.divergence_off_centring),
            rise: weight(settings.lifting_off_centring),
            damping: if settings.is_damping_isotropic { settings.divergence_damping } else { 0.0 },
        }
    }

    /// Those of the pressure force and of the expansion.
    pub fn of_sound(self) -> [Real; 2] {
        [self.pressure_force, self.expansion]
    }

    #[inline(always)]
    fn at_least(self, least: Real) -> Self {
        Self {
            pressure_force: max(self.pressure_force, least) + self.damping,
            expansion: max(self.expansion, least),
            ..self
        }
    }

    /// The changes of p' and T' that are due to the new w at a layer's `top` and `bottom`.
    #[inline(always)]
    fn implicit_response(self, layer: Layer, dt: Real, top: Real, bottom: Real) -> (Real, Real) {
        layer.response(dt * self.expansion * (top - bottom) * layer.rdz, 0.5 * dt * self.rise * (top + bottom))
    }
}

/// In each cell, the least weight of the new time level in the terms of sound.
///
/// The horizontal wind pushes the thin layers up a slope, and feels the pressure that this takes only in the next
/// small step. That is stable if the off-centring exceeds the slope (Ikawa 1988), so it is raised over steep ground.
pub fn least_weights(grid: &Grid, given: Weights) -> Field {
    /// Room for the divergence damping, and for the extrapolation of the pressure gradient to the lowest layer.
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

/// The factors of the matrix for w: `w[k] = pivot right - lower w[k-1]` going down, `w[k] -= gain w[k+1]` going up.
pub struct Factors {
    pub pivot: Field,
    pub lower: Field,
    pub gain: Field,
}

/// The columns of row `j` in a small step of length `dt`.
#[derive(Clone, Copy)]
pub struct Columns<'a> {
    pub grid: &'a Grid,
    pub slopes: &'a Slopes,
    pub medium: &'a Medium,
    pub weights: Weights,
    /// A slab of [`least_weights`].
    pub least_weight: &'a [Real],
    pub dt: Real,
    pub j: usize,
}

/// Builds and factorises the matrix. `sponge` is the damping rate (1/s) of w on each half level.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn factorise(pivot: &mut [Real], lower: &mut [Real], gain: &mut [Real], columns: Columns, sponge: &[Real]) {
    let Columns { grid, slopes, medium, weights, least_weight, dt, j } = columns;
    let span = grid.levels(1..grid.nk);
    let least = span.read_slab(least_weight);
    let (layers, volume) = (medium.layers(grid, span, j), span.read(&medium.volume, j));
    let (weight, rdz) =
        (span.read(&slopes.lower_weight, grid.terrain_row(j)), span.read(&slopes.rdz_half, grid.terrain_row(j)));
    let (diagonal, above, below) = (span.write(pivot), span.write(lower), span.write(gain));
    for n in span.points() {
        let (layer_above, layer_below, weight) = (layers.at(n, -1), layers.at(n, 0), weight.at(n));
        let (upper, lower) = (weights.at_least(least.z(n, -1)), weights.at_least(least.at(n)));
        let stiffness = lerp(volume.z(n, -1), volume.at(n), weight) * rdz.at(n);
        let from_above = |(p, t)| {
            dt * (weights.buoyancy * (1.0 - weight) * layer_above.buoyancy(p, t) - upper.pressure_force * stiffness * p)
        };
        let from_below = |(p, t)| {
            dt * (weights.buoyancy * weight * layer_below.buoyancy(p, t) + lower.pressure_force * stiffness * p)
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

/// Advances `p` and `t` by all terms but those with the new w, and sets the `pressure` and `buoyancy` that w
/// would feel if that were all. `divergence` is replaced by the change of p'.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn advance_known_terms(
    p: &mut [Real],
    t: &mut [Real],
    pressure: &mut [Real],
    buoyancy: &mut [Real],
    divergence: &mut [Real],
    (w, slow): (&[Real], &Flow),
    columns: Columns,
) {
    let Columns { grid, medium, weights, least_weight, dt, j, .. } = columns;
    let span = grid.levels(0..grid.nk);
    let least = span.slice(least_weight);
    let (layers, w, divergence) = (medium.layers(grid, span, j), span.read_slab(w), span.write(divergence));
    let (slow_p, slow_t) = (span.read(&slow.p, j), span.read(&slow.t, j));
    let (p, t, pressure, buoyancy) = (span.write(p), span.write(t), span.write(pressure), span.write(buoyancy));
    for n in span.points() {
        let (layer, top, bottom) = (layers.at(n, 0), w.at(n), w.z(n, 1));
        let weights = weights.at_least(least[n]);
        let expansion = divergence[n] + (1.0 - weights.expansion) * (top - bottom) * layer.rdz;
        let (fast_p, fast_t) = layer.response(expansion, 0.5 * (1.0 - weights.rise) * (top + bottom));
        let (dp, d_t) = (dt * (slow_p.at(n) + fast_p), dt * (slow_t.at(n) + fast_t));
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
    factors: &Factors,
    columns: Columns,
) {
    let Columns { grid, slopes, medium, dt, j, .. } = columns;
    let span = grid.levels(1..grid.nk);
    let (pressure, buoyancy, volume) =
        (span.read_slab(pressure), span.read_slab(buoyancy), span.read(&medium.volume, j));
    let (weight, rdz) =
        (span.read(&slopes.lower_weight, grid.terrain_row(j)), span.read(&slopes.rdz_half, grid.terrain_row(j)));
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
pub fn respond_to_lid(w: &mut [Real], grid: &Grid, factors: &Factors, j: usize) {
    w.fill(0.0);
    w[..grid.ni].fill(1.0);
    substitute(w, grid, factors, 1, j);
}

/// Sets `change` to what the new `w` does to the pressure of the top layer.
pub fn top_pressure_change(change: &mut [Real], w: &[Real], columns: Columns) {
    let Columns { grid, medium, weights, least_weight, dt, j, .. } = columns;
    let span = grid.level(0);
    let (layers, w, least) = (medium.layers(grid, span, j), span.read_slab(w), span.slice(least_weight));
    for (n, change) in change[span.points()].iter_mut().enumerate() {
        *change = weights.at_least(least[n]).implicit_response(layers.at(n, 0), dt, w.at(n), w.z(n, 1)).0;
    }
}

/// The two sweeps of the solve, going down from the half level `first`.
#[inline(always)]
fn substitute(w: &mut [Real], grid: &Grid, factors: &Factors, first: usize, j: usize) {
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

/// Adds to `p` and `t` the terms with the new `w`, and sets `push` to `kept` times p' plus `damping` times the whole
/// change of p', of which the `known` part has been made.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn add_implicit_terms(
    p: &mut [Real],
    t: &mut [Real],
    push: &mut [Real],
    [w, known, damping]: [&[Real]; 3],
    kept: Real,
    columns: Columns,
) {
    let Columns { grid, medium, weights, least_weight, dt, j, .. } = columns;
    let span = grid.levels(0..grid.nk);
    let least = span.slice(least_weight);
    let (layers, w, known, damping) =
        (medium.layers(grid, span, j), span.read_slab(w), span.slice(known), span.slice(damping));
    let (p, t, push) = (span.write(p), span.write(t), span.write(push));
    for n in span.points() {
        let (dp, d_t) = weights.at_least(least[n]).implicit_response(layers.at(n, 0), dt, w.at(n), w.z(n, 1));
        p[n] += dp;
        t[n] += d_t;
        push[n] = kept * p[n] + damping[n] * (known[n] + dp);
    }
}
