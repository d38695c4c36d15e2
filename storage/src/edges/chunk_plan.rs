//! Cuts an edge set's keys into chunks that are small in every layer. A chunk is one thread's job.

use std::ops::Range;

use spinney_base::Result;
use spinney_base::edge::key;

use super::edge_set::EdgeSet;
use crate::folder::SizeLimits;

/// The chunks of an edge set.
pub struct ChunkPlan<'a> {
    pub(super) set: &'a EdgeSet,
    /// Each chunk's first key, then the end of the last.
    boundaries: Vec<u64>,
}

impl<'a> ChunkPlan<'a> {
    /// Cuts the keys so that each layer has about `chunk_edges` entries in a chunk, or fewer.
    pub fn new(set: &'a EdgeSet, chunk_edges: usize) -> Result<Self> {
        ChunkPlan::for_layers(set, 0, chunk_edges)
    }

    /// Like [`ChunkPlan::new`], heeding only the layers from `first_layer` on and the recent changes.
    pub(super) fn for_layers(
        set: &'a EdgeSet,
        first_layer: usize,
        chunk_edges: usize,
    ) -> Result<Self> {
        let mut boundaries = vec![0, u64::MAX];
        for layer in &set.layers[first_layer..] {
            for key in layer.split_keys(chunk_edges).skip(1) {
                boundaries.push(key?);
            }
        }
        let recent = set.recent.iter().step_by(chunk_edges).skip(1);
        boundaries.extend(recent.map(|entry| entry.key));
        Ok(ChunkPlan::from_boundaries(set, boundaries))
    }

    /// A plan for the edges whose sources lie in a range. It heeds the base alone.
    pub fn for_rows(set: &'a EdgeSet, sources: Range<u32>, chunk_edges: usize) -> Result<Self> {
        let keys = key(sources.start, 0)..key(sources.end, 0);
        let chunk_stripes = chunk_edges.div_ceil(SizeLimits::MAX_STRIPE_EDGES);
        let mut boundaries = vec![keys.start, keys.end];
        for stripe in set.base().stripes_of(&keys)?.step_by(chunk_stripes).skip(1) {
            boundaries.push(set.base().first_key(stripe)?);
        }
        Ok(ChunkPlan::from_boundaries(set, boundaries))
    }

    /// The plan, also cut wherever `other` is.
    pub(super) fn refined_by(mut self, other: &ChunkPlan<'_>) -> Self {
        self.boundaries.extend_from_slice(&other.boundaries);
        ChunkPlan::from_boundaries(self.set, self.boundaries)
    }

    fn from_boundaries(set: &'a EdgeSet, mut boundaries: Vec<u64>) -> Self {
        boundaries.sort_unstable();
        boundaries.dedup();
        ChunkPlan { set, boundaries }
    }

    /// The number of chunks.
    pub fn chunks(&self) -> usize {
        self.boundaries.len() - 1
    }

    /// The keys of a chunk.
    pub(super) fn keys(&self, chunk: usize) -> Range<u64> {
        self.boundaries[chunk]..self.boundaries[chunk + 1]
    }
}
