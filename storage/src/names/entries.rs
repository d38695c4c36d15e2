//! Reads many names at once: a range of entries, or those of any vertices.

use std::ops::Range;

use spinney_base::Result;

use super::bundle::BundleSize;
use super::vertex_names::VertexNames;
use crate::name_sort::{PackedName, SortedNames, SortedNamesWriter, unpack};
use crate::scratch::{Interleaver, Scratch, Spool, Table, Values, gather, gather_lazily};

/// The table of each entry's name.
pub struct Entries<'a>(pub &'a VertexNames);

impl Table for Entries<'_> {
    type Value = PackedName;

    fn count(&self) -> u64 {
        self.0.count().into()
    }

    fn payload_bytes(&self, range: Range<u64>) -> Result<u64> {
        self.0.payload_bytes(range)
    }

    fn read(&self, range: Range<u64>, out: &mut Values<PackedName>) -> Result<()> {
        out.items.reserve((range.end - range.start) as usize);
        for bundle in self.0.bundles(range, BundleSize::SMALL) {
            bundle?.iter().for_each(|name| PackedName::push(name, out));
        }
        Ok(())
    }
}

/// The table of each vertex's entry.
pub(super) struct EntryOfVertex<'a>(pub &'a VertexNames);

impl Table for EntryOfVertex<'_> {
    type Value = u32;

    fn count(&self) -> u64 {
        self.0.count().into()
    }

    fn read(&self, range: Range<u64>, out: &mut Values<u32>) -> Result<()> {
        let mut rest = range;
        if let Some(placement) = &self.0.placement {
            let placed = super::name_file::overlap(&rest, 0..self.0.sorted());
            rest.start = rest.start.max(placed.end);
            placement.entries.read(placed, out)?;
        }
        out.items.extend(rest.map(|v| v as u32));
        Ok(())
    }
}

impl VertexNames {
    /// The entries of some vertices.
    pub fn entries_of(&self, scratch: &Scratch, vertices: Spool<u32>) -> Result<Spool<u32>> {
        if !self.is_placed() {
            return Ok(vertices);
        }
        gather(scratch, &EntryOfVertex(self), vertices)
    }

    /// The names of some vertices, in their order.
    pub fn gather(
        &self,
        scratch: &Scratch,
        vertices: Spool<u32>,
    ) -> Result<Interleaver<PackedName>> {
        gather_lazily(scratch, &Entries(self), self.entries_of(scratch, vertices)?)
    }

    /// The names of some entries, which must be listed in name order.
    pub fn sorted_names(&self, scratch: &Scratch, entries: Spool<u32>) -> Result<SortedNames> {
        let mut gathered = gather_lazily(scratch, &Entries(self), entries)?;
        let mut sorted = SortedNamesWriter::new(scratch);
        let mean_bytes = (self.file_bytes() / u64::from(self.count().max(1))) as usize;
        let step = (scratch.buffer_bytes() / (8 + mean_bytes)).max(1) as u64;
        while gathered.remaining() > 0 {
            let some = gathered.take(gathered.remaining().min(step) as usize)?;
            unpack(&some).try_for_each(|name| sorted.push(name?))?;
        }
        sorted.finish()
    }
}
