//! The numbers that the journal records for each version.

use spinney_base::{BiconnectivityCounts, ComponentCounts, ExactSum, Time, Weighting};

/// A version's summary, which can be read without loading its state.
#[derive(Clone, Debug, PartialEq)]
pub struct VersionFacts {
    /// The number of vertex indexes, those of removed vertices included.
    pub vertices: u32,
    /// The number of edges, not counting extra copies.
    pub edges: u64,
    /// What the version's costs stand for.
    pub weighting: Weighting,
    /// The counts of its components, where each removed vertex is one.
    pub components: ComponentCounts,
    /// The weight of its minimum spanning forest.
    pub total: ExactSum,
    /// Its biconnected components, if they are stored.
    pub blocks: Option<StoredBlocks>,
    /// What its batch changed.
    pub changes: EdgeChanges,
    /// The number of removed vertices.
    pub removed: u32,
    /// In a store of parallel edges, the copies beyond the best of each edge; `None` in a simple one.
    pub extra_copies: Option<u64>,
    /// The latest time of any update so far.
    pub clock: Option<Time>,
    /// Whether an update of its own batch had a time.
    pub is_timed: bool,
    /// `None` unless it is a graph of records and keys.
    pub keys: Option<KeyFacts>,
    /// If its components have ids, the greatest that has been given so far, or else 0.
    pub last_id: Option<i64>,
}

/// The numbers that tell a version's keys from its records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyFacts {
    /// The keys that are not removed.
    pub present: u32,
    /// The most records in one component, where a removed record is a component of its own.
    pub most_records: u32,
}

impl VersionFacts {
    /// The vertices that users count: neither removed ones nor keys.
    pub fn present_vertices(&self) -> u32 {
        let keys = self.keys.map_or(0, |keys| keys.present);
        self.vertices
            .saturating_sub(self.removed)
            .saturating_sub(keys)
    }

    /// The edges, with every copy.
    pub fn edges_with_copies(&self) -> u64 {
        self.edges.saturating_add(self.extra_copies.unwrap_or(0))
    }

    /// The counts of its components as users see them.
    pub fn shown_components(&self) -> ComponentCounts {
        let mut counts = self.components;
        if let Some(keys) = self.keys {
            counts.largest = keys.most_records;
        }
        self.without_removed(counts)
    }

    /// Some counts of its components, without the removed vertices.
    pub fn without_removed(&self, counts: ComponentCounts) -> ComponentCounts {
        ComponentCounts {
            count: counts.count.saturating_sub(self.removed),
            largest: counts.largest.min(self.present_vertices()),
        }
    }
}

/// The summary of a version's stored biconnected components.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StoredBlocks {
    /// The blocks, bridges and cut vertices, were there one copy of each edge.
    pub counts: BiconnectivityCounts,
    /// Those of the bridges that have an extra copy, and so are none.
    pub doubled_bridges: u32,
    /// The version of the checkpoint that the journal's patches to the blocks build on.
    pub since: u64,
}

/// How many edges a batch changed, net.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct EdgeChanges {
    /// Edges that are new.
    pub inserted: u64,
    /// Edges that are gone.
    pub deleted: u64,
    /// Edges whose weight changed.
    pub updated: u64,
}
