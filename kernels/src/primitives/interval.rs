//! A subtree as an interval of preorder numbers, which makes "is an ancestor of" two comparisons.

use std::sync::atomic::Ordering::Relaxed;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use spinney_base::array::{AtomicArray, grain, prefetch};
use spinney_base::{Array, NONE};

use super::list_ranking;

const PREFETCH_DISTANCE: usize = 12;

/// The preorder numbers of a vertex and of the last vertex below it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Interval {
    /// The vertex's own number.
    pub first: u32,
    /// The largest number in its subtree.
    pub last: u32,
}

/// Each vertex's interval in a rooted forest whose indexes are a preorder.
pub fn in_preorder(parent: &[u32]) -> Array<Interval> {
    let mut intervals = Array::from_fn(parent.len(), |v| Interval {
        first: v as u32,
        last: v as u32,
    });
    for (v, &above) in parent.iter().enumerate().rev() {
        intervals[above as usize].last = intervals[above as usize].last.max(intervals[v].last);
    }
    intervals
}

/// Each vertex's interval in a forest that is rooted already. A root is its own parent. 8 bytes a vertex.
///
/// In the forest's Euler tour, arc `2v` enters vertex `v` and arc `2v + 1` leaves it. Counting the
/// entering arcs up to each of the two gives the two ends of the interval.
pub fn of_subtrees(parent: &[u32]) -> Array<Interval> {
    let enter = |v: usize| 2 * v as u32;
    let next_tree = |from: usize| {
        let root = (from..parent.len()).find(|&v| parent[v] == v as u32);
        root.map_or(NONE, enter)
    };
    // Every vertex starts as a leaf, and each child then goes before its siblings.
    let next = AtomicArray::new(Array::from_fn(2 * parent.len(), |arc| arc as u32 | 1));
    let vertices = parent.par_iter().with_min_len(grain()).enumerate();
    vertices.for_each(|(v, &above)| {
        if let Some(&later) = parent.get(v + PREFETCH_DISTANCE) {
            prefetch(&next, 2 * later as usize);
        }
        let after_subtree = if above == v as u32 {
            next_tree(v + 1)
        } else {
            next[2 * above as usize].swap(enter(v), Relaxed)
        };
        next[2 * v + 1].store(after_subtree, Relaxed);
    });
    list_ranking::rank_among(next.into_array(), next_tree(0), |arc| arc % 2 == 0).cast()
}
