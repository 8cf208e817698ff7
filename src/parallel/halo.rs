//! Filling a subdomain's halo from its neighbours, or from its own far side when the domain is periodic.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use super::transport::HaloMessages;
use super::{Axis, Extent, Ranks, Subdomain};
use crate::field::{Field, Real};

/// Exchanges halos, with one message to each neighbour for all fields. It leaves the lines of a lateral boundary alone.
pub struct Halo<'a> {
    pub ranks: &'a Ranks,
    part: Subdomain,
    /// West, east, south and north. They grow to their size in the first step.
    mail: RefCell<[HaloMessages; 4]>,
    /// The messages and the bytes that this rank has sent.
    sent: Cell<[usize; 2]>,
}

/// Fields that travel together.
pub trait FieldGroup {
    fn visit(&mut self, visit: impl FnMut(&mut Field));
}

impl<const N: usize> FieldGroup for [&mut Field; N] {
    fn visit(&mut self, mut visit: impl FnMut(&mut Field)) {
        self.iter_mut().for_each(|field| visit(field));
    }
}

impl<const N: usize> FieldGroup for [Option<&mut Field>; N] {
    fn visit(&mut self, mut visit: impl FnMut(&mut Field)) {
        self.iter_mut().flatten().for_each(|field| visit(field));
    }
}

/// A part of the halo. Its corners are not valid if it reaches along both axes.
#[derive(Clone)]
pub struct Seam {
    pub width: usize,
    /// The rows whose two ends belong to it.
    pub rows: [Range<usize>; 2],
    /// Whether the lines to the south and the north do.
    pub has_lines: bool,
}

impl Seam {
    fn along(axis: Axis, part: &Subdomain, width: usize) -> Self {
        Self { width, rows: [if axis == Axis::X { part.y.all() } else { 0..0 }, 0..0], has_lines: axis == Axis::Y }
    }

    /// The rank beyond a `side` of `part`, if anything passes there.
    fn neighbour(&self, part: &Subdomain, side: usize) -> Option<usize> {
        let is_used = if side < 2 { self.rows.iter().any(|rows| !rows.is_empty()) } else { self.has_lines };
        [part.x, part.y][side / 2].neighbours[side % 2].filter(|_| is_used)
    }

    /// Visits the unbroken pieces of memory on one side: in the halo if `is_outer`, and otherwise next to it.
    fn pieces(
        &self,
        field: &mut Field,
        part: &Subdomain,
        (side, is_outer): (usize, bool),
        mut visit: impl FnMut(&mut [Real]),
    ) {
        let (Range { start, end }, ni, slab) = ([part.x, part.y][side / 2].interior(), part.x.len, field.slab_len());
        let first = match (side % 2, is_outer) {
            (0, true) => start - self.width,
            (0, false) => start,
            (_, true) => end,
            (_, false) => end - self.width,
        };
        if side >= 2 {
            return visit(&mut field.values_mut()[first * slab..][..self.width * slab]);
        }
        for rows in &self.rows {
            let levels = field.values_mut()[rows.start * slab..rows.end * slab].chunks_exact_mut(ni);
            levels.for_each(|level| visit(&mut level[first..][..self.width]));
        }
    }
}

impl<'a> Halo<'a> {
    pub fn new(ranks: &'a Ranks, part: Subdomain) -> Self {
        Self { ranks, part, mail: RefCell::default(), sent: Cell::default() }
    }

    /// The messages and the bytes that this rank has sent.
    pub fn traffic(&self) -> [usize; 2] {
        self.sent.get()
    }

    /// Fills `width` halo lines of `fields`, corners included.
    pub fn exchange(&self, fields: &mut impl FieldGroup, width: usize) {
        self.exchange_on(&self.part, fields, width);
    }

    /// The same for fields on `part`, which has this interior and another halo.
    pub fn exchange_on(&self, part: &Subdomain, fields: &mut impl FieldGroup, width: usize) {
        [Axis::X, Axis::Y].into_iter().for_each(|axis| self.fill(part, axis, fields, width));
    }

    /// Fills `width` halo lines on the two sides that `axis` points to.
    pub fn exchange_along(&self, axis: Axis, fields: &mut impl FieldGroup, width: usize) {
        self.fill(&self.part, axis, fields, width);
    }

    /// Fills the two ends of some `rows`, if this rank is its own neighbour there.
    pub fn wrap(&self, fields: &mut impl FieldGroup, rows: Range<usize>, width: usize) {
        if self.part.x.neighbours[0] == Some(self.ranks.rank()) {
            fields.visit(|field| wrap_rows(field, &self.part.x, rows.clone(), width));
        }
    }

    /// Fills a `seam` of some fields of `owner` with what they hold now, and does `work` while the messages travel.
    pub fn exchange_during<T, const N: usize>(
        &self,
        seam: &Seam,
        owner: &mut T,
        fields: fn(&mut T) -> [Option<&mut Field>; N],
        work: impl FnOnce(&mut T),
    ) {
        self.pack(&self.part, seam, &mut fields(owner));
        self.deliver(|| work(owner));
        self.unpack(&self.part, seam, &mut fields(owner));
    }

    fn fill(&self, part: &Subdomain, axis: Axis, fields: &mut impl FieldGroup, width: usize) {
        let extent = part.along(axis);
        let Range { start, end } = extent.interior();
        match (extent.neighbours[0] == Some(self.ranks.rank()), axis) {
            // The halo of a periodic domain may be wider than the domain.
            (true, Axis::X) => fields.visit(|field| wrap_rows(field, extent, part.y.all(), width)),
            (true, Axis::Y) => (start - width..start).chain(end..end + width).for_each(|line| {
                fields.visit(|field| copy_line(field, axis, extent.global(line), line..line + 1));
            }),
            (false, _) => {
                let seam = Seam::along(axis, part, width);
                self.pack(part, &seam, fields);
                self.deliver(|| ());
                self.unpack(part, &seam, fields);
            }
        }
    }

    fn pack(&self, part: &Subdomain, seam: &Seam, fields: &mut impl FieldGroup) {
        for (side, HaloMessages { rank, outgoing, incoming }) in self.mail.borrow_mut().iter_mut().enumerate() {
            *rank = seam.neighbour(part, side);
            if rank.is_some() {
                outgoing.clear();
                fields.visit(|field| seam.pieces(field, part, (side, false), |piece| outgoing.extend(piece.iter())));
                incoming.resize(outgoing.len(), 0.0);
            }
        }
    }

    /// `work` must not exchange halos.
    fn deliver(&self, work: impl FnOnce()) {
        let (mail, [mut count, mut bytes]) = (&mut *self.mail.borrow_mut(), self.sent.get());
        for [low, high] in mail.as_chunks_mut().0 {
            if low.rank == Some(self.ranks.rank()) {
                std::mem::swap(&mut low.outgoing, &mut high.incoming);
                std::mem::swap(&mut high.outgoing, &mut low.incoming);
            }
        }
        let is_remote = |messages: &HaloMessages| messages.rank.is_some_and(|rank| rank != self.ranks.rank());
        for messages in mail.iter().filter(|messages| is_remote(messages)) {
            (count, bytes) = (count + 1, bytes + size_of_val(&messages.outgoing[..]));
        }
        self.sent.set([count, bytes]);
        match mail.iter().any(is_remote) {
            true => {
                let (mail, mut work) =
                    (mail.each_mut().map(|messages| is_remote(messages).then_some(messages)), Some(work));
                self.ranks.transport.exchange(mail, &mut || work.take().into_iter().for_each(|work| work()))
            }
            false => work(),
        }
    }

    fn unpack(&self, part: &Subdomain, seam: &Seam, fields: &mut impl FieldGroup) {
        for (side, messages) in self.mail.borrow().iter().enumerate().filter(|(_, messages)| messages.rank.is_some()) {
            let mut rest = &messages.incoming[..];
            fields.visit(|field| {
                seam.pieces(field, part, (side, true), |piece| {
                    piece.copy_from_slice(&rest[..piece.len()]);
                    rest = &rest[piece.len()..];
                });
            });
        }
    }
}

fn wrap_rows(field: &mut Field, x: &Extent, rows: Range<usize>, width: usize) {
    let (Range { start, end }, slab) = (x.interior(), field.slab_len());
    for level in field.values_mut()[rows.start * slab..rows.end * slab].chunks_exact_mut(x.len) {
        for n in 0..width {
            (level[start - 1 - n], level[end + n]) = (level[end - 1 - n], level[start + n]);
        }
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
