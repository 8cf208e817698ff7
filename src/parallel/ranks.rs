//! The ranks of a run and their collective operations: all-reduce, reproducible global sums, gather and error
//! agreement. A method is collective unless it says otherwise: all ranks must call it.

use std::cell::Cell;
use std::ops::Range;
use std::{panic, thread};

use ndarray::Array2;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::team::TeamMember;
use super::threads::own_pool;
use super::transport::{Processes, Reduction, Transport};
use super::{Decomposition, SharedDecoding, Subdomain};
use crate::field::{Field, Real, wide};

/// In bytes; that of a main thread on Linux.
const STACK_SIZE: usize = 8 << 20;

thread_local! {
    static RANK_IN_TEAM: Cell<Option<usize>> = const { Cell::new(None) };
}

/// The rank of this thread, if it is one of a team.
pub fn rank_in_team() -> Option<usize> {
    RANK_IN_TEAM.get()
}

/// The ranks of this run: one, all that an MPI launcher started, or a team of threads.
pub struct Ranks {
    pub(super) transport: Box<dyn Transport>,
    rank: usize,
    count: usize,
    /// Further ranks, for asynchronous I/O. They only write files, and take no part in anything collective.
    pub io_ranks: Range<usize>,
    pub decoding: SharedDecoding,
}

/// The number of ranks that a launcher announces, or `None` without a launcher.
fn launched_ranks() -> Option<usize> {
    let announced = |name: &str| std::env::var(name).ok()?.parse().ok();
    // Open MPI, MPICH and its kin, Slurm's srun; a bare PMIx launcher gives only the rank.
    let count = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"].into_iter().find_map(announced);
    let step = || announced("SLURM_STEP_NUM_TASKS").filter(|&tasks| tasks > 1);
    count.or_else(step).or_else(|| announced("PMIX_RANK").map(|rank: usize| rank + 1))
}

impl Ranks {
    fn new(transport: impl Transport + 'static, rank: usize, count: usize) -> Self {
        Self { transport: Box::new(transport), rank, count, io_ranks: 0..0, decoding: SharedDecoding::default() }
    }

    /// This thread alone.
    pub fn single() -> Self {
        Self::new(TeamMember::team(1).next().expect("it has one"), 0, 1)
    }

    /// Joins the other ranks if a launcher started this process. MPI ends when the value is dropped.
    pub fn launched() -> Result<Self, String> {
        match launched_ranks() {
            #[cfg(feature = "mpi")]
            Some(_) => super::mpi::Mpi::join().map(|(transport, [rank, size])| Self::new(transport, rank, size)),
            #[cfg(not(feature = "mpi"))]
            Some(2..) => {
                Err("this foehn was built without MPI; start one process, or build with the `mpi` feature".into())
            }
            _ => Ok(Self::single()),
        }
    }

    /// Does `work` on `count` new ranks within this process, each with `threads` threads, and returns the root's
    /// result.
    pub fn as_team<T: Send>(count: usize, threads: usize, work: impl Fn(&Self) -> T + Sync) -> Result<T, String> {
        let decoding = SharedDecoding::default();
        let act = |rank: usize, member: TeamMember| {
            RANK_IN_TEAM.set(Some(rank));
            let ranks = Self { decoding: decoding.clone(), ..Self::new(member, rank, count) };
            let _pool = ranks.agree(own_pool(threads))?;
            Ok(work(&ranks))
        };
        thread::scope(|scope| {
            let start = |(rank, member)| {
                let thread = thread::Builder::new().name(format!("rank {rank}")).stack_size(STACK_SIZE);
                thread.spawn_scoped(scope, move || act(rank, member)).map_err(|error| error.to_string())
            };
            let started: Result<Vec<_>, _> = TeamMember::team(count).enumerate().map(start).collect();
            let results: Result<Vec<_>, _> = started?.into_iter().map(|rank| rank.join()).collect();
            results.unwrap_or_else(|cause| panic::resume_unwind(cause)).swap_remove(0)
        })
        .map_err(|error: String| format!("{} threads cannot be started: {error}", count * threads))
    }

    /// These processes, with the last few set aside as `io_ranks`.
    pub fn with_io_ranks(&self, io_ranks: usize) -> Self {
        let count = self.count - io_ranks;
        Self {
            transport: self.processes().first(count),
            rank: self.rank,
            count,
            io_ranks: count..self.count,
            decoding: self.decoding.clone(),
        }
    }

    fn processes(&self) -> &dyn Processes {
        self.transport.processes().expect("only a launcher starts I/O ranks")
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// How many of them share the memory of this one.
    pub fn on_this_machine(&self) -> usize {
        self.transport.processes().map_or(self.count, Processes::on_this_machine)
    }

    /// Whether they are all in this process.
    pub fn are_threads(&self) -> bool {
        self.transport.processes().is_none()
    }

    /// Whether this is the rank that writes files and messages.
    pub fn is_root(&self) -> bool {
        self.rank() == 0
    }

    /// Replaces each value by its maximum over the ranks. No value may be NaN.
    pub fn all_reduce_max(&self, values: &mut [f64]) {
        self.transport.all_reduce(values, Reduction::Maximum);
    }

    /// Sets `sums[k]` to the global sum of level `k` of `terms`, over the interior of the total domain.
    ///
    /// The terms are first rounded so coarsely that adding them is exact, and so gives the same bits in any order;
    /// Demmel and Nguyen (2013). That keeps about 30 bits of the largest of a million terms.
    pub fn reproducible_sums(&self, part: &Subdomain, terms: &Field, sums: &mut [f64]) {
        let level = |k| part.y.interior().flat_map(move |j| &terms.row(j, k)[part.x.interior()]).map(|&x| wide(x));
        sums.iter_mut().enumerate().for_each(|(k, largest)| *largest = level(k).map(f64::abs).fold(0.0, f64::max));
        self.all_reduce_max(sums);
        for (k, sum) in sums.iter_mut().enumerate() {
            let shift = 3.0 * (*sum * (part.x.total * part.y.total) as f64).log2().ceil().exp2();
            *sum = level(k).map(|term| (term + shift) - shift).sum();
        }
        self.all_reduce_exact_sum(sums);
    }

    /// Replaces each value by its sum over the ranks. Only whole numbers below 2^53 add up the same in any order.
    pub fn all_reduce_exact_sum(&self, values: &mut [f64]) {
        self.transport.all_reduce(values, Reduction::Sum);
    }

    /// Makes a failure on any rank a failure on all, with the message of the lowest rank that failed.
    pub fn agree<T, E: ToString>(&self, result: Result<T, E>) -> Result<T, String> {
        let result = result.map_err(|error| error.to_string());
        let mut lowest = [if result.is_ok() { f64::MIN } else { -(self.rank() as f64) }];
        self.all_reduce_max(&mut lowest);
        if lowest[0] == f64::MIN {
            return result;
        }
        Err(self.transport.broadcast(-lowest[0] as usize, result.err().unwrap_or_default()))
    }

    /// The `values` of all ranks, joined in their order, on every rank.
    pub fn all_gather(&self, values: Vec<Real>) -> Vec<Real> {
        self.transport.all_gather(values)
    }

    /// As [`Self::gather`], on every rank.
    pub fn all_gather_level(&self, part: &Subdomain, value: impl Fn(usize, usize) -> Real) -> Array2<Real> {
        let points = |Subdomain { x, y, .. }| y.owned().flat_map(move |j| x.owned().map(move |i| (j, i)));
        let mut values = self.all_gather(points(*part).map(|(j, i)| value(j, i)).collect()).into_iter();
        let mut total = Array2::zeros([part.y.total, part.x.total]);
        for part in (0..self.count()).map(|rank| part.decomposition.subdomain(rank)) {
            points(part)
                .zip(&mut values)
                .for_each(|((j, i), value)| total[[part.y.offset + j, part.x.offset + i]] = value);
        }
        total
    }

    /// Assembles one level of the total domain, indexed `[j, i]`, on the root; the other ranks get `None`.
    ///
    /// `value(j, i)` takes local indices. Summing the result gives a domain sum that is the same for any split.
    pub fn gather(&self, part: &Subdomain, value: impl Fn(usize, usize) -> f64) -> Option<Array2<f64>> {
        let points = part.y.owned().flat_map(|j| part.x.owned().map(move |i| (j, i)));
        self.gather_owned(part, points.map(|(j, i)| value(j, i)).collect())
    }

    /// The same, from the `values` at the points that this rank owns, row by row.
    pub fn gather_owned(&self, part: &Subdomain, values: Vec<f64>) -> Option<Array2<f64>> {
        if !self.is_root() {
            self.send_part(0, &values);
            return None;
        } else if self.count() == 1 {
            return Array2::from_shape_vec([part.y.total, part.x.total], values).ok();
        }
        Some(self.assemble(&part.decomposition, Some(values)))
    }

    /// Sends the `values` of a level that this rank owns to the rank that assembles it. Not collective.
    pub fn send_part(&self, to: usize, values: &[f64]) {
        self.transport.send(to, values);
    }

    /// Assembles a level from the parts that the compute ranks send. The root passes its `own` part directly.
    pub fn assemble(&self, decomposition: &Decomposition, mut own: Option<Vec<f64>>) -> Array2<f64> {
        let [ni, nj] = decomposition.total;
        let mut total = vec![0.0; nj * ni];
        for rank in 0..self.count() {
            let Subdomain { x, y, .. } = decomposition.subdomain(rank);
            let values = own.take().unwrap_or_else(|| self.transport.receive(rank));
            for (j, row) in y.owned().zip(values.chunks(x.owned().len())) {
                total[(y.offset + j) * ni + x.offset + x.owned().start..][..row.len()].copy_from_slice(row);
            }
        }
        Array2::from_shape_vec([nj, ni], total).expect("it has that length")
    }

    /// Sends a message between the root and an I/O rank. Not collective.
    pub fn send_message(&self, to: usize, message: &impl Serialize) {
        self.processes().send_message(to, &postcard::to_allocvec(message).expect("our own types can be written"));
    }

    pub fn receive_message<T: DeserializeOwned>(&self, from: usize) -> T {
        postcard::from_bytes(&self.processes().receive_message(from)).expect("all ranks run the same program")
    }
}
