//! Arrays on the model grid, and the views through which kernels read them.
//!
//! Memory is ordered `(j, k, i)` with `i` fastest and `k = 0` at the model top. All columns of one `j` form a
//! contiguous *slab*: the unit of work for a thread, for vertical solves across `i`, and for column physics.

mod lanes;
mod memory;
mod shared_rows;
mod stencil;
mod tridiagonal;

use std::ops::{Index, IndexMut};

use ndarray::Array3;

pub use lanes::{Block, LANES, Lanes, Mask, any_lane, lanes};
pub use memory::{keep_freed_memory, pack_fields_together, prefetch};
pub use shared_rows::SharedRows;
pub use stencil::{Span, Stencil};
pub use tridiagonal::{Tridiagonal, TridiagonalRow, back_substitute};

pub use crate::math::{Real, wide};

/// A field on one rank's part of the grid, halo included. A surface field has one level.
#[derive(Debug, PartialEq)]
pub struct Field<T = Real> {
    data: Array3<T>,
}

impl<T: Copy + Default> Clone for Field<T> {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.shape());
        copy.values_mut().copy_from_slice(self.values());
        copy
    }
}

impl<T: Copy + Default> Field<T> {
    /// A field of shape `[nj, nk, ni]` that is zero everywhere.
    pub fn zeros(shape: [usize; 3]) -> Self {
        Self { data: memory::zeros(shape) }
    }

    pub fn filled(shape: [usize; 3], value: T) -> Self {
        let mut field = Self::zeros(shape);
        field.fill(value);
        field
    }

    /// A field with `value(j, k, i)` at each point. For set-up, not for the time loop.
    pub fn from_fn(shape: [usize; 3], mut value: impl FnMut(usize, usize, usize) -> T) -> Self {
        let mut field = Self::zeros(shape);
        field.data.indexed_iter_mut().for_each(|((j, k, i), point)| *point = value(j, k, i));
        field
    }

    /// `[nj, nk, ni]`.
    #[inline(always)]
    pub fn shape(&self) -> [usize; 3] {
        self.data.dim().into()
    }

    #[inline(always)]
    pub fn levels(&self) -> usize {
        self.shape()[1]
    }

    #[inline(always)]
    pub fn slab_len(&self) -> usize {
        let [_, nk, ni] = self.shape();
        nk * ni
    }

    #[inline]
    pub fn values(&self) -> &[T] {
        self.data.as_slice().expect("fields are built in standard layout")
    }

    #[inline]
    pub fn values_mut(&mut self) -> &mut [T] {
        self.data.as_slice_mut().expect("fields are built in standard layout")
    }

    /// All levels of row `j`; point `(k, i)` is at `k * ni + i`.
    #[inline]
    pub fn slab(&self, j: usize) -> &[T] {
        let len = self.slab_len();
        &self.values()[j * len..][..len]
    }

    #[inline]
    pub fn slab_mut(&mut self, j: usize) -> &mut [T] {
        let len = self.slab_len();
        &mut self.values_mut()[j * len..][..len]
    }

    /// Level `k` of row `j`, halo columns included.
    #[inline]
    pub fn row(&self, j: usize, k: usize) -> &[T] {
        let ni = self.shape()[2];
        &self.slab(j)[k * ni..][..ni]
    }

    #[inline]
    pub fn row_mut(&mut self, j: usize, k: usize) -> &mut [T] {
        let ni = self.shape()[2];
        &mut self.slab_mut(j)[k * ni..][..ni]
    }

    pub fn fill(&mut self, value: T) {
        self.values_mut().fill(value);
    }
}

/// Indexing by `[j, k, i]`. It is several times slower than a [`Span`] or a row slice: keep it out of hot loops.
impl<T> Index<[usize; 3]> for Field<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: [usize; 3]) -> &T {
        &self.data[index]
    }
}

impl<T> IndexMut<[usize; 3]> for Field<T> {
    #[inline]
    fn index_mut(&mut self, index: [usize; 3]) -> &mut T {
        &mut self.data[index]
    }
}
