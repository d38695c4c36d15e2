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
use spinney_base::memory::{GRAIN, Shared};
use spinney_base::{Array, Batch, NONE, Result};

use crate::blocks::{BlockCounts, signature};
use crate::euler::{Interval, Tour};
use crate::forest::Unrooted;
use crate::groups;
use crate::pass::{Pass, Source, Task};
use crate::range_min::RangeMin;
use crate::sieve::{Hints, Sieve};
use crate::union_find::UnionFind;

struct Tags<'a> {
    parent: &'a [u32],
    intervals: &'a [Interval],
    sets: &'a UnionFind,
    sieve: Sieve<'a>,
    /// Vertices with one edge so far to those that the sieve holds.
    tied: Hints,
    /// By preorder number, the lowest number reached.
    low: Shared<u32>,
    /// By preorder number, the complement of the highest, so that both are minima.
    high: Shared<u32>,
    signatures: Shared<u32>,
}

/// Lowers a cell, without a locked write in the common case that it is low enough.
#[inline]
fn lower(cell: &AtomicU32, value: u32) -> bool {
    value < cell.load(Relaxed) && value < cell.fetch_min(value, Relaxed)
}

impl Tags<'_> {
    /// The sieve's vertices share a block, and so does any vertex with two edges to them. This lets
    /// the sieve take the hubs near the root, which have back edges alone.
    #[inline]
    fn note_ear(&self, u: u32, v: u32) {
        let Some(inside) = &self.sieve.inside else { return };
        let outer = match (inside.contains(u), inside.contains(v)) {
            (true, false) => v,
            (false, true) => u,
            _ => return,
        };
        if self.tied.contains(outer) { inside.insert(outer) } else { self.tied.insert(outer) }
    }

    /// Files a kept edge under the end with more room, so that a hub's signature does not fill up.
    #[inline]
    fn certify(&self, u: u32, v: u32) {
        let load = |end: u32| self.signatures[end as usize].load(Relaxed).count_ones();
        let (owner, other) = if load(u) <= load(v) { (u, v) } else { (v, u) };
        self.signatures[owner as usize].fetch_or(signature(other), Relaxed);
    }
}

impl Pass for Tags<'_> {
    fn host_batch(&self, batch: Batch<'_>) -> Result<()> {
        self.sieve.doubtful(batch, |i| {
            let (u, v) = (batch.sources[i], batch.targets[i]);
            let (a, b) = (self.intervals[u as usize], self.intervals[v as usize]);
            let ((u, early), (v, late)) = if a.first < b.first { ((u, a), (v, b)) } else { ((v, b), (u, a)) };
            if late.first <= early.last {
                if self.parent[v as usize] != u && lower(&self.low[late.first as usize], early.first) {
                    self.certify(v, u);
                }
            } else if self.sets.unite(u, v).is_some() {
                lower(&self.low[late.first as usize], early.first);
                lower(&self.high[early.first as usize], !late.first);
                self.certify(v, u);
            }
            self.note_ear(u, v);
        });
        Ok(())
    }

    fn device_task(&self) -> Option<Task<'_>> {
        Some(Task::Certificate(self.intervals))
    }
}

/// The columns and counts of [`crate::blocks::Blocks`].
pub fn blocks(graph: &impl Source, forest: Unrooted) -> Result<([Array<u32>; 6], BlockCounts)> {
    let tour = Tour::new(&forest);
    let (parent, intervals) = (tour.rooted().parent, tour.intervals());
    drop(tour);
    drop(forest);
    let n = parent.len();
    let is_root = |v: usize| parent[v] == v as u32;
    let sets = UnionFind::new(n as u32);
    let mut tags = Tags {
        parent: &parent,
        intervals: &intervals,
        sets: &sets,
        sieve: Sieve::new(&sets, graph),
        tied: Hints::new(n as u32),
        low: Shared::new(Array::from_fn(n, |first| first as u32)),
        high: Shared::new(Array::from_fn(n, |first| !(first as u32))),
        signatures: Shared::new(Array::from_fn(n, |v| if is_root(v) { 0 } else { signature(parent[v]) })),
    };
    graph.run(&mut tags)?;
    let Tags { low, high, signatures, .. } = tags;

    let vertices = || (0..n).into_par_iter().with_min_len(GRAIN).filter(|&v| !is_root(v));
    {
        let (low, high) = (low.into_array(), high.into_array());
        let (low, high) = (RangeMin::new(&low), RangeMin::new(&high));
        vertices().for_each(|v| {
            let (own, above) = (intervals[v], intervals[parent[v] as usize]);
            if low.min(own.first, own.last) < above.first || !high.min(own.first, own.last) > above.last {
                sets.unite(v as u32, parent[v]);
            }
        });
    }
    drop(intervals);

    let label = Array::from_fn(n, |v| if is_root(v) { NONE } else { sets.find(v as u32) });
    drop(sets);
    let head = Shared::new(Array::<u32>::zeroed(n));
    vertices().filter(|&v| label[v] != label[parent[v] as usize]).for_each(|v| {
        head[label[v] as usize].store(parent[v], Relaxed);
    });
    let (head, size) = (head.into_array(), groups::sizes(&label));
    let [member, link, size, head] = groups::columns(label, &size, |label| head[label as usize]);

    let degree = Shared::new(Array::from_fn(n, |v| u32::from(!is_root(v))));
    head.par_iter().with_min_len(GRAIN).for_each(|&head| _ = degree[head as usize].fetch_add(1, Relaxed));
    let degree = degree.into_array();
    let counts = BlockCounts::of(&size, &degree);
    Ok(([member, link, size, head, degree, signatures.into_array()], counts))
}
