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

    /// The same forest with each vertex's number in a `preorder` as its index. That roots it, since an edge's later end
    /// is the child.
    pub fn in_preorder(&self, preorder: &[u32]) -> RootedForest {
        let parent = AtomicArray::new(Array::from_fn(self.edges.len(), |v| v as u32));
        let cost = AtomicArray::new(Array::<u64>::zeroed(self.costs.len()));
        let slots = self.edges.par_iter().with_min_len(grain()).enumerate();
        slots
            .filter(|&(_, &edge)| edge != 0)
            .for_each(|(slot, &edge)| {
                let (u, v) = ends(edge);
                let (u, v) = (preorder[u as usize], preorder[v as usize]);
                parent[u.max(v) as usize].store(u.min(v), Relaxed);
                if let Some(&edge_cost) = self.costs.get(slot) {
                    cost[u.max(v) as usize].store(edge_cost, Relaxed);
                }
            });
        RootedForest {
            parent: parent.into_array(),
            cost: cost.into_array(),
        }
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

    /// A set for each tree, if the indexes are a preorder. A tree then lasts from its root to the next.
    pub fn trees_in_preorder(&self) -> UnionFind {
        let mut roots = Array::<u32>::zeroed(self.parent.len());
        let mut latest = 0;
        for ((root, &parent), v) in roots.iter_mut().zip(self.parent.iter()).zip(0..) {
            if parent == v {
                latest = v;
            }
            *root = latest;
        }
        UnionFind::from_parents(roots)
    }

    /// The sum of its edges' weights.
    pub fn weigh(&self, weighting: Weighting) -> ExactSum {
        ExactSum::of(self.parent.len(), |v| {
            self.edge(v).map(|edge| weighting.weight(edge.cost))
        })
    }
}
