//! What work runs with: its threads, its memory budget, its scratch space, its progress display
//! and its GPU.

mod budget;
mod cgroup;
mod context;
mod gpu;
mod machine;
pub mod per_vertex;
mod phase;
mod pool;
mod read_reports;
mod state_memory;
mod workspace;

pub use budget::{BORUVKA_BYTES_PER_EDGE, BYTES_PER_THREAD, Budget};
pub use context::Context;
pub use machine::default_cap;
pub use phase::Phase;
pub use read_reports::ReadReports;
pub use state_memory::StateMemory;
pub use workspace::Workspace;
