//! Gives names provisional ids while a graph is read, and writes them in name order afterwards.
//!
//! A small non-negative integer costs one bit in a bitmap. Any other name goes through a partitioned
//! hash table. [`super::numbering`] describes the ids.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;
use rayon::prelude::*;
use spinney_base::array::{AtomicArray, prefetch};
use spinney_base::{Array, ErrorKind, Name, Result, error};

use super::hash_partition::{HashedName, HashedNames, Lookup, PARTITIONS, Partition};
use super::name_file::too_many_vertices;
use super::numbering::{FIRST_HASHED_ID, Numbering, hashed_id, partition_of};
use super::text_sort::sort_text;
use crate::name_sort::{SortedNames, SortedNamesWriter};
use crate::scratch::Scratch;

/// The most names in a partition for which there are ids.
const MAX_PARTITION_NAMES: usize = FIRST_HASHED_ID as usize / PARTITIONS - 1;
/// The bytes for a word of the bitmap, with its part of the [`Numbering`].
const BYTES_PER_BITMAP_WORD: usize = 24;
/// The bytes that [`Interner::into_sorted`] needs for a hashed name.
const FINISH_BYTES_PER_NAME: usize = 28;
/// How many names ahead a text is prefetched.
const AHEAD: usize = 16;

/// One thread's names that wait for the hash table.
pub struct PendingLookups {
    by_partition: Vec<Vec<Lookup>>,
}

impl Default for PendingLookups {
    fn default() -> Self {
        PendingLookups {
            by_partition: vec![Vec::new(); PARTITIONS],
        }
    }
}

impl PendingLookups {
    /// Asks for `ids[place]` to be set to a name's id. Text lies in the chunk from `start` on.
    #[inline]
    pub fn push(&mut self, name: Name<'_>, start: usize, place: usize) {
        let (partition, lookup) = Lookup::new(name, start, place);
        self.by_partition[partition].push(lookup);
    }
}

/// The names seen so far. Many threads add to it at once.
pub struct Interner {
    /// A bit for each small integer.
    bitmap: AtomicArray<u64>,
    /// The bitwise or of the integers in `bitmap`, which is an upper bound on them.
    small_bound: AtomicU64,
    partitions: Vec<Mutex<Partition>>,
    hashed_bytes: AtomicUsize,
    hashed_count: AtomicUsize,
}

impl Interner {
    /// An interner that keeps a bitmap of the integers below about `small_limit`.
    pub fn new(small_limit: usize) -> Interner {
        let words = small_limit.min(FIRST_HASHED_ID as usize).div_ceil(64);
        Interner {
            bitmap: AtomicArray::new(Array::zeroed(words)),
            small_bound: AtomicU64::new(0),
            partitions: (0..PARTITIONS).map(|_| Mutex::default()).collect(),
            hashed_bytes: AtomicUsize::new(0),
            hashed_count: AtomicUsize::new(0),
        }
    }

    /// Sets `ids` to the ids of the small ones among `naturals`, and adds the others to `pending`.
    /// Places that hold `skip` are left to the caller.
    pub fn intern_naturals(
        &self,
        naturals: &[u64],
        skip: u64,
        ids: &mut Vec<u32>,
        pending: &mut PendingLookups,
    ) {
        let bitmap = &self.bitmap[..];
        let mut bound = 0;
        ids.clear();
        ids.extend(naturals.iter().map(|&value| value as u32));
        for (place, &value) in naturals.iter().enumerate() {
            if let Some(word) = bitmap.get((value / 64) as usize) {
                // Most are set already, and a load is cheaper than a write.
                if word.load(Relaxed) >> (value % 64) & 1 == 0 {
                    word.fetch_or(1 << (value % 64), Relaxed);
                    bound |= value;
                }
            } else if value != skip {
                pending.push(Name::Natural(value), 0, place);
            }
        }
        self.small_bound.fetch_or(bound, Relaxed);
    }

    /// Puts the ids of the pending names, whose text lies in `chunk`, in their places in `ids`.
    pub fn resolve(
        &self,
        pending: &mut PendingLookups,
        chunk: &[u8],
        ids: &mut [u32],
    ) -> Result<()> {
        // Threads start at different partitions, so that they do not queue for each lock in turn.
        let thread = rayon::current_thread_index().unwrap_or(0);
        let first = thread * PARTITIONS / rayon::current_num_threads();
        for index in (first..PARTITIONS).chain(0..first) {
            let lookups = &mut pending.by_partition[index];
            if !lookups.is_empty() {
                self.resolve_in(index, lookups, chunk, ids)?;
            }
            lookups.clear();
        }
        Ok(())
    }

    /// Resolves the lookups of one partition.
    fn resolve_in(
        &self,
        index: usize,
        lookups: &[Lookup],
        chunk: &[u8],
        ids: &mut [u32],
    ) -> Result<()> {
        let mut partition = self.partitions[index].lock();
        let old_bytes = partition.bytes();
        let old_count = partition.count();
        partition.resolve(lookups, chunk, |lookup, number| {
            ids[lookup.place as usize] = hashed_id(index, number);
        });
        self.hashed_bytes
            .fetch_add(partition.bytes() - old_bytes, Relaxed);
        self.hashed_count
            .fetch_add(partition.count() - old_count, Relaxed);
        if partition.count() > MAX_PARTITION_NAMES {
            return Err(too_many_vertices());
        }
        Ok(())
    }

    /// The words of the bitmap that may have a bit set.
    fn used_words(&self) -> usize {
        let bound = self.small_bound.load(Relaxed) as usize;
        self.bitmap.len().min(bound / 64 + 1)
    }

    /// The bytes in use, with those that [`Interner::into_sorted`] will need for hashed names.
    pub fn bytes(&self) -> usize {
        BYTES_PER_BITMAP_WORD * self.used_words()
            + self.hashed_bytes.load(Relaxed)
            + FINISH_BYTES_PER_NAME * self.hashed_count.load(Relaxed)
    }

    /// The number of names.
    pub fn count(&self) -> u64 {
        let words = self.bitmap[..self.used_words()].iter();
        let small: u64 = words
            .map(|word| u64::from(word.load(Relaxed).count_ones()))
            .sum();
        small + self.hashed_count.load(Relaxed) as u64
    }

    /// The number of names in the hash table.
    pub fn hashed_count(&self) -> u64 {
        self.hashed_count.load(Relaxed) as u64
    }

    /// Whether hashed names have taken seven eighths of their ids. The rest is room for the chunks
    /// that are under way, and for partitions that fill unevenly.
    pub fn is_nearly_full(&self) -> bool {
        self.hashed_count() >= (MAX_PARTITION_NAMES * PARTITIONS / 8 * 7) as u64
    }

    /// The names in order, and their final ids. It needs no more memory than [`Interner::bytes`].
    pub fn into_sorted(self, scratch: &Scratch) -> Result<(SortedNames, Numbering)> {
        let words = self.used_words();
        let mut partitions: Vec<_> = self.partitions.into_iter().map(Mutex::into_inner).collect();
        let fullest = partitions.iter().map(Partition::count).max().unwrap_or(0);
        let mut names = HashedNames::default();
        for (index, partition) in partitions.iter_mut().enumerate() {
            partition.drain(&mut names, |number| hashed_id(index, number));
        }

        let text_of = |name: &HashedName| partitions[partition_of(name.id)].text(name.word);
        names.negatives.par_sort_unstable();
        names.naturals.par_sort_unstable();
        sort_text(&mut names.text, text_of);
        let numbering = Numbering::new(
            self.bitmap.into_array(),
            words,
            &names,
            fullest * PARTITIONS,
        );

        let mut sorted = SortedNamesWriter::new(scratch);
        for name in &names.negatives {
            sorted.push(Name::Negative(name.word as i64))?;
        }
        numbering.for_each_small(|values| sorted.extend_naturals(values))?;
        for name in &names.naturals {
            sorted.push(Name::Natural(name.word))?;
        }
        for (i, name) in names.text.iter().enumerate() {
            if let Some(ahead) = names.text.get(i + AHEAD) {
                prefetch(text_of(ahead), 0);
            }
            let text = str::from_utf8(text_of(name))
                .map_err(|cause| error::new(ErrorKind::Input, cause))?;
            sorted.push(Name::Text(text))?;
        }
        Ok((sorted.finish()?, numbering))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::disk::OsDisk;
    use crate::folder::{Folder, SizeLimits};
    use crate::names::NameFile;
    use crate::scratch::tiny_scratch;

    #[test]
    fn final_ids_are_ranks_in_name_order() {
        const OTHER: u64 = u64::MAX;
        let interner = Interner::new(64);
        let mut pending = PendingLookups::default();
        let mut ids = Vec::new();
        interner.intern_naturals(
            &[OTHER, 900, 7, OTHER, OTHER, 7],
            OTHER,
            &mut ids,
            &mut pending,
        );
        pending.push(Name::Text("bo"), 3, 0);
        pending.push(Name::Text("ann"), 0, 3);
        pending.push(Name::Negative(-1), 0, 4);
        interner.resolve(&mut pending, b"annbo", &mut ids).unwrap();

        let place = tempfile::tempdir().unwrap();
        let disk = Arc::new(OsDisk::VOLATILE);
        let folder = Folder::new(disk, place.path(), None, SizeLimits::default());
        let scratch = tiny_scratch(1000);
        let (names, numbering) = interner.into_sorted(&scratch).unwrap();
        let file = NameFile::write_sorted(&folder, &scratch, &names).unwrap();
        numbering.apply(&mut ids);
        assert_eq!(ids, [4, 2, 1, 3, 0, 1]);
        assert_eq!(file.name(2).unwrap(), Name::Natural(900));
        assert_eq!(file.find(Name::Text("bo")).unwrap(), Some(4));
    }
}
