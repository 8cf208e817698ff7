//! Filling a subdomain's halo from its neighbours, or from its own far side when the domain is periodic.

use std::cell::RefCell;
use std::ops::Range;

use super::{Axis, Extent, Ranks, Subdomain};
use crate::field::{Field, Real};

/// Exchanges halos. It leaves the boundary lines of a non-periodic domain alone.
pub struct Halo<'a> {
    pub ranks: &'a Ranks,
    part: Subdomain,
    /// The outgoing and the incoming message; they grow to their size in the first step.
    buffers: RefCell<[Vec<Real>; 2]>,
}

impl<'a> Halo<'a> {
    pub fn new(ranks: &'a Ranks, part: Subdomain) -> Self {
        Self { ranks, part, buffers: RefCell::default() }
    }

    /// Fills `width` halo lines of `fields`, corners included, with one message to each neighbour.
    pub fn exchange(&self, fields: &mut [&mut Field], width: usize) {
        self.exchange_on(&self.part, fields, width);
    }

    /// The same for fields on `part`, which has this interior and another halo.
    pub fn exchange_on(&self, part: &Subdomain, fields: &mut [&mut Field], width: usize) {
        [Axis::X, Axis::Y].into_iter().for_each(|axis| self.fill(part.along(axis), axis, fields, width));
    }

    /// Fills `width` halo lines on the two sides that `axis` points to.
    pub fn exchange_along(&self, axis: Axis, fields: &mut [&mut Field], width: usize) {
        self.fill(self.part.along(axis), axis, fields, width);
    }

    fn fill(&self, extent: &Extent, axis: Axis, fields: &mut [&mut Field], width: usize) {
        let Range { start, end } = extent.interior();
        match extent.neighbours {
            [None, None] => {}
            [Some(rank), _] if rank == self.ranks.rank() => {
                for line in (start - width..start).chain(end..end + width) {
                    fields.iter_mut().for_each(|field| copy_line(field, axis, extent.global(line), line..line + 1));
                }
            }
            [low, high] => {
                self.shift(axis, fields, (high, end - width..end), (low, start - width..start));
                self.shift(axis, fields, (low, start..start + width), (high, end..end + width));
            }
        }
    }

    fn shift(&self, axis: Axis, fields: &mut [&mut Field], to: Lines, from: Lines) {
        let [outgoing, incoming] = &mut *self.buffers.borrow_mut();
        outgoing.clear();
        for field in fields.iter_mut() {
            for_each_piece(field, axis, &to.1, |piece| outgoing.extend_from_slice(piece));
        }
        incoming.resize(outgoing.len(), 0.0);
        self.ranks.transport.shift(to.0, outgoing, from.0, incoming);
        if from.0.is_some() {
            let mut rest = &incoming[..];
            for field in fields.iter_mut() {
                for_each_piece(field, axis, &from.1, |piece| {
                    piece.copy_from_slice(&rest[..piece.len()]);
                    rest = &rest[piece.len()..];
                });
            }
        }
    }
}

/// A neighbouring rank, if there is one, and the lines that go to it or come from it.
type Lines = (Option<usize>, Range<usize>);

/// Visits the unbroken pieces of memory that make up `lines`.
fn for_each_piece(field: &mut Field, axis: Axis, lines: &Range<usize>, mut visit: impl FnMut(&mut [Real])) {
    let (ni, slab_len) = (field.shape()[2], field.slab_len());
    match axis {
        Axis::X => field.values_mut().chunks_exact_mut(ni).for_each(|row| visit(&mut row[lines.clone()])),
        Axis::Y => visit(&mut field.values_mut()[lines.start * slab_len..lines.end * slab_len]),
    }
}

/// Copies the grid line with index `from` along `axis` onto the lines `to`.
pub fn copy_line(field: &mut Field, axis: Axis, from: usize, to: Range<usize>) {
    let (ni, slab_len) = (field.shape()[2], field.slab_len());
    let values = field.values_mut();
    match axis {
        Axis::X => values.chunks_exact_mut(ni).for_each(|row| to.clone().for_each(|to| row[to] = row[from])),
        Axis::Y => to.for_each(|to| values.copy_within(from * slab_len..(from + 1) * slab_len, to * slab_len)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parallel::Decomposition;

    #[test]
    fn a_periodic_halo_wraps_even_round_a_single_row() {
        let part = Decomposition::single([11, 7], 3, [true; 2]).subdomain(0);
        let mut field = Field::from_fn(part.shape(2), |j, k, i| (100 * j + 20 * k + i) as Real);
        Halo::new(&Ranks::single(), part).exchange(&mut [&mut field], 3);
        for j in 0..7 {
            assert_eq!(field.row(j, 1), [5, 6, 7, 3, 4, 5, 6, 7, 3, 4, 5].map(|i| 320.0 + i as Real));
        }
    }
}
