//! Advection of `q = sqrt(2 TKE)`: van Leer's monotonic second-order upwind scheme, split by direction.

use multiversion::multiversion;

use crate::field::{Field, Real, Span, Stencil};
use crate::grid::Grid;
use crate::math::{clamp, max, min, select};
use crate::parallel::{PerThread, for_each_slab_with};
use crate::state::Flow;

/// Moves the interior of `q`, whose halo must be valid. All else that is mutable is scratch memory.
pub fn advect(
    q: &mut Field,
    grid: &Grid,
    flow: &Flow,
    dt: Real,
    [after_x, after_y]: &mut [Field; 2],
    scratch: &mut PerThread<[Vec<Real>; 2]>,
) {
    let (rows, nk, span) = (grid.part.y.interior(), grid.nk, grid.levels(0..grid.nk + 1));
    for_each_slab_with(grid.part.y.widened(2), &mut *after_x, scratch, |j, new, [courant, _]| {
        horizontal_courant(courant, grid, &flow.u, [1, 0], dt * grid.rows[j].rdx, j);
        sweep(new, span, [-2, -1, 0, 1, 2].map(|di| span.read(q, j).shifted(di, 0, 0)), courant);
    });
    for_each_slab_with(rows.clone(), &mut *after_y, scratch, |j, new, [courant, _]| {
        horizontal_courant(courant, grid, &flow.v, [0, 1], dt * grid.rows[j].rdy, j);
        sweep(new, span, [-2, -1, 0, 1, 2].map(|dj| span.read(after_x, j).shifted(0, dj, 0)), courant);
    });
    for_each_slab_with(rows, q, scratch, |j, new, [courant, _]| {
        downward_courant(courant, grid, flow, dt, j);
        for k in 1..nk {
            let (span, reach) = (grid.level(k), [1 - k as isize, (nk - 1 - k) as isize]);
            let line =
                [-2, -1, 0, 1, 2].map(|dk: isize| span.read(after_y, j).shifted(0, 0, dk.clamp(reach[0], reach[1])));
            sweep(new, span, line, courant);
        }
    });
}

/// On the half levels, from the `wind` on the faces towards the neighbour `[di, dj]`; zero at the lid and the ground.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn horizontal_courant(courant: &mut [Real], grid: &Grid, wind: &Field, [di, dj]: [isize; 2], factor: Real, j: usize) {
    courant.fill(0.0);
    let span = grid.levels(1..grid.nk);
    let (courant, ahead) = (span.write(courant), span.read(wind, j));
    let behind = ahead.shifted(-di, -dj, 0);
    for n in span.points() {
        courant[n] = 0.25 * factor * ((ahead.z(n, -1) + ahead.at(n)) + (behind.z(n, -1) + behind.at(n)));
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn downward_courant(courant: &mut [Real], grid: &Grid, flow: &Flow, dt: Real, j: usize) {
    let (span, metric) = (grid.levels(1..grid.nk), grid.rows[j]);
    let (courant, [u, v, w, z]) =
        (span.write(courant), [&flow.u, &flow.v, &flow.w, &grid.hhl].map(|x| span.read(x, j)));
    courant.fill(0.0);
    for (wind, di, dj, inverse) in [(u, 1, 0, metric.rdx), (v, 0, 1, metric.rdy)] {
        for side in [0, -1] {
            let (wind, z) = (wind.shifted(side * di, side * dj, 0), z.shifted(side * di, side * dj, 0));
            for n in span.points() {
                courant[n] += 0.25 * inverse * (wind.z(n, -1) + wind.at(n)) * (z.shifted(di, dj, 0).at(n) - z.at(n));
            }
        }
    }
    for n in span.points() {
        courant[n] = 2.0 * dt * (courant[n] - w.at(n)) / (z.z(n, -1) - z.z(n, 1));
    }
}

/// The centred slope between the differences `a` and `b`, limited so that it makes no new extreme; van Leer (1977).
#[inline(always)]
fn limited_slope(a: Real, b: Real) -> Real {
    clamp(0.5 * (a + b), 2.0 * min(max(a, b), 0.0), 2.0 * max(min(a, b), 0.0))
}

/// `line` holds the values from two points behind to two ahead. Nothing moves by more than one point in a step.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn sweep(new: &mut [Real], span: Span, line: [Stencil; 5], courant: &[Real]) {
    let (new, courant, [a, b, here, d, e]) = (span.write(new), span.slice(courant), line.map(|x| span.slice_of(x)));
    for n in span.points() {
        let (forward, distance) = (courant[n] > 0.0, min(courant[n].abs(), 1.0));
        let (far, near, next) = (select(forward, a[n], e[n]), select(forward, b[n], d[n]), select(forward, d[n], b[n]));
        let step = here[n] - near;
        let bend = limited_slope(step, next - here[n]) - limited_slope(near - far, step);
        new[n] = here[n] - distance * (step + 0.5 * (1.0 - distance) * bend);
    }
}
