//! The interface for communication between ranks, which MPI and shared memory both implement.

use crate::field::Real;

/// The send and the receive buffer for one neighbour.
#[derive(Default)]
pub struct HaloMessages {
    pub rank: Option<usize>,
    pub outgoing: Vec<Real>,
    pub incoming: Vec<Real>,
}

#[derive(Clone, Copy)]
pub enum Reduction {
    Maximum,
    Sum,
}

pub trait Transport {
    fn all_reduce(&self, values: &mut [f64], reduction: Reduction);

    /// The `text` of rank `from`, on every rank.
    fn broadcast(&self, from: usize, text: String) -> String;

    /// The `values` of all ranks, joined in their order.
    fn all_gather(&self, values: Vec<Real>) -> Vec<Real>;

    fn send(&self, to: usize, values: &[f64]);

    fn receive(&self, from: usize) -> Vec<f64>;

    /// The halo exchange with the neighbours to the west, east, south and north. It does `work` while the messages are
    /// in transit.
    fn exchange(&self, buffers: [Option<&mut HaloMessages>; 4], work: &mut dyn FnMut());

    /// `None` if the ranks are the threads of one process.
    fn processes(&self) -> Option<&dyn Processes>;
}

/// What only MPI processes can do, such as splitting off I/O ranks.
pub trait Processes {
    /// A communicator of the first `count` ranks. The others can only send and receive.
    fn first(&self, count: usize) -> Box<dyn Transport>;

    /// How many of the ranks that compute share the memory of this one. Collective.
    fn on_this_machine(&self) -> usize;

    fn send_message(&self, to: usize, message: &[u8]);

    fn receive_message(&self, from: usize) -> Vec<u8>;
}
