//! Each point takes the value at the start of its trajectory, by tricubic Lagrange interpolation in grid indices.

use multiversion::multiversion;

use super::{MOST_PARTS, Scene, Stacks};
use crate::config::transport::CUBIC_LINES;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::{clamp, is_zero, largest_magnitude};
use crate::parallel::{Axis, PerThread, copy_line, for_each_slab_with};

/// The part of the last cell within reach that a trajectory may cross.
const LAST_CELL: Real = 0.999;
/// The most by which the Courant numbers of neighbours may differ; at 1, their trajectories would meet.
const LIPSCHITZ_LIMIT: f64 = 0.5;

pub struct Trajectories {
    reach: usize,
    /// The cells that the air crosses in a whole step, towards rising i, j and k.
    courant: [Field; 3],
    work: PerThread<Workspace>,
}

struct Workspace {
    /// The largest horizontal Courant number, and the largest difference of one along its own direction.
    largest: [Real; 2],
    /// For one row of points: from them to the starts of their trajectories, in cells.
    shift: [Vec<Real>; 3],
    /// The blocks of the stack that have anything within reach.
    present: Vec<usize>,
}

impl Trajectories {
    pub fn new(grid: &Grid, reach: usize, tracers: usize) -> Self {
        let workspace = || Workspace {
            largest: [0.0; 2],
            shift: std::array::from_fn(|_| vec![0.0; grid.ni]),
            present: Vec::with_capacity(tracers),
        };
        Self { reach, courant: std::array::from_fn(|_| grid.layer_field()), work: PerThread::new(workspace) }
    }

    pub fn advance(&mut self, scene: Scene, stacks: &mut Stacks) {
        let Scene { grid, halo, .. } = scene;
        self.find_courant_numbers(scene);
        let (parts, lines, block_len) = (self.parts(scene), self.reach + CUBIC_LINES, grid.nk * grid.ni);
        let limits = [1.0 / parts as Real, self.reach as Real + LAST_CELL];
        for _ in 0..parts {
            halo.exchange(&mut [&mut stacks.now], lines);
            let old = &stacks.now;
            for_each_slab_with(grid.part.y.interior(), &mut stacks.next, &mut self.work, |j, new, work| {
                new.copy_from_slice(old.slab(j));
                let is_present = |block: &usize| {
                    (j - lines..=j + lines).any(|row| !is_zero(&old.slab(row)[block * block_len..][..block_len]))
                };
                work.present.clear();
                work.present.extend((1..old.levels() / grid.nk).filter(is_present));
                for k in (0..grid.nk).filter(|_| !work.present.is_empty()) {
                    trace_back(&mut work.shift, grid, &self.courant, limits, [j, k]);
                    interpolate(new, grid, old, &work.shift, &work.present, [j, k]);
                }
            });
            stacks.swap();
        }
    }

    /// They are valid one line into the halo.
    fn find_courant_numbers(&mut self, Scene { grid, halo, carrier, dt, .. }: Scene) {
        for_each_slab_with(grid.part.y.interior(), self.courant.each_mut(), &mut self.work, |j, [x, y, z], _| {
            for k in 0..grid.nk {
                let span = grid.level(k);
                let ([u, v, w], rdz) = (carrier.wind.map(|wind| span.read(wind, j)), span.read(&grid.rdz, j));
                let (x, y, z) = (span.write(x), span.write(y), span.write(z));
                let [above, below] = grid.vertical_neighbours(k);
                for n in span.points() {
                    x[n] = 0.5 * dt * grid.rows[j].rdx * (u.x(n, -1) + u.at(n));
                    y[n] = 0.5 * dt * grid.rows[j].rdy * (v.y(n, -1) + v.at(n));
                    // Half of the inverse distance to the next layer's centre.
                    let half = |dk| rdz.at(n) * rdz.z(n, dk) / (rdz.at(n) + rdz.z(n, dk));
                    z[n] = -dt * (w.at(n) * half(above) + w.z(n, 1) * half(below));
                }
            }
        });
        for axis in [Axis::X, Axis::Y] {
            let (extent, mut fields) = (grid.part.along(axis), self.courant.each_mut());
            let (first, last) = (extent.interior().start, extent.interior().end - 1);
            for field in &mut fields {
                copy_line(field, axis, first, first - 1..first);
                copy_line(field, axis, last, last + 1..last + 2);
            }
            halo.exchange_along(axis, &mut fields, 1);
        }
    }

    /// The number of parts in which the trajectories of the total domain stay within reach, and apart.
    fn parts(&mut self, Scene { grid, halo, .. }: Scene) -> usize {
        for_each_slab_with(grid.part.y.interior(), None::<&mut Field>, &mut self.work, |j, _, work| {
            for k in 0..grid.nk {
                let span = grid.level(k);
                let ([x, y, z], [above, _]) =
                    (self.courant.each_ref().map(|field| span.read(field, j)), grid.vertical_neighbours(k));
                let speed = largest_magnitude(span.slice_of(x)).max(largest_magnitude(span.slice_of(y)));
                let differences = &mut work.shift[0][..span.points().len()];
                for (own, before) in [(x, x.shifted(-1, 0, 0)), (y, y.shifted(0, -1, 0)), (z, z.shifted(0, 0, above))] {
                    span.points().for_each(|n| differences[n] = own.at(n) - before.at(n));
                    work.largest[1] = work.largest[1].max(largest_magnitude(differences));
                }
                work.largest[0] = work.largest[0].max(speed);
            }
        });
        let mut needed = [1.0];
        for work in self.work.iter_mut() {
            let [speed, difference] = std::mem::take(&mut work.largest).map(wide);
            needed[0] = (speed / wide(self.reach as Real + LAST_CELL)).max(difference / LIPSCHITZ_LIMIT).max(needed[0]);
        }
        halo.ranks.maximum(&mut needed);
        needed[0].min(MOST_PARTS).ceil() as usize
    }
}

/// Sets the `shift` of the interior of row `[j, k]` for a `share` of the step, to second order: -c + (c . grad) c / 2.
/// It stays between the top and the lowest layer, and in the horizontal within `reach`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn trace_back(
    shift: &mut [Vec<Real>; 3],
    grid: &Grid,
    courant: &[Field; 3],
    [share, reach]: [Real; 2],
    [j, k]: [usize; 2],
) {
    let span = grid.level(k);
    let [x, y, z] = [span.read(&courant[0], j), span.read(&courant[1], j), span.read(&courant[2], j)];
    let [above, below] = grid.vertical_neighbours(k);
    let per_level = 1.0 / (below - above).max(1) as Real;
    let bounds = [[-reach, reach], [-reach, reach], [-(k as Real), (grid.nk - 1 - k) as Real]];
    for ((shift, own), [least, most]) in shift.iter_mut().zip([x, y, z]).zip(bounds) {
        let shift = &mut shift[..span.points().len()];
        for n in span.points() {
            let level = 0.5 * (x.at(n) * (own.x(n, 1) - own.x(n, -1)) + y.at(n) * (own.y(n, 1) - own.y(n, -1)));
            let change = level + per_level * z.at(n) * (own.z(n, below) - own.z(n, above));
            shift[n] = clamp(share * (0.5 * share * change - own.at(n)), least, most);
        }
    }
}

/// The first of the four points around `shift`, and their weights.
#[inline(always)]
fn cubic(shift: Real) -> (isize, [Real; 4]) {
    let (whole, s) = (shift.floor(), shift - shift.floor());
    let (outer, inner) = ((1.0 / 6.0) * s * (s - 1.0), 0.5 * (s + 1.0) * (s - 2.0));
    (whole as isize - 1, [outer * (2.0 - s), inner * (s - 1.0), -inner * s, outer * (s + 1.0)])
}

/// Sets the interior of level `k` of the `blocks` of the slab `new`. The last layer stands for those beyond it.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn interpolate(
    new: &mut [Real],
    grid: &Grid,
    old: &Field,
    shift: &[Vec<Real>; 3],
    blocks: &[usize],
    [j, k]: [usize; 2],
) {
    let (ni, slab_len, values) = (grid.ni, old.slab_len(), old.values());
    for (n, i) in grid.part.x.interior().enumerate() {
        let ((di, along_x), (dj, along_y), (dk, along_z)) =
            (cubic(shift[0][n]), cubic(shift[1][n]), cubic(shift[2][n]));
        let corner = j.wrapping_add_signed(dj) * slab_len + i.wrapping_add_signed(di);
        let level = |m: isize| ni * k.saturating_add_signed(dk + m).min(grid.nk - 1);
        let levels = [level(0), level(1), level(2), level(3)];
        for start in blocks.iter().map(|block| block * grid.nk * ni) {
            // Departures from the point's own value keep a uniform tracer exactly so.
            let (own, mut line) = (new[start + k * ni + i], [0.0; 4]);
            for (row, row_weight) in along_y.into_iter().enumerate() {
                let mut sum = [0.0; 4];
                for (level, weight) in levels.into_iter().zip(along_z) {
                    let four = &values[start + corner + row * slab_len + level..][..4];
                    (0..4).for_each(|m| sum[m] += weight * (four[m] - own));
                }
                (0..4).for_each(|m| line[m] += row_weight * sum[m]);
            }
            let change = (along_x[0] * line[0] + along_x[1] * line[1]) + (along_x[2] * line[2] + along_x[3] * line[3]);
            new[start + k * ni + i] = own + change;
        }
    }
}
