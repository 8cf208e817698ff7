//! A step of a flux scheme, as sweeps along one direction after the other.
//!
//! The density is carried along through the sweeps and then thrown away. That is what keeps a uniform tracer
//! uniform although one sweep alone compresses the air.

use multiversion::multiversion;

use super::sweep::Direction::{self, East, North, Up};
use super::sweep::{Pass, Sweep, Workspace};
use super::{MOST_PARTS, Scene, Stacks};
use crate::config::transport::{Profile, Splitting};
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::{largest_magnitude, select};
use crate::parallel::{Axis, PerThread, for_each_slab_with};

/// The largest part of a cell that may leave it in one sweep; a longer sweep is divided.
const COURANT_LIMIT: f64 = 0.95;
const DIRECTIONS: [Direction; 3] = [East, North, Up];

/// A sweep's direction, its share of the step, and the factor on that share above the lowest layers.
type Leg = (Direction, Real, Real);

pub struct SplitScheme {
    splitting: Splitting,
    passes: Vec<Pass>,
    inside: Vec<Real>,
    /// With the largest Courant numbers that the thread has met.
    work: PerThread<(Workspace, [Real; 3])>,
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

impl SplitScheme {
    pub fn new(grid: &Grid, profile: Profile, splitting: Splitting, stacked_levels: usize) -> Self {
        Self {
            splitting,
            passes: Pass::all_of(profile),
            inside: grid.column_mask(|i| grid.part.x.interior().contains(&i)),
            work: PerThread::new(|| (Workspace::new(grid, stacked_levels), [0.0; 3])),
        }
    }

    pub fn advance(&mut self, scene: Scene, stacks: &mut Stacks, step: usize) {
        let legs = legs(self.splitting, step.is_multiple_of(2));
        // Dividing the whole sequence, and not one sweep, keeps a strong deformation from emptying a cell.
        let courant = self.courant_numbers(scene);
        let needed = |&(direction, share, aloft): &Leg| {
            courant[direction as usize] * wide(share * aloft.max(1.0)) / COURANT_LIMIT
        };
        let parts = legs.iter().map(needed).fold(1.0, f64::max).min(MOST_PARTS).ceil();
        for &(direction, share, aloft) in legs.iter().cycle().take(parts as usize * legs.len()) {
            let (Scene { grid, halo, carrier, volume, dt }, inside) = (scene, &self.inside);
            for &pass in &self.passes {
                match direction {
                    East => halo.exchange_along(Axis::X, &mut [&mut stacks.now], 1 + pass.reach),
                    North => halo.exchange_along(Axis::Y, &mut [&mut stacks.now], 1 + pass.reach),
                    Up => {}
                }
                let (wind, dt) = (carrier.wind[direction as usize], dt * share / parts as Real);
                let sweep = Sweep { grid, direction, wind, volume, dt, aloft, pass };
                self.work.iter_mut().for_each(|(work, _)| work.forget_rows());
                for_each_slab_with(grid.part.y.interior(), &mut stacks.next, &mut self.work, |j, new, (work, _)| {
                    sweep.advance(new, &stacks.now, inside, j, work);
                });
                stacks.swap();
            }
        }
    }

    /// For each direction, the largest part of any cell of the total domain that leaves it in a whole step.
    fn courant_numbers(&mut self, Scene { grid, halo, carrier, volume, dt }: Scene) -> [f64; 3] {
        let (span, pass) = (grid.levels(0..grid.nk), self.passes[0]);
        for_each_slab_with(grid.part.y.interior(), None::<&mut Field>, &mut self.work, |j, _, (work, largest)| {
            for (direction, (wind, largest)) in DIRECTIONS.into_iter().zip(carrier.wind.into_iter().zip(largest)) {
                Sweep { grid, direction, wind, volume, dt, aloft: 1.0, pass }.swept_volumes(&mut work.swept, j);
                let [forward, backward] = &mut work.swept;
                let (forward, volume) = (span.write(forward), span.slice(volume.slab(j)));
                leaving_fraction(forward, span.slice(backward), volume, span.slice(&self.inside));
                *largest = largest.max(largest_magnitude(forward));
            }
        });
        let mut courant = [0.0; 3];
        for (_, largest) in self.work.iter_mut() {
            let found = std::mem::take(largest);
            courant = std::array::from_fn(|direction| wide(found[direction]).max(courant[direction]));
        }
        halo.ranks.maximum(&mut courant);
        courant
    }
}

/// Turns the volume `forward` into the part of the cell that leaves both ways.
#[multiversion(targets = "simd")]
fn leaving_fraction(forward: &mut [Real], backward: &[Real], volume: &[Real], inside: &[Real]) {
    for (forward, (backward, (volume, &inside))) in
        forward.iter_mut().zip(backward.iter().zip(volume.iter().zip(inside)))
    {
        *forward = select(inside > 0.0, (*forward + backward) / volume, 0.0);
    }
}
