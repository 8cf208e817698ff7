//! The tridiagonal solver (Thomas algorithm) for all columns of a slab at once.
//!
//! A scheme builds each [`TridiagonalRow`] inside the downward loop that eliminates it, so the matrix is never stored.

use std::ops::Range;

use super::{Real, Span};

/// One equation: `above x[k-1] + diagonal x[k] + below x[k+1] = right`.
#[derive(Clone, Copy, Debug)]
pub struct TridiagonalRow {
    pub above: Real,
    pub diagonal: Real,
    pub below: Real,
    pub right: Real,
}

/// Scratch memory for a solve. After elimination each equation reads `x[k] + gain[k] x[k+1] = value[k]`.
pub struct Tridiagonal {
    /// Both slabs start one level above level 0.
    gain: Vec<Real>,
    value: Vec<Real>,
    ni: usize,
}

impl Tridiagonal {
    /// For slabs of up to `levels` levels of `ni` points.
    pub fn new(ni: usize, levels: usize) -> Self {
        Self { gain: vec![0.0; (levels + 1) * ni], value: vec![0.0; (levels + 1) * ni], ni }
    }

    /// Eliminates level `k` of a system on `levels`; call it for each level from the top down. `row(n)` gives the
    /// equation of the `n`th of `columns`. Beyond either end of `levels`, `x` counts as zero.
    #[inline(always)]
    pub fn eliminate(
        &mut self,
        k: usize,
        levels: &Range<usize>,
        columns: Range<usize>,
        row: impl Fn(usize) -> TridiagonalRow,
    ) {
        if k == levels.start {
            self.gain[k * self.ni..][..self.ni].fill(0.0);
            self.value[k * self.ni..][..self.ni].fill(0.0);
        }
        let span = Span::level(self.ni, k + 1, columns);
        let (gain_above, gain) = span.write_from_above(&mut self.gain);
        let (value_above, value) = span.write_from_above(&mut self.value);
        for n in span.points() {
            let TridiagonalRow { above, diagonal, below, right } = row(n);
            let inverse_pivot = 1.0 / (diagonal - above * gain_above[n]);
            (gain[n], value[n]) = (below * inverse_pivot, (right - above * value_above[n]) * inverse_pivot);
        }
    }

    /// Finishes the solve, and returns the slab that holds the solution on `levels`.
    #[inline(always)]
    pub fn solve(&mut self, levels: Range<usize>, columns: Range<usize>) -> &[Real] {
        back_substitute(&mut self.value[self.ni..], &self.gain[self.ni..], self.ni, levels, columns);
        &self.value[self.ni..]
    }
}

/// Turns the slab `x` of eliminated values into the solution on `levels`. The last level is already final.
#[inline(always)]
pub fn back_substitute(x: &mut [Real], gain: &[Real], ni: usize, levels: Range<usize>, columns: Range<usize>) {
    for k in levels.rev().skip(1) {
        let span = Span::level(ni, k, columns.clone());
        let (gain, (below, x)) = (span.read_slab(gain), span.write_from_below(x));
        for n in span.points() {
            x[n] -= gain.at(n) * below[n];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn recovers_a_known_solution() {
        let solution: [Real; 5] = [1.0, -2.0, 0.5, 4.0, 3.0];
        let neighbour = |k: usize| solution.get(k).copied().unwrap_or(0.0);
        let mut solver = Tridiagonal::new(1, 5);
        for k in 0..5 {
            let right = -neighbour(usize::wrapping_sub(k, 1)) + 3.0 * neighbour(k) + 0.5 * neighbour(k + 1);
            solver.eliminate(k, &(0..5), 0..1, |_| TridiagonalRow { above: -1.0, diagonal: 3.0, below: 0.5, right });
        }
        assert!(solver.solve(0..5, 0..1).iter().zip(solution).all(|(a, b)| (a - b).abs() < 16.0 * Real::EPSILON));
    }
}
