//! The deformation of the wind, `D_ij = du_i/dx_j + du_j/dx_i`, on the staggered grid.

use multiversion::multiversion;

use super::staggered::Gradients;
use crate::field::{Field, Real, Span, Stencil};
use crate::grid::Grid;
use crate::math::{add_scaled, max, square};
use crate::physics::turbulence::profiles::MIN_SHEAR_SQUARED;
use crate::state::Flow;

/// The horizontal gradients of the three components.
pub struct WindGradients {
    pub u: Gradients,
    pub v: Gradients,
    pub w: Gradients,
}

/// 1 / the distance between the layers around a half level, on the faces towards the neighbour `[di, dj]`.
#[inline(always)]
fn inverse_distance(hhl: Stencil, [di, dj]: [isize; 2], n: usize) -> Real {
    let other = hhl.shifted(di, dj, 0);
    4.0 / ((hhl.z(n, -1) - hhl.z(n, 1)) + (other.z(n, -1) - other.z(n, 1)))
}

/// Sets the slab `squared` to `(du/dx)^2 + (dv/dy)^2 + (du/dy + dv/dx)^2 / 2` in the layers.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn horizontal_deformation(squared: &mut [Real], grid: &Grid, gradients: &WindGradients, j: usize) {
    let (span, WindGradients { u, v, .. }) = (grid.levels(0..grid.nk), gradients);
    let (squared, [ux, uy, vx, vy]) = (span.write(squared), [&u[0], &u[1], &v[0], &v[1]].map(|x| span.read(x, j)));
    for n in span.points() {
        squared[n] = square(ux.x(n, -1)) + square(vy.y(n, -1));
    }
    for (di, dj) in [(0, 0), (-1, 0), (0, -1), (-1, -1)] {
        let (uy, vx) = (uy.shifted(di, dj, 0), vx.shifted(di, dj, 0));
        for n in span.points() {
            squared[n] += 0.125 * square(uy.at(n) + vx.at(n));
        }
    }
}

/// Sets the slab `shear` to `D_ij D_ij / 2` on the inner half levels. It adds to the slab of the `horizontal` part.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn full_deformation(
    shear: &mut [Real],
    horizontal: &mut [Real],
    grid: &Grid,
    flow: &Flow,
    w_gradients: &Gradients,
    j: usize,
) {
    let span = grid.levels(0..grid.nk);
    let (layers, w, rdz) = (span.write(horizontal), span.read(&flow.w, j), span.read(&grid.rdz, j));
    for n in span.points() {
        layers[n] += square((w.at(n) - w.z(n, 1)) * rdz.at(n));
    }
    let span = grid.levels(1..grid.nk);
    let (shear, layers) = (span.write(shear), span.read_slab(horizontal));
    for n in span.points() {
        shear[n] = max(layers.z(n, -1) + layers.at(n), MIN_SHEAR_SQUARED);
    }
    for (wind, gradient, [di, dj]) in [(&flow.u, &w_gradients[0], [1, 0]), (&flow.v, &w_gradients[1], [0, 1])] {
        for side in [0, -1] {
            let [wind, gradient, hhl] =
                [wind, gradient, &grid.hhl].map(|x| span.read(x, j).shifted(side * di, side * dj, 0));
            for n in span.points() {
                shear[n] +=
                    0.5 * square((wind.z(n, -1) - wind.at(n)) * inverse_distance(hhl, [di, dj], n) + gradient.at(n));
            }
        }
    }
}

/// Sets the slab `source` to the TKE production (m2/s3) by separated horizontal shear eddies of the `size` (m), on the
/// inner half levels; Goger et al. (2018).
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn horizontal_shear_production(source: &mut [Real], horizontal: &[Real], grid: &Grid, size: Real) {
    let span = grid.levels(1..grid.nk);
    let (source, layers) = (span.write(source), span.read_slab(horizontal));
    for n in span.points() {
        let squared = max(0.5 * (layers.z(n, -1) + layers.at(n)), MIN_SHEAR_SQUARED);
        source[n] = size * size * squared * squared.sqrt();
    }
}

/// Turns the slabs `[du/dy, dv/dx]` into their sum, and `[dw/dx, dw/dy]` into `D_13` and `D_23`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn symmetrise([uy, vx, wx, wy]: [&mut [Real]; 4], grid: &Grid, flow: &Flow, j: usize) {
    add_scaled(uy, 1.0, vx);
    vx.copy_from_slice(uy);
    let span = Span::new(grid.ni, 1..grid.nk, 0..grid.ni);
    for (gradient, wind, to) in [(wx, &flow.u, [1, 0]), (wy, &flow.v, [0, 1])] {
        let (gradient, wind, hhl) = (span.write(gradient), span.read(wind, j), span.read(&grid.hhl, j));
        for n in span.points() {
            gradient[n] += (wind.z(n, -1) - wind.at(n)) * inverse_distance(hhl, to, n);
        }
    }
}

/// Sets the slab `flux` to the downward flux `rho K dw/dx` of the wind that blows towards the neighbour `to`.
/// `weight` is that of the cells of `w`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn dw_dx_stress(flux: &mut [Real], grid: &Grid, gradient: &Field, weight: &Field, to: [isize; 2], j: usize) {
    flux.fill(0.0);
    let span = grid.levels(1..grid.nk);
    let (flux, [gradient, weight, hhl]) = (span.write(flux), [gradient, weight, &grid.hhl].map(|x| span.read(x, j)));
    for n in span.points() {
        let mean = 0.5 * (weight.at(n) + weight.shifted(to[0], to[1], 0).at(n));
        flux[n] = mean * inverse_distance(hhl, to, n) * gradient.at(n);
    }
}
