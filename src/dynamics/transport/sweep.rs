//! One one-dimensional sweep of the flux-form transport, in one row of the packed tracers. Levels without tracer are
//! skipped.

use std::ops::Range;

use super::fluxes::{self, FluxBudget, OutflowKernel};
use super::mass_fluxes::{self, AirMass, CellMassFluxes, Direction, FaceMassFluxes};
use super::reconstruction::{
    Antidiffusion, BottFourthOrder, BottSecondOrder, DonorCell, Koren, PiecewiseParabolic, VanLeer,
};
use crate::config::transport::Reconstruction;
use crate::field::{Field, Real, Span, Stencil};
use crate::grid::Grid;
use crate::math::occupied;

/// How a sweep finds the outflows of the tracers.
#[derive(Clone, Copy)]
pub struct FluxPass {
    kernel: OutflowKernel,
    /// The cells that it reads on either side.
    pub reach: usize,
    /// The corrective pass of MPDATA, which leaves the air mass unchanged.
    is_antidiffusive: bool,
}

impl FluxPass {
    pub fn all_of(profile: Reconstruction) -> Vec<Self> {
        let pass = |kernel: OutflowKernel, reach| Self { kernel, reach, is_antidiffusive: false };
        match profile {
            Reconstruction::Bott2 => vec![pass(fluxes::outflows::<BottSecondOrder>, 1)],
            Reconstruction::Bott4 => vec![pass(fluxes::outflows::<BottFourthOrder>, 2)],
            Reconstruction::VanLeer => vec![pass(fluxes::outflows::<VanLeer>, 1)],
            Reconstruction::Ppm => vec![pass(fluxes::outflows::<PiecewiseParabolic>, 2)],
            Reconstruction::Koren => vec![pass(fluxes::outflows::<Koren>, 1)],
            Reconstruction::Mpdata => vec![
                pass(fluxes::outflows::<DonorCell>, 1),
                Self { is_antidiffusive: true, ..pass(fluxes::outflows::<Antidiffusion>, 1) },
            ],
        }
    }
}

/// The number of lowest layers in which `_STRANG_B` uses Strang splitting; the guide's `k_offset`.
const STRANG_LAYERS: usize = 5;

#[derive(Clone, Copy)]
pub struct Sweep<'a> {
    pub air: AirMass<'a>,
    pub direction: Direction,
    pub dt: Real,
    /// The factor on `dt` above the lowest layers.
    pub upper_factor: Real,
    pub pass: FluxPass,
    /// A slab that is 0 on the boundary lines and 1 elsewhere.
    pub inside: &'a [Real],
}

/// One thread's memory.
pub struct SweepScratch {
    faces: FaceMassFluxes,
    outflows: Outflows,
    new_mass: Vec<Real>,
    /// A northward sweep needs the fluxes of each row several times, so they are kept in ring buffers.
    northern_faces: [CachedRow<FaceMassFluxes>; 4],
    northern_outflows: [CachedRow<Vec<Outflows>>; 3],
}

struct CachedRow<T> {
    /// The row that `values` belong to.
    j: Option<usize>,
    values: T,
}

/// The tracer mass that leaves each cell, in slabs padded by one level at each end. They are zero outside `levels`.
struct Outflows {
    forward: Vec<Real>,
    backward: Vec<Real>,
    levels: Range<usize>,
}

impl Outflows {
    fn new(grid: &Grid) -> Self {
        let slab = || vec![0.0; (grid.nk + 2) * grid.ni];
        Self { forward: slab(), backward: slab(), levels: 0..0 }
    }

    fn confine(&mut self, levels: Range<usize>, ni: usize) {
        let old = std::mem::replace(&mut self.levels, levels.clone());
        for stale in [old.start..old.end.min(levels.start), old.start.max(levels.end)..old.end] {
            for slab in [&mut self.forward, &mut self.backward].into_iter().filter(|_| !stale.is_empty()) {
                slab[(1 + stale.start) * ni..(1 + stale.end) * ni].fill(0.0);
            }
        }
    }
}

impl SweepScratch {
    pub fn new(grid: &Grid, tracers: usize) -> Self {
        Self {
            faces: FaceMassFluxes::new(grid),
            outflows: Outflows::new(grid),
            new_mass: grid.scratch_slab(),
            northern_faces: std::array::from_fn(|_| CachedRow { j: None, values: FaceMassFluxes::new(grid) }),
            northern_outflows: std::array::from_fn(|_| CachedRow {
                j: None,
                values: (0..tracers).map(|_| Outflows::new(grid)).collect(),
            }),
        }
    }

    /// Call before each sweep to the north.
    pub fn forget_rows(&mut self) {
        self.northern_faces.iter_mut().for_each(|faces| faces.j = None);
        self.northern_outflows.iter_mut().for_each(|outflows| outflows.j = None);
    }
}

impl Sweep<'_> {
    /// Sweeps the `slab` of row `j`. To the north it takes that row and its neighbours from `packed_field`.
    pub fn advance(&self, slab: &mut [Real], packed_field: Option<&Field>, j: usize, work: &mut SweepScratch) {
        let (grid, packed_field) = (self.air.grid, packed_field.filter(|_| self.direction == Direction::North));
        let mass_fluxes = match packed_field {
            Some(packed_field) => {
                (j - 1..=j + 1).for_each(|row| self.find_northern_outflows(packed_field, row, work));
                work.northern_faces[j % 4].values.of_cells(
                    &work.northern_faces[(j - 1) % 4].values,
                    self.direction,
                    grid.ni,
                )
            }
            None => {
                self.find_faces(&mut work.faces, j);
                work.faces.of_cells(&work.faces, self.direction, grid.ni)
            }
        };
        let (mass, tracers) = slab.split_at_mut(grid.nk * grid.ni);
        if !self.pass.is_antidiffusive {
            mass_fluxes::advance_air_mass(&mut work.new_mass, mass, mass_fluxes, self.inside);
        }
        let masses = [&*mass, if self.pass.is_antidiffusive { mass } else { &work.new_mass[..mass.len()] }];
        for (n, tracer) in tracers.chunks_exact_mut(mass.len()).enumerate() {
            if packed_field.is_some() {
                self.apply_fluxes(
                    tracer,
                    [j - 1, j, j + 1].map(|row| &work.northern_outflows[row % 3].values[n]),
                    masses,
                );
            } else {
                self.find_outflows(&mut work.outflows, tracer, |span| span.read_slab(tracer), mass, mass_fluxes);
                self.apply_fluxes(tracer, [&work.outflows; 3], masses);
            }
        }
        if !self.pass.is_antidiffusive {
            mass.copy_from_slice(&work.new_mass[..mass.len()]);
        }
    }

    /// The first level on which anything moves.
    fn top_level(&self) -> usize {
        if self.upper_factor == 0.0 { self.air.grid.nk.saturating_sub(STRANG_LAYERS) } else { 0 }
    }

    fn find_faces(&self, faces: &mut FaceMassFluxes, j: usize) {
        let (slab, grid) = (faces.find(self.air, self.direction, self.dt, j), self.air.grid);
        if self.upper_factor != 1.0 {
            // The top of the lowest layers is a face of those above them too.
            let levels = grid.nk.saturating_sub(STRANG_LAYERS) + usize::from(self.direction == Direction::Up);
            slab[..levels * grid.ni].iter_mut().for_each(|mass_flux| *mass_flux *= self.upper_factor);
        }
    }

    fn find_northern_outflows(&self, packed_field: &Field, j: usize, work: &mut SweepScratch) {
        let (grid, CachedRow { j: held, values: outflows }, faces) =
            (self.air.grid, &mut work.northern_outflows[j % 3], &mut work.northern_faces);
        if held.replace(j) == Some(j) {
            return;
        }
        for row in [j - 1, j] {
            if faces[row % 4].j.replace(row) != Some(row) {
                self.find_faces(&mut faces[row % 4].values, row);
            }
        }
        let mass_fluxes = faces[j % 4].values.of_cells(&faces[(j - 1) % 4].values, self.direction, grid.ni);
        let (mass, tracers) = packed_field.slab(j).split_at(grid.nk * grid.ni);
        for ((block, tracer), outflows) in (1..).zip(tracers.chunks_exact(mass.len())).zip(outflows) {
            let view = |span: Span| span.read(packed_field, j).shifted(0, 0, block * grid.nk as isize);
            self.find_outflows(outflows, tracer, view, mass, mass_fluxes);
        }
    }

    /// `view` shows the slab `tracer` with its neighbours.
    fn find_outflows<'a>(
        &self,
        outflows: &mut Outflows,
        tracer: &[Real],
        view: impl Fn(Span) -> Stencil<'a>,
        mass: &[Real],
        mass_fluxes: CellMassFluxes,
    ) {
        let (grid, [di, dj, dk], top) = (self.air.grid, self.direction.step(), self.top_level());
        let points = occupied(&tracer[top * grid.ni..]);
        let Range { start: mut k, end: last } = top + points.start / grid.ni..top + points.end.div_ceil(grid.ni);
        outflows.confine(k..last, grid.ni);
        let (nk, far, reach) = (grid.nk, self.pass.reach as isize, self.pass.reach * dk.unsigned_abs());
        let columns = if di == 0 { grid.part.x.all() } else { grid.part.x.widened(1) };
        while k < last {
            // Next to the lid and the ground, the last cell stands for the missing ones.
            let end = if k >= reach && k + reach < nk { last.min(nk - reach) } else { k + 1 };
            let span = Span::new(grid.ni, k..end, columns.clone());
            let (centre, levels) = (view(span), [-(k as isize), (nk - end) as isize]);
            let line =
                [-far, -1, 0, 1, far].map(|n| centre.shifted(n * di, n * dj, (n * dk).clamp(levels[0], levels[1])));
            let Outflows { forward, backward, .. } = outflows;
            (self.pass.kernel)(&mut forward[grid.ni..], &mut backward[grid.ni..], span, line, mass, mass_fluxes);
            k = end;
        }
    }

    /// The `outflows` are those of the row behind, of this one, and of that ahead.
    fn apply_fluxes(
        &self,
        tracer: &mut [Real],
        outflows @ [behind, own, ahead]: [&Outflows; 3],
        [mass_before, mass_after]: [&[Real]; 2],
    ) {
        let (grid, [di, _, dk]) = (self.air.grid, self.direction.step());
        let active_levels = outflows.into_iter().map(|row| row.levels.clone()).filter(|levels| !levels.is_empty());
        let Some(levels) = active_levels.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)) else { return };
        let spread = dk.unsigned_abs();
        let levels = levels.start.saturating_sub(spread).max(self.top_level())..grid.nk.min(levels.end + spread);
        let span = Span::new(grid.ni, levels, 0..grid.ni);
        let view = |outflow| span.read_slab(outflow).shifted(0, 0, 1);
        let inflows = [view(&behind.forward).shifted(-di, 0, -dk), view(&ahead.backward).shifted(di, 0, dk)];
        fluxes::apply_fluxes(
            tracer,
            span,
            FluxBudget { mass_before, mass_after, outflows: [view(&own.forward), view(&own.backward)], inflows },
            self.inside,
        );
    }
}
