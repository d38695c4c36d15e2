//! The tasks that a cluster runs, from parcels of rows to parcels of rows.
//!
//! [`spinney_kernels::distributed`] has the algorithms. The Python package plans the stages, and Spark
//! moves the parcels.

mod parcels;
mod reading;
mod result;
mod task;

pub use parcels::{Parcels, QueueParcels};
pub use reading::{Packed, RowKind, SAMPLE_SIZE, pack};
pub use result::unpack;
pub use task::{Job, Step, task_memory};
