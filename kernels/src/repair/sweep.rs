//! Replacement edges by a sweep that names every vertex's piece. With the pieces known, the edges come
//! from the rows of the small ones if those are few, and otherwise from one pass over all edges.
//! 16 bytes a vertex, and the minimum forest's buffer if there are weights.

use std::cmp::Reverse;

use hashbrown::HashMap;
use parking_lot::Mutex;
use rayon::prelude::*;
use spinney_base::{Array, Cells, Edge, NONE, Result, error};

use super::{Link, Neighbours, Pieces, Plan};
use crate::forest::Forest;
use crate::order::Ranks;
use crate::pass::Source;
use crate::union_find::UnionFind;
use crate::{cc, groups, msf};

/// Rows that a thread reads at a time.
const JOB: usize = 512;

/// Where a sweep may look for edges.
pub struct Sweep<'a, S, G> {
    /// The graph without the deleted edges, and with no new ones.
    pub graph: &'a S,
    /// The same graph by rows, and the most rows that are cheaper than a pass.
    pub rows: Option<(&'a G, usize)>,
    /// Name order.
    pub ranks: Ranks<'a>,
    /// As for [`msf::filter_kruskal`].
    pub room: usize,
}

/// The vertices whose roots are among `chosen`. It borrows `size` for marks, and leaves it as it was.
fn members(root: &[u32], size: &mut [u32], chosen: &[u32]) -> Array<u32> {
    let saved: Vec<u32> =
        chosen.iter().map(|&root| std::mem::replace(&mut size[root as usize], NONE)).collect();
    let count = if chosen.is_empty() { 0 } else { root.len() };
    let members = Array::filter_map(count, |v| (size[root[v] as usize] == NONE).then_some(v as u32));
    chosen.iter().zip(saved).for_each(|(&root, saved)| size[root as usize] = saved);
    members
}

/// Borůvka's rounds over the rows of `vertices`. A set stops once it has no way out, or has joined one
/// of the `large` pieces, which are the only ones with vertices that are not listed.
fn from_rows<G: Neighbours>(
    graph: &G,
    sets: &UnionFind,
    mut vertices: Array<u32>,
    large: &[u32],
    ranks: Ranks<'_>,
) -> Result<Vec<Edge>> {
    let mut found = Vec::new();
    while !vertices.is_empty() {
        let search = |reader: &mut G::Reader, vertices: &[u32]| {
            let mut best: HashMap<u32, Edge> = HashMap::new();
            for &u in vertices {
                let own = sets.find(u);
                let mut least = best.get(&own).copied();
                graph.row(reader, u, |batch| {
                    for i in 0..batch.len() {
                        let edge = batch.edge(i);
                        let is_better =
                            |old: Edge| edge.cost <= old.cost && ranks.edge_key(&edge) < ranks.edge_key(&old);
                        if edge.v >= sets.count() {
                            return Err(error::inconsistent("an edge names a vertex that does not exist"));
                        } else if least.is_none_or(is_better) && sets.find(edge.v) != own {
                            least = Some(edge);
                        }
                    }
                    Ok(true)
                })?;
                best.extend(least.map(|edge| (own, edge)));
            }
            Ok(Vec::from_iter(best))
        };
        let mut best = vertices
            .par_chunks(JOB)
            .map_init(G::Reader::default, search)
            .collect::<Result<Vec<_>>>()?
            .concat();
        best.par_sort_unstable_by_key(|(own, edge)| (*own, ranks.edge_key(edge)));
        best.dedup_by_key(|entry| entry.0);
        found.extend(best.iter().map(|entry| entry.1).filter(|edge| sets.unite(edge.u, edge.v).is_some()));
        let mut open: hashbrown::HashSet<u32> = best.iter().map(|entry| sets.find(entry.0)).collect();
        large.iter().for_each(|&root| _ = open.remove(&sets.find(root)));
        vertices = Array::filter_map(vertices.len(), |i| {
            Some(vertices[i]).filter(|&v| open.contains(&sets.find(v)))
        });
    }
    Ok(found)
}

pub(super) fn plan(
    forest: &Forest<impl Cells>,
    pieces: &Pieces,
    sweep: Sweep<'_, impl Source, impl Neighbours>,
) -> Result<Plan> {
    let sets = UnionFind::from_parents(forest.parents()?);
    let root = sets.roots();
    let mut size = groups::sizes(&root);

    // Within each component, from the largest piece down.
    let mut order: Vec<u32> = (0..pieces.list.len() as u32).collect();
    let piece = |index: u32| pieces.list[index as usize];
    order.sort_unstable_by_key(|&index| {
        (piece(index).component, Reverse(size[piece(index).root as usize]), index)
    });
    let components = || order.chunk_by(|&a, &b| piece(a).component == piece(b).component);
    let small: Vec<u32> =
        components().flat_map(|pieces| &pieces[1..]).map(|&index| piece(index).root).collect();
    let rows = small.iter().map(|&root| size[root as usize] as usize).sum::<usize>();
    let edges = match sweep.rows.filter(|&(_, most)| rows <= most) {
        Some((graph, _)) => {
            let large: Vec<u32> = components().map(|pieces| piece(pieces[0]).root).collect();
            from_rows(graph, &sets, members(&root, &mut size, &small), &large, sweep.ranks)?
        }
        None if forest.weighted => msf::complete(sweep.graph, &sets, sweep.ranks, sweep.room)?,
        None => {
            let found = Mutex::new(Vec::new());
            cc::connect(sweep.graph, &sets, |_, edge| found.lock().push(edge))?;
            found.into_inner()
        }
    };

    let mut plan = Plan::default();
    let piece_of = |v: u32| {
        pieces
            .by_root
            .get(&root[v as usize])
            .copied()
            .ok_or_else(|| error::inconsistent("an edge joins two components"))
    };
    for edge in edges {
        plan.links.push(Link { from: piece_of(edge.u)?, to: piece_of(edge.v)?, edge });
    }

    // The largest piece of each set keeps its root, and the largest of all keeps the component.
    let (mut list_of, mut leaving) = (HashMap::new(), Vec::new());
    for pieces in components() {
        plan.anchors.push(pieces[0]);
        plan.stayers.push(pieces[0]);
        let stays = sets.find(piece(pieces[0]).root);
        for &index in pieces.iter().filter(|&&index| sets.find(piece(index).root) != stays) {
            leaving.push(piece(index).root);
            list_of.entry(sets.find(piece(index).root)).or_insert_with(|| {
                plan.anchors.push(index);
                plan.leavers.push((piece(index).component, Vec::new()));
                plan.leavers.len() - 1
            });
        }
    }
    members(&root, &mut size, &leaving).iter().for_each(|&v| plan.leavers[list_of[&sets.find(v)]].1.push(v));
    Ok(plan)
}
