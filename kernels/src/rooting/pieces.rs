//! The pieces into which cuts break a forest, and the description of how they join again.

use std::cmp::Reverse;

use hashbrown::HashMap;
use spinney_base::{Edge, NONE, Result, error};

use crate::primitives::forest::reversed;
use crate::primitives::union_find::UnionFind;

/// A tree that is left when edges are cut.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub root: u32,
    pub component: u32,
    /// Whether it holds the root that the component had before the cuts.
    pub has_old_root: bool,
}

/// The trees into which cuts have broken their components. A piece's number is its place in the list.
pub struct Pieces {
    list: Vec<Piece>,
    by_root: HashMap<u32, u32>,
}

impl Pieces {
    pub(super) fn new(list: Vec<Piece>) -> Self {
        let by_root = list
            .iter()
            .zip(0..)
            .map(|(piece, number)| (piece.root, number))
            .collect();
        Pieces { list, by_root }
    }

    /// The number of tree edges that were cut.
    pub fn cuts(&self) -> usize {
        self.list.iter().filter(|piece| !piece.has_old_root).count()
    }

    /// The number of pieces.
    pub(super) fn count(&self) -> u32 {
        self.list.len() as u32
    }

    #[inline]
    pub(super) fn get(&self, number: u32) -> Piece {
        self.list[number as usize]
    }

    /// The number of the piece with this root. An edge out of a piece can only lead to another.
    #[inline]
    pub(super) fn with_root(&self, root: u32) -> Result<u32> {
        self.by_root
            .get(&root)
            .copied()
            .ok_or_else(|| error::inconsistent("an edge joins two components"))
    }
}

/// An edge between two pieces: `edge.u` lies in `from` and `edge.v` in `to`.
#[derive(Clone, Copy)]
pub(crate) struct PieceLink {
    pub from: u32,
    pub to: u32,
    pub edge: Edge,
}

impl PieceLink {
    /// The same link in the other direction.
    pub fn flipped(self) -> Self {
        PieceLink {
            from: self.to,
            to: self.from,
            edge: reversed(self.edge),
        }
    }
}

/// Vertices that leave a component to form a new one.
pub(super) struct ComponentSplit {
    pub component: u32,
    pub vertices: Vec<u32>,
}

/// How pieces join again: the result of a search for replacement edges.
#[derive(Default)]
pub(super) struct Reconnection {
    /// The replacement edges. They form no cycle.
    pub links: Vec<PieceLink>,
    /// One piece from each set of linked pieces. It keeps its root.
    pub anchors: Vec<u32>,
    /// The sets of pieces that become components of their own.
    pub splits: Vec<ComponentSplit>,
    /// For each component that was cut, a piece that remains in it.
    pub remaining: Vec<u32>,
}

impl Reconnection {
    /// The plan for pieces of these sizes, with the split that each piece leaves in, or [`NONE`]. The
    /// splits' vertices are left to the caller.
    pub fn of(pieces: &Pieces, links: Vec<PieceLink>, sizes: &[u32]) -> (Self, Vec<u32>) {
        let sets = UnionFind::serial(pieces.count());
        for link in &links {
            sets.unite(link.from, link.to);
        }
        let mut plan = Reconnection {
            links,
            ..Reconnection::default()
        };
        // Within each component, from the largest piece down.
        let component_of = |number: u32| pieces.get(number).component;
        let mut order: Vec<u32> = (0..pieces.count()).collect();
        order.sort_unstable_by_key(|&n| (component_of(n), Reverse(sizes[n as usize]), n));

        // The largest piece of each set keeps its root, and the largest of all keeps the component.
        let mut split_of_set = vec![NONE; order.len()];
        for component in order.chunk_by(|&a, &b| component_of(a) == component_of(b)) {
            let largest = component[0];
            plan.anchors.push(largest);
            plan.remaining.push(largest);
            for &number in component {
                let set = sets.find(number);
                if set != sets.find(largest) && split_of_set[set as usize] == NONE {
                    split_of_set[set as usize] = plan.splits.len() as u32;
                    plan.anchors.push(number);
                    plan.splits.push(ComponentSplit {
                        component: component_of(number),
                        vertices: Vec::new(),
                    });
                }
            }
        }
        let split_of_piece = (0..pieces.count()).map(|n| split_of_set[sets.find(n) as usize]);
        (plan, split_of_piece.collect())
    }
}

/// A component that was cut, and so may have lost the vertex that is its label.
#[derive(Clone, Copy)]
pub(crate) struct CutComponent {
    pub component: u32,
    /// A vertex that is still in it.
    pub member: u32,
}
