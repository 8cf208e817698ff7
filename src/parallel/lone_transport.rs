//! The transport of a build without MPI: there is one rank, and it has no one to talk to.

use super::launched_ranks;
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

    pub fn maximum(&self, _values: &mut [f64]) {}

    pub fn sum(&self, _values: &mut [f64]) {}

    pub fn broadcast(&self, _from: usize, text: String) -> String {
        text
    }

    pub fn share(&self, values: Vec<Real>) -> Vec<Real> {
        values
    }

    pub fn send(&self, _to: usize, _values: &[f64]) {
        unreachable!("a lone rank is the root")
    }

    pub fn receive(&self, _from: usize) -> Vec<f64> {
        unreachable!("a lone rank is the root")
    }

    pub fn shift(&self, _to: Option<usize>, _outgoing: &[Real], _from: Option<usize>, _incoming: &mut [Real]) {
        unreachable!("a lone rank fills its halo itself")
    }
}
