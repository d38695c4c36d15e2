//! Replacement edges from the fragments: the edges between pieces, and Borůvka's algorithm on them.

use std::cmp::Ordering;

use hashbrown::HashMap;
use rayon::prelude::*;
use spinney_base::edge::ends;
use spinney_base::{Edge, NONE, Result, StateColumn, error};

use super::Fragments;
use super::segments::Segments;
use crate::primitives::edge_order::NameOrder;
use crate::primitives::union_find::UnionFind;
use crate::rooting::dynamic_forest::DynamicForest;
use crate::rooting::pieces::{CutComponent, PieceLink, Pieces, Reconnection};
use crate::rooting::relabel;

/// Rejoins the pieces by the forest's fragments, which have followed the graph up to the deletes that
/// made the cuts. Returns false if it has none.
pub fn rejoin(
    dynamic: &mut DynamicForest<impl StateColumn>,
    pieces: &Pieces,
    names: &impl NameOrder,
) -> Result<bool> {
    let is_weighted = dynamic.forest().is_weighted();
    let Some(fragments) = dynamic.fragments_mut() else {
        return Ok(false);
    };
    for number in 0..pieces.count() {
        fragments.separate_tree(pieces.get(number).root);
    }
    // All but the newest are in order already, which this sort makes use of.
    fragments.tops.sort_by_key(|top| top.first);

    let map = PieceMap::new(fragments, pieces);
    let mut links = map.crossing()?;
    if is_weighted {
        let before = |a: &Edge, b: &Edge| match a.cost.cmp(&b.cost) {
            Ordering::Equal => names.before(&fragments.edge(a), &fragments.edge(b)),
            by_cost => Ok(by_cost.is_lt()),
        };
        links = minimum_links(links, pieces.count(), before)?;
    } else {
        let sets = UnionFind::serial(pieces.count());
        links.retain(|link| sets.unite(link.from, link.to).is_some());
    }
    for link in &mut links {
        link.edge = fragments.edge(&link.edge);
    }
    let (mut plan, split_of_piece) = Reconnection::of(pieces, links, &map.sizes(pieces));
    map.for_each_vertex(
        |piece| Some(split_of_piece[piece as usize]).filter(|&split| split != NONE),
        |split, v| {
            plan.splits[split as usize].vertices.push(v);
            Ok(())
        },
    )?;
    let PieceMap {
        segments,
        piece_of_segment,
        ..
    } = map;

    let cut = dynamic.reconnect(pieces, plan, names)?;
    let unlabelled = relabel::unlabelled(dynamic, cut)?;
    // The new links may have been more changes than the fragments had room for.
    let Some(fragments) = dynamic.fragments() else {
        return relabel::by_scan(dynamic, unlabelled, names).map(|()| true);
    };
    let map = PieceMap {
        fragments,
        segments,
        piece_of_segment,
    };
    let stays_in =
        |piece: u32| (split_of_piece[piece as usize] == NONE).then(|| pieces.get(piece).component);
    for (component, label) in map.labels(&unlabelled, stays_in, names)? {
        (dynamic.components_mut().groups).set_representative(component, label)?;
    }
    Ok(true)
}

/// The piece at each position.
struct PieceMap<'a> {
    fragments: &'a Fragments,
    segments: Segments,
    /// [`NONE`] in a component that has no cut.
    piece_of_segment: Vec<u32>,
}

impl<'a> PieceMap<'a> {
    fn new(fragments: &'a Fragments, pieces: &Pieces) -> Self {
        let segments = Segments::new(&fragments.tops, fragments.vertices);
        let fragment_at = |position: u32| segments.fragments[segments.at(position)];
        let trees = UnionFind::new(fragments.tops.len() as u32 + 1);
        (fragments.changes.par_iter())
            .filter(|(_, change)| change.is_link)
            .for_each(|(&key, _)| {
                let (a, b) = ends(key);
                trees.unite(fragment_at(a), fragment_at(b));
            });
        let tree_of_fragment = trees.roots();
        let mut piece_of_tree = vec![NONE; tree_of_fragment.len()];
        for number in 0..pieces.count() {
            let fragment = fragment_at(fragments.position(pieces.get(number).root));
            piece_of_tree[tree_of_fragment[fragment as usize] as usize] = number;
        }
        let piece_of =
            |&fragment: &u32| piece_of_tree[tree_of_fragment[fragment as usize] as usize];
        PieceMap {
            piece_of_segment: segments.fragments.iter().map(piece_of).collect(),
            fragments,
            segments,
        }
    }

    /// The pieces at the two positions of a key.
    #[inline]
    fn pieces_at(&self, key: u64) -> [u32; 2] {
        let (a, b) = ends(key);
        let piece = |position: u32| self.piece_of_segment[self.segments.at(position)];
        [piece(a), piece(b)]
    }

    /// The edge of a key, if it joins two pieces.
    #[inline]
    fn link(&self, key: u64, cost: u64) -> Option<PieceLink> {
        let [from, to] = self.pieces_at(key);
        let edge = Edge::from_key(key, cost);
        (from != to).then_some(PieceLink { from, to, edge })
    }

    /// Every edge between two pieces, with positions as its ends.
    fn crossing(&self) -> Result<Vec<PieceLink>> {
        let Fragments { spare, changes, .. } = self.fragments;
        let unchanged = spare.par_iter().flat_map_iter(|edges| {
            let mut picked = vec![0; edges.keys.len()];
            let mut count = 0;
            for (i, &key) in edges.keys.iter().enumerate() {
                let [from, to] = self.pieces_at(key);
                picked[count] = i;
                count += usize::from(from != to);
            }
            picked.truncate(count);
            (picked.into_iter())
                .filter(|&i| !self.fragments.is_changed(edges.keys[i]))
                .filter_map(|i| self.link(edges.keys[i], edges.costs.get(i).copied().unwrap_or(0)))
        });
        let changed = (changes.par_iter())
            .filter(|(_, change)| !change.is_link)
            .filter_map(|(&key, change)| self.link(key, change.cost?));
        let links: Vec<PieceLink> = unchanged.chain(changed).collect();
        if links.iter().any(|link| link.from.max(link.to) == NONE) {
            return Err(error::inconsistent("an edge joins two components"));
        }
        Ok(links)
    }

    /// Each piece's number of vertices.
    fn sizes(&self, pieces: &Pieces) -> Vec<u32> {
        let mut sizes = vec![0; pieces.count() as usize];
        for (segment, &piece) in self.piece_of_segment.iter().enumerate() {
            if let Some(size) = sizes.get_mut(piece as usize) {
                *size += self.segments.positions(segment).len() as u32;
            }
        }
        sizes
    }

    /// Calls `each` with every vertex of the pieces that `choose` gives a value, and with that value.
    fn for_each_vertex(
        &self,
        choose: impl Fn(u32) -> Option<u32>,
        mut each: impl FnMut(u32, u32) -> Result<()>,
    ) -> Result<()> {
        for (segment, &piece) in self.piece_of_segment.iter().enumerate() {
            if let Some(chosen) = (piece != NONE).then(|| choose(piece)).flatten() {
                for position in self.segments.positions(segment) {
                    each(chosen, self.fragments.vertex(position))?;
                }
            }
        }
        Ok(())
    }

    /// Some components with their smallest names. `stays_in` gives a piece's, unless it has left.
    fn labels(
        &self,
        components: &[CutComponent],
        stays_in: impl Fn(u32) -> Option<u32>,
        names: &impl NameOrder,
    ) -> Result<Vec<(u32, u32)>> {
        let places: HashMap<u32, u32> = components
            .iter()
            .map(|cut| cut.component)
            .zip(0..)
            .collect();
        let mut labels: Vec<u32> = components.iter().map(|cut| cut.member).collect();
        self.for_each_vertex(
            |piece| places.get(&stays_in(piece)?).copied(),
            |place, v| {
                let label = &mut labels[place as usize];
                names.smaller(*label, v).map(|smaller| *label = smaller)
            },
        )?;
        Ok(components
            .iter()
            .map(|cut| cut.component)
            .zip(labels)
            .collect())
    }
}

/// The minimum spanning forest of the links between pieces, whose edges `before` orders.
fn minimum_links(
    mut links: Vec<PieceLink>,
    pieces: u32,
    before: impl Fn(&Edge, &Edge) -> Result<bool>,
) -> Result<Vec<PieceLink>> {
    let sets = UnionFind::serial(pieces);
    let mut taken = Vec::new();
    while !links.is_empty() {
        let set_of: Vec<u32> = (0..pieces).map(|piece| sets.find(piece)).collect();
        links.retain(|link| set_of[link.from as usize] != set_of[link.to as usize]);
        let mut lightest: Vec<Option<PieceLink>> = vec![None; pieces as usize];
        for link in &links {
            for piece in [link.from, link.to] {
                match &mut lightest[set_of[piece as usize] as usize] {
                    Some(old) if before(&old.edge, &link.edge)? => {}
                    slot => *slot = Some(*link),
                }
            }
        }
        let chosen = lightest.into_iter().flatten();
        taken.extend(chosen.filter(|link| sets.unite(link.from, link.to).is_some()));
    }
    Ok(taken)
}
