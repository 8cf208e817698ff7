//! The wind that balances a change of pressure, and the pressure that balances one of the wind; sections 3.8.2 and 3.8.3.

use multiversion::multiversion;
use ndarray::Array2;

use super::brush::{Brush, Tint};
use super::canvas::Canvas;
use super::hydrostatic::Fading;
use super::pull::Pull;
use super::rows_from_edge;
use super::strokes::Stroke;
use crate::assimilation::column::Column;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::{Elliptic, clamp, lerp, select};
use crate::parallel::for_each_slab;
use crate::state::State;
use crate::thermo::exact::{EARTH_RADIUS, R_DRY, STANDARD_LAPSE_RATE};
use crate::thermo::{self, GRAVITY};

/// The wind's correction starts from nothing at the ground, and is whole this far (Pa) above it.
const BOUNDARY_LAYER: Real = 5000.0;
/// The rows along the edge without any, and those over which it then grows.
const EDGE: [Real; 2] = [10.0, 4.0];
/// In m/s2.
const GREATEST_ACCELERATION: Real = 20.0 / 3600.0;
/// Of the nodes (m) on which the stream function is found.
const LATTICE: f64 = 25e3;

/// Sets the `wind` in the middles of the cells to the `shares`, at 1000 hPa and at the `top`, of that which balances `dp`.
pub fn balance_pressure(
    wind: [&mut Field; 2],
    dp: &Field,
    shares: [Real; 2],
    top: Real,
    dt: Real,
    grid: &Grid,
    state: &State,
) {
    for_each_slab(grid.part.y.widened(1), wind, |j, [u, v]| {
        let validity = |i: usize| {
            let (f, latitude) = (grid.coriolis[[j, 0, i]], grid.latitude[[j, 0, i]].abs().min(45.0));
            let inward = clamp((rows_from_edge(grid, j, i) as Real + 1.0 - EDGE[0]) / EDGE[1], 0.0, 1.0);
            if f == 0.0 { [0.0; 2] } else { [inward * (2.0 * latitude).to_radians().sin() as Real, 1.0 / f] }
        };
        let (validity, inverse_f): (Vec<_>, Vec<_>) = grid.part.x.widened(1).map(|i| validity(i).into()).unzip();
        let row = Row { j, validity: &validity, inverse_f: &inverse_f, shares, top, most: GREATEST_ACCELERATION * dt };
        balance_row(u, v, row, dp, grid, state);
    });
}

#[derive(Clone, Copy)]
struct Row<'a> {
    j: usize,
    /// For each column that gets a wind: how far geostrophy holds, and 1 / f.
    validity: &'a [Real],
    inverse_f: &'a [Real],
    shares: [Real; 2],
    top: Real,
    /// In m/s.
    most: Real,
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn balance_row(all_u: &mut [Real], all_v: &mut [Real], row: Row, dp: &Field, grid: &Grid, state: &State) {
    let (Row { j, validity, shares: [low, high], top, most, .. }, flow) = (row, &state.air.flow);
    let (first, len, metric, lowest) = (grid.part.x.widened(1).start, validity.len(), grid.rows[j], grid.nk - 1);
    let at = |field, [j, k, i]: [usize; 3]| &Field::<Real>::row(field, j, k)[i..][..len];
    let (base, base0, inverse_f) =
        (at(&flow.p, [j, lowest, first]), at(&grid.p0, [j, lowest, first]), &row.inverse_f[..len]);
    for k in (0..grid.nk).rev() {
        let [p0, t0, rest_p, rest_t, old_u, old_v] =
            [&grid.p0, &grid.t0, &flow.p, &flow.t, &flow.u, &flow.v].map(|field| &at(field, [j, k, first])[..len]);
        if p0.iter().zip(rest_p).all(|(p0, p)| p0 + p < top) {
            break;
        }
        let sides = [
            [[j, k, first + 1], [j, k, first - 1]],
            [[j + 1, k, first], [j - 1, k, first]],
            [[j, k.saturating_sub(1), first], [j, (k + 1).min(lowest), first]],
        ];
        let [x, y, z] = sides.map(|sides| {
            sides.map(|[j, k, i]| [at(dp, [j, k, i]), at(&grid.hhl, [j, k, i]), at(&grid.hhl, [j, k + 1, i])])
        });
        let (u, v) = (&mut all_u[k * grid.ni + first..][..len], &mut all_v[k * grid.ni + first..][..len]);
        for i in 0..len {
            let ([dp_x, dz_x], [dp_y, dz_y], [dp_z, dz]) = (rises(&x, i), rises(&y, i), rises(&z, i));
            let (p, upward) = (p0[i] + rest_p[i], dp_z / dz);
            let along = [0.5 * metric.rdx * (dp_x - upward * dz_x), 0.5 * metric.rdy * (dp_y - upward * dz_y)];
            let height = clamp((base0[i] + base[i] - p) * (1.0 / BOUNDARY_LAYER), 0.0, 1.0);
            let share = lerp(low, high, clamp((1e5 - p) * (1.0 / (1e5 - top)), 0.0, 1.0));
            let share = select(p < top, 0.0, validity[i] * height * share * thermo::R_DRY * (t0[i] + rest_t[i]) / p);
            // The first terms are for the change of density, -upward / g; eq. 3.95.
            u[i] = clamp(share * (old_u[i] * upward * (1.0 / GRAVITY) - along[1] * inverse_f[i]), -most, most);
            v[i] = clamp(share * (old_v[i] * upward * (1.0 / GRAVITY) + along[0] * inverse_f[i]), -most, most);
        }
    }
}

/// Of a value and of the height, from behind a cell to ahead of it. Each side has the value, its top and its bottom.
#[inline(always)]
fn rises([ahead, behind]: &[[&[Real]; 3]; 2], i: usize) -> [Real; 2] {
    [ahead[0][i] - behind[0][i], 0.5 * ((ahead[1][i] - behind[1][i]) + (ahead[2][i] - behind[2][i]))]
}

/// The stream function of the increments of the wind at 10 m. Each rank finds it for the total domain.
pub struct Stream {
    canvas: Canvas,
}

impl Stream {
    pub fn new(grid: &Grid) -> Self {
        let stride = (LATTICE / grid.spacing[1]).max(1.0) as usize;
        Self { canvas: Canvas::new(&grid.spec, stride, [0..grid.spec.ni, 0..grid.spec.nj]) }
    }

    /// In m2/s at the nodes `[j, i]`, and zero around them; eqs. 3.102 and 3.112 to 3.115.
    pub fn solve(&mut self, strokes: &[&Stroke], pull: Pull, grid: &Grid) -> Array2<f64> {
        self.canvas.paint(strokes, Brush { is_wind: true, bias: pull.bias, tint: Tint::Nothing }, |_, _, _| {});
        let (canvas, spec) = (&self.canvas, &grid.spec);
        let ([ni, nj], stride) = (canvas.nodes.clone().map(|nodes| nodes.len()), canvas.stride as f64);
        let [dx, dy] = [spec.dlon, spec.dlat].map(|step| EARTH_RADIUS * stride * step.to_radians());
        let cosine = |j: f64| spec.lat(stride * j).to_radians().cos();
        let wind = Array2::from_shape_fn((nj, ni), |(j, i)| pull.of(canvas.sums([i, j], 0), 1.0).increment.map(wide));
        let mut stream = Array2::zeros((nj, ni));
        // A domain that is narrower than the lattice has no inner node.
        if ni.min(nj) < 3 {
            return stream;
        }
        let mut equation = Elliptic::zeros((nj - 2, ni - 2));
        for (j, i) in ndarray::indices((nj - 2, ni - 2)) {
            let ([row, column], middle) = ([j + 1, i + 1], (j + 1) as f64);
            let [sideways, south, north] =
                [dy / (dx * cosine(middle)), dx * cosine(middle - 0.5) / dy, dx * cosine(middle + 0.5) / dy];
            let outer = [(i == 0, sideways), (i + 3 == ni, sideways), (j == 0, south), (j + 3 == nj, north)];
            equation.own[[j, i]] = outer.iter().filter(|side| side.0).map(|side| side.1).sum();
            (equation.links[0][[j, i]], equation.links[1][[j, i]]) = (sideways, north);
            let circulation = dy * (wind[[row, column + 1]][1] - wind[[row, i]][1])
                - dx * (cosine(middle + 1.0) * wind[[row + 1, column]][0]
                    - cosine(middle - 1.0) * wind[[j, column]][0]);
            equation.source[[j, i]] = -0.5 * circulation;
        }
        stream.slice_mut(ndarray::s![1..nj - 1, 1..ni - 1]).assign(&equation.solve());
        stream
    }

    /// The pressure (Pa) on a column's lowest layer that balances a `stream` function at sea level.
    pub fn pressure(&self, stream: &Array2<f64>, column: Column, fading: Fading) -> Real {
        let (Column { grid, j, i, .. }, k, stride) = (column, column.lowest(), self.canvas.stride);
        let [(row, y), (west, x)] =
            [grid.part.y.offset + j, grid.part.x.offset + i].map(|n| (n / stride, (n % stride) as f64 / stride as f64));
        let [south, north] = [row, row + 1].map(|row| (1.0 - x) * stream[[row, west]] + x * stream[[row, west + 1]]);
        let (at_sea, t) = (column.air_at(0.0)[0], column.t(k) + 0.5 * STANDARD_LAPSE_RATE * column.z(k));
        let rise = at_sea / (R_DRY * t) * wide(grid.coriolis[[j, 0, i]]) * ((1.0 - y) * south + y * north);
        rise as Real * fading.carried(at_sea as Real, column.p(k) as Real)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{even_levels, periodic_grid};

    #[test]
    fn a_domain_narrower_than_the_lattice_has_no_stream_function() {
        let grid = periodic_grid([10, 60], 1000.0, &even_levels(3, 1000.0), |_, _| 0.0);
        let stream = Stream::new(&grid).solve(&[], Pull { strength: 0.1, bias: 0.0 }, &grid);
        assert!(stream.ncols() == 2 && stream.iter().all(|&value| value == 0.0));
    }
}
