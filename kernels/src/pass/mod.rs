//! Passes: how a kernel reads all the edges of a graph, on the CPU and on a device.
//!
//! This is the template of "Graph Algorithms in Parallel and Heterogeneous External Memory Model"
//! (PHEM): every edge goes once to the host or to a device, in batches, and the two results are merged.
//! A kernel implements [`Pass`], a graph implements [`EdgeSource`], and a GPU implements [`Device`].

mod device;
mod driver;
mod in_memory;
mod source;

pub use device::{Device, DeviceTask, MaybeDevice, Reversal};
pub(crate) use device::{offer, to_roots_on};
pub use driver::{begin_on_device, merge_from_device};
pub use in_memory::InMemoryEdges;
pub use source::{EdgeSource, Pass, visit};
