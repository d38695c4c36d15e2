//! Path reversal: hangs many trees at once by new edges, reversing in each the path to the old root.
//!
//! The two ways of finding those paths are from "Fully Dynamic Rooted Spanning Tree on GPU".

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use spinney_base::array::{AtomicArray, grain};
use spinney_base::{Array, Edge, Result};

use super::euler_tour::EulerTour;
use crate::pass::{MaybeDevice, Reversal, offer};
use crate::primitives::forest::UnrootedForest;

impl Reversal {
    /// The most bytes a vertex that it needs.
    pub fn bytes_per_vertex(self, vertices: u32) -> u64 {
        match self {
            Reversal::Broadcast => 12 + 4 * u64::from(vertices.max(1).ilog2() + 1),
            Reversal::EulerTour => 40,
        }
    }

    /// Makes each edge's `v` the parent of its `u`. No two `u` are in one tree, and `root` has each
    /// vertex's root. An edge from a vertex to itself makes it a root.
    pub fn graft(
        self,
        device: MaybeDevice<'_>,
        parent: &[u32],
        root: &[u32],
        edges: &[Edge],
    ) -> Result<Array<u32>> {
        match self {
            Reversal::Broadcast => by_broadcast(device, parent, edges),
            Reversal::EulerTour => by_tour(device, parent, root, edges),
        }
    }
}

/// [`Reversal::graft`] by broadcasting, which needs no roots.
pub(super) fn by_broadcast(
    device: MaybeDevice<'_>,
    parent: &[u32],
    edges: &[Edge],
) -> Result<Array<u32>> {
    if let Some(grafted) = offer(device, |device| {
        device.graft(parent, edges, Reversal::Broadcast)
    })? {
        return Ok(grafted);
    }
    let marks = mark_by_broadcast(parent, edges);
    Ok(reverse(parent, edges, |v| marks[v] == 1))
}

fn by_tour(
    device: MaybeDevice<'_>,
    parent: &[u32],
    root: &[u32],
    edges: &[Edge],
) -> Result<Array<u32>> {
    if let Some(grafted) = offer(device, |device| {
        device.graft(parent, edges, Reversal::EulerTour)
    })? {
        return Ok(grafted);
    }
    // A vertex's slot has the arc up to its parent, and then the arc down from there.
    let place = EulerTour::new(&UnrootedForest::from_parents(parent)).into_places();
    // By root, the place at which the tour leaves the path's first vertex, plus one.
    let start = AtomicArray::new(Array::<u32>::zeroed(parent.len()));
    edges.par_iter().with_min_len(grain()).for_each(|edge| {
        start[root[edge.u as usize] as usize].store(place[2 * edge.u as usize] + 1, Relaxed);
    });
    Ok(reverse(parent, edges, |v| {
        let start = start[root[v] as usize].load(Relaxed);
        (place[2 * v + 1] < start) & (start <= place[2 * v] + 1)
    }))
}

/// Turns over the edge above each vertex that is on a path, and adds the new edges.
fn reverse(
    parent: &[u32],
    edges: &[Edge],
    is_on_path: impl Fn(usize) -> bool + Sync,
) -> Array<u32> {
    // The old parents are only read and the new ones only written, so the order cannot matter.
    let reversed = AtomicArray::new(Array::from(parent));
    (0..parent.len())
        .into_par_iter()
        .with_min_len(grain())
        .filter(|&v| is_on_path(v) && parent[v] != v as u32)
        .for_each(|v| reversed[parent[v] as usize].store(v as u32, Relaxed));
    edges
        .par_iter()
        .with_min_len(grain())
        .for_each(|edge| reversed[edge.u as usize].store(edge.v, Relaxed));
    reversed.into_array()
}

/// For each vertex, 1 if it lies on the path from some edge's `u` to its root, and otherwise 0.
fn mark_by_broadcast(parent: &[u32], edges: &[Edge]) -> Array<u32> {
    let mut ancestors = vec![Array::from(parent)];
    while ancestors.len() <= 32 {
        let last = &ancestors[ancestors.len() - 1];
        let next = Array::from_fn(last.len(), |v| last[last[v] as usize]);
        if next[..] == last[..] {
            break;
        }
        ancestors.push(next);
    }
    let marks = AtomicArray::new(Array::<u32>::zeroed(parent.len()));
    edges
        .par_iter()
        .with_min_len(grain())
        .for_each(|edge| marks[edge.u as usize].store(1, Relaxed));
    for level in ancestors.iter().rev() {
        let marked = marks
            .par_iter()
            .zip(&level[..])
            .with_min_len(grain())
            .filter(|(mark, _)| mark.load(Relaxed) == 1);
        marked.for_each(|(_, &ancestor)| marks[ancestor as usize].store(1, Relaxed));
    }
    marks.into_array()
}
