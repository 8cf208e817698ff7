//! One sweep of the transport along one direction, for the air and all its tracers.
//!
//! They are stacked in one field: the levels of the density first, then those of each tracer.

use multiversion::multiversion;

use super::fluxes::{self, Budget, Kernel};
use super::profiles::{Antidiffusion, DonorCell, Koren, MonotoneParabola, Parabola, Quartic, VanLeer};
use crate::config::transport::Profile;
use crate::field::{Field, Real, Span};
use crate::grid::Grid;
use crate::math::{is_zero, max};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    East,
    North,
    Up,
}

impl Direction {
    /// The shift `[di, dj, dk]` to the next cell ahead.
    fn step(self) -> [isize; 3] {
        match self {
            Self::East => [1, 0, 0],
            Self::North => [0, 1, 0],
            Self::Up => [0, 0, -1],
        }
    }
}

/// How a sweep finds the outflows of the tracers. Those of the air always come from Bott's parabola.
#[derive(Clone, Copy)]
pub struct Pass {
    kernel: Kernel,
    /// The cells that it reads on either side.
    pub reach: usize,
    /// It corrects the pass before it, and leaves the air where it is.
    corrects: bool,
}

impl Pass {
    pub fn all_of(profile: Profile) -> Vec<Self> {
        let pass = |kernel: Kernel, reach| Self { kernel, reach, corrects: false };
        match profile {
            Profile::Bott2 => vec![pass(fluxes::outflows::<Parabola>, 1)],
            Profile::Bott4 => vec![pass(fluxes::outflows::<Quartic>, 2)],
            Profile::VanLeer => vec![pass(fluxes::outflows::<VanLeer>, 1)],
            Profile::Ppm => vec![pass(fluxes::outflows::<MonotoneParabola>, 2)],
            Profile::Koren => vec![pass(fluxes::outflows::<Koren>, 1)],
            Profile::Mpdata => vec![
                pass(fluxes::outflows::<DonorCell>, 1),
                Self { corrects: true, ..pass(fluxes::outflows::<Antidiffusion>, 1) },
            ],
        }
    }
}

/// The layers in which `_STRANG_B` splits after Strang; the guide's `k_offset`.
const LOW_LAYERS: usize = 5;

#[derive(Clone, Copy)]
pub struct Sweep<'a> {
    pub grid: &'a Grid,
    pub direction: Direction,
    /// The speed (m/s) through the east, north or top faces.
    pub wind: &'a Field,
    /// The cells' volumes, in units of their area on the rotated equator (m).
    pub volume: &'a Field,
    pub dt: Real,
    /// The factor on `dt` above the lowest layers.
    pub aloft: Real,
    pub pass: Pass,
}

/// One thread's memory.
pub struct Workspace {
    /// The outflows of the last three rows, since a sweep to the north needs each three times.
    rows: [Outflows; 3],
    pub swept: [Vec<Real>; 2],
    new_mass: Vec<Real>,
}

struct Outflows {
    j: Option<usize>,
    mass: Vec<Real>,
    /// Stacked like the values, with an empty level before and after.
    forward: Vec<Real>,
    backward: Vec<Real>,
    /// For the density and each tracer: the row has none of it, and so its outflows are zero.
    is_empty: Vec<bool>,
}

impl Workspace {
    pub fn new(grid: &Grid, stacked_levels: usize) -> Self {
        let stack = || vec![0.0; (stacked_levels + 2) * grid.ni];
        Self {
            rows: std::array::from_fn(|_| Outflows {
                j: None,
                mass: grid.scratch_slab(),
                forward: stack(),
                backward: stack(),
                is_empty: vec![true; stacked_levels / grid.nk],
            }),
            swept: [grid.scratch_slab(), grid.scratch_slab()],
            new_mass: grid.scratch_slab(),
        }
    }

    /// Call before each sweep.
    pub fn forget_rows(&mut self) {
        self.rows.iter_mut().for_each(|row| row.j = None);
    }
}

impl Sweep<'_> {
    /// Sets the slab `new` to row `j` of `stack` after the sweep. `inside` marks the interior columns.
    pub fn advance(&self, new: &mut [Real], stack: &Field, inside: &[Real], j: usize, work: &mut Workspace) {
        let (grid, [di, dj, dk]) = (self.grid, self.direction.step());
        let rows = [j - dj as usize, j, j + dj as usize];
        let slots = rows.map(|row| row % 3 * dj as usize);
        for (row, slot) in rows.into_iter().zip(slots) {
            if work.rows[slot].j.replace(row) != Some(row) {
                self.find_outflows(&mut work.rows[slot], &mut work.swept, stack, row);
            }
        }
        let ([behind, own, ahead], top) = (slots.map(|slot| &work.rows[slot]), self.top_level());
        let span = Span::new(grid.ni, top..grid.nk, 0..grid.ni);
        let (block_len, volume) = (grid.nk * grid.ni, self.volume.slab(j));
        for (block, (new, value)) in
            new.chunks_exact_mut(block_len).zip(stack.slab(j).chunks_exact(block_len)).enumerate()
        {
            if [behind, own, ahead].iter().all(|row| row.is_empty[block]) {
                new.fill(0.0);
                continue;
            }
            let view = |outflow| span.read_slab(outflow).shifted(0, 0, (1 + block * grid.nk) as isize);
            // Nothing crosses the lid or the ground, so the level beyond either, another tracer's, adds zero.
            let budget = Budget {
                value,
                capacity: if block == 0 { [volume, volume] } else { [&own.mass, &work.new_mass] },
                outflows: [view(&own.forward), view(&own.backward)],
                inflows: [view(&behind.forward).shifted(-di, 0, -dk), view(&ahead.backward).shifted(di, 0, dk)],
            };
            if block == 0 && self.pass.corrects {
                new.copy_from_slice(value);
            } else {
                new[..top * grid.ni].copy_from_slice(&value[..top * grid.ni]);
                fluxes::settle(new, span, budget, inside);
            }
            if block == 0 {
                multiply(&mut work.new_mass, new, volume);
            }
        }
    }

    fn first_low_layer(&self) -> usize {
        self.grid.nk.saturating_sub(LOW_LAYERS)
    }

    /// Nothing moves above it.
    fn top_level(&self) -> usize {
        if self.aloft == 0.0 { self.first_low_layer() } else { 0 }
    }

    fn find_outflows(&self, row: &mut Outflows, swept: &mut [Vec<Real>; 2], stack: &Field, j: usize) {
        let (grid, [di, dj, dk]) = (self.grid, self.direction.step());
        let (nk, block_len, volume) = (grid.nk, grid.nk * grid.ni, self.volume.slab(j));
        let columns = grid.part.x.widened(di as usize);
        self.swept_volumes(swept, j);
        multiply(&mut row.mass, &stack.slab(j)[..block_len], volume);

        let outflows = |pass: Pass, forward: &mut [Real], backward: &mut [Real], block: usize, capacity, carried| {
            // The level above the top must show that it gives nothing.
            let (mut k, reach) = (self.top_level().saturating_sub(1), pass.reach * dk.unsigned_abs());
            while k < nk {
                // Next to the lid and the ground, the last cell stands for the missing ones.
                let end = if k >= reach && k + reach < nk { nk - reach } else { k + 1 };
                let span = Span::new(grid.ni, k..end, columns.clone());
                let centre = span.read(stack, j).shifted(0, 0, (block * nk) as isize);
                let (far, levels) = (pass.reach as isize, [-(k as isize), (nk - end) as isize]);
                let line =
                    [-far, -1, 0, 1, far].map(|n| centre.shifted(n * di, n * dj, (n * dk).clamp(levels[0], levels[1])));
                (pass.kernel)(forward, backward, span, line, capacity, carried);
                k = end;
            }
        };
        let (air_forward, forward) = row.forward[grid.ni..].split_at_mut(block_len);
        let (air_backward, backward) = row.backward[grid.ni..].split_at_mut(block_len);
        row.is_empty[0] = false;
        if self.pass.corrects {
            multiply(air_forward, &swept[0], &stack.slab(j)[..block_len]);
            multiply(air_backward, &swept[1], &stack.slab(j)[..block_len]);
        } else {
            let pass = Pass { kernel: fluxes::outflows::<Parabola>, reach: 1, corrects: false };
            outflows(pass, air_forward, air_backward, 0, volume, [&swept[0], &swept[1]]);
        }
        for (tracer, (forward, backward)) in
            forward.chunks_exact_mut(block_len).zip(backward.chunks_exact_mut(block_len)).enumerate()
        {
            let is_empty = is_zero(&stack.slab(j)[(1 + tracer) * block_len..][..block_len]);
            if !is_empty {
                outflows(self.pass, forward, backward, 1 + tracer, &row.mass, [air_forward, air_backward]);
            } else if !row.is_empty[1 + tracer] {
                forward.fill(0.0);
                backward.fill(0.0);
            }
            row.is_empty[1 + tracer] = is_empty;
        }
    }

    /// Sets the volumes that leave the cells of row `j` forward and backward; for a correction, those that cross
    /// their faces either way.
    pub fn swept_volumes(&self, [forward, backward]: &mut [Vec<Real>; 2], j: usize) {
        if self.pass.corrects {
            swept_volumes::<true>(forward, backward, *self, j);
        } else {
            swept_volumes::<false>(forward, backward, *self, j);
        }
        if self.aloft != 1.0 {
            // The top of the lowest layers is a face of those above them too.
            let (layers, ni) = (self.first_low_layer(), self.grid.ni);
            let tops = layers + usize::from(self.direction == Direction::Up);
            forward[..tops * ni]
                .iter_mut()
                .chain(&mut backward[..layers * ni])
                .for_each(|volume| *volume *= self.aloft);
        }
    }
}

#[multiversion(targets = "simd")]
fn swept_volumes<const EITHER_WAY: bool>(forward: &mut [Real], backward: &mut [Real], sweep: Sweep, j: usize) {
    let outward = |speed: Real| if EITHER_WAY { speed.abs() } else { max(speed, 0.0) };
    let Sweep { grid, direction, dt, .. } = sweep;
    let [di, dj, dk] = direction.step();
    let span = Span::new(grid.ni, 0..grid.nk, grid.part.x.widened(di as usize));
    let (wind, volume) = (span.read(sweep.wind, j), span.read(sweep.volume, j));
    let (wind_behind, forward, backward) = (wind.shifted(-di, -dj, -dk), span.write(forward), span.write(backward));
    if direction == Direction::Up {
        let area = dt * grid.rows[j].area;
        for n in span.points() {
            (forward[n], backward[n]) = (area * outward(wind.at(n)), area * outward(-wind_behind.at(n)));
        }
    } else {
        let scale = 0.5 * dt * if direction == Direction::East { grid.rows[j].rdx } else { grid.rows[j].rdy };
        let (volume_behind, volume_ahead) = (volume.shifted(-di, -dj, 0), volume.shifted(di, dj, 0));
        for n in span.points() {
            (forward[n], backward[n]) = (
                scale * (volume.at(n) + volume_ahead.at(n)) * outward(wind.at(n)),
                scale * (volume.at(n) + volume_behind.at(n)) * outward(-wind_behind.at(n)),
            );
        }
    }
}

#[multiversion(targets = "simd")]
fn multiply(product: &mut [Real], a: &[Real], b: &[Real]) {
    product.iter_mut().zip(a.iter().zip(b)).for_each(|(product, (a, b))| *product = a * b);
}
