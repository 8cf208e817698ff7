//! The profile search of latent heat nudging (`lhn_search`). Where the model has far too little precipitation, the
//! heating profile is taken from the nearest column whose precipitation rate is like the observed one: a *donor*.

use ndarray::Array2;

use super::rain_rates::RainRates;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::parallel::Extent;
use crate::state::Step;

/// A donor's precipitation rate lies within this factor of the observed one.
const RATE_TOLERANCE: Real = 2.0;
/// A donor's record starts with its row and column in the total domain and its precipitation rate. The heating of each
/// layer follows.
const HEAD: usize = 3;
const ROW: usize = 0;
const COLUMN: usize = 1;
const RATE: usize = 2;
const NONE: usize = usize::MAX;

pub struct ProfileSearch {
    radius: usize,
    /// The offsets `[j, i]` of the points within the search radius, the nearest first.
    offsets: Vec<[isize; 2]>,
    /// The records of this rank's donors, and of those near the subdomain edges of all ranks.
    records: Vec<Real>,
    record_len: usize,
    /// Where the record of each point of the total domain starts.
    starts: Array2<usize>,
}

impl ProfileSearch {
    pub fn new(grid: &Grid, radius: usize) -> Self {
        let (reach, distance) = (radius as isize, |&[j, i]: &[isize; 2]| j * j + i * i);
        let square = (-reach..=reach).flat_map(|j| (-reach..=reach).map(move |i| [j, i]));
        let mut offsets: Vec<_> = square.filter(|offset| (1..=reach * reach).contains(&distance(offset))).collect();
        offsets.sort_by_key(distance);
        let (record_len, starts) = (HEAD + grid.nk, Array2::from_elem([grid.spec.nj, grid.spec.ni], NONE));
        Self {
            radius,
            offsets,
            records: Vec::with_capacity(record_len * grid.ni * grid.part.y.len),
            record_len,
            starts,
        }
    }

    /// Lists the columns with at least the precipitation rate `min_rate` and a positive vertical integral of heating.
    pub fn update(&mut self, Step { grid, halo, .. }: Step, rain_rates: &RainRates, heating: &Field, min_rate: Real) {
        for record in self.records.chunks_exact(self.record_len) {
            self.starts[[record[ROW] as usize, record[COLUMN] as usize]] = NONE;
        }
        self.records.clear();
        let (x, y, is_shared) = (&grid.part.x, &grid.part.y, halo.ranks.count() > 1);
        let is_in_reach = |extent: &Extent, index: usize| {
            let ([low, high], inner) = (extent.boundaries(), extent.interior());
            (!low && index < inner.start + self.radius) || (!high && index + self.radius >= inner.end)
        };
        let mut outgoing = Vec::new();
        for (j, i) in y.interior().flat_map(|j| x.interior().map(move |i| (j, i))) {
            let (rain, profile) = (rain_rates.reference[[j, 0, i]], (0..grid.nk).map(|k| heating[[j, k, i]]));
            let heat = |(k, rate): (usize, Real)| rate * grid.rho0[[j, k, i]] / grid.rdz[[j, k, i]];
            if rain >= min_rate && profile.clone().enumerate().map(heat).sum::<Real>() > 0.0 {
                let is_sent = is_shared && (is_in_reach(x, i) || is_in_reach(y, j));
                let list = if is_sent { &mut outgoing } else { &mut self.records };
                list.extend([(y.offset + j) as Real, (x.offset + i) as Real, rain].into_iter().chain(profile));
            }
        }
        if is_shared {
            self.records.extend(halo.ranks.all_gather(outgoing));
        }
        for (n, record) in self.records.chunks_exact(self.record_len).enumerate() {
            self.starts[[record[ROW] as usize, record[COLUMN] as usize]] = n * self.record_len;
        }
    }

    /// The precipitation rate and the heating profile of the nearest donor for the `observed` rate at this rank's
    /// point.
    pub fn nearest(&self, grid: &Grid, [j, i]: [usize; 2], observed: Real) -> Option<(Real, &[Real])> {
        let (j, i) = (grid.part.y.offset + j, grid.part.x.offset + i);
        self.offsets.iter().find_map(|&[dj, di]| {
            let &start = self.starts.get([j.wrapping_add_signed(dj), i.wrapping_add_signed(di)])?;
            let (head, profile) = self.records.get(start..)?[..self.record_len].split_at(HEAD);
            (observed / RATE_TOLERANCE..=observed * RATE_TOLERANCE)
                .contains(&head[RATE])
                .then_some((head[RATE], profile))
        })
    }
}
