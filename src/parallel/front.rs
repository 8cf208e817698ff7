//! Several passes over the rows as one, so that each finds in the cache what the pass before it has just used.
//!
//! A narrow band of rows moves north. Each pass works on it, a few rows behind the pass whose results it needs.

use std::ops::Range;

/// The points of a band for each thread. Several threads need more, to be worth waking.
const POINTS_ALONE: usize = 8192;
const POINTS_SHARED: usize = 16384;

/// One position of the band.
#[derive(Clone, Copy)]
pub struct Front {
    start: usize,
    end: usize,
}

impl Front {
    /// All rows at once, for any lag.
    pub const WHOLE: Self = Self { start: 0, end: usize::MAX };

    /// The positions for so many `rows` of `points` each, until a pass that lags by `depth` has left them.
    pub fn sweep(rows: usize, points: usize, depth: usize) -> impl Iterator<Item = Self> {
        let threads = rayon::current_num_threads();
        let width = threads * if threads == 1 { POINTS_ALONE } else { POINTS_SHARED }.div_ceil(points);
        (0..rows + depth).step_by(width).map(move |start| Self { start, end: start + width })
    }

    /// The band as a pass sees it that follows `lag` rows later.
    pub fn behind(self, lag: usize) -> Self {
        Self { start: self.start.saturating_sub(lag), end: self.end.saturating_sub(lag) }
    }

    /// Those of `rows` that lie in the band.
    pub fn of(self, rows: Range<usize>) -> Range<usize> {
        let [start, end] = [self.start, self.end].map(|row| row.max(rows.start).min(rows.end));
        start..end
    }
}

/// The rows of `outer` to the south and to the north of `inner`.
pub fn around(outer: &Range<usize>, inner: &Range<usize>) -> [Range<usize>; 2] {
    if inner.is_empty() { [outer.clone(), 0..0] } else { [outer.start..inner.start, inner.end..outer.end] }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pass_meets_each_of_its_rows_once_whatever_its_lag() {
        for (points, lag) in [(1, 0), (3000, 2), (1 << 20, 5)] {
            let rows = Front::sweep(20, points, 5).flat_map(|front| front.behind(lag).of(3..20));
            assert!(rows.eq(3..20) && Front::WHOLE.behind(lag).of(3..20) == (3..20));
        }
    }
}
