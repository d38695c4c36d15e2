//! Per-vertex state, as columns of `u32`: whole in checkpoints, and as a patch for each version in the
//! journal.

mod base_column;
mod change_limit;
mod changed_cells;
mod changed_pages;
mod checkpoint;
mod checkpoint_writer;
mod dirty_list;
mod paged_column;
mod past;
mod patch;
mod slabs;
mod vertex_set;

pub use change_limit::ChangeLimit;
pub use checkpoint::Checkpoint;
pub use checkpoint_writer::CheckpointWriter;
pub use paged_column::PagedColumn;
pub use past::ColumnBefore;
pub use patch::{PatchedCell, apply_patch, apply_patch_watched, take_patch};
pub use vertex_set::{VertexSet, decode_flips, encode_flips};
