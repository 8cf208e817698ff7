//! The boundary lines: the outermost points of the total domain, which are set and not computed.

use std::ops::Range;

use crate::config::dynamics::{LateralSettings, PrecipitationBoundary};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::parallel::{Axis, Halo, copy_line};
use crate::state::{Atmosphere, Flow, Species};

/// The speed (m/s) at which gravity waves are assumed to leave an open boundary; Klemp and Wilhelmson (1978).
const WAVE_SPEED: Real = 30.0;

/// One lateral boundary of this rank.
#[derive(Clone)]
struct Side {
    axis: Axis,
    /// -1 on the west and the south side, 1 on the others.
    outward: isize,
    lines: Range<usize>,
    /// The outermost computed mass point, and the face on the boundary.
    edge: usize,
    face: usize,
}

#[derive(Clone)]
pub struct BoundaryLines {
    sides: Vec<Side>,
    settings: LateralSettings,
}

impl BoundaryLines {
    pub fn new(grid: &Grid, settings: &LateralSettings) -> Self {
        let sides = [Axis::X, Axis::Y].into_iter().flat_map(|axis| {
            let extent = grid.part.along(axis);
            let Range { start, end } = extent.interior();
            let low = Side { axis, outward: -1, lines: 0..start, edge: start, face: start - 1 };
            let high = Side { axis, outward: 1, lines: end..extent.len, edge: end - 1, face: end - 1 };
            [low, high].into_iter().zip(extent.boundaries()).filter_map(|(side, exists)| exists.then_some(side))
        });
        Self { sides: sides.collect(), settings: *settings }
    }

    /// Sets the `slow` tendency of the wind through the boundary: none, or the radiation condition if it is open.
    pub fn set_face_tendencies(&self, grid: &Grid, flow: &Flow, slow: &mut Flow) {
        for side in &self.sides {
            let inner = side.face.wrapping_add_signed(-side.outward);
            let radiation = |on_face: Real, inside: Real, inverse_spacing: Real| {
                let speed = (side.outward as Real * on_face + WAVE_SPEED).max(0.0);
                if self.settings.open { -speed * (on_face - inside) * inverse_spacing } else { 0.0 }
            };
            match side.axis {
                Axis::X => {
                    for (j, k) in grid.part.y.interior().flat_map(|j| (0..grid.nk).map(move |k| (j, k))) {
                        let u = flow.u.row(j, k);
                        slow.u.row_mut(j, k)[side.face] = radiation(u[side.face], u[inner], grid.rows[j].rdx);
                    }
                }
                Axis::Y => {
                    let winds = flow.v.slab(side.face).iter().zip(flow.v.slab(inner));
                    for (rate, (&on_face, &inside)) in slow.v.slab_mut(side.face).iter_mut().zip(winds) {
                        *rate = radiation(on_face, inside, grid.rows[side.face].rdy);
                    }
                }
            }
        }
    }

    /// Mends the lines and the halo of `flow` after the fast waves; `intact` has the lines of the step's start.
    pub fn restore(&self, grid: &Grid, halo: &Halo, flow: &mut Flow, intact: &Flow) {
        for side in self.sides.iter().filter(|side| side.axis == Axis::X && !self.settings.open) {
            for (field, intact) in flow.fields_mut().into_iter().zip(intact.fields()) {
                for (row, intact) in
                    field.values_mut().chunks_exact_mut(grid.ni).zip(intact.values().chunks_exact(grid.ni))
                {
                    side.lines.clone().for_each(|i| row[i] = intact[i]);
                }
            }
        }
        self.complete_flow(grid, halo, flow);
    }

    /// Sets the lines that follow from the interior, and fills the halos. `driven` are the tracers of the driving model.
    pub fn complete(&self, grid: &Grid, halo: &Halo, air: &mut Atmosphere, driven: impl Fn(Species) -> bool) {
        self.complete_flow(grid, halo, &mut air.flow);
        for (species, tracer) in air.tracers.iter_mut() {
            let rule = match (driven(species), species.precipitates()) {
                _ if !species.is_water() => PrecipitationBoundary::Untouched,
                (false, true) => self.settings.precipitation,
                (true, _) if !self.settings.open => PrecipitationBoundary::Untouched,
                _ => PrecipitationBoundary::ZeroGradient,
            };
            for side in &self.sides {
                match rule {
                    PrecipitationBoundary::ZeroGradient => side.extend(tracer, side.edge),
                    PrecipitationBoundary::Zero => side.clear(tracer),
                    PrecipitationBoundary::Untouched => {}
                }
            }
            halo.exchange(&mut [tracer], grid.part.x.halo);
        }
    }

    fn complete_flow(&self, grid: &Grid, halo: &Halo, flow: &mut Flow) {
        for side in &self.sides {
            if self.settings.open {
                let Flow { u, v, t, p, .. } = flow;
                let (normal, tangential) = if side.axis == Axis::X { (u, v) } else { (v, u) };
                side.extend(normal, side.face);
                [tangential, t, p].into_iter().for_each(|field| side.extend(field, side.edge));
            }
            if self.settings.open || self.settings.free_slip_w {
                side.extend(&mut flow.w, side.edge);
            }
        }
        halo.exchange(&mut flow.fields_mut(), grid.part.x.halo);
    }
}

impl Side {
    /// Repeats the line `source` outwards.
    fn extend(&self, field: &mut Field, source: usize) {
        copy_line(field, self.axis, source, self.lines.clone());
    }

    fn clear(&self, field: &mut Field) {
        let ni = field.shape()[2];
        match self.axis {
            Axis::X => field.values_mut().chunks_exact_mut(ni).for_each(|row| row[self.lines.clone()].fill(0.0)),
            Axis::Y => self.lines.clone().for_each(|j| field.slab_mut(j).fill(0.0)),
        }
    }
}
