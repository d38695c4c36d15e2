//! Ingest: files → numbered edges → [`placing`] → a shard → kernels → version 0; or only as far as
//! numbered edges.
//!
//! [`read`] feeds a [`collector`]. That numbers names through a hash table ([`interned`]) until they
//! outgrow the memory or prove to be mostly distinct, and from then on by sorting ([`name_runs`]).
//! Records that are not stored go to [`shared_keys`] instead, which never numbers their keys.

mod collector;
mod common_keys;
mod create;
mod input;
mod interned;
mod listed;
mod name_runs;
mod name_stream;
mod placing;
mod read;
mod repeated_hashes;
mod shared_keys;
mod side_file;
mod spanning_filter;
mod stored_edges;
mod two_way;
mod unique_keys;
mod unstored;

pub use collector::ChunkBuffers;
pub use create::create_store;
pub use input::Input;
pub use listed::{ListFiles, read_list};
pub use name_stream::{NameStream, RankedNames, names_in};
pub use read::{EdgeTaker, read};
pub use side_file::{Score, SideFile, read_ids, read_pairs, read_scores};
pub use unstored::read_unstored;
