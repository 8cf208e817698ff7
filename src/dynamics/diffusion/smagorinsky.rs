//! Horizontal Smagorinsky diffusion of the wind, against shear instabilities; Baldauf and Zaengl (2012).

use multiversion::multiversion;

use crate::field::{Field, Real, Stencil};
use crate::grid::{Grid, RowMetric};
use crate::math::{clamp, square};
use crate::parallel::Axis;
use crate::state::Flow;

/// The squared mixing length, in units of 1 / (1/dx^2 + 1/dy^2).
const SMAGORINSKY_CONSTANT: Real = 0.03;
/// The limit of stability of the dimensionless coefficient.
const LARGEST_COEFFICIENT: Real = 0.5;

/// Adds one step's diffusion to the `change` of the wind along `axis`. It acts only where it exceeds half of
/// `background`, the coefficient of the fourth-order diffusion, which is there anyway.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn add_change(change: &mut [Real], grid: &Grid, flow: &Flow, background: &Field, axis: Axis, dt: Real, j: usize) {
    let metric @ RowMetric { rdx, rdy, .. } = grid.rows[j];
    let (x_share, background) = (square(rdx) / (square(rdx) + square(rdy)), grid.level(0).slice(background.slab(j)));
    let (wind, [di, dj]) = if axis == Axis::X { (&flow.u, [1, 0]) } else { (&flow.v, [0, 1]) };
    for k in 0..grid.nk {
        let span = grid.level(k);
        let (u, v, wind, change) =
            (span.read(&flow.u, j), span.read(&flow.v, j), span.read(wind, j), span.write(change));
        let (u_next, v_next) = (u.shifted(di, dj, 0), v.shifted(di, dj, 0));
        let (u_side, v_side) = (u.shifted(-dj, -di, 0), v.shifted(-dj, -di, 0));
        for n in span.points() {
            let tensions = square(tension(u, v, metric, n)) + square(tension(u_next, v_next, metric, n));
            let shears = square(shear(u, v, metric, n)) + square(shear(u_side, v_side, metric, n));
            let coefficient = SMAGORINSKY_CONSTANT * dt * (0.5 * (tensions + shears)).sqrt() - 0.5 * background[n];
            let along_x = wind.x(n, -1) + wind.x(n, 1) - 2.0 * wind.at(n);
            let along_y = wind.y(n, -1) + wind.y(n, 1) - 2.0 * wind.at(n);
            change[n] += clamp(coefficient, 0.0, LARGEST_COEFFICIENT) * (x_share * along_x + (1.0 - x_share) * along_y);
        }
    }
}

/// du/dx - dv/dy at a cell's centre.
#[inline(always)]
fn tension(u: Stencil, v: Stencil, metric: RowMetric, n: usize) -> Real {
    metric.rdx * (u.at(n) - u.x(n, -1)) - metric.rdy * (v.at(n) - v.y(n, -1))
}

/// du/dy + dv/dx at a cell's north-east corner.
#[inline(always)]
fn shear(u: Stencil, v: Stencil, metric: RowMetric, n: usize) -> Real {
    metric.rdy * (u.y(n, 1) - u.at(n)) + metric.rdx * (v.x(n, 1) - v.at(n))
}
