//! The forward half of a small step: the horizontal wind feels the pressure gradient at constant height.

use multiversion::multiversion;

use super::level_surfaces::LevelSurfaces;
use crate::field::{Field, Real, Span, Stencil};
use crate::grid::Grid;
use crate::math::select;
use crate::parallel::Axis;

/// What one component of the wind needs for a small step.
#[derive(Clone, Copy)]
pub struct Push<'a> {
    pub axis: Axis,
    /// The pressure perturbation with the divergence damping folded in, and its vertical gradient.
    pub pressure: &'a Field,
    pub pressure_gradient: &'a Field,
    pub volume: &'a Field,
    pub slow: &'a Field,
    /// A slab that is 1 on the faces that feel the pressure, and 0 on those of a lateral boundary.
    pub inner_faces: &'a [Real],
    pub level_surfaces: Option<&'a LevelSurfaces>,
    pub dt: Real,
    /// How long the slow tendency acts: `dt`, or not at all in a step that only damps.
    pub slow_dt: Real,
}

/// Advances the slab `wind` on both faces of every interior cell, so that the divergence needs no exchange.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn accelerate(wind: &mut [Real], grid: &Grid, push: Push, j: usize) {
    let interior = grid.part.x.interior();
    let (di, dj, inverse_spacing, columns) = match push.axis {
        Axis::X => (1, 0, grid.rows[j].rdx, interior.start - 1..interior.end),
        Axis::Y => (0, 1, grid.rows[j].rdy, interior),
    };
    let (flat_layers, factor) = (grid.flat_half_levels - 1, 0.5 * push.dt * inverse_spacing);
    for (layers, sloping) in [(0..flat_layers, false), (flat_layers..grid.nk, true)] {
        let span = Span::new(grid.ni, layers, columns.clone());
        let (p, volume, slow) = (span.read(push.pressure, j), span.read(push.volume, j), span.read(push.slow, j));
        let (p_next, volume_next) = (p.shifted(di, dj, 0), volume.shifted(di, dj, 0));
        let (inner, wind) = (span.read_slab(push.inner_faces), span.write(wind));
        if sloping {
            let (z, p_z) = (span.read(&grid.hhl, j), span.read(push.pressure_gradient, j));
            let (z_next, p_z_next) = (z.shifted(di, dj, 0), p_z.shifted(di, dj, 0));
            for n in span.points() {
                let difference = along_level([p, p_next], [p_z, p_z_next], [z, z_next], n);
                let kick = factor * (volume.at(n) + volume_next.at(n)) * difference;
                wind[n] += push.slow_dt * slow.at(n) - select(inner.at(n) > 0.0, kick, 0.0);
            }
            let Some(surfaces) = push.level_surfaces else { continue };
            for (n, (k, i)) in
                span.places().enumerate().filter(|&(n, (_, i))| columns.contains(&i) && inner.at(n) > 0.0)
            {
                if let Some(difference) = surfaces.difference(grid, push, [j, k, i]) {
                    let excess = difference - along_level([p, p_next], [p_z, p_z_next], [z, z_next], n);
                    wind[n] -= factor * (volume.at(n) + volume_next.at(n)) * excess;
                }
            }
        } else {
            for n in span.points() {
                let kick = factor * (volume.at(n) + volume_next.at(n)) * (p_next.at(n) - p.at(n));
                wind[n] += push.slow_dt * slow.at(n) - select(inner.at(n) > 0.0, kick, 0.0);
            }
        }
    }
}

/// The difference of pressure `p` between two columns at one height, from that along their level.
#[inline(always)]
fn along_level([p, p_next]: [Stencil; 2], [p_z, p_z_next]: [Stencil; 2], [z, z_next]: [Stencil; 2], n: usize) -> Real {
    let rise = 0.5 * ((z_next.at(n) - z.at(n)) + (z_next.z(n, 1) - z.z(n, 1)));
    (p_next.at(n) - p.at(n)) - rise * 0.5 * (p_z.at(n) + p_z_next.at(n))
}
