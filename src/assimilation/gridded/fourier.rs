//! The low-pass filter of spectral nudging: a truncated 2-D Fourier series over the interior of the total domain.
//!
//! The Fourier coefficients are summed in fixed point. Integer sums are exact, and so do not depend on the domain
//! decomposition.

use std::f64::consts::TAU;

use multiversion::multiversion;

use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::{Extent, PerThread, Ranks, for_each_slab_with};

/// The fixed-point value of 1 in a basis function. With values of 31 bits, the sum over a row of 2^15 points fits 63
/// bits.
const FIXED_POINT_ONE: f64 = 65_536.0;
/// A sum is sent between ranks in this many pieces of 16 bits, which any `Real` holds exactly.
const PIECES: usize = 8;

/// The Fourier basis along one axis, at this rank's points: the constant, then the cosine and the sine of each wave
/// number. All are zero outside the interior.
struct FourierBasis {
    waves: Vec<Vec<Real>>,
    /// The same in fixed point.
    fixed_point: Vec<Vec<i32>>,
    /// The number of points in a period.
    length: usize,
}

impl FourierBasis {
    fn new(extent: &Extent, highest: usize) -> Self {
        let length = extent.total - 2 * extent.halo;
        let value = |mode: usize, index: usize| {
            let angle = TAU * (mode.div_ceil(2) * (extent.offset + index - extent.halo)) as f64 / length as f64;
            if mode > 0 && mode.is_multiple_of(2) { angle.sin() } else { angle.cos() }
        };
        let wave = |mode| extent.all().map(move |n| if extent.interior().contains(&n) { value(mode, n) } else { 0.0 });
        let modes = 0..=2 * highest.min((length - 1) / 2);
        Self {
            waves: modes.clone().map(|mode| wave(mode).map(|x| x as Real).collect()).collect(),
            fixed_point: modes.map(|mode| wave(mode).map(|x| (x * FIXED_POINT_ONE).round() as i32).collect()).collect(),
            length,
        }
    }

    /// The factor from a row's scalar product with a fixed-point basis function to that mode's amplitude.
    fn norm(&self, mode: usize) -> f64 {
        (if mode == 0 { 1.0 } else { 2.0 }) / (FIXED_POINT_ONE * self.length as f64)
    }
}

pub struct FourierFilter {
    x: FourierBasis,
    y: FourierBasis,
    /// Indexed `[j, k, mode along x]`.
    row_sums: Field<i64>,
    /// Ordered `(k, mode along y, mode along x)`.
    sums: Vec<i128>,
    amplitudes: Vec<Real>,
    scratch: PerThread<(Vec<Real>, Vec<i32>)>,
}

impl FourierFilter {
    /// `highest` has the highest wave numbers that are kept along x and y.
    pub fn new(grid: &Grid, highest: [usize; 2]) -> Self {
        let (x, y) = (FourierBasis::new(&grid.part.x, highest[0]), FourierBasis::new(&grid.part.y, highest[1]));
        let count = grid.nk * y.waves.len() * x.waves.len();
        Self {
            row_sums: Field::zeros([grid.part.y.len, grid.nk, x.waves.len()]),
            sums: vec![0; count],
            amplitudes: vec![0.0; count],
            scratch: PerThread::new(|| (vec![0.0; grid.ni], vec![0; grid.ni])),
            x,
            y,
        }
    }

    /// The Fourier analysis of the field whose rows `fill(j, k, row)` gives. Their absolute values must be below
    /// `bound`.
    pub fn analyse(
        &mut self,
        grid: &Grid,
        ranks: &Ranks,
        bound: Real,
        fill: impl Fn(usize, usize, &mut [Real]) + Sync,
    ) {
        let (Self { x, y, row_sums, sums, amplitudes, scratch }, unit) = (self, i32::MAX as Real / bound);
        let (nx, ny) = (x.waves.len(), y.waves.len());
        for_each_slab_with(grid.part.y.interior(), &mut *row_sums, scratch, |j, slab, (row, fixed_point)| {
            for (k, sums) in slab.chunks_exact_mut(nx).enumerate() {
                fill(j, k, row);
                project(sums, fixed_point, row, unit, &x.fixed_point);
            }
        });
        sums.fill(0);
        for j in grid.part.y.interior() {
            for (n, sums) in sums.chunks_exact_mut(nx).enumerate() {
                let (wave, along_x) = (i128::from(y.fixed_point[n % ny][j]), row_sums.row(j, n / ny));
                sums.iter_mut().zip(along_x).for_each(|(sum, &part)| *sum += wave * i128::from(part));
            }
        }
        add_over_ranks(sums, ranks);
        for (n, (amplitude, &sum)) in amplitudes.iter_mut().zip(&*sums).enumerate() {
            *amplitude = (sum as f64 * x.norm(n % nx) * y.norm(n / nx % ny) / wide(unit)) as Real;
        }
    }

    /// The Fourier synthesis: calls `change(j, k, row, waves)` for each row of `field`, with the long waves of the last
    /// analysis along that row.
    pub fn synthesise(
        &mut self,
        grid: &Grid,
        field: &mut Field,
        change: impl Fn(usize, usize, &mut [Real], &[Real]) + Sync,
    ) {
        let Self { x, y, amplitudes, scratch, .. } = self;
        let (nx, ny) = (x.waves.len(), y.waves.len());
        for_each_slab_with(grid.part.y.interior(), field, scratch, |j, slab, (sum, _)| {
            for (k, (row, level)) in slab.chunks_exact_mut(grid.ni).zip(amplitudes.chunks_exact(nx * ny)).enumerate() {
                sum.fill(0.0);
                for (mode, wave) in x.waves.iter().enumerate() {
                    let terms = level.chunks_exact(nx).zip(&y.waves).map(|(along_x, wave)| along_x[mode] * wave[j]);
                    add_scaled(sum, terms.sum(), wave);
                }
                change(j, k, row, sum);
            }
        });
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn project(sums: &mut [i64], fixed_point: &mut [i32], row: &[Real], unit: Real, waves: &[Vec<i32>]) {
    fixed_point.iter_mut().zip(row).for_each(|(fixed_point, value)| *fixed_point = (value * unit) as i32);
    for (sum, wave) in sums.iter_mut().zip(waves) {
        *sum = fixed_point.iter().zip(wave).map(|(&value, &wave)| i64::from(value) * i64::from(wave)).sum();
    }
}

fn add_over_ranks(sums: &mut [i128], ranks: &Ranks) {
    if ranks.count() == 1 {
        return;
    }
    let split = |&sum: &i128| (0..PIECES).map(move |n| Real::from((sum >> (16 * n)) as u16));
    let shared = ranks.all_gather(sums.iter().flat_map(split).collect());
    sums.fill(0);
    for (n, pieces) in shared.chunks_exact(PIECES).enumerate() {
        sums[n % sums.len()] += pieces.iter().rev().fold(0, |sum, &piece| (sum << 16) | piece as i128);
    }
}
