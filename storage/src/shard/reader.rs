//! Reads a shard: finds blocks through its index, and decodes and verifies them.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use bytemuck::Zeroable;
use rayon::prelude::*;
use spinney_base::array::prefetch_range;
use spinney_base::edge::undirected;
use spinney_base::error::IoContext;
use spinney_base::{Error, Result, Weighting};

use super::block::IndexEntry;
use super::decoder::BlockDecoder;
use super::fences::{BLOCKS_PER_FENCE, Fences};
use super::sources::SourceFilter;
use crate::encoding::{mix, u64_at};
use crate::file::{Blob, SealedFile};
use crate::folder::Folder;
use crate::metadata::{FileRef, NearEdges, ShardFooter, ShardLayout};

const INDEX_ENTRY_BYTES: usize = size_of::<IndexEntry>();
const BLOCKS_PER_VERIFY_JOB: usize = 256;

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
    /// What its blocks hold.
    pub layout: ShardLayout,
    /// The number of its edges and tombstones.
    pub entries: u64,
    /// An [`IndexEntry`] for each block, and one after the last.
    index: Blob,
    block_count: usize,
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
            block_count: index_entries - 1,
            fences: OnceLock::new(),
            sources: SourceFilter::default(),
        }))
    }

    /// The file.
    pub fn identity(&self) -> FileRef {
        self.file.identity()
    }

    pub(crate) fn block_count(&self) -> usize {
        self.block_count
    }

    /// Fills `entries` with those of the blocks from `first` on.
    #[inline]
    fn read_index(&self, first: usize, entries: &mut [IndexEntry]) -> Result<()> {
        self.index
            .fill(first * INDEX_ENTRY_BYTES, bytemuck::cast_slice_mut(entries))
    }

    #[inline]
    fn index_entry(&self, block: usize) -> Result<IndexEntry> {
        let mut entries = [IndexEntry::zeroed()];
        self.read_index(block, &mut entries)?;
        Ok(entries[0])
    }

    /// The entries of a block and of the next.
    #[inline]
    fn bounds(&self, block: usize) -> Result<[IndexEntry; 2]> {
        let mut entries = [IndexEntry::zeroed(); 2];
        self.read_index(block, &mut entries)?;
        Ok(entries)
    }

    /// A block's first key. For the number after the last block it is the largest key.
    #[inline]
    pub(crate) fn first_key(&self, block: usize) -> Result<u64> {
        Ok(self.index_entry(block)?.first_key)
    }

    /// The first keys of blocks about `step` entries apart.
    pub(crate) fn split_keys(&self, step: usize) -> impl Iterator<Item = Result<u64>> {
        let stride = (step as u64 * self.block_count as u64).div_ceil(self.entries.max(1));
        (0..self.block_count)
            .step_by(stride.max(1) as usize)
            .map(|block| self.first_key(block))
    }

    /// The block that would hold `key`.
    #[inline]
    pub(crate) fn block_of(&self, key: u64) -> Result<usize> {
        let Some(index) = self.index.unchecked() else {
            return self.block_of_by_fences(key);
        };
        let (entries, _) = index.as_chunks::<INDEX_ENTRY_BYTES>();
        let block = entries[..self.block_count]
            .partition_point(|entry| u64_at(entry, 0).unwrap_or(0) <= key)
            .saturating_sub(1);
        // The search read unchecked entries; its result stands if the two around it are sound.
        let end = (block + 2).min(entries.len());
        self.index
            .get(block * INDEX_ENTRY_BYTES..end * INDEX_ENTRY_BYTES)?;
        Ok(block)
    }

    /// [`Shard::block_of`] that reads one page of the index, once its fences are known.
    #[inline(never)]
    fn block_of_by_fences(&self, key: u64) -> Result<usize> {
        let fences = self.fences.get_or_init(|| Fences::new(self.block_count));
        let first = fences.search(key, |block| self.first_key(block))?;
        let end = self.block_count.min(first + BLOCKS_PER_FENCE);
        let mut buffer = Vec::new();
        let bytes = first * INDEX_ENTRY_BYTES..end * INDEX_ENTRY_BYTES;
        let (entries, _) = self
            .index
            .view(bytes, &mut buffer)?
            .as_chunks::<INDEX_ENTRY_BYTES>();
        let rank = entries.partition_point(|entry| u64_at(entry, 0).unwrap_or(0) <= key);
        Ok(first + rank.saturating_sub(1))
    }

    /// Starts loading the block that would hold `key`, and the index after it, where a walk over rising
    /// keys goes next. It does nothing unless the file is resident.
    #[inline]
    pub(crate) fn prefetch(&self, key: u64) {
        if let Some((bytes, index)) = self.file.whole().zip(self.index.unchecked())
            && let Ok(block) = self.block_of(key)
            && let Ok([entry, next]) = self.bounds(block)
        {
            prefetch_range(bytes, entry.offset as usize..next.offset as usize);
            prefetch_range(index, block * INDEX_ENTRY_BYTES..index.len());
        }
    }

    /// The blocks that may hold keys of a range.
    pub(crate) fn blocks_of(&self, keys: &Range<u64>) -> Result<Range<usize>> {
        if self.block_count == 0 || keys.end <= self.first_key(0)? {
            return Ok(0..0);
        }
        Ok(self.block_of(keys.start)?..self.block_of(keys.end - 1)? + 1)
    }

    /// Where some blocks lie in the file.
    pub(crate) fn extent(&self, blocks: &Range<usize>) -> Result<Range<u64>> {
        let start = self.index_entry(blocks.start)?.offset;
        let end = self.index_entry(blocks.end)?.offset;
        let span = self.file.span(start, end.wrapping_sub(start))?;
        Ok(span.start as u64..span.end as u64)
    }

    /// Appends one block to the decoder, off the mapping if that is worth it, and else through
    /// `buffer`. Returns its first key and the next block's.
    #[inline]
    pub(crate) fn decode_one(
        &self,
        block: usize,
        costs: Weighting,
        into: &mut BlockDecoder,
        buffer: &mut Vec<u8>,
    ) -> Result<Range<u64>> {
        let [entry, next] = self.bounds(block)?;
        let len = next.offset.wrapping_sub(entry.offset);
        let bytes = self
            .file
            .view(self.file.span(entry.offset, len)?, buffer)?
            .bytes;
        into.append(bytes, entry.first_key, self.layout, Some(costs))
            .ok_or_else(|| self.damaged_block(block))?;
        Ok(entry.first_key..next.first_key)
    }

    #[cold]
    fn damaged_block(&self, block: usize) -> Error {
        self.file
            .damaged(format_args!("block {block} fails its checksum"))
    }

    /// Copies blocks out of the file, which unlike the mapping adds nothing to the resident set.
    pub(crate) fn read<'a>(
        &self,
        blocks: &Range<usize>,
        buffer: &'a mut Vec<u8>,
    ) -> Result<FileSlice<'a>> {
        let extent = self.extent(blocks)?;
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

    /// Runs `decode` on the bytes and the first key of a block that lies in `slice`. If it returns
    /// `None`, the block is reported as damaged.
    #[inline]
    pub(crate) fn with_block<T>(
        &self,
        block: usize,
        slice: FileSlice<'_>,
        decode: impl FnOnce(&[u8], u64) -> Option<T>,
    ) -> Result<T> {
        let [entry, next] = self.bounds(block)?;
        let start = entry.offset.wrapping_sub(slice.offset) as usize;
        let end = next.offset.wrapping_sub(slice.offset) as usize;
        slice
            .bytes
            .get(start..end)
            .and_then(|bytes| decode(bytes, entry.first_key))
            .ok_or_else(|| self.damaged_block(block))
    }

    /// Appends a block that lies in `slice` to the decoder; see [`BlockDecoder::append`].
    #[inline]
    pub(crate) fn decode(
        &self,
        block: usize,
        slice: FileSlice<'_>,
        costs: Option<Weighting>,
        into: &mut BlockDecoder,
    ) -> Result<()> {
        self.with_block(block, slice, |bytes, first_key| {
            into.append(bytes, first_key, self.layout, costs)
        })
    }

    /// Checks every checksum, and that the keys rise and number as many as the footer says. Returns a
    /// digest of the entries that is the same for a shard and its mirror. That of a base leaves out the
    /// `near` edges, as its mirror does.
    pub fn verify(&self, near: NearEdges) -> Result<u64> {
        self.index.verify()?;
        let verify_job = |(decoder, buffer): &mut (BlockDecoder, Vec<u8>), start: usize| {
            let end = self.block_count.min(start + BLOCKS_PER_VERIFY_JOB);
            self.verify_blocks(start..end, near, decoder, buffer)
        };
        let found = (0..self.block_count)
            .into_par_iter()
            .step_by(BLOCKS_PER_VERIFY_JOB)
            .map_init(Default::default, verify_job)
            .try_reduce(EntrySum::default, |a, b| Ok(a.combine(b)))?;
        if found.entries != self.entries {
            let cause = format!("it has {} entries, not {}", found.entries, self.entries);
            return Err(self.file.damaged(cause));
        }
        Ok(found.digest)
    }

    fn verify_blocks(
        &self,
        blocks: Range<usize>,
        near: NearEdges,
        decoder: &mut BlockDecoder,
        buffer: &mut Vec<u8>,
    ) -> Result<EntrySum> {
        let slice = self.read(&blocks, buffer)?;
        let mut sum = EntrySum::default();
        for block in blocks {
            decoder.clear();
            self.decode(block, slice, Some(self.layout.weighting), decoder)?;
            let batch = decoder.batch();
            let keys = (0..batch.len()).map(|i| batch.key(i));
            let next_key = self.first_key(block + 1)?;
            if !keys.chain([next_key]).is_sorted_by(|a, b| a < b) {
                return Err(self.file.damaged(format!("block {block} is out of order")));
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
    fn a_shard_that_is_not_resident_gives_the_same_blocks() {
        let place = tempfile::tempdir().unwrap();
        let sizes = SizeLimits {
            block_edges: 3,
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
        let blocks = writer.encoder_factory()().encode(edges.batch(), &[]);
        writer.append(&blocks).unwrap();
        let resident = writer.finish().unwrap();
        assert!(resident.block_count() > 2 * BLOCKS_PER_FENCE);

        let look_up = |shard: &Shard, key: u64| {
            let block = shard.block_of(key).unwrap();
            let mut decoder = BlockDecoder::default();
            let keys = shard.decode_one(block, weighting, &mut decoder, &mut Vec::new());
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
