//! The halo exchange (ghost cells) between neighbouring subdomains, and the wrapping of a periodic domain.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use super::transport::HaloMessages;
use super::{Axis, Extent, Ranks, Subdomain};
use crate::field::{Field, Real};

/// Exchanges halos, with one message to each neighbour for all fields. It leaves the lines of a lateral boundary alone.
pub struct Halo<'a> {
    pub ranks: &'a Ranks,
    part: Subdomain,
    /// The send and receive buffers for west, east, south and north. They reach their size in the first step.
    buffers: RefCell<[HaloMessages; 4]>,
    sent: Cell<HaloTraffic>,
}

/// What a rank has sent to other ranks so far.
#[derive(Clone, Copy, Default)]
pub struct HaloTraffic {
    pub messages: usize,
    pub bytes: usize,
}

/// Fields that are exchanged in one message.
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

/// The part of the halo that one exchange fills. The corners are not valid if it extends along both axes.
#[derive(Clone)]
pub struct HaloRegion {
    pub width: usize,
    /// The rows whose western and eastern halo points are included.
    pub rows: [Range<usize>; 2],
    /// Whether the southern and the northern halo lines are included.
    pub has_south_and_north: bool,
}

impl HaloRegion {
    fn along(axis: Axis, part: &Subdomain, width: usize) -> Self {
        Self {
            width,
            rows: [if axis == Axis::X { part.y.all() } else { 0..0 }, 0..0],
            has_south_and_north: axis == Axis::Y,
        }
    }

    /// The neighbour at a `side` of `part` (0 to 3: west, east, south, north), if the region includes that side.
    fn neighbour(&self, part: &Subdomain, side: usize) -> Option<usize> {
        let is_used = if side < 2 { self.rows.iter().any(|rows| !rows.is_empty()) } else { self.has_south_and_north };
        [part.x, part.y][side / 2].neighbours[side % 2].filter(|_| is_used)
    }

    /// Visits the contiguous pieces of memory on one side: the halo points if `is_outer`, else the interior points that
    /// are sent.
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
        Self { ranks, part, buffers: RefCell::default(), sent: Cell::default() }
    }

    pub fn traffic(&self) -> HaloTraffic {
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

    /// Wraps `rows` periodically in x, if this rank is its own neighbour there.
    pub fn wrap(&self, fields: &mut impl FieldGroup, rows: Range<usize>, width: usize) {
        if self.part.x.neighbours[0] == Some(self.ranks.rank()) {
            fields.visit(|field| wrap_rows(field, &self.part.x, rows.clone(), width));
        }
    }

    /// Overlaps communication with computation: sends the current values of some fields of `owner`, does `work` while
    /// the messages are in transit, and then fills the `region`.
    pub fn exchange_during<T, const N: usize>(
        &self,
        region: &HaloRegion,
        owner: &mut T,
        fields: fn(&mut T) -> [Option<&mut Field>; N],
        work: impl FnOnce(&mut T),
    ) {
        self.pack(&self.part, region, &mut fields(owner));
        self.send_and_receive(|| work(owner));
        self.unpack(&self.part, region, &mut fields(owner));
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
                let region = HaloRegion::along(axis, part, width);
                self.pack(part, &region, fields);
                self.send_and_receive(|| ());
                self.unpack(part, &region, fields);
            }
        }
    }

    fn pack(&self, part: &Subdomain, region: &HaloRegion, fields: &mut impl FieldGroup) {
        for (side, HaloMessages { rank, outgoing, incoming }) in self.buffers.borrow_mut().iter_mut().enumerate() {
            *rank = region.neighbour(part, side);
            if rank.is_some() {
                outgoing.clear();
                fields.visit(|field| region.pieces(field, part, (side, false), |piece| outgoing.extend(piece.iter())));
                incoming.resize(outgoing.len(), 0.0);
            }
        }
    }

    /// `work` must not exchange halos.
    fn send_and_receive(&self, work: impl FnOnce()) {
        let (buffers, mut sent) = (&mut *self.buffers.borrow_mut(), self.sent.get());
        for [low, high] in buffers.as_chunks_mut().0 {
            if low.rank == Some(self.ranks.rank()) {
                std::mem::swap(&mut low.outgoing, &mut high.incoming);
                std::mem::swap(&mut high.outgoing, &mut low.incoming);
            }
        }
        let is_remote = |messages: &HaloMessages| messages.rank.is_some_and(|rank| rank != self.ranks.rank());
        for messages in buffers.iter().filter(|messages| is_remote(messages)) {
            sent.messages += 1;
            sent.bytes += size_of_val(&messages.outgoing[..]);
        }
        self.sent.set(sent);
        match buffers.iter().any(is_remote) {
            true => {
                let (buffers, mut work) =
                    (buffers.each_mut().map(|messages| is_remote(messages).then_some(messages)), Some(work));
                self.ranks.transport.exchange(buffers, &mut || work.take().into_iter().for_each(|work| work()))
            }
            false => work(),
        }
    }

    fn unpack(&self, part: &Subdomain, region: &HaloRegion, fields: &mut impl FieldGroup) {
        for (side, messages) in self.buffers.borrow().iter().enumerate().filter(|(_, messages)| messages.rank.is_some())
        {
            let mut rest = &messages.incoming[..];
            fields.visit(|field| {
                region.pieces(field, part, (side, true), |piece| {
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
