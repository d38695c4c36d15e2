//! Inserts into a minimum spanning forest, which use the forest and the batch alone.
//!
//! An edge between two trees links them. For edges that close cycles, only the tree paths between
//! their ends can change. Each unbranched chain of those paths is reduced to its heaviest edge, and
//! Kruskal's algorithm runs on the chains and the batch.

use spinney_base::{Edge, Result, StateColumn};

use super::compressed_paths::{CompressedPaths, PathLink};
use super::rc_tree::{Marking, RcTree};
use crate::primitives::edge_order;
use crate::primitives::edge_order::{NameOrder, NameRanks};
use crate::primitives::union_find::UnionFind;
use crate::rooting::dynamic_forest::DynamicForest;
use crate::rooting::pieces::PieceLink;

/// How to find the tree paths between the ends of new edges.
#[derive(Clone, Copy)]
pub enum PathFinding<'a> {
    /// By climbing from the ends, which costs what it touches.
    Climbing(ClimbLimits),
    /// Through a rake-and-compress tree of the whole forest.
    Contraction {
        /// How that tree is built.
        marking: Marking,
        /// The order of the vertices' names.
        ranks: NameRanks<'a>,
    },
}

/// How many vertices the climbs for a batch may pass.
#[derive(Clone, Copy)]
pub struct ClimbLimits {
    /// At once. A batch whose paths have more is taken in parts.
    pub held: usize,
    /// In all.
    pub total: usize,
}

impl ClimbLimits {
    /// The memory for a vertex that is passed, while its lists and the table of marks grow.
    pub const BYTES_PER_VERTEX: u64 = 72;
}

/// Takes in new edges. In a forest without weights, those that close cycles change nothing. Returns false if it
/// gives up on long paths, which leaves a spanning forest that may not be the minimum one.
pub fn insert(
    dynamic: &mut DynamicForest<impl StateColumn>,
    edges: &[Edge],
    names: &impl NameOrder,
    finding: PathFinding<'_>,
) -> Result<bool> {
    let closing = dynamic.link_trees(edges, names)?;
    if !dynamic.forest().is_weighted() || closing.is_empty() {
        return Ok(true);
    }
    match finding {
        PathFinding::Climbing(limits) => insert_by_climbing(dynamic, &closing, names, limits),
        PathFinding::Contraction { marking, ranks } => {
            let forest = dynamic.forest().to_rooted()?;
            let paths =
                CompressedPaths::by_contraction(&RcTree::new(&forest, ranks, marking), &closing);
            drop(forest);
            break_cycles(dynamic, paths, names).map(|()| true)
        }
    }
}

/// Takes edges that close cycles, in parts whose paths fit. Returns false if it gives up.
fn insert_by_climbing(
    dynamic: &mut DynamicForest<impl StateColumn>,
    mut edges: &[Edge],
    names: &impl NameOrder,
    limits: ClimbLimits,
) -> Result<bool> {
    /// A part whose paths do not fit is tried again with one in so many of its edges.
    const SHRINKING: usize = 4;
    let mut part_len = edges.len();
    let mut passed = 0;
    while !edges.is_empty() {
        if part_len == 0 || passed > limits.total {
            return Ok(false);
        }
        let (part, rest) = edges.split_at(part_len.min(edges.len()));
        let paths = dynamic.with_marks(|forest, marks| {
            CompressedPaths::by_climbing(forest, marks, part, names, limits.held)
        })?;
        let Some(paths) = paths else {
            passed += limits.held;
            part_len = part.len() / SHRINKING;
            continue;
        };
        passed += paths.nodes as usize;
        break_cycles(dynamic, paths, names)?;
        edges = rest;
    }
    Ok(true)
}

/// Swaps the chains that Kruskal's algorithm rejects for the new edges that it takes.
fn break_cycles(
    dynamic: &mut DynamicForest<impl StateColumn>,
    mut paths: CompressedPaths,
    names: &impl NameOrder,
) -> Result<()> {
    edge_order::sort(&mut paths.links, |link| &link.edge, names)?;

    let kruskal = UnionFind::new(paths.nodes);
    // Nodes that the surviving chains join: the pieces that the forest falls into.
    let pieces = UnionFind::new(paths.nodes);
    let mut taken = Vec::new();
    for PathLink {
        from,
        to,
        edge,
        is_new,
    } in paths.links
    {
        let is_taken = kruskal.unite(from, to).is_some();
        if is_new {
            if is_taken {
                taken.push(PieceLink { from, to, edge });
            }
        } else if is_taken {
            pieces.unite(from, to);
        } else {
            dynamic.drop_edge(edge.u)?;
        }
    }
    for link in &mut taken {
        link.from = pieces.find(link.from);
        link.to = pieces.find(link.to);
    }
    let anchors = paths.tops.into_iter().map(|top| pieces.find(top)).collect();
    dynamic.graft_all(paths.nodes, &taken, anchors)
}
