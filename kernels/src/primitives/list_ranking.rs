//! List ranking by a sparse ruling set. 4 bytes a node, in place.
//!
//! Some nodes are rulers. One parallel walk measures the sublist from each ruler to the next, a
//! serial walk over the rulers alone ranks them, and a second parallel walk numbers each sublist.
//! A thread advances many sublists in turn, so that their cache misses overlap.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;
use spinney_base::array::{AtomicArray, grain, prefetch};
use spinney_base::{Array, NONE};

/// Two neighbouring nodes in every `SPACING` rule: in an Euler tour, both arcs of an edge.
const SPACING: u32 = 256;
/// Sublists that a thread walks in turn.
const LANES: usize = 16;
/// A ruler is as much work as this many cheap items.
const ITEMS_PER_RULER: usize = 32;

/// The nodes from a ruler up to the next.
#[derive(Clone, Copy)]
struct Sublist {
    /// A walk counts up from this. From 0 it ends as the length; it is then set to the ruler's rank.
    count: u32,
    /// The node after the sublist: the next ruler, or [`NONE`].
    successor: u32,
}

/// A walk in progress along one sublist.
struct Lane {
    sublist: usize,
    node: u32,
    count: u32,
}

fn is_ruler(node: u32) -> bool {
    node % SPACING < 2
}

fn ruler_of(node: u32) -> usize {
    (node / SPACING * 2 + node % 2) as usize
}

fn node_of(ruler: usize) -> u32 {
    ruler as u32 / 2 * SPACING + ruler as u32 % 2
}

/// Replaces each node's successor by the node's place in the list. The list starts at `head`, holds
/// every node, and ends at the node whose successor is [`NONE`].
pub fn rank(next: Array<u32>, head: u32) -> Array<u32> {
    rank_among(next, head, |_| true)
}

/// [`rank`] among the nodes that `counts` accepts, which include the head. Any other node gets the
/// place of the last such node before it.
pub fn rank_among(next: Array<u32>, head: u32, counts: impl Fn(u32) -> bool + Sync) -> Array<u32> {
    if next.is_empty() {
        return next;
    }
    let next = AtomicArray::new(next);
    let last = next.len() as u32 - 1;
    let rulers = ruler_of(last - (last % SPACING).saturating_sub(1)) + 1;

    let job_rulers = grain().div_ceil(ITEMS_PER_RULER);
    let mut sublists = vec![
        Sublist {
            count: 0,
            successor: NONE
        };
        rulers
    ];
    sublists
        .par_chunks_mut(job_rulers)
        .enumerate()
        .for_each(|(job, sublists)| {
            walk(&next, job * job_rulers, sublists, &counts, |_, _| {});
        });

    // The nodes before the first ruler are in no sublist.
    let mut node = head;
    let mut place = 0;
    while node != NONE && !is_ruler(node) {
        place += u32::from(counts(node));
        node = next[node as usize].swap(place - 1, Relaxed);
    }
    while node != NONE {
        let sublist = &mut sublists[ruler_of(node)];
        let length = sublist.count;
        sublist.count = place;
        place += length;
        node = sublist.successor;
    }

    sublists
        .par_chunks_mut(job_rulers)
        .enumerate()
        .for_each(|(job, sublists)| {
            walk(&next, job * job_rulers, sublists, &counts, |cell, count| {
                cell.store(count.wrapping_sub(1), Relaxed)
            });
        });
    next.into_array()
}

/// Walks the sublists of the rulers from `first` on, counting up from each one's number.
#[inline]
fn walk(
    next: &[AtomicU32],
    first: usize,
    sublists: &mut [Sublist],
    counts: impl Fn(u32) -> bool,
    visit: impl Fn(&AtomicU32, u32),
) {
    let start = |i: usize, sublists: &[Sublist]| Lane {
        sublist: i,
        node: node_of(first + i),
        count: sublists[i].count,
    };
    let mut started = sublists.len().min(LANES);
    let mut lanes: Vec<_> = (0..started).map(|i| start(i, sublists)).collect();
    while !lanes.is_empty() {
        let mut lane = 0;
        while let Some(Lane {
            sublist,
            node,
            count,
        }) = lanes.get_mut(lane)
        {
            let cell = &next[*node as usize];
            *count += u32::from(counts(*node));
            *node = cell.load(Relaxed);
            visit(cell, *count);
            if *node != NONE && !is_ruler(*node) {
                prefetch(next, *node as usize);
            } else {
                sublists[*sublist] = Sublist {
                    count: *count,
                    successor: *node,
                };
                if started < sublists.len() {
                    lanes[lane] = start(started, sublists);
                    started += 1;
                } else {
                    lanes.swap_remove(lane);
                }
            }
            lane += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_a_shuffled_list() {
        let mut order: Vec<u32> = (0..5000).collect();
        fastrand::Rng::with_seed(1).shuffle(&mut order);
        let mut next = Array::from_fn(order.len(), |_| NONE);
        for pair in order.windows(2) {
            next[pair[0] as usize] = pair[1];
        }
        let place = rank(next, order[0]);
        for (expected, &node) in order.iter().enumerate() {
            assert_eq!(place[node as usize] as usize, expected);
        }
    }
}
