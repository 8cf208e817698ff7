//! Messages between ranks, through MPI.

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

use super::launched_ranks;
use crate::field::Real;

pub struct Transport {
    pub rank: usize,
    pub count: usize,
    /// `None` when the process runs alone, without MPI.
    universe: Option<Universe>,
}

impl Transport {
    pub fn alone() -> Self {
        Self { rank: 0, count: 1, universe: None }
    }

    pub fn join() -> Result<Self, String> {
        if launched_ranks().is_none() {
            return Ok(Self::alone());
        }
        let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).ok_or("MPI was started twice")?;
        // The other ranks would wait for ever for one that has panicked.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            world().abort(1)
        }));
        Ok(Self { rank: world().rank() as usize, count: world().size() as usize, universe: Some(universe) })
    }

    pub fn maximum(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::max());
    }

    pub fn sum(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::sum());
    }

    fn reduce(&self, values: &mut [f64], operation: SystemOperation) {
        if self.universe.is_some() {
            for chunk in values.chunks_mut(16) {
                let own = &mut [0.0; 16][..chunk.len()];
                own.copy_from_slice(chunk);
                world().all_reduce_into(own, chunk, operation);
            }
        }
    }

    /// The `text` of rank `from`, on every rank.
    pub fn broadcast(&self, from: usize, text: String) -> String {
        if self.universe.is_none() {
            return text;
        }
        let (world, mut bytes) = (world(), text.into_bytes());
        let (sender, mut len) = (world.process_at_rank(from as i32), bytes.len());
        sender.broadcast_into(&mut len);
        bytes.resize(len, 0);
        sender.broadcast_into(&mut bytes[..]);
        String::from_utf8_lossy(&bytes).into_owned()
    }

    pub fn share(&self, values: Vec<Real>) -> Vec<Real> {
        if self.count == 1 {
            return values;
        }
        let mut counts = vec![0; self.count];
        world().all_gather_into(&(values.len() as i32), &mut counts[..]);
        let starts: Vec<i32> = counts.iter().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count))).collect();
        let mut all = vec![0.0; counts.iter().sum::<i32>() as usize];
        world().all_gather_varcount_into(&values[..], &mut PartitionMut::new(&mut all[..], counts, starts));
        all
    }

    pub fn send(&self, to: usize, values: &[f64]) {
        world().process_at_rank(to as i32).send(values);
    }

    pub fn receive(&self, from: usize) -> Vec<f64> {
        world().process_at_rank(from as i32).receive_vec().0
    }

    /// Sends to one rank while receiving from another; either may be missing.
    pub fn shift(&self, to: Option<usize>, outgoing: &[Real], from: Option<usize>, incoming: &mut [Real]) {
        let world = world();
        let process = |rank: usize| world.process_at_rank(rank as i32);
        match (to.map(process), from.map(process)) {
            (Some(to), Some(from)) => _ = mpi::point_to_point::send_receive_into(outgoing, &to, incoming, &from),
            (Some(to), None) => to.send(outgoing),
            (None, Some(from)) => _ = from.receive_into(incoming),
            (None, None) => {}
        }
    }
}

fn world() -> SimpleCommunicator {
    SimpleCommunicator::world()
}
