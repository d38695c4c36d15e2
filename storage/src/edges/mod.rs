//! The edges of one version, laid out as a log-structured merge tree: a base shard, shards of later
//! changes, and the latest changes in memory. The newest entry for an edge wins.

mod adjacency_lists;
mod chunk_plan;
mod cursor;
mod diff;
mod edge_set;
mod entry;
mod journal_section;
mod merge;
mod mirror;
mod recent;
mod scan;
mod stripe_cache;

pub use adjacency_lists::AdjacencyLists;
pub use chunk_plan::ChunkPlan;
pub use cursor::EdgeCursor;
pub use diff::{EdgeDiff, EdgeSetDiff};
pub use edge_set::EdgeSet;
pub use entry::{EdgeEntry, keep_newest};
pub use journal_section::{decode_changes, encode_changes};
pub use merge::{merge_layers, write_selection};
pub use mirror::{mirror_layer, scratch_mirror};
pub use recent::RecentChanges;
pub use scan::{ChunkScanner, stream_chunks};
