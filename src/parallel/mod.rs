//! Sharing the work: ranks, which are processes or threads, share the domain, and more threads may share a rank's rows.
//!
//! Results are the same bits for any number of either, because every point is computed by the same operations
//! wherever it lies, and nothing is summed in an order that depends on the split.

mod decomposition;
mod front;
mod halo;
#[cfg(feature = "mpi")]
mod mpi;
mod ranks;
mod shared_decoding;
mod team;
mod threads;
mod transport;

pub use decomposition::{Axis, Decomposition, Extent, Subdomain};
pub use front::{Front, around};
pub use halo::{FieldGroup, Halo, Seam, copy_line};
pub use ranks::{Ranks, rank_in_team};
pub use shared_decoding::SharedDecoding;
pub use threads::{PerThread, copy_field, for_each_slab, for_each_slab_with, set_thread_count};
