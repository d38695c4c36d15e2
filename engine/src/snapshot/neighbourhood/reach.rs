//! Searches outward from some vertices, for the nearest others and the edges among them.

use std::collections::{BTreeSet, HashMap};

use spinney_base::{Edge, Result};
use spinney_kernels::rooting::neighbours::Neighbours;

use crate::snapshot::view::Snapshot;
use crate::solve::mirrors::BothCursors;

/// A way to reach a vertex. The derived order is from the nearest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Approach {
    /// The edges on it that are beyond the threshold.
    crossings: u32,
    steps: u32,
    /// The last edge's.
    cost: u64,
    vertex: u32,
    /// The place of the vertex before.
    from: u32,
}

/// What a search has reached. A vertex's *place* is its position in `vertices`. Edges join places, the earlier first.
#[derive(Default)]
pub struct Reached {
    pub vertices: Vec<u32>,
    /// The place of each vertex.
    pub places: HashMap<u32, u32>,
    pub degrees: Vec<u64>,
    /// The edges by which the vertices were reached.
    pub tree_edges: Vec<Edge>,
    pub other_edges: Vec<Edge>,
}

impl Reached {
    pub fn edges(&self) -> impl Iterator<Item = Edge> {
        self.tree_edges.iter().chain(&self.other_edges).copied()
    }

    /// Whether no edge leads out of it.
    pub fn is_whole(&self) -> bool {
        self.degrees.iter().sum::<u64>() == 2 * self.edges().count() as u64
    }
}

impl Snapshot {
    /// Takes the seeds in order, and then the nearest vertices: first those within the threshold.
    pub(super) fn reach(&self, seeds: &[u32], most: usize) -> Result<Reached> {
        let both = self.both_directions(None)?;
        let mut cursors = BothCursors::default();
        let mut seeds = seeds.iter().zip(0u32..).map(|(&vertex, place)| Approach {
            crossings: 0,
            steps: 0,
            cost: 0,
            vertex,
            from: place.wrapping_sub(1),
        });
        let mut reached = Reached::default();
        let mut frontier = Frontier::new(most);
        while reached.vertices.len() < most {
            let Some(next) = seeds.next().or_else(|| frontier.pop()) else {
                break;
            };
            frontier.remove(next.vertex);
            self.context().check_interrupt()?;
            let place = reached.vertices.len() as u32;
            let mut degree = 0;
            both.row(&mut cursors, next.vertex, |batch| {
                degree += batch.len() as u64;
                for Edge { v, cost, .. } in batch.edges() {
                    match reached.places.get(&v).map(|&u| Edge { u, v: place, cost }) {
                        Some(edge) if edge.u == next.from => reached.tree_edges.push(edge),
                        Some(edge) => reached.other_edges.push(edge),
                        None => frontier.offer(Approach {
                            crossings: next.crossings + u32::from(!self.limit().admits(cost)),
                            steps: next.steps + 1,
                            cost,
                            vertex: v,
                            from: place,
                        }),
                    }
                }
                Ok(true)
            })?;
            reached.places.insert(next.vertex, place);
            reached.vertices.push(next.vertex);
            reached.degrees.push(degree);
        }
        Ok(reached)
    }
}

/// The nearest approaches to vertices that are not yet reached: one for each, and no more than are wanted.
struct Frontier {
    most: usize,
    in_order: BTreeSet<Approach>,
    by_vertex: HashMap<u32, Approach>,
}

impl Frontier {
    fn new(most: usize) -> Frontier {
        Frontier {
            most,
            in_order: BTreeSet::new(),
            by_vertex: HashMap::new(),
        }
    }

    fn offer(&mut self, new: Approach) {
        let worst = self
            .in_order
            .last()
            .copied()
            .filter(|_| self.in_order.len() >= self.most);
        if worst.is_some_and(|worst| worst < new) {
            return;
        }
        if let Some(rival) = self.by_vertex.get(&new.vertex).copied().or(worst) {
            if rival < new {
                return;
            }
            self.remove(rival.vertex);
        }
        self.in_order.insert(new);
        self.by_vertex.insert(new.vertex, new);
    }

    fn remove(&mut self, vertex: u32) {
        if let Some(approach) = self.by_vertex.remove(&vertex) {
            self.in_order.remove(&approach);
        }
    }

    fn pop(&mut self) -> Option<Approach> {
        let nearest = *self.in_order.first()?;
        self.remove(nearest.vertex);
        Some(nearest)
    }
}
