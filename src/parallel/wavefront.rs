//! Wavefront blocking (loop fusion for the cache): several passes over the rows run as one sweep, so that each pass
//! finds in the cache what the previous one has just used.
//!
//! A narrow band of rows moves north. Each pass works on it, a few rows behind the pass whose results it needs.

use std::ops::Range;

/// The points of a band per thread. Several threads need a wider band to pay for their synchronisation.
const BAND_POINTS_SERIAL: usize = 8192;
const BAND_POINTS_THREADED: usize = 16384;

/// One position of the band.
#[derive(Clone, Copy)]
pub struct Wavefront {
    start: usize,
    end: usize,
}

impl Wavefront {
    /// All rows at once, for any lag.
    pub const WHOLE: Self = Self { start: 0, end: usize::MAX };

    /// The positions of a sweep over `rows` rows of `points` points each. It ends once a pass that lags by `depth` rows
    /// is done.
    pub fn sweep(rows: usize, points: usize, depth: usize) -> impl Iterator<Item = Self> {
        let threads = rayon::current_num_threads();
        let width = threads * if threads == 1 { BAND_POINTS_SERIAL } else { BAND_POINTS_THREADED }.div_ceil(points);
        (0..rows + depth).step_by(width).map(move |start| Self { start, end: start + width })
    }

    /// The band of a pass that follows `lag` rows behind.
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
            let rows = Wavefront::sweep(20, points, 5).flat_map(|front| front.behind(lag).of(3..20));
            assert!(rows.eq(3..20) && Wavefront::WHOLE.behind(lag).of(3..20) == (3..20));
        }
    }
}
