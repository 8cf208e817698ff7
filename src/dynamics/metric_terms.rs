//! The metric terms of the terrain-following coordinate: the contravariant vertical velocity, the kinematic (free-slip)
//! lower boundary condition for w, and the vertical gradient in the horizontal pressure gradient.

use multiversion::multiversion;

use super::advection::AdvectionOperator;
use crate::config::dynamics::{FastWaveSettings, FastWaveSolver};
use crate::field::{Field, Real, Span, Stencil, wide};
use crate::grid::Grid;
use crate::math::{lerp, select};
use crate::parallel::{Wavefront, for_each_slab};
use crate::state::Flow;

/// The wind of one row: its own `u` and `v`, and the `v` of the row to the south.
#[derive(Clone, Copy)]
pub struct RowWind<'a> {
    pub u: &'a [Real],
    pub v: &'a [Real],
    pub v_south: &'a [Real],
}

impl<'a> RowWind<'a> {
    pub fn of(u: &'a Field, v: &'a Field, j: usize) -> Self {
        Self { u: u.slab(j), v: v.slab(j), v_south: v.slab(j - 1) }
    }

    /// The wind on the west, east, south and north faces of the cells of `span`.
    #[inline(always)]
    pub fn faces(self, span: Span) -> [Stencil<'a>; 4] {
        let u = span.read_slab(self.u);
        [u.shifted(-1, 0, 0), u, span.read_slab(self.v_south), span.read_slab(self.v)]
    }
}

pub struct MetricTerms {
    /// The height (m) of the centre of each layer.
    pub layer_height: Field,
    /// On the inner half levels: the weight of the layer below in a linear interpolation.
    pub lower_weight: Field,
    /// On the inner half levels: 1 / the distance between the centres of the two layers (1/m).
    pub rdz_half: Field,
    /// Weights of the lowest three layers, from the ground up, in the wind at the ground.
    extrapolation: Field,
    /// The advection operator's centred and dissipative parts for the orography: two levels for x, two for y.
    orography: Field,
    conservative: bool,
}

impl MetricTerms {
    pub fn new(grid: &Grid, settings: &FastWaveSettings) -> Self {
        let nk = grid.nk;
        let inner = |value: fn(Real, Real) -> Real| {
            Field::from_fn(grid.part.shape(nk + 1), |j, k, i| {
                value(1.0 / grid.rdz[[j, k.max(1) - 1, i]], 1.0 / grid.rdz[[j, k.min(nk - 1), i]])
            })
        };
        let degree = settings.ground.extrapolation;
        Self {
            layer_height: Field::from_fn(grid.part.shape(nk), |j, k, i| grid.layer_height([j, k, i]) as Real),
            lower_weight: inner(|above, below| above / (above + below)),
            rdz_half: inner(|above, below| 2.0 / (above + below)),
            extrapolation: Field::from_fn(grid.part.shape(3), |j, layer, i| {
                let height = |layer: usize| grid.layer_height([j, nk - 1 - layer, i]) - wide(grid.hhl[[j, nk, i]]);
                let lagrange = (0..=degree)
                    .filter(|&other| other != layer)
                    .map(|other| height(other) / (height(other) - height(layer)));
                if layer <= degree { lagrange.product::<f64>() as Real } else { 0.0 }
            }),
            orography: orography_differences(grid, AdvectionOperator::of_order(settings.ground.slope_order)),
            conservative: settings.solver != FastWaveSolver::Classic,
        }
    }

    /// Sets the contravariant vertical velocity `w - u dz/dx - v dz/dy` (m/s), the speed through the half levels, in
    /// the interior and one line beyond.
    pub fn contravariant_velocity(&self, grid: &Grid, flow: &Flow, w_contravariant: &mut Field, front: Wavefront) {
        let flat = grid.flat_half_levels.min(grid.nk);
        for_each_slab(front.of(grid.part.y.widened(1)), w_contravariant, |j, w_contravariant| {
            let (w, columns) = (flow.w.slab(j), grid.part.x.widened(1));
            w_contravariant[grid.ni..flat * grid.ni].copy_from_slice(&w[grid.ni..flat * grid.ni]);
            let span = Span::new(grid.ni, flat..grid.nk, columns);
            self.terrain_following_w(w_contravariant, grid, RowWind::of(&flow.u, &flow.v, j), j, span);
            span.write(w_contravariant)
                .iter_mut()
                .zip(span.slice(w))
                .for_each(|(metric_w, w)| *metric_w = w - *metric_w);
        });
    }

    /// Sets `metric_w = u dz/dx + v dz/dy` (m/s) on the inner half levels of `span`: the w of air that stays on its
    /// level.
    pub fn terrain_following_w(&self, metric_w: &mut [Real], grid: &Grid, wind: RowWind, j: usize, span: Span) {
        metric_w_on_half_levels(metric_w, self, grid, wind, j, span);
    }

    /// Applies the kinematic boundary condition `w = u dh/dx + v dh/dy` to the surface level of the slab `w`.
    pub fn set_surface_w(&self, w: &mut [Real], grid: &Grid, wind: RowWind, j: usize) {
        kinematic_surface_w(w, self, grid, wind, j);
    }

    /// Sets the slab `gradient` to the vertical gradient of the slab `value` in the sloping layers. It is linear in
    /// height between the half levels, as the hydrostatic balance has it, which keeps air at rest over a mountain.
    pub fn vertical_gradient(&self, gradient: &mut [Real], value: &[Real], grid: &Grid, j: usize) {
        layer_gradient(gradient, value, &self.rdz_half, grid, j);
    }
}

fn orography_differences(grid: &Grid, operator: AdvectionOperator) -> Field {
    let mut differences = Field::zeros(grid.part.shape(4));
    let span = grid.level(grid.nk);
    for j in grid.part.y.interior() {
        let ground = span.read(&grid.hhl, j);
        let lines = operator.lines(ground).into_iter().zip([grid.rows[j].rdx, grid.rows[j].rdy]);
        for (axis, (line, inverse_spacing)) in lines.enumerate() {
            for (n, i) in grid.part.x.interior().enumerate() {
                let (centred, dissipative) = operator.parts(&line, n);
                differences[[j, 2 * axis, i]] = centred * inverse_spacing;
                differences[[j, 2 * axis + 1, i]] = dissipative * inverse_spacing;
            }
        }
    }
    differences
}

/// Wind times slope, averaged from the four faces; `wind` is ordered west, east, south, north.
#[inline(always)]
fn wind_dot_slope(wind: [Real; 4], z: Stencil, metric: crate::grid::RowMetric, n: usize) -> Real {
    let (centre, [west, east, south, north]) = (z.at(n), wind);
    0.5 * (metric.rdx * (west * (centre - z.x(n, -1)) + east * (z.x(n, 1) - centre))
        + (metric.south * south * (centre - z.y(n, -1)) + metric.north * north * (z.y(n, 1) - centre)))
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn metric_w_on_half_levels(
    metric_w: &mut [Real],
    metrics: &MetricTerms,
    grid: &Grid,
    wind: RowWind,
    j: usize,
    span: Span,
) {
    if span.points().is_empty() {
        return;
    }
    let (metric_w, [west, east, south, north]) = (span.write(metric_w), wind.faces(span));
    let (z, lower_weight, metric) = (span.read(&grid.hhl, j), span.read(&metrics.lower_weight, j), grid.rows[j]);
    let weighted = metrics.conservative;
    for n in span.points() {
        // Weighting by thickness makes the divergence the adjoint of the pressure gradient.
        let weight = select(weighted, 1.0 - lower_weight.at(n), 0.5);
        let (west, east) = (on_half_level(west, weight, n), on_half_level(east, weight, n));
        let (south, north) = (on_half_level(south, weight, n), on_half_level(north, weight, n));
        metric_w[n] = wind_dot_slope([west, east, south, north], z, metric, n);
    }
}

/// `weight` is that of the layer below.
#[inline(always)]
fn on_half_level(wind: Stencil, weight: Real, n: usize) -> Real {
    lerp(wind.z(n, -1), wind.at(n), weight)
}

/// The weighted sum of the three layers above the ground level.
#[inline(always)]
fn extrapolate_to_surface(wind: Stencil, weights: [Real; 3], n: usize) -> Real {
    weights[0] * wind.z(n, -1) + weights[1] * wind.z(n, -2) + weights[2] * wind.z(n, -3)
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn kinematic_surface_w(w: &mut [Real], metrics: &MetricTerms, grid: &Grid, wind: RowWind, j: usize) {
    let (span, first) = (grid.level(grid.nk), grid.level(0));
    let (w, [west, east, south, north]) = (span.write(w), wind.faces(span));
    let (weight, slope) = (first.read(&metrics.extrapolation, j), first.read(&metrics.orography, j));

    for n in span.points() {
        let weights = [weight.at(n), weight.z(n, 1), weight.z(n, 2)];
        let u = 0.5 * (extrapolate_to_surface(west, weights, n) + extrapolate_to_surface(east, weights, n));
        let v = 0.5 * (extrapolate_to_surface(south, weights, n) + extrapolate_to_surface(north, weights, n));
        w[n] = (u * slope.at(n) + u.abs() * slope.z(n, 1)) + (v * slope.z(n, 2) + v.abs() * slope.z(n, 3));
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn layer_gradient(gradient: &mut [Real], value: &[Real], rdz_half: &Field, grid: &Grid, j: usize) {
    let (first, last) = (grid.flat_half_levels - 1, grid.nk - 1);
    // The top and the lowest layer extrapolate from the two half levels of the layer next to them.
    for (layers, inward) in [(first..1, 1), (first.max(1)..last, 0), (first.max(last)..last + 1, -1)] {
        if layers.is_empty() {
            continue;
        }
        let span = grid.levels(layers);
        let (value, between) =
            (span.read_slab(value).shifted(0, 0, inward), span.read(rdz_half, j).shifted(0, 0, inward));
        let (rdz, gradient) = (span.read(&grid.rdz, j), span.write(gradient));
        for n in span.points() {
            let upper = (value.z(n, -1) - value.at(n)) * between.at(n);
            let lower = (value.at(n) - value.z(n, 1)) * between.z(n, 1);
            gradient[n] = lerp(lower, upper, 0.5 * (1.0 + inward as Real * (1.0 + rdz.z(n, inward) / rdz.at(n))));
        }
    }
}
