//! Rooting a forest by an Euler tour and list ranking.
//!
//! The edge in slot `i` gives the arcs `2i` and `2i + 1`. A root's empty slot gives an arc into its
//! tree and an arc out, and the arc out leads to the next tree, so the whole forest is one list. Of
//! an edge's two arcs, the earlier one points from parent to child. 12 bytes a vertex at the peak.

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use spinney_base::array::{AtomicArray, grain, prefetch};
use spinney_base::edge::ends;
use spinney_base::{Array, NONE, Result};

use crate::pass::{MaybeDevice, offer};
use crate::primitives::forest::{RootedForest, UnrootedForest};
use crate::primitives::interval::Interval;
use crate::primitives::list_ranking;

const PREFETCH_DISTANCE: usize = 12;

/// A slot's edge, directed by the tour. A root's slot has the root as both ends.
struct TreeEdge {
    child: usize,
    parent: u32,
    /// The place in the tour of the arc down to the child.
    enter: u32,
    /// The place of the arc back up.
    leave: u32,
}

/// A ranked tour of a forest.
pub struct EulerTour<'a> {
    forest: &'a UnrootedForest,
    /// Each arc's place in the tour.
    place: Array<u32>,
}

impl<'a> EulerTour<'a> {
    /// [`EulerTour::new`], on the device if there is one.
    pub fn on(device: MaybeDevice<'_>, forest: &'a UnrootedForest) -> Result<Self> {
        match offer(device, |device| device.rank_tour(&forest.edges))? {
            Some(place) => Ok(EulerTour { forest, place }),
            None => Ok(EulerTour::new(forest)),
        }
    }

    /// Builds and ranks the tour.
    pub fn new(forest: &'a UnrootedForest) -> Self {
        let edges = &forest.edges[..];
        let mut next = Array::<u32>::zeroed(2 * edges.len());
        let heads = chain_arcs(edges, &mut next);
        close_arcs(edges, &heads, &mut next);
        drop(heads);
        EulerTour {
            forest,
            place: list_ranking::rank(next, next_tree(edges, 0)),
        }
    }

    /// Each arc's place in the tour.
    pub(super) fn into_places(self) -> Array<u32> {
        self.place
    }

    #[inline]
    fn tree_edge(&self, slot: usize) -> TreeEdge {
        let forth = self.place[2 * slot];
        let back = self.place[2 * slot + 1];
        let (u, v) = match self.forest.edges[slot] {
            0 => (slot as u32, slot as u32),
            key => ends(key),
        };
        if forth < back {
            TreeEdge {
                child: v as usize,
                parent: u,
                enter: forth,
                leave: back,
            }
        } else {
            TreeEdge {
                child: u as usize,
                parent: v,
                enter: back,
                leave: forth,
            }
        }
    }

    fn slots(&self) -> impl ParallelIterator<Item = usize> {
        (0..self.forest.edges.len())
            .into_par_iter()
            .with_min_len(grain())
    }

    /// Each vertex's parent, and the cost of the edge to it.
    pub fn rooted(&self) -> RootedForest {
        let parent = AtomicArray::new(Array::<u32>::zeroed(self.forest.edges.len()));
        let cost = AtomicArray::new(Array::<u64>::zeroed(self.forest.costs.len()));
        self.slots().for_each(|slot| {
            let edge = self.tree_edge(slot);
            parent[edge.child].store(edge.parent, Relaxed);
            if let Some(&edge_cost) = self.forest.costs.get(slot) {
                cost[edge.child].store(edge_cost, Relaxed);
            }
        });
        RootedForest {
            parent: parent.into_array(),
            cost: cost.into_array(),
        }
    }

    /// Each vertex's interval. A preorder number counts the downward arcs before the vertex's own.
    pub fn intervals(&self) -> Array<Interval> {
        // A bit for each place in the tour, set if the arc there leads down.
        let down = AtomicArray::new(Array::<u64>::zeroed(self.place.len().div_ceil(64)));
        self.slots().for_each(|slot| {
            let place = self.tree_edge(slot).enter;
            down[place as usize / 64].fetch_or(1 << (place % 64), Relaxed);
        });
        let down = down.into_array();
        // For each word of bits, the downward arcs before it.
        let mut before = Vec::with_capacity(down.len());
        let mut count = 0;
        for word in down.iter() {
            before.push(count);
            count += word.count_ones();
        }
        let packed = AtomicArray::new(Array::<u64>::zeroed(self.forest.edges.len()));
        self.slots().for_each(|slot| {
            let TreeEdge {
                child,
                enter,
                leave,
                ..
            } = self.tree_edge(slot);
            let word = enter as usize / 64;
            let first = before[word] + (down[word] & ((1 << (enter % 64)) - 1)).count_ones();
            let interval = Interval {
                first,
                last: first + (leave - enter) / 2,
            };
            packed[child].store(bytemuck::cast(interval), Relaxed);
        });
        packed.into_array().cast()
    }
}

/// Puts the arcs out of each vertex in a list, and returns each list's head. An arc into a vertex is
/// followed by the arc after its twin in that list, or by [`NONE`] at the list's end.
fn chain_arcs(edges: &[u64], next: &mut [u32]) -> Array<u32> {
    let heads = AtomicArray::new(Array::from_fn(edges.len(), |_| NONE));
    next.par_chunks_mut(2 * grain())
        .enumerate()
        .for_each(|(chunk, arcs)| {
            for (slot, pair) in (chunk * grain()..).zip(arcs.chunks_exact_mut(2)) {
                let (u, v) = ends(edges.get(slot + PREFETCH_DISTANCE).copied().unwrap_or(0));
                prefetch(&heads, u as usize);
                prefetch(&heads, v as usize);
                if edges[slot] != 0 {
                    let (u, v) = ends(edges[slot]);
                    let arc = 2 * slot as u32;
                    pair[1] = heads[u as usize].swap(arc, Relaxed);
                    pair[0] = heads[v as usize].swap(arc + 1, Relaxed);
                }
            }
        });
    heads.into_array()
}

/// Gives the remaining arcs their successors: a vertex's list wraps around to its head, but a root's
/// leads out of its tree and into the next.
fn close_arcs(edges: &[u64], heads: &[u32], next: &mut [u32]) {
    let wrap = |v: u32| {
        if edges[v as usize] == 0 {
            2 * v + 1
        } else {
            heads[v as usize]
        }
    };
    next.par_chunks_exact_mut(2)
        .with_min_len(grain())
        .enumerate()
        .for_each(|(slot, pair)| {
            if edges[slot] == 0 {
                pair[0] = if heads[slot] == NONE {
                    2 * slot as u32 + 1
                } else {
                    heads[slot]
                };
                pair[1] = next_tree(edges, slot + 1);
                return;
            }
            let (u, v) = ends(edges[slot]);
            for (successor, end) in pair.iter_mut().zip([v, u]) {
                if *successor == NONE {
                    *successor = wrap(end);
                }
            }
        });
}

/// The arc into the first tree whose root is `slot` or later, or [`NONE`].
#[inline]
fn next_tree(edges: &[u64], slot: usize) -> u32 {
    (slot..edges.len())
        .find(|&root| edges[root] == 0)
        .map_or(NONE, |root| 2 * root as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_a_path_at_its_other_end() {
        let mut forest = UnrootedForest::from_parents(&[0, 0, 1]);
        forest.move_root(0, 2);
        let tour = EulerTour::new(&forest);
        assert_eq!(*tour.rooted().parent, [1, 2, 2]);
        assert_eq!(tour.intervals()[1], Interval { first: 1, last: 2 });
    }
}
