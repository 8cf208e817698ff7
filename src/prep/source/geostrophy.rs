//! The orography of a driving model that gives neither orography nor geopotential, recovered from the balance of its
//! wind.
//!
//! A first guess from our own maps is off by tens of metres in mountains, and every pressure surface would be off by as
//! much. But the wind gives the slope of those surfaces. The correction is the weighted least-squares fit to that slope
//! and to the first guess, which is certain only at sea.

use ndarray::Array2;

use super::air::{SourceAir, column, index_of, log_of, value_at};
use super::window::SourceWindow;
use crate::grid::wrap_longitude;
use crate::math::Elliptic;
use crate::prep::hypsometry::Sounding;
use crate::thermo::exact::{EARTH_RADIUS, EARTH_ROTATION, GRAVITY};

/// The balance is averaged over these pressure levels (Pa), where friction is negligible.
const PRESSURES: [f64; 5] = [60_000.0, 50_000.0, 40_000.0, 30_000.0, 20_000.0];
/// The typical acceleration (m/s²) that the balance neglects, which gives its error.
const IMBALANCE: f64 = 2e-4;
/// The least distance (m) that is assumed between points, which converge near a pole.
const MIN_DISTANCE: f64 = 1000.0;

/// The height (m) and the wind (m/s) of a pressure surface at one point.
#[derive(Clone, Copy)]
struct OnPressureSurface {
    z: f64,
    u: f64,
    v: f64,
}

/// The correction (m) to the heights of `air`. `height_error` is the standard error (m) of its orography.
pub fn correction(air: &SourceAir, window: &SourceWindow, height_error: &Array2<f64>) -> Array2<f64> {
    let (nj, ni) = window.shape();
    let places = Array2::from_shape_fn((nj, ni), |point| window.rotated(point.into()));
    let displacement = |from: [usize; 2], to: [usize; 2]| {
        let ([lon, lat], [next_lon, next_lat]) = (places[from], places[to]);
        let east = wrap_longitude(next_lon - lon) * (0.5 * (lat + next_lat)).to_radians().cos();
        [east, next_lat - lat].map(|degrees| EARTH_RADIUS * degrees.to_radians())
    };
    // For each pair of neighbours: the rise (m) of the balanced surfaces between them, less that of the first guess.
    let mut excess = [Array2::zeros((nj, ni)), Array2::zeros((nj, ni))];
    let links = || {
        let points = ndarray::indices((nj, ni)).into_iter();
        points
            .flat_map(|(j, i)| [(0, [j, i], [j, i + 1]), (1, [j, i], [j + 1, i])])
            .filter(|&(_, _, [j, i])| j < nj && i < ni)
    };
    for log_p in PRESSURES.map(log_of) {
        let level = Array2::from_shape_fn((nj, ni), |point| {
            let [z, logs, t, u, v] = [&air.z, &air.log_p, &air.t, &air.wind[0].profiles, &air.wind[1].profiles]
                .map(|x| column(x, point.into()));
            let index = index_of(logs, log_p);
            OnPressureSurface {
                z: Sounding { z, log_p: logs, t }.height_at(log_p).into(),
                u: value_at(u, index).into(),
                v: value_at(v, index).into(),
            }
        });
        let vorticity = Array2::from_shape_fn((nj, ni), |(j, i)| {
            let across = [([j, i.max(1) - 1], [j, (i + 1).min(ni - 1)]), ([j.max(1) - 1, i], [(j + 1).min(nj - 1), i])];
            let [[x_a, y_a], [x_b, y_b]] = across.map(|(from, to)| displacement(from, to));
            let [[du_a, dv_a], [du_b, dv_b]] =
                across.map(|(from, to)| [level[to].u - level[from].u, level[to].v - level[from].v]);
            let area = x_a * y_b - y_a * x_b;
            let relative = (dv_a * y_b - dv_b * y_a - du_b * x_a + du_a * x_b) / area;
            let lat = window.sites[[j, i]].lat;
            let planetary = 2.0 * EARTH_ROTATION * lat.to_radians().sin();
            planetary + if relative.is_finite() && area.abs() > MIN_DISTANCE * MIN_DISTANCE { relative } else { 0.0 }
        });
        // The steady equation of motion: ∇(g z + |V|²/2) = -(f + ζ) k × V.
        for (axis, from, to) in links() {
            let [x, y] = displacement(from, to);
            let bernoulli_height =
                |at: [usize; 2]| level[at].z + 0.5 * (level[at].u.powi(2) + level[at].v.powi(2)) / GRAVITY;
            let balanced_rise = |at: [usize; 2]| vorticity[at] * (level[at].v * x - level[at].u * y) / GRAVITY;
            excess[axis][from] += (0.5 * (balanced_rise(from) + balanced_rise(to))
                - (bernoulli_height(to) - bernoulli_height(from)))
                / PRESSURES.len() as f64;
        }
    }
    let mut problem = Elliptic { helmholtz: height_error.mapv(|error| error.powi(-2)), ..Elliptic::zeros((nj, ni)) };
    for (axis, from, to) in links().filter(|&(axis, from, _)| f64::is_finite(excess[axis][from])) {
        let [x, y] = displacement(from, to);
        let weight = (IMBALANCE / GRAVITY * x.hypot(y).max(MIN_DISTANCE)).powi(-2);
        problem.couplings[axis][from] = weight;
        problem.source[from] -= weight * excess[axis][from];
        problem.source[to] += weight * excess[axis][from];
    }
    problem.solve()
}
