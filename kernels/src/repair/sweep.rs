//! Replacement edges by one pass over all edges, with the pieces as the starting sets.
//! 16 bytes a vertex, and the minimum forest's buffer if there are weights.

use std::cmp::Reverse;

use hashbrown::HashMap;
use parking_lot::Mutex;
use spinney_base::{Array, Cells, NONE, Result, error};

use super::{Link, Pieces, Plan};
use crate::forest::Forest;
use crate::order::Ranks;
use crate::pass::Source;
use crate::union_find::UnionFind;
use crate::{cc, groups, msf};

pub(super) fn plan(
    forest: &Forest<impl Cells>,
    pieces: &Pieces,
    graph: &impl Source,
    ranks: Ranks<'_>,
    room: usize,
) -> Result<Plan> {
    let sets = UnionFind::from_parents(forest.parents()?);
    let root = sets.roots();
    let edges = if forest.weighted {
        msf::complete(graph, &sets, ranks, room)?
    } else {
        let found = Mutex::new(Vec::new());
        cc::connect(graph, &sets, |_, edge| found.lock().push(edge))?;
        found.into_inner()
    };

    let mut plan = Plan::default();
    let piece_of = |v: u32| {
        let piece = pieces.by_root.get(&root[v as usize]);
        piece.copied().ok_or_else(|| error::inconsistent("an edge joins two components"))
    };
    for edge in edges {
        plan.links.push(Link { from: piece_of(edge.u)?, to: piece_of(edge.v)?, edge });
    }

    // The largest piece of each group keeps its root, and the largest group keeps the component.
    let mut size = groups::sizes(&root);
    let mut joined: HashMap<u32, (u32, u32)> = HashMap::new();
    for (piece, index) in pieces.list.iter().zip(0..) {
        let (total, anchor) = joined.entry(sets.find(piece.root)).or_insert((0, index));
        *total += size[piece.root as usize];
        if size[piece.root as usize] > size[pieces.list[*anchor as usize].root as usize] {
            *anchor = index;
        }
    }
    let component = |anchor: u32| pieces.list[anchor as usize].component;
    let mut joined: Vec<_> =
        joined.into_values().map(|(total, anchor)| (component(anchor), Reverse(total), anchor)).collect();
    joined.sort_unstable();
    let mut list_of = HashMap::new();
    for groups in joined.chunk_by(|a, b| a.0 == b.0) {
        plan.anchors.extend(groups.iter().map(|group| group.2));
        plan.stayers.push(groups[0].2);
        for &(component, _, anchor) in &groups[1..] {
            list_of.insert(sets.find(pieces.list[anchor as usize].root), plan.leavers.len());
            plan.leavers.push((component, Vec::new()));
        }
    }

    if !plan.leavers.is_empty() {
        // The sizes are done with; their array now marks the pieces that leave.
        for piece in pieces.list.iter().filter(|piece| list_of.contains_key(&sets.find(piece.root))) {
            size[piece.root as usize] = NONE;
        }
        for &v in
            Array::filter_map(root.len(), |v| (size[root[v] as usize] == NONE).then_some(v as u32)).iter()
        {
            plan.leavers[list_of[&sets.find(v)]].1.push(v);
        }
    }
    Ok(plan)
}
