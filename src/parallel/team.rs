//! Ranks that are threads of one process, and pass their messages through its memory. A lone rank is a team of one.

use std::cell::Cell;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, RwLock, RwLockReadGuard};
use std::thread;

use super::threads::wait_until;
use super::transport::{Mailbox, Processes, Reduction, Transport};
use crate::field::Real;

/// What a lock says once a thread has panicked with it.
const SOUND: &str = "no rank has failed";

pub struct Member {
    rank: usize,
    /// The collective operations that it has taken part in.
    meetings: Cell<usize>,
    common: Arc<Common>,
}

#[derive(Default)]
struct Common {
    desks: Vec<Desk>,
    /// Meetings use them in turn, so that one can begin while the last is still being read.
    tables: [RwLock<Table>; 2],
    /// At all meetings together.
    arrivals: AtomicUsize,
    is_broken: AtomicBool,
}

#[derive(Default)]
struct Desk {
    /// What has come for each side of this rank.
    halos: [Slot<Real>; 4],
    /// What it has sent. Only the root receives from the others, so that needs no address.
    parcel: Slot<f64>,
}

/// Room for one message. Its buffer changes hands and is not copied.
#[derive(Default)]
#[repr(align(128))]
struct Slot<T> {
    is_full: AtomicBool,
    values: Mutex<Vec<T>>,
}

#[derive(Default)]
struct Table {
    meeting: usize,
    numbers: Vec<f64>,
    text: String,
    parts: Vec<Vec<Real>>,
}

impl Member {
    /// One for each of `count` threads.
    pub fn team(count: usize) -> impl Iterator<Item = Self> {
        let common = Arc::new(Common { desks: (0..count).map(|_| Desk::default()).collect(), ..Common::default() });
        (0..count).map(move |rank| Self { rank, meetings: Cell::new(0), common: common.clone() })
    }

    fn wait_until(&self, holds: impl Fn() -> bool) {
        wait_until(|| holds() || self.common.is_broken.load(SeqCst));
        if !holds() {
            // The rank that panicked has said why.
            resume_unwind(Box::new(()));
        }
    }

    /// Waits until the `slot` is full, or empty, and exchanges its values for these.
    fn swap<T>(&self, slot: &Slot<T>, values: &mut Vec<T>, is_full: bool) {
        self.wait_until(|| slot.is_full.load(SeqCst) == is_full);
        std::mem::swap(&mut *slot.values.lock().expect(SOUND), values);
        slot.is_full.store(!is_full, SeqCst);
    }

    /// Each rank may `bring` something to a table, and learns whether it is the first. The table is then given to all.
    fn meet(&self, bring: impl FnOnce(&mut Table, bool)) -> RwLockReadGuard<'_, Table> {
        let (meeting, common) = (self.meetings.get() + 1, &*self.common);
        self.meetings.set(meeting);
        let table = &common.tables[meeting % 2];
        {
            let table = &mut *table.write().expect(SOUND);
            let is_first = std::mem::replace(&mut table.meeting, meeting) != meeting;
            bring(table, is_first);
        }
        common.arrivals.fetch_add(1, SeqCst);
        self.wait_until(|| common.arrivals.load(SeqCst) >= meeting * common.desks.len());
        table.read().expect(SOUND)
    }
}

/// The others would wait for ever for a rank that has panicked, or whose thread could not be started.
impl Drop for Member {
    fn drop(&mut self) {
        self.common.is_broken.fetch_or(thread::panicking() || self.meetings.get() == 0, SeqCst);
    }
}

impl Transport for Member {
    fn reduce(&self, values: &mut [f64], reduction: Reduction) {
        if self.common.desks.len() == 1 {
            return;
        }
        let table = self.meet(|Table { numbers, .. }, is_first| match (is_first, reduction) {
            (true, _) => values[..].clone_into(numbers),
            (_, Reduction::Maximum) => numbers.iter_mut().zip(&*values).for_each(|(all, own)| *all = all.max(*own)),
            (_, Reduction::Sum) => numbers.iter_mut().zip(&*values).for_each(|(all, own)| *all += own),
        });
        values.copy_from_slice(&table.numbers);
    }

    fn broadcast(&self, from: usize, text: String) -> String {
        let table = self.meet(|table, _| {
            if self.rank == from {
                table.text = text;
            }
        });
        table.text.clone()
    }

    fn share(&self, values: Vec<Real>) -> Vec<Real> {
        if self.common.desks.len() == 1 {
            return values;
        }
        let table = self.meet(|table, _| {
            table.parts.resize(self.common.desks.len(), Vec::new());
            table.parts[self.rank] = values;
        });
        table.parts.concat()
    }

    fn send(&self, _to: usize, values: &[f64]) {
        self.swap(&self.common.desks[self.rank].parcel, &mut values.to_vec(), false);
    }

    fn receive(&self, from: usize) -> Vec<f64> {
        let mut values = Vec::new();
        self.swap(&self.common.desks[from].parcel, &mut values, true);
        values
    }

    fn trade(&self, mut mail: [Option<&mut Mailbox>; 4], work: &mut dyn FnMut()) {
        for (side, mailbox) in mail.iter_mut().enumerate() {
            if let Some(Mailbox { rank: Some(other), outgoing, .. }) = mailbox {
                self.swap(&self.common.desks[*other].halos[side ^ 1], outgoing, false);
            }
        }
        work();
        for (slot, mailbox) in self.common.desks[self.rank].halos.iter().zip(mail) {
            mailbox.into_iter().for_each(|mailbox| self.swap(slot, &mut mailbox.incoming, true));
        }
    }

    fn processes(&self) -> Option<&dyn Processes> {
        None
    }
}

#[cfg(test)]
mod tests {
    use crate::field::{Field, Real};
    use crate::parallel::{Decomposition, Halo, Ranks};

    #[test]
    fn a_team_reduces_shares_gathers_and_fills_its_halos() {
        let sums = Ranks::as_team(3, 1, |ranks| {
            let decomposition = Decomposition::single([8, 13], 2, [false, true]).shared(3, [1, 3]).unwrap();
            let (part, own) = (decomposition.subdomain(ranks.rank()), ranks.rank() as f64);
            let (halo, mut sums) = (Halo::new(ranks, part), Vec::new());
            for round in 0..50 {
                let value = |j: usize| (part.y.global(j) + round) as Real;
                let inside = |j, _, _| if part.y.interior().contains(&j) { value(j) } else { -1.0 };
                let mut field = Field::from_fn(part.shape(2), inside);
                halo.exchange(&mut [&mut field], 1 + round % 2);
                assert!(part.y.widened(1 + round % 2).all(|j| field[[j, 1, 3]] == value(j)));
                let (mut largest, mut sum) = ([own, -own], [own + round as f64]);
                ranks.maximum(&mut largest);
                ranks.sum_whole_numbers(&mut sum);
                assert_eq!(largest, [2.0, 0.0]);
                sums.push(sum[0]);
            }
            assert_eq!(ranks.all_gather(vec![own as Real; ranks.rank()]), [1.0, 2.0, 2.0]);
            assert_eq!(ranks.agree(if own > 0.0 { Err(own) } else { Ok(()) }), Err("1".into()));
            let rows = ranks.gather(&part, |j, _| (part.y.offset + j) as f64);
            assert_eq!(rows.map(|rows| rows.column(0).sum()), ranks.is_root().then_some(78.0));
            sums
        });
        assert!(sums.unwrap().into_iter().eq((0..50).map(|round| 3.0 + 3.0 * f64::from(round))));
    }

    #[test]
    #[should_panic]
    fn a_panic_of_one_ends_the_wait_of_the_others() {
        let _ = Ranks::as_team(3, 1, |ranks| {
            assert_ne!(ranks.rank(), 1);
            ranks.maximum(&mut [0.0]);
        });
    }
}
