//! Directional splitting of the flux-form schemes: alternating x-y-z and z-y-x, or Strang splitting.
//!
//! The air mass is advanced along with the tracers through the sweeps, and discarded afterwards. This mass consistency
//! keeps a uniform tracer uniform, although a single sweep compresses the air.

use super::mass_fluxes::Direction::{self, East, North, Up};
use super::mass_fluxes::{self, FaceMassFluxes};
use super::packed::{self, PackedTracers};
use super::sweep::{FluxPass, Sweep, SweepScratch};
use super::{MAX_SUBSTEPS, TransportStep};
use crate::config::transport::{Reconstruction, Splitting};
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::parallel::{Axis, PerThread, for_each_slab_with};
use crate::state::Tracers;

/// One term of the splitting sequence.
#[derive(Clone, Copy)]
struct SplitStep {
    direction: Direction,
    /// Its fraction of the time step.
    fraction: Real,
    /// The factor on that fraction above the lowest layers.
    upper_factor: Real,
}

/// One pass of the flux scheme in one split step.
#[derive(Clone, Copy)]
struct SplitPass {
    split: SplitStep,
    pass: FluxPass,
}

/// The sweeps that a row takes while it is in the cache, with no exchange of halos between them.
type SweepGroup = Vec<SplitPass>;

struct RowScratch {
    sweep: SweepScratch,
    /// One row of the packed tracers.
    row: Vec<Real>,
}

struct SubstepScratch {
    fluxes: FaceMassFluxes,
    /// The largest number of substeps that this thread has found.
    most: Real,
}

pub struct SplitFluxScheme {
    /// For even and for odd steps. The first group of each has only vertical sweeps, or none.
    groups: [Vec<SweepGroup>; 2],
    /// Slabs that mark the interior, and all but the boundary lines.
    interior: Vec<Real>,
    inside: Vec<Real>,
    work: PerThread<RowScratch>,
    substep_scratch: PerThread<SubstepScratch>,
}

fn sequence(splitting: Splitting, is_even: bool) -> Vec<SplitStep> {
    let step = |direction, fraction, upper_factor| SplitStep { direction, fraction, upper_factor };
    let (whole, half) = (|direction| step(direction, 1.0, 1.0), |direction| step(direction, 0.5, 1.0));
    // Above the lowest layers, one half of the sequence is dropped and the other is doubled.
    let strang_below = |first, last| {
        vec![step(Up, 0.5, first), step(North, 0.5, first), whole(East), step(North, 0.5, last), step(Up, 0.5, last)]
    };
    match (splitting, is_even) {
        (Splitting::Alternating, true) => vec![whole(East), whole(North), whole(Up)],
        (Splitting::Alternating, false) => vec![whole(Up), whole(North), whole(East)],
        (Splitting::Strang, _) => vec![half(Up), half(North), whole(East), half(North), half(Up)],
        (Splitting::StrangBelow, true) => strang_below(0.0, 2.0),
        (Splitting::StrangBelow, false) => strang_below(2.0, 0.0),
        (Splitting::Xyzyx, _) => vec![half(East), half(North), whole(Up), half(North), half(East)],
    }
}

/// A sweep to the north also moves the halo columns, and so one to the east can follow it at once.
fn groups(sequence: &[SplitStep], passes: &[FluxPass]) -> Vec<SweepGroup> {
    let mut groups = vec![SweepGroup::new()];
    let is_north_only = |group: &SweepGroup| matches!(group[..], [only] if only.split.direction == North);
    for sweep in sequence.iter().flat_map(|&split| passes.iter().map(move |&pass| SplitPass { split, pass })) {
        let direction = sweep.split.direction;
        match groups.last_mut() {
            Some(group) if direction == Up || (direction == East && is_north_only(group)) => group.push(sweep),
            _ => groups.push(vec![sweep]),
        }
    }
    groups
}

impl SplitFluxScheme {
    pub fn new(grid: &Grid, profile: Reconstruction, splitting: Splitting, tracers: usize) -> Self {
        let (x, [west, east]) = (grid.part.x.interior(), grid.part.x.boundaries());
        Self {
            groups: [true, false].map(|is_even| groups(&sequence(splitting, is_even), &FluxPass::all_of(profile))),
            interior: grid.column_mask(|i| x.contains(&i)),
            inside: grid.column_mask(|i| (i >= x.start || !west) && (i < x.end || !east)),
            work: PerThread::new(|| RowScratch {
                sweep: SweepScratch::new(grid, tracers),
                row: vec![0.0; (1 + tracers) * grid.nk * grid.ni],
            }),
            substep_scratch: PerThread::new(|| SubstepScratch { fluxes: FaceMassFluxes::new(grid), most: 0.0 }),
        }
    }

    pub fn advance(
        &mut self,
        context: TransportStep,
        packed: &mut PackedTracers,
        tracers: &mut Tracers,
        sources: &Tracers,
        step: usize,
    ) {
        // Dividing the whole sequence, and not one sweep, keeps a strong deformation from emptying a cell.
        let (substeps, groups) = (self.substeps(context, step), &self.groups[step % 2]);
        let (TransportStep { grid, halo, .. }, air, dt, inside) =
            (context, context.air(), context.dt / substeps as Real, &self.inside);
        let sweep =
            |group: &SweepGroup, slab: &mut [Real], packed_field: Option<&Field>, j: usize, work: &mut SweepScratch| {
                packed_field.inspect(|packed_field| slab.copy_from_slice(packed_field.slab(j)));
                for &SplitPass { split: SplitStep { direction, fraction, upper_factor }, pass } in group {
                    Sweep { air, direction, dt: fraction * dt, upper_factor, pass, inside }.advance(
                        slab,
                        packed_field,
                        j,
                        work,
                    );
                }
            };
        for substep in 0..substeps {
            let sources = (substep == 0).then_some(sources);
            packed.pack(context, tracers, sources, &mut self.work, |j, slab, RowScratch { sweep: work, .. }| {
                sweep(&groups[0], slab, None, j, work)
            });
            for (n, group) in groups.iter().enumerate().skip(1) {
                for (direction, axis) in [(East, Axis::X), (North, Axis::Y)] {
                    if let Some(SplitPass { pass, .. }) = group.iter().find(|sweep| sweep.split.direction == direction)
                    {
                        halo.exchange_along(axis, &mut [&mut packed.now], 1 + pass.reach);
                    }
                }
                self.work.iter_mut().for_each(|RowScratch { sweep: work, .. }| work.forget_rows());
                let (rows, now) = (grid.part.y.interior(), Some(&packed.now));
                if n + 1 < groups.len() {
                    for_each_slab_with(
                        rows,
                        &mut packed.next,
                        &mut self.work,
                        |j, slab, RowScratch { sweep: work, .. }| sweep(group, slab, now, j, work),
                    );
                    packed.swap();
                } else {
                    for_each_slab_with(
                        rows,
                        tracers.slots(),
                        &mut self.work,
                        |j, slabs, RowScratch { sweep: work, row }| {
                            sweep(group, row, now, j, work);
                            packed::unpack(slabs, row);
                        },
                    );
                }
            }
        }
    }

    /// The number of substeps with which no cell of the total domain is emptied.
    fn substeps(&mut self, context: TransportStep, step: usize) -> usize {
        let (grid, air, dt, mut step_fractions) = (context.grid, context.air(), context.dt, [0.0; 3]);
        for &SplitPass { split: SplitStep { direction, fraction, upper_factor }, .. } in
            self.groups[step % 2].iter().flatten()
        {
            step_fractions[direction as usize] =
                (fraction * upper_factor.max(1.0)).max(step_fractions[direction as usize]);
        }
        for_each_slab_with(
            grid.part.y.interior(),
            None::<&mut Field>,
            &mut self.substep_scratch,
            |j, _, SubstepScratch { fluxes, most }| {
                *most = most.max(mass_fluxes::substeps_needed(air, fluxes, dt, step_fractions, &self.interior, j));
            },
        );
        let mut substeps = [self
            .substep_scratch
            .iter_mut()
            .map(|scratch| wide(std::mem::take(&mut scratch.most)))
            .fold(1.0, f64::max)];
        context.halo.ranks.all_reduce_max(&mut substeps);
        substeps[0].min(MAX_SUBSTEPS).ceil() as usize
    }
}
