//! Lateral boundary conditions on the boundary lines, the outermost points of the total domain: prescribed by the
//! driving model, zero gradient, or open with a radiation condition.

use std::ops::Range;

use crate::config::dynamics::{LateralSettings, PrecipitationBoundary};
use crate::dynamics::variables::{U, V, W};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::parallel::{Axis, Halo, copy_line, for_each_slab};
use crate::state::{Atmosphere, Flow, Species, TracerBoundary};

/// The speed (m/s) at which gravity waves are assumed to leave an open boundary; Klemp and Wilhelmson (1978).
const PHASE_SPEED: Real = 30.0;

/// One lateral boundary of this rank.
#[derive(Clone)]
struct LateralBoundary {
    axis: Axis,
    /// -1 on the west and the south side, 1 on the others.
    outward: isize,
    lines: Range<usize>,
    /// The outermost computed mass point, and the face on the boundary.
    edge: usize,
    face: usize,
}

/// The boundary condition of one field.
#[derive(Clone, Copy)]
enum Condition<'a> {
    Unchanged,
    /// Copies the outermost computed mass point.
    ZeroGradient,
    /// Copies the normal wind on the boundary face.
    ZeroGradientFromFace,
    Zero,
    Prescribed(&'a Field),
}

#[derive(Clone)]
pub struct BoundaryLines {
    sides: Vec<LateralBoundary>,
    settings: LateralSettings,
}

impl BoundaryLines {
    pub fn new(grid: &Grid, settings: &LateralSettings) -> Self {
        let sides = [Axis::X, Axis::Y].into_iter().flat_map(|axis| {
            let extent = grid.part.along(axis);
            let Range { start, end } = extent.interior();
            let low = LateralBoundary { axis, outward: -1, lines: 0..start, edge: start, face: start - 1 };
            let high = LateralBoundary { axis, outward: 1, lines: end..extent.len, edge: end - 1, face: end - 1 };
            [low, high].into_iter().zip(extent.boundaries()).filter_map(|(side, exists)| exists.then_some(side))
        });
        Self { sides: sides.collect(), settings: *settings }
    }

    /// Sets the `slow` tendency of the normal wind on the boundary faces next to `rows`. It is zero, or at an open
    /// boundary the radiation condition `du/dt = -(u + c) du/dx`, with x pointing outward.
    pub fn set_normal_wind_tendencies(&self, grid: &Grid, flow: &Flow, slow: &mut Flow, rows: Range<usize>) {
        let radiation = |side: &LateralBoundary, on_face: Real, inside: Real, inverse_spacing: Real| {
            let speed = (side.outward as Real * on_face + PHASE_SPEED).max(0.0);
            if self.settings.open { -speed * (on_face - inside) * inverse_spacing } else { 0.0 }
        };
        for (side, j) in self.along(Axis::X).flat_map(|side| rows.clone().map(move |j| (side, j))) {
            for (rate, u) in slow.u.slab_mut(j).chunks_exact_mut(grid.ni).zip(flow.u.slab(j).chunks_exact(grid.ni)) {
                rate[side.face] = radiation(side, u[side.face], u[side.inner_face()], grid.rows[j].rdx);
            }
        }
        for side in self.along(Axis::Y).filter(|side| rows.contains(&side.edge)) {
            let winds = flow.v.slab(side.face).iter().zip(flow.v.slab(side.inner_face()));
            for (rate, (&on_face, &inside)) in slow.v.slab_mut(side.face).iter_mut().zip(winds) {
                *rate = radiation(side, on_face, inside, grid.rows[side.face].rdy);
            }
        }
    }

    /// Resets the western and eastern lines of `rows`, which the fast waves overwrite. `boundary_values` has the lines
    /// of the start of the step.
    pub fn reset_row_ends(&self, grid: &Grid, flow: &mut Flow, boundary_values: &Flow, rows: Range<usize>) {
        let conditions =
            self.flow_conditions(Axis::X, |variable| Condition::Prescribed(boundary_values.fields()[variable]));
        self.set_row_ends(grid, flow.fields_mut().map(Some), conditions, rows);
    }

    /// Resets the remaining lines and exchanges the halo. The rows `done` have already had [`Self::reset_row_ends`].
    pub fn restore(&self, grid: &Grid, halo: &Halo, flow: &mut Flow, boundary_values: &Flow, done: Range<usize>) {
        self.reset_row_ends(grid, flow, boundary_values, 0..done.start);
        self.reset_row_ends(grid, flow, boundary_values, done.end..grid.part.y.len);
        self.set_outer_rows(flow.fields_mut().map(Some), self.flow_conditions(Axis::Y, |_| Condition::Unchanged));
        halo.exchange(&mut flow.fields_mut(), grid.part.x.halo);
    }

    /// Applies the boundary conditions that depend on the interior, and exchanges the halos. `driven` tells which
    /// tracers the driving model provides.
    pub fn apply_conditions(&self, grid: &Grid, halo: &Halo, air: &mut Atmosphere, driven: impl Fn(Species) -> bool) {
        let [along_x, along_y] = [Axis::X, Axis::Y].map(|axis| self.flow_conditions(axis, |_| Condition::Unchanged));
        self.set_row_ends(grid, air.flow.fields_mut().map(Some), along_x, grid.part.y.all());
        self.set_outer_rows(air.flow.fields_mut().map(Some), along_y);
        let conditions = {
            let mut conditions = air.tracers.iter().map(|(species, _)| self.tracer_condition(species, driven(species)));
            std::array::from_fn(|_| conditions.next().unwrap_or(Condition::Unchanged))
        };
        self.set_row_ends(grid, air.tracers.slots(), conditions, grid.part.y.all());
        self.set_outer_rows(air.tracers.slots(), conditions);
        halo.exchange(air, grid.part.x.halo);
    }

    fn along(&self, axis: Axis) -> impl Iterator<Item = &LateralBoundary> {
        self.sides.iter().filter(move |side| side.axis == axis)
    }

    /// The conditions in the order of [`Flow::fields`]. `driven` gives that of a variable which the driving model
    /// prescribes.
    fn flow_conditions<'a>(&self, axis: Axis, driven: impl Fn(usize) -> Condition<'a>) -> [Condition<'a>; 5] {
        std::array::from_fn(|variable| match (variable, axis) {
            (U, Axis::X) | (V, Axis::Y) if self.settings.open => Condition::ZeroGradientFromFace,
            _ if self.settings.open || (variable == W && self.settings.free_slip_w) => Condition::ZeroGradient,
            _ => driven(variable),
        })
    }

    fn tracer_condition(&self, species: Species, is_driven: bool) -> Condition<'static> {
        match (is_driven, species.properties().boundary, self.settings.precipitation) {
            (_, TracerBoundary::Fixed, _) => Condition::Unchanged,
            (false, TracerBoundary::Precipitation, PrecipitationBoundary::Zero) => Condition::Zero,
            (false, TracerBoundary::Precipitation, PrecipitationBoundary::Untouched) => Condition::Unchanged,
            (true, ..) if !self.settings.open => Condition::Unchanged,
            _ => Condition::ZeroGradient,
        }
    }

    fn set_row_ends<const N: usize>(
        &self,
        grid: &Grid,
        fields: [Option<&mut Field>; N],
        conditions: [Condition; N],
        rows: Range<usize>,
    ) {
        if self.along(Axis::X).next().is_none() {
            return;
        }
        for_each_slab(rows, fields, |j, slabs| {
            for (slab, condition) in
                slabs.into_iter().zip(conditions).filter_map(|(slab, condition)| Some((slab?, condition)))
            {
                self.along(Axis::X).for_each(|side| side.set_columns(slab, condition, grid.ni, j));
            }
        });
    }

    fn set_outer_rows<const N: usize>(&self, fields: [Option<&mut Field>; N], conditions: [Condition; N]) {
        for (field, condition) in
            fields.into_iter().zip(conditions).filter_map(|(field, condition)| Some((field?, condition)))
        {
            for side in self.along(Axis::Y) {
                match condition {
                    Condition::ZeroGradient => copy_line(field, Axis::Y, side.edge, side.lines.clone()),
                    Condition::ZeroGradientFromFace => copy_line(field, Axis::Y, side.face, side.lines.clone()),
                    Condition::Zero => side.lines.clone().for_each(|j| field.slab_mut(j).fill(0.0)),
                    // No kernel writes these rows.
                    Condition::Unchanged | Condition::Prescribed(_) => {}
                }
            }
        }
    }
}

impl LateralBoundary {
    fn inner_face(&self) -> usize {
        self.face.wrapping_add_signed(-self.outward)
    }

    fn set_columns(&self, slab: &mut [Real], condition: Condition, ni: usize, j: usize) {
        let source = if matches!(condition, Condition::ZeroGradientFromFace) { self.face } else { self.edge };
        let levels = slab.chunks_exact_mut(ni);
        // The three usual lines are set without a loop.
        let set = |lines: &mut [Real], value| match lines {
            [a, b, c] => [*a, *b, *c] = [value; 3],
            _ => lines.fill(value),
        };
        match condition {
            Condition::ZeroGradient | Condition::ZeroGradientFromFace => levels.for_each(|level| {
                let value = level[source];
                set(&mut level[self.lines.clone()], value)
            }),
            Condition::Zero => levels.for_each(|level| set(&mut level[self.lines.clone()], 0.0)),
            Condition::Prescribed(boundary_values) => {
                levels.zip(boundary_values.slab(j).chunks_exact(ni)).for_each(|(own, old)| {
                    match (&mut own[self.lines.clone()], &old[self.lines.clone()]) {
                        ([a, b, c], &[x, y, z]) => [*a, *b, *c] = [x, y, z],
                        (own, old) => own.copy_from_slice(old),
                    }
                })
            }
            Condition::Unchanged => {}
        }
    }
}
