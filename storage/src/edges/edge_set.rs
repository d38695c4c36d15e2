//! An edge set: the layers that together hold one version's edges.

use std::sync::Arc;

use spinney_base::{Edge, EdgeBatch, Result, Weighting, error};

use super::entry::EdgeEntry;
use super::recent::RecentChanges;
use crate::metadata::NearEdges;
use crate::shard::{Shard, StripeDecoder};

/// A set of edges.
#[derive(Clone)]
pub struct EdgeSet {
    /// What the costs that are read from it stand for. Older layers may hold another weighting.
    pub weighting: Weighting,
    /// Every end is below this.
    pub vertices: u32,
    /// The base, which has no tombstones, then the shards of changes from old to new.
    pub layers: Vec<Arc<Shard>>,
    /// The changes since the last layer.
    pub recent: RecentChanges,
    /// The edges that the mirror of its base leaves out.
    pub near: NearEdges,
}

impl EdgeSet {
    /// The set that is one shard.
    pub fn from_shard(shard: Arc<Shard>, vertices: u32) -> EdgeSet {
        EdgeSet {
            weighting: shard.layout.weighting,
            vertices,
            layers: vec![shard],
            recent: RecentChanges::default(),
            near: NearEdges::NONE,
        }
    }

    pub(super) fn base(&self) -> &Shard {
        &self.layers[0]
    }

    /// Starts loading what a look-up of this key will read of the base.
    #[inline]
    pub fn prefetch(&self, key: u64) {
        self.base().prefetch(key);
    }

    /// Starts loading what tells whether a vertex's row has changed since the base.
    #[inline]
    pub fn prefetch_changes(&self, v: u32) {
        self.recent.prefetch_source(v);
        for layer in &self.layers[1..] {
            layer.prefetch_source(v);
        }
    }

    /// A bound on its edges, which counts every change as one more.
    pub fn most_edges(&self) -> u64 {
        let in_layers: u64 = self.layers.iter().map(|layer| layer.entries).sum();
        in_layers + self.recent.len() as u64
    }

    /// About `count` edges from all over the layers, some of which may be deleted.
    pub fn sample(&self, count: usize) -> Result<Vec<Edge>> {
        const SAMPLES_PER_STRIPE: usize = 16;
        let step = (self.most_edges() as usize / count).max(1);
        let mut sample = Vec::new();
        for &EdgeEntry { key, cost } in self.recent.iter().step_by(step) {
            if let Some(cost) = cost {
                sample.push(Edge::from_key(key, cost));
            }
        }
        let mut decoder = StripeDecoder::default();
        let mut buffer = Vec::new();
        for layer in &self.layers {
            let stripes = layer.stripe_count();
            let entries = layer.entries.max(1) as usize;
            let stripe_step = (step * SAMPLES_PER_STRIPE * stripes / entries).max(1);
            let edge_step = (step / stripe_step).max(1);
            for stripe in (0..stripes).step_by(stripe_step) {
                let slice = layer.read(&(stripe..stripe + 1), &mut buffer)?;
                decoder.clear();
                layer.decode(stripe, slice, Some(self.weighting), &mut decoder)?;
                sample.extend(decoder.batch().edges().step_by(edge_step));
            }
        }
        sample.retain(|edge| edge.u.max(edge.v) < self.vertices);
        Ok(sample)
    }

    /// Checks that every end is a vertex. This guards the kernels, which index by the ends.
    #[inline]
    pub(super) fn check_ends(&self, batch: EdgeBatch<'_>) -> Result<()> {
        // With no early exit the loop can be vectorised.
        let any_beyond = |ends: &[u32]| {
            ends.iter()
                .fold(false, |beyond, &end| beyond | (end >= self.vertices))
        };
        if any_beyond(batch.sources) || any_beyond(batch.targets) {
            return Err(error::inconsistent(
                "an edge names a vertex that does not exist",
            ));
        }
        Ok(())
    }
}
