//! A rooted spanning forest by level-synchronous breadth-first search. Each tree is a shortest-path
//! tree, and takes as many steps as it has levels. 12 bytes a vertex.

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use spinney_base::array::{AtomicArray, grain};
use spinney_base::{Array, NONE, Result};

use crate::components::phem_cc;
use crate::pass::{EdgeSource, offer};
use crate::primitives::rows::Rows;

/// A frontier's vertex is as much work as this many cheap items.
const ITEMS_PER_VERTEX: usize = 64;

/// Each vertex's parent, with `root` as the root of its tree. `rows` has the graph's edges in both
/// directions.
pub fn forest(
    graph: &impl EdgeSource,
    rows: [Rows<'_>; 2],
    root: Option<u32>,
) -> Result<Array<u32>> {
    if graph.device().is_some() {
        // A device searches all trees at once, since a level of one small tree would leave it idle.
        let sets = phem_cc::components(graph)?;
        let roots = Array::filter_map(sets.count() as usize, |v| {
            let v = v as u32;
            let chosen = root.filter(|&root| sets.find(root) == v);
            (sets.find(v) == v).then(|| chosen.unwrap_or(v))
        });
        drop(sets);
        if let Some(parent) = offer(graph.device(), |device| device.search(rows, &roots))? {
            return Ok(parent);
        }
    }
    Ok(on_host(graph.vertex_count(), rows, root))
}

/// Searches one tree after another.
fn on_host(vertices: u32, rows: [Rows<'_>; 2], root: Option<u32>) -> Array<u32> {
    let job = grain().div_ceil(ITEMS_PER_VERTEX);
    let parent = AtomicArray::new(Array::from_fn(vertices as usize, |_| NONE));
    let claim = |v: u32, by: u32| {
        let cell = &parent[v as usize];
        cell.load(Relaxed) == NONE && cell.compare_exchange(NONE, by, Relaxed, Relaxed).is_ok()
    };
    let expand = |frontier: &[u32]| {
        let mut next = Vec::new();
        for &u in frontier {
            for row in &rows {
                next.extend(row.of(u).iter().filter(|&&v| claim(v, u)));
            }
        }
        next
    };
    for root in root
        .into_iter()
        .chain(0..vertices)
        .filter(|&root| claim(root, root))
    {
        let mut frontier = vec![root];
        while !frontier.is_empty() {
            frontier = if frontier.len() > job {
                frontier.par_chunks(job).flat_map_iter(expand).collect()
            } else {
                expand(&frontier)
            };
        }
    }
    parent.into_array()
}
