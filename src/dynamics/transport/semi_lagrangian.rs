//! Semi-Lagrangian advection: backward trajectories, and tricubic Lagrange interpolation at the departure points, in
//! grid indices.

use multiversion::multiversion;

use super::{MAX_SUBSTEPS, PackedTracers, TransportStep};
use crate::config::transport::CUBIC_LINES;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::{clamp, is_zero, largest_magnitude};
use crate::parallel::{Axis, PerThread, copy_line, for_each_slab_with};

/// The part of the last cell within reach that a trajectory may cross.
const LAST_CELL: Real = 0.999;
/// The most by which the Courant numbers of neighbours may differ; at 1, their trajectories would meet.
const LIPSCHITZ_LIMIT: f64 = 0.5;

pub struct SemiLagrangian {
    reach: usize,
    /// The Courant numbers of a whole step, positive towards increasing i, j and k.
    courant: [Field; 3],
    work: PerThread<TrajectoryScratch>,
}

struct TrajectoryScratch {
    /// The largest horizontal Courant number.
    max_courant: Real,
    /// The largest difference of a Courant number between neighbours along its own direction.
    max_lipschitz: Real,
    /// From the arrival points of one row to their departure points, in cells.
    displacement: [Vec<Real>; 3],
    /// The blocks of the packed field (tracers) that are non-zero anywhere within reach.
    present: Vec<usize>,
}

impl SemiLagrangian {
    pub fn new(grid: &Grid, reach: usize, tracers: usize) -> Self {
        let workspace = || TrajectoryScratch {
            max_courant: 0.0,
            max_lipschitz: 0.0,
            displacement: std::array::from_fn(|_| vec![0.0; grid.ni]),
            present: Vec::with_capacity(tracers),
        };
        Self { reach, courant: std::array::from_fn(|_| grid.layer_field()), work: PerThread::new(workspace) }
    }

    pub fn advance(&mut self, context: TransportStep, packed: &mut PackedTracers) {
        let TransportStep { grid, halo, .. } = context;
        self.find_courant_numbers(context);
        let (substeps, lines, block_len) = (self.substeps(context), self.reach + CUBIC_LINES, grid.nk * grid.ni);
        let (step_fraction, reach) = (1.0 / substeps as Real, self.reach as Real + LAST_CELL);
        for _ in 0..substeps {
            halo.exchange(&mut [&mut packed.now], lines);
            let old = &packed.now;
            for_each_slab_with(grid.part.y.interior(), &mut packed.next, &mut self.work, |j, new, work| {
                new.copy_from_slice(old.slab(j));
                let is_present = |block: &usize| {
                    (j - lines..=j + lines).any(|row| !is_zero(&old.slab(row)[block * block_len..][..block_len]))
                };
                work.present.clear();
                work.present.extend((1..old.levels() / grid.nk).filter(is_present));
                for k in (0..grid.nk).filter(|_| !work.present.is_empty()) {
                    departure_points(&mut work.displacement, grid, &self.courant, step_fraction, reach, [j, k]);
                    interpolate(new, grid, old, &work.displacement, &work.present, [j, k]);
                }
            });
            packed.swap();
        }
    }

    /// The Courant numbers are valid one line into the halo.
    fn find_courant_numbers(&mut self, TransportStep { grid, halo, transport_flow, dt, .. }: TransportStep) {
        for_each_slab_with(grid.part.y.interior(), self.courant.each_mut(), &mut self.work, |j, [x, y, z], _| {
            for k in 0..grid.nk {
                let span = grid.level(k);
                let ([u, v, w], rdz) = (transport_flow.wind.map(|wind| span.read(wind, j)), span.read(&grid.rdz, j));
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

    /// The number of substeps with which all trajectories of the total domain stay within reach and do not cross.
    fn substeps(&mut self, TransportStep { grid, halo, .. }: TransportStep) -> usize {
        for_each_slab_with(grid.part.y.interior(), None::<&mut Field>, &mut self.work, |j, _, work| {
            for k in 0..grid.nk {
                let span = grid.level(k);
                let ([x, y, z], [above, _]) =
                    (self.courant.each_ref().map(|field| span.read(field, j)), grid.vertical_neighbours(k));
                let speed = largest_magnitude(span.slice_of(x)).max(largest_magnitude(span.slice_of(y)));
                let differences = &mut work.displacement[0][..span.points().len()];
                for (own, before) in [(x, x.shifted(-1, 0, 0)), (y, y.shifted(0, -1, 0)), (z, z.shifted(0, 0, above))] {
                    span.points().for_each(|n| differences[n] = own.at(n) - before.at(n));
                    work.max_lipschitz = work.max_lipschitz.max(largest_magnitude(differences));
                }
                work.max_courant = work.max_courant.max(speed);
            }
        });
        let mut needed = [1.0];
        for work in self.work.iter_mut() {
            let [speed, difference] =
                [&mut work.max_courant, &mut work.max_lipschitz].map(|max| wide(std::mem::take(max)));
            needed[0] = (speed / wide(self.reach as Real + LAST_CELL)).max(difference / LIPSCHITZ_LIMIT).max(needed[0]);
        }
        halo.ranks.all_reduce_max(&mut needed);
        needed[0].min(MAX_SUBSTEPS).ceil() as usize
    }
}

/// Sets the `displacement` in the interior of row `[j, k]` for a `step_fraction`, to second order:
/// `-c + (c . grad) c / 2`. Departure points stay between the top and the lowest layer, and horizontally within
/// `reach`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn departure_points(
    displacement: &mut [Vec<Real>; 3],
    grid: &Grid,
    courant: &[Field; 3],
    step_fraction: Real,
    reach: Real,
    [j, k]: [usize; 2],
) {
    let span = grid.level(k);
    let [x, y, z] = [span.read(&courant[0], j), span.read(&courant[1], j), span.read(&courant[2], j)];
    let [above, below] = grid.vertical_neighbours(k);
    let per_level = 1.0 / (below - above).max(1) as Real;
    let bounds = [[-reach, reach], [-reach, reach], [-(k as Real), (grid.nk - 1 - k) as Real]];
    for ((displacement, own), [least, most]) in displacement.iter_mut().zip([x, y, z]).zip(bounds) {
        let displacement = &mut displacement[..span.points().len()];
        for n in span.points() {
            let level = 0.5 * (x.at(n) * (own.x(n, 1) - own.x(n, -1)) + y.at(n) * (own.y(n, 1) - own.y(n, -1)));
            let change = level + per_level * z.at(n) * (own.z(n, below) - own.z(n, above));
            displacement[n] = clamp(step_fraction * (0.5 * step_fraction * change - own.at(n)), least, most);
        }
    }
}

/// The first of the four points around `displacement`, and their weights.
#[inline(always)]
fn lagrange_weights(displacement: Real) -> (isize, [Real; 4]) {
    let (whole, s) = (displacement.floor(), displacement - displacement.floor());
    let (outer, inner) = ((1.0 / 6.0) * s * (s - 1.0), 0.5 * (s + 1.0) * (s - 2.0));
    (whole as isize - 1, [outer * (2.0 - s), inner * (s - 1.0), -inner * s, outer * (s + 1.0)])
}

/// Sets the interior of level `k` of the `blocks` of the slab `new`. The last layer stands for those beyond it.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn interpolate(
    new: &mut [Real],
    grid: &Grid,
    old: &Field,
    displacement: &[Vec<Real>; 3],
    blocks: &[usize],
    [j, k]: [usize; 2],
) {
    let (ni, slab_len, values) = (grid.ni, old.slab_len(), old.values());
    for (n, i) in grid.part.x.interior().enumerate() {
        let ((di, along_x), (dj, along_y), (dk, along_z)) = (
            lagrange_weights(displacement[0][n]),
            lagrange_weights(displacement[1][n]),
            lagrange_weights(displacement[2][n]),
        );
        let corner = j.wrapping_add_signed(dj) * slab_len + i.wrapping_add_signed(di);
        let level = |m: isize| ni * k.saturating_add_signed(dk + m).min(grid.nk - 1);
        let levels = [level(0), level(1), level(2), level(3)];
        for start in blocks.iter().map(|block| block * grid.nk * ni) {
            // Interpolating differences from the point's own value keeps a uniform tracer exactly uniform.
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
