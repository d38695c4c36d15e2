//! A packed column: integers in a sealed file, bit-packed by page yet readable one at a time.
//!
//! A directory with an entry for each page follows the pages.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Zeroable;
use rayon::prelude::*;
use spinney_base::{Error, Result};

use super::column_page::{DirectoryEntry, MAX_PAGE_BYTES, PADDING_BYTES, PAGE_VALUES};
use super::copied_pages::{self, PageKey, ReadValue};
use super::sealed::{SealedFile, View};
use super::verified_pages::VerifiedPages;
use crate::metadata::ColumnRef;

const ENTRY_BYTES: usize = size_of::<DirectoryEntry>();
/// The most pages that are copied out of the file in one read.
const PAGES_PER_READ: usize = 128;

/// A page that has passed its checksum.
struct Page<'a> {
    entry: DirectoryEntry,
    /// From the page's first byte on, padding included.
    bytes: &'a [u8],
}

impl Page<'_> {
    #[inline]
    fn get(&self, index: usize) -> u64 {
        self.entry.unpack(self.bytes, index)
    }
}

/// An open packed column.
pub struct PackedColumn {
    file: Arc<SealedFile>,
    /// The offset of the first page in the file.
    start: usize,
    /// The offset of the directory in the file.
    directory: usize,
    len: usize,
    verified: VerifiedPages,
    /// What its copied pages are known by.
    id: u64,
}

impl PackedColumn {
    pub fn open(file: &Arc<SealedFile>, place: ColumnRef) -> Result<PackedColumn> {
        let pages = place.len.div_ceil(PAGE_VALUES as u64);
        let directory_bytes = pages * size_of::<DirectoryEntry>() as u64;
        Ok(PackedColumn {
            file: file.clone(),
            directory: file.span(place.directory, directory_bytes)?.start,
            start: file.span(place.start, 0)?.start,
            len: place.len as usize,
            verified: VerifiedPages::new(pages as usize),
            id: copied_pages::new_column_id(),
        })
    }

    /// The number of values.
    pub fn len(&self) -> usize {
        self.len
    }

    /// The number of values in a page.
    #[inline]
    fn count_in(&self, page: usize) -> usize {
        (self.len - page * PAGE_VALUES).min(PAGE_VALUES)
    }

    /// Where a page's entry lies in the file.
    #[inline]
    fn entry_span(&self, page: usize) -> Range<usize> {
        let start = self.directory + page * ENTRY_BYTES;
        start..start + ENTRY_BYTES
    }

    /// A page's entry, unchecked, if that counts as resident.
    #[inline]
    fn resident_entry(&self, page: usize) -> Option<DirectoryEntry> {
        let bytes = self.file.with_resident(self.entry_span(page))?;
        Some(self.mapped_entry(bytes, page))
    }

    /// A page, if it has been checked and counts as resident.
    #[inline]
    fn resident_page(&self, page: usize) -> Option<Page<'_>> {
        let entry = self
            .resident_entry(page)
            .filter(|_| self.verified.contains(page))?;
        let start = self.start + entry.offset();
        let end = start + entry.page_bytes(self.count_in(page)) + PADDING_BYTES;
        let bytes = &self.file.with_resident(start..end)?[start..];
        Some(Page { entry, bytes })
    }

    /// A page's entry in the whole file's `bytes`, unchecked.
    #[inline]
    fn mapped_entry(&self, bytes: &[u8], page: usize) -> DirectoryEntry {
        bytemuck::pod_read_unaligned(&bytes[self.entry_span(page)])
    }

    /// A page in the whole file's `bytes`, where the directory serves as padding.
    #[inline]
    fn mapped_page<'a>(&self, bytes: &'a [u8], page: usize) -> Page<'a> {
        let entry = self.mapped_entry(bytes, page);
        Page {
            entry,
            bytes: &bytes[self.start + entry.offset()..],
        }
    }

    /// A page's entry, unchecked.
    fn entry(&self, page: usize) -> Result<DirectoryEntry> {
        let mut entry = DirectoryEntry::zeroed();
        let at = self.entry_span(page).start;
        self.file.copy(at, bytemuck::bytes_of_mut(&mut entry))?;
        Ok(entry)
    }

    /// A checked page, and whether it was copied to `buffer`. If not, it is mapped or has no bytes.
    fn page<'a>(&'a self, page: usize, buffer: &'a mut Vec<u8>) -> Result<(Page<'a>, bool)> {
        let entry = self.entry(page)?;
        let span = self.span_of(page, entry)?;
        let mut view = View::default();
        if !span.is_empty() {
            view = (self.file).view(span.start..span.end + PADDING_BYTES, buffer)?;
        }
        let bytes = view.bytes;
        if !self.verified.contains(page) {
            if !entry.matches(page, &bytes[..span.len()]) {
                return Err(self.damaged_page(page));
            }
            self.verified.insert(page);
        }
        Ok((Page { entry, bytes }, view.is_copied))
    }

    /// Where an unchecked entry says that its page lies in the file.
    fn span_of(&self, page: usize, entry: DirectoryEntry) -> Result<Range<usize>> {
        let start = self.start + entry.offset();
        let end = start + entry.page_bytes(self.count_in(page));
        if end > self.directory || entry.width() > 64 {
            return Err(self.damaged_page(page));
        }
        Ok(start..end)
    }

    #[cold]
    fn damaged_page(&self, page: usize) -> Error {
        self.file
            .damaged(format_args!("page {page} of a column fails its checksum"))
    }

    /// One value. An index out of range counts as damage, since indexes come from stored data.
    #[inline]
    pub fn get(&self, index: usize) -> Result<u64> {
        if index >= self.len {
            return Err(self.file.damaged("an index is out of range"));
        }
        let page = index / PAGE_VALUES;
        match self.file.whole() {
            Some(bytes) if self.verified.contains(page) => {
                Ok(self.mapped_page(bytes, page).get(index % PAGE_VALUES))
            }
            _ => self.get_by_window(page, index % PAGE_VALUES),
        }
    }

    /// Whether it all counts as resident. If not, a read may be a system call, which no prefetch should repeat.
    pub fn is_mapped(&self) -> bool {
        let bytes = self.start..self.entry_span(self.len / PAGE_VALUES).start;
        self.file.with_resident(bytes).is_some()
    }

    /// Starts loading some values: first their pages' entries, which say where the values are.
    pub fn prefetch_all(&self, indexes: impl Iterator<Item = usize> + Clone) {
        for index in indexes.clone().filter(|&index| index < self.len) {
            let middle = self.entry_span(index / PAGE_VALUES).start + ENTRY_BYTES / 2;
            self.file.prefetch(middle..middle + 1);
        }
        indexes.for_each(|index| self.prefetch(index));
    }

    /// Starts loading a value. It waits for the entry of its page.
    #[inline]
    pub fn prefetch(&self, index: usize) {
        let page = index / PAGE_VALUES;
        let Some(entry) = self.resident_entry(page).filter(|_| index < self.len) else {
            return;
        };
        let start = self.start + entry.offset();
        if self.verified.contains(page) {
            let at = start + index % PAGE_VALUES * entry.width() / 8;
            self.file.prefetch(at..at + 1);
        } else {
            // Its checksum will read it all.
            self.file
                .prefetch(start..start + entry.page_bytes(PAGE_VALUES));
        }
    }

    /// A reader of the values in a range, by their indexes, if they lie in one page that is mapped and
    /// checked. That spares [`PackedColumn::get`]'s work for each.
    #[inline]
    pub fn within_page(&self, range: Range<usize>) -> Option<impl Fn(usize) -> u64> {
        let number = range.start / PAGE_VALUES;
        let is_within = !range.is_empty() && range.end <= self.len.min((number + 1) * PAGE_VALUES);
        let page = is_within.then(|| self.resident_page(number))??;
        Some(move |index: usize| page.get(index % PAGE_VALUES))
    }

    /// One value of a page that may be unchecked or absent. It takes at most two reads of the file.
    #[inline(never)]
    fn get_by_window(&self, page: usize, index: usize) -> Result<u64> {
        if let Some(page) = self.resident_page(page) {
            return Ok(page.get(index));
        }
        let key = PageKey {
            column: self.id,
            page,
        };
        copied_pages::value_in(key, index, |buffer| {
            let (page, is_copied) = self.page(page, buffer)?;
            Ok(ReadValue {
                value: page.get(index),
                copied_page: is_copied.then_some(page.entry),
            })
        })
    }

    /// Unpacks the values that the column has of one page into the front of `out`.
    pub fn read_page(&self, page: usize, out: &mut [u32]) -> Result<()> {
        debug_assert!(out.len() <= PAGE_VALUES);
        let count = self.len.saturating_sub(page * PAGE_VALUES).min(out.len());
        if count > 0 {
            let mut buffer = Vec::new();
            let (Page { entry, bytes }, _) = self.page(page, &mut buffer)?;
            entry.unpack_all(bytes, 0, &mut out[..count], |value| value as u32);
        }
        Ok(())
    }

    /// Appends the values of a range. They are copied out of the file, so nothing becomes resident.
    pub fn read_range(&self, range: Range<u64>, out: &mut Vec<u64>) -> Result<()> {
        if range.start > range.end || range.end > self.len as u64 {
            return Err(self.file.damaged("an index is out of range"));
        }
        let at = out.len();
        out.resize(at + (range.end - range.start) as usize, 0);
        self.fill(range.start as usize, &mut out[at..], |value| value)
    }

    /// [`PackedColumn::read_range`] that fills `out` with the values from `start` on, converted.
    pub fn fill<T>(&self, start: usize, out: &mut [T], convert: impl Fn(u64) -> T) -> Result<()> {
        let end = start + out.len();
        if end > self.len {
            return Err(self.file.damaged("an index is out of range"));
        }
        let pages = start / PAGE_VALUES..end.div_ceil(PAGE_VALUES);
        self.copy_pages(pages, |number, page| {
            let first = number * PAGE_VALUES;
            let from = start.max(first);
            let to = end.min(first + PAGE_VALUES);
            let out = &mut out[from - start..to - start];
            (page.entry).unpack_all(page.bytes, from - first, out, &convert);
        })
    }

    /// Copies pages out of the file, checks them, and passes each to `each` with its number.
    fn copy_pages(&self, pages: Range<usize>, mut each: impl FnMut(usize, Page<'_>)) -> Result<()> {
        let mut entries = Vec::new();
        let mut buffer = Vec::new();
        for first in pages.clone().step_by(PAGES_PER_READ) {
            let count = (pages.end - first).min(PAGES_PER_READ);
            entries.resize(count, DirectoryEntry::zeroed());
            let at = self.directory + first * ENTRY_BYTES;
            self.file
                .read_at(at, bytemuck::cast_slice_mut(&mut entries))?;

            // Pages lie end to end, so one read takes them all.
            let start = self.span_of(first, entries[0])?.start;
            let mut end = start;
            for (page, &entry) in (first..).zip(&entries) {
                let span = self.span_of(page, entry)?;
                if span.start != end {
                    return Err(self.damaged_page(page));
                }
                end = span.end;
            }
            debug_assert!(end - start <= count * MAX_PAGE_BYTES);
            buffer.resize(end - start + PADDING_BYTES, 0);
            self.file.read_at(start, &mut buffer[..end - start])?;

            let mut bytes = &buffer[..];
            for (page, &entry) in (first..).zip(&entries) {
                let (own, rest) = bytes.split_at(entry.page_bytes(self.count_in(page)));
                if !entry.matches(page, own) {
                    return Err(self.damaged_page(page));
                }
                each(page, Page { entry, bytes });
                bytes = rest;
            }
        }
        Ok(())
    }

    /// Checks every checksum.
    pub fn verify(&self) -> Result<()> {
        let pages = self.len.div_ceil(PAGE_VALUES);
        (0..pages)
            .into_par_iter()
            .step_by(PAGES_PER_READ)
            .try_for_each(|first| {
                self.copy_pages(first..pages.min(first + PAGES_PER_READ), |_, _| {})
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::disk::{Disk, OsDisk};
    use crate::file::SealedWriter;
    use crate::metadata::{CheckpointFooter, SealedKind};
    use crate::scratch::tiny_scratch;

    #[test]
    fn values_of_every_width_come_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        let values: Vec<u64> = (0..65 * PAGE_VALUES - 3)
            .map(|i| rng.u64(..).unbounded_shr((i / PAGE_VALUES) as u32))
            .collect();
        let scratch = OsDisk::VOLATILE.scratch(&std::env::temp_dir()).unwrap();
        let mut writer = SealedWriter::scratch(scratch, "test".into(), SealedKind::Checkpoint);
        let place = PackedColumn::write(&mut writer, values.len(), |i| values[i]).unwrap();
        let columns = vec![place];
        let file = writer.seal(&CheckpointFooter { columns }).unwrap();

        let column = PackedColumn::open(&file, place).unwrap();
        for (i, &value) in values.iter().enumerate() {
            assert_eq!(column.get(i).unwrap(), value);
        }
        assert!(column.get(values.len()).is_err());

        // A few reads of a fresh mapping are all copied.
        for first in (0..values.len()).step_by(PAGE_VALUES) {
            let column = PackedColumn::open(&file.starved(), place).unwrap();
            for i in [
                first + 3,
                first,
                first + 77,
                values.len() - 1,
                values.len() - 1,
            ] {
                assert_eq!(column.get(i).unwrap(), values[i]);
            }
        }
    }

    #[test]
    fn a_streamed_column_has_the_same_bytes_and_is_read_by_range() {
        let mut rng = fastrand::Rng::with_seed(2);
        let values: Vec<u64> = (0..300 * PAGE_VALUES + 7)
            .map(|i| rng.u64(..) >> (i / PAGE_VALUES % 64))
            .collect();
        let len = values.len() as u64;
        let read = |range: Range<u64>, out: &mut Vec<u64>| {
            out.extend(&values[range.start as usize..range.end as usize]);
            Ok(())
        };
        let write = |is_streamed: bool| {
            let file = OsDisk::VOLATILE.scratch(&std::env::temp_dir()).unwrap();
            let mut writer = SealedWriter::scratch(file, "test".into(), SealedKind::Checkpoint);
            let place = if is_streamed {
                PackedColumn::write_from(&mut writer, &tiny_scratch(0), len, read).unwrap()
            } else {
                PackedColumn::write(&mut writer, values.len(), |i| values[i]).unwrap()
            };
            let columns = vec![place];
            let file = writer.seal(&CheckpointFooter { columns }).unwrap();
            PackedColumn::open(&file, place).unwrap()
        };
        let column = write(true);
        assert!(column.file.whole().unwrap() == write(false).file.whole().unwrap());

        column.verify().unwrap();
        for range in [0..len, 5..5, 511..513, 700..len - 1, len..len] {
            let mut found = Vec::new();
            column.read_range(range.clone(), &mut found).unwrap();
            assert!(found == values[range.start as usize..range.end as usize]);
        }
        assert!(column.read_range(0..len + 1, &mut Vec::new()).is_err());

        let byte = !column.file.get(100..101).unwrap()[0];
        column.file.handle().write_all(&[byte], 100).unwrap();
        assert!(column.verify().is_err());
    }
}
