//! A few dozen small components in memory. A vertex's place among theirs is its *node*.

use std::ops::Range;

use spinney_base::edge::{ends, undirected};
use spinney_base::{Result, error};

use crate::primitives::groups::SizedGroup;
use crate::rooting::neighbours::Neighbours;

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
pub struct Loss {
    pub key: u64,
    pub cost: u64,
    pub fate: Fate,
    pub component: SizedGroup,
}

/// An edge as one of its ends has it.
#[derive(Clone, Copy)]
pub struct Arc {
    pub cost: u64,
    /// The nodes of that end and of the other.
    pub from: u32,
    pub to: u32,
    pub fate: Fate,
}

pub struct HeldComponent {
    pub group: u32,
    pub nodes: Range<u32>,
}

pub struct Held {
    pub components: Vec<HeldComponent>,
    /// Each node's vertex.
    pub vertices: Vec<u32>,
    /// Where each node's arcs start, and where the last's end.
    starts: Vec<u32>,
    arcs: Vec<Arc>,
}

impl Held {
    /// Reads the components of some losses, each one's in key order, until they take so many `bytes`.
    pub fn read<G: Neighbours>(
        by_component: &[&[Loss]],
        graph: &G,
        reader: &mut G::Reader,
        bytes: usize,
    ) -> Result<Held> {
        let sizes = by_component.iter().map(|losses| losses[0].component.size);
        let nodes = (sizes.sum::<u32>() as usize).min(bytes / (4 * size_of::<Arc>()));
        let mut held = Held {
            components: Vec::with_capacity(by_component.len()),
            vertices: Vec::with_capacity(nodes),
            starts: Vec::with_capacity(nodes + 1),
            arcs: Vec::with_capacity(3 * nodes),
        };
        held.starts.push(0);
        for (i, losses) in by_component.iter().enumerate() {
            if held.bytes() > bytes {
                break;
            }
            if let Some(later) = by_component.get(i + 2) {
                graph.prefetch(ends(later[0].key).0);
            }
            held.push(losses, graph, reader)?;
        }
        Ok(held)
    }

    /// Its memory.
    pub fn bytes(&self) -> usize {
        size_of::<Arc>() * self.arcs.capacity() + 8 * self.vertices.capacity()
    }

    /// Adds one component, by breadth-first search.
    fn push<G: Neighbours>(
        &mut self,
        losses: &[Loss],
        graph: &G,
        reader: &mut G::Reader,
    ) -> Result<()> {
        let SizedGroup { group, size } = losses[0].component;
        let first = self.vertices.len() as u32;
        let nodes = first..first + size;
        self.vertices.push(ends(losses[0].key).0);
        for from in nodes.clone() {
            let &u = self.vertices.get(from as usize).ok_or_else(wrong_size)?;
            graph.row(reader, u, |batch| {
                for edge in batch.edges() {
                    let reached = &self.vertices[first as usize..];
                    let place = reached.iter().position(|&v| v == edge.v);
                    let to = first + place.unwrap_or(reached.len()) as u32;
                    if to == nodes.end {
                        return Err(wrong_size());
                    }
                    self.vertices.extend(place.is_none().then_some(edge.v));
                    let lost = losses.binary_search_by_key(&undirected(u, edge.v), |it| it.key);
                    self.arcs.push(Arc {
                        cost: edge.cost,
                        from,
                        to,
                        fate: lost.map_or(Fate::Kept, |i| losses[i].fate),
                    });
                }
                Ok(true)
            })?;
            self.starts.push(self.arcs.len() as u32);
        }
        self.components.push(HeldComponent { group, nodes });
        Ok(())
    }

    #[inline]
    pub fn vertex(&self, node: u32) -> u32 {
        self.vertices[node as usize]
    }

    /// The arcs from some nodes.
    #[inline]
    pub fn arcs(&self, nodes: Range<u32>) -> &[Arc] {
        let start = |node: u32| self.starts[node as usize] as usize;
        &self.arcs[start(nodes.start)..start(nodes.end)]
    }

    /// One arc for each edge of a component.
    #[inline]
    pub fn edges(&self, component: &HeldComponent) -> impl Iterator<Item = &Arc> {
        let arcs = self.arcs(component.nodes.clone()).iter();
        arcs.filter(|arc| arc.from < arc.to)
    }

    /// Enough of the vertices to prefetch the cells of all, since a cache line holds those of many.
    pub fn vertices_apart(&self) -> Vec<u32> {
        let mut vertices = self.vertices.clone();
        vertices.dedup_by_key(|v| *v / 16);
        vertices
    }
}

#[cold]
fn wrong_size() -> spinney_base::Error {
    error::inconsistent("a component does not have its stored size")
}
