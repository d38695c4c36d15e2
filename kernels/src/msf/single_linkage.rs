//! The single-linkage tree of a spanning forest: the clusters that its edges merge, from best to worst.
//!
//! This is Kruskal's algorithm with a name for each cluster. 12 bytes a vertex.

use bytemuck::{Pod, Zeroable};
use spinney_base::Array;
use spinney_base::array::prefetch;

/// A node of the tree, and the vertices under it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Cluster {
    /// Its number.
    pub node: u32,
    /// Its vertices.
    pub size: u32,
}

/// What one edge does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Merge {
    /// The nodes at its two ends, the smaller first.
    pub nodes: [u32; 2],
    /// The vertices in both.
    pub size: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Set {
    parent: u32,
    cluster: Cluster,
}

/// The clusters of a forest's edges so far.
pub struct SingleLinkage {
    sets: Array<Set>,
}

impl SingleLinkage {
    /// The memory for each vertex.
    pub const BYTES_PER_VERTEX: usize = size_of::<Set>();

    /// So many vertices. Each must be given its cluster by [`SingleLinkage::start`].
    pub fn new(vertices: usize) -> SingleLinkage {
        SingleLinkage {
            sets: Array::zeroed(vertices),
        }
    }

    /// Makes a vertex stand for a cluster.
    #[inline]
    pub fn start(&mut self, vertex: u32, cluster: Cluster) {
        self.sets[vertex as usize] = Set {
            parent: vertex,
            cluster,
        };
    }

    /// Starts loading a vertex that will be needed soon.
    #[inline]
    pub fn prefetch(&self, vertex: u32) {
        prefetch(&self.sets, vertex as usize);
    }

    #[inline]
    fn root(&mut self, vertex: u32) -> usize {
        let mut at = vertex as usize;
        while self.sets[at].parent as usize != at {
            let grandparent = self.sets[self.sets[at].parent as usize].parent;
            self.sets[at].parent = grandparent;
            at = grandparent as usize;
        }
        at
    }

    /// Takes the next edge, which makes this `node`.
    #[inline]
    pub fn merge(&mut self, ends: [u32; 2], node: u32) -> Merge {
        let roots = ends.map(|end| self.root(end));
        let [a, b] = roots.map(|root| self.sets[root].cluster);
        let larger = usize::from(b.size > a.size);
        let size = a.size.saturating_add(b.size);
        self.sets[roots[1 - larger]].parent = roots[larger] as u32;
        self.sets[roots[larger]].cluster = Cluster { node, size };
        Merge {
            nodes: [a.node.min(b.node), a.node.max(b.node)],
            size,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_edge_merges_the_clusters_at_its_ends() {
        let mut linkage = SingleLinkage::new(4);
        for node in 0..4 {
            linkage.start(node, Cluster { node, size: 1 });
        }
        assert_eq!(linkage.merge([3, 2], 4).nodes, [2, 3]);
        assert_eq!(linkage.merge([0, 1], 5).nodes, [0, 1]);
        let last = linkage.merge([1, 3], 6);
        assert_eq!((last.nodes, last.size), ([4, 5], 4));
    }
}
