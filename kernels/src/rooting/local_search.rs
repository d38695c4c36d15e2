//! Replacement edges for a forest without weights, by local search in rounds over the pieces.
//!
//! Each cluster of pieces walks its own trees, through its vertices' neighbours, for an edge that leads
//! out. A cluster with none has split off. The last open cluster of a component never has to finish,
//! and searches advance by doubling quotas, so the largest is the one left out and the cost follows the
//! small sides of the cuts.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use hashbrown::HashMap;
use rayon::prelude::*;
use spinney_base::{Result, StateColumn};

use super::dynamic_forest::DynamicForest;
use super::neighbours::{Neighbours, ROW_WORK};
use super::pieces::{ComponentSplit, Piece, PieceLink, Pieces, Reconnection};
use super::relabel;
use super::tree_walk::TreeWalk;
use crate::primitives::edge_order::NameOrder;
use crate::primitives::stored_forest::StoredForest;
use crate::primitives::union_find::UnionFind;

/// The work of one step towards a root.
const CLIMB_WORK: u64 = 4;

/// The work that a search may do in its first turn.
const FIRST_QUOTA: u64 = 64 * ROW_WORK;

/// Rejoins the pieces by searching around the small ones. `graph` lacks the deleted edges and has no
/// new ones. Returns the work done, or `None`, having changed nothing, if it passes `budget`.
pub fn rejoin(
    dynamic: &mut DynamicForest<impl StateColumn>,
    pieces: &Pieces,
    graph: &impl Neighbours,
    names: &impl NameOrder,
    budget: u64,
) -> Result<Option<u64>> {
    let search = LocalSearch {
        forest: dynamic.forest(),
        pieces,
        graph,
        joined: UnionFind::new(pieces.count()),
        budget,
        spent: AtomicU64::new(0),
    };
    let Some(plan) = search.run()? else {
        return Ok(None);
    };
    let work = search.spent.into_inner();
    let cut = dynamic.reconnect(pieces, plan, names)?;
    relabel::by_walk_or_scan(dynamic, cut, graph, names)?;
    Ok(Some(work))
}

/// Pieces that are joined so far, and their search for a way out.
struct Cluster {
    /// The piece that keeps its root.
    anchor: u32,
    /// The roots of all its pieces.
    roots: Vec<u32>,
    walk: Option<TreeWalk>,
    way_out: Option<PieceLink>,
}

/// How far the search has come in one component.
#[derive(Default)]
struct ComponentProgress {
    open_clusters: u32,
    /// Whether one of them has used up a quota.
    has_paused_walk: bool,
}

/// The state that the clusters' searches share.
struct LocalSearch<'a, C, G> {
    forest: &'a StoredForest<C>,
    pieces: &'a Pieces,
    graph: &'a G,
    /// A set of pieces for each cluster.
    joined: UnionFind,
    budget: u64,
    spent: AtomicU64,
}

impl<C: StateColumn, G: Neighbours> LocalSearch<'_, C, G> {
    /// Plans the repair, unless that takes more than the budget.
    fn run(&self) -> Result<Option<Reconnection>> {
        let alone = |anchor: u32| Cluster {
            anchor,
            roots: vec![self.pieces.get(anchor).root],
            walk: None,
            way_out: None,
        };
        let mut open: Vec<Cluster> = (0..self.pieces.count()).map(alone).collect();
        let mut plan = Reconnection::default();
        let mut quota = FIRST_QUOTA;
        loop {
            let progress = self.progress(&open);
            let progress_of = |cluster: &Cluster| &progress[&self.anchor(cluster).component];
            for last in open.extract_if(.., |cluster| progress_of(cluster).open_clusters == 1) {
                plan.anchors.push(last.anchor);
                plan.remaining.push(last.anchor);
            }
            if open.is_empty() {
                return Ok(Some(plan));
            }

            open.par_iter_mut().with_max_len(64).try_for_each_init(
                G::Reader::default,
                |reader, cluster| {
                    // The old root's side is nearly always the large one, so it starts late
                    // and goes slowly.
                    if !self.anchor(cluster).has_old_root {
                        self.advance(cluster, reader, quota)
                    } else if progress_of(cluster).has_paused_walk {
                        self.advance(cluster, reader, quota / 8)
                    } else {
                        Ok(())
                    }
                },
            )?;
            if self.spent.load(Relaxed) >= self.budget {
                return Ok(None);
            }
            let mut walks = open.iter().filter_map(|cluster| cluster.walk.as_ref());
            if walks.any(|walk| !walk.finished()) {
                quota = quota.saturating_mul(2);
            }
            self.record_finished(&mut open, &mut plan);
            self.merge_joined(&mut open);
        }
    }

    fn anchor(&self, cluster: &Cluster) -> Piece {
        self.pieces.get(cluster.anchor)
    }

    /// The progress of each component that has an open cluster.
    fn progress(&self, open: &[Cluster]) -> HashMap<u32, ComponentProgress> {
        let mut progress = HashMap::<u32, ComponentProgress>::new();
        for cluster in open {
            let entry = progress.entry(self.anchor(cluster).component).or_default();
            entry.open_clusters += 1;
            entry.has_paused_walk |= cluster.walk.is_some();
        }
        progress
    }

    /// The piece that holds `v`. The climb to its root is added to `work`.
    #[inline]
    fn piece_of(&self, v: u32, work: &mut u64) -> Result<u32> {
        let root = self.forest.climb(v, |_| *work += CLIMB_WORK)?;
        self.pieces.with_root(root)
    }

    /// Walks a cluster until it finds a way out, has none, or has done `quota` work in all.
    fn advance(&self, cluster: &mut Cluster, reader: &mut G::Reader, quota: u64) -> Result<()> {
        let own = self.joined.find(cluster.anchor);
        let walk = cluster
            .walk
            .get_or_insert_with(|| TreeWalk::new(cluster.roots.clone()));
        let work_before = walk.work;
        let budget_left = self.budget.saturating_sub(self.spent.load(Relaxed));
        let quota = quota.min(work_before.saturating_add(budget_left));
        walk.advance(self.forest, self.graph, reader, quota, |edge, work| {
            let to = self.piece_of(edge.v, work)?;
            let leads_out = self.joined.find(to) != own;
            cluster.way_out = leads_out.then_some(PieceLink {
                from: own,
                to,
                edge,
            });
            Ok(!leads_out)
        })?;
        if walk.finished()
            && let Some(link) = &mut cluster.way_out
        {
            link.from = if cluster.roots.len() == 1 {
                cluster.anchor
            } else {
                self.piece_of(link.edge.u, &mut walk.work)?
            };
        }
        self.spent.fetch_add(walk.work - work_before, Relaxed);
        Ok(())
    }

    /// Adds the finished walks to the plan, and closes the clusters that have split off. If all of a
    /// component's have, the last stays open, since one must keep the component.
    fn record_finished(&self, open: &mut Vec<Cluster>, plan: &mut Reconnection) {
        let mut progress = self.progress(open);
        open.retain_mut(|cluster| {
            let Some(walk) = cluster.walk.take_if(|walk| walk.finished()) else {
                return true;
            };
            if let Some(link) = cluster.way_out.take() {
                if self.joined.unite(link.from, link.to).is_some() {
                    plan.links.push(link);
                }
                return true;
            }
            let component = self.anchor(cluster).component;
            let open_clusters = &mut progress.entry(component).or_default().open_clusters;
            if *open_clusters == 1 {
                return true;
            }
            *open_clusters -= 1;
            plan.anchors.push(cluster.anchor);
            plan.splits.push(ComponentSplit {
                component,
                vertices: walk.vertices,
            });
            false
        });
    }

    /// Makes one cluster of those that links have joined. Its anchor is the old root's piece, or
    /// else the one with the longest walk.
    fn merge_joined(&self, open: &mut Vec<Cluster>) {
        open.sort_by_cached_key(|cluster| {
            let has_old_root = self.anchor(cluster).has_old_root;
            let work = cluster.walk.as_ref().map(|walk| walk.work);
            (
                self.joined.find(cluster.anchor),
                Reverse((has_old_root, work)),
            )
        });
        open.dedup_by(|later, first| {
            let joined = self.joined.find(later.anchor) == self.joined.find(first.anchor);
            if joined {
                first.roots.append(&mut later.roots);
                first.walk = None;
                first.way_out = None;
            }
            joined
        });
    }
}
