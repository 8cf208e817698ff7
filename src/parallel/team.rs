//! The shared-memory transport: ranks that are threads of one process (a team). A single rank is a team of one.

use std::cell::Cell;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, RwLock, RwLockReadGuard};
use std::thread;

use super::threads::wait_until;
use super::transport::{HaloMessages, Processes, Reduction, Transport};
use crate::field::Real;

/// A lock is poisoned only if a rank has panicked while holding it.
const NOT_POISONED: &str = "no rank has failed";

pub struct TeamMember {
    rank: usize,
    /// The collective operations that it has taken part in.
    collectives: Cell<usize>,
    shared: Arc<Shared>,
}

#[derive(Default)]
struct Shared {
    buffers: Vec<Buffers>,
    /// Double-buffered, so that a collective operation can begin while the previous one is still being read.
    collective_data: [RwLock<CollectiveData>; 2],
    /// Counted over all collective operations.
    arrivals: AtomicUsize,
    is_broken: AtomicBool,
}

#[derive(Default)]
struct Buffers {
    /// The incoming halo message of each side.
    halos: [Slot<Real>; 4],
    /// The outgoing point-to-point message. Only the root receives these, so they need no address.
    sent: Slot<f64>,
}

/// Holds one message. Buffers are swapped, not copied.
#[derive(Default)]
#[repr(align(128))]
struct Slot<T> {
    is_full: AtomicBool,
    values: Mutex<Vec<T>>,
}

#[derive(Default)]
struct CollectiveData {
    collective: usize,
    numbers: Vec<f64>,
    text: String,
    parts: Vec<Vec<Real>>,
}

impl TeamMember {
    /// One for each of `count` threads.
    pub fn team(count: usize) -> impl Iterator<Item = Self> {
        let shared =
            Arc::new(Shared { buffers: (0..count).map(|_| Buffers::default()).collect(), ..Shared::default() });
        (0..count).map(move |rank| Self { rank, collectives: Cell::new(0), shared: shared.clone() })
    }

    fn wait_until(&self, holds: impl Fn() -> bool) {
        wait_until(|| holds() || self.shared.is_broken.load(SeqCst));
        if !holds() {
            // The rank that panicked has said why.
            resume_unwind(Box::new(()));
        }
    }

    /// Waits until the `slot` is full, or empty if not `is_full`, and swaps its buffer with `values`.
    fn swap<T>(&self, slot: &Slot<T>, values: &mut Vec<T>, is_full: bool) {
        self.wait_until(|| slot.is_full.load(SeqCst) == is_full);
        std::mem::swap(&mut *slot.values.lock().expect(NOT_POISONED), values);
        slot.is_full.store(!is_full, SeqCst);
    }

    /// A barrier. Before it, each rank may `contribute` to the data and is told whether it is the first. After it, all
    /// read the data.
    fn join_collective(
        &self,
        contribute: impl FnOnce(&mut CollectiveData, bool),
    ) -> RwLockReadGuard<'_, CollectiveData> {
        let (collective, shared) = (self.collectives.get() + 1, &*self.shared);
        self.collectives.set(collective);
        let data = &shared.collective_data[collective % 2];
        {
            let data = &mut *data.write().expect(NOT_POISONED);
            let is_first = std::mem::replace(&mut data.collective, collective) != collective;
            contribute(data, is_first);
        }
        shared.arrivals.fetch_add(1, SeqCst);
        self.wait_until(|| shared.arrivals.load(SeqCst) >= collective * shared.buffers.len());
        data.read().expect(NOT_POISONED)
    }
}

/// The others would wait for ever for a rank that has panicked, or whose thread could not be started.
impl Drop for TeamMember {
    fn drop(&mut self) {
        self.shared.is_broken.fetch_or(thread::panicking() || self.collectives.get() == 0, SeqCst);
    }
}

impl Transport for TeamMember {
    fn all_reduce(&self, values: &mut [f64], reduction: Reduction) {
        if self.shared.buffers.len() == 1 {
            return;
        }
        let data = self.join_collective(|CollectiveData { numbers, .. }, is_first| match (is_first, reduction) {
            (true, _) => values[..].clone_into(numbers),
            (_, Reduction::Maximum) => numbers.iter_mut().zip(&*values).for_each(|(all, own)| *all = all.max(*own)),
            (_, Reduction::Sum) => numbers.iter_mut().zip(&*values).for_each(|(all, own)| *all += own),
        });
        values.copy_from_slice(&data.numbers);
    }

    fn broadcast(&self, from: usize, text: String) -> String {
        let data = self.join_collective(|data, _| {
            if self.rank == from {
                data.text = text;
            }
        });
        data.text.clone()
    }

    fn all_gather(&self, values: Vec<Real>) -> Vec<Real> {
        if self.shared.buffers.len() == 1 {
            return values;
        }
        let data = self.join_collective(|data, _| {
            data.parts.resize(self.shared.buffers.len(), Vec::new());
            data.parts[self.rank] = values;
        });
        data.parts.concat()
    }

    fn send(&self, _to: usize, values: &[f64]) {
        self.swap(&self.shared.buffers[self.rank].sent, &mut values.to_vec(), false);
    }

    fn receive(&self, from: usize) -> Vec<f64> {
        let mut values = Vec::new();
        self.swap(&self.shared.buffers[from].sent, &mut values, true);
        values
    }

    fn exchange(&self, mut buffers: [Option<&mut HaloMessages>; 4], work: &mut dyn FnMut()) {
        for (side, messages) in buffers.iter_mut().enumerate() {
            if let Some(HaloMessages { rank: Some(other), outgoing, .. }) = messages {
                self.swap(&self.shared.buffers[*other].halos[side ^ 1], outgoing, false);
            }
        }
        work();
        for (slot, messages) in self.shared.buffers[self.rank].halos.iter().zip(buffers) {
            messages.into_iter().for_each(|messages| self.swap(slot, &mut messages.incoming, true));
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
                ranks.all_reduce_max(&mut largest);
                ranks.all_reduce_exact_sum(&mut sum);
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
            ranks.all_reduce_max(&mut [0.0]);
        });
    }
}
