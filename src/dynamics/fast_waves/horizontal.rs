//! The horizontal momentum update, the forward half of a small step: the pressure gradient force at constant height,
//! with its metric term.

use multiversion::multiversion;

use super::mahrer::MahrerGradient;
use crate::field::{Field, Real, Span, Stencil};
use crate::grid::Grid;
use crate::math::select;
use crate::parallel::Axis;

/// What one component of the wind needs for a small step.
#[derive(Clone, Copy)]
pub struct MomentumUpdate<'a> {
    pub axis: Axis,
    /// The pressure perturbation with the divergence damping folded in, and its vertical gradient.
    pub pressure: &'a Field,
    pub pressure_gradient: &'a Field,
    pub volume: &'a Field,
    pub slow: &'a Field,
    /// A slab that is 1 on the faces where the pressure gradient acts, and 0 on those of a lateral boundary.
    pub inner_faces: &'a [Real],
    pub mahrer: Option<&'a MahrerGradient>,
    pub dt: Real,
    /// The time (s) over which the slow tendency acts: `dt`, or 0 in an update that applies only the divergence
    /// damping.
    pub slow_dt: Real,
}

/// Advances the slab `wind` on both faces of every interior cell, so that the divergence needs no exchange.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn update_wind(wind: &mut [Real], grid: &Grid, update: MomentumUpdate, j: usize) {
    let interior = grid.part.x.interior();
    let ([di, dj], inverse_spacing, columns) = match update.axis {
        Axis::X => ([1, 0], grid.rows[j].rdx, interior.start - 1..interior.end),
        Axis::Y => ([0, 1], grid.rows[j].rdy, interior),
    };
    let (flat_layers, factor) = (grid.flat_half_levels - 1, 0.5 * update.dt * inverse_spacing);
    for (layers, sloping) in [(0..flat_layers, false), (flat_layers..grid.nk, true)] {
        let span = Span::new(grid.ni, layers, columns.clone());
        let (p, volume, slow) = (span.read(update.pressure, j), span.read(update.volume, j), span.read(update.slow, j));
        let (p_next, volume_next) = (p.shifted(di, dj, 0), volume.shifted(di, dj, 0));
        let (inner, wind) = (span.read_slab(update.inner_faces), span.write(wind));
        if sloping {
            let (z, p_z) = (span.read(&grid.hhl, j), span.read(update.pressure_gradient, j));
            let (z_next, p_z_next) = (z.shifted(di, dj, 0), p_z.shifted(di, dj, 0));
            for n in span.points() {
                let difference = difference_at_constant_height([p, p_next], [p_z, p_z_next], [z, z_next], n);
                let pressure_increment = factor * (volume.at(n) + volume_next.at(n)) * difference;
                wind[n] += update.slow_dt * slow.at(n) - select(inner.at(n) > 0.0, pressure_increment, 0.0);
            }
            let Some(mahrer) = update.mahrer else { continue };
            for (n, (k, i)) in
                span.places().enumerate().filter(|&(n, (_, i))| columns.contains(&i) && inner.at(n) > 0.0)
            {
                if let Some(difference) = mahrer.difference(grid, update, [j, k, i]) {
                    let correction =
                        difference - difference_at_constant_height([p, p_next], [p_z, p_z_next], [z, z_next], n);
                    wind[n] -= factor * (volume.at(n) + volume_next.at(n)) * correction;
                }
            }
        } else {
            for n in span.points() {
                let pressure_increment = factor * (volume.at(n) + volume_next.at(n)) * (p_next.at(n) - p.at(n));
                wind[n] += update.slow_dt * slow.at(n) - select(inner.at(n) > 0.0, pressure_increment, 0.0);
            }
        }
    }
}

/// The pressure difference between two columns at constant height: that along the model level, minus `dz dp/dz`.
#[inline(always)]
fn difference_at_constant_height(
    [p, p_next]: [Stencil; 2],
    [p_z, p_z_next]: [Stencil; 2],
    [z, z_next]: [Stencil; 2],
    n: usize,
) -> Real {
    let dz = 0.5 * ((z_next.at(n) - z.at(n)) + (z_next.z(n, 1) - z.z(n, 1)));
    (p_next.at(n) - p.at(n)) - dz * 0.5 * (p_z.at(n) + p_z_next.at(n))
}
