//! Random access to an edge set, a stripe at a time: one edge, or one vertex's row.

use std::ops::Range;

use spinney_base::edge::{ends, key};
use spinney_base::{EdgeBatch, EdgeBuf, Result};

use super::edge_set::EdgeSet;
use super::entry::{EdgeEntry, decoded_cost, keep_newest, overlay, push_decoded};
use super::stripe_cache::StripeCache;

/// One thread's buffers for one edge set, whose layers must not change while it is in use. Keys in
/// rising order reuse what it has decoded.
#[derive(Default)]
pub struct EdgeCursor {
    /// One for each layer.
    caches: Vec<StripeCache>,
    /// The changes to the row being read.
    changes: Vec<EdgeEntry>,
    merged: EdgeBuf,
}

impl EdgeCursor {
    /// A cursor that keeps up to so many bytes of the base's stripes, for long searches.
    pub fn with_cache(bytes: usize) -> EdgeCursor {
        EdgeCursor {
            caches: vec![StripeCache::within(bytes)],
            ..EdgeCursor::default()
        }
    }

    /// The entries that it has decoded, which is most of its work.
    pub fn decoded(&self) -> u64 {
        self.caches.iter().map(StripeCache::decoded).sum()
    }

    #[inline]
    fn make_caches(&mut self, set: &EdgeSet) {
        self.caches
            .resize_with(set.layers.len(), StripeCache::small);
    }

    /// An edge's cost, or `None` if it is not in the set.
    pub fn get(&mut self, set: &EdgeSet, key: u64) -> Result<Option<u64>> {
        if let Some(entry) = set.recent.get(key) {
            return Ok(entry.cost);
        }
        self.make_caches(set);
        let (source, _) = ends(key);
        let layers = set.layers.iter().zip(&mut self.caches);
        for (number, (layer, cache)) in layers.enumerate().rev() {
            if number > 0 && !layer.may_have_sources(source..source + 1)? {
                continue;
            }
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
        each: impl FnMut(EdgeBatch<'_>) -> Result<bool>,
    ) -> Result<bool> {
        self.rows(set, v..v + 1, each)
    }

    /// [`EdgeCursor::row`] for a short range of sources.
    #[inline]
    pub fn rows(
        &mut self,
        set: &EdgeSet,
        sources: Range<u32>,
        each: impl FnMut(EdgeBatch<'_>) -> Result<bool>,
    ) -> Result<bool> {
        self.changes.clear();
        self.rows_with_changes(set, sources, each)
    }

    /// [`EdgeCursor::row`] for the `mirror` of a `set`. The near edges, which its base lacks, are read
    /// from the set's base through `set_cursor`.
    #[inline]
    pub fn mirror_row(
        &mut self,
        mirror: &EdgeSet,
        set: &EdgeSet,
        set_cursor: &mut EdgeCursor,
        v: u32,
        each: impl FnMut(EdgeBatch<'_>) -> Result<bool>,
    ) -> Result<bool> {
        self.changes.clear();
        if v < set.near.below {
            set_cursor.push_near_edges(set, v, &mut self.changes)?;
        }
        self.rows_with_changes(mirror, v..v + 1, each)
    }

    /// Appends the base's near edges whose larger end is `v`, with that end first.
    fn push_near_edges(&mut self, set: &EdgeSet, v: u32, out: &mut Vec<EdgeEntry>) -> Result<()> {
        self.make_caches(set);
        let first = (v + 1).saturating_sub(set.near.span);
        let mut next_key = key(first, 0);
        while next_key < key(v, 0) {
            let stripe = self.caches[0].seek(set.base(), next_key, set.weighting)?;
            next_key = stripe.keys.end;
            let batch = stripe.decoder.batch();
            let start = batch.sources.partition_point(|&source| source < first);
            let end = batch.sources.partition_point(|&source| source < v);
            // They are few and lie near the end. Counting them takes no branch.
            let count = batch.targets[start..end]
                .iter()
                .map(|&it| u32::from(it == v));
            let count = count.sum::<u32>() as usize;
            let near = (start..end).rev().filter(|&i| batch.targets[i] == v);
            out.extend(near.take(count).map(|i| EdgeEntry {
                key: key(v, batch.sources[i]),
                cost: Some(batch.edge(i).cost),
            }));
        }
        Ok(())
    }

    /// [`EdgeCursor::rows`], where `self.changes` has any entries that the base lacks.
    #[inline]
    fn rows_with_changes(
        &mut self,
        set: &EdgeSet,
        sources: Range<u32>,
        mut each: impl FnMut(EdgeBatch<'_>) -> Result<bool>,
    ) -> Result<bool> {
        let keys = key(sources.start, 0)..key(sources.end, 0);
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
                let stripe = cache.seek(set.base(), next_key, set.weighting)?;
                next_key = stripe.keys.end;
                batch = stripe.rows(sources.clone());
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

    /// Adds to `self.changes` the entries above the base in some sources' range of keys, and keeps the newest.
    #[inline]
    fn gather_changes(&mut self, set: &EdgeSet, keys: &Range<u64>) -> Result<()> {
        let sources = ends(keys.start).0..ends(keys.end).0;
        for (layer, cache) in set.layers.iter().zip(&mut self.caches).skip(1) {
            if !layer.may_have_sources(sources.clone())? {
                continue;
            }
            let mut next_key = keys.start;
            while next_key < keys.end {
                let stripe = cache.seek(layer, next_key, set.weighting)?;
                push_decoded(layer, &stripe.decoder, keys, &mut self.changes);
                next_key = stripe.keys.end;
            }
        }
        if set.recent.may_have_sources(sources) {
            set.recent.push_range(keys, &mut self.changes);
        }
        if self.changes.len() > 1 {
            keep_newest(&mut self.changes);
        }
        Ok(())
    }
}
