//! Balancing of the interpolated atmosphere, so that a forecast starts without noise: a filter of the pressure, the
//! hydrostatic adjustment of the pressure perturbation, the removal of the vertically integrated mass divergence, and
//! the terrain-following vertical velocity.

use ndarray::Array2;

use super::interpolation::Interpolated;
use super::source::air::{index_of, value_at};
use crate::config::prep::{AirSettings, RaymondFilter};
use crate::dynamics::make_hydrostatic;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::{Elliptic, raymond_filter};
use crate::state::{Atmosphere, Flow};
use crate::thermo::exact::{GRAVITY, R_DRY};

/// The wavelength, in grid points, whose amplitude the pressure filter halves.
const FILTER_CUT_OFF_WAVELENGTH: f64 = 4.0;

/// A nested run keeps the pressure and the wind of its driving run, unless it is asked to be balanced.
pub fn balance(interpolated: Interpolated, grid: &Grid, settings: &AirSettings, is_nest: bool) -> Atmosphere {
    let Interpolated { mut air, warming, sloping_heights, w } = interpolated;
    if settings.filters_pressure {
        filter_pressure(grid, &mut air.flow.p);
    }
    if is_nest && !settings.balances_cosmo_input {
        adjust_pressure_to_warming(grid, &warming, &mut air.flow);
    } else {
        let source = air.flow.p.clone();
        make_hydrostatic(grid, &mut air);
        scale_to_driving_pressure(grid, &source, settings.control_pressure, &mut air.flow.p);
        if settings.corrects_wind {
            remove_divergence(grid, &mut air.flow);
        }
    }
    air.flow.w = terrain_following_w(grid, &air.flow, &sloping_heights, w);
    air
}

/// Low-pass filters the deviation of the pressure from its mean at the same height, which depends little on the
/// orography.
fn filter_pressure(grid: &Grid, p: &mut Field) {
    let (shape, RaymondFilter { epsilon, order, .. }) =
        ((grid.spec.nj, grid.ni), RaymondFilter::halving(FILTER_CUT_OFF_WAVELENGTH, 1, None));
    let level = |k: usize, value: &dyn Fn([usize; 3]) -> f64| Array2::from_shape_fn(shape, |(j, i)| value([j, k, i]));
    let means = |value: &dyn Fn([usize; 3]) -> f64| -> Vec<f32> {
        (0..grid.nk).map(|k| level(k, value).mean().expect("there are points") as f32).collect()
    };
    let (heights, pressures) = (means(&|point| grid.layer_height(point)), means(&|point| wide(p[point])));
    for k in 0..grid.nk {
        let mean_at_height =
            level(k, &|point| value_at(&pressures, index_of(&heights, grid.layer_height(point) as f32)).into());
        let filtered =
            raymond_filter(&(level(k, &|point| wide(p[point])) - &mean_at_height), epsilon, order) + mean_at_height;
        filtered.indexed_iter().for_each(|((j, i), &value)| p[[j, k, i]] = value as Real);
    }
}

/// The hydrostatic change of pressure that the `warming` causes below it: `Δp / p = -(g / R_d) ∫ ΔT / T² dz`, from the
/// top down.
fn adjust_pressure_to_warming(grid: &Grid, warming: &Field, flow: &mut Flow) {
    for (j, i) in ndarray::indices((grid.spec.nj, grid.ni)) {
        let mut above = 0.0;
        for at in (0..grid.nk).map(|k| [j, k, i]) {
            let t = wide(grid.t0[at] + flow.t[at]);
            let own = -GRAVITY / R_DRY * wide(warming[at] / grid.rdz[at]) / (t * t);
            flow.p[at] += ((above + 0.5 * own) * wide(grid.p0[at] + flow.p[at])) as Real;
            above += own;
        }
    }
}

/// Scales each hydrostatic column to the `source`'s pressure: at the `control` pressure level, or else in the mean over
/// height, which leaves no imbalance for the external (Lamb) wave.
fn scale_to_driving_pressure(grid: &Grid, source: &Field, control: Option<f64>, p: &mut Field) {
    for (j, i) in ndarray::indices((grid.spec.nj, grid.ni)) {
        let (points, full) = ((0..grid.nk).map(|k| [j, k, i]), |p: &Field, at| wide(grid.p0[at]) + wide(p[at]));
        let excess = match control {
            Some(control) => {
                let pressures: Vec<_> = points.clone().map(|at| full(source, at) as f32).collect();
                let excesses: Vec<_> = points.clone().map(|at| (full(source, at) / full(p, at) - 1.0) as f32).collect();
                value_at(&excesses, index_of(&pressures, control as f32)).into()
            }
            None => {
                let integral = |p: &Field| points.clone().map(|at| full(p, at) / wide(grid.rdz[at])).sum::<f64>();
                integral(source) / integral(p) - 1.0
            }
        };
        points.for_each(|at| p[at] += (excess * full(p, at)) as Real);
    }
}

/// Removes the vertically integrated mass divergence by adding a potential flow that is the same on all levels. Real
/// weather changes a column's mass far more slowly than the wind over a different orography would.
fn remove_divergence(grid: &Grid, flow: &mut Flow) {
    let (nj, ni) = (grid.spec.nj, grid.ni);
    let mass = |at: [usize; 3]| wide((grid.p0[at] + flow.p[at]) / ((grid.t0[at] + flow.t[at]) * grid.rdz[at])) / R_DRY;
    let (mut problem, faces) = (Elliptic::zeros((nj, ni)), || ndarray::indices((2, nj - 1, ni - 1)).into_iter());
    // A face's length, and 1 over the distance across it.
    let metric = |axis: usize, j: usize| {
        let row = &grid.rows[j];
        [[1.0 / row.rdy, row.rdx], [1.0 / row.rdx_v, row.rdy]][axis].map(wide)
    };
    for (axis, j, i) in faces() {
        let (next, [length, per_distance]) = ([j + axis, i + 1 - axis], metric(axis, j));
        for k in 0..grid.nk {
            let mass_per_distance = 0.5 * (mass([j, k, i]) + mass([next[0], k, next[1]])) * length;
            let flux = mass_per_distance * wide([&flow.u, &flow.v][axis][[j, k, i]]);
            problem.couplings[axis][[j, i]] += mass_per_distance * per_distance;
            problem.source[[j, i]] += flux;
            problem.source[next] -= flux;
        }
    }
    // The velocity potential is held at zero on the outermost points, so air may cross the boundary.
    let boundary_weight = 1e6 * problem.couplings[0][[0, 0]];
    for (j, i) in ndarray::indices((nj, ni)).into_iter().filter(|&(j, i)| j % (nj - 1) == 0 || i % (ni - 1) == 0) {
        (problem.helmholtz[[j, i]], problem.source[[j, i]]) = (boundary_weight, 0.0);
    }
    let potential = problem.solve();
    for (axis, j, i) in faces() {
        let [_, per_distance] = metric(axis, j);
        let change = (potential[[j + axis, i + 1 - axis]] - potential[[j, i]]) * per_distance;
        let wind = if axis == 0 { &mut flow.u } else { &mut flow.v };
        (0..grid.nk).for_each(|k| wind[[j, k, i]] += change as Real);
    }
}

/// Adds `u ∂z/∂x + v ∂z/∂y` to `w`, for the surfaces of the heights z = `sloping_heights`.
fn terrain_following_w(grid: &Grid, flow: &Flow, sloping_heights: &Field, mut w: Field) -> Field {
    let (nj, ni, nk) = (grid.spec.nj, grid.ni, grid.nk);
    for (j, k, i) in ndarray::indices((nj, nk + 1, ni)) {
        let (layers, row) = ([k.max(1) - 1, k.min(nk - 1)], &grid.rows[j]);
        let across = |wind: &Field, [j, i]: [usize; 2], [next_j, next_i]: [usize; 2]| {
            0.5 * (wind[[j, layers[0], i]] + wind[[j, layers[1], i]])
                * (sloping_heights[[next_j, k, next_i]] - sloping_heights[[j, k, i]])
        };
        let along_x: Real = [i.max(1) - 1, i.min(ni - 2)].iter().map(|&i| across(&flow.u, [j, i], [j, i + 1])).sum();
        let along_y: Real = [j.max(1) - 1, j.min(nj - 2)].iter().map(|&j| across(&flow.v, [j, i], [j + 1, i])).sum();
        w[[j, k, i]] += 0.5 * (along_x * row.rdx + along_y * row.rdy);
    }
    w
}
