//! The transport of a build without MPI: there is one rank, and it has no one to talk to.

use super::{Mailbox, launched_ranks};
use crate::field::Real;

pub struct Transport {
    pub rank: usize,
    pub count: usize,
}

impl Transport {
    pub fn alone() -> Self {
        Self { rank: 0, count: 1 }
    }

    pub fn join() -> Result<Self, String> {
        match launched_ranks() {
            Some(2..) => {
                Err("this foehn was built without MPI; start one process, or build with the `mpi` feature".into())
            }
            _ => Ok(Self::alone()),
        }
    }

    pub fn first(&self, _count: usize) -> Self {
        Self::alone()
    }

    pub fn maximum(&self, _values: &mut [f64]) {}

    pub fn sum(&self, _values: &mut [f64]) {}

    pub fn broadcast(&self, _from: usize, text: String) -> String {
        text
    }

    pub fn share(&self, values: Vec<Real>) -> Vec<Real> {
        values
    }

    pub fn send<T>(&self, _to: usize, _values: &[T]) {
        unreachable!("a lone rank is the root")
    }

    pub fn receive<T>(&self, _from: usize) -> Vec<T> {
        unreachable!("a lone rank is the root")
    }

    pub fn trade(&self, _mail: [Option<&mut Mailbox>; 4], _work: impl FnOnce()) {
        unreachable!("a lone rank fills its halo itself")
    }
}
