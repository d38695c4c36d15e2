//! A rake-and-compress tree, after "MST in Incremental Graphs Through Tree Contractions".
//!
//! Rounds contract a rooted forest to its roots: every leaf is *raked* into its parent, then an
//! independent set of vertices with one child is *compressed* out of their chains. Each vertex records
//! its neighbours when it went, and the heaviest edge on the way to each. A vertex's live children are
//! kept as a count and an exclusive-or, so any degree will do. 52 bytes a vertex.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use hashbrown::HashMap;
use rayon::prelude::*;
use spinney_base::array::{AtomicArray, grain};
use spinney_base::{Array, Edge, NONE};

use crate::primitives::edge_order::NameRanks;
use crate::primitives::forest::RootedForest;

/// How a round chooses the vertices to compress.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marking {
    /// Those whose random priority beats their neighbours' in the chain.
    Iterative,
    /// Those at odd depths of the tree that is left.
    LevelWise,
}

/// A contracted forest. An edge is named by its lower end.
pub struct RcTree<'a> {
    forest: &'a RootedForest,
    ranks: NameRanks<'a>,
    /// The step in which a vertex went; [`NONE`] for a root.
    step: AtomicArray<u32>,
    /// Its parent then.
    up: PathEnds,
    /// If it was compressed, its child then; otherwise [`NONE`].
    down: PathEnds,
}

/// For each vertex, a contracted path that starts there.
struct PathEnds {
    /// The vertex at the other end.
    vertex: AtomicArray<u32>,
    /// The heaviest edge between the two.
    heaviest: AtomicArray<u32>,
}

/// For each vertex, the children that have not gone.
struct LiveChildren {
    count: AtomicArray<u32>,
    /// Their exclusive-or, which is the child itself if there is one.
    xor: AtomicArray<u32>,
}

impl LiveChildren {
    fn add(&self, parent: u32, child: u32) {
        self.count[parent as usize].fetch_add(1, Relaxed);
        self.xor[parent as usize].fetch_xor(child, Relaxed);
    }

    fn remove(&self, parent: u32, child: u32) {
        self.count[parent as usize].fetch_sub(1, Relaxed);
        self.xor[parent as usize].fetch_xor(child, Relaxed);
    }
}

/// A tree that keeps some vertices and stands for each path between them by its heaviest edge.
pub struct Skeleton {
    /// Each kept vertex's number.
    pub numbers: HashMap<u32, u32>,
    /// By number, the path to the next kept vertex above; `None` for a root.
    pub above: Vec<Option<SkeletonPath>>,
}

/// A path up from one vertex of a [`Skeleton`] to the next.
#[derive(Clone, Copy)]
pub struct SkeletonPath {
    /// The number of its upper end.
    pub to: u32,
    /// Its heaviest edge, from child to parent.
    pub heaviest: Edge,
}

fn get(cells: &[AtomicU32], v: u32) -> u32 {
    cells[v as usize].load(Relaxed)
}

fn set(cells: &[AtomicU32], v: u32, value: u32) {
    cells[v as usize].store(value, Relaxed);
}

/// Visits the vertices in parallel.
fn each(vertices: &[u32], visit: impl Fn(u32) + Sync) {
    vertices
        .par_iter()
        .with_min_len(grain())
        .for_each(|&v| visit(v));
}

/// Filters the vertices in parallel.
fn select(vertices: &[u32], keep: impl Fn(u32) -> bool + Sync) -> Array<u32> {
    Array::filter_map(vertices.len(), |i| Some(vertices[i]).filter(|&v| keep(v)))
}

impl<'a> RcTree<'a> {
    /// Contracts a forest.
    pub fn new(forest: &'a RootedForest, ranks: NameRanks<'a>, marking: Marking) -> Self {
        let n = forest.parent.len();
        let filled = |value: u32| AtomicArray::new(Array::from_fn(n, |_| value));
        let tree = RcTree {
            forest,
            ranks,
            step: filled(NONE),
            up: PathEnds {
                vertex: AtomicArray::new(forest.parent[..].into()),
                heaviest: AtomicArray::new(Array::from_fn(n, |v| v as u32)),
            },
            down: PathEnds {
                vertex: filled(NONE),
                heaviest: filled(NONE),
            },
        };
        let children = LiveChildren {
            count: filled(0),
            xor: filled(0),
        };
        let mut live = Array::filter_map(n, |v| forest.edge(v).map(|edge| edge.u));
        each(&live, |v| children.add(tree.parent(v), v));
        let level_count = if marking == Marking::LevelWise { n } else { 0 };
        let levels = AtomicArray::new(Array::<u64>::zeroed(level_count));

        // A round has two steps: the even one rakes and the odd one compresses.
        for step in (0..2 * n as u32).step_by(2) {
            let leaves = select(&live, |v| get(&children.count, v) == 0);
            each(&leaves, |v| tree.rake(v, step, &children));
            drop(leaves);
            live = select(&live, |v| get(&tree.step, v) == NONE);
            if live.is_empty() {
                break;
            }
            let chosen = match marking {
                Marking::Iterative => tree.choose_by_priority(&live, step, &children),
                Marking::LevelWise => tree.choose_by_depth(&live, &levels, &children),
            };
            each(&chosen, |v| tree.compress(v, step + 1, &children));
            live = select(&live, |v| get(&tree.step, v) == NONE);
        }
        tree
    }

    /// A live vertex's parent in the tree that is left, or the parent that a vertex had when it went.
    fn parent(&self, v: u32) -> u32 {
        get(&self.up.vertex, v)
    }

    /// Whether a vertex has a parent and exactly one child.
    fn in_chain(&self, v: u32, children: &LiveChildren) -> bool {
        get(&children.count, v) == 1 && self.parent(v) != v
    }

    /// Removes a leaf.
    fn rake(&self, v: u32, step: u32, children: &LiveChildren) {
        set(&self.step, v, step);
        children.remove(self.parent(v), v);
    }

    /// Removes a vertex from its chain, and hangs its child under its parent.
    fn compress(&self, v: u32, step: u32, children: &LiveChildren) {
        let child = get(&children.xor, v);
        let above = self.parent(v);
        let lower_edge = get(&self.up.heaviest, child);
        let upper_edge = get(&self.up.heaviest, v);
        set(&self.step, v, step);
        set(&self.down.vertex, v, child);
        set(&self.down.heaviest, v, lower_edge);
        let heavier = std::cmp::max_by_key(lower_edge, upper_edge, |&edge| self.place(edge));
        set(&self.up.heaviest, child, heavier);
        set(&self.up.vertex, child, above);
        children.xor[above as usize].fetch_xor(v ^ child, Relaxed);
    }

    /// See [`Marking::Iterative`]. A priority is a hash of the vertex and the step, and never ties.
    fn choose_by_priority(&self, live: &[u32], step: u32, children: &LiveChildren) -> Array<u32> {
        let priority = |v: u32| {
            (v ^ step.wrapping_mul(0x85EB_CA6B))
                .wrapping_mul(0x9E37_79B9)
                .rotate_left(15)
                .wrapping_mul(0xC2B2_AE35)
        };

        let beats =
            |v: u32, other: u32| !self.in_chain(other, children) || priority(v) > priority(other);
        select(live, |v| {
            self.in_chain(v, children)
                && beats(v, self.parent(v))
                && beats(v, get(&children.xor, v))
        })
    }

    /// See [`Marking::LevelWise`].
    fn choose_by_depth(
        &self,
        live: &[u32],
        levels: &AtomicArray<u64>,
        children: &LiveChildren,
    ) -> Array<u32> {
        self.find_depths(live, levels);
        select(live, |v| {
            self.in_chain(v, children) && levels[v as usize].load(Relaxed) % 2 == 1
        })
    }

    /// An edge's place in edge order.
    fn place(&self, edge: u32) -> Option<u128> {
        self.forest
            .edge(edge as usize)
            .map(|edge| self.ranks.edge_key(&edge))
    }

    /// Puts each live vertex's depth in the low half of its cell, by pointer jumping in the high half.
    fn find_depths(&self, live: &[u32], levels: &AtomicArray<u64>) {
        each(live, |v| {
            levels[v as usize].store(u64::from(get(&self.up.vertex, v)) << 32 | 1, Relaxed)
        });
        let ancestor = |v: u32| (levels[v as usize].load(Relaxed) >> 32) as u32;
        let is_below_root = |v: u32| get(&self.up.vertex, ancestor(v)) != ancestor(v);
        let mut climbing = select(live, is_below_root);
        for _ in 0..33 {
            each(&climbing, |v| {
                let further = levels[ancestor(v) as usize].load(Relaxed)
                    + (levels[v as usize].load(Relaxed) & 0xFFFF_FFFF);
                levels[v as usize].store(further, Relaxed);
            });
            climbing = select(&climbing, is_below_root);
        }
    }

    /// The skeleton that keeps these vertices, and O(log n) more for each.
    ///
    /// It keeps the neighbours that each kept vertex had when it went, then undoes the contraction for
    /// the kept vertices alone, the last to go first.
    pub fn skeleton(&self, vertices: impl IntoIterator<Item = u32>) -> Skeleton {
        let mut waiting = Vec::from_iter(vertices);
        let mut kept = Vec::new();
        let mut numbers = HashMap::new();
        while let Some(v) = waiting.pop() {
            if v != NONE && *numbers.entry(v).or_insert(kept.len() as u32) == kept.len() as u32 {
                kept.push(v);
                waiting.extend([get(&self.up.vertex, v), get(&self.down.vertex, v)]);
            }
        }
        kept.par_sort_unstable_by_key(|&v| !get(&self.step, v));
        let mut above = vec![None; kept.len()];
        for v in kept.into_iter().filter(|&v| get(&self.step, v) != NONE) {
            let mut link = |below: u32, to: u32, edge: u32| {
                above[numbers[&below] as usize] =
                    self.forest.edge(edge as usize).map(|edge| SkeletonPath {
                        to: numbers[&to],
                        heaviest: edge,
                    })
            };
            link(v, get(&self.up.vertex, v), get(&self.up.heaviest, v));
            if get(&self.down.vertex, v) != NONE {
                link(get(&self.down.vertex, v), v, get(&self.down.heaviest, v));
            }
        }
        Skeleton { numbers, above }
    }

    /// The heaviest edge on the path between two vertices, if there is a path with an edge.
    pub fn heaviest(&self, u: u32, v: u32) -> Option<Edge> {
        let Skeleton { numbers, above } = self.skeleton([u, v]);
        let to_root = |end: u32| -> Vec<u32> {
            std::iter::successors(Some(numbers[&end]), |&at| Some(above[at as usize]?.to)).collect()
        };
        let a = to_root(u);
        let b = to_root(v);
        let shared = a
            .iter()
            .rev()
            .zip(b.iter().rev())
            .take_while(|(a, b)| a == b)
            .count();

        if shared == 0 {
            return None;
        }
        let path = a[..a.len() - shared].iter().chain(&b[..b.len() - shared]);
        path.filter_map(|&at| Some(above[at as usize]?.heaviest))
            .max_by_key(|edge| self.ranks.edge_key(edge))
    }
}
