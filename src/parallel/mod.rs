//! Parallelism: the domain decomposition among ranks (MPI processes or threads), the halo exchange, collective
//! operations, and threads that share the rows of a rank.
//!
//! Results are bit-reproducible for any number of ranks and threads. Every point is computed by the same operations
//! wherever it lies, and no sum is taken in an order that depends on the decomposition.

mod decomposition;
mod halo;
#[cfg(feature = "mpi")]
mod mpi;
mod ranks;
mod shared_decoding;
mod team;
mod threads;
mod transport;
mod wavefront;

pub use decomposition::{Axis, Decomposition, Extent, Subdomain};
pub use halo::{FieldGroup, Halo, HaloRegion, copy_line};
pub use ranks::{Ranks, rank_in_team};
pub use shared_decoding::SharedDecoding;
pub use threads::{PerThread, copy_field, for_each_slab, for_each_slab_with, set_thread_count};
pub use wavefront::{Wavefront, around};
