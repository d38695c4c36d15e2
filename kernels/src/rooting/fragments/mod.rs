//! An index that tells a vertex's tree without a climb, kept from batch to batch for deep forests.
//!
//! It numbers the vertices in the preorder of the forest as it once was, the *base*, so a subtree is an
//! interval of *positions*. The base edges that have since been dropped cut it into *fragments*, and the
//! edges that have since been added *link* those. Finding replacement edges then takes a union-find over
//! the fragments and a scan of the *spare* edges, those outside the base, in memory.

mod replacement;
mod segments;

use std::sync::atomic::Ordering::Relaxed;

use hashbrown::HashMap;
use parking_lot::Mutex;
use rayon::prelude::*;
pub use replacement::rejoin;
use spinney_base::array::{AtomicArray, grain};
use spinney_base::edge::{ends, undirected};
use spinney_base::{Array, Edge, Result, StateColumn};

use crate::pass::{EdgeSource, visit};
use crate::primitives::interval::{self, Interval};
use crate::primitives::stored_forest::StoredForest;
use crate::primitives::vertex_bitset::VertexBitset;

/// The index is given up once it has noted a change for every so many vertices.
const VERTICES_PER_CHANGE: usize = 8;
const LEAST_CHANGES: usize = 256;

/// A vertex's interval, its entry in the reverse table, and perhaps the start of its tree.
const BYTES_PER_VERTEX: u64 = 17;
const BYTES_PER_SPARE_EDGE: u64 = 16;
/// A change's entry while the table grows, and its fragment while a batch is repaired.
const BYTES_PER_CHANGE: u64 = 128;

/// The measured work of a repair for each change, in the unit of [`super::neighbours::ROW_WORK`].
const WORK_PER_CHANGE: u64 = 8;

/// What has become of an edge since the base.
struct Change {
    /// `None` if it has left the graph.
    cost: Option<u64>,
    /// Whether it has been added to the forest, and is still there.
    is_link: bool,
}

/// The spare edges of one batch of a pass.
#[derive(Default)]
struct SpareEdges {
    /// The keys of their positions.
    keys: Vec<u64>,
    /// Empty without weights.
    costs: Vec<u64>,
}

/// The base, and what has changed since.
pub struct Fragments {
    /// Each vertex's subtree. A vertex that came later is alone, at the position of its index.
    subtrees: Array<Interval>,
    vertex_at: Array<u32>,
    vertices: u32,
    /// The first position of each tree.
    tree_starts: Vec<u32>,
    /// Whether each tree is among `tops`. The others share one fragment, which no repair touches.
    is_separate: Vec<bool>,
    /// The subtree at the top of each fragment.
    tops: Vec<Interval>,
    spare: Vec<SpareEdges>,
    spare_count: u64,
    /// By the keys of their positions. An entry overrides the edge's place among the spare ones.
    changes: HashMap<u64, Change>,
    /// The lower position of each such key in the base, which spares most looks into the table.
    has_change: VertexBitset,
}

impl Fragments {
    /// The most memory that the index of such a graph holds.
    pub fn bytes_for(vertices: u32, spare_edges: u64) -> u64 {
        BYTES_PER_VERTEX * u64::from(vertices)
            + BYTES_PER_SPARE_EDGE * spare_edges
            + BYTES_PER_CHANGE * Fragments::most_changes(vertices) as u64
    }

    /// The changes, to edges and to the forest, that it follows before it is given up.
    pub fn most_changes(vertices: u32) -> usize {
        LEAST_CHANGES.max(vertices as usize / VERTICES_PER_CHANGE)
    }

    /// Indexes a forest of a graph, in one pass.
    pub fn new(forest: &StoredForest<impl StateColumn>, graph: &impl EdgeSource) -> Result<Self> {
        let parent = forest.parents()?;
        let subtrees = interval::of_subtrees(&parent);
        let vertex_at = AtomicArray::new(Array::<u32>::zeroed(parent.len()));
        (subtrees.par_iter().with_min_len(grain()).enumerate())
            .for_each(|(v, subtree)| vertex_at[subtree.first as usize].store(v as u32, Relaxed));
        let is_root = |v: usize| parent[v] == v as u32;
        let mut tree_starts =
            Array::filter_map(parent.len(), |v| is_root(v).then(|| subtrees[v].first)).to_vec();
        tree_starts.sort_unstable();
        let spare = spare_edges(graph, &parent, &subtrees, forest.is_weighted())?;
        Ok(Fragments {
            subtrees,
            vertex_at: vertex_at.into_array(),
            vertices: forest.vertex_count(),
            is_separate: vec![false; tree_starts.len()],
            tree_starts,
            tops: Vec::new(),
            spare_count: spare.iter().map(|edges| edges.keys.len() as u64).sum(),
            spare,
            changes: HashMap::new(),
            has_change: VertexBitset::new(forest.vertex_count()),
        })
    }

    /// The most memory that it holds.
    pub fn bytes(&self) -> u64 {
        Fragments::bytes_for(self.vertices, self.spare_count)
    }

    /// The work of a repair, in the unit of [`super::neighbours::ROW_WORK`].
    pub fn repair_work(&self) -> u64 {
        self.spare_count + u64::from(self.vertices) / 16 + WORK_PER_CHANGE * self.noted() as u64
    }

    fn noted(&self) -> usize {
        let new_vertices = self.vertices as usize - self.subtrees.len();
        self.changes.len() + self.tops.len() + new_vertices
    }

    /// Whether it can follow so many more changes and still be worth its upkeep.
    pub(super) fn has_room_for(&self, changes: usize) -> bool {
        self.noted() + changes <= Fragments::most_changes(self.subtrees.len() as u32)
    }

    #[inline]
    fn subtree(&self, v: u32) -> Interval {
        let alone = Interval { first: v, last: v };
        self.subtrees.get(v as usize).copied().unwrap_or(alone)
    }

    #[inline]
    fn position(&self, v: u32) -> u32 {
        self.subtree(v).first
    }

    #[inline]
    fn vertex(&self, position: u32) -> u32 {
        (self.vertex_at.get(position as usize).copied()).unwrap_or(position)
    }

    #[inline]
    fn key(&self, edge: &Edge) -> u64 {
        undirected(self.position(edge.u), self.position(edge.v))
    }

    /// An edge between positions, as one between vertices.
    fn edge(&self, at: &Edge) -> Edge {
        Edge {
            u: self.vertex(at.u),
            v: self.vertex(at.v),
            cost: at.cost,
        }
    }

    /// Gives the base tree of a vertex a fragment of its own.
    fn separate_tree(&mut self, v: u32) {
        let position = self.position(v);
        let tree = self.tree_starts.partition_point(|&start| start <= position) - 1;
        if !std::mem::replace(&mut self.is_separate[tree], true) {
            let end = self.tree_starts.get(tree + 1).unwrap_or(&self.vertices);
            self.tops.push(Interval {
                first: self.tree_starts[tree],
                last: end - 1,
            });
        }
    }

    /// Follows the graph as it gains a vertex.
    pub(super) fn add_vertex(&mut self) {
        self.tree_starts.push(self.vertices);
        self.is_separate.push(false);
        self.vertices += 1;
    }

    /// Follows the graph as it sets these edges, or else loses them.
    pub(super) fn set_edges(&mut self, edges: &[Edge], is_present: bool) {
        let keys: Vec<u64> = edges.iter().map(|edge| self.key(edge)).collect();
        for (key, edge) in keys.into_iter().zip(edges) {
            self.change(key, edge).cost = is_present.then_some(edge.cost);
        }
    }

    /// Follows the forest as it gains an edge.
    pub(super) fn link(&mut self, edge: &Edge) {
        self.separate_tree(edge.u);
        self.separate_tree(edge.v);
        self.change(self.key(edge), edge).is_link = true;
    }

    /// Follows the forest as it loses an edge.
    pub(super) fn cut(&mut self, edge: &Edge) {
        if !std::mem::take(&mut self.change(self.key(edge), edge).is_link) {
            let u = self.subtree(edge.u);
            let v = self.subtree(edge.v);
            self.tops.push(if u.first > v.first { u } else { v });
        }
    }

    /// Whether a spare edge has an entry.
    #[inline]
    fn is_changed(&self, key: u64) -> bool {
        let (lower, _) = ends(key);
        self.has_change.contains(lower) && self.changes.contains_key(&key)
    }

    /// An edge's entry. One that has none is still in the graph as it was.
    fn change(&mut self, key: u64, edge: &Edge) -> &mut Change {
        let (lower, _) = ends(key);
        if (lower as usize) < self.subtrees.len() {
            self.has_change.insert(lower);
        }
        self.changes.entry(key).or_insert(Change {
            cost: Some(edge.cost),
            is_link: false,
        })
    }
}

/// The edges that are not in the forest of `parent`.
fn spare_edges(
    graph: &impl EdgeSource,
    parent: &[u32],
    subtrees: &[Interval],
    is_weighted: bool,
) -> Result<Vec<SpareEdges>> {
    let all = Mutex::new(Vec::new());
    visit(graph, is_weighted, |batch| {
        // Nothing predicts which edges are spare, so they are picked with no branch.
        let mut picked = vec![0; batch.len()];
        let mut count = 0;
        for (i, Edge { u, v, .. }) in batch.edges().enumerate() {
            picked[count] = i;
            count += usize::from((parent[u as usize] != v) & (parent[v as usize] != u));
        }
        let edges = picked[..count].iter().map(|&i| batch.edge(i));
        let position = |v: u32| subtrees[v as usize].first;
        let mut spare = SpareEdges::default();
        (spare.keys).extend((edges.clone()).map(|e| undirected(position(e.u), position(e.v))));
        if is_weighted {
            spare.costs.extend(edges.map(|edge| edge.cost));
        }
        all.lock().push(spare);
        Ok(())
    })?;
    Ok(all.into_inner())
}
