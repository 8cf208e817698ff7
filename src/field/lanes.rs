//! SIMD lanes for column physics: a block of neighbouring columns, copied into arrays of fixed length.
//!
//! A long column scheme works on these: its loops need no bounds checks, its state stays in registers or the L1 cache,
//! and it can skip the blocks that have nothing to do.

use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, Index, IndexMut, Mul, Not, Range, Sub};

use super::{Real, wide};
use crate::math::{exp, ln, max, min, select};

pub const LANES: usize = 16;

/// One value for each column of a [`Block`]. Arithmetic acts lane by lane.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Lanes([Real; LANES]);

/// A choice of lanes: 1 in those that are chosen and 0 in the others.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mask(Lanes);

/// Up to [`LANES`] columns of a slab.
#[derive(Clone, Copy, Default)]
pub struct Block {
    first: usize,
    len: usize,
    ni: usize,
}

impl Block {
    /// The blocks that make up `columns` of slabs that are `ni` points wide.
    pub fn covering(ni: usize, columns: Range<usize>) -> impl Iterator<Item = Self> {
        columns.clone().step_by(LANES).map(move |first| Self { first, len: LANES.min(columns.end - first), ni })
    }

    /// The columns one point to the west.
    #[inline(always)]
    pub fn westward(self) -> Self {
        Self { first: self.first - 1, ..self }
    }

    /// Level `k` of `slab`. Lanes that have no column repeat the first.
    #[inline(always)]
    pub fn load(self, slab: &[Real], k: usize) -> Lanes {
        Lanes(self.copy(slab, k))
    }

    /// As [`Self::load`], rounded from double precision.
    #[inline(always)]
    pub fn load_wide(self, slab: &[f64], k: usize) -> Lanes {
        let values = self.copy(slab, k);
        lanes(|n| values[n] as Real)
    }

    #[inline(always)]
    fn copy<T: Copy>(self, slab: &[T], k: usize) -> [T; LANES] {
        let row = &slab[k * self.ni + self.first..][..self.len];
        row.try_into().unwrap_or_else(|_| {
            let mut lanes = [row[0]; LANES];
            lanes[..self.len].copy_from_slice(row);
            lanes
        })
    }

    /// Adds `change` to level `k` of `slab`. The old values are first set to zero in the lanes that are not `kept`.
    #[inline(always)]
    pub fn accumulate(self, slab: &mut [f64], k: usize, kept: Mask, change: Lanes) {
        if !(!kept | !change.equals(0.0)).any() {
            return;
        }
        let mut values = self.copy(slab, k);
        for (n, value) in values.iter_mut().enumerate() {
            *value = *value * wide(kept.0[n]) + wide(change[n]);
        }
        self.paste(slab, k, &values);
    }

    #[inline(always)]
    pub fn store_where(self, chosen: Mask, slab: &mut [Real], k: usize, lanes: Lanes) {
        self.store(slab, k, &chosen.select(lanes, self.load(slab, k)));
    }

    #[inline(always)]
    pub fn store(self, slab: &mut [Real], k: usize, lanes: &Lanes) {
        self.paste(slab, k, &lanes.0);
    }

    #[inline(always)]
    fn paste<T: Copy>(self, slab: &mut [T], k: usize, values: &[T; LANES]) {
        let row = &mut slab[k * self.ni + self.first..][..self.len];
        match <&mut [T; LANES]>::try_from(&mut *row) {
            Ok(whole) => *whole = *values,
            Err(_) => row.copy_from_slice(&values[..self.len]),
        }
    }
}

/// `value(n)` for each lane `n`.
#[inline(always)]
pub fn lanes(mut value: impl FnMut(usize) -> Real) -> Lanes {
    let mut lanes = [0.0; LANES];
    for (n, lane) in lanes.iter_mut().enumerate() {
        *lane = value(n);
    }
    Lanes(lanes)
}

/// Whether `holds(n)` for any lane `n`. All are evaluated, as one vector.
#[inline(always)]
pub fn any_lane(holds: impl Fn(usize) -> bool) -> bool {
    let mut any = false;
    for n in 0..LANES {
        any |= holds(n);
    }
    any
}

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub fn max(self, other: impl Into<Self>) -> Self {
        self.zip(other, max)
    }

    #[inline(always)]
    pub fn min(self, other: impl Into<Self>) -> Self {
        self.zip(other, min)
    }

    #[inline(always)]
    pub fn exp(self) -> Self {
        lanes(|n| exp(self[n]))
    }

    #[inline(always)]
    pub fn ln(self) -> Self {
        lanes(|n| ln(self[n]))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        lanes(|n| self[n].sqrt())
    }

    #[inline(always)]
    pub fn exceeds(self, other: impl Into<Self>) -> Mask {
        Mask(self.zip(other, |a, b| select(a > b, 1.0, 0.0)))
    }

    #[inline(always)]
    pub fn equals(self, other: impl Into<Self>) -> Mask {
        Mask(self.zip(other, |a, b| select(a == b, 1.0, 0.0)))
    }

    #[inline(always)]
    fn zip(self, other: impl Into<Self>, combine: impl Fn(Real, Real) -> Real) -> Self {
        let other = other.into();
        lanes(|n| combine(self[n], other[n]))
    }
}

impl Mask {
    #[inline(always)]
    pub fn any(self) -> bool {
        any_lane(|n| self.0[n] > 0.0)
    }

    /// `chosen` in the chosen lanes, and `other` in the rest.
    #[inline(always)]
    pub fn select(self, chosen: impl Into<Lanes>, other: impl Into<Lanes>) -> Lanes {
        let (chosen, other) = (chosen.into(), other.into());
        lanes(|n| select(self.0[n] > 0.0, chosen[n], other[n]))
    }

    /// `values` in the chosen lanes, and zero in the rest.
    #[inline(always)]
    pub fn keep(self, values: impl Into<Lanes>) -> Lanes {
        self.select(values, 0.0)
    }
}

impl From<Real> for Lanes {
    #[inline(always)]
    fn from(value: Real) -> Self {
        Self([value; LANES])
    }
}

impl From<bool> for Mask {
    #[inline(always)]
    fn from(all: bool) -> Self {
        Self(select(all, 1.0, 0.0).into())
    }
}

impl Index<usize> for Lanes {
    type Output = Real;

    #[inline(always)]
    fn index(&self, lane: usize) -> &Real {
        &self.0[lane]
    }
}

impl IndexMut<usize> for Lanes {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut Real {
        &mut self.0[lane]
    }
}

macro_rules! arithmetic {
    ($($operator:ident $method:ident),+) => {$(
        impl<T: Into<Self>> $operator<T> for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                self.zip(other, Real::$method)
            }
        }

        impl $operator<Lanes> for Real {
            type Output = Lanes;

            #[inline(always)]
            fn $method(self, other: Lanes) -> Lanes {
                Lanes::from(self).$method(other)
            }
        }
    )+};
}

arithmetic!(Add add, Sub sub, Mul mul, Div div);

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl BitAnd for Mask {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }
}

impl BitOr for Mask {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }
}

impl Not for Mask {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(1.0 - self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_cover_their_columns_and_no_others() {
        let source: Vec<Real> = (0..80).map(|n| n as Real).collect();
        let mut copy = vec![-1.0; 80];
        Block::covering(40, 3..37).for_each(|block| block.store(&mut copy, 1, &block.load(&source, 1)));
        assert!((0..80).all(|n| copy[n] == if (43..77).contains(&n) { source[n] } else { -1.0 }));
    }
}
