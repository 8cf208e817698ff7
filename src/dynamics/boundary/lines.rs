//! The boundary lines: the outermost points of the total domain, which are set and not computed.

use std::ops::Range;

use crate::config::dynamics::{LateralSettings, PrecipitationBoundary};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::parallel::{Axis, Halo, copy_line, for_each_slab};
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

/// What the lines of a field are set to.
#[derive(Clone, Copy)]
enum Rule<'a> {
    Untouched,
    /// The outermost computed mass point, or the face on the boundary.
    FromEdge,
    FromFace,
    Zero,
    Restored(&'a Field),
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

    /// Sets the `slow` tendency of the wind through the boundary next to `rows`: none, or the radiation condition if it
    /// is open.
    pub fn set_face_tendencies(&self, grid: &Grid, flow: &Flow, slow: &mut Flow, rows: Range<usize>) {
        let radiation = |side: &Side, on_face: Real, inside: Real, inverse_spacing: Real| {
            let speed = (side.outward as Real * on_face + WAVE_SPEED).max(0.0);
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

    /// Mends the western and eastern lines of some `rows` after the fast waves; `intact` has those of the step's start.
    pub fn restore_rows(&self, grid: &Grid, flow: &mut Flow, intact: &Flow, rows: Range<usize>) {
        let rules = self.flow_rules(Axis::X, |variable| Rule::Restored(intact.fields()[variable]));
        self.set_row_ends(grid, flow.fields_mut().map(Some), rules, rows);
    }

    /// Mends the rest of the lines, and the halo, of a `flow` whose rows `done` have had [`Self::restore_rows`].
    pub fn restore(&self, grid: &Grid, halo: &Halo, flow: &mut Flow, intact: &Flow, done: Range<usize>) {
        self.restore_rows(grid, flow, intact, 0..done.start);
        self.restore_rows(grid, flow, intact, done.end..grid.part.y.len);
        self.set_outer_rows(flow.fields_mut().map(Some), self.flow_rules(Axis::Y, |_| Rule::Untouched));
        halo.exchange(&mut flow.fields_mut(), grid.part.x.halo);
    }

    /// Sets the lines that follow from the interior, and fills the halos. `driven` are the tracers of the driving model.
    pub fn complete(&self, grid: &Grid, halo: &Halo, air: &mut Atmosphere, driven: impl Fn(Species) -> bool) {
        let [along_x, along_y] = [Axis::X, Axis::Y].map(|axis| self.flow_rules(axis, |_| Rule::Untouched));
        self.set_row_ends(grid, air.flow.fields_mut().map(Some), along_x, grid.part.y.all());
        self.set_outer_rows(air.flow.fields_mut().map(Some), along_y);
        let rules = {
            let mut rules = air.tracers.iter().map(|(species, _)| self.tracer_rule(species, driven(species)));
            std::array::from_fn(|_| rules.next().unwrap_or(Rule::Untouched))
        };
        self.set_row_ends(grid, air.tracers.slots(), rules, grid.part.y.all());
        self.set_outer_rows(air.tracers.slots(), rules);
        halo.exchange(air, grid.part.x.halo);
    }

    fn along(&self, axis: Axis) -> impl Iterator<Item = &Side> {
        self.sides.iter().filter(move |side| side.axis == axis)
    }

    /// For each of [`Flow::fields`]. Those that the driving model sets have the rule `driven`.
    fn flow_rules<'a>(&self, axis: Axis, driven: impl Fn(usize) -> Rule<'a>) -> [Rule<'a>; 5] {
        std::array::from_fn(|variable| match (variable, axis) {
            (0, Axis::X) | (1, Axis::Y) if self.settings.open => Rule::FromFace,
            _ if self.settings.open || (variable == 2 && self.settings.free_slip_w) => Rule::FromEdge,
            _ => driven(variable),
        })
    }

    fn tracer_rule(&self, species: Species, is_driven: bool) -> Rule<'static> {
        match (is_driven, species.precipitates(), self.settings.precipitation) {
            _ if !species.is_water() => Rule::Untouched,
            (false, true, PrecipitationBoundary::Zero) => Rule::Zero,
            (false, true, PrecipitationBoundary::Untouched) => Rule::Untouched,
            (true, ..) if !self.settings.open => Rule::Untouched,
            _ => Rule::FromEdge,
        }
    }

    fn set_row_ends<const N: usize>(
        &self,
        grid: &Grid,
        fields: [Option<&mut Field>; N],
        rules: [Rule; N],
        rows: Range<usize>,
    ) {
        if self.along(Axis::X).next().is_none() {
            return;
        }
        for_each_slab(rows, fields, |j, slabs| {
            for (slab, rule) in slabs.into_iter().zip(rules).filter_map(|(slab, rule)| Some((slab?, rule))) {
                self.along(Axis::X).for_each(|side| side.set_columns(slab, rule, grid.ni, j));
            }
        });
    }

    fn set_outer_rows<const N: usize>(&self, fields: [Option<&mut Field>; N], rules: [Rule; N]) {
        for (field, rule) in fields.into_iter().zip(rules).filter_map(|(field, rule)| Some((field?, rule))) {
            for side in self.along(Axis::Y) {
                match rule {
                    Rule::FromEdge => copy_line(field, Axis::Y, side.edge, side.lines.clone()),
                    Rule::FromFace => copy_line(field, Axis::Y, side.face, side.lines.clone()),
                    Rule::Zero => side.lines.clone().for_each(|j| field.slab_mut(j).fill(0.0)),
                    // No kernel writes these rows.
                    Rule::Untouched | Rule::Restored(_) => {}
                }
            }
        }
    }
}

impl Side {
    fn inner_face(&self) -> usize {
        self.face.wrapping_add_signed(-self.outward)
    }

    fn set_columns(&self, slab: &mut [Real], rule: Rule, ni: usize, j: usize) {
        let source = if matches!(rule, Rule::FromFace) { self.face } else { self.edge };
        let levels = slab.chunks_exact_mut(ni);
        // The three usual lines are set without a loop.
        let set = |lines: &mut [Real], value| match lines {
            [a, b, c] => [*a, *b, *c] = [value; 3],
            _ => lines.fill(value),
        };
        match rule {
            Rule::FromEdge | Rule::FromFace => levels.for_each(|level| {
                let value = level[source];
                set(&mut level[self.lines.clone()], value)
            }),
            Rule::Zero => levels.for_each(|level| set(&mut level[self.lines.clone()], 0.0)),
            Rule::Restored(intact) => levels.zip(intact.slab(j).chunks_exact(ni)).for_each(|(own, old)| {
                match (&mut own[self.lines.clone()], &old[self.lines.clone()]) {
                    ([a, b, c], &[x, y, z]) => [*a, *b, *c] = [x, y, z],
                    (own, old) => own.copy_from_slice(old),
                }
            }),
            Rule::Untouched => {}
        }
    }
}
