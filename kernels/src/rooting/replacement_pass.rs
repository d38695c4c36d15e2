//! Replacement edges by a sweep that names every vertex's piece, and a pass over all edges.
//!
//! This is the fallback when a local search would cost more. 16 bytes a vertex.

use parking_lot::Mutex;
use spinney_base::{Array, Edge, NONE, Result, StateColumn};

use super::dynamic_forest::DynamicForest;
use super::pieces::{PieceLink, Pieces, Reconnection};
use super::relabel;
use crate::components::phem_cc;
use crate::pass::EdgeSource;
use crate::primitives::edge_order::NameOrder;
use crate::primitives::groups;
use crate::primitives::stored_forest::StoredForest;
use crate::primitives::union_find::UnionFind;

/// Rejoins the pieces of a forest without weights. `graph` lacks the deleted edges and has no new ones.
pub fn rejoin(
    dynamic: &mut DynamicForest<impl StateColumn>,
    pieces: &Pieces,
    graph: &impl EdgeSource,
    names: &impl NameOrder,
) -> Result<()> {
    rejoin_with(dynamic, pieces, names, |trees| {
        let found = Mutex::new(Vec::new());
        phem_cc::connect(graph, trees, |_, edge| found.lock().push(edge))?;
        Ok(found.into_inner())
    })
}

/// Rejoins the pieces by the edges of `find_edges`, which is given a set for each tree. It must merge
/// the sets, and return the edges that did so.
pub(crate) fn rejoin_with(
    dynamic: &mut DynamicForest<impl StateColumn>,
    pieces: &Pieces,
    names: &impl NameOrder,
    find_edges: impl FnOnce(&UnionFind) -> Result<Vec<Edge>>,
) -> Result<()> {
    let plan = plan(dynamic.forest(), pieces, find_edges)?;
    let cut = dynamic.reconnect(pieces, plan, names)?;
    relabel::by_scan(dynamic, cut, names)
}

/// Finds the replacement edges, and which vertices split off.
fn plan(
    forest: &StoredForest<impl StateColumn>,
    pieces: &Pieces,
    find_edges: impl FnOnce(&UnionFind) -> Result<Vec<Edge>>,
) -> Result<Reconnection> {
    let sets = UnionFind::from_parents(forest.parents()?);
    let root = sets.roots();
    let size = groups::sizes(&root);

    let mut links = Vec::new();
    for edge in find_edges(&sets)? {
        let from = pieces.with_root(root[edge.u as usize])?;
        let to = pieces.with_root(root[edge.v as usize])?;
        links.push(PieceLink { from, to, edge });
    }
    let roots = || (0..pieces.count()).map(|number| pieces.get(number).root);
    let sizes: Vec<u32> = roots().map(|root| size[root as usize]).collect();
    let (mut plan, split_of_piece) = Reconnection::of(pieces, links, &sizes);

    let leaving = roots()
        .zip(&split_of_piece)
        .filter(|(_, split)| **split != NONE);
    let leaving_roots: Vec<u32> = leaving.map(|(root, _)| root).collect();
    for &v in members(&root, size, &leaving_roots).iter() {
        let split = split_of_piece[pieces.with_root(root[v as usize])? as usize];
        plan.splits[split as usize].vertices.push(v);
    }
    Ok(plan)
}

/// The vertices whose roots are among `chosen`. `size` is used up for marks.
fn members(root: &[u32], mut size: Array<u32>, chosen: &[u32]) -> Array<u32> {
    for &root in chosen {
        size[root as usize] = NONE;
    }
    let count = if chosen.is_empty() { 0 } else { root.len() };
    Array::filter_map(count, |v| {
        (size[root[v] as usize] == NONE).then_some(v as u32)
    })
}
