//! The minimum spanning forest by filter-Kruskal, streamed.
//!
//! A sampled pivot splits the edges. The first pass collects those up to the pivot, a little more
//! than one a vertex, and Kruskal's algorithm settles them. The second collects the rest, less every
//! edge whose ends are by then joined. If the buffer fills, it is replaced by its own minimum forest
//! (PHEM's "forest plus batch"), so no order of weights takes more passes or more memory.
//!
//! 20 bytes a vertex for the sets and the forest, 20 more while the buffer is cut down, and 16 bytes
//! for each edge of the buffer.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;
use rayon::prelude::*;
use spinney_base::edge::key;
use spinney_base::sample_sort::{KeyRanges, Slab};
use spinney_base::{Array, Edge, EdgeBatch, Result};

use crate::pass::{DeviceTask, EdgeSource, Pass};
use crate::primitives::edge_order::NameRanks;
use crate::primitives::forest::{SpanningForest, UnrootedForest};
use crate::primitives::giant_set_filter::GiantSetFilter;
use crate::primitives::union_find::UnionFind;

/// The most edges in one slab of the buffer.
const SLAB_EDGES: usize = 1 << 18;
/// Edges that one thread filters and sorts at a time.
const RANGE_EDGES: usize = 1 << 14;
/// Edges that are sampled to choose the pivot.
const SAMPLE_EDGES: usize = 1 << 14;
const PREFETCH_DISTANCE: usize = 16;

/// The components and the minimum spanning forest. `buffer_edges` is how many edges may be buffered;
/// at least one and a half a vertex are.
pub fn minimum_forest(
    graph: &impl EdgeSource,
    ranks: NameRanks<'_>,
    buffer_edges: usize,
) -> Result<SpanningForest> {
    let n = graph.vertex_count() as usize;
    let sets = UnionFind::new(n as u32);
    let mut forest = UnrootedForest {
        edges: Array::zeroed(n),
        costs: Array::zeroed(n),
    };
    let mut hooked = |root: u32, edge: Edge| {
        forest.edges[root as usize] = key(edge.u, edge.v);
        forest.costs[root as usize] = edge.cost;
    };
    join_sets(graph, &sets, ranks, buffer_edges, &mut hooked)?;
    Ok(SpanningForest {
        components: sets,
        forest,
    })
}

/// Completes a part of the minimum spanning forest, given as the sets that it joins.
pub fn complete(
    graph: &impl EdgeSource,
    sets: &UnionFind,
    ranks: NameRanks<'_>,
    buffer_edges: usize,
) -> Result<Vec<Edge>> {
    let mut found = Vec::new();
    join_sets(graph, sets, ranks, buffer_edges, &mut |_, edge| {
        found.push(edge)
    })?;
    Ok(found)
}

/// Merges `sets` along the edges of the minimum forest, telling `hooked` each root that goes and the
/// edge that took it. The first pass is left out if few edges lie between different sets.
fn join_sets(
    graph: &impl EdgeSource,
    sets: &UnionFind,
    ranks: NameRanks<'_>,
    buffer_edges: usize,
    hooked: &mut (impl FnMut(u32, Edge) + Send),
) -> Result<()> {
    if let Some(pivot) = choose_pivot(graph, sets, ranks)? {
        FilterPass::new(graph, sets, ranks, buffer_edges, Some(pivot)).run(graph, hooked)?;
    }
    FilterPass::new(graph, sets, ranks, buffer_edges, None).run(graph, hooked)
}

/// A sampled edge with about 1.25 edges a vertex before it, if a pass for those is worth its time.
fn choose_pivot(
    graph: &impl EdgeSource,
    sets: &UnionFind,
    ranks: NameRanks<'_>,
) -> Result<Option<Edge>> {
    let light = u64::from(sets.count()) * 5 / 4;
    let all = graph.edge_count();
    if all <= 2 * light {
        return Ok(None);
    }
    let mut sample = graph.sample(SAMPLE_EDGES)?;
    let across = sample
        .iter()
        .filter(|edge| sets.find(edge.u) != sets.find(edge.v))
        .count() as u64;
    if across * all <= 2 * light * sample.len() as u64 {
        return Ok(None);
    }
    let place = (sample.len() as u64 * light / all) as usize;
    sample.select_nth_unstable_by_key(place, |edge| ranks.edge_key(edge));
    Ok(Some(sample[place]))
}

/// A pass that keeps the edges up to a pivot or, with none, those between different sets.
struct FilterPass<'a> {
    sets: &'a UnionFind,
    filter: GiantSetFilter<'a>,
    ranks: NameRanks<'a>,
    pivot: Option<Edge>,
    buffer_edges: usize,
    slab_edges: usize,
    /// The edges in all slabs.
    held: AtomicUsize,
    /// A list of slabs for each thread.
    slabs: Vec<Mutex<Vec<Slab<Edge>>>>,
}

impl<'a> FilterPass<'a> {
    fn new(
        graph: &impl EdgeSource,
        sets: &'a UnionFind,
        ranks: NameRanks<'a>,
        buffer_edges: usize,
        pivot: Option<Edge>,
    ) -> Self {
        let threads = rayon::current_num_threads();
        let buffer_edges = buffer_edges.max(sets.count() as usize * 3 / 2).max(2);
        let slab_edges = (buffer_edges / (4 * threads))
            .next_power_of_two()
            .min(SLAB_EDGES);
        let slabs = (0..threads).map(|_| Mutex::default()).collect();
        FilterPass {
            sets,
            filter: GiantSetFilter::new(sets, graph.edge_count()),
            ranks,
            pivot,
            buffer_edges,
            slab_edges,
            held: AtomicUsize::new(0),
            slabs,
        }
    }

    /// The edges of a batch that come no later than the pivot.
    fn up_to_pivot(&self, batch: EdgeBatch<'_>, pivot: Edge) -> Vec<Edge> {
        let mut kept = Vec::new();
        let last = self.ranks.edge_key(&pivot);
        for part in batch.chunks(64) {
            // A mask first, since few edges pass and a branch for each would often be wrong.
            let beyond = part
                .costs
                .iter()
                .rev()
                .fold(0u64, |mask, &cost| mask << 1 | u64::from(cost > pivot.cost));
            let mut near = !beyond & u64::MAX >> (64 - part.len());
            while near != 0 {
                let edge = part.edge(near.trailing_zeros() as usize);
                if self.ranks.edge_key(&edge) <= last {
                    kept.push(edge);
                }
                near &= near - 1;
            }
        }
        kept
    }

    /// The edges of a batch whose ends lie in different sets.
    fn between_sets(&self, batch: EdgeBatch<'_>) -> Vec<Edge> {
        let mut kept = Vec::new();
        self.filter.for_each_maybe_apart(
            batch,
            |_| {},
            |i| {
                if self.sets.find(batch.sources[i]) != self.sets.find(batch.targets[i]) {
                    kept.push(batch.edge(i));
                }
            },
        );
        kept
    }

    /// Adds edges to this thread's part of the buffer.
    fn keep(&self, mut edges: &[Edge]) {
        self.held.fetch_add(edges.len(), Relaxed);
        let mut slabs =
            self.slabs[rayon::current_thread_index().unwrap_or(0) % self.slabs.len()].lock();
        loop {
            edges = slabs.last_mut().map_or(edges, |slab| slab.fill(edges));
            if edges.is_empty() {
                return;
            }
            slabs.push(Slab::new(self.slab_edges));
        }
    }

    /// Empties the buffer.
    fn take(&mut self) -> Vec<Slab<Edge>> {
        *self.held.get_mut() = 0;
        self.slabs
            .iter_mut()
            .flat_map(|slabs| std::mem::take(slabs.get_mut()))
            .collect()
    }

    /// Runs the pass, then Kruskal's algorithm on what it kept.
    fn run(
        mut self,
        graph: &impl EdgeSource,
        hooked: &mut (impl FnMut(u32, Edge) + Send),
    ) -> Result<()> {
        graph.run(&mut self)?;
        kruskal(&mut self.take(), self.sets, self.ranks, hooked);
        Ok(())
    }
}

impl Pass for FilterPass<'_> {
    fn wants_costs(&self) -> bool {
        true
    }

    fn host_batch(&self, batch: EdgeBatch<'_>) -> Result<()> {
        let kept = match self.pivot {
            Some(pivot) => self.up_to_pivot(batch, pivot),
            None => self.between_sets(batch),
        };
        self.keep(&kept);
        Ok(())
    }

    fn device_task(&self) -> Option<DeviceTask<'_>> {
        Some(DeviceTask::MinimumForest(self.ranks))
    }

    fn is_full(&self) -> bool {
        self.held.load(Relaxed) >= self.buffer_edges
    }

    fn shrink(&mut self) {
        // Lighter edges may still come, so the real sets must not learn of these.
        let trial = UnionFind::from_parents(self.sets.roots());
        let mut slabs = self.take();
        let mut forest = Vec::with_capacity(self.slab_edges);
        kruskal(&mut slabs, &trial, self.ranks, &mut |_, edge| {
            forest.push(edge);
            if forest.len() == self.slab_edges {
                self.keep(&forest);
                forest.clear();
            }
        });
        self.keep(&forest);
    }
}

/// Filter-Kruskal in memory. Ranges of edges are filtered and sorted in parallel, a window ahead of
/// the one thread that must join sets in order. That is safe because the sets only know lighter edges.
fn kruskal(
    slabs: &mut [Slab<Edge>],
    sets: &UnionFind,
    ranks: NameRanks<'_>,
    hooked: &mut (impl FnMut(u32, Edge) + Send),
) {
    let ranges = KeyRanges::new(slabs, RANGE_EDGES, |edge| ranks.edge_key(edge));
    let prepare = |range: usize| {
        let mut edges = Vec::new();
        for piece in ranges.pieces(range) {
            edges.extend_from_slice(piece);
        }
        edges.retain(|edge| !sets.siblings(edge.u, edge.v));
        // The first arm is the second without a test for the table in each comparison.
        match ranks.table() {
            None => edges.sort_unstable_by_key(|edge| NameRanks::BY_INDEX.edge_key(edge)),
            Some(_) => edges.sort_unstable_by_key(|edge| ranks.edge_key(edge)),
        }
        edges
    };
    let window = 2 * rayon::current_num_threads();
    let mut ready: Vec<Vec<Edge>> = Vec::new();
    for start in (0..ranges.count() + window).step_by(window) {
        let next = start..ranges.count().min(start + window);
        let join = || {
            for edges in &ready {
                join_in_order(edges, sets, hooked);
            }
        };
        let prepare_next = || next.into_par_iter().with_max_len(1).map(prepare).collect();
        let ((), prepared) = rayon::join(join, prepare_next);
        ready = prepared;
    }
}

/// Kruskal's algorithm on sorted edges.
fn join_in_order(edges: &[Edge], sets: &UnionFind, hooked: &mut impl FnMut(u32, Edge)) {
    for (i, edge) in edges.iter().enumerate() {
        if let Some(ahead) = edges.get(i + 2 * PREFETCH_DISTANCE) {
            sets.prefetch(ahead.u);
            sets.prefetch(ahead.v);
        }
        if let Some(near) = edges.get(i + PREFETCH_DISTANCE) {
            sets.prefetch_parent(near.u);
            sets.prefetch_parent(near.v);
        }
        if let Some(root) = sets.unite(edge.u, edge.v) {
            hooked(root, *edge);
        }
    }
}
