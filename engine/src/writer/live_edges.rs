//! The newest version's edges as the writer changes them, and their mirror. Of parallel edges it has
//! the best copy.

use std::collections::BTreeMap;
use std::convert::identity;
use std::sync::Arc;

use spinney_base::edge::undirected;
use spinney_base::{Edge, Result, Weighting};
use spinney_storage::edges::{EdgeEntry, EdgeSet, RecentChanges, merge_layers};
use spinney_storage::folder::Folder;
use spinney_storage::metadata::FileRef;

use super::compaction::Threshold;
use super::policy::{self, side_by_side};
use crate::observer::Unit;
use crate::runtime::{Budget, Context, MemoryPool, Reservation, claims};
use crate::solve::mirrors::{BothDirections, CursorPool, Mirrors, PASSES_PER_MIRROR, swapped};
use crate::solve::{IncidentEdges, StoredGraph};
use crate::version::Version;

/// The entries that set or delete some edges, under keys that `orient` makes of theirs.
fn entries(edges: &[Edge], is_present: bool, orient: fn(u64) -> u64) -> Vec<EdgeEntry> {
    let entry = |edge: &Edge| EdgeEntry {
        key: orient(undirected(edge.u, edge.v)),
        cost: is_present.then_some(edge.cost),
    };
    edges.iter().map(entry).collect()
}

/// A copy of the edges that can be searched while they change, until their layers merge.
pub struct DetachedEdges {
    upward: EdgeSet,
    downward: EdgeSet,
    cursors: Arc<CursorPool>,
}

impl DetachedEdges {
    /// Deletes edges from this copy, and gives the rest in both directions.
    pub fn without(&mut self, edges: &[Edge]) -> BothDirections<'_> {
        self.upward.recent.add(entries(edges, false, identity));
        self.downward.recent.add(entries(edges, false, swapped));
        BothDirections {
            upward: &self.upward,
            downward: &self.downward,
            cursors: Some(&self.cursors),
        }
    }
}

pub struct LiveEdges {
    context: Arc<Context>,
    /// Where new shards go.
    folder: Arc<Folder>,
    set: EdgeSet,
    count: u64,
    /// The edges with their ends swapped, once a search has needed them.
    mirror: Option<EdgeSet>,
    mirrors: Mirrors,
    cursors: Arc<CursorPool>,
    /// How many more times a pass is to be made where a mirror would have to be built.
    passes_before_mirror: u32,
    /// The most changed edges to keep in memory.
    recent_limit: usize,
    _recent_memory: Reservation,
}

impl LiveEdges {
    /// The edges of a version. New shards go to `folder`, which may be transient.
    pub fn open(
        context: &Arc<Context>,
        memory: &MemoryPool,
        folder: &Arc<Folder>,
        version: &Version,
    ) -> Result<Self> {
        let set = version.edges()?;
        let mut mirrors = Mirrors::new(&version.mirror_files);
        let mut passes_before_mirror = 0;
        if folder.is_transient() {
            mirrors = Mirrors::for_reader(folder, &version.mirror_files, &set);
            if !mirrors.has_base_of(&set) {
                passes_before_mirror = PASSES_PER_MIRROR;
            }
        }
        let cursors = Arc::new(CursorPool::new(context, memory));
        let each = policy::BYTES_PER_CHANGED_EDGE;
        let most = each.saturating_mul(context.tuning().recent_edges as u64);
        let recent_memory = memory.reserve(claims::CHANGED_EDGES.at_least(each).at_most(most));
        Ok(LiveEdges {
            context: context.clone(),
            folder: folder.clone(),
            set,
            count: version.facts.edges,
            mirror: None,
            mirrors,
            cursors,
            passes_before_mirror,
            recent_limit: (recent_memory.bytes() / each) as usize,
            _recent_memory: recent_memory,
        })
    }

    pub fn into_set(self) -> EdgeSet {
        self.set
    }

    pub fn set(&self) -> &EdgeSet {
        &self.set
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// The edges for a pass, which the progress display calls `purpose`.
    pub fn graph<'a>(&'a self, purpose: &'a str) -> StoredGraph<'a> {
        StoredGraph::new(&self.context, &self.set, self.count, purpose)
    }

    pub fn layer_files(&self) -> Vec<FileRef> {
        self.set
            .layers
            .iter()
            .map(|layer| layer.identity())
            .collect()
    }

    pub fn mirror_files(&self) -> &BTreeMap<u64, FileRef> {
        self.mirrors.files()
    }

    fn both_sets(&mut self) -> impl Iterator<Item = &mut EdgeSet> {
        std::iter::once(&mut self.set).chain(&mut self.mirror)
    }

    pub fn set_vertex_count(&mut self, vertices: u32) {
        for set in self.both_sets() {
            set.vertices = vertices;
        }
    }

    /// Restates the costs in memory once integers give way to doubles. Shards keep their own weighting.
    pub fn reweight(&mut self, weighting: Weighting) {
        self.cursors.clear();
        for set in self.both_sets().filter(|set| set.weighting != weighting) {
            for cost in set.recent.costs_mut() {
                *cost = weighting.convert(set.weighting, *cost);
            }
            set.weighting = weighting;
        }
    }

    /// Gives each edge its cost, or none, in the edge set and in its mirror side by side.
    fn record(&mut self, edges: &[Edge], is_present: bool) {
        let upward = || self.set.recent.add(entries(edges, is_present, identity));
        let downward = || {
            if let Some(mirror) = &mut self.mirror {
                mirror.recent.add(entries(edges, is_present, swapped));
            }
        };
        side_by_side(
            edges.len() >= policy::LEAST_SHARED_CHANGES,
            upward,
            downward,
        );
    }

    /// Adds edges that are absent.
    pub fn insert(&mut self, edges: &[Edge]) {
        self.count += edges.len() as u64;
        self.record(edges, true);
    }

    /// Deletes edges that are present.
    pub fn delete(&mut self, edges: &[Edge]) {
        self.count = self.count.wrapping_sub(edges.len() as u64);
        self.record(edges, false);
    }

    /// Changes the costs of edges that are present.
    pub fn set_costs(&mut self, edges: &[Edge]) {
        self.record(edges, true);
    }

    /// The edges in both directions. Layers that have no mirror yet are sorted within `budget`.
    pub fn both_directions(&mut self, budget: Budget) -> Result<BothDirections<'_>> {
        let mirror = match self.mirror.take() {
            Some(mirror) => mirror,
            None => (self.mirrors).reflect(&self.context, &self.folder, &self.set, budget)?,
        };
        Ok(BothDirections {
            upward: &self.set,
            downward: self.mirror.insert(mirror),
            cursors: Some(&self.cursors),
        })
    }

    /// A copy of [`Self::both_directions`], which shares nearly all its memory.
    pub fn detach(&mut self, budget: Budget) -> Result<DetachedEdges> {
        let cursors = self.cursors.clone();
        let both = self.both_directions(budget)?;
        Ok(DetachedEdges {
            upward: both.upward.clone(),
            downward: both.downward.clone(),
            cursors,
        })
    }

    /// Whether the base has a mirror. The other layers' are quick to build.
    pub fn has_base_mirror(&self) -> bool {
        self.mirrors.has_base_of(&self.set)
    }

    /// Lets the next search build a mirror, even one that cannot be kept.
    pub fn expect_many_searches(&mut self) {
        self.passes_before_mirror = 0;
    }

    /// Whether a search can start without first building a mirror that cannot be kept.
    pub fn can_search(&self) -> bool {
        self.passes_before_mirror == 0
    }

    /// Whether the next search should be a pass, since it would first have to build a mirror that
    /// cannot be kept.
    pub fn takes_pass_for_search(&mut self) -> bool {
        let takes_pass = !self.can_search();
        self.passes_before_mirror -= u32::from(takes_pass);
        takes_pass
    }

    /// The edges at some vertices. Past `limit` they are only counted.
    pub fn incident(
        &mut self,
        vertices: &[u32],
        limit: u64,
        budget: Budget,
    ) -> Result<IncidentEdges> {
        let found = IncidentEdges::up_to(limit);
        if vertices.is_empty() {
            Ok(found)
        } else if self.takes_pass_for_search() {
            found.by_pass(&self.graph("edges of removed vertices"), vertices)
        } else {
            found.by_rows(&self.both_directions(budget)?, vertices)
        }
    }

    /// The most changed edges to keep in memory.
    pub fn recent_limit(&self) -> usize {
        self.recent_limit
    }

    /// Whether the changed edges must leave memory.
    pub fn is_full(&self) -> bool {
        self.set.recent.len() >= self.recent_limit()
    }

    /// Moves the changed edges into a shard, with the newest layers if those are of like size.
    pub fn merge_recent(&mut self) -> Result<()> {
        self.merge_from(self.first_layer_to_merge())
    }

    /// Whether the changes since the base reach a threshold.
    pub fn has_changed_by(&self, threshold: Threshold) -> bool {
        let sizes = self.set.layers.iter().map(|layer| layer.entries);
        let changed = sizes.skip(1).sum::<u64>() + self.set.recent.len() as u64;
        threshold.is_reached(changed, self.set.layers[0].entries)
    }

    /// Moves the changed edges into a shard: a new base if they reach the threshold.
    pub fn merge_for_compaction(&mut self, threshold: Threshold) -> Result<()> {
        match threshold {
            _ if self.has_changed_by(threshold) => self.merge_from(0),
            Threshold::DroppingVersions => self.merge_from(1),
            Threshold::KeepingVersions => self.merge_recent(),
        }
    }

    /// Gives up the mirrors, which a search builds again.
    pub fn drop_mirrors(&mut self) {
        self.cursors.clear();
        self.mirror = None;
        self.mirrors = Mirrors::new(&BTreeMap::new());
    }

    fn first_layer_to_merge(&self) -> usize {
        let sizes: Vec<u64> = self.set.layers.iter().map(|layer| layer.entries).collect();
        let mut merged = self.set.recent.len() as u64;
        if 2 * (merged + sizes[1..].iter().sum::<u64>()) > sizes[0] {
            return 0;
        }
        let mut first = sizes.len();
        loop {
            let like_size = 2 * merged.max(self.recent_limit() as u64);
            let peers = sizes[1..first]
                .iter()
                .rev()
                .take_while(|&&size| size <= like_size)
                .count();
            if peers < policy::LAYERS_PER_TIER || self.set.recent.is_empty() {
                return first;
            }
            merged += sizes[first - peers..first].iter().sum::<u64>();
            first -= peers;
        }
    }

    /// Replaces the changed edges and the layers from `first` on by one shard. Older versions keep theirs.
    fn merge_from(&mut self, first: usize) -> Result<()> {
        if self.set.recent.is_empty() && first + 1 >= self.set.layers.len() {
            return Ok(());
        }
        let in_layers: u64 = self.set.layers[first..]
            .iter()
            .map(|layer| layer.entries)
            .sum();
        let entries = in_layers + self.set.recent.len() as u64;
        let phase = self
            .context
            .phase("merging shards", Some(entries), Unit::Edges);
        let merged = merge_layers(&self.set, &self.folder, first, &|done| phase.advance(done))?;
        self.set.layers.splice(first.., [merged]);
        self.set.recent = RecentChanges::default();
        self.cursors.clear();

        self.mirror = None;
        self.mirrors.keep_only_those_of(&self.set);
        Ok(())
    }
}
