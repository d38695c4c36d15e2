//! The minimum spanning forest by batched Borůvka, in one pass.
//!
//! As in PHEM, the forest so far plus the next batch gives the next forest.
//!
//! In each round every tree takes its first edge in edge order. That order is strict, so the only
//! cycle is two trees taking the same edge. 28 bytes a vertex, and 48 for each edge in hand.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};
use parking_lot::Mutex;
use rayon::prelude::*;
use spinney_base::array::{AtomicArray, grain, prefetch};
use spinney_base::edge::key;
use spinney_base::{Array, Edge, EdgeBatch, Result};

use crate::pass::{DeviceTask, EdgeSource, Pass};
use crate::primitives::edge_order::NameRanks;
use crate::primitives::forest::{RootedForest, SpanningForest, UnrootedForest};
use crate::primitives::pointer_jumping;

/// The most edges in a batch, so that 32 bits number them beside the forest's.
const LARGEST_BATCH: usize = 1 << 30;
/// The choice of a tree that has no link.
const UNLINKED: u64 = u64::MAX;
const PREFETCH_DISTANCE: usize = 16;

/// The pass that collects edges, and folds each full batch of them into the forest.
struct BoruvkaPass<'a> {
    vertices: u32,
    ranks: NameRanks<'a>,
    batch_edges: usize,
    forest: Array<Edge>,
    /// Edges that are not yet folded in, and their number.
    waiting: Mutex<Vec<Vec<Edge>>>,
    count: AtomicUsize,
}

impl Pass for BoruvkaPass<'_> {
    fn wants_costs(&self) -> bool {
        true
    }

    fn host_batch(&self, batch: EdgeBatch<'_>) -> Result<()> {
        let edges = batch.edges().collect();
        self.waiting.lock().push(edges);
        self.count.fetch_add(batch.len(), Relaxed);
        Ok(())
    }

    fn device_task(&self) -> Option<DeviceTask<'_>> {
        Some(DeviceTask::MinimumForest(self.ranks))
    }

    fn is_full(&self) -> bool {
        self.count.load(Relaxed) >= self.batch_edges
    }

    fn shrink(&mut self) {
        let mut waiting = std::mem::take(self.waiting.get_mut());
        while *self.count.get_mut() > 0 {
            // The last batch takes what a full pass read ahead, rather than pay for the forest again.
            let count = self.count.get_mut();
            let taken = if *count < 2 * self.batch_edges {
                *count
            } else {
                self.batch_edges
            };
            *count -= taken;
            let mut edges = Array::zeroed(self.forest.len() + taken);
            let (forest, batch) = edges.split_at_mut(self.forest.len());
            forest.copy_from_slice(&std::mem::take(&mut self.forest));
            move_edges(&mut waiting, batch);
            self.forest = in_memory(self.vertices, &edges, self.ranks);
        }
    }
}

/// Fills `batch` with edges taken from the end of `waiting`, freeing each part as it empties.
fn move_edges(waiting: &mut Vec<Vec<Edge>>, batch: &mut [Edge]) {
    let mut filled = 0;
    while filled < batch.len()
        && let Some(mut part) = waiting.pop()
    {
        let moved = part.len().min(batch.len() - filled);
        let kept = part.len() - moved;
        batch[filled..filled + moved].copy_from_slice(&part[kept..]);
        filled += moved;
        part.truncate(kept);
        if kept > 0 {
            waiting.push(part);
        }
    }
    debug_assert_eq!(filled, batch.len());
}

/// The components and the minimum spanning forest, taking `batch_edges` edges at a time.
pub fn minimum_forest(
    graph: &impl EdgeSource,
    ranks: NameRanks<'_>,
    batch_edges: usize,
) -> Result<SpanningForest> {
    let vertices = graph.vertex_count();
    let batch_edges = batch_edges.clamp(1, LARGEST_BATCH);
    let mut pass = BoruvkaPass {
        vertices,
        ranks,
        batch_edges,
        forest: Array::default(),
        waiting: Mutex::default(),
        count: 0.into(),
    };
    graph.run(&mut pass)?;
    pass.shrink();
    Ok(SpanningForest::from_edges(vertices, &pass.forest))
}

/// The minimum spanning forest of an old one and some new edges.
pub fn extend(forest: RootedForest, new: &[Edge], ranks: NameRanks<'_>) -> UnrootedForest {
    let vertices = forest.parent.len();
    let edge = |i: usize| {
        if i < vertices {
            forest.edge(i)
        } else {
            Some(new[i - vertices])
        }
    };
    let edges = Array::filter_map(vertices + new.len(), edge);
    drop(forest);
    SpanningForest::from_edges(vertices as u32, &in_memory(vertices as u32, &edges, ranks)).forest
}

/// An edge between two trees.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct TreeLink {
    trees: [u32; 2],
    edge: u32,
    /// The leading bits of its cost, which settle most comparisons without a look at the edge.
    lead: u32,
}

/// Trees that still have links to one another, numbered from 0.
struct ContractedGraph {
    trees: usize,
    links: Array<TreeLink>,
}

/// The least and the highest of some costs.
#[derive(Clone, Copy)]
struct CostRange {
    least: u64,
    most: u64,
}

impl CostRange {
    const EMPTY: CostRange = CostRange {
        least: u64::MAX,
        most: 0,
    };

    fn of(edges: &[Edge]) -> CostRange {
        let single = |edge: &Edge| CostRange {
            least: edge.cost,
            most: edge.cost,
        };
        edges
            .par_chunks(grain())
            .map(|part| part.iter().map(single).fold(Self::EMPTY, Self::union))
            .reduce(|| Self::EMPTY, Self::union)
    }

    #[inline]
    fn union(self, other: CostRange) -> CostRange {
        CostRange {
            least: self.least.min(other.least),
            most: self.most.max(other.most),
        }
    }
}

/// The minimum spanning forest of edges in memory.
fn in_memory(vertices: u32, edges: &[Edge], ranks: NameRanks<'_>) -> Array<Edge> {
    let CostRange { least, most } = CostRange::of(edges);
    let shift = 32u32.saturating_sub(most.saturating_sub(least).leading_zeros());
    // The first round's links are computed and not stored, which saves a copy of the edges.
    let first = |i: usize| TreeLink {
        trees: [edges[i].u, edges[i].v],
        edge: i as u32,
        lead: ((edges[i].cost - least) >> shift) as u32,
    };
    // A bit for each edge, set once it is in the forest.
    let taken = AtomicArray::new(Array::<u32>::zeroed(edges.len().div_ceil(32)));
    let mut graph = round(edges, ranks, &taken, vertices as usize, edges.len(), first);
    while !graph.links.is_empty() {
        let links = &graph.links;
        graph = round(edges, ranks, &taken, graph.trees, links.len(), |i| links[i]);
    }
    Array::filter_map(edges.len(), |i| {
        (taken[i / 32].load(Relaxed) >> (i % 32) & 1 == 1).then(|| edges[i])
    })
}

/// One round over `len` links between `trees` trees.
fn round(
    edges: &[Edge],
    ranks: NameRanks<'_>,
    taken: &AtomicArray<u32>,
    trees: usize,
    len: usize,
    link: impl Fn(usize) -> TreeLink + Sync,
) -> ContractedGraph {
    let best = choose_links(edges, ranks, trees, len, &link);
    let root = pointer_jumping::to_roots(hook_trees(&best, taken, &link));
    contract(best, root, len, &link)
}

/// For each tree, its first link in edge order, as the key of that link's lead and number.
fn choose_links(
    edges: &[Edge],
    ranks: NameRanks<'_>,
    trees: usize,
    len: usize,
    link: &(impl Fn(usize) -> TreeLink + Sync),
) -> Array<u64> {
    let best = AtomicArray::new(Array::from_fn(trees, |_| UNLINKED));
    let place = |choice: u64| ranks.edge_key(&edges[link(link_number(choice)).edge as usize]);
    (0..len)
        .into_par_iter()
        .with_min_len(grain())
        .for_each(|i| {
            for tree in link((i + PREFETCH_DISTANCE).min(len - 1)).trees {
                prefetch(&best, tree as usize);
            }
            let own = key(link(i).lead, i as u32);
            let beats = |old: u64| {
                if own >> 32 != old >> 32 || old == UNLINKED {
                    own < old
                } else {
                    place(own) < place(old)
                }
            };
            for tree in link(i).trees {
                _ = best[tree as usize]
                    .fetch_update(Relaxed, Relaxed, |old| beats(old).then_some(own));
            }
        });
    best.into_array()
}

/// The link that an entry of [`choose_links`] names.
#[inline]
fn link_number(choice: u64) -> usize {
    choice as u32 as usize
}

/// Each tree's parent by its chosen link, whose edge is marked as taken. Of two trees that chose the
/// same link, the smaller stays a root.
fn hook_trees(
    best: &[u64],
    taken: &AtomicArray<u32>,
    link: &(impl Fn(usize) -> TreeLink + Sync),
) -> Array<u32> {
    Array::from_fn(best.len(), |tree| {
        if best[tree] == UNLINKED {
            return tree as u32;
        }
        let TreeLink { trees, edge, .. } = link(link_number(best[tree]));
        let other = trees[0] ^ trees[1] ^ tree as u32;
        if best[other as usize] == best[tree] && (tree as u32) < other {
            return tree as u32;
        }
        taken[edge as usize / 32].fetch_or(1 << (edge % 32), Relaxed);
        other
    })
}

/// Numbers the merged trees afresh, and drops the links inside them. Both arrays are reused for that.
fn contract(
    best: Array<u64>,
    root: Array<u32>,
    len: usize,
    link: &(impl Fn(usize) -> TreeLink + Sync),
) -> ContractedGraph {
    let live = Array::filter_map(root.len(), |tree| {
        (root[tree] == tree as u32 && best[tree] != UNLINKED).then_some(tree as u32)
    });
    let of_root = AtomicArray::new(best.cast::<u32>());

    live.par_iter()
        .with_min_len(grain())
        .enumerate()
        .for_each(|(new, &old)| of_root[old as usize].store(new as u32, Relaxed));

    let mut number = root;
    number
        .par_iter_mut()
        .with_min_len(grain())
        .for_each(|cell| *cell = of_root[*cell as usize].load(Relaxed));
    drop(of_root);
    let links = Array::filter_map(len, |i| {
        let trees = link(i).trees.map(|tree| number[tree as usize]);
        (trees[0] != trees[1]).then(|| TreeLink { trees, ..link(i) })
    });
    ContractedGraph {
        trees: live.len(),
        links,
    }
}
