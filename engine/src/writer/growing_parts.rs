//! The reservations of the writer's parts whose sizes follow the graph, and so change from batch to batch.

use super::live_graph::LiveGraph;
use super::policy;
use crate::runtime::{Claim, Context, MemoryPool, Reservation, claims};

/// A reservation for each part. One that the graph has never used holds nothing.
pub struct GrowingParts {
    readers: Reservation,
    columns: Reservation,
    forest_indexes: Reservation,
    vertices: Reservation,
    ids: Reservation,
    remembered_cells: Reservation,
    rules: Reservation,
    copies: Reservation,
    /// The memory that changed vertices fill before a checkpoint.
    pub most_vertex_bytes: u64,
    /// In a store with ids, the memory for the old values of the components' cells.
    pub remembered_bytes: u64,
}

const COPIES: &str = "changed copies and times";

impl GrowingParts {
    /// Reservations that hold nothing yet.
    pub fn new(memory: &MemoryPool) -> GrowingParts {
        let empty = |holder| memory.reserve_bytes(holder, 0);
        GrowingParts {
            readers: empty("readers"),
            columns: empty(claims::STATE_COLUMNS.holder),
            forest_indexes: empty("the forest's marks and fragments"),
            vertices: empty(claims::CHANGED_VERTICES.holder),
            ids: empty("changed ids"),
            remembered_cells: empty(claims::REMEMBERED_CELLS.holder),
            rules: empty("changed rules"),
            copies: empty(COPIES),
            most_vertex_bytes: memory.budget().grant(claims::CHANGED_VERTICES),
            remembered_bytes: memory.budget().grant(claims::REMEMBERED_CELLS),
        }
    }

    /// Gives back the memory of the ids, the rules and the copies, for a graph that has dropped them.
    pub fn clear_optional_parts(&self) {
        for part in [&self.ids, &self.remembered_cells, &self.rules, &self.copies] {
            part.resize(0);
        }
    }

    /// Fits the reservations to the graph as it is now.
    pub fn follow(&self, context: &Context, graph: &LiveGraph) {
        let (results, changes) = (&graph.results, graph.edges.recent_limit());
        self.readers.resize(context.reader_bytes());
        results.cover_columns(&self.columns);
        self.forest_indexes.resize(results.index_bytes());
        self.vertices.resize(graph.vertices.recent_bytes());
        if let Some(ids) = &results.ids {
            self.ids.resize(ids.most_bytes(changes));
            (self.remembered_cells).restate(claims::REMEMBERED_CELLS, self.remembered_bytes);
        }
        if graph.rules.is_in_use() {
            (self.rules).resize(policy::BYTES_PER_CHANGED_OVERRULE * changes as u64);
        }
        if graph.beside.is_in_use() {
            // A larger cap keeps more changes in memory, which a refusal must allow for.
            let bytes_for = |changes: usize| policy::BYTES_PER_CHANGED_COPY * changes as u64;
            let under_any_cap = Claim::exact(COPIES, bytes_for(context.tuning().recent_edges));
            self.copies.restate(under_any_cap, bytes_for(changes));
        }
    }
}
