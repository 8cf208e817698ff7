//! The coarse radiation grid (`nradcoarse`): squares of grid points that share one radiation column. The squares do not
//! depend on the decomposition.

use std::ops::Range;

use super::lanes::{LANES, Lanes, ZERO, lanes};
use crate::field::{Field, Real};
use crate::parallel::Extent;

/// Neighbouring local points along one axis.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    /// Some may lie in the halo.
    pub members: Range<usize>,
    pub owned: Range<usize>,
}

/// The groups of up to `size` points that hold the owned points. One starts at the first point within the boundary
/// lines, and none has points on both sides of their edge.
pub fn coarse_groups(extent: &Extent, size: usize) -> Vec<Group> {
    let label = |index: usize| {
        let place = (extent.offset + index) as isize - extent.halo as isize;
        (place.div_euclid(size as isize), extent.offset + index < extent.total - extent.halo)
    };
    let (points, owned) = (extent.all().collect::<Vec<_>>(), extent.owned());
    let runs = points.chunk_by(|&a, &b| label(a) == label(b)).map(|run| run[0]..run[0] + run.len());
    runs.map(|members| Group { owned: members.start.max(owned.start)..members.end.min(owned.end), members })
        .filter(|group| !group.owned.is_empty())
        .collect()
}

/// Up to [`LANES`] squares side by side. Lanes beyond them repeat the last.
#[derive(Clone, Copy)]
pub struct CoarseBlock<'a> {
    pub rows: &'a Range<usize>,
    pub columns: &'a [Group],
}

impl CoarseBlock<'_> {
    /// The first column, if the block is a full run of single points.
    #[inline(always)]
    fn plain_start(self) -> Option<usize> {
        let (first, last) = (&self.columns[0].members, &self.columns.get(LANES - 1)?.members);
        (self.rows.len() == 1 && last.end - first.start == LANES).then_some(first.start)
    }

    /// The mean of level `k` of `field` over each square.
    #[inline(always)]
    pub fn mean(self, field: &Field, k: usize) -> Lanes {
        if let Some(start) = self.plain_start() {
            let row = &field.row(self.rows.start, k)[start..][..LANES];
            return lanes(|n| row[n]);
        }
        let mut sums = ZERO;
        for row in self.rows.clone().map(|j| field.row(j, k)) {
            for (sum, group) in sums.iter_mut().zip(self.columns) {
                *sum += row[group.members.clone()].iter().sum::<Real>();
            }
        }
        let last = self.columns.len() - 1;
        lanes(|n| sums[n.min(last)] / (self.rows.len() * self.columns[n.min(last)].members.len()) as Real)
    }

    /// Gives each square's value to its owned points in one `row`.
    #[inline(always)]
    pub fn spread(self, values: &Lanes, row: &mut [Real]) {
        match self.plain_start() {
            Some(start) => row[start..][..LANES].copy_from_slice(values),
            None => self.columns.iter().zip(values).for_each(|(group, &value)| row[group.owned.clone()].fill(value)),
        }
    }
}
