//! Builds the supergraph of "Fully Dynamic Rooted Spanning Tree on GPU": a vertex for each tree, and an
//! edge for each pair of trees that a cross edge joins.
//!
//! Threads pick out each batch's cross edges and race to put them in one hash table. The paper sizes
//! that table for all cross edges. A pass cannot hold those, so the table grows between chunks.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;
use rayon::prelude::*;
use spinney_base::array::grain;
use spinney_base::edge::{key, undirected};
use spinney_base::{EdgeBatch, Result};

use super::tree_pairs::{TreePair, TreePairs};
use crate::pass::{DeviceTask, EdgeSource, Pass};

/// Says whether a supergraph of so many edges fits.
pub type Admit<'a> = &'a (dyn Fn(usize) -> Result<()> + Sync);

/// The pass that fills the table.
struct CrossPass<'a> {
    root: &'a [u32],
    admit: Admit<'a>,
    /// The most pairs that there can be, if that many fit.
    device_pairs: Option<usize>,
    table: TreePairs,
    /// Its entries, and those for which batches under way have claimed room.
    claimed: AtomicUsize,
    /// Cross edges that found no room, until the table grows.
    waiting: Mutex<Vec<TreePair>>,
    /// Once the table may not grow, those are only counted, which bounds the size that the refusal names.
    left_out: usize,
}

impl Pass for CrossPass<'_> {
    fn host_batch(&self, batch: EdgeBatch<'_>) -> Result<()> {
        let mut cross = Vec::new();
        for (&u, &v) in batch.sources.iter().zip(batch.targets) {
            let a = self.root[u as usize];
            let b = self.root[v as usize];
            if a != b {
                cross.push(TreePair {
                    roots: undirected(a, b),
                    edge: key(u, v),
                });
            }
        }
        let count = cross.len();
        let mut added = 0;
        if self.claimed.fetch_add(count, Relaxed) + count <= self.table.room() {
            added = cross
                .into_iter()
                .filter(|&pair| self.table.insert(pair))
                .count();
        } else {
            self.waiting.lock().extend(cross);
        }
        self.claimed.fetch_sub(count - added, Relaxed);
        Ok(())
    }

    fn device_task(&self) -> Option<DeviceTask<'_>> {
        self.device_pairs.map(|most_pairs| DeviceTask::Crossings {
            representative: self.root,
            most_pairs,
        })
    }

    fn is_full(&self) -> bool {
        !self.waiting.lock().is_empty()
    }

    fn shrink(&mut self) {
        let waiting = std::mem::take(self.waiting.get_mut());
        let most = *self.claimed.get_mut() + waiting.len();
        if self.left_out > 0 || (self.admit)(most).is_err() {
            self.left_out += waiting.len();
            return;
        }
        if most > self.table.room() {
            self.table = self.table.grown(most);
        }
        let pairs = waiting.par_iter().with_min_len(grain());
        *self.claimed.get_mut() += pairs.filter(|&&pair| self.table.insert(pair)).count();
    }
}

/// An edge for every pair of trees that has one, from one pass. `root` gives each vertex's root.
pub fn cross_edges(graph: &impl EdgeSource, root: &[u32], admit: Admit<'_>) -> Result<TreePairs> {
    let most_pairs = || {
        let trees = root.iter().zip(0..).filter(|&(&root, v)| root == v).count() as u64;
        (trees * trees / 2).min(graph.edge_count()) as usize
    };
    let mut pass = CrossPass {
        root,
        admit,
        device_pairs: (graph.device().map(|_| most_pairs())).filter(|&pairs| admit(pairs).is_ok()),
        table: TreePairs::with_room(grain()),
        claimed: AtomicUsize::new(0),
        waiting: Mutex::default(),
        left_out: 0,
    };
    graph.run(&mut pass)?;
    pass.shrink();
    admit(pass.claimed.into_inner() + pass.left_out)?;
    Ok(pass.table)
}
