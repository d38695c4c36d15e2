//! The mapping between vertices and entries of a file of names, in a generation whose vertices are not
//! numbered in name order.

use spinney_base::{Result, StateColumn, error};

use crate::metadata::FileRef;
use crate::scratch::{Indexes, Scratch, Spool, copy, equals, gather};
use crate::state::{Checkpoint, PagedColumn};

/// Both directions of the permutation.
pub struct Placement {
    identity: FileRef,
    /// Each vertex's entry.
    pub(super) entries: PagedColumn,
    /// Each entry's vertex.
    pub(super) vertices: PagedColumn,
}

impl Placement {
    /// The placement in a checkpoint, which must be that of so many names.
    pub fn open(checkpoint: &Checkpoint, names: u32) -> Result<Placement> {
        let [entries, vertices] = checkpoint.columns()?;
        if entries.count() != names || vertices.count() != names {
            return Err(error::inconsistent("a name has no vertex"));
        }
        Ok(Placement {
            identity: checkpoint.identity(),
            entries,
            vertices,
        })
    }

    /// The size of its file.
    pub(super) fn file_bytes(&self) -> u64 {
        self.identity.len
    }

    /// Checks that each direction undoes the other.
    pub(super) fn check(&self, scratch: &Scratch) -> Result<()> {
        let back: Spool<u32> = gather(scratch, &self.vertices, copy(scratch, &self.entries)?)?;
        super::check::require_found(equals(scratch, &Indexes(back.len()), back)?)
    }
}
