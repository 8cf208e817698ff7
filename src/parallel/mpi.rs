//! The MPI transport: all-reduce, broadcast, all-gather and the non-blocking halo exchange.

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

use super::transport::{HaloMessages, Processes, Reduction, Transport};
use crate::field::Real;

pub struct Mpi {
    /// The compute ranks, which are the first of `MPI_COMM_WORLD`; `None` on an I/O rank. It must be dropped before the
    /// universe.
    communicator: Option<SimpleCommunicator>,
    _universe: Option<Universe>,
}

impl Mpi {
    /// Initialises MPI. Also returns `[rank, size]` in `MPI_COMM_WORLD`.
    pub fn join() -> Result<(Self, [usize; 2]), String> {
        let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).ok_or("MPI was started twice")?;
        // The other ranks would wait for ever for one that has panicked.
        let default_hook = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            default_hook(panic);
            world().abort(1)
        }));
        let rank_and_size = [world().rank(), world().size()].map(|n| n as usize);
        Ok((Self { communicator: Some(world()), _universe: Some(universe) }, rank_and_size))
    }
}

impl Processes for Mpi {
    fn first(&self, count: usize) -> Box<dyn Transport> {
        let colour = if (world().rank() as usize) < count { Color::with_value(0) } else { Color::undefined() };
        Box::new(Self { communicator: world().split_by_color(colour), _universe: None })
    }

    fn on_this_machine(&self) -> usize {
        self.communicator.as_ref().map_or(0, |communicator| communicator.split_shared(0).size() as usize)
    }

    fn send_message(&self, to: usize, message: &[u8]) {
        world().process_at_rank(to as i32).send(message);
    }

    fn receive_message(&self, from: usize) -> Vec<u8> {
        world().process_at_rank(from as i32).receive_vec().0
    }
}

impl Transport for Mpi {
    fn all_reduce(&self, values: &mut [f64], reduction: Reduction) {
        let operation = match reduction {
            Reduction::Maximum => SystemOperation::max(),
            Reduction::Sum => SystemOperation::sum(),
        };
        if let Some(communicator) = &self.communicator {
            for chunk in values.chunks_mut(16) {
                let own = &mut [0.0; 16][..chunk.len()];
                own.copy_from_slice(chunk);
                communicator.all_reduce_into(own, chunk, operation);
            }
        }
    }

    fn broadcast(&self, from: usize, text: String) -> String {
        let Some(communicator) = &self.communicator else { return text };
        let mut bytes = text.into_bytes();
        let (sender, mut len) = (communicator.process_at_rank(from as i32), bytes.len());
        sender.broadcast_into(&mut len);
        bytes.resize(len, 0);
        sender.broadcast_into(&mut bytes[..]);
        String::from_utf8_lossy(&bytes).into_owned()
    }

    fn all_gather(&self, values: Vec<Real>) -> Vec<Real> {
        let Some(communicator) = self.communicator.as_ref().filter(|communicator| communicator.size() > 1) else {
            return values;
        };
        let mut counts = vec![0; communicator.size() as usize];
        communicator.all_gather_into(&(values.len() as i32), &mut counts[..]);
        let displacements: Vec<i32> =
            counts.iter().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count))).collect();
        let mut all = vec![0.0; counts.iter().sum::<i32>() as usize];
        communicator.all_gather_varcount_into(&values[..], &mut PartitionMut::new(&mut all[..], counts, displacements));
        all
    }

    fn send(&self, to: usize, values: &[f64]) {
        world().process_at_rank(to as i32).send(values);
    }

    fn receive(&self, from: usize) -> Vec<f64> {
        world().process_at_rank(from as i32).receive_vec().0
    }

    fn exchange(&self, buffers: [Option<&mut HaloMessages>; 4], work: &mut dyn FnMut()) {
        mpi::request::scope(|scope| {
            let (world, mut requests) = (world(), [const { None }; 4]);
            for ((side, messages), requests) in (0..).zip(buffers).zip(&mut requests) {
                let Some(HaloMessages { rank: Some(rank), outgoing, incoming }) = messages else { continue };
                // Two sides may have the same neighbour, so a message is tagged with the side at which it arrives.
                let other = world.process_at_rank(*rank as i32);
                let receive_request = other.immediate_receive_into_with_tag(scope, &mut incoming[..], side);
                *requests = Some((receive_request, other.immediate_send_with_tag(scope, &outgoing[..], side ^ 1)));
            }
            work();
            for (receive_request, send_request) in requests.into_iter().flatten() {
                receive_request.wait_without_status();
                send_request.wait_without_status();
            }
        });
    }

    fn processes(&self) -> Option<&dyn Processes> {
        Some(self)
    }
}

fn world() -> SimpleCommunicator {
    SimpleCommunicator::world()
}
