//! What ranks need to talk to each other, whether they are processes or threads.

use crate::field::Real;

/// What goes to one neighbour and comes from it.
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
    fn reduce(&self, values: &mut [f64], reduction: Reduction);

    /// The `text` of rank `from`, on every rank.
    fn broadcast(&self, from: usize, text: String) -> String;

    /// The `values` of all ranks, joined in their order.
    fn all_gather(&self, values: Vec<Real>) -> Vec<Real>;

    fn send(&self, to: usize, values: &[f64]);

    fn receive(&self, from: usize) -> Vec<f64>;

    /// Sends the message of each side, from west to north, and receives its neighbour's. It does `work` meanwhile.
    fn exchange(&self, mail: [Option<&mut HaloMessages>; 4], work: &mut dyn FnMut());

    /// `None` if the ranks are the threads of one process.
    fn processes(&self) -> Option<&dyn Processes>;
}

/// What only ranks that are processes can do, such as setting some aside for other work.
pub trait Processes {
    /// The first `count` ranks among themselves. The others can only send and receive.
    fn first(&self, count: usize) -> Box<dyn Transport>;

    /// How many of the ranks that compute share the memory of this one. Collective.
    fn on_this_machine(&self) -> usize;

    fn send_message(&self, to: usize, message: &[u8]);

    fn receive_message(&self, from: usize) -> Vec<u8>;
}
