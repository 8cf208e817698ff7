//! Filling the negative values that interpolation leaves.

use multiversion::multiversion;

use super::fluxes::NEGLIGIBLE;
use super::{Scene, Stacks};
use crate::config::transport::Filling;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::{max, min, select};
use crate::parallel::for_each_slab;

/// The share of its tracer that a cell gives to one neighbour at most, so that it can serve all six.
const MOST_LENT: Real = 1.0 / 6.0;
/// The heaviest column counts as this many units. Whole numbers add up exactly in any order, for 2^25 columns.
const UNITS: f64 = (1 << 28) as f64;

pub struct Filler {
    filling: Filling,
    /// For each tracer, the positive and the negative mass of each column; and the same of the total domain.
    columns: Field<f64>,
    largest: Vec<f64>,
    totals: Vec<f64>,
}

impl Filler {
    pub fn new(grid: &Grid, filling: Filling, tracers: usize) -> Self {
        let sums = || vec![0.0; 2 * tracers];
        Self { filling, columns: Field::zeros(grid.part.shape(2 * tracers)), largest: sums(), totals: sums() }
    }

    /// Uses up `stacks.next`.
    pub fn fill(&mut self, scene: Scene, stacks: &mut Stacks) {
        let grid = scene.grid;
        if self.filling == Filling::Diffusion {
            borrow_from_neighbours(scene, stacks);
        }
        if self.filling != Filling::Clipping {
            self.weigh(scene, &stacks.now);
        }
        for_each_slab(grid.part.y.interior(), &mut stacks.now, |_, slab| {
            for (tracer, sums) in slab.chunks_exact_mut(grid.nk * grid.ni).skip(1).zip(self.totals.chunks_exact(2)) {
                // Rood (1987).
                let factor = if sums[0] > 0.0 { (1.0 - sums[1] / sums[0]).max(0.0) as Real } else { 1.0 };
                for value in (0..grid.nk).map(|k| grid.level(k)) {
                    value.write(tracer).iter_mut().for_each(|q| *q = select(*q < NEGLIGIBLE, 0.0, factor * *q));
                }
            }
        });
    }

    /// Sets the `totals`, to the same bits however the domain is shared.
    fn weigh(&mut self, Scene { grid, halo, .. }: Scene, stack: &Field) {
        let (ni, rows, interior) = (grid.ni, grid.part.y.interior(), grid.part.x.interior());
        for_each_slab(rows.clone(), &mut self.columns, |j, columns| {
            columns.fill(0.0);
            for (block, sums) in (1..).zip(columns.chunks_exact_mut(2 * ni)) {
                for k in 0..grid.nk {
                    add_masses(sums, [stack.row(j, block * grid.nk + k), stack.row(j, k)]);
                }
            }
        });
        let columns = |sum: usize| {
            rows.clone().map(move |j| (j, sum)).flat_map(|(j, sum)| &self.columns.row(j, sum)[interior.clone()])
        };
        self.largest
            .iter_mut()
            .enumerate()
            .for_each(|(sum, largest)| *largest = columns(sum).fold(0.0, |a, &b| b.max(a)));
        halo.ranks.maximum(&mut self.largest);
        for (sum, (total, largest)) in self.totals.iter_mut().zip(&self.largest).enumerate() {
            *total = if *largest > 0.0 { columns(sum).map(|mass| (mass / largest * UNITS).round()).sum() } else { 0.0 };
        }
        halo.ranks.sum_whole_numbers(&mut self.totals);
        self.totals.iter_mut().zip(&self.largest).for_each(|(total, largest)| *total *= largest / UNITS);
    }
}

/// Adds one level to the row of positive masses and to that of negative ones after it.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn add_masses(sums: &mut [f64], [tracer, air]: [&[Real]; 2]) {
    let (positive, negative) = sums.split_at_mut(tracer.len());
    for ((positive, negative), (q, air)) in positive.iter_mut().zip(negative).zip(tracer.iter().zip(air)) {
        *positive += wide(max(*q, 0.0) * air);
        *negative += wide(max(-q, 0.0) * air);
    }
}

/// A diffusion that acts only into negative cells: each takes the same share of the tracer of its six neighbours.
/// One at the lid or the ground is its own neighbour, which does no harm, since no cell both borrows and lends.
fn borrow_from_neighbours(Scene { grid, halo, .. }: Scene, Stacks { now, next: shares }: &mut Stacks) {
    let levels = |stack: &Field| (1..stack.levels() / grid.nk).flat_map(|block| (0..grid.nk).map(move |k| [block, k]));
    halo.exchange(&mut [&mut *now], 1);
    for_each_slab(grid.part.y.all(), &mut *shares, |j, shares| {
        shares.fill(0.0);
        if grid.part.y.interior().contains(&j) {
            levels(now).for_each(|level| find_shares(shares, grid, now, level, j));
        }
    });
    halo.exchange(&mut [&mut *shares], 1);
    for_each_slab(grid.part.y.interior(), now, |j, slab| {
        levels(shares).for_each(|level| lend(slab, grid, shares, level, j))
    });
}

/// Sets the share of their neighbours' tracer that would fill the negative cells of one level.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_shares(shares: &mut [Real], grid: &Grid, stack: &Field, [block, k]: [usize; 2], j: usize) {
    let (span, [above, below]) = (grid.level(k), grid.vertical_neighbours(k));
    let air = span.read(stack, j);
    let (tracer, shares) =
        (air.shifted(0, 0, (block * grid.nk) as isize), span.write(&mut shares[block * grid.nk * grid.ni..]));
    for [di, dj, dk] in [[-1, 0, 0], [1, 0, 0], [0, -1, 0], [0, 1, 0], [0, 0, above], [0, 0, below]] {
        let (tracer, air) = (tracer.shifted(di, dj, dk), air.shifted(di, dj, dk));
        span.points().for_each(|n| shares[n] += max(tracer.at(n), 0.0) * air.at(n));
    }
    span.points().for_each(|n| shares[n] = max(-tracer.at(n), 0.0) * air.at(n) / max(shares[n], NEGLIGIBLE));
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn lend(slab: &mut [Real], grid: &Grid, shares: &Field, [block, k]: [usize; 2], j: usize) {
    let (span, [above, below]) = (grid.level(block * grid.nk + k), grid.vertical_neighbours(k));
    let (tracer, share) = (span.write(slab), span.read(shares, j));
    for n in span.points() {
        let pair = |one, other| min(one, MOST_LENT) + min(other, MOST_LENT);
        let lent = pair(share.x(n, -1), share.x(n, 1))
            + pair(share.y(n, -1), share.y(n, 1))
            + pair(share.z(n, above), share.z(n, below));
        let filled = MOST_LENT / max(share.at(n), MOST_LENT);
        tracer[n] *= 1.0 - select(tracer[n] < 0.0, filled, lent);
    }
}
