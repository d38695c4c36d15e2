//! The minimum spanning forest by batched Borůvka, as in PHEM: the forest so far plus the next batch
//! gives the next forest, in one pass.
//!
//! In each round every tree takes its first edge in the one order. That order is strict, so the only
//! cycle is two trees taking the same edge. 28 bytes a vertex, and 36 for each edge in hand.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;
use rayon::prelude::*;
use spinney_base::memory::{GRAIN, Shared};
use spinney_base::{Array, Batch, Edge, NONE, Result};

use crate::forest::{Rooted, Unrooted};
use crate::jump;
use crate::order::Ranks;
use crate::pass::{Pass, Source, Task};
use crate::union_find::UnionFind;

/// The most edges in a batch, so that 32 bits number them beside the forest's.
const LARGEST_BATCH: usize = 1 << 30;

struct Batches<'a> {
    vertices: u32,
    ranks: Ranks<'a>,
    batch_edges: usize,
    forest: Array<Edge>,
    waiting: Mutex<Vec<Vec<Edge>>>,
    count: AtomicUsize,
}

impl Pass for Batches<'_> {
    fn wants_costs(&self) -> bool {
        true
    }

    fn host_batch(&self, batch: Batch<'_>) -> Result<()> {
        let edges = batch.edges().collect();
        self.waiting.lock().push(edges);
        self.count.fetch_add(batch.len(), Relaxed);
        Ok(())
    }

    fn device_task(&self) -> Option<Task<'_>> {
        Some(Task::MinimumForest(self.ranks))
    }

    fn is_full(&self) -> bool {
        self.count.load(Relaxed) >= self.batch_edges
    }

    fn make_room(&mut self) {
        let mut waiting = std::mem::take(self.waiting.get_mut());
        while *self.count.get_mut() > 0 {
            // The last batch takes what a full pass read ahead, rather than pay for the forest again.
            let count = self.count.get_mut();
            let taken = if *count < 2 * self.batch_edges { *count } else { self.batch_edges };
            *count -= taken;
            let mut edges = Array::zeroed(self.forest.len() + taken);
            let (forest, mut rest) = edges.split_at_mut(self.forest.len());
            forest.copy_from_slice(&std::mem::take(&mut self.forest));
            while let Some(mut part) = waiting.pop_if(|_| !rest.is_empty()) {
                let kept = part.len().saturating_sub(rest.len());
                rest.split_off_mut(..part.len() - kept)
                    .into_iter()
                    .for_each(|slots| slots.copy_from_slice(&part[kept..]));
                part.truncate(kept);
                waiting.extend((kept > 0).then_some(part));
            }
            self.forest = in_memory(self.vertices, &edges, self.ranks);
        }
    }
}

/// The components and the minimum spanning forest, taking `batch_edges` edges at a time.
pub fn batched(graph: &impl Source, ranks: Ranks<'_>, batch_edges: usize) -> Result<(UnionFind, Unrooted)> {
    let (vertices, batch_edges) = (graph.vertex_count(), batch_edges.clamp(1, LARGEST_BATCH));
    let mut batches = Batches {
        vertices,
        ranks,
        batch_edges,
        forest: Array::default(),
        waiting: Mutex::default(),
        count: 0.into(),
    };
    graph.run(&mut batches)?;
    batches.make_room();
    Ok(Unrooted::from_edges(vertices, &batches.forest))
}

/// The minimum spanning forest of an old one and some new edges.
pub fn extend(forest: Rooted, new: &[Edge], ranks: Ranks<'_>) -> Unrooted {
    let vertices = forest.parent.len();
    let edge = |i: usize| i.checked_sub(vertices).map_or_else(|| forest.edge(i), |i| Some(new[i]));
    let edges = Array::filter_map(vertices + new.len(), edge);
    drop(forest);
    Unrooted::from_edges(vertices as u32, &in_memory(vertices as u32, &edges, ranks)).1
}

/// The minimum spanning forest of edges in memory.
fn in_memory(vertices: u32, edges: &[Edge], ranks: Ranks<'_>) -> Array<Edge> {
    let taken = Shared::new(Array::<u32>::zeroed(edges.len().div_ceil(32)));
    let (mut trees, mut links) =
        round(edges, ranks, &taken, vertices as usize, edges.len(), |i| [edges[i].u, edges[i].v, i as u32]);
    while !links.is_empty() {
        (trees, links) = round(edges, ranks, &taken, trees, links.len(), |i| links[i]);
    }
    Array::filter_map(edges.len(), |i| (taken[i / 32].load(Relaxed) >> (i % 32) & 1 == 1).then(|| edges[i]))
}

/// One round over links, each of which is two trees and an edge. Returns the trees that still have
/// links, numbered afresh, and those links.
fn round(
    edges: &[Edge],
    ranks: Ranks<'_>,
    taken: &Shared<u32>,
    trees: usize,
    len: usize,
    link: impl Fn(usize) -> [u32; 3] + Sync,
) -> (usize, Array<[u32; 3]>) {
    let best = Shared::new(Array::from_fn(trees, |_| NONE));
    let place = |i: u32| ranks.edge_key(&edges[link(i as usize)[2] as usize]);
    (0..len as u32).into_par_iter().with_min_len(GRAIN).for_each(|i| {
        let own = place(i);
        for tree in &link(i as usize)[..2] {
            _ = best[*tree as usize]
                .fetch_update(Relaxed, Relaxed, |old| (old == NONE || own < place(old)).then_some(i));
        }
    });
    let best = best.into_array();
    let root = jump::to_roots(Array::from_fn(trees, |tree| {
        let Some([a, b, edge]) = (best[tree] != NONE).then(|| link(best[tree] as usize)) else {
            return tree as u32;
        };
        let other = a ^ b ^ tree as u32;
        if best[other as usize] == best[tree] && (tree as u32) < other {
            return tree as u32;
        }
        taken[edge as usize / 32].fetch_or(1 << (edge % 32), Relaxed);
        other
    }));

    let live = Array::filter_map(trees, |tree| {
        (root[tree] == tree as u32 && best[tree] != NONE).then_some(tree as u32)
    });
    let number = Shared::new(best);
    live.par_iter()
        .with_min_len(GRAIN)
        .enumerate()
        .for_each(|(new, &old)| number[old as usize].store(new as u32, Relaxed));
    let remaining = Array::filter_map(len, |i| {
        let [a, b, edge] = link(i);
        let (a, b) = (root[a as usize] as usize, root[b as usize] as usize);
        (a != b).then(|| [number[a].load(Relaxed), number[b].load(Relaxed), edge])
    });
    (live.len(), remaining)
}
