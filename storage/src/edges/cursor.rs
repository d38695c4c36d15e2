//! Random access to an edge set, a block at a time: one edge, or one vertex's row.

use std::ops::Range;

use spinney_base::edge::{ends, key};
use spinney_base::{EdgeBatch, EdgeBuf, Result};

use super::block_cache::BlockCache;
use super::edge_set::EdgeSet;
use super::entry::{EdgeEntry, decoded_cost, keep_newest, overlay, push_decoded};

/// One thread's buffers for one edge set, whose layers must not change while it is in use. Keys in
/// rising order reuse what it has decoded.
#[derive(Default)]
pub struct EdgeCursor {
    /// One for each layer.
    caches: Vec<BlockCache>,
    /// The changes to the row being read.
    changes: Vec<EdgeEntry>,
    merged: EdgeBuf,
}

impl EdgeCursor {
    /// A cursor that keeps up to so many bytes of the base's blocks, for long searches.
    pub fn with_cache(bytes: usize) -> EdgeCursor {
        EdgeCursor {
            caches: vec![BlockCache::within(bytes)],
            ..EdgeCursor::default()
        }
    }

    /// The entries that it has decoded, which is most of its work.
    pub fn decoded(&self) -> u64 {
        self.caches.iter().map(BlockCache::decoded).sum()
    }

    #[inline]
    fn make_caches(&mut self, set: &EdgeSet) {
        self.caches.resize_with(set.layers.len(), BlockCache::small);
    }

    /// An edge's cost, or `None` if it is not in the set.
    pub fn get(&mut self, set: &EdgeSet, key: u64) -> Result<Option<u64>> {
        if let Some(entry) = set.recent.get(key) {
            return Ok(entry.cost);
        }
        self.make_caches(set);
        for (layer, cache) in set.layers.iter().zip(&mut self.caches).rev() {
            let decoder = &cache.seek(layer, key, set.weighting)?.decoder;
            let batch = decoder.batch();
            let i = batch.rank(key);
            if i < batch.len() && batch.key(i) == key {
                return Ok(decoded_cost(layer, decoder, batch, i));
            }
        }
        Ok(None)
    }

    /// Passes the edges whose source is `v` to `each` until it returns false, which this then does.
    #[inline]
    pub fn row(
        &mut self,
        set: &EdgeSet,
        v: u32,
        mut each: impl FnMut(EdgeBatch<'_>) -> Result<bool>,
    ) -> Result<bool> {
        let keys = key(v, 0)..key(v + 1, 0);
        self.make_caches(set);
        self.gather_changes(set, &keys)?;

        let with_costs = set.weighting.weighted();
        let cache = &mut self.caches[0];
        let mut changes = &self.changes[..];
        let mut next_key = keys.start;
        while next_key < keys.end || !changes.is_empty() {
            let mut batch = EdgeBatch {
                sources: &[],
                targets: &[],
                costs: &[],
            };
            if next_key < keys.end {
                let block = cache.seek(set.base(), next_key, set.weighting)?;
                next_key = block.keys.end;
                batch = block.row(v);
                if batch.is_empty() {
                    continue;
                }
            }
            if !each(overlay(batch, &mut changes, with_costs, &mut self.merged))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Sets `self.changes` to the newest entries above the base in a range of keys.
    #[inline]
    fn gather_changes(&mut self, set: &EdgeSet, keys: &Range<u64>) -> Result<()> {
        self.changes.clear();
        for (layer, cache) in set.layers.iter().zip(&mut self.caches).skip(1) {
            let mut next_key = keys.start;
            while next_key < keys.end {
                let block = cache.seek(layer, next_key, set.weighting)?;
                push_decoded(layer, &block.decoder, keys, &mut self.changes);
                next_key = block.keys.end;
            }
        }
        if set.recent.may_have_source(ends(keys.start).0) {
            set.recent.push_range(keys, &mut self.changes);
        }
        if self.changes.len() > 1 {
            keep_newest(&mut self.changes);
        }
        Ok(())
    }
}
