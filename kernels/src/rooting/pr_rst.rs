//! A rooted spanning forest by path reversal (PR-RST).
//!
//! From "Beyond BFS: A Comparative Study of Rooted Spanning Tree Algorithms on GPUs".
//!
//! Every round of hooking keeps the forest rooted, by turning each hooked tree over so that it hangs
//! from its edge. A pass for each round, and the memory of broadcasting plus 32 bytes a vertex.

use spinney_base::{Array, Edge, Result};

use super::path_reversal::by_broadcast;
use crate::components::hooking::Hooking;
use crate::pass::EdgeSource;

/// Each vertex's parent, with `root` as the root of its tree.
pub fn forest(graph: &impl EdgeSource, root: Option<u32>) -> Result<Array<u32>> {
    let mut parent = Array::from_fn(graph.vertex_count() as usize, |v| v as u32);
    let mut hooking = Hooking::new(parent[..].into());
    loop {
        let hooks = hooking.round(graph)?;
        if hooks.is_empty() {
            break;
        }
        parent = by_broadcast(graph.device(), &parent, &hooks)?;
    }
    if let Some(root) = root {
        let to_itself = Edge {
            u: root,
            v: root,
            cost: 0,
        };
        parent = by_broadcast(graph.device(), &parent, &[to_itself])?;
    }
    Ok(parent)
}
