//! A few dozen small components in memory. A vertex's place among theirs is its *node*.

use std::ops::Range;

use spinney_base::edge::{ends, undirected};
use spinney_base::{Edge, NONE, Result, error};

use crate::primitives::groups::SizedGroup;
use crate::primitives::union_find::UnionFind;
use crate::rooting::neighbours::Neighbours;

/// How many components ahead the edges are prefetched.
const PREFETCH_DISTANCE: usize = 2;

/// What a batch does to an edge.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    Kept,
    Deleted,
    /// It leaves the forest, and will come back with another cost.
    Reinserted,
}

/// An edge that is not kept.
#[derive(Clone, Copy)]
pub struct LostEdge {
    pub key: u64,
    pub cost: u64,
    pub fate: Fate,
    pub component: SizedGroup,
}

#[derive(Clone, Copy)]
pub struct LoadedEdge {
    pub cost: u64,
    pub nodes: [u32; 2],
    pub fate: Fate,
}

pub struct LoadedComponent {
    pub group: u32,
    pub nodes: Range<u32>,
    edges: Range<usize>,
}

#[derive(Default)]
pub struct LoadedComponents {
    pub components: Vec<LoadedComponent>,
    /// Each node's vertex.
    pub vertices: Vec<u32>,
    edges: Vec<LoadedEdge>,
}

/// The vertices around one of a component's, among which its others may be.
struct Vicinity {
    /// The edges between them.
    edges: Vec<Edge>,
    /// By the distance from the first: the vertices that those join, and each one's node or [`NONE`].
    joined: UnionFind,
    nodes: Vec<u32>,
}

impl LoadedComponents {
    /// Reads the components of some losses, each one's in key order, until they take so many `bytes`.
    pub fn read<G: Neighbours>(
        by_component: &[&[LostEdge]],
        graph: &G,
        reader: &mut G::Reader,
        bytes: usize,
    ) -> Result<LoadedComponents> {
        let sizes = by_component.iter().map(|losses| losses[0].component.size);
        let mut vicinity = Vicinity {
            edges: Vec::new(),
            joined: UnionFind::serial(2 * sizes.max().unwrap_or(0)),
            nodes: Vec::new(),
        };
        let mut loaded = LoadedComponents::default();
        for (i, losses) in by_component.iter().enumerate() {
            if loaded.bytes() > bytes {
                break;
            }
            if let Some(later) = by_component.get(i + PREFETCH_DISTANCE) {
                graph.prefetch(ends(later[0].key).0);
            }
            let (first_node, first_edge) = (loaded.vertices.len() as u32, loaded.edges.len());
            if !loaded.push_from_vicinity(losses, graph, reader, &mut vicinity)? {
                loaded.push_by_search(losses, graph, reader)?;
            }
            loaded.components.push(LoadedComponent {
                group: losses[0].component.group,
                nodes: first_node..loaded.vertices.len() as u32,
                edges: first_edge..loaded.edges.len(),
            });
        }
        Ok(loaded)
    }

    /// Its memory.
    pub fn bytes(&self) -> usize {
        size_of::<LoadedEdge>() * self.edges.capacity() + 4 * self.vertices.capacity()
    }

    /// Adds a component's vertices and edges by one short read, if they lie as close together as a placement
    /// leaves them. Its stored size tells whether they are all there.
    fn push_from_vicinity<G: Neighbours>(
        &mut self,
        losses: &[LostEdge],
        graph: &G,
        reader: &mut G::Reader,
        vicinity: &mut Vicinity,
    ) -> Result<bool> {
        let size = losses[0].component.size;
        let (u, v) = ends(losses[0].key);
        if v - u >= size {
            return Ok(false);
        }
        let around = (v + 1).saturating_sub(size)..u + size;
        let offset = |vertex: u32| vertex - around.start;
        let Vicinity {
            edges,
            joined,
            nodes,
        } = vicinity;
        edges.clear();
        graph.edges_from(reader, around.clone(), |batch| {
            let is_inside = |edge: &Edge| around.contains(&edge.u) && around.contains(&edge.v);
            edges.extend(batch.edges().filter(is_inside));
        })?;
        around.clone().for_each(|it| joined.isolate(offset(it)));
        for edge in &*edges {
            joined.unite(offset(edge.u), offset(edge.v));
        }

        let own = joined.find(offset(u));
        let first_node = self.vertices.len();
        nodes.clear();
        for vertex in around.clone() {
            let is_member = joined.find(offset(vertex)) == own;
            nodes.push(if is_member {
                self.vertices.len() as u32
            } else {
                NONE
            });
            self.vertices.extend(is_member.then_some(vertex));
        }
        if self.vertices.len() - first_node != size as usize {
            self.vertices.truncate(first_node);
            return Ok(false);
        }
        for &edge in &*edges {
            let nodes = [edge.u, edge.v].map(|end| nodes[offset(end) as usize]);
            if nodes[0] != NONE {
                self.push_edge(edge, nodes, losses);
            }
        }
        Ok(true)
    }

    /// Adds a component's vertices and edges by breadth-first search.
    fn push_by_search<G: Neighbours>(
        &mut self,
        losses: &[LostEdge],
        graph: &G,
        reader: &mut G::Reader,
    ) -> Result<()> {
        let wrong_size = || error::inconsistent("a component does not have its stored size");
        let first = self.vertices.len();
        let nodes = first..first + losses[0].component.size as usize;
        self.vertices.push(ends(losses[0].key).0);
        for from in nodes.clone() {
            let &u = self.vertices.get(from).ok_or_else(wrong_size)?;
            graph.row(reader, u, |batch| {
                for edge in batch.edges() {
                    let place = self.vertices[first..].iter().position(|&v| v == edge.v);
                    let to = place.map_or(self.vertices.len(), |place| first + place);
                    if to == nodes.end {
                        return Err(wrong_size());
                    }
                    self.vertices.extend(place.is_none().then_some(edge.v));
                    if from < to {
                        self.push_edge(edge, [from as u32, to as u32], losses);
                    }
                }
                Ok(true)
            })?;
        }
        Ok(())
    }

    #[inline]
    fn push_edge(&mut self, edge: Edge, nodes: [u32; 2], losses: &[LostEdge]) {
        let lost = losses.binary_search_by_key(&undirected(edge.u, edge.v), |loss| loss.key);
        self.edges.push(LoadedEdge {
            cost: edge.cost,
            nodes,
            fate: lost.map_or(Fate::Kept, |i| losses[i].fate),
        });
    }

    #[inline]
    pub fn vertex(&self, node: u32) -> u32 {
        self.vertices[node as usize]
    }

    /// The vertices at an edge's ends.
    #[inline]
    pub fn ends(&self, edge: &LoadedEdge) -> [u32; 2] {
        edge.nodes.map(|node| self.vertex(node))
    }

    #[inline]
    pub fn edges(&self, component: &LoadedComponent) -> &[LoadedEdge] {
        &self.edges[component.edges.clone()]
    }
}
