//! Vertex names: interned while a graph is read, stored in name files, and looked up in both directions.

mod bundle;
mod check;
mod entries;
mod erase;
mod hash_partition;
mod integer_table;
mod interner;
mod lookup;
mod name_file;
mod numbering;
mod placement;
mod ranks;
mod recent;
mod slots;
#[cfg(test)]
mod tests;
mod text_sort;
mod text_table;
mod vertex_names;

pub use entries::Entries;
pub use interner::{Interner, PendingLookups};
pub use name_file::NameFile;
pub use numbering::{IdParts, Numbering, split_id};
pub use placement::Placement;
pub use vertex_names::VertexNames;
