//! Hole filling after semi-Lagrangian advection: clipping, global multiplicative filling (Rood 1987), or selective
//! filling diffusion.

use multiversion::multiversion;

use super::fluxes::NEGLIGIBLE;
use super::{PackedTracers, TransportStep};
use crate::config::transport::NegativeFilling;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::{max, min, select};
use crate::parallel::for_each_slab;

/// The largest fraction of its tracer that a cell gives to one neighbour, so that it can serve all six.
const MAX_DONATED_FRACTION: Real = 1.0 / 6.0;
/// The heaviest column counts as this many units. Whole numbers add up exactly in any order, for 2^25 columns.
const UNITS: f64 = (1 << 28) as f64;

pub struct HoleFiller {
    filling: NegativeFilling,
    /// For each tracer, the positive and the negative mass of each column; and the same of the total domain.
    columns: Field<f64>,
    largest: Vec<f64>,
    totals: Vec<f64>,
}

impl HoleFiller {
    pub fn new(grid: &Grid, filling: NegativeFilling, tracers: usize) -> Self {
        let sums = || vec![0.0; 2 * tracers];
        Self { filling, columns: Field::zeros(grid.part.shape(2 * tracers)), largest: sums(), totals: sums() }
    }

    /// Removes the negative values of `packed.now`. It overwrites `packed.next`.
    pub fn fill(&mut self, context: TransportStep, packed: &mut PackedTracers) {
        let grid = context.grid;
        if self.filling == NegativeFilling::Diffusion {
            borrow_from_neighbours(context, packed);
        }
        if self.filling != NegativeFilling::Clipping {
            self.sum_masses(context, &packed.now);
        }
        for_each_slab(grid.part.y.interior(), &mut packed.now, |_, slab| {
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
    fn sum_masses(&mut self, TransportStep { grid, halo, .. }: TransportStep, packed_field: &Field) {
        let (ni, rows, interior) = (grid.ni, grid.part.y.interior(), grid.part.x.interior());
        for_each_slab(rows.clone(), &mut self.columns, |j, columns| {
            columns.fill(0.0);
            for (block, sums) in (1..).zip(columns.chunks_exact_mut(2 * ni)) {
                for k in 0..grid.nk {
                    add_masses(sums, [packed_field.row(j, block * grid.nk + k), packed_field.row(j, k)]);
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
        halo.ranks.all_reduce_max(&mut self.largest);
        for (sum, (total, largest)) in self.totals.iter_mut().zip(&self.largest).enumerate() {
            *total = if *largest > 0.0 { columns(sum).map(|mass| (mass / largest * UNITS).round()).sum() } else { 0.0 };
        }
        halo.ranks.all_reduce_exact_sum(&mut self.totals);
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

/// Selective filling diffusion: each negative cell takes the same fraction of the tracer of its six neighbours. A cell
/// at the top or the surface is its own neighbour, which is harmless, since no cell both takes and gives.
fn borrow_from_neighbours(
    TransportStep { grid, halo, .. }: TransportStep,
    PackedTracers { now, next: fractions }: &mut PackedTracers,
) {
    let levels = |packed_field: &Field| {
        (1..packed_field.levels() / grid.nk).flat_map(|block| (0..grid.nk).map(move |k| [block, k]))
    };
    halo.exchange(&mut [&mut *now], 1);
    for_each_slab(grid.part.y.all(), &mut *fractions, |j, fractions| {
        fractions.fill(0.0);
        if grid.part.y.interior().contains(&j) {
            levels(now).for_each(|level| find_fractions(fractions, grid, now, level, j));
        }
    });
    halo.exchange(&mut [&mut *fractions], 1);
    for_each_slab(grid.part.y.interior(), now, |j, slab| {
        levels(fractions).for_each(|level| exchange_with_neighbours(slab, grid, fractions, level, j))
    });
}

/// For each negative cell of one level, sets the fraction of its neighbours' tracer that would fill it.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_fractions(fractions: &mut [Real], grid: &Grid, packed_field: &Field, [block, k]: [usize; 2], j: usize) {
    let (span, [above, below]) = (grid.level(k), grid.vertical_neighbours(k));
    let air = span.read(packed_field, j);
    let (tracer, fractions) =
        (air.shifted(0, 0, (block * grid.nk) as isize), span.write(&mut fractions[block * grid.nk * grid.ni..]));
    for [di, dj, dk] in [[-1, 0, 0], [1, 0, 0], [0, -1, 0], [0, 1, 0], [0, 0, above], [0, 0, below]] {
        let (tracer, air) = (tracer.shifted(di, dj, dk), air.shifted(di, dj, dk));
        span.points().for_each(|n| fractions[n] += max(tracer.at(n), 0.0) * air.at(n));
    }
    span.points().for_each(|n| fractions[n] = max(-tracer.at(n), 0.0) * air.at(n) / max(fractions[n], NEGLIGIBLE));
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn exchange_with_neighbours(slab: &mut [Real], grid: &Grid, fractions: &Field, [block, k]: [usize; 2], j: usize) {
    let (span, [above, below]) = (grid.level(block * grid.nk + k), grid.vertical_neighbours(k));
    let (tracer, fraction) = (span.write(slab), span.read(fractions, j));
    for n in span.points() {
        let pair = |one, other| min(one, MAX_DONATED_FRACTION) + min(other, MAX_DONATED_FRACTION);
        let donated = pair(fraction.x(n, -1), fraction.x(n, 1))
            + pair(fraction.y(n, -1), fraction.y(n, 1))
            + pair(fraction.z(n, above), fraction.z(n, below));
        let filled = MAX_DONATED_FRACTION / max(fraction.at(n), MAX_DONATED_FRACTION);
        tracer[n] *= 1.0 - select(tracer[n] < 0.0, filled, donated);
    }
}
