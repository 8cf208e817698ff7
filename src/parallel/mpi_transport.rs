//! Messages between ranks, through MPI.

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Root, Source};

use super::{Mailbox, launched_ranks};
use crate::field::Real;

pub struct Transport {
    /// This rank, and those that compute with it. They are the first of the world.
    pub rank: usize,
    pub count: usize,
    /// `None` when the process runs alone, without MPI. It must go before the universe.
    team: Option<SimpleCommunicator>,
    _universe: Option<Universe>,
}

impl Transport {
    pub fn alone() -> Self {
        Self { rank: 0, count: 1, team: None, _universe: None }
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
        let (rank, count) = (world().rank() as usize, world().size() as usize);
        Ok(Self { rank, count, team: Some(world()), _universe: Some(universe) })
    }

    /// The first `count` ranks among themselves. The others can only send and receive.
    pub fn first(&self, count: usize) -> Self {
        let colour = if self.rank < count { Color::with_value(0) } else { Color::undefined() };
        Self { rank: self.rank, count, team: world().split_by_color(colour), _universe: None }
    }

    pub fn maximum(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::max());
    }

    pub fn sum(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::sum());
    }

    fn reduce(&self, values: &mut [f64], operation: SystemOperation) {
        if let Some(team) = &self.team {
            for chunk in values.chunks_mut(16) {
                let own = &mut [0.0; 16][..chunk.len()];
                own.copy_from_slice(chunk);
                team.all_reduce_into(own, chunk, operation);
            }
        }
    }

    /// The `text` of rank `from`, on every rank.
    pub fn broadcast(&self, from: usize, text: String) -> String {
        let Some(team) = &self.team else { return text };
        let mut bytes = text.into_bytes();
        let (sender, mut len) = (team.process_at_rank(from as i32), bytes.len());
        sender.broadcast_into(&mut len);
        bytes.resize(len, 0);
        sender.broadcast_into(&mut bytes[..]);
        String::from_utf8_lossy(&bytes).into_owned()
    }

    pub fn share(&self, values: Vec<Real>) -> Vec<Real> {
        let Some(team) = self.team.as_ref().filter(|_| self.count > 1) else { return values };
        let mut counts = vec![0; self.count];
        team.all_gather_into(&(values.len() as i32), &mut counts[..]);
        let starts: Vec<i32> = counts.iter().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count))).collect();
        let mut all = vec![0.0; counts.iter().sum::<i32>() as usize];
        team.all_gather_varcount_into(&values[..], &mut PartitionMut::new(&mut all[..], counts, starts));
        all
    }

    pub fn send<T: Equivalence>(&self, to: usize, values: &[T]) {
        world().process_at_rank(to as i32).send(values);
    }

    pub fn receive<T: Equivalence>(&self, from: usize) -> Vec<T> {
        world().process_at_rank(from as i32).receive_vec().0
    }

    /// Sends each side's message and receives its neighbour's, and does `work` meanwhile.
    pub fn trade(&self, mail: [Option<&mut Mailbox>; 4], work: impl FnOnce()) {
        mpi::request::scope(|scope| {
            let (world, mut requests) = (world(), [const { None }; 4]);
            for ((side, mailbox), requests) in (0..).zip(mail).zip(&mut requests) {
                let Some(Mailbox { rank: Some(rank), outgoing, incoming }) = mailbox else { continue };
                // Two sides may have the same neighbour, so a message is tagged with the side at which it arrives.
                let other = world.process_at_rank(*rank as i32);
                let receipt = other.immediate_receive_into_with_tag(scope, &mut incoming[..], side);
                *requests = Some((receipt, other.immediate_send_with_tag(scope, &outgoing[..], side ^ 1)));
            }
            work();
            for (receipt, dispatch) in requests.into_iter().flatten() {
                receipt.wait_without_status();
                dispatch.wait_without_status();
            }
        });
    }
}

fn world() -> SimpleCommunicator {
    SimpleCommunicator::world()
}
