//! The divergence in strong conservation form, and the coefficient of the divergence damping; Baldauf (2013).

use multiversion::multiversion;

use super::acoustic::GAMMA;
use crate::config::dynamics::{FastWaveSettings, FastWaveSolver};
use crate::dynamics::metric_terms::{MetricTerms, RowWind};
use crate::field::{Field, Real, Stencil};
use crate::grid::Grid;
use crate::math::square;
use crate::thermo::R_DRY;

/// Sets `divergence` (1/s) to the horizontal and metric terms, that is all but dw/dz. Also sets `w` at the surface.
/// `metric_w` is scratch.
pub fn of_horizontal_wind(
    divergence: &mut [Real],
    w: &mut [Real],
    metric_w: &mut [Real],
    grid: &Grid,
    metrics: &MetricTerms,
    wind: RowWind,
    j: usize,
) {
    let flat_layers = grid.flat_half_levels - 1;
    in_flat_layers(divergence, grid, wind, j);
    if flat_layers < grid.nk {
        grid.level(flat_layers).write(metric_w).fill(0.0);
        metrics.terrain_following_w(metric_w, grid, wind, j, grid.levels(flat_layers + 1..grid.nk));
        metrics.set_surface_w(w, grid, wind, j);
        grid.level(grid.nk).write(metric_w).copy_from_slice(grid.level(grid.nk).slice(w));
        in_sloping_layers(divergence, metric_w, grid, wind, j);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn in_flat_layers(divergence: &mut [Real], grid: &Grid, wind: RowWind, j: usize) {
    let (span, metric) = (grid.levels(0..grid.flat_half_levels - 1), grid.rows[j]);
    let (divergence, [west, east, south, north]) = (span.write(divergence), wind.faces(span));
    for n in span.points() {
        divergence[n] =
            metric.rdx * (east.at(n) - west.at(n)) + (metric.north * north.at(n) - metric.south * south.at(n));
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn in_sloping_layers(divergence: &mut [Real], metric_w: &[Real], grid: &Grid, wind: RowWind, j: usize) {
    let (span, metric) = (grid.levels(grid.flat_half_levels - 1..grid.nk), grid.rows[j]);
    let (divergence, [west, east, south, north]) = (span.write(divergence), wind.faces(span));
    let (z, rdz, metric_w) = (span.read(&grid.hhl, j), span.read(&grid.rdz, j), span.read_slab(metric_w));
    for n in span.points() {
        let along_x =
            metric.rdx * (face_thickness(z, [1, 0], n) * east.at(n) - face_thickness(z, [-1, 0], n) * west.at(n));
        let along_y = metric.north * face_thickness(z, [0, 1], n) * north.at(n)
            - metric.south * face_thickness(z, [0, -1], n) * south.at(n);
        divergence[n] = rdz.at(n) * (along_x + along_y - (metric_w.at(n) - metric_w.z(n, 1)));
    }
}

/// The vertical extent (m) of the face between cell `n` and its neighbour `di` to the east and `dj` to the north.
#[inline(always)]
fn face_thickness(z: Stencil, [di, dj]: [isize; 2], n: usize) -> Real {
    let other = z.shifted(di, dj, 0);
    0.5 * ((z.at(n) - z.z(n, 1)) + (other.at(n) - other.z(n, 1)))
}

/// The coefficient of the divergence damping in each cell, in units of c^2 times the small step.
///
/// Over a slope, damping of the horizontal wind acts partly across the thin layers, which sets a stability limit for an
/// explicit scheme. The conservative solver caps the coefficient at `slope_damping_factor` times that limit. Isotropic
/// damping is implicit in the vertical, and needs no cap.
pub fn damping_coefficient(grid: &Grid, settings: &FastWaveSettings, small_step: Real) -> Field {
    let mut damping = Field::filled(grid.part.shape(grid.nk), settings.divergence_damping);
    let (FastWaveSolver::Conservative { slope_damping_factor }, false) =
        (settings.solver, settings.is_damping_isotropic)
    else {
        return damping;
    };
    for j in grid.part.y.interior() {
        for (k, i) in (0..grid.nk).flat_map(|k| grid.part.x.interior().map(move |i| (k, i))) {
            let steps = |neighbours: [[usize; 3]; 2]| {
                let step = |other| (grid.layer_height(other) - grid.layer_height([j, k, i])).abs() as Real;
                2.0 + step(neighbours[0]).max(step(neighbours[1])) * grid.rdz[[j, k, i]]
            };
            let x = square(grid.rows[j].rdx * steps([[j, k, i - 1], [j, k, i + 1]]));
            let y = square(grid.rows[j].rdy * steps([[j - 1, k, i], [j + 1, k, i]]));
            let sound_distance_squared = GAMMA * R_DRY * grid.t0[[j, k, i]] * square(small_step);
            damping[[j, k, i]] =
                settings.divergence_damping.min(2.0 * slope_damping_factor / ((x + y) * sound_distance_squared));
        }
    }
    damping
}
