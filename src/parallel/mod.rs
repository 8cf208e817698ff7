//! Sharing the work: ranks share the domain, and threads share a rank's rows.
//!
//! Results are the same bits for any number of either, because every point is computed by the same operations
//! wherever it lies, and nothing is summed in an order that depends on the split.

mod decomposition;
mod front;
mod halo;
mod ranks;
mod termination;
mod threads;
#[cfg_attr(feature = "mpi", path = "mpi_transport.rs")]
#[cfg_attr(not(feature = "mpi"), path = "lone_transport.rs")]
mod transport;

pub use decomposition::{Axis, Decomposition, Extent, Subdomain};
pub use front::{Front, around};
pub use halo::{FieldGroup, Halo, Seam, copy_line};
pub use ranks::Ranks;
pub use termination::Termination;
pub use threads::{PerThread, copy_field, for_each_slab, for_each_slab_with, set_thread_count};

/// What goes to one neighbour and comes from it.
#[derive(Default)]
struct Mailbox {
    rank: Option<usize>,
    outgoing: Vec<crate::field::Real>,
    incoming: Vec<crate::field::Real>,
}

/// The number of ranks that a launcher announces, or `None` without a launcher.
fn launched_ranks() -> Option<usize> {
    let announced = |name: &str| std::env::var(name).ok()?.parse().ok();
    // Open MPI, MPICH and its kin, Slurm's srun; a bare PMIx launcher gives only the rank.
    let count = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"].into_iter().find_map(announced);
    let step = || announced("SLURM_STEP_NUM_TASKS").filter(|&tasks| tasks > 1);
    count.or_else(step).or_else(|| announced("PMIX_RANK").map(|rank: usize| rank + 1))
}
