//! A constant field that stores runs of equal rows only once.

use super::{Field, Real};

/// Equal neighbours share one slab, which then stays in the cache.
pub struct SharedRows {
    slabs: Field,
    slab_of_row: Vec<usize>,
}

impl SharedRows {
    pub fn new(field: Field) -> Self {
        let ([nj, nk, ni], mut distinct) = (field.shape(), vec![0]);
        let slab_of_row = (0..nj).map(|j| {
            if j > 0 && field.slab(j) != field.slab(j - 1) {
                distinct.push(j);
            }
            distinct.len() - 1
        });
        let (slab_of_row, mut slabs) = (slab_of_row.collect(), Field::zeros([distinct.len(), nk, ni]));
        distinct.into_iter().enumerate().for_each(|(n, j)| slabs.slab_mut(n).copy_from_slice(field.slab(j)));
        Self { slabs, slab_of_row }
    }

    #[inline]
    pub fn slab(&self, j: usize) -> &[Real] {
        self.slabs.slab(self.slab_of_row[j])
    }
}
