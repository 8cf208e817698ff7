//! Fourth-order horizontal hyperdiffusion in flux form: linear, or monotonic with a flux limiter (Xue 2000) and an
//! orographic limiter (Doms 2001).

use std::f64::consts::PI;

use multiversion::multiversion;

use super::diffused_levels;
use crate::config::dynamics::{DiffusionFactors, DynamicsSettings, FourthOrderDiffusion};
use crate::dynamics::boundary::distance_to_boundary;
use crate::field::{Field, Real, Span, Stencil};
use crate::grid::Grid;
use crate::math::{max, select, square};
use crate::parallel::{Wavefront, for_each_slab};

/// COSMO's standard coefficient, `K dt / dx^4 = 1 / (2 pi^4)`.
const STANDARD_COEFFICIENT: Real = (0.5 / (PI * PI * PI * PI)) as Real;

/// Each coefficient is a two-dimensional field, or `None` if it is zero everywhere.
pub struct FourthOrder {
    pub wind: Option<Field>,
    pub temperature: Option<Field>,
    pub pressure: Option<Field>,
    pub tracers: Option<Field>,
    orographic_limit: Option<Real>,
}

#[derive(Clone, Copy)]
struct FluxLimiter {
    /// Whether a flux up the gradient is dropped.
    monotonic: bool,
    /// The inverse (1/m) of the height difference between neighbours at which the orographic limiter makes the flux
    /// zero.
    inverse_max_height_step: Real,
}

struct DiffusionStencil<'a> {
    value: Stencil<'a>,
    laplacian: Stencil<'a>,
    z: Stencil<'a>,
    limiter: FluxLimiter,
}

impl DiffusionStencil<'_> {
    /// The limited flux into point `n` from its neighbour `di` to the east and `dj` to the north.
    #[inline(always)]
    fn inflow(&self, n: usize, di: isize, dj: isize) -> Real {
        let flux = self.laplacian.at(n) - self.laplacian.shifted(di, dj, 0).at(n);
        let up_gradient = flux * (self.value.shifted(di, dj, 0).at(n) - self.value.at(n)) <= 0.0;
        let step = self.z.shifted(di, dj, 1).at(n) - self.z.z(n, 1);
        select(self.limiter.monotonic & up_gradient, 0.0, flux)
            * max(1.0 - square(step * self.limiter.inverse_max_height_step), 0.0)
    }
}

impl FourthOrder {
    pub fn new(grid: &Grid, settings: &FourthOrderDiffusion, dynamics: &DynamicsSettings) -> Self {
        let (zone_width, standard) = (dynamics.lateral.width, STANDARD_COEFFICIENT * dynamics.scheme.steps_spanned());
        let coefficient = |DiffusionFactors { interior, boundary_zone }| {
            (interior > 0.0 || boundary_zone > 0.0).then(|| {
                Field::from_fn(grid.part.shape(1), |j, _, i| {
                    let in_zone = distance_to_boundary(grid, [i as f64, j as f64]).metres < zone_width;
                    standard * if in_zone { boundary_zone } else { interior }
                })
            })
        };
        Self {
            wind: coefficient(settings.wind),
            temperature: coefficient(settings.temperature),
            pressure: coefficient(settings.pressure),
            tracers: coefficient(settings.tracers),
            orographic_limit: settings.orographic_limit,
        }
    }

    /// Sets `change`, one row behind `front`, to the increment of `field` in one step. `laplacian` is scratch. The
    /// orographic limiter acts only on a `stratified` field, whose vertical gradient shows along sloping levels.
    pub fn set_change(
        &self,
        [change, laplacian]: [&mut Field; 2],
        grid: &Grid,
        field: &Field,
        coefficient: &Field,
        stratified: bool,
        front: Wavefront,
    ) {
        let limiter = FluxLimiter {
            monotonic: self.orographic_limit.is_some(),
            inverse_max_height_step: self.orographic_limit.filter(|_| stratified).map_or(0.0, |step| 1.0 / step),
        };
        for_each_slab(front.of(grid.part.y.widened(1)), &mut *laplacian, |j, slab| {
            five_point_laplacian(slab, grid, field, j)
        });
        for_each_slab(front.behind(1).of(grid.part.y.interior()), change, |j, slab| {
            flux_convergence(slab, grid, [field, laplacian, coefficient], limiter, j);
        });
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn five_point_laplacian(laplacian: &mut [Real], grid: &Grid, field: &Field, j: usize) {
    let span = Span::new(grid.ni, diffused_levels(grid, field), grid.part.x.widened(1));
    let (field, laplacian) = (span.read(field, j), span.write(laplacian));
    for n in span.points() {
        laplacian[n] = ((field.x(n, -1) + field.x(n, 1)) + (field.y(n, -1) + field.y(n, 1))) - 4.0 * field.at(n);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn flux_convergence(
    change: &mut [Real],
    grid: &Grid,
    [field, laplacian, coefficient]: [&Field; 3],
    limiter: FluxLimiter,
    j: usize,
) {
    let levels = diffused_levels(grid, field);
    let span = grid.levels(levels.clone());
    let stencil = DiffusionStencil {
        value: span.read(field, j),
        laplacian: span.read(laplacian, j),
        z: span.read(&grid.hhl, j),
        limiter,
    };
    let convergence = span.write(change);
    for n in span.points() {
        convergence[n] =
            (stencil.inflow(n, -1, 0) + stencil.inflow(n, 1, 0)) + (stencil.inflow(n, 0, -1) + stencil.inflow(n, 0, 1));
    }
    let coefficient = grid.level(0).slice(coefficient.slab(j));
    for k in levels {
        grid.level(k)
            .write(change)
            .iter_mut()
            .zip(coefficient)
            .for_each(|(change, coefficient)| *change *= coefficient);
    }
}
