//! Cuts the sort's records into key ranges that fit the cache, and gathers one range at a time.

use std::ops::Range;
use std::sync::Arc;

use spinney_base::edge::key;
use spinney_base::sample_sort::{KeyRanges, Slab};
use spinney_base::{Result, Weighting};

use super::duplicates::Duplicates;
use super::radix::sort_and_dedup;
use super::record::SortRecord;
use crate::folder::SizeLimits;
use crate::shard::{Shard, StripeDecoder};

/// A sorted run: a scratch shard without duplicates.
pub struct Run {
    pub shard: Arc<Shard>,
    /// How many rounds of merging made it.
    pub level: u32,
}

/// One thread's buffers for gathering and sorting a range.
pub struct RangeBuffers<R> {
    /// The range's records.
    pub records: Vec<R>,
    spare: Vec<R>,
    bytes: Vec<u8>,
    decoder: StripeDecoder,
    /// Where dropped records go, if they are kept.
    duplicates: Option<Arc<Duplicates>>,
}

impl<R: SortRecord> RangeBuffers<R> {
    pub fn new() -> Self {
        RangeBuffers {
            records: Vec::new(),
            spare: Vec::new(),
            bytes: Vec::new(),
            decoder: StripeDecoder::default(),
            duplicates: None,
        }
    }

    /// The same buffers, which hand what they drop to `duplicates`.
    pub fn keeping(self, duplicates: Option<Arc<Duplicates>>) -> Self {
        RangeBuffers { duplicates, ..self }
    }

    /// Sorts the records, whose costs are in `weighting`, and keeps the cheapest of each key.
    pub fn sort_and_dedup(&mut self, weighting: Weighting) -> Result<()> {
        let Some(duplicates) = &self.duplicates else {
            sort_and_dedup(&mut self.records, &mut self.spare, |_| {});
            return Ok(());
        };
        let mut dropped = Vec::new();
        sort_and_dedup(&mut self.records, &mut self.spare, |record| {
            dropped.push(record)
        });
        duplicates.add(&dropped, weighting)
    }

    /// Appends a run's records in a range of keys.
    fn read_run(&mut self, run: &Shard, keys: &Range<u64>, weighting: Weighting) -> Result<()> {
        let stripes = run.stripes_of(keys)?;
        let slice = run.read(&stripes, &mut self.bytes)?;
        self.decoder.clear();
        for stripe in stripes {
            run.decode(stripe, slice, Some(weighting), &mut self.decoder)?;
        }
        let batch = self.decoder.batch();
        let batch = batch.slice(batch.rank(keys.start)..batch.rank(keys.end));
        let keys = batch
            .sources
            .iter()
            .zip(batch.targets)
            .map(|(&u, &v)| key(u, v));
        if R::HAS_COST {
            self.records
                .extend(keys.zip(batch.costs).map(|(key, &cost)| R::new(key, cost)));
        } else {
            self.records.extend(keys.map(|key| R::new(key, 0)));
        }
        Ok(())
    }
}

/// Records cut into ranges of keys. Every key in a range is below every key in the next.
pub enum RangeSource<'a, R> {
    /// Records in memory.
    Slabs {
        ranges: KeyRanges<'a, R>,
        /// The records that a range is meant to have.
        range_records: usize,
    },
    /// Records in runs.
    Runs {
        runs: &'a [Run],
        /// Each range's first key, then the end of the last.
        boundaries: Vec<u64>,
    },
}

impl<'a, R: SortRecord> RangeSource<'a, R> {
    /// Regroups the slabs by range, in place.
    pub fn from_slabs(slabs: &'a mut [Slab<R>], sizes: SizeLimits) -> Self {
        RangeSource::Slabs {
            ranges: KeyRanges::new(slabs, sizes.chunk_edges, R::key),
            range_records: sizes.chunk_edges,
        }
    }

    /// Chooses ranges from the indexes of one or more runs.
    pub fn from_runs(runs: &'a [Run], sizes: SizeLimits) -> Result<Self> {
        // Every range decodes a partial stripe of each run, so more runs call for longer ranges.
        let step = (sizes.chunk_edges / runs.len()).max(sizes.stripe_edges * 4);
        let mut keys = runs
            .iter()
            .flat_map(|run| run.shard.split_keys(step))
            .collect::<Result<Vec<_>>>()?;
        keys.sort_unstable();
        let mut boundaries = vec![0];
        boundaries.extend(keys.into_iter().step_by(runs.len()));
        boundaries.push(u64::MAX);
        boundaries.dedup();
        Ok(RangeSource::Runs { runs, boundaries })
    }

    /// The number of ranges.
    pub fn count(&self) -> usize {
        match self {
            RangeSource::Slabs { ranges, .. } => ranges.count(),
            RangeSource::Runs { boundaries, .. } => boundaries.len() - 1,
        }
    }

    /// Puts a range's records in `buffers.records`, and returns how many it read. The costs of runs
    /// are restated in `weighting`.
    pub fn gather(
        &self,
        range: usize,
        weighting: Weighting,
        buffers: &mut RangeBuffers<R>,
    ) -> Result<u64> {
        buffers.records.clear();
        match self {
            RangeSource::Slabs {
                ranges,
                range_records,
            } => {
                let mut read = 0;
                let mut limit = 8 * range_records;
                for piece in ranges.pieces(range) {
                    buffers.records.extend_from_slice(piece);
                    read += piece.len() as u64;
                    // One edge repeated without end must not fill the memory.
                    if buffers.records.len() > limit {
                        buffers.sort_and_dedup(weighting)?;
                        limit = limit.max(4 * buffers.records.len());
                    }
                }
                Ok(read)
            }
            RangeSource::Runs { runs, boundaries } => {
                let keys = boundaries[range]..boundaries[range + 1];
                for run in *runs {
                    buffers.read_run(&run.shard, &keys, weighting)?;
                }
                Ok(buffers.records.len() as u64)
            }
        }
    }
}
