//! The part of a component around a vertex or a path, with what a drawing marks in it. It serves the
//! server's page, and may change.
//!
//! Edges beyond the threshold are followed too, so that a drawing can show how the component splits.
//! A component that is drawn whole needs nothing but its own rows, at any threshold.

use std::collections::{BTreeSet, HashMap};

use spinney_base::{Edge, EdgeBuf, Result, Weight};
use spinney_kernels::biconnectivity::block_cut_forest::BlockCutForest;
use spinney_kernels::biconnectivity::phem_bcc;
use spinney_kernels::components::phem_cc;
use spinney_kernels::pass::InMemoryEdges;
use spinney_kernels::rooting::neighbours::Neighbours;
use spinney_storage::state::PagedColumn;

use super::view::Snapshot;
use crate::solve::NewBlocks;
use crate::solve::mirrors::{BothCursors, BothDirections};

/// Beside the edges by which its vertices were reached, a neighbourhood lists up to so many for each.
const EDGES_PER_VERTEX: usize = 5;
/// It always has room for so many.
const LEAST_EDGES: usize = 500;

/// Some vertices, and edges among them.
pub struct Neighbourhood {
    /// The centre, then the rest of the path, and then the nearest.
    pub vertices: Vec<NearbyVertex>,
    /// The edges, which name vertices by their places.
    pub edges: Vec<NearbyEdge>,
    /// The edges among the vertices that are not listed.
    pub edges_left_out: usize,
    /// Whether it has every vertex of the components concerned.
    pub is_whole: bool,
    /// The size of the centre's cluster at the threshold, without keys.
    pub cluster_size: u64,
    /// The vertices of the path that was asked for; 0 if there is none at the threshold.
    pub path_vertices: usize,
    /// The threshold at which the path's ends join, if they do at any.
    pub joined_at: Option<Weight>,
}

/// A vertex of a [`Neighbourhood`].
pub struct NearbyVertex {
    /// Its name.
    pub name: String,
    /// Whether it is a key, and not a record.
    pub is_key: bool,
    /// The place of the first vertex of its cluster at the threshold.
    pub cluster: u32,
    /// Whether its loss would split that cluster.
    pub is_cut_vertex: bool,
    /// Its neighbours in the whole graph.
    pub degree: u64,
}

/// An edge of a [`Neighbourhood`].
pub struct NearbyEdge {
    /// The places of its ends.
    pub ends: [u32; 2],
    /// Its weight.
    pub weight: Weight,
    /// Whether it is within the threshold.
    pub is_within: bool,
    /// Whether its loss would split its cluster.
    pub is_bridge: bool,
}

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

/// What a search has reached. Its edges join places, the earlier first.
#[derive(Default)]
struct Reached {
    vertices: Vec<u32>,
    degrees: Vec<u64>,
    /// The edges by which they were reached.
    tree_edges: Vec<Edge>,
    other_edges: Vec<Edge>,
}

impl Reached {
    fn edges(&self) -> impl Iterator<Item = Edge> {
        self.tree_edges.iter().chain(&self.other_edges).copied()
    }

    fn is_whole(&self) -> bool {
        self.degrees.iter().sum::<u64>() == 2 * self.edges().count() as u64
    }
}

/// Where the marks of a drawing come from.
enum Structure<'a> {
    /// The blocks of what was reached, by place.
    Own(Box<BlockCutForest<PagedColumn>>),
    /// Those of the whole graph, by index.
    Whole(&'a BlockCutForest<PagedColumn>),
    LeftOut,
}

impl Snapshot {
    /// Up to `most` vertices around `centre`, and around the forest's path from there to `other`.
    #[doc(hidden)]
    pub fn neighbourhood(
        &self,
        centre: &str,
        other: Option<&str>,
        most: usize,
    ) -> Result<Neighbourhood> {
        let centre = self.vertex(centre)?;
        let mut seeds = vec![centre];
        let mut path_vertices = 0;
        let mut joined_at = None;
        if let Some(other) = other.map(|name| self.vertex(name)).transpose()? {
            let path = self.whole_forest()?.path(centre, other, self.limit())?;
            path_vertices = path.as_ref().map_or(0, Vec::len);
            seeds = path.unwrap_or(vec![centre, other]);
            joined_at = self.whole().bottleneck_of(centre, other)?;
        }
        seeds.truncate(most);
        let reached = self.reach(&seeds, most)?;
        let mut found = self.context().run(|| self.describe(reached))?;
        found.path_vertices = path_vertices;
        found.joined_at = joined_at;
        Ok(found)
    }

    /// Takes the seeds in order, and then the nearest vertices: first those within the threshold.
    fn reach(&self, seeds: &[u32], most: usize) -> Result<Reached> {
        let both = BothDirections {
            upward: self.whole_edges()?,
            downward: self.mirror()?,
            cursors: None,
        };
        let mut cursors = BothCursors::default();
        let mut seeds = seeds.iter().zip(0u32..).map(|(&vertex, place)| Approach {
            crossings: 0,
            steps: 0,
            cost: 0,
            vertex,
            from: place.wrapping_sub(1),
        });
        let mut reached = Reached::default();
        let mut places: HashMap<u32, u32> = HashMap::new();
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
                    match places.get(&v).map(|&u| Edge { u, v: place, cost }) {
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
            places.insert(next.vertex, place);
            reached.vertices.push(next.vertex);
            reached.degrees.push(degree);
        }
        Ok(reached)
    }

    /// Each place's tree at the threshold, by any number, and where its blocks are.
    fn structure(&self, reached: &Reached) -> Result<(Vec<u32>, Structure<'_>)> {
        if !reached.is_whole() {
            let roots = reached.vertices.iter().map(|&v| self.root_of(v));
            let blocks = match self.context().options.no_bcc {
                true => Structure::LeftOut,
                false => Structure::Whole(self.blocks()?),
            };
            return Ok((roots.collect::<Result<_>>()?, blocks));
        }
        let edges: EdgeBuf = reached
            .edges()
            .filter(|edge| self.limit().admits(edge.cost))
            .collect();
        let graph = InMemoryEdges {
            vertices: reached.vertices.len() as u32,
            edges: edges.batch(),
            batch_edges: 1 << 12,
            device: None,
        };
        let spanning = phem_cc::spanning_forest(&graph)?;
        let blocks = NewBlocks::InMemory(phem_bcc::blocks(&graph, spanning.forest)?);
        let blocks = blocks.into_forest(&self.stored().memory.columns)?;
        Ok((
            spanning.components.roots().to_vec(),
            Structure::Own(Box::new(blocks)),
        ))
    }

    fn describe(&self, mut reached: Reached) -> Result<Neighbourhood> {
        let is_whole = reached.is_whole();
        let (roots, structure) = self.structure(&reached)?;
        let (blocks, indexes) = match &structure {
            Structure::Own(blocks) => (Some(&**blocks), Vec::from_iter(0..roots.len() as u32)),
            Structure::Whole(blocks) => (Some(*blocks), reached.vertices.clone()),
            Structure::LeftOut => (None, reached.vertices.clone()),
        };

        let mut first_places = HashMap::new();
        let mut vertices = Vec::new();
        for (place, &v) in reached.vertices.iter().enumerate() {
            let holding = blocks
                .map(|blocks| blocks.degree(indexes[place]))
                .transpose()?;
            vertices.push(NearbyVertex {
                name: self.name(v)?.to_string(),
                is_key: self.is_key(v)?,
                cluster: *first_places.entry(roots[place]).or_insert(place as u32),
                is_cut_vertex: holding > Some(1),
                degree: reached.degrees[place],
            });
        }

        reached
            .other_edges
            .sort_unstable_by_key(|edge| (edge.cost, edge.u, edge.v));
        let listed = reached.tree_edges.len() + LEAST_EDGES.max(EDGES_PER_VERTEX * vertices.len());
        let mut edges = Vec::new();
        for Edge { u, v, cost } in reached.edges().take(listed) {
            let is_within = self.limit().admits(cost);
            let is_bridge = |blocks: &BlockCutForest<PagedColumn>| {
                let [a, b] = [u, v].map(|place| reached.vertices[place as usize]);
                Ok(blocks.is_bridge(indexes[u as usize], indexes[v as usize])?
                    && !self.is_doubled(a, b)?)
            };
            edges.push(NearbyEdge {
                ends: [u, v],
                weight: self.facts().weighting.weight(cost),
                is_within,
                is_bridge: blocks.filter(|_| is_within).map_or(Ok(false), is_bridge)?,
            });
        }

        let is_counted = |vertex: &&NearbyVertex| vertex.cluster == 0 && !vertex.is_key;
        Ok(Neighbourhood {
            cluster_size: match is_whole {
                true => vertices.iter().filter(is_counted).count() as u64,
                false => self.size_of(reached.vertices[0])?,
            },
            edges_left_out: reached.edges().count() - edges.len(),
            vertices,
            edges,
            is_whole,
            path_vertices: 0,
            joined_at: None,
        })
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
