//! A step of a flux scheme, as sweeps along one direction after the other.
//!
//! The mass of the air is carried along through the sweeps and then thrown away. That is what keeps a uniform tracer
//! uniform although one sweep alone compresses the air.

use super::air::Direction::{self, East, North, Up};
use super::air::{self, Faces};
use super::stacks::{self, Stacks};
use super::sweep::{Pass, Sweep, Workspace};
use super::{MOST_PARTS, Scene};
use crate::config::transport::{Profile, Splitting};
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::parallel::{Axis, PerThread, for_each_slab_with};
use crate::state::Tracers;

/// A sweep's direction, its share of the step, and the factor on that share above the lowest layers.
type Leg = (Direction, Real, Real);

/// The sweeps that a row takes while it is in the cache, with no exchange of halos between them.
type Round = Vec<(Leg, Pass)>;

pub struct SplitScheme {
    /// For even and for odd steps. The first round of each has only vertical sweeps, or none.
    rounds: [Vec<Round>; 2],
    /// Slabs that mark the interior, and all but the boundary lines.
    interior: Vec<Real>,
    inside: Vec<Real>,
    /// With room for a row of the stack.
    work: PerThread<(Workspace, Vec<Real>)>,
    /// With the most parts of a step that each thread has found.
    gauges: PerThread<(Faces, Real)>,
}

fn legs(splitting: Splitting, is_even: bool) -> &'static [Leg] {
    match (splitting, is_even) {
        (Splitting::Alternating, true) => &[(East, 1.0, 1.0), (North, 1.0, 1.0), (Up, 1.0, 1.0)],
        (Splitting::Alternating, false) => &[(Up, 1.0, 1.0), (North, 1.0, 1.0), (East, 1.0, 1.0)],
        (Splitting::Strang, _) => {
            &[(Up, 0.5, 1.0), (North, 0.5, 1.0), (East, 1.0, 1.0), (North, 0.5, 1.0), (Up, 0.5, 1.0)]
        }
        (Splitting::StrangBelow, true) => {
            &[(Up, 0.5, 0.0), (North, 0.5, 0.0), (East, 1.0, 1.0), (North, 0.5, 2.0), (Up, 0.5, 2.0)]
        }
        (Splitting::StrangBelow, false) => {
            &[(Up, 0.5, 2.0), (North, 0.5, 2.0), (East, 1.0, 1.0), (North, 0.5, 0.0), (Up, 0.5, 0.0)]
        }
        (Splitting::Xyzyx, _) => {
            &[(East, 0.5, 1.0), (North, 0.5, 1.0), (Up, 1.0, 1.0), (North, 0.5, 1.0), (East, 0.5, 1.0)]
        }
    }
}

/// A sweep to the north also moves the halo columns, and so one to the east can follow it at once.
fn rounds(legs: &[Leg], passes: &[Pass]) -> Vec<Round> {
    let mut rounds = vec![Round::new()];
    for sweep @ ((direction, ..), _) in legs.iter().flat_map(|&leg| passes.iter().map(move |&pass| (leg, pass))) {
        match rounds.last_mut() {
            Some(round) if direction == Up || (direction == East && matches!(round[..], [((North, ..), _)])) => {
                round.push(sweep)
            }
            _ => rounds.push(vec![sweep]),
        }
    }
    rounds
}

impl SplitScheme {
    pub fn new(grid: &Grid, profile: Profile, splitting: Splitting, tracers: usize) -> Self {
        let (x, [west, east]) = (grid.part.x.interior(), grid.part.x.boundaries());
        Self {
            rounds: [true, false].map(|is_even| rounds(legs(splitting, is_even), &Pass::all_of(profile))),
            interior: grid.column_mask(|i| x.contains(&i)),
            inside: grid.column_mask(|i| (i >= x.start || !west) && (i < x.end || !east)),
            work: PerThread::new(|| (Workspace::new(grid, tracers), vec![0.0; (1 + tracers) * grid.nk * grid.ni])),
            gauges: PerThread::new(|| (Faces::new(grid), 0.0)),
        }
    }

    pub fn advance(
        &mut self,
        scene: Scene,
        stacks: &mut Stacks,
        tracers: &mut Tracers,
        sources: &Tracers,
        step: usize,
    ) {
        // Dividing the whole sequence, and not one sweep, keeps a strong deformation from emptying a cell.
        let (parts, rounds) = (self.parts(scene, step), &self.rounds[step % 2]);
        let (Scene { grid, halo, .. }, air, dt, inside) = (scene, scene.air(), scene.dt / parts as Real, &self.inside);
        let sweep = |round: &Round, slab: &mut [Real], stack: Option<&Field>, j: usize, work: &mut Workspace| {
            stack.inspect(|stack| slab.copy_from_slice(stack.slab(j)));
            for &((direction, share, aloft), pass) in round {
                Sweep { air, direction, dt: share * dt, aloft, pass, inside }.advance(slab, stack, j, work);
            }
        };
        for part in 0..parts {
            let sources = (part == 0).then_some(sources);
            stacks.load(scene, tracers, sources, &mut self.work, |j, slab, (work, _)| {
                sweep(&rounds[0], slab, None, j, work)
            });
            for (n, round) in rounds.iter().enumerate().skip(1) {
                for (direction, axis) in [(East, Axis::X), (North, Axis::Y)] {
                    if let Some((_, pass)) = round.iter().find(|(leg, _)| leg.0 == direction) {
                        halo.exchange_along(axis, &mut [&mut stacks.now], 1 + pass.reach);
                    }
                }
                self.work.iter_mut().for_each(|(work, _)| work.forget_rows());
                let (rows, now) = (grid.part.y.interior(), Some(&stacks.now));
                if n + 1 < rounds.len() {
                    for_each_slab_with(rows, &mut stacks.next, &mut self.work, |j, slab, (work, _)| {
                        sweep(round, slab, now, j, work)
                    });
                    stacks.swap();
                } else {
                    for_each_slab_with(rows, tracers.slots(), &mut self.work, |j, slabs, (work, row)| {
                        sweep(round, row, now, j, work);
                        stacks::unload(slabs, row);
                    });
                }
            }
        }
    }

    /// The number of parts in which no cell of the total domain is emptied.
    fn parts(&mut self, scene: Scene, step: usize) -> usize {
        let (grid, air, dt, mut shares) = (scene.grid, scene.air(), scene.dt, [0.0; 3]);
        for &((direction, share, aloft), _) in self.rounds[step % 2].iter().flatten() {
            shares[direction as usize] = (share * aloft.max(1.0)).max(shares[direction as usize]);
        }
        for_each_slab_with(grid.part.y.interior(), None::<&mut Field>, &mut self.gauges, |j, _, (faces, most)| {
            *most = most.max(air::parts_needed(air, faces, dt, shares, &self.interior, j));
        });
        let mut parts = [self.gauges.iter_mut().map(|(_, most)| wide(std::mem::take(most))).fold(1.0, f64::max)];
        scene.halo.ranks.maximum(&mut parts);
        parts[0].min(MOST_PARTS).ceil() as usize
    }
}
