//! What `formats`, `kernels` and `storage` must agree on without importing one another: plain types,
//! big arrays, and two ways to spread work over threads.

pub mod edge;
pub mod error;
pub mod memory;
pub mod name;
pub mod parallel;
pub mod partition;
pub mod sink;
pub mod weight;

mod cells;

pub use cells::Cells;
pub use edge::{Batch, Edge, EdgeBuf};
pub use error::{Error, ErrorKind, Result};
pub use memory::Array;
pub use name::Name;
pub use weight::{Scale, Weight, WeightKind};

/// The most vertices a graph may have: an Euler tour numbers two arcs for each in a `u32`.
pub const MAX_VERTICES: u64 = (1 << 31) - 2;

/// No vertex, block or position. It is above every index, so no name is reserved.
pub const NONE: u32 = u32::MAX;
