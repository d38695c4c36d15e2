//! What `formats`, `kernels` and `storage` must agree on without importing one another: plain types,
//! big arrays, and ways to spread work over threads.

pub mod array;
pub mod edge;
pub mod error;
pub mod key_kinds;
pub mod log_reading;
pub mod name;
pub mod options;
pub mod panics;
pub mod parallel;
pub mod records;
pub mod sample_sort;
pub mod sink;
pub mod spelling;
pub mod time;
pub mod weight;

mod big_vec;
mod counts;
mod exact_sum;
mod index;
mod state_column;

pub use array::Array;
pub use big_vec::BigVec;
pub use counts::{BiconnectivityCounts, ComponentCounts};
pub use edge::{Edge, EdgeBatch, EdgeBuf};
pub use error::{Error, ErrorKind, Result};
pub use exact_sum::ExactSum;
pub use index::Index;
pub use name::Name;
pub use spelling::Spelling;
pub use state_column::{FILLED_CELLS, PREFETCHED_UPDATES, StateColumn};
pub use time::{Time, TimeSpan};
pub use weight::{CostLimit, Weight, WeightKind, Weighting};

/// The most vertices a store may have: an Euler tour numbers two arcs for each in a `u32`.
pub const MAX_VERTICES: u64 = (1 << 31) - 2;

/// No vertex, block or position. It is above every index, so no name is reserved.
pub const NONE: u32 = u32::MAX;
