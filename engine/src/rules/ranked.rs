//! Turns a stored graph, with its held edges and any changes, into the input of [`decide`].

use std::collections::BTreeMap;

use bytemuck::{Pod, Zeroable};
use spinney_base::edge::ends;
use spinney_base::{Name, Result, Weighting, parallel};
use spinney_storage::edges::{ChunkPlan, ChunkScanner, EdgeSet};
use spinney_storage::names::VertexNames;
use spinney_storage::scratch::{Spool, SpoolWriter, sort};

use super::key_classes::{ClassRanges, KeyClasses, count_below};
use super::overrules::{Overrules, PairChange, PairState};
use super::spooled::{Candidate, decide};
use crate::external::SpooledNameOrder;
use crate::runtime::Workspace;

/// A version, and a batch that is about to change it.
pub struct RankedGraph<'a> {
    pub names: &'a VertexNames,
    pub edges: &'a EdgeSet,
    pub overrules: &'a Overrules,
    /// `None` unless it holds records.
    pub classes: Option<&'a KeyClasses>,
    /// The batch's new vertices, and its changes in key order.
    pub new_names: &'a [String],
    pub changes: &'a [PairChange],
    /// The weighting after the batch.
    pub weighting: Weighting,
}

/// An edge by its key. The derived order is by that.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct KeyedEdge {
    pub key: u64,
    pub cost: u64,
}

/// The pairs that have an edge or are kept apart, by vertex.
struct Pairs {
    plain: SpoolWriter<KeyedEdge>,
    same: SpoolWriter<KeyedEdge>,
    apart: SpoolWriter<KeyedEdge>,
}

impl Pairs {
    fn push(&mut self, key: u64, state: PairState) -> Result<()> {
        if state.is_apart() {
            self.apart.push(KeyedEdge { key, cost: 0 })?;
        }
        match state.wanted() {
            Some(cost) if state.is_same() => self.same.push(KeyedEdge { key, cost }),
            Some(cost) => self.plain.push(KeyedEdge { key, cost }),
            None => Ok(()),
        }
    }
}

/// Name order among the stored vertices and the batch's new ones.
struct Ranks<'a> {
    names: &'a VertexNames,
    order: SpooledNameOrder,
    in_order: Spool<u32>,
    /// The new names in order, and for each the stored names before it.
    new_names: Vec<Name<'a>>,
    stored_before: Vec<u32>,
    /// By index, each new vertex's rank among all.
    new_ranks: Vec<u32>,
}

impl<'a> Ranks<'a> {
    fn new(work: &Workspace<'_>, names: &'a VertexNames, new_names: &'a [String]) -> Result<Self> {
        let order = SpooledNameOrder::new(&work.scratch, names)?;
        let mut ranks = Ranks {
            names,
            in_order: order.vertices()?,
            order,
            new_names: Vec::new(),
            stored_before: Vec::new(),
            new_ranks: vec![0; new_names.len()],
        };
        for (name, at) in BTreeMap::from_iter(new_names.iter().map(|name| Name::new(name)).zip(0..))
        {
            let before = count_below(names.count(), |rank| Ok(ranks.stored_name(rank)? < name))?;
            ranks.new_ranks[at] = before + ranks.new_names.len() as u32;
            ranks.new_names.push(name);
            ranks.stored_before.push(before);
        }
        Ok(ranks)
    }

    fn count(&self) -> u32 {
        self.names.count() + self.new_names.len() as u32
    }

    fn stored_name(&self, rank: u32) -> Result<Name<'a>> {
        self.names
            .name(self.in_order.read(rank.into()..u64::from(rank) + 1)?[0])
    }

    fn name(&self, rank: u32) -> Result<Name<'a>> {
        let rank_of_new = |at: u32| self.stored_before[at as usize] + at;
        let new_before = count_below(self.new_names.len() as u32, |at| Ok(rank_of_new(at) < rank))?;
        match self.new_names.get(new_before as usize) {
            Some(&name) if rank_of_new(new_before) == rank => Ok(name),
            _ => self.stored_name(rank - new_before),
        }
    }

    /// Passes each edge to `each`, with the ranks of its ends.
    fn for_each(
        &self,
        edges: Spool<KeyedEdge>,
        mut each: impl FnMut(KeyedEdge, [u32; 2]) -> Result<()>,
    ) -> Result<()> {
        let stored = self.names.count();
        let all_ends = edges
            .clone()
            .map(|_, edge| Ok(<[u32; 2]>::from(ends(edge.key))))?;
        let stored_ends = all_ends
            .flatten()
            .filter_map(|_, v| Ok((v < stored).then_some(v)))?;
        let mut stored_ranks = self.order.ranks_of(stored_ends)?.into_reader();
        let mut rank = |v: u32| match v.checked_sub(stored) {
            Some(at) => Ok(self.new_ranks[at as usize]),
            None => (stored_ranks.take()).map(|rank| {
                rank + self.stored_before.partition_point(|&before| before <= rank) as u32
            }),
        };
        edges.for_each(|_, edge| {
            let (u, v) = ends(edge.key);
            each(edge, [rank(u)?, rank(v)?])
        })
    }
}

impl RankedGraph<'_> {
    /// The edges that are held back after the batch, in key order.
    pub fn held_edges(&self, work: &Workspace<'_>) -> Result<Spool<KeyedEdge>> {
        let scratch = &work.scratch;
        let Pairs { plain, same, apart } = self.pairs(work)?;
        let ranks = Ranks::new(work, self.names, self.new_names)?;
        let classes = match self.classes {
            Some(classes) => {
                classes.ranges(ranks.count(), |rank, name| Ok(ranks.name(rank)? < name))?
            }
            None => ClassRanges::default(),
        };
        let mut candidates = scratch.writer();
        for (edges, is_same) in [(plain, false), (same, true)] {
            ranks.for_each(edges.finish()?, |KeyedEdge { key, cost }, ends| {
                candidates.push(Candidate::new(key, cost, ends, is_same, &classes))
            })?;
        }
        let mut apart_ranks = scratch.writer();
        ranks.for_each(apart.finish()?, |_, ends| apart_ranks.push(ends))?;
        let (vertices, unique_kinds) =
            (ranks.count(), self.classes.map_or(0, |it| it.unique_kinds));
        drop(ranks);
        let held = decide(
            work,
            vertices,
            candidates.finish()?,
            apart_ranks.finish()?,
            unique_kinds,
        )?
        .held;
        sort(
            scratch,
            held.map(|_, Candidate { key, cost, .. }| Ok(KeyedEdge { key, cost }))?,
        )
    }

    /// Every pair as it is after the batch. The batch's word counts before that of the overrules, and that before the
    /// edge set's.
    fn pairs(&self, work: &Workspace<'_>) -> Result<Pairs> {
        let scratch = &work.scratch;
        let mut pairs = Pairs {
            plain: scratch.writer(),
            same: scratch.writer(),
            apart: scratch.writer(),
        };
        let mut told = scratch.writer();
        for change in self.changes {
            pairs.push(change.key, change.after)?;
            told.push(change.key)?;
        }
        for pair in self.overrules.scan(self.weighting)? {
            let (key, state) = pair?;
            if self
                .changes
                .binary_search_by_key(&key, |change| change.key)
                .is_err()
            {
                pairs.push(key, state)?;
                told.push(key)?;
            }
        }
        let mut told = sort(scratch, told.finish()?)?.into_reader();
        let plan = ChunkPlan::new(self.edges, work.context.folder.sizes.chunk_edges)?;
        let read = |scanner: &mut ChunkScanner, chunk: usize| scanner.collect(&plan, chunk, true);
        parallel::ordered(plan.chunks(), ChunkScanner::default, read, |edges| {
            let edges = edges.batch();
            for at in 0..edges.len() {
                let key = edges.key(at);
                while told.remaining() > 0 && told.peek()? < key {
                    told.take()?;
                }
                if told.remaining() == 0 || told.peek()? != key {
                    let cost = self
                        .weighting
                        .convert(self.edges.weighting, edges.edge(at).cost);
                    pairs.plain.push(KeyedEdge { key, cost })?;
                }
            }
            Ok(())
        })?;
        Ok(pairs)
    }
}
