//! Joins the trees of a forest by oriented replacement edges, in parallel sweeps over all vertices.
//!
//! This is Algorithm 1 of "Fully Dynamic Rooted Spanning Tree on GPU" as written. Replacement edges
//! and path reversal are chosen independently.

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use spinney_base::array::{AtomicArray, grain};
use spinney_base::edge::{ends, key, undirected};
use spinney_base::{Array, Edge, EdgeBatch, Result};

use super::euler_tour::EulerTour;
use super::pr_rst;
use super::supergraph::{self, Admit};
use super::tree_pairs::{TreePair, TreePairs};
use crate::components::hooking::Hooking;
use crate::components::phem_cc;
use crate::pass::Reversal;
use crate::pass::{EdgeSource, InMemoryEdges, MaybeDevice, to_roots_on};
use crate::primitives::forest::reversed;

/// How to find oriented replacement edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Replacement {
    /// One pass keeps an edge for each pair of trees, and PR-RST roots that supergraph.
    Supergraph,
    /// Passes hook trees together, and an Euler tour roots the forest of trees that they make.
    Hooking,
}

/// One of the paper's four variants of the algorithm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct JoinMethod {
    /// How to find the edges.
    pub replacement: Replacement,
    /// How to hang the trees by them.
    pub reversal: Reversal,
}

/// Joins a forest's trees by some edges of `graph`, and returns the new parents. `admit` is asked
/// whether a supergraph of so many edges fits.
pub fn join(
    parent: Array<u32>,
    graph: &impl EdgeSource,
    method: JoinMethod,
    admit: Admit<'_>,
) -> Result<Array<u32>> {
    let root = to_roots_on(graph.device(), parent[..].into())?;
    let crossings = match method.replacement {
        Replacement::Supergraph => supergraph::cross_edges(graph, &root, admit)?,
        Replacement::Hooking => hooked_edges(graph, &root)?,
    };
    let oriented = orient(crossings, &root, method.replacement, graph.device())?;
    if oriented.is_empty() {
        return Ok(parent);
    }
    (method.reversal).graft(graph.device(), &parent, &root, &oriented)
}

/// Edges that join the trees without a cycle, from a pass for each round of hooking.
fn hooked_edges(graph: &impl EdgeSource, root: &[u32]) -> Result<TreePairs> {
    let mut edges = Vec::new();
    let mut hooking = Hooking::new(root.into());
    while let hooks @ [_, ..] = &hooking.round(graph)?[..] {
        edges.extend(hooks.iter().map(|edge| key(edge.u, edge.v)));
    }
    drop(hooking);
    let table = TreePairs::with_room(edges.len());
    edges.par_iter().with_min_len(grain()).for_each(|&edge| {
        let (u, v) = ends(edge);
        let roots = undirected(root[u as usize], root[v as usize]);
        table.insert(TreePair { roots, edge });
    });
    Ok(table)
}

/// The trees that have a crossing, numbered densely, and the graph of those numbers.
struct TreeGraph {
    /// Each number's root.
    roots: Array<u32>,
    sources: Array<u32>,
    targets: Array<u32>,
}

impl TreeGraph {
    /// `pairs` are the keys of two roots each, out of so many vertices.
    fn new(pairs: &[u64], vertices: usize) -> TreeGraph {
        // A flag for each of those roots at first, and then its number.
        let number = AtomicArray::new(Array::<u32>::zeroed(vertices));
        pairs.par_iter().with_min_len(grain()).for_each(|&pair| {
            let (a, b) = ends(pair);
            number[a as usize].store(1, Relaxed);
            number[b as usize].store(1, Relaxed);
        });
        let roots = Array::filter_map(vertices, |v| {
            (number[v].load(Relaxed) == 1).then_some(v as u32)
        });
        (roots.par_iter().with_min_len(grain()).enumerate())
            .for_each(|(place, &root)| number[root as usize].store(place as u32, Relaxed));
        let number = number.into_array();
        TreeGraph {
            roots,
            sources: Array::from_fn(pairs.len(), |i| number[ends(pairs[i]).0 as usize]),
            targets: Array::from_fn(pairs.len(), |i| number[ends(pairs[i]).1 as usize]),
        }
    }
}

/// Roots the graph of trees. Returns the edge by which each tree hangs, with `u` in that tree.
fn orient(
    crossings: TreePairs,
    root: &[u32],
    replacement: Replacement,
    device: MaybeDevice<'_>,
) -> Result<Array<Edge>> {
    let TreeGraph {
        roots,
        sources,
        targets,
    } = TreeGraph::new(&crossings.sorted_roots(), root.len());
    if roots.is_empty() {
        return Ok(Array::default());
    }
    let trees = InMemoryEdges {
        vertices: roots.len() as u32,
        edges: EdgeBatch {
            sources: &sources,
            targets: &targets,
            costs: &[],
        },
        batch_edges: 1 << 12,
        device,
    };
    let above = match replacement {
        Replacement::Supergraph => pr_rst::forest(&trees, None)?,
        Replacement::Hooking => {
            let forest = phem_cc::spanning_forest(&trees)?.forest;
            EulerTour::on(device, &forest)?.rooted().parent
        }
    };
    Ok(Array::filter_map(roots.len(), |tree| {
        let pair = undirected(roots[tree], roots[above[tree] as usize]);
        let edge = Edge::from_key(crossings.get(pair)?, 0);
        if root[edge.u as usize] == roots[tree] {
            Some(edge)
        } else {
            Some(reversed(edge))
        }
    }))
}
