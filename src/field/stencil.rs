//! Stencil access: views through which a loop reads a point's neighbours, and still vectorises without `unsafe`.
//!
//! A kernel picks a [`Span`], wraps its inputs and outputs in it, and loops `for n in span.points()`:
//!
//! ```text
//! let span = Span::new(ni, 0..nk, interior_columns);
//! let (p, gradient) = (span.read(pressure, j), span.write(gradient));
//! for n in span.points() {
//!     gradient[n] = (p.x(n, 1) - p.at(n)) * rdx;
//! }
//! ```
//!
//! Every access is a slice of the loop's own length, so the bounds checks leave the loop. Read all inputs outside
//! any `if`, or the check cannot be hoisted and the loop stays scalar.

use std::hint::black_box;
use std::ops::Range;

use super::{Field, Real};

/// A contiguous run of points in a slab, from the first of `columns` on the first level to the last on the last.
///
/// A span of several levels also covers the halo columns between them. That gives one long loop with no remainder
/// loops. What a kernel writes there is meaningless, and must be masked or overwritten by a halo exchange.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    start: usize,
    len: usize,
    ni: usize,
}

impl Span {
    #[inline(always)]
    pub fn new(ni: usize, levels: Range<usize>, columns: Range<usize>) -> Self {
        if levels.is_empty() {
            return Self { start: 0, len: 0, ni };
        }
        Self { start: levels.start * ni + columns.start, len: (levels.len() - 1) * ni + columns.len(), ni }
    }

    /// Exactly `columns` of level `k`.
    #[inline(always)]
    pub fn level(ni: usize, k: usize, columns: Range<usize>) -> Self {
        Self { start: k * ni + columns.start, len: columns.end - columns.start, ni }
    }

    #[inline(always)]
    pub fn points(self) -> Range<usize> {
        0..self.len
    }

    /// The level and the column of each point.
    pub fn places(self) -> impl Iterator<Item = (usize, usize)> {
        (self.start..self.start + self.len).map(move |n| (n / self.ni, n % self.ni))
    }

    /// Row `j` of `field`, with its neighbours in all three directions.
    #[inline(always)]
    pub fn read(self, field: &Field, j: usize) -> Stencil<'_> {
        let slab = field.slab_len();
        Stencil { data: field.values(), origin: j * slab + self.start, len: self.len, level: self.ni, slab }
    }

    /// A single slab, with its neighbours in `x` and `z`.
    #[inline(always)]
    pub fn read_slab(self, slab: &[Real]) -> Stencil<'_> {
        Stencil { data: slab, origin: self.start, len: self.len, level: self.ni, slab: slab.len() }
    }

    #[inline(always)]
    pub fn slice(self, slab: &[Real]) -> &[Real] {
        &slab[self.start..][..self.len]
    }

    /// The points of a stencil that another function made for this span, as a slice of known length.
    #[inline(always)]
    pub fn slice_of(self, stencil: Stencil<'_>) -> &[Real] {
        &stencil.data[stencil.origin..][..self.len]
    }

    #[inline(always)]
    pub fn write(self, slab: &mut [Real]) -> &mut [Real] {
        &mut slab[self.start..][..self.len]
    }

    /// For a downward recurrence: the level above this one-level span, and the span itself.
    ///
    /// `black_box` hides the offset from the compiler. It would otherwise test once for all levels whether the two
    /// overlap, find that they do, and take the scalar loop.
    #[inline(always)]
    pub fn write_from_above(self, slab: &mut [Real]) -> (&[Real], &mut [Real]) {
        let (upper, lower) = slab.split_at_mut(black_box(self.start));
        (&upper[upper.len() - self.ni..][..self.len], &mut lower[..self.len])
    }

    /// For an upward recurrence: the level below this one-level span, and the span itself.
    #[inline(always)]
    pub fn write_from_below(self, slab: &mut [Real]) -> (&[Real], &mut [Real]) {
        let (upper, lower) = slab.split_at_mut(black_box(self.start) + self.ni);
        let start = upper.len() - self.ni;
        (&lower[..self.len], &mut upper[start..][..self.len])
    }
}

/// A field as seen from the points of a [`Span`].
#[derive(Clone, Copy)]
pub struct Stencil<'a> {
    data: &'a [Real],
    origin: usize,
    len: usize,
    level: usize,
    slab: usize,
}

impl Stencil<'_> {
    /// The value at point `n` of the span.
    #[inline(always)]
    pub fn at(&self, n: usize) -> Real {
        self.data[self.origin..][..self.len][n]
    }

    /// The value `di` points to the east.
    #[inline(always)]
    pub fn x(&self, n: usize, di: isize) -> Real {
        self.shifted(di, 0, 0).at(n)
    }

    /// The value `dj` points to the north.
    #[inline(always)]
    pub fn y(&self, n: usize, dj: isize) -> Real {
        self.shifted(0, dj, 0).at(n)
    }

    /// The value `dk` levels further down.
    #[inline(always)]
    pub fn z(&self, n: usize, dk: isize) -> Real {
        self.shifted(0, 0, dk).at(n)
    }

    /// The mean around the point, with the weights 1, 2, 1 along x and along y.
    #[inline(always)]
    pub fn smoothed(&self, n: usize) -> Real {
        let (south, north) = (self.shifted(0, -1, 0), self.shifted(0, 1, 0));
        let sides = (self.x(n, -1) + self.x(n, 1)) + (south.at(n) + north.at(n));
        let corners = (south.x(n, -1) + south.x(n, 1)) + (north.x(n, -1) + north.x(n, 1));
        0.25 * self.at(n) + 0.125 * sides + 0.0625 * corners
    }

    /// The same field seen from `di` points to the east, `dj` to the north and `dk` levels further down.
    #[inline(always)]
    pub fn shifted(&self, di: isize, dj: isize, dk: isize) -> Self {
        let offset = di + dj * self.slab as isize + dk * self.level as isize;
        Self { origin: self.origin.wrapping_add_signed(offset), ..*self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stencil_finds_its_neighbours() {
        let field = Field::from_fn([3, 4, 6], |j, k, i| (100 * j + 10 * k + i) as Real);
        let span = Span::new(6, 1..3, 1..5);
        let view = span.read(&field, 1);
        assert_eq!([view.at(0), view.x(0, -1), view.y(0, 1), view.z(0, 1)], [111.0, 110.0, 211.0, 121.0]);
        assert_eq!(view.at(span.points().end - 1), 124.0);
    }

    #[test]
    fn smoothing_spreads_a_spike_with_the_weights_1_2_1() {
        let spike = Field::from_fn([5, 1, 5], |j, _, i| if (j, i) == (2, 2) { 16.0 } else { 0.0 });
        let smoothed = [1, 2, 3].map(|j| [0, 1, 2].map(|n| Span::level(5, 0, 1..4).read(&spike, j).smoothed(n)));
        assert_eq!(smoothed, [[1.0, 2.0, 1.0], [2.0, 4.0, 2.0], [1.0, 2.0, 1.0]]);
    }
}
