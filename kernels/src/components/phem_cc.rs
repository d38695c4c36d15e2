//! Connected components and a spanning forest in one pass (PHEM-CC).
//!
//! Each edge that merges two sets is a forest edge. It is filed under the root that it hooked, so the
//! forest needs no lock. 4 bytes a vertex for the sets, and 8 for the forest. The pass over a dense
//! graph ends as soon as all is one set.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use spinney_base::array::AtomicArray;
use spinney_base::edge::key;
use spinney_base::{Array, Edge, EdgeBatch, Result};

use crate::pass::{DeviceTask, EdgeSource, Pass};
use crate::primitives::forest::{SpanningForest, UnrootedForest};
use crate::primitives::giant_set_filter::GiantSetFilter;
use crate::primitives::union_find::UnionFind;

/// The pass that merges sets along every edge.
struct UnionPass<'a, F> {
    sets: &'a UnionFind,
    filter: GiantSetFilter<'a>,
    hooked: F,
    /// The merges in a dense graph. One fewer than the vertices leave nothing to merge.
    merges: AtomicU32,
}

impl<F: Fn(u32, Edge) + Sync> Pass for UnionPass<'_, F> {
    fn host_batch(&self, batch: EdgeBatch<'_>) -> Result<()> {
        let report = |root, i: usize| {
            let edge = Edge {
                u: batch.sources[i],
                v: batch.targets[i],
                cost: 0,
            };
            (self.hooked)(root, edge)
        };
        if self.filter.is_idle() {
            self.sets.unite_all(batch, report);
            return Ok(());
        }
        // Hooks are reported afterwards, or each compare-and-swap would wait for the last one's write.
        let mut hooks = Vec::new();
        self.filter.for_each_maybe_apart(
            batch,
            |_| {},
            |i| {
                if let Some(root) = self.sets.unite(batch.sources[i], batch.targets[i]) {
                    hooks.push((root, i));
                }
            },
        );
        if !hooks.is_empty() {
            self.merges.fetch_add(hooks.len() as u32, Relaxed);
        }
        for (root, i) in hooks {
            report(root, i);
        }
        Ok(())
    }

    fn is_done(&self) -> bool {
        self.merges.load(Relaxed) + 1 == self.sets.count()
    }

    fn device_task(&self) -> Option<DeviceTask<'_>> {
        Some(DeviceTask::SpanningForest)
    }
}

/// Merges `sets` along every edge, telling `hooked` each root that goes and the edge that took it.
pub fn connect(
    graph: &impl EdgeSource,
    sets: &UnionFind,
    hooked: impl Fn(u32, Edge) + Sync,
) -> Result<()> {
    graph.run(&mut UnionPass {
        sets,
        filter: GiantSetFilter::new(sets, graph.edge_count()),
        hooked,
        merges: AtomicU32::new(0),
    })
}

/// The components alone.
pub fn components(graph: &impl EdgeSource) -> Result<UnionFind> {
    let sets = UnionFind::new(graph.vertex_count());
    connect(graph, &sets, |_, _| {})?;
    Ok(sets)
}

/// The components and a spanning forest.
pub fn spanning_forest(graph: &impl EdgeSource) -> Result<SpanningForest> {
    let sets = UnionFind::new(graph.vertex_count());
    let edges = AtomicArray::new(Array::<u64>::zeroed(graph.vertex_count() as usize));
    connect(graph, &sets, |root, edge| {
        edges[root as usize].store(key(edge.u, edge.v), Relaxed)
    })?;
    let forest = UnrootedForest {
        edges: edges.into_array(),
        costs: Array::default(),
    };
    Ok(SpanningForest {
        components: sets,
        forest,
    })
}
