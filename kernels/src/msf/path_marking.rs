//! Marks the tree paths between the ends of many edges, by climbing from all the ends at once.
//!
//! A climber starts at each end and stops when it meets a mark. Climbs go by doubling strides, only
//! while some edge's ends are apart, so a short cycle far from the root is cheap. The climbers take
//! each step together, so that their cache misses overlap.

use spinney_base::{Edge, NONE, Result, StateColumn, error};

use crate::primitives::stored_forest;
use crate::primitives::stored_forest::StoredForest;
use crate::primitives::union_find::UnionFind;
use crate::primitives::vertex_marks::VertexMarks;

const FIRST_STRIDE: usize = 4;
/// How many vertices ahead a loop over scattered ones starts loading.
pub const PREFETCH_DISTANCE: usize = 16;

/// A marked vertex.
pub struct PathNode {
    pub vertex: u32,
    /// The parent's node, or [`NONE`] if the marks end here.
    pub up: u32,
    /// Whether a chain ends here: at a new edge's end, a fork, or the top.
    pub is_joint: bool,
    /// The climber that marked it, which has the number of the node where it started.
    pub climber: u32,
}

/// A forest of paths that joins the ends of each edge.
pub struct MarkedPaths {
    /// The number of climbers.
    pub climbers: u32,
    /// Each climber's nodes come in the order in which it passed them.
    pub nodes: Vec<PathNode>,
    /// For each edge, the nodes of its two ends.
    pub edge_ends: Vec<[u32; 2]>,
}

/// Marks the paths of edges whose ends lie in one tree. `marks` has a zero for each vertex, and has
/// again unless this fails. Returns `None` if the paths have more than about `most_nodes`.
pub fn mark_paths(
    forest: &StoredForest<impl StateColumn>,
    marks: &mut VertexMarks,
    edges: &[Edge],
    most_nodes: usize,
) -> Result<Option<MarkedPaths>> {
    let mut nodes = Vec::new();
    let mut start = |vertex: u32| {
        let mark = marks
            .get_mut(vertex)
            .ok_or_else(stored_forest::cycle_error)?;
        if *mark == 0 {
            nodes.push(PathNode {
                vertex,
                up: NONE,
                is_joint: true,
                climber: nodes.len() as u32,
            });
            *mark = nodes.len() as u32;
        }
        Ok(*mark - 1)
    };
    let edge_ends: Vec<[u32; 2]> = edges
        .iter()
        .map(|edge| Ok([start(edge.u)?, start(edge.v)?]))
        .collect::<Result<_>>()?;

    let count = nodes.len() as u32;
    let mut climbers = Climbers {
        forest,
        marks,
        nodes,
        most_nodes,
        met: UnionFind::new(count),
        leaders: (0..count).collect(),
        tops: (0..count).map(|node| Top { node, stride: 0 }).collect(),
    };
    let have_met = climbers.join(edge_ends.clone())?;

    let mut nodes = climbers.nodes;
    for node in &mut nodes {
        node.is_joint |= node.up == NONE;
    }
    marks.clear(nodes.iter().map(|node| node.vertex));
    Ok(have_met.then_some(MarkedPaths {
        climbers: count,
        nodes,
        edge_ends,
    }))
}

/// How far a climber has come.
#[derive(Clone, Copy)]
struct Top {
    /// Its highest node.
    node: u32,
    /// The last stride that it took, so that it takes each only once.
    stride: usize,
}

/// The climbs in progress.
struct Climbers<'a, C> {
    forest: &'a StoredForest<C>,
    /// For each vertex, its node plus one, or 0 if it is not marked.
    marks: &'a mut VertexMarks,
    nodes: Vec<PathNode>,
    most_nodes: usize,
    /// Sets of climbers that have met, and go on as one.
    met: UnionFind,
    /// For each of those sets, by its root, the climber that is still on its way.
    leaders: Vec<u32>,
    /// For each climber.
    tops: Vec<Top>,
}

impl<C: StateColumn> Climbers<'_, C> {
    /// Climbs until the two climbers of each pair have met. Returns false if the nodes grow too many.
    fn join(&mut self, mut apart: Vec<[u32; 2]>) -> Result<bool> {
        let mut stride = FIRST_STRIDE;
        while !apart.is_empty() {
            let mut climbing = Vec::new();
            for &climber in apart.iter().flatten() {
                let leader = self.leaders[self.met.find(climber) as usize];
                let top = &mut self.tops[leader as usize];
                if std::mem::replace(&mut top.stride, stride) != stride {
                    climbing.push(top.node);
                }
            }
            let moved = self.climb(climbing, stride)?;
            if self.nodes.len() > self.most_nodes {
                return Ok(false);
            }
            apart.retain(|&[u, v]| self.met.find(u) != self.met.find(v));
            if !moved && !apart.is_empty() {
                return Err(error::inconsistent("a component has two trees"));
            }
            stride *= 2;
        }
        Ok(true)
    }

    /// Goes up `stride` steps from each of some nodes, or to a root or a mark. Returns whether any moved.
    fn climb(&mut self, mut climbing: Vec<u32>, stride: usize) -> Result<bool> {
        let mut moved = false;
        let mut parents = Vec::with_capacity(climbing.len());
        for _ in 0..stride {
            parents.clear();
            let vertex = |node: &u32| self.nodes[*node as usize].vertex;
            for (i, node) in climbing.iter().enumerate() {
                if let Some(later) = climbing.get(i + PREFETCH_DISTANCE) {
                    self.forest.prefetch_parent(vertex(later));
                }
                parents.push(self.forest.parent(vertex(node))?);
            }
            let mut left = 0;
            for (i, &parent) in parents.iter().enumerate() {
                if let Some(&later) = parents.get(i + PREFETCH_DISTANCE) {
                    self.marks.prefetch(later);
                }
                let node = climbing[i] as usize;
                if parent == self.nodes[node].vertex {
                    continue;
                }
                moved = true;
                if let Some(above) = self.step(node, parent)? {
                    climbing[left] = above;
                    left += 1;
                }
            }
            climbing.truncate(left);
            if left == 0 || self.nodes.len() > self.most_nodes {
                break;
            }
        }
        Ok(moved)
    }

    /// Goes from a climber's highest node to its parent. Returns the new node, unless that was marked.
    #[inline]
    fn step(&mut self, node: usize, parent: u32) -> Result<Option<u32>> {
        let climber = self.nodes[node].climber;
        let mark = (self.marks.get_mut(parent)).ok_or_else(stored_forest::cycle_error)?;
        if *mark == 0 {
            let above = self.nodes.len() as u32;
            *mark = above + 1;
            self.nodes.push(PathNode {
                vertex: parent,
                up: NONE,
                is_joint: false,
                climber,
            });
            self.nodes[node].up = above;
            self.tops[climber as usize].node = above;
            return Ok(Some(above));
        }
        self.nodes[node].up = *mark - 1;
        let fork = &mut self.nodes[*mark as usize - 1];
        fork.is_joint = true;
        let leader = self.leaders[self.met.find(fork.climber) as usize];
        (self.met.unite(climber, leader)).ok_or_else(stored_forest::cycle_error)?;
        self.leaders[self.met.find(leader) as usize] = leader;
        Ok(None)
    }
}
