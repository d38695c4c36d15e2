//! The newest version's vertices as the writer changes them: their names, and which are removed.
//!
//! A removed vertex keeps its index, and is a component with no edge to the kernels. Adding its name
//! again brings it back, unless the name has been erased.

use spinney_base::Result;
use spinney_storage::folder::Folder;
use spinney_storage::metadata::FileRef;
use spinney_storage::names::VertexNames;
use spinney_storage::scratch::Scratch;
use spinney_storage::state::VertexSet;

use crate::version::Version;

pub struct LiveVertices {
    pub names: VertexNames,
    pub removed: VertexSet,
    removed_count: u32,
}

/// The net effect of a batch on the vertices.
#[derive(Default)]
pub struct VertexChanges {
    /// New vertices, in the order of their indexes.
    pub new_names: Vec<String>,
    /// In order, the vertices that are now removed, and the removed ones that come back.
    pub flips: Vec<u32>,
}

/// The files of a checkpoint of the vertices.
pub struct VertexFiles {
    pub added_names: Option<FileRef>,
    pub removed: Option<FileRef>,
}

impl LiveVertices {
    pub fn open(version: &Version) -> Result<LiveVertices> {
        Ok(LiveVertices {
            names: version.names()?,
            removed: version.removed()?,
            removed_count: version.facts.removed,
        })
    }

    /// The number of indexes, those of removed vertices included.
    pub fn count(&self) -> u32 {
        self.names.count()
    }

    pub fn removed_count(&self) -> u32 {
        self.removed_count
    }

    pub fn apply(&mut self, changes: &VertexChanges) -> Result<()> {
        self.names.extend(&changes.new_names);
        for &v in &changes.flips {
            let change = if self.removed.contains(v)? { -1 } else { 1 };
            self.removed_count = self.removed_count.wrapping_add_signed(change);
            self.removed.flip(v)?;
        }
        Ok(())
    }

    /// The memory held by the changes since the last checkpoint.
    pub fn recent_bytes(&self) -> u64 {
        (self.names.recent_bytes() + self.removed.recent_bytes()) as u64
    }

    /// Writes the added names and the removed vertices whole, which frees that memory.
    pub fn checkpoint(&mut self, folder: &Folder, scratch: &Scratch) -> Result<VertexFiles> {
        let added_names = self.names.checkpoint(folder, scratch)?;
        let removed = self.removed.checkpoint(folder, scratch)?;
        Ok(VertexFiles {
            added_names: added_names.map(|file| file.identity()),
            removed: removed.map(|file| file.identity()),
        })
    }
}
