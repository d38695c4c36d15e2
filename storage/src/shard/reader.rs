//! Reads a shard: finds stripes through its index, and decodes and verifies them.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use bytemuck::Zeroable;
use rayon::prelude::*;
use spinney_base::array::prefetch_range;
use spinney_base::edge::undirected;
use spinney_base::error::IoContext;
use spinney_base::{Error, Result, Weighting};

use super::decoder::StripeDecoder;
use super::fences::{Fences, STRIPES_PER_FENCE};
use super::sources::SourceFilter;
use super::stripe::IndexEntry;
use crate::encoding::{mix, u64_at};
use crate::file::{Blob, SealedFile};
use crate::folder::Folder;
use crate::metadata::{FileRef, NearEdges, ShardFooter, ShardLayout};

const INDEX_ENTRY_BYTES: usize = size_of::<IndexEntry>();
const STRIPES_PER_VERIFY_JOB: usize = 256;

/// Some of a shard's bytes, copied out of the file.
#[derive(Clone, Copy)]
pub struct FileSlice<'a> {
    pub bytes: &'a [u8],
    /// Where they start in the file.
    pub offset: u64,
}

/// An open shard.
pub struct Shard {
    pub(crate) file: Arc<SealedFile>,
    /// What its stripes hold.
    pub layout: ShardLayout,
    /// The number of its edges and tombstones.
    pub entries: u64,
    /// An [`IndexEntry`] for each stripe, and one after the last.
    index: Blob,
    stripe_count: usize,
    /// Made by the first search that finds the file not resident whole.
    fences: OnceLock<Fences>,
    pub(super) sources: SourceFilter,
}

impl Shard {
    /// Opens a published shard.
    pub fn open(folder: &Folder, file: FileRef) -> Result<Arc<Shard>> {
        Shard::from_file(folder.open_sealed(file)?)
    }

    pub(super) fn from_file(file: Arc<SealedFile>) -> Result<Arc<Shard>> {
        let footer: ShardFooter = file.footer()?;
        let index = Blob::open(&file, footer.index)?;
        let index_entries = index.len() / INDEX_ENTRY_BYTES;
        if index_entries == 0 {
            return Err(file.damaged("it has no index"));
        }
        Ok(Arc::new(Shard {
            file,
            layout: footer.layout,
            entries: footer.entries,
            index,
            stripe_count: index_entries - 1,
            fences: OnceLock::new(),
            sources: SourceFilter::default(),
        }))
    }

    /// The file.
    pub fn identity(&self) -> FileRef {
        self.file.identity()
    }

    pub(crate) fn stripe_count(&self) -> usize {
        self.stripe_count
    }

    /// Fills `entries` with those of the stripes from `first` on.
    #[inline]
    fn read_index(&self, first: usize, entries: &mut [IndexEntry]) -> Result<()> {
        self.index
            .fill(first * INDEX_ENTRY_BYTES, bytemuck::cast_slice_mut(entries))
    }

    #[inline]
    fn index_entry(&self, stripe: usize) -> Result<IndexEntry> {
        let mut entries = [IndexEntry::zeroed()];
        self.read_index(stripe, &mut entries)?;
        Ok(entries[0])
    }

    /// The entries of a stripe and of the next.
    #[inline]
    fn bounds(&self, stripe: usize) -> Result<[IndexEntry; 2]> {
        let mut entries = [IndexEntry::zeroed(); 2];
        self.read_index(stripe, &mut entries)?;
        Ok(entries)
    }

    /// A stripe's first key. For the number after the last stripe it is the largest key.
    #[inline]
    pub(crate) fn first_key(&self, stripe: usize) -> Result<u64> {
        Ok(self.index_entry(stripe)?.first_key)
    }

    /// The first keys of stripes about `step` entries apart.
    pub(crate) fn split_keys(&self, step: usize) -> impl Iterator<Item = Result<u64>> {
        let stride = (step as u64 * self.stripe_count as u64).div_ceil(self.entries.max(1));
        (0..self.stripe_count)
            .step_by(stride.max(1) as usize)
            .map(|stripe| self.first_key(stripe))
    }

    /// The stripe that would hold `key`.
    #[inline]
    pub(crate) fn stripe_of(&self, key: u64) -> Result<usize> {
        let Some(index) = self.index.unchecked() else {
            return self.stripe_of_by_fences(key);
        };
        let (entries, _) = index.as_chunks::<INDEX_ENTRY_BYTES>();
        let stripe = entries[..self.stripe_count]
            .partition_point(|entry| u64_at(entry, 0).unwrap_or(0) <= key)
            .saturating_sub(1);
        // The search read unchecked entries; its result stands if the two around it are sound.
        let end = (stripe + 2).min(entries.len());
        self.index
            .get(stripe * INDEX_ENTRY_BYTES..end * INDEX_ENTRY_BYTES)?;
        Ok(stripe)
    }

    /// [`Shard::stripe_of`] that reads one page of the index, once its fences are known.
    #[inline(never)]
    fn stripe_of_by_fences(&self, key: u64) -> Result<usize> {
        let fences = self.fences.get_or_init(|| Fences::new(self.stripe_count));
        let first = fences.search(key, |stripe| self.first_key(stripe))?;
        let end = self.stripe_count.min(first + STRIPES_PER_FENCE);
        let mut buffer = Vec::new();
        let bytes = first * INDEX_ENTRY_BYTES..end * INDEX_ENTRY_BYTES;
        let (entries, _) = self
            .index
            .view(bytes, &mut buffer)?
            .as_chunks::<INDEX_ENTRY_BYTES>();
        let rank = entries.partition_point(|entry| u64_at(entry, 0).unwrap_or(0) <= key);
        Ok(first + rank.saturating_sub(1))
    }

    /// Starts loading the stripe that would hold `key`, and the index after it, where a walk over rising
    /// keys goes next. It does nothing unless the file is resident.
    #[inline]
    pub(crate) fn prefetch(&self, key: u64) {
        if let Some((bytes, index)) = self.file.whole().zip(self.index.unchecked())
            && let Ok(stripe) = self.stripe_of(key)
            && let Ok([entry, next]) = self.bounds(stripe)
        {
            prefetch_range(bytes, entry.offset as usize..next.offset as usize);
            prefetch_range(index, stripe * INDEX_ENTRY_BYTES..index.len());
        }
    }

    /// The stripes that may hold keys of a range.
    pub(crate) fn stripes_of(&self, keys: &Range<u64>) -> Result<Range<usize>> {
        if self.stripe_count == 0 || keys.end <= self.first_key(0)? {
            return Ok(0..0);
        }
        Ok(self.stripe_of(keys.start)?..self.stripe_of(keys.end - 1)? + 1)
    }

    /// Where some stripes lie in the file.
    pub(crate) fn extent(&self, stripes: &Range<usize>) -> Result<Range<u64>> {
        let start = self.index_entry(stripes.start)?.offset;
        let end = self.index_entry(stripes.end)?.offset;
        let span = self.file.span(start, end.wrapping_sub(start))?;
        Ok(span.start as u64..span.end as u64)
    }

    /// Appends one stripe to the decoder, off the mapping if that is worth it, and else through
    /// `buffer`. Returns its first key and the next stripe's.
    #[inline]
    pub(crate) fn decode_one(
        &self,
        stripe: usize,
        costs: Weighting,
        into: &mut StripeDecoder,
        buffer: &mut Vec<u8>,
    ) -> Result<Range<u64>> {
        let [entry, next] = self.bounds(stripe)?;
        let len = next.offset.wrapping_sub(entry.offset);
        let bytes = self
            .file
            .view(self.file.span(entry.offset, len)?, buffer)?
            .bytes;
        into.append(bytes, entry.first_key, self.layout, Some(costs))
            .ok_or_else(|| self.damaged_stripe(stripe))?;
        Ok(entry.first_key..next.first_key)
    }

    #[cold]
    fn damaged_stripe(&self, stripe: usize) -> Error {
        self.file
            .damaged(format_args!("stripe {stripe} fails its checksum"))
    }

    /// Copies stripes out of the file, which unlike the mapping adds nothing to the resident set.
    pub(crate) fn read<'a>(
        &self,
        stripes: &Range<usize>,
        buffer: &'a mut Vec<u8>,
    ) -> Result<FileSlice<'a>> {
        let extent = self.extent(stripes)?;
        buffer.resize((extent.end - extent.start) as usize, 0);
        self.file
            .handle()
            .read_exact(buffer, extent.start)
            .io_context("read", self.file.path())?;
        Ok(FileSlice {
            bytes: buffer,
            offset: extent.start,
        })
    }

    /// Runs `decode` on the bytes and the first key of a stripe that lies in `slice`. If it returns
    /// `None`, the stripe is reported as damaged.
    #[inline]
    pub(crate) fn with_stripe<T>(
        &self,
        stripe: usize,
        slice: FileSlice<'_>,
        decode: impl FnOnce(&[u8], u64) -> Option<T>,
    ) -> Result<T> {
        let [entry, next] = self.bounds(stripe)?;
        let start = entry.offset.wrapping_sub(slice.offset) as usize;
        let end = next.offset.wrapping_sub(slice.offset) as usize;
        slice
            .bytes
            .get(start..end)
            .and_then(|bytes| decode(bytes, entry.first_key))
            .ok_or_else(|| self.damaged_stripe(stripe))
    }

    /// Appends a stripe that lies in `slice` to the decoder; see [`StripeDecoder::append`].
    #[inline]
    pub(crate) fn decode(
        &self,
        stripe: usize,
        slice: FileSlice<'_>,
        costs: Option<Weighting>,
        into: &mut StripeDecoder,
    ) -> Result<()> {
        self.with_stripe(stripe, slice, |bytes, first_key| {
            into.append(bytes, first_key, self.layout, costs)
        })
    }

    /// Checks every checksum, and that the keys rise and number as many as the footer says. Returns a
    /// digest of the entries that is the same for a shard and its mirror. That of a base leaves out the
    /// `near` edges, as its mirror does.
    pub fn verify(&self, near: NearEdges) -> Result<u64> {
        self.index.verify()?;
        let verify_job = |(decoder, buffer): &mut (StripeDecoder, Vec<u8>), start: usize| {
            let end = self.stripe_count.min(start + STRIPES_PER_VERIFY_JOB);
            self.verify_stripes(start..end, near, decoder, buffer)
        };
        let found = (0..self.stripe_count)
            .into_par_iter()
            .step_by(STRIPES_PER_VERIFY_JOB)
            .map_init(Default::default, verify_job)
            .try_reduce(EntrySum::default, |a, b| Ok(a.combine(b)))?;
        if found.entries != self.entries {
            let cause = format!("it has {} entries, not {}", found.entries, self.entries);
            return Err(self.file.damaged(cause));
        }
        Ok(found.digest)
    }

    fn verify_stripes(
        &self,
        stripes: Range<usize>,
        near: NearEdges,
        decoder: &mut StripeDecoder,
        buffer: &mut Vec<u8>,
    ) -> Result<EntrySum> {
        let slice = self.read(&stripes, buffer)?;
        let mut sum = EntrySum::default();
        for stripe in stripes {
            decoder.clear();
            self.decode(stripe, slice, Some(self.layout.weighting), decoder)?;
            let batch = decoder.batch();
            let keys = (0..batch.len()).map(|i| batch.key(i));
            let next_key = self.first_key(stripe + 1)?;
            if !keys.chain([next_key]).is_sorted_by(|a, b| a < b) {
                return Err(self
                    .file
                    .damaged(format!("stripe {stripe} is out of order")));
            }
            sum.entries += batch.len() as u64;
            for (i, edge) in batch.edges().enumerate() {
                if !self.layout.tombstones && !self.layout.mirrored && near.contains(batch.key(i)) {
                    continue;
                }
                // A tombstone's cost means nothing, and may differ in the mirror.
                let is_tombstone = self.layout.tombstones && decoder.is_tombstone(i);
                let value = if is_tombstone { 1 } else { mix(edge.cost) };
                let hash = mix(undirected(edge.u, edge.v) ^ value);
                sum.digest = sum.digest.wrapping_add(hash);
            }
        }
        Ok(sum)
    }
}

/// The number of some entries, and the sum of their hashes.
#[derive(Default)]
struct EntrySum {
    entries: u64,
    digest: u64,
}

impl EntrySum {
    fn combine(self, other: EntrySum) -> EntrySum {
        EntrySum {
            entries: self.entries + other.entries,
            digest: self.digest.wrapping_add(other.digest),
        }
    }
}

#[cfg(test)]
mod tests {
    use spinney_base::edge::key;
    use spinney_base::{Edge, EdgeBuf};

    use super::*;
    use crate::disk::OsDisk;
    use crate::folder::SizeLimits;
    use crate::shard::{ShardTarget, ShardWriter};

    #[test]
    fn a_shard_that_is_not_resident_gives_the_same_stripes() {
        let place = tempfile::tempdir().unwrap();
        let sizes = SizeLimits {
            stripe_edges: 3,
            ..SizeLimits::default()
        };
        let folder = Folder::new(Arc::new(OsDisk::VOLATILE), place.path(), None, sizes);
        let weighting = Weighting::default();
        let layout = ShardLayout {
            weighting,
            mirrored: false,
            tombstones: false,
        };
        let edge = |u: u32| Edge {
            u: 2 * u,
            v: 2 * u + 1,
            cost: 0,
        };
        let edges: EdgeBuf = (1..2000).map(edge).collect();
        let mut writer = ShardWriter::new(&folder, layout, ShardTarget::Scratch).unwrap();
        let stripes = writer.encoder_factory()().encode(edges.batch(), &[]);
        writer.append(&stripes).unwrap();
        let resident = writer.finish().unwrap();
        assert!(resident.stripe_count() > 2 * STRIPES_PER_FENCE);

        let look_up = |shard: &Shard, key: u64| {
            let stripe = shard.stripe_of(key).unwrap();
            let mut decoder = StripeDecoder::default();
            let keys = shard.decode_one(stripe, weighting, &mut decoder, &mut Vec::new());
            (keys.unwrap(), decoder.batch().edges().collect::<Vec<_>>())
        };
        for u in (0..4010).step_by(7).chain(1535..1540) {
            // Built by hand, since reading the footer would admit the only window.
            let absent = Shard {
                file: resident.file.starved(),
                index: Blob::open(&resident.file.starved(), index_of(&resident)).unwrap(),
                fences: OnceLock::new(),
                sources: SourceFilter::default(),
                ..*resident
            };
            assert!(absent.index.unchecked().is_none());
            let key = key(u, u + 1);
            assert_eq!(look_up(&absent, key), look_up(&resident, key));
        }
    }

    fn index_of(shard: &Shard) -> crate::metadata::BlobRef {
        shard.file.footer::<ShardFooter>().unwrap().index
    }
}
