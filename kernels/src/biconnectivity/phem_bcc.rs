//! Biconnected components by the second pass of PHEM-BCC, given any spanning forest.
//!
//! The pass keeps a spanning forest of the cross edges, and for each vertex the lowest and highest
//! preorder numbers that its kept edges reach. A tree edge is *plain* if the child's subtree reaches
//! outside the parent's. Plain and kept cross edges connect exactly the vertices whose edges to their
//! parents share a block.
//!
//! An edge inside one tree of cross edges adds nothing, whatever its kind, because that tree already
//! lies in one block (the paper's Lemma 8.3). So most edges cost the same one test as in PHEM-CC.
//! 32 bytes a vertex.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;
use spinney_base::array::{AtomicArray, grain, prefetch};
use spinney_base::{Array, BiconnectivityCounts, EdgeBatch, NONE, Result};

use super::block_cut_forest::BlockColumns;
use super::certificate;
use crate::pass::{DeviceTask, EdgeSource, Pass};
use crate::primitives::forest::UnrootedForest;
use crate::primitives::giant_set_filter::GiantSetFilter;
use crate::primitives::groups;
use crate::primitives::groups::GroupColumns;
use crate::primitives::interval::{self, Interval};
use crate::primitives::range_min::RangeMin;
use crate::primitives::union_find::UnionFind;
use crate::rooting::euler_tour::EulerTour;

const PREFETCH_DISTANCE: usize = 6;

/// Blocks in the form in which they are stored.
pub struct FoundBlocks {
    /// The block-cut forest.
    pub columns: BlockColumns<Array<u32>>,
    /// Its counts.
    pub counts: BiconnectivityCounts,
}

/// The blocks of a graph, given any spanning forest of it.
pub fn blocks(graph: &impl EdgeSource, forest: UnrootedForest) -> Result<FoundBlocks> {
    let tour = EulerTour::on(graph.device(), &forest)?;
    let parent = tour.rooted().parent;
    let intervals = tour.intervals();
    drop(tour);
    drop(forest);
    blocks_by_intervals(graph, parent, intervals)
}

/// The blocks of a graph, given each vertex's parent in any spanning forest of it.
pub fn blocks_of_rooted(graph: &impl EdgeSource, parent: Array<u32>) -> Result<FoundBlocks> {
    let intervals = interval::of_subtrees(&parent);
    blocks_by_intervals(graph, parent, intervals)
}

/// [`blocks_of_rooted`] for a forest whose indexes are a preorder.
pub fn blocks_in_preorder(graph: &impl EdgeSource, parent: Array<u32>) -> Result<FoundBlocks> {
    let intervals = interval::in_preorder(&parent);
    blocks_by_intervals(graph, parent, intervals)
}

fn blocks_by_intervals(
    graph: &impl EdgeSource,
    parent: Array<u32>,
    intervals: Array<Interval>,
) -> Result<FoundBlocks> {
    let sets = UnionFind::new(parent.len() as u32);
    let mut pass = LowHighPass::new(&parent, &intervals, &sets, graph);
    graph.run(&mut pass)?;
    let LowHighPass {
        low,
        high,
        signatures,
        ..
    } = pass;
    join_plain_edges(
        &parent,
        &intervals,
        low.into_array(),
        high.into_array(),
        &sets,
    );
    drop(intervals);

    let groups = block_groups(&parent, sets);
    let degree = degrees(&parent, &groups.representative);
    let counts = BiconnectivityCounts::of(&groups.size, &degree);
    let columns = BlockColumns {
        groups,
        degree,
        signatures: signatures.into_array(),
    };
    Ok(FoundBlocks { columns, counts })
}

/// The pass that joins the ends of cross edges, and records how far each vertex's kept edges reach.
struct LowHighPass<'a> {
    parent: &'a [u32],
    intervals: &'a [Interval],
    sets: &'a UnionFind,
    filter: GiantSetFilter<'a>,
    /// By preorder number, the lowest number reached.
    low: AtomicArray<u32>,
    /// By preorder number, the complement of the highest, so that both are minima.
    high: AtomicArray<u32>,
    /// By vertex, the Bloom filters of the certificate.
    signatures: AtomicArray<u32>,
    stored_indexes: Option<&'a [u32]>,
}

/// An edge outside the forest that may matter. Its early end is the one that comes first in preorder.
#[derive(Clone, Copy)]
struct KeptEdge {
    early: u32,
    late: u32,
    /// The two ends' preorder numbers.
    early_number: u32,
    late_number: u32,
    /// Whether neither end is an ancestor of the other; if not, it is a back edge.
    is_cross: bool,
}

/// Lowers a cell, without a locked write in the common case that it is low enough. Returns whether it
/// changed.
#[inline]
fn lower(cell: &AtomicU32, value: u32) -> bool {
    value < cell.load(Relaxed) && value < cell.fetch_min(value, Relaxed)
}

impl<'a> LowHighPass<'a> {
    fn new(
        parent: &'a [u32],
        intervals: &'a [Interval],
        sets: &'a UnionFind,
        graph: &'a impl EdgeSource,
    ) -> Self {
        let n = parent.len();
        let stored_indexes = graph.stored_indexes();
        // The certificate starts as the tree edges.
        let tree_edge = |v: usize| {
            if parent[v] == v as u32 {
                0
            } else {
                certificate::signature(certificate::stored_index(stored_indexes, parent[v]))
            }
        };
        LowHighPass {
            parent,
            intervals,
            sets,
            filter: GiantSetFilter::new(sets, graph.edge_count()).with_ears(),
            low: AtomicArray::new(Array::from_fn(n, |first| first as u32)),
            high: AtomicArray::new(Array::from_fn(n, |first| !(first as u32))),
            signatures: AtomicArray::new(Array::from_fn(n, tree_edge)),
            stored_indexes,
        }
    }

    /// The back edges of a batch, and the cross edges that merge two sets.
    #[inline]
    fn keep(&self, batch: EdgeBatch<'_>) -> Vec<KeptEdge> {
        let mut kept = Vec::new();
        let ahead = |v: u32| prefetch(self.intervals, v as usize);
        self.filter.for_each_maybe_apart(batch, ahead, |i| {
            let u = batch.sources[i];
            let v = batch.targets[i];
            let a = self.intervals[u as usize];
            let b = self.intervals[v as usize];
            let u_is_early = a.first < b.first;
            let early = if u_is_early { u } else { v };
            let late = if u_is_early { v } else { u };
            let early_interval = if u_is_early { a } else { b };
            let late_number = a.first.max(b.first);
            let is_cross = late_number > early_interval.last;
            let matters = if is_cross {
                self.sets.unite(early, late).is_some()
            } else {
                self.parent[late as usize] != early
            };
            if matters {
                kept.push(KeptEdge {
                    early,
                    late,
                    early_number: early_interval.first,
                    late_number,
                    is_cross,
                });
            }
        });
        kept
    }

    /// Files a kept edge under the end whose filter is emptier, so that a hub's does not fill up.
    #[inline]
    fn certify(&self, u: u32, v: u32) {
        let load = |end: u32| self.signatures[end as usize].load(Relaxed).count_ones();
        let u_is_emptier = load(u) <= load(v);
        let owner = if u_is_emptier { u } else { v };
        let other = if u_is_emptier { v } else { u };
        let other = certificate::stored_index(self.stored_indexes, other);
        self.signatures[owner as usize].fetch_or(certificate::signature(other), Relaxed);
    }
}

impl Pass for LowHighPass<'_> {
    fn host_batch(&self, batch: EdgeBatch<'_>) -> Result<()> {
        // Low and high are written afterwards, once their cache lines have arrived.
        let kept = self.keep(batch);
        for (i, edge) in kept.iter().enumerate() {
            if let Some(ahead) = kept.get(i + PREFETCH_DISTANCE) {
                prefetch(&self.signatures, ahead.early as usize);
                prefetch(&self.signatures, ahead.late as usize);
                prefetch(&self.high, ahead.early_number as usize);
                prefetch(&self.low, ahead.late_number as usize);
            }
            let lowered = lower(&self.low[edge.late_number as usize], edge.early_number);
            if lowered | edge.is_cross {
                self.certify(edge.late, edge.early);
            }
            if edge.is_cross {
                lower(&self.high[edge.early_number as usize], !edge.late_number);
            }
        }
        Ok(())
    }

    fn device_task(&self) -> Option<DeviceTask<'_>> {
        Some(DeviceTask::Certificate(self.intervals))
    }
}

/// The vertices that have a parent.
fn non_roots(parent: &[u32]) -> impl ParallelIterator<Item = usize> {
    (0..parent.len())
        .into_par_iter()
        .with_min_len(grain())
        .filter(|&v| parent[v] != v as u32)
}

/// Merges the sets along every plain tree edge. `low` and `high` are those of [`LowHighPass`].
fn join_plain_edges(
    parent: &[u32],
    intervals: &[Interval],
    low: Array<u32>,
    high: Array<u32>,
    sets: &UnionFind,
) {
    let lowest = RangeMin::new(&low);
    let highest = RangeMin::new(&high);
    non_roots(parent).for_each(|v| {
        let own = intervals[v];
        let above = intervals[parent[v] as usize];
        let escapes = |low: u32, high: u32| low < above.first || !high > above.last;
        let subtree_escapes = || {
            escapes(
                lowest.min(own.first, own.last),
                highest.min(own.first, own.last),
            )
        };
        // In a dense graph the first few vertices of a subtree nearly always settle it.
        let first = own.first as usize;
        let last = own.last as usize;
        if (first..=last.min(first + 3)).any(|at| escapes(low[at], high[at]))
            || last > first + 3 && subtree_escapes()
        {
            sets.unite(v as u32, parent[v]);
        }
    });
}

/// A group for each block, with its head. Two vertices are in one of the `sets` if their edges to
/// their parents share a block.
fn block_groups(parent: &[u32], sets: UnionFind) -> GroupColumns<Array<u32>> {
    let label = Array::from_fn(parent.len(), |v| {
        if parent[v] == v as u32 {
            NONE
        } else {
            sets.find(v as u32)
        }
    });
    drop(sets);
    let head = AtomicArray::new(Array::<u32>::zeroed(parent.len()));
    non_roots(parent)
        .filter(|&v| label[v] != label[parent[v] as usize])
        .for_each(|v| head[label[v] as usize].store(parent[v], Relaxed));
    let head = head.into_array();
    let size = groups::sizes(&label);
    groups::columns(label, &size, |label| head[label as usize])
}

/// For each vertex, the number of blocks that hold it: the one above it, and those that it heads.
fn degrees(parent: &[u32], heads: &[u32]) -> Array<u32> {
    let degree = AtomicArray::new(Array::from_fn(parent.len(), |v| {
        u32::from(parent[v] != v as u32)
    }));
    heads
        .par_iter()
        .with_min_len(grain())
        .for_each(|&head| _ = degree[head as usize].fetch_add(1, Relaxed));
    degree.into_array()
}
