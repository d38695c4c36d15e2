//! Forests in memory: unrooted, as the static kernels find them, and rooted.

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use spinney_base::array::{AtomicArray, grain};
use spinney_base::edge::{ends, key};
use spinney_base::{Array, Edge, ExactSum, Weighting};

use super::union_find::UnionFind;

/// The same edge with its ends swapped.
#[inline]
pub fn reversed(edge: Edge) -> Edge {
    Edge {
        u: edge.v,
        v: edge.u,
        cost: edge.cost,
    }
}

/// A forest with a slot for each vertex. Each tree's chosen root has an empty slot, and its edges
/// fill the slots of its other vertices, in any order.
pub struct UnrootedForest {
    /// Edge keys; 0 is an empty slot.
    pub edges: Array<u64>,
    /// The edges' costs, or nothing.
    pub costs: Array<u64>,
}

impl UnrootedForest {
    /// The forest of a parent array.
    pub fn from_parents(parent: &[u32]) -> Self {
        let edge = |v: usize| {
            if parent[v] == v as u32 {
                0
            } else {
                key(v as u32, parent[v])
            }
        };
        UnrootedForest {
            edges: Array::from_fn(parent.len(), edge),
            costs: Array::default(),
        }
    }

    /// The same forest with a new index for each vertex. `new_of_old` must be a permutation.
    pub fn renumbered(&self, new_of_old: &[u32]) -> Self {
        let edges = AtomicArray::new(Array::<u64>::zeroed(self.edges.len()));
        let costs = AtomicArray::new(Array::<u64>::zeroed(self.costs.len()));
        let slots = self.edges.par_iter().with_min_len(grain()).enumerate();
        slots
            .filter(|&(_, &edge)| edge != 0)
            .for_each(|(slot, &edge)| {
                let (u, v) = ends(edge);
                let new_slot = new_of_old[slot] as usize;
                edges[new_slot].store(key(new_of_old[u as usize], new_of_old[v as usize]), Relaxed);
                if let Some(&cost) = self.costs.get(slot) {
                    costs[new_slot].store(cost, Relaxed);
                }
            });
        UnrootedForest {
            edges: edges.into_array(),
            costs: costs.into_array(),
        }
    }

    /// A set for each tree.
    pub fn trees(&self) -> UnionFind {
        let sets = UnionFind::new(self.edges.len() as u32);
        self.edges
            .par_iter()
            .with_min_len(grain())
            .for_each(|&edge| {
                let (u, v) = ends(edge);
                sets.unite(u, v);
            });
        sets
    }

    /// Makes `new` the root of the tree whose root is `old`.
    pub fn move_root(&mut self, old: u32, new: u32) {
        self.edges.swap(old as usize, new as usize);
        if !self.costs.is_empty() {
            self.costs.swap(old as usize, new as usize);
        }
    }
}

/// A spanning forest with the components that it spans.
pub struct SpanningForest {
    /// A set for each tree.
    pub components: UnionFind,
    /// The trees' edges.
    pub forest: UnrootedForest,
}

impl SpanningForest {
    /// The forest of some edges that have no cycle.
    pub fn from_edges(vertices: u32, edges: &[Edge]) -> Self {
        let components = UnionFind::new(vertices);
        let keys = AtomicArray::new(Array::<u64>::zeroed(vertices as usize));
        let costs = AtomicArray::new(Array::<u64>::zeroed(vertices as usize));
        edges.par_iter().with_min_len(grain()).for_each(|edge| {
            if let Some(slot) = components.unite(edge.u, edge.v) {
                keys[slot as usize].store(key(edge.u, edge.v), Relaxed);
                costs[slot as usize].store(edge.cost, Relaxed);
            }
        });
        let forest = UnrootedForest {
            edges: keys.into_array(),
            costs: costs.into_array(),
        };
        SpanningForest { components, forest }
    }
}

/// A rooted forest in memory.
pub struct RootedForest {
    /// Each vertex's parent; a root is its own.
    pub parent: Array<u32>,
    /// The cost of the edge to the parent, or nothing. A root's means nothing.
    pub cost: Array<u64>,
}

impl RootedForest {
    /// The edge from `v` to its parent.
    pub fn edge(&self, v: usize) -> Option<Edge> {
        let cost = self.cost.get(v).copied().unwrap_or(0);
        (self.parent[v] != v as u32).then(|| Edge {
            u: v as u32,
            v: self.parent[v],
            cost,
        })
    }

    /// The sum of its edges' weights.
    pub fn weigh(&self, weighting: Weighting) -> ExactSum {
        ExactSum::of(self.parent.len(), |v| {
            self.edge(v).map(|edge| weighting.weight(edge.cost))
        })
    }
}
