//! The two-dimensional domain decomposition: one rectangular subdomain for each rank.
//!
//! As in COSMO, the outermost `halo` lines of the total domain are boundary lines that are set, not computed. The
//! rest is divided among the ranks, and each subdomain has `halo` lines on every side.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// A horizontal direction of the rotated grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    X,
    Y,
}

/// How the total domain is divided. Pairs are ordered `[x, y]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Decomposition {
    /// Points of the total domain, boundary lines included.
    pub total: [usize; 2],
    pub halo: usize,
    pub periodic: [bool; 2],
    /// Ranks along each axis.
    pub parts: [usize; 2],
}

impl Decomposition {
    /// The whole domain on one rank.
    pub fn single(total: [usize; 2], halo: usize, periodic: [bool; 2]) -> Self {
        Self { total, halo, periodic, parts: [1, 1] }
    }

    /// Divides the domain among `ranks`: as `requested` if that fits, else with the cheapest halo exchange. `None` if
    /// nothing fits.
    pub fn shared(self, ranks: usize, requested: [usize; 2]) -> Option<Self> {
        let inner = self.total.map(|points| points.saturating_sub(2 * self.halo));
        let fits = |parts: &[usize; 2]| {
            parts[0] * parts[1] == ranks && (0..2).all(|a| parts[a] == 1 || inner[a] / parts[a] >= self.halo)
        };
        // A cut across x costs about twice as much: it shortens the vector loops and its halo is strided.
        let cost = |parts: &[usize; 2]| 2 * (parts[0] - 1) * inner[1] + (parts[1] - 1) * inner[0];
        let best = || (1..=ranks).map(|x| [x, ranks / x]).filter(fits).min_by_key(cost);
        Some(requested).filter(fits).or_else(best).map(|parts| Self { parts, ..self })
    }

    pub fn subdomain(&self, rank: usize) -> Subdomain {
        let coordinates = [rank % self.parts[0], rank / self.parts[0]];
        let extent = |a: usize| {
            let (parts, inner) = (self.parts[a], self.total[a] - 2 * self.halo);
            let (first, end) = (coordinates[a] * inner / parts, (coordinates[a] + 1) * inner / parts);
            let rank_at = |position: usize| {
                let mut other = coordinates;
                other[a] = position % parts;
                other[1] * self.parts[0] + other[0]
            };
            Extent {
                offset: first,
                len: end - first + 2 * self.halo,
                total: self.total[a],
                halo: self.halo,
                periodic: self.periodic[a],
                neighbours: [
                    (coordinates[a] > 0 || self.periodic[a]).then(|| rank_at(coordinates[a] + parts - 1)),
                    (coordinates[a] + 1 < parts || self.periodic[a]).then(|| rank_at(coordinates[a] + 1)),
                ],
            }
        };
        Subdomain { x: extent(0), y: extent(1), decomposition: *self }
    }
}

/// One rank's rectangle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subdomain {
    pub x: Extent,
    pub y: Extent,
    pub decomposition: Decomposition,
}

impl Subdomain {
    /// The shape of a field with `levels` levels.
    pub fn shape(&self, levels: usize) -> [usize; 3] {
        [self.y.len, levels, self.x.len]
    }

    /// The same interior with a halo of `lines`. `None` if the interior of some rank is thinner than that.
    pub fn with_halo(&self, lines: usize) -> Option<Self> {
        let Decomposition { total, halo, parts, .. } = self.decomposition;
        let inner = total.map(|points| points - 2 * halo);
        let fits = (0..2).all(|a| parts[a] == 1 || inner[a] / parts[a] >= lines);
        let extent = |old: Extent| Extent {
            len: old.len - 2 * halo + 2 * lines,
            total: old.total - 2 * halo + 2 * lines,
            halo: lines,
            ..old
        };
        let decomposition =
            Decomposition { total: inner.map(|points| points + 2 * lines), halo: lines, ..self.decomposition };
        fits.then(|| Self { x: extent(self.x), y: extent(self.y), decomposition })
    }

    pub fn along(&self, axis: Axis) -> &Extent {
        match axis {
            Axis::X => &self.x,
            Axis::Y => &self.y,
        }
    }
}

/// The extent of a subdomain along one axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extent {
    /// The index in the total domain of local index 0.
    pub offset: usize,
    /// Local points, halo included.
    pub len: usize,
    /// Points of the total domain.
    pub total: usize,
    pub halo: usize,
    pub periodic: bool,
    /// The ranks on the low and the high side; `None` at a lateral boundary.
    pub neighbours: [Option<usize>; 2],
}

impl Extent {
    /// The local points that this rank computes.
    #[inline(always)]
    pub fn interior(&self) -> Range<usize> {
        self.halo..self.len - self.halo
    }

    /// The interior and `margin` points on either side.
    #[inline(always)]
    pub fn widened(&self, margin: usize) -> Range<usize> {
        self.halo - margin..self.len - self.halo + margin
    }

    #[inline(always)]
    pub fn all(&self) -> Range<usize> {
        0..self.len
    }

    /// The local points that this rank contributes to a total field: its interior and the domain's outer lines.
    pub fn owned(&self) -> Range<usize> {
        let first = if self.offset == 0 { 0 } else { self.halo };
        first..if self.offset + self.len == self.total { self.len } else { self.len - self.halo }
    }

    /// Whether the low and the high side are lateral boundaries.
    pub fn boundaries(&self) -> [bool; 2] {
        self.neighbours.map(|neighbour| neighbour.is_none())
    }

    /// Whether the face on the high side of local point `index` lies on a lateral boundary.
    pub fn is_boundary_face(&self, index: usize) -> bool {
        let [low, high] = self.boundaries();
        (low && index + 1 == self.halo) || (high && index + 1 == self.len - self.halo)
    }

    /// The index in the total domain whose values local point `index` holds; a periodic halo maps to the interior.
    pub fn global(&self, index: usize) -> usize {
        let (global, period) = (self.offset + index, self.total - 2 * self.halo);
        if self.periodic { self.halo + (global + self.halo * period - self.halo) % period } else { global }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_point_is_owned_once() {
        for ranks in 1..=12 {
            let Some(split) = Decomposition::single([42, 32], 3, [false, true]).shared(ranks, [16, 8]) else {
                continue;
            };
            let mut owners = [[0; 42]; 32];
            for Subdomain { x, y, .. } in (0..ranks).map(|rank| split.subdomain(rank)) {
                y.owned().for_each(|j| x.owned().for_each(|i| owners[y.offset + j][x.offset + i] += 1));
            }
            assert_eq!(owners, [[1; 42]; 32], "{ranks} ranks");
        }
    }

    #[test]
    fn a_request_is_kept_when_it_fits_and_a_part_is_never_thinner_than_its_halo() {
        let domain = Decomposition::single([42, 7], 3, [false, true]);
        assert_eq!(domain.shared(4, [2, 2]).unwrap().parts, [4, 1]);
        assert_eq!(domain.shared(13, [1, 1]), None);
        assert_eq!(Decomposition::single([42, 32], 3, [false; 2]).shared(4, [4, 1]).unwrap().parts, [4, 1]);
    }
}
