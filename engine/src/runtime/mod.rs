//! What work runs with: its threads, its memory, its scratch space, its progress display
//! and its GPU.

mod budget;
mod cgroup;
pub mod claims;
mod context;
mod gpu;
mod machine;
mod memory_pool;
pub mod per_vertex;
mod phase;
mod read_reports;
mod state_memory;
mod thread_pool;
mod workspace;

pub use budget::Budget;
pub use claims::Claim;
pub use context::Context;
pub use machine::default_cap;
pub use memory_pool::{MemoryPool, Reservation};
pub use per_vertex::BORUVKA_BYTES_PER_EDGE;
pub use phase::Phase;
pub use read_reports::ReadReports;
pub use state_memory::StateMemory;
pub use workspace::Workspace;
