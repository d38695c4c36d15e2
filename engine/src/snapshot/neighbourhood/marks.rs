//! Marks a neighbourhood's weak points, with what each cuts off and on which side, and its supply.
//!
//! A neighbourhood that is whole is its own graph. Any other takes a pass over the blocks of the whole graph.

use std::collections::{HashMap, HashSet};

use spinney_base::{EdgeBuf, NONE, Result, Weight};
use spinney_kernels::biconnectivity::block_cut_forest::BlockCutForest;
use spinney_kernels::biconnectivity::phem_bcc;
use spinney_kernels::components::phem_cc;
use spinney_kernels::pass::InMemoryEdges;
use spinney_storage::scratch::Spool;
use spinney_storage::state::PagedColumn;

use super::reach::Reached;
use super::{NearbyVertex, Neighbourhood};
use crate::external::subtree_sums::Summand;
use crate::external::weak_points::{self, Measure};
use crate::runtime::Workspace;
use crate::snapshot::overview::CutOff;
use crate::snapshot::view::Snapshot;
use crate::solve::NewBlocks;
use crate::supply::{Supply, Tally};

/// What a vertex means to its cluster.
#[derive(Default)]
pub struct VertexMarks {
    /// Whether its loss would split the cluster.
    pub is_cut_vertex: bool,
    /// What its loss would cut off, if it is a cut vertex or a source.
    pub cut_off: Option<CutOff>,
    /// Whether it supplies the network.
    pub is_source: bool,
    /// Whether there are sources, and it reaches none.
    pub is_unsupplied: bool,
    /// What it draws, if loads are given.
    pub load: Option<Weight>,
}

/// What an edge means to its cluster.
#[derive(Default)]
pub struct EdgeMarks {
    /// What its loss would cut off, if it is a bridge.
    pub cut_off: Option<CutOff>,
    /// The place of the end that its loss would cut off.
    pub lost_end: Option<u32>,
    /// For each end, whether the loss of that vertex would cut off the other end.
    pub cuts_other_end: [bool; 2],
}

/// The clusters and blocks of a whole neighbourhood, by place.
pub struct OwnStructure {
    pub roots: Vec<u32>,
    blocks: BlockCutForest<PagedColumn>,
}

impl OwnStructure {
    pub fn of(snapshot: &Snapshot, reached: &Reached) -> Result<OwnStructure> {
        let limit = snapshot.limit();
        let edges: EdgeBuf = reached
            .edges()
            .filter(|edge| limit.admits(edge.cost))
            .collect();
        let graph = InMemoryEdges {
            vertices: reached.vertices.len() as u32,
            edges: edges.batch(),
            batch_edges: 1 << 12,
            device: None,
        };
        let spanning = phem_cc::spanning_forest(&graph)?;
        let blocks = NewBlocks::InMemory(phem_bcc::blocks(&graph, spanning.forest)?);
        Ok(OwnStructure {
            roots: spanning.components.roots().to_vec(),
            blocks: blocks.into_forest(&snapshot.stored().memory.columns)?,
        })
    }
}

/// What hangs where around one vertex, with each vertex under the head of its block.
#[derive(Clone, Copy, Default)]
struct Surroundings {
    /// The block of which it is a member, or [`NONE`].
    block: u32,
    /// All that hangs on that block's head through the block.
    through_block: Tally,
    /// All of its cluster that does not hang on it.
    above: Tally,
    cluster: Tally,
    /// What its loss cuts off.
    cut_off: Tally,
}

/// Blocks, and each place's vertex in them.
struct Blocks<'a> {
    forest: &'a BlockCutForest<PagedColumn>,
    indexes: Vec<u32>,
}

impl Blocks<'_> {
    /// Each place's surroundings, given what each vertex of the blocks counts for.
    fn surroundings<T: Measure>(
        &self,
        work: &Workspace<'_>,
        by_vertex: Spool<T>,
        to_tally: impl Fn(T) -> Tally,
    ) -> Result<Vec<Surroundings>> {
        let mut cut_off =
            HashMap::<u32, Tally>::from_iter(self.indexes.iter().map(|&v| (v, Tally::default())));
        let parts = weak_points::for_each(work, self.forest, by_vertex, |v, other, lost| {
            if let (None, Some(own)) = (other, cut_off.get_mut(&v)) {
                *own = to_tally(lost);
            }
            Ok(())
        })?;
        let cell = |index: u32| u64::from(index)..u64::from(index) + 1;
        let around = |&v: &u32| {
            let sums = parts.sums.read(cell(v))?[0];
            let block = self.forest.groups().of(v)?;
            Ok(Surroundings {
                block,
                through_block: match block {
                    NONE => Tally::default(),
                    _ => to_tally(parts.through_block.read(cell(block))?[0]),
                },
                above: to_tally(sums.tree).minus(to_tally(sums.subtree)),
                cluster: to_tally(sums.tree),
                cut_off: cut_off[&v],
            })
        };
        self.indexes.iter().map(around).collect()
    }

    /// The part that holds place `far` once its neighbour `near` is lost, with a number that tells it from the other parts.
    fn part(&self, around: &[Surroundings], near: usize, far: usize) -> Result<(u32, Tally)> {
        let block = around[far].block;
        if block != NONE && self.forest.groups().representative(block)? == self.indexes[near] {
            return Ok((block, around[far].through_block));
        }
        Ok((NONE, around[near].above))
    }
}

fn of_vertices(vertices: u32) -> Tally {
    Tally {
        vertices,
        ..Tally::default()
    }
}

impl Snapshot {
    /// Fills in the marks of `found`, which lists what was reached.
    pub(super) fn mark(
        &self,
        reached: &Reached,
        own: Option<&OwnStructure>,
        found: &mut Neighbourhood,
    ) -> Result<()> {
        let count = |vertex: &NearbyVertex| of_vertices((!vertex.is_key).into());
        let mut tallies = Vec::from_iter(found.vertices.iter().map(count));
        if let Some(supply) = self.supply() {
            self.mark_supply(supply, reached, &mut tallies, found)?;
        }
        let blocks = match own {
            Some(own) => Blocks {
                forest: &own.blocks,
                indexes: Vec::from_iter(0..tallies.len() as u32),
            },
            None if self.context().options.no_bcc => {
                found.lacks_weak_points = true;
                return Ok(());
            }
            None => Blocks {
                forest: self.blocks()?,
                indexes: reached.vertices.clone(),
            },
        };
        let work = &self.workspace("the weak points")?;
        let scratch = &work.scratch;
        let around = match (self.supply(), own) {
            (Some(_), Some(_)) => blocks.surroundings(work, scratch.spool(&tallies)?, |own| own),
            (Some(supply), None) => {
                blocks.surroundings(work, self.tallies(scratch, supply)?, |own| own)
            }
            (None, Some(_)) => {
                let counts = Vec::from_iter(tallies.iter().map(|own| own.vertices));
                blocks.surroundings(work, scratch.spool(&counts)?, of_vertices)
            }
            (None, None) => blocks.surroundings(work, self.counted(scratch)?, of_vertices),
        }?;
        for (place, vertex) in found.vertices.iter_mut().enumerate() {
            let marks = &mut vertex.marks;
            marks.is_cut_vertex = blocks.forest.degree(blocks.indexes[place])? > 1;
            let is_weak = marks.is_cut_vertex || marks.is_source;
            marks.cut_off = is_weak.then(|| self.as_cut_off(around[place].cut_off));
        }
        self.mark_edges(&blocks, &around, &tallies, found)
    }

    /// Adds each place's sources and load to its tally, and marks those.
    fn mark_supply(
        &self,
        supply: &Supply,
        reached: &Reached,
        tallies: &mut [Tally],
        found: &mut Neighbourhood,
    ) -> Result<()> {
        // A cluster that is drawn in part may have its source elsewhere, so it goes by its group in the whole graph.
        let groups = (!found.is_whole)
            .then(|| self.components())
            .transpose()?
            .map(|all| &all.groups);
        let mut clusters = Vec::new();
        for (&v, vertex) in reached.vertices.iter().zip(&found.vertices) {
            clusters.push(groups.map_or(Ok(vertex.cluster), |groups| groups.of(v))?);
        }
        let mut unsupplied = HashSet::<u32>::from_iter(clusters.iter().copied());
        self.for_each_supplied(supply, |v, own| {
            if let Some(&place) = reached.places.get(&v) {
                let tally = &mut tallies[place as usize];
                *tally = tally.plus(own);
                if own.is_source() {
                    unsupplied.remove(&clusters[place as usize]);
                }
            } else if let Some(groups) = groups.filter(|_| own.is_source()) {
                unsupplied.remove(&groups.of(v)?);
            }
            Ok(())
        })?;
        for (place, vertex) in found.vertices.iter_mut().enumerate() {
            vertex.marks.is_source = tallies[place].is_source();
            vertex.marks.is_unsupplied = unsupplied.contains(&clusters[place]);
            vertex.marks.load = self.as_cut_off(tallies[place]).load;
        }
        Ok(())
    }

    fn mark_edges(
        &self,
        blocks: &Blocks<'_>,
        around: &[Surroundings],
        tallies: &[Tally],
        found: &mut Neighbourhood,
    ) -> Result<()> {
        let has_sources = self.supply().is_some();
        // With no sources, a vertex's loss spares its largest part. Of several as large, that is the first one met.
        let mut spared: Vec<Option<u32>> = vec![None; around.len()];
        for edge in found.edges.iter_mut().filter(|edge| edge.copies_within > 0) {
            let [u, v] = edge.ends.map(|place| place as usize);
            let cluster = around[u].cluster;
            let loses_supply = |part: Tally| cluster.is_source() && !part.is_source();
            let far_parts = [blocks.part(around, u, v)?, blocks.part(around, v, u)?];
            for (end, near) in [u, v].into_iter().enumerate() {
                let (number, part) = far_parts[end];
                edge.marks.cuts_other_end[end] = if has_sources {
                    loses_supply(part)
                } else {
                    let largest = cluster.minus(tallies[near]).minus(around[near].cut_off);
                    let is_largest = part.vertices == largest.vertices;
                    !is_largest || *spared[near].get_or_insert(number) != number
                };
            }

            if edge.copies_within > 1
                || !blocks
                    .forest
                    .is_bridge(blocks.indexes[u], blocks.indexes[v])?
            {
                continue;
            }
            let [(_, side_of_v), (_, side_of_u)] = far_parts;
            let mut sides = [(v, side_of_v), (u, side_of_u)].into_iter();
            let lost = match has_sources {
                true => sides.find(|&(_, side)| loses_supply(side)),
                false => sides.min_by_key(|(_, side)| side.vertices),
            };
            edge.marks.lost_end = lost.map(|(place, _)| place as u32);
            edge.marks.cut_off =
                Some(self.as_cut_off(lost.map_or_else(Tally::default, |(_, side)| side)));
        }
        Ok(())
    }
}
