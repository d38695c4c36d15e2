//! Finds a version in a store's files, and builds its parts. Snapshots and the writer both start here.

mod files;
mod lookup;
mod miscounts;
pub mod moves;
mod origin;
mod parts;

pub use files::Version;
pub use lookup::{at_time, history, number_of, resolve, visit_history, wait_for, with_manifest};
pub use miscounts::{TrueCounts, may_be_miscounted, true_counts};
pub use parts::{StoredNameOrder, VersionBlocks};
