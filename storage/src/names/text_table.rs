//! The text of a name file: strings end to end, their offsets, and a linear-probing hash table.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use spinney_base::Result;

use super::bundle::{BundleSize, StringList};
use super::check::require_found;
use super::slots::{self, SlotLayout};
use crate::file::{Blob, BlobWriter, PackedColumn, SealedFile, SealedWriter};
use crate::metadata::TextTableRef;
use crate::name_sort::NameSpool;
use crate::scratch::Scratch;

/// Strings that can be found by index and by value.
pub struct TextTable {
    file: Arc<SealedFile>,
    bytes: Blob,
    /// Where each string starts, and where the last ends.
    offsets: PackedColumn,
    /// See [`SlotLayout`].
    slots: PackedColumn,
}

impl TextTable {
    /// Appends a table of some strings to a file, and returns its place.
    pub fn write(
        file: &mut SealedWriter,
        scratch: &Scratch,
        strings: &NameSpool,
    ) -> Result<TextTableRef> {
        let mut blob = BlobWriter::spilling(file, scratch);
        strings
            .text
            .clone()
            .for_each_chunk(|bytes| blob.write(bytes))?;
        let bytes = blob.finish()?;
        let ends = &strings.words;
        let read_offsets = |range: Range<u64>, out: &mut Vec<u64>| {
            if range.contains(&0) {
                out.push(0);
            }
            out.extend(ends.read(range.start.saturating_sub(1)..range.end.saturating_sub(1))?);
            Ok(())
        };
        Ok(TextTableRef {
            bytes,
            offsets: PackedColumn::write_from(file, scratch, ends.len() + 1, read_offsets)?,
            slots: slots::write(file, scratch, strings)?,
        })
    }

    pub fn open(file: &Arc<SealedFile>, place: TextTableRef) -> Result<TextTable> {
        Ok(TextTable {
            file: file.clone(),
            offsets: PackedColumn::open(file, place.offsets)?,
            slots: PackedColumn::open(file, place.slots)?,
            bytes: Blob::open(file, place.bytes)?,
        })
    }

    pub fn count(&self) -> u32 {
        self.offsets.len().saturating_sub(1) as u32
    }

    #[inline]
    fn span(&self, index: u32) -> Result<Range<usize>> {
        let start = self.offsets.get(index as usize)?;
        let end = self.offsets.get(index as usize + 1)?;
        Ok(start as usize..end as usize)
    }

    /// Compares a stored string with `text`. It may be copied, so that a search keeps no page resident.
    #[inline]
    fn compare(&self, index: u32, text: &str) -> Result<Ordering> {
        thread_local! {
            static STORED: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
        }
        let span = self.span(index)?;
        STORED.with_borrow_mut(|buffer| Ok(self.bytes.view(span, buffer)?.cmp(text.as_bytes())))
    }

    #[inline]
    pub fn get(&self, index: u32) -> Result<&str> {
        str::from_utf8(self.bytes.get(self.span(index)?)?)
            .map_err(|_| self.file.damaged("a name is not UTF-8"))
    }

    /// The bytes of a range of strings.
    pub fn text_bytes(&self, range: Range<u64>) -> Result<u64> {
        let start = self.offsets.get(range.start as usize)?;
        let end = self.offsets.get(range.end as usize)?;
        if start > end || end > self.file.identity().len {
            return Err(self.file.damaged("an offset is out of range"));
        }
        Ok(end - start)
    }

    /// The front of a range of strings, which must not be empty.
    pub fn bundle(&self, range: Range<u64>, size: BundleSize) -> Result<StringList> {
        let range = size.front(range);
        let mut offsets = Vec::new();
        self.offsets
            .read_range(range.start..range.end + 1, &mut offsets)?;
        if !offsets.is_sorted() {
            return Err(self.file.damaged("an offset is out of range"));
        }
        let start = offsets[0];
        let fitting = offsets.partition_point(|&end| end - start <= size.text_bytes as u64);
        let last = fitting.max(2) - 1;
        let mut bytes = Vec::new();
        self.bytes
            .read_range(start as usize..offsets[last] as usize, &mut bytes)?;
        let ends: Vec<usize> = offsets[1..=last]
            .iter()
            .map(|&end| (end - start) as usize)
            .collect();
        match String::from_utf8(bytes) {
            Ok(text) if ends.iter().all(|&end| text.is_char_boundary(end)) => {
                Ok(StringList { text, ends })
            }
            _ => Err(self.file.damaged("a name is not UTF-8")),
        }
    }

    /// The indexes of the strings that a search for a hash compares, in order.
    #[inline]
    fn candidates(&self, hash: u64) -> impl Iterator<Item = Result<u32>> {
        let slots = slots::probe_sequence(hash, self.slots.len());
        let layout = SlotLayout::new(self.count());
        let full = slots
            .map(|at| self.slots.get(at))
            .take_while(|slot| !matches!(slot, Ok(0)));
        full.filter_map(move |slot| match slot {
            Ok(slot) => layout.may_have(slot, hash).then(|| Ok(layout.index(slot))),
            Err(failure) => Some(Err(failure)),
        })
    }

    /// Starts loading what the searches for some hashes will read.
    pub fn prefetch_searches(&self, hashes: &[u64]) -> Result<()> {
        let home = |&hash: &u64| slots::home(hash, self.slots.len() as u64) as usize;
        self.slots.prefetch_all(hashes.iter().map(home));
        if !self.slots.is_mapped() {
            return Ok(());
        }
        let firsts = |&hash: &u64| self.candidates(hash).take(1);
        self.prefetch_strings(&hashes.iter().flat_map(firsts).collect::<Result<Vec<_>>>()?)
    }

    /// Starts loading the strings at some indexes.
    pub fn prefetch_strings(&self, indexes: &[u32]) -> Result<()> {
        if !self.offsets.is_mapped() {
            return Ok(());
        }
        let indexes = indexes.iter().map(|&index| index as usize);
        self.offsets.prefetch_all(indexes.clone());
        for index in indexes {
            self.bytes.prefetch(self.offsets.get(index)? as usize);
        }
        Ok(())
    }

    /// The index of a string that has this [`crate::encoding::hash_text`].
    pub fn find(&self, text: &str, hash: u64) -> Result<Option<u32>> {
        for index in self.candidates(hash) {
            let index = index?;
            if self.compare(index, text)?.is_eq() {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    /// In a sorted table, the number of strings before `text`.
    pub fn rank(&self, text: &str) -> Result<u32> {
        let mut low = 0;
        let mut high = self.count();
        while low < high {
            let middle = low.midpoint(high);
            if self.compare(middle, text)?.is_lt() {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        Ok(low)
    }

    /// Checks that the search for each string gets to its slot.
    pub fn check_slots(&self, scratch: &Scratch) -> Result<()> {
        let count = u64::from(self.count());
        let layout = SlotLayout::new(self.count());
        let slot_count = self.slots.len() as u64;
        let mut placements = slots::placements(scratch, &self.slots, self.count())?.into_reader();
        while placements.remaining() > 0 {
            let rest = count - placements.remaining()..count;
            for text in self.bundle(rest, BundleSize::within(scratch))?.iter() {
                require_found(placements.take()?.is_reached_by(text, slot_count, layout))?;
            }
        }
        Ok(())
    }

    /// Checks every checksum.
    pub fn verify(&self) -> Result<()> {
        self.offsets.verify()?;
        self.slots.verify()?;
        self.bytes.verify()
    }
}
