//! Counts and labels of the components in a union-find. A label is the member with the smallest name.

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use spinney_base::array::{AtomicArray, grain};
use spinney_base::{Array, ComponentCounts, NONE, Result};

use crate::primitives::edge_order::{NameOrder, NameRanks};
use crate::primitives::groups;
use crate::primitives::union_find::UnionFind;

/// The counts of some sets. If one has most of the vertices, as is usual, this needs no memory.
pub fn count(sets: &UnionFind) -> ComponentCounts {
    let n = sets.count();
    let mut sample: Vec<u32> = (0..n)
        .step_by(1 + n as usize / 61)
        .map(|v| sets.find(v))
        .collect();
    sample.sort_unstable();
    // A root that has most of the sample is its median.
    let likely_giant = sample.get(sample.len() / 2).copied();
    let none = || ComponentCounts {
        count: 0,
        largest: 0,
    };
    let count_chunk = |chunk: u32| {
        let mut counts = none();
        for v in chunk * grain() as u32..n.min((chunk + 1) * grain() as u32) {
            let root = sets.flatten(v);
            counts.count += u32::from(v == root);
            counts.largest += u32::from(Some(root) == likely_giant);
        }
        counts
    };
    let counts = (0..n.div_ceil(grain() as u32))
        .into_par_iter()
        .map(count_chunk)
        .reduce(none, |a, b| ComponentCounts {
            count: a.count + b.count,
            largest: a.largest + b.largest,
        });
    if counts.largest > n / 2 {
        counts
    } else {
        ComponentCounts::of(&groups::sizes(&sets.roots()))
    }
}

/// For each vertex, the vertex of its set with the smallest name. `sets` began as singletons.
pub fn labels(sets: &UnionFind, ranks: NameRanks<'_>) -> Array<u32> {
    if ranks.table().is_none() {
        sets.roots()
    } else {
        labels_by_root(&sets.roots(), ranks)
    }
}

/// For each vertex, the vertex with the smallest name among those with the same root.
pub(crate) fn labels_by_root(root: &[u32], ranks: NameRanks<'_>) -> Array<u32> {
    let best = AtomicArray::new(Array::from_fn(root.len(), |v| v as u32));
    root.par_iter()
        .with_min_len(grain())
        .enumerate()
        .for_each(|(v, &root)| {
            let better = |old: u32| (ranks.of(v as u32) < ranks.of(old)).then_some(v as u32);
            _ = best[root as usize].fetch_update(Relaxed, Relaxed, better);
        });
    Array::from_fn(root.len(), |v| best[root[v] as usize].load(Relaxed))
}

/// The vertex with the smallest name, or [`NONE`] if there is none.
pub(crate) fn smallest(vertices: &[u32], names: &impl NameOrder) -> Result<u32> {
    vertices
        .iter()
        .try_fold(vertices.first().copied().unwrap_or(NONE), |best, &v| {
            names.smaller(best, v)
        })
}
