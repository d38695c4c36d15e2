//! Kruskal's algorithm on a union-find that is kept, so that a run costs only its own edges.

use spinney_base::Edge;

use crate::primitives::edge_order::NameRanks;
use crate::primitives::union_find::UnionFind;

/// Sets that are singletons between runs.
pub struct Kruskal {
    sets: UnionFind,
}

impl Kruskal {
    pub fn new() -> Kruskal {
        Kruskal {
            sets: UnionFind::serial(0),
        }
    }

    /// Makes room for so many vertices.
    pub fn cover(&mut self, vertices: u32) {
        if self.sets.count() < vertices {
            self.sets = UnionFind::serial(vertices.saturating_add(vertices / 8));
        }
    }

    /// Leaves the minimum forest of some edges, in order.
    pub fn reduce(&self, edges: &mut Vec<Edge>, ranks: NameRanks<'_>) {
        self.continue_with(edges, ranks);
        for edge in edges {
            self.sets.isolate(edge.u);
            self.sets.isolate(edge.v);
        }
    }

    /// Leaves those of a run's next edges that close no cycle, in order. [`Self::reset`] ends the run.
    pub fn continue_with(&self, edges: &mut Vec<Edge>, ranks: NameRanks<'_>) {
        // Most lists are a few sorted runs, which this sort merges.
        edges.sort_by(|a, b| {
            let by_names = || ranks.edge_key(a).cmp(&ranks.edge_key(b));
            a.cost.cmp(&b.cost).then_with(by_names)
        });
        edges.retain(|edge| self.sets.unite(edge.u, edge.v).is_some());
    }

    pub fn reset(&self) {
        (0..self.sets.count()).for_each(|v| self.sets.isolate(v));
    }
}
