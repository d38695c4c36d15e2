//! What describes a store and its files, as it is held in memory.
//!
//! These types have no stored form of their own. [`crate::format`] converts them to and from the
//! frozen structs of each format, so they may gain fields.

mod facts;
mod file_ref;
mod footers;
mod generation;
mod lineage;
mod log_position;
mod manifest;
mod receipt;
mod record_head;

pub use facts::{EdgeChanges, KeyFacts, StoredBlocks, VersionFacts};
pub use file_ref::FileRef;
pub(crate) use file_ref::{JOURNAL_EXTENSION, SealedKind, file_name, is_numbered_file};
pub use footers::ShardLayout;
pub(crate) use footers::{
    BlobRef, CheckpointFooter, ColumnRef, IntegerTableRef, NamesFooter, ShardFooter, TextTableRef,
};
pub use generation::{Generation, NearEdges, PlacementRef};
pub use lineage::{Lineage, Parent, Role};
pub use log_position::{LogDetails, LogPosition};
pub use manifest::{Manifest, RestorePoint, TimeRun, restore_point_at};
pub use receipt::{IssuedReceipts, Receipt};
pub(crate) use record_head::{RecordHead, SectionRef};
pub use record_head::{Section, Sections};
