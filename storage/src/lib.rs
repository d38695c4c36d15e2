//! Spinney's files: shards, checkpoints, name tables, the journal, the manifest and the catalog, and
//! the external sort that feeds them. Nothing here knows a graph algorithm. The byte layouts are in
//! `docs/format.md`.
//!
//! A module imports only from those above it in this table.
//!
//! | Module | Job |
//! | --- | --- |
//! | `progress` | The callback by which long work reports |
//! | `encoding` | Checksums and varints |
//! | [`disk`] | The file system, and read-ahead |
//! | [`scratch`] | Sequences that may not fit in memory: sort, gather and scatter |
//! | [`name_sort`] | Numbering names by sorting them |
//! | [`metadata`] | The manifest, a version's facts and the files' footers, as they are in memory |
//! | [`mod@format`] | How each store format encodes that metadata |
//! | `file` | Immutable files, and the blobs and packed columns in them |
//! | [`folder`] | A store's folder: creating, opening and removing its files |
//! | [`shard`] | Files of sorted edges, and their stripe codec |
//! | [`sort`] | The external sort, which makes a shard |
//! | [`edges`] | A version's edges, as layers of shards |
//! | [`names`] | Vertex names |
//! | [`state`] | Per-vertex state: checkpoints, and patches to them |
//! | [`multiset`] | Sorted, counted tuples: extra copies of parallel edges, times, and keys left out |
//! | `verify` | Checking a whole file |
//! | [`commit`] | The journal, publishing a manifest, the catalog, and backups |

pub mod commit;
pub mod disk;
pub mod edges;
pub mod folder;
pub mod format;
pub mod metadata;
pub mod multiset;
pub mod name_sort;
pub mod names;
pub mod scratch;
pub mod shard;
pub mod sort;
pub mod state;

mod encoding;
mod file;
mod progress;
mod verify;

pub use encoding::hash_key;
pub use file::{MappedLimit, limit_mapped_bytes, mapped_allowance};
pub use progress::OnProgress;
pub use verify::verify_file;

#[cfg(not(all(target_endian = "little", target_pointer_width = "64")))]
compile_error!(
    "Spinney maps little-endian files of any size, so it needs a 64-bit little-endian target"
);
